"""Lays out the comparison of a contract's earnings with a statement, for `ncess reconcile`.

A statement is somebody else's amount for each month, week or day. The report has a row for each
period that differs. Each of its explanations is a `Worded` string: programs get the name of an
event, `NAME=CHOICE`, `gst` or `rounding`, and people get a sentence. A `Replay` holds all that is
worked out from our record, and a `Scope` is the user's --from and --to.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ncess.render.content import Captions, Display, Lines, Row
from ncess.reports.documents.difference_words import explanations_in_words, named_explanations
from ncess.reports.exact_values import exact_report
from ncess.reports.scope import Scope
from ncess.results import Report
from ncess_domain.calendar import DAY, TICK
from ncess_domain.codes import Topic
from ncess_domain.exact import NO_MONEY, counted
from ncess_domain.history.records import History
from ncess_domain.history.view import distinct
from ncess_domain.vocabulary import Worded
from ncess_domain.wording import long_date, name_a_few
from projections.contract.delivery.reuse import Measurements
from projections.contract.payments.earnings import PeriodLength, period_start, total
from projections.contract.payments.provisional import describe_not_final
from projections.contract.replay import Replay
from projections.statement.comparison import (
    ComparedPeriod,
    StatementPeriod,
    compare_periods,
    with_service_to_come,
)

_MOST_NAMED = 12  # the most periods, or runs of them, that one sentence lists
_CAPTIONS = Captions(labels={"final": "Nothing of ours in doubt"}, no_rows="No period differs.")


class DifferingPeriod(NamedTuple):
    """Holds one row of the report."""

    period: str | date  # a month as "2026-01", or the first day of a week, or a day
    ours: Decimal
    theirs: Decimal
    difference: Decimal  # theirs less ours
    explained_by: Sequence[Worded]  # each would be enough by itself
    final: bool  # whether our amount is
    detail: str  # the explanations in words, since a workbook shows only their names
    clause: str
    events: Sequence[str]  # the names of the events that our amount rests on


def statement_report(
    replay: Replay,
    history: History,
    measurements: Measurements,
    length: PeriodLength,
    amounts: Mapping[date, Decimal],
    scope: Scope,
) -> Report:
    """Compare a statement's `amounts`, each under its period's first day, with the replay's."""
    stated = {StatementPeriod.starting(first, length): amounts[first] for first in sorted(amounts)}
    in_scope = [period for period in stated if scope.covers(period.first, period.last)]
    begun = _periods_begun(replay, length)
    not_begun = with_service_to_come(replay, in_scope) - begun
    to_compare = {period: stated[period] for period in in_scope if period not in not_begun}
    compared = compare_periods(replay, history, measurements, to_compare)
    differing = [comparison for comparison in compared if comparison.difference]
    left_out = [
        period for period in begun - stated.keys() if scope.covers(period.first, period.last)
    ]

    warnings = list(_warnings(replay, compared, scope))
    if not_begun:
        warnings.append(
            f"{_counted_periods(not_begun)} of the statement hadn't begun by the as-at, and so "
            f"can't be compared yet: {_listed(not_begun)}."
        )
    if left_out:
        warnings.append(
            f"The statement leaves out {_counted_periods(left_out)} of the service, which ncess "
            f"therefore didn't compare: {_listed(left_out)}."
        )
    summary = {
        **_money_summary(compared),
        "by": length,
        "from": compared[0].period.first if compared else None,
        "to": compared[-1].period.last if compared else None,
        "agreed": len(compared) - len(differing),
        "differences": len(differing),
        "left_out": _runs(left_out),
        "not_begun": _runs(not_begun),
    }
    rows = [_row(comparison, replay, history) for comparison in differing]
    display = Display(reshape=_rows_for_people, captions=_CAPTIONS)
    return exact_report(summary, DifferingPeriod._fields, rows, display=display, warnings=warnings)


