"""Lays out the reports of a contract's service: availability, baselines, delivery, tests, coverage.

The provider must keep some MW, the Maximum Service Quantity (MSQ), available in set intervals. The
ledger holds the state of each such interval, and a "position" is an interval's index in it. An
activation is a call to deliver. Delivery is the meter's distance from a baseline, which estimates
what the meter would have shown without the call.

Each report takes a `Replay`, which holds those figures, and a `Scope`, which gives the days wanted.
Every row cites the clause of the contract, and names the events, that it rests on. `exact_report`
makes a report from a summary, the column names and the rows. A demonstration is a trial activation
that is held before the service starts.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from fractions import Fraction
from typing import NamedTuple

from ncess.reports.exact_values import exact_report
from ncess.reports.scope import Scope
from ncess.results import Report
from ncess_domain.codes import Cause, Topic
from ncess_domain.history.view import distinct
from projections.contract.analyses.meter_shortages import Shortage, shortages
from projections.contract.availability.ledger import IntervalState
from projections.contract.availability.service_tests import TestOrRight
from projections.contract.delivery.baselines import Baseline
from projections.contract.delivery.measurement import Delivery, DeliveryOutcome, MeasuredInterval
from projections.contract.replay import Replay
from projections.contract.term.intervals import published_windows
from projections.portfolio.energy import delivered_mwh


class LedgerRow(NamedTuple):
    """Holds one interval in which service was owed, for the report `availability`."""

    start: datetime
    end: datetime
    state: IntervalState
    causes: Sequence[Cause]  # why it was unavailable; empty if it wasn't
    msq_mw: Fraction
    clause: str
    events: Sequence[str]


class BaselineRow(NamedTuple):
    """Holds how one activation's baseline was worked out, for the report `baselines`."""

    activation: str
    start: datetime
    method: str
    measured: bool  # False while readings are missing, when the three figures below are None
    selected_days: Sequence[date]  # the ordinary days that the method looks back to
    passed_over: Sequence[str]  # each day that was not selected, with the reason
    adjustment_mwh: Fraction | None  # the shift that fits the average to the day of the call
    capped: bool | None  # whether the adjustment was cut to its limit
    rrmse_pct: Fraction | None  # relative root mean squared error: how inaccurate the baseline is
    clause: str
    events: Sequence[str]
    kept_days: Sequence[date]  # the selected days that are averaged: under most forms, all of them
    not_kept: Sequence[date]  # the other selected days, whose demand wasn't among the highest


class DeliveryRow(NamedTuple):
    """Holds one activated interval, for the report `delivery`. None stands for missing data."""

    activation: str
    start: datetime
    required_mw: Fraction
    baseline_mwh: Fraction | None
    metered_mwh: Fraction | None
    delivered_mw: Fraction | None
    outcome: DeliveryOutcome
    estimated: bool | None  # whether it rests on an estimated reading
    clause: str
    events: Sequence[str]
    at_own_cost: bool  # a demonstration or a test that isn't paid, and isn't in `delivered_mwh`


def availability(replay: Replay, scope: Scope) -> Report:
    """Report each interval in which service was owed, and why any was unavailable."""
    ledger = replay.ledger
    positions = ledger.intervals.between(scope.first, scope.last)
    tally = ledger.tally(positions)  # counts all, unavailable and provisional intervals
    owed_mwh, unavailable_mwh = _owed_and_unavailable_mwh(replay, positions)
    summary = {
        **tally._asdict(),
        "availability_pct": tally.availability_pct,
        "owed_mwh": owed_mwh,
        "unavailable_mwh": unavailable_mwh,
    }
    return exact_report(summary, LedgerRow._fields, ledger_rows(replay, positions))


