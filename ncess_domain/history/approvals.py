"""Lists the approvals in a history, and says which have been withdrawn.

An approval is a `RecordsApproved` record. It covers every record up to the version in its
`through`, and its approver is whoever recorded it. It can't be corrected. A retraction withdraws
it, for good. Admission reads this to spot a repeat, and `projections.approvals` to judge records.
"""

from collections.abc import Iterable
from typing import NamedTuple

from ncess_domain.events.base import EventRetracted
from ncess_domain.events.bookkeeping import RecordsApproved
from ncess_domain.history.records import Record


class Approval(NamedTuple):
    """An Approval is one person's acceptance of a history up to some version."""

    record: Record
    through: int  # the last version that it covers
    withdrawal: Record | None = None  # the retraction that withdrew it


def approvals_in(records: Iterable[Record]) -> list[Approval]:
    """Return every approval in the order of recording, with those that have been withdrawn."""
    approvals: list[Approval] = []
    position_by_name: dict[str, int] = {}
    for record in records:
        event = record.event
        if type(event) is RecordsApproved:
            position_by_name[record.name] = position_by_name[f"v{record.version}"] = len(approvals)
            approvals.append(Approval(record, event.through))
        elif type(event) is EventRetracted and event.target in position_by_name:
            position = position_by_name[event.target]
            approvals[position] = approvals[position]._replace(withdrawal=record)
    return approvals
