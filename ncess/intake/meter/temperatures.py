"""From temperatures at any cadence to readings that make whole half hours."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ncess.intake.meter.lengths import HALF_HOUR, changes
from ncess.intake.meter.series import Readings
from ncess_domain.meter.grid import ACTUAL, LENGTHS, NULL


def by_half_hour(rows: Readings, ends: bool, held: Callable[[int], set[int]]) -> Readings:
    """The mean of each half hour's temperatures, from rows in order of their own times.

    A steady 5- or 15-minute series keeps its intervals wherever they fill a half hour, alone or
    with those `held`, so that a later file can revise part of one.
    """
    halves = (rows.starts - ends) // HALF_HOUR * HALF_HOUR
    firsts, half = np.flatnonzero(changes(halves)), np.cumsum(changes(halves)) - 1
    valued = rows.quality != NULL
    counts = np.add.reduceat(valued.astype(np.int64), firsts)
    totals = np.add.reduceat(rows.values, firsts)
    quality = np.maximum.reduceat(np.where(valued, rows.quality, ACTUAL), firsts)
    means = rows.at(firsts)._replace(
        starts=halves[firsts],
        values=(2 * totals + counts) // np.maximum(2 * counts, 1),
        quality=np.where(counts, quality, NULL).astype(np.uint8),
    )

    steps = np.sort(np.diff(rows.starts))
    step = int(steps[(len(steps) - 1) // 2]) if len(steps) else LENGTHS[0]
    if step not in LENGTHS[:-1]:
        return means
    parts, starts = HALF_HOUR // step, rows.starts - step * ends
    steady = np.add.reduceat(starts % step, firsts) == 0
    kept, given = steady & (counts == parts), {*starts.tolist()}
    for number in np.flatnonzero(steady & ~kept).tolist():
        first = int(means.starts[number])
        lacking = {*range(first, first + HALF_HOUR, step)} - given
        kept[number] = any(held(start) == {step} for start in lacking)
    own = rows._replace(starts=starts, lengths=rows.lengths // parts, values=rows.values // parts)
    pairs: Iterable[Any] = zip(own.at(kept[half]), means.at(~kept), strict=True)
    both = Readings(*map(np.concatenate, pairs))
    return both.at(np.argsort(both.starts))
