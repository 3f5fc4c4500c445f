"""A Temperature Dependence Curve from a table of temperatures and outputs."""

import re
from collections.abc import Sequence
from decimal import Decimal

from ncess.intake.kinds import reader_for
from ncess.intake.scalars import parse_number
from ncess.intake.table_limits import TableAllowance
from ncess.intake.tables import read_cells, read_tables
from ncess.intake.text import FilePath, file_name
from ncess_domain.events.facility import MOST_CURVE_POINTS
from ncess_domain.exact import rounded
from ncess_domain.faults import Fault, Refusal
from ncess_domain.values import Megawatts

_HEADER = "one column of temperatures in °C and one of output in MW, such as temperature and mw"
_OTHER_UNIT = re.compile(r"(^|_)(f|degf|fahrenheit|k|kelvin|k?wh?|mwh|gw|percent|pct)(_|$)")
_CELSIUS = re.compile(r"temp|celsius|^(deg(rees)?_?|[oº])?c$")
_MEGAWATTS = re.compile(r"(^|_)(mw|megawatts?)(_|$)|mw$")
_DRIFT = Decimal("1E-9")


def read_curve(path: FilePath, warnings: list[Fault] | None = None) -> dict[Decimal, Decimal]:
    """The MW at each temperature in °C, coolest first."""
    curve: dict[Decimal, Decimal] = {}
    faults: list[Fault] = []
    allowance = TableAllowance()
    try:
        for table in read_tables(path, lambda names: len(_places(names)) == 2, _HEADER):
            table = table._replace(rows=allowance.rows(table))
            parsers = (_temperature, reader_for(Megawatts))
            readers = dict(zip(_places(table.columns), parsers, strict=True))
            for line, (celsius, mw) in read_cells(table, readers, faults):
                if curve.setdefault(celsius, mw) != mw:
                    problem = f"{celsius} °C has {mw} MW here, and {curve[celsius]} MW above."
                    faults.append(Fault(problem, "Keep one.", table.file, line))
                if len(curve) > MOST_CURVE_POINTS:
                    problem = f"It holds more than the limit of {MOST_CURVE_POINTS:,} points."
                    remedy = "Give one for each tenth of a degree at most."
                    raise Refusal(Fault(problem, remedy, table.file, line))
            if warnings is not None:
                warnings += table.warnings
    except Refusal as refusal:
        faults += refusal.faults
    if not curve and not faults:
        faults.append(Fault("It holds no points.", "Check that it is complete.", file_name(path)))
    if faults:
        raise Refusal(*faults)
    return dict(sorted(curve.items()))


def _places(names: Sequence[str]) -> tuple[int, ...]:
    """The columns of temperature and of output, if there is just one of each."""

    def matching(pattern: re.Pattern[str]) -> set[int]:
        return {place for place, name in enumerate(names) if pattern.search(name)}

    outputs = matching(_MEGAWATTS)
    temperatures = matching(_CELSIUS) - matching(_OTHER_UNIT) - outputs
    return (*temperatures, *outputs) if len(temperatures) == len(outputs) == 1 else ()


def _temperature(cell: object) -> Decimal:
    """A column filled by adding 0.1 drifts, and 44.9999999999 would fall short of 45."""
    if isinstance(cell, str) and cell.endswith("C"):
        cell = cell.rstrip("C°º ")
    celsius = parse_number(cell)
    step = rounded(celsius, 1)
    return step if 0 < abs(celsius - step) < _DRIFT else celsius
