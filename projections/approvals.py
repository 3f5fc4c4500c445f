"""Says of each record in a history whether it is approved, and by whom.

An approval is a `RecordsApproved` record, which covers every record up to the version in its
`through`. Its approver is the user who recorded it, and never its `actor`. A record is approved
once an approval by someone other than its own recorder covers it. One that only its recorder has
approved is "self-approved", and is still waiting.

All this follows the order of recording, and no date. So as-at has no bearing, and an event that is
back-dated, dated ahead, corrected or retracted needs approval like any other.
"""

from collections.abc import Sequence
from datetime import datetime
from functools import cached_property
from typing import Literal, NamedTuple

from ncess_domain.exact import counted
from ncess_domain.history.approvals import Approval, approvals_in
from ncess_domain.history.recorder import person_named
from ncess_domain.history.records import Record
from ncess_domain.wording import name_a_few

_RECORDS_NAMED = 3

# "exempt" is an approval itself, or its withdrawal by its own approver.
ApprovalState = Literal["approved", "self-approved", "unapproved", "exempt"]


class RecordApproval(NamedTuple):
    """Holds where one record stands."""

    record: Record
    state: ApprovalState
    # The first approval by another person or, if the record is self-approved, by its recorder.
    approval: Record | None = None

    @property
    def is_waiting(self) -> bool:
        """Say whether the record still needs a second person's approval."""
        return self.state in ("unapproved", "self-approved")

    @property
    def approved_by(self) -> str | None:
        """Return who recorded the approval, as it is shown, or None if there is no approval."""
        return self.approval.recorded_by if self.approval else None

    @property
    def approved_at(self) -> datetime | None:
        """Return when the approval was stored, by the store's clock."""
        return self.approval.recorded_at if self.approval else None


class Approvals:
    """Judges all the records of one history, which are given in order from version 1."""

    def __init__(self, records: Sequence[Record]) -> None:
        self._records = records
        self._approvals = approvals_in(records)
        # A withdrawn approval counts here, so that a retraction can't switch the controls off.
        self.has_had_an_approval = bool(self._approvals)

    @cached_property
    def by_record(self) -> Sequence[RecordApproval]:
        """Return where every record stands, in order."""
        return _judge(self._records, self._approvals)

    def of(self, version: int) -> RecordApproval:
        """Return where the record of this version stands."""
        return self.by_record[version - 1]

    @property
    def waiting(self) -> list[RecordApproval]:
        """Return the records that still need a second person's approval, in order."""
        return [standing for standing in self.by_record if standing.is_waiting]


def describe_waiting(waiting: Sequence[RecordApproval]) -> str:
    """Count and name the records that are waiting, in a sentence with no full stop."""
    versions = name_a_few((f"v{standing.record.version}" for standing in waiting), _RECORDS_NAMED)
    verb = "hasn't" if len(waiting) == 1 else "haven't"
    return f"{counted(len(waiting), 'record')} ({versions}) {verb} been approved by a second person"


def author_of(record: Record) -> str | None:
    """Return the key of the person who can't approve a record, or None if nobody is known.

    A record from before recorders were kept has only its `actor`, which was the login name unless
    another was typed. That is the best evidence there is of who recorded it.
    """
    if record.recorder:
        return record.person
    return person_named(record.event.actor) if record.event.actor else None


def _judge(records: Sequence[Record], approvals: Sequence[Approval]) -> list[RecordApproval]:
    """Return each record's standing. Each approver's approvals visit a record only once."""
    standings = [RecordApproval(record, "unapproved") for record in records]
    for approval in approvals:
        exempt = [approval.record]
        if approval.withdrawal and approval.withdrawal.person == approval.record.person:
            exempt.append(approval.withdrawal)
        for record in exempt:
            standings[record.version - 1] = RecordApproval(record, "exempt")

    covered_by: dict[str, int] = {}  # the last version that each person has approved so far
    for approval in approvals:
        approver = approval.record.person
        if approval.withdrawal or approver is None:
            continue
        already_covered = covered_by.get(approver, 0)
        for standing in standings[already_covered : approval.through]:
            if standing.is_waiting:
                record = standing.record
                is_own = author_of(record) == approver
                state: ApprovalState = "self-approved" if is_own else "approved"
                standings[record.version - 1] = RecordApproval(record, state, approval.record)
        covered_by[approver] = max(already_covered, approval.through)
    return standings
