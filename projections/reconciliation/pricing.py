"""Recalculates our contract as if the other party were right about some differences.

`ncess reconcile` compares two parties' records of one contract. It prices each difference by taking
the other party's side of it, and seeing how the payments change. There are two kinds of difference.
A `Pair` is an event that differs between the records, or that only one record has. A `Mismatch` is
some sites and days whose meter readings differ.

A `Replay` holds all that is worked out from one record. Its view is the events, and its `Meter`
gives the readings, summed over a set of connection points (sites). Its `blocks` are the stored
readings.
"""

from collections.abc import Iterable, Sequence
from copy import copy
from datetime import datetime, timedelta

from ncess_domain.contract.aggregate import Contract
from ncess_domain.meter import Meter, Reading
from ncess_domain.meter.series import END_VALUES
from projections.contract.delivery.reuse import Measurements
from projections.contract.replay import Replay
from projections.reconciliation.pairing import Pair
from projections.reconciliation.readings import Mismatch


def replay_with_their_side(
    ours: Replay, theirs: Replay, differences: Iterable[Pair | Mismatch], shared: Measurements
) -> Replay:
    """Replay our record with their side of these differences, and our side of all others.

    `shared` is a cache of the activations (calls for the service) already measured on our readings.
    """
    view = ours.view
    meter = ours.meter
    for difference in differences:
        if isinstance(difference, Pair):
            # `adopted` is their event, rewritten to use our names for events. Either side may be
            # None, which adds or removes the event.
            view = view.replacing(difference.ours, difference.adopted)
        else:
            meter = _with_their_readings(meter, theirs.meter, difference)
    interpretations = ours.contract.assume  # meanings of unclear clauses that the user is trying
    # The contract is built from the events, so rebuild it only if they changed.
    contract = ours.contract if view is ours.view else Contract(view, interpretations)
    # What was measured on our readings can't be reused for theirs.
    measurements = shared if meter is ours.meter else None
    return Replay(contract, ours.blocks, meter, measurements)


def _with_their_readings(ours: Meter, theirs: Meter, mismatch: Mismatch) -> Meter:
    """Return a meter like ours, but with their readings for one mismatch.

    A meter gives energy, and has a second meter, `end_values`, for the MW at each interval's end.
    The mismatch's `kinds` says which of the two series it is in.
    """
    if mismatch.kinds is END_VALUES:
        meter = copy(ours)
        meter.end_values = _BlendedMeter(ours.end_values, theirs.end_values, mismatch)
    else:
        meter = _BlendedMeter(ours, theirs, mismatch)
    # A meter with no imports is taken to have no readings, so count their imports too.
    meter.has_imports = ours.has_imports or theirs.has_imports
    return meter


class _BlendedMeter(Meter):
    """This meter gives our readings, but theirs at the points and on the days of one mismatch."""

    def __init__(self, ours: Meter, theirs: Meter, mismatch: Mismatch) -> None:
        # Share all of our meter's state, so that every method but `readings` answers as ours does.
        vars(self).update(vars(ours))
        self._ours = ours
        self._theirs = theirs
        self._mismatch = mismatch

    def readings(
        self, points: frozenset[str], start: datetime, until: datetime, minutes: int
    ) -> list[Reading | None]:
        """Return the points' total in each interval of `minutes`, or None where any is missing."""
        readings = self._ours.readings(points, start, until, minutes)
        their_points = points & self._mismatch.points
        their_days = self._mismatch.days  # as date ordinals
        days_asked_for = range(start.toordinal(), until.toordinal() + 1)
        if not their_points or their_days.isdisjoint(days_asked_for):
            return readings

        # On the mismatch's days, add their readings at its points to our readings at the others.
        subtotals = [self._theirs.readings(their_points, start, until, minutes)]
        if our_points := points - their_points:
            subtotals.append(self._ours.readings(our_points, start, until, minutes))
        length = timedelta(minutes=minutes)
        for index, parts in enumerate(zip(*subtotals, strict=True)):
            if (start + index * length).toordinal() in their_days:
                readings[index] = _sum_of(parts)
        return readings


def _sum_of(parts: Sequence[Reading | None]) -> Reading | None:
    """Add up one interval's readings, or return None if any is missing."""
    present = [part for part in parts if part is not None]
    if len(present) < len(parts):
        return None
    return Reading(
        joules=sum(part.joules for part in present),
        estimated=any(part.estimated for part in present),
        unsettled=any(part.unsettled for part in present),  # due to be replaced
    )
