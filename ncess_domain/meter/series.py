"""Meter readings and temperatures as a view has them. The reading recorded last wins."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ncess_domain.calendar import NEVER
from ncess_domain.events import metering
from ncess_domain.history.view import View
from ncess_domain.meter.absences import Absence, absent_cells
from ncess_domain.meter.blocks import Blocks
from ncess_domain.meter.channels import Channel
from ncess_domain.meter.grid import (
    DAY_MINUTES,
    SITE,
    UNITS_PER_DEGREE_MINUTE,
    Ints,
    Mask,
    is_estimated,
    merged,
    minute_of,
    moment_of,
)
from ncess_domain.meter.holdings import Holdings
from ncess_domain.meter.net_values import NetOf, varying_nets
from ncess_domain.meter.points import PointDay
from ncess_domain.meter.totals import Reading, columns

Kinds = tuple[type[metering.ReadingsImport], type[metering.ReadingsImport]]
METER_DATA: Kinds = (metering.MeterDataReceived, metering.MeterDataRevised)
END_VALUES: Kinds = (metering.EndValuesReceived, metering.EndValuesRevised)
TEMPERATURES: Kinds = (metering.TemperaturesReceived, metering.TemperaturesRevised)


class Shortfall(NamedTuple):
    """One day's counts of intervals, with an entry for each point in order of name."""

    missing: Ints
    estimated: Ints
    sources: Mapping[str, Mask]  # the points at which each import is in force, if any is short


