"""Parses single fields of the rows of NEM12, the market operator's CSV format for meter data.

The NEM12 reader calls it for every row, so dates and times are cached. A row's *update time* says
when its values were last changed, as yyyymmddhhmmss. A spreadsheet often *spoils* that by rounding
it to 2.02E+13.
"""

import re
from datetime import datetime
from functools import lru_cache

from ncess.intake.numbers import parse_int
from ncess.intake.spelling import Unreadable
from ncess.intake.times import parse_date, parse_moment

_SPOILT_TIME = re.compile(r"[0-9].*E\+[0-9]+", re.IGNORECASE)  # 2.02E+13, or 2,02E+13


def is_description(text: str) -> bool:
    """Say whether a cell holds words, rather than an update time (even a spoilt one).

    A row's free-text description comes just before its update time. If the description has commas,
    it spills into further cells, which the reader must skip. Two adjacent letters count as a word.
    """
    if text.isdigit() or update_time(text) or _SPOILT_TIME.fullmatch(text):
        return False
    return bool(re.search("[A-Za-z]{2}", text))


def whole_number(text: str) -> int:
    """Return the positive whole number in a field, or 0 if it holds anything else."""
    try:
        return max(0, parse_int(text))
    except Unreadable:
        return 0


@lru_cache(maxsize=4096)
def day_number(text: str) -> int:
    """Return a date such as 20251201 as a count of days (its ordinal), or raise `Unreadable`.

    A spreadsheet may have added ".0" to the date.
    """
    return parse_date(text.removesuffix(".0")).toordinal()


@lru_cache(maxsize=4096)
def day_or_zero(text: str) -> int:
    """Return a date's ordinal, or 0 if it is invalid.

    The reader's fast path uses this. It hands a row that gives 0 to the slower, row-by-row parser,
    which reports the error.
    """
    try:
        return day_number(text)
    except Unreadable:
        return 0


@lru_cache(maxsize=4096)
def update_time(text: str) -> int:
    """Return an update time as the number yyyymmddhhmmss, or 0 if it is spoilt or invalid."""
    try:
        if text.isdigit() and len(text) in (12, 14):  # without seconds, or with them
            datetime.fromisoformat(f"{text[:8]}T{text[8:]}")  # raises if there is no such time
            return int(text.ljust(14, "0"))  # missing seconds become 00
        # Otherwise it may have been reformatted, as in 2025-12-01 08:30.
        return int(f"{parse_moment(text):%Y%m%d%H%M%S}")
    except ValueError:  # which includes Unreadable
        return 0
