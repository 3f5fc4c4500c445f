"""Telling a new event from an edited copy of a stored one, which would make it count twice.

Teams append the same spreadsheet again and again, and sometimes edit a row in between. Unless the
row has a ref (a name that a user gave it), nothing says which event it once was. So the code that
validates an append asks here whether a new event resembles a stored one whose row is no longer in
the file.

Two events resemble each other if they share an "occasion": a key made of the things that an edit
seldom changes, such as the type, `at` (when the event was notified) and `from` (when its period
starts). A spreadsheet's row also resembles an event that differs only in its times of day.

An event's name is its ref, or else its version, such as v12. A `PendingHistory` is the stored
events together with those accepted so far in this append. Its `amendments.latest` maps each name to
an `Entry`, which is the event as last corrected. An entry's `place` is the version at which the
event was first recorded. `Advice` supplies the wording of the remedy in an error message.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from datetime import date, datetime, timedelta
from functools import cache, cached_property
from typing import NamedTuple

from ncess_domain.admission.advice import Advice
from ncess_domain.admission.pending import PendingHistory
from ncess_domain.admission.repeats import FileContents, changed_fields
from ncess_domain.aggregate import reference_fields
from ncess_domain.calendar import start_of
from ncess_domain.events.availability import MaintenanceApproved
from ncess_domain.events.base import Event, EventRetracted, Import, Opening, OpenPeriod, Period
from ncess_domain.faults import Fault, Refusal
from ncess_domain.history.proposal import Source
from ncess_domain.history.records import VERSION_NAME, Record
from ncess_domain.history.view import Entry

# Fields that say what an event is about, such as the month of an invoice, or the ground (the
# contractual reason) that a notice relies on.
_SUBJECT_FIELDS = ("condition", "ground", "name", "party", "role", "day", "week", "month", "year")
# If a table is appended again with another time zone, its times all move by less than this. For
# example, eastern Australia is 10 hours from UTC.
_LARGEST_ZONE_SHIFT = timedelta(hours=12)
_ONE_DAY = timedelta(days=1)


class Occasion(NamedTuple):
    """An Occasion is some facts of an event that an edited copy of it would probably keep."""

    event_type: type[Event]
    time: date  # the event's `at` (a bare date becomes midnight), or for one kind of key `until`
    other_facts: tuple[Hashable, ...]  # see `occasions`


class EditDetector:
    """An EditDetector compares the new events of one append with the events that are stored."""

    def __init__(self, pending: PendingHistory, advice: Advice) -> None:
        self._pending = pending
        self._advice = advice
        self._names_by_occasion: dict[Occasion, list[str]] = defaultdict(list)

    def check(self, new: Record, source: Source, file: FileContents) -> list[Fault]:
        """Refuse a new event that is probably an edit. Return a warning if it only may be one.

        When a stored event resembles the new one:

        - A new event with no ref is refused if it comes from a file. If it was entered directly,
          it is refused only if keeping both would make the figures wrong.
        - A new event with a ref is accepted if the stored event has a ref too.
        - If only the new event has a ref, it is refused if it comes from a file and the ref is the
          only difference. The user has probably added a ref to an old row.
        - Any other case gets a warning, for the first such stored event only.
        """
        event = new.event
        for stored in self._lookalikes(event, source, file):
            if not event.ref:
                if source.is_in_a_file:
                    raise Refusal(self._edited_row_fault(stored.name))
                if _would_miscount(event, stored.event):
                    raise Refusal(_miscount_fault(stored.name))
            elif has_ref(stored):
                continue  # two refs say that there are two events
            if source.is_in_a_file and not changed_fields(event, stored.event):
                raise Refusal(self._added_ref_fault(stored.name))
            return [source.locate(self._possible_edit_warning(new, stored.name))]
        return []

    def _lookalikes(
        self, event: Event, source: Source, file: FileContents
    ) -> Iterator[Entry[Event]]:
        """Yield the stored events that resemble a new one, and have no row in the file.

        There are two searches. The first, for any new event, finds those that share an occasion
        with it, such as an outage whose `until` alone was edited. The second, only for a table's
        row, finds those whose times of day have all moved together, such as an outage that is now
        two hours later throughout. That edit changes every occasion, so the first search misses it.
        """
        if not self._pending.stored.records:
            return
        for occasion in occasions(event):
            yield from self._without_rows(self._names_with(occasion), file)
        # A row of a spreadsheet or CSV file is also compared with events that differ only in times.
        if source.is_in_a_table and _can_be_edited(event):
            day = _main_day(event)
            subject = _subject(event)
            # A change of time zone may have moved the event across midnight.
            for nearby_day in (day, day - _ONE_DAY, day + _ONE_DAY):
                names = self._names_by_day.get((type(event), nearby_day, subject), [])
                for stored in self._without_rows(names, file):
                    if _differs_only_in_times(event, stored.event):
                        yield stored

    def _without_rows(self, names: list[str], file: FileContents) -> Iterator[Entry[Event]]:
        """Yield the latest version of each named event, unless it is retracted or in the file.

        If the file still has a row for the stored event, the new row can't be an edit of that row.
        """
        for name in names:
            if name not in file.names and not self._pending.is_retracted(name):
                yield self._pending.amendments.latest[name]

    def _names_with(self, occasion: Occasion) -> list[str]:
        """Return the names of the stored events that have this occasion."""
        # Working out occasions is slow, so `_names_by_occasion` is filled lazily. The first query
        # about a time takes that time's events out of `_unindexed_by_time`, and indexes them.
        for entry in self._unindexed_by_time.pop(occasion.time, ()):
            if self._pending.is_stored(entry.place):  # and not new in this append
                for its_occasion in occasions(entry.event):
                    if its_occasion.time == occasion.time:  # other times are indexed separately
                        self._names_by_occasion[its_occasion].append(entry.name)
        return self._names_by_occasion[occasion]

    @cached_property
    def _unindexed_by_time(self) -> dict[date, list[Entry[Event]]]:
        """Return each event's latest version, listed under its `at` and also under its `until`."""
        entries: dict[date, list[Entry[Event]]] = defaultdict(list)
        for entry in self._pending.amendments.latest.values():
            entries[entry.at].append(entry)
            until = vars(entry.event).get("until")
            if until and until != entry.at:
                entries[until].append(entry)
        return entries

    @cached_property
    def _names_by_day(self) -> dict[Hashable, list[str]]:
        """Return the stored events' names, keyed by their type, main day and subject."""
        names: dict[Hashable, list[str]] = defaultdict(list)
        for entry in self._stored_entries():
            event = entry.event
            names[type(event), _main_day(event), _subject(event)].append(entry.name)
        return names

    def _stored_entries(self) -> Iterator[Entry[Event]]:
        """Yield the latest version of each event that was stored before this append."""
        for entry in self._pending.amendments.latest.values():
            first_version = entry.place
            if self._pending.is_stored(first_version) and _can_be_edited(entry.event):
                yield entry

    def _edited_row_fault(self, name: str) -> Fault:
        problem = (
            f"It shares its type and dates with {name}, which is stored, but differs. If the row "
            "was edited, storing it would count both versions."
        )
        remedy = (
            f"If it was edited, {self._advice.how_to_reconcile(self._pending.contract)}; or add "
            f"`corrects: {name}` and a `reason`. If it is a second event, give it a `ref`."
        )
        return Fault(problem, remedy)

    def _added_ref_fault(self, name: str) -> Fault:
        problem = f"It is just like {name}, which is stored without a ref, so it would count twice."
        remedy = (
            f"To give {name} this ref, {self._advice.how_to_reconcile(self._pending.contract)}. "
            f"If both happened, put a row for {name} in the file as well."
        )
        return Fault(problem, remedy, field="ref")

    def _possible_edit_warning(self, new: Record, name: str) -> Fault:
        problem = (
            f"It shares its type and dates with {name}, which is held, but differs. As a second "
            "event, it counts as well."
        )
        remedy = (
            f"If it is an edit, add `corrects: {name}` and a `reason`, and retract any copy that "
            f"was stored: {self._advice.how_to_retract_copy(new.contract, new.name)}"
        )
        return Fault(problem, remedy)


