"""This module recognises the header row of a table of meter readings or temperatures.

A header may lie under title rows, so the file reader tries these tests on each of the first rows.
Most tables have a row for each reading. Others have a row for each day, under a header of times, or
a column for each day, under a header of dates. `names` is always a row's cells in lower case with
underscores, so "00:30" is 00_30. A *place* is a column's position from 0, and *flags* are the
user's options or saved layout for the file. A column's *role* is what it holds, such as "time",
"value" (energy) or "temperature". An *end value* is the MW at the end of an interval. `squashed`
drops a name's underscores too.
"""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from ncess.intake.meter import vocabulary
from ncess.intake.meter.layout import JOULES, Layout, Role
from ncess.intake.meter.portals import portal_of
from ncess.intake.spelling import squashed
from ncess_domain.meter.grid import DAY_MINUTES, LENGTHS

# row_labels is the heading that an Excel pivot table gives to its first column.
TIME_WORDS = re.compile("time(?!_?zone)|interval|period|hour|row_labels")

# Examples: 0_30, 0030, 00_30_00, 5_30_pm. Group 1 is the hour, 2 the minute, and 3 any a or p.
_CLOCK = r"([0-9]{1,2}(?=_)|[01][0-9]|2[0-4])_?([0-5][0-9])(?:_[0-5][0-9])??(?:_?([ap])m)?"
# Examples: 00_30, interval_ending_00_30_kwh, 00_00_to_00_30. A spreadsheet's 24:00 starts with
# 1_day_ or 1900_01_01_.
_TIME_HEADING = re.compile(
    r"(?:(?:interval_|period_)?(?:start|end)(?:ing)?_)?(?:1_day_|1900_01_01_)?"
    rf"{_CLOCK}(?P<until>_(?:to_)?{_CLOCK})?(?:_[km]?wh?)?"
)
# Examples: 7, period_7, interval_value_7_kwh, hh7 (half hour), ti7 (trading interval).
_NUMBERED_HEADING = re.compile(
    r"(?:(?:interval|int|period|hh|ti|value|[km]?wh|[ipv])_?){0,2}([0-9]{1,3})(?:_[km]?wh?)?"
)
# Examples: 2025_12_01, mon_1_dec_25, 01_12_2025_00_00.
_DAY_HEADING = re.compile(
    r"([a-z]{3,9}_)?([0-9]{4}_[0-9]{2}_[0-9]{2}|[0-9]{1,2}_([0-9]{1,2}|[a-z]{3,9})_([0-9]{2}){1,2})"
    r"(_00?_00(_00)?)?"
)
_VALUE_WORDS = re.compile("usage|consumption|reading")
_FEWEST_TIMES = 4  # a header of times needs at least this many
_FEWEST_DAYS = 3  # a header of dates needs this many, since a title may give a first and last day


