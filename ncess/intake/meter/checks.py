"""The checks on what has been read. Each looks at every row, and names the flag that settles it."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from decimal import Decimal
from itertools import islice, pairwise

import numpy as np

from ncess.intake.meter import words
from ncess.intake.meter.layout import JOULES, JOULES_A_MINUTE
from ncess.intake.meter.lengths import (
    HALF_HOUR,
    NO_NEIGHBOUR,
    STEADY_STEPS,
    SteadyRun,
    runs_of,
    steps_after,
)
from ncess.intake.meter.market_time import changes_clocks
from ncess.intake.meter.read import TableReadings
from ncess.intake.meter.series import Readings, Series
from ncess.intake.meter.shapes import VALUE
from ncess.intake.meter.table import changes
from ncess.intake.spelling import quoted
from ncess_domain.calendar import when
from ncess_domain.faults import Fault
from ncess_domain.meter.grid import DAY_MINUTES, DISPATCH_MINUTES, LENGTHS, NULL, Ints, moment_of

# A problem, its remedy, and its line.
_Doubts = Iterator[tuple[str, str, int | np.integer]]

_MOST_FAULTS = 5  # from one check, since one flag settles them all
_HOUR = 60
_FEWEST_RISES = 24  # a load may rise for hours, but not for this many intervals without a dip
_RISES_TO_A_RESET = 100  # a running total falls only when its meter is changed
_OF_TOTALS = re.compile("cumul|accum|running|odometer|lifetime")
_STANDS_OUT = 3  # times any other value, for a number such as 9999 to be a code
_LEAST_ODD_CODE = 1000  # for any other number, such as -8888, to be taken for one
_LIKE_A_LONG_ROW = 0.75  # its mean power, were it longer, as a share of its neighbours'
_METER_LENGTHS = (10, 15, 20, 30, 60)
_NINES = [Decimal("9" * count + places) for count in range(3, 8) for places in ("", ".9", ".99")]
_SURE_CODES = [-nines for nines in _NINES if nines > 1000] + [Decimal(-32768)]
_LIKELY_CODES = [
    *(sign * nines for nines in _NINES for sign in (-1, 1) if sign < 0 or nines > 1000),
    *map(Decimal, ("-99", "-99.9", "-99.99", "32767", "65535")),
]
_AS_SAVING = "as daylight saving does."
_SAVING = (
    "If the times follow daylight saving, give their zone, such as --zone Australia/Sydney. "
    "If they don't, give their offset with --zone."
)


def check(readings: TableReadings) -> list[Fault]:
    """Return the first faults that each check finds."""
    faults = []
    for test in _CHECKS[readings.role]:
        for problem, remedy, line in islice(test(readings), _MOST_FAULTS):
            faults.append(Fault(problem, remedy, readings.table.file, int(line)))
    return faults


def _by_series(readings: TableReadings) -> Iterator[tuple[Series, Readings]]:
    """Yield each series with its rows that have values."""
    rows = readings.rows
    edges = [*np.flatnonzero(changes(rows.series)).tolist(), len(rows.series)]
    for first, last in pairwise(edges):
        own = rows.at(slice(first, last))
        is_valued = own.quality != NULL
        if is_valued.any():
            yield readings.series[rows.series[first]], own if is_valued.all() else own.at(is_valued)


def _subject(series: Series) -> str:
    return "The values" if series.name == VALUE else f"The values of {series.name}"


def _codes(readings: TableReadings) -> _Doubts:
    """Find a number such as -9999, which a logger writes for no reading."""
    if readings.layout.accepts("codes"):
        return
    told = set()
    for series, rows in _by_series(readings):
        unit = (readings.layout.columns or {})[series.column].unit
        for name in [unit] if unit else [*JOULES, *JOULES_A_MINUTE]:
            minutes = DISPATCH_MINUTES if readings.role == "end-value" else int(rows.lengths[0])
            one = JOULES.get(name) or JOULES_A_MINUTE[name] * minutes
            values = -rows.values if series.direction == readings.layout.negative else rows.values
            for code in _codes_among(values, one):
                if code not in told:
                    told.add(code)
                    yield (
                        f"The value {code} looks like a code for no reading.",
                        f"If it is, give --missing {code}. If not, give --accept codes.",
                        rows.lines[values == int(code * one)].min(),
                    )


def _codes_among(values: Ints, one: int) -> Iterator[Decimal]:
    lowest, highest = int(values.min()), int(values.max())
    if lowest >= 0 and highest < 9999 * one:
        return
    codes = [*_SURE_CODES, *_LIKELY_CODES, Decimal(-1)]
    if lowest < -_LEAST_ODD_CODE * one and -lowest > _STANDS_OUT * highest > 0:
        is_only_negative = ((values < 0) == (values == lowest)).all()
        codes += [Decimal(lowest) / one] if is_only_negative else []
    for code in dict.fromkeys(codes):
        joules = int(code * one)
        if not lowest <= joules <= highest or joules not in values:
            continue
        others = values[values != joules]
        of_its_sign = (others * np.sign(joules)).max(initial=0)
        if code == -1:  # only among readings that are all far larger
            is_code = len(others) and others.min() > 50 * one
        else:
            stands_out = abs(joules) > _STANDS_OUT * of_its_sign and (code < 0 or len(others))
            is_code = code in _SURE_CODES or (stands_out and (len(others) or code < -100))
        if is_code:
            yield code


def _negatives(readings: TableReadings) -> _Doubts:
    """Find a direction that is written with a minus sign, and so would count as the opposite."""
    if readings.layout.accepts("negatives"):
        return
    directions = defaultdict(set)
    for series in readings.series:
        directions[series.point].add(series.direction)
    for series, rows in _by_series(readings):
        is_named = words.direction_of(series.channel or series.column) == series.direction
        if not (is_named or len(directions[series.point]) > 1) or rows.values.min() >= 0:
            continue
        # Most of its values, so that one code or one spike doesn't decide.
        if np.sign(rows.values).sum() < 0:
            remedy = f"If the sign only shows their direction, give --negative {series.direction}."
            problem = f"{_subject(series)} are negative, and so would count as the opposite"
            if readings.layout.negative == series.direction:
                problem = f"{_subject(series)} are positive, and so would count as the opposite"
                remedy = "If they are as the name says, leave out --negative."
            yield (
                f"{problem} of {series.direction}.",
                f"{remedy} If they are the opposite, give --accept negatives.",
                rows.lines[rows.values < 0].min(),
            )


def _running_totals(readings: TableReadings) -> _Doubts:
    """Find values that keep rising, as a register's running total does."""
    if readings.layout.accepts("rising-values"):
        return
    for series, rows in _by_series(readings):
        steps = np.diff(rows.values)
        falls, rises = np.count_nonzero(steps < 0), np.count_nonzero(steps > 0)
        is_long_enough = len(steps) >= _FEWEST_RISES or _OF_TOTALS.search(series.column.lower())
        if is_long_enough and 2 * rises >= len(steps) > 0 and falls * _RISES_TO_A_RESET < rises:
            yield (
                f"{_subject(series)} keep rising, as a register's running total does.",
                "If they are totals, import their differences. If each is one interval's energy, "
                "give --accept rising-values.",
                rows.lines[0],
            )


