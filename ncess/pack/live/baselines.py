"""This module builds the spreadsheet formulas that let an auditor recompute each delivery.

An activation is a call on the provider to change its load. Delivery is measured against a baseline,
which estimates what the meter would have read without the call. The contract finds a ten-day
baseline in steps: (1) select recent days; (2) average them, for a preliminary quantity; (3) test
its accuracy, as a relative root mean squared error (RRMSE); (4) find an adjustment from the hours
before the call; (5) add that on. Step 1 is taken from ncess, and the rest are formulas. If only
the days of highest demand are kept for the average, `LiveKeptDays` chooses them by formula too.
AEMO, the market operator, may substitute its own figure for a step.

A "live" sheet has formulas, and a `Grid` builds one from its title, its columns and a note. In a
formula, `[name]` is a column of the same row. `ncess_` columns hold ncess's own figures, to check
the formulas against. `if_all_known(cells, count, then)` gives `then` if all `count` cells are
numbers, and otherwise "missing". `points` are the metered sites whose readings are summed.

Quantities are signed as the contract shows them, with either injection or withdrawal positive. The
MSQ is the contracted MW.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from fractions import Fraction

from ncess.pack.live.grid import MISSING, Grid, if_all_known, or_missing
from ncess.pack.live.kept_days import LiveKeptDays
from ncess.pack.live.readings import LiveReadings, Need, Points
from ncess.render.xlsx_writer import Formula
from ncess.reports.service import with_shown_sign
from ncess_domain.exact import format_quantity
from ncess_domain.forms.interpretations import RrmseDenominator
from projections.contract.delivery.baselines import Baseline
from projections.contract.delivery.measurement import Delivery
from projections.contract.replay import Replay

# Naming more days would pass Excel's limit on a formula's length. With more selected days, a cell
# holds ncess's figure. With more days to compare, each day's error has a row of its own.
DAYS_IN_A_FORMULA = 120

# Step 1 records `why` it took or left each day. If there are too few ordinary days, it ranks the
# days that had activations by their demand, and takes the highest. These two reasons show that it
# did so, and that an auditor needs those days' readings too. An "unranked" day lacks readings.
_RANKED = ("unranked", "activated, with high demand")
_ACTIVATED = ("activated", *_RANKED)

Cells = Mapping[str, object]  # part of a row: values and formulas, by the names of their columns


class LiveBaselines:
    """This class fills the sheets of baselines and adjustments, and lists their readings."""

    def __init__(self, replay: Replay) -> None:
        contract = replay.contract
        self._replay = replay
        self._minutes = contract.metered_minutes
        # True if delivering makes the reading, as it is shown, rise above the baseline. The form is
        # the standard contract text. Its `direction` is 1 if delivering means more injection, and
        # its `shown_sign` is 1 if injection is shown as positive. Otherwise, each is -1.
        self._delivery_is_upward = contract.form.direction * contract.form.shown_sign > 0
        deliveries = replay.deliveries.values()
        needs = (need for delivery in deliveries for need in _readings_needed(delivery.baseline))
        self.readings = LiveReadings(replay.meter, needs, self._minutes, contract.form.shown_sign)
        self._kept_days = LiveKeptDays(self.readings, contract.form.shown_sign)
        keeps_some = any(delivery.baseline.keeps_some_days for delivery in deliveries)
        days = "kept" if keeps_some else "selected"
        self._intervals = Grid(
            "Live baselines",
            "activation start method preliminary_mwh adjustment_mwh baseline_mwh metered_mwh "
            "required_mw delivered_mw enough ncess_baseline_mwh ncess_delivered_mw ncess_enough "
            "check",
            f"A row for each activated interval: the {days} days' mean, plus the adjustment, "
            "against the meter. A figure that AEMO substituted is a plain number.",
        )
        self._activations = Grid(
            "Live adjustments",
            "activation start selected_days metered_mwh usual_mwh msq_mw cap_mwh adjustment_mwh "
            "rrmse_pct ncess_adjustment_mwh ncess_rrmse_pct check",
            "A row for each baseline that averages earlier days: how far the hours before it lay "
            f"from the {days} days', and its RRMSE. ncess selects the days; `ncess explain` says "
            "why.",
        )
        self._errors = Grid(
            "Live errors",
            "activation day squared_error",
            "A row for each day on which a baseline's accuracy is tested: the sum of the squares "
            "of the preliminary quantity less the meter.",
        )
        # These hold the addresses of cells that later formulas refer to, by activation's name. An
        # adjustment can be shared only between activations that are measured on the same points.
        self._adjustments: dict[str, str] = {}
        self._adjustments_by_points: dict[tuple[str, Points], str] = {}
        self._delivered: dict[tuple[str, datetime], str] = {}
        for delivery in deliveries:
            if delivery.baseline.method == "ten-day":
                self._add_activation(delivery.baseline)
            self._add_intervals(delivery)
        self.grids = [self._intervals, self._activations, self._kept_days.grid, self._errors]

    def delivered_mw(self, activation: str, start: datetime) -> str:
        """Return the address of the MW delivered in one interval of an activation."""
        return self._delivered[activation, start]

    def _add_activation(self, baseline: Baseline) -> None:
        """Add an activation's row to "Live adjustments", before its intervals are added."""
        activation, adjustment = baseline.activation, baseline.adjustment
        row = self._activations.add(
            activation=activation.name,
            start=activation.start,
            selected_days=list(baseline.selected_days),
            ncess_adjustment_mwh=self._shown(adjustment.mwh if adjustment else None),
            **self._adjustment_cells(baseline),
            **self._accuracy_cells(baseline),
        )
        cell = self._activations.cell("adjustment_mwh", row)
        self._adjustments[activation.name] = cell
        self._adjustments_by_points[activation.name, baseline.points] = cell

    def _adjustment_cells(self, baseline: Baseline) -> Cells:
        """Return the cells of step 4, the adjustment.

        A later activation refers to the adjustment cell of the day's first activation, if that has
        one for the same points. The cell is a plain number if AEMO substituted the adjustment, or
        if no formula can average the selected days. Otherwise it is worked out from readings.
        """
        first = baseline.first_of_day
        substitute = baseline.substitute  # AEMO's own figures, if it gave any
        is_substituted = substitute is not None and substitute.event.adjustment_mwh is not None
        shared_cell = self._adjustments_by_points.get((first.activation.name, first.points))
        if shared_cell and not is_substituted:
            return {"adjustment_mwh": Formula(shared_cell)}
        is_a_set_figure = is_substituted or first.has_substitute("adjustment_mwh")
        if is_a_set_figure or not _can_average_by_formula(first):
            mwh = baseline.adjustment.mwh if baseline.adjustment else None
            return {"adjustment_mwh": self._shown(mwh)}

        start, end = first.adjustment_window
        count = (end - start) // first.activation.step  # the intervals in the window
        today = self.readings.span(first.points, start, count)
        if first.keeps_some_days:
            usual = self._kept_days.mean_in_adjustment_window(first)
        else:
            days = first.selected_days
            spans = ",".join(self._span_on_day(first, day, start, count) for day in days)
            usual = if_all_known(spans, count * len(days), f"AVERAGE({spans})")
        # Cap = a share of the MSQ, as MWh in one interval. It limits the adjustment only in the
        # direction that would make delivery look greater.
        sign, bound = ("-", "MAX") if self._delivery_is_upward else ("", "MIN")
        cap = f"{sign}{format_quantity(first.variables.adjustment_cap)}*[msq_mw]*{self._minutes}/60"
        # Adjustment = the window's mean today − its mean on the kept days, up to the cap.
        adjustment = f"{bound}([metered_mwh]-[usual_mwh],[cap_mwh])"
        return {
            "metered_mwh": if_all_known(today, count, f"AVERAGE({today})"),
            "usual_mwh": usual,
            "msq_mw": self._replay.contract.msq.at(first.activation.start),
            "cap_mwh": Formula(cap),
            "adjustment_mwh": if_all_known("[metered_mwh],[usual_mwh]", count=2, then=adjustment),
        }

    def _accuracy_cells(self, baseline: Baseline) -> Cells:
        """Return the cells of step 3, or none if the baseline's accuracy wasn't measured."""
        accuracy = baseline.accuracy
        if not accuracy:
            return {}
        start, count = baseline.activation.start, baseline.activation.length
        # This activation's intervals will be the next rows to be added to "Live baselines".
        preliminary = self._next_preliminary_cells(count)
        # RRMSE = 100 × √(mean of (preliminary − reading)² on the compared days) ÷ mean preliminary.
        error_by_day = {
            day: f"SUMXMY2({preliminary},{self._span_on_day(baseline, day, start, count)})"
            for day in baseline.compared_days
        }
        squared_errors = ",".join(error_by_day.values())
        if len(error_by_day) > DAYS_IN_A_FORMULA:
            squared_errors = self._errors.span(
                "squared_error", self._errors.next_row, len(error_by_day)
            )
            for day, error in error_by_day.items():
                self._errors.add(
                    activation=baseline.activation.name, day=day, squared_error=Formula(error)
                )
        readings_compared = accuracy.days * count
        # The contract's printed formula divides the mean by the number of days as well. `reads`
        # says whether that literal interpretation is in use.
        if self._replay.contract.reads(RrmseDenominator.LITERAL):
            mean = f"SUM({preliminary})/{readings_compared}"
        else:
            mean = f"AVERAGE({preliminary})"
        return {
            "rrmse_pct": Formula(
                f"100*SQRT(SUM({squared_errors})/{readings_compared})/ABS({mean})"
            ),
            "ncess_rrmse_pct": accuracy.rrmse_pct,
        }

    def _add_intervals(self, delivery: Delivery) -> None:
        """Add a row to "Live baselines" for each interval of one activation."""
        baseline, activation = delivery.baseline, delivery.activation
        # These are ncess's baselines in MWh. It has none if a reading that they need is missing.
        values: Sequence[Fraction | None] = baseline.values or [None] * activation.length
        baseline_cells = self._baseline_cells(baseline)
        intervals = zip(activation.starts(), values, baseline_cells, strict=True)
        for number, (start, value, cells) in enumerate(intervals):
            row = self._intervals.add(
                activation=activation.name,
                start=start,
                method=baseline.method_name,
                ncess_baseline_mwh=self._shown(value),
                **cells,
                **self._delivery_cells(delivery, number),
            )
            self._delivered[activation.name, start] = self._intervals.cell("delivered_mw", row)

    def _baseline_cells(self, baseline: Baseline) -> list[Cells]:
        """Return the cells that give the baseline of each interval, whatever its method."""
        count = baseline.activation.length
        if baseline.method == "redetermined":  # AEMO gave the figures
            return [{"baseline_mwh": self._shown(value)} for value in baseline.values or ()]
        if baseline.method == "fixed":
            # Baseline = the MW in the terms × the interval's hours. The terms give that MW without
            # a sign, in the direction of delivery, so it is negative if delivery is downward.
            mw = format_quantity(self._replay.contract.terms.baseline_mw or 0, places=20) or "0"
            sign = "" if self._delivery_is_upward else "-"
            return [{"baseline_mwh": Formula(f"{sign}{mw}*{self._minutes}/60")}] * count
        # Step 5: baseline = preliminary + adjustment. One missing reading spoils every interval,
        # so each formula needs all of the activation's preliminary quantities.
        needed = f"{self._next_preliminary_cells(count)},[adjustment_mwh]"
        total = if_all_known(needed, count + 1, "[preliminary_mwh]+[adjustment_mwh]")
        adjustment = Formula(self._adjustments[baseline.activation.name])
        return [
            {"preliminary_mwh": mean, "adjustment_mwh": adjustment, "baseline_mwh": total}
            for mean in self._preliminary_quantities(baseline)
        ]

    def _preliminary_quantities(self, baseline: Baseline) -> Iterator[object]:
        """Yield step 2 for each interval: the mean reading at that time on the kept days.

        Yield ncess's figure instead if AEMO substituted it, or no formula can average the days.
        """
        substitute = baseline.substitute
        is_substituted = substitute is not None and substitute.event.preliminary_mwh is not None
        for number, start in enumerate(baseline.activation.starts()):
            if is_substituted or not _can_average_by_formula(baseline):
                yield self._shown(baseline.preliminary[number] if baseline.preliminary else None)
                continue
            if baseline.keeps_some_days:
                yield self._kept_days.mean_at(baseline, start)
                continue
            times = [start + (day - baseline.day) for day in baseline.selected_days]
            cells = ",".join(self.readings.cell(baseline.points, time) for time in times)
            yield if_all_known(cells, len(times), f"AVERAGE({cells})")

    def _delivery_cells(self, delivery: Delivery, number: int) -> Cells:
        """Return the cells that measure one interval, or none if the interval hasn't ended."""
        if number >= len(delivery.intervals):
            return {}
        interval = delivery.intervals[number]
        if delivery.has_end_value(interval):  # it is judged on the MW at its end
            metered = self.readings.end_value(delivery.baseline.points, interval.start)
        else:
            metered = self.readings.cell(delivery.baseline.points, interval.start)
        # Delivered = the gap between meter and baseline, as MW, kept between 0 and the MW required.
        gap = (
            "[metered_mwh]-[baseline_mwh]"
            if self._delivery_is_upward
            else "[baseline_mwh]-[metered_mwh]"
        )
        delivered = f"MAX(0,MIN(({gap})*60/{self._minutes},[required_mw]))"
        # It is enough if delivered ≥ tolerance × required. The rounding takes off binary noise.
        enough = f"ROUND([delivered_mw]-{format_quantity(delivery.tolerance)}*[required_mw],11)>=0"
        return {
            "metered_mwh": Formula(metered),
            "required_mw": interval.required_mw,
            "delivered_mw": if_all_known("[metered_mwh],[baseline_mwh]", count=2, then=delivered),
            "enough": if_all_known("[delivered_mw]", count=1, then=f'IF({enough},"yes","no")'),
            "ncess_delivered_mw": or_missing(interval.delivered_mw),
            "ncess_enough": {"delivered": "yes", "unmeasured": MISSING}.get(interval.outcome, "no"),
        }

    def _next_preliminary_cells(self, count: int) -> str:
        """Return the address of the preliminary quantities in the next `count` rows to be added."""
        return self._intervals.span("preliminary_mwh", self._intervals.next_row, count)

    def _span_on_day(self, baseline: Baseline, day: date, start: datetime, count: int) -> str:
        """Return the address of `count` readings from the same time as `start`, on another day."""
        return self.readings.span(baseline.points, start + (day - baseline.day), count)

    def _shown(self, mwh: Fraction | None) -> Fraction | str:
        """Return one of ncess's quantities for a cell: with the form's sign, or as "missing"."""
        return or_missing(with_shown_sign(self._replay, mwh))


