"""What each other choice of an interpretation would change."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ncess_domain.exact import NO_MONEY, dollars
from ncess_domain.forms.interpretations import Choice
from ncess_domain.vocabulary import Worded
from projections.contract.analyses.moved_grounds import moved_grounds
from projections.contract.replay import Replay


class Alternative(NamedTuple):
    name: Worded
    choice: Choice
    instead_of: Choice
    total_change: Decimal
    forfeited_change: Decimal
    unavailable_change: int
    flagged_baselines_change: int
    termination_changes: tuple[str, ...]
    clause: str
    events: tuple[str, ...]  # what settled the choice in use
    other_changes: tuple[str, ...]  # as at today, whatever the period


class _Figures(NamedTuple):
    total: Decimal
    forfeited: Decimal
    unavailable: int
    flagged_baselines: int


def alternatives(replay: Replay, first: date | None, last: date | None) -> Iterator[Alternative]:
    """The amounts and counts are those of the days from `first` to `last`."""

    def covered(day: date) -> bool:
        return (first or day) <= day <= (last or day)

    def figures(each: Replay) -> _Figures:
        accuracies = (
            delivery.baseline.accuracy
            for delivery in each.deliveries.values()
            if each.has_readings and covered(delivery.baseline.day)
        )
        shares = (f.amount for f in each.security.forfeitures if covered(f.notice.at.date()))
        return _Figures(
            each.earned_between(first, last),
            sum(shares, NO_MONEY),
            each.ledger.tally(each.ledger.intervals.between(first, last)).unavailable,
            sum(accuracy.flagged for accuracy in accuracies if accuracy),
        )

    now = figures(replay)
    for name, in_use in replay.contract.choices.items():
        for code, choice in replay.contract.form.choices[name].items():
            if choice is not in_use:
                other = replay.assuming(name, code)
                changed = figures(other)
                yield Alternative(
                    name=choice.interpretation,
                    choice=choice,
                    instead_of=in_use,
                    total_change=changed.total - now.total,
                    forfeited_change=changed.forfeited - now.forfeited,
                    unavailable_change=changed.unavailable - now.unavailable,
                    flagged_baselines_change=changed.flagged_baselines - now.flagged_baselines,
                    termination_changes=tuple(each.worded for each in moved_grounds(replay, other)),
                    clause=replay.contract.form.clauses[choice.bears_on],
                    events=(replay.contract.settled_by(name),),
                    other_changes=tuple(_other_changes(replay, other)),
                )


def _other_changes(before: Replay, after: Replay) -> Iterator[str]:
    def figures(replay: Replay) -> dict[str, str]:
        return {
            "may terminate": "yes" if replay.termination.usable else "no",
            "Security at risk": dollars(replay.security.at_risk),
            "provider's cap": dollars(replay.liability.provider_cap or NO_MONEY),
        }

    old, new = figures(before), figures(after)
    return (f"{name}: {old[name]} becomes {new[name]}" for name in old if old[name] != new[name])
