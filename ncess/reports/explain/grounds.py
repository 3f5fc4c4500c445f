"""Explains a ground for termination: its rule, each time that it held, and the count behind it.

A ground is a right of AEMO, the market operator, to terminate the contract, such as for a missed
condition or a breach. An `Occurrence` is one unbroken run of days on which a ground held: it opens
on the first, and closes on the day after the last. The ground of poor availability is judged each
day on a rolling `Window` of the days before. AEMO may waive a ground, or "answer" it by reducing
the MW that the contract buys instead of terminating. An occurrence has "passed" if it has closed.

A `Replay` holds all that is worked out from a contract's events, and a form is the standard
text that sets its limits and clauses. `explanation.say` adds one statement: a topic, a sentence,
the clause to cite, and the names of the events behind it.
"""

from collections.abc import Sequence
from fractions import Fraction

from ncess.reports.explain.explanation import Explanation, during
from ncess_domain.calendar import DAY, format_time, last_moment
from ncess_domain.codes import Ground, Reduction, Topic
from ncess_domain.events.termination import RightWaived
from ncess_domain.exact import format_quantity
from ncess_domain.forms.interpretations import (
    ConditionAfterCut,
    EarlyWindow,
    LateOutageNotice,
    PassedGround,
)
from projections.contract.analyses.ground_doubts import GroundDoubts, unproven_in_words
from projections.contract.replay import Replay
from projections.contract.termination.grounds import Occurrence, Standing, grounds_of
from projections.contract.termination.rolling import Window

# An occurrence's standing is what AEMO may now do about it. GONE means that it was undone, as by
# an extension of a date. Once the contract has ended, there is nothing to add.
_STANDING_SENTENCES = {
    Standing.OPEN: "AEMO may terminate.",
    Standing.WAIVED: "AEMO has waived it.",
    Standing.GONE: "It can't be relied on.",
    Standing.PASSED: "It wasn't waived, so it may still be relied on.",
    Standing.ENDED: "",
}


def explain(replay: Replay, ground: Ground) -> Explanation:
    """Explain whether AEMO may terminate on this ground, and when it could have."""
    contract = replay.contract
    grounds = replay.termination  # what has been worked out about every ground
    clause = contract.form.clauses[ground]
    occurrences = [occurrence for occurrence in grounds.occurrences if occurrence.ground is ground]
    explanation = Explanation(
        subject="ground",
        ground=ground,
        # `usable` lists the occurrences on which AEMO may terminate today.
        eligible=any(occurrence.ground is ground for occurrence in grounds.usable),
        occurrences=len(occurrences),
    )
    explanation.say("Rule", _describe_rule(replay, ground), clause, [contract.opening.name])
    _state_interpretations(explanation, replay, ground)
    ground_doubts = GroundDoubts(replay)
    for occurrence in occurrences:
        _state_occurrence(explanation, replay, occurrence, ground_doubts)
    if not occurrences:
        text = f"As at {format_time(replay.view.as_at)} it has never held."
        explanation.say("Answer", text, clause, [contract.opening.name])
    if ground is Ground.AVAILABILITY:
        _tabulate_windows(explanation, replay, occurrences)
    return explanation


def _describe_rule(replay: Replay, ground: Ground) -> str:
    """Say when the ground holds, with the limits that this form of contract sets."""
    form = replay.contract.form
    days = form.allows.remedy_days  # the time allowed to remedy a breach or an insolvency
    remedy = f" within {days} Business Days, or a longer approved period" if days else ""
    due = "the final date for conditions" if form.missed_only_after_final_date else "its due date"
    secured = ", and there is Security" if form.missed_only_with_security else ""
    # `holds_if` is the ground's rule, as a template. `remedy` is worded for a breach or an
    # insolvency, and `due` and `secured` for a missed condition. Each template takes what it needs.
    rule = ground.holds_if.format(form=form, due=due, secured=secured, remedy=remedy)
    return f"It holds on a day if {rule}"


def _state_interpretations(explanation: Explanation, replay: Replay, ground: Ground) -> None:
    """State which interpretation is in use for each ambiguous clause that bears on this ground."""
    contract, clauses = replay.contract, replay.contract.form.clauses
    if ground is Ground.AVAILABILITY:
        # How to judge a window that reaches back before the service started.
        explanation.state_interpretation(contract, EarlyWindow, clauses[ground])
    if ground in (Ground.AVAILABILITY, Ground.CONTINUOUS_OUTAGE):
        # How to count an outage that was notified late.
        explanation.state_interpretation(contract, LateOutageNotice, clauses[ground])
    if ground is Ground.CONDITION_MISSED and contract.reductions(Reduction.MISSED_CONDITION):
        # What becomes of a missed condition once AEMO has reduced the MW for it.
        explanation.state_interpretation(contract, ConditionAfterCut, clauses[Topic.REDUCTION])
    # Whether AEMO may still rely on a ground that has passed, and was neither waived nor answered.
    # `contract.choices` has only the interpretations that are open to choice under this form.
    has_passed_unwaived = ground in grounds_of(replay.termination.surviving)
    if has_passed_unwaived and PassedGround.interpretation in contract.choices:
        explanation.state_interpretation(contract, PassedGround, clauses[Topic.DELAY])


