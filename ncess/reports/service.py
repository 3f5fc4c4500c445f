"""Reports of the service: availability, baselines, delivery, tests and meter coverage."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from fractions import Fraction
from typing import NamedTuple

from ncess.reports.scope import Scope
from ncess.reports.sheet import exact_report
from ncess.results import Report
from ncess_domain.forms.codes import Cause, Topic
from ncess_domain.history.view import distinct
from projections.contract.analyses.shortages import Shortage, shortages
from projections.contract.availability.ledger import IntervalState
from projections.contract.availability.service_tests import TestOrRight
from projections.contract.delivery.measurement import Delivery, DeliveryOutcome
from projections.contract.replay import Replay
from projections.contract.term.intervals import published_windows
from projections.portfolio.energy import delivered_mwh


class LedgerRow(NamedTuple):
    start: datetime
    end: datetime
    state: IntervalState
    causes: Sequence[Cause]
    msq_mw: Fraction
    clause: str
    events: Sequence[str]


class BaselineRow(NamedTuple):
    activation: str
    start: datetime
    method: str
    measured: bool
    selected_days: Sequence[date]
    passed_over: Sequence[str]
    adjustment_mwh: Fraction | None
    capped: bool | None
    rrmse_pct: Fraction | None
    clause: str
    events: Sequence[str]


class DeliveryRow(NamedTuple):
    activation: str
    start: datetime
    required_mw: Fraction
    baseline_mwh: Fraction | None
    metered_mwh: Fraction | None
    delivered_mw: Fraction | None
    outcome: DeliveryOutcome
    estimated: bool | None
    clause: str
    events: Sequence[str]
    at_own_cost: bool  # a demonstration or a test that isn't paid, and isn't in `delivered_mwh`


def availability(replay: Replay, scope: Scope) -> Report:
    ledger = replay.ledger
    positions = ledger.intervals.between(scope.first, scope.last)
    tally = ledger.tally(positions)
    owed_mwh, unavailable_mwh = _megawatt_hours(replay, positions)
    summary = {
        **tally._asdict(),
        "availability_pct": tally.availability_pct,
        "owed_mwh": owed_mwh,
        "unavailable_mwh": unavailable_mwh,
    }
    return exact_report(summary, LedgerRow._fields, ledger_rows(replay, positions))


def _megawatt_hours(replay: Replay, positions: range) -> tuple[Fraction, Fraction]:
    """Return the MW-hours that some intervals owed, and those of the unavailable ones."""
    ledger, quantity = replay.ledger, replay.contract.service_quantity
    hours = Fraction(replay.contract.form.ledger_minutes, 60)
    owed = unavailable = Fraction(0)
    for _, piece in ledger.intervals.pieces(quantity.changes_at):
        if asked := range(max(piece.start, positions.start), min(piece.stop, positions.stop)):
            mwh, tally = (
                hours * quantity.at(ledger.intervals.start(asked.start)),
                ledger.tally(asked),
            )
            owed += mwh * tally.intervals
            unavailable += mwh * tally.unavailable
    return owed, unavailable


def ledger_rows(replay: Replay, positions: range) -> Iterator[LedgerRow]:
    contract, intervals = replay.contract, replay.ledger.intervals
    windows, measured = published_windows(contract), _measured_by(replay, positions)
    for run in replay.ledger.runs(positions):
        clause = ", ".join(dict.fromkeys(contract.form.clauses[key] for key in run.cites))
        for position in run.positions:
            start = intervals.start(position)
            _, mw, set_by = contract.service_quantity.step_at(start)
            # With nothing against it, an interval rests on the events that made it owed.
            owed = (entry.name for entry in (set_by, windows.get(start.date())) if entry)
            events = run.events or (*owed,)
            if position in measured and run.causes in ((), (Cause.UNDER_DELIVERY,)):
                events = distinct([*run.events, *measured[position]])
            end = start + intervals.length
            yield LedgerRow(start, end, run.state, run.causes, mw, clause, events)


def _measured_by(replay: Replay, positions: range) -> dict[int, list[str]]:
    """Each activated interval among these, with the notices and readings that decide it."""
    found: dict[int, list[str]] = {}
    for each in replay.deliveries.values():
        activation = each.activation
        if not activation.is_demonstration:
            for position in replay.ledger.intervals.touching(activation.start, activation.end):
                if position in positions:
                    found.setdefault(position, []).extend(each.events)
    return found


def _begun(replay: Replay, scope: Scope) -> list[Delivery]:
    trading_day = replay.contract.market.trading_day
    return [d for d in replay.deliveries.values() if scope.covers(trading_day(d.activation.start))]


def signed(replay: Replay, mwh: Fraction | None) -> Fraction | None:
    """A quantity with the sign that the form shows it in."""
    return None if mwh is None else replay.contract.form.shown_sign * mwh


def baselines(replay: Replay, scope: Scope) -> Report:
    rows, flagged = [], 0
    found = _begun(replay, scope)
    for baseline in (each.baseline for each in found):
        adjustment = baseline.adjustment if baseline.values else None
        accuracy = baseline.accuracy if baseline.values else None
        flagged += bool(accuracy and accuracy.flagged)
        rows.append(
            BaselineRow(
                baseline.activation.name,
                baseline.activation.start,
                baseline.method,
                baseline.values is not None,
                baseline.selected_days,
                [f"{c.day} ({c.why})" for c in reversed(baseline.considered) if not c.selected],
                signed(replay, adjustment.mwh if adjustment else None),
                adjustment.mwh != adjustment.uncapped if adjustment else None,
                accuracy.rrmse_pct if accuracy else None,
                replay.contract.form.clauses[Topic.BASELINE],
                baseline.events(),
            )
        )
    unmeasured = sum(each.baseline.values is None for each in found)
    summary = {"activations": len(rows), "unmeasured": unmeasured, "flagged": flagged}
    return exact_report(summary, BaselineRow._fields, rows)


def delivery(replay: Replay, scope: Scope) -> Report:
    contract = replay.contract
    found = [
        (delivery, each)
        for delivery in replay.deliveries.values()
        for each in delivery.intervals
        if scope.covers(contract.market.trading_day(each.start))
    ]
    rows = [
        DeliveryRow(
            delivery.activation.name,
            each.start,
            each.required_mw,
            signed(replay, each.baseline_mwh),
            signed(replay, each.metered_mwh),
            each.delivered_mw,
            each.outcome,
            each.estimated,
            contract.form.clauses[Topic.DELIVERY],
            delivery.events,
            delivery.at_own_cost,
        )
        for delivery, each in found
    ]
    measured = [each.delivered_mw for _, each in found if each.delivered_mw is not None]
    summary = {
        "intervals": len(found),
        "unmeasured": len(found) - len(measured),
        "under_delivered": sum(each.outcome == "under-delivery" for _, each in found),
        "delivered_mwh": delivered_mwh(found, contract.metered_minutes),
    }
    return exact_report(summary, DeliveryRow._fields, rows)


def tests(replay: Replay, scope: Scope) -> Report:
    rows = [each for each in replay.tests.rows() if scope.covers(each.start)]
    held = [each for each in rows if each.test]
    results = Counter[str | None](test.determined for test in held)
    summary = {
        "tests": len(held),
        "rights_to_test": len(rows) - len(held),
        "differences": sum(
            {each.indicated, each.determined} == {"passed", "failed"} for each in held
        ),
        **{result: results[result] for result in ("passed", "failed", "invalid")},
        "undetermined": results[None],
    }
    return exact_report(summary, TestOrRight._fields, rows)


def coverage(replay: Replay, scope: Scope) -> Report:
    rows = [*shortages(replay, scope.first, scope.last)]
    waiting = [each.activation.name for each in _begun(replay, scope) if any(each.unmeasured())]
    summary = {
        "points": len(replay.contract.points_ever),
        "missing_intervals": sum(each.intervals for each in rows if each.state != "estimated"),
        "estimated_intervals": sum(each.intervals for each in rows if each.state == "estimated"),
        "waiting_activations": waiting,
    }
    return exact_report(summary, Shortage._fields, rows)
