"""Compares two records' readings, point by point and interval by interval."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from copy import copy
from datetime import date, datetime, timedelta
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ncess_domain.aggregate import Aggregate
from ncess_domain.contract.aggregate import Contract
from ncess_domain.exact import JOULES_PER_MWH
from ncess_domain.meter import Blocks, Meter, Reading
from ncess_domain.meter.absences import absent_cells
from ncess_domain.meter.grid import (
    DAY_MINUTES,
    LENGTHS,
    SITE,
    UNITS_PER_DEGREE_MINUTE,
    Ints,
    Mask,
    merged,
    minute_of,
    moment_of,
)
from ncess_domain.meter.holdings import Holdings
from ncess_domain.meter.series import END_VALUES, METER_DATA, TEMPERATURES, Kinds
from projections.contract.delivery.departures import absences_of

MOST_ROWS = 50  # each is priced by a replay, so more differences than this are grouped


class NetReadings:
    """One record's net Injection at some points, in intervals of `minutes`."""

    def __init__(
        self, side: Aggregate, blocks: Blocks, kinds: Kinds, points: Iterable[str], minutes: int
    ) -> None:
        view = side.view
        self.kinds, self.imports, self.minutes = kinds, view.of(*kinds), minutes
        self.points = sorted(points)
        self.days = {
            entry.name: {*blocks.index(entry.event.index).days.tolist()} for entry in self.imports
        }
        self._held = Holdings(self.imports, blocks, self.points)
        self._ended_by = minute_of(view.ended_by)
        self._absences = absences_of(side, blocks)

    def on(self, day: int) -> tuple[Ints, Mask]:
        """Joules, and whether each is known: a row for each point."""
        cells, selection = self._held.day(day), self._held.selection
        if not (count := self.minutes // cells.step):
            nothing = np.zeros((len(self.points), DAY_MINUTES // self.minutes), np.int64)
            return nothing, nothing > 0
        known = merged(np.logical_and, cells.known(self._held.service, self.minutes), count)
        known = known & (
            np.arange(1, known.shape[1] + 1) * self.minutes <= self._ended_by - day * DAY_MINUTES
        )
        known &= ~absent_cells(self._absences, self.points, day, self.minutes)
        net = selection.by_point(np.add, cells.values * selection.sign[:, None])
        return merged(np.add, net, count) * known, known

    def start(self, day: int, column: int) -> datetime:
        return moment_of(day * DAY_MINUTES + column * self.minutes)


class Mismatch(NamedTuple):
    """Some points and days on which the two records' readings differ."""

    points: frozenset[str]
    days: frozenset[int]  # as date.toordinal counts
    unequal: int  # intervals that both have
    only_ours: int
    only_theirs: int
    kinds: Kinds  # the series that they belong to

    @property
    def span(self) -> tuple[date, date]:
        return date.fromordinal(min(self.days)), date.fromordinal(max(self.days))


class ComparedSeries(NamedTuple):
    """Meter readings, end-of-interval values or temperatures, on both sides."""

    kinds: Kinds
    ours: NetReadings
    theirs: NetReadings
    mismatches: Sequence[Mismatch]  # one for each point and day, in time order

    def in_table_units(self, joules: int | None) -> Fraction | None:
        """Return net Injection in kWh, or in MW at an interval's end, or a temperature in °C."""
        divisor = {
            METER_DATA: JOULES_PER_MWH // 1000,
            END_VALUES: JOULES_PER_MWH * self.ours.minutes // 60,
            TEMPERATURES: UNITS_PER_DEGREE_MINUTE * self.ours.minutes,
        }[self.kinds]
        return None if joules is None else Fraction(joules, divisor)


def compared(
    ours: tuple[Aggregate, Blocks],
    theirs: tuple[Aggregate, Blocks],
    kinds: Kinds,
    days: Iterable[int] | None = None,
) -> ComparedSeries:
    """On some days; by default, on all that either side has."""
    minutes = ours[0].metered_minutes if isinstance(ours[0], Contract) else LENGTHS[-1]
    points = {SITE} if kinds is TEMPERATURES else ours[0].points_ever | theirs[0].points_ever
    one, other = (
        NetReadings(side, blocks, kinds, points, minutes) for side, blocks in (ours, theirs)
    )
    if days is None:
        days = set[int]().union(*one.days.values(), *other.days.values())
    return ComparedSeries(kinds, one, other, _mismatches(one, other, days))


def _mismatches(ours: NetReadings, theirs: NetReadings, days: Iterable[int]) -> list[Mismatch]:
    if [e.event.blocks for e in ours.imports] == [e.event.blocks for e in theirs.imports]:
        return []
    found = []
    for day in sorted(days):
        (joules, known), (other, other_known) = ours.on(day), theirs.on(day)
        kinds = known & other_known & (joules != other), known & ~other_known, other_known & ~known
        counts = np.array([cells.sum(axis=1) for cells in kinds]).T
        for row in np.flatnonzero(counts.any(axis=1)).tolist():
            points, days = frozenset({ours.points[row]}), frozenset({day})
            unequal, only_ours, only_theirs = counts[row].tolist()
            found.append(Mismatch(points, days, unequal, only_ours, only_theirs, ours.kinds))
    return found


def grouped(found: Sequence[Mismatch]) -> Sequence[Mismatch]:
    """As they are, if they are few; else by day, by point, by month or all together.

    What one side lacks on days in a row is one difference, since a baseline needs many days.
    """
    found = _runs_joined(found)
    keys: list[Callable[[Mismatch], Hashable]] = [
        lambda each: (each.days, each.points),
        lambda each: each.days,
        lambda each: each.points,
        lambda each: each.span[0].replace(day=1),
        lambda each: None,
    ]
    key = next(key for key in keys if len({*map(key, found)}) <= MOST_ROWS)
    groups: dict[Hashable, list[Mismatch]] = {}
    for each in found:
        groups.setdefault(key(each), []).append(each)
    return [_together(group) for group in groups.values()]


def _runs_joined(found: Sequence[Mismatch]) -> list[Mismatch]:
    runs: list[list[Mismatch]] = []
    last: dict[Hashable, list[Mismatch]] = {}
    for each in found:
        kind = each.points, bool(each.only_ours), bool(each.only_theirs)
        run = last.get(kind)
        if not each.unequal and run and max(run[-1].days) + 1 in each.days:
            run.append(each)
        else:
            runs.append([each])
            last[kind] = [] if each.unequal else runs[-1]
    return [_together(run) for run in runs]


def _together(group: Sequence[Mismatch]) -> Mismatch:
    return Mismatch(
        frozenset().union(*(mismatch.points for mismatch in group)),
        frozenset().union(*(mismatch.days for mismatch in group)),
        sum(mismatch.unequal for mismatch in group),
        sum(mismatch.only_ours for mismatch in group),
        sum(mismatch.only_theirs for mismatch in group),
        group[0].kinds,
    )


def differing_intervals(
    series: ComparedSeries,
) -> Iterator[tuple[str, datetime, int | None, int | None]]:
    """Each one's point and start, with our joules and theirs."""
    _, ours, theirs, found = series
    for each in found:
        (point,), (day,) = each.points, each.days
        row = ours.points.index(point)
        sides = (
            [
                value if has else None
                for value, has in zip(joules[row].tolist(), known[row], strict=True)
            ]
            for joules, known in (ours.on(day), theirs.on(day))
        )
        for column, (one, other) in enumerate(zip(*sides, strict=True)):
            if one != other:
                yield point, ours.start(day, column), one, other


def blended(ours: Meter, theirs: Meter, mismatch: Mismatch) -> Meter:
    """Return our meter with their side of one mismatch, in whichever series it lies."""
    if mismatch.kinds is not END_VALUES:
        return BlendedMeter(ours, theirs, mismatch)
    meter = copy(ours)
    meter.end_values = BlendedMeter(ours.end_values, theirs.end_values, mismatch)
    return meter


class BlendedMeter(Meter):
    """Our readings, but with theirs for the points and days of one mismatch."""

    def __init__(self, ours: Meter, theirs: Meter, mismatch: Mismatch) -> None:
        vars(self).update(vars(ours))
        self._ours, self._theirs, self._mismatch = ours, theirs, mismatch

    def readings(
        self, points: frozenset[str], start: datetime, until: datetime, minutes: int
    ) -> list[Reading | None]:
        found = self._ours.readings(points, start, until, minutes)
        taken, days = points & self._mismatch.points, self._mismatch.days
        if not taken or days.isdisjoint(range(start.toordinal(), until.toordinal() + 1)):
            return found
        parts = [self._theirs.readings(taken, start, until, minutes)]
        if kept := points - taken:
            parts.append(self._ours.readings(kept, start, until, minutes))
        for number, readings in enumerate(zip(*parts, strict=True)):
            if (start + number * timedelta(minutes=minutes)).toordinal() in days:
                known = [each for each in readings if each]
                whole = Reading(
                    sum(reading.joules for reading in known),
                    any(reading.estimated for reading in known),
                    any(reading.unsettled for reading in known),
                )
                found[number] = whole if len(known) == len(readings) else None
        return found
