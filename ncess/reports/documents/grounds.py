"""Writes the "Ground" section of a notice that terminates a contract, or cuts its MW instead.

A ground is a reason for which AEMO, the market operator, may terminate, such as poor availability.
AEMO may instead waive the ground, or use it to cut the contracted MW. An `Occurrence` is one
unbroken run of days on which a ground held: `opened` is its first day, and `closed` is the first
day on which it no longer held, if any. The section gives the facts behind each occurrence that AEMO
relies on. The `Drafter` holds the notice and builds its letter: `say` adds a paragraph, and
`caution` warns the person who will sign it. A `Replay` holds all that is worked out from the
contract's events, and `form` has the limits that the contract's standard text sets.
"""

from collections.abc import Collection
from datetime import date
from fractions import Fraction

from ncess.render.letter import Blank
from ncess.reports.documents.drafter import Drafter, cite_clause
from ncess_domain.calendar import DAY
from ncess_domain.codes import Ground
from ncess_domain.events.base import Event
from ncess_domain.exact import counted, format_quantity
from ncess_domain.wording import long_date
from projections.contract.analyses.decisions import with_hindsight
from projections.contract.analyses.ground_doubts import GroundDoubts, unproven_in_words
from projections.contract.doubts.caveats import doubts_in_words
from projections.contract.replay import Replay
from projections.contract.termination.grounds import Occurrence


def state_grounds(drafter: Drafter[Event], grounds: Collection[Ground]) -> None:
    """Set out whichever of `grounds` held when the notice was given.

    If none did, set out the latest past occurrence that AEMO had neither waived nor already used
    to cut the MW. Failing that, leave a blank for a person to fill in. If the facts are in doubt,
    say so in the letter, and caution the signer.
    """
    drafter.heading("Ground")
    # This replays the notice's day, but includes facts about earlier times that were learnt later.
    # The report `decisions` judges the notice on the same replay, so the two agree.
    replay_then = with_hindsight(drafter.replay, drafter.entry)
    termination = replay_then.termination
    # `open` has the occurrences that still hold, and `surviving` the unwaived, unused past ones.
    holding = [occurrence for occurrence in termination.open if occurrence.ground in grounds]
    passed = [occurrence for occurrence in termination.surviving if occurrence.ground in grounds]
    relied_on = holding or passed[-1:]
    if not relied_on:
        drafter.say("AEMO relies on ", Blank("the ground, and the facts behind it"), ".")
        return

    ground_doubts = GroundDoubts(replay_then)
    for occurrence in relied_on:
        # Quote the figures of the notice's day or, for a past ground, of the day that it arose.
        notice_day = termination.last_day  # the replay stops at the notice
        day = notice_day if holding else occurrence.opened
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
    """Say what gave rise to a ground, in a sentence that depends on the kind of ground.

    `day` matters only for poor availability, which is counted over a window of days before it.
    """
    termination, form = replay_then.termination, drafter.contract.form
    ground, opened = occurrence.ground, occurrence.opened
    # The window counts meter intervals: in all, `unavailable`, and `tolerated` (the most allowed).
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
        # Find when the outage began. `outages` has an item for each day since the service started,
        # for the outage that was running as that day ended. The item is a range of positions in
        # `ledger.intervals`, which lists every interval in which service is due.
        day_index = (opened - termination.started).days
        outage_positions = termination.outages[day_index]
        start = replay_then.ledger.intervals.start(outage_positions[0])
        return (
            f"The Service was unavailable in every interval from {drafter.long_time(start)}, for "
            f"more than {form.longest_outage}."
        )
    if ground is Ground.CONDITION_MISSED:
        # A Condition Precedent is something that the provider must do before service starts, and
        # `subject` is its name. The ground opens on the day after the condition was due.
        due = long_date(opened - DAY)
        return f"The Condition Precedent {occurrence.subject} was not met by {due}."
    if ground is Ground.NON_DELIVERY:
        days = ", ".join(map(long_date, termination.shortfall_days))
        return f"Less reserve was delivered than was instructed on {days}."
    # The remaining grounds are a breach and an insolvency.
    return _describe_breach_or_insolvency(drafter, replay_then, occurrence)


def _describe_breach_or_insolvency(
    drafter: Drafter[Event], replay_then: Replay, occurrence: Occurrence
) -> str:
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
    # A "default", in the legal sense, is a breach or an insolvency. Its `dues` are the deadlines
    # for a remedy, or None if no time is allowed.
    had_time = any(default.dues for default in replay_then.defaults if default.entry.name == name)
    if had_time:
        return f"{text} was not remedied in the time allowed."
    return f"{text} carries no time for a remedy."