class Meter:
    """The meter readings in a view. An interval that hadn't ended by its as-at has none."""

    def __init__(self, view: View, blocks: Blocks, kinds: Kinds = METER_DATA) -> None:
        self._imports = view.of(*kinds)
        self._view = view
        self._spans: dict[Hashable, list[Reading | None]] = {}
        self._eras: Mapping[int, int] = {}
        self._ended_by = minute_of(view.ended_by)
        self._blocks = blocks
        self._holdings: dict[frozenset[str], Holdings] = {}

    @cached_property
    def end_values(self) -> "Meter":
        """Return the view's end-of-interval SCADA values, which are kept apart from its energy.

        A value reads as a five-minute reading: the MW at the interval's end, times five minutes.
        """
        return Meter(self._view, self._blocks, END_VALUES)

    def readings(
        self, points: frozenset[str], start: datetime, until: datetime, minutes: int
    ) -> list[Reading | None]:
        """Net Injection over the points, in each interval of `minutes` from `start` to `until`.

        None where there is no point, any point's reading is missing, or readings are longer.
        """
        if not self._imports:
            return [None] * max(0, (minute_of(until) - minute_of(start)) // minutes)
        # The baselines of activations at one time of day ask for the same spans many times.
        if (asked := (points, start, until, minutes)) not in self._spans:
            self._spans[asked] = self._read(*asked)
        return self._spans[asked].copy()

    def _read(
        self, points: frozenset[str], start: datetime, until: datetime, minutes: int
    ) -> list[Reading | None]:
        held = self._held(points)
        found: list[Reading | None] = []
        for day, opens, closes in _by_day(minute_of(start), minute_of(until)):
            at, ended = columns(opens, closes, minutes), self._ended(day, minutes)
            if ended > at.start:
                found += held.total(day).readings(minutes)[at.start : min(at.stop, ended)]
            if ended < at.stop:
                found += [None] * (at.stop - max(at.start, ended))
        return found

    def channels(
        self, points: frozenset[str], start: datetime, until: datetime
    ) -> frozenset[Channel]:
        """The channels in service at some time in the span.

        A table's net value counts as one only at a point that has no other, so that mending an
        hour by hand doesn't look like a change of meter.
        """
        if not self._imports:
            return frozenset()
        held = self._held(points)
        selection = held.selection
        serving = held.service.during(minute_of(start), minute_of(until))[:, None]
        if selection.mixed:
            serving &= ~(selection.is_net & selection.rivals(serving))
        return selection.named(serving)

    def unevenly_netted(
        self, points: frozenset[str], spans: Sequence[tuple[datetime, datetime]]
    ) -> list[str]:
        """Return the points whose net values in these spans add up unlike numbers of channels."""
        uneven = []
        for point in sorted(points & self._varying_nets.keys()):
            counts = {
                net.channels
                for start, until in spans
                for name in self.sources(frozenset({point}), start, until)
                for net in self._varying_nets[point].get(name, ())
                if net.start < until and start < net.until
            }
            if len(counts) > 1:
                uneven.append(point)
        return uneven

    @cached_property
    def _varying_nets(self) -> Mapping[str, Mapping[str, Sequence[NetOf]]]:
        return varying_nets(self._imports, self._blocks)

    def sources(self, points: frozenset[str], start: datetime, until: datetime) -> tuple[str, ...]:
        """The imports whose readings are in force in the span, in the order recorded."""
        if not self._imports:
            return ()
        held = self._held(points)
        versions: set[int] = set()
        for day, opens, closes in _by_day(minute_of(start), min(minute_of(until), self._ended_by)):
            versions.update(held.total(day).sources(opens, closes))
        return tuple(map(self._name, sorted(versions)))

    def days(self, points: frozenset[str]) -> list[date]:
        """The days, up to the as-at, on which any of the points may have a reading."""
        held = self._held(points).days
        return [date.fromordinal(day) for day in held if day * DAY_MINUTES < self._ended_by]

    def at_points(
        self, points: frozenset[str], days: Iterable[date], absences: Sequence[Absence] = ()
    ) -> Iterator[PointDay]:
        """Yield each day's readings at each point but the absent. One day is held at a time."""
        held = self._held(points)
        for day in held.in_turn([*map(date.toordinal, days)]):
            yield PointDay(held.day(day), held.service, self._ended_by, absences)

    def by_point(
        self, points: frozenset[str], spans: Iterable[tuple[datetime, datetime]]
    ) -> dict[tuple[datetime, datetime], Ints]:
        """Each span's net Injection at each point, in order of name. None may lack a reading."""
        held, pieces = self._held(points), defaultdict(list)
        totals = {span: np.zeros(len(points), np.int64) for span in spans}
        for span, total in totals.items():
            for day, opens, closes in _by_day(*map(minute_of, span)):
                pieces[day].append((opens, closes, total))
        for day in held.in_turn(sorted(pieces)):
            cells = held.day(day)
            for opens, closes, total in pieces[day]:
                flows = cells.values[:, columns(opens, closes, cells.step)].sum(axis=1)
                np.add.at(total, held.selection.point, flows * held.selection.sign)
        return totals

    def expect(self, points: frozenset[str], days: Iterable[date]) -> None:
        """Say which days' readings are about to be asked for. It changes nothing but the speed."""
        if self._imports:
            self._held(points).add_up(map(date.toordinal, days), self._eras)

    def expect_views_as_at(self, moments: Iterable[datetime]) -> None:
        """Say that the readings will also be wanted as they stood then. Again, only for speed."""
        ordered = sorted(moments)
        self._eras = {entry.version: bisect_left(ordered, entry.at) for entry in self._imports}

    def differs_from(self, other: "Meter", points: frozenset[str]) -> datetime:
        """Return a time before which two views give these points the same readings.

        Both their energy and their end-of-interval values are compared.
        """
        return min(
            self._series_differs_from(other, points),
            self.end_values._series_differs_from(other.end_values, points),
        )

    def _series_differs_from(self, other: "Meter", points: frozenset[str]) -> datetime:
        if not (self._imports or other._imports):
            return NEVER
        return moment_of(self._held(points).differs_from(other._held(points)))

    def span(self, points: frozenset[str]) -> tuple[datetime, datetime] | None:
        """The start of the first reading at any of the points, and the end of the last."""
        first, last = self._held(points).service
        return (moment_of(first.min()), moment_of(last.max())) if last.any() else None

    def shortfall(
        self, points: frozenset[str], day: date, minutes: int, absences: Sequence[Absence] = ()
    ) -> Shortfall:
        """How many of a day's ended intervals each point lacks, and how many are estimated."""
        held = self._held(points)
        cells = held.day(day.toordinal())
        by_point = held.selection.by_point
        ended = slice(self._ended(cells.day, minutes))
        estimates = by_point(np.logical_or, is_estimated(cells.quality))
        if cells.step > minutes:
            known = estimated = np.zeros((len(points), DAY_MINUTES // minutes), bool)
        else:
            count = minutes // cells.step
            known = merged(np.logical_and, cells.known(held.service, minutes), count)
            estimated = known & merged(np.logical_or, estimates, count)
        present = ~absent_cells(absences, held.selection.points, cells.day, minutes)
        missing = (present & ~known)[:, ended].sum(axis=1)
        guessed = (present & estimated)[:, ended].sum(axis=1)
        sources = {
            self._name(version): by_point(np.logical_or, np.any(at, 1)[:, None])[:, 0]
            for version, at in (cells.in_force() if missing.any() or guessed.any() else ())
        }
        return Shortfall(missing, guessed, sources)

    def _held(self, points: frozenset[str]) -> Holdings:
        if points not in self._holdings:
            self._holdings[points] = Holdings(self._imports, self._blocks, points)
        return self._holdings[points]

    def _ended(self, day: int, minutes: int) -> int:
        """How many intervals from the start of a day had ended by the as-at."""
        return max(0, (self._ended_by - day * DAY_MINUTES) // minutes)

    def _name(self, version: int) -> str:
        return self._view.canonical(f"v{version}")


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


def _by_day(start: int, until: int) -> Iterator[tuple[int, int, int]]:
    """A span of minutes cut at midnights: each day, and the minutes into it that are spanned."""
    while start < until:
        day, opens = divmod(start, DAY_MINUTES)
        closes = min(DAY_MINUTES, until - day * DAY_MINUTES)
        yield day, opens, closes
        start += closes - opens
