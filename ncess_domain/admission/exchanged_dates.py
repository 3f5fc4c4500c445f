"""Recognising a row that an earlier append stored with its day and month exchanged.

A date such as 1/4/2026 may be 1 April or 4 January. If a file is appended once in each order, every
event would be stored twice. So each row's Proposal (an event that is yet to be accepted) carries
its "other reading" in `exchanged`: the same row parsed in the other date order. An `Admission`,
which checks an append, asks here whether that reading is stored, by its fingerprint (a hash of its
facts).

If it is, and the user has stated the order, the stored event is corrected. If the user hasn't, or
if the two could be separate events, the row is refused. `pending` is the stored history, with the
events that this append has accepted so far.
"""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from ncess_domain.admission.advice import Advice, DateOrderClash
from ncess_domain.admission.pending import PendingHistory
from ncess_domain.admission.repeats import FileContents, Row
from ncess_domain.calendar import start_of
from ncess_domain.faults import DATE_ORDER, Fault, Refusal
from ncess_domain.history.proposal import Amendment, Proposal
from ncess_domain.history.records import Record


class Misreading(NamedTuple):
    """A Misreading is a record that was stored from a row read in the other date order."""

    record: Record
    name: str  # of the record's event, such as OUT-1 or v12
    is_current: bool  # false if the event has been corrected or retracted since
    changed_fields: Sequence[str]  # the fields in which the two readings differ

    def correction(self, row: Proposal) -> Proposal:
        """Return the row as a correction of the stored event."""
        reason = f"Read again from its file, which changes {', '.join(self.changed_fields)}"
        # `given` is the row's fields. A reason that the user gave overrides this default.
        return row._replace(given={"reason": reason, **row.given, "corrects": self.name})

    def warning(self) -> Fault:
        """Return the warning that tells the user of that correction."""
        fields = ", ".join(self.changed_fields)
        problem = f"It is held as {self.name}, but was read differently then ({fields})."
        return Fault(problem, "This append corrects it.")


class ExchangedDates:
    """ExchangedDates looks up the rows of one file in their other date order."""

    def __init__(
        self, pending: PendingHistory, rows: Sequence[Row], file: FileContents, advice: Advice
    ) -> None:
        self._pending = pending
        self._file = file
        self._advice = advice
        # Count the new rows whose other reading is stored. A single such row could be a
        # coincidence, but two or more show that the file was misread.
        self._clashing_rows = 0
        for proposal, fingerprint in rows:
            if isinstance(proposal, Amendment) or fingerprint in pending.by_fingerprint:
                continue
            if proposal.exchanged and self._stored_record(proposal.exchanged):
                self._clashing_rows += 1

    def misreading_of(self, row: Proposal) -> Misreading | None:
        """Return the stored misreading of a row, or None if the row is a new event.

        If the row's other reading is stored, what happens depends on that stored event:

        - It is unchanged. Return it, to be corrected. But refuse the row if the user hasn't stated
          the date order, or if the two could be separate events.
        - It has been corrected or retracted. Return it, so that the row is skipped and that change
          stands. But if no date order was stated, and the event is retracted or could be a separate
          event, treat the row as new.
        """
        if row.exchanged is None:
            return None
        record = self._stored_record(row.exchanged)
        if record is None:
            return None

        name = self._pending.name_of(record)
        # The event's latest version differs from `record` if it has been corrected since.
        latest = self._pending.amendments.latest.get(name)
        is_retracted = self._pending.is_retracted(name)
        is_current = latest is not None and latest.version == record.version and not is_retracted
        changed_fields = [
            field for field, value in row.given.items() if row.exchanged.given.get(field) != value
        ]
        could_be_two_events = self._clashing_rows == 1 and _could_be_chance(row, changed_fields)

        if is_current:
            if could_be_two_events or not row.order_stated:
                clash = DateOrderClash(name, row.order_stated, could_be_two_events)
                raise Refusal(date_order_fault(clash, self._advice))
        elif not row.order_stated and (is_retracted or could_be_two_events):
            # The stored reading no longer stands, so adding this row counts nothing twice.
            return None
        return Misreading(record, name, is_current, changed_fields)

    def _stored_record(self, other_reading: Proposal) -> Record | None:
        """Return the record that an earlier append stored for a row's other reading, if any.

        Return None if this file also has a row that equals that record, or its latest correction. A
        file that lists both 1/4 and 4/1 has two events, and neither is a misreading.
        """
        record = self._pending.by_fingerprint.get(other_reading.fingerprint())
        if record is None or not self._pending.is_stored(record.version):
            return None
        if record.fingerprint in self._file.fingerprints:
            return None
        latest = self._pending.amendments.latest.get(self._pending.name_of(record))
        if latest and self._pending.record_of(latest).fingerprint in self._file.fingerprints:
            return None
        return record


def _could_be_chance(row: Proposal, changed_fields: Sequence[str]) -> bool:
    """Say whether a row and its other reading could be two events that both happened.

    They could if the row has no `ref` (the user's own name for the event), and all the fields that
    differ are dates or times on a single day. For example, there may well be an outage from 17:00
    to 18:00 on both 1 April and 4 January.
    """
    if "ref" in row.given:
        return False
    days = set()
    for field in changed_fields:
        value = row.given[field]
        if not isinstance(value, date):
            return False
        days.add(start_of(value).date())
    return len(days) == 1


def date_order_fault(clash: DateOrderClash, advice: Advice) -> Fault:
    """Return the fault of a row that is a stored event but for the order of day and month."""
    problem = f"It is just like {clash.stored_name}, but for the order of day and month."
    remedy = advice.how_to_settle_date_order(clash)
    return Fault(problem, remedy, question=None if clash.order_stated else DATE_ORDER)