def _totals_beside_parts(readings: TableReadings) -> _Doubts:
    """Find a series that seems to include others of its point, so that energy would count twice."""
    if readings.layout.accepts("overlaps"):
        return
    flows = defaultdict(list)
    for series in readings.series:
        flows[series.point, series.direction].append(series)
    shared = {series for fellows in flows.values() if fellows[1:] for series in fellows}
    used = defaultdict(list)
    for series, rows in _by_series(readings) if shared else ():
        if series in shared and rows.values.any():
            used[series.point, series.direction].append((series, rows.at(rows.values != 0)))
    for fellows in used.values():
        if total := _total_among(fellows):
            series, line = total
            ignored = quoted(f"{series.name}=ignore")
            yield (
                f"The channel {quoted(series.name)} seems to include another's energy.",
                f"If it is a total, give --channel {ignored}. If they add up, give "
                "--accept overlaps.",
                line,
            )


def _total_among(fellows: list[tuple[Series, Readings]]) -> tuple[Series, int] | None:
    """Return a series that is their sum, is called a total, or overlaps another of its circuit."""
    starts, slots = np.unique(np.concatenate([r.starts for _, r in fellows]), return_inverse=True)
    sums = np.bincount(slots, np.concatenate([rows.values for _, rows in fellows]))
    largest_first = sorted(fellows, key=lambda fellow: (-fellow[1].values.sum(), fellow[0].name))
    series, rows = largest_first[0]
    rest = sums[np.searchsorted(starts, rows.starts)] - rows.values
    is_their_sum = len(fellows) > 2 and np.allclose(rest, rows.values, rtol=0.01)
    if (is_their_sum and not series.suffix) or ("total" in series.name.lower() and rest.any()):
        return series, rows.lines[0]
    circuits = defaultdict(list)
    for series, rows in largest_first:
        circuits[series.circuit, series.meter].append((series, rows))
    for (series, rows), *others in circuits.values():
        all_starts = [np.unique(its.starts) for _, its in [(series, rows), *others]]
        shared, uses = np.unique(np.concatenate(all_starts), return_counts=True)
        if uses.max() > 1:
            is_shared = np.isin(rows.starts, shared[uses > 1])
            return series, rows.lines[is_shared.argmax()]
    return None


