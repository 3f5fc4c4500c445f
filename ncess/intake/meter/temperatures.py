"""The last stage for temperatures: from a table at any cadence to readings of whole half hours."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ncess.intake.meter.cells import CELSIUS
from ncess.intake.meter.context import ImportContext
from ncess.intake.meter.handover import add_days, warn_of
from ncess.intake.meter.incoming import IncomingReadings
from ncess.intake.meter.layout import Layout
from ncess.intake.meter.lengths import HALF_HOUR
from ncess.intake.meter.market_time import TableClock
from ncess.intake.meter.read import TableReadings
from ncess.intake.meter.series import Readings, Series, joined
from ncess.intake.meter.sums import without_repeats
from ncess.intake.meter.table import MeterTable, changes
from ncess.intake.meter.times import written_times
from ncess.intake.meter.values import cell_values, qualities_of
from ncess_domain.faults import Fault, Refusal
from ncess_domain.meter.channels import NET
from ncess_domain.meter.grid import ACTUAL, LENGTHS, NULL, UNITS_PER_DEGREE_MINUTE

TEMPERATURE = "temperature"  # the channel's name when a file is inspected

_COLDEST, _HOTTEST = -25, 60
_HOTTEST_FAHRENHEIT = 135
_MOST_CODES = 2  # different values, such as 99 and 99.9, that a station writes for no reading
_NO_FIGURE = re.compile(r"M|[*/?-]+")  # how weather stations mark a gap


def read_temperatures(
    table: MeterTable, layout: Layout, setting: ImportContext, arrivals: IncomingReadings
) -> TableReadings | None:
    """Read each report as a row of no length at its own minute, in 10⁻⁹ °C."""
    column, notes = table.column(layout, "temperature"), arrivals.notes
    assert column
    arrivals.usable = True
    gaps = [text for text in column.texts() if _NO_FIGURE.fullmatch(text)]
    cells = cell_values(column, CELSIUS, UNITS_PER_DEGREE_MINUTE, [*(layout.missing or ()), *gaps])
    quality = qualities_of(column, table, layout)
    quality[cells.is_missing[column.indexes]] = NULL
    unreadable = {i: e for i, e in cells.errors.items() if "past the limit" not in e.problem}
    if faults := table.faults(column, unreadable, quality != NULL):
        raise Refusal(*faults)

    times, series = written_times(table, layout), np.zeros(len(table.lines), np.int32)
    clock = TableClock(table, layout, setting.zone, notes)
    minutes, is_placed = clock.market_times(times, series, quality == NULL)
    values = cells.values[column.indexes]
    rows = Readings(series, minutes, np.zeros_like(minutes), table.lines, values, quality)
    degrees = values / UNITS_PER_DEGREE_MINUTE
    is_wild = (degrees < _COLDEST) | (degrees > _HOTTEST) | np.isin(column.indexes, [*cells.errors])
    is_wild &= quality != NULL
    if _is_fahrenheit(degrees[is_wild], len(degrees)) and not layout.accepts("codes"):
        problem = f"Many values are over {_HOTTEST}, as degrees Fahrenheit are."
        remedy = "Convert them to Celsius. If they are faults, give --accept codes."
        raise Refusal(Fault(problem, remedy, table.file, table.first_line(is_wild)))
    text = f"The temperature is beyond {_COLDEST} to {_HOTTEST} °C, and is taken as missing."
    warn_of(rows, is_wild, text, table.file, notes)
    text = "A value has over nine decimal places, and is rounded."
    warn_of(rows, cells.is_rounded[column.indexes], text, table.file, notes)
    quality[is_wild] = NULL
    values[quality == NULL] = 0

    placed = np.flatnonzero(is_placed)
    if not len(placed):
        return None
    rows = rows.at(placed[np.argsort(minutes[placed], kind="stable")])
    site = Series(setting.only_point or "", "injection", "", None, "", "", column.label)
    is_zoned = bool(layout.zone) or times.offsets is not None
    return TableReadings(table, layout, "temperature", [site], rows, is_zoned)


def _is_fahrenheit(wild: NDArray[np.float64], rows: int) -> bool:
    """Tell whether over a fifth of the rows are too warm for Celsius, and too varied for codes."""
    warm = wild[(wild > 0) & (wild < _HOTTEST_FAHRENHEIT)]
    return len(np.unique(warm)) > _MOST_CODES and 5 * len(warm) > rows


def hand_over_temperatures(
    readings: TableReadings, setting: ImportContext, arrivals: IncomingReadings
) -> None:
    """Give the arrivals the mean of each half hour, or the shorter intervals that are kept."""
    table, layout, rows = readings.table, readings.layout, readings.rows
    point, ends = readings.series[0].point, layout.stamps == "end"
    is_short = layout.minutes in LENGTHS[:-1]
    if is_short or written_times(table, layout).has_seconds is None:  # or two may share a minute
        rows = without_repeats(
            readings._replace(layout=replace(layout, repeats=None)), rows, arrivals.notes
        )
    if layout.minutes and is_short:
        rows = _as_intervals(rows, layout.minutes, ends)
        if (is_off := rows.starts % layout.minutes != 0).any():
            problem = f"The time isn't the {layout.stamps} of a {layout.minutes}-minute interval."
            raise Refusal(
                Fault(problem, "Leave out --minutes.", table.file, int(rows.lines[is_off][0]))
            )
    else:
        rows = _by_half_hour(rows, ends, partial(setting.held.at, point))
    channel = arrivals.channel(point, TEMPERATURE if arrivals.designated is None else NET)
    add_days(rows._replace(series=np.full_like(rows.series, channel)), table.file, arrivals)


def _as_intervals(rows: Readings, minutes: int, ends: bool) -> Readings:
    """Make each report an interval, whose value is its degrees times its minutes."""
    lengths = np.full_like(rows.lengths, minutes)
    return rows._replace(
        starts=rows.starts - minutes * ends, lengths=lengths, values=rows.values * minutes
    )


def _by_half_hour(rows: Readings, ends: bool, held: Callable[[int], set[int]]) -> Readings:
    """Return the mean of each half hour's temperatures, from rows in order of their own times.

    A steady 5- or 15-minute series keeps its intervals wherever they fill a half hour, alone or
    with those `held`, so that a later file can revise part of one.
    """
    halves = (rows.starts - ends) // HALF_HOUR * HALF_HOUR
    firsts, half_of_row = np.flatnonzero(changes(halves)), np.cumsum(changes(halves)) - 1
    is_valued = rows.quality != NULL
    counts = np.add.reduceat(is_valued.astype(np.int64), firsts)
    totals = np.add.reduceat(rows.values, firsts) * HALF_HOUR
    quality = np.maximum.reduceat(np.where(is_valued, rows.quality, ACTUAL), firsts)
    means = rows.at(firsts)._replace(
        starts=halves[firsts],
        lengths=np.full(len(firsts), HALF_HOUR),
        values=(2 * totals + counts) // np.maximum(2 * counts, 1),  # to the nearest unit
        quality=np.where(counts, quality, NULL).astype(np.uint8),
    )

    steps = np.sort(np.diff(rows.starts))
    step = int(steps[(len(steps) - 1) // 2]) if len(steps) else LENGTHS[0]
    if step not in LENGTHS[:-1]:
        return means
    intervals = _as_intervals(rows, step, ends)
    is_stray = (intervals.starts % step != 0) | ~changes(intervals.starts)
    is_steady = np.add.reduceat(is_stray.astype(int), firsts) == 0
    is_kept, starts = is_steady & (counts == HALF_HOUR // step), set(intervals.starts.tolist())
    for number in np.flatnonzero(is_steady & ~is_kept).tolist():
        first = int(means.starts[number])
        lacking = set(range(first, first + HALF_HOUR, step)) - starts
        is_kept[number] = any(held(start) == {step} for start in lacking)
    both = joined([intervals.at(is_kept[half_of_row]), means.at(~is_kept)])
    return both.at(np.argsort(both.starts))
