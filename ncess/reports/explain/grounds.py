"""A ground for termination: its rule, each time that it held, and the count behind it."""

from collections.abc import Iterator, Sequence
from datetime import date
from fractions import Fraction

from ncess.reports.explain.story import Explanation, during
from ncess_domain.calendar import DAY, last_moment, when
from ncess_domain.events.termination import RightWaived
from ncess_domain.exact import plain
from ncess_domain.forms.codes import Ground, Reduction, Topic
from ncess_domain.forms.interpretations import (
    ConditionAfterCut,
    EarlyWindow,
    LateOutageNotice,
    PassedGround,
)
from projections.contract.analyses.ground_doubts import GroundDoubts, unproven
from projections.contract.replay import Replay
from projections.contract.termination.grounds import Occurrence, Standing, kinds_of
from projections.contract.termination.rolling import Window

_STANDINGS = {
    Standing.OPEN: "AEMO may terminate.",
    Standing.WAIVED: "AEMO has waived it.",
    Standing.GONE: "It can't be relied on.",
    Standing.PASSED: "It wasn't waived, so it may still be relied on.",
    Standing.ENDED: "",
}


def explain(replay: Replay, ground: Ground) -> Explanation:
    contract, clause = replay.contract, replay.contract.form.clauses[ground]
    found = [each for each in replay.termination.occurrences if each.ground == ground]
    holds = any(each.ground is ground for each in replay.termination.usable)
    story = Explanation(subject="ground", ground=ground, eligible=holds, occurrences=len(found))
    story.say("Rule", _rule(replay, ground), clause, [contract.opening.name])
    if ground is Ground.AVAILABILITY:
        story.interpret(contract, EarlyWindow, clause)
    if ground in (Ground.AVAILABILITY, Ground.CONTINUOUS_OUTAGE):
        story.interpret(contract, LateOutageNotice, clause)
    if ground is Ground.CONDITION_MISSED and contract.reductions(Reduction.MISSED_CONDITION):
        story.interpret(contract, ConditionAfterCut, contract.form.clauses[Topic.REDUCTION])
    if PassedGround.interpretation in contract.choices and ground in kinds_of(
        replay.termination.surviving
    ):
        story.interpret(contract, PassedGround, contract.form.clauses[Topic.DELAY])
    ground_doubts = GroundDoubts(replay)
    for each in found:
        story.say("Opened", f"{each.opened}: {_why(replay, each)}", clause, each.events)
        if each.after_waiver:
            text = (
                f"The waiver {each.after_waiver} doesn't cover this. By {each.opened}, the "
                "intervals lost after its receipt were enough by themselves."
            )
            story.say("Arose again", text, contract.form.events[RightWaived], [each.after_waiver])
        if doubts := ground_doubts.of(each):
            story.say("Not proven", unproven(doubts), clause, [doubt.event for doubt in doubts])
        closed = f"{each.closed}, by {each.closed_by.words}." if each.closed_by else ""
        answer = f" The reduction {each.answered_by} answered it." if each.answered_by else ""
        text = (
            f"{closed}{answer}"
            if each.is_spent
            else f"{closed} {_STANDINGS[each.standing]}{answer}".strip()
        )
        story.say("Closed" if each.closed else "Still holds", text, clause, each.events)
    if not found:
        text = f"As at {when(replay.view.as_at)} it has never held."
        story.say("Answer", text, clause, [contract.opening.name])
    if ground is Ground.AVAILABILITY:
        columns = ("day", "window_from", "window_to", "intervals", "unavailable", "pct", "holds")
        story.table("The count", columns, _counts(replay, found))
    return story


def _rule(replay: Replay, ground: Ground) -> str:
    form = replay.contract.form
    days = form.allows.remedy_days
    remedy = f" within {days} Business Days, or a longer approved period" if days else ""
    due = "the final date for conditions" if form.missed_only_after_final_date else "its due date"
    secured = ", and there is Security" if form.missed_only_with_security else ""
    rules = {
        Ground.CONDITION_MISSED: f"a condition is unmet after {due}{secured}.",
        Ground.AVAILABILITY: f"more than {form.unavailable_limit_pct}% of the intervals in the "
        f"{form.availability_window} before were unavailable.",
        Ground.CONTINUOUS_OUTAGE: f"an outage has lasted more than {form.longest_outage}.",
        Ground.BREACH: f"a notified breach hasn't been remedied{remedy}.",
        Ground.INSOLVENCY: f"an Insolvency Event hasn't been remedied{remedy}.",
        Ground.NON_DELIVERY: "less than was instructed has been delivered on any service day.",
    }
    return f"It holds on a day if {rules[ground]}"


def _why(replay: Replay, each: Occurrence) -> str:
    judged, intervals = replay.termination, replay.ledger.intervals
    if each.ground is Ground.AVAILABILITY and (window := judged.window_on(each.opened)):
        pct = plain(_pct(window) or 0, 2)
        share = f"{window.unavailable} of {window.intervals} intervals ({pct}%)"
        return f"{share} were unavailable from {window.first_day} to {each.opened - DAY}."
    if each.ground is Ground.CONTINUOUS_OUTAGE and judged.outages and judged.started:
        run = judged.outages[(each.opened - judged.started).days]
        return f"every interval {during(*intervals.span(run))} was unavailable."
    if each.ground is Ground.CONDITION_MISSED:
        return f"{each.subject} was unmet after its date."
    for default in replay.defaults:
        if default.entry.name == each.subject:
            allowed = "no time was allowed for a remedy"
            if default.dues:
                allowed = f"its remedy was due on {default.dues.at(last_moment(each.opened))}"
            return f"{each.subject} counted from {default.arises}, and {allowed}."
    return "less was delivered than was instructed."


def _pct(window: Window) -> Fraction | None:
    return Fraction(100 * window.unavailable, window.intervals) if window.intervals else None


def _counts(replay: Replay, found: Sequence[Occurrence]) -> Iterator[Sequence[object]]:
    """The window on each side of each turn, and on the last day judged."""
    turns: list[date] = [day for each in found for day in (each.opened, each.closed) if day]
    for day in sorted({replay.termination.last_day, *turns, *(day - DAY for day in turns)}):
        if window := replay.termination.window_on(day):
            span = window.first_day, day - DAY
            yield day, *span, window.intervals, window.unavailable, _pct(window), window.holds
