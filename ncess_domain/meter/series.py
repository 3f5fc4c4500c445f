"""Meter readings and temperatures as a view has them. The reading recorded last wins."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ncess_domain.events import metering
from ncess_domain.history.view import View
from ncess_domain.meter.blocks import Blocks
from ncess_domain.meter.channels import Channel
from ncess_domain.meter.day import Day
from ncess_domain.meter.grid import (
    DAY_MINUTES,
    LENGTHS,
    SITE,
    UNITS_PER_DEGREE_MINUTE,
    Ints,
    Mask,
    has_value,
    is_estimated,
    merged,
    minute_of,
    moment_of,
)
from ncess_domain.meter.holdings import Holdings

Kinds = tuple[type[metering.ReadingsImport], type[metering.ReadingsImport]]
METER_DATA: Kinds = (metering.MeterDataReceived, metering.MeterDataRevised)
TEMPERATURES: Kinds = (metering.TemperaturesReceived, metering.TemperaturesRevised)


class Reading(NamedTuple):
    joules: int  # net Injection
    estimated: bool  # or substituted, at any point or in any part of the interval


class Shortfall(NamedTuple):
    """One day's counts of intervals, with an entry for each point in order of name."""

    missing: Ints
    estimated: Ints
    sources: Mapping[str, Mask]  # the points at which each import is in force


class _Sum(NamedTuple):
    """One day's readings, added over some points."""

    step: int
    joules: list[int]
    known: Mapping[int, list[bool]]  # by the longest reading that will do
    estimated: list[bool]
    sources: Mapping[int, list[bool]]  # by version


