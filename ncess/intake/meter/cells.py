"""What single cells of a table of readings say: values, units, qualities and times of day."""

import re
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from ncess.intake.meter.nem12 import QUALITIES
from ncess.intake.numbers import parse_bool, parse_number
from ncess.intake.spelling import Unreadable, quoted, tidy, written
from ncess.intake.times import parse_time
from ncess_domain.meter.grid import ACTUAL, NULL, Ints

CELSIUS = "°C"
UNREADABLE = -(2**40)  # in place of a cell's number

_UNIT = r"[km]?(?:wh?|varh?|vah?)|(?:[°º]|deg(?:rees)?)? ?(?:[cf]|celsius|fahrenheit)"
_WITH_UNIT = re.compile(rf"(?P<number>.*[0-9.])? ?[(\[]?(?P<unit>{_UNIT})[)\]]?", re.IGNORECASE)
_NO_VALUE = {"", "-", "--", "null", "na", "n/a", "#n/a", "nan", "none", "missing", "no data", "\\n"}
_QUALITY = re.compile(
    r"(?:forward )?(?P<word>[aefsn](?:[0-9]{2})?|act(?:ual)?|est(?:imated?)?|null|final"
    r"|(?:final )?sub(?:st|stitut(?:ed?|ion))?)\.?(?: (?:read|reading|data|value))?",
    re.IGNORECASE,
)
_QUESTION = re.compile(r"estimate|(?:^|_)(?:est|sub)$|substitut")  # as a column's heading
_RANGE = re.compile(r" ?- ?| to ")
_SECOND, _MINUTE = timedelta(seconds=1), timedelta(minutes=1)


class Numbering(dict[Any, int]):
    """Turns columns of cells into numbers, reading each distinct cell once."""

    def __init__(self, read: Callable[[Any], int]) -> None:
        self.errors: dict[Any, Unreadable] = {}
        self._read = read

    def __missing__(self, cell: Any) -> int:
        try:
            self[cell] = self._read(cell)
        except Unreadable as error:
            self[cell], self.errors[cell] = UNREADABLE, error
        return self[cell]

    def of(self, cells: Sequence[object]) -> Ints:
        count = len(cells)
        if cells[0] == cells[-1] == cells[count // 2] and cells.count(cells[0]) == count:
            return np.full(count, self[cells[0]])
        return np.fromiter(map(self.__getitem__, cells), np.int64, count)


def stripped(cell: object) -> object:
    """Without padding, and None if that leaves nothing."""
    return (tidy(cell).strip("\x1a") or None) if type(cell) is str else cell


def unit_in(cell: object) -> str | None:
    """The unit that a cell is, or has after its number."""
    match = isinstance(cell, str) and _WITH_UNIT.fullmatch(tidy(cell))
    if not match:
        return None
    unit = match["unit"].lower()
    return CELSIUS if unit.endswith(("c", "celsius")) else unit


def plain_value(cell: object, unit: str | None) -> str:
    """A value as digits and a point, or "" if it has none. Any unit after it must be this one."""
    if isinstance(cell, str):
        if (text := tidy(cell)).lower() in _NO_VALUE:
            return ""
        if (match := _WITH_UNIT.fullmatch(text)) and match["number"]:
            if unit_in(text) != unit:
                raise Unreadable(f"{quoted(text)} isn't in {unit}.", "Use one unit in a column.")
            cell = type(cell)(match["number"])
    return "" if cell is None else f"{parse_number(cell):f}"


def quality_in(cell: object, header: str) -> int:
    """Under a header such as "Estimated?", the cell is a yes or a no."""
    if (cell := stripped(cell)) is None:
        return ACTUAL
    text = written(cell)
    if (question := _QUESTION.search(header)) and not re.match("(?i)[aes]|f(?!alse)", text):
        return QUALITIES["S" if "sub" in question[0] else "E"] if parse_bool(text) else ACTUAL
    if match := _QUALITY.fullmatch(text):
        return QUALITIES[match["word"][0].upper()]
    if text.lower() in ("missing", "no data"):
        return NULL
    raise Unreadable("The quality isn't A, E, F, S or N.")


def is_quality(cell: object) -> bool:
    return isinstance(cell, str) and bool(_QUALITY.fullmatch(cell))


def times_of_day(cell: object) -> list[timedelta]:
    """One time since midnight, or two for a range such as 17:00 - 17:30."""
    cell = stripped(cell)
    if isinstance(cell, datetime) and cell.year <= 1900:  # how a spreadsheet holds 24:00
        return [cell - datetime(1899, 12, 31)]
    parts: Sequence[object] = _RANGE.split(cell, 1) if isinstance(cell, str) else [cell]
    return [parse_time(part) for part in parts]


def is_time_of_day(cell: object) -> bool:
    try:
        return bool(times_of_day(cell))
    except Unreadable:
        return False


def whole_minutes(span: timedelta) -> int | None:
    """The span in minutes, if it is within a second of a whole number of them."""
    minutes, rest = divmod(span + _SECOND, _MINUTE)
    return minutes if rest <= 2 * _SECOND else None
