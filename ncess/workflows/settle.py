"""Answers `settle`: says which invoices to issue or revise, for one contract or for all.

The user closes a month or a week, or asks for "revisions": every invoice whose entitlement has
moved since it was issued. `reports.settlement` works out each contract's rows, and drafts its
invoices as events. This module reads the request, gathers the contracts' answers, and writes the
drafts to a file for a person to check and append. It stores nothing.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime
from functools import partial
from typing import NamedTuple, TypeVar

from ncess.intake.spelling import Unreadable
from ncess.intake.times import parse_date, parse_month
from ncess.queries.every_contract import EveryContract
from ncess.queries.options import ContractFilter, ViewOptions, When, read_moment
from ncess.queries.viewpoint import Viewpoint, load_viewpoint
from ncess.queries.workers import Workers
from ncess.reports.settlement import (
    ContractSettlement,
    SettlementOptions,
    nothing_to_settle,
    settle_contract,
    settlement_report,
)
from ncess.results import Report
from ncess.store.journal import Journal
from ncess.workflows.drafted import DraftFile
from ncess_domain.faults import Fault, Refusal
from projections.contract.replay import Replay

T = TypeVar("T")


class SettleRequest(NamedTuple):
    """Holds the command's own options, as the user gave them."""

    month: When | None
    week: When | None  # any day of it
    revisions: bool
    at: When | None  # the date to put on the invoices
    provisional: bool  # invoice money that isn't final, and don't wait for it
    with_weeks: bool  # add to a month each billing week that ends in it


class _RequestedDates(NamedTuple):
    """Holds the dates of a request, once they are read."""

    month: date | None  # its first day
    week: date | None
    invoiced_at: date | None  # a date or a time; None means the moment in view


def settle(
    journal: Journal,
    contract: str | None,
    request: SettleRequest,
    options: ViewOptions,
    now: datetime,
    workers: Workers,
    contract_filter: ContractFilter,
    draft_file: DraftFile | None,
) -> Report:
    """Report what to invoice under one contract or, given None, under all that the filter chooses.

    If there is a `draft_file`, write the invoices to it as events.
    """
    _check_request(request, options, is_drafted=draft_file is not None)
    dates = _read_dates(request, options)
    if options.as_at is None:  # the figures are those of the moment that the invoices are dated
        options = options._replace(as_at=dates.invoiced_at)

    if contract is None:
        contracts = EveryContract(journal, options, now, workers, contract_filter)
        gathered = contracts.ask(partial(_settle_contract, request=request, dates=dates))
        settlements = [answer.value for answer in gathered.answers]
        rows = [row for settled in settlements for row in settled.rows]
        report = gathered.headed("settle", settlement_report(rows))
    else:
        viewpoint = load_viewpoint(journal, contract, options, now)
        only = _settle_contract(viewpoint, request, dates, explain_if_empty=True)
        if only is None:
            problem = f"{contract} is a facility, which has no invoices."
            raise Refusal(Fault(problem, "Name a contract."))
        settlements = [only]
        report = viewpoint.headed("settle", settlement_report(only.rows))

    if draft_file:
        draft_file.write([invoice for settled in settlements for invoice in settled.drafts])
    return replace(report, warnings=[*report.warnings, *_warnings(report, settlements, request)])


def _check_request(request: SettleRequest, options: ViewOptions, *, is_drafted: bool) -> None:
    """Refuse a request that hasn't just one period, or would draft from what isn't recorded."""
    periods_asked = [request.month is not None, request.week is not None, request.revisions]
    if sum(periods_asked) != 1:
        raise Refusal(Fault("It needs one period.", "Give --month, --week or --revisions."))
    if is_drafted and (options.assume or options.what_if):
        problem = "An invoice can't be drafted from --assume or --what-if."
        remedy = "Record those events, or an InterpretationAdopted, first."
        raise Refusal(Fault(problem, remedy, field="--draft"))


def _read_dates(request: SettleRequest, options: ViewOptions) -> _RequestedDates:
    """Read the request's dates, or refuse them. `--as-at` dates the invoices if `--at` doesn't."""
    month = _parse_option(parse_month, request.month, "--month")  # such as "2026-01"
    week = _parse_option(parse_date, request.week, "--week")
    invoiced_at = None
    if request.at is not None:
        invoiced_at = read_moment(request.at, "--at")
    elif options.as_at is not None:
        invoiced_at = read_moment(options.as_at, "--as-at")
    first_of_month = date.fromisoformat(f"{month}-01") if month else None
    return _RequestedDates(first_of_month, week, invoiced_at)


def _parse_option(parse: Callable[[object], T], value: When | None, flag: str) -> T | None:
    """Parse an option's value, or refuse it in the name of `flag`. None stays None."""
    try:
        return None if value is None else parse(value)
    except Unreadable as error:
        raise Refusal(error.fault(field=flag)) from None


def _settle_contract(
    viewpoint: Viewpoint,
    request: SettleRequest,
    dates: _RequestedDates,
    *,
    explain_if_empty: bool = False,
) -> ContractSettlement | None:
    """Return one contract's rows and drafted invoices, or None for a facility, which has none.

    With `explain_if_empty`, a contract that has nothing to settle gets a row that says why.
    """
    replay = viewpoint.replay
    if not isinstance(replay, Replay):
        return None
    invoiced_at = dates.invoiced_at or viewpoint.view.as_at
    if isinstance(invoiced_at, datetime):
        invoiced_at = viewpoint.market.to_the_second(invoiced_at)
    closing = SettlementOptions(
        dates.month, dates.week, invoiced_at, request.provisional, request.with_weeks
    )
    settled = settle_contract(replay, viewpoint.history, closing)
    if explain_if_empty and not settled.rows:
        return settled._replace(rows=[nothing_to_settle(replay, viewpoint.history.id, closing)])
    return settled


def _warnings(
    report: Report, settlements: Sequence[ContractSettlement], request: SettleRequest
) -> Iterator[str]:
    """Warn of invoices dated ahead, of weekly contracts left out, or that nothing is billed."""
    if report.future and any(settled.drafts for settled in settlements):
        yield "It is dated in the future, and supposes that nothing more happens first."
    billed_weekly = [name for settled in settlements for name in settled.weekly]
    if billed_weekly:
        yield (
            f"Billed by week, and so left out: {', '.join(billed_weekly)}. "
            "Add --with-weeks for each week that ends in the month."
        )
    elif not report.rows and not request.revisions:
        yield "No contract is billed for that period."
