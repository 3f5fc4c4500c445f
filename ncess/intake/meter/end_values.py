"""End-of-interval SCADA values in a table, which are read beside its energy and kept apart.

A value is held as a five-minute reading of the Dispatch Interval that it closes: its MW times
five minutes. So the same blocks, comparisons and revisions serve it.
"""

import numpy as np

from ncess.intake.meter import known
from ncess.intake.meter.arrivals import Arrivals
from ncess.intake.meter.batches import Batch
from ncess.intake.meter.cells import unit_in
from ncess.intake.meter.columns import Columns
from ncess.intake.meter.qualities import find_qualities
from ncess.intake.meter.series import Readings
from ncess.intake.spelling import squashed
from ncess.intake.tables import Table
from ncess_domain.faults import Fault, Refusal
from ncess_domain.meter.grid import DISPATCH_MINUTES

ONLY_REGISTERED = "End-of-interval values count only under a Registered Facility's contract."
IMPORT_ENERGY = "Check the contract, or import a file of energy, such as injection_kwh."


def end_value_columns(
    table: Table, top: Batch, columns: Columns, arrivals: Arrivals
) -> Columns | None:
    """Return the table's columns with its end values as the values, or None if none are read."""
    if not columns.end_values:
        return None
    if arrivals.end_values is None:
        _pass_over(table, columns, arrivals)
        return None
    energy_places = [column.place for column in columns.values]
    end_places = [column.place for column in columns.end_values]
    for place in {*energy_places} & {*end_places}:
        arrivals.notes.warn(
            f"The column {table.columns[place]} holds end-of-interval values, but a flag has it "
            "read as energy too. Leave out the flag, unless it also gives the interval's average.",
            table.file,
            table.line,
        )
    if not energy_places and columns.unit is not None:
        _check_units(table, top, columns.unit)

    timing = columns.time, columns.date, columns.end, columns.length
    taken = *timing, columns.point, columns.channel, columns.meter, columns.unit
    named = None
    if columns.layout.quality_column:
        named = [*map(squashed, table.columns)].index(squashed(columns.layout.quality_column))
    places = sorted({*energy_places, *end_places})
    qualities = find_qualities(table, top, places, taken, named, is_by_day=False)
    if all(place in qualities.of_value for place in end_places):
        # Beside injection_eoi_mw_quality, injection_mw_quality is the energy's alone.
        of_energy = {*columns.qualities.of_value.values()}
        qualities = qualities._replace(of_row=[q for q in qualities.of_row if q not in of_energy])
    # The headers give direction and unit, so a row's channel and unit are its energy's.
    return columns._replace(values=columns.end_values, channel=None, unit=None, qualities=qualities)


def in_last_dispatch_interval(rows: Readings) -> Readings:
    """Move each row to the Dispatch Interval that ends with it, keeping the rows in order."""
    starts = rows.starts + rows.lengths - DISPATCH_MINUTES
    moved = rows._replace(starts=starts, lengths=np.full_like(starts, DISPATCH_MINUTES))
    return moved.at(np.lexsort((starts, rows.series)))


def _pass_over(table: Table, columns: Columns, arrivals: Arrivals) -> None:
    """Refuse a table that has nothing else, and otherwise say which columns aren't read."""
    if not columns.values:
        problem = f"It has no column of energy. {ONLY_REGISTERED}"
        raise Refusal(Fault(problem, IMPORT_ENERGY, table.file, table.line))
    energy_places = {column.place for column in columns.values}
    for column in columns.end_values:
        header = table.columns[column.place]
        # AEMO's own file always has its column, so there a warning would only be noise.
        if squashed(header) in known.END_VALUES and column.place not in energy_places:
            text = f"The column {header} isn't read. {ONLY_REGISTERED}"
            arrivals.notes.warn(text, table.file, table.line)


def _check_units(table: Table, top: Batch, place: int) -> None:
    if other_units := {*map(unit_in, top.columns[place])} - {None, "mw"}:
        problem = (
            f"The header says mw, but the column {table.columns[place]} says "
            f"{min(map(str, other_units))}."
        )
        raise Refusal(Fault(problem, "Mend whichever is wrong.", table.file, table.line))