def _row(comparison: ComparedPeriod, replay: Replay, history: History) -> DifferingPeriod:
    """Return the row for a period that differs."""
    explained_by = named_explanations(comparison, history)
    return DifferingPeriod(
        period=comparison.period.name,
        ours=comparison.ours.total,
        theirs=comparison.theirs,
        difference=comparison.difference,
        explained_by=explained_by,
        final=comparison.final,
        detail=" ".join(explanations_in_words(explained_by, comparison.final)),
        clause=replay.contract.form.clauses[Topic.PAYMENT],
        events=comparison.ours.events or replay.term.events,
    )


def _money_summary(compared: Sequence[ComparedPeriod]) -> dict[str, object]:
    """Return the totals of the periods that were compared. With none, they aren't known."""
    if not compared:
        return dict.fromkeys(("ours", "theirs", "difference", "unexplained", "final"))
    unexplained = [comparison for comparison in compared if not comparison.explanations]
    return {
        "ours": sum((comparison.ours.total for comparison in compared), NO_MONEY),
        "theirs": sum((comparison.theirs for comparison in compared), NO_MONEY),
        "difference": sum((comparison.difference for comparison in compared), NO_MONEY),
        "unexplained": sum((comparison.difference for comparison in unexplained), NO_MONEY),
        "final": all(comparison.final for comparison in compared),
    }


def _periods_begun(replay: Replay, length: PeriodLength) -> set[StatementPeriod]:
    """Return the periods of this length that have had some service."""
    first_days = {period_start(replay.contract, day.first, length) for day in replay.payments}
    return {StatementPeriod.starting(first, length) for first in first_days}


def _warnings(replay: Replay, compared: Sequence[ComparedPeriod], scope: Scope) -> Iterator[str]:
    """Yield what a reader should know of the periods that were compared."""
    if not compared:
        yield "Nothing was compared: the statement has no period that was asked for and has begun."
        return
    our_total = total([comparison.ours for comparison in compared])
    if not our_total.final:
        yield describe_not_final(our_total, "Our total")
    for comparison in compared:
        if comparison.is_running:
            yield (
                f"The {comparison.period.length} {comparison.period.name} hadn't ended by the "
                "as-at, so ours is only what it had earned so far, and isn't final."
            )

    term, market = replay.term, replay.contract.market
    service = Scope(
        market.trading_day(term.starts_at) if term.starts_at else date.max,
        market.trading_day(term.ends_at - TICK),
    )
    outside = [
        comparison.period
        for comparison in compared
        if comparison.difference
        and not service.covers(comparison.period.first, comparison.period.last)
    ]
    if outside:
        yield (
            f"The statement has money for {_counted_periods(outside)} in which our record has no "
            f"service: {_listed(outside)}. Check the dates, and that the service has started."
        )
    first, last = compared[0].period.first, compared[-1].period.last
    if not (scope.covers(first) and scope.covers(last)):
        yield (
            f"A {compared[0].period.length} can only be compared whole, so the figures run from "
            f"{long_date(first)} to {long_date(last)}."
        )


def _counted_periods(periods: Collection[StatementPeriod]) -> str:
    """Count some periods of one length, as in "3 months"."""
    return counted(len(periods), min(periods).length)


def _listed(periods: Collection[StatementPeriod]) -> str:
    """Name some periods for a sentence: each one if they are few, and otherwise in runs."""
    if len(periods) <= _MOST_NAMED:
        return ", ".join(str(period.name) for period in sorted(periods))
    return name_a_few(_runs(periods), _MOST_NAMED)


def _runs(periods: Collection[StatementPeriod]) -> list[str]:
    """Name each run of consecutive periods, as in "2025-10 to 2025-12"."""
    runs: list[list[StatementPeriod]] = []
    for period in sorted(periods):
        if runs and runs[-1][-1].last + DAY == period.first:
            runs[-1].append(period)
        else:
            runs.append([period])
    return [" to ".join(distinct([str(run[0].name), str(run[-1].name)])) for run in runs]


def _rows_for_people(rows: Sequence[Row]) -> Iterator[Row]:
    """Yield the rows as a table or a page shows them, with the explanations in words."""
    for row in rows:
        figures = {column: row[column] for column in ("period", "ours", "theirs", "difference")}
        sentences = explanations_in_words(row["explained_by"], row["final"])
        yield {**figures, "explained_by": Lines(sentences)}