def _state_occurrence(
    explanation: Explanation, replay: Replay, occurrence: Occurrence, ground_doubts: GroundDoubts
) -> None:
    """State why one occurrence opened, any doubt about the record behind it, and how it stands."""
    form = replay.contract.form
    clause = form.clauses[occurrence.ground]
    text = f"{occurrence.opened}: {_why_it_opened(replay, occurrence)}"
    explanation.say("Opened", text, clause, occurrence.events)
    if waiver := occurrence.after_waiver:  # the ground was waived, and has arisen again since
        text = (
            f"The waiver {waiver} doesn't cover this. By {occurrence.opened}, the "
            "intervals lost after its receipt were enough by themselves."
        )
        explanation.say("Arose again", text, form.events[RightWaived], [waiver])
    if doubts := ground_doubts.of(occurrence):
        explanation.say(
            "Not proven", unproven_in_words(doubts), clause, [doubt.event for doubt in doubts]
        )
    topic = "Closed" if occurrence.closed else "Still holds"
    explanation.say(topic, _describe_standing(occurrence), clause, occurrence.events)


def _describe_standing(occurrence: Occurrence) -> str:
    """Say how an occurrence closed, whether AEMO may rely on it, and what answered it."""
    text = ""
    if occurrence.closed_by:
        text += f"{occurrence.closed}, by {occurrence.closed_by.words}."
    if not occurrence.is_spent:  # spent means closed and answered, so AEMO can't use it again
        text += f" {_STANDING_SENTENCES[occurrence.standing]}"
    if occurrence.answered_by:
        text += f" The reduction {occurrence.answered_by} answered it."
    return text.strip()


def _why_it_opened(replay: Replay, occurrence: Occurrence) -> str:
    """Give the facts on the day that an occurrence opened, as the end of a sentence."""
    grounds, opened = replay.termination, occurrence.opened
    window = grounds.window_on(opened) if occurrence.ground is Ground.AVAILABILITY else None
    if window:
        pct = format_quantity(_unavailable_pct(window) or 0, 2)
        share = f"{window.unavailable} of {window.intervals} intervals ({pct}%)"
        return f"{share} were unavailable from {window.first_day} to {opened - DAY}."
    if occurrence.ground is Ground.CONTINUOUS_OUTAGE and grounds.outages and grounds.started:
        # `outages` has an item for each day from the start of the service, `started`. Each is the
        # range of intervals of the outage that was running at the end of that day.
        outage = grounds.outages[(opened - grounds.started).days]
        return f"every interval {during(*replay.ledger.intervals.span(outage))} was unavailable."
    if occurrence.ground is Ground.CONDITION_MISSED:
        # `subject` is the name of the condition or, below, of the breach or insolvency.
        return f"{occurrence.subject} was unmet after its date."
    for default in replay.defaults:  # a default is a breach or an insolvency
        if default.entry.name == occurrence.subject:
            # AEMO may extend a remedy's due date, so take the date as it stood when that day ended.
            if default.dues:
                remedy = f"its remedy was due on {default.dues.at(last_moment(opened))}"
            else:
                remedy = "no time was allowed for a remedy"
            return f"{occurrence.subject} counted from {default.arises}, and {remedy}."
    return "less was delivered than was instructed."  # the only ground left is non-delivery


def _unavailable_pct(window: Window) -> Fraction | None:
    """Return the percentage of the window's intervals that were lost, or None if it has none."""
    return Fraction(100 * window.unavailable, window.intervals) if window.intervals else None


def _tabulate_windows(
    explanation: Explanation, replay: Replay, occurrences: Sequence[Occurrence]
) -> None:
    """Tabulate the window on the last day judged, and on each side of each opening and closing.

    A day that has no window is skipped. `holds` says whether the ground held on the day.
    """
    days = {replay.termination.last_day}
    for occurrence in occurrences:
        days |= {occurrence.opened - DAY, occurrence.opened}
        if occurrence.closed:
            days |= {occurrence.closed - DAY, occurrence.closed}
    columns = ("day", "window_from", "window_to", "intervals", "unavailable", "pct", "holds")
    rows = []
    for day in sorted(days):
        if window := replay.termination.window_on(day):
            counts = (window.intervals, window.unavailable, _unavailable_pct(window))
            rows.append((day, window.first_day, day - DAY, *counts, window.holds))
    explanation.add_table("The count", columns, rows)
