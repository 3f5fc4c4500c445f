"""Pairs each event in our record of a contract or a facility with the other party's version of it.

This is the first step of `ncess reconcile`. A facility is a plant whose capacity is tested. An
`Aggregate` is one party's record. Its `view` lists the events, of which `view.opening` is the
first. An `Entry` is one event with its name: the ref (a label that the party chose), or else its
version (its position in the record), such as v12. `view.name_for_alias` turns any ref or version of
an event into that one name. The parties needn't use the same names, so events are paired in three
passes:

1. by ref, where both used the same one for an event of the same type;
2. by *facts*: an event's fields, without comments, and normalised so that equal meanings are equal;
3. by nearness in time, among events of one type about one subject, such as one invoice.

An event may refer to another by name, as a cancellation refers to its notice. The other party's
names are translated into ours before facts are compared, so an event is paired only after the
events that it refers to. An event's `at` is when it was given, and its `from` is when it takes
effect. To adopt an event is to copy it from their record into ours.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from datetime import date, datetime, timedelta
from typing import NamedTuple, cast

from ncess_domain.aggregate import Aggregate, reference_fields
from ncess_domain.calendar import end_of, start_of
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.base import Change, Event, Import, Opening, Period
from ncess_domain.events.settlement import InvoiceEvent, InvoiceIssued, InvoiceRevised, PaymentMade
from ncess_domain.events.termination import RightWaived
from ncess_domain.form_file import FormFile
from ncess_domain.history.records import VERSION_NAME
from ncess_domain.history.view import Entry, View, replay_order
from projections.contract.payments.earnings import less_gst, period_start

# Fields in which a party comments on its own record, which the other's needn't match.
COMMENTARY = frozenset({"ref", "corrects", "reason", "note", "evidence", "actor", "attachments"})
# Fields that say what an event is about. A `Period` event, such as an outage, has its span instead.
_SUBJECT_FIELDS = ("condition", "month", "week", "day", "year", "name", "party", "role", "ground")
# Fields that hold a list whose order means nothing.
_UNORDERED_FIELDS = (
    "connection_points",
    "points",
    "holidays",
    "add",
    "remove",
    "selected_days",
    "available_days",
    "cc",
    "channel",
)
_NEAR_ENOUGH = timedelta(days=7)  # how far apart two records may date the same event
_LONGEST_STEM = 80  # characters kept of their name, so that a ref made from it isn't too long

_Facts = Mapping[str, Hashable]  # by field
_Rename = Callable[[str], str]  # gives our name for an event that a record names


class Pair(NamedTuple):
    """A pair is one happening, as both records have it or as only one does."""

    ours: Entry[Event] | None  # None if our record lacks it
    theirs: Entry[Event] | None
    adopted: Entry[Event] | None  # their entry, renamed as it would be if we copied it
    fields: tuple[str, ...] = ()  # those that differ, where both have it

    @property
    def agreed(self) -> bool:
        """Say whether both records have the event, with the same facts."""
        return self.ours is not None and self.theirs is not None and not self.fields

    @property
    def either(self) -> Entry[Event]:
        """Return our entry, or theirs if our record lacks the event."""
        entry = self.ours or self.theirs
        assert entry
        return entry


def pairs(ours: Aggregate, theirs: Aggregate) -> list[Pair]:
    """Return a pair for each event of either record, in time order, that can be paired."""
    pairing = _Pairing(ours, theirs)
    pairing.pair_by_ref()
    while pairing.their_unpaired:
        pairing.pair_next_round()
    return sorted(pairing.pairs(), key=lambda pair: replay_order(pair.either))


class _Described(NamedTuple):
    """This is an entry together with its facts, which are slow to work out."""

    entry: Entry[Event]
    facts: _Facts


class _Pairing:
    """This holds the state of a pairing: the matches so far, and the events still unpaired."""

    def __init__(self, ours: Aggregate, theirs: Aggregate) -> None:
        self._ours = ours
        self._theirs = theirs
        self.our_unpaired = _pairable_by_name(ours.view)
        self.their_unpaired = _pairable_by_name(theirs.view)
        # Our entry, or None if we lack it, with each of their entries that has been dealt with.
        self._matches: list[tuple[Entry[Event] | None, Entry[Event]]] = []
        self._our_name_by_theirs: dict[str, str] = {}
        self._match(ours.view.opening, theirs.view.opening)  # the first events always correspond

    def pair_by_ref(self) -> None:
        """Pair the events that have the same ref and the same type."""
        for name, theirs in list(self.their_unpaired.items()):
            if VERSION_NAME.fullmatch(name):  # a version means nothing in another record
                continue
            ours = self._ours.view.find(name)
            if ours and ours.name in self.our_unpaired and type(ours.event) is type(theirs.event):
                self._match(ours, theirs)

    def pair_next_round(self) -> None:
        """Run passes 2 and 3 on each of their events that names no event that is still waiting.

        Suppose that they have a notice N-7 and its cancellation, and we call the notice ACT-1. One
        round pairs N-7 with ACT-1. The next can then read their cancellation as one of ACT-1, and
        pair it with ours. An event that finds no match in its round is recorded as one that we
        lack.
        """
        ready = [entry for entry in self.their_unpaired.values() if self._is_ready(entry)]
        if not ready:  # the rest name one another in a circle, so take them all to avoid looping
            ready = list(self.their_unpaired.values())
        ours = [_Described(entry, self._our_facts(entry)) for entry in self.our_unpaired.values()]
        without_a_twin = self._pair_by_facts(ours, ready)
        self._pair_by_nearness(ours, without_a_twin)
        for theirs in without_a_twin:
            if theirs.entry.name in self.their_unpaired:
                self._match(None, theirs.entry)

    def pairs(self) -> Iterator[Pair]:
        """Yield every pair, once all of their events have been dealt with."""
        for entry in self.our_unpaired.values():
            yield Pair(ours=entry, theirs=None, adopted=None)
        our_last_version = max(entry.version for entry in self._ours.view.entries)
        for ours, theirs in self._matches:
            # An entry's `place` is its position in its record, which orders events with the same
            # time. An event that we lack is placed after all of ours, keeping their order. The
            # adopted entry isn't stored, so its place also stands in for its version.
            place = ours.place if ours else our_last_version + theirs.place
            adopted = Entry(
                at=theirs.at,
                place=place,
                name=self._our_name_by_theirs[theirs.name],
                version=place,
                event=theirs.event.model_copy(update=_renamed(theirs.event, self._our_name_for)),
            )
            fields = self._fields_that_differ(ours, theirs) if ours else ()
            yield Pair(ours, theirs, adopted, fields)

    def _is_ready(self, theirs: Entry[Event]) -> bool:
        """Say whether every event that one of theirs names has been dealt with."""
        names = map(self._theirs.view.name_for_alias, named_events(theirs.event).values())
        return not any(name in self.their_unpaired for name in names)

    def _pair_by_facts(
        self, our_events: Sequence[_Described], their_entries: Sequence[Entry[Event]]
    ) -> list[_Described]:
        """Pair the events whose type and facts are the same, and return the rest of theirs."""
        ours_by_content: dict[Hashable, list[Entry[Event]]] = defaultdict(list)
        for ours in reversed(our_events):  # so that `pop` gives the earliest
            ours_by_content[type(ours.entry.event), *ours.facts.items()].append(ours.entry)
        without_a_twin = []
        for entry in their_entries:
            facts = self._their_facts(entry)
            twins = ours_by_content[type(entry.event), *facts.items()]
            if twins:
                self._match(twins.pop(), entry)
            else:
                without_a_twin.append(_Described(entry, facts))
        return without_a_twin

    def _pair_by_nearness(
        self, our_events: Sequence[_Described], their_events: Sequence[_Described]
    ) -> None:
        """Pair the events that could be versions of one another, taking the nearest first.

        If we date an event 10 March, and they have two of its type and subject on 7 and 11 March,
        ours is paired with that of 11 March. Their other event is left unpaired.
        """
        ours_by_subject: dict[Hashable, list[_Described]] = defaultdict(list)
        for ours in our_events:
            if ours.entry.name in self.our_unpaired:
                ours_by_subject[_subject(ours)].append(ours)
        candidates = []
        for their_index, theirs in enumerate(their_events):
            for ours in ours_by_subject[_subject(theirs)]:
                time_apart = _time_apart(ours, theirs)
                if time_apart is not None:
                    candidates.append((time_apart, their_index, ours.entry))
        # Of two equally near candidates, the one that comes first in their record wins. A candidate
        # is skipped if either of its events has been paired already.
        for _time, their_index, our_entry in sorted(candidates):
            their_entry = their_events[their_index].entry
            if our_entry.name in self.our_unpaired and their_entry.name in self.their_unpaired:
                self._match(our_entry, their_entry)

    def _match(self, ours: Entry[Event] | None, theirs: Entry[Event]) -> None:
        """Record that their event is this one of ours, or with None that we lack it."""
        self._matches.append((ours, theirs))
        del self.their_unpaired[theirs.name]
        if ours:
            del self.our_unpaired[ours.name]
            self._our_name_by_theirs[theirs.name] = ours.name
        else:
            self._our_name_by_theirs[theirs.name] = self._unused_name(theirs.name)

    def _unused_name(self, their_name: str) -> str:
        """Return a name under which our record could adopt their event.

        That is their own name, X, if it is a ref (not a version) that we have never used. Otherwise
        it is the first of THEIR-X, THEIR-X-2 and so on that neither record has used.
        """
        our_view, their_view = self._ours.view, self._theirs.view
        if not VERSION_NAME.fullmatch(their_name) and not our_view.has_used(their_name):
            return their_name
        stem = f"THEIR-{their_name[:_LONGEST_STEM]}"
        name = stem
        number = 1
        while our_view.has_used(name) or their_view.has_used(name):
            number += 1
            name = f"{stem}-{number}"
        return name

    def _fields_that_differ(self, ours: Entry[Event], theirs: Entry[Event]) -> tuple[str, ...]:
        """Name the facts that differ, as a user spells them: `from`, and not `from_`."""
        our_facts = self._our_facts(ours)
        their_facts = self._their_facts(theirs)
        differing = (field for field in our_facts if our_facts[field] != their_facts[field])
        return tuple(field.rstrip("_") for field in differing)

    def _our_name_for(self, their_name: str) -> str:
        """Translate the name of one of their events. One that isn't paired yet keeps its name."""
        return self._our_name_by_theirs.get(
            self._theirs.view.name_for_alias(their_name), their_name
        )

    def _our_facts(self, entry: Entry[Event]) -> _Facts:
        return _facts(self._ours, entry.event, self._ours.view.name_for_alias)

    def _their_facts(self, entry: Entry[Event]) -> _Facts:
        return _facts(self._theirs, entry.event, self._our_name_for)


