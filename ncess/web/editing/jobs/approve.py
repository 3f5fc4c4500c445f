"""Defines the job "Approve": listing what others have recorded, and approving exactly that.

A head is the hash of a contract's last record when the list was drawn. The form sends the heads
back, so that a record which arrives while the approver reads stays unapproved. Pricing
the records is slow, so each contract's list is kept in memory, and the preview shows it again.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ncess.commands.append import Plan
from ncess.commands.approve import APPROVALS, ApprovalRequest, plan_approval
from ncess.pages import approval as approval_pages
from ncess.pages.approval import HEADS_INPUT, Flags
from ncess.pages.forms.typed import members_typed
from ncess.pages.month_end import contract_input
from ncess.render.blocks import Linked, Page, PageBlock, Place, Question
from ncess.render.content import Row
from ncess.render.forms import Action, Actions
from ncess.results import Receipt, Report
from ncess.store.user import recording_as
from ncess.web.editing.job import Job, JobEntry
from ncess.web.month_end import IN_THIS_PROCESS
from ncess_domain.faults import Fault, Refusal
from projections.approvals import Approvals
from projections.controls.kinds import ControlFlag

MOST_LISTED_TOGETHER = 500  # records of several contracts; pricing each one takes a replay
_FLAGS_OF_WAITING = (
    ControlFlag.UNAPPROVED,
    ControlFlag.SELF_APPROVED,
)  # which every row would have


class _ShownList(NamedTuple):
    """Holds one contract's waiting records, as they were last shown to one user."""

    last_hash: str  # of the contract's records then
    rows: Sequence[Row]
    flags: Flags


def _form(entry: JobEntry, faults: Sequence[Fault]) -> Page:
    """Build the list of what is waiting now, with a box for each contract."""
    journal = entry.journal
    contract = entry.contract_id or entry.place.option("contract")
    question = Question(Place("approve"), [contract_input(journal.contracts(), contract)], "Show")
    if contract is None:
        counts = {
            name: count
            for name in sorted(journal.contracts())
            if (count := len(Approvals(journal.load(name).records).waiting))
        }
        if len(counts) > 1 and sum(counts.values()) > MOST_LISTED_TOGETHER:
            return approval_pages.contracts_waiting_page(question, counts)
    listed, _plan = _list(entry, ApprovalRequest(contract, dry_run=True))
    heads = {row["contract"]: row["head"] for row in listed.tables.get(APPROVALS, ())}
    flags = _flags(entry, listed.rows)
    for name, head in heads.items():
        rows = [row for row in listed.rows if row["contract"] == name]
        with journal.memory.lock_for(name):
            answers = journal.workings(journal.load(name)).answers
            answers[_ShownList, entry.user] = _ShownList(head, rows, flags)
    return approval_pages.approval_page(
        question,
        Place("approve").with_options(contract=contract),
        listed.rows,
        heads=heads,
        flags=flags,
        ticked=_heads_sent(entry) if entry.is_posted else None,
        faults=faults,
    )


def _list(entry: JobEntry, request: ApprovalRequest) -> tuple[Report, Plan]:
    """Return the records that are waiting for this user, and the plan that would approve them."""
    with recording_as(entry.user):
        return plan_approval(entry.journal, entry.now, request, IN_THIS_PROCESS)


def _flags(entry: JobEntry, rows: Sequence[Row]) -> Flags:
    """Return what the reports `controls` and `findings` say of the records to be approved."""
    flags = defaultdict(list)
    for contract in {row["contract"] for row in rows if row["outcome"] == "approved"}:
        pages = replace(entry, contract_id=contract).pages
        for control in pages.report("controls").rows:
            if ControlFlag(control["flag"]) not in _FLAGS_OF_WAITING:
                flags[contract, control["version"]].append(control["what"])
        for finding in pages.report("findings").rows:
            if records := pages.records.get(finding["ref"]):  # it is about the event's last version
                flags[contract, records[-1].version].append(finding["message"])
    return flags


def _heads_sent(entry: JobEntry) -> dict[str, str]:
    """Return the head of each contract whose box was ticked."""
    boxes = (box.partition(" ") for box in members_typed(entry.typed, HEADS_INPUT))
    return {contract: head for head, _, contract in boxes}


def _plan(entry: JobEntry) -> Plan:
    """Plan to approve the ticked contracts, each as far as it was listed."""
    heads = _heads_sent(entry)
    if not heads:
        raise Refusal(Fault("No contract is ticked.", "Tick at least one.", field=HEADS_INPUT))
    _listed, plan = _list(entry, ApprovalRequest(heads=heads, dry_run=True, with_costs=False))
    if not plan.admissions:
        raise Refusal(Fault("Those records have been approved since you listed them."))
    return plan


def _to_check(entry: JobEntry, plan: Plan, receipt: Receipt) -> Sequence[PageBlock]:
    """Show again the records that the approval would cover."""
    blocks: list[PageBlock] = []
    for contract, head in sorted(_heads_sent(entry).items()):
        shown = _list_as_shown(entry, contract, head)
        blocks += approval_pages.waiting_tables(shown.rows, shown.flags)
    return blocks


def _list_as_shown(entry: JobEntry, contract: str, head: str) -> _ShownList:
    """Return the list that the user ticked, or list afresh if anything has been recorded since."""
    journal = entry.journal
    with journal.memory.lock_for(contract):
        history = journal.load(contract)
        shown: _ShownList | None = journal.workings(history).answers.get((_ShownList, entry.user))
    if shown and shown.last_hash == head == history.records[-1].hash:
        return shown
    listed, _plan = _list(entry, ApprovalRequest(heads={contract: head}, dry_run=True))
    return _ShownList(head, listed.rows, _flags(entry, listed.rows))


def _onward(entry: JobEntry, plan: Plan, receipt: Receipt) -> Sequence[PageBlock]:
    """Lead back to the list, which has anything that came meanwhile."""
    return [Actions([Action(Linked("See what is still waiting", entry.place))])]


JOBS = {"approve": Job(_form, _plan, _to_check, _onward)}
