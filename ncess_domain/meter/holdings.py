"""What a view's imports hold for some points."""

from bisect import bisect_left, bisect_right
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from functools import cached_property
from itertools import chain, compress, groupby, pairwise
from operator import attrgetter, itemgetter, ne

import numpy as np

from ncess_domain.calendar import NEVER
from ncess_domain.events.metering import ReadingsImport
from ncess_domain.history.view import Entry
from ncess_domain.meter.blocks import Blocks
from ncess_domain.meter.day import Day, Service
from ncess_domain.meter.extents import Extent, Stack
from ncess_domain.meter.grid import (
    DAY_MINUTES,
    LENGTHS,
    NULL,
    SILENT,
    Ints,
    Mask,
    PackedBlock,
    bounds,
    minute_of,
)
from ncess_domain.meter.totals import DayTotal

VERSIONS_A_RUN = 32  # views of one history have most runs of imports in common
DAYS_WORTH_THREADS, CHANNELS_WORTH_THREADS = 8, 100
_CONTENT = attrgetter("version", "event.index", "event.blocks")


class Holdings:
    """Made from the imports' indexes alone. A day's blocks are opened when it is asked for."""

    def __init__(
        self, imports: Sequence[Entry[ReadingsImport]], blocks: Blocks, points: Iterable[str]
    ) -> None:
        self._blocks = blocks
        recorded = sorted(imports, key=attrgetter("version"))
        runs = [
            tuple(map(_CONTENT, run))
            for _, run in groupby(recorded, lambda entry: entry.version // VERSIONS_A_RUN)
        ]
        blocks.read_indexes(map(itemgetter(1), chain(*runs)))
        self.selection = blocks.selection(frozenset(points))  # the indexes have filled the register
        self._extent = Extent(self.selection)
        for run in runs:
            self._extent.extend(self._extent_of(run))
        self._totals: dict[int, DayTotal] = {}
        self._serving: dict[Hashable, bytes] = {}

    def _extent_of(self, run: tuple[tuple[int, str, tuple[str, ...]], ...]) -> Extent:
        def worked_out() -> Extent:
            extent = Extent(self.selection)
            for version, index, digests in run:
                extent.add(self._blocks.index(index), digests, version)
            return extent

        return self._blocks.extents.get((self.selection, run), worked_out)

    @property
    def days(self) -> list[int]:
        """The days that have any block, in order."""
        return sorted(self._extent.stacks)

    def blocks(self, day: int) -> Iterator[tuple[PackedBlock, int]]:
        """A day's blocks in the order recorded, each with the version of its import."""
        for digest, version in self._extent.stacks.get(day, ()):
            yield self._blocks.block(digest), version

    def total(self, day: int) -> DayTotal:
        """Every view with the same blocks for the day, and channels in service on it, shares it."""
        if day not in self._totals:
            self._totals[day] = self._total(day, self._extent.stacks.get(day, ()))
        return self._totals[day]

    def _total(self, day: int, stack: Stack) -> DayTotal:
        return self._blocks.totals.get(
            self._content(day, stack), lambda: DayTotal(self._laid(day, stack), self.service)
        )

    def _content(self, day: int, stack: Stack) -> Hashable:
        start, end = day * DAY_MINUTES, (day + 1) * DAY_MINUTES
        # Days with no change of service between them are alike.
        place = bisect_right(self._changes, start), bisect_left(self._changes, end)
        key = day if place[0] < place[1] else place
        if key not in self._serving:
            self._serving[key] = self.service.within(day).tobytes()
        return self.selection, stack, self._serving[key]

    @cached_property
    def _changes(self) -> list[int]:
        """The minutes at which a channel enters or leaves service."""
        return sorted({*self.service.first.tolist(), *self.service.last.tolist()})

    def in_turn(self, days: Sequence[int]) -> Iterable[int]:
        """Days that are about to be opened in this order. Large ones are made ready ahead."""
        if len(days) < DAYS_WORTH_THREADS or len(self.selection.channels) < CHANNELS_WORTH_THREADS:
            return days
        return self._blocks.ahead([(day, self._extent.stacks.get(day, ())) for day in days])

    def add_up(self, days: Iterable[int], eras: Mapping[int, int]) -> None:
        """Work out these days' totals now, which is quicker than one at a time.

        Where a day's imports are of different `eras` (by version), another view will want the
        day as the earlier ones left it. That is added up too, while its blocks are open.
        """
        stacks, known = self._extent.stacks, self._blocks.totals
        wanted = [
            d for d in sorted(stacks.keys() & days) if self._content(d, stacks[d]) not in known
        ]
        for day in self.in_turn(wanted):
            for count, ((_, earlier), (_, later)) in enumerate(pairwise(stacks[day]), 1):
                if eras.get(earlier, 0) < eras.get(later, 0):
                    self._total(day, stacks[day][:count])
            self.total(day)

    def differs_from(self, other: "Holdings") -> int:
        """A minute before which both have the same blocks, and the same channels in service."""
        if self.selection is not other.selection:
            return minute_of(datetime.min)
        ours, theirs = self._extent.stacks, other._extent.stacks
        held = sorted({*ours, *theirs})
        days = compress(held, map(ne, map(ours.get, held), map(theirs.get, held)))
        (first, last), (its_first, its_last) = self.service, other.service
        enters = np.minimum(first, its_first)
        leaves = np.maximum(enters, np.minimum(last, its_last))
        edges = np.concatenate([enters[first != its_first], leaves[last != its_last]])
        return int(edges.min(initial=next(days, NEVER.toordinal()) * DAY_MINUTES))

    def day(self, day: int) -> Day:
        return self._laid(day, self._extent.stacks.get(day, ()))

    def _laid(self, day: int, stack: Stack) -> Day:
        blocks = [(self._blocks.block(digest), version) for digest, version in stack]
        step = min((block.minutes for block, _ in blocks), default=LENGTHS[-1])
        result = Day(self.selection, day, step)
        for block, version in blocks:
            result.lay(block, version)
        return result

    @cached_property
    def service(self) -> Service:
        extent = self._extent
        service = Service(extent.first.copy(), extent.last.copy())
        # Where values were withdrawn, the indexes may overstate the time in service.
        service.first[extent.withdrawn] = minute_of(NEVER)
        service.last[extent.withdrawn] = 0
        if extent.withdrawn.any():
            days = self.days
            for rows, first, _ in self._outermost(days):
                service.first[rows] = first[rows]
            for rows, _, last in self._outermost(reversed(days)):
                service.last[rows] = last[rows]
        return service

    def _outermost(self, days: Iterable[int]) -> Iterator[tuple[Mask, Ints, Ints]]:
        """Channels with withdrawals, on the first of these days on which each has a value left."""
        sought = self._extent.withdrawn.copy()
        widest = Service(self._extent.first, self._extent.last)
        for day in days:
            if (sought & widest.during(day * DAY_MINUTES, (day + 1) * DAY_MINUTES)).any():
                quality = self.day(day).quality
                given = (quality != SILENT) & (quality != NULL)
                found = sought & given.any(axis=1)
                yield found, *bounds(given, day)
                sought &= ~found
