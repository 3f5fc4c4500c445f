"""Lays out the reports of rights and duties, such as `conditions`, `termination` and `deadlines`.

AEMO, the market operator, pays a provider to keep some MW available: the Maximum Service Quantity
(MSQ). Service starts once the Conditions Precedent, the tasks due beforehand, are met.

A ground is a reason for which AEMO may terminate the contract. It "holds" from the day it opens
until the day it closes, and each such run of days is an `Occurrence`. For example, one ground holds
while the service was unavailable in too many intervals of a rolling window of days.

Each report takes a replay, which holds those figures as at one moment (the "as-at"), and a `Scope`,
which gives the days wanted. "Today" is the day of the as-at. A report that takes `AnyReplay` serves
facilities (plants paid for their capacity) as well as contracts. Every row cites the clause of the
contract that applies, and names the events that the row rests on.

`exact_report` makes a report from a summary, column names and rows. Its `notices` are sentences
that are printed with it. A contract's form is its standard text, and has the clause numbers.
"""

from collections import Counter
from collections.abc import Sequence
from datetime import date, datetime
from fractions import Fraction
from typing import Any, NamedTuple, get_args

from ncess.reports.exact_values import exact_report
from ncess.reports.scope import Scope
from ncess.results import Report
from ncess_domain.calendar import DAY, TICK, last_moment
from ncess_domain.codes import Caveat, Clock, Ground
from ncess_domain.contract.aggregate import Contract
from projections.clocks import Deadline, DeadlineState
from projections.contract.analyses.decisions import Decision
from projections.contract.analyses.decisions import decisions as judge_decisions
from projections.contract.analyses.ground_doubts import GroundDoubts, unproven_in_words
from projections.contract.doubts.caveats import caveats_of
from projections.contract.replay import Replay
from projections.contract.term.conditions import Condition, ConditionState
from projections.contract.termination.grounds import ClosedBy, Occurrence, Standing, grounds_of
from projections.duties import PendingDuty
from projections.flagging import Finding
from projections.replays import AnyReplay, findings_of, pending_of

# A "clock" is the time allowed for a duty, which runs until its deadline.
_CLOCKS_TO_COME = (
    "It lists the clocks that have started. Others, such as a later month's invoice, join them as "
    "time passes."
)


class ConditionRow(NamedTuple):
    """Holds one Condition Precedent, and whether it was met in time."""

    condition: str
    due: date
    state: ConditionState
    met_on: date | None
    late: bool  # overdue, or satisfied after its due date and never waived
    clause: str
    events: Sequence[str]


class TerminationRow(NamedTuple):
    """Holds one unbroken run of days on which a ground held."""

    ground: Ground
    subject: str | None  # the condition or the breach that it concerns, if any
    opened: date
    closed: date | None  # the first day on which it didn't hold; None while it holds
    closed_by: ClosedBy | None  # what made it stop holding
    standing: Standing  # whether AEMO may still rely on it
    answered_by: str | None  # a reduction of the MSQ that AEMO chose in place of termination
    short_window: bool | None  # whether the window reached back before the start of service
    clause: str
    events: Sequence[str]
    after_waiver: str | None  # if AEMO waived this ground and it arose again, the waiver's name
    caveats: Sequence[Caveat]  # reasons to doubt the record behind it


class QuantityRow(NamedTuple):
    """Holds one step of the MSQ: a value that applies from some time until the next step."""

    from_: datetime
    msq_mw: Fraction
    change: str  # original, reduction, increase or variation
    in_effect: bool  # False for a change that is notified but still to come
    clause: str
    events: Sequence[str]


def conditions(replay: Replay, scope: Scope) -> Report:
    """Report each Condition Precedent that is due in the scope, and whether it was met in time."""
    contract = replay.contract
    in_scope = [condition for condition in replay.conditions if scope.covers(condition.due)]
    rows = [_condition_row(contract, condition) for condition in in_scope]
    # `final_cp_date` is the day by which all conditions must be met. If the signed terms set no
    # such day, `current_dates` holds only a stand-in for it, which mustn't be reported.
    current_dates = contract.dates.last  # after any amendments
    final_cp_date = current_dates.final_cp_date if contract.terms.final_cp_date else None
    summary = {
        "conditions": len(in_scope),
        "met": sum(condition.met is not None for condition in in_scope),
        "late": sum(condition.late for condition in in_scope),
        "final_cp_date": final_cp_date,
    }
    return exact_report(summary, ConditionRow._fields, rows)


def _condition_row(contract: Contract, condition: Condition) -> ConditionRow:
    """Return a condition's row. It cites the event that met it, or else the duty to meet it."""
    if satisfaction_or_waiver := condition.met:
        clause = contract.clause_of(satisfaction_or_waiver)
    else:
        clause = contract.form.clauses[Clock.CONDITION]
    return ConditionRow(
        condition=condition.name,
        due=condition.due,
        state=condition.state,
        met_on=condition.met_on,
        late=condition.late,
        clause=clause,
        events=condition.events,
    )


def msq(replay: Replay, scope: Scope) -> Report:
    """Report each step of the MSQ that holds on any day in the scope.

    The summary is for the scope's last day, or for the as-at if that is earlier.
    """
    rows = [
        QuantityRow(
            from_=step.start,
            msq_mw=step.mw,
            change=step.cause,
            in_effect=step.in_effect,
            clause=step.clause,
            events=[step.set_by.name],
        )
        for step in replay.msq
        # A step's end is excluded, so its last moment is one TICK (a microsecond) earlier.
        # The `max` keeps a step of no length from ending before it starts.
        if scope.covers(step.start, max(step.start, step.end - TICK))
    ]
    moment = min(replay.view.as_at, last_moment(scope.last or replay.view.today))
    summary = {"original_mw": replay.msq[0].mw, "msq_mw": replay.contract.msq.at(moment)}
    return exact_report(summary, QuantityRow._fields, rows)


