"""The readings in force on one day, found by laying each block over those recorded before it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ncess_domain.meter.channels import Selection
from ncess_domain.meter.grid import (
    DAY_MINUTES,
    ENDED,
    LARGEST_VALUE,
    SILENT,
    Block,
    Ints,
    Mask,
    has_value,
    merged,
    widened,
)

_ROWS_IN_64_BITS = (2**63 - 1) // LARGEST_VALUE


class Service(NamedTuple):
    """When each channel of a selection is in service: from its first value to its last."""

    first: Ints
    last: Ints

    def during(self, start: int, until: int) -> Mask:
        return (self.first < until) & (self.last > start)

    def on(self, day: int, step: int) -> Mask:
        first, last = (
            np.clip(edge - day * DAY_MINUTES, 0, DAY_MINUTES).astype(np.int16)[:, None]
            for edge in self
        )
        starts = np.arange(0, DAY_MINUTES, step, dtype=np.int16)
        return (first <= starts) & (starts < last)


class Day:
    """A selection's channels, in columns of `step` minutes: the finest that any block has.

    A longer reading fills several columns, with its whole value in the first. A reading ends
    every earlier one that it overlaps, whole, because no reading is ever split or spread.
    """

    def __init__(self, selection: Selection, day: int, step: int) -> None:
        self.selection, self.day, self.step = selection, day, step
        shape = (len(selection.channels), DAY_MINUTES // step)
        self.values = np.zeros(shape, np.int64)
        self.quality = np.zeros(shape, np.uint8)
        self.minutes = np.zeros(shape, np.uint8)
        self.source = np.zeros(shape, np.int32)  # the version of the import
        self.sources: set[int] = set()
        self._lengths: set[int] = set()

    def lay(self, block: Block, source: int) -> None:
        rows = self.selection.rows(block.channels)
        values, quality = block.values, block.quality
        if not (selected := rows >= 0).all():
            rows, values, quality = rows[selected], values[selected], quality[selected]
        columns = block.minutes // self.step
        if columns > 1:
            values = widened(values, columns) * (np.arange(self.values.shape[1]) % columns == 0)
            quality = widened(quality, columns)
        said = quality != SILENT
        self._end_overlapped(rows, said, block.minutes)

        whole = said.all() or not self.quality[rows].any()
        changes: list[tuple[NDArray[Any], Any]] = [
            (self.values, values),
            (self.quality, quality),
            (self.minutes, block.minutes),
            (self.source, source),
        ]
        for cells, new in changes:
            cells[rows] = new if whole else np.where(said, new, cells[rows])
        self.sources.add(source)
        self._lengths.add(block.minutes)

    def _end_overlapped(self, rows: Ints, said: Mask, minutes: int) -> None:
        longer = [length for length in self._lengths if length > minutes]
        if not (longer or (self._lengths and self.selection.mixed)):
            return
        hit = np.zeros(self.quality.shape, bool)
        hit[rows] = said
        if self.selection.mixed:
            hit |= self.selection.rivals(hit)
        for length in longer:
            columns = length // self.step
            hit |= (self.minutes == length) & widened(merged(np.logical_or, hit, columns), columns)
        hit &= has_value(self.quality)
        self.quality[hit] = ENDED
        self.values[hit] = 0

    def known(self, service: Service, minutes: int) -> Mask:
        """For each point and column, whether it has a net value fit for intervals of `minutes`."""
        selection = self.selection
        usable = has_value(self.quality)
        if max(self._lengths, default=0) > minutes:
            usable &= self.minutes <= minutes
        known = selection.by_point(np.logical_or, usable)
        if not usable.all():
            lacking = service.on(self.day, self.step) & ~usable
            from_table = selection.by_point(np.logical_or, usable & selection.is_net)
            known &= from_table | ~selection.by_point(np.logical_or, lacking & ~selection.is_net)
        return known

    def total(self) -> list[int]:
        """Net Injection over all the points, in each column."""
        totals = np.zeros(self.values.shape[1], object)
        for row in range(0, len(self.values), _ROWS_IN_64_BITS):
            rows = slice(row, row + _ROWS_IN_64_BITS)
            part = np.einsum("r,rc->c", self.selection.sign[rows], self.values[rows])
            totals += part.astype(object)
        return list(totals)
