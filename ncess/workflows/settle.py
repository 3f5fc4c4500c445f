"""Closing a month or a week, for one contract or all. It drafts invoices, and stores nothing."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date, datetime
from functools import partial
from typing import NamedTuple, TypeVar

from ncess.intake.spelling import Unreadable
from ncess.intake.times import parse_date, parse_month
from ncess.queries.every_contract import EveryContract
from ncess.queries.options import ContractFilter, ViewOptions, When, read_moment
from ncess.queries.viewpoint import Viewpoint, look
from ncess.queries.workers import Workers
from ncess.reports.settlement import (
    Closing,
    Settled,
    nothing_to_settle,
    settle_one,
    settlement_report,
)
from ncess.results import Report
from ncess.store.journal import Journal
from ncess.workflows.drafted import DraftFile
from ncess_domain.faults import Fault, Refusal
from projections.contract.replay import Replay

T = TypeVar("T")


class SettleRequest(NamedTuple):
    """The command's own options, as the user gave them."""

    month: When | None
    week: When | None
    revisions: bool
    at: When | None
    provisional: bool
    with_weeks: bool


def settle(
    journal: Journal,
    contract: str | None,
    request: SettleRequest,
    options: ViewOptions,
    now: datetime,
    workers: Workers,
    among: ContractFilter,
    draft_file: DraftFile | None,
) -> Report:
    _check(request, options, is_drafted=draft_file is not None)
    month = _read(parse_month, request.month, "--month")
    first = date.fromisoformat(f"{month}-01") if month else None
    week = _read(parse_date, request.week, "--week")
    at = None if request.at is None else read_moment(request.at, "--at")
    if options.as_at is None:
        options = options._replace(as_at=at)
    elif at is None:
        at = read_moment(options.as_at, "--as-at")
    job = partial(_settled, month=first, week=week, at=at, request=request)
    if contract is None:
        gathered = EveryContract(journal, options, now, workers, among).ask(job)
        found = [each.value for each in gathered.answers]
        report = gathered.headed(
            "settle", settlement_report([row for each in found for row in each.rows])
        )
    else:
        seen = look(journal, contract, options, now)
        if not (one := job(seen, named=True)):
            problem = f"{contract} is a facility, which has no invoices."
            raise Refusal(Fault(problem, "Name a contract."))
        found, report = [one], seen.headed("settle", settlement_report(one.rows))
    drafts = [draft for each in found for draft in each.drafts]
    if draft_file:
        draft_file.write(drafts)
    warnings = [*report.warnings]
    if report.future and drafts:
        warnings.append("It is dated in the future, and supposes that nothing more happens first.")
    if weekly := [name for each in found for name in each.weekly]:
        warnings.append(
            f"Billed by week, and so left out: {', '.join(weekly)}. "
            "Add --with-weeks for each week that ends in the month."
        )
    elif not (report.rows or request.revisions):
        warnings.append("No contract is billed for that period.")
    return replace(report, warnings=warnings)


def _settled(
    seen: Viewpoint,
    month: date | None,
    week: date | None,
    at: date | None,
    request: SettleRequest,
    named: bool = False,
) -> Settled | None:
    if not isinstance(replay := seen.replay, Replay):
        return None
    at = at or seen.view.as_at
    dated = seen.market.to_the_second(at) if isinstance(at, datetime) else at
    closing = Closing(month, week, dated, request.provisional, request.with_weeks)
    found = settle_one(replay, seen.history, closing)
    if named and not found.rows:
        return found._replace(rows=[nothing_to_settle(replay, seen.history.id, closing)])
    return found


def _check(request: SettleRequest, options: ViewOptions, is_drafted: bool) -> None:
    if (request.month is not None) + (request.week is not None) + request.revisions != 1:
        raise Refusal(Fault("It needs one period.", "Give --month, --week or --revisions."))
    if is_drafted and (options.assume or options.what_if):
        problem = "An invoice can't be drafted from --assume or --what-if."
        remedy = "Record those events, or an InterpretationAdopted, first."
        raise Refusal(Fault(problem, remedy, field="--draft"))


def _read(parse: Callable[[object], T], value: When | None, flag: str) -> T | None:
    try:
        return None if value is None else parse(value)
    except Unreadable as error:
        raise Refusal(error.fault(field=flag)) from None
