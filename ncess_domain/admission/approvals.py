"""The rules for appending an approval, which differ from those for other events.

An approval is a `RecordsApproved`. Its `through` is the last version that it covers, and its `head`
is that version's hash, which ties it to the very records that its approver saw. The approver is the
user who appends it, whatever its `actor` says.

Other events are repeats if their facts are the same. Two people's approvals may have the same facts
and both count. But a row of a file repeats anyone's approval, or else appending a colleague's file
again would approve in one's own name. `pending` is the stored history together with the records
that this append has admitted so far.
"""

from collections.abc import Iterator
from itertools import chain

from ncess_domain.admission.pending import PendingHistory
from ncess_domain.events.base import Event
from ncess_domain.events.bookkeeping import RecordsApproved
from ncess_domain.faults import Fault, Refusal
from ncess_domain.history.approvals import Approval, approvals_in
from ncess_domain.history.proposal import Proposal, Source
from ncess_domain.history.recorder import is_same_person
from ncess_domain.history.records import Record
from ncess_domain.history.view import Entry

_USE_THE_COMMAND = "Use the approve command, which lists the records and fills in both fields."


def check_not_a_correction(proposal: Proposal, target: Entry[Event] | None) -> None:
    """Refuse to correct an approval, or to correct another event into one.

    The person who corrected it would take over, or widen, what someone else had approved.
    """
    if target is None or "corrects" not in proposal.given:
        return
    if type(target.event) is RecordsApproved:
        problem = f"{target.name} is an approval, which can't be corrected."
        raise Refusal(Fault(problem, "Retract it, or record a new approval.", field="corrects"))
    if proposal.type is RecordsApproved:
        raise Refusal(Fault("An approval corrects nothing.", "Leave this out.", field="corrects"))


def check_head(approval: RecordsApproved, pending: PendingHistory) -> None:
    """Refuse an approval unless its head is the hash of the stored version that it names."""
    stored = pending.stored
    if approval.through > stored.version:
        problem = (
            f"The head can't be that of version {approval.through}, since {stored.id} has no such "
            "version in the store. A record must be stored before it is approved."
        )
        raise Refusal(Fault(problem, _USE_THE_COMMAND, field="through"))
    if approval.head.lower() != stored.records[approval.through - 1].hash:
        problem = (
            f"The head isn't the hash of version {approval.through} of {stored.id}, so this "
            "approval is of other records than those in the store."
        )
        raise Refusal(Fault(problem, _USE_THE_COMMAND, field="head"))


def repeated_approval(
    proposal: Proposal, user: str | None, pending: PendingHistory
) -> Approval | None:
    """Return the approval that a proposed one repeats, or None if it is new."""
    facts = proposal.given["through"], str(proposal.given["head"]).lower()
    repeated = None
    for approval in approvals_in(chain(pending.stored.records, pending.admitted)):
        event = approval.record.event
        if not isinstance(event, RecordsApproved) or (event.through, event.head.lower()) != facts:
            continue
        if _is_by(approval.record, user) and not approval.withdrawal:
            return approval
        if proposal.source.is_in_a_file and event.at == proposal.given.get("at"):
            repeated = approval
    return repeated


def repeat_warnings(repeated: Approval, user: str | None) -> Iterator[Fault]:
    """Warn if skipping a repeat leaves the user without an approval of their own."""
    name = repeated.record.name
    remedy = "To approve these records yourself, use the approve command."
    if repeated.withdrawal:
        yield Fault(f"This repeats the approval {name}, which was retracted and stays so.", remedy)
    elif not _is_by(repeated.record, user):
        approver = repeated.record.recorded_by or "someone else"
        yield Fault(f"This repeats the approval {name}, which is by {approver}.", remedy)


def approver_warnings(record: Record, source: Source) -> Iterator[Fault]:
    """Say whose a new approval is, if it names another or may have come unnoticed in a file."""
    if record.is_on_behalf or source.is_in_a_file:
        problem = f"This counts as an approval by {record.recorded_by}, who is recording it."
        yield Fault(problem, "If you haven't checked the records that it covers, retract it.")


def _is_by(record: Record, user: str | None) -> bool:
    return record.recorder is not None and is_same_person(record.recorder.user, user)
