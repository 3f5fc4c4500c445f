"""A ground for termination: its rule, each time that it held, and the count behind it."""

from collections.abc import Iterator, Sequence
from datetime import date
from fractions import Fraction

from ncess.reports.explain import Explanation, during
from ncess.reports.explain.money import outage_reading
from ncess_domain.calendar import DAY, last_moment, when
from ncess_domain.exact import plain
from projections.contract.replay import Replay
from projections.contract.rolling import Window
from projections.contract.termination import Occurrence

_CLOSED_BY = {
    "recovery": "when the ledger no longer met the test",
    "extension": "by an extension",
    "waiver": "by a waiver",
    "reduction": "by a reduction under 3.7",
    "satisfaction": "when the condition was satisfied",
    "remedy": "when it was remedied",
    "contract-end": "when the contract ended",
}
_STANDINGS = {
    "open": "AEMO may terminate.",
    "waived": "AEMO has waived it.",
    "gone": "It can't be relied on.",
    "passed": "It wasn't waived, so it may still be relied on.",
    "ended": "",
}
_EARLY_WINDOW = {
    "elapsed": "only the intervals since the start are counted",
    "full": "the denominator is still a whole window",
    "wait": "the ground can't hold",
}


def explain(replay: Replay, ground: str) -> Explanation:
    contract, clause = replay.contract, replay.contract.form.grounds[ground]
    found = [each for each in replay.termination.occurrences if each.ground == ground]
    holds = any(each.standing == "open" for each in found)
    story = Explanation(subject="ground", ground=ground, eligible=holds, occurrences=len(found))
    story.say("Rule", _rule(replay, ground), clause, [contract.opening.name])
    if ground == "availability":
        choice = contract.choices["early-window"]
        text = f"While the window reaches back before the start, {_EARLY_WINDOW[choice]}"
        text += f" (early-window: {choice})."
        story.say("Reading", text, clause, [contract.settled_by("early-window")])
    if ground in ("availability", "continuous-outage"):
        outage_reading(story, replay, clause)

    for each in found:
        story.say("Opened", f"{each.opened}: {_why(replay, each)}", clause, each.events)
        closed = f"{each.closed}, {_CLOSED_BY[each.closed_by]}." if each.closed_by else ""
        answer = f" The reduction {each.answered_by} answered it." if each.answered_by else ""
        text = f"{closed} {_STANDINGS[each.standing]}{answer}".strip()
        story.say("Closed" if each.closed else "Still holds", text, clause, each.events)
    if not found:
        text = f"As at {when(replay.view.as_at)} it has never held."
        story.say("Answer", text, clause, [contract.opening.name])
    if ground == "availability":
        columns = ("day", "window_from", "window_to", "intervals", "unavailable", "pct", "holds")
        story.table("The count", columns, _counts(replay, found))
    return story


def _rule(replay: Replay, ground: str) -> str:
    form = replay.contract.form
    days = form.remedy_days
    remedy = f" within {days} Business Days, or a longer approved period" if days else ""
    due = "final_cp_date" if form.missed_only_after_final_date else "its due date"
    secured = ", and there is Security" if form.missed_only_with_security else ""
    rules = {
        "condition-missed": f"a condition is unmet after {due}{secured}.",
        "availability": f"more than 10% of the intervals in the {form.availability_window} "
        "before were unavailable.",
        "continuous-outage": f"an outage has lasted more than {form.longest_outage}.",
        "breach": f"a notified breach hasn't been remedied{remedy}.",
        "insolvency": f"an Insolvency Event hasn't been remedied{remedy}.",
        "non-delivery": "less than was instructed has been delivered on any service day.",
    }
    return f"It holds on a day if {rules[ground]}"


def _why(replay: Replay, each: Occurrence) -> str:
    judged, intervals = replay.termination, replay.ledger.intervals
    if each.ground == "availability" and (window := judged.window_on(each.opened)):
        pct = plain(_pct(window) or 0, 2)
        share = f"{window.unavailable} of {window.intervals} intervals ({pct}%)"
        return f"{share} were unavailable from {window.first_day} to {each.opened - DAY}."
    if each.ground == "continuous-outage" and judged.outages and judged.started:
        run = judged.outages[(each.opened - judged.started).days]
        return f"every interval {during(*intervals.span(run))} was unavailable."
    if each.ground == "condition-missed":
        return f"{each.subject} was unmet after its date."
    for matter in replay.matters:
        if matter.entry.name == each.subject:
            allowed = "no time was allowed for a remedy"
            if matter.dues:
                allowed = f"its remedy was due on {matter.dues.at(last_moment(each.opened))}"
            return f"{each.title} counted from {matter.arises}, and {allowed}."
    return "less was delivered than was instructed."


def _pct(window: Window) -> Fraction | None:
    return Fraction(100 * window.unavailable, window.intervals) if window.intervals else None


def _counts(replay: Replay, found: Sequence[Occurrence]) -> Iterator[Sequence[object]]:
    """The window on each side of each turn, and on the last day judged."""
    turns: list[date] = [day for each in found for day in (each.opened, each.closed) if day]
    last = min(replay.view.today, replay.term.ends_at.date())
    for day in sorted({last, *turns, *(day - DAY for day in turns)}):
        if window := replay.termination.window_on(day):
            span = window.first_day, day - DAY
            yield day, *span, window.intervals, window.unavailable, _pct(window), window.holds
