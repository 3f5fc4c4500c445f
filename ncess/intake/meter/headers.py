"""Finding the header of a table of readings, by its headings or by its row of times or days."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from ncess.intake.meter import words
from ncess.intake.meter.layout import JOULES, Layout, Role
from ncess.intake.meter.portals import portal_of
from ncess.intake.spelling import squashed
from ncess_domain.meter.grid import DAY_MINUTES, LENGTHS

OF_TIMES = re.compile("time(?!_?zone)|interval|period|hour|row_labels")

_CLOCK = r"([0-9]{1,2}(?=_)|[01][0-9]|2[0-4])_?([0-5][0-9])(?:_[0-5][0-9])??(?:_?([ap])m)?"
_TIME_HEADING = re.compile(
    r"(?:(?:interval_|period_)?(?:start|end)(?:ing)?_)?(?:1_day_|1900_01_01_)?"
    rf"{_CLOCK}(?P<until>_(?:to_)?{_CLOCK})?(?:_[km]?wh?)?"
)
_NUMBERED_HEADING = re.compile(
    r"(?:(?:interval|int|period|hh|ti|value|[km]?wh|[ipv])_?){0,2}([0-9]{1,3})(?:_[km]?wh?)?"
)
_DAY_HEADING = re.compile(
    r"([a-z]{3,9}_)?([0-9]{4}_[0-9]{2}_[0-9]{2}|[0-9]{1,2}_([0-9]{1,2}|[a-z]{3,9})_([0-9]{2}){1,2})"
    r"(_00?_00(_00)?)?"
)
_OF_VALUES = re.compile("usage|consumption|reading")
_FEWEST_TIMES = 4  # that make a header a row of times
_FEWEST_DAYS = 3  # since a title may give a period's first and last


class Headers:
    """The tests for the header of a table whose values have this role: value or temperature."""

    def __init__(self, flags: Layout, role: Role) -> None:
        self._role = role
        declared = {rule.role: name for name, rule in reversed([*(flags.columns or {}).items()])}
        named = [
            flags.time_column or declared.get("time"),
            flags.value_column or declared.get(role),
        ]
        self._named = {squashed(name) for name in named if name and not name.isdecimal()}
        numbers = [int(name) for name in named if name and name.isdecimal()]
        self.last_number = max(numbers, default=0)  # of the columns that are named by theirs
        if flags.shape not in (None, "row-per-reading"):
            self._named = set()  # those columns are only made by stacking
        self._has_dates = bool(flags.date_column)
        if role == "temperature":
            self._usual = {*words.STAMPED_TIMES, words.TEMPERATURE}
            example = "temperature_c"
        else:
            self._usual = {*words.STAMPED_TIMES, *words.ENERGIES, *words.END_VALUES}
            example = "a value such as withdrawal_kwh"
        self.wanted = (
            f"interval_start and {example}, or with the columns that --time-column and "
            "--value-column name, by heading or by number"
        )

    def is_sure(self, names: Sequence[str]) -> bool:
        """Tell whether a row has a heading that is known, or that a flag names."""
        headings = {squashed(name) for name in names if name}
        has_unnamed = names[:1] == ("",) or 1 < self.last_number <= len(names)
        if len(headings) + has_unnamed < 2:
            return False
        if headings & (self._usual | self._named) or (self._has_dates and "time" in headings):
            return True
        if {"date", "time"} <= headings and any(map(_is_surely_energy, names)):
            return True
        return bool(times_in(names) or days_in(names) or portal_of(headings, self._role))

    def has_named_columns(self, names: Sequence[str]) -> bool:
        """Tell a file's section that the flags mean from its others."""
        return self._named <= set(map(squashed, names))

    def is_likely(self, names: Sequence[str]) -> bool:
        """Tell whether a row could head times and values. It is asked where no row is sure to."""
        headings = [name for name in names if name]
        if len(names) < 2 or not headings or any(name[0].isdigit() for name in headings):
            return False
        has_times = not names[0] or any(OF_TIMES.search(n) or "date" in n for n in headings)
        if self._role == "temperature":
            has_values = any("temp" in name for name in headings)
        else:
            has_values = any(words.could_be_energy(n) or _OF_VALUES.search(n) for n in headings)
        return bool(self.last_number) or (has_times and has_values)


def _is_surely_energy(name: str) -> bool:
    """Tell energy from a bare "MW", which a register of outages has beside its date and time."""
    has_energy_unit = words.unit_named(name) in JOULES and words.could_be_energy(name)
    return has_energy_unit or words.explains_itself(name)


class TimesOfDay(NamedTuple):
    """A header that is a row of times of day, or of the numbers of a day's intervals."""

    minutes: dict[int, int]  # since midnight, by the column's place
    step: int
    stamps: str | None  # if the header says
    is_numbered: bool = False


def times_in(names: Sequence[str]) -> TimesOfDay | None:
    """Read the header of a table with a row for each day. Return None for any other header."""
    return _numbers_in(names) or _clock_times_in(names)


def days_in(names: Sequence[str]) -> list[int]:
    """Return the places of the days, if this is the header of a table with a column for each."""
    days = [place for place, name in enumerate(names) if _DAY_HEADING.fullmatch(name)]
    if len(days) < _FEWEST_DAYS:
        return []
    has_times = any(not name or OF_TIMES.search(name) for name in names[: days[0]])
    return days if has_times else []


def _numbers_in(names: Sequence[str]) -> TimesOfDay | None:
    matches = enumerate(map(_NUMBERED_HEADING.fullmatch, names))
    numbers = {place: int(match[1]) for place, match in matches if match}
    if not numbers or DAY_MINUTES / len(numbers) not in LENGTHS:
        return None
    step, first = DAY_MINUTES // len(numbers), min(numbers.values())
    if first > 1 or list(numbers.values()) != list(range(first, first + len(numbers))):
        return None
    starts = {place: (number - first) * step for place, number in numbers.items()}
    return TimesOfDay(starts, step, "start", is_numbered=True)


def _clock_times_in(names: Sequence[str]) -> TimesOfDay | None:
    matches = enumerate(map(_TIME_HEADING.fullmatch, names))
    clocks = {place: match for place, match in matches if match}
    if len(clocks) < _FEWEST_TIMES:
        return None
    minutes, last = {}, -1
    for place, match in clocks.items():
        hour = int(match[1]) % 12 + 12 * (match[3] == "p") if match[3] else int(match[1])
        minute = hour * 60 + int(match[2])
        while minute <= last:  # the row has run past midnight
            minute += DAY_MINUTES
        minutes[place] = last = minute
    is_ranges = all(match["until"] for match in clocks.values())
    span = last - min(minutes.values())
    if is_ranges and span >= DAY_MINUTES:  # they are out of order, but each says its own place
        minutes = {place: minute % DAY_MINUTES for place, minute in minutes.items()}
    elif span > DAY_MINUTES:
        return None
    steps = [later - earlier for earlier, later in pairwise(sorted(minutes.values()))]
    step = min(steps)
    if step <= 0 or any(other % step for other in steps):
        return None
    if is_ranges:
        if all(minute % step == 1 for minute in minutes.values()):  # as in 00:01 - 00:30
            minutes = {place: minute - 1 for place, minute in minutes.items()}
        return TimesOfDay(minutes, step, "start")
    ends = {words.end_named(names[place]) for place in minutes}
    return TimesOfDay(minutes, step, ends.pop() if len(ends) == 1 else None)
