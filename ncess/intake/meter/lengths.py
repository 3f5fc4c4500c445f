"""How long a table's intervals are: from both their ends, a flag, or the steps between times."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from ncess.intake.meter.clock import changes_clocks
from ncess.intake.meter.notes import Notes
from ncess_domain.calendar import when
from ncess_domain.faults import Fault, Refusal
from ncess_domain.meter.grid import DAY_MINUTES, LENGTHS, Ints, Mask, has_value, moment_of
from ncess_domain.meter.holdings import Holdings

HALF_HOUR = LENGTHS[-1]
UNKNOWN = 0
_GIVE_ENDS = "Give each row both an interval_start and an interval_end."
_ASK_FOR_SHORTER = "Longer readings are never spread: ask for shorter ones."
_OTHER_LENGTHS = (10, 20, 60)  # that meters record, but no market does
_NO_NEIGHBOUR = 10**9
_LIKE_A_LONG_ONE = 0.7  # its mean power, were it longer, as a share of its neighbours'
_STEPS_AT_AN_EDGE = 3  # in a row, to show a longer interval where a stretch of rows starts or ends
_STEPS_WITHIN = 6  # and between shorter ones, where rows may just have been left out


class HeldLengths:
    """How long the readings in force are, in each contract that has a point."""

    def __init__(self, holdings: Callable[[str], list[Holdings]] = lambda point: []) -> None:
        self._holdings = cache(holdings)

    def at(self, point: str, minute: int) -> set[int]:
        day, minute = divmod(minute, DAY_MINUTES)
        found = set[int]()
        for cells in (held.day(day) for held in self._holdings(point)):
            column = minute // cells.step
            found.update(cells.minutes[has_value(cells.quality[:, column]), column].tolist())
        return found

    def near(self, point: str, minute: int) -> set[int]:
        """At that minute or, in a gap, on its day and the day before."""
        day = minute // DAY_MINUTES
        days = (held.day(each) for held in self._holdings(point) for each in (day - 1, day))
        return self.at(point, minute) or {
            length for cells in days for length in cells.minutes[has_value(cells.quality)].tolist()
        }


@dataclass
class Lengths:
    name: str  # of the table
    stated: int | None
    ends: bool  # whether times are the ends of their intervals
    is_half_hourly: Callable[[int], bool]  # asked of the readings held at the minute of a start
    notes: Notes

    def check_given(self, lengths: Ints, times: Ints, lines: Ints) -> None:
        """Mend or refuse the lengths of rows that give both ends."""
        lengths += np.isin(lengths + 1, LENGTHS)  # 17:00 to 17:29
        for row in np.flatnonzero(~np.isin(lengths, self.stated or LENGTHS)):
            apparent = int(lengths[row])
            lengths[row] = (apparent - 60 * changes_clocks(int(times[row]))) % DAY_MINUTES
            if lengths[row] not in ([self.stated] if self.stated else LENGTHS):
                remedy = "Leave out --minutes." if apparent in LENGTHS else "Give 5, 15 or 30."
                raise self.refusal(f"The interval is {apparent} minutes long.", remedy, lines[row])

    def infer(self, series: Ints, times: Ints, lines: Ints, others: Sequence[Ints]) -> Ints:
        """The length of each of these rows, which are in order, from the steps between them."""
        shortest = self.stated or self.shortest_step(times, lines, others)
        self.check_odd_steps(series, times, lines, shortest)
        if shortest == HALF_HOUR:
            return np.full(len(times), HALF_HOUR)
        opens = changes(series) | changes(times)
        flip = -1 if self.ends else 1  # backwards in time, an end is a start
        found = _by_steps(series[opens][::flip], flip * times[opens][::flip], shortest)[::flip]
        lengths: Ints = found[np.cumsum(opens) - 1]
        if not (other := lengths != shortest).any():
            return lengths
        if self.stated:
            text = f"Its times are further apart here, but --minutes says {shortest}."
            remedy = "If the intervals are longer, leave it out."
            self.notes.warn(f"{text} {remedy}", self.name, int(lines[other][0]))
            return np.full_like(lengths, shortest)
        if (unknown := lengths == UNKNOWN).any():
            problem = (
                f"The step between times changes from {shortest} minutes near "
                f"{when(moment_of(times[unknown][0]))}, and nothing says whether the intervals "
                "are longer there or rows are left out."
            )
            raise self.refusal(problem, _GIVE_ENDS, lines[unknown][0])
        self.notes.warn(
            f"Going by their steps, the intervals are {lengths[other][0]} minutes long here, and "
            f"{shortest} elsewhere.",
            self.name,
            int(lines[other][0]),
        )
        return lengths

    def check_lone(
        self, series: Ints, starts: Ints, lengths: Ints, values: Ints, lines: Ints
    ) -> None:
        """One long row among short ones has the same steps as a short one beside a gap.

        Its energy tells them apart, if it is several times that of the rows on each side.
        """
        if lengths.min() == HALF_HOUR:
            return
        gaps = np.where(changes(series)[1:], _NO_NEIGHBOUR, np.diff(starts) - lengths[:-1])
        gaps = np.append(_NO_NEIGHBOUR, gaps) if self.ends else np.append(gaps, _NO_NEIGHBOUR)
        rows = np.flatnonzero(gaps)
        sides = np.clip([rows - 1, rows + 1], 0, len(series) - 1)
        usual = (abs(values[sides]) * (series[sides] == series[rows]) * (sides != rows)).max(axis=0)
        times = starts[rows] + lengths[rows] * self.ends
        for length in LENGTHS[1:]:
            spare = length - lengths[rows]
            fits = (times % length == 0) & (spare > 0) & (gaps[rows] >= spare)
            fills = fits & (gaps[rows] == spare)
            ratio = abs(values[rows]) / np.maximum(usual, 1) * lengths[rows] / length
            stands_out = (
                fits & (usual > 0) & (ratio > _LIKE_A_LONG_ONE) & (ratio < 1 / _LIKE_A_LONG_ONE)
            )
            doubted = fills & stands_out if (fills & stands_out).any() else fills | stands_out
            for row, time in zip(rows[doubted][:1], times[doubted], strict=False):
                problem = f"could be one of {length} minutes among those of {lengths[row]}."
                remedy = f"{_GIVE_ENDS} If rows are only left out, give --minutes {lengths[row]}."
                if (fills & stands_out).any():
                    problem = f"By its value, the interval at {when(moment_of(time))} {problem}"
                    raise self.refusal(problem, remedy, lines[row])
                text = f"The row is read as {lengths[row]} minutes, but {problem} {remedy}"
                self.notes.warn(text, self.name, int(lines[row]), int(doubted.sum()))

    def check_odd_steps(self, series: Ints, times: Ints, lines: Ints, shortest: int) -> None:
        """Hourly rows among half-hourly ones would each be read as one half hour's energy."""
        steps = np.diff(times)
        if not len(odd := np.flatnonzero(steps > shortest)):
            return
        steps[odd[series[odd] != series[odd + 1]]] = _NO_NEIGHBOUR
        steps = np.concatenate([[_NO_NEIGHBOUR], steps, [_NO_NEIGHBOUR]])
        for length in (each for each in _OTHER_LENGTHS if each > shortest):
            for first, last in np.flatnonzero(np.diff(steps == length)).reshape(-1, 2).tolist():
                if last - first < _STEPS_AT_AN_EDGE:
                    continue
                problem = (
                    f"The step between times changes from {shortest} to {length} minutes at "
                    f"{when(moment_of(times[first]))}."
                )
                is_apart = min(steps[first], steps[last + 1]) > length
                if not self.stated and (is_apart or last - first >= _STEPS_WITHIN):
                    remedy = f"{_ASK_FOR_SHORTER} If rows are only left out, say how long each is."
                    raise self.refusal(problem, f"{remedy} {_GIVE_ENDS}", lines[first])
                text = f"Rows {length} minutes apart are each read as {shortest} minutes long."
                self.notes.warn(text, self.name, int(lines[first]))

    def shortest_step(self, times: Ints, lines: Ints, others: Sequence[Ints]) -> int:
        distinct = _distinct(times)
        steps = [np.diff(distinct)]
        if others:
            steps.append(np.diff(np.unique(np.concatenate(others))))
        own = int(steps[0].min(initial=10**9))
        if own in LENGTHS:
            return own
        if (step := int(np.concatenate(steps).min(initial=10**9))) in LENGTHS:
            return step
        if len(distinct) == 1:
            return self.length_of_lone_time(int(distinct[0]))
        remedy = "Check the times."
        if not (distinct % DAY_MINUTES).any():
            remedy = "If the times of day are in another column, give --date-column for the dates "
            remedy += "and --time-column for those. A day's total is never spread."
        elif own > HALF_HOUR:
            remedy = f"{_ASK_FOR_SHORTER} "
            remedy += f"If rows are only left out, say how long each is. {_GIVE_ENDS}"
        line = lines[times == distinct[steps[0].argmin() + 1]].min()
        problem = f"The smallest step between times is {own:,} minutes, not 5, 15 or 30."
        raise self.refusal(problem, remedy, line)

    def length_of_lone_time(self, minute: int) -> int:
        """One time has no step, but among half-hourly readings it can only be another."""
        start = minute - HALF_HOUR * self.ends
        if not start % HALF_HOUR and self.is_half_hourly(start):
            self.notes.warn("Its one interval is taken as 30 minutes, as held.", self.name)
            return HALF_HOUR
        problem = "It has only one time, so nothing shows how long an interval is."
        raise self.refusal(problem, "Give --minutes 5, 15 or 30.")

    def refusal(self, problem: str, remedy: str, line: int | np.int64 | None = None) -> Refusal:
        return Refusal(Fault(problem, remedy, self.name, None if line is None else int(line)))


