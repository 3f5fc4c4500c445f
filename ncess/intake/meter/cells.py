"""What single cells of a table of readings say: values, units, lengths and times of day."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from typing import cast

from ncess.intake.numbers import parse_number
from ncess.intake.spelling import Unreadable, quoted, tidy, written
from ncess.intake.times import parse_time
from ncess_domain.meter.grid import LENGTHS

CELSIUS = "°C"

_UNIT = r"[km]?(?:wh?|varh?|vah?)|(?:[°º]|deg(?:rees)?)? ?(?:[cf]|celsius|fahrenheit)"
_WITH_UNIT = re.compile(rf"(?P<number>.*[0-9.])? ?[(\[]?(?P<unit>{_UNIT})[)\]]?", re.IGNORECASE)
_NO_VALUE = {"", "-", "--", "null", "na", "n/a", "#n/a", "nan", "none", "missing", "no data", "\\n"}
_NUMBER = re.compile(r"[-+(]?[.,]?[0-9][0-9., ]*(e[-+]?[0-9]+)?\)?( ?[km]?wh?)?", re.IGNORECASE)
_LENGTH = re.compile(r"(?:pt)?([0-9]{1,4})(?:\.0+)? ?(?:m|mins?|minutes?)?", re.IGNORECASE)
_DAY_ZERO = re.compile(r"^(?:3[01]/12/1899|12/3[01]/1899|1899-12-3[01])[ T]")  # a database's time
_RANGE = re.compile(r" ?- ?| to ")
_SECOND, _MINUTE = timedelta(seconds=1), timedelta(minutes=1)


def stripped(cell: object) -> object:
    """Return a cell without its padding, or None if that leaves nothing."""
    return (tidy(cell).strip("\x1a") or None) if type(cell) is str else cell


def unit_in(cell: object) -> str | None:
    """Return the unit that a cell is, or has after its number."""
    match = isinstance(cell, str) and _WITH_UNIT.fullmatch(tidy(cell))
    if not match:
        return None
    unit = match["unit"].lower()
    return CELSIUS if unit.endswith(("c", "celsius")) else unit


def plain_value(cell: object, unit: str | None) -> str:
    """Return a value as digits and a point, or "" for none. A unit after it must be this one."""
    if isinstance(cell, str):
        if (text := tidy(cell)).lower() in _NO_VALUE:
            return ""
        if (match := _WITH_UNIT.fullmatch(text)) and match["number"]:
            if unit_in(text) != unit:
                raise Unreadable(f"{quoted(text)} isn't in {unit}.", "Use one unit in a column.")
            cell = type(cell)(match["number"])
    return "" if cell is None else f"{parse_number(cell):f}"


def are_plain_numbers(cells: Sequence[object]) -> bool:
    """Tell at once whether cells have only digits, signs and points, as most columns of values do.

    A lone dash is no number, and a subclass of str may mean something else by its point.
    """
    if set(map(type, cells)) != {str}:
        return False
    text = ",".join(cast(Sequence[str], cells)).encode() + b","
    return text.translate(None, b"-.0123456789") == b"," * len(cells) and b"-," not in text


def is_number(cell: object) -> bool:
    """Tell whether a cell is a number, with or without a unit after it."""
    if isinstance(cell, str):
        return bool(_NUMBER.fullmatch(cell))
    return isinstance(cell, int | float | Decimal)


def minutes_in(cell: object) -> int:
    """Read an interval's length: 30, 30 min, PT30M, 0:30, or 1800 for its seconds."""
    if match := _LENGTH.fullmatch(written(cell, "the interval's length")):
        number = int(match[1])
        return number // 60 if number / 60 in (*LENGTHS, 60) else number
    if ":" not in written(cell):
        raise Unreadable(f"{quoted(written(cell))} isn't a length.", "Write it in minutes.")
    return parse_time(cell) // _MINUTE


def is_length(cell: object) -> bool:
    try:
        return minutes_in(cell) in (*LENGTHS, 10, 20, 60)
    except Unreadable:
        return False


def times_of_day(cell: object) -> list[timedelta]:
    """Read one time since midnight, or two for a range such as 17:00 - 17:30."""
    if isinstance(cell, datetime) and cell.year <= 1900:  # how a spreadsheet holds 24:00
        return [cell - datetime(1899, 12, 31)]
    cell = _DAY_ZERO.sub("", cell) if isinstance(cell, str) else cell
    parts: Sequence[object] = _RANGE.split(cell, 1) if isinstance(cell, str) else [cell]
    return [parse_time(part) for part in parts]


def is_time_of_day(cell: object) -> bool:
    try:
        return bool(times_of_day(cell))
    except Unreadable:
        return False


def whole_minutes(span: timedelta) -> int | None:
    """Return the span in minutes, if it is within a second of a whole number of them."""
    minutes, rest = divmod(span + _SECOND, _MINUTE)
    return minutes if rest <= 2 * _SECOND else None
