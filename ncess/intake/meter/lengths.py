"""How long a table's intervals are: as each row says, as its layout says, or by their steps."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from ncess.intake.meter.layout import Layout
from ncess.intake.meter.market_time import changes_clocks
from ncess.intake.meter.table import Indexes, MeterTable, changes
from ncess_domain.faults import Fault, Refusal
from ncess_domain.meter.grid import DAY_MINUTES, LENGTHS, Ints, has_value
from ncess_domain.meter.holdings import Holdings

HALF_HOUR = LENGTHS[-1]
NO_NEIGHBOUR = 10**9  # in place of the step from a series' last row
STEADY_STEPS = 3  # in a row, to show longer intervals where a stretch of rows starts or ends
_STEADY_STEPS_WITHIN = 6  # and between shorter ones, where rows may just have been left out


class HeldLengths:
    """How long the readings in force are, in each contract that has a point."""

    def __init__(self, holdings: Callable[[str], list[Holdings]] = lambda point: []) -> None:
        self._holdings = cache(holdings)

    def at(self, point: str, minute: int) -> set[int]:
        day, minute = divmod(minute, DAY_MINUTES)
        lengths = set[int]()
        for cells in (holdings.day(day) for holdings in self._holdings(point)):
            column = minute // cells.step
            lengths.update(cells.minutes[has_value(cells.quality[:, column]), column].tolist())
        return lengths

    def near(self, point: str, minute: int) -> set[int]:
        """Return the lengths at that minute or, in a gap, on its day and the day before."""
        today = minute // DAY_MINUTES
        days = (owner.day(day) for owner in self._holdings(point) for day in (today - 1, today))
        return self.at(point, minute) or {
            length for cells in days for length in cells.minutes[has_value(cells.quality)].tolist()
        }


class SteadyRun(NamedTuple):
    """Rows of one series that each lie the same number of minutes after the one before."""

    first: int
    last: int
    is_open_before: bool  # whether its series starts here, or has a gap longer than the step
    is_open_after: bool

    @property
    def steps(self) -> int:
        return self.last - self.first


def steps_after(series: Indexes, times: Ints) -> Ints:
    """Return the minutes from each row to the next of its series. Rows must be in order."""
    steps = np.diff(times, append=0)
    steps[np.append(changes(series)[1:], True)] = NO_NEIGHBOUR
    return steps


def runs_of(length: int, steps: Ints, times: Ints) -> Iterator[SteadyRun]:
    """Yield the runs of rows that are spaced, and placed, as intervals of this length are."""
    is_stepping = steps == length
    # Market time may be half an hour off the clock that an hourly meter keeps.
    is_stepping[is_stepping] = times[is_stepping] % np.gcd(length, HALF_HOUR) == 0
    edges = np.flatnonzero(np.diff(is_stepping, prepend=False))
    for first, last in edges.reshape(-1, 2).tolist():
        gap = max(length, HALF_HOUR)
        yield SteadyRun(first, last, first == 0 or steps[first - 1] > gap, steps[last] > gap)


def lengths_by_steps(series: Indexes, times: Ints, layout: Layout) -> Ints:
    """Give each row the layout's step, or the step of the steady run of longer ones that it is in.

    Rows must be in order, by series and then by time.
    """
    assert layout.step
    if layout.step == HALF_HOUR:
        return np.full(len(times), HALF_HOUR)
    is_distinct = changes(series) | changes(times)
    distinct_series, distinct_times = series[is_distinct], times[is_distinct]
    if layout.stamps == "end":  # backwards in time, an end is a start
        lengths = _lengths_of_starts(distinct_series[::-1], -distinct_times[::-1], layout)[::-1]
    else:
        lengths = _lengths_of_starts(distinct_series, distinct_times, layout)
    return lengths.take(np.cumsum(is_distinct) - 1)


def _lengths_of_starts(series: Indexes, starts: Ints, layout: Layout) -> Ints:
    assert layout.step
    lengths = np.full(len(starts), layout.step)
    steps = steps_after(series, starts)
    for length in LENGTHS[LENGTHS.index(layout.step) + 1 :]:
        for run in runs_of(length, steps, starts):
            is_whole_series = steps[run.first - 1] == steps[run.last] == NO_NEIGHBOUR
            is_at_an_edge = run.is_open_before or run.is_open_after
            fewest = STEADY_STEPS if is_at_an_edge else _STEADY_STEPS_WITHIN
            if run.steps >= fewest or is_whole_series or layout.accepts("longer-rows"):
                has_room_for_last = steps[run.last] >= length
                lengths[run.first : run.last + has_room_for_last] = length
    if layout.accepts("longer-rows"):
        # A row with a gap on each side is as long as the longest rows, if it is placed as they are.
        longest = lengths.max()
        is_alone = (steps > HALF_HOUR) & (np.roll(steps, 1) > HALF_HOUR)
        lengths[is_alone & (starts % longest == 0)] = longest
    return lengths


def lengths_as_written(
    lengths: Ints, written: Ints, lines: Indexes, table: MeterTable, layout: Layout
) -> Ints:
    """Return the lengths that rows give for themselves, or refuse one that no contract can use."""
    allowed = [layout.minutes] if layout.minutes else LENGTHS
    lengths = lengths + np.isin(lengths + 1, LENGTHS)  # as in 17:00 to 17:29
    for row in np.flatnonzero(~np.isin(lengths, allowed)):
        apparent = int(lengths[row])
        lengths[row] = (apparent - 60 * changes_clocks(int(written[row]))) % DAY_MINUTES
        if lengths[row] not in allowed:
            remedy = "Longer readings are never spread: ask for intervals of 5, 15 or 30 minutes."
            if apparent in LENGTHS:
                remedy = "Leave out --minutes."
            problem = f"The interval is {apparent} minutes long."
            raise Refusal(Fault(problem, remedy, table.file, int(lines[row])))
    return lengths
