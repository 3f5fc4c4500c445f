"""How far a day's money may still move, while an activation can't be measured."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from fractions import Fraction
from itertools import groupby
from operator import itemgetter

import numpy as np

from ncess_domain.contract.aggregate import Contract
from ncess_domain.exact import dollars
from ncess_domain.forms.codes import Rule
from ncess_domain.history.spans import Span
from ncess_domain.history.view import distinct
from projections.contract.availability import Ledger
from projections.contract.causes import non_delivery_periods
from projections.contract.delivery import Delivery
from projections.contract.intervals import Flags, Intervals, all_seconds
from projections.contract.money.payments import (
    Exposure,
    Payment,
    earned_availability,
    earning,
    paid_minutes,
)
from projections.contract.money.pre_activations import pre_activated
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
    yield from _unmeasured_delivery(contract, term, ledger, at_stake, waiting)
    for charge in earned_availability(contract, intervals, at_stake):
        yield Exposure(charge.day, "may_fall_by", charge.amount)
    if contract.form.has(Rule.NON_DELIVERY_PERIOD):
        yield from _days_around(contract, term, intervals, paid & ~ledger.provisional, waiting)
        yield from _pre_activation_charges(contract, deliveries, waiting)


def awaited_activations(
    contract: Contract, term: Term, ledger: Ledger, deliveries: Mapping[str, Delivery]
) -> tuple[str, ...]:
    """The activations that some money waits on, without working out how much."""
    if contract.form.has(Rule.USAGE_REGARDLESS):  # money can wait outside the ledger too
        found = exposures(contract, term, ledger, deliveries)
        return distinct(name for each in found for name in each.waiting)
    if not ledger.provisional.any():
        return ()
    called = [each.activation for each in deliveries.values() if not each.at_own_cost]
    starts, ends = all_seconds(a.start for a in called), all_seconds(a.end for a in called)
    provisional = ledger.intervals.count(ledger.provisional, starts, ends)
    return tuple(called[number].name for number in np.flatnonzero(provisional))


def _unmeasured_delivery(
    contract: Contract, term: Term, ledger: Ledger, at_stake: Flags, waiting: Sequence[Delivery]
) -> Iterator[Exposure]:
    """What all that was required would earn. Intervals that are alike are priced together."""
    awaited = [(delivery, start, mw) for delivery in waiting for start, mw in delivery.awaited]
    starts = [start for _, start, _ in awaited]
    begins = all_seconds(starts)
    ends = begins + contract.metered_minutes * 60
    provisional = ledger.intervals.count(ledger.provisional, begins, ends).tolist()
    lengths = paid_minutes(contract, term, ledger.intervals, at_stake, starts)
    trading_day, price_at = contract.market.trading_day, contract.prices.activation.at
    intervals = (
        ((delivery, trading_day(start), mw, price_at(start)), minutes * delivery.earns_at(start), n)
        for (delivery, start, mw), minutes, n in zip(awaited, lengths, provisional, strict=True)
    )
    for (delivery, day, mw, price), alike in groupby(intervals, itemgetter(0)):
        _, minutes, in_doubt = zip(*alike, strict=True)
        if (rise := mw * Fraction(price or 0) * Fraction(sum(minutes), 60)) or any(in_doubt):
            yield Exposure(day, "may_rise_by", rise, (delivery.activation.name,))


def _possible_shortfalls(delivery: Delivery) -> list[Span]:
    activation = delivery.activation
    binding = (start for start, mw in delivery.awaited if mw and not delivery.excuse(start))
    return [Span(start, start + activation.step, (activation.name,)) for start in binding]


def _days_around(
    contract: Contract, term: Term, intervals: Intervals, paid: Flags, waiting: Sequence[Delivery]
) -> Iterator[Exposure]:
    """A shortfall would also cost the days of its non-delivery period."""
    shortfalls = ((each.activation, _possible_shortfalls(each)) for each in waiting)
    at_stake, names = np.zeros(len(intervals), bool), defaultdict[date, list[str]](list)
    for start, end, events in non_delivery_periods(contract, term, shortfalls):
        for position in intervals.touching(start, end):
            at_stake[position] = paid[position]
            names[intervals.start(position).date()] += events
    for charge in earned_availability(contract, intervals, at_stake):
        yield Exposure(charge.day, "may_also_fall_by", charge.amount, tuple(names[charge.day]))


def _pre_activation_charges(
    contract: Contract, deliveries: Mapping[str, Delivery], waiting: Sequence[Delivery]
) -> Iterator[Exposure]:
    in_doubt = {each.activation.name for each in waiting if _possible_shortfalls(each)}
    price = Fraction(contract.terms.pre_activation_price or 0)
    for each in pre_activated(contract):
        lost = any(any(deliveries[n].shortfalls()) for n in each.followers if n in deliveries)
        if not lost and (names := tuple(n for n in each.followers if n in in_doubt)):
            yield Exposure(each.day, "may_also_fall_by", each.mw * price, names)


def not_final(earned: Payment) -> str:
    """In words: what some money waits on, and how far it may move."""
    names = earned.waiting
    more = f" and {len(names) - ACTIVATIONS_NAMED} more" if names[ACTIVATIONS_NAMED:] else ""
    fall = earned.may_fall_by + earned.may_also_fall_by
    ways = {"rise": earned.may_rise_by, "fall": fall}
    moves = [f"{way} by {dollars(most)}" for way, most in ways.items() if most]
    so = f"it may {' or '.join(moves)}" if moves else "it is provisional"
    return f"Until {', '.join(names[:ACTIVATIONS_NAMED])}{more} can be measured, {so}."
