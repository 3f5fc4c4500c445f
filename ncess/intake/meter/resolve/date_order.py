"""This module settles whether the dates in a table of meter readings put the day or month first.

Dates are read day first, as Australians write them. But readings come on consecutive days, so if
another order gives more consecutive days, the user is asked. For example, 01/03, 02/03 and 03/03
are consecutive, but 03/01, 03/02 and 03/03 probably have the month first.

`draft` holds what is known so far about how to read the table, and `draft.flags` are the user's
options. `draft.ask` notes a question, which refuses the import until --dates answers it.
"""

import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from datetime import date

from ncess.intake import questions
from ncess.intake.meter.resolve.draft_layout import DraftLayout
from ncess.intake.meter.table import MeterColumn
from ncess.intake.spelling import Unreadable
from ncess.intake.times import parse_date

# Examples: 02/03/2026, "Mon, 2-3-26". A spreadsheet may put an apostrophe first, to mark text.
# `\2` repeats the first separator. `century` matches only if the year has four digits.
_NUMERIC_DATE = re.compile(
    r"'?(?:[A-Za-z]+\.?,? )?(?P<date>[0-9]{1,2}([-/. ])[0-9]{1,2}\2[0-9]{2}(?P<century>[0-9]{2})?)"
)
_SAY_WHICH = "Say which is right, with --dates month-first or --dates day-first."
_IF_RIGHT = "If the dates are right, give --dates day-first."
_DAY_FIRST = questions.choice_of(
    "Are the dates right as they stand?", "dates", {"day-first": "Yes: they have the day first"}
)
_MONTHS = 12


def settle_date_order(draft: DraftLayout) -> None:
    """Ask the user if the dates make better sense in another order.

    If instead they prove to be day first, as 25/03/2026 does, record that in the draft's settings.
    Do nothing if the user has given --dates, if there are no dates, or if there is no evidence.
    """
    # With no column of dates, the column of times may hold both, as in 02/03/2026 17:30.
    column = draft.column_with("date") or draft.column_with("time")
    if draft.flags.dates or column is None:
        return
    # A spreadsheet's own date cells were parsed by the spreadsheet, perhaps in the wrong order.
    cell_days = {
        date(cell.year, cell.month, cell.day) for cell in column.cells if isinstance(cell, date)
    }
    text_days, days_with_short_years = _days_in_numbers(column)
    days = cell_days | text_days
    line = int(draft.table.lines.min())  # a question points at the first row
    year_first = _read_year_first(days_with_short_years)
    # Year first is possible only if every date has a short year, and is still valid when reread.
    if len(year_first) == len(days) and _count_consecutive(year_first) > _count_consecutive(days):
        problem = "Its days follow one another only if each date starts with its year."
        draft.ask(
            problem,
            f"Write years with four digits, as in 2025-11-24. {_IF_RIGHT}",
            line,
            question=_DAY_FIRST,
        )
    elif _spreadsheet_seems_to_have_exchanged(cell_days, text_days):
        problem = (
            "Its date cells lie together only with day and month exchanged, as a spreadsheet "
            "leaves them when it opens a file written the other way."
        )
        draft.ask(problem, f"Import the file as it came. {_IF_RIGHT}", line, question=_DAY_FIRST)
    elif pair := _months_apart(text_days):
        problem = (
            f"Read day first, its days lie whole months apart ({pair}). "
            "Read month first, they are in one month."
        )
        draft.ask(problem, _SAY_WHICH, line, question=questions.DATES)
    elif text_days and not cell_days and not _could_be_exchanged(text_days):
        # Some date has a day above 12, which can't be a month.
        draft.settings["dates"] = "day-first"


def _spreadsheet_seems_to_have_exchanged(cell_days: set[date], text_days: set[date]) -> bool:
    """Say whether a spreadsheet seems to have swapped day and month in its date cells.

    For example, a US spreadsheet reads 01/03 and 02/03 as 3 January and 3 February. So a swap is
    likely if swapping back gives more consecutive days, or if the dates lie whole months apart. A
    date that it couldn't parse, such as 13/03/2026, stays as text and isn't swapped.
    """
    if not _could_be_exchanged(cell_days):
        return False
    days = cell_days | text_days
    mended_days = _exchanged(cell_days) | text_days
    return _count_consecutive(mended_days) > _count_consecutive(days) or bool(_months_apart(days))


def _days_in_numbers(column: MeterColumn) -> tuple[set[date], set[date]]:
    """Return the dates that are text such as 02/03/2026, and the subset with two-digit years."""
    matches = (_NUMERIC_DATE.match(cell) for cell in column.cells if isinstance(cell, str))
    days = set()
    with_short_years = set()
    for text, century in {(match["date"], match["century"]) for match in matches if match}:
        with suppress(Unreadable):  # a later step reports a bad date, with its line
            day = parse_date(text)
            days.add(day)
            if not century:
                with_short_years.add(day)
    return days, with_short_years


def _read_year_first(days: Iterable[date]) -> list[date]:
    """Reread dates such as 25/11/24 as year, month and day, leaving out any that become invalid."""
    reread = []
    for day in days:
        with suppress(ValueError):
            # 25/11/24 was read as 25 November 2024, and becomes 24 November 2025.
            reread.append(date(2000 + day.day, day.month, day.year % 100))
    return reread


def _could_be_exchanged(days: Collection[date]) -> bool:
    """Say whether there are days, and each one's day of the month could be a month."""
    return bool(days) and all(day.day <= _MONTHS for day in days)


def _exchanged(days: Iterable[date]) -> set[date]:
    """Return the dates with day and month exchanged."""
    return {date(day.year, day.day, day.month) for day in days}


def _count_consecutive(days: Iterable[date]) -> int:
    """Count the days whose day before is also among them."""
    ordinals = {day.toordinal() for day in days}
    return sum(ordinal - 1 in ordinals for ordinal in ordinals)


def _months_apart(days: Collection[date]) -> str:
    """Name two days that differ only in their month, which suggests that the month came first.

    For example, 03/01 and 03/05 read day first give "2026-01-03, 2026-05-03". Read month first,
    they are both in March. Return "" if there are none, if day and month can't be swapped, or if
    swapping them gives fewer consecutive days.
    """
    if not _could_be_exchanged(days):
        return ""
    if _count_consecutive(_exchanged(days)) < _count_consecutive(days):
        return ""
    first_by_year_and_day: dict[tuple[int, int], date] = {}
    for day in sorted(days):
        first = first_by_year_and_day.setdefault((day.year, day.day), day)
        if first != day:
            return f"{first}, {day}"
    return ""