def _longer_rows(readings: TableReadings) -> _Doubts:
    """Find rows that may be longer than they are read as, by their steps or by their energy."""
    layout, rows = readings.layout, readings.rows
    if layout.minutes or not layout.step or layout.shape == "row-per-day":
        return
    if layout.step == HALF_HOUR and np.diff(rows.starts).max(initial=0) <= HALF_HOUR:
        return  # there is no gap, and no longer length that could be stored
    is_distinct = changes(rows.series) | changes(rows.starts)
    rows = rows if is_distinct.all() else rows.at(is_distinct)
    times = rows.starts
    if layout.stamps == "end":  # backwards in time, an end is a start
        rows = rows.at(slice(None, None, -1))
        times = -(rows.starts + rows.lengths)
    steps = steps_after(rows.series, times)
    has_gap = (steps > rows.lengths) & (steps < NO_NEIGHBOUR)
    for length in _METER_LENGTHS if has_gap.any() else ():
        for run in runs_of(length, np.where(steps > rows.lengths, steps, 0), times):
            # Two steps of half an hour are ten rows left out in just the right places.
            fewest = 2 if length == HALF_HOUR else STEADY_STEPS
            is_apart = length in LENGTHS and run.is_open_before and run.is_open_after
            if run.steps >= fewest or is_apart or _has_energy_of(length, run, rows):
                yield _longer_row(rows, run.first, length)
    # A series' last row has no step after it, and one between long gaps has none that tells.
    is_alone = (steps > HALF_HOUR) & (rows.lengths < HALF_HOUR) & (times % HALF_HOUR == 0)
    is_after_gap = changes(rows.series) | (np.roll(steps, 1) > HALF_HOUR)
    is_mixed = rows.lengths.max() > layout.step and not layout.accepts("longer-rows")
    for row in np.flatnonzero(is_alone).tolist():
        run = SteadyRun(row, row + 1, True, True)
        if (is_mixed and is_after_gap[row]) or _has_energy_of(HALF_HOUR, run, rows):
            yield _longer_row(rows, row, HALF_HOUR)


