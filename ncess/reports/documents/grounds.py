"""Writes the "Ground" section of a notice that terminates a contract, or cuts its MW instead.

A ground is a right of AEMO, the market operator, to terminate. An `Occurrence` is one unbroken run
of days on which a ground held: it `opened`, and may have `closed`. The section gives the facts
behind each occurrence that AEMO relies on. The `Drafter` holds the notice and builds its letter:
`say` adds a paragraph, and `caution` warns the person who will sign it. A `Replay` holds all that
is worked out from the contract's events, and `form` has the limits that the contract's standard
text sets.
"""

from collections.abc import Collection
from datetime import date
from fractions import Fraction

from ncess.render.letter import Blank
from ncess.reports.documents.drafter import Drafter, cite_clause, long_date
from ncess_domain.calendar import DAY
from ncess_domain.codes import Ground
from ncess_domain.events.base import Event
from ncess_domain.exact import counted, format_quantity
from projections.contract.analyses.decisions import with_hindsight
from projections.contract.analyses.ground_doubts import GroundDoubts, unproven_in_words
from projections.contract.doubts.caveats import doubts_in_words
from projections.contract.replay import Replay
from projections.contract.termination.grounds import Occurrence


def state_grounds(drafter: Drafter[Event], grounds: Collection[Ground]) -> None:
    """Set out whichever of `grounds` held when the notice was given.

    If none did, set out the latest that had stopped holding, unless AEMO had waived it or had
    already cut the MW for it. Failing that, leave a blank for a person to fill in.
    """
    drafter.heading("Ground")
    # This replays the notice's day, but includes facts about earlier times that were learnt later.
    # The report `decisions` judges the notice on the same replay, so the two agree.
    replay_then = with_hindsight(drafter.replay, drafter.entry)
    termination = replay_then.termination
    holding = [occurrence for occurrence in termination.open if occurrence.ground in grounds]
    passed = [occurrence for occurrence in termination.surviving if occurrence.ground in grounds]
    relied_on = holding or passed[-1:]
    if not relied_on:
        drafter.say("AEMO relies on ", Blank("the ground, and the facts behind it"), ".")
        return

    ground_doubts = GroundDoubts(replay_then)
    for occurrence in relied_on:
        # Quote the figures of the notice's day or, for a past ground, of the day that it arose.
        day = termination.last_day if holding else occurrence.opened
        facts = _describe_facts(drafter, replay_then, occurrence, day)
        until = f", and held until {long_date(occurrence.closed)}" if occurrence.closed else ""
        drafter.say(
            f"{facts} The right under {cite_clause(occurrence.clause)} arose on "
            f"{long_date(occurrence.opened)}{until}."
        )
        if doubts := ground_doubts.of(occurrence):  # such as readings that are only estimates
            drafter.say(doubts_in_words(doubts, with_remedy=False))
            drafter.caution(unproven_in_words(doubts))


def _describe_facts(
    drafter: Drafter[Event], replay_then: Replay, occurrence: Occurrence, day: date
) -> str:
    """Say what gave rise to a ground. Poor availability is counted over the days before `day`."""
    termination, form = replay_then.termination, drafter.contract.form
    ground, opened = occurrence.ground, occurrence.opened
    # The window is the run of days before `day` over which availability is tested.
    window = termination.window_on(day) if ground is Ground.AVAILABILITY else None
    if window:
        pct = format_quantity(Fraction(100 * window.unavailable, window.intervals or 1), 2)
        return (
            f"From {long_date(window.first_day)} to {long_date(day - DAY)}, the Service was "
            f"unavailable in {window.unavailable:,} of {window.intervals:,} intervals, or {pct}%. "
            f"The limit is {form.unavailable_limit_pct}%, or "
            f"{counted(window.tolerated, 'interval')}."
        )
    if ground is Ground.CONTINUOUS_OUTAGE and termination.outages and termination.started:
        # `outages` has an item for each day since the service started: the positions, in the list
        # of all service intervals, of the outage that was running at the end of that day.
        day_index = (opened - termination.started).days
        outage_positions = termination.outages[day_index]
        start = replay_then.ledger.intervals.start(outage_positions[0])
        return (
            f"The Service was unavailable in every interval from {drafter.long_time(start)}, for "
            f"more than {form.longest_outage}."
        )
    if ground is Ground.CONDITION_MISSED:
        # A Condition Precedent must be met before service starts. The ground opens a day after.
        due = long_date(opened - DAY)
        return f"The Condition Precedent {occurrence.subject} was not met by {due}."
    if ground is Ground.NON_DELIVERY:
        days = ", ".join(map(long_date, termination.shortfall_days))
        return f"Less reserve was delivered than was instructed on {days}."
    return _describe_default(drafter, replay_then, occurrence)


def _describe_default(drafter: Drafter[Event], replay_then: Replay, occurrence: Occurrence) -> str:
    """Say which breach or insolvency is relied on, and why there is no more time to remedy it."""
    name = occurrence.subject  # of the event that recorded the breach or the insolvency
    matter = (
        "breach notified" if occurrence.ground is Ground.BREACH else "Insolvency Event recorded"
    )
    text = f"The {matter} as {name}"
    entry = drafter.replay.view.find(name or "")
    description = getattr(entry.event, "description", None) if entry else None
    if description:
        text += f" ({description})"
    # A default is a breach or an insolvency. Its `dues` is None if no time is allowed for a remedy.
    had_time = any(default.dues for default in replay_then.defaults if default.entry.name == name)
    if had_time:
        return f"{text} was not remedied in the time allowed."
    return f"{text} carries no time for a remedy."
