"""Splits an activation's response and payment among the contract's sites, for the `sites` report.

An activation is a call on the provider to deliver. Its response is what the meters read, less a
baseline of what they would have read anyway. The contract measures all its connection points
(sites) together, so each point's part is only indicative. But the parts add up exactly.

The baseline is the mean of the same hours on some selected earlier days, plus an adjustment: how
far the meters lay from that mean in a window shortly before the call. Both are weighted sums of
readings. So this module expresses the baseline as a list of weighted sums (`_Component`s), and
applies the same weights to each point's own readings. A baseline may instead be a "set figure",
which doesn't come from readings: the terms fix it, or the buyer determines it. If only the days of
highest demand are kept for the mean, every point uses the days that were kept for them all.

Energy is in whole joules, and injection into the grid is positive. Arrays have the dtype `object`
so that they hold Python integers, because scaled joules could overflow 64 bits.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from math import lcm
from typing import Literal, NamedTuple

import numpy as np

from ncess_domain.exact import JOULES_PER_MWH, NO_MONEY, cents
from ncess_domain.meter import Meter
from ncess_domain.meter.grid import BigInts, Ints
from projections.contract.delivery.baselines import Baseline
from projections.contract.delivery.measurement import Delivery
from projections.contract.replay import Replay

Basis = Literal[
    "own readings",  # each point's baseline comes wholly from its own readings
    "apportioned",  # some of the baseline is a set figure, which was shared among the points
]
_Window = tuple[datetime, datetime]  # a start and an end
# For a set of points and a window, the joules at each of those points, in order of name.
_JoulesByWindow = Mapping[tuple[frozenset[str], _Window], Ints]


class SiteResponse(NamedTuple):
    """This is one point's part in the whole of one activation."""

    point: str
    baseline_mwh: Fraction
    metered_mwh: Fraction
    response_mwh: Fraction  # positive if the point did as asked, be that more supply or demand
    payment: Decimal  # its share of the activation payment, in dollars


class Split(NamedTuple):
    """A split is one activation, divided among its points."""

    delivery: Delivery  # what the meters show of the activation as a whole
    basis: Basis
    sites: Sequence[SiteResponse]  # in order of name


class _Component(NamedTuple):
    """A component is a part of a baseline: some points' energy in some windows, times a weight."""

    weight: Fraction
    points: frozenset[str]
    windows: Sequence[_Window]


class _PointBaselines(NamedTuple):
    """This holds each point's baseline exactly, as whole numbers over one denominator."""

    scaled_joules: BigInts  # Python integers, one for each point in order of name
    scale: int  # the denominator
    basis: Basis


def is_measured(delivery: Delivery) -> bool:
    """Say whether an activation has ended, and has a baseline and every interval's energy."""
    # Each of these yields spans of time: those that lack data, and those that are still to end.
    if any(delivery.unmeasured()) or any(delivery.unfinished()):
        return False
    # Some contracts measure delivery by the MW at each interval's end, so an activation can be
    # measured with no readings of energy. But the split needs the energy.
    day_of_call = delivery.baseline.day
    mwh_by_interval = delivery.baseline.readings(day_of_call)  # None where a reading is missing
    return None not in mwh_by_interval


def splits(replay: Replay, deliveries: Iterable[Delivery]) -> Iterator[Split]:
    """Yield the split of each of these activations, skipping any that isn't wholly measured."""
    components_by_delivery = {
        delivery: list(_components(delivery.baseline))
        for delivery in deliveries
        if is_measured(delivery)
    }
    joules = _read_meters(replay.meter, components_by_delivery)
    payments = _payments_by_activation(replay)
    for delivery, components in components_by_delivery.items():
        payment = payments.get(delivery.activation.name, NO_MONEY)
        yield _split(delivery, components, joules, payment, replay.contract.form.direction)


