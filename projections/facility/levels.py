"""Works out the MW that a facility's meter must show in each half hour, beside what it did show.

That figure is the Required Level, of step [3.3] of AEMO's testing procedure, and the half hour is a
Trading Interval. A facility's credits are the MW that it is paid for. A generator must produce at
least its credits × TDC(temperature) ÷ TDC(41 °C), where TDC is its curve of MW against temperature.
The credits are rated at 41 °C, so a generator that can make more on a cool day must show more.
A programme, which is a group of sites that cut their demand, must consume at most its Relevant
Demand (its usual demand) less its credits. Tests, verification and reports all read their intervals
from here.

A `Steps` value, such as `facility.points` (its metered sites), changes over time. `.at(t)` gives
the value then, and `.step_at(t)` gives it with the event (`entry`) that set it. `blocks` is the
stored meter data. TICK is the smallest step of time.
"""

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
from projections.facility.credits import CreditsLedger

INTERVAL_MINUTES = 30  # in a Trading Interval
INTERVAL = timedelta(minutes=INTERVAL_MINUTES)
_JOULES_PER_MW = JOULES_PER_MWH * INTERVAL_MINUTES // 60  # the energy of 1 MW for one interval


def interval_start(moment: datetime) -> datetime:
    """Return the start of the Trading Interval that holds a time."""
    return moment - (moment - start_of(moment.date())) % INTERVAL


def widen_to_intervals(start: datetime, end: datetime) -> tuple[datetime, datetime]:
    """Return a span widened to the whole of each Trading Interval that it touches [5.2.2]."""
    return interval_start(start), _round_up_to_interval(end)


def _round_up_to_interval(moment: datetime) -> datetime:
    """Round a time up to the start of an interval: 17:10 gives 17:30, and 17:30 stays as it is."""
    return interval_start(moment - TICK) + INTERVAL


class Interval(NamedTuple):
    """Holds one Trading Interval's figures. A figure that isn't known is None."""

    start: datetime
    temperature: Fraction | None  # °C
    metered_mw: Fraction | None  # a generator's output, or a programme's consumption
    required_mw: Fraction | None
    share: Fraction | None = None  # a generator's TDC(temperature) ÷ TDC(41 °C)
    relevant_demand_mw: Fraction | None = None  # a programme's

    @property
    def reached(self) -> bool | None:
        """Say whether the meter reached the Required Level, or return None if either is unknown."""
        if self.metered_mw is None or self.required_mw is None:
            return None
        if self.relevant_demand_mw is None:  # a generator
            return self.metered_mw >= self.required_mw
        return self.metered_mw <= self.required_mw

    @property
    def capability_mw(self) -> Fraction | None:
        """Return the MW of credits that this interval's reading would justify, or None if unknown.

        For a programme, that is its cut in demand: 8 MW, if its Relevant Demand is 20 MW and it
        consumes 12. For a generator, it is the output scaled to 41 °C: 100 MW, if it makes 120 MW
        when `share` is 1.2. The output can't be scaled if `share` is unknown or zero.
        """
        if self.metered_mw is None:
            return None
        if self.relevant_demand_mw is not None:
            return self.relevant_demand_mw - self.metered_mw
        return self.metered_mw / self.share if self.share else None

    @property
    def hot(self) -> bool:
        """Say whether it was above 45 °C, the top of the range for a valid test."""
        return self.temperature is not None and self.temperature > HOTTEST

    @property
    def cold(self) -> bool:
        """Say whether it was below 0 °C, where a generator has no Required Level."""
        return self.temperature is not None and self.temperature < COOLEST


