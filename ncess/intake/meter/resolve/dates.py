"""Resolving the order of day and month. It is day first, unless the dates give reason to doubt."""

import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from datetime import date

from ncess.intake.meter.resolve.draft import DraftLayout
from ncess.intake.meter.table import MeterColumn
from ncess.intake.spelling import Unreadable
from ncess.intake.times import parse_date

_NUMBERS_FIRST = re.compile(
    r"'?(?:[A-Za-z]+\.?,? )?(?P<date>[0-9]{1,2}([-/. ])[0-9]{1,2}\2[0-9]{2}(?P<century>[0-9]{2})?)"
)
_SETTLE = "Say which is right, with --dates month-first or --dates day-first."
_IF_RIGHT = "If the dates are right, give --dates day-first."
_MONTHS = 12


def settle_order(draft: DraftLayout) -> None:
    """Ask if the days make better sense in another order, and note if they prove day first."""
    column = draft.has("date") or draft.has("time")
    if draft.flags.dates or column is None:
        return
    in_cells = {date(c.year, c.month, c.day) for c in column.cells if isinstance(c, date)}
    in_text, with_short_years = _days_in_numbers(column)
    days, line = in_cells | in_text, int(draft.table.lines.min())
    year_first = _read_year_first(with_short_years)
    if len(year_first) == len(days) and _runs(year_first) > _runs(days):
        problem = "Its days follow one another only if each date starts with its year."
        draft.ask(problem, f"Write years with four digits, as in 2025-11-24. {_IF_RIGHT}", line)
    elif _could_be_exchanged(in_cells) and (
        _runs(in_text | _exchanged(in_cells)) > _runs(days) or _months_apart(days)
    ):
        problem = (
            "Its date cells lie together only with day and month exchanged, as a spreadsheet "
            "leaves them when it opens a file written the other way."
        )
        draft.ask(problem, f"Import the file as it came. {_IF_RIGHT}", line)
    elif pair := _months_apart(in_text):
        problem = (
            f"Read day first, its days lie whole months apart ({pair}). "
            "Read month first, they are in one month."
        )
        draft.ask(problem, _SETTLE, line)
    elif in_text and not in_cells and not _could_be_exchanged(in_text):
        draft.keys["dates"] = "day-first"


def _days_in_numbers(column: MeterColumn) -> tuple[set[date], set[date]]:
    """Return the days written as 02/03/2026, and those of them with a year of two digits."""
    matches = (_NUMBERS_FIRST.match(cell) for cell in column.cells if isinstance(cell, str))
    days, with_short_years = set(), set()
    for text, century in {(match["date"], match["century"]) for match in matches if match}:
        with suppress(Unreadable):  # reading the times refuses it, with its line
            days.add(day := parse_date(text))
            if not century:
                with_short_years.add(day)
    return days, with_short_years


def _read_year_first(days: Iterable[date]) -> list[date]:
    reread = []
    for day in days:
        with suppress(ValueError):
            reread.append(date(2000 + day.day, day.month, day.year % 100))
    return reread


def _could_be_exchanged(days: Collection[date]) -> bool:
    return bool(days) and all(day.day <= _MONTHS for day in days)


def _exchanged(days: Iterable[date]) -> set[date]:
    return {date(day.year, day.day, day.month) for day in days}


def _runs(days: Iterable[date]) -> int:
    """Count the days that follow another."""
    numbers = {day.toordinal() for day in days}
    return sum(number - 1 in numbers for number in numbers)


def _months_apart(days: Collection[date]) -> str:
    """Name two days that differ only in their month, unless the days run on better as they are."""
    if not _could_be_exchanged(days) or _runs(_exchanged(days)) < _runs(days):
        return ""
    first_of: dict[tuple[int, int], date] = {}
    for day in sorted(days):
        if (first := first_of.setdefault((day.year, day.day), day)) != day:
            return f"{first}, {day}"
    return ""
