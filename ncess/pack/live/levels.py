"""A facility's Required Level and capability, as formulas, in each interval that decided something:
those of its tests, and the observations that verified it."""

from bisect import bisect_right
from collections.abc import Mapping
from fractions import Fraction

from ncess.pack.live.grid import MISSING, Grid, if_all_known, or_missing
from ncess.render.xlsx_writer import Formula
from ncess.reports.sheet import exact_report
from ncess_domain.facility.curve import RATED_AT, Curve
from ncess_domain.forms.interpretations import Above45
from projections.facility.levels import INTERVAL, Interval
from projections.facility.replay import FacilityReplay


class LiveLevels:
    def __init__(self, replay: FacilityReplay) -> None:
        self._replay, generator = replay, replay.facility.is_generator
        basis = "temperature_c curve_mw rated_mw" if generator else "relevant_demand_mw"
        self._levels = Grid(
            "Live levels",
            f"decides start credits_mw {basis} metered_mw required_mw capability_mw "
            "ncess_required_mw ncess_capability_mw check",
            "A row for each interval of a test, and each observation that verified a period. "
            "reports/required-levels.csv has every other interval.",
        )
        self._curves = Grid("Curves", "event temperature_c mw", "Each accepted curve's points.")
        self.grids = [self._levels, self._curves]
        self._first_rows: dict[Curve, int] = {}

        deciding = self._deciding()
        for name, each in deciding:
            self._levels.add(
                decides=name,
                start=each.start,
                credits_mw=replay.credits.at(each.start).mw,
                metered_mw=or_missing(each.metered_mw),
                ncess_required_mw=or_missing(each.required_mw),
                ncess_capability_mw=or_missing(each.capability_mw),
                **(self._generator(each) if generator else _programme(each)),
            )
        rows = [
            (each.start, each.metered_mw, each.temperature, name, replay.levels.events(each))
            for name, each in deciding
        ]
        metered = "injection_mw" if generator else "withdrawal_mw"
        self.readings = exact_report(
            {}, ("start", metered, "temperature_c", "decides", "events"), rows
        )

    def _deciding(self) -> list[tuple[str, Interval]]:
        replay = self._replay
        found = [(test.name, each) for test in replay.tests.values() for each in test.intervals]
        for period in replay.verifications:
            if period.by == "observation" and (start := period.verified_at):
                (observed,) = replay.levels.between(start, start + INTERVAL)
                found.append(("observation", observed))
        return sorted(found, key=lambda pair: pair[1].start)

    def _generator(self, each: Interval) -> Mapping[str, object]:
        facility = self._replay.facility
        _, curve, entry = facility.curve.step_at(each.start)
        cells = {"temperature_c": or_missing(each.temperature)}
        if curve is None or each.temperature is None or each.cold:
            return cells | {"required_mw": MISSING, "capability_mw": MISSING}
        if curve not in self._first_rows:
            self._first_rows[curve] = self._curves.next_row
            for celsius, mw in curve.points:
                self._curves.add(event=entry.name, temperature_c=celsius, mw=mw)
        highest = f"MAX({self._curves.span('mw', self._first_rows[curve], len(curve.points))})"
        ended = curve.has_ended(each.temperature)
        scaled = not ended or facility.reads(Above45.SCALED)
        required = "[curve_mw]*[credits_mw]/[rated_mw]" if scaled else "[curve_mw]"
        capability = if_all_known("[metered_mw]", 1, "[metered_mw]*[rated_mw]/[curve_mw]")
        at = highest if ended else self._on_line(curve, each.temperature, "[temperature_c]")
        return {
            **cells,
            "curve_mw": Formula(at),
            "rated_mw": Formula(self._on_line(curve, Fraction(RATED_AT), str(RATED_AT))),
            "required_mw": Formula(required),
            "capability_mw": capability if each.share else MISSING,
        }

    def _on_line(self, curve: Curve, celsius: Fraction, cell: str) -> str:
        """The straight line between the two points that a temperature lies between."""
        above = bisect_right(curve.points, celsius, key=lambda point: Fraction(point[0]))
        row = self._first_rows[curve] + min(above, len(curve.points) - 1) - 1
        mw, degrees = (self._curves.span(column, row, 2) for column in ("mw", "temperature_c"))
        return f"FORECAST({cell},{mw},{degrees})"


def _programme(each: Interval) -> Mapping[str, object]:
    def demand_less(column: str) -> Formula:
        cells = f"[relevant_demand_mw],[{column}]"
        return if_all_known(cells, 2, f"[relevant_demand_mw]-[{column}]")

    return {
        "relevant_demand_mw": or_missing(each.relevant_demand_mw),
        "required_mw": demand_less("credits_mw"),
        "capability_mw": demand_less("metered_mw"),
    }
