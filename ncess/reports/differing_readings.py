"""Tabulates the readings that differ between two sides of a comparison.

The sides are two parties' records in `ncess reconcile`, or one record before and after a revised
import in `ncess explain`. A series is one sort of reading: metered energy, MW at the end of each
interval, or temperature. A `ComparedSeries` lists mismatches, each of which is some metered points
and days on which the sides differ.
"""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from ncess.reports.exact_values import ExactRows
from ncess_domain.meter.series import END_VALUES, METER_DATA, TEMPERATURES
from projections.reconciliation.readings import ComparedSeries, differing_intervals

READINGS_LISTED = 200  # enough to show the pattern; a wrong file may differ in millions of them


class SeriesWords(NamedTuple):
    """Holds what one series is called in print."""

    title: str
    column: str  # the heading of its values in a file that is to be imported


# Each key is the event types that import one series, which a `ComparedSeries` has as its `kinds`.
SERIES = {
    METER_DATA: SeriesWords("Readings", "injection_kwh"),
    END_VALUES: SeriesWords("End-of-interval values", "injection_eoi_mw"),
    TEMPERATURES: SeriesWords("Temperatures", "temperature_c"),
}


def differing_readings(
    series: ComparedSeries, one: str, other: str
) -> Iterator[tuple[str, ExactRows]]:
    """Yield a title and a table of the first readings that differ, or nothing if all agree.

    `one` and `other` name the two sides in the headings, such as "earlier" and "revised".
    """
    # `unequal` counts the intervals that both sides have, with different values. Mismatches that
    # have any come first, so that readings which one side merely lacks don't crowd them out.
    mismatches = sorted(series.mismatches, key=lambda mismatch: mismatch.unequal == 0)
    differences = differing_intervals(series._replace(mismatches=mismatches))
    # One row more than is listed shows whether the table is cut short.
    rows = [
        (point, start, series.in_table_units(ours), series.in_table_units(theirs))
        for point, start, ours, theirs in islice(differences, READINGS_LISTED + 1)
    ]
    if not rows:
        return
    words = SERIES[series.kinds]
    title = f"{words.title} that differ"
    if len(rows) > READINGS_LISTED:
        title += f" (the first {READINGS_LISTED})"
    # This gives headings such as earlier_injection_kwh, or just earlier_c for a temperature.
    quantity = words.column.removeprefix("temperature_")
    columns = ("point", "start", f"{one}_{quantity}", f"{other}_{quantity}")
    yield title, ExactRows(columns, rows[:READINGS_LISTED])
