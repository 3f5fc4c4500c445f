"""Opening and adding up, a day at a time, the readings that some imports hold for some points.

`Meter` makes a `StoredReadings` for each set of connection points that it is asked about, and an
import makes one to compare its readings with. Each import event has a version (its place in the
history), a block of readings for each day, and an index of those blocks. A channel is one series of
readings at a point, and is in service from its first value to its last. Day n starts at minute n ×
1440.

Reports look at many views of one history, which differ in only a few imports. So whatever is
costly is cached in the shared `Blocks`, under a key that spells out all that it depends on.
"""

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
from ncess_domain.meter.day import Day, TimeInService
from ncess_domain.meter.extents import DayBlocks, Extent
from ncess_domain.meter.grid import (
    DAY_MINUTES,
    LENGTHS,
    NULL,
    SILENT,
    Ints,
    Mask,
    PackedBlock,
    marked_span,
    minute_of,
)
from ncess_domain.meter.totals import DayTotal

VERSIONS_A_RUN = 32  # imports are summarised in runs, most of which all views have in common

# With fewer days or channels than these, starting threads costs more than it saves.
DAYS_WORTH_THREADS = 8
CHANNELS_WORTH_THREADS = 100

# An import is identified by its version, its index's digest and its day blocks' digests.
_ImportKey = tuple[int, str, tuple[str, ...]]
_import_key = attrgetter("version", "event.index", "event.blocks")
_index_digest = itemgetter(1)


