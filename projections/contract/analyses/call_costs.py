"""What activations that can't be measured yet would cost, if they were delivered in full."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from ncess_domain.contract.aggregate import Contract
from ncess_domain.exact import NO_MONEY, cents
from projections.contract.payments.earnings import Charge
from projections.contract.replay import Replay


class ChangedCall(NamedTuple):
    """The cost of a call's unmeasured intervals, without GST. None stands for no such intervals."""

    activation: str
    before: Decimal | None
    after: Decimal | None
    price_missing: bool  # the terms give no price for some of them, which the costs leave out


def changed_calls(before: Replay, after: Replay) -> Iterator[ChangedCall]:
    """Price each call that was issued, corrected, cancelled or retracted between two replays."""
    old, new = before.contract.activations, after.contract.activations
    names = [name for name in {**old, **new} if old.get(name) != new.get(name)]
    old_costs, new_costs = _costs(before, names), _costs(after, names)
    for name in names:
        if old_costs.get(name) != new_costs.get(name):
            price_missing = _lacks_a_price((after if name in new else before).contract, name)
            yield ChangedCall(name, old_costs.get(name), new_costs.get(name), price_missing)


def _lacks_a_price(contract: Contract, name: str) -> bool:
    prices = map(contract.prices.activation.at, contract.activations[name].starts())
    return contract.form.activations_are_paid and any(price is None for price in prices)


def _costs(replay: Replay, names: Collection[str]) -> dict[str, Decimal]:
    activations = replay.contract.activations
    calls = [activations[name] for name in names if name in activations]
    calls = [call for call in calls if not call.is_demonstration]
    if not calls:
        return {}
    # The ledger must reach a call's intervals to say whether they would be paid for.
    if (last_end := max(call.end for call in calls)) > replay.view.ended_by:
        replay = replay.narrowed(lambda _: True, last_end)
    awaited = {call.name: replay.deliveries[call.name].awaited for call in calls}
    if not any(awaited.values()):
        return {}
    in_full = replay.at_best()
    charges = {c.span[0]: c for c in in_full.charges if c.kind == "activation" and c.span}
    return {
        name: _rounded_by_day(charges[start] for start, _ in intervals if start in charges)
        for name, intervals in awaited.items()
        if intervals
    }


def _rounded_by_day(charges: Iterable[Charge]) -> Decimal:
    by_day: dict[date, Fraction] = defaultdict(Fraction)
    for charge in charges:
        by_day[charge.day] += charge.amount
    return sum(map(cents, by_day.values()), NO_MONEY)
