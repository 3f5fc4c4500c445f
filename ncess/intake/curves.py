"""Reading a facility's Temperature Dependence Curve from a CSV file or a workbook.

The curve says how many MW a generator can produce at each air temperature, since most produce less
in the heat. Its file is a table with a column of temperatures in °C and a column of output in MW.
The reader of events calls `read_curve` when an event gives its curve as the name of a file.
"""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from ncess.intake.field_readers import reader_for
from ncess.intake.numbers import parse_number
from ncess.intake.table_limits import TableAllowance
from ncess.intake.tables import Table, read_cells, read_tables
from ncess.intake.text import FilePath, file_name
from ncess_domain.events.facility import MOST_CURVE_POINTS
from ncess_domain.exact import rounded
from ncess_domain.faults import Fault, Refusal
from ncess_domain.values import Megawatts

_HEADER_WANTED = (
    "one column of temperatures in °C and one of output in MW, such as temperature and mw"
)
# These are searched for in column names, which by then are in lower case with underscores.
_CELSIUS = re.compile(r"temp|celsius|^(deg(rees)?_?|[oº])?c$")  # temp_c, deg_c, oc, ºc, c
_MEGAWATTS = re.compile(r"(^|_)(mw|megawatts?)(_|$)|mw$")  # output_mw, capacitymw
# A column such as temperature_f is in some other unit, and mustn't be taken for °C.
_OTHER_UNIT = re.compile(r"(^|_)(f|degf|fahrenheit|k|kelvin|k?wh?|mwh|gw|percent|pct)(_|$)")
_FLOAT_DRIFT = Decimal("1E-9")  # in °C: far finer than any real measurement


class _CurveColumns(NamedTuple):
    """These are the indexes of a curve's two columns."""

    temperature: int
    output: int


def read_curve(path: FilePath, warnings: list[Fault] | None = None) -> dict[Decimal, Decimal]:
    """Return the MW at each temperature in °C, coolest first, or raise a Refusal of every fault.

    Any warnings, such as of hidden rows, are added to `warnings`.
    """
    curve: dict[Decimal, Decimal] = {}
    faults: list[Fault] = []
    size_limit = TableAllowance()  # refuses a file with too many rows or cells, over all its sheets
    try:
        for table in read_tables(path, _is_header, _HEADER_WANTED):
            limited_table = table._replace(rows=size_limit.rows(table))
            _add_points(limited_table, curve, faults)
            if warnings is not None:
                warnings += table.warnings
    except Refusal as refusal:
        faults += refusal.faults
    if faults:
        raise Refusal(*faults)
    if not curve:
        raise Refusal(Fault("It holds no points.", "Check that it is complete.", file_name(path)))
    return {celsius: curve[celsius] for celsius in sorted(curve)}


def _add_points(table: Table, curve: dict[Decimal, Decimal], faults: list[Fault]) -> None:
    """Add a table's rows to the curve. A temperature may repeat only with the same MW.

    A bad row is added to `faults`, but too many points raise a Refusal at once.
    """
    columns = _find_columns(table.columns)
    assert columns is not None  # or this table's header wouldn't have been accepted
    parse_megawatts = reader_for(Megawatts)  # parses a cell, and validates it as a figure in MW
    parsers = {columns.temperature: _parse_temperature, columns.output: parse_megawatts}
    # A row that can't be parsed is added to `faults`, and skipped.
    for line, (celsius, mw) in read_cells(table, parsers, faults):
        first_mw = curve.setdefault(celsius, mw)
        if mw != first_mw:
            problem = f"{celsius} °C has {mw} MW here, and {first_mw} MW above."
            faults.append(Fault(problem, "Keep one.", table.file, line))
        if len(curve) > MOST_CURVE_POINTS:
            problem = f"It holds more than the limit of {MOST_CURVE_POINTS:,} points."
            remedy = "Give one for each tenth of a degree at most."
            raise Refusal(Fault(problem, remedy, table.file, line))


def _is_header(names: Sequence[str]) -> bool:
    return _find_columns(names) is not None


def _find_columns(names: Sequence[str]) -> _CurveColumns | None:
    """Find the columns of temperature and output. Return None unless there is just one of each."""

    def indexes_matching(pattern: re.Pattern[str]) -> set[int]:
        return {index for index, name in enumerate(names) if pattern.search(name)}

    outputs = indexes_matching(_MEGAWATTS)
    # A heading such as mw_at_temp matches both patterns, and counts as the output.
    temperatures = indexes_matching(_CELSIUS) - indexes_matching(_OTHER_UNIT) - outputs
    if len(temperatures) != 1 or len(outputs) != 1:
        return None
    return _CurveColumns(temperature=temperatures.pop(), output=outputs.pop())


def _parse_temperature(cell: object) -> Decimal:
    """Parse a temperature such as 41 or "41 °C", and undo a spreadsheet's floating-point drift.

    A column that was filled by adding 0.1 can reach 44.9999999999, and the curve would then seem
    to stop short of 45 °C. A value that is already exact is returned as written, so 41 isn't 41.0.
    """
    if isinstance(cell, str) and cell.endswith("C"):
        cell = cell.rstrip("C°º ")
    celsius = parse_number(cell)
    nearest_tenth = rounded(celsius, places=1)
    has_drifted = 0 < abs(celsius - nearest_tenth) < _FLOAT_DRIFT
    return nearest_tenth if has_drifted else celsius
