"""The Required Level in each Trading Interval, beside what the meter shows [3.3]."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from fractions import Fraction
from typing import NamedTuple

from ncess_domain.calendar import DAY, TICK, start_of
from ncess_domain.events.facility import COOLEST, HOTTEST
from ncess_domain.exact import JOULES_PER_MWH
from ncess_domain.facility.aggregate import Facility
from ncess_domain.forms.interpretations import Above45
from ncess_domain.history.view import distinct
from ncess_domain.meter import Blocks, Meter, Temperatures
from projections.facility.credits import Credits

MINUTES = 30
INTERVAL = timedelta(minutes=MINUTES)
_JOULES_PER_MW = JOULES_PER_MWH * MINUTES // 60


def interval_start(moment: datetime) -> datetime:
    return moment - (moment - start_of(moment.date())) % INTERVAL


def touched(start: datetime, end: datetime) -> tuple[datetime, datetime]:
    """A span widened to the whole of each Trading Interval that it touches [5.2.2]."""
    return interval_start(start), interval_start(end - TICK) + INTERVAL


class Interval(NamedTuple):
    """One Trading Interval. What isn't known is None."""

    start: datetime
    temperature: Fraction | None
    metered_mw: Fraction | None  # a generator's output, or a programme's consumption
    required_mw: Fraction | None
    share: Fraction | None = None  # a generator's TDC(temperature) ÷ TDC(41 °C)
    relevant_demand_mw: Fraction | None = None  # a programme's

    @property
    def reached(self) -> bool | None:
        if self.metered_mw is None or self.required_mw is None:
            return None
        if self.relevant_demand_mw is None:
            return self.metered_mw >= self.required_mw
        return self.metered_mw <= self.required_mw

    @property
    def capability_mw(self) -> Fraction | None:
        if self.metered_mw is None:
            return None
        if self.relevant_demand_mw is not None:
            return self.relevant_demand_mw - self.metered_mw
        return self.metered_mw / self.share if self.share else None

    @property
    def hot(self) -> bool:
        return self.temperature is not None and self.temperature > HOTTEST

    @property
    def cold(self) -> bool:
        return self.temperature is not None and self.temperature < COOLEST


class Levels:
    def __init__(self, facility: Facility, blocks: Blocks, credits: Credits) -> None:
        self._facility, self._credits = facility, credits
        self.meter = Meter(facility.view, blocks)
        self._temperatures = Temperatures(facility.view, blocks)
        self._scaled_when_hot = facility.reads(Above45.SCALED)

    def metered(self, start: datetime, end: datetime) -> tuple[datetime, datetime]:
        """The part of a span that lies between the first reading and the last that has ended."""
        span = self.meter.span(self._facility.points_ever)
        first, last = touched(*span) if span else (end, start)
        ended = interval_start(self._facility.view.ended_by)
        return max(start, first), min(end, last, ended)

    def between(self, start: datetime, end: datetime) -> Iterator[Interval]:
        """Each interval that a span touches. A day is read only when it is reached."""
        if start >= end:
            return
        start, end = touched(start, end)
        level = self._generator if self._facility.is_generator else self._programme
        points = self._facility.points  # an interval is metered at those of its start
        while start < end:
            changes = (touched(at, at)[1] for at in points.changes_at if at > start)
            until = min(end, start_of(start.date()) + DAY, next(changes, end))
            readings = self.meter.readings(points.at(start), start, until, MINUTES)
            temperatures = self._temperatures.readings(start, until)
            for reading, celsius in zip(readings, temperatures, strict=True):
                injection = None if reading is None else Fraction(reading.joules, _JOULES_PER_MW)
                yield level(start, celsius, injection)
                start += INTERVAL

    def events(self, interval: Interval) -> tuple[str, ...]:
        """Everything that an interval's figures rest on."""
        facility, start = self._facility, interval.start
        basis = facility.curve if facility.is_generator else facility.relevant_demand
        _, points, designated_by = facility.points.step_at(start)
        names = (
            self._credits.at(start).events[0],
            basis.step_at(start).entry.name,
            *[designated_by.name] * (designated_by is not facility.opening),
            *self.meter.sources(points, start, start + INTERVAL),
            *self._temperatures.sources(start, start + INTERVAL),
        )
        return distinct(names)

    def _generator(
        self, start: datetime, celsius: Fraction | None, output: Fraction | None
    ) -> Interval:
        curve = self._facility.curve.at(start)
        if curve is None or celsius is None or (share := curve.share(celsius)) is None:
            return Interval(start, celsius, output, None)
        if curve.has_ended(celsius) and not self._scaled_when_hot:
            return Interval(start, celsius, output, curve.highest_mw, share)
        return Interval(start, celsius, output, self._credits.at(start).mw * share, share)

    def _programme(
        self, start: datetime, celsius: Fraction | None, injection: Fraction | None
    ) -> Interval:
        demand = self._facility.relevant_demand.at(start)
        consumption = None if injection is None else -injection
        required = None if demand is None else demand - self._credits.at(start).mw
        return Interval(start, celsius, consumption, required, relevant_demand_mw=demand)
