"""Skips the events that a program got from `Store.follow` or `Store.replay`, and appends back.

A repeat is normally known by its fingerprint, which is a hash of the fields that the user gave. A
copy of a stored event has more fields than those: its defaults, and all that an amendment kept. An
import of readings couldn't be given at all. So a copy is known by having every value of a stored
record, and is skipped before it is parsed. A draft is an event that hasn't been parsed yet.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from datetime import datetime
from functools import cached_property

from ncess.intake.draft_event import Draft
from ncess.intake.event_times import fields_with_offsets
from ncess.queries.viewpoint import market_of
from ncess_domain.admission import Admission
from ncess_domain.calendar import start_of
from ncess_domain.events.base import Event, Opening
from ncess_domain.history.records import Record, with_its_ref
from ncess_domain.openings import zone_of_opening


class StoredCopies:
    """Finds the drafts that are copies of one contract's stored records."""

    def __init__(self, admission: Admission) -> None:
        self._admission = admission
        self._history = admission.history

    def skip_among(self, drafts: Iterable[Draft]) -> list[Draft]:
        """Count each copy as a repeat, and return the other drafts."""
        others = []
        for draft in drafts:
            if draft.event and (record := self._record_copied(draft.event)):
                self._admission.skip_copy(record, draft.source)
            else:
                others.append(draft)
        return others

    def _record_copied(self, event: Event) -> Record | None:
        """Return the latest record that has all of an event's values, or None if none has."""
        at = vars(event).get("at")  # a program's correction may leave it out
        if not (isinstance(at, datetime) and at.tzinfo):  # as every copy's is
            return None
        for record in reversed(self._records_by_key.get(_key(event), [])):
            stored = record.event
            zone = market_of(self._history).zone
            if isinstance(stored, Opening):  # a correction of the terms may have moved the market
                zone = zone_of_opening(stored)
            as_replayed = with_its_ref(stored, self._history.amendments.aliases[record.name])
            if vars(event) in (fields_with_offsets(form, zone) for form in (stored, as_replayed)):
                return record
        return None

    @cached_property
    def _records_by_key(self) -> dict[Hashable, list[Record]]:
        """Group the stored records, so that an event is compared with only a few."""
        records: dict[Hashable, list[Record]] = defaultdict(list)
        for record in self._history.records:
            records[_key(record.event)].append(record)
        return records


def _key(event: Event) -> Hashable:
    """Return what a stored event shares with its copies: its type, its clock time and its name."""
    clock_time = start_of(event.at).replace(tzinfo=None)
    return type(event).__name__, clock_time, event.corrects or event.ref