def _pairable_by_name(view: View) -> dict[str, Entry[Event]]:
    """Return a record's entries by name, except its imports and its own bookkeeping.

    The imports' readings are compared separately, and each party keeps its own books.
    """
    return {
        entry.name: entry
        for entry in view.entries
        if not isinstance(entry.event, Import) and not entry.event.is_bookkeeping
    }


# An event's facts.


def named_events(event: Event) -> dict[str, str]:
    """Return the names of the other events that this one names, by field."""
    fields = [field for field, _allowed_types in reference_fields(type(event))]
    if isinstance(event, RightWaived):  # its subject may be an event, such as a notice of breach
        fields.append("subject")
    return {field: name for field in fields if (name := getattr(event, field))}


def _renamed(event: Event, rename: _Rename) -> dict[str, str]:
    """Return the fields in which an event names others, with each name translated."""
    return {field: rename(name) for field, name in named_events(event).items()}


def _facts(record: Aggregate, event: Event, rename: _Rename) -> _Facts:
    """Return an event's fields in a form that is equal for two events that mean the same."""
    fields = {field: value for field, value in vars(event).items() if field not in COMMENTARY}
    fields |= _renamed(event, rename)
    if isinstance(event, Opening):
        # `interpretations` says how to read each ambiguous clause. Fill in the defaults, because a
        # record made by an older release of ncess may lack some that a newer release stores.
        fields["interpretations"] = record.form.default_choices | (fields["interpretations"] or {})
    # A `Change` is an event with an optional `from`. Its `start` is that `from`, or else its `at`,
    # so leaving `from` out is the same as setting it to `at`.
    if isinstance(event, Change):
        fields["from_"] = event.start
    if isinstance(record, Contract):
        fields |= _billing_facts(record, event, rename)
    return {field: _comparable(field, value) for field, value in fields.items()}


