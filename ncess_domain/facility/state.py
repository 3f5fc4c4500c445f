"""A facility's state: what was registered, as the events in view have changed it."""

from bisect import bisect_right
from collections.abc import Mapping
from datetime import date, datetime, timedelta
from fractions import Fraction
from functools import cached_property
from typing import cast

from ncess_domain.aggregate import Aggregate
from ncess_domain.calendar import WEEKDAYS, capacity_year, start_of
from ncess_domain.designation import designated_points
from ncess_domain.events import facility as events
from ncess_domain.events.base import Event
from ncess_domain.events.settlement import CapacityCreditsAssigned
from ncess_domain.facility.curve import Curve
from ncess_domain.facility.terms import year_start
from ncess_domain.forms.capacity_testing import FACILITY_FORMS
from ncess_domain.forms.interpretations import Above45
from ncess_domain.history.steps import Step, Steps
from ncess_domain.history.view import Entry, View
from ncess_domain.values import window_minutes


class FacilityState(Aggregate):
    terms: events.FacilityRegistered

    def __init__(self, view: View, assume: Mapping[str, str] | None = None) -> None:
        self.opening = cast(Entry[events.FacilityRegistered], view.opening)
        self.terms = self.opening.event
        self.form = FACILITY_FORMS[self.terms.kind]
        self.market = self.form.market
        self.is_generator = self.terms.kind == "generator"
        # A programme, or a generator that names no fuel, is verified once: on None.
        self.fuels: tuple[str | None, ...] = (self.is_generator and self.terms.fuels) or (None,)
        super().__init__(view, assume)

    @cached_property
    def points_ever(self) -> frozenset[str]:
        return frozenset().union(*(step.value for step in self.points))

    @cached_property
    def points(self) -> Steps[frozenset[str]]:
        return designated_points(self.view, self.terms.connection_points)

    def is_available(self, start: datetime, length: timedelta) -> bool:
        """Whether an interval lies wholly within a programme's hours and days [2.1.1(ii)]."""
        day = start.date()
        names = {"all", WEEKDAYS[day.weekday()], *["weekdays"] * (day.weekday() < 5)}
        days = self.terms.available_days or ("all",)
        if names.isdisjoint(days) and not ("business-days" in days and day in self.business_days):
            return False
        opens, closes = window_minutes(self.terms.available_hours or "00:00-24:00")
        since_midnight = start - start_of(day)
        return timedelta(minutes=opens) <= since_midnight <= timedelta(minutes=closes) - length

    @cached_property
    def assignments(self) -> Mapping[int, Step[Fraction]]:
        """The original credits of each year that has its own, in order. A later assignment wins."""
        year = cast(int, self.terms.year)
        given: dict[int, tuple[Fraction, Entry[Event]]] = {
            year: (Fraction(self.terms.capacity_credits), self.opening)
        }
        for entry in self.view.of(CapacityCreditsAssigned):
            given[entry.event.year] = Fraction(entry.event.mw), entry
        return {year: Step(year_start(year), *given[year]) for year in sorted(given)}

    @cached_property
    def assigned_years(self) -> list[int]:
        return [*self.assignments]

    @property
    def first_year(self) -> int:
        return self.assigned_years[0]

    def original(self, year: int) -> Step[Fraction]:
        """A year's original credits: with no assignment, those of the year before."""
        position = max(0, bisect_right(self.assigned_years, year) - 1)
        return self.assignments[self.assigned_years[position]]

    def year_of(self, moment: date) -> int:
        """The Capacity Year whose credits are at stake. Until the first starts, it is the first."""
        day = self.market.trading_day(moment) if isinstance(moment, datetime) else moment
        return max(self.first_year, capacity_year(day))

    @cached_property
    def fuel(self) -> Steps[str | None]:
        return Steps(
            Step(self.opening.at, self.fuels[0], self.opening),
            (Step(e.event.start, e.event.fuel, e) for e in self.view.of(events.FuelUsed)),
        )

    @cached_property
    def curve(self) -> Steps[Curve | None]:
        accepted = sorted(
            self.view.of(events.TemperatureCurveAccepted), key=lambda e: e.event.start
        )
        steps: list[Step[Curve | None]] = [
            Step(entry.event.start, Curve(entry.event.points, self.reads(Above45.CURVE)), entry)
            for entry in accepted
        ]
        first, *later = steps or [Step(self.opening.at, None, self.opening)]
        return Steps(first, later)

    @cached_property
    def relevant_demand(self) -> Steps[Fraction | None]:
        determined = self.view.of(events.RelevantDemandDetermined)
        return Steps(
            Step(self.opening.at, None, self.opening),
            (Step(e.event.start, Fraction(e.event.mw), e) for e in determined),
        )
