"""Reports of rights and duties: conditions, the MSQ, termination, deadlines and findings."""

from collections import Counter
from collections.abc import Sequence
from datetime import date, datetime
from fractions import Fraction
from typing import Any, NamedTuple, get_args

from ncess.reports.scope import Scope
from ncess.reports.sheet import exact_report, noting
from ncess.results import Report
from ncess_domain.calendar import DAY, NEVER, TICK, last_moment
from ncess_domain.events.base import Event
from ncess_domain.events.quantity import MSQIncreased, MSQReduced, MSQVaried
from ncess_domain.forms.codes import Caveat, Clock, Ground
from projections.clocks import Deadline, DeadlineState
from projections.contract.analyses.decisions import Decision
from projections.contract.analyses.decisions import decisions as judged
from projections.contract.analyses.ground_doubts import GroundDoubts, unproven
from projections.contract.doubts.caveats import caveats_of
from projections.contract.replay import Replay
from projections.contract.term.conditions import ConditionState
from projections.contract.termination.grounds import ClosedBy, Standing, kinds_of
from projections.duties import Pending
from projections.flagging import Finding
from projections.replays import AnyReplay, findings_of, pending_of

_CLOCKS_TO_COME = (
    "It lists the clocks that have started. Others, such as a later month's invoice, join them as "
    "time passes."
)
_CHANGES: dict[type[Event], str] = {
    MSQReduced: "reduction",
    MSQIncreased: "increase",
    MSQVaried: "variation",
}


class ConditionRow(NamedTuple):
    condition: str
    due: date
    state: ConditionState
    met_on: date | None
    late: bool
    clause: str
    events: Sequence[str]


class TerminationRow(NamedTuple):
    ground: Ground
    subject: str | None
    opened: date
    closed: date | None
    closed_by: ClosedBy | None
    standing: Standing
    answered_by: str | None
    short_window: bool | None
    clause: str
    events: Sequence[str]
    after_waiver: str | None
    caveats: Sequence[Caveat]


class QuantityRow(NamedTuple):
    from_: datetime
    msq_mw: Fraction
    change: str
    in_effect: bool
    clause: str
    events: Sequence[str]


def conditions(replay: Replay, scope: Scope) -> Report:
    contract = replay.contract
    found = [each for each in replay.conditions if scope.covers(each.due)]
    rows = []
    for each in found:
        clause = (
            contract.clause_of(each.met) if each.met else contract.form.clauses[Clock.CONDITION]
        )
        rows.append(
            ConditionRow(
                each.name, each.due, each.state, each.met_on, each.late, clause, each.events
            )
        )
    summary = {
        "conditions": len(found),
        "met": sum(each.met is not None for each in found),
        "late": sum(each.late for each in found),
        "final_cp_date": contract.terms.final_cp_date and contract.dates.last.final_cp_date,
    }
    return exact_report(summary, ConditionRow._fields, rows)


def msq(replay: Replay, scope: Scope) -> Report:
    contract, as_at, rows = replay.contract, replay.view.as_at, []
    ends = [*contract.msq.changes_at, NEVER]
    for (start, mw, entry), end in zip(contract.msq, ends, strict=True):
        if scope.covers(start, max(start, end - TICK)):
            change, clause = _CHANGES.get(type(entry.event), "original"), contract.clause_of(entry)
            rows.append(QuantityRow(start, mw, change, start <= as_at, clause, [entry.name]))
    moment = min(as_at, last_moment(scope.last or replay.view.today))
    summary = {
        "original_mw": next(iter(contract.msq)).value,
        "msq_mw": contract.msq.at(moment),
    }
    return exact_report(summary, QuantityRow._fields, rows)


def termination(replay: Replay, scope: Scope) -> Report:
    """The summary is for today or the contract's last day; or for `--to`, with hindsight."""
    grounds, today = replay.termination, replay.view.today
    day = min(grounds.last_day, scope.last or today)
    window, is_latest = grounds.window_on(day), day == grounds.last_day
    holding = grounds.usable if is_latest else grounds.usable_on(day)
    surviving = grounds.surviving if is_latest else grounds.surviving_on(day)
    summary = {
        "day": day,
        "eligible": bool(holding),
        "window_intervals": window.intervals if window else 0,
        "window_unavailable": window.unavailable if window else 0,
        "intervals_to_spare": window.to_spare if window else None,
        "short_window": window.short if window else None,
        "window_availability_pct": window.availability_pct if window else None,
        "intervals_over": window.over if window else None,
        "surviving_grounds": kinds_of(surviving),
    }
    ground_doubts = GroundDoubts(replay)
    shown = [
        each
        for each in grounds.occurrences
        if scope.covers(each.opened, max(each.opened, each.closed - DAY) if each.closed else today)
    ]
    rows, notices = [], []
    for each in shown:
        doubts = ground_doubts.of(each)
        fields: dict[str, Any] = each._asdict() | {"standing": each.worded_standing}
        rows.append(TerminationRow(**fields, caveats=caveats_of(doubts)))
        if doubts:
            notices.append(
                f"{each.title.words.capitalize()} from {each.opened}: {unproven(doubts)}"
            )
    return exact_report(summary, TerminationRow._fields, rows, notices=notices)


def deadlines(replay: AnyReplay, scope: Scope) -> Report:
    rows = [each for each in replay.deadlines if scope.covers(each.due)]
    states = Counter(each.state for each in rows)
    summary = {state: states[state] for state in get_args(DeadlineState)}
    report = exact_report(summary, Deadline._fields, [(each.title, *each[1:]) for each in rows])
    asked = scope.last or scope.first
    return noting(report, [_CLOCKS_TO_COME]) if asked and asked > replay.view.today else report


def pending(replay: AnyReplay, scope: Scope) -> Report:
    rows = [(each.title, *each[1:]) for each in pending_of(replay) if scope.covers(each.since)]
    return exact_report({"pending": len(rows)}, Pending._fields, rows)


def findings(replay: AnyReplay, scope: Scope) -> Report:
    rows = [each for each in findings_of(replay) if scope.covers(each.at)]
    return exact_report({"findings": len(rows)}, Finding._fields, rows)


def decisions(replay: Replay, scope: Scope) -> Report:
    rows = [each for each in judged(replay) if scope.covers(each.at)]
    summary = {
        "decisions": len(rows),
        "without_ground_then": sum(each.held_then is False for each in rows),
        "without_ground_with_hindsight": sum(each.holds_with_hindsight is False for each in rows),
    }
    return exact_report(summary, Decision._fields, rows)