def _has_energy_of(length: int, run: SteadyRun, rows: Readings) -> bool:
    """Tell whether a run's rows each have the energy of several of the rows on each side."""
    before, after = (
        [abs(int(rows.values[row]))]
        if 0 <= row < len(rows.series) and rows.series[row] == rows.series[run.first]
        else []
        for row in (run.first - 1, run.last)
    )
    mean = abs(rows.values[run.first : run.last].mean())
    shortened = mean * rows.lengths[run.first] / length
    sides = before + after
    if not sides or not min(sides):
        return False
    # A run's last row has no step of its own, so before a gap it may be one of the long ones.
    likes = [max(sides), *(before if run.is_open_after and run.steps > 1 else ())]
    if mean * _LIKE_A_LONG_ROW > max(sides):  # it stands out, on a load that is rising or falling
        likes.append(sum(sides) // len(sides))
    return any(_LIKE_A_LONG_ROW < shortened / like < 1 / _LIKE_A_LONG_ROW for like in likes)


def _longer_row(rows: Readings, row: int, length: int) -> tuple[str, str, int]:
    short = rows.lengths[row]
    problem = (
        f"The row near {when(moment_of(rows.starts[row]))} could be one of {length} minutes among "
        f"those of {short}."
    )
    if_longer = "Longer readings are never spread, so if it is, ask for shorter ones."
    if length in LENGTHS:
        if_longer = "If it is, give --accept longer-rows, or give each row both its ends."
    return (
        problem,
        f"If rows are only left out, give --minutes {short}. {if_longer}",
        rows.lines[row],
    )


def _one_value_in_each_half_hour(readings: TableReadings) -> _Doubts:
    """Find half-hourly readings in a five-minute grid, which have blanks between them."""
    if readings.layout.minutes or not readings.layout.step:
        return
    if not (readings.rows.quality == NULL).any():
        return
    for _, rows in _by_series(readings):
        is_steady = (np.diff(rows.starts) == HALF_HOUR) & (rows.lengths[:-1] < HALF_HOUR)
        opens_run = is_steady[:-2] & is_steady[1:-1] & is_steady[2:]
        if opens_run.any():
            yield (
                "There is one value in each half hour here, with blanks between.",
                f"If each is the half hour's, give --minutes 30. If not, give --minutes "
                f"{rows.lengths[opens_run.argmax()]}.",
                rows.lines[opens_run.argmax()],
            )


def _short_days(readings: TableReadings) -> _Doubts:
    """Find a day's row that stops early, and may be a whole day with its values pushed left."""
    rows, layout = readings.rows, readings.layout
    is_valued = rows.quality != NULL
    if layout.shape != "row-per-day" or is_valued.all():
        return
    is_vouched_for = layout.minutes or readings.table.column(layout, "length")
    firsts = np.flatnonzero(changes(rows.series) | changes(rows.lines))
    counts = np.add.reduceat(is_valued.astype(int), firsts)
    is_short = (counts > 0) & (counts < np.diff(firsts, append=len(is_valued)))
    for first, count in zip(firsts[is_short].tolist(), counts[is_short].tolist(), strict=True):
        minutes = int(rows.lengths[first])
        if not is_valued[first : first + count].all():
            continue
        if DAY_MINUTES / count in LENGTHS and not is_vouched_for:
            yield (
                f"The row has {count} values, as a whole day of longer intervals does.",
                "Put the days of each length in a table of their own. If the day is only cut "
                f"short, give --minutes {minutes}.",
                rows.lines[first],
            )
        goes_forward = not readings.is_zoned and changes_clocks(int(rows.starts[first])) > 0
        if goes_forward and count * minutes == DAY_MINUTES - _HOUR:
            yield (
                "The row is an hour short, on the day that daylight saving skips one.",
                "If its times follow that, move its values from 02:00 on an hour later, and give "
                "their zone, such as --zone Australia/Sydney. If not, give their offset as --zone.",
                rows.lines[first],
            )


def _clock_changes(readings: TableReadings) -> _Doubts:
    """Find the hour from 02:00 skipped, empty or repeated, on a day when the clocks change."""
    if readings.is_zoned:
        return
    first, last = (int(f(readings.rows.starts)) // DAY_MINUTES for f in (np.min, np.max))
    sundays = range(first + -first % 7, last + 1, 7)
    midnights = [day * DAY_MINUTES for day in sundays if changes_clocks(day * DAY_MINUTES)]
    for _, rows in _by_series(readings) if midnights else ():
        for midnight in midnights:
            opens, closes = np.searchsorted(rows.starts, (midnight, midnight + DAY_MINUTES))
            if opens < closes and (doubt := _clock_change(rows.at(slice(opens, closes)), readings)):
                yield doubt[0], _SAVING, doubt[1]
                return


def _clock_change(day: Readings, readings: TableReadings) -> tuple[str, int] | None:
    stamped = day.starts + day.lengths * (readings.layout.stamps == "end")
    times, counts = np.unique(stamped, return_counts=True)
    of_day = times % DAY_MINUTES
    if changes_clocks(int(day.starts[0])) < 0:
        is_repeated = counts > counts.min()
        if is_repeated.any() and (abs(of_day[is_repeated] - 150) <= HALF_HOUR).all():
            time = times[is_repeated.argmax()]
            line = day.lines[stamped == time].max()
            return f"The times repeat an hour from {when(moment_of(time))}, {_AS_SAVING}", line
        return None
    steps = np.diff(times)
    skips = (steps == steps.min(initial=_HOUR) + _HOUR) & (of_day[:-1] <= 120) & (of_day[1:] >= 180)
    if skips.any():
        time = times[skips.argmax()]
        line = day.lines[stamped == time].max()
        return f"The times skip an hour after {when(moment_of(time))}, {_AS_SAVING}", line
    # A portal that keeps 48 intervals in every day fills the hour with zeros.
    hour = np.flatnonzero(day.starts % DAY_MINUTES // _HOUR == 2)
    is_inside = len(hour) and hour[0] > 0 and hour[-1] + 1 < len(day.values)
    if is_inside and day.values[[hour[0] - 1, hour[-1] + 1]].all() and not day.values[hour].any():
        return "The hour that daylight saving skips is all zeros.", day.lines[hour[0]]
    return None


def _merged_values(readings: TableReadings) -> _Doubts:
    """Find a number that is merged across cells, and so would count in full in each."""
    if readings.layout.accepts("merged-cells"):
        return
    for column, _ in readings.table.having(readings.layout, readings.role):
        if column.merged_at:
            yield (
                "A number is merged across cells, and would count in full in each.",
                "Give each interval its own value. If each had that much, give --accept "
                "merged-cells.",
                column.merged_at,
            )


_CHECKS: dict[str, tuple[Callable[[TableReadings], _Doubts], ...]] = {
    "value": (
        _codes,
        _negatives,
        _running_totals,
        _totals_beside_parts,
        _longer_rows,
        _one_value_in_each_half_hour,
        _short_days,
        _clock_changes,
        _merged_values,
    ),
    # MW at an instant may well rise for hours.
    "end-value": (_codes, _negatives, _longer_rows, _clock_changes, _merged_values),
    "temperature": (_clock_changes,),
}
