"""Compares a statement's amounts with ours, period by period, and explains those that differ.

A statement is somebody else's amount, without GST, for each of some months, weeks or Trading Days.
An *explanation* is a single change that would bring our amount to theirs, to within the *margin* of
a cent for each day of the period. It must itself move the period's money, or else every event would
explain a difference that is only rounding.

A `Replay` holds all that is worked out from our record. An interpretation is a place where the
contract can be read in several ways, and a `Choice` is one of those ways.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import Literal, NamedTuple, Self

from ncess_domain.calendar import DAY, TICK, add_months, days_between
from ncess_domain.exact import NO_MONEY
from ncess_domain.forms.interpretations import Choice
from ncess_domain.history.records import History
from ncess_domain.history.view import replay_order
from projections.contract.delivery.reuse import Measurements
from projections.contract.payments.earnings import Payment, PeriodLength, gst_on, total
from projections.contract.replay import Replay
from projections.contract.term.intervals import service_period
from projections.statement.changes import RecordChange, record_changes
from projections.statement.trials import Moves, Trials

MARGIN_FOR_A_DAY = Decimal("0.01")


class PeriodExplanation(NamedTuple):
    """An explanation is a change that would make one period agree."""

    change: RecordChange | Choice | Literal["gst", "rounding"]
    # How many periods agree now, but wouldn't then. With any, it is an unlikely explanation.
    upset_count: int = 0


class StatementPeriod(NamedTuple):
    """A statement's period is a whole month, week or Trading Day."""

    first: date
    last: date
    length: PeriodLength

    @classmethod
    def starting(cls, first: date, length: PeriodLength) -> Self:
        """Return the period of this length whose first day is `first`."""
        if length == "month":
            return cls(first, add_months(first, 1) - DAY, length)
        return cls(first, first + 6 * DAY if length == "week" else first, length)

    @property
    def name(self) -> str | date:
        """Return what a report calls the period: a month as "2026-01", or else its first day."""
        return f"{self.first:%Y-%m}" if self.length == "month" else self.first

    @property
    def days(self) -> list[date]:
        """Return each day of the period."""
        return list(days_between(self.first, self.last + DAY))


class ComparedPeriod(NamedTuple):
    """This holds both amounts for one period, and what would explain any difference."""

    period: StatementPeriod
    ours: Payment
    theirs: Decimal
    is_running: bool  # it has service still to come, so ours is only what it has earned so far
    explanations: Sequence[PeriodExplanation] = ()

    @property
    def final(self) -> bool:
        """Say whether our amount can be relied on: the period is over, and nothing is in doubt."""
        return self.ours.final and not self.is_running

    @property
    def difference(self) -> Decimal:
        """Return their amount less ours."""
        return self.theirs - self.ours.total

    def would_agree(self, move: Decimal) -> bool:
        """Say whether our amount would be within the margin of theirs, if it moved this far."""
        day_count = (self.period.last - self.period.first).days + 1
        return abs(self.difference - move) <= day_count * MARGIN_FOR_A_DAY


def with_service_to_come(
    replay: Replay, periods: Collection[StatementPeriod]
) -> set[StatementPeriod]:
    """Return those of the periods that have some service after the as-at.

    A day whose service is over counts as ended, though its Trading Day may run on to 08:00.
    """
    contract, term = replay.contract, replay.term
    # An interval that began less than its length before the cutoff is still running.
    running_from = replay.view.ended_by - replay.ledger.intervals.length + timedelta(seconds=1)
    to_come = service_period(contract, running_from, term.ends_at)
    if not len(to_come):
        return set()
    first_day, last_day = to_come.days[0], contract.market.trading_day(term.ends_at - TICK)
    return {period for period in periods if first_day <= period.last and period.first <= last_day}