class HeaderTests:
    """These tests find a header, given the flags and whether energy or temperature is read."""

    def __init__(self, flags: Layout, role: Role) -> None:
        self._role = role
        # The user may name a column with its own flag, or by giving it a role in `flags.columns`.
        first_with_role: dict[str, str] = {}
        for name, rule in (flags.columns or {}).items():
            first_with_role.setdefault(rule.role, name)
        time_name = flags.time_column or first_with_role.get("time")
        value_name = flags.value_column or first_with_role.get(role)
        flagged = [name for name in (time_name, value_name) if name]

        # A flag names a column by its heading, or by its number from 1.
        self._flagged_headings = {squashed(name) for name in flagged if not name.isdecimal()}
        # This is the highest column number that a flag gives, or 0 if no flag gives a number.
        self.last_number = max((int(name) for name in flagged if name.isdecimal()), default=0)
        if flags.shape not in (None, "row-per-reading"):
            # A table with a row or column for each day is later reshaped into a row for each
            # reading. Its layout names the reshaped columns, which this header won't have.
            self._flagged_headings = set()
        self._has_date_flag = bool(flags.date_column)
        if role == "temperature":
            self._standard_headings = {*vocabulary.TIME_HEADINGS, vocabulary.TEMPERATURE_HEADING}
            example = "temperature_c"
        else:
            self._standard_headings = {
                *vocabulary.TIME_HEADINGS,
                *vocabulary.ENERGY_HEADINGS,
                *vocabulary.END_VALUE_HEADINGS,
            }
            example = "a value such as withdrawal_kwh"
        # This completes the refusal "No row is a header with ...".
        self.wanted = (
            f"interval_start and {example}, or with the columns that --time-column and "
            "--value-column name, by heading or by number"
        )

    def is_sure(self, names: Sequence[str]) -> bool:
        """Say whether a row is surely a header. The file reader tries this test first.

        One standard heading, such as interval_start, is enough, and so is one that a flag names.
        "Date, Time, kWh" passes too, as does a row of times of day, a row of dates, or the header
        of a known download. A title that fills only the first cell fails, unless a flag picks a
        later column of that row by number.
        """
        headings = {squashed(name) for name in names if name}
        # A header needs two headings, for the time and the value. One is enough if the other column
        # may have none: the first cell is blank, or a flag picks a later column by number.
        has_unnamed_column = names[:1] == ("",) or 1 < self.last_number <= len(names)
        fewest_headings = 1 if has_unnamed_column else 2
        if len(headings) < fewest_headings:
            return False
        if headings & (self._standard_headings | self._flagged_headings):
            return True
        if self._has_date_flag and "time" in headings:  # the flag names the dates for these times
            return True
        if {"date", "time"} <= headings and any(map(_is_surely_energy, names)):
            return True
        # `portal_of` recognises the headings of a known retailer's or agency's download.
        return bool(day_row_header(names) or day_columns(names) or portal_of(headings, self._role))

    def has_named_columns(self, names: Sequence[str]) -> bool:
        """Say whether a header has the headings that flags name, to pick among several tables."""
        return self._flagged_headings <= set(map(squashed, names))

    def is_likely(self, names: Sequence[str]) -> bool:
        """Say whether a row could be a header. This looser test is used if no row passes `is_sure`.

        The row needs a heading that suggests times and one that suggests values, and no cell may
        start with a digit. "Period, Usage" passes this test but not `is_sure`. "Period, 1 Dec 2025,
        Usage" passes neither.
        """
        headings = [name for name in names if name]
        looks_like_data = any(name[0].isdigit() for name in headings)  # a number, date or time
        if len(names) < 2 or not headings or looks_like_data:
            return False
        if self.last_number:  # the flags go by number, so the headings needn't mean anything
            return True
        # A first column with no heading often holds the times.
        has_times = not names[0] or any(
            TIME_WORDS.search(name) or "date" in name for name in headings
        )
        if self._role == "temperature":
            has_values = any("temp" in name for name in headings)
        else:
            has_values = any(
                vocabulary.could_be_energy(name) or _VALUE_WORDS.search(name) for name in headings
            )
        return has_times and has_values


def _is_surely_energy(name: str) -> bool:
    """Say whether a heading names a unit of energy, a meter's channel, or a meter (by its NMI).

    A bare "MW" isn't enough, because a list of outages has that heading too. The keys of `JOULES`
    are the units of energy: wh, kwh and mwh.
    """
    has_energy_unit = vocabulary.unit_named(name) in JOULES and vocabulary.could_be_energy(name)
    return has_energy_unit or vocabulary.names_a_channel_or_nmi(name)


class DayRowHeader(NamedTuple):
    """This is the header of a table with a row for each day: times, or intervals' numbers."""

    minutes: dict[int, int]  # since midnight, by the column's place
    step: int  # the fewest minutes between two columns
    stamps: str | None  # whether the times are each interval's "start" or "end", if it says
    is_numbered: bool = False  # whether the headings number the intervals, and aren't times


def day_row_header(names: Sequence[str]) -> DayRowHeader | None:
    """Read the header of a table with a row for each day. Return None for any other header."""
    return _numbered_header(names) or _clock_header(names)


