"""What the equipment would have done without an activation: Schedule 4, in its five steps.

Quantities are MWh in an interval, with Injection positive.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from itertools import islice
from math import isqrt
from typing import Literal, NamedTuple

from ncess_domain.calendar import DAY, NEVER
from ncess_domain.contract.activations import Activation
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.activation import (
    BaselineDayExcluded,
    BaselineRedetermined,
    ConnectionPointsSetAside,
)
from ncess_domain.exact import JOULES_PER_MWH
from ncess_domain.forms.form import BaselineMethod
from ncess_domain.forms.interpretations import ActivatedDayRank, RrmseDenominator
from ncess_domain.history.view import distinct, names_of
from ncess_domain.meter import Meter

# The 8th to the 3rd half hour before the start, or the 48th to the 13th five minutes.
ADJUSTMENT_FROM, ADJUSTMENT_UNTIL = timedelta(hours=4), timedelta(hours=1)


Why = Literal[
    "not activated", "activated", "activated, with high demand", "unranked",
    "weekend", "holiday", "excluded", "redetermined",
]  # fmt: skip


class Considered(NamedTuple):
    """A day that step 1 looked at."""

    day: date
    selected: bool
    why: Why
    events: tuple[str, ...] = ()


class Adjustment(NamedTuple):
    mwh: Fraction
    uncapped: Fraction
    cap: Fraction  # signed: the furthest that it may go in the provider's favour
    source: str  # the activation for which it was worked out
    measured: bool = True  # or else AEMO determined it


class Accuracy(NamedTuple):
    """Step 3. The square is kept, so that a root's rounding can't decide the threshold."""

    squared_pct: Fraction
    days: int
    limit_pct: int

    @property
    def rrmse_pct(self) -> Fraction:
        scale = 10**12
        return Fraction(isqrt(int(self.squared_pct * scale**2)), scale)

    @property
    def flagged(self) -> bool:
        return self.squared_pct >= self.limit_pct**2


class LookBack:
    """What a contract's baselines share: the meter, and which days were ordinary."""

    def __init__(self, contract: Contract, meter: Meter) -> None:
        self.contract, self.meter = contract, meter
        self.hours = Fraction(contract.metered_minutes, 60)
        looks_back = contract.form.baseline or contract.terms.baseline_method == "ten-day"
        self.is_fixed = not looks_back or contract.terms.reserve_type == "generation"
        self.method = contract.form.baseline or BaselineMethod()
        self.substitutes = contract.view.naming(BaselineRedetermined, "activation")
        self.set_aside = contract.view.naming(ConnectionPointsSetAside, "activation")
        # Once the contract has started, only a notice makes an Activated Day.
        started = contract.commencement(contract.dates.last.earliest_start) or NEVER
        self.activated: dict[date, list[Activation]] = {}
        for each in contract.activations.values():
            if each.start < started or not each.is_demonstration:
                self.activated.setdefault(each.start.date(), []).append(each)
        self.exclusions: Mapping[date, str] = {
            entry.event.day: entry.name
            for entry in contract.view.of(BaselineDayExcluded)
            if not self.method.exclusions_in_advance or entry.at.date() < entry.event.day
        }

    def before(self, day: date) -> Iterator[Considered]:
        """Each earlier day, latest first, and whether it is an ordinary one."""
        while True:
            day -= DAY
            if self.method.business_days_only and day not in self.contract.business_days:
                yield Considered(day, False, "holiday" if day.weekday() < 5 else "weekend")
            elif day in self.exclusions:
                yield Considered(day, False, "excluded", (self.exclusions[day],))
            elif day in self.activated:
                yield Considered(day, False, "activated", (self.activated[day][0].name,))
            else:
                yield Considered(day, True, "not activated")


