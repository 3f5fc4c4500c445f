"""The readings in force at each point: its channels netted, and where each reading came from."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from ncess_domain.meter import grid
from ncess_domain.meter.absences import Absence, absent_cells
from ncess_domain.meter.day import Day, Service
from ncess_domain.meter.grid import DAY_MINUTES, Ints, Mask, has_value, merged, moment_of

Quality = Literal["actual", "final", "substituted", "estimated"]
_QUALITIES: dict[int, Quality] = {
    grid.ACTUAL: "actual",
    grid.FINAL: "final",
    grid.SUBSTITUTED: "substituted",
    grid.ESTIMATED: "estimated",
}


class Origin(NamedTuple):
    channels: tuple[str, ...]
    versions: tuple[int, ...]  # of the imports that gave them


class PointReading(NamedTuple):
    point: str
    start: datetime
    minutes: int
    joules: int  # net Injection
    quality: Quality  # the least certain of its channels'
    origin: Origin
    replaced: int | None  # the joules in force before the latest of its imports, if any were


class _Found(NamedTuple):
    """Readings as arrays, with an element for each."""

    column: Ints
    point: Ints
    minutes: Ints
    joules: Ints
    quality: Ints


class PointDay:
    """One day's readings at each of some points, up to the minute `ended_by`.

    A point has a reading wherever every channel that is in service has one. It is as long as the
    longest of theirs.
    """

    def __init__(
        self, cells: Day, service: Service, ended_by: int, absences: Sequence[Absence] = ()
    ) -> None:
        self._cells, self._service, self._ended_by = cells, service, ended_by
        self._absences = absences

    def __len__(self) -> int:
        return len(self._found.point)

    @property
    def joules(self) -> int:
        high, low = np.divmod(self._found.joules, 2**32)  # the sum might not fit 64 bits
        return (int(high.sum()) << 32) + int(low.sum())

    @property
    def estimated(self) -> int:
        return int(np.count_nonzero(self._found.quality > grid.ACTUAL))

    def __iter__(self) -> Iterator[PointReading]:
        """In order of start, and then of point."""
        cells, found = self._cells, self._found
        points, opens = cells.selection.points, cells.day * DAY_MINUTES
        starts = [moment_of(opens + minute) for minute in range(0, DAY_MINUTES, cells.step)]
        order = np.lexsort((found.point, found.column))
        columns = (each[order].tolist() for each in (*found, *self._origins(), *self._replaced()))
        origins: dict[tuple[int, int, int], Origin] = {}
        for column, point, minutes, joules, quality, first, last, was, had in zip(
            *columns, strict=True
        ):
            if (key := (point, first, last)) not in origins:
                origins[key] = self._origin(point, column, minutes)
            yield PointReading(
                points[point],
                starts[column],
                minutes,
                joules,
                _QUALITIES[quality],
                origins[key],
                was if had else None,
            )

    @cached_property
    def _found(self) -> _Found:
        cells, valued = self._cells, has_value(self._cells.quality)
        longest = cells.selection.by_point(np.maximum, cells.minutes * valued)
        quality = cells.selection.by_point(np.maximum, cells.quality * valued)
        net, parts = cells.net(), []
        absent = absent_cells(self._absences, cells.selection.points, cells.day, cells.step)
        for minutes in cells.lengths_that_matter():
            count = minutes // cells.step
            held = (longest == minutes) & cells.known(self._service, minutes) & ~absent
            ended = max(0, (self._ended_by - cells.day * DAY_MINUTES) // minutes)
            at = np.nonzero(merged(np.logical_and, held, count)[:, :ended])
            figures = merged(np.add, net, count)[at], merged(np.maximum, quality, count)[at]
            parts.append((at[1] * count, at[0], np.full(len(at[0]), minutes), *figures))
        return _Found(*map(np.concatenate, zip(*parts, strict=True)))

    def _origins(self) -> tuple[Ints, Ints]:
        """For each reading, how often its point's origin had changed by its start and its end."""
        cells, found = self._cells, self._found
        layer = np.where(has_value(cells.quality), cells.top.astype(np.int32), -1)
        changes = cells.selection.by_point(np.logical_or, np.diff(layer, prepend=-1) != 0)
        count = np.cumsum(changes, axis=1)
        last = found.column + found.minutes // cells.step - 1
        return count[found.point, found.column], count[found.point, last]

    def _origin(self, point: int, column: int, minutes: int) -> Origin:
        cells = self._cells
        rows = np.flatnonzero(cells.selection.point == point)
        at = rows, slice(column, column + minutes // cells.step)
        valued = has_value(cells.quality[at])
        channels = (cells.selection.channels[row][1] for row in rows[valued.any(axis=1)])
        versions = {cells.layers[number].source for number in cells.top[at][valued].tolist()}
        return Origin(tuple(sorted(channels)), tuple(sorted(versions)))

    def _replaced(self) -> tuple[Ints, Mask]:
        """For each reading, the net value before the latest of its imports, and if it had one."""
        cells, found = self._cells, self._found
        was, had = np.zeros(len(self), np.int64), np.zeros(len(self), bool)
        versions = np.array([layer.source for layer in cells.layers])
        latest = cells.selection.by_point(
            np.maximum, versions[cells.top] * has_value(cells.quality)
        )
        before, laid = Day(cells.selection, cells.day, cells.step), 0
        for block, version, _, rows in cells.layers:
            theirs = np.isin(cells.selection.point, cells.selection.point[rows])
            if version != laid and before.quality[theirs].any():
                net = before.net()
                for minutes in cells.lengths_that_matter():
                    count = minutes // cells.step
                    its = np.flatnonzero(found.minutes == minutes)
                    at = found.point[its], found.column[its] // count
                    known = merged(np.logical_and, before.known(self._service, minutes), count)
                    changed = known[at] & (merged(np.maximum, latest, count)[at] == version)
                    was[its[changed]] = merged(np.add, net, count)[at][changed]
                    had[its[changed]] = True
            before.lay(block, version)
            laid = version
        return was, had
