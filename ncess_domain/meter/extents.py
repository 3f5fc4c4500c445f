"""Which days and channels some imports cover, found without opening their days."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ncess_domain.calendar import NEVER
from ncess_domain.meter.channels import Selection
from ncess_domain.meter.grid import Ints, Mask, minute_of

Stack = tuple[tuple[str, int], ...]  # a day's blocks as recorded: each digest, and its import


class Index(NamedTuple):
    """What an import covers, so that nobody need open its days to find out."""

    days: Ints  # of each of the event's blocks
    channels: Ints
    first: Ints  # the minute at which each channel's first reading starts
    last: Ints  # and its last one ends
    withdraws: Mask  # whether any of the channel's readings is null


class Extent:
    """What some imports cover of a selection. Add them in the order recorded."""

    def __init__(self, selection: Selection) -> None:
        self._selection, count = selection, len(selection.channels)
        self.first = np.full(count, minute_of(NEVER))
        self.last = np.zeros(count, np.int64)
        self.withdrawn = np.zeros(count, bool)
        self.stacks: dict[int, Stack] = {}  # by day

    def add(self, index: Index, digests: Iterable[str], version: int) -> None:
        rows = self._selection.rows(index.channels)
        if len(taken := np.flatnonzero(rows >= 0)):
            rows = rows[taken]
            self.first[rows] = np.minimum(self.first[rows], index.first[taken])
            self.last[rows] = np.maximum(self.last[rows], index.last[taken])
            self.withdrawn[rows] |= index.withdraws[taken]
            for day, digest in zip(index.days.tolist(), digests, strict=True):
                self.stacks[day] = (*self.stacks.get(day, ()), (digest, version))

    def extend(self, later: "Extent") -> None:
        np.minimum(self.first, later.first, out=self.first)
        np.maximum(self.last, later.last, out=self.last)
        self.withdrawn |= later.withdrawn
        shared = later.stacks.keys() & self.stacks.keys()
        self.stacks |= later.stacks | {day: self.stacks[day] + later.stacks[day] for day in shared}
