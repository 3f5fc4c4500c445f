"""This module holds what the checks on a meter table share: their result, and a walk by series.

A *series* is what one column of the table gives for one metered point and channel. The rows of all
series are held together as parallel arrays, in order of series and then of time.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ncess.intake.meter.read import TableReadings
from ncess.intake.meter.series import Readings, Series
from ncess.intake.meter.table import run_starts
from ncess_domain.meter.grid import NULL


class Suspicion(NamedTuple):
    """A suspicion is a sign that a table has been misread, in words for the user."""

    problem: str
    remedy: str  # names the flag that settles it
    line: int | np.integer  # of the file


def rows_by_series(readings: TableReadings) -> Iterator[tuple[Series, Readings]]:
    """Yield each series with those of its rows that have values. A blank series is left out."""
    all_rows = readings.rows
    boundaries = [*np.flatnonzero(run_starts(all_rows.series)).tolist(), len(all_rows.series)]
    for start, stop in pairwise(boundaries):
        series = readings.series[all_rows.series[start]]
        rows = all_rows.at(slice(start, stop))
        has_value = rows.quality != NULL
        if has_value.all():  # the usual case, which needs no copy
            yield series, rows
        elif has_value.any():
            yield series, rows.at(has_value)
