"""Dates with their month first: reading them when told to, and noticing them when not."""

import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timedelta
from itertools import pairwise

from ncess.intake.spelling import Unreadable, quoted, tidy
from ncess.intake.times import parse_moment
from ncess_domain.calendar import end_of, start_of

SETTLE = "Give --dates month-first or --dates day-first to settle it."

# At the start of a value, after any weekday; or later in a list or mapping written as text.
_NUMERIC_DATE = re.compile(
    r"^('?(?:[A-Za-z]+\.?,? )?)(\d\d?)([-/. ])(\d\d?)\3(?=\d\d)"
    r"|(?<![\d:/.-])()(\d\d?)(/|[-.](?=\d\d?[-.]\d{4}))(\d\d?)\7(?=\d\d)",
    re.ASCII,
)
_ISO_ALONE = re.compile(r"\d{4}-\d\d-\d\d[T \d:+Z]*")
_FAR_SHORTER = 5  # times
_SHORTEST_MONTH = timedelta(days=28)


def exchanged(value: object) -> object:
    """The value with day and month exchanged in each date that is written in numbers."""
    if isinstance(value, Mapping):
        return {exchanged(name): exchanged(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [exchanged(item) for item in value]
    if type(value) is not str:
        return value
    try:
        text, count = _NUMERIC_DATE.subn(_exchange, value if "\n" in value else tidy(value))
    except Unreadable as error:
        return error
    return text if count else value


def _exchange(match: re.Match[str]) -> str:
    before, month, mark, day = (part for part in match.groups() if part is not None)
    if int(month) > 12:
        problem = f"{quoted(match.string)} can't have its month first, as --dates says it has."
        raise Unreadable(problem, "Write all the file's dates in one order.")
    return f"{before}{day}{mark}{month}{mark}"


def could_be_exchanged(values: Iterable[object]) -> bool:
    """Whether reading them month first changes some of these dates, and rules none out."""
    changed = False
    for value in values:
        if type(value) is str and _ISO_ALONE.fullmatch(value):
            continue
        if isinstance(other := exchanged(value), Unreadable):
            return False
        if other != value and _moment(other) and not _moment(value):
            return False  # it is refused, with advice
        changed |= other != value
    return changed


def in_order_only_if_exchanged(values: Sequence[object]) -> bool:
    as_written, other = ([*filter(None, map(_moment, v))] for v in (values, map(exchanged, values)))
    return not _rises(as_written) and (
        _rises(other) or (_rises(other[::-1]) and not _rises(as_written[::-1]))
    )


def lengths(
    start: object, end: object, to_its_start: bool = False
) -> tuple[timedelta, timedelta] | None:
    """How long a period is day first, and how long month first."""
    edge = start_of if to_its_start else end_of
    try:
        day_first, month_first = (
            edge(parse_moment(last)).replace(tzinfo=None)
            - start_of(parse_moment(first)).replace(tzinfo=None)
            for first, last in ((start, end), (exchanged(start), exchanged(end)))
        )
    except Unreadable:
        return None
    return day_first, month_first


def is_far_shorter(day_first: timedelta, month_first: timedelta) -> bool:
    return day_first >= max(_SHORTEST_MONTH, _FAR_SHORTER * month_first)


def _moment(value: object) -> datetime | None:
    try:
        return start_of(parse_moment(value)).replace(tzinfo=None)
    except Unreadable:
        return None


def _rises(moments: Sequence[datetime]) -> bool:
    return all(earlier.date() <= later.date() for earlier, later in pairwise(moments))