def changes(column: Ints) -> Mask:
    """The rows that differ from the row before, and the first."""
    found = np.ones(len(column), bool)
    np.not_equal(column[1:], column[:-1], out=found[1:])
    return found


def _distinct(times: Ints) -> Ints:
    seen = np.zeros(times.max() - (first := times.min()) + 1, bool)
    seen[times - first] = True
    return np.flatnonzero(seen) + int(first)


def _by_steps(series: Ints, starts: Ints, shortest: int) -> Ints:
    """The minutes of each interval, or UNKNOWN. Rows are distinct, by series and then by start.

    An interval has the file's `shortest` step, unless it is in a steady run of longer ones.
    """
    lengths = np.full(len(starts), shortest)
    steps = np.where(np.diff(series) == 0, np.diff(starts), _NO_NEIGHBOUR)
    before, after = np.append(_NO_NEIGHBOUR, steps), np.append(steps, _NO_NEIGHBOUR)
    settled = (before == shortest) | (after == shortest)
    for length in LENGTHS:
        if length <= shortest:
            continue
        stepping = (after == length) & (starts % length == 0)
        for first, last in np.flatnonzero(np.diff(stepping, prepend=False)).reshape(-1, 2).tolist():
            open_ends = int(before[first] > HALF_HOUR) + int(after[last] > HALF_HOUR)
            if last - first >= (_STEPS_WITHIN, _STEPS_AT_AN_EDGE, 1)[open_ends]:
                run = slice(first, last + (after[last] >= length))
                lengths[run], settled[run] = length, True
            elif last - first > 1 and (length == HALF_HOUR or open_ends):
                lengths[first + 1], settled[first + 1] = UNKNOWN, True
    if lengths.max() > shortest:
        _follow_neighbours(series, lengths, settled)
        lengths[~settled & (starts % LENGTHS[1] != 0)] = shortest
        lengths[lengths > after] = UNKNOWN
    return lengths


def _follow_neighbours(series: Ints, lengths: Ints, settled: Mask) -> None:
    """A lone row has the length of the rows on each side of it, if they agree."""
    sure, lone = np.flatnonzero(settled), np.flatnonzero(~settled)
    following = np.searchsorted(sure, lone)
    sides = sure[np.clip([following - 1, following], 0, len(sure) - 1)]
    earlier, later = lengths[sides] * (series[sides] == series[lone])
    agreed = (earlier == later) | (earlier == UNKNOWN) | (later == UNKNOWN)
    lengths[lone] = np.maximum(earlier, later) * agreed
