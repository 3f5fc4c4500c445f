"""How far a day's money may still move, while an activation can't be measured."""

from collections.abc import Iterator, Mapping
from fractions import Fraction

from ncess_domain.contract.aggregate import Contract
from ncess_domain.exact import dollars
from projections.contract.availability import Ledger
from projections.contract.delivery import Delivery
from projections.contract.payments import (
    Exposure,
    Payment,
    activation_charge,
    earned_availability,
    earning,
)
from projections.contract.term import Term

ACTIVATIONS_NAMED = 5


def exposures(
    contract: Contract, term: Term, ledger: Ledger, deliveries: Mapping[str, Delivery]
) -> Iterator[Exposure]:
    waiting = [each for each in deliveries.values() if not each.at_own_cost and each.awaited]
    if not waiting:
        return
    intervals, paid = ledger.intervals, earning(ledger, term)
    at_stake = paid & ledger.provisional
    for delivery in waiting:
        name = delivery.activation.name
        for start, required in delivery.awaited:
            positions = intervals.touching(start, start + delivery.activation.step)
            most = activation_charge(contract, term, intervals, at_stake, delivery, start, required)
            if most or ledger.provisional[positions.start : positions.stop].any():
                rise = most.amount if most else Fraction(0)
                yield Exposure(contract.market.trading_day(start), "may_rise_by", rise, (name,))
    for charge in earned_availability(contract, intervals, at_stake):
        yield Exposure(charge.day, "may_fall_by", charge.amount)


def not_final(earned: Payment) -> str:
    """In words: what some money waits on, and how far it may move."""
    names = earned.waiting
    more = f" and {len(names) - ACTIVATIONS_NAMED} more" if names[ACTIVATIONS_NAMED:] else ""
    fall = earned.may_fall_by + earned.may_also_fall_by
    return (
        f"Until {', '.join(names[:ACTIVATIONS_NAMED])}{more} can be measured, it may rise by "
        f"{dollars(earned.may_rise_by)} or fall by {dollars(fall)}."
    )
