"""This module works out how long each interval in a meter table is: 5, 15 or 30 minutes.

Rows may state their lengths. Otherwise a length is inferred from the *step*, which is the minutes
from one row to the next of the same *series* (one channel's readings). A longer step may be a
longer interval, as when a meter is changed, or only rows left out, so it takes a *steady run* of
equal steps to show a longer interval. Times are counts of minutes, and arrays have an entry for
each row. A *point* is a metered connection, and `LENGTHS` is (5, 15, 30).

The `Layout` says how to read the table. Its `step` is the table's shortest step, `stamps` says
whether a row's time is its interval's "start" or "end", and `minutes` is a length that was given
for every row. `accepts("longer-rows")` means that the user has confirmed that rows which look
longer than the rest really are.
"""

from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from ncess.intake.meter.layout import Layout
from ncess.intake.meter.market_time import clock_change_on
from ncess.intake.meter.table import Indexes, MeterTable, run_starts
from ncess_domain.faults import Fault, Refusal
from ncess_domain.meter.grid import DAY_MINUTES, LENGTHS, Ints, has_value
from ncess_domain.meter.holdings import StoredReadings

HALF_HOUR = LENGTHS[-1]
NO_NEIGHBOUR = 10**9  # the step from a series' last row, so that it looks like a huge gap
# How many equal steps in a row prove longer intervals. A run that has shorter intervals on both
# sides needs more, since it may be just short intervals with some rows left out.
STEADY_STEPS = 3
_STEADY_STEPS_AMID_SHORTER = 6


class StoredLengths:
    """This looks up the lengths of stored readings, for a file too short to show its own."""

    def __init__(self, holdings: Callable[[str], list[StoredReadings]] = lambda point: []) -> None:
        """Take a function that returns a point's stored readings under each of its contracts."""
        self._holdings = cache(holdings)

    def at(self, point: str, minute: int) -> set[int]:
        """Return the lengths of the point's stored readings that cover this minute, if any."""
        day, minute_of_day = divmod(minute, DAY_MINUTES)
        lengths = set[int]()
        for holdings in self._holdings(point):
            # A grid's arrays have a row for each channel, and a column for each `step` minutes of
            # the day. `minutes` holds each reading's length, and `quality` shows which cells exist.
            grid = holdings.day(day)
            column = minute_of_day // grid.step
            has_reading = has_value(grid.quality[:, column])
            lengths.update(grid.minutes[has_reading, column].tolist())
        return lengths

    def near(self, point: str, minute: int) -> set[int]:
        """Return the lengths of the point's stored readings that cover this minute.

        If no reading covers it, return the lengths of all readings on that day and the day before.
        """
        if lengths := self.at(point, minute):
            return lengths
        today = minute // DAY_MINUTES
        for holdings in self._holdings(point):
            for day in (today - 1, today):
                grid = holdings.day(day)
                lengths.update(grid.minutes[has_value(grid.quality)].tolist())
        return lengths


class SteadyRun(NamedTuple):
    """This is a stretch of one series' rows that lie the same number of minutes apart."""

    first: int  # row number
    last: int  # row number, inclusive
    # A side is "open" if the series ends there, or if the next row on that side is further away
    # than both half an hour and the run's own step.
    is_open_before: bool
    is_open_after: bool

    @property
    def steps(self) -> int:
        """Return the number of steps, which is one fewer than the rows."""
        return self.last - self.first


def steps_after(series: Indexes, times: Ints) -> Ints:
    """Return the minutes from each row to the next of its series. Rows must be in order."""
    steps = np.diff(times, append=0)  # the appended 0 only keeps the size, and is overwritten
    # `run_starts` marks the first element, and each element that differs from the one before.
    starts_series = run_starts(series)
    ends_series = np.append(starts_series[1:], True)
    steps[ends_series] = NO_NEIGHBOUR
    return steps


def runs_of(length: int, steps: Ints, times: Ints) -> Iterator[SteadyRun]:
    """Yield the runs of rows that are `length` minutes apart, and aligned to such intervals.

    For example, 15-minute rows have to fall at :00, :15, :30 and :45. A caller may also look for
    lengths that aren't allowed, such as 60. Hourly rows may fall on any half hour, because a
    meter's time zone may be half an hour off the market's.
    """
    is_stepping = steps == length
    alignment = np.gcd(length, HALF_HOUR)  # 15 for a length of 15, and 30 for a length of 60
    is_stepping[is_stepping] = times[is_stepping] % alignment == 0  # clear the misaligned rows
    # The mask turns on at each run's first row, and off at its last, so its edges come in pairs.
    edges = np.flatnonzero(np.diff(is_stepping, prepend=False))
    first_and_last_rows = edges.reshape(-1, 2).tolist()
    longest_step = max(length, HALF_HOUR)  # anything longer is a gap
    for first, last in first_and_last_rows:
        yield SteadyRun(
            first,
            last,
            is_open_before=first == 0 or steps[first - 1] > longest_step,
            is_open_after=steps[last] > longest_step,
        )