def occasions(event: Event) -> list[Occasion]:
    """Return an event's occasions. An edited copy of it would probably keep at least one.

    An event with no `from` field has one occasion: its `at` and its subject. A period has one for
    `at` with `from`. If it has both ends, it has one for each pair of `at`, `from` and `until`.

    For example, an outage notified on 1 March runs from 3 to 5 March. If its end is edited to 6
    March, it keeps the pair of `at` and `from`, and so is recognised. If its start is edited as
    well, it keeps no pair. Labels such as "at and from" stop one kind of pair from matching
    another.
    """
    if not _can_be_edited(event):
        return []
    event_type = type(event)
    at = start_of(event.at)
    if "from_" not in event_type.model_fields:
        return [Occasion(event_type, at, _subject(event))]

    from_ = getattr(event, "from_", None)
    until = getattr(event, "until", None)
    start = start_of(from_) if from_ else None
    keys = [Occasion(event_type, at, ("at and from", start))]
    if start and until:
        keys.append(Occasion(event_type, until, ("until and from", start)))
        keys.append(Occasion(event_type, at, ("at and until", until)))
    return keys


def has_ref(entry: Entry[Event]) -> bool:
    """Say whether a user has named an event, either at first or in its latest version."""
    return bool(entry.event.ref) or not VERSION_NAME.fullmatch(entry.name)