def _components(baseline: Baseline) -> Iterator[_Component]:
    """Yield the weighted sums of readings that make up a baseline, with the mean first.

    Yield nothing if there is no mean of earlier days, as when the baseline is a set figure.
    """
    # A "redetermined" baseline is one that the buyer replaced with its own figures. The baseline
    # that it replaced is still the best guide to how large each point is.
    if baseline.method == "redetermined":
        baseline = baseline.without_substitute()  # as it was before being replaced
    if baseline.means() is None:  # no earlier days were selected, or their readings are missing
        return
    called_window = _called_window(baseline)
    usual_windows = _same_hours_on(baseline.kept_days, called_window, baseline.day)
    yield _Component(Fraction(1, len(usual_windows)), baseline.points, usual_windows)

    adjustment = baseline.adjustment
    if adjustment is None or not adjustment.measured:
        return  # there is none, or the buyer set it, so it doesn't come from readings
    # A day's later activations reuse the adjustment of its first, which is
    #     (energy in the window - the kept days' mean in that window) × weight,
    # where the weight scales the window to the length of the call, and applies any cap.
    first = baseline.first_of_day  # the baseline of the day's first activation
    window = first.adjustment_window
    weight = Fraction(_seconds_in(called_window), _seconds_in(window))
    if adjustment.mwh != adjustment.uncapped:  # capped: from 4 MWh to 3, say, scales it by 3/4
        weight *= adjustment.mwh / adjustment.uncapped
    usual_windows = _same_hours_on(first.kept_days, window, first.day)
    yield _Component(weight, first.points, [window])
    yield _Component(-weight / len(usual_windows), first.points, usual_windows)


def _called_window(baseline: Baseline) -> _Window:
    return baseline.activation.start, baseline.activation.end


def _seconds_in(window: _Window) -> int:
    start, end = window
    return int((end - start).total_seconds())


def _same_hours_on(days: Iterable[date], window: _Window, own_day: date) -> list[_Window]:
    """Return a window moved from its own day to each of these days."""
    start, end = window
    return [(start + (day - own_day), end + (day - own_day)) for day in days]


def _read_meters(
    meter: Meter, components_by_delivery: Mapping[Delivery, Sequence[_Component]]
) -> _JoulesByWindow:
    """Read every window that the splits need at once, so that each day's data is opened once."""
    windows_by_points: dict[frozenset[str], list[_Window]] = defaultdict(list)
    for delivery, components in components_by_delivery.items():
        windows_by_points[delivery.baseline.points].append(_called_window(delivery.baseline))
        for component in components:
            windows_by_points[component.points] += component.windows
    return {
        (points, window): joules
        for points, windows in windows_by_points.items()
        for window, joules in meter.by_point(points, windows).items()
    }


def _split(
    delivery: Delivery,
    components: Sequence[_Component],
    joules: _JoulesByWindow,
    payment: Decimal,
    direction: int,
) -> Split:
    """Divide one activation among its points. `direction` is +1 for supply, and -1 for demand."""
    baseline = delivery.baseline
    points = sorted(baseline.points)
    # Each array has an element for each point, in joules × scale.
    baselines, scale, basis = _point_baselines(baseline, components, joules, points)
    metered = joules[baseline.points, _called_window(baseline)].astype(object) * scale
    responses = direction * (metered - baselines)

    # The payment is shared among the points that moved the right way.
    weights = np.maximum(responses, 0)
    if not weights.any():
        # No point moved the right way over the whole call, but a single interval may still have
        # earned money. That money is shared equally among the points with the best response.
        weights = (responses == responses.max()).astype(int)
    shares = shared_out(payment, weights.tolist())

    units_per_mwh = scale * JOULES_PER_MWH
    sites = [
        SiteResponse(
            point=point,
            baseline_mwh=Fraction(baselines[index], units_per_mwh),
            metered_mwh=Fraction(metered[index], units_per_mwh),
            response_mwh=Fraction(responses[index], units_per_mwh),
            payment=shares[index],
        )
        for index, point in enumerate(points)
    ]
    return Split(delivery, basis, sites)