class StoredReadings:
    """This holds some points' readings. It reads indexes at once, and opens a day when asked."""

    def __init__(
        self, imports: Sequence[Entry[ReadingsImport]], blocks: Blocks, points: Iterable[str]
    ) -> None:
        self._blocks = blocks
        in_order = sorted(imports, key=attrgetter("version"))
        runs = [
            tuple(map(_import_key, run))
            for _, run in groupby(in_order, lambda entry: entry.version // VERSIONS_A_RUN)
        ]
        # A selection has rows only for the channels that have been met, so the indexes come first.
        blocks.read_indexes(map(_index_digest, chain.from_iterable(runs)))
        self.selection = blocks.selection(frozenset(points))
        self._extent = Extent(self.selection)
        for run in runs:
            self._extent.extend(self._extent_of_run(run))
        self._blocks_by_day = self._extent.blocks_by_day
        self._totals_by_day: dict[int, DayTotal] = {}
        self._service_keys: dict[Hashable, bytes] = {}

    def _extent_of_run(self, run: tuple[_ImportKey, ...]) -> Extent:
        """Return the days and channels that a run of imports covers."""

        def add_indexes() -> Extent:
            extent = Extent(self.selection)
            for version, index_digest, block_digests in run:
                extent.add(self._blocks.index(index_digest), block_digests, version)
            return extent

        return self._blocks.cached_extent((self.selection, run), add_indexes)

    @property
    def days(self) -> list[int]:
        """Return the days that have any block, in order."""
        return sorted(self._blocks_by_day)

    def blocks(self, day: int) -> Iterator[tuple[PackedBlock, int]]:
        """Yield a day's blocks in the order recorded, each with the version of its import."""
        for digest, version in self._blocks_by_day.get(day, ()):
            yield self._blocks.block(digest), version

    def day(self, day: int) -> Day:
        """Open a day's blocks, and return the readings that are in force on it."""
        return self._lay_blocks(day, self._blocks_by_day.get(day, ()))

    def _lay_blocks(self, day: int, day_blocks: DayBlocks) -> Day:
        """Lay blocks over one another in order, on a grid as fine as the finest of them."""
        opened = [(self._blocks.block(digest), version) for digest, version in day_blocks]
        step = min((block.minutes for block, _ in opened), default=LENGTHS[-1])
        in_force = Day(self.selection, day, step)
        for block, version in opened:
            in_force.lay(block, version)
        return in_force

    def prefetch(self, days: Sequence[int]) -> Iterable[int]:
        """Give back days that are about to be opened in order, loading large ones ahead of time."""
        if len(days) < DAYS_WORTH_THREADS or len(self.selection.channels) < CHANNELS_WORTH_THREADS:
            return days
        return self._blocks.prefetch([(day, self._blocks_by_day.get(day, ())) for day in days])

    def total(self, day: int) -> DayTotal:
        """Return a day's readings, added over all the points."""
        if day not in self._totals_by_day:
            self._totals_by_day[day] = self._shared_total(day, self._blocks_by_day.get(day, ()))
        return self._totals_by_day[day]

    def _shared_total(self, day: int, day_blocks: DayBlocks) -> DayTotal:
        """Add up these blocks of a day, unless some view has done so already."""
        return self._blocks.cached_total(
            self._total_key(day, day_blocks),
            lambda: DayTotal(self._lay_blocks(day, day_blocks), self.service),
        )

    def _total_key(self, day: int, day_blocks: DayBlocks) -> Hashable:
        """Return all that a day's total depends on: the points, the blocks and the service."""
        changes_by_start = bisect_right(self._service_changes, day * DAY_MINUTES)
        changes_by_end = bisect_left(self._service_changes, (day + 1) * DAY_MINUTES)
        changes_within_day = changes_by_start < changes_by_end
        # All the whole days between two changes have the same service, so it is worked out once.
        period = day if changes_within_day else (changes_by_start, changes_by_end)
        if period not in self._service_keys:
            self._service_keys[period] = self.service.clipped_to(day).tobytes()
        return self.selection, day_blocks, self._service_keys[period]

    @cached_property
    def _service_changes(self) -> list[int]:
        """Return the minutes at which any channel enters or leaves service, in order."""
        return sorted({*self.service.first.tolist(), *self.service.last.tolist()})

    def precompute_totals(self, days: Iterable[int], era_by_version: Mapping[int, int]) -> None:
        """Cache these days' totals together, which is quicker than one at a time.

        Imports are of different eras if some view is expected to have one and not the next. That
        view will want the day as the earlier imports left it, so that total is cached too, while
        the day's blocks are open.
        """
        uncached_days = [
            day
            for day in sorted(self._blocks_by_day.keys() & days)
            if not self._blocks.has_total(self._total_key(day, self._blocks_by_day[day]))
        ]
        for day in self.prefetch(uncached_days):
            day_blocks = self._blocks_by_day[day]
            eras = [era_by_version.get(version, 0) for _, version in day_blocks]
            for block_count, (era, next_era) in enumerate(pairwise(eras), start=1):
                if era < next_era:
                    self._shared_total(day, day_blocks[:block_count])
            self.total(day)

    def differs_from(self, other: "StoredReadings") -> int:
        """Return a minute before which both have the same blocks and channels in service."""
        if self.selection is not other.selection:
            return minute_of(datetime.min)  # their rows don't line up, so nothing can be promised
        our_blocks, their_blocks = self._blocks_by_day, other._blocks_by_day
        days = sorted({*our_blocks, *their_blocks})
        blocks_differ = map(ne, map(our_blocks.get, days), map(their_blocks.get, days))
        first_differing_day = next(compress(days, blocks_differ), NEVER.toordinal())

        # Where a channel enters or leaves service at different times, the earlier one counts.
        ours, theirs = self.service, other.service
        enters = np.minimum(ours.first, theirs.first)
        leaves = np.maximum(enters, np.minimum(ours.last, theirs.last))
        differing_minutes = np.concatenate(
            [enters[ours.first != theirs.first], leaves[ours.last != theirs.last]]
        )
        return int(differing_minutes.min(initial=first_differing_day * DAY_MINUTES))

    @cached_property
    def service(self) -> TimeInService:
        """Return when each channel is in service.

        The indexes show that, except for a channel whose values at either end may have been
        withdrawn by nulls. For those, days are opened from each end until something is left.
        """
        extent = self._extent
        service = TimeInService(extent.first.copy(), extent.last.copy())
        if extent.withdraws.any():
            service.first[extent.withdraws] = minute_of(NEVER)
            service.last[extent.withdraws] = 0
            days = self.days
            for rows, (first, _) in self._first_days_not_withdrawn(days):
                service.first[rows] = first[rows]
            for rows, (_, last) in self._first_days_not_withdrawn(reversed(days)):
                service.last[rows] = last[rows]
        return service

    def _first_days_not_withdrawn(
        self, days: Iterable[int]
    ) -> Iterator[tuple[Mask, tuple[Ints, Ints]]]:
        """Search days in order for the first on which each channel with nulls has anything else.

        For each day opened, yield the channels found on it, and every row's first and last minute.
        """
        still_sought = self._extent.withdraws.copy()
        indexed = TimeInService(self._extent.first, self._extent.last)
        for day in days:
            may_be_on_day = indexed.during(day * DAY_MINUTES, (day + 1) * DAY_MINUTES)
            if not (still_sought & may_be_on_day).any():
                continue
            quality = self.day(day).quality
            shows_service = (quality != SILENT) & (quality != NULL)
            found_rows = still_sought & shows_service.any(axis=1)
            yield found_rows, marked_span(shows_service, day)
            still_sought &= ~found_rows