def _can_be_edited(event: Event) -> bool:
    """Say whether to look for copies. Retractions, imports and terms have checks of their own."""
    return not isinstance(event, EventRetracted | Import | Opening)


def _subject(event: Event) -> tuple[Hashable, ...]:
    """Return the values that say what an event is about. A period is known by its dates alone."""
    return tuple(getattr(event, field) for field in _subject_fields(type(event)))


@cache
def _subject_fields(event_type: type[Event]) -> list[str]:
    """List the fields that say what an event of this type is about.

    They are the fields that refer to another event, as a payment names its invoice, and those in
    _SUBJECT_FIELDS. A type that has neither but has a `description`, such as a note, uses every
    field that it adds to the base Event. A type with a `from` field has no subject.
    """
    if "from_" in event_type.model_fields:
        return []
    own_fields = [field for field in event_type.model_fields if field not in Event.model_fields]
    subjects = [field for field, _ in reference_fields(event_type)]
    subjects += [field for field in own_fields if field in _SUBJECT_FIELDS]
    if not subjects and "description" in own_fields:
        return own_fields
    return subjects


def _main_day(event: Event) -> date:
    """Return the day on which an event's period starts, or else the day of the event itself."""
    return start_of(getattr(event, "from_", None) or event.at).date()


def _differs_only_in_times(new: Event, old: Event) -> bool:
    """Say whether the new event is the old one with only its times of day edited.

    The times that changed must all have moved by the same amount, of under 12 hours, as in a change
    of time zone. So 09:00 to 11:00 may become 11:00 to 13:00, but not 10:00 to 13:00. A bare date
    may also have gained a time on the same day, and the new event may fill in fields that the old
    one left empty.
    """
    shifts = set()
    for field in changed_fields(new, old):
        attribute = "from_" if field == "from" else field
        new_value = getattr(new, attribute, None)
        old_value = getattr(old, attribute, None)
        if old_value is None and new_value is not None:
            continue
        if not isinstance(new_value, datetime):
            return False
        if isinstance(old_value, datetime):
            shifts.add(new_value - old_value)
        elif old_value != new_value.date():  # the old value wasn't a bare date for the same day
            return False
    return len(shifts) <= 1 and all(abs(shift) < _LARGEST_ZONE_SHIFT for shift in shifts)


def _would_miscount(new: Event, old: Event) -> bool:
    """Say whether the figures would be wrong if the new event is an edit, and both are kept.

    For example, a stored outage runs from 09:00 to 12:00. If the new one runs from 09:00 to 14:00,
    keeping both is harmless, since the hours that they share count once. If it runs from 09:00 to
    10:00, the stored one would still count the two hours that the edit meant to remove.
    """
    # An OpenPeriod is a type of period, such as an outage, whose end may be left out.
    if isinstance(new, OpenPeriod | MaintenanceApproved) and isinstance(old, Period):
        # For these types, time that two periods share counts once. So the old period does no harm
        # if the new one covers all of it.
        return not (new.start <= old.start and old.end <= new.end)
    return new.is_cumulative  # true of a payment, say, whose duplicate would be added in again


def _miscount_fault(name: str) -> Fault:
    problem = (
        f"It shares its type and dates with {name}, which is held, but differs. If it is an edit, "
        "keeping both would make the figures wrong."
    )
    remedy = (
        f"If it is an edit, add `corrects: {name}` and a `reason`. "
        "If both happened, give this one a `ref`."
    )
    return Fault(problem, remedy)
