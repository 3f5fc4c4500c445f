"""This module works out the formulas of an audit pack's workbook, as a spreadsheet would.

An XLSX file stores a result beside each formula, and a preview shows only that result. The
workbook's purpose is to check ncess's figures, so each result is the formula's own, in floating
point. Were it copied from ncess's figure, the checks would say ok whatever the formulas did. Values
are as in Excel: every number or date is a float, and a range of cells is a list.

An audit pack is a folder from which an auditor can check a contract's figures. A `Grid` is one
sheet, with named columns. A formula refers to a cell of its own row by the column's name, as in
[price], which parses as `InThisRow`. Columns are counted from 0, and rows as the sheet shows them.
"""

import math
import operator
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from statistics import fmean, linear_regression
from typing import Any, NamedTuple, cast

from xlsxwriter.utility import xl_cell_to_rowcol

from ncess.pack.live.grid import FIRST_ROW, Grid
from ncess.pack.live.parser import CellRange, Expression, InThisRow, Operation, parse
from ncess.render.xlsx_writer import Formula
from ncess_domain.calendar import DAY, start_of
from ncess_domain.exact import rounded

_DAY_ZERO = datetime(1899, 12, 30)  # a spreadsheet holds a date as the days since this one


class Evaluator:
    """An evaluator finds the results of the formulas on sheets that refer to each other."""

    def __init__(self, grids: Iterable[Grid]) -> None:
        self._grids = {grid.name: grid for grid in grids}
        # Many formulas refer to the same cells, so each of these steps remembers its answers.
        self._parse = cache(parse)
        self._cell = cache(self._evaluate_cell)
        self._range = cache(self._read_range)
        self._index = cache(self._index_range)

    def rows_with_results(self, grid: Grid) -> list[list[object]]:
        """Return a sheet's rows ready to write: each formula has cell addresses and its result."""
        rows = []
        for row, cells in enumerate(grid.rows, FIRST_ROW):
            finished = list(cells)
            for column, value in enumerate(cells):
                if isinstance(value, Formula):
                    text = grid.with_addresses(value.text, row)
                    result = self._cell(grid.name, column, row)
                    finished[column] = Formula(text, value.style, result)
            rows.append(finished)
        return rows

    def with_result(self, value: object) -> object:
        """Add the result to a formula that isn't on any grid. Return other values as they are.

        Such a formula names the sheet of every cell that it uses, so `sheet` and `row` go unused.
        """
        if isinstance(value, Formula):
            return value._replace(result=self._evaluate(self._parse(value.text), sheet="", row=0))
        return value

    def _evaluate_cell(self, sheet: str, column: int, row: int) -> Any:
        """Return one cell's value, or Excel's error text if its formula fails."""
        value = self._grids[sheet].rows[row - FIRST_ROW][column]
        match value:
            case Formula():
                try:
                    return self._evaluate(self._parse(value.text), sheet, row)
                except ZeroDivisionError:
                    return "#DIV/0!"
                except TypeError:  # arithmetic on text
                    return "#VALUE!"
            case date():
                return _days_since_day_zero(value)
            case Decimal() | int() if not isinstance(value, bool):
                return float(value)
        return value

    def _read_range(self, cells: CellRange) -> list[Any]:
        """Return the values of a range's cells, from the top down."""
        _, column = xl_cell_to_rowcol(f"{cells.letter}1")  # such as 2 for the letter C
        rows = range(cells.first, (cells.last or cells.first) + 1)
        return [self._cell(cells.sheet, column, row) for row in rows]

    def _index_range(self, cells: CellRange) -> Mapping[object, list[int]]:
        """Map each value in a range to the positions at which it occurs."""
        positions = defaultdict(list)
        for position, value in enumerate(self._range(cells)):
            positions[value].append(position)
        return positions

    def _evaluate(self, expression: Expression, sheet: str, row: int) -> Any:
        """Return the value of a parsed formula that sits in this sheet and row."""
        match expression:
            case CellRange():  # `last` is None for a single cell
                return self._range(expression) if expression.last else self._range(expression)[0]
            case InThisRow(first, last):  # one column, or a run of them such as [a]:[c]
                names = self._grids[sheet].columns
                if last is None:
                    return self._cell(sheet, names.index(first), row)
                columns = range(names.index(first), names.index(last) + 1)
                return [self._cell(sheet, column, row) for column in columns]
            case Operation("IF", (test, then, otherwise)):  # lazy, as the other branch may fail
                return self._evaluate(
                    then if self._evaluate(test, sheet, row) else otherwise, sheet, row
                )
            case Operation("SUMIFS", arguments):
                return self._sum_where(arguments, sheet, row)
            case Operation(name, arguments):
                return _FUNCTIONS[name](
                    *(self._evaluate(argument, sheet, row) for argument in arguments)
                )
        return expression  # a literal number or text

    def _sum_where(self, arguments: Sequence[Expression], sheet: str, row: int) -> float:
        """Work out SUMIFS(amounts, range, criterion, ...): sum the rows that meet all criteria."""
        amounts, *conditions = (self._evaluate(argument, sheet, row) for argument in arguments)
        ranges, criteria = conditions[0::2], conditions[1::2]
        other_ranges = ranges[1:]
        first, *other_criteria = map(_criterion, criteria)

        # A sheet may have a SUMIFS for every day. To save each from scanning all the rows, the
        # first criterion is looked up in a cached index of its range, which is `arguments[1]`.
        index = self._index(cast(CellRange, arguments[1]))
        if first.compare is operator.eq:
            matches = [first.wanted]
        else:
            matches = [value for value in index if first.compare(value, first.wanted)]
        positions = [position for value in matches for position in index.get(value, ())]
        for values, (compare, wanted) in zip(other_ranges, other_criteria, strict=True):
            positions = [position for position in positions if compare(values[position], wanted)]
        return math.fsum(_numbers([amounts[position] for position in positions]))


