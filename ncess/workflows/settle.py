"""Answers `settle`: says which invoices to issue or revise, for one contract or for all.

The user closes a month or a week, or asks for "revisions": every invoice whose period is now known
to earn a different amount. `reports.settlement` works out each contract's rows, and drafts its
invoices as events. This module reads the request, gathers the contracts' answers, and writes the
drafts to a file for a person to check and append. It stores nothing.

The `Journal` is the store of events. A `Viewpoint` is one history as at a chosen time (`--as-at`),
and its `replay` holds the figures worked out from it. A history is a contract's or a facility's,
and a facility (a plant whose capacity is tested) has no invoices.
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
    provisional: bool  # invoice an amount even if it isn't final yet
    with_weeks: bool  # add to a month each billing week that ends in it


class _RequestedDates(NamedTuple):
    """Holds the dates of a request, once they are read."""

    month: date | None  # its first day
    week: date | None
    invoiced_at: date | None  # a date or a time; None means the time that the report is as at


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
    if options.as_at is None:  # by default, work out the figures as at the invoices' date
        options = options._replace(as_at=dates.invoiced_at)

    if contract is None:
        contracts = EveryContract(journal, options, now, workers, contract_filter)
        # Run this on each contract, and gather the results. `headed` adds the report's heading.
        gathered = contracts.ask(partial(_settle_contract, request=request, dates=dates))
        settlements = [answer.value for answer in gathered.answers]
        rows = [row for settled in settlements for row in settled.rows]
        report = gathered.headed("settle", settlement_report(rows))
    else:
        viewpoint = load_viewpoint(journal, contract, options, now)
        settlement = _settle_contract(viewpoint, request, dates, explain_if_empty=True)
        if settlement is None:
            problem = f"{contract} is a facility, which has no invoices."
            raise Refusal(Fault(problem, "Name a contract."))
        settlements = [settlement]
        report = viewpoint.headed("settle", settlement_report(settlement.rows))

    if draft_file:
        draft_file.write([invoice for settled in settlements for invoice in settled.drafts])
    return replace(report, warnings=[*report.warnings, *_warnings(report, settlements, request)])


def _check_request(request: SettleRequest, options: ViewOptions, *, is_drafted: bool) -> None:
    """Refuse a request unless it has exactly one of --month, --week and --revisions.

    Also refuse to draft invoices from anything hypothetical: an interpretation of the contract that
    is only assumed (--assume), or events that aren't stored (--what-if).
    """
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
    if isinstance(invoiced_at, datetime):  # events are dated in market time, in whole seconds
        invoiced_at = viewpoint.market.to_the_second(invoiced_at)
    settlement_options = SettlementOptions(
        dates.month, dates.week, invoiced_at, request.provisional, request.with_weeks
    )
    settled = settle_contract(replay, viewpoint.history, settlement_options)
    if explain_if_empty and not settled.rows:
        return settled._replace(
            rows=[nothing_to_settle(replay, viewpoint.history.id, settlement_options)]
        )
    return settled


def _warnings(
    report: Report, settlements: Sequence[ContractSettlement], request: SettleRequest
) -> Iterator[str]:
    """Warn of invoices dated ahead, of weekly contracts left out, or that nothing is billed."""
    # `future` says that the report is as at a time that hasn't come yet.
    if report.future and any(settled.drafts for settled in settlements):
        yield "It is dated in the future, and supposes that nothing more happens first."
    # `weekly` has the contract's name if it bills by week and was left out, and is otherwise empty.
    billed_weekly = [name for settled in settlements for name in settled.weekly]
    if billed_weekly:
        yield (
            f"Billed by week, and so left out: {', '.join(billed_weekly)}. "
            "Add --with-weeks for each week that ends in the month."
        )
    elif not report.rows and not request.revisions:  # --revisions asks about no one period
        yield "No contract is billed for that period."
