"""This module takes one opened table of meter data through its stages. `files` calls it.

The stages are: resolve (complete the *layout*, which says what each column holds), read the rows by
that layout, check them, and add them to the import's `IncomingReadings`. A *question* is a fault
that asks the user for a flag, where the layout can't be told from the file. An *end value* is the
power in MW at the end of an interval, which is kept apart from energy. A column's *role* is "value"
for energy, "end-value" or "temperature", and `context.role` says whether the user is importing
energy or temperatures. A `Refusal` is an exception that lists faults for the user. A Registered
Facility is one that is registered in the electricity market, and only its contract uses end values.
"""

from typing import NamedTuple

from ncess.intake.meter.adding_up import RepeatedReadings
from ncess.intake.meter.checks import check
from ncess.intake.meter.context import ImportContext
from ncess.intake.meter.incoming import IncomingReadings
from ncess.intake.meter.layout import Layout, Role
from ncess.intake.meter.layout_records import LayoutRecord, record_layout
from ncess.intake.meter.notes import TooManyFaults
from ncess.intake.meter.read import TableReadings, read
from ncess.intake.meter.resolve import resolve
from ncess.intake.meter.table import MeterTable
from ncess.intake.meter.temperatures import add_temperatures, read_temperatures
from ncess.intake.meter.whole_days import add_readings
from ncess_domain.faults import Fault, Refusal

ONLY_REGISTERED = "End-of-interval values count only under a Registered Facility's contract."
IMPORT_ENERGY = "Check the contract, or import a file of energy, such as injection_kwh."


class _Part(NamedTuple):
    """A part is a table's energy, end values or temperatures, and the place that they go to."""

    readings: TableReadings
    destination: IncomingReadings


def import_table(
    table: MeterTable, flags: Layout, context: ImportContext, incoming: IncomingReadings
) -> LayoutRecord:
    """Add a table's readings to `incoming`, and return a record of how the table was read.

    `flags` is as much of the layout as the user gave. Reading goes on in spite of questions, so
    that a single Refusal can list both the questions and the faults in the rows.
    """
    # The table may come back reshaped, with a row for each reading instead of for each day.
    layout, table, questions = resolve(table, flags, context, incoming)
    parts: list[_Part] = []
    row_faults: list[Fault] = []
    try:
        if len(table.lines):  # it has some rows
            parts = _read_parts(table, layout, context, incoming)
        row_faults = [fault for part in parts for fault in check(part.readings)]
        # Skip adding if the checks found a fault, as adding would report it again less clearly. For
        # example, the checks recognise an hour that daylight saving repeats, while adding would say
        # only that an interval has two different values.
        if not row_faults:
            for part in parts:
                _add_part(part, context)
    except TooManyFaults:  # a Refusal that stops the whole import at once
        raise
    except Refusal as refusal:
        # If there are questions, the layout has guesses in it, and a wrong guess may have caused
        # these faults. So they are dropped. The exception is several rows for one interval, where
        # the user must also say whether the rows add up. One such fault is enough to ask that.
        if not questions:
            row_faults += refusal.faults
        elif isinstance(refusal, RepeatedReadings):
            row_faults.append(refusal.faults[0])
    if questions or row_faults:
        distinct_faults = dict.fromkeys([*questions, *row_faults])
        raise Refusal(*distinct_faults)
    # A time written with a zone was converted to one market's local time. Note that, because the
    # readings would differ for a market in another zone.
    incoming.zoned |= any(part.readings.is_zoned for part in parts)
    return record_layout(table, layout, [part.readings for part in parts], incoming)


def _add_part(part: _Part, context: ImportContext) -> None:
    """Add checked readings to the import."""
    if context.role == "temperature":
        add_temperatures(part.readings, context, part.destination)
    else:
        add_readings(part.readings, part.destination)


def _read_parts(
    table: MeterTable, layout: Layout, context: ImportContext, incoming: IncomingReadings
) -> list[_Part]:
    """Read the table's temperatures, or else its energy and any end values that are wanted."""
    if context.role == "temperature":
        temperatures = read_temperatures(table, layout, context, incoming)
        return [_Part(temperatures, incoming)] if temperatures else []
    destinations: dict[Role, IncomingReadings] = {}
    if table.column(layout, "value"):
        destinations["value"] = incoming
    if table.column(layout, "end-value"):
        if incoming.end_values:  # None unless a contract in this import takes end values
            destinations["end-value"] = incoming.end_values
        else:
            _pass_over_end_values(table, layout, incoming)
    parts = []
    for role, destination in destinations.items():
        # `read` returns None if no row is for a point that is wanted, or if it has noted faults.
        if readings := read(table, layout, role, context, destination):
            parts.append(_Part(readings, destination))
        # `read` sets `usable` on finding readings of a kind that can be imported. A file without
        # any is refused, so copy the mark to `incoming`, in case the file has only end values.
        incoming.usable |= destination.usable
    return parts


def _pass_over_end_values(table: MeterTable, layout: Layout, incoming: IncomingReadings) -> None:
    """Warn that the contract has no use for end values, or refuse if the table has nothing else."""
    if not table.column(layout, "value"):
        problem = f"It has no column of energy. {ONLY_REGISTERED}"
        raise Refusal(Fault(problem, IMPORT_ENERGY, table.file, table.line))
    for column, rule in table.having(layout, "end-value"):  # `rule` is the layout's entry for it
        # The built-in layout for the market operator's own files marks this column as optional.
        # Those files always have the column, so a warning would only be noise.
        if not rule.optional:
            warning = f"The column {column.name} isn't read. {ONLY_REGISTERED}"
            incoming.notes.warn(warning, table.file, table.line)