class RequiredLevels:
    """Builds each half hour's `Interval` from a facility's readings, temperatures and credits."""

    def __init__(self, facility: Facility, blocks: Blocks, credits: CreditsLedger) -> None:
        self._facility = facility
        self._credits = credits
        self.meter = Meter(facility.view, blocks)
        self._temperatures = Temperatures(facility.view, blocks)
        # The procedure is ambiguous above 45 °C. The Required Level is either the curve's highest
        # MW, or the credits times `share` as at other temperatures. `reads` says whether the user
        # has chosen the second of those interpretations.
        self._scaled_when_hot = facility.reads(Above45.SCALED)

    def metered(self, start: datetime, end: datetime) -> tuple[datetime, datetime]:
        """Narrow a span to the intervals that have ended and lie within the facility's readings.

        Verification and reports use this to avoid going through time for which there is no data. If
        the readings run from 08:00 to 18:00 and the report is as at 17:10, that whole day narrows
        to 08:00 to 17:00. Gaps between readings stay in the span. If nothing is left, the result's
        start is at or after its end.
        """
        # This covers the readings of every point that the facility has had at any time.
        span_of_readings = self.meter.span(self._facility.points_ever)
        if span_of_readings:
            first, last = widen_to_intervals(*span_of_readings)
        else:
            first, last = end, start  # there are no readings, so leave nothing of the span
        # Leave out the interval that is still running at `ended_by`, the time being reported on.
        ended = interval_start(self._facility.view.ended_by)
        return max(start, first), min(end, last, ended)

    def between(self, start: datetime, end: datetime) -> Iterator[Interval]:
        """Yield each interval that a span touches. Readings are loaded lazily, by the day."""
        if start >= end:
            return
        start, end = widen_to_intervals(start, end)
        make_interval = (
            self._generator_interval if self._facility.is_generator else self._programme_interval
        )
        points = self._facility.points
        while start < end:
            # Read up to midnight, or until the connection points change. An interval is metered at
            # the points in force at its start, so a change at 17:10 applies from 17:30.
            point_changes = (_round_up_to_interval(at) for at in points.changes_at if at > start)
            until = min(end, start_of(start.date()) + DAY, next(point_changes, end))
            readings = self.meter.readings(points.at(start), start, until, INTERVAL_MINUTES)
            temperatures = self._temperatures.readings(start, until)
            for reading, celsius in zip(readings, temperatures, strict=True):
                injection = None if reading is None else Fraction(reading.joules, _JOULES_PER_MW)
                yield make_interval(start, celsius, injection)
                start += INTERVAL

    def events(self, interval: Interval) -> tuple[str, ...]:
        """Return the names of all the events that an interval's figures rest on."""
        facility = self._facility
        start = interval.start
        # The Required Level rests on the credits, and on either the curve or the Relevant Demand.
        basis = facility.curve if facility.is_generator else facility.relevant_demand
        points = facility.points.step_at(start)
        event_setting_credits = self._credits.at(start).events[0]
        names = [event_setting_credits, basis.step_at(start).entry.name]
        if points.entry is not facility.opening:  # the points have changed since registration
            names.append(points.entry.name)
        # These are the imports that supplied the interval's reading and its temperature.
        names += self.meter.sources(points.value, start, start + INTERVAL)
        names += self._temperatures.sources(start, start + INTERVAL)
        return distinct(names)

    def _generator_interval(
        self, start: datetime, celsius: Fraction | None, output: Fraction | None
    ) -> Interval:
        """Return a generator's interval, given its temperature and its output in MW.

        Take 99 MW of credits, and a curve of 130 MW at 0 °C, 110 at 41 °C and 104 at 45 °C. At 20.5
        °C the curve gives 120 MW, so the Required Level is 99 × 120 ÷ 110 = 108 MW. Above 45 °C it
        is the curve's highest MW, 130, or under the "scaled" interpretation 99 × 130 ÷ 110 = 117
        MW.

        There is no Required Level if there is no curve or no temperature, or if it is below 0 °C.
        """
        curve = self._facility.curve.at(start)
        if curve is None or celsius is None:
            return Interval(start, celsius, output, required_mw=None)
        share = curve.share(celsius)
        if share is None:  # it is below 0 °C
            return Interval(start, celsius, output, required_mw=None)
        # The curve is followed up to 45 °C, or, under one interpretation, up to its last point.
        is_above_curve = curve.has_ended(celsius)
        if is_above_curve and not self._scaled_when_hot:
            return Interval(start, celsius, output, curve.highest_mw, share)
        return Interval(start, celsius, output, self._credits.at(start).mw * share, share)

    def _programme_interval(
        self, start: datetime, celsius: Fraction | None, injection: Fraction | None
    ) -> Interval:
        """Return a programme's interval. `injection` is MW exported, so a load's is negative.

        With a Relevant Demand of 20 MW and 8 MW of credits, the Required Level is 12 MW. An
        injection of -11 MW is a consumption of 11 MW, which meets that level by being below it.
        """
        demand = self._facility.relevant_demand.at(start)
        consumption = None if injection is None else -injection
        required = None if demand is None else demand - self._credits.at(start).mw
        return Interval(start, celsius, consumption, required, relevant_demand_mw=demand)
