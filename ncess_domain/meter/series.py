"""Answering questions about meter readings and temperatures, as one view of a history has them.

Reports ask `Meter` for the readings of a set of connection points (metered sites). A view is a
contract's events as they stood at some moment, its as-at: an interval that hadn't ended by then has
no reading. Where imports overlap, the one recorded last is *in force*. Energy is net Injection
(exported less imported), in joules.

A *channel* is one series at a point, and is *in service* from its first value to its last. A file
in the market's standard format keeps the meter's own channels, such as E1. A *table* (any other
file) has its channels added up into one *net* channel. A `selection` lists some points' channels,
one to a row of the arrays here. An `Absence` is a time for which a point isn't part of the
contract. Inside this module, day n starts at minute n × 1440. An import's *version* is its
position in the history. *Holdings* are the stored readings of some points: `holdings.total(day)` is
the points' sum, and `holdings.service` says when each channel is in service.
"""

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
from ncess_domain.events.base import Import
from ncess_domain.history.view import View
from ncess_domain.meter.absences import Absence, absent_cells
from ncess_domain.meter.blocks import Blocks
from ncess_domain.meter.channels import Channel
from ncess_domain.meter.day import Day
from ncess_domain.meter.grid import (
    DAY_MINUTES,
    SITE,
    UNITS_PER_DEGREE_MINUTE,
    Ints,
    Mask,
    is_estimated,
    merge_columns,
    minute_of,
    moment_of,
)
from ncess_domain.meter.holdings import StoredReadings
from ncess_domain.meter.net_values import NetsByImport, varying_nets
from ncess_domain.meter.points import PointDay
from ncess_domain.meter.totals import Reading, intervals_touched

# Each series is recorded by two types of event: one for new readings, and one for changed ones.
ImportEventTypes = tuple[type[metering.ReadingsImport], type[metering.ReadingsImport]]
METER_DATA: ImportEventTypes = (metering.MeterDataReceived, metering.MeterDataRevised)
END_VALUES: ImportEventTypes = (metering.EndValuesReceived, metering.EndValuesRevised)
TEMPERATURES: ImportEventTypes = (metering.TemperaturesReceived, metering.TemperaturesRevised)


class Shortfall(NamedTuple):
    """This counts a day's missing or estimated intervals for each point, in order of name."""

    missing: Ints
    estimated: Ints  # or substituted
    # For each import, by name, a mask of the points whose readings came from it. This is left empty
    # if nothing is missing or estimated.
    sources: Mapping[str, Mask]


