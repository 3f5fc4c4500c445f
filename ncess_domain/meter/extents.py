"""Finding which days and channels some imports cover, without opening their readings.

An import is an event that records a file of meter readings. It stores a block of readings for each
day, named by its digest (hash), and one small index that summarises the blocks. `StoredReadings`,
the reader of stored readings, merges the indexes into an `Extent`, and then opens only the days
that it needs. A channel is one series of readings at a connection point. Days are numbered as by
`date.toordinal`, and day n starts at minute n × 1440. An import's version is its position in the
history of events. A `PointSelection` lists some points' channels, and gives each a row number.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ncess_domain.calendar import NEVER
from ncess_domain.meter.channels import PointSelection
from ncess_domain.meter.grid import Ints, Mask, minute_of

# One day's blocks in the order recorded: each block's digest, and the version of its import.
DayBlocks = tuple[tuple[str, int], ...]
# A run is a batch of imports that were recorded close together. Each import is given as (version,
# digest of its index, digests of its day blocks). Other modules use a run as a cache key, and a
# frozenset is quick for that because it remembers its hash.
Run = frozenset[tuple[int, str, tuple[str, ...]]]


class Index(NamedTuple):
    """An index summarises one import. Every array but `days` has an element for each channel."""

    days: Ints  # the day of each of the event's blocks, in the event's order
    channels: Ints  # each channel's ID, as the store has numbered them
    first: Ints  # the minute at which the channel's first reading starts
    last: Ints  # the minute at which its last reading ends
    withdraws: Mask  # whether any of its readings is a null, which erases an earlier import's value


class Extent:
    """An extent says which days and times some imports cover, for the selected points only.

    `first`, `last` and `withdraws` mean what they do in `Index`. They have one element, or row, for
    each channel of the selected points.
    """

    def __init__(self, selection: PointSelection) -> None:
        self._selection = selection
        channel_count = len(selection.channels)
        # `first` starts far in the future and `last` at 0, so any real reading replaces both.
        self.first = np.full(channel_count, minute_of(NEVER))
        self.last = np.zeros(channel_count, np.int64)
        self.withdraws = np.zeros(channel_count, bool)
        self.blocks_by_day: dict[int, DayBlocks] = {}

    def add(self, index: Index, digests: Iterable[str], version: int) -> None:
        """Merge in the next import recorded, unless it has none of the selected points.

        `digests` name its blocks, one for each of `index.days`. All those days are added, since the
        index doesn't say which channels each day has.
        """
        # Find each of the import's channels in this extent's arrays. An unselected channel gets a
        # negative row. Below, `selected` indexes the import's arrays, and `rows` indexes ours.
        rows_or_unselected = self._selection.rows(index.channels)
        selected = np.flatnonzero(rows_or_unselected >= 0)
        if len(selected) == 0:
            return
        rows = rows_or_unselected[selected]
        self.first[rows] = np.minimum(self.first[rows], index.first[selected])
        self.last[rows] = np.maximum(self.last[rows], index.last[selected])
        self.withdraws[rows] |= index.withdraws[selected]
        for day, digest in zip(index.days.tolist(), digests, strict=True):
            earlier_blocks = self.blocks_by_day.get(day, ())
            self.blocks_by_day[day] = (*earlier_blocks, (digest, version))

    def extend(self, later: "Extent") -> None:
        """Merge in another extent of the same points, whose imports were all recorded later."""
        np.minimum(self.first, later.first, out=self.first)
        np.maximum(self.last, later.last, out=self.last)
        self.withdraws |= later.withdraws
        # A day that both extents have keeps the blocks of both, the earlier ones first.
        shared_days = later.blocks_by_day.keys() & self.blocks_by_day.keys()
        joined = {day: self.blocks_by_day[day] + later.blocks_by_day[day] for day in shared_days}
        self.blocks_by_day.update(later.blocks_by_day)
        self.blocks_by_day.update(joined)