def compare_periods(
    replay: Replay,
    history: History,
    measurements: Measurements,
    their_amounts: Mapping[StatementPeriod, Decimal],
) -> list[ComparedPeriod]:
    """Compare each of these periods, in order, and explain each that differs.

    `history` is the record that was replayed, and `measurements` is the replay's cache.
    """
    payments = {payment.first: payment for payment in replay.payments}
    running = with_service_to_come(replay, their_amounts)
    compared = [
        ComparedPeriod(
            period,
            ours=total([payments[day] for day in period.days if day in payments]),
            theirs=amount,
            is_running=period in running,
        )
        for period, amount in sorted(their_amounts.items())
    ]
    explanations = defaultdict(list)
    for period, explanation in _explanations(replay, history, measurements, compared):
        explanations[period].append(explanation)
    return [
        comparison._replace(explanations=_without_idle_revisions(explanations[comparison.period]))
        for comparison in compared
    ]


def _explanations(
    replay: Replay, history: History, measurements: Measurements, compared: Sequence[ComparedPeriod]
) -> Iterator[tuple[StatementPeriod, PeriodExplanation]]:
    """Yield each explanation with its period: events first, then choices, GST and rounding."""
    by_period = {comparison.period: comparison for comparison in compared}
    period_of = {day: period for period in by_period for day in period.days}
    differing = {day for day, period in period_of.items() if by_period[period].difference}
    if not differing:
        return
    trials = Trials(replay, measurements, period_of.keys())
    pays_for_service = any(comparison.theirs for comparison in compared)
    for change, moves in _changes_tried(replay, history, trials, differing, pays_for_service):
        period_moves: dict[StatementPeriod, Decimal] = defaultdict(lambda: NO_MONEY)
        for day, move in moves.items():
            period_moves[period_of[day]] += move
        explained = []
        upset_count = 0
        for period, move in period_moves.items():
            comparison = by_period[period]
            if not comparison.would_agree(move):
                upset_count += comparison.would_agree(NO_MONEY)
            elif move and comparison.difference:
                explained.append(period)
        for period in explained:
            yield period, PeriodExplanation(change, upset_count)

    for comparison in compared:
        gst = gst_on(comparison.ours.total)
        if comparison.difference and gst and comparison.would_agree(gst):
            yield comparison.period, PeriodExplanation("gst")
        if comparison.difference and comparison.would_agree(NO_MONEY):
            yield comparison.period, PeriodExplanation("rounding")


def _changes_tried(
    replay: Replay,
    history: History,
    trials: Trials,
    differing: Collection[date],
    pays_for_service: bool,
) -> Iterator[tuple[RecordChange | Choice, Moves]]:
    """Yield each change to an event, and then each other choice, with what it would move.

    A statement that pays for any service shows that its author knows the service started. Were that
    ignored, the lack of a condition's satisfaction would explain every period that it leaves at $0.
    """
    contract = replay.contract
    outcomes = trials.outcomes(record_changes(contract, history), differing)
    for outcome in sorted(outcomes, key=lambda outcome: _order_of(outcome.change)):
        if not (outcome.prevents_service and pays_for_service):
            yield outcome.change, outcome.moves
    for interpretation, choice_in_use in contract.choices.items():
        for code, choice in contract.form.choices[interpretation].items():
            if choice is not choice_in_use:
                yield choice, trials.assuming(interpretation, code)


def _order_of(change: RecordChange) -> tuple[object, ...]:
    """Return a key that sorts changes by their event, however they happened to be tried."""
    return replay_order(change.subject), change.subject.version, change.how, len(change.removed)


def _without_idle_revisions(explanations: Sequence[PeriodExplanation]) -> list[PeriodExplanation]:
    """Drop a meter revision that explains a period only because a later one goes with it."""
    revisions = [
        change
        for change, _upset_count in explanations
        if isinstance(change, RecordChange) and change.how == "unrevised"
    ]
    names = {revision.subject.name for revision in revisions}
    idle = [revision for revision in revisions if not names.isdisjoint(revision.also_removed)]
    return [explanation for explanation in explanations if explanation.change not in idle]