class Baseline:
    """One activation's worksheet. A step is worked when it is first asked for, and is None if a
    reading that it needs is missing."""

    def __init__(
        self, look_back: LookBack, activation: Activation, measuring: Activation | None = None
    ) -> None:
        """`measuring` is a later activation that borrows its adjustment."""
        self._look_back, self._contract = look_back, look_back.contract
        self.activation, self.variables = activation, look_back.method
        self.day = activation.start.date()
        self.set_aside = look_back.set_aside.get((measuring or activation).name, ())
        self.points = self._contract.points.at(activation.start)
        if self.set_aside:
            self.points -= {point for entry in self.set_aside for point in entry.event.points}
        self.adjustment_window = (
            activation.start - ADJUSTMENT_FROM,
            activation.start - ADJUSTMENT_UNTIL,
        )
        substitutes = look_back.substitutes.get(activation.name)
        self.substitute = substitutes[-1] if substitutes else None

    @property
    def method(self) -> Literal["ten-day", "fixed", "redetermined"]:
        if self._substituted("baseline_mwh") is not None:
            return "redetermined"
        return "fixed" if self._look_back.is_fixed else "ten-day"

    def readings(
        self, day: date, window: tuple[datetime, datetime] | None = None
    ) -> list[Fraction | None]:
        """A day's readings at the activation's times of day, or at those of another window."""
        return [j if j is None else Fraction(j, JOULES_PER_MWH) for j in self._joules(day, window)]

    @cached_property
    def considered(self) -> Sequence[Considered]:
        """Step 1: the days looked at, latest first."""
        if self.method != "ten-day":
            return []
        if self.substitute and (given := self.substitute.event.selected_days):
            names = (self.substitute.name,)
            return [Considered(day, True, "redetermined", names) for day in sorted({*given})[::-1]]
        days, ordinary = [], 0
        for each in islice(self._look_back.before(self.day), self.variables.look_back_days):
            days.append(each)
            ordinary += each.selected
            if ordinary == self.variables.days_wanted:
                break
        lacking = self.variables.days_needed - ordinary
        return self._made_up(days, lacking) if lacking > 0 else days

    @cached_property
    def selected_days(self) -> Sequence[date]:
        return [each.day for each in reversed(self.considered) if each.selected]

    @cached_property
    def preliminary(self) -> Sequence[Fraction] | None:
        """Step 2: the selected days' mean for each interval."""
        return self._substituted("preliminary_mwh") or self.means()

    def means(self, window: tuple[datetime, datetime] | None = None) -> Sequence[Fraction] | None:
        if any(each.why == "unranked" for each in self.considered):
            return None
        days = []
        for day in self.selected_days:
            if (joules := self._complete(day, window)) is None:
                return None
            days.append(joules)
        columns = zip(*days, strict=True)
        return [Fraction(sum(column), len(days) * JOULES_PER_MWH) for column in columns] or None

    @cached_property
    def accuracy(self) -> Accuracy | None:
        """Step 3: how well the preliminary quantity would have foretold ordinary days."""
        if self.method != "ten-day" or not self.preliminary or not sum(self.preliminary):
            return None
        days = self.compared_days
        if not days:
            return None
        error = Fraction(0)
        for b, column in zip(self.preliminary, zip(*days.values(), strict=True), strict=True):
            joules = b * JOULES_PER_MWH
            error += len(days) * joules**2 - 2 * joules * sum(column) + sum(c * c for c in column)
        count = len(days) * len(self.preliminary)
        literal = self._contract.reads(RrmseDenominator.LITERAL)
        mean = sum(self.preliminary, Fraction(0)) / (count if literal else len(self.preliminary))
        squared_pct = error / count / (mean * JOULES_PER_MWH) ** 2 * 100**2
        return Accuracy(squared_pct, len(days), self.variables.rrmse_limit_pct)

    @cached_property
    def compared_days(self) -> Mapping[date, Sequence[int]]:
        """Of the latest ordinary days, those with readings, in joules."""
        ordinary = (each.day for each in self._look_back.before(self.day) if each.selected)
        days = (
            (day, self._complete(day)) for day in islice(ordinary, self.variables.days_compared)
        )
        return {day: joules for day, joules in days if joules is not None}

    @cached_property
    def adjustment(self) -> Adjustment | None:
        """Step 4: how far the hours before the start lay from the selected days'."""
        if self.method != "ten-day":
            return None
        own = self._substituted("adjustment_mwh")
        return (self if own else self.first_of_day)._own_adjustment()

    @property
    def first_of_day(self) -> "Baseline":
        """The worksheet whose adjustment this one uses."""
        first = self._look_back.activated.get(self.day, [self.activation])[0]
        if first.start >= self.activation.start:
            return self
        worksheet = Baseline(self._look_back, first, measuring=self.activation)
        if worksheet.method == "redetermined":  # a whole baseline has no adjustment to lend
            worksheet.substitute = None
        return worksheet

    def without_substitute(self) -> "Baseline":
        """The worksheet as it would be had AEMO not redetermined it."""
        worksheet = Baseline(self._look_back, self.activation)
        worksheet.substitute = None
        return worksheet

    def _own_adjustment(self) -> Adjustment | None:
        name = self.activation.name
        if given := self._substituted("adjustment_mwh"):
            return Adjustment(given[0], given[0], given[0], name, measured=False)
        metered = self._complete(self.day, self.adjustment_window)
        if metered is None or (usual := self.means(self.adjustment_window)) is None:
            return None
        uncapped = (Fraction(sum(metered), JOULES_PER_MWH) - sum(usual)) / len(usual)
        direction, msq = self._contract.form.direction, self._contract.msq.at(self.activation.start)
        cap = -direction * self.variables.adjustment_cap * msq * self._look_back.hours
        return Adjustment(max(uncapped, cap, key=lambda mwh: direction * mwh), uncapped, cap, name)

    @cached_property
    def values(self) -> Sequence[Fraction] | None:
        """Step 5: the baseline for each interval."""
        if self.method == "redetermined":
            return self._substituted("baseline_mwh")
        if self.method == "fixed":
            mw = self._contract.form.direction * Fraction(self._contract.terms.baseline_mw or 0)
            return [mw * self._look_back.hours] * self.activation.length
        if self.adjustment is None or self.preliminary is None:
            return None
        return [b + self.adjustment.mwh for b in self.preliminary]

    def events(self) -> tuple[str, ...]:
        """Everything that the worksheet rests on, the imports of its readings included."""
        meter, activation = self._look_back.meter, self.activation
        start = self.adjustment_window[0] if self.method == "ten-day" else activation.start
        shifts = [day - self.day for day in (*self.selected_days, self.day)]
        names = [
            *activation.events,
            self._contract.points.step_at(activation.start).entry.name,
            *(name for each in self.considered for name in each.events),
            *([self.first_of_day.activation.name] if self.method == "ten-day" else []),
            *names_of(self.substitute, *self.set_aside),
            *(n for s in shifts for n in meter.sources(self.points, start + s, activation.end + s)),
        ]
        return distinct(names)

    def days_lacking(self) -> set[date]:
        """The calendar days that lack a reading which steps 1, 2 or 4 need."""
        if self.values is not None:
            return set()
        first, minutes = self.first_of_day, self._contract.metered_minutes
        own = self.activation.start, self.activation.end
        needs = [(each.day, own) for each in self.considered if each.selected]
        unranked = (each.day for each in self.considered if each.why == "unranked")
        needs += [(day, window) for day in unranked for window in self.ranking_windows(day)]
        needs += [(day, first.adjustment_window) for day in (*first.selected_days, self.day)]
        return {
            (window[0] + (day - self.day) + timedelta(minutes=minutes * number)).date()
            for day, window in needs
            for number, joules in enumerate(self._joules(day, window))
            if joules is None
        }

    def channels(self, day: date) -> frozenset[tuple[str, str]]:
        shift = day - self.day
        start, end = self.activation.start + shift, self.activation.end + shift
        return self._look_back.meter.channels(self.points, start, end)

    def ranking_windows(self, day: date) -> list[tuple[datetime, datetime]]:
        """The times of day whose Withdrawal ranks an activated day, laid on this one."""
        if not self._contract.reads(ActivatedDayRank.OWN_ACTIVATION):
            return [(self.activation.start, self.activation.end)]
        shift = self.day - day
        return [(each.start + shift, each.end + shift) for each in self._look_back.activated[day]]

    def days_ranked(self) -> Iterator[tuple[date, tuple[datetime, datetime]]]:
        """Yield each activated day, with its windows, if step 1 had to choose among those days."""
        if any(each.why == "activated, with high demand" for each in self.considered):
            for each in self.considered:
                if each.why in ("activated", "activated, with high demand"):
                    yield from ((each.day, window) for window in self.ranking_windows(each.day))

    def has_substitute(self, field: str) -> bool:
        """Say whether AEMO has substituted its own figures for one step."""
        return self._substituted(field) is not None

    def _ranked_by(self, day: date) -> list[int] | None:
        parts = [self._complete(day, window) for window in self.ranking_windows(day)]
        return None if None in parts else [joules for part in parts for joules in part or ()]

    def _made_up(self, days: list[Considered], wanted: int) -> list[Considered]:
        """Too few ordinary days: add the activated ones with the highest Withdrawal."""
        peaks = {each.day: self._ranked_by(each.day) for each in days if each.why == "activated"}
        if None in peaks.values():
            return [d._replace(why="unranked") if peaks.get(d.day, ()) is None else d for d in days]
        # The sort is stable, and the days are latest first, so a tie goes to the later day.
        chosen = sorted(peaks, key=lambda day: min(peaks[day] or [0]))[:wanted]
        why: Why = "activated, with high demand"
        return [d._replace(selected=True, why=why) if d.day in chosen else d for d in days]

    def _joules(self, day: date, window: tuple[datetime, datetime] | None) -> list[int | None]:
        start, end = window or (self.activation.start, self.activation.end)
        shift, minutes = day - self.day, self._contract.metered_minutes
        readings = self._look_back.meter.readings(self.points, start + shift, end + shift, minutes)
        return [reading.joules if reading else None for reading in readings]

    def _complete(
        self, day: date, window: tuple[datetime, datetime] | None = None
    ) -> list[int] | None:
        joules = self._joules(day, window)
        known = [each for each in joules if each is not None]
        return known if len(known) == len(joules) else None

    def _substituted(self, field: str) -> Sequence[Fraction] | None:
        given: Decimal | tuple[Decimal, ...] | None = None
        if self.substitute:
            given = getattr(self.substitute.event, field)
        figures = self.activation.each_interval(given)
        sign = self._contract.form.shown_sign
        return None if figures is None else [sign * Fraction(figure) for figure in figures]
