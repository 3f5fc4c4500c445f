"""Values that can be read, but don't look like what they are read as."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from ncess.intake.meter.clock import changes_clocks
from ncess.intake.meter.layout import JOULES, JOULES_A_MINUTE
from ncess.intake.meter.lengths import HALF_HOUR, changes
from ncess.intake.meter.series import Readings, Series
from ncess_domain.faults import Fault, Refusal
from ncess_domain.meter.grid import DAY_MINUTES, LENGTHS, NULL

Warn = Callable[[str, int], None]  # given the text, and a line

ONE_LENGTH = "Put the days of each length in a table of their own, under its own header."
_CODES = (-999, -9999, -99999, -999999)  # that loggers write for no reading
_FEWEST_TOTALS = 24  # a load may rise for hours, but not for this many intervals without a dip


def doubt_values(rows: Readings, series: Sequence[Series], is_zoned: bool, warn: Warn) -> None:
    """The rows are by series and then by start, each in its own direction."""
    for own, its, is_paired in _by_series(rows, series):
        if _runs_on(own):
            warn(
                "The values never fall, as a register's running total doesn't, but each is read "
                "as one interval's energy. If they are totals, import their differences.",
                int(own.lines[0]),
            )
        if own.values.min() < 0:
            _doubt_negatives(own, its, is_paired, "energy", warn)
        if own.lengths[0] < HALF_HOUR:
            _doubt_blanks(own, warn)
        if not is_zoned:
            _doubt_empty_hour(own, warn)


def doubt_end_values(rows: Readings, series: Sequence[Series], warn: Warn) -> None:
    """Warn of codes and signs alone, since MW at an instant may well rise for hours."""
    for own, its, is_paired in _by_series(rows, series):
        if own.values.min() < 0:
            _doubt_negatives(own, its, is_paired, "MW", warn)


def _by_series(rows: Readings, series: Sequence[Series]) -> Iterator[tuple[Readings, Series, bool]]:
    """Yield each series' rows, the series, and whether its point has both directions."""
    edges = [*np.flatnonzero(changes(rows.series)).tolist(), len(rows.series)]
    flows = {(each.point, each.positive) for each in series}
    for first, last in pairwise(edges):
        its = series[rows.series[first]]
        is_paired = {(its.point, "withdrawal"), (its.point, "injection")} <= flows
        yield rows.at(slice(first, last)), its, is_paired


def refuse_short_days(rows: Readings, is_numbered: bool, is_zoned: bool, name: str) -> None:
    """A day's row that stops early may be a whole day, with its values pushed to the left."""
    valued = rows.quality != NULL
    if valued.all():
        return
    firsts = np.flatnonzero(changes(rows.series) | changes(rows.lines))
    counts, sizes = np.add.reduceat(valued.astype(int), firsts), np.diff(firsts, append=len(valued))
    short = (counts > 0) & (counts < sizes)
    for first, count in zip(firsts[short].tolist(), counts[short].tolist(), strict=True):
        minutes, line = int(rows.lengths[first]), int(rows.lines[first])
        if not valued[first : first + count].all():
            continue
        if is_numbered and DAY_MINUTES / count in LENGTHS:
            problem = f"The row has {count} values, as a whole day of longer intervals does."
            remedy = f"{ONE_LENGTH} If the day is only cut short, give --minutes {minutes}."
            raise Refusal(Fault(problem, remedy, name, line))
        skips = not is_zoned and changes_clocks(int(rows.starts[first])) > 0
        if skips and count * minutes == DAY_MINUTES - 60:
            problem = "The row is an hour short, on the day that daylight saving skips one."
            remedy = (
                "If its times follow that, move its values from 02:00 on an hour later, and give "
                "their zone, such as --zone Australia/Sydney. If not, give their offset as --zone."
            )
            raise Refusal(Fault(problem, remedy, name, line))


def _doubt_blanks(rows: Readings, warn: Warn) -> None:
    """Half-hourly readings in a five-minute grid have blanks between them."""
    if (valued := rows.quality != NULL).all():
        return
    starts = rows.starts[valued]
    steady = np.diff(starts) == HALF_HOUR
    run = steady[:-2] & steady[1:-1] & steady[2:] & (rows.lengths[valued][:-3] < HALF_HOUR)
    if run.any():
        warn(
            "There is one value in each half hour here, and it is read as a shorter interval's. "
            "If it is the half hour's, import those rows alone, without the blanks.",
            int(rows.lines[valued][run.argmax()]),
        )


def _runs_on(rows: Readings) -> bool:
    top = rows.values[: 2 * _FEWEST_TOTALS]
    if (np.diff(top[top != 0]) < 0).any():  # as nearly every load's do
        return False
    steps = np.diff(rows.values[rows.quality != NULL])
    return bool(len(steps) >= _FEWEST_TOTALS and steps.min() >= 0 and np.median(steps) > 0)


def _doubt_negatives(
    rows: Readings, series: Series, is_paired: bool, read_as: str, warn: Warn
) -> None:
    below = rows.at(rows.values < 0)
    one = JOULES.get(series.unit, 0) + JOULES_A_MINUTE.get(series.unit, 0) * below.lengths
    codes = np.isin(below.values // one, _CODES) & (below.values % one == 0)
    if codes.all():
        code = below.values[0] // one[0]
        text = f"The value {code} is read as {read_as}. If it stands for no reading, blank it."
        warn(text, int(below.lines[0]))
    elif is_paired and not series.is_named and rows.values.max() <= 0:
        warn(
            f"The values of {series.positive} are negative, and so count as the opposite. "
            "If the sign only shows their direction, take it off.",
            int(below.lines[0]),
        )


def _doubt_empty_hour(rows: Readings, warn: Warn) -> None:
    """A portal that keeps 48 intervals in every day fills the hour that clocks skip with zeros."""
    first, last = (int(start) // DAY_MINUTES for start in rows.starts[[0, -1]])
    for day in range(first + -first % 7, last + 1, 7):  # the Sundays
        if changes_clocks(midnight := day * DAY_MINUTES) > 0:
            opens, closes = np.searchsorted(rows.starts, (midnight + 120, midnight + 180))
            around = rows.values[max(opens - 1, 0) : closes + 1]
            is_whole = opens < closes and len(around) == closes - opens + 2
            if is_whole and around[[0, -1]].all() and not around[1:-1].any():
                warn(
                    "The hour that daylight saving skips is all zeros. If the times follow it, "
                    "blank those and give their zone, such as --zone Australia/Sydney.",
                    int(rows.lines[opens]),
                )
