"""A sheet of inputs and formulas, whose cells are addressed by the names of their columns."""

import re
from collections.abc import Iterable
from fractions import Fraction
from functools import cache

from xlsxwriter.utility import xl_col_to_name

from ncess.render.xlsx_writer import ROWS_IN_A_SHEET, Formula
from ncess_domain.faults import Fault, Refusal

MISSING = "missing"
DIFFERS = "DIFFERS"
TOLERANCE = "0.000001"  # reports are right to six places; money must match to the cent

_IN_THIS_ROW = re.compile(r"\[(\w+)\]")


class Grid:
    """In a formula, `[name]` is that column in the same row. A column `ncess_name` holds our own
    figure for it, and `check` compares each such pair."""

    def __init__(self, name: str, columns: str, about: str) -> None:
        self.name, self.about = name, about
        self.columns = columns.split()
        self.rows: list[list[object]] = []
        self._letters = {column: xl_col_to_name(n) for n, column in enumerate(self.columns)}
        self._prefix = f"'{name}'!" if " " in name else f"{name}!"

    @property
    def next_row(self) -> int:
        return len(self.rows) + 2  # a sheet counts from 1, and has a header

    def add(self, **cells: object) -> int:
        if len(self.rows) == ROWS_IN_A_SHEET:  # a formula can't follow it on to another sheet
            problem = f"The sheet {self.name} would have more rows than Excel's limit."
            raise Refusal(Fault(problem, "Give an earlier --as-at, or write reports one by one."))
        row = self.next_row
        if check := _check(tuple(cells)):
            cells["check"] = check
        values = map(cells.get, self.columns)
        self.rows.append([float(each) if type(each) is Fraction else each for each in values])
        return row

    def cell(self, column: str, row: int) -> str:
        return f"{self._prefix}{self._letters[column]}{row}"

    def span(self, column: str, first: int, count: int) -> str:
        return f"{self.cell(column, first)}:{self._letters[column]}{first + count - 1}"

    def whole(self, column: str) -> str:
        """Every row so far."""
        letter = self._letters[column]
        return f"{self._prefix}${letter}$2:${letter}${self.next_row - 1}"

    def spelt(self, formula: str, row: int) -> str:
        """A formula of one row, with the addresses of its columns in place of their names."""
        return _IN_THIS_ROW.sub(lambda match: f"{self._letters[match[1]]}{row}", formula)


def or_missing(value: Fraction | None) -> Fraction | str:
    return MISSING if value is None else value


def if_all_known(cells: str, count: int, then: str) -> Formula:
    return Formula(f'IF(COUNT({cells})={count},{then},"{MISSING}")')


def in_cents(amount: str) -> Formula:
    """The inner rounding takes off binary noise, which could tip an exact half cent."""
    return Formula(f"ROUND(ROUND({amount},7),2)", "money")


def tally(grids: Iterable[Grid]) -> list[tuple[str, object]]:
    """Rows checked is there so that a workbook which was never worked out can't pass for sound."""
    if not (checks := [grid.whole("check") for grid in grids if "check" in grid.columns]):
        return [("rows checked", 0), ("rows that differ", 0)]
    checked = f"COUNTA({','.join(checks)})"
    agreeing = "".join(f'-COUNTIF({cells},"ok")' for cells in checks)
    return [
        ("rows checked", Formula(checked, "plain")),
        ("rows that differ", Formula(checked + agreeing, "plain")),
    ]


@cache
def _check(given: tuple[str, ...]) -> Formula | None:
    """Compares each of these columns that holds our own figure with its formula's."""
    columns = [name.removeprefix("ncess_") for name in given if name.startswith("ncess_")]
    if not columns:
        return None
    agreements = (
        f"IF(COUNT([{c}],[ncess_{c}])=2,ABS([{c}]-[ncess_{c}])<{TOLERANCE},[{c}]=[ncess_{c}])"
        for c in columns
    )
    return Formula(f'IF(AND({",".join(agreements)}),"ok","{DIFFERS}")', "plain")
