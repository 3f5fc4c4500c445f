"""Defines `FacilityState`: what a facility registered, as its later events have changed it.

A facility is a generator, or a programme of sites that can cut their demand. Its Capacity Credits
are the MW that it is paid for in a Capacity Year. The year numbered 2025 starts on 1 October 2025.
A year's original credits are those assigned to it, before any reduction, such as for failed
tests. A connection point is a place where a meter measures the facility's power.

A `View` holds the events dated up to the time that a report is for, each in an `Entry`. The first,
`opening`, is the registration, whose fields are the facility's `terms`. A `Step` is a value with
its start and the entry that set it, and `Steps` is a value that changes over time. Numbers such as
[2.1.1] cite the testing procedure of AEMO, the market operator.
"""

from bisect import bisect_right
from collections.abc import Mapping
from datetime import date, datetime, timedelta
from fractions import Fraction
from functools import cached_property
from typing import cast

from ncess_domain.aggregate import Aggregate
from ncess_domain.calendar import WEEKDAYS, capacity_year, start_of
from ncess_domain.designation import DesignatedPoints, designated_points
from ncess_domain.events import facility as events
from ncess_domain.events.settlement import CapacityCreditsAssigned
from ncess_domain.facility.curve import Curve
from ncess_domain.facility.terms import year_start
from ncess_domain.forms.capacity_testing import FACILITY_FORMS
from ncess_domain.forms.interpretations import Above45
from ncess_domain.history.steps import Step, Steps
from ncess_domain.history.view import Entry, View
from ncess_domain.values import window_minutes


class FacilityState(Aggregate):
    """Holds a facility's terms, credits, fuel and curve over time. `Facility` adds the checks."""

    terms: events.FacilityRegistered

    def __init__(self, view: View, assume: Mapping[str, str] | None = None) -> None:
        """Read the registration. `assume` overrides the interpretations of ambiguous rules."""
        self.opening = cast(Entry[events.FacilityRegistered], view.opening)
        self.terms = self.opening.event
        self.form = FACILITY_FORMS[self.terms.kind]  # the procedure's rules for this kind
        self.market = self.form.market  # the electricity market's calendar
        self.is_generator = self.terms.kind == "generator"
        # A facility must prove its capacity on each fuel. A programme, or a generator that names
        # no fuel, gets the placeholder fuel None, so that a loop over the fuels still runs once.
        self.fuels: tuple[str | None, ...] = (None,)
        if self.is_generator and self.terms.fuels:
            self.fuels = self.terms.fuels
        super().__init__(view, assume)

    @cached_property
    def points_ever(self) -> frozenset[str]:
        """Return every connection point whose meter counts at some time."""
        return self.points.ever

    @cached_property
    def points(self) -> DesignatedPoints:
        """Return the connection points whose meters count, as they change over time.

        They start as the registered points, and later events may add or remove points.
        """
        return designated_points(self.view, self.terms.connection_points)

    def is_available(self, start: datetime, length: timedelta) -> bool:
        """Say whether an interval lies wholly within a programme's hours and days [2.1.1(ii)].

        A facility that registered no hours or days is always available. That includes every
        generator, since only a programme may register them.
        """
        day = start.date()
        if not self._is_available_on(day):
            return False
        opens_minute, closes_minute = window_minutes(self.terms.available_hours or "00:00-24:00")
        since_midnight = start - start_of(day)
        latest_start = timedelta(minutes=closes_minute) - length
        return timedelta(minutes=opens_minute) <= since_midnight <= latest_start

    def _is_available_on(self, day: date) -> bool:
        """Say whether a day is a registered day. Business days leave out public holidays."""
        available_days = self.terms.available_days or ("all",)
        is_weekday = day.weekday() < 5  # Monday is 0
        return (
            "all" in available_days
            or WEEKDAYS[day.weekday()] in available_days
            or ("weekdays" in available_days and is_weekday)
            or ("business-days" in available_days and day in self.business_days)
        )

    @cached_property
    def assignments(self) -> Mapping[int, Step[Fraction]]:
        """Return the MW of credits assigned for each year that has an assignment, in order.

        The registration is the first assignment. A later one for the same year replaces it.
        """
        year = cast(int, self.terms.year)  # never None once the registration is stored
        registered_mw = Fraction(self.terms.capacity_credits)
        by_year = {year: Step(year_start(year), registered_mw, self.opening)}
        for entry in self.view.of(CapacityCreditsAssigned):
            year = entry.event.year
            by_year[year] = Step(year_start(year), Fraction(entry.event.mw), entry)
        return {year: by_year[year] for year in sorted(by_year)}

    @cached_property
    def assigned_years(self) -> list[int]:
        """Return the Capacity Years that have an assignment of their own, in order."""
        return list(self.assignments)

    @property
    def first_year(self) -> int:
        """Return the first Capacity Year for which the facility has credits."""
        return self.assigned_years[0]

    def original(self, year: int) -> Step[Fraction]:
        """Return a year's original credits, from the latest assignment for that year or before.

        For example, given assignments for 2025 and 2027, the year 2026 has the credits of 2025.
        A year before any assignment, such as 2024, also gets the first assignment's credits.
        """
        position = max(0, bisect_right(self.assigned_years, year) - 1)
        return self.assignments[self.assigned_years[position]]

    def year_of(self, moment: date) -> int:
        """Return the Capacity Year whose credits are at stake on a day, or at a time.

        A facility may register before its first year starts. Those early days count as that year.
        """
        # The market's day starts at 08:00, so an earlier time belongs to the day before.
        day = self.market.trading_day(moment) if isinstance(moment, datetime) else moment
        return max(self.first_year, capacity_year(day))

    @cached_property
    def fuel(self) -> Steps[str | None]:
        """Return the fuel in use over time, starting with the first that was registered."""
        changes = self.view.of(events.FuelUsed)
        return Steps(
            Step(self.opening.at, self.fuels[0], self.opening),
            (Step(change.event.start, change.event.fuel, change) for change in changes),
        )

    @cached_property
    def curve(self) -> Steps[Curve | None]:
        """Return a generator's accepted curve of MW against temperature, as it changes over time.

        The first curve also applies before its start. If no curve has been accepted, the value is
        None at all times.
        """
        acceptances = self.view.of(events.TemperatureCurveAccepted)
        steps: list[Step[Curve | None]] = []
        for entry in sorted(acceptances, key=lambda entry: entry.event.start):
            # The procedure is ambiguous above 45 °C. One interpretation follows the curve as far
            # as it goes, and the others stop at 45 °C. `reads` says whether this one is in use.
            follows_curve_above_45 = self.reads(Above45.CURVE)
            mw_by_temperature = entry.event.points
            curve = Curve(mw_by_temperature, to_its_end=follows_curve_above_45)
            steps.append(Step(entry.event.start, curve, entry))
        if not steps:
            steps.append(Step(self.opening.at, None, self.opening))
        return Steps(steps[0], steps[1:])

    @cached_property
    def relevant_demand(self) -> Steps[Fraction | None]:
        """Return a programme's usual demand in MW over time, or None until AEMO determines it."""
        determinations = self.view.of(events.RelevantDemandDetermined)
        return Steps(
            Step(self.opening.at, None, self.opening),
            (Step(entry.event.start, Fraction(entry.event.mw), entry) for entry in determinations),
        )