def _days_since_day_zero(moment: date) -> float:
    return (start_of(moment) - _DAY_ZERO) / DAY


class _Criterion(NamedTuple):
    """A cell meets this test of SUMIFS if `compare(cell, wanted)` is true."""

    compare: Callable[..., Any]
    wanted: object


def _criterion(argument: object) -> _Criterion:
    """Read a criterion of SUMIFS: a bound such as ">=46000", or else a value to equal."""
    if isinstance(argument, str) and argument.startswith((">=", "<=")):
        sign, bound = argument[:2], argument[2:]
        return _Criterion(_FUNCTIONS[sign], float(bound))
    return _Criterion(operator.eq, argument)


def _flatten(*arguments: Any) -> list[Any]:
    """Return a function's arguments as one list, with each range replaced by its cells."""
    values = []
    for argument in arguments:
        if type(argument) is list:
            values.extend(argument)
        else:
            values.append(argument)
    return values


def _numbers(*arguments: Any) -> list[float]:
    """Return the numbers among the arguments. Like Excel, pass over text and blanks."""
    return [value for value in _flatten(*arguments) if type(value) is float]


def _arithmetic(operation: Callable[[float, float], float]) -> Callable[[Any, Any], float]:
    """Wrap an operator so that text raises TypeError. Python would join or repeat the text."""
    # Adding 0.0 changes no number, but fails for a string.
    return lambda left, right: operation(left + 0.0, right + 0.0)


def _round(number: float, places: float) -> float:
    """Round as Excel does, with halves going away from zero."""
    # `repr` gives the shortest decimal, so 2.675 rounds up although its float is slightly less.
    # Adding 0.0 raises TypeError for text.
    return float(rounded(Decimal(repr(number + 0.0)), int(places)))


def _forecast(x: float, ys: list[float], xs: list[float]) -> float:
    """Return the y at `x` on the straight line that best fits the points, as FORECAST does."""
    slope, intercept = linear_regression(xs, ys)
    return slope * x + intercept


_FUNCTIONS: Mapping[str, Callable[..., Any]] = {
    "+": _arithmetic(operator.add),
    "-": _arithmetic(operator.sub),
    "*": _arithmetic(operator.mul),
    "/": _arithmetic(operator.truediv),
    "&": lambda left, right: f"{left}{right}",
    "=": operator.eq,
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
    "ABS": abs,
    "AND": lambda *tests: all(tests),
    "AVERAGE": lambda *cells: fmean(_numbers(*cells)),
    "COUNT": lambda *cells: float(len(_numbers(*cells))),
    "COUNTA": lambda *cells: float(sum(value is not None for value in _flatten(*cells))),
    "COUNTIF": lambda cells, wanted: float(cells.count(wanted)),
    "DATE": lambda *parts: _days_since_day_zero(date(*map(int, parts))),
    "FORECAST": _forecast,
    "MAX": lambda *cells: max(_numbers(*cells)),
    "MIN": lambda *cells: min(_numbers(*cells)),
    "RANK": lambda value, cells: 1.0 + sum(number > value for number in _numbers(cells)),
    "ROUND": _round,
    "SQRT": math.sqrt,
    "SUM": lambda *cells: math.fsum(_numbers(*cells)),
    # This is the sum of (x minus y) squared.
    "SUMXMY2": lambda xs, ys: math.fsum((x - y) ** 2 for x, y in zip(xs, ys, strict=True)),
}
