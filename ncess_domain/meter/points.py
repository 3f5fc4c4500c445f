"""Listing a day's readings at each connection point, with their origins and what they replaced.

`Meter.at_points` makes these for the reports that show readings one by one. A point's reading is
its net Injection (energy exported less energy imported), added over its channels (its separate
series). The `Day` that it comes from is a grid with a row for each channel and a column for each
`step` minutes. An import is one loading of meter files, identified by its event's version number.
Each import's block of values is laid over those of earlier imports, as a layer, and
`day.top_layer` gives each cell's index into `day.layers`.

All the readings are worked out together as arrays, and become objects only when iterated. Two
helpers reduce a grid with a numpy function: `day.selection.by_point` merges the rows of each
point's channels, and `merge_columns` merges each `width` columns into one longer interval.
Quality codes rise with uncertainty, from ACTUAL to ESTIMATED.
"""

from collections.abc import Iterator, Sequence
from datetime import datetime
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from ncess_domain.meter import grid
from ncess_domain.meter.absences import Absence, absent_cells
from ncess_domain.meter.day import Day, TimeInService
from ncess_domain.meter.grid import DAY_MINUTES, Ints, Mask, has_value, merge_columns, moment_of

Quality = Literal["actual", "final", "substituted", "estimated"]
_QUALITY_NAMES: dict[int, Quality] = {
    grid.ACTUAL: "actual",
    grid.FINAL: "final",
    grid.SUBSTITUTED: "substituted",
    grid.ESTIMATED: "estimated",
}
_NO_LAYER = -1  # for a cell that has no value


class Origin(NamedTuple):
    """An origin names the channels that were added into a reading, and their imports."""

    channels: tuple[str, ...]  # each channel's suffix, such as E1 (energy imported), or "net"
    versions: tuple[int, ...]  # of the import events


class PointReading(NamedTuple):
    """This is one point's reading for one interval."""

    point: str
    start: datetime
    minutes: int
    joules: int  # net Injection
    quality: Quality  # the least certain of its channels' qualities
    origin: Origin
    replaced: int | None  # its joules before its latest import, or None if it had no value then


class _ReadingArrays(NamedTuple):
    """These arrays have an element for each of a day's readings."""

    column: Ints  # of the day's grid, in which the reading starts
    point: Ints  # an index into the selection's points
    minutes: Ints
    joules: Ints
    quality: Ints


