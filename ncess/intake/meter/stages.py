"""Taking one opened table through its stages: resolve, read, check, and hand over."""

from ncess.intake.meter.checks import check
from ncess.intake.meter.context import ImportContext
from ncess.intake.meter.handover import hand_over
from ncess.intake.meter.incoming import IncomingReadings
from ncess.intake.meter.layout import Layout, Role
from ncess.intake.meter.notes import TooManyFaults
from ncess.intake.meter.read import TableReadings, read
from ncess.intake.meter.records import LayoutRecord, record_of
from ncess.intake.meter.resolve import resolve
from ncess.intake.meter.sums import Repeated
from ncess.intake.meter.table import MeterTable
from ncess.intake.meter.temperatures import hand_over_temperatures, read_temperatures
from ncess_domain.faults import Fault, Refusal

ONLY_REGISTERED = "End-of-interval values count only under a Registered Facility's contract."
IMPORT_ENERGY = "Check the contract, or import a file of energy, such as injection_kwh."


def import_table(
    table: MeterTable, flags: Layout, setting: ImportContext, arrivals: IncomingReadings
) -> LayoutRecord:
    """Give the arrivals a table's readings, or refuse with all of its questions together."""
    layout, table, questions = resolve(table, flags, setting, arrivals)
    parts: list[tuple[TableReadings, IncomingReadings]] = []
    faults = list(questions)
    try:
        parts = _read_all(table, layout, setting, arrivals) if len(table.lines) else []
        faults += [fault for readings, _ in parts for fault in check(readings)]
        # A repeated hour is also a clash, so the checks speak first.
        if len(faults) == len(questions):
            for readings, taker in parts:
                if setting.role == "temperature":
                    hand_over_temperatures(readings, setting, taker)
                else:
                    hand_over(readings, taker)
    except TooManyFaults:
        raise
    except Refusal as refusal:
        # While there are questions, a fault in a row may only come from a wrong guess at them.
        if not questions:
            faults += refusal.faults
        elif isinstance(refusal, Repeated):
            faults.append(refusal.faults[0])
    if faults:
        raise Refusal(*dict.fromkeys(faults))
    arrivals.zoned |= any(readings.is_zoned for readings, _ in parts)
    return record_of(table, layout, [readings for readings, _ in parts], arrivals)


def _read_all(
    table: MeterTable, layout: Layout, setting: ImportContext, arrivals: IncomingReadings
) -> list[tuple[TableReadings, IncomingReadings]]:
    """Read each kind of value that the import takes, and pair it with the arrivals that take it."""
    if setting.role == "temperature":
        temperatures = read_temperatures(table, layout, setting, arrivals)
        return [(temperatures, arrivals)] if temperatures else []
    takers: dict[Role, IncomingReadings] = {}
    if table.column(layout, "value"):
        takers["value"] = arrivals
    if table.column(layout, "end-value"):
        if arrivals.end_values:
            takers["end-value"] = arrivals.end_values
        else:
            _pass_over_end_values(table, layout, arrivals)
    parts = []
    for role, taker in takers.items():
        if readings := read(table, layout, role, setting, taker):
            parts.append((readings, taker))
        arrivals.usable |= taker.usable
    return parts


def _pass_over_end_values(table: MeterTable, layout: Layout, arrivals: IncomingReadings) -> None:
    """Refuse a table that has nothing else, and otherwise say which columns aren't read."""
    if not table.column(layout, "value"):
        problem = f"It has no column of energy. {ONLY_REGISTERED}"
        raise Refusal(Fault(problem, IMPORT_ENERGY, table.file, table.line))
    for column, rule in table.having(layout, "end-value"):
        # AEMO's own file always has its column, so there a warning would only be noise.
        if not rule.optional:
            text = f"The column {column.name} isn't read. {ONLY_REGISTERED}"
            arrivals.notes.warn(text, table.file, table.line)
