"""Say which earlier days a contract's baselines may select, and hold what those baselines share.

An activation is a call for the service. Its baseline estimates what the meter would have read
without it, and `baselines.py` works that out. Its first step selects the latest *ordinary* days:
those with no activation, which AEMO, the market operator, hasn't excluded. That method's code is
"ten-day", however many days the form (the standard contract) uses. A "fixed" baseline is a stated
MW instead. A *substitute* is an event in which AEMO gives its own days or figures.
"""

from collections.abc import Iterator, Mapping
from datetime import date
from fractions import Fraction
from typing import Literal, NamedTuple

from ncess_domain.calendar import DAY, NEVER
from ncess_domain.contract.activations import Activation
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.activation import (
    BaselineDayExcluded,
    BaselineRedetermined,
    ConnectionPointsSetAside,
)
from ncess_domain.meter import Meter

# Why a baseline did or didn't select a day. An "unranked" day lacks the readings to be ranked by.
Why = Literal[
    "not activated", "activated", "activated, with high demand", "unranked",
    "weekend", "holiday", "excluded", "redetermined",
]  # fmt: skip


class ConsideredDay(NamedTuple):
    """This is a day that a baseline looked at, and what it decided."""

    day: date
    selected: bool
    why: Why
    events: tuple[str, ...] = ()  # the names of the events behind the reason


class LookBack:
    """This holds what a contract's baselines share: the meter, and which days were ordinary."""

    def __init__(self, contract: Contract, meter: Meter) -> None:
        self.contract = contract
        self.meter = meter
        self.has_imports = meter.has_imports  # with none, there are no readings
        self.hours = Fraction(contract.metered_minutes, 60)  # the length of one interval
        # The ten-day method applies if the form prescribes it or the terms choose it. A reserve
        # that generates has a fixed baseline regardless: its delivery is its output above a stated
        # MW.
        uses_ten_days = contract.form.baseline or contract.terms.baseline_method == "ten-day"
        self.is_fixed = not uses_ten_days or contract.terms.reserve_type == "generation"
        self.method = contract.form.baseline_from_days  # how many days, what cap, etc.

        # AEMO's decisions, by the name of the activation that each is about. To "set aside" a
        # metered site (a connection point) is to leave it out of that activation's measurement.
        self.substitutes = contract.view.grouped_by_reference(BaselineRedetermined, "activation")
        self.set_aside = contract.view.grouped_by_reference(ConnectionPointsSetAside, "activation")

        # The activations that stop a day from being ordinary. A demonstration, which the provider
        # holds with no call from AEMO, counts only if it came before the service started.
        current_dates = contract.dates.last  # the key dates, after any changes to them
        # The service has no start while any of the contract's preconditions is unmet.
        started = contract.commencement(current_dates.earliest_start) or NEVER
        self.activated: dict[date, list[Activation]] = {}
        for activation in contract.activations.values():
            if activation.start < started or not activation.is_demonstration:
                self.activated.setdefault(activation.start.date(), []).append(activation)

        # Each day that AEMO excluded, with the name of the event that did so. Some forms ignore an
        # exclusion unless it was given before the day.
        self.exclusions: Mapping[date, str] = {
            exclusion.event.day: exclusion.name
            for exclusion in contract.view.of(BaselineDayExcluded)
            if not self.method.exclusions_in_advance or exclusion.at.date() < exclusion.event.day
        }

    def before(self, day: date) -> Iterator[ConsideredDay]:
        """Yield every earlier day, latest first and without end. Ordinary days are `selected`."""
        while True:
            day -= DAY
            if self.method.business_days_only and day not in self.contract.business_days:
                is_weekday = day.weekday() < 5
                yield ConsideredDay(day, selected=False, why="holiday" if is_weekday else "weekend")
            elif day in self.exclusions:
                events = (self.exclusions[day],)
                yield ConsideredDay(day, selected=False, why="excluded", events=events)
            elif day in self.activated:
                events = (self.activated[day][0].name,)
                yield ConsideredDay(day, selected=False, why="activated", events=events)
            else:
                yield ConsideredDay(day, selected=True, why="not activated")

    def ordinary_days_before(self, day: date) -> Iterator[date]:
        """Yield the ordinary days before a day, latest first and without end."""
        return (considered.day for considered in self.before(day) if considered.selected)