def day_columns(names: Sequence[str]) -> list[int]:
    """Return the places of the days in a table with a column for each day, or [] for any other."""
    days = [place for place, name in enumerate(names) if _DAY_HEADING.fullmatch(name)]
    if len(days) < _FEWEST_DAYS:
        return []
    # Some column to the left of the days must be able to hold the times of day.
    has_times = any(not name or TIME_WORDS.search(name) for name in names[: days[0]])
    return days if has_times else []


def _numbered_header(names: Sequence[str]) -> DayRowHeader | None:
    """Read a header that numbers a whole day's intervals from 0 or 1, or else return None.

    The count of columns gives the interval's length. Headings from 1 to 48 are half hours, so 1
    starts at minute 0 and 48 at minute 1410 (23:30). Headings from 0 to 47 give the same minutes.
    Headings from 1 to 24 give None, since hourly readings can't be used.
    """
    matches = enumerate(map(_NUMBERED_HEADING.fullmatch, names))
    numbers = {place: int(match[1]) for place, match in matches if match}
    # The columns must divide a day into intervals of 5, 15 or 30 minutes (`LENGTHS`).
    if not numbers or DAY_MINUTES / len(numbers) not in LENGTHS:
        return None
    step = DAY_MINUTES // len(numbers)
    first = min(numbers.values())
    if first > 1 or list(numbers.values()) != list(range(first, first + len(numbers))):
        return None
    starts = {place: (number - first) * step for place, number in numbers.items()}
    return DayRowHeader(starts, step, "start", is_numbered=True)


def _clock_header(names: Sequence[str]) -> DayRowHeader | None:
    """Read a header of times or ranges on a regular grid within a day, or else return None.

    A range, such as 00:00 - 00:30, is read by its first time. Some times may be absent, but every
    gap must be a multiple of the smallest. So 00:00, 00:30, 01:30, 02:00 has a step of 30 minutes,
    while 00:00, 00:30, 01:15, 02:00 gives None.
    """
    matches = enumerate(map(_TIME_HEADING.fullmatch, names))
    clocks = {place: match for place, match in matches if match}
    if len(clocks) < _FEWEST_TIMES:
        return None
    minutes = _rising_minutes(clocks)
    is_ranges = all(match["until"] for match in clocks.values())
    span = max(minutes.values()) - min(minutes.values())
    # `_rising_minutes` puts a time on the next day whenever the clock goes backwards. That makes
    # ranges from 00:00, 01:00, 00:30 and 01:30 seem to start over a day apart. They are just out of
    # order, so the added day is removed. Plain times may be exactly a day apart, as 00:00 and 24:00
    # are, but no more.
    if is_ranges and span >= DAY_MINUTES:
        minutes = {place: minute % DAY_MINUTES for place, minute in minutes.items()}
    elif span > DAY_MINUTES:
        return None
    gaps = [later - earlier for earlier, later in pairwise(sorted(minutes.values()))]
    step = min(gaps)
    if step <= 0 or any(gap % step for gap in gaps):
        return None
    if is_ranges:
        # Some files write 00:01 - 00:30 for the interval that starts at 00:00.
        if all(minute % step == 1 for minute in minutes.values()):
            minutes = {place: minute - 1 for place, minute in minutes.items()}
        return DayRowHeader(minutes, step, "start")
    # Each heading may say "start" or "end". Believe that only if they all say the same.
    stamps = {vocabulary.interval_end_named(names[place]) for place in minutes}
    return DayRowHeader(minutes, step, stamps.pop() if len(stamps) == 1 else None)


def _rising_minutes(clocks: dict[int, re.Match[str]]) -> dict[int, int]:
    """Return each column's time in minutes after the first day's midnight, by its place.

    A time that is no later than the one before is on the next day. So 23:30, 00:00, 00:30 gives
    1410, 1440, 1470.
    """
    minutes = {}
    previous = -1
    for place, match in clocks.items():
        hour = int(match[1])
        if am_or_pm := match[3]:
            hour = hour % 12 + (12 if am_or_pm == "p" else 0)
        minute = hour * 60 + int(match[2])
        while minute <= previous:
            minute += DAY_MINUTES
        minutes[place] = previous = minute
    return minutes
