"""Answers `approve`: lists the records that are waiting, and records the user's approval of them.

An approval is a `RecordsApproved` event. It names the last version that it covers (`through`), and
that version's hash (its `head`). Both are fixed when the records are listed, so whatever another
writer appends meanwhile stays unapproved. Over many contracts, all the approvals are stored, or
none is. The journal is the store, and a facility is approved just as a contract is.

A page that shows a dry run, and approves on a later request, passes back the dry run's heads.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from functools import partial
from typing import NamedTuple

from ncess.commands.append import Plan, admit_proposals, carry_out
from ncess.commands.approval_listing import WaitingRecord, waiting_records
from ncess.queries.gathered import ContractAnswer, Gathered
from ncess.queries.options import NO_FILTER, ViewOptions, When, read_moment, version_named
from ncess.queries.viewpoint import NotYet, Viewpoint, market_of, viewpoint_of
from ncess.queries.workers import Workers
from ncess.render.content import Display, Lines, Row
from ncess.reports.exact_values import exact_report, with_notices
from ncess.results import Report
from ncess.store.clock import StoreClock
from ncess.store.journal import Journal
from ncess.store.user import recording_user
from ncess_domain.events.bookkeeping import RecordsApproved
from ncess_domain.exact import counted
from ncess_domain.faults import Fault, Refusal
from ncess_domain.history.approvals import approvals_in
from ncess_domain.history.proposal import Proposal
from ncess_domain.history.recorder import person_named
from ncess_domain.history.records import History
from ncess_domain.wording import name_a_few

APPROVALS = "Approvals"  # the title of the report's table of the approvals that are recorded
_CONTRACTS_NAMED = 5


class ApprovalRequest(NamedTuple):
    """Holds what the user asks to approve. With nothing given, that is all that is waiting."""

    contract: str | None = None
    through: int | str | None = None  # a version of `contract`, such as 12 or "v12"
    heads: Mapping[str, str] | None = None  # by contract, the hash of the last record to approve
    as_at: When | None = None  # up to when `total_change` is counted; it chooses no records
    dry_run: bool = False
    with_costs: bool = True  # pricing takes a replay for each record, and a plan doesn't need it


class _Listing(NamedTuple):
    """Holds one contract's waiting records, and how far an approval of them would reach."""

    rows: Sequence[WaitingRecord]
    through: int
    head: str
    is_worth_recording: bool  # False if the user's approval would add nothing


def approve(
    journal: Journal, clock: StoreClock, request: ApprovalRequest, workers: Workers
) -> Report:
    """List the waiting records and, unless on a dry run, approve them as the recording user."""
    # The report is made first, so that a failure always means that nothing was stored.
    report, listings = _list_all(journal, clock(), request, workers)
    receipt = carry_out(
        journal,
        clock,
        lambda: _plan(journal, clock(), listings),
        request.dry_run,
        with_effects=False,
    )
    return with_notices(report, warnings=receipt.warnings)


def plan_approval(
    journal: Journal, now: datetime, request: ApprovalRequest, workers: Workers
) -> tuple[Report, Plan]:
    """List the waiting records, and plan the recording user's approval of them. Store nothing."""
    report, listings = _list_all(journal, now, request, workers)
    return report, _plan(journal, now, listings)


def _list_all(
    journal: Journal, now: datetime, request: ApprovalRequest, workers: Workers
) -> tuple[Report, Mapping[str, _Listing]]:
    """Return the report of the waiting records, and each contract's listing."""
    _check_request(request)
    user = recording_user()
    # The heads may be of a type that can't be sent to a worker process.
    request = request._replace(heads=None if request.heads is None else dict(request.heads))
    if request.contract is not None:
        viewpoint = _viewpoint(journal, journal.load(request.contract), request, now)
        listings = {request.contract: _list(viewpoint, request, user)}
        put_heading = viewpoint.headed
    else:
        sizes = journal.sizes()
        if request.heads is not None:
            sizes = {contract: journal.load(contract).version for contract in request.heads}
        job = partial(_list_as_one_of_all, request, user, now)
        answers = list(workers.map(job, journal, dict(sorted(sizes.items()))))
        listings = {answer.contract: answer.value for answer in answers}
        put_heading = Gathered(answers, {}, ViewOptions(request.as_at), NO_FILTER, now).headed
    return put_heading("approve", _lay_out(listings, user, request.dry_run)), listings


def _check_request(request: ApprovalRequest) -> None:
    """Refuse a request that doesn't say plainly how far to approve."""
    if request.as_at is not None:
        read_moment(request.as_at, "--as-at")  # refuses a time that can't be read
    if request.through is not None and request.contract is None:
        problem = "A version belongs to one contract."
        raise Refusal(Fault(problem, "Name the contract.", field="--through"))
    if request.heads is not None and request.contract is not None:
        problem = "The heads name their own contracts."
        raise Refusal(Fault(problem, "Give a contract or the heads, but not both.", field="heads"))


def _viewpoint(
    journal: Journal, history: History, request: ApprovalRequest, now: datetime
) -> Viewpoint:
    """Return a whole history's viewpoint, even if its terms are dated after the as-at."""
    try:
        return viewpoint_of(journal, history, ViewOptions(request.as_at), now)
    except NotYet:
        return viewpoint_of(journal, history, ViewOptions(history.amendments.opening.at), now)