def _point_baselines(
    baseline: Baseline,
    components: Sequence[_Component],
    joules: _JoulesByWindow,
    points: Sequence[str],
) -> _PointBaselines:
    """Return a baseline for each point, such that they add up to the whole activation's baseline.

    Fractions are slow, so every figure is multiplied by a common denominator, `scale`.
    """
    mwh_by_interval = baseline.values or ()  # the baseline of all the points together
    total_joules = sum(mwh_by_interval, Fraction(0)) * JOULES_PER_MWH
    scale = lcm(
        total_joules.denominator, *(component.weight.denominator for component in components)
    )
    parts = [
        int(component.weight * scale) * _joules_at_points(component, joules, points)
        for component in components
    ]
    baselines = sum(parts, np.zeros(len(points), object))
    remainder = int(total_joules * scale) - baselines.sum()
    if not remainder:
        return _PointBaselines(baselines, scale, "own readings")

    # The remainder comes from a set figure, and not from readings. It is shared in proportion to
    # each point's mean (the first component), or equally if there are no means:
    #     baseline + remainder × size ÷ total size.
    # The division goes into the scale, so that the numbers stay whole.
    has_means = bool(parts) and parts[0].any()
    sizes = abs(parts[0]) if has_means else np.ones(len(points), object)
    total_size = sizes.sum()
    # A lone point gets the whole figure, so nothing is apportioned.
    basis: Basis = "apportioned" if len(points) > 1 else "own readings"
    return _PointBaselines(baselines * total_size + remainder * sizes, scale * total_size, basis)


def _joules_at_points(
    component: _Component, joules: _JoulesByWindow, points: Sequence[str]
) -> BigInts:
    """Return each point's energy over a component's windows, or 0 if it isn't in the component."""
    # This has a row for each window, and a column for each of the component's own points.
    table = np.array([joules[component.points, window] for window in component.windows])
    totals = table.astype(object).sum(axis=0)
    total_by_point = dict(zip(sorted(component.points), totals, strict=True))
    return np.array([total_by_point.get(point, 0) for point in points], object)


def _payments_by_activation(replay: Replay) -> Mapping[str, Decimal]:
    """Return what each activation earned, in whole cents.

    The contract rounds each day's total, and not each activation. So the day's rounded total is
    shared among its activations, in proportion to their exact amounts.
    """
    exact_by_day: dict[date, dict[str, Fraction]] = defaultdict(lambda: defaultdict(Fraction))
    for charge in replay.charges:
        if charge.kind == "activation":
            activation_name = charge.events[0]  # a charge cites its activation first
            exact_by_day[charge.day][activation_name] += charge.amount

    payments: dict[str, Decimal] = defaultdict(lambda: NO_MONEY)
    for exact_amounts in exact_by_day.values():
        days_payment = cents(sum(exact_amounts.values()))
        if days_payment:  # on a day that earned nothing, sharing could divide by zero
            shares = shared_out(days_payment, list(exact_amounts.values()))
            for activation_name, share in zip(exact_amounts, shares, strict=True):
                payments[activation_name] += share
    return payments


def shared_out(amount: Decimal, weights: Sequence[int | Fraction]) -> list[Decimal]:
    """Divide some dollars in proportion to weights, into whole cents that add up exactly.

    Each share is rounded down, and the spare cents go to the shares that lost most by it. A tie
    goes to the earlier share. For example, $1.00 by weights 1, 1, 1 gives $0.34, $0.33 and $0.33.
    """
    total_cents = int(amount.scaleb(2))  # `scaleb(n)` multiplies by 10**n
    total_weight = sum(weights)
    shares = []
    remainders = []
    for weight in weights:
        share, remainder = divmod(total_cents * weight, total_weight)
        shares.append(share)
        remainders.append(remainder)
    spare_cents = total_cents - sum(shares)
    largest_remainder_first = sorted(range(len(shares)), key=lambda index: -remainders[index])
    for index in largest_remainder_first[:spare_cents]:
        shares[index] += 1
    return [Decimal(share).scaleb(-2) for share in shares]