def _owed_and_unavailable_mwh(replay: Replay, positions: range) -> tuple[Fraction, Fraction]:
    """Return the MW-hours that some intervals owed, and how many of those were unavailable."""
    ledger, quantity = replay.ledger, replay.contract.service_quantity
    hours = Fraction(replay.contract.form.ledger_minutes, 60)
    owed_mwh = unavailable_mwh = Fraction(0)
    # Split the ledger by day, and wherever the MW owed changes. Each piece is a range of positions
    # with constant MW, so its intervals need only be counted.
    for _, piece in ledger.intervals.pieces(quantity.changes_at):
        overlap = range(max(piece.start, positions.start), min(piece.stop, positions.stop))
        if overlap:
            interval_mwh = hours * quantity.at(ledger.intervals.start(overlap.start))
            tally = ledger.tally(overlap)
            owed_mwh += interval_mwh * tally.intervals
            unavailable_mwh += interval_mwh * tally.unavailable
    return owed_mwh, unavailable_mwh


def ledger_rows(replay: Replay, positions: range) -> Iterator[LedgerRow]:
    """Yield a row for each of these positions, naming the events that decided its state."""
    contract, intervals = replay.contract, replay.ledger.intervals
    window_notices = published_windows(contract)  # by day, any event that set that day's hours
    delivery_events = _delivery_events_by_position(replay, positions)
    for run in replay.ledger.runs(positions):  # consecutive intervals that are alike
        clause = ", ".join(distinct(contract.form.clauses[topic] for topic in run.cites))
        # Cite an activation's events only if delivery decided the state: that is, if nothing made
        # the run unavailable, or only under-delivery did.
        decided_by_delivery = run.causes in ((), (Cause.UNDER_DELIVERY,))
        for position in run.positions:
            start = intervals.start(position)
            quantity = contract.service_quantity.step_at(start)  # the MW, and the event that set it
            if decided_by_delivery and position in delivery_events:
                events: Sequence[str] = distinct([*run.events, *delivery_events[position]])
            elif run.events:
                events = run.events
            else:
                # No event affected this interval, so cite those that set its MW and its hours.
                owed_by = (quantity.entry, window_notices.get(start.date()))
                events = tuple(entry.name for entry in owed_by if entry)
            end = start + intervals.length
            yield LedgerRow(start, end, run.state, run.causes, quantity.value, clause, events)


def _delivery_events_by_position(replay: Replay, positions: range) -> dict[int, list[str]]:
    """Map each of `positions` that was activated to the names of its notices and meter imports."""
    events: dict[int, list[str]] = {}
    for measurement in replay.deliveries.values():
        activation = measurement.activation
        if activation.is_demonstration:  # held before service starts, so it decides no interval
            continue
        for position in replay.ledger.intervals.touching(activation.start, activation.end):
            if position in positions:
                events.setdefault(position, []).extend(measurement.events)
    return events


def deliveries_in_scope(replay: Replay, scope: Scope) -> list[Delivery]:
    """List the measurement of each activation that began on a Trading Day in the scope."""
    trading_day = replay.contract.market.trading_day
    return [
        measurement
        for measurement in replay.deliveries.values()
        if scope.covers(trading_day(measurement.activation.start))
    ]


def with_shown_sign(replay: Replay, mwh: Fraction | None) -> Fraction | None:
    """Give energy the sign that this form of contract shows. None stays None.

    Calculations count injection as positive, but some forms show withdrawal as positive.
    """
    return None if mwh is None else replay.contract.form.shown_sign * mwh


def baselines(replay: Replay, scope: Scope) -> Report:
    """Report each activation's baseline, and count those flagged as too inaccurate."""
    in_scope = [measurement.baseline for measurement in deliveries_in_scope(replay, scope)]
    rows = [_baseline_row(replay, baseline) for baseline in in_scope]
    # A baseline has no `values` while readings are missing, and its accuracy is then left out.
    accuracies = [baseline.accuracy for baseline in in_scope if baseline.values]
    summary = {
        "activations": len(rows),
        "unmeasured": sum(not row.measured for row in rows),
        "flagged": sum(accuracy.flagged for accuracy in accuracies if accuracy),
    }
    return exact_report(summary, BaselineRow._fields, rows)


