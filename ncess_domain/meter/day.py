"""Finding the readings in force on one day, by laying each block over those recorded before it.

A block is one import's readings for the day. Where blocks overlap, the last one laid is in force.
Unless a comment says otherwise, an array has a row for each channel (one series of one connection
point) and a column for each interval. A cell's quality says whether it has a value, and how firm
that is: grid.py lists the codes. SILENT, which is 0, means that no block mentions the cell.

A point is measured in one of two ways: by channels from a NEM12 meter file, which add up, or by a
single net value from a table. The two ways are "rivals": a new reading of either kind replaces the
point's readings of the other kind at that time.

A `PointSelection` is the points being read, and gives each of their channels a row. Its
`by_point(operation, cells)` combines each point's rows into one. Times are minute numbers, and day
n starts at minute n × 1440. A `PackedBlock` is a block in the compact form in which it is stored.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ncess_domain.meter.channels import PointSelection
from ncess_domain.meter.grid import (
    DAY_MINUTES,
    ENDED,
    LENGTHS,
    SILENT,
    Block,
    Ints,
    Mask,
    PackedBlock,
    Sums,
    has_value,
    merge_columns,
    repeat_columns,
    type_for_sum,
)


class Layer(NamedTuple):
    """A layer is a block that has been laid on a day, with where its selected rows went."""

    block: Block | PackedBlock
    version: int  # of the import event that holds the block
    block_rows: Ints  # the block's rows that belong to selected points
    day_rows: Ints  # the day's row for each of those


class TimeInService(NamedTuple):
    """This holds when each channel is in service, which is when its point needs its value."""

    first: Ints  # the minute at which each channel's first value starts
    last: Ints  # the minute at which its last value ends

    def during(self, start: int, until: int) -> Mask:
        """Mark the channels that are in service at some time between two minutes."""
        return (self.first < until) & (self.last > start)

    def clipped_to(self, day: int) -> NDArray[np.int16]:
        """Return `first` and `last` as minutes into a day, from 0 to 1440: shape (2, channels)."""
        edges = np.array(self) - day * DAY_MINUTES
        return np.minimum(np.maximum(edges, 0), DAY_MINUTES).astype(np.int16)

    def on(self, day: int, step: int) -> Mask:
        """Mark a day's intervals of `step` minutes that start while their channel is in service."""
        first, last = self.clipped_to(day)[:, :, None]  # each (channels, 1)
        starts = np.arange(0, DAY_MINUTES, step, dtype=np.int16)
        in_service: Mask = (first <= starts) & (starts < last)
        return in_service


