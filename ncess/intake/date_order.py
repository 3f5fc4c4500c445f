"""Dates that are written with their month first: reading them when told to, and noticing them.

The date parser always reads 1/5/2026 day first, as 1 May. To read a file month first, its text is
"exchanged" before it is parsed, so that 1/5/2026 becomes 5/1/2026. If the user hasn't stated an
order, the other functions here try both orders, to see whether the file looks month first.

A value may be anything from a file. One that can't be read is returned as an `Unreadable` error,
which is raised later, when its line and field are known.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

from ncess.intake import questions
from ncess.intake.spelling import Unreadable, quoted, tidy
from ncess.intake.times import parse_moment
from ncess_domain.calendar import end_of, start_of

HOW_TO_SETTLE_DATE_ORDER = "Give --dates month-first or --dates day-first to settle it."

# This matches a date's first two numbers, if a year follows. Each alternative has four groups:
# the text before, the first number, the separator and the second number.
_NUMERIC_DATE = re.compile(
    # At the start of a value, after any apostrophe or weekday: "1/5/26", "Mon 1 5 2026".
    r"^('?(?:[A-Za-z]+\.?,? )?)(\d\d?)([-/. ])(\d\d?)\3(?=\d\d)"
    # Later in a list or mapping that is written as text: "{CP1: 1/5/26, CP2: 2.5.2026}".
    # The empty group keeps the count at four, and \7 repeats the separator. With "-" or ".", the
    # year must have four digits.
    r"|(?<![\d:/.-])()(\d\d?)(/|[-.](?=\d\d?[-.]\d{4}))(\d\d?)\7(?=\d\d)",
    re.ASCII,
)
_ISO_MOMENT = re.compile(r"\d{4}-\d\d-\d\d[T \d:+Z]*")  # "2026-01-05 17:30", which is unambiguous
# Reading in the wrong order turns days into months: 1/5 to 1/7 is 2 days month first, but 2 months
# day first. So a period is suspect if, day first, it is at least a month and 5 times as long.
_SHORTEST_MONTH = timedelta(days=28)
_SUSPICIOUS_RATIO = 5


class PeriodLengths(NamedTuple):
    """PeriodLengths says how long one period is in each order of day and month."""

    day_first: timedelta
    month_first: timedelta

    @property
    def suggests_month_first(self) -> bool:
        """Say whether the period is a month or more day first, but far shorter month first."""
        return self.day_first >= max(_SHORTEST_MONTH, _SUSPICIOUS_RATIO * self.month_first)


def exchanged(value: object) -> object:
    """Return a value with day and month exchanged in each date that is written in numbers.

    Lists and mappings are searched too. If a date's first number is over 12, an Unreadable is
    returned in place of its text. A value with no such date comes back unchanged.
    """
    if isinstance(value, Mapping):
        return {exchanged(name): exchanged(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [exchanged(item) for item in value]
    if type(value) is not str:  # str subclasses are skipped too, as they mark numbers
        return value
    # `tidy` normalises whitespace, so it is skipped for a list of several lines, which it would
    # join.
    text = value if "\n" in value else tidy(value)
    try:
        text, date_count = _NUMERIC_DATE.subn(_with_day_first, text)
    except Unreadable as error:
        return error
    return text if date_count else value


def _with_day_first(match: re.Match[str]) -> str:
    """Rewrite one month-first date. Only the four groups of one alternative have matched."""
    before, month, separator, day = (part for part in match.groups() if part is not None)
    if int(month) > 12:
        problem = f"{quoted(match.string)} can't have its month first, as --dates says it has."
        raise Unreadable(
            problem,
            "Write all the file's dates in one order.",
            question=questions.DATES._replace(
                sign=f"{quoted(match.string)} can't have its month first."
            ),
        )
    return f"{before}{day}{separator}{month}{separator}"


def could_be_exchanged(values: Iterable[object]) -> bool:
    """Say whether these dates are ambiguous: both orders are possible, and the order matters."""
    any_differs = False
    for value in values:
        if type(value) is str and _ISO_MOMENT.fullmatch(value):  # a shortcut: it can't be exchanged
            continue
        month_first = exchanged(value)
        if isinstance(month_first, Unreadable):
            return False  # such as 13/1/2026, so the file is day first
        if month_first != value:
            if _moment_or_none(month_first) and not _moment_or_none(value):
                return False  # such as 1/13/2026, so the file can only be month first
            any_differs = True
    return any_differs


def in_order_only_if_exchanged(values: Sequence[object]) -> bool:
    """Say whether these dates are sorted, oldest or newest first, only if read month first."""
    day_first = _readable_moments(values)
    if _is_oldest_first(day_first):
        return False
    month_first = _readable_moments(map(exchanged, values))
    if _is_oldest_first(month_first):
        return True
    # What is left is a file that lists its newest dates first.
    return _is_oldest_first(month_first[::-1]) and not _is_oldest_first(day_first[::-1])


def period_lengths(
    start: object, end: object, *, includes_last_day: bool = True
) -> PeriodLengths | None:
    """Return the time from `start` to `end` in each order, or None if either can't be read.

    An `end` with no time of day means the end of that day, unless `includes_last_day` is false.
    """
    moment_of_end = end_of if includes_last_day else start_of

    def length(first: object, last: object) -> timedelta:
        starts_at = start_of(parse_moment(first)).replace(tzinfo=None)
        ends_at = moment_of_end(parse_moment(last)).replace(tzinfo=None)
        return ends_at - starts_at

    try:
        return PeriodLengths(length(start, end), length(exchanged(start), exchanged(end)))
    except Unreadable:
        return None


def _moment_or_none(value: object) -> datetime | None:
    """Parse a value day first, or return None. The zone is dropped so that any two compare."""
    try:
        return start_of(parse_moment(value)).replace(tzinfo=None)
    except Unreadable:
        return None


def _readable_moments(values: Iterable[object]) -> list[datetime]:
    return [moment for moment in map(_moment_or_none, values) if moment is not None]


def _is_oldest_first(moments: Sequence[datetime]) -> bool:
    """Say whether the days never go backwards. The order within one day doesn't matter."""
    return all(earlier.date() <= later.date() for earlier, later in pairwise(moments))
