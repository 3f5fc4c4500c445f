"""One place from which to import the parsers of single values: numbers, dates, times and so on.

Each `parse_` function takes text, a spreadsheet's cell or a Python value. It returns a typed value,
or raises `Unreadable` with a problem and a remedy for the user. `written` turns a value into text.
"""

from ncess.intake.numbers import parse_bool, parse_int, parse_number
from ncess.intake.spelling import Unreadable, written
from ncess.intake.times import parse_date, parse_moment, parse_month, parse_time, parse_window

__all__ = [
    "Unreadable",
    "parse_bool",
    "parse_date",
    "parse_int",
    "parse_moment",
    "parse_month",
    "parse_number",
    "parse_time",
    "parse_window",
    "written",
]
