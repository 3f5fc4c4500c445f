"""Compares two records' meter readings, point by point and interval by interval.

`ncess reconcile` uses this to compare "our" record of a contract or a facility with "theirs".
Each record, or side, is an `Aggregate`: the state that is built from one party's events.

A point is a metered site. Its net injection is the energy that it sent to the grid, less what it
drew, in whole joules. A record has up to three series: energy, the MW at each interval's end, and
temperatures. `ImportEventTypes` names a series by the two types of event that import it, and
`Blocks` is where those imports' readings are stored. Days are numbered as by `date.toordinal`.
All three series are stored in one way, so "joules" here also stands for the other two's units.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from datetime import date, datetime
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ncess_domain.aggregate import Aggregate
from ncess_domain.contract.aggregate import Contract
from ncess_domain.exact import JOULES_PER_MWH
from ncess_domain.meter import Blocks
from ncess_domain.meter.absences import absent_cells
from ncess_domain.meter.grid import (
    DAY_MINUTES,
    LENGTHS,
    SITE,
    UNITS_PER_DEGREE_MINUTE,
    Ints,
    Mask,
    merge_columns,
    minute_of,
    moment_of,
)
from ncess_domain.meter.holdings import StoredReadings
from ncess_domain.meter.series import END_VALUES, METER_DATA, TEMPERATURES, ImportEventTypes
from projections.contract.delivery.departures import absences_of

# The report shows what each mismatch is worth in money, which takes a full recalculation of the
# contract for each. So mismatches are merged until there are no more than this many.
_MOST_ROWS = 50


class NetReadings:
    """This holds one record's net injection at some points, in intervals of `minutes`."""

    def __init__(
        self,
        side: Aggregate,
        blocks: Blocks,
        kinds: ImportEventTypes,
        points: Iterable[str],
        minutes: int,
    ) -> None:
        self.kinds = kinds
        self.minutes = minutes
        self.points = sorted(points)
        self.imports = side.view.of(*kinds)
        # The days that each import has readings for, by the import's name.
        self.days = {
            entry.name: set(blocks.index(entry.event.index).days.tolist()) for entry in self.imports
        }
        self._holdings = StoredReadings(self.imports, blocks, self.points)
        self._now_in_minutes = minute_of(side.view.ended_by)  # the time that the report is for
        self._absences = absences_of(side, blocks)  # times when a point wasn't this contract's

    def on(self, day: int) -> tuple[Ints, Mask]:
        """Return a day's joules, and whether each is known. An unknown value is given as 0.

        Both arrays have a row for each point, and a column for each interval.
        """
        # The stored cells have a row for each channel of a meter, and may be shorter intervals.
        cells = self._holdings.day(day)
        cells_per_interval = self.minutes // cells.step
        if cells_per_interval == 0:  # cells longer than an interval can't be split: none is known
            shape = (len(self.points), DAY_MINUTES // self.minutes)
            return np.zeros(shape, np.int64), np.zeros(shape, bool)

        # A point's cell is known if each channel that was in service then has a value.
        is_cell_known = cells.known(self._holdings.service, self.minutes)
        # `merge_columns` reduces each interval's cells to one, with the function that it is given.
        is_read = merge_columns(np.logical_and, is_cell_known, cells_per_interval)
        end_minutes = day * DAY_MINUTES + np.arange(1, is_read.shape[1] + 1) * self.minutes
        has_ended = end_minutes <= self._now_in_minutes
        is_absent = absent_cells(self._absences, self.points, day, self.minutes)
        is_known = is_read & has_ended & ~is_absent

        # A channel's sign is +1 if it measures injection, and -1 if it measures withdrawal.
        # `by_point` adds up the rows of each point's channels.
        channels = self._holdings.selection
        net_cells = channels.by_point(np.add, cells.values * channels.sign[:, None])
        joules = merge_columns(np.add, net_cells, cells_per_interval)
        return joules * is_known, is_known

    def start(self, day: int, column: int) -> datetime:
        """Return when the interval in one column of a day's arrays starts."""
        return moment_of(day * DAY_MINUTES + column * self.minutes)


class Mismatch(NamedTuple):
    """A mismatch is some points and days on which the two records' readings differ."""

    points: frozenset[str]
    days: frozenset[int]
    unequal: int  # how many intervals both records have, with different values
    only_ours: int  # how many only our record has
    only_theirs: int
    kinds: ImportEventTypes  # the series that they belong to

    @property
    def span(self) -> tuple[date, date]:
        """Return the first and the last of the days."""
        return date.fromordinal(min(self.days)), date.fromordinal(max(self.days))


class ComparedSeries(NamedTuple):
    """This holds one series as both records have it, with the places where they differ."""

    kinds: ImportEventTypes
    ours: NetReadings
    theirs: NetReadings
    mismatches: Sequence[Mismatch]  # one for each point and day that differs, in time order

    def in_table_units(self, joules: int | None) -> Fraction | None:
        """Convert a stored value to kWh, MW or °C, as suits the series. None stays None."""
        if joules is None:
            return None
        # MW and temperatures are stored multiplied by their interval's length, so that they add up
        # as energy does. Dividing by the length undoes that.
        divisor_by_series = {
            METER_DATA: JOULES_PER_MWH // 1000,
            END_VALUES: JOULES_PER_MWH * self.ours.minutes // 60,
            TEMPERATURES: UNITS_PER_DEGREE_MINUTE * self.ours.minutes,
        }
        return Fraction(joules, divisor_by_series[self.kinds])


def compare_series(
    ours: tuple[Aggregate, Blocks],
    theirs: tuple[Aggregate, Blocks],
    kinds: ImportEventTypes,
    days: Iterable[int] | None = None,
) -> ComparedSeries:
    """Compare one series on some days, or by default on every day that either record has."""
    our_record, our_blocks = ours
    their_record, their_blocks = theirs
    # A facility has no interval of its own, so it is compared in the longest that is stored.
    minutes = our_record.metered_minutes if isinstance(our_record, Contract) else max(LENGTHS)
    # Temperatures all belong to one nominal point.
    points = {SITE} if kinds is TEMPERATURES else our_record.points_ever | their_record.points_ever
    our_readings = NetReadings(our_record, our_blocks, kinds, points, minutes)
    their_readings = NetReadings(their_record, their_blocks, kinds, points, minutes)
    if days is None:
        days = set[int]().union(*our_readings.days.values(), *their_readings.days.values())
    mismatches = _mismatches(our_readings, their_readings, days)
    return ComparedSeries(kinds, our_readings, their_readings, mismatches)


def _mismatches(ours: NetReadings, theirs: NetReadings, days: Iterable[int]) -> list[Mismatch]:
    """Return a mismatch for each point and day on which the readings differ, in time order."""
    our_digests = [entry.event.blocks for entry in ours.imports]  # hashes of each import's data
    their_digests = [entry.event.blocks for entry in theirs.imports]
    if our_digests == their_digests:  # the same data was imported in the same order
        return []
    mismatches = []
    for day in sorted(days):
        our_joules, we_know = ours.on(day)
        their_joules, they_know = theirs.on(day)
        # Each of these counts intervals, for each point.
        unequal = (we_know & they_know & (our_joules != their_joules)).sum(axis=1)
        only_ours = (we_know & ~they_know).sum(axis=1)
        only_theirs = (they_know & ~we_know).sum(axis=1)
        for row in np.flatnonzero(unequal + only_ours + only_theirs).tolist():
            mismatch = Mismatch(
                points=frozenset({ours.points[row]}),
                days=frozenset({day}),
                unequal=int(unequal[row]),
                only_ours=int(only_ours[row]),
                only_theirs=int(only_theirs[row]),
                kinds=ours.kinds,
            )
            mismatches.append(mismatch)
    return mismatches


def differing_intervals(
    series: ComparedSeries,
) -> Iterator[tuple[str, datetime, int | None, int | None]]:
    """Yield the point, the start, our joules and their joules for each interval that differs.

    A value is None where that record has no reading.
    """
    for mismatch in series.mismatches:  # these aren't merged, so each has one point and one day
        (point,) = mismatch.points
        (day,) = mismatch.days
        our_values = _values_at(series.ours, point, day)
        their_values = _values_at(series.theirs, point, day)
        for column, (ours, theirs) in enumerate(zip(our_values, their_values, strict=True)):
            if ours != theirs:
                yield point, series.ours.start(day, column), ours, theirs


def _values_at(readings: NetReadings, point: str, day: int) -> list[int | None]:
    """Return one point's joules in each interval of a day, with None where it isn't known."""
    joules, is_known = readings.on(day)
    row = readings.points.index(point)
    values = zip(joules[row].tolist(), is_known[row], strict=True)
    return [value if is_read else None for value, is_read in values]


# The ways to group mismatches, from the finest to the coarsest.
_GROUPING_KEYS: Sequence[Callable[[Mismatch], Hashable]] = (
    lambda mismatch: (mismatch.days, mismatch.points),  # which leaves them as they are
    lambda mismatch: mismatch.days,
    lambda mismatch: mismatch.points,
    lambda mismatch: mismatch.span[0].replace(day=1),  # by month
)


def group_mismatches(mismatches: Sequence[Mismatch]) -> Sequence[Mismatch]:
    """Merge mismatches in the finest way that leaves at most `_MOST_ROWS`, or else into one."""
    mismatches = _with_missing_days_joined(mismatches)
    for key_of in _GROUPING_KEYS:
        groups: dict[Hashable, list[Mismatch]] = defaultdict(list)
        for mismatch in mismatches:
            groups[key_of(mismatch)].append(mismatch)
        if len(groups) <= _MOST_ROWS:
            return [_combined(group) for group in groups.values()]
    return [_combined(mismatches)]


def _with_missing_days_joined(mismatches: Sequence[Mismatch]) -> list[Mismatch]:
    """Merge consecutive days on which the same record lacks some of a point's readings.

    A day on which the records hold different values for any interval is never merged.

    Delivery is measured against an average of many earlier days. So supplying just one of the
    missing days would change no payment, and the days have to be priced together.
    """
    runs: list[list[Mismatch]] = []
    open_runs: dict[Hashable, list[Mismatch]] = {}  # those that a later day may still extend
    for mismatch in mismatches:
        # A run is of one point, and the same record (or both) must lack readings on all its days.
        point_and_side = (mismatch.points, bool(mismatch.only_ours), bool(mismatch.only_theirs))
        run = open_runs.get(point_and_side)
        if mismatch.unequal:
            runs.append([mismatch])
            open_runs.pop(point_and_side, None)
        elif run and max(run[-1].days) + 1 in mismatch.days:  # it is the very next day
            run.append(mismatch)
        else:
            new_run = [mismatch]
            runs.append(new_run)
            open_runs[point_and_side] = new_run
    return [_combined(run) for run in runs]


def _combined(mismatches: Sequence[Mismatch]) -> Mismatch:
    """Return one mismatch that has all the points, days and counts of these."""
    return Mismatch(
        points=frozenset().union(*(mismatch.points for mismatch in mismatches)),
        days=frozenset().union(*(mismatch.days for mismatch in mismatches)),
        unequal=sum(mismatch.unequal for mismatch in mismatches),
        only_ours=sum(mismatch.only_ours for mismatch in mismatches),
        only_theirs=sum(mismatch.only_theirs for mismatch in mismatches),
        kinds=mismatches[0].kinds,
    )