class Meter:
    """The meter readings in a view. An interval that hadn't ended by its as-at has none."""

    def __init__(self, view: View, blocks: Blocks, kinds: Kinds = METER_DATA) -> None:
        self._imports = view.of(*kinds)
        self._names = {entry.version: entry.name for entry in self._imports}
        self._ended_by = minute_of(view.ended_by)
        self._blocks = blocks
        self._holdings: dict[frozenset[str], Holdings] = {}
        self._sums: dict[tuple[Holdings, int], _Sum] = {}
        self._readings: dict[tuple[Holdings, int, int], list[Reading | None]] = {}

    def readings(
        self, points: frozenset[str], start: datetime, until: datetime, minutes: int
    ) -> list[Reading | None]:
        """Net Injection over the points, in each interval of `minutes` from `start` to `until`.

        None where there is no point, any point's reading is missing, or readings are longer.
        """
        if not self._imports:
            return [None] * max(0, (minute_of(until) - minute_of(start)) // minutes)
        held = self._held(points)
        found: list[Reading | None] = []
        for day, opens, closes in _by_day(minute_of(start), minute_of(until)):
            if (held, day, minutes) not in self._readings:
                self._readings[held, day, minutes] = self._day_readings(held, day, minutes)
            found += self._readings[held, day, minutes][_columns(opens, closes, minutes)]
        return found

    def channels(
        self, points: frozenset[str], start: datetime, until: datetime
    ) -> frozenset[Channel]:
        """The channels in service at some time in the span.

        A table's net value counts as one only at a point that has no other, so that mending an
        hour by hand doesn't look like a change of meter.
        """
        held = self._held(points)
        selection = held.selection
        serving = held.service.during(minute_of(start), minute_of(until))[:, None]
        if selection.mixed:
            serving &= ~(selection.is_net & selection.rivals(serving))
        return frozenset(map(selection.channels.__getitem__, np.flatnonzero(serving).tolist()))

    def sources(self, points: frozenset[str], start: datetime, until: datetime) -> tuple[str, ...]:
        """The imports whose readings are in force in the span, in the order recorded."""
        held = self._held(points)
        versions: set[int] = set()
        for day, opens, closes in _by_day(minute_of(start), min(minute_of(until), self._ended_by)):
            total = self._sum(held, day)
            columns = _columns(opens, closes, total.step)
            versions.update(version for version, at in total.sources.items() if any(at[columns]))
        return tuple(self._names[version] for version in sorted(versions))

    def span(self, points: frozenset[str]) -> tuple[datetime, datetime] | None:
        """The start of the first reading at any of the points, and the end of the last."""
        first, last = self._held(points).service
        return (moment_of(first.min()), moment_of(last.max())) if last.any() else None

    def shortfall(self, points: frozenset[str], day: date, minutes: int) -> Shortfall:
        """How many of a day's ended intervals each point lacks, and how many are estimated."""
        held = self._held(points)
        cells = held.day(day.toordinal())
        by_point = held.selection.by_point
        ended = slice(self._ended(cells.day, minutes))
        estimates = by_point(np.logical_or, is_estimated(cells.quality))
        if cells.step > minutes:
            known = estimated = np.zeros((len(points), DAY_MINUTES // minutes), bool)
        else:
            columns = minutes // cells.step
            known = merged(np.logical_and, cells.known(held.service, minutes), columns)
            estimated = known & merged(np.logical_or, estimates, columns)
        return Shortfall(
            np.count_nonzero(~known[:, ended], axis=1),
            np.count_nonzero(estimated[:, ended], axis=1),
            {
                self._names[version]: by_point(np.logical_or, np.any(at, 1)[:, None])[:, 0]
                for version, at in _in_force(cells)
            },
        )

    def _held(self, points: frozenset[str]) -> Holdings:
        if points not in self._holdings:
            self._holdings[points] = Holdings(self._imports, self._blocks, points)
        return self._holdings[points]

    def _ended(self, day: int, minutes: int) -> int:
        """How many intervals from the start of a day had ended by the as-at."""
        return max(0, (self._ended_by - day * DAY_MINUTES) // minutes)

    def _sum(self, held: Holdings, day: int) -> _Sum:
        if (held, day) not in self._sums:
            cells = held.day(day)
            self._sums[held, day] = _Sum(
                cells.step,
                cells.total(),
                {
                    minutes: _in_columns(np.logical_and, cells.known(held.service, minutes))
                    for minutes in LENGTHS
                    if minutes >= cells.step and held.selection.points
                },
                _in_columns(np.logical_or, is_estimated(cells.quality)),
                {version: _in_columns(np.logical_or, at) for version, at in _in_force(cells)},
            )
        return self._sums[held, day]

    def _day_readings(self, held: Holdings, day: int, minutes: int) -> list[Reading | None]:
        readings: list[Reading | None] = [None] * (DAY_MINUTES // minutes)
        ended = min(len(readings), self._ended(day, minutes))
        if ended and minutes in (total := self._sum(held, day)).known:
            count = minutes // total.step
            for interval in range(ended):
                at = slice(interval * count, (interval + 1) * count)
                if all(total.known[minutes][at]):
                    readings[interval] = Reading(sum(total.joules[at]), any(total.estimated[at]))
        return readings


class Temperatures:
    """The site temperatures in a view, by half hour. Finer ones are averaged."""

    _POINTS = frozenset({SITE})
    _MINUTES = 30

    def __init__(self, view: View, blocks: Blocks) -> None:
        self._series = Meter(view, blocks, TEMPERATURES)

    def readings(self, start: datetime, until: datetime) -> list[Fraction | None]:
        """Degrees Celsius in each half hour from `start` to `until`, or None if not known."""
        per_degree = UNITS_PER_DEGREE_MINUTE * self._MINUTES
        totals = self._series.readings(self._POINTS, start, until, self._MINUTES)
        return [None if total is None else Fraction(total[0], per_degree) for total in totals]

    def sources(self, start: datetime, until: datetime) -> tuple[str, ...]:
        """The imports whose temperatures are in force in the span, in the order recorded."""
        return self._series.sources(self._POINTS, start, until)


def _in_force(cells: Day) -> Iterator[tuple[int, Mask]]:
    """Each import's version, with the cells whose values it gave."""
    valued = has_value(cells.quality)
    for version in sorted(cells.sources):
        yield version, valued if len(cells.sources) == 1 else valued & (cells.source == version)


def _in_columns(operation: np.ufunc, cells: Mask) -> list[bool]:
    columns: list[bool] = operation.reduce(cells, axis=0).tolist()
    return columns


def _by_day(start: int, until: int) -> Iterator[tuple[int, int, int]]:
    """A span of minutes cut at midnights: each day, and the minutes into it that are spanned."""
    while start < until:
        day, opens = divmod(start, DAY_MINUTES)
        closes = min(DAY_MINUTES, until - day * DAY_MINUTES)
        yield day, opens, closes
        start += closes - opens


def _columns(opens: int, closes: int, minutes: int) -> slice:
    return slice(opens // minutes, -(-closes // minutes))
