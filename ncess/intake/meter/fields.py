"""Single fields of NEM12's rows: numbers, dates and update times."""

import re
from datetime import datetime
from functools import lru_cache

from ncess.intake.numbers import parse_int
from ncess.intake.spelling import Unreadable
from ncess.intake.times import parse_date, parse_moment


def is_words(text: str) -> bool:
    return not (text.isdigit() or update_time(text)) and bool(re.search("[A-Za-z]{2}", text))


def whole_number(text: str) -> int:
    """A positive whole number, or 0 for anything else."""
    try:
        return max(0, parse_int(text))
    except Unreadable:
        return 0


@lru_cache(maxsize=4096)
def day_number(text: str) -> int:
    return parse_date(text.removesuffix(".0")).toordinal()


@lru_cache(maxsize=4096)
def day_or_zero(text: str) -> int:
    """Or 0, for the long way to explain."""
    try:
        return day_number(text)
    except Unreadable:
        return 0


@lru_cache(maxsize=4096)
def update_time(text: str) -> int:
    """As yyyymmddhhmmss, or 0 if it is spoilt, as 2.02E+13 is."""
    try:
        if text.isdigit() and len(text) in (12, 14):
            datetime.fromisoformat(f"{text[:8]}T{text[8:]}")
            return int(text.ljust(14, "0"))
        return int(f"{parse_moment(text):%Y%m%d%H%M%S}")
    except ValueError:
        return 0
