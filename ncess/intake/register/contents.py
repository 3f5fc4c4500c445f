"""Judging what a register's cells hold: dates, times, numbers or text.

A register is a team's own spreadsheet of events. Its reader uses this to tell a column of remarks,
which is safe to keep as a note, from a column of figures that it would be wrong to ignore. It is
also used to guess which event field each column holds, when ncess suggests a layout (a description
of the columns). These are only guesses: stored values are parsed elsewhere. A parser raises
`Unreadable` for a value that it can't read.
"""

import re
from collections.abc import Callable, Sequence
from typing import Literal

from ncess.intake.date_order import exchanged
from ncess.intake.numbers import parse_number
from ncess.intake.spelling import Unreadable, value_as_text
from ncess.intake.times import parse_moment, parse_time, parse_window

Content = Literal["dates", "times", "numbers", "text"]

_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE_WITHOUT_YEAR = re.compile(
    r"([a-z]+day,? |[a-z]{3},? )?"  # a weekday: "Fri "
    rf"(\d\d?(st|nd|rd|th)?[- ]{_MONTH}|{_MONTH} \d\d?|\d\d?/\d\d?)"  # "16 Jan", "Jan 16", "16/1"
    r"(,? \d\d?[:.]\d\d ?([ap]m)?)?",  # a time: " 5:30 pm"
    re.IGNORECASE,
)
_MONTH_FIRST_DATE = re.compile(r"\d\d?[-/.](1[3-9]|[23]\d)[-/.]")  # "1/16/", as 16 is no month
_UNIT_AT_END = re.compile(r" ?([km]wh?|%|hours?|hrs?|days?)$", re.IGNORECASE)  # as in "2 MW"
_TOTAL_LABEL = re.compile(r"\b(sub-?)?totals?\b|^sum\b", re.IGNORECASE)  # "Grand total", "Sum"


def column_content(values: Sequence[object]) -> Content:
    """Say what a column holds, given its filled cells.

    Any date makes it "dates". Otherwise it is "text" if it is empty or over half text, "times" if
    it has any time, and "numbers" if not.
    """
    contents = [cell_content(value) for value in values]
    if "dates" in contents:
        return "dates"  # one is enough, since the other rows may say "TBC"
    is_mostly_text = contents.count("text") > len(contents) / 2
    if is_mostly_text or not contents:
        return "text"
    return "times" if "times" in contents else "numbers"


def cell_content(value: object) -> Content:
    """Say what one cell holds. A range of hours, such as "17:30-19:00", counts as times."""
    if isinstance(value, str) and not re.search("[0-9]", value):
        return "text"  # words with no digit are never taken for a date, a time or a number
    if _can_parse(_parse_quantity, value):
        return "numbers"
    if _is_date(value):
        return "dates"
    if _can_parse(parse_time, value) or _can_parse(parse_window, value):
        return "times"
    return "text"


def is_total(values: Sequence[object]) -> bool:
    """Say whether a row's values are just a label such as "Total" and any number of sums."""
    labels = [value for value in values if isinstance(value, str) and _TOTAL_LABEL.search(value)]
    if not labels:
        return False
    sums = [value for value in values if value not in labels]
    # A cell with a formula error, such as #REF!, holds an `Unreadable` object as its value. Such a
    # cell is accepted here, because it may be a sum whose formula has broken.
    return all(isinstance(cell, Unreadable) or cell_content(cell) == "numbers" for cell in sums)


def _is_date(value: object) -> bool:
    """Say whether a value looks like a date, even one that is month first or lacks its year.

    `parse_moment` reads a date, with or without a time of day.
    """
    if not isinstance(value, str):
        return _can_parse(parse_moment, value)
    # The parser expects the day first, so swap the day and month of a date such as 1/16/2026.
    day_first = exchanged(value) if _MONTH_FIRST_DATE.match(value) else value
    return _can_parse(parse_moment, day_first) or bool(_DATE_WITHOUT_YEAR.fullmatch(value))


def _parse_quantity(value: object) -> object:
    """Parse a number that may be followed by a unit, such as "2 MW"."""
    return parse_number(_UNIT_AT_END.sub("", value_as_text(value)))


def _can_parse(parse: Callable[[object], object], value: object) -> bool:
    """Say whether a parser accepts a value."""
    try:
        parse(value)
    except Unreadable:
        return False
    return True