class PointDay:
    """This holds one day's readings at some points, for intervals that end by minute `ended_by`.

    A point has a reading for an interval if all of its channels that are in service have a value.
    `service` gives each channel's time in service, from its first value to its last. If the
    channels' intervals differ in length, the reading takes the longest. A point has no readings
    during its `absences`, the times when it was outside the contract.
    """

    def __init__(
        self, day: Day, service: TimeInService, ended_by: int, absences: Sequence[Absence] = ()
    ) -> None:
        self._day = day
        self._service = service
        self._ended_by = ended_by
        self._absences = absences

    def __len__(self) -> int:
        return len(self._readings.point)

    @property
    def joules(self) -> int:
        """Return the total of all the readings."""
        # The total may not fit in 64 bits, so the upper and lower 32 bits are summed separately.
        high, low = np.divmod(self._readings.joules, 2**32)
        return (int(high.sum()) << 32) + int(low.sum())

    @property
    def estimated(self) -> int:
        """Count the readings that are estimates or substitutes."""
        return int(np.count_nonzero(self._readings.quality > grid.ACTUAL))

    def __iter__(self) -> Iterator[PointReading]:
        """Yield the readings in order of start, and then of point."""
        day, readings = self._day, self._readings
        points = day.selection.points
        midnight = day.day * DAY_MINUTES
        starts = [moment_of(midnight + minute) for minute in range(0, DAY_MINUTES, day.step)]

        order = np.lexsort((readings.point, readings.column))  # the last key sorts first
        first_runs, last_runs = self._origin_runs()
        old_joules, was_revised = self._replaced_values()
        arrays = (*readings, first_runs, last_runs, old_joules, was_revised)
        rows = zip(*(array[order].tolist() for array in arrays), strict=True)
        origins: dict[tuple[int, int, int], Origin] = {}
        for column, point, minutes, joules, quality, first_run, last_run, old, has_old in rows:
            origin_key = point, first_run, last_run
            if origin_key not in origins:
                origins[origin_key] = self._origin(point, column, minutes)
            yield PointReading(
                points[point],
                starts[column],
                minutes,
                joules,
                _QUALITY_NAMES[quality],
                origins[origin_key],
                old if has_old else None,
            )

    @cached_property
    def _readings(self) -> _ReadingArrays:
        """Find every complete reading, taking intervals of 5, 15 and 30 minutes in turn."""
        day = self._day
        valued = has_value(day.quality)
        # These four have the shape (points, columns). Multiplying by `valued` zeroes the cells that
        # have no value, so that they can't be the maximum.
        longest = day.selection.by_point(np.maximum, day.minutes * valued)
        least_certain = day.selection.by_point(np.maximum, day.quality * valued)
        net = day.net()
        absent = absent_cells(self._absences, day.selection.points, day.day, day.step)

        by_length = []
        for minutes in day.lengths_that_matter():  # from the day's step to its longest interval
            width = minutes // day.step  # columns in one interval
            minutes_elapsed = self._ended_by - day.day * DAY_MINUTES  # negative for a future day
            ended_count = max(0, minutes_elapsed // minutes)
            # `known` marks where no channel in service lacks a value of at most this length.
            has_reading = (longest == minutes) & day.known(self._service, minutes) & ~absent
            is_whole = merge_columns(np.logical_and, has_reading, width)  # (points, intervals)
            points, intervals = np.nonzero(is_whole[:, :ended_count])
            by_length.append(
                _ReadingArrays(
                    column=intervals * width,
                    point=points,
                    minutes=np.full(len(points), minutes),
                    joules=merge_columns(np.add, net, width)[points, intervals],
                    quality=merge_columns(np.maximum, least_certain, width)[points, intervals],
                )
            )
        arrays_by_field = zip(*by_length, strict=True)
        return _ReadingArrays(*map(np.concatenate, arrays_by_field))

    def _origin_runs(self) -> tuple[Ints, Ints]:
        """Return the number of the run in which each reading starts, and in which it ends.

        A run is a stretch of columns over which none of a point's channels changes layer. Readings
        of one point in the same runs have the same origin, so it need be worked out only once.
        """
        day, readings = self._day, self._readings
        layer = np.where(has_value(day.quality), day.top_layer.astype(np.int32), _NO_LAYER)
        changes_layer = np.diff(layer, prepend=_NO_LAYER) != 0  # (channels, columns)
        starts_run = day.selection.by_point(np.logical_or, changes_layer)  # (points, columns)
        run = np.cumsum(starts_run, axis=1)
        last_column = readings.column + readings.minutes // day.step - 1
        return run[readings.point, readings.column], run[readings.point, last_column]

    def _origin(self, point: int, column: int, minutes: int) -> Origin:
        """Return the channels and imports that give one reading its value."""
        day = self._day
        rows = np.flatnonzero(day.selection.point == point)  # the rows of this point's channels
        cells = rows, slice(column, column + minutes // day.step)
        valued = has_value(day.quality[cells])
        channels = [day.selection.channels[row] for row in rows[valued.any(axis=1)]]
        suffixes = [suffix for _point, suffix in channels]
        versions = {day.layers[index].version for index in day.top_layer[cells][valued].tolist()}
        return Origin(tuple(sorted(suffixes)), tuple(sorted(versions)))

    def _replaced_values(self) -> tuple[Ints, Mask]:
        """Return each reading's joules before it was last revised, and a mask of those revised.

        The day is rebuilt one layer at a time. Just before an import is laid, the grid holds the
        values that the import replaces. A reading's old value is taken at its latest import.
        """
        day, readings, selection = self._day, self._readings, self._day.selection
        old_joules = np.zeros(len(self), np.int64)
        has_old = np.zeros(len(self), bool)
        layer_versions = np.array([layer.version for layer in day.layers])
        cell_versions = layer_versions[day.top_layer] * has_value(day.quality)
        latest_version = selection.by_point(np.maximum, cell_versions)  # (points, columns)

        def note_values_before(version: int, earlier: Day) -> None:
            """Copy from `earlier` the old values of the readings whose latest import this is."""
            net = earlier.net()
            for minutes in day.lengths_that_matter():
                width = minutes // day.step
                of_length = np.flatnonzero(readings.minutes == minutes)
                # This pair indexes a (points, intervals) array at each reading of this length.
                intervals = readings.point[of_length], readings.column[of_length] // width
                was_known = merge_columns(
                    np.logical_and, earlier.known(self._service, minutes), width
                )
                is_latest = merge_columns(np.maximum, latest_version, width)[intervals] == version
                replaced = was_known[intervals] & is_latest
                earlier_joules = merge_columns(np.add, net, width)[intervals]
                old_joules[of_length[replaced]] = earlier_joules[replaced]
                has_old[of_length[replaced]] = True

        so_far = Day(selection, day.day, day.step)
        previous_version = 0
        for layer in day.layers:
            rows_of_its_points = np.isin(selection.point, selection.point[layer.day_rows])
            starts_an_import = layer.version != previous_version  # it may have several layers
            # An import replaces nothing if its points' rows are still empty (quality 0).
            if starts_an_import and so_far.quality[rows_of_its_points].any():
                note_values_before(layer.version, so_far)
            so_far.lay(layer.block, layer.version)
            previous_version = layer.version
        return old_joules, has_old
