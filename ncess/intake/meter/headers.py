"""Knowing the header of a table of readings, by its names or by its row of times."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from ncess.intake.meter import known
from ncess.intake.meter.headings import end_named, is_of_energy, meaning, unit_named
from ncess.intake.meter.layout import MeterLayout
from ncess.intake.meter.pivots import days_in
from ncess.intake.spelling import squashed
from ncess_domain.meter.grid import DAY_MINUTES, LENGTHS

_CLOCK = r"([0-9]{1,2}(?=_)|[01][0-9]|2[0-4])_?([0-5][0-9])(?:_[0-5][0-9])??(?:_?([ap])m)?"
_TIME_HEADER = re.compile(
    r"(?:(?:interval_|period_)?(?:start|end)(?:ing)?_)?(?:1_day_|1900_01_01_)?"
    rf"{_CLOCK}(?P<until>_(?:to_)?{_CLOCK})?(?:_[km]?wh?)?"
)
_NUMBERED = re.compile(
    r"(?:(?:interval|int|period|hh|ti|value|[km]?wh|[ipv])_?){0,2}([0-9]{1,3})(?:_[km]?wh?)?"
)
_FEWEST_TIMES = 4  # that make a header a row of times


class Headers:
    """Finds a table's header."""

    def __init__(self, layout: MeterLayout, temperatures: bool) -> None:
        self._temperatures = temperatures
        named = (layout.time_column, layout.value_column)
        self._known = {*known.TIMES, *(squashed(name) for name in named if name)}
        if layout.date_column:
            self._known.add(known.TIME_OF_DAY)
        if temperatures:
            self._known.add(known.TEMPERATURE)
            self.wanted = "interval_start and temperature_c, or with columns named by "
            self.wanted += "--time-column (and --date-column, if apart) and --value-column"
        else:
            self._known |= {*known.ENERGIES, *known.END_VALUES}
            self._known |= {"dispatchinterval", "operationaldemandmw"}
            self.wanted = (
                "interval_start and a value such as withdrawal_kwh, or with columns named by "
                "--time-column (and --date-column, if apart) and --value-column (or --channel "
                "for each of several)"
            )

    def is_header(self, names: Sequence[str]) -> bool:
        plain = {squashed(name) for name in names if name}
        if {"date", known.TIME_OF_DAY} <= plain and any(
            meaning(n) or (unit_named(n) and is_of_energy(n)) for n in names
        ):
            return True
        return len(plain) > 1 and bool(
            plain & self._known
            or known.layout_of(plain, self._temperatures)
            or times_in(names)
            or days_in(names)
        )


class TimesOfDay(NamedTuple):
    """A header that is a row of times of day."""

    times: dict[int, int]  # the minute of each column, by its place
    minutes: int
    stamps: str | None  # if the header says
    is_numbered: bool = False


def times_in(names: Sequence[str]) -> TimesOfDay | None:
    numbered = {at: int(m[1]) for at, name in enumerate(names) if (m := _NUMBERED.fullmatch(name))}
    minutes = DAY_MINUTES // (len(numbered) or 1)
    first = min(numbered.values(), default=0)
    counts_up = first < 2 and [*numbered.values()] == [*range(first, first + len(numbered))]
    if minutes in LENGTHS and minutes * len(numbered) == DAY_MINUTES and counts_up:
        starts = {at: (number - first) * minutes for at, number in numbered.items()}
        return TimesOfDay(starts, minutes, "start", is_numbered=True)

    clocks = {at: match for at, name in enumerate(names) if (match := _TIME_HEADER.fullmatch(name))}
    if len(clocks) < _FEWEST_TIMES:
        return None
    times, last = {}, -1
    for place, match in clocks.items():
        hour = int(match[1]) % 12 + 12 * (match[3] == "p") if match[3] else int(match[1])
        minute = hour * 60 + int(match[2])
        times[place] = last = minute + DAY_MINUTES * ((last - minute) // DAY_MINUTES + 1)
    is_ranges = all(match["until"] for match in clocks.values())
    if last - min(times.values()) > DAY_MINUTES - is_ranges:  # they have been put out of order
        if not is_ranges:
            return None
        times = {place: minute % DAY_MINUTES for place, minute in times.items()}
    steps = [later - earlier for earlier, later in pairwise(sorted(times.values()))]
    if min(steps) <= 0 or any(step % min(steps) for step in steps):
        return None
    if is_ranges and all(minute % min(steps) == 1 for minute in times.values()):  # 00:01 - 00:30
        times = {place: minute - 1 for place, minute in times.items()}
    said = {end_named(names[place]) for place in times}
    return TimesOfDay(
        times, min(steps), "start" if is_ranges else None if len(said) > 1 else said.pop()
    )
