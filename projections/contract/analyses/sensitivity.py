"""Prices the other possible meanings of a contract's ambiguous clauses, for `sensitivity`.

Each ambiguity is called an interpretation, and each of its possible meanings is a `Choice`. The
form (the standard contract) lists the choices, and a contract uses one for each interpretation.
This module works the contract out again under every other choice, one at a time, and reports what
changes.

A `Replay` holds all that is worked out from one contract's events. The Security is a sum that the
provider may forfeit. A ground is a reason for which the market operator may terminate the contract.
An activation is a call on the provider to deliver power. Its baseline estimates what the meter
would have read without the call, and is "flagged" if it predicts past days too inaccurately.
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

    name: Worded  # the interpretation's code, such as "early-window", with a title for display
    choice: Choice
    instead_of: Choice  # the choice in use
    total_change: Decimal  # dollars more that the provider would earn
    forfeited_change: Decimal  # dollars more of the Security that it would forfeit
    unavailable_change: int  # more intervals that would be unavailable
    flagged_baselines_change: int  # more baselines that would be flagged
    termination_changes: tuple[str, ...]  # the grounds for termination whose dates would move
    clause: str  # the ambiguous clause
    events: tuple[str, ...]  # the name of the event that put the current choice in use
    other_changes: tuple[str, ...]  # from `_changes_of_position`; not limited to the period


class _Figures(NamedTuple):
    """These are the figures of one period that are compared between two choices."""

    earned: Decimal
    forfeited: Decimal
    unavailable_intervals: int
    flagged_baselines: int


def alternatives(replay: Replay, first: date | None, last: date | None) -> Iterator[Alternative]:
    """Yield what each choice that isn't in use would change.

    The amounts and counts are of the days from `first` to `last`. None means no limit.
    """
    contract = replay.contract
    actual = _figures(replay, first, last)
    for interpretation, choice_in_use in contract.choices.items():
        choices_by_name = contract.form.choices[interpretation]
        for choice_name, choice in choices_by_name.items():
            if choice is choice_in_use:
                continue
            supposed_replay = replay.assuming(interpretation, choice_name)
            supposed = _figures(supposed_replay, first, last)
            # These are the grounds that would hold on different dates under this choice.
            moves = moved_grounds(replay, supposed_replay)
            topic = choice.bears_on  # a form gives the number of its clause on each topic
            yield Alternative(
                name=choice.interpretation,
                choice=choice,
                instead_of=choice_in_use,
                total_change=supposed.earned - actual.earned,
                forfeited_change=supposed.forfeited - actual.forfeited,
                unavailable_change=supposed.unavailable_intervals - actual.unavailable_intervals,
                flagged_baselines_change=supposed.flagged_baselines - actual.flagged_baselines,
                termination_changes=tuple(move.worded for move in moves),  # each as text
                clause=contract.form.clauses[topic],
                events=(contract.settled_by(interpretation),),
                other_changes=_changes_of_position(replay, supposed_replay),
            )


def _figures(replay: Replay, first: date | None, last: date | None) -> _Figures:
    """Return a replay's figures for the days from `first` to `last`, both included."""

    def is_in_period(day: date) -> bool:
        return (first or date.min) <= day <= (last or date.max)

    forfeited = NO_MONEY
    for forfeiture in replay.security.forfeitures:
        claim_received_on = forfeiture.notice.at.date()  # a forfeiture is claimed by a notice
        if is_in_period(claim_received_on):
            forfeited += forfeiture.amount

    flagged_baselines = 0
    if replay.has_readings:  # with no meter readings, there are no baselines to judge
        for delivery in replay.deliveries.values():  # one for each activation
            baseline = delivery.baseline
            # `accuracy` is None if it can't be judged, as when there are no past days to compare.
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

    They are whether the operator has any ground on which it may terminate today, how much of the
    Security could yet be forfeited, and the cap on the provider's liability. A form with no cap
    shows $0 under every choice, so no change is reported for it.
    """
    return {
        "may terminate": "yes" if replay.termination.usable else "no",
        "Security at risk": format_dollars(replay.security.at_risk),
        "provider's cap": format_dollars(replay.liability.provider_cap or NO_MONEY),
    }