def lengths_by_steps(series: Indexes, times: Ints, layout: Layout) -> Ints:
    """Return each row's length: the layout's smallest step, unless it is in a longer steady run.

    Rows must be in order, by series and then by time.
    """
    assert layout.step
    if layout.step == HALF_HOUR:  # no length is longer, so any longer step is a gap
        return np.full(len(times), HALF_HOUR)
    # Drop rows that repeat the series and time of the row before, as their step would be zero.
    is_distinct = run_starts(series) | run_starts(times)
    distinct_series, distinct_times = series[is_distinct], times[is_distinct]
    if layout.stamps == "end":
        # Reverse time, so that each interval's end becomes its start, and reverse the result back.
        lengths = _lengths_of_starts(distinct_series[::-1], -distinct_times[::-1], layout)[::-1]
    else:
        lengths = _lengths_of_starts(distinct_series, distinct_times, layout)
    distinct_row_of_each = np.cumsum(is_distinct) - 1
    return lengths.take(distinct_row_of_each)  # rows that repeat a time share its length


def _lengths_of_starts(series: Indexes, starts: Ints, layout: Layout) -> Ints:
    """Return the length of each row, where each has a distinct time that is its start.

    For example, rows at 0, 5, 10, 15, 30, 45 and 60 minutes get 5, 5, 5, 15, 15, 15 and 15. A run
    needs no minimum size if it is its whole series, or if the user has confirmed longer rows.
    """
    assert layout.step
    lengths = np.full(len(starts), layout.step)
    steps = steps_after(series, starts)
    longer_lengths = [length for length in LENGTHS if length > layout.step]
    for length in longer_lengths:
        for run in runs_of(length, steps, starts):
            # For row 0, index -1 is the table's last row, whose step is NO_NEIGHBOUR too.
            is_whole_series = steps[run.first - 1] == steps[run.last] == NO_NEIGHBOUR
            is_at_an_edge = run.is_open_before or run.is_open_after
            fewest_steps = STEADY_STEPS if is_at_an_edge else _STEADY_STEPS_AMID_SHORTER
            if run.steps >= fewest_steps or is_whole_series or layout.accepts("longer-rows"):
                lengths[run.first : run.last] = length
                if steps[run.last] >= length:  # there is room for the last row to be as long
                    lengths[run.last] = length
    if layout.accepts("longer-rows"):
        # A row with a gap on each side has no step to go by. Give it the table's longest length,
        # if its start is aligned to that length.
        longest = lengths.max()
        steps_before = np.roll(steps, 1)
        is_alone = (steps > HALF_HOUR) & (steps_before > HALF_HOUR)
        lengths[is_alone & (starts % longest == 0)] = longest
    return lengths


def lengths_as_written(
    lengths: Ints, written_times: Ints, lines: Indexes, table: MeterTable, layout: Layout
) -> Ints:
    """Return the lengths that the rows state, after two corrections. Refuse any that isn't allowed.

    A length that came from a row's start and end times may be wrong in two ways. It is a minute
    short if the end is inclusive, and an hour out if the clocks changed during the interval.
    `written_times` are the rows' times on the file's own clock, and `lines` their line numbers.
    """
    allowed = [layout.minutes] if layout.minutes else LENGTHS
    is_a_minute_short = np.isin(lengths + 1, LENGTHS)  # as in 17:00 to 17:29
    lengths = lengths + is_a_minute_short
    for row in np.flatnonzero(~np.isin(lengths, allowed)):
        apparent_length = int(lengths[row])
        # An interval in which the clocks change seems an hour too long or too short.
        # `clock_change_on` is 1 on the day that daylight saving starts, -1 when it ends, else 0.
        clock_jump = 60 * clock_change_on(int(written_times[row]))
        # The modulo is for an end that seemed to precede its start, and so was put a day later:
        # 02:30 to 02:00 seems to last 1410 minutes, and (1410 + 60) % 1440 is 30.
        lengths[row] = (apparent_length - clock_jump) % DAY_MINUTES
        if lengths[row] not in allowed:
            remedy = "Longer readings are never spread: ask for intervals of 5, 15 or 30 minutes."
            if apparent_length in LENGTHS:  # a valid length, but not the one that the user gave
                remedy = "Leave out --minutes."
            problem = f"The interval is {apparent_length} minutes long."
            raise Refusal(Fault(problem, remedy, table.file, int(lines[row])))
    return lengths
