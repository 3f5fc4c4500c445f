"""A table of the readings that differ between two records, or before and after a revision."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from ncess.reports.sheet import ExactRows
from ncess_domain.meter.series import END_VALUES, METER_DATA, TEMPERATURES
from projections.reconciliation.readings import ComparedSeries, differing_intervals

READINGS_LISTED = 200


class SeriesWords(NamedTuple):
    """What one series is called, and the heading under which a table imports it."""

    title: str
    column: str


SERIES = {
    METER_DATA: SeriesWords("Readings", "injection_kwh"),
    END_VALUES: SeriesWords("End-of-interval values", "injection_eoi_mw"),
    TEMPERATURES: SeriesWords("Temperatures", "temperature_c"),
}


def differing_readings(
    series: ComparedSeries, one: str, other: str
) -> Iterator[tuple[str, ExactRows]]:
    """The table with its title, if any reading differs. `one` and `other` name the sides."""
    # Those that both sides have come first, lest days that one lacks crowd them out.
    series = series._replace(mismatches=sorted(series.mismatches, key=lambda m: not m.unequal))
    rows = [
        (point, start, *map(series.in_table_units, joules))
        for point, start, *joules in islice(differing_intervals(series), READINGS_LISTED + 1)
    ]
    what, column = SERIES[series.kinds]
    unit = column.removeprefix("temperature_")
    cut = f" (the first {READINGS_LISTED})" * (len(rows) > READINGS_LISTED)
    if rows:
        columns = ("point", "start", f"{one}_{unit}", f"{other}_{unit}")
        yield f"{what} that differ{cut}", ExactRows(columns, rows[:READINGS_LISTED])