class Day:
    """A day holds some points' readings in columns of `step` minutes, the finest of any block.

    A longer reading fills several columns, with its whole value in the first. A reading ends
    every earlier one that it overlaps, whole, because no reading is ever split or spread.
    """

    def __init__(self, selection: PointSelection, day: int, step: int) -> None:
        self.selection = selection
        self.day = day
        self.step = step
        self.layers: list[Layer] = []
        shape = (len(selection.channels), DAY_MINUTES // step)
        self.quality = np.zeros(shape, np.uint8)
        self.minutes = np.zeros(shape, np.uint8)  # the length of the reading that fills the cell
        self.top_layer = np.zeros(shape, np.uint8)  # which of `layers` supplied the cell
        self._lengths_laid: set[int] = set()
        self._cached_values: Ints | None = None
        self._cached_valued: Mask | None = None
        self._cached_visible_cells: list[Mask] = []

    @property
    def longest(self) -> int:
        """Return the longest interval of any block laid, in minutes."""
        return max(self._lengths_laid, default=self.step)

    def lengths_that_matter(self) -> list[int]:
        """Return the standard interval lengths, from this day's finest to its longest.

        Callers of `known` need no other lengths: a longer one gives the same answer as the longest.
        """
        return [minutes for minutes in LENGTHS if self.step <= minutes <= self.longest]

    @property
    def valued(self) -> Mask:
        """Mark the cells that have a value. The mask is shared, so don't write to it."""
        if self._cached_valued is None:
            self._cached_valued = has_value(self.quality)
        return self._cached_valued

    @property
    def values(self) -> Ints:
        """Return each cell's joules in its channel's own direction, or 0 where it has no value."""
        if self._cached_values is None:
            values = np.zeros(self.quality.shape, np.int64)
            for layer, columns, is_in_force in self._readings_by_layer():
                cells = layer.day_rows, columns
                layer_values = layer.block.values[layer.block_rows]
                values[cells] = np.where(is_in_force, layer_values, values[cells])
            self._cached_values = values
        return self._cached_values

    def lay(self, block: Block | PackedBlock, version: int) -> None:
        """Put a block's readings in force. Where the block is silent, what lies under it stays."""
        # The day's row for each of the block's channels, or a negative number if it isn't selected.
        rows_or_unselected = self.selection.rows(block.channels)
        block_rows = (rows_or_unselected >= 0).nonzero()[0]
        day_rows = rows_or_unselected[block_rows]
        columns_per_reading = block.minutes // self.step
        quality = repeat_columns(block.quality.take(block_rows, axis=0), columns_per_reading)
        is_stated = quality != SILENT
        self._end_overlapped(day_rows, is_stated, block.minutes)

        layer_index = len(self.layers)
        # One byte a cell will do, until a day has more than 256 layers.
        self.top_layer = self.top_layer.astype(np.min_scalar_type(layer_index), copy=False)
        # For speed, overwrite whole rows if no old cell has to survive: either the block states
        # every cell, or the rows are still empty.
        replaces_whole_rows = is_stated.all() or not self.quality[day_rows].any()
        updates: list[tuple[NDArray[Any], Any]] = [
            (self.quality, quality),
            (self.minutes, block.minutes),
            (self.top_layer, layer_index),
        ]
        for cells, update in updates:
            if replaces_whole_rows:
                cells[day_rows] = update
            else:
                cells[day_rows] = np.where(is_stated, update, cells[day_rows])
        self.layers.append(Layer(block, version, block_rows, day_rows))
        self._lengths_laid.add(block.minutes)
        self._cached_values = self._cached_valued = None

    def _end_overlapped(self, day_rows: Ints, is_stated: Mask, minutes: int) -> None:
        """Mark as ENDED the earlier readings that a new block supersedes but might not overwrite.

        Those are the rival readings, and longer readings that it only partly covers. For example, a
        new 5-minute reading ends all six columns of an earlier 30-minute reading.
        """
        longer_lengths = [length for length in self._lengths_laid if length > minutes]
        # A selection is mixed if some point has both net values and NEM12 channels.
        may_have_rivals = self._lengths_laid and self.selection.is_mixed
        if not (longer_lengths or may_have_rivals):
            return
        overlapped = np.zeros(self.quality.shape, bool)
        overlapped[day_rows] = is_stated
        if self.selection.is_mixed:
            overlapped |= self.selection.rivals(overlapped)
        for length in longer_lengths:
            # If any column of a longer reading is overlapped, all of its columns end.
            width = length // self.step
            touched_intervals = merge_columns(np.logical_or, overlapped, width)
            overlapped |= (self.minutes == length) & repeat_columns(touched_intervals, width)
        overlapped &= has_value(self.quality)
        self.quality[overlapped] = ENDED

    def known(self, service: TimeInService, minutes: int) -> Mask:
        """Mark where each point has a whole reading no longer than `minutes`: (points, columns).

        That takes a net value, or else a value from every channel that is in service.
        """
        by_point, is_net = self.selection.by_point, self.selection.is_net
        usable = self.valued
        if self.longest > minutes:
            usable = usable & (self.minutes <= minutes)
        is_known = by_point(np.logical_or, usable)
        if not usable.all():  # otherwise no channel lacks a value, so skip the slower check
            lacking = service.on(self.day, self.step) & ~usable
            lacks_a_channel = by_point(np.logical_or, lacking & ~is_net)
            has_net_value = by_point(np.logical_or, usable & is_net)
            is_known &= has_net_value | ~lacks_a_channel
        return is_known

    def net(self) -> Ints:
        """Return each point's net Injection (export less import) in joules: (points, columns)."""
        # Each channel's sign is +1 for export or -1 for import.
        return self.selection.by_point(np.add, self.values * self.selection.sign[:, None])

    def rows_by_import(self) -> dict[int, Mask]:
        """Map each import's version to the rows in which any value in force came from it."""
        rows = {layer.version: np.zeros(len(self.quality), bool) for layer in self.layers}
        for layer, visible in zip(self.layers, self._visible_cells(), strict=True):
            rows[layer.version][layer.day_rows] |= visible.any(axis=1)
        return rows

    def columns_by_import(self) -> dict[int, Mask]:
        """Map each import's version to the columns in which any value in force came from it."""
        columns = {layer.version: np.zeros(self.quality.shape[1], bool) for layer in self.layers}
        for layer, visible in zip(self.layers, self._visible_cells(), strict=True):
            columns[layer.version] |= visible.any(axis=0)
        return columns

    def total(self) -> Sums:
        """Return each column's net Injection over all the points, in joules.

        The type has room to add up the whole day, so columns may be merged without overflow.
        """
        # No value is larger than this in size, so it decides how wide a type the sums need.
        value_limit = max((_packed(layer).value_limit for layer in self.layers), default=0)
        totals: Sums = np.zeros(self.quality.shape[1], type_for_sum(self.quality.size, value_limit))
        for layer, columns, is_in_force in self._readings_by_layer():
            signs = self.selection.sign[layer.day_rows]
            # The block sums its own packed rows, signed, counting only the cells in force.
            totals[columns] += _packed(layer).total(layer.block_rows, signs, is_in_force)
        return totals

    def _readings_by_layer(self) -> Iterator[tuple[Layer, slice, Mask]]:
        """Yield each layer, the columns in which its readings start, and which are in force.

        The mask has the shape of the block's selected rows.
        """
        for layer, visible in zip(self.layers, self._visible_cells(), strict=True):
            columns = slice(None, None, layer.block.minutes // self.step)
            yield layer, columns, visible[:, columns]

    def _visible_cells(self) -> list[Mask]:
        """Mark where each layer's value is the one in force: (the layer's rows, columns)."""
        if len(self._cached_visible_cells) != len(self.layers):  # a block has been laid since
            self._cached_visible_cells = [
                self.valued.take(layer.day_rows, axis=0)
                & (self.top_layer.take(layer.day_rows, axis=0) == index)
                for index, layer in enumerate(self.layers)
            ]
        return self._cached_visible_cells


def _packed(layer: Layer) -> PackedBlock:
    """Return the block of a layer that is being added up, which is always a stored one."""
    assert isinstance(layer.block, PackedBlock)
    return layer.block
