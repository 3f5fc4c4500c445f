"""Estimates how new or changed calls will alter what a contract pays.

The estimate is shown by `ncess diff`, and in the receipt that is printed when events are recorded.

A call, or activation, tells the provider to deliver some MW for some intervals. It earns nothing
until its meter readings arrive, so a new call moves no payment yet. This module prices the
intervals that can't be measured yet as if they were delivered in full.

A `Replay` holds all that is worked out from one contract's events, as at some time. Its ledger
lists the intervals in which the service was owed, up to that time.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from ncess_domain.contract.aggregate import Contract
from ncess_domain.exact import NO_MONEY, cents
from projections.contract.doubts.missing_prices import lacks_activation_price
from projections.contract.payments.earnings import Charge
from projections.contract.replay import Replay


class ChangedCall(NamedTuple):
    """This holds the cost of one call's unmeasured intervals, before and after some change."""

    activation: str  # the call's name
    before: Decimal | None  # dollars before tax, or None if the call had no such intervals
    after: Decimal | None
    price_missing: bool  # the terms give no price for some intervals, which the costs leave out


def changed_calls(before: Replay, after: Replay) -> Iterator[ChangedCall]:
    """Yield each call whose cost moved because it was issued, corrected, cancelled or retracted."""
    old_calls = before.contract.activations
    new_calls = after.contract.activations
    all_names = {**old_calls, **new_calls}.keys()  # each once, with the old calls first
    changed_names = [name for name in all_names if old_calls.get(name) != new_calls.get(name)]
    old_costs = _costs_if_delivered(before, changed_names)
    new_costs = _costs_if_delivered(after, changed_names)
    for name in changed_names:
        if old_costs.get(name) != new_costs.get(name):
            # A call that was cancelled or retracted may exist only in the old contract.
            contract = after.contract if name in new_calls else before.contract
            price_missing = _has_an_unpriced_interval(contract, name)
            yield ChangedCall(name, old_costs.get(name), new_costs.get(name), price_missing)


def _has_an_unpriced_interval(contract: Contract, call_name: str) -> bool:
    starts = contract.activations[call_name].starts()
    return any(lacks_activation_price(contract, start) for start in starts)


def _costs_if_delivered(replay: Replay, names: Collection[str]) -> dict[str, Decimal]:
    """Return the cost of each named call's unmeasured intervals. A call with none is left out."""
    activations = replay.contract.activations
    calls = [activations[name] for name in names if name in activations]
    calls = [call for call in calls if not call.is_demonstration]  # those are unpaid trials
    if not calls:
        return {}

    # The ledger must reach a call's intervals to say whether they would be paid for. So if a call
    # ends after the replay's time, replay again as at that end. (`narrowed` takes a filter of
    # events, which here keeps them all, and the new time.)
    last_end = max(call.end for call in calls)
    if last_end > replay.view.ended_by:  # the replay has the intervals that ended by then
        replay = replay.narrowed(lambda _entry: True, last_end)

    # `awaited` lists the start and the required MW of each interval that has no measurement yet.
    unmeasured_by_call = {call.name: replay.deliveries[call.name].awaited for call in calls}
    if not any(unmeasured_by_call.values()):
        return {}
    fully_delivered = replay.at_best()  # as if every unmeasured interval were delivered in full
    # An activation charge pays for one interval, and its `span` is that interval's start and end.
    charge_by_start = {
        charge.span[0]: charge
        for charge in fully_delivered.charges
        if charge.kind == "activation" and charge.span
    }
    costs = {}
    for name, unmeasured in unmeasured_by_call.items():
        if unmeasured:
            # An interval that wouldn't be paid for, as in an outage, has no charge.
            paid_starts = [start for start, _required_mw in unmeasured if start in charge_by_start]
            costs[name] = _total_as_paid(charge_by_start[start] for start in paid_starts)
    return costs


def _total_as_paid(charges: Iterable[Charge]) -> Decimal:
    """Add up charges as they would be paid, with each day's total rounded to the cent."""
    total_by_day: dict[date, Fraction] = defaultdict(Fraction)
    for charge in charges:
        total_by_day[charge.day] += charge.amount
    return sum(map(cents, total_by_day.values()), NO_MONEY)
