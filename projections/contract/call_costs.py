"""What activations that can't be measured yet would cost, if they were delivered in full."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from ncess_domain.exact import NO_MONEY, cents
from projections.contract.delivery import Delivery
from projections.contract.money.payments import earning, paid_minutes
from projections.contract.replay import Replay


class ChangedCall(NamedTuple):
    """The cost of a call's unmeasured intervals, without GST. None stands for no such intervals."""

    activation: str
    before: Decimal | None
    after: Decimal | None


def changed_calls(before: Replay, after: Replay) -> Iterator[ChangedCall]:
    """Price each call that was issued, corrected, cancelled or retracted between two replays."""
    old, new = before.contract.activations, after.contract.activations
    names = [name for name in {**old, **new} if old.get(name) != new.get(name)]
    old_costs, new_costs = _costs(before, names), _costs(after, names)
    for name in names:
        if old_costs.get(name) != new_costs.get(name):
            yield ChangedCall(name, old_costs.get(name), new_costs.get(name))


def _costs(replay: Replay, names: Collection[str]) -> dict[str, Decimal]:
    activations = replay.contract.activations
    calls = [activations[name] for name in names if name in activations]
    if not calls:
        return {}
    # The ledger must reach a call's intervals to say whether they would be paid for.
    if (last_end := max(call.end for call in calls)) > replay.view.ended_by:
        replay = replay.narrowed(lambda _: True, last_end)
    deliveries = [replay.deliveries[call.name] for call in calls]
    return {
        delivery.activation.name: _if_delivered(replay, delivery)
        for delivery in deliveries
        if delivery.awaited and not delivery.activation.is_demonstration
    }


def _if_delivered(replay: Replay, delivery: Delivery) -> Decimal:
    contract, term, ledger = replay.contract, replay.term, replay.ledger
    starts = [start for start, _ in delivery.awaited]
    lengths = paid_minutes(contract, term, ledger.intervals, earning(ledger, term), starts)
    by_day: dict[date, Fraction] = defaultdict(Fraction)
    for (start, mw), minutes in zip(delivery.awaited, lengths, strict=True):
        if delivery.earns_at(start):
            price = Fraction(contract.prices.activation.at(start) or 0)
            by_day[contract.market.trading_day(start)] += mw * Fraction(minutes, 60) * price
    return sum(map(cents, by_day.values()), NO_MONEY)
