"""Single fields of NEM12's rows: numbers, dates and update times."""

import re
from datetime import datetime
from functools import lru_cache

from ncess.intake.numbers import parse_int
from ncess.intake.spelling import Unreadable
from ncess.intake.times import parse_date, parse_moment

_SPOILT_TIME = re.compile(r"[0-9].*E\+[0-9]+", re.IGNORECASE)  # with any decimal mark


def is_words(text: str) -> bool:
    """Tell whether a cell is part of a description, and not a time, whole or spoilt."""
    if text.isdigit() or update_time(text) or _SPOILT_TIME.fullmatch(text):
        return False
    return bool(re.search("[A-Za-z]{2}", text))


def whole_number(text: str) -> int:
    """Return a positive whole number, or 0 for anything else."""
    try:
        return max(0, parse_int(text))
    except Unreadable:
        return 0


@lru_cache(maxsize=4096)
def day_number(text: str) -> int:
    return parse_date(text.removesuffix(".0")).toordinal()


@lru_cache(maxsize=4096)
def day_or_zero(text: str) -> int:
    """Return the day's ordinal, or 0 if it is invalid, so that the slow parser reports it."""
    try:
        return day_number(text)
    except Unreadable:
        return 0


@lru_cache(maxsize=4096)
def update_time(text: str) -> int:
    """Return a time as yyyymmddhhmmss, or 0 if it is spoilt, as 2.02E+13 is."""
    try:
        if text.isdigit() and len(text) in (12, 14):
            datetime.fromisoformat(f"{text[:8]}T{text[8:]}")
            return int(text.ljust(14, "0"))
        return int(f"{parse_moment(text):%Y%m%d%H%M%S}")
    except ValueError:
        return 0
