"""A view of history: the events that count, in the order in which they are replayed."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime
from functools import cache, cached_property
from itertools import chain
from operator import itemgetter
from typing import Any, Generic, NamedTuple, TypeVar, overload

from ncess_domain.calendar import TICK
from ncess_domain.events.base import Event

E_co = TypeVar("E_co", bound=Event, covariant=True)
E = TypeVar("E", bound=Event)
F = TypeVar("F", bound=Event)
G = TypeVar("G", bound=Event)


class Entry(NamedTuple, Generic[E_co]):
    """An event as it stands after corrections."""

    at: datetime
    place: int  # the version at which it was first recorded, which breaks ties in `at`
    name: str  # its ref, else that version: v12
    version: int  # the version of the record that now speaks for it
    event: E_co


replay_order = itemgetter(0, 1)


def distinct(names: Iterable[str]) -> tuple[str, ...]:
    """Each name once, where it first came."""
    return tuple(dict.fromkeys(names))


def names_of(*entries: Entry[Event] | None) -> tuple[str, ...]:
    """What a figure cites: each of these events that there is, once."""
    return distinct(entry.name for entry in entries if entry)


@cache
def is_one_of(kind: type[Event], types: tuple[type[Event], ...]) -> bool:
    """`issubclass`, which is slow for a model."""
    return issubclass(kind, types)


class View:
    """Entries, the opening one first, with the clock stopped at `as_at`."""

    def __init__(
        self,
        entries: Sequence[Entry[Event]],
        as_at: datetime,
        aliases: Mapping[str, str],
        later: Sequence[Entry[Event]] = (),
        recorded_at: Mapping[int, datetime] | None = None,
    ) -> None:
        self.entries = entries
        self.later = later  # the events that stand, but are dated after the as-at
        self.recorded_at = recorded_at or {}  # by version
        self.as_at = as_at
        self.today = as_at.date()
        self.ended_by = as_at + TICK  # as at a day's last moment, its last interval has ended
        self._aliases = aliases
        self._asked: dict[tuple[type[Event], ...], Sequence[Entry[Event]]] = {}
        self._by_type: dict[type[Event], list[Entry[Any]]] = defaultdict(list)
        for entry in entries:
            self._by_type[type(entry.event)].append(entry)

    @cached_property
    def _by_name(self) -> Mapping[str, Entry[Event]]:
        return {entry.name: entry for entry in self.entries}

    @property
    def opening(self) -> Entry[Event]:
        return self.entries[0]

    @overload
    def of(self, a: type[E], b: type[F], /) -> Sequence[Entry[E | F]]: ...

    @overload
    def of(self, a: type[E], b: type[F], c: type[G], /) -> Sequence[Entry[E | F | G]]: ...

    @overload
    def of(self, *types: type[E]) -> Sequence[Entry[E]]: ...

    def of(self, *types: type[Event]) -> Sequence[Entry[Event]]:
        """The entries of these types and their subclasses, in replay order."""
        if types not in self._asked:
            kinds = tuple(kind for kind in self._by_type if is_one_of(kind, types))
            if kinds not in self._asked:  # which is as good a way to ask as any
                entries = chain(*map(self._by_type.__getitem__, kinds))
                self._asked[kinds] = sorted(entries, key=replay_order)
            self._asked[types] = self._asked[kinds]
        return self._asked[types]

    def canonical(self, name: str) -> str:
        """The name under which an entry is shown, given any ref or version that it has had."""
        return self._aliases.get(name, name)

    def has_used(self, name: str) -> bool:
        """Whether any event has had this name, even one that is retracted or out of view."""
        return name in self._aliases

    def find(self, name: str) -> Entry[Event] | None:
        return self._by_name.get(self.canonical(name))

    def naming(self, kind: type[E], field: str) -> Mapping[str, Sequence[Entry[E]]]:
        """The entries of a type, grouped by the event that their `field` names."""
        groups: dict[str, list[Entry[E]]] = {}
        for entry in self.of(kind):
            if name := getattr(entry.event, field):
                groups.setdefault(self.canonical(name), []).append(entry)
        return groups

    def narrowed(self, keep: Callable[[Entry[Event]], bool], as_at: datetime) -> "View":
        """Some of this view, with the clock stopped at another time."""
        return self.of_entries([self.opening, *filter(keep, self.entries[1:])], as_at)

    def replacing(self, old: Entry[Event] | None, new: Entry[Event] | None) -> "View":
        """This view with one entry taken out, put in, or exchanged for another."""
        opening, *rest = (new if entry is old else entry for entry in self.entries)
        kept = [entry for entry in (*rest, None if old else new) if entry]
        return self.of_entries(
            [opening or self.opening, *sorted(kept, key=replay_order)], self.as_at
        )

    def of_entries(self, entries: Sequence[Entry[Event]], as_at: datetime) -> "View":
        """Return a view of the same history that has these entries, already in order."""
        return View(entries, as_at, self._aliases, self.later, self.recorded_at)