def _billing_facts(contract: Contract, event: Event, rename: _Rename) -> dict[str, Hashable]:
    """Return the standard form of the billing fields that can be written in several ways.

    A week may be given by any of its days, an invoice by any of its revisions, and a payment with
    or without its tax (GST).
    """
    facts: dict[str, Hashable] = {}
    if isinstance(event, InvoiceIssued) and event.week:
        facts["week"] = period_start(contract, event.week, "week")
    if isinstance(event, InvoiceEvent):
        facts["invoice"] = rename(_original_invoice(contract.view, event.invoice))
    if isinstance(event, PaymentMade) and event.amount_with_gst is not None:
        facts["amount"] = less_gst(event.amount_with_gst)
        facts["amount_with_gst"] = None
    return facts


def _original_invoice(view: View, name: str) -> str:
    """Follow a revision back to the invoice that it revises, and return that invoice's name."""
    followed = set()  # in case revisions name one another in a circle
    while name not in followed:
        followed.add(name)
        entry = view.find(name)
        if entry is None or not isinstance(entry.event, InvoiceRevised):
            break
        name = entry.event.invoice
    return name


def _comparable(field: str, value: object) -> Hashable:
    """Return a field's value without the differences of spelling that change nothing."""
    match value:
        case date() if field == "until":  # a bare date stands for the end of its day
            return end_of(value)
        case date() if field in ("at", "from_"):
            return start_of(value)
        case FormFile():
            return frozenset(value.flattened().items())
        case dict():
            return frozenset(value.items()) if value else None  # empty is the same as left out
        case tuple() if field in _UNORDERED_FIELDS:
            return frozenset(value)
        case tuple() if len(set(value)) == 1 and field.endswith(("mw", "mwh")):
            return cast(Hashable, value[0])  # (5, 5, 5), one for each interval, means the same as 5
    return value


