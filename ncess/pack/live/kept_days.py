"""This module builds an audit pack's sheet "Live days", which works out the days that are kept.

A baseline estimates what the meter would have read without an activation (a call for the service),
by averaging some selected earlier days. Some contracts keep only the days with the highest demand
over the activation's intervals. This sheet ranks the days with formulas, so that changing a reading
can change which are kept, and the baseline follows.

A `Grid` is one sheet. In a formula, `[name]` is a column of the same row, and `ncess_kept` is
ncess's own answer. `if_all_known(cells, count, then)` gives `then` if all `count` cells are
numbers, and otherwise "missing". The adjustment window is some hours before the day's first
activation, in which the meter is compared with the kept days.
"""

from datetime import date, datetime

from ncess.pack.live.grid import MISSING, Grid, if_all_known
from ncess.pack.live.readings import LiveReadings, Points
from ncess.render.xlsx_writer import Formula
from ncess_domain.exact import JOULES_PER_MWH
from projections.contract.delivery.baselines import Baseline

_KEPT_IN_WORDS = {True: "yes", False: "no", None: MISSING}


class LiveKeptDays:
    """This class ranks a baseline's days when first asked, and gives formulas for their means."""

    def __init__(self, readings: LiveReadings, shown_sign: int) -> None:
        """Start the sheet. `shown_sign` is 1 if readings show injection as positive, or else -1."""
        self._readings = readings
        self._demand_sign = "-" if shown_sign > 0 else ""
        self.grid = Grid(
            "Live days",
            "activation day demand_mwh demand_joules rank days_kept kept adjustment_window_mwh "
            "ncess_kept check",
            "A row for each selected day, ranked by its demand (Withdrawal less Injection) over "
            "the activation's intervals. The highest are kept, and the more recent wins a tie.",
        )
        self._first_rows: dict[tuple[str, Points, tuple[date, ...]], int] = {}

    def mean_at(self, baseline: Baseline, start: datetime) -> Formula:
        """Return a formula for the kept days' mean reading, at the time of day of `start`."""
        first_row = self._first_row(baseline)
        days = _latest_first(baseline)
        kept_readings = []
        for row, day in enumerate(days, first_row):
            reading = self._readings.cell(baseline.points, start + (day - baseline.day))
            kept_readings.append(f'IF({self.grid.cell("kept", row)}="yes",{reading},0)')
        how_many = f'COUNTIF({self.grid.span("kept", first_row, len(days))},"yes")'
        ranks = self.grid.span("rank", first_row, len(days))
        return if_all_known(ranks, len(days), f"SUM({','.join(kept_readings)})/{how_many}")

    def mean_in_adjustment_window(self, baseline: Baseline) -> Formula:
        """Return a formula for the kept days' mean reading before a day's first activation."""
        first_row = self._first_row(baseline)
        means = self.grid.span("adjustment_window_mwh", first_row, len(baseline.selected_days))
        days_kept = self.grid.cell("days_kept", first_row)
        return Formula(f'IF(COUNT({means})={days_kept},AVERAGE({means}),"{MISSING}")')

    def _first_row(self, baseline: Baseline) -> int:
        """Return the number of a baseline's first row, adding its rows if they aren't there."""
        key = (baseline.activation.name, baseline.points, tuple(baseline.selected_days))
        if key not in self._first_rows:
            self._first_rows[key] = self.grid.next_row
            self._add_rows(baseline)
        return self._first_rows[key]

    def _add_rows(self, baseline: Baseline) -> None:
        """Add a row for each selected day, latest first."""
        activation = baseline.activation
        days = _latest_first(baseline)
        first_row = self.grid.next_row
        demands = self.grid.span("demand_joules", first_row, len(days))
        is_kept = {ranked.day: ranked.kept for ranked in baseline.days_by_demand}
        is_first_of_day = baseline.first_of_day is baseline
        for number, day in enumerate(days, 1):
            start = activation.start + (day - baseline.day)
            readings = self._readings.span(baseline.points, start, activation.length)
            demand = f"{self._demand_sign}SUM({readings})"
            # Days are compared in whole joules, since binary noise in MWh would break a tie.
            joules = f"ROUND([demand_mwh]*{JOULES_PER_MWH},0)"
            # Tied days have the same RANK, so each goes down a place for every tied row above it.
            so_far = self.grid.span("demand_joules", first_row, number)
            rank = f"RANK([demand_joules],{demands})+COUNTIF({so_far},[demand_joules])-1"
            self.grid.add(
                activation=activation.name,
                day=day,
                demand_mwh=if_all_known(readings, activation.length, demand),
                demand_joules=if_all_known("[demand_mwh]", 1, joules)._replace(style="plain"),
                rank=if_all_known(demands, len(days), rank)._replace(style="plain"),
                days_kept=baseline.variables.days_kept,
                kept=if_all_known("[rank]", 1, 'IF([rank]<=[days_kept],"yes","no")'),
                adjustment_window_mwh=self._window_mean(baseline, day) if is_first_of_day else None,
                ncess_kept=_KEPT_IN_WORDS[is_kept[day]],
            )

    def _window_mean(self, baseline: Baseline, day: date) -> Formula:
        """Return a formula for one day's mean in the adjustment window, if that day is kept."""
        start, end = baseline.adjustment_window
        count = (end - start) // baseline.activation.step
        readings = self._readings.span(baseline.points, start + (day - baseline.day), count)
        mean = if_all_known(readings, count, f"AVERAGE({readings})")
        return Formula(f'IF([kept]="no","not kept",IF([kept]="yes",{mean.text},"{MISSING}"))')


def _latest_first(baseline: Baseline) -> list[date]:
    return sorted(baseline.selected_days, reverse=True)
