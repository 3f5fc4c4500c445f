"""Loads stored meter readings a day at a time, and adds them up over a set of connection points.

`Meter` makes a `StoredReadings` for each set of points (metered sites) that it is asked about. A
new import also makes one, to compare its readings with those stored.

Each import event has a version (its position in the history), a compressed *block* of readings for
each day, and a small *index* that lists its days and channels. Blocks and indexes are fetched by
digest. To *open* a day is to decompress its blocks and lay each over the earlier ones. A *channel*
is one series of readings at a point, and is *in service* from its first value to its last. A
*selection* lists the chosen points' channels, and gives each a row in the arrays here. An `Extent`
merges the indexes of several imports. Day n starts at minute n × 1440.

A *view* is the history as at one time. Reports look at many views, which differ in only a few
imports. So whatever is costly is cached in the shared `Blocks`, under a key made of all that it
depends on.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from functools import cached_property
from itertools import compress, pairwise
from operator import attrgetter, ne

import numpy as np

from ncess_domain.calendar import NEVER
from ncess_domain.events.metering import ReadingsImport
from ncess_domain.history.view import Entry
from ncess_domain.meter.blocks import THREADS, Blocks
from ncess_domain.meter.day import Day, TimeInService
from ncess_domain.meter.extents import DayBlocks, Extent, Run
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

# Imports are grouped into runs by version, and each run's extent is cached. Two views that differ
# by one import then share the extents of all the other runs.
VERSIONS_A_RUN = 32

# With fewer days or channels than these, starting threads costs more than it saves.
DAYS_WORTH_THREADS = 8
CHANNELS_WORTH_THREADS = 100

_version = attrgetter("version")


class StoredReadings:
    """This holds some points' readings. It reads indexes at once, and opens a day when asked."""

    def __init__(
        self, imports: Sequence[Entry[ReadingsImport]], blocks: Blocks, points: Iterable[str]
    ) -> None:
        self._blocks = blocks
        # Reading the indexes tells `blocks` which channels exist, so it must precede the selection.
        runs = [blocks.read_run(entries) for entries in _split_into_runs(imports)]
        self.selection = blocks.selection(frozenset(points))
        self._extent = Extent(self.selection)
        for run in runs:
            self._extent.extend(self._extent_of_run(run))
        self._blocks_by_day = self._extent.blocks_by_day
        self._totals_by_day: dict[int, DayTotal] = {}
        self._service_keys: dict[Hashable, bytes] = {}  # a cache for `_total_key`

    def _extent_of_run(self, run: Run) -> Extent:
        """Return the days and channels that a run of imports covers."""

        def add_indexes() -> Extent:
            extent = Extent(self.selection)
            for version, index_digest, block_digests in sorted(run):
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
        # With no blocks, use the longest of the allowed interval lengths, 30 minutes.
        step = min((block.minutes for block, _ in opened), default=LENGTHS[-1])
        in_force = Day(self.selection, day, step)
        for block, version in opened:
            in_force.lay(block, version)
        return in_force

    def prefetch(self, days: Sequence[int]) -> Iterable[int]:
        """Return the same days in order. For a large job, threads load their blocks in advance."""
        if not self._is_worth_threads(days):
            return days
        return self._blocks.prefetch([(day, self._blocks_by_day.get(day, ())) for day in days])

    def _is_worth_threads(self, days: Sequence[int]) -> bool:
        channel_count = len(self.selection.channels)
        return len(days) >= DAYS_WORTH_THREADS and channel_count >= CHANNELS_WORTH_THREADS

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
        """Return a cache key for a day's total: the points, the blocks and the times in service."""
        changes_by_start = bisect_right(self._service_changes, day * DAY_MINUTES)
        changes_by_end = bisect_left(self._service_changes, (day + 1) * DAY_MINUTES)
        changes_within_day = changes_by_start < changes_by_end
        # On all days between two consecutive changes, the same channels are in service all day. So
        # those days share a cache entry. A day with a change inside it needs an entry to itself.
        period = day if changes_within_day else (changes_by_start, changes_by_end)
        if period not in self._service_keys:
            # The key is the minutes into the day at which each channel's service starts and ends.
            self._service_keys[period] = self.service.clipped_to(day).tobytes()
        return self.selection, day_blocks, self._service_keys[period]

    @cached_property
    def _service_changes(self) -> list[int]:
        """Return the minutes at which any channel enters or leaves service, in order."""
        return sorted({*self.service.first.tolist(), *self.service.last.tolist()})

    def precompute_totals(self, days: Iterable[int], era_by_version: Mapping[int, int]) -> None:
        """Cache these days' totals together, which is quicker than one at a time.

        The caller may soon ask for views as at several times. Those times cut history into numbered
        eras, and `era_by_version` gives the era in which each import is dated. Each day's total is
        also cached as it stood at the end of each era, while its blocks are open. For example, if a
        day's three blocks are of eras 0, 0 and 1, the total of the first two is cached too.
        """
        uncached_days = [
            day
            for day in sorted(self._blocks_by_day.keys() & days)
            if not self._blocks.has_total(self._total_key(day, self._blocks_by_day[day]))
        ]
        if not self._is_worth_threads(uncached_days):
            for day in uncached_days:
                self._add_up_each_era(day, era_by_version)
            return

        from concurrent.futures import ThreadPoolExecutor  # only large contracts need it

        def add_up_and_let_go(day: int) -> None:
            self._add_up_each_era(day, era_by_version)
            # The next day's blocks then reuse this memory, which is quicker than getting more.
            self._blocks.let_go(self._blocks_by_day[day])

        # A thread takes a whole day, from reading to adding up, so that no thread waits for
        # another. `map` raises any failure here, the earliest day's first, and cancels the rest.
        with ThreadPoolExecutor(THREADS) as threads:
            list(threads.map(add_up_and_let_go, uncached_days))

    def _add_up_each_era(self, day: int, era_by_version: Mapping[int, int]) -> None:
        """Cache a day's total as it was at the end of each era, and as it is now."""
        day_blocks = self._blocks_by_day[day]
        eras = [era_by_version.get(version, 0) for _, version in day_blocks]
        for block_count, (era, next_era) in enumerate(pairwise(eras), start=1):
            if era < next_era:
                self._shared_total(day, day_blocks[:block_count])
        self.total(day)

    def differs_from(self, other: "StoredReadings") -> int:
        """Return the first minute at which the two may differ, in blocks or channels in service.

        If they don't differ, return the first minute of the day NEVER, in the far future.
        """
        if self.selection is not other.selection:
            return minute_of(datetime.min)  # their rows don't line up, so all may differ
        our_blocks, their_blocks = self._blocks_by_day, other._blocks_by_day
        days = sorted({*our_blocks, *their_blocks})
        # This finds the first day whose blocks differ, or NEVER, with no Python-level loop.
        blocks_differ = map(ne, map(our_blocks.get, days), map(their_blocks.get, days))
        first_differing_day = next(compress(days, blocks_differ), NEVER.toordinal())

        # Where a channel enters or leaves service at different times, the earlier one counts.
        ours, theirs = self.service, other.service
        enters = np.minimum(ours.first, theirs.first)
        # A channel that is never in service has a `last` of 0, so don't let it leave before
        # `enters`.
        leaves = np.maximum(enters, np.minimum(ours.last, theirs.last))
        differing_minutes = np.concatenate(
            [enters[ours.first != theirs.first], leaves[ours.last != theirs.last]]
        )
        return int(differing_minutes.min(initial=first_differing_day * DAY_MINUTES))

    @cached_property
    def service(self) -> TimeInService:
        """Return when each channel is in service.

        Usually the indexes give the answer. But an import can withdraw a stored value with a null,
        which may shorten a channel's service. `extent.withdraws` marks the channels that have
        nulls. For those, search inwards from each end for the first interval that isn't null.
        """
        extent = self._extent
        service = TimeInService(extent.first.copy(), extent.last.copy())
        if extent.withdraws.any():
            # Start from "never in service", which stands if all of a channel's values are null.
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
        """For each channel that has nulls, find the first of these days that shows it in service.

        Any cell counts that an import has stated, unless it is null. For each day opened, yield a
        mask of the channels that were found on it, and two arrays with the minutes at which each
        channel's readings start and end that day.
        """
        still_sought = self._extent.withdraws.copy()
        indexed = TimeInService(self._extent.first, self._extent.last)
        for day in days:
            may_be_on_day = indexed.during(day * DAY_MINUTES, (day + 1) * DAY_MINUTES)
            if not (still_sought & may_be_on_day).any():
                continue
            quality = self.day(day).quality
            shows_service = (quality != SILENT) & (quality != NULL)  # SILENT: no import covers it
            found_rows = still_sought & shows_service.any(axis=1)
            yield found_rows, marked_span(shows_service, day)
            still_sought &= ~found_rows


def _split_into_runs(
    imports: Iterable[Entry[ReadingsImport]],
) -> Iterator[list[Entry[ReadingsImport]]]:
    """Yield the imports in order of version, in a list for each VERSIONS_A_RUN versions."""
    in_order = sorted(imports, key=_version)
    start = 0
    while start < len(in_order):
        next_run = in_order[start].version // VERSIONS_A_RUN + 1
        stop = bisect_left(in_order, next_run * VERSIONS_A_RUN, key=_version)
        yield in_order[start:stop]
        start = stop
