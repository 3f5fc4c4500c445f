"""A view of a contract's history: the events that count, which is all that a projection reads.

A history is every event ever stored for a contract, numbered from 1 by "version". A projection is
a calculation from those events, such as the payments.

In a View, each correction has replaced the event that it corrects, retracted events are gone, and
the clock is stopped at the "as-at" time. Each remaining event is an Entry. Entries are in replay
order: by when they happened, and then by when they were first recorded.

An event is named by its ref, which a user gave it, or else by its first version, as in v12. The ref
or version of any of its corrections is an alias for that name. `aliases` maps every alias, and the
name itself, to the name.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime
from functools import cache, cached_property
from itertools import chain
from operator import itemgetter
from typing import Any, Generic, NamedTuple, Protocol, TypeVar, overload

from ncess_domain.calendar import TICK
from ncess_domain.events.base import Event

E_co = TypeVar("E_co", bound=Event, covariant=True)
E = TypeVar("E", bound=Event)
F = TypeVar("F", bound=Event)
G = TypeVar("G", bound=Event)


class Entry(NamedTuple, Generic[E_co]):
    """An Entry is one event as it stands after any corrections."""

    at: datetime  # when it happened, in market time; the start of the day if it has only a date
    place: int  # the version at which it was first recorded, which breaks ties in `at`
    name: str  # its ref, or else that first version, as in v12
    version: int  # the version of its latest correction, or its own if it has none
    event: E_co


class VersionOfEvent(Protocol):
    """Describes one stored version of an event. `records.Record` is the class that does."""

    @property
    def version(self) -> int:
        """Return its position in the history, from 1."""

    @property
    def recorded_at(self) -> datetime:
        """Return when it was stored."""

    @property
    def event(self) -> Event:
        """Return the event as it was stored, which may be a correction or a retraction."""


replay_order = itemgetter(0, 1)  # the key that sorts entries by `at`, and then by `place`


def sort_in_replay_order(entries: list[Entry[Event]]) -> None:
    """Sort entries in place, into the order that `replay_order` gives.

    Two sorts on plain keys take half the time of one sort on pairs, if the entries are already in
    order of `place`.
    """
    entries.sort(key=itemgetter(1))  # by `place`
    entries.sort(key=itemgetter(0))  # by `at`; the sort is stable, so ties stay in order of `place`


def distinct(names: Iterable[str]) -> tuple[str, ...]:
    """Return the names in their order, without repeats."""
    return tuple(dict.fromkeys(names))


def names_of(*entries: Entry[Event] | None) -> tuple[str, ...]:
    """Return the entries' names for a figure to cite, without repeats. Any None is ignored."""
    return distinct(entry.name for entry in entries if entry)


@cache
def is_one_of(event_type: type[Event], types: tuple[type[Event], ...]) -> bool:
    """Say what `issubclass` would. The answer is cached, as that is slow for a pydantic model."""
    return issubclass(event_type, types)


class View:
    """A View holds the entries that count as at one time, and looks them up by type or by name."""

    def __init__(
        self,
        entries: Sequence[Entry[Event]],
        as_at: datetime,
        aliases: Mapping[str, str],
        later: Sequence[Entry[Event]] = (),
        recorded_at: Mapping[int, datetime] | None = None,
        records: Sequence[VersionOfEvent] = (),
    ) -> None:
        self.entries = entries  # the opening event, and then the rest in replay order
        self.later = later  # the events that are on record, but are dated after the as-at
        self.recorded_at = recorded_at or {}  # by version, when each event was stored
        self.records = records  # all that the view was made from, in the order of recording
        self.as_at = as_at
        self.today = as_at.date()
        # A period is over if its end is no later than this. TICK is the smallest step of time,
        # so as at 23:59:59.999999 an interval that ends at midnight counts as over.
        self.ended_by = as_at + TICK
        self._aliases = aliases
        self._cached_selections: dict[tuple[type[Event], ...], Sequence[Entry[Event]]] = {}
        self._by_type: dict[type[Event], list[Entry[Any]]] = defaultdict(list)
        for entry in entries:
            self._by_type[type(entry.event)].append(entry)

    @cached_property
    def _by_name(self) -> Mapping[str, Entry[Event]]:
        return {entry.name: entry for entry in self.entries}

    @property
    def opening(self) -> Entry[Event]:
        """Return the first event, such as a contract's signing, which holds the terms."""
        return self.entries[0]

    @overload
    def of(self, first: type[E], second: type[F], /) -> Sequence[Entry[E | F]]: ...

    @overload
    def of(
        self, first: type[E], second: type[F], third: type[G], /
    ) -> Sequence[Entry[E | F | G]]: ...

    @overload
    def of(self, *types: type[E]) -> Sequence[Entry[E]]: ...

    def of(self, *types: type[Event]) -> Sequence[Entry[Event]]:
        """Return the entries of these event types and their subclasses, in replay order."""
        selections = self._cached_selections
        if types not in selections:
            # The list is also cached under the concrete types that were found. So asking for a base
            # class, or for its only subclass in this view, reuses one sorted list.
            present_types = tuple(
                event_type for event_type in self._by_type if is_one_of(event_type, types)
            )
            if present_types not in selections:
                groups = [self._by_type[event_type] for event_type in present_types]
                selections[present_types] = sorted(chain(*groups), key=replay_order)
            selections[types] = selections[present_types]
        return selections[types]

    def name_for_alias(self, name: str) -> str:
        """Return an event's name, given any alias of it. An unknown name is returned as it is."""
        return self._aliases.get(name, name)

    def has_used(self, name: str) -> bool:
        """Say whether any event has had this name, even if retracted or dated after as-at."""
        return name in self._aliases

    def find(self, name: str) -> Entry[Event] | None:
        """Return the entry with this name or alias, or None if the view has no such entry."""
        return self._by_name.get(self.name_for_alias(name))

    def grouped_by_reference(
        self, event_type: type[E], field: str
    ) -> Mapping[str, Sequence[Entry[E]]]:
        """Group the entries of a type by the event that their `field` refers to.

        For example, group payments by the name of the invoice that each one pays. Entries whose
        field is empty are left out.
        """
        groups: dict[str, list[Entry[E]]] = {}
        for entry in self.of(event_type):
            if name := getattr(entry.event, field):
                groups.setdefault(self.name_for_alias(name), []).append(entry)
        return groups

    def narrowed(self, keep: Callable[[Entry[Event]], bool], as_at: datetime) -> "View":
        """Return a view, as at this time, of the opening and the entries that `keep` accepts."""
        return self.of_entries([self.opening, *filter(keep, self.entries[1:])], as_at)

    def replacing(self, old: Entry[Event] | None, new: Entry[Event] | None) -> "View":
        """Return this view with `new` in place of `old`, to see what difference that would make.

        If `old` is None then `new` is added, and if `new` is None then `old` is removed. The
        opening event can be replaced, but not removed.
        """
        opening, *entries = self.entries
        if old is None:
            if new is not None:
                entries.append(new)
        elif old is opening:
            opening = new or opening
        elif new is None:
            entries = [entry for entry in entries if entry is not old]
        else:
            entries = [new if entry is old else entry for entry in entries]
        return self.of_entries([opening, *sorted(entries, key=replay_order)], self.as_at)

    def of_entries(self, entries: Sequence[Entry[Event]], as_at: datetime) -> "View":
        """Return a view that has these entries: the opening event, then the rest in replay order.

        Its aliases, `later`, `recorded_at` and `records` are the same as this view's.
        """
        return View(entries, as_at, self._aliases, self.later, self.recorded_at, self.records)
