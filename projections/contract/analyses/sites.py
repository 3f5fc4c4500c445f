"""Each connection point's part in an activation, and its share of the payment.

Schedule 4 has no baseline for one point, so the split is indicative. The parts add up exactly.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from itertools import groupby
from math import lcm
from typing import Literal, NamedTuple

import numpy as np

from ncess_domain.exact import JOULES_PER_MWH, NO_MONEY, cents
from ncess_domain.meter import Meter
from ncess_domain.meter.grid import Ints, Unbounded
from projections.contract.delivery.baselines import Baseline
from projections.contract.delivery.measurement import Delivery
from projections.contract.replay import Replay

# "apportioned": some of the contract's baseline is fixed or determined, and was shared out.
Basis = Literal["own readings", "apportioned"]
Window = tuple[datetime, datetime]
Flows = Mapping[tuple[frozenset[str], Window], Ints]


class SiteResponse(NamedTuple):
    """One point, over all of one activation. Injection is positive."""

    point: str
    baseline_mwh: Fraction
    metered_mwh: Fraction
    response_mwh: Fraction  # in the direction that the contract buys
    payment: Decimal


class Split(NamedTuple):
    delivery: Delivery
    basis: Basis
    sites: Sequence[SiteResponse]


class _Term(NamedTuple):
    """A part of the points' baselines: their readings in some windows, times a weight."""

    weight: Fraction
    points: frozenset[str]
    windows: Sequence[Window]


def is_measured(delivery: Delivery) -> bool:
    """Say whether it has ended, with a baseline and every interval's energy."""
    if any(delivery.unmeasured()) or any(delivery.unfinished()):
        return False
    # An end-of-interval value measures delivery, but there is no energy in it to share out.
    return None not in delivery.baseline.readings(delivery.baseline.day)


def splits(replay: Replay, deliveries: Iterable[Delivery]) -> Iterator[Split]:
    """The split of each of these activations that has ended and been measured."""
    terms = {each: [*_terms(each.baseline)] for each in deliveries if is_measured(each)}
    metered = (_Term(Fraction(1), d.baseline.points, [_window(d.baseline)]) for d in terms)
    flows = _flows(replay.meter, [*metered, *(term for each in terms.values() for term in each)])
    payments = _payments(replay)
    for delivery, its_terms in terms.items():
        paid = payments.get(delivery.activation.name, NO_MONEY)
        yield _split(delivery, its_terms, flows, paid, replay.contract.form.direction)


def _terms(baseline: Baseline) -> Iterator[_Term]:
    """Steps 2 and 4 as sums of readings: first the mean, then the adjustment."""
    if baseline.method == "redetermined":  # its usual days still say how large each point is
        baseline = baseline.without_substitute()
    own, days = _window(baseline), baseline.selected_days
    if baseline.means() is None:
        return
    yield _Term(Fraction(1, len(days)), baseline.points, _on(days, baseline, own))
    first, adjustment = baseline.first_of_day, baseline.adjustment
    if adjustment is None or not adjustment.measured:
        return
    window, days = first.adjustment_window, first.selected_days
    weight = Fraction(_seconds(own), _seconds(window))
    if adjustment.mwh != adjustment.uncapped:
        weight *= adjustment.mwh / adjustment.uncapped
    yield _Term(weight, first.points, [window])
    yield _Term(-weight / len(days), first.points, _on(days, first, window))


def _window(baseline: Baseline) -> Window:
    return baseline.activation.start, baseline.activation.end


def _seconds(window: Window) -> int:
    return int((window[1] - window[0]).total_seconds())


def _on(days: Iterable[date], baseline: Baseline, window: Window) -> list[Window]:
    return [(window[0] + (d - baseline.day), window[1] + (d - baseline.day)) for d in days]


def _flows(meter: Meter, terms: Iterable[_Term]) -> Flows:
    """All the windows at once, so that each day is opened once."""
    wanted: dict[frozenset[str], list[Window]] = defaultdict(list)
    for term in terms:
        wanted[term.points] += term.windows
    return {
        (points, window): joules
        for points, windows in wanted.items()
        for window, joules in meter.by_point(points, windows).items()
    }


def _split(
    delivery: Delivery, terms: Sequence[_Term], flows: Flows, paid: Decimal, direction: int
) -> Split:
    """Worked in whole units of 1 / `unit` of a joule, since fractions are slow."""
    baseline = delivery.baseline
    points = sorted(baseline.points)
    whole = sum(baseline.values or (), Fraction(0)) * JOULES_PER_MWH
    unit = lcm(whole.denominator, *(term.weight.denominator for term in terms))
    parts = [int(term.weight * unit) * _summed(term, flows, points) for term in terms]
    baselines = sum(parts, np.zeros(len(points), object))
    if rest := int(whole * unit) - baselines.sum():
        sizes = abs(parts[0]) if parts and parts[0].any() else np.ones(len(points), object)
        baselines, unit = baselines * sizes.sum() + rest * sizes, unit * sizes.sum()
    metered = flows[baseline.points, _window(baseline)].astype(object) * unit
    responses = direction * (metered - baselines)
    weights = np.maximum(responses, 0)
    if not weights.any():  # some interval earned, though no point responded over the whole
        weights = (responses == responses.max()).astype(int)
    per_mwh, shares = unit * JOULES_PER_MWH, shared_out(paid, weights.tolist())
    sites = [
        SiteResponse(point, Fraction(b, per_mwh), Fraction(m, per_mwh), Fraction(r, per_mwh), share)
        for point, b, m, r, share in zip(points, baselines, metered, responses, shares, strict=True)
    ]
    return Split(delivery, "apportioned" if rest and len(points) > 1 else "own readings", sites)


def _summed(term: _Term, flows: Flows, points: Sequence[str]) -> Unbounded:
    """A term's readings at each of `points`, which need not be its own."""
    joules = np.array([flows[term.points, window] for window in term.windows]).astype(object)
    by_name = dict(zip(sorted(term.points), joules.sum(axis=0), strict=True))
    return np.array([by_name.get(point, 0) for point in points], object)


def _payments(replay: Replay) -> Mapping[str, Decimal]:
    """What each activation earned. A day is rounded as a whole, so its activations share it."""
    earned: dict[str, Decimal] = defaultdict(lambda: NO_MONEY)
    charges = sorted((c for c in replay.charges if c.kind == "activation"), key=lambda c: c.day)
    for _, of_the_day in groupby(charges, lambda charge: charge.day):
        amounts: dict[str, Fraction] = defaultdict(Fraction)
        for charge in of_the_day:
            amounts[charge.events[0]] += charge.amount  # the activation is cited first
        if total := cents(sum(amounts.values())):
            for name, share in zip(amounts, shared_out(total, [*amounts.values()]), strict=True):
                earned[name] += share
    return earned


def shared_out(amount: Decimal, weights: Sequence[int | Fraction]) -> list[Decimal]:
    """An amount in proportion to weights, by largest remainder. A tie goes to the earlier."""
    in_cents, total = int(amount.scaleb(2)), sum(weights)
    shares = [divmod(in_cents * weight, total) for weight in weights]
    spare = in_cents - sum(share for share, _ in shares)
    lucky = {*sorted(range(len(shares)), key=lambda number: -shares[number][1])[:spare]}
    return [Decimal(share + (n in lucky)).scaleb(-2) for n, (share, _) in enumerate(shares)]
