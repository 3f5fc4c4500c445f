"""The readings in force on one day, found by laying each block over those recorded before it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ncess_domain.meter.channels import Selection
from ncess_domain.meter.grid import (
    DAY_MINUTES,
    ENDED,
    LENGTHS,
    SILENT,
    Block,
    Ints,
    Mask,
    PackedBlock,
    Unbounded,
    has_value,
    merged,
    widened,
)


class Layer(NamedTuple):
    """A block that has been laid, and where its selected rows went."""

    block: Block | PackedBlock
    source: int  # the version of its import
    taken: Ints  # its own rows
    rows: Ints  # the day's


class Service(NamedTuple):
    """When each channel of a selection is in service: from its first value to its last."""

    first: Ints
    last: Ints

    def during(self, start: int, until: int) -> Mask:
        return (self.first < until) & (self.last > start)

    def within(self, day: int) -> NDArray[np.int16]:
        """The first and last minutes, counted from a day's start and cut off at its ends."""
        edges = np.array(self) - day * DAY_MINUTES
        return np.minimum(np.maximum(edges, 0), DAY_MINUTES).astype(np.int16)

    def on(self, day: int, step: int) -> Mask:
        first, last = self.within(day)[:, :, None]
        starts = np.arange(0, DAY_MINUTES, step, dtype=np.int16)
        serving: Mask = (first <= starts) & (starts < last)
        return serving


class Day:
    """A selection's channels, in columns of `step` minutes: the finest that any block has.

    A longer reading fills several columns, with its whole value in the first. A reading ends
    every earlier one that it overlaps, whole, because no reading is ever split or spread.
    """

    def __init__(self, selection: Selection, day: int, step: int) -> None:
        self.selection, self.day, self.step = selection, day, step
        shape = (len(selection.channels), DAY_MINUTES // step)
        self.quality = np.zeros(shape, np.uint8)
        self.minutes = np.zeros(shape, np.uint8)
        self.layers: list[Layer] = []
        self.top = np.zeros(shape, np.uint8)  # the number of the layer that speaks for each cell
        self._lengths: set[int] = set()
        self._values: Ints | None = None
        self._masks: list[Mask] = []

    @property
    def longest(self) -> int:
        return max(self._lengths, default=self.step)

    def lengths_that_matter(self) -> list[int]:
        """The lengths of interval between which `known` can differ."""
        return [minutes for minutes in LENGTHS if self.step <= minutes <= self.longest]

    @property
    def values(self) -> Ints:
        """Joules in each channel's own direction; 0 where there is no value."""
        if self._values is None:
            self._values = np.zeros(self.quality.shape, np.int64)
            for layer, columns, counted in self._showing():
                at = layer.rows, columns
                given = layer.block.values[layer.taken]
                self._values[at] = np.where(counted, given, self._values[at])
        return self._values

    def lay(self, block: Block | PackedBlock, source: int) -> None:
        rows = self.selection.rows(block.channels)
        taken = (rows >= 0).nonzero()[0]
        rows = rows[taken]
        quality = widened(block.quality.take(taken, axis=0), block.minutes // self.step)
        said = quality != SILENT
        self._end_overlapped(rows, said, block.minutes)
        whole = said.all() or not self.quality[rows].any()
        self.top = self.top.astype(np.min_scalar_type(len(self.layers)), copy=False)
        changes: list[tuple[NDArray[Any], Any]] = [
            (self.quality, quality),
            (self.minutes, block.minutes),
            (self.top, len(self.layers)),
        ]
        for cells, new in changes:
            cells[rows] = new if whole else np.where(said, new, cells[rows])
        self.layers.append(Layer(block, source, taken, rows))
        self._lengths.add(block.minutes)
        self._values = None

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

    def known(self, service: Service, minutes: int) -> Mask:
        """For each point and column, whether it has a net value fit for intervals of `minutes`."""
        selection = self.selection
        usable = has_value(self.quality)
        if self.longest > minutes:
            usable &= self.minutes <= minutes
        known = selection.by_point(np.logical_or, usable)
        if not usable.all():
            lacking = service.on(self.day, self.step) & ~usable
            from_table = selection.by_point(np.logical_or, usable & selection.is_net)
            known &= from_table | ~selection.by_point(np.logical_or, lacking & ~selection.is_net)
        return known

    def net(self) -> Ints:
        """Each point's net Injection, in each column."""
        return self.selection.by_point(np.add, self.values * self.selection.sign[:, None])

    def in_force(self) -> Iterator[tuple[int, Mask]]:
        """Each import's version, with the cells whose values it gave."""
        given: dict[int, Mask] = {}
        for layer, at in zip(self.layers, self._visible, strict=True):
            given[layer.source] = given[layer.source] | at if layer.source in given else at
        return iter(given.items())

    def total(self) -> Unbounded:
        """Net Injection over all the points, in each column."""
        totals = np.zeros(self.quality.shape[1], object)
        for (block, _, taken, rows), columns, counted in self._showing():
            assert isinstance(block, PackedBlock)  # only what is stored is ever added up
            totals[columns] += block.total(taken, self.selection.sign[rows], counted)
        return totals

    def _showing(self) -> Iterator[tuple[Layer, slice, Mask]]:
        """Each layer, the columns in which its readings start, and which of them are in force."""
        for layer, visible in zip(self.layers, self._visible, strict=True):
            columns = slice(None, None, layer.block.minutes // self.step)
            yield layer, columns, visible.take(layer.rows, axis=0)[:, columns]

    @property
    def _visible(self) -> list[Mask]:
        """For each layer, the cells whose values it gives."""
        if len(self._masks) != len(self.layers):
            valued = has_value(self.quality)
            self._masks = [valued & (self.top == n) for n in range(len(self.layers))]
        return self._masks
