"""This package checks the readings of a table for signs that the table has been misread.

`table_import` calls `check` before anything is stored. A check looks at every row, and yields a
*suspicion* for any pattern that suggests a mistake, such as values that only ever rise and so look
like a running total. Each suspicion becomes a `Fault`, an error that refuses the import. Its remedy
names the command-line flag with which the user can correct or confirm how the table is read.
`values` has the checks on the numbers, and `intervals` those on the times.
"""

from collections.abc import Callable, Iterator
from itertools import islice

from ncess.intake.meter.checks import intervals, values
from ncess.intake.meter.checks.suspicion import Suspicion
from ncess.intake.meter.read import TableReadings
from ncess_domain.faults import Fault

_MOST_FAULTS = 5  # the most to report from one check, since a single flag fixes all of them

# The checks depend on what was read: energy ("value"), MW at each interval's end, or temperature.
_CHECKS_BY_ROLE: dict[str, tuple[Callable[[TableReadings], Iterator[Suspicion]], ...]] = {
    "value": (
        values.find_missing_value_codes,
        values.find_reversed_signs,
        values.find_running_totals,
        values.find_totals_beside_parts,
        intervals.find_longer_rows,
        intervals.find_half_hours_among_blanks,
        intervals.find_short_days,
        intervals.find_clock_changes,
        values.find_merged_values,
    ),
    # MW at an instant may well rise for hours, so it is never taken for a running total.
    "end-value": (
        values.find_missing_value_codes,
        values.find_reversed_signs,
        intervals.find_longer_rows,
        intervals.find_clock_changes,
        values.find_merged_values,
    ),
    "temperature": (intervals.find_clock_changes,),
}


def check(readings: TableReadings) -> list[Fault]:
    """Return the first few faults that each check finds. An empty list lets the import go on."""
    faults = []
    for find_suspicions in _CHECKS_BY_ROLE[readings.role]:
        for problem, remedy, line, question in islice(find_suspicions(readings), _MOST_FAULTS):
            faults.append(Fault(problem, remedy, readings.table.file, int(line), question=question))
    return faults
