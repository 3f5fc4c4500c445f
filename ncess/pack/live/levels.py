"""This module builds the sheets of a facility's audit pack, whose formulas check its tests.

An audit pack lets someone check ncess's figures in a spreadsheet. A "live" sheet works them out
again with formulas, and a `Grid` is such a sheet, with its column names separated by spaces.

A facility holds Capacity Credits, in MW, and must show that it can reach its Required Level. Its
capability is the MW of credits that its metered output would justify. A generator's level depends
on the temperature, by a curve of MW against °C, and its credits are rated at 41 °C. A demand side
programme must instead cut its load below its usual load, called its Relevant Demand. In a formula,
`[name]` is a column of the same row, and `ncess_` columns hold ncess's own figures. The column
`decides` names the test, or the "observation", that a row's interval counts towards.
"""

from bisect import bisect_right
from collections.abc import Mapping
from fractions import Fraction

from ncess.pack.live.grid import MISSING, Grid, if_all_known, or_missing
from ncess.render.xlsx_writer import Formula
from ncess.reports.exact_values import exact_report
from ncess_domain.facility.curve import RATED_AT, Curve
from ncess_domain.forms.interpretations import Above45
from projections.facility.levels import INTERVAL, Interval
from projections.facility.replay import FacilityReplay


class LiveLevels:
    """This class fills the sheets "Live levels" and "Curves", and lists the readings behind them.

    Only intervals that decided a result are included. Those are the intervals of each test, and
    each "observation": an interval of ordinary running in which the facility reached its level,
    which verifies it for that season without a test.
    """

    def __init__(self, replay: FacilityReplay) -> None:
        self._replay = replay
        is_generator = replay.facility.is_generator
        inputs = "temperature_c curve_mw rated_mw" if is_generator else "relevant_demand_mw"
        self._levels = Grid(
            "Live levels",
            f"decides start credits_mw {inputs} metered_mw required_mw capability_mw "
            "ncess_required_mw ncess_capability_mw check",
            "A row for each interval of a test, and each observation that verified a period. "
            "reports/required-levels.csv has every other interval.",
        )
        self._curves = Grid("Curves", "event temperature_c mw", "Each accepted curve's points.")
        self.grids = [self._levels, self._curves]
        self._first_rows: dict[Curve, int] = {}  # where each curve starts on the sheet Curves
        readings = []
        for decides, interval in self._deciding_intervals():
            self._add_interval(decides, interval)
            events = replay.levels.events(interval)  # the names of the events that it rests on
            readings.append(
                (interval.start, interval.metered_mw, interval.temperature, decides, events)
            )
        metered = "injection_mw" if is_generator else "withdrawal_mw"
        columns = ("start", metered, "temperature_c", "decides", "events")
        self.readings = exact_report(summary={}, columns=columns, rows=readings)

    def _deciding_intervals(self) -> list[tuple[str, Interval]]:
        """Return each interval that decided something, with its test's name or "observation"."""
        replay = self._replay
        deciding = []
        for test in replay.tests.values():
            deciding += [(test.name, interval) for interval in test.intervals]
        for verification in replay.verifications:  # one for each season and fuel
            start = verification.verified_at  # the interval's start, or None if it isn't verified
            if verification.by == "observation" and start:
                (observed,) = replay.levels.between(start, start + INTERVAL)  # just one
                deciding.append(("observation", observed))
        return sorted(deciding, key=lambda pair: pair[1].start)

    def _add_interval(self, decides: str, interval: Interval) -> None:
        """Add one row to "Live levels": its inputs, its formulas and ncess's own figures."""
        if self._replay.facility.is_generator:
            formulas = self._generator_cells(interval)
        else:
            formulas = _programme_cells(interval)
        self._levels.add(
            decides=decides,
            start=interval.start,
            credits_mw=self._replay.credits.at(interval.start).mw,
            metered_mw=or_missing(interval.metered_mw),
            ncess_required_mw=or_missing(interval.required_mw),
            ncess_capability_mw=or_missing(interval.capability_mw),
            **formulas,
        )

    def _generator_cells(self, interval: Interval) -> Mapping[str, object]:
        """Return a generator's cells, and add its curve to the sheet "Curves" if it isn't there.

        The results are "missing" if there is no curve or no temperature, or if it was below 0 °C
        (`cold`), where a generator has no Required Level.
        """
        facility = self._replay.facility
        # The curve can change over time. This finds the curve then, and the event that set it.
        in_force = facility.curve.step_at(interval.start)
        curve, curve_event = in_force.value, in_force.entry
        cells = {"temperature_c": or_missing(interval.temperature)}
        if curve is None or interval.temperature is None or interval.cold:
            return cells | {"required_mw": MISSING, "capability_mw": MISSING}
        if curve not in self._first_rows:
            self._first_rows[curve] = self._curves.next_row
            for celsius, mw in curve.points:
                self._curves.add(event=curve_event.name, temperature_c=celsius, mw=mw)

        # The curve's MW is read at the temperature; if that is hotter than the curve's last point,
        # the curve's highest MW is used.
        is_beyond_curve = curve.has_ended(interval.temperature)
        if is_beyond_curve:
            all_mw = self._curves.span("mw", self._first_rows[curve], len(curve.points))
            curve_mw = f"MAX({all_mw})"
        else:
            curve_mw = self._interpolation(curve, interval.temperature, "[temperature_c]")
        # Required Level = the curve's MW × credits ÷ the curve's MW at 41 °C. Beyond the curve,
        # the rules can be read as asking for the highest MW unscaled. `reads` says which
        # interpretation was chosen for this facility.
        is_scaled = not is_beyond_curve or facility.reads(Above45.SCALED)
        required = "[curve_mw]*[credits_mw]/[rated_mw]" if is_scaled else "[curve_mw]"
        # Capability = metered MW × the curve's MW at 41 °C ÷ the curve's MW at the temperature.
        capability = if_all_known(
            "[metered_mw]", count=1, then="[metered_mw]*[rated_mw]/[curve_mw]"
        )
        # `share` is ncess's [curve_mw] ÷ [rated_mw]. If that is 0, capability would divide by 0.
        can_divide = bool(interval.share)
        return {
            **cells,
            "curve_mw": Formula(curve_mw),
            "rated_mw": Formula(self._interpolation(curve, Fraction(RATED_AT), str(RATED_AT))),
            "required_mw": Formula(required),
            "capability_mw": capability if can_divide else MISSING,
        }

    def _interpolation(self, curve: Curve, celsius: Fraction, temperature: str) -> str:
        """Return a formula for the MW on the straight line between two points of the curve.

        The points are those on either side of `celsius`. `temperature` is the same value as text
        for the formula, such as "41" or "[temperature_c]".
        """
        first_hotter = bisect_right(curve.points, celsius, key=lambda point: Fraction(point[0]))
        # A temperature at or past the last point uses the last two points.
        upper_point = min(first_hotter, len(curve.points) - 1)
        lower_point = upper_point - 1
        row = self._first_rows[curve] + lower_point
        mw = self._curves.span("mw", row, count=2)
        degrees = self._curves.span("temperature_c", row, count=2)
        return f"FORECAST({temperature},{mw},{degrees})"


def _programme_cells(interval: Interval) -> Mapping[str, object]:
    """Return a demand side programme's formulas.

    Required Level = Relevant Demand − credits, and capability = Relevant Demand − metered load.
    """

    def demand_less(column: str) -> Formula:
        cells = f"[relevant_demand_mw],[{column}]"
        return if_all_known(cells, count=2, then=f"[relevant_demand_mw]-[{column}]")

    return {
        "relevant_demand_mw": or_missing(interval.relevant_demand_mw),
        "required_mw": demand_less("credits_mw"),
        "capability_mw": demand_less("metered_mw"),
    }
