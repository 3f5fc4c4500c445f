"""What a register's cells hold, and the rows in it that aren't events."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Literal

from ncess.intake.date_order import exchanged
from ncess.intake.scalars import Unreadable, parse_moment, parse_number, parse_time, written
from ncess.intake.times import parse_window

Content = Literal["dates", "times", "numbers", "text"]

_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_NO_YEAR = re.compile(
    rf"([a-z]+day,? |[a-z]{{3}},? )?(\d\d?(st|nd|rd|th)?[- ]{_MONTH}|{_MONTH} \d\d?|\d\d?/\d\d?)"
    r"(,? \d\d?[:.]\d\d ?([ap]m)?)?",
    re.IGNORECASE,
)
_UNIT = re.compile(r" ?([km]wh?|%|hours?|hrs?|days?)$", re.IGNORECASE)
_TOTAL = re.compile(r"\b(sub-?)?totals?\b|^sum\b", re.IGNORECASE)


def content_of(values: Sequence[object]) -> Content:
    """Say what a column holds. One date is enough, since the gaps in a field may say "TBC"."""
    contents = [cell_content(value) for value in values]
    if "dates" in contents:
        return "dates"
    if 2 * contents.count("text") > len(contents) or not contents:
        return "text"
    return "times" if "times" in contents else "numbers"


def cell_content(value: object) -> Content:
    if isinstance(value, str) and not re.search("[0-9]", value):
        return "text"
    with suppress(Unreadable):
        parse_number(_UNIT.sub("", written(value)))
        return "numbers"
    with suppress(Unreadable):
        parse_moment(exchanged(value) if _is_month_first(value) else value)
        return "dates"
    if isinstance(value, str) and _NO_YEAR.fullmatch(value):
        return "dates"
    with suppress(Unreadable):
        parse_time(value)
        return "times"
    with suppress(Unreadable):
        parse_window(value)
        return "times"
    return "text"


def _is_month_first(value: object) -> bool:
    return isinstance(value, str) and bool(re.match(r"\d\d?[-/.](1[3-9]|[23]\d)[-/.]", value))


def is_total(values: Sequence[object]) -> bool:
    """Say whether a row's values are just a label such as "Total" and some sums."""
    labels = [value for value in values if isinstance(value, str) and _TOTAL.search(value)]
    if not labels:
        return False
    others = [value for value in values if value not in labels]
    return all(isinstance(v, Unreadable) or cell_content(v) == "numbers" for v in others)