def _list_as_one_of_all(
    request: ApprovalRequest, user: str, now: datetime, journal: Journal, contract: str, size: int
) -> ContractAnswer[_Listing]:
    """List a contract's first `size` records. This may run in a worker process."""
    with journal.memory.lock_for(contract):
        viewpoint = _viewpoint(journal, journal.load_first(contract, size), request, now)
        listing = _list(viewpoint, request, user)
    market, known_at = viewpoint.market, viewpoint.known_at
    return ContractAnswer(contract, listing, market, known_at, size, viewpoint.head, service=None)


def _list(viewpoint: Viewpoint, request: ApprovalRequest, user: str) -> _Listing:
    """List one contract's waiting records, and decide whether to record an approval."""
    history, person = viewpoint.history, person_named(user)
    through = _last_version_to_approve(history, request)
    rows = waiting_records(viewpoint, through, person, request.with_costs)
    own_approvals = [
        approval.through
        for approval in approvals_in(history.records)
        if approval.record.person == person and not approval.withdrawal
    ]
    # Someone who names a version wants their approval on record, even beside another person's.
    last_wanted = max((row.version for row in rows), default=0)
    if request.through is not None and not rows:
        last_wanted = _last_that_needs_approval(history, through)
    is_worth_recording = last_wanted > max(own_approvals, default=0)
    return _Listing(rows, through, history.records[through - 1].hash, is_worth_recording)


def _last_that_needs_approval(history: History, through: int) -> int:
    """Return the last version up to `through` that isn't itself an approval."""
    records = history.records[:through]
    return max(record.version for record in records if type(record.event) is not RecordsApproved)


def _last_version_to_approve(history: History, request: ApprovalRequest) -> int:
    """Return the version that the request names, or else the last, or refuse an unknown one."""
    if request.heads is not None:
        for record in history.records:
            if record.hash == request.heads[history.id]:
                return record.version
        problem = f"The head that was listed for {history.id} isn't among its records."
        raise Refusal(Fault(problem, "List the records again, and check them.", field="heads"))
    if request.through is None:
        return history.version
    version = version_named(f"v{str(request.through).strip().lower().removeprefix('v')}")
    if version is None or not 1 <= version <= history.version:
        problem = f"{history.id} has no version {request.through}."
        raise Refusal(Fault(problem, f"Give one from 1 to {history.version}.", field="--through"))
    return version


def _plan(journal: Journal, now: datetime, listings: Mapping[str, _Listing]) -> Plan:
    """Plan to append the approvals of what was listed, to the histories as they are now."""
    admissions = []
    for contract, listing in listings.items():
        if listing.is_worth_recording:
            history = journal.load(contract)
            at = market_of(history).to_the_second(now)
            fields = {"at": at, "through": listing.through, "head": listing.head}
            admissions.append(admit_proposals(history, now, [Proposal(RecordsApproved, fields)]))
    return Plan(admissions)


def _lay_out(listings: Mapping[str, _Listing], user: str, dry_run: bool) -> Report:
    """Lay out the waiting records, with a table of the approvals that cover them."""
    rows = [row for listing in listings.values() for row in listing.rows]
    approvals = [
        {"contract": contract, "through": listing.through, "head": listing.head}
        for contract, listing in listings.items()
        if listing.is_worth_recording
    ]
    own_rows = [row for row in rows if row.outcome == "self-approved"]
    summary = {
        "approver": user,
        "dry_run": dry_run,
        "records": len(rows),
        "approved": len(rows) - len(own_rows),
        "self_approved": len(own_rows),
    }
    return exact_report(
        summary,
        WaitingRecord._fields,
        rows,
        tables={APPROVALS: approvals} if approvals else None,
        display=Display(reshape=_lines, reshape_workings=_without_heads),
        notices=[_what_was_done(len(rows), len(approvals), dry_run)],
        warnings=list(_warnings_of_own_records(own_rows)),
    )


def _what_was_done(record_count: int, approval_count: int, dry_run: bool) -> str:
    """Say whether an approval is now on record."""
    if not approval_count:
        if record_count:
            return "You have approved these records before, so nothing new is recorded."
        return "No record is waiting for approval, so nothing is recorded."
    if dry_run:
        return "This is only a list. Nothing has been approved yet."
    return "Your approval is recorded." if approval_count == 1 else "Your approvals are recorded."


def _warnings_of_own_records(own_rows: Sequence[WaitingRecord]) -> Iterator[str]:
    """Warn that the user's own records will go on waiting."""
    if own_rows:
        contracts = name_a_few(dict.fromkeys(row.contract for row in own_rows), _CONTRACTS_NAMED)
        yield (
            f"You recorded {counted(len(own_rows), 'record')} in this list yourself, under "
            f"{contracts}. Your own records count as approved only once someone else approves them."
        )


def _lines(rows: Sequence[Row]) -> Iterator[Row]:
    """Condense each row into the columns that fit a terminal."""
    for row in rows:
        names = dict.fromkeys([row["contract"], f"v{row['version']}", row["name"]])
        recorder = [row["recorded_by"] or "not known"]
        if row["on_behalf_of"]:
            recorder.append(f"for {row['on_behalf_of']}")
        yield {
            "record": Lines(names),
            "what": row["what"],
            "recorded_by": Lines(recorder),
            "cost_so_far": row["total_change"],
            "cost_by_the_end": row["change_by_the_end"],
        }


def _without_heads(approvals: Sequence[Row]) -> Iterator[Row]:
    """Leave out the hashes, which mean nothing to a reader."""
    return ({"contract": row["contract"], "through": f"v{row['through']}"} for row in approvals)
