"""Steps 2 to 5 of each baseline, and what was delivered, as formulas over the readings.

Step 1, the choice of days, is taken from ncess. Quantities have the sign that the form shows.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from fractions import Fraction

from ncess.pack.live.grid import MISSING, Grid, if_all_known, or_missing
from ncess.pack.live.readings import LiveReadings, Need, Points
from ncess.render.xlsx_writer import Formula
from ncess.reports.service import signed
from ncess_domain.exact import plain
from ncess_domain.forms.interpretations import RrmseDenominator
from projections.contract.delivery.baselines import Baseline
from projections.contract.delivery.measurement import Delivery
from projections.contract.replay import Replay

DAYS_IN_A_FORMULA = 120  # more would pass Excel's limit on its length; only AEMO can select more

_RANKED = ("unranked", "activated, with high demand")  # step 1 went by the days' readings

_ACTIVATED = ("activated", *_RANKED)

Cells = Mapping[str, object]


class LiveBaselines:
    def __init__(self, replay: Replay) -> None:
        self._replay, contract = replay, replay.contract
        self._minutes = contract.metered_minutes
        self._rises = contract.form.direction * contract.form.shown_sign > 0  # to deliver
        deliveries = replay.deliveries.values()
        needs = (need for each in deliveries for need in _needs(each.baseline))
        self.readings = LiveReadings(replay.meter, needs, self._minutes, contract.form.shown_sign)
        self._intervals = Grid(
            "Live baselines",
            "activation start method preliminary_mwh adjustment_mwh baseline_mwh metered_mwh "
            "required_mw delivered_mw enough ncess_baseline_mwh ncess_delivered_mw ncess_enough "
            "check",
            "A row for each activated interval: the selected days' mean, plus the adjustment, "
            "against the meter. A figure that AEMO substituted is a plain number.",
        )
        self._activations = Grid(
            "Live adjustments",
            "activation start selected_days metered_mwh usual_mwh msq_mw cap_mwh adjustment_mwh "
            "rrmse_pct ncess_adjustment_mwh ncess_rrmse_pct check",
            "A row for each ten-day baseline: how far the hours before it lay from the selected "
            "days', and its RRMSE. ncess selects the days; `ncess explain` says why.",
        )
        self.grids = [self._intervals, self._activations]
        self._adjustments: dict[str, str] = {}
        self._lent: dict[tuple[str, Points], str] = {}  # to later activations on the same points
        self._delivered: dict[tuple[str, datetime], str] = {}
        for delivery in deliveries:
            if delivery.baseline.method == "ten-day":
                self._add_activation(delivery.baseline)
            self._add_intervals(delivery)

    def delivered_mw(self, activation: str, start: datetime) -> str:
        return self._delivered[activation, start]

    def _add_activation(self, baseline: Baseline) -> None:
        activation, adjustment = baseline.activation, baseline.adjustment
        row = self._activations.add(
            activation=activation.name,
            start=activation.start,
            selected_days=[*baseline.selected_days],
            ncess_adjustment_mwh=self._ours(adjustment.mwh if adjustment else None),
            **self._adjustment(baseline),
            **self._accuracy(baseline),
        )
        cell = self._activations.cell("adjustment_mwh", row)
        self._adjustments[activation.name] = self._lent[activation.name, baseline.points] = cell

    def _adjustment(self, baseline: Baseline) -> Cells:
        first = baseline.first_of_day
        given = baseline.substitute and baseline.substitute.event.adjustment_mwh is not None
        if not given and (lent := self._lent.get((first.activation.name, first.points))):
            return {"adjustment_mwh": Formula(lent)}
        if given or not _averaged(first):
            return {"adjustment_mwh": self._ours(baseline.adjustment and baseline.adjustment.mwh)}
        (start, end), days = first.adjustment_window, first.selected_days
        count = (end - start) // first.activation.step
        own = self.readings.span(first.points, start, count)
        usual = ",".join(self._span(first, day, start, count) for day in days)
        sign, bound = ("-", "MAX") if self._rises else ("", "MIN")
        return {
            "metered_mwh": if_all_known(own, count, f"AVERAGE({own})"),
            "usual_mwh": if_all_known(usual, count * len(days), f"AVERAGE({usual})"),
            "msq_mw": self._replay.contract.msq.at(first.activation.start),
            "cap_mwh": Formula(
                f"{sign}{plain(first.variables.adjustment_cap)}*[msq_mw]*{self._minutes}/60"
            ),
            "adjustment_mwh": if_all_known(
                "[metered_mwh],[usual_mwh]", 2, f"{bound}([metered_mwh]-[usual_mwh],[cap_mwh])"
            ),
        }

    def _accuracy(self, baseline: Baseline) -> Cells:
        if not (accuracy := baseline.accuracy):
            return {}
        start, count = baseline.activation.start, baseline.activation.length
        b = self._intervals.span("preliminary_mwh", self._intervals.next_row, count)
        errors = ",".join(
            f"SUMXMY2({b},{self._span(baseline, day, start, count)})"
            for day in baseline.compared_days
        )
        n = accuracy.days * count
        literal = self._replay.contract.reads(RrmseDenominator.LITERAL)
        mean = f"SUM({b})/{n}" if literal else f"AVERAGE({b})"
        return {
            "rrmse_pct": Formula(f"100*SQRT(SUM({errors})/{n})/ABS({mean})"),
            "ncess_rrmse_pct": accuracy.rrmse_pct,
        }

    def _add_intervals(self, delivery: Delivery) -> None:
        baseline, activation = delivery.baseline, delivery.activation
        values: Sequence[Fraction | None] = baseline.values or [None] * activation.length
        worked = zip(activation.starts(), values, [*self._baselines(baseline)], strict=True)
        for number, (start, value, cells) in enumerate(worked):
            row = self._intervals.add(
                activation=activation.name,
                start=start,
                method=baseline.method,
                ncess_baseline_mwh=self._ours(value),
                **cells,
                **self._delivery(delivery, number),
            )
            self._delivered[activation.name, start] = self._intervals.cell("delivered_mw", row)

    def _baselines(self, baseline: Baseline) -> Iterator[Cells]:
        activation = baseline.activation
        if baseline.method == "redetermined":
            yield from ({"baseline_mwh": self._ours(value)} for value in baseline.values or ())
        elif baseline.method == "fixed":
            mw = plain(self._replay.contract.terms.baseline_mw or 0, 20) or "0"
            fixed = Formula(f"{'' if self._rises else '-'}{mw}*{self._minutes}/60")
            yield from ({"baseline_mwh": fixed} for _ in range(activation.length))
        else:
            # One missing reading spoils every interval of the activation.
            count = activation.length
            means = self._intervals.span("preliminary_mwh", self._intervals.next_row, count)
            needed = f"{means},[adjustment_mwh]"
            total = if_all_known(needed, count + 1, "[preliminary_mwh]+[adjustment_mwh]")
            adjustment = Formula(self._adjustments[activation.name])
            for mean in self._preliminary(baseline):
                yield {"preliminary_mwh": mean, "adjustment_mwh": adjustment, "baseline_mwh": total}

    def _preliminary(self, baseline: Baseline) -> Iterator[object]:
        given = baseline.substitute and baseline.substitute.event.preliminary_mwh is not None
        for number, start in enumerate(baseline.activation.starts()):
            if given or not _averaged(baseline):
                yield self._ours(baseline.preliminary[number] if baseline.preliminary else None)
                continue
            shifts = [day - baseline.day for day in baseline.selected_days]
            cells = ",".join(self.readings.cell(baseline.points, start + s) for s in shifts)
            yield if_all_known(cells, len(shifts), f"AVERAGE({cells})")

    def _delivery(self, delivery: Delivery, number: int) -> Cells:
        if number >= len(delivery.intervals):  # it hasn't ended
            return {}
        each = delivery.intervals[number]
        gap = "[metered_mwh]-[baseline_mwh]" if self._rises else "[baseline_mwh]-[metered_mwh]"
        response = f"MAX(0,MIN(({gap})*60/{self._minutes},[required_mw]))"
        enough = f"ROUND([delivered_mw]-{plain(delivery.tolerance)}*[required_mw],11)>=0"
        read = self.readings.end_value if delivery.has_end_value(each) else self.readings.cell
        return {
            "metered_mwh": Formula(read(delivery.baseline.points, each.start)),
            "required_mw": each.required_mw,
            "delivered_mw": if_all_known("[metered_mwh],[baseline_mwh]", 2, response),
            "enough": if_all_known("[delivered_mw]", 1, f'IF({enough},"yes","no")'),
            "ncess_delivered_mw": or_missing(each.delivered_mw),
            "ncess_enough": {"delivered": "yes", "unmeasured": MISSING}.get(each.outcome, "no"),
        }

    def _span(self, baseline: Baseline, day: date, start: datetime, count: int) -> str:
        return self.readings.span(baseline.points, start + (day - baseline.day), count)

    def _ours(self, mwh: Fraction | None) -> Fraction | str:
        return or_missing(signed(self._replay, mwh))


def _averaged(baseline: Baseline) -> bool:
    """Whether its days are settled, and a formula can name them."""
    unranked = any(each.why == "unranked" for each in baseline.considered)
    return not unranked and 0 < len(baseline.selected_days) <= DAYS_IN_A_FORMULA


def _needs(baseline: Baseline) -> Iterator[Need]:
    def on(days: Iterable[date], points: Points, start: datetime, end: datetime) -> Iterator[Need]:
        shifts = (day - baseline.day for day in (baseline.day, *days))
        return ((points, start + shift, end + shift) for shift in shifts)

    days: list[date] = []
    if baseline.method == "ten-day":
        first = baseline.first_of_day
        yield from on(first.selected_days, first.points, *first.adjustment_window)
        days += [*baseline.selected_days, *baseline.compared_days]
        if any(each.why in _RANKED for each in baseline.considered):
            days += [each.day for each in baseline.considered]
            ranked = (each.day for each in baseline.considered if each.why in _ACTIVATED)
            for day in ranked:
                for window in baseline.ranking_windows(day):
                    yield from on([day], baseline.points, *window)
    yield from on(days, baseline.points, baseline.activation.start, baseline.activation.end)
