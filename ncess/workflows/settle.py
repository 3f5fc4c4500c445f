"""Answers `settle`: says what to invoice, pay or close, for one contract or for all.

The user asks for one of three jobs. Invoicing covers a month, a week, or the "revisions": every
invoice whose period is now known to earn a different amount. The payment run covers every invoice
with something unpaid. A close fixes a month in the accounts. `reports.settlement`,
`reports.payment_run` and `reports.closing` work out each contract's rows, and draft its events.
This module reads the request, gathers the contracts' answers, and writes the drafts to a file for a
person to check and append. It stores nothing.

The `Journal` is the store of events. A `Viewpoint` is one history as at a chosen time (`--as-at`),
and its `replay` holds the figures worked out from it. A history is a contract's or a facility's,
and a facility (a plant whose capacity is tested) has no invoices.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime
from functools import partial
from typing import Any, NamedTuple, TypeVar

from ncess.intake.spelling import Unreadable
from ncess.intake.times import parse_date, parse_month
from ncess.queries.every_contract import EveryContract
from ncess.queries.options import ContractFilter, ViewOptions, When, read_moment
from ncess.queries.viewpoint import Viewpoint, load_viewpoint
from ncess.queries.workers import Workers
from ncess.reports.closing import close_contract, closing_report
from ncess.reports.payment_run import pay_contract, payment_run_report
from ncess.reports.settlement import (
    ContractDrafts,
    SettlementOptions,
    nothing_to_settle,
    settle_contract,
    settlement_report,
)
from ncess.results import Report
from ncess.store.journal import Journal
from ncess.workflows.drafted import DraftFile
from ncess.workflows.settle_approved import only_if_approved
from ncess_domain.calendar import WEM, Market
from ncess_domain.contract.closes import early_close_fault
from ncess_domain.faults import Fault, Refusal
from projections.contract.replay import Replay

T = TypeVar("T")


class SettleRequest(NamedTuple):
    """Holds the command's own options, as the user gave them."""

    month: When | None
    week: When | None  # any day of it
    revisions: bool
    at: When | None  # the date to put on the drafted events
    provisional: bool  # invoice an amount even if it isn't final yet
    with_weeks: bool  # add to a month each billing week that ends in it
    pay: bool  # make the payment run, in place of invoicing
    close: bool  # close the month's books, in place of invoicing
    approved_only: bool = False  # make a contract wait while any of its records isn't approved


class _RequestedDates(NamedTuple):
    """Holds the dates of a request, once they are read."""

    month: date | None  # its first day
    week: date | None
    at: date | None  # a date or a time; None means the time that the report is as at


class Settled(NamedTuple):
    """Holds the report of `settle`, and the fields of each event that it drafts."""

    report: Report
    drafts: Sequence[Mapping[str, object]]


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
    """Report what to invoice, pay or close under one contract or, given None, all that are chosen.

    If there is a `draft_file`, write the events to it.
    """
    if draft_file:
        _check_request(request)
        _check_view_may_be_drafted(request, options)
    settled = settle_and_draft(journal, contract, request, options, now, workers, contract_filter)
    if draft_file:
        draft_file.write(settled.drafts)
    return settled.report


def settle_and_draft(
    journal: Journal,
    contract: str | None,
    request: SettleRequest,
    options: ViewOptions,
    now: datetime,
    workers: Workers,
    contract_filter: ContractFilter,
) -> Settled:
    """Return the report of `settle` together with its drafted events, and write nothing."""
    _check_request(request)
    dates = _read_dates(request, options)
    if options.as_at is None:  # by default, work out the figures as at the events' date
        options = options._replace(as_at=dates.at)
    lay_out: Callable[[Sequence[Any]], Report] = settlement_report
    if request.pay:
        lay_out = payment_run_report
    elif request.close:
        lay_out = closing_report

    if contract is None:
        contracts = EveryContract(journal, options, now, workers, contract_filter)
        # Run this on each contract, and gather the results. `headed` adds the report's heading.
        gathered = contracts.ask(partial(_settle_contract, request=request, dates=dates))
        settlements = [answer.value for answer in gathered.answers]
        markets = {answer.market for answer in gathered.answers} or {WEM}
        as_at = gathered.as_at
        rows = [row for settled in settlements for row in settled.rows]
        report = gathered.headed("settle", lay_out(rows))
    else:
        viewpoint = load_viewpoint(journal, contract, options, now)
        settlement = _settle_contract(viewpoint, request, dates, explain_if_empty=True)
        if settlement is None:
            problem = f"{contract} is a facility, which has no invoices."
            raise Refusal(Fault(problem, "Name a contract."))
        settlements = [settlement]
        markets, as_at = {viewpoint.market}, viewpoint.view.as_at
        report = viewpoint.headed("settle", lay_out(settlement.rows))

    if request.close and dates.month:
        for market in markets:
            closed_at = _event_time(dates, market, as_at)
            if fault := early_close_fault(dates.month, closed_at, field="--month"):
                raise Refusal(fault)
    warnings = [*report.warnings, *_warnings(report, settlements, request)]
    drafts = [event for settled in settlements for event in settled.drafts]
    return Settled(replace(report, warnings=warnings), drafts)


