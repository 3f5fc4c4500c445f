"""Adding up one day's meter readings over a set of connection points.

Most of a contract's sums need only the total of its points in each interval. That takes a few
kilobytes a day however many points there are, so the total is cached and the readings are freed.
The `Day` that is added up is a grid with a row for each channel (one series of one point), and a
column for each `step` minutes. Its readings may have different lengths, up to `longest` minutes,
and may come from several imports, each known by its version number in the contract's history.

Where a meter gave no value, the meter provider supplies either a substitute, which is kept, or an
estimate, which is due to be replaced.
"""

from typing import NamedTuple

import numpy as np

from ncess_domain.meter.day import Day, TimeInService
from ncess_domain.meter.grid import ACTUAL, DAY_MINUTES, ESTIMATED, Mask, Sums, merge_columns


class Reading(NamedTuple):
    """A reading is the energy of all the points together in one interval."""

    joules: int  # energy sent to the grid, less energy taken from it
    estimated: bool  # whether any part of it, at any point, is an estimate or a substitute
    unsettled: bool  # whether any part is an estimate, and so is due to be replaced


class DayTotal:
    """This holds a day's totals, from which readings of any interval length can be made."""

    def __init__(self, day: Day, service: TimeInService) -> None:
        """Add up a day. `service` says when each channel is in use, and so must have a value."""
        self._step = day.step
        self._longest = day.longest
        # Every array here has an element for each of the day's columns.
        self._joules = day.total()
        # Quality codes rise with uncertainty, from ACTUAL to ESTIMATED.
        qualities = day.quality * day.valued.view(np.uint8)  # 0 where there is no value
        self._least_certain = qualities.max(axis=0, initial=ACTUAL)
        # By import version, a byte for each column: 1 if any value there comes from that import.
        self._columns_by_import = {
            version: columns.tobytes() for version, columns in day.columns_by_import().items()
        }
        # For each length from `step` to `longest`, the columns in which every point has a reading
        # of that length or shorter. A 30-minute reading can't supply a 5-minute total.
        self._is_complete: dict[int, Mask] = {}
        if day.selection.points:
            for minutes in day.lengths_that_matter():
                has_reading = day.known(service, minutes)  # a row for each point
                self._is_complete[minutes] = np.logical_and.reduce(has_reading)
        self._intervals_by_length: dict[int, Sums] = {}  # caches `_merge_columns`

    def readings(self, minutes: int, wanted: slice) -> list[Reading | None]:
        """Return a reading for each wanted interval, or None where any point lacks a reading.

        `wanted` indexes the day's intervals: with `minutes` of 30, slice(2, 4) is 01:00 to 02:00.
        """
        if minutes not in self._intervals_by_length:
            self._intervals_by_length[minutes] = self._merge_columns(minutes)
        # Few of a day's intervals are ever wanted, so only those are made into readings.
        return [
            Reading(joules, quality > ACTUAL, quality == ESTIMATED) if is_complete else None
            for is_complete, joules, quality in self._intervals_by_length[minutes][wanted].tolist()
        ]

    def sources(self, start: int, until: int) -> list[int]:
        """Return the versions of the imports that supply values in these minutes of the day."""
        columns = intervals_touched(start, until, self._step)
        return [
            version for version, marks in self._columns_by_import.items() if 1 in marks[columns]
        ]

    def _merge_columns(self, minutes: int) -> Sums:
        """Combine the columns into intervals of this length, and return a row for each.

        A row has three numbers: whether every point has a reading (1 or 0), the total joules, and
        the least certain quality code.
        """
        # No reading is too long for an interval of `longest` minutes or more, so all such intervals
        # use the same mask.
        is_complete = self._is_complete.get(min(minutes, self._longest))
        if is_complete is None:  # there are no points, or all readings are longer than was asked
            return np.zeros((DAY_MINUTES // minutes, 3), np.int64)
        width = minutes // self._step  # columns in one interval
        return np.column_stack(
            [
                merge_columns(np.logical_and, is_complete, width),
                merge_columns(np.add, self._joules, width),
                merge_columns(np.maximum, self._least_certain, width),
            ]
        )


def intervals_touched(start: int, until: int, minutes: int) -> slice:
    """Return which of a day's intervals of this length overlap a span of minutes after midnight."""
    return slice(start // minutes, (until + minutes - 1) // minutes)
