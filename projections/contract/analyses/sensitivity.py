"""Prices the other possible meanings of a contract's ambiguous clauses, for `sensitivity`.

Each ambiguity is called an interpretation, and each of its possible meanings is a `Choice`. The
form (the standard contract) lists the choices, and a contract uses one for each interpretation.
This module works the contract out again under every other choice, one at a time, and reports what
changes.

A `Replay` holds all that is worked out from one contract's events. The Security is a sum that the
provider may forfeit. A baseline estimates what a meter would have read without an activation, and
is flagged if it is too inaccurate.
"""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ncess_domain.exact import NO_MONEY, format_dollars
from ncess_domain.forms.interpretations import Choice
from ncess_domain.vocabulary import Worded
from projections.contract.analyses.moved_grounds import moved_grounds
from projections.contract.replay import Replay


class Alternative(NamedTuple):
    """This is a choice that isn't in use, with what it would change: a row of the report."""

    name: Worded  # the interpretation's code, which also carries its name in words
    choice: Choice
    instead_of: Choice  # the choice in use
    total_change: Decimal  # dollars more that the provider would earn
    forfeited_change: Decimal  # dollars more of the Security that it would forfeit
    unavailable_change: int  # more intervals that would be unavailable
    flagged_baselines_change: int  # more baselines that would be flagged
    termination_changes: tuple[str, ...]  # the grounds for termination whose dates would move
    clause: str  # the ambiguous clause
    events: tuple[str, ...]  # the event that settled the choice in use
    other_changes: tuple[str, ...]  # changes to today's rights and risks, whatever the period


class _Figures(NamedTuple):
    """These are the figures of one period that are compared between two choices."""

    earned: Decimal
    forfeited: Decimal
    unavailable_intervals: int
    flagged_baselines: int


def alternatives(replay: Replay, first: date | None, last: date | None) -> Iterator[Alternative]:
    """Yield what each choice that isn't in use would change.

    The amounts and counts are of the days from `first` to `last`. None leaves that end open.
    """
    contract = replay.contract
    actual = _figures(replay, first, last)
    for interpretation, choice_in_use in contract.choices.items():
        for code, choice in contract.form.choices[interpretation].items():
            if choice is choice_in_use:
                continue
            supposed_replay = replay.assuming(interpretation, code)
            supposed = _figures(supposed_replay, first, last)
            # A ground is a reason to terminate. These are the grounds that would hold on other
            # dates.
            moves = moved_grounds(replay, supposed_replay)
            yield Alternative(
                name=choice.interpretation,
                choice=choice,
                instead_of=choice_in_use,
                total_change=supposed.earned - actual.earned,
                forfeited_change=supposed.forfeited - actual.forfeited,
                unavailable_change=supposed.unavailable_intervals - actual.unavailable_intervals,
                flagged_baselines_change=supposed.flagged_baselines - actual.flagged_baselines,
                termination_changes=tuple(move.worded for move in moves),
                clause=contract.form.clauses[choice.bears_on],
                events=(contract.settled_by(interpretation),),
                other_changes=_changes_of_position(replay, supposed_replay),
            )


def _figures(replay: Replay, first: date | None, last: date | None) -> _Figures:
    """Return a replay's figures for the days from `first` to `last`, both included."""

    def is_in_period(day: date) -> bool:
        return (first or date.min) <= day <= (last or date.max)

    forfeited = NO_MONEY
    for forfeiture in replay.security.forfeitures:
        if is_in_period(forfeiture.notice.at.date()):
            forfeited += forfeiture.amount

    flagged_baselines = 0
    if replay.has_readings:
        for delivery in replay.deliveries.values():
            baseline = delivery.baseline
            if is_in_period(baseline.day) and baseline.accuracy and baseline.accuracy.flagged:
                flagged_baselines += 1

    ledger = replay.ledger  # every interval in which the service was owed
    intervals_in_period = ledger.intervals.between(first, last)
    return _Figures(
        earned=replay.earned_between(first, last),
        forfeited=forfeited,
        unavailable_intervals=ledger.tally(intervals_in_period).unavailable,
        flagged_baselines=flagged_baselines,
    )


def _changes_of_position(before: Replay, after: Replay) -> tuple[str, ...]:
    """Describe how today's position differs, as in "may terminate: no becomes yes"."""
    old = _position_in_words(before)
    new = _position_in_words(after)
    return tuple(
        f"{name}: {old[name]} becomes {new[name]}" for name in old if old[name] != new[name]
    )


def _position_in_words(replay: Replay) -> dict[str, str]:
    """Return three facts about today, by their printed names.

    They are whether the operator has a usable ground to terminate, how much of the Security could
    yet be forfeited, and the cap on the provider's liability.
    """
    return {
        "may terminate": "yes" if replay.termination.usable else "no",
        "Security at risk": format_dollars(replay.security.at_risk),
        "provider's cap": format_dollars(replay.liability.provider_cap or NO_MONEY),
    }
