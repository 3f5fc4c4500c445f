"""Adds up the energy that a provider delivered, so that every report counts it the same way.

An activation is a call on the provider to deliver for some intervals. A `Delivery` is what the
meter shows of one activation, and a `MeasuredInterval` is one of its intervals. Demonstrations, and
tests under some contracts, are at the provider's own cost, and so aren't part of the service.
"""

from collections.abc import Iterable
from fractions import Fraction

from projections.contract.delivery.measurement import Delivery, MeasuredInterval


def delivered_mwh(
    intervals: Iterable[tuple[Delivery, MeasuredInterval]], minutes: int
) -> Fraction | None:
    """Return the MWh delivered as service, where each interval is `minutes` long.

    Intervals at the provider's own cost add nothing, and nor do those that aren't measured yet.
    Return None, for "not known", if no interval of service has been measured. There is one
    exception: if every interval is at the provider's cost, return 0 once any has been measured.
    """
    # An interval's MW is None until its meter readings arrive.
    service_mw: list[Fraction | None] = []
    own_cost_mw: list[Fraction | None] = []
    for delivery, interval in intervals:
        if delivery.at_own_cost:
            own_cost_mw.append(interval.delivered_mw)
        else:
            service_mw.append(interval.delivered_mw)

    if not service_mw:
        is_any_measured = any(mw is not None for mw in own_cost_mw)
        return Fraction(0) if is_any_measured else None
    measured_mw = [mw for mw in service_mw if mw is not None]
    if not measured_mw:
        return None
    hours_per_interval = Fraction(minutes, 60)
    return sum(measured_mw) * hours_per_interval
