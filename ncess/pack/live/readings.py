"""The meter readings that a pack's figures use, each listed once."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime, timedelta
from fractions import Fraction

from ncess.pack.live.grid import MISSING, Grid
from ncess.reports.sheet import exact_report
from ncess.results import Report
from ncess_domain.exact import JOULES_PER_MWH
from ncess_domain.history.spans import Span, merged
from ncess_domain.meter import Meter

Points = frozenset[str]
Need = tuple[Points, datetime, datetime]

POINTS_NAMED = 3


class LiveReadings:
    """In time order for each set of points, so that any stretch of time is one range of cells."""

    def __init__(self, meter: Meter, needs: Iterable[Need], minutes: int, sign: int) -> None:
        positive = "injection" if sign > 0 else "withdrawal"
        self._column, self._minutes = f"{positive}_mwh", minutes
        self.grid = Grid(
            "Readings",
            f"start {self._column} estimated points",
            f"Each {minutes}-minute reading that is used, summed over the points then designated, "
            f"with {positive.capitalize()} positive. Change one, and the formulas follow.",
        )
        self._rows: dict[tuple[Points, datetime], int] = {}
        self._meter, self._sign = meter, sign
        self._listed: list[tuple[object, ...]] = []
        spans: dict[Points, set[Span]] = defaultdict(set)
        for points, start, end in needs:
            spans[points].add(Span(start, end, ()))
        for points in spans:
            for start, end, _ in merged(spans[points]):
                rows = self._add(meter, points, start, end, _named(points))
                self._rows |= {(points, at): row for at, row in rows.items()}

    def end_value(self, points: Points, start: datetime) -> str:
        """List the SCADA value at the end of one interval, and return its cell."""
        end = start + timedelta(minutes=self._minutes)
        named = f"{_named(points)} (MW at the interval's end, as MWh)"
        rows = self._add(self._meter.end_values, points, start, end, named)
        return self.grid.cell(self._column, rows[start])

    def cell(self, points: Points, start: datetime) -> str:
        return self.grid.cell(self._column, self._rows[points, start])

    def span(self, points: Points, start: datetime, count: int) -> str:
        return self.grid.span(self._column, self._rows[points, start], count)

    def report(self) -> Report:
        columns = ("start", "minutes", self._column, "injection_joules", "estimated", "points")
        return exact_report({}, (*columns, "events"), self._listed)

    def _add(
        self, meter: Meter, points: Points, start: datetime, end: datetime, named: str
    ) -> dict[datetime, int]:
        step, sign, rows = timedelta(minutes=self._minutes), self._sign, {}
        sources = meter.sources(points, start, end)
        for number, reading in enumerate(meter.readings(points, start, end, self._minutes)):
            at = start + number * step
            joules, estimated = (reading.joules, reading.estimated) if reading else (None, None)
            mwh = None if joules is None else Fraction(sign * joules, JOULES_PER_MWH)
            cells = {self._column: MISSING if mwh is None else mwh, "estimated": estimated or None}
            rows[at] = self.grid.add(start=at, points=named, **cells)
            events = meter.sources(points, at, at + step) if sources[1:] else sources
            self._listed.append(
                (at, self._minutes, mwh, joules, estimated, named, events if reading else ())
            )
        return rows


def _named(points: Points) -> str:
    """The terms and the events list them all."""
    more = f" and {len(points) - POINTS_NAMED} more" if len(points) > POINTS_NAMED else ""
    return "; ".join(sorted(points)[:POINTS_NAMED]) + more