# Whether two events could be versions of one happening.


def subject_of(side: Aggregate, entry: Entry[Event]) -> Hashable:
    """Return an event's type and what it is about, for finding its duplicates in one record."""
    return _subject(_described(side, entry))


def distance(side: Aggregate, one: Entry[Event], other: Entry[Event]) -> timedelta | None:
    """Return how far apart two of a record's events start, or None if they can't be the same."""
    return _time_apart(_described(side, one), _described(side, other))


def _described(record: Aggregate, entry: Entry[Event]) -> _Described:
    """Return an entry with its facts, under its own record's names."""
    return _Described(entry, _facts(record, entry.event, record.view.name_for_alias))


def _subject(described: _Described) -> tuple[Hashable, ...]:
    """Return an event's type, followed by what it is about. Pass 3 pairs only equal results.

    Two payments of one invoice have the same subject, whatever their amounts and dates. Payments of
    different invoices don't, so pass 3 never takes one for the other. Pass 1, which pairs by ref,
    doesn't use this test.
    """
    event = described.entry.event
    if isinstance(event, Period):  # it is identified by the time that it covers
        return (type(event),)
    fields = (*named_events(event), *_SUBJECT_FIELDS)
    return (type(event), *map(described.facts.get, fields))


def _time_apart(first: _Described, second: _Described) -> timedelta | None:
    """Return how far apart two events of one subject start, or None if they can't be the same.

    Two periods can be the same happening only if they overlap. Outages from 09:00 to 12:00 and from
    11:00 to 14:00 are two hours apart, but one from 12:00 to 14:00 can't be the first of those.
    Events about one particular thing, such as payments of one invoice, can be the same however far
    apart they are. Any other events must start within seven days of each other.
    """
    first_event, second_event = first.entry.event, second.entry.event
    if isinstance(first_event, Period) and isinstance(second_event, Period):
        overlap = first_event.start < second_event.end and second_event.start < first_event.end
        return abs(first_event.start - second_event.start) if overlap else None
    time_apart = abs(_start(first.facts) - _start(second.facts))
    _event_type, *particulars = _subject(first)
    return time_apart if any(particulars) or time_apart <= _NEAR_ENOUGH else None


def _start(facts: _Facts) -> datetime:
    """Return when an event takes effect: at its `from` if it has one, or else at its `at`."""
    return cast(datetime, facts.get("from_") or facts["at"])
