"""Work out an activation's baseline: what the meter would have read without the activation.

An activation is a call for the service, and what it delivered is measured from this baseline. The
method of the contract's Schedule 4 has five steps. Its code is "ten-day", however many days the
form uses.

1. Select the latest *ordinary* days: days with no activation, which AEMO hasn't excluded (see
   `look_back.py`). All are *kept*, unless the form keeps only those with the highest demand (see
   `kept_days.py`).
2. Take the kept days' mean for each time of day. That is the *preliminary* quantity.
3. Measure how accurately the preliminary quantity predicts the readings of recent ordinary days.
4. Work out an *adjustment*: the gap between the meter and the mean in the hours before the start.
5. Add the adjustment to the preliminary quantity.

Some contracts have a "fixed" baseline of so many MW instead. AEMO, the market operator, may also
*redetermine* any step, by a *substitute* event that gives AEMO's own days or figures.

Quantities are MWh in an interval, with Injection (export) positive and Withdrawal (import)
negative. The meter gives joules. The MSQ is the MW contracted for. `contract.form` is the standard
text that the contract follows, and `contract.terms` has the values that were filled in. Where the
text is ambiguous, `contract.reads(choice)` says whether that interpretation is the one in use.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime, timedelta
from fractions import Fraction
from functools import cached_property
from itertools import islice
from typing import Literal, NamedTuple

from ncess_domain.contract.activations import Activation
from ncess_domain.exact import JOULES_PER_MWH
from ncess_domain.forms.interpretations import ActivatedDayRank, RrmseDenominator
from ncess_domain.history.view import distinct, names_of
from projections.contract.delivery.accuracy import Accuracy, accuracy_of
from projections.contract.delivery.kept_days import DayByDemand, ranked_by_demand
from projections.contract.delivery.look_back import ConsideredDay, LookBack, Why

# A start and an end. As a "window" it is given on the activation's day, and is moved by whole days
# to read the same times of another day.
TimeRange = tuple[datetime, datetime]


class Adjustment(NamedTuple):
    """An adjustment is the MWh that step 4 adds to every interval of the baseline."""

    mwh: Fraction
    uncapped: Fraction
    cap: Fraction  # signed: the furthest that it may go in the provider's favour
    source: str  # the name of the activation for which it was worked out
    measured: bool = True  # False if AEMO determined it


class Baseline:
    """This is one activation's worksheet. Each step is worked when it is first asked for.

    A step gives None if a reading that it needs is missing.
    """

    def __init__(
        self, look_back: LookBack, activation: Activation, borrower: Activation | None = None
    ) -> None:
        """Start the worksheet. A day's later activations reuse the adjustment of its first.

        If the worksheet is made only to supply that adjustment, `borrower` is the later activation.
        """
        self._look_back = look_back
        self._contract = look_back.contract
        self.activation = activation
        self.variables = look_back.method  # the method's settings, such as how many days to average
        self.day = activation.start.date()
        self.adjustment_window = (
            activation.start - timedelta(minutes=self.variables.adjustment_from_minutes),
            activation.start - timedelta(minutes=self.variables.adjustment_until_minutes),
        )
        # The meter points, less any that AEMO set aside for the activation that is being measured.
        self.set_aside = look_back.set_aside.get((borrower or activation).name, ())
        self.points = self._contract.points.at(activation.start)
        if self.set_aside:
            self.points -= {point for entry in self.set_aside for point in entry.event.points}
        substitutes = look_back.substitutes.get(activation.name)
        self.substitute = substitutes[-1] if substitutes else None  # the latest one wins

    @property
    def method(self) -> Literal["ten-day", "fixed", "redetermined"]:
        """Return how the baseline is got. It is "redetermined" only if AEMO gave all of it."""
        if self.has_substitute("baseline_mwh"):
            return "redetermined"
        return "fixed" if self._look_back.is_fixed else "ten-day"

    @property
    def method_name(self) -> str:
        """Return the method as reports give it, which is "ten-day" only if ten days count."""
        if self.method != "ten-day":
            return self.method
        days_averaged = self.variables.days_kept or self.variables.days_wanted
        return "ten-day" if days_averaged == 10 else "recent-days"

    # Step 1: select the days

    @cached_property
    def considered(self) -> Sequence[ConsideredDay]:
        """Return the days that were looked at, latest first. Only the ten-day method has any.

        If AEMO chose the days, return just those. Otherwise go back until enough ordinary days are
        found, but no further than `look_back_days`.
        """
        if self.method != "ten-day":
            return []
        if self.substitute and self.substitute.event.selected_days:
            events = (self.substitute.name,)
            return [
                ConsideredDay(day, selected=True, why="redetermined", events=events)
                for day in sorted(set(self.substitute.event.selected_days), reverse=True)
            ]
        days = []
        ordinary_count = 0
        for considered in islice(self._look_back.before(self.day), self.variables.look_back_days):
            days.append(considered)
            ordinary_count += considered.selected
            if ordinary_count == self.variables.days_wanted:
                break
        # `days_wanted` (ten) is the aim, and `days_needed` (five) is the least that will do.
        days_short = self.variables.days_needed - ordinary_count
        return self._topped_up_with_activated_days(days, days_short) if days_short > 0 else days

    @cached_property
    def selected_days(self) -> Sequence[date]:
        """Return the days that were selected, earliest first."""
        return [considered.day for considered in reversed(self.considered) if considered.selected]

    def _topped_up_with_activated_days(
        self, days: list[ConsideredDay], days_short: int
    ) -> list[ConsideredDay]:
        """Select the activated days with the highest Withdrawal, to make up too few ordinary days.

        With three ordinary days where five are needed, `days_short` is 2. If three activated days
        had peak readings of -4, -6 and -5 MWh, the second and third are selected. If any activated
        day lacks readings, its peak might be the highest. So none is selected, and the days that
        lack readings are marked "unranked".
        """
        peak_withdrawal = {}  # Withdrawal is negative, so the highest is the least reading
        unranked = set()
        for day in (considered.day for considered in days if considered.why == "activated"):
            readings = self._ranking_readings(day)
            if readings is None:
                unranked.add(day)
            else:
                peak_withdrawal[day] = min(readings, default=0)
        if unranked:
            return [row._replace(why="unranked") if row.day in unranked else row for row in days]
        # The sort is stable, and the days are latest first, so a tie goes to the later day.
        chosen = sorted(peak_withdrawal, key=peak_withdrawal.__getitem__)[:days_short]
        why: Why = "activated, with high demand"
        return [row._replace(selected=True, why=why) if row.day in chosen else row for row in days]

    def ranking_windows(self, day: date) -> list[TimeRange]:
        """Return the times of day in which to look for an earlier activated day's peak Withdrawal.

        Suppose that this activation is on 10 March from 17:00 to 19:00, and `day` is 3 March, which
        had one from 18:00 to 20:00. By default, 3 March is read from 17:00 to 19:00. Under the
        other interpretation, it is read from 18:00 to 20:00. Either window is dated 10 March, and
        `_joules` moves it back to the day that is read.
        """
        if not self._contract.reads(ActivatedDayRank.OWN_ACTIVATION):
            return [(self.activation.start, self.activation.end)]
        shift = self.day - day  # a window is always given on this activation's day
        return [(call.start + shift, call.end + shift) for call in self._look_back.activated[day]]

    def days_ranked(self) -> Iterator[tuple[date, TimeRange]]:
        """Yield each activated day with each of its windows, if step 1 had to select such days."""
        if any(considered.why == "activated, with high demand" for considered in self.considered):
            for considered in self.considered:
                if considered.why in ("activated", "activated, with high demand"):
                    for window in self.ranking_windows(considered.day):
                        yield considered.day, window

    def _ranking_readings(self, day: date) -> list[int] | None:
        """Return the joules in all of a day's ranking windows, or None if any are missing."""
        readings = []
        for window in self.ranking_windows(day):
            joules = self._joules_if_complete(day, window)
            if joules is None:
                return None
            readings += joules
        return readings

    @property
    def keeps_some_days(self) -> bool:
        """Say whether more days are selected than the form keeps, so that demand decides."""
        days_kept = self.variables.days_kept
        return days_kept is not None and days_kept < len(self.selected_days)

    @cached_property
    def days_by_demand(self) -> Sequence[DayByDemand]:
        """Return the selected days, highest demand first, or none if all of them are kept.

        Days that AEMO selected are ranked like any others.
        """
        if not self.keeps_some_days:
            return []
        assert self.variables.days_kept is not None
        joules_by_day = {day: self._joules_if_complete(day) for day in self.selected_days}
        return ranked_by_demand(joules_by_day, self.variables.days_kept)

    @cached_property
    def kept_days(self) -> Sequence[date]:
        """Return the days that are averaged, earliest first, or none if that can't be decided."""
        if any(considered.why == "unranked" for considered in self.considered):
            return []
        if not self.keeps_some_days:
            return self.selected_days
        return sorted(ranked.day for ranked in self.days_by_demand if ranked.kept)

    # Step 2: take their mean

    @cached_property
    def preliminary(self) -> Sequence[Fraction] | None:
        """Return the preliminary quantity for each interval: AEMO's, or the kept days' mean."""
        return self._substituted("preliminary_mwh") or self.means()

    def means(self, window: TimeRange | None = None) -> Sequence[Fraction] | None:
        """Return the kept days' mean MWh in each interval of the activation, or of a window.

        Return None if no day is selected, or if missing readings prevent the selection or the mean.
        """
        days_joules = []
        for day in self.kept_days:
            joules = self._joules_if_complete(day, window)
            if joules is None:
                return None
            days_joules.append(joules)
        divisor = len(days_joules) * JOULES_PER_MWH
        readings_by_interval = zip(*days_joules, strict=True)
        return [Fraction(sum(readings), divisor) for readings in readings_by_interval] or None

    # Step 3: measure its accuracy

    @cached_property
    def accuracy(self) -> Accuracy | None:
        """Return the preliminary quantity's relative root mean square error (RRMSE) on past days.

        Return None for another method, or if there is nothing to compare or to divide by.
        """
        if self.method != "ten-day" or not self.preliminary:
            return None
        if sum(self.preliminary) == 0 or not self.compared_days:  # the error is relative to the sum
            return None
        return accuracy_of(
            self.preliminary,
            self.compared_days.values(),
            self.variables.rrmse_limit_pct,
            # Taken literally, the schedule's formula divides by the number of days once more.
            as_printed=self._contract.reads(RrmseDenominator.LITERAL),
        )

    @cached_property
    def compared_days(self) -> Mapping[date, Sequence[int]]:
        """Return the joules at the activation's times on each day that step 3 compares.

        These are the latest ordinary days. A day with missing readings is dropped, and no earlier
        day takes its place.
        """
        days = islice(self._look_back.ordinary_days_before(self.day), self.variables.days_compared)
        readings = ((day, self._joules_if_complete(day)) for day in days)
        return {day: joules for day, joules in readings if joules is not None}

    # Step 4: adjust for the day

    @cached_property
    def adjustment(self) -> Adjustment | None:
        """Return AEMO's adjustment for this activation, or else that of the day's first one."""
        if self.method != "ten-day":
            return None
        worksheet = self if self._substituted("adjustment_mwh") else self.first_of_day
        return worksheet._own_adjustment()

    @property
    def first_of_day(self) -> "Baseline":
        """Return the worksheet of the day's first activation, which may be this one.

        If a day has activations at 12:00 and 18:00, both use the adjustment that is worked out from
        08:00 to 11:00, on the days that are kept for 12:00. It leaves out the points that AEMO set
        aside for this activation, so that the adjustment and the rest of this baseline cover the
        same sites.
        """
        # A demonstration may be absent from `activated`, so the day may have no entry there, or
        # its first entry may be later than this activation.
        first = self._look_back.activated.get(self.day, [self.activation])[0]
        if first.start >= self.activation.start:
            return self
        worksheet = Baseline(self._look_back, first, borrower=self.activation)
        if worksheet.method == "redetermined":
            # AEMO replaced that whole baseline, which leaves no adjustment to reuse. So work the
            # adjustment out from the meter, as if there were no substitute.
            worksheet.substitute = None
        return worksheet

    def _own_adjustment(self) -> Adjustment | None:
        """Return the mean of (meter − kept days' mean) before the start, within its cap.

        Suppose that a site usually reads -3 MWh a half hour, but read -5 MWh before this
        activation. The uncapped adjustment is -2 MWh, which would make a later cut in load look
        larger. For a service that raises Injection, an MSQ of 10 MW (5 MWh a half hour) and a cap
        of 20% limit it to -1 MWh. An adjustment of +2 MWh counts against the provider, and is
        applied in full.

        If AEMO gave an adjustment, return that instead, with no cap.
        """
        source = self.activation.name
        if substituted := self._substituted("adjustment_mwh"):
            mwh = substituted[0]  # one adjustment serves for every interval
            return Adjustment(mwh, uncapped=mwh, cap=mwh, source=source, measured=False)
        metered = self._joules_if_complete(self.day, self.adjustment_window)
        if metered is None:
            return None
        usual = self.means(self.adjustment_window)
        if usual is None:
            return None
        uncapped = (Fraction(sum(metered), JOULES_PER_MWH) - sum(usual)) / len(usual)

        # `direction` is 1 if the service raises Injection, and -1 if it lowers it. Moving the
        # baseline the opposite way would flatter the provider, so that way is capped.
        direction = self._contract.form.direction
        msq_mwh = self._contract.msq.at(self.activation.start) * self._look_back.hours
        cap = -direction * self.variables.adjustment_cap * msq_mwh
        capped = max(uncapped, cap) if direction > 0 else min(uncapped, cap)
        return Adjustment(capped, uncapped, cap, source)

    # Step 5: add them

    @cached_property
    def values(self) -> Sequence[Fraction] | None:
        """Return the baseline for each interval of the activation, in MWh."""
        if self.method == "redetermined":
            return self._substituted("baseline_mwh")
        if self.method == "fixed":
            # `direction` gives the stated MW its sign: 1 for Injection, and -1 for Withdrawal.
            mw = self._contract.form.direction * Fraction(self._contract.terms.baseline_mw or 0)
            interval_count = self.activation.length
            return [mw * self._look_back.hours] * interval_count
        if self.adjustment is None or self.preliminary is None:
            return None
        return [mwh + self.adjustment.mwh for mwh in self.preliminary]

    # What the worksheet rests on

    @cached_property
    def earliest_day_examined(self) -> date:
        """Return a day before which no step asks whether a day was ordinary.

        The cache of measurements uses this: excluding a day earlier than this one can't change the
        baseline. By default it is the 60th ordinary day back, because step 3 compares 60 days.
        """
        most_days = max(self.variables.days_wanted, self.variables.days_compared)
        return min(islice(self._look_back.ordinary_days_before(self.day), most_days))

    def events(self) -> tuple[str, ...]:
        """Return the name of every event behind the worksheet, with the imports of its readings."""
        activation = self.activation
        event_that_set_the_points = self._contract.points.step_at(activation.start).entry
        names = [*activation.events, event_that_set_the_points.name]
        for considered in self.considered:
            names += considered.events
        first_read = activation.start
        if self.method == "ten-day":
            first = self.first_of_day
            names.append(first.activation.name)
            # The first activation's own intervals decide which days its adjustment uses.
            first_read, _ = (first if first.keeps_some_days else self).adjustment_window
        names += names_of(self.substitute, *self.set_aside)
        meter = self._look_back.meter
        for day in (*self.selected_days, self.day):
            shift = day - self.day
            # `sources` names the imports that supplied the readings in this period.
            names += meter.sources(self.points, first_read + shift, activation.end + shift)
        return distinct(names)

    def days_lacking(self) -> set[date]:
        """Return the calendar days that lack a reading which step 1, 2 or 4 needs."""
        if self.values is not None:
            return set()
        needed: list[tuple[date, TimeRange]] = []
        for considered in self.considered:
            day = considered.day
            if considered.selected:
                needed.append((day, (self.activation.start, self.activation.end)))
            if considered.why == "unranked":
                needed += [(day, window) for window in self.ranking_windows(day)]
        first = self.first_of_day
        if first.keeps_some_days:
            its_intervals = (first.activation.start, first.activation.end)
            needed += [(day, its_intervals) for day in first.selected_days]
        # Until the days can be ranked, any selected day may turn out to be kept.
        adjustment_days = first.kept_days or first.selected_days
        needed += [(day, first.adjustment_window) for day in (*adjustment_days, self.day)]

        # A window may cross midnight, so each missing reading is dated by its own start.
        interval = timedelta(minutes=self._contract.metered_minutes)
        lacking = set()
        for day, window in needed:
            start = window[0] + (day - self.day)
            for number, joules in enumerate(self._joules(day, window)):
                if joules is None:
                    lacking.add((start + number * interval).date())
        return lacking

    def channels(self, day: date) -> frozenset[tuple[str, str]]:
        """Return each (point, channel) that was being metered on a day, at the activation's times.

        A channel is one series of readings from a point's meter, such as E1.
        """
        shift = day - self.day
        start, end = self.activation.start + shift, self.activation.end + shift
        return self._look_back.meter.channels(self.points, start, end)

    def readings(self, day: date, window: TimeRange | None = None) -> list[Fraction | None]:
        """Return a day's MWh at the activation's times of day, or a window's. None is missing."""
        return [
            None if joules is None else Fraction(joules, JOULES_PER_MWH)
            for joules in self._joules(day, window)
        ]

    def _joules(self, day: date, window: TimeRange | None) -> list[int | None]:
        """Return the same values as `readings`, but in joules."""
        start, end = window or (self.activation.start, self.activation.end)
        shift = day - self.day
        minutes = self._contract.metered_minutes
        readings = self._look_back.meter.readings(self.points, start + shift, end + shift, minutes)
        return [reading.joules if reading else None for reading in readings]

    def _joules_if_complete(self, day: date, window: TimeRange | None = None) -> list[int] | None:
        """Return the same values as `_joules`, or None if any reading is missing."""
        readings = self._joules(day, window)
        present = [joules for joules in readings if joules is not None]
        return present if len(present) == len(readings) else None

    # AEMO's substitutes

    def has_substitute(self, field: str) -> bool:
        """Say whether AEMO gave its own figures in one field, such as "preliminary_mwh"."""
        return self._substituted(field) is not None

    def without_substitute(self) -> "Baseline":
        """Return the worksheet as it would be had AEMO not redetermined it."""
        worksheet = Baseline(self._look_back, self.activation)
        worksheet.substitute = None
        return worksheet

    def _substituted(self, field: str) -> Sequence[Fraction] | None:
        """Return AEMO's figure in one field for each interval, or None if it gave none."""
        if not self.substitute:
            return None
        figures = self.activation.each_interval(getattr(self.substitute.event, field))
        if figures is None:
            return None
        sign = self._contract.form.shown_sign  # -1 if the form states Withdrawal as positive
        return [sign * Fraction(figure) for figure in figures]
