"""This module parses single cells of a meter table: values, units, lengths and times of day.

A cell is text, a spreadsheet's own value (such as a number or a datetime), or None if it is blank.
The functions that parse raise `Unreadable`, with a problem and a remedy for the user. Those named
`is_...` never raise, and serve to guess what a column holds. `tidy` normalises spaces and dashes.
"""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from typing import cast

from ncess.intake.numbers import parse_number
from ncess.intake.spelling import Unreadable, quoted, tidy, value_as_text
from ncess.intake.times import parse_time
from ncess_domain.meter.grid import LENGTHS

CELSIUS = "°C"

# Examples: kWh, MW, kvarh, °C, deg F. Units that ncess can't use match too, so as to be recognised.
_UNIT = r"[km]?(?:wh?|varh?|vah?)|(?:[°º]|deg(?:rees)?)? ?(?:[cf]|celsius|fahrenheit)"
# Examples: "1.5 kWh", or a unit alone, as in "(kWh)".
_WITH_UNIT = re.compile(rf"(?P<number>.*[0-9.])? ?[(\[]?(?P<unit>{_UNIT})[)\]]?", re.IGNORECASE)
# What files write for a missing value, in lower case. The last is \N, a database dump's NULL.
_NO_VALUE = {"", "-", "--", "null", "na", "n/a", "#n/a", "nan", "none", "missing", "no data", "\\n"}
# Examples: -1,200.5 or 1e-3 kWh, or (3), which is an accountant's -3.
_NUMBER = re.compile(r"[-+(]?[.,]?[0-9][0-9., ]*(e[-+]?[0-9]+)?\)?( ?[km]?wh?)?", re.IGNORECASE)
# Examples: 30, "30 min", and ISO 8601's PT30M.
_LENGTH = re.compile(r"(?:pt)?([0-9]{1,4})(?:\.0+)? ?(?:m|mins?|minutes?)?", re.IGNORECASE)
# Some databases write a bare time of day with this dummy date, as in "30/12/1899 17:30".
_DAY_ZERO = re.compile(r"^(?:3[01]/12/1899|12/3[01]/1899|1899-12-3[01])[ T]")
_RANGE = re.compile(r" ?- ?| to ")  # separates the two times in "17:00 - 17:30"
_SECOND = timedelta(seconds=1)
_MINUTE = timedelta(minutes=1)


def stripped(cell: object) -> object:
    """Return a cell without its padding, or None if that leaves nothing.

    Only plain text is changed. A subclass of str marks a number with a decimal comma, as in "1,5",
    and is returned as it is, since stripping would lose that mark.
    """
    if type(cell) is not str:
        return cell
    return tidy(cell).strip("\x1a") or None  # \x1a ends a DOS file


def unit_in(cell: object) -> str | None:
    """Return the unit in a cell such as "kWh" or "1.5 kWh", in lower case, or None for no unit.

    Every spelling of degrees Celsius gives `CELSIUS`.
    """
    if not isinstance(cell, str):
        return None
    match = _WITH_UNIT.fullmatch(tidy(cell))
    if not match:
        return None
    unit = match["unit"].lower()
    return CELSIUS if unit.endswith(("c", "celsius")) else unit


def plain_value(cell: object, unit: str | None) -> str:
    """Return a cell's number as plain decimal text, or "" if the cell means no value.

    `unit` is the column's unit. A number may be followed by that unit, but by no other.
    """
    if cell is None:
        return ""
    if isinstance(cell, str):
        text = tidy(cell)
        if text.lower() in _NO_VALUE:
            return ""
        match = _WITH_UNIT.fullmatch(text)
        if match and match["number"]:
            if unit_in(text) != unit:
                raise Unreadable(f"{quoted(text)} isn't in {unit}.", "Use one unit in a column.")
            # Drop the unit but keep the cell's type: a subclass of str tells `parse_number` that
            # the text has a decimal comma, as in "1,5".
            cell = type(cell)(match["number"])
    return f"{parse_number(cell):f}"


def are_plain_numbers(cells: Sequence[object]) -> bool:
    """Say quickly whether all cells are text of only digits, minus signs and points.

    Most columns of values pass, and can then skip the slow `plain_value`. This checks only the
    characters, so "1.2.3" passes. A cell that ends in a dash, such as "-" for no value, fails. So
    does the subclass of str for a decimal comma, since "1.200" may then mean twelve hundred.
    """
    if set(map(type, cells)) != {str}:
        return False
    text = ",".join(cast(Sequence[str], cells)).encode() + b","
    # Once the allowed characters are deleted, only the comma that ends each cell should be left.
    other_characters = text.translate(None, b"-.0123456789")
    return other_characters == b"," * len(cells) and b"-," not in text  # "-," is a trailing dash


def is_number(cell: object) -> bool:
    """Say whether a cell looks like a number, perhaps with a unit such as kWh or MW after it."""
    if isinstance(cell, str):
        return bool(_NUMBER.fullmatch(cell))
    return isinstance(cell, int | float | Decimal)


def minutes_in(cell: object) -> int:
    """Return an interval's length in minutes, from 30, "30 min", PT30M, 0:30 or 1800."""
    # The second argument says what was expected, for the error if the cell can't be made into text.
    if match := _LENGTH.fullmatch(value_as_text(cell, "the interval's length")):
        number = int(match[1])
        # No meter has intervals of 300, 900, 1800 or 3600 minutes. But as seconds those are the
        # usual 5, 15 and 30 minutes (LENGTHS) or an hour, so they are taken to be seconds.
        is_seconds = number / 60 in (*LENGTHS, 60)
        return number // 60 if is_seconds else number
    if ":" not in value_as_text(cell):
        raise Unreadable(f"{quoted(value_as_text(cell))} isn't a length.", "Write it in minutes.")
    return parse_time(cell) // _MINUTE


def is_length(cell: object) -> bool:
    """Say whether a cell is an interval length that meters use.

    That includes 10, 20 and 60 minutes, although ncess can store only the `LENGTHS`.
    """
    try:
        return minutes_in(cell) in (*LENGTHS, 10, 20, 60)
    except Unreadable:
        return False


def times_of_day(cell: object) -> list[timedelta]:
    """Return a cell's time since midnight, or both times of a range such as 17:00 - 17:30."""
    # A spreadsheet counts time from the start of 31 December 1899, so a time of 24:00 or later
    # arrives as a datetime in 1900. For example, 24:00 is midnight on 1 January 1900.
    if isinstance(cell, datetime) and cell.year <= 1900:
        return [cell - datetime(1899, 12, 31)]
    if not isinstance(cell, str):
        return [parse_time(cell)]
    without_date = _DAY_ZERO.sub("", cell)
    return [parse_time(part) for part in _RANGE.split(without_date, maxsplit=1)]


def is_time_of_day(cell: object) -> bool:
    """Say whether a cell is a time of day, or a range of two."""
    try:
        return bool(times_of_day(cell))
    except Unreadable:
        return False


def whole_minutes(span: timedelta) -> int | None:
    """Return a span in whole minutes, or None if it is more than a second from a whole minute.

    That tolerance allows for a spreadsheet's rounding, which can turn 17:30 into 17:29:59.
    """
    # Adding a second moves the tolerance from between -1 and +1 seconds to between 0 and 2.
    minutes, rest = divmod(span + _SECOND, _MINUTE)
    return minutes if rest <= 2 * _SECOND else None
