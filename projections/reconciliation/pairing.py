"""Pairs the events of two records: by ref, else by content, else by type and overlapping period."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping
from datetime import date, datetime, timedelta
from typing import NamedTuple, cast

from ncess_domain.aggregate import Aggregate, reference_fields
from ncess_domain.calendar import end_of, start_of
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.base import Change, Event, Import, Opening, Period
from ncess_domain.events.settlement import InvoiceEvent, InvoiceIssued, InvoiceRevised, PaymentMade
from ncess_domain.events.termination import RightWaived
from ncess_domain.history.records import VERSION_NAME
from ncess_domain.history.view import Entry
from projections.contract.payments.earnings import less_gst, period_start

# What a party says about its own record, which the other's needn't match.
COMMENTARY = frozenset({"ref", "corrects", "reason", "note", "evidence", "actor", "attachments"})
# Fields that say what an event without a period is about.
_SUBJECTS = ("condition", "month", "week", "day", "year", "name", "party", "role", "ground")
_UNORDERED = (
    *("connection_points", "points", "holidays", "add", "remove", "selected_days"),
    *("available_days", "cc", "channel"),
)
_NEAR = timedelta(days=7)  # two records may date one restoration or notice this differently

Facts = Mapping[str, Hashable]


class Pair(NamedTuple):
    """One happening, as either record has it or both do."""

    ours: Entry[Event] | None
    theirs: Entry[Event] | None
    adopted: Entry[Event] | None  # theirs, under our names for it and for what it names
    fields: tuple[str, ...] = ()  # those that differ, where both have it

    @property
    def agreed(self) -> bool:
        return bool(self.ours and self.theirs) and not self.fields

    @property
    def either(self) -> Entry[Event]:
        either = self.ours or self.theirs
        assert either
        return either


def pairs(ours: Aggregate, theirs: Aggregate) -> list[Pair]:
    """Every event of either record but the imports, in time order."""
    pairing = _Pairing(ours, theirs)
    pairing.by_ref()
    while pairing.their_rest:
        pairing.by_likeness()
    return sorted(pairing.result(), key=lambda pair: pair.either[:2])


class _Pairing:
    def __init__(self, ours: Aggregate, theirs: Aggregate) -> None:
        self._ours, self._theirs = ours, theirs
        self.our_rest, self.their_rest = (
            {e.name: e for e in side.view.entries if not isinstance(e.event, Import)}
            for side in (ours, theirs)
        )
        self._matched: list[tuple[Entry[Event] | None, Entry[Event]]] = []
        self._our_names: dict[str, str] = {}  # by their name
        self._match(ours.view.opening, theirs.view.opening)

    def by_ref(self) -> None:
        for name, theirs in [*self.their_rest.items()]:
            ours = None if VERSION_NAME.fullmatch(name) else self._ours.view.find(name)
            if ours and ours.name in self.our_rest and type(ours.event) is type(theirs.event):
                self._match(ours, theirs)

    def by_likeness(self) -> None:
        """Those of their events that name only events whose pairs are already known."""
        rest, canonical = self.their_rest, self._theirs.view.canonical
        ready = [
            entry
            for entry in rest.values()
            if not any(canonical(name) in rest for name in named_events(entry.event).values())
        ] or [*rest.values()]
        our_facts = {name: self._our_facts(entry) for name, entry in self.our_rest.items()}
        alike: dict[Hashable, list[Entry[Event]]] = defaultdict(list)
        for name, entry in reversed(self.our_rest.items()):
            alike[type(entry.event), *our_facts[name].items()].append(entry)
        unlike = []
        for entry in ready:
            facts = self._their_facts(entry)
            if same := alike[type(entry.event), *facts.items()]:
                self._match(same.pop(), entry)
            else:
                unlike.append((entry, facts))
        by_subject: dict[Hashable, list[Entry[Event]]] = defaultdict(list)
        for name, entry in self.our_rest.items():
            by_subject[_subject(entry, our_facts[name])].append(entry)
        options = sorted(
            (gap, number, ours)
            for number, (entry, facts) in enumerate(unlike)
            for ours in by_subject[_subject(entry, facts)]
            if (gap := _gap(ours, our_facts[ours.name], entry, facts)) is not None
        )
        for _, number, ours in options:  # the nearest first
            if ours.name in self.our_rest and (entry := unlike[number][0]).name in rest:
                self._match(ours, entry)
        for entry, _ in unlike:
            if entry.name in rest:
                self._match(None, entry)

    def result(self) -> Iterator[Pair]:
        yield from (Pair(entry, None, None) for entry in self.our_rest.values())
        after_ours = max(entry.version for entry in self._ours.view.entries)
        for ours, theirs in self._matched:
            event = theirs.event.model_copy(update=_renamed(theirs.event, self._our_name))
            place = ours.place if ours else after_ours + theirs.place
            adopted = Entry(theirs.at, place, self._our_names[theirs.name], place, event)
            one, other = (self._our_facts(ours), self._their_facts(theirs)) if ours else ({}, {})
            differing = (name.rstrip("_") for name in one if one[name] != other[name])
            yield Pair(ours, theirs, adopted, tuple(differing))

    def _match(self, ours: Entry[Event] | None, theirs: Entry[Event]) -> None:
        del self.their_rest[theirs.name]
        self._matched.append((ours, theirs))
        if ours:
            del self.our_rest[ours.name]
        self._our_names[theirs.name] = ours.name if ours else self._free_name(theirs.name)

    def _free_name(self, name: str) -> str:
        """Their own ref, unless it is a version or our record has used it."""
        free, number = name, 0
        while (
            VERSION_NAME.fullmatch(free)
            or self._ours.view.has_used(free)
            or (number and self._theirs.view.has_used(free))
        ):
            number += 1
            free = f"THEIR-{name[:80]}{f'-{number}' * (number > 1)}"
        return free

    def _our_name(self, their_name: str) -> str:
        return self._our_names.get(self._theirs.view.canonical(their_name), their_name)

    def _our_facts(self, entry: Entry[Event]) -> Facts:
        return _facts(self._ours, entry.event, self._ours.view.canonical)

    def _their_facts(self, entry: Entry[Event]) -> Facts:
        return _facts(self._theirs, entry.event, self._our_name)


def named_events(event: Event) -> dict[str, str]:
    """Return the names of the other events that this one names, by field."""
    fields = [field for field, _ in reference_fields(type(event))]
    if isinstance(event, RightWaived):
        fields.append("subject")
    return {field: name for field in fields if (name := getattr(event, field))}


def _renamed(event: Event, rename: Callable[[str], str]) -> dict[str, str]:
    return {field: rename(name) for field, name in named_events(event).items()}


def _facts(side: Aggregate, event: Event, rename: Callable[[str], str]) -> Facts:
    given = {name: value for name, value in vars(event).items() if name not in COMMENTARY}
    given |= _renamed(event, rename)
    if isinstance(event, Opening):  # a later release stores defaults that an earlier one lacked
        given["interpretations"] = side.form.default_choices | (given["interpretations"] or {})
    if isinstance(event, Change):
        given["from_"] = event.start
    if isinstance(side, Contract):
        given |= _billing_facts(side, event, rename)
    return {name: _comparable(name, value) for name, value in given.items()}


def _billing_facts(
    side: Contract, event: Event, rename: Callable[[str], str]
) -> dict[str, Hashable]:
    """Any day names its week, any revision its invoice, and a payment may include its GST."""
    facts: dict[str, Hashable] = {}
    if isinstance(event, InvoiceIssued) and event.week:
        facts["week"] = period_start(side, event.week, "week")
    if isinstance(event, InvoiceEvent):
        name, followed = event.invoice, set[str]()
        while (named := side.view.find(name)) and isinstance(named.event, InvoiceRevised):
            if name in followed:
                break
            followed.add(name)
            name = named.event.invoice
        facts["invoice"] = rename(name)
    if isinstance(event, PaymentMade) and event.amount_with_gst is not None:
        facts |= {"amount": less_gst(event.amount_with_gst), "amount_with_gst": None}
    return facts


def _comparable(field: str, value: object) -> Hashable:
    """The value without the differences of spelling that change nothing."""
    match value:
        case date() if field in ("at", "from_", "until"):
            return end_of(value) if field == "until" else start_of(value)
        case dict():
            return frozenset(value.items()) or None
        case tuple() if field in _UNORDERED:
            return frozenset(value)
        case tuple() if len({*value}) == 1 and field.endswith(("mw", "mwh")):
            return cast(Hashable, value[0])
    return value


def subject_of(side: Aggregate, entry: Entry[Event]) -> Hashable:
    """Return what another version of this event would share with it, within one record."""
    return _subject(entry, _facts(side, entry.event, side.view.canonical))


def distance(side: Aggregate, one: Entry[Event], other: Entry[Event]) -> timedelta | None:
    """Return how far apart two events of one subject start, or None if they can't be versions."""
    facts, other_facts = (_facts(side, entry.event, side.view.canonical) for entry in (one, other))
    return _gap(one, facts, other, other_facts)


def _subject(entry: Entry[Event], facts: Facts) -> tuple[Hashable, ...]:
    """What two events must share to be versions of one: a type, and any subject."""
    fields = () if isinstance(entry.event, Period) else (*named_events(entry.event), *_SUBJECTS)
    return type(entry.event), *map(facts.get, fields)


def _gap(
    one: Entry[Event], facts: Facts, other: Entry[Event], other_facts: Facts
) -> timedelta | None:
    """How far apart two events of one subject start, or None if they can't be versions of one."""
    if isinstance(one.event, Period) and isinstance(other.event, Period):
        overlap = one.event.start < other.event.end and other.event.start < one.event.end
        return abs(one.event.start - other.event.start) if overlap else None
    first, second = (
        cast(datetime, each.get("from_") or each["at"]) for each in (facts, other_facts)
    )
    has_subject = any(_subject(one, facts)[1:])
    return abs(first - second) if has_subject or abs(first - second) <= _NEAR else None