def _check_request(request: SettleRequest) -> None:
    """Refuse a request unless it asks for exactly one job, with only that job's options."""
    if request.close and request.month is None:
        raise Refusal(Fault("A close is for a month.", "Give --month.", field="--close"))
    asked = [request.month is not None, request.week is not None, request.revisions, request.pay]
    if sum(asked) != 1:
        remedy = "Give --month, --week, --revisions or --pay."
        raise Refusal(Fault("It needs one period, or else the payment run.", remedy))
    if (request.pay or request.close) and (request.provisional or request.with_weeks):
        problem = (
            "--provisional and --with-weeks choose what to invoice, and this invoices nothing."
        )
        raise Refusal(Fault(problem, "Leave them out."))


def _check_view_may_be_drafted(request: SettleRequest, options: ViewOptions) -> None:
    """Refuse to draft events from a view that isn't the record's own.

    That is so of an interpretation of the contract that is only assumed (--assume), and of events
    that aren't stored (--what-if). Nor may a payment or a close ignore later records (--known-at),
    which may have made it already.
    """
    if options.assume or options.what_if:
        problem = "An event can't be drafted from --assume or --what-if."
        remedy = "Record those events, or an InterpretationAdopted, first."
        raise Refusal(Fault(problem, remedy, field="--draft"))
    if options.known_at is not None and (request.pay or request.close):
        problem = (
            "A draft from --known-at could repeat a payment or a close that was recorded since."
        )
        raise Refusal(Fault(problem, "Leave out --known-at.", field="--draft"))


def _read_dates(request: SettleRequest, options: ViewOptions) -> _RequestedDates:
    """Read the request's dates, or refuse them. `--as-at` dates the events if `--at` doesn't."""
    month = None if request.month is None else read_month(request.month)
    week = None if request.week is None else _parse_option(parse_date, request.week, "--week")
    at = None
    if request.at is not None:
        at = read_moment(request.at, "--at")
    elif options.as_at is not None:
        at = read_moment(options.as_at, "--as-at")
    return _RequestedDates(month, week, at)


def read_month(month: When) -> date:
    """Return the first day of the month that --month names, or refuse it."""
    year_and_month = _parse_option(parse_month, month, "--month")  # such as "2026-01"
    return date.fromisoformat(f"{year_and_month}-01")


def _parse_option(parse: Callable[[object], T], value: When, flag: str) -> T:
    """Parse an option's value, or refuse it in the name of `flag`."""
    try:
        return parse(value)
    except Unreadable as error:
        raise Refusal(error.fault(field=flag)) from None


def _event_time(dates: _RequestedDates, market: Market, as_at: datetime) -> date:
    """Return the date to put on the drafted events, or their market time in whole seconds."""
    at = dates.at or as_at
    return market.to_the_second(at) if isinstance(at, datetime) else at


def _settle_contract(
    viewpoint: Viewpoint,
    request: SettleRequest,
    dates: _RequestedDates,
    *,
    explain_if_empty: bool = False,
) -> ContractDrafts[Any] | None:
    """Return one contract's rows and drafted events, or None for a facility, which has none.

    With `explain_if_empty`, a contract that has nothing to invoice gets a row that says why.
    """
    replay = viewpoint.replay
    if not isinstance(replay, Replay):
        return None
    settled = _do_the_job(viewpoint, replay, request, dates, explain_if_empty)
    return only_if_approved(settled, viewpoint.history) if request.approved_only else settled


def _do_the_job(
    viewpoint: Viewpoint,
    replay: Replay,
    request: SettleRequest,
    dates: _RequestedDates,
    explain_if_empty: bool,
) -> ContractDrafts[Any]:
    """Work out a contract's payments, its close or its invoices, whichever is asked for."""
    at = _event_time(dates, viewpoint.market, viewpoint.view.as_at)
    if request.pay:
        return pay_contract(replay, viewpoint.history, at)
    if request.close and dates.month:
        return close_contract(replay, viewpoint.history, dates.month, at)
    settlement_options = SettlementOptions(
        dates.month, dates.week, at, request.provisional, request.with_weeks
    )
    settled = settle_contract(replay, viewpoint.history, settlement_options)
    if explain_if_empty and not settled.rows:
        return settled._replace(
            rows=[nothing_to_settle(replay, viewpoint.history.id, settlement_options)]
        )
    return settled


def _warnings(
    report: Report, settlements: Sequence[ContractDrafts[Any]], request: SettleRequest
) -> Iterator[str]:
    """Warn of events dated ahead, of weekly contracts left out, or that nothing is billed."""
    # `future` says that the report is as at a time that hasn't come yet.
    if report.future and any(settled.drafts for settled in settlements):
        yield "It is dated in the future, and supposes that nothing more happens first."
    # `weekly` has the contract's name if it bills by week and was left out, and is otherwise empty.
    billed_weekly = [name for settled in settlements for name in settled.weekly]
    asks_for_a_period = request.month is not None or request.week is not None
    if billed_weekly:
        yield (
            f"Billed by week, and so left out: {', '.join(billed_weekly)}. "
            "Add --with-weeks for each week that ends in the month."
        )
    elif asks_for_a_period and not report.rows:
        yield "No contract is billed for that period."
