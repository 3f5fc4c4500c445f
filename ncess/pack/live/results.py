"""Works the live sheets' formulas out as a spreadsheet would, so that a preview can show them.

A stored result is the formula's own, in floating point. It is never copied from ncess's figure,
or the `check` columns would say ok whatever the formulas did.
"""

import math
import operator
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from statistics import fmean, linear_regression
from typing import Any, cast

from xlsxwriter.utility import xl_cell_to_rowcol

from ncess.pack.live.grid import Grid
from ncess.pack.live.parser import CellRange, Expression, InThisRow, Operation, parse
from ncess.render.xlsx_writer import Formula
from ncess_domain.calendar import DAY, start_of
from ncess_domain.exact import rounded

_DAY_ZERO = datetime(1899, 12, 30)


class Results:
    def __init__(self, grids: Iterable[Grid]) -> None:
        self._grids = {grid.name: grid for grid in grids}
        self._parse = cache(parse)
        self._cell, self._range = cache(self._work_cell), cache(self._read_range)
        self._index = cache(self._index_range)

    def rows(self, grid: Grid) -> list[list[object]]:
        """A grid's rows, with each formula spelt as a spreadsheet needs, and given its result."""
        return [
            [
                Formula(grid.spelt(value.text, row), value.style, self._cell(grid.name, place, row))
                if isinstance(value, Formula)
                else value
                for place, value in enumerate(cells)
            ]
            for row, cells in enumerate(grid.rows, 2)
        ]

    def worked(self, value: object) -> object:
        """A value for another sheet, with its result if it is a formula."""
        if isinstance(value, Formula):
            return value._replace(result=self._value(self._parse(value.text), "", 0))
        return value

    def _work_cell(self, sheet: str, place: int, row: int) -> Any:
        match value := self._grids[sheet].rows[row - 2][place]:
            case Formula():
                try:
                    return self._value(self._parse(value.text), sheet, row)
                except ZeroDivisionError:
                    return "#DIV/0!"
                except TypeError:  # arithmetic on text
                    return "#VALUE!"
            case date():
                return _serial(value)
            case Decimal() | int() if not isinstance(value, bool):
                return float(value)
        return value

    def _read_range(self, cells: CellRange) -> list[Any]:
        place = xl_cell_to_rowcol(f"{cells.letter}1")[1]
        rows = range(cells.first, (cells.last or cells.first) + 1)
        return [self._cell(cells.sheet, place, row) for row in rows]

    def _index_range(self, cells: CellRange) -> Mapping[object, list[int]]:
        positions = defaultdict(list)
        for position, value in enumerate(self._range(cells)):
            positions[value].append(position)
        return positions

    def _value(self, expression: Expression, sheet: str, row: int) -> Any:
        match expression:
            case CellRange():
                return self._range(expression) if expression.last else self._range(expression)[0]
            case InThisRow(first, last):
                place = self._grids[sheet].columns.index
                if last is None:
                    return self._cell(sheet, place(first), row)
                return [self._cell(sheet, n, row) for n in range(place(first), place(last) + 1)]
            case Operation("IF", (test, then, otherwise)):
                return self._value(then if self._value(test, sheet, row) else otherwise, sheet, row)
            case Operation("SUMIFS", arguments):
                return self._sum_where(arguments, sheet, row)
            case Operation(name, arguments):
                return _FUNCTIONS[name](*(self._value(each, sheet, row) for each in arguments))
        return expression

    def _sum_where(self, arguments: Sequence[Expression], sheet: str, row: int) -> float:
        """The first test picks rows by an index, so that a sum for each day isn't quadratic."""
        amounts, *rest = (self._value(each, sheet, row) for each in arguments)
        tests = [_criterion(each) for each in rest[1::2]]
        index, (compare, wanted) = self._index(cast(CellRange, arguments[1])), tests[0]
        keys = [wanted] if compare is operator.eq else [k for k in index if compare(k, wanted)]
        positions = [position for key in keys for position in index.get(key, ())]
        for column, (compare, wanted) in zip(rest[2::2], tests[1:], strict=True):
            positions = [each for each in positions if compare(column[each], wanted)]
        return math.fsum(_numbers([amounts[each] for each in positions]))


def _serial(moment: date) -> float:
    return (start_of(moment) - _DAY_ZERO) / DAY


def _criterion(given: object) -> tuple[Callable[..., Any], object]:
    if isinstance(given, str) and given[:2] in (">=", "<="):
        return _FUNCTIONS[given[:2]], float(given[2:])
    return operator.eq, given


def _spread(*arguments: Any) -> list[Any]:
    return [each for given in arguments for each in (given if type(given) is list else [given])]


def _numbers(*arguments: Any) -> list[float]:
    """Text and blanks in a range are passed over."""
    return [each for each in _spread(*arguments) if type(each) is float]


def _arithmetic(operation: Callable[[float, float], float]) -> Callable[[Any, Any], float]:
    """Python would join two texts, or repeat one."""
    return lambda one, other: operation(one + 0.0, other + 0.0)


def _round(number: float, places: float) -> float:
    return float(rounded(Decimal(repr(number + 0.0)), int(places)))


def _forecast(x: float, ys: list[float], xs: list[float]) -> float:
    slope, intercept = linear_regression(xs, ys)
    return slope * x + intercept


_FUNCTIONS: Mapping[str, Callable[..., Any]] = {
    "+": _arithmetic(operator.add),
    "-": _arithmetic(operator.sub),
    "*": _arithmetic(operator.mul),
    "/": _arithmetic(operator.truediv),
    "&": lambda one, other: f"{one}{other}",
    "=": operator.eq,
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
    "ABS": abs,
    "AND": lambda *tests: all(tests),
    "AVERAGE": lambda *cells: fmean(_numbers(*cells)),
    "COUNT": lambda *cells: float(len(_numbers(*cells))),
    "COUNTA": lambda *cells: float(sum(each is not None for each in _spread(*cells))),
    "COUNTIF": lambda cells, wanted: float(cells.count(wanted)),
    "DATE": lambda *parts: _serial(date(*map(int, parts))),
    "FORECAST": _forecast,
    "MAX": lambda *cells: max(_numbers(*cells)),
    "MIN": lambda *cells: min(_numbers(*cells)),
    "ROUND": _round,
    "SQRT": math.sqrt,
    "SUM": lambda *cells: math.fsum(_numbers(*cells)),
    "SUMXMY2": lambda xs, ys: math.fsum((x - y) ** 2 for x, y in zip(xs, ys, strict=True)),
}
