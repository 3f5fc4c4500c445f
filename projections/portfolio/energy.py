"""The energy that activations delivered, as every total counts it."""

from collections.abc import Iterable
from fractions import Fraction

from projections.contract.delivery.measurement import Delivered, Delivery


def delivered_mwh(intervals: Iterable[tuple[Delivery, Delivered]], minutes: int) -> Fraction | None:
    """Add up what was delivered, leaving out demonstrations and tests at the provider's cost.

    Return None if no interval is measured, or if none is of those that count.
    """
    called_mw, own_cost_mw = list[Fraction | None](), list[Fraction | None]()
    for delivery, interval in intervals:
        (own_cost_mw if delivery.at_own_cost else called_mw).append(interval.delivered_mw)
    if all(mw is None for mw in called_mw or own_cost_mw):
        return None
    return sum(mw for mw in called_mw if mw is not None) * Fraction(minutes, 60)