def termination(replay: Replay, scope: Scope) -> Report:
    """Report each time that a ground held in the scope, with a notice for any that is in doubt."""
    ground_doubts = GroundDoubts(replay)
    rows, notices = [], []
    for occurrence in replay.termination.occurrences:
        if not scope.covers(occurrence.opened, _last_day_held(occurrence, replay.view.today)):
            continue
        doubts = ground_doubts.of(occurrence)  # weaknesses in the evidence that the ground held
        # A row has the occurrence's own fields. `worded_standing` is the same code as `standing`,
        # but carries fuller words for people, such as "answered by CUT-1".
        fields: dict[str, Any] = occurrence._asdict() | {"standing": occurrence.worded_standing}
        rows.append(TerminationRow(**fields, caveats=caveats_of(doubts)))
        if doubts:
            title = occurrence.title.words.capitalize()  # the ground's name and its subject
            notices.append(f"{title} from {occurrence.opened}: {unproven_in_words(doubts)}")
    summary = _termination_summary(replay, scope)
    return exact_report(summary, TerminationRow._fields, rows, notices=notices)


def _last_day_held(occurrence: Occurrence, today: date) -> date:
    """Return the last day on which a ground held, which is today if it still holds.

    A ground that closed on the day that it opened counts as having held on that day.
    """
    if occurrence.closed:
        return max(occurrence.opened, occurrence.closed - DAY)
    return today


def _termination_summary(replay: Replay, scope: Scope) -> dict[str, object]:
    """Say whether AEMO may terminate, and how the rolling window stands, on one day.

    The day is the earliest of today, the contract's last day and the scope's last day. An earlier
    day is judged with hindsight, on all that is known at the as-at.
    """
    grounds = replay.termination
    day = min(grounds.last_day, scope.last or replay.view.today)
    # A "surviving" ground has stopped holding, but AEMO has neither waived it nor reduced the MSQ
    # because of it. AEMO may terminate on a "usable" ground: one that holds, or, under some
    # interpretations of the contract, one that survives.
    if day == grounds.last_day:  # today, or the contract's last day if it has ended
        usable, surviving = grounds.usable, grounds.surviving
    else:
        usable, surviving = grounds.usable_on(day), grounds.surviving_on(day)
    # The window tolerates a certain number of unavailable intervals. `to_spare` is how far it is
    # under that limit, and `over` is how far it is beyond. It is `short` if it reaches back before
    # the start of service. There is no window before service starts, or if the form tests none.
    window = grounds.window_on(day)
    return {
        "day": day,
        "eligible": bool(usable),
        "window_intervals": window.intervals if window else 0,
        "window_unavailable": window.unavailable if window else 0,
        "intervals_to_spare": window.to_spare if window else None,
        "short_window": window.short if window else None,
        "window_availability_pct": window.availability_pct if window else None,
        "intervals_over": window.over if window else None,
        "surviving_grounds": grounds_of(surviving),
    }


def deadlines(replay: AnyReplay, scope: Scope) -> Report:
    """Report who must do what by when.

    If the scope reaches past today, add a notice that more deadlines will arise by then.
    """
    in_scope = [deadline for deadline in replay.deadlines if scope.covers(deadline.due)]
    states = Counter(deadline.state for deadline in in_scope)
    summary = {state: states[state] for state in get_args(DeadlineState)}
    latest_day_asked = scope.last or scope.first
    looks_ahead = latest_day_asked is not None and latest_day_asked > replay.view.today
    notices = [_CLOCKS_TO_COME] if looks_ahead else []
    return exact_report(summary, Deadline._fields, map(_titled_row, in_scope), notices=notices)


def pending(replay: AnyReplay, scope: Scope) -> Report:
    """Report the duties that have no due date, and are still to be done."""
    rows = [_titled_row(duty) for duty in pending_of(replay) if scope.covers(duty.since)]
    return exact_report({"pending": len(rows)}, PendingDuty._fields, rows)


def _titled_row(duty: Deadline | PendingDuty) -> tuple[object, ...]:
    """Return the duty's fields as a row, with its readable title in the column `what`."""
    return tuple((duty._asdict() | {"what": duty.title}).values())


def findings(replay: AnyReplay, scope: Scope) -> Report:
    """Report what happened but shouldn't have, such as a notice that was given too late."""
    rows = [finding for finding in findings_of(replay) if scope.covers(finding.at)]
    return exact_report({"findings": len(rows)}, Finding._fields, rows)


def decisions(replay: Replay, scope: Scope) -> Report:
    """Report whether each of AEMO's decisions, such as a termination, was justified.

    Each is judged twice: on what was known when it was made, and with hindsight.
    """
    rows = [decision for decision in replay.once(judge_decisions) if scope.covers(decision.at)]
    # Each verdict says whether the decision's ground held. It is None if the meter readings can't
    # settle that, and such a decision isn't counted as lacking a ground.
    summary = {
        "decisions": len(rows),
        "without_ground_then": sum(row.held_then is False for row in rows),
        "without_ground_with_hindsight": sum(row.holds_with_hindsight is False for row in rows),
    }
    return exact_report(summary, Decision._fields, rows)