class Meter:
    """A meter gives the readings of one series in a view: by default, the metered energy."""

    def __init__(
        self, view: View, blocks: Blocks, event_types: ImportEventTypes = METER_DATA
    ) -> None:
        self._view = view
        self._blocks = blocks
        self._imports = view.of(*event_types)
        self.has_imports = bool(view.of(Import))  # of any series, and not only of this one
        self._ended_by = minute_of(view.ended_by)  # only intervals ended by then have readings
        self._era_by_version: Mapping[int, int] = {}  # see prepare_views_as_at
        self._holdings_by_points: dict[frozenset[str], StoredReadings] = {}
        self._readings_by_request: dict[Hashable, list[Reading | None]] = {}

    @cached_property
    def end_values(self) -> "Meter":
        """Return the view's end-of-interval SCADA (telemetry) values, a series apart from energy.

        A value reads as a five-minute reading: the MW at the interval's end, times five minutes.
        """
        return Meter(self._view, self._blocks, END_VALUES)

    def readings(
        self, points: frozenset[str], start: datetime, until: datetime, minutes: int
    ) -> list[Reading | None]:
        """Return the points' total in each interval of `minutes`, from `start` to `until`.

        An interval has None if there are no points, or if any point's reading is missing or covers
        more than `minutes`. A long reading is never divided.
        """
        if not self._imports:
            return [None] * max(0, (minute_of(until) - minute_of(start)) // minutes)
        # Cached, because baselines (averages of past days) ask for the same spans many times.
        request = points, start, until, minutes
        if request not in self._readings_by_request:
            self._readings_by_request[request] = self._join_days(*request)
        return self._readings_by_request[request].copy()

    def _join_days(
        self, points: frozenset[str], start: datetime, until: datetime, minutes: int
    ) -> list[Reading | None]:
        """Gather a span's readings from each day's totals, with None for those yet to end."""
        holdings = self._holdings(points)
        readings: list[Reading | None] = []
        for day, opens, closes in _split_at_midnights(minute_of(start), minute_of(until)):
            wanted = intervals_touched(opens, closes, minutes)  # a slice of the day's intervals
            ended_count = self._count_ended_intervals(day, minutes)
            if ended_count > wanted.start:  # some of the wanted intervals have ended
                ended = slice(wanted.start, min(wanted.stop, ended_count))
                readings += holdings.total(day).readings(minutes, ended)
            if ended_count < wanted.stop:  # some are still to end
                readings += [None] * (wanted.stop - max(wanted.start, ended_count))
        return readings

    def channels(
        self, points: frozenset[str], start: datetime, until: datetime
    ) -> frozenset[Channel]:
        """Return the points' channels that are in service at some time in the span.

        A net channel counts only at a point that has no other channel in service. Otherwise,
        correcting one hour from a table would look as if the point had gained a meter.
        """
        if not self._imports:
            return frozenset()
        holdings = self._holdings(points)
        selection = holdings.selection
        in_service = holdings.service.during(minute_of(start), minute_of(until))[:, None]
        if selection.is_mixed:  # some point has both a net channel and its meter's own
            # `rivals` marks the channels whose point has a channel of the other sort in service.
            is_net_beside_others = selection.is_net & selection.rivals(in_service)
            in_service &= ~is_net_beside_others
        return selection.channels_in(in_service)

    def unevenly_netted(
        self, points: frozenset[str], spans: Sequence[tuple[datetime, datetime]]
    ) -> list[str]:
        """Return the points whose net values weren't all summed from the same number of channels.

        For example, one table gave E1 and B1 for one span, and another gave only E1 for the next.
        """
        # Only a point whose count varies somewhere in the history can vary within these spans.
        suspects = sorted(points & self._varying_nets.keys())
        return [point for point in suspects if len(self._channel_counts(point, spans)) > 1]

    def _channel_counts(self, point: str, spans: Sequence[tuple[datetime, datetime]]) -> set[int]:
        """Return how many channels each table in force in the spans added up at a point."""
        counts = set()
        for start, until in spans:
            for import_name in self.sources(frozenset({point}), start, until):
                for net in self._varying_nets[point].get(import_name, ()):
                    if net.start < until and start < net.until:
                        counts.add(net.channels)
        return counts

    @cached_property
    def _varying_nets(self) -> Mapping[str, NetsByImport]:
        """Return how many channels were summed into each net value, by point and then by import.

        Points for which that number is always the same are left out.
        """
        return varying_nets(self._imports, self._blocks)

    def sources(self, points: frozenset[str], start: datetime, until: datetime) -> tuple[str, ...]:
        """Name the imports whose readings are in force in the span, in the order recorded."""
        if not self._imports:
            return ()
        holdings = self._holdings(points)
        last_minute = min(minute_of(until), self._ended_by)
        versions: set[int] = set()
        for day, opens, closes in _split_at_midnights(minute_of(start), last_minute):
            versions.update(holdings.total(day).sources(opens, closes))
        return tuple(map(self._import_name, sorted(versions)))

    def days(self, points: frozenset[str]) -> list[date]:
        """Return the days, up to the as-at, on which any of the points may have a reading."""
        days = self._holdings(points).days
        return [date.fromordinal(day) for day in days if day * DAY_MINUTES < self._ended_by]

    def at_points(
        self, points: frozenset[str], days: Iterable[date], absences: Sequence[Absence] = ()
    ) -> Iterator[PointDay]:
        """Yield each day's readings point by point, leaving out points while they are absent."""
        holdings = self._holdings(points)
        for day in holdings.prefetch([day.toordinal() for day in days]):
            yield PointDay(holdings.day(day), holdings.service, self._ended_by, absences)

    def by_point(
        self, points: frozenset[str], spans: Iterable[tuple[datetime, datetime]]
    ) -> dict[tuple[datetime, datetime], Ints]:
        """Return each span's energy at each point, with the points in order of name.

        A missing reading counts as 0, so ask only about spans that are known to be complete.
        """
        holdings = self._holdings(points)
        selection = holdings.selection
        totals = {span: np.zeros(len(points), np.int64) for span in spans}
        # The spans are sorted into days first, so that each day is opened only once.
        pieces_by_day = defaultdict(list)
        for (start, until), span_total in totals.items():
            for day, opens, closes in _split_at_midnights(minute_of(start), minute_of(until)):
                pieces_by_day[day].append((opens, closes, span_total))
        for day in holdings.prefetch(sorted(pieces_by_day)):
            in_force = holdings.day(day)
            for opens, closes, span_total in pieces_by_day[day]:
                columns = intervals_touched(opens, closes, in_force.step)
                joules_by_channel = in_force.values[:, columns].sum(axis=1)
                # Add each channel to its point's total: + for Injection, and − for Withdrawal.
                np.add.at(span_total, selection.point, joules_by_channel * selection.sign)
        return totals

    def expect(self, points: frozenset[str], days: Iterable[date]) -> None:
        """Prepare for these days' readings to be asked for. This changes nothing but the speed."""
        if self._imports:
            ordinals = map(date.toordinal, days)
            self._holdings(points).precompute_totals(ordinals, self._era_by_version)

    def prepare_views_as_at(self, moments: Iterable[datetime]) -> None:
        """Have `expect` also prepare the readings as they stood at these moments, again for speed.

        The moments cut time into eras, and each import belongs to the era in which it is dated.
        `expect` then also caches each day's total as it was at the end of each era.
        """
        in_order = sorted(moments)
        self._era_by_version = {
            entry.version: bisect_left(in_order, entry.at) for entry in self._imports
        }

    def differs_from(self, other: "Meter", points: frozenset[str]) -> datetime:
        """Return a time before which two views give these points the same readings.

        Both their energy and their end-of-interval values are compared. The time is NEVER if
        neither view has any imports.
        """
        return min(
            self._series_differs_from(other, points),
            self.end_values._series_differs_from(other.end_values, points),
        )

    def _series_differs_from(self, other: "Meter", points: frozenset[str]) -> datetime:
        if not (self._imports or other._imports):
            return NEVER
        first_unlike = self._holdings(points).differs_from(other._holdings(points))
        # A meter has no readings after its cutoff, so the two may differ from either cutoff. The
        # caller can't allow for that: a calculation for a future date still uses today's meter.
        return moment_of(min(first_unlike, self._ended_by, other._ended_by))

    def span(self, points: frozenset[str]) -> tuple[datetime, datetime] | None:
        """Return when the points' first reading starts and their last ends, or None if none do."""
        service = self._holdings(points).service
        if not service.last.any():  # `last` is 0 for a channel with no readings
            return None
        return moment_of(service.first.min()), moment_of(service.last.max())

    def shortfall(
        self, points: frozenset[str], day: date, minutes: int, absences: Sequence[Absence] = ()
    ) -> Shortfall:
        """Count, for each point, the ended intervals of a day that are missing or estimated."""
        holdings = self._holdings(points)
        selection = holdings.selection
        in_force = holdings.day(day.toordinal())
        # The masks have the shape (points, intervals of `minutes`).
        if in_force.step > minutes:  # `step` is the day's shortest reading, so all are too long
            known = estimated = np.zeros((len(points), DAY_MINUTES // minutes), bool)
        else:
            # `merge_columns` combines each `width` columns into one interval of `minutes`.
            width = minutes // in_force.step
            known = merge_columns(np.logical_and, in_force.known(holdings.service, minutes), width)
            has_estimate = selection.by_point(np.logical_or, is_estimated(in_force.quality))
            estimated = known & merge_columns(np.logical_or, has_estimate, width)
        present = ~absent_cells(absences, selection.points, in_force.day, minutes)
        ended_count = self._count_ended_intervals(in_force.day, minutes)
        missing_counts = (present & ~known)[:, :ended_count].sum(axis=1)
        estimated_counts = (present & estimated)[:, :ended_count].sum(axis=1)
        is_short = missing_counts.any() or estimated_counts.any()
        sources = self._points_by_import(in_force) if is_short else {}
        return Shortfall(missing_counts, estimated_counts, sources)

    def _points_by_import(self, day: Day) -> dict[str, Mask]:
        """Map each import's name to the points at which it gives any of a day's values."""
        points_by_import = {}
        for version, rows in day.rows_by_import().items():
            at_point = day.selection.by_point(np.logical_or, rows[:, None])  # (points, 1)
            points_by_import[self._import_name(version)] = at_point[:, 0]
        return points_by_import

    def _holdings(self, points: frozenset[str]) -> StoredReadings:
        """Return what the view's imports hold for these points."""
        if points not in self._holdings_by_points:
            self._holdings_by_points[points] = StoredReadings(self._imports, self._blocks, points)
        return self._holdings_by_points[points]

    def _count_ended_intervals(self, day: int, minutes: int) -> int:
        """Count the intervals from a day's start to the as-at, which may be more than a day's."""
        return max(0, (self._ended_by - day * DAY_MINUTES) // minutes)

    def _import_name(self, version: int) -> str:
        """Return the name by which reports cite the import event with this version."""
        return self._view.name_for_alias(f"v{version}")  # any event is also known as, say, "v12"


class Temperatures:
    """This gives the site's temperatures in a view, by half hour. Finer ones are averaged."""

    _POINTS = frozenset({SITE})  # temperatures are stored under one made-up point
    _MINUTES = 30

    def __init__(self, view: View, blocks: Blocks) -> None:
        self._series = Meter(view, blocks, TEMPERATURES)

    def readings(self, start: datetime, until: datetime) -> list[Fraction | None]:
        """Return degrees Celsius in each half hour from `start` to `until`, or None if unknown."""
        # Temperatures are stored as degrees × minutes, in the field that otherwise holds joules.
        units_per_degree = UNITS_PER_DEGREE_MINUTE * self._MINUTES
        totals = self._series.readings(self._POINTS, start, until, self._MINUTES)
        return [
            None if total is None else Fraction(total.joules, units_per_degree) for total in totals
        ]

    def sources(self, start: datetime, until: datetime) -> tuple[str, ...]:
        """Name the imports whose temperatures are in force in the span, in the order recorded."""
        return self._series.sources(self._POINTS, start, until)


def _split_at_midnights(start: int, until: int) -> Iterator[tuple[int, int, int]]:
    """Yield each day of a span, with the minutes after midnight at which it opens and closes."""
    while start < until:
        day, opens = divmod(start, DAY_MINUTES)
        closes = min(DAY_MINUTES, until - day * DAY_MINUTES)
        yield day, opens, closes
        start += closes - opens
