"""This module defines `Grid`, a worksheet of an audit pack whose formulas refer to columns by name.

An audit pack lets an auditor check ncess's figures, so its workbook recalculates them with
formulas. In a formula, `[price]` means the column "price" in the same row. A column called
`ncess_price` holds the figure that ncess itself calculated, and the column `check` is given a
formula that compares each such pair. A figure that can't be known is the word "missing", and never
zero. The second argument of `Formula` names the cell's number format.
"""

import re
from collections.abc import Iterable
from fractions import Fraction
from functools import cache

from xlsxwriter.utility import xl_col_to_name

from ncess.render.xlsx_writer import ROWS_IN_A_SHEET, Formula
from ncess_domain.faults import Fault, Refusal

MISSING = "missing"
DIFFERS = "DIFFERS"
TOLERANCE = "0.000001"  # ncess reports figures to six decimal places
FIRST_ROW = 2  # a sheet counts its rows from 1, and row 1 is the header

_IN_THIS_ROW = re.compile(r"\[(\w+)\]")  # such as [price]


class Grid:
    """A grid is one worksheet of inputs and formulas, which is filled a row at a time."""

    def __init__(self, name: str, columns: str, about: str) -> None:
        """Start a sheet. `columns` is space-separated names, and `about` describes the sheet."""
        self.name, self.about = name, about
        self.columns = columns.split()
        self.rows: list[list[object]] = []
        self._letters = {column: xl_col_to_name(index) for index, column in enumerate(self.columns)}
        self._sheet_prefix = f"'{name}'!" if " " in name else f"{name}!"

    @property
    def next_row(self) -> int:
        """Return the number that a spreadsheet will show for the next row to be added."""
        return len(self.rows) + FIRST_ROW

    def add(self, **cells: object) -> int:
        """Add a row from cells named by column, and return its number. Other cells stay empty.

        If the row has any `ncess_` cell, its `check` cell is filled in too. An exact fraction is
        stored as a float, which is how a spreadsheet holds numbers.
        """
        if len(self.rows) == ROWS_IN_A_SHEET:  # spilling onto a second sheet would break formulas
            problem = f"The sheet {self.name} would have more rows than Excel's limit."
            raise Refusal(Fault(problem, "Give an earlier --as-at, or write reports one by one."))
        row = self.next_row
        if check := _check_formula(tuple(cells)):
            cells["check"] = check
        values = map(cells.get, self.columns)
        self.rows.append([float(value) if type(value) is Fraction else value for value in values])
        return row

    def cell(self, column: str, row: int) -> str:
        """Return the address of one cell, such as Prices!F2."""
        return f"{self._sheet_prefix}{self._letters[column]}{row}"

    def span(self, column: str, first: int, count: int) -> str:
        """Return the address of `count` cells down a column from row `first`, as Prices!F2:F9."""
        return f"{self.cell(column, first)}:{self._letters[column]}{first + count - 1}"

    def whole(self, column: str) -> str:
        """Return the address of all the rows so far in one column, such as Prices!$F$2:$F$9."""
        letter = self._letters[column]
        return f"{self._sheet_prefix}${letter}${FIRST_ROW}:${letter}${self.next_row - 1}"

    def with_addresses(self, formula: str, row: int) -> str:
        """Replace a formula's column names with addresses: in row 7, [price] may be F7."""
        return _IN_THIS_ROW.sub(lambda match: f"{self._letters[match[1]]}{row}", formula)


def or_missing(value: Fraction | None) -> Fraction | str:
    """Return the value for a cell, or the word "missing" if it is None."""
    return MISSING if value is None else value


def if_all_known(cells: str, count: int, then: str) -> Formula:
    """Return a formula that gives `then` if all `count` cells are numbers, else "missing"."""
    return Formula(f'IF(COUNT({cells})={count},{then},"{MISSING}")')


def in_cents(amount: str) -> Formula:
    """Return a formula that rounds an amount to cents.

    It first rounds to seven places, since floating-point error could make an exact half cent round
    down.
    """
    return Formula(f"ROUND(ROUND({amount},7),2)", "money")


def count_checks(grids: Iterable[Grid]) -> list[tuple[str, object]]:
    """Return labelled formulas that count the rows checked, and the rows that differ.

    Showing the rows checked guards against a viewer that doesn't calculate formulas, where "0 rows
    differ" alone would look like success.
    """
    check_columns = [grid.whole("check") for grid in grids if "check" in grid.columns]
    if not check_columns:
        return [("rows checked", 0), ("rows that differ", 0)]
    # Rows that differ = rows checked − rows that say "ok", so an error counts as a difference.
    checked = f"COUNTA({','.join(check_columns)})"
    less_agreeing = "".join(f'-COUNTIF({cells},"ok")' for cells in check_columns)
    return [
        ("rows checked", Formula(checked, "plain")),
        ("rows that differ", Formula(checked + less_agreeing, "plain")),
    ]


@cache
def _check_formula(columns: tuple[str, ...]) -> Formula | None:
    """Return the `check` formula for a row with these columns, or None if it has no ncess_ one."""
    agreements = []
    for column in columns:
        if column.startswith("ncess_"):
            from_ncess = f"[{column}]"
            from_formula = f"[{column.removeprefix('ncess_')}]"
            # Two numbers agree if they are within the tolerance. Anything else must be equal.
            both_are_numbers = f"COUNT({from_formula},{from_ncess})=2"
            are_close = f"ABS({from_formula}-{from_ncess})<{TOLERANCE}"
            agreements.append(f"IF({both_are_numbers},{are_close},{from_formula}={from_ncess})")
    if not agreements:
        return None
    return Formula(f'IF(AND({",".join(agreements)}),"ok","{DIFFERS}")', "plain")
