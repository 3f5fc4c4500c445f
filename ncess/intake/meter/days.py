"""Signs that a table's dates aren't in the order that they are read in."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date

import numpy as np

from ncess.intake.meter.notes import Notes
from ncess_domain.faults import Fault, Refusal
from ncess_domain.meter.grid import DAY_MINUTES, LENGTHS, Ints

_NUMBERS_FIRST = re.compile(
    r"[\s']*(?:[A-Za-z]+\.?,? )?[0-9]{1,2}([-/. ])[0-9]{1,2}\1[0-9]{2}(?P<century>[0-9]{2})?"
)
_SETTLE = "Say which is right, with --dates month-first or --dates day-first."
_IF_RIGHT = "If the dates are right, give --dates day-first."
_HOUR = 60


class DaysRead:
    """The days of one table, by how each was written."""

    def __init__(self, name: str, notes: Notes) -> None:
        self._name, self._notes = name, notes
        self._all: set[date] = set()
        self._doubtful: set[date] = set()  # written so that either number could be the month
        self._short: set[date] = set()  # with a year of two digits, which could be the day
        self._native: set[date] = set()  # in a spreadsheet's own date cells

    def note(self, cell: object, day: date) -> None:
        self._all.add(day := date(day.year, day.month, day.day))  # without any time
        if isinstance(cell, date):
            self._native.add(day)
        elif match := _NUMBERS_FIRST.match(str(cell)):
            if day.day <= 12:
                self._doubtful.add(day)
            if not match["century"]:
                self._short.add(day)

    def check(self, times: Ints, is_day_first: bool) -> None:
        """`times` are the rows' minutes. `is_day_first` if the table's source always writes so."""
        self._check_years()
        self._check_cells(times)
        if len(self._doubtful) > 1:
            self._check_months(times)
        elif not is_day_first and self._all == self._doubtful != {*map(_exchanged, self._doubtful)}:
            text = "Its one date could have its month first, and is read day first."
            self._notes.warn(f"{text} {_SETTLE}", self._name)

    def _check_months(self, times: Ints) -> None:
        """Days that follow one another, written month first, are read as a month apart."""
        dates = sorted(self._doubtful)
        in_one_month = len({(day.year, day.day) for day in dates}) == 1
        if not in_one_month and _runs(map(_exchanged, dates)) <= _runs(dates):
            return
        days = [day.toordinal() for day in dates]
        if not np.isin(times[times % DAY_MINUTES != 0] // DAY_MINUTES, days).all():
            return
        if not (pair := _months_apart(dates)):
            return
        problem = (
            f"Read day first, its days lie whole months apart ({pair}). "
            "Read month first, they are in one month."
        )
        self._tell(problem, _SETTLE, times, "They are read day first. ")

    def _check_cells(self, times: Ints) -> None:
        """Excel, set the other way, exchanges the dates that it can and leaves the rest as text."""
        if not self._native or max(day.day for day in self._native) > 12:
            return
        mended = self._all - self._native | {*map(_exchanged, self._native)}
        if _runs(mended) > _runs(self._all):
            problem = (
                "Its date cells follow one another only with day and month exchanged, as a "
                "spreadsheet leaves them when it opens a file written the other way."
            )
            self._tell(problem, f"Import the file as it came. {_IF_RIGHT}", times)

    def _check_years(self) -> None:
        year_first = []
        for day in self._short:
            with suppress(ValueError):
                year_first.append(date(2000 + day.day, day.month, day.year % 100))
        if len(year_first) == len(self._all) and _runs(year_first) > _runs(self._all):
            problem = "Its days follow one another only if each date starts with its year."
            remedy = f"Write years with four digits, as in 2025-11-24. {_IF_RIGHT}"
            raise Refusal(Fault(problem, remedy, self._name))

    def _tell(self, problem: str, remedy: str, times: Ints, outcome: str = "") -> None:
        """Refuse whole days. Parts of days, such as a monthly test's, may well be a month apart."""
        minutes = times % DAY_MINUTES
        if minutes.min() <= LENGTHS[-1] and minutes.max() >= DAY_MINUTES - _HOUR:
            raise Refusal(Fault(problem, remedy, self._name))
        self._notes.warn(f"{problem} {outcome}{remedy}", self._name)


def _exchanged(day: date) -> date:
    return date(day.year, day.day, day.month)


def _runs(days: Iterable[date]) -> int:
    """How many of these days follow another."""
    numbers = {day.toordinal() for day in days}
    return sum(number - 1 in numbers for number in numbers)


def _months_apart(dates: Iterable[date]) -> str:
    """The first two of these, which are in order, that differ only in their month."""
    seen: dict[tuple[int, int], date] = {}
    for day in dates:
        if (first := seen.setdefault((day.year, day.day), day)) != day:
            return f"{first}, {day}"
    return ""
