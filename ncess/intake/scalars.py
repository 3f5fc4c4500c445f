"""One typed value from text, a spreadsheet's cell or a Python value. Each raises Unreadable."""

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