def _can_average_by_formula(baseline: Baseline) -> bool:
    """Say whether the selected days are certain, and few enough for a formula to name them.

    They are uncertain while any day lacks the readings by which it would be ranked.
    """
    is_unsettled = any(candidate.why == "unranked" for candidate in baseline.considered)
    return not is_unsettled and 0 < len(baseline.selected_days) <= DAYS_IN_A_FORMULA


def _readings_needed(baseline: Baseline) -> Iterator[Need]:
    """Yield each stretch of readings that a baseline rests on. The stretches may overlap."""

    def repeated_on(
        days: Iterable[date], points: Points, start: datetime, end: datetime
    ) -> Iterator[Need]:
        """Yield a window of the activation's own day, and the same window on each of `days`."""
        for day in (baseline.day, *days):
            shift = day - baseline.day
            yield Need(points, start + shift, end + shift)

    days: list[date] = []  # the other days whose readings are needed at the activation's times
    if baseline.method == "ten-day":
        first = baseline.first_of_day
        # Step 4 needs the hours before the day's first activation.
        yield from repeated_on(first.selected_days, first.points, *first.adjustment_window)
        if first.keeps_some_days:  # its own intervals decide which days those hours are read on
            its_intervals = (first.activation.start, first.activation.end)
            yield from repeated_on(first.selected_days, first.points, *its_intervals)
        days += [*baseline.selected_days, *baseline.compared_days]  # for steps 2 and 3
        # If step 1 ranked days by demand, an auditor needs every day that it considered, and the
        # windows in which it measured each activated day's demand.
        if any(candidate.why in _RANKED for candidate in baseline.considered):
            for candidate in baseline.considered:
                days.append(candidate.day)
                if candidate.why in _ACTIVATED:
                    for window in baseline.ranking_windows(candidate.day):
                        yield from repeated_on([candidate.day], baseline.points, *window)
    yield from repeated_on(
        days, baseline.points, baseline.activation.start, baseline.activation.end
    )
