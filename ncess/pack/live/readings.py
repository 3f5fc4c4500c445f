"""This module builds an audit pack's sheet "Readings", which the other sheets' formulas refer to.

An audit pack has a workbook whose formulas recompute a contract's figures from the meter readings.
A `Grid` is one sheet of it. A point is a metered site, and a contract is measured on the sum over a
set of points. The sheet lists only the readings that some figure uses, each once. They are in time
order for each set of points, so any stretch of time is one range of cells. Injection is energy sent
to the grid, and withdrawal is energy taken from it. The same rows also go in readings.csv, with
their sources.
"""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime, timedelta
from fractions import Fraction
from typing import NamedTuple

from ncess.pack.live.grid import Grid, or_missing
from ncess.reports.exact_values import exact_report
from ncess.results import Report
from ncess_domain.exact import JOULES_PER_MWH
from ncess_domain.history.spans import Span, merged
from ncess_domain.meter import Meter

Points = frozenset[str]

# A row names only this many of its points. There may be hundreds, and the events list them all.
POINTS_NAMED = 3


class Need(NamedTuple):
    """A need is a stretch of time for which a formula uses the readings of some points."""

    points: Points
    start: datetime
    end: datetime


class _CsvRow(NamedTuple):
    """This is one reading in readings.csv. A missing reading has None for its quantities."""

    start: datetime
    minutes: int
    mwh: Fraction | None  # with the sheet's sign
    injection_joules: int | None
    estimated: bool | None
    points: str
    events: object  # the names of the imports that supplied the reading


class LiveReadings:
    """This class lists the readings that are needed, and gives the addresses of their cells."""

    def __init__(self, meter: Meter, needs: Iterable[Need], minutes: int, sign: int) -> None:
        """List the readings that `needs` cover, each `minutes` long.

        With a `sign` of 1 the sheet shows injection as positive. With -1, withdrawal is positive.
        """
        positive = "injection" if sign > 0 else "withdrawal"
        self._column = f"{positive}_mwh"
        self._minutes = minutes
        self.grid = Grid(
            "Readings",
            f"start {self._column} estimated points",  # the column names, between spaces
            f"Each {minutes}-minute reading that is used, summed over the points then designated, "
            f"with {positive.capitalize()} positive. Change one, and the formulas follow.",
        )
        self._rows: dict[tuple[Points, datetime], int] = {}  # each reading's row on the sheet
        self._meter = meter
        self._sign = sign
        self._csv_rows: list[_CsvRow] = []
        spans: dict[Points, set[Span]] = defaultdict(set)
        for points, start, end in needs:
            spans[points].add(Span(start, end, events=()))  # only the times matter here
        for points in spans:
            for span in merged(spans[points]):  # overlapping needs share their rows
                rows = self._add_rows(meter, points, span.start, span.end, _describe_points(points))
                self._rows |= {
                    (points, interval_start): row for interval_start, row in rows.items()
                }

    def end_value(self, points: Points, start: datetime) -> str:
        """Add a row for the power measured at one interval's end, and return its address.

        Some forms of contract judge an interval on that telemetry value, and not on its energy.
        `meter.end_values` is a second meter, which gives each such value as the energy of a whole
        interval at that power.
        """
        end = start + timedelta(minutes=self._minutes)
        description = f"{_describe_points(points)} (MW at the interval's end, as MWh)"
        rows = self._add_rows(self._meter.end_values, points, start, end, description)
        return self.grid.cell(self._column, rows[start])

    def cell(self, points: Points, start: datetime) -> str:
        """Return the address of one reading, which must have been among the needs."""
        return self.grid.cell(self._column, self._rows[points, start])

    def span(self, points: Points, start: datetime, count: int) -> str:
        """Return the address of `count` consecutive readings from `start`."""
        return self.grid.span(self._column, self._rows[points, start], count)

    def report(self) -> Report:
        """Return the listed readings as a report, for readings.csv."""
        columns = ("start", "minutes", self._column, "injection_joules", "estimated", "points")
        return exact_report(summary={}, columns=(*columns, "events"), rows=self._csv_rows)

    def _add_rows(
        self, meter: Meter, points: Points, start: datetime, end: datetime, description: str
    ) -> dict[datetime, int]:
        """List the readings from `start` to `end`, and return each one's row by its start."""
        step = timedelta(minutes=self._minutes)
        imports = meter.sources(points, start, end)  # the events that loaded these readings
        rows = {}
        for number, reading in enumerate(meter.readings(points, start, end, self._minutes)):
            interval_start = start + number * step
            if reading:
                joules, estimated = reading.joules, reading.estimated
                mwh = Fraction(self._sign * joules, JOULES_PER_MWH)
                # If one import supplied the whole stretch, there is no need to ask again.
                events = (
                    meter.sources(points, interval_start, interval_start + step)
                    if len(imports) > 1
                    else imports
                )
                csv_row = _CsvRow(
                    interval_start, self._minutes, mwh, joules, estimated, description, events
                )
            else:
                csv_row = _CsvRow(
                    interval_start, self._minutes, None, None, None, description, events=()
                )
            self._csv_rows.append(csv_row)
            # A missing reading is the word "missing". "estimated" is left blank unless it is true.
            cells = {self._column: or_missing(csv_row.mwh), "estimated": csv_row.estimated or None}
            rows[interval_start] = self.grid.add(start=interval_start, points=description, **cells)
        return rows


def _describe_points(points: Points) -> str:
    """Name the first few points and count the rest, as in "A; B; C and 5 more"."""
    more = f" and {len(points) - POINTS_NAMED} more" if len(points) > POINTS_NAMED else ""
    return "; ".join(sorted(points)[:POINTS_NAMED]) + more