def _baseline_row(replay: Replay, baseline: Baseline) -> BaselineRow:
    """Lay out one baseline. Its `values`, the MWh of each interval, are None if data is missing."""
    adjustment = baseline.adjustment if baseline.values else None
    accuracy = baseline.accuracy if baseline.values else None
    passed_over = [
        f"{candidate.day} ({candidate.why})"
        for candidate in reversed(baseline.considered)  # the days looked at, now oldest first
        if not candidate.selected
    ]
    return BaselineRow(
        activation=baseline.activation.name,
        start=baseline.activation.start,
        method=baseline.method_name,
        measured=baseline.values is not None,
        selected_days=baseline.selected_days,
        passed_over=passed_over,
        adjustment_mwh=with_shown_sign(replay, adjustment.mwh) if adjustment else None,
        capped=adjustment.mwh != adjustment.uncapped if adjustment else None,
        rrmse_pct=accuracy.rrmse_pct if accuracy else None,
        clause=replay.contract.form.clauses[Topic.BASELINE],
        events=baseline.events(),
        kept_days=baseline.kept_days,
        not_kept=sorted(ranked.day for ranked in baseline.days_by_demand if ranked.kept is False),
    )


def delivery(replay: Replay, scope: Scope) -> Report:
    """Report what was required and delivered in each activated interval that has ended."""
    contract = replay.contract
    activated: list[tuple[Delivery, MeasuredInterval]] = []
    for measurement in replay.deliveries.values():
        for interval in measurement.intervals:
            if scope.covers(contract.market.trading_day(interval.start)):
                activated.append((measurement, interval))
    rows = [
        DeliveryRow(
            activation=measurement.activation.name,
            start=interval.start,
            required_mw=interval.required_mw,
            baseline_mwh=with_shown_sign(replay, interval.baseline_mwh),
            metered_mwh=with_shown_sign(replay, interval.metered_mwh),
            delivered_mw=interval.delivered_mw,
            outcome=interval.outcome,
            estimated=interval.estimated,
            clause=contract.form.clauses[Topic.DELIVERY],
            events=measurement.events,
            at_own_cost=measurement.at_own_cost,
        )
        for measurement, interval in activated
    ]
    summary = {
        "intervals": len(rows),
        "unmeasured": sum(row.delivered_mw is None for row in rows),
        "under_delivered": sum(row.outcome == "under-delivery" for row in rows),
        "delivered_mwh": delivered_mwh(activated, contract.metered_minutes),
    }
    return exact_report(summary, DeliveryRow._fields, rows)


def tests(replay: Replay, scope: Scope) -> Report:
    """Report each test of the service, and each right of the market operator to require a test.

    Each test has two results: the one that the meter readings show (`indicated`), and the one that
    the operator decided (`determined`). A "difference" is a test where one is a pass and the other
    a failure. A row's `test` is the test's name, or None in the row of a right.
    """
    rows = [row for row in replay.tests.rows() if scope.covers(row.start)]
    tests_held = [row for row in rows if row.test]
    results = Counter[str | None](test.determined for test in tests_held)
    summary = {
        "tests": len(tests_held),
        "rights_to_test": len(rows) - len(tests_held),
        "differences": sum(
            {test.indicated, test.determined} == {"passed", "failed"} for test in tests_held
        ),
        **{result: results[result] for result in ("passed", "failed", "invalid")},
        "undetermined": results[None],
    }
    return exact_report(summary, TestOrRight._fields, rows)


def coverage(replay: Replay, scope: Scope) -> Report:
    """Report missing and estimated meter readings, and the activations that wait on readings."""
    # Each row is a run of days on which one metered point has missing or estimated readings.
    rows = list(shortages(replay, scope.first, scope.last))
    waiting = [
        measurement.activation.name
        for measurement in deliveries_in_scope(replay, scope)
        if any(measurement.unmeasured())  # some of its past intervals lack a reading or a baseline
    ]
    summary = {
        "points": len(replay.contract.points_ever),  # every site that the contract has had
        "missing_intervals": sum(row.intervals for row in rows if row.state != "estimated"),
        "estimated_intervals": sum(row.intervals for row in rows if row.state == "estimated"),
        "waiting_activations": waiting,
    }
    return exact_report(summary, Shortage._fields, rows)
