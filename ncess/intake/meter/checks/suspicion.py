"""This module has the result type and the row iterator that all checks on a meter table share.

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
from ncess_domain.faults import LayoutQuestion
from ncess_domain.meter.grid import NULL


class Suspicion(NamedTuple):
    """A suspicion is a sign that a table has been misread, in words for the user."""

    problem: str
    remedy: str  # names the command-line option with which the user can confirm or correct it
    line: int | np.integer  # of the file
    question: LayoutQuestion | None = None  # the remedy as choices, for a page


def rows_by_series(readings: TableReadings) -> Iterator[tuple[Series, Readings]]:
    """Yield each series with those of its rows that have values. A blank series is left out."""
    all_rows = readings.rows
    series_numbers = all_rows.series  # for each row, an index into `readings.series`
    first_rows = np.flatnonzero(run_starts(series_numbers)).tolist()  # where each series begins
    boundaries = [*first_rows, len(series_numbers)]
    for start, stop in pairwise(boundaries):
        series = readings.series[series_numbers[start]]
        rows = all_rows.at(slice(start, stop))
        has_value = rows.quality != NULL  # the quality code NULL marks a blank or missing reading
        if has_value.all():  # the usual case, which needs no copy
            yield series, rows
        elif has_value.any():
            yield series, rows.at(has_value)
