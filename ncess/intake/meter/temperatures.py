"""This module reads a table of temperatures, and adds them to the import as interval readings.

A weather station *reports* at instants, at any cadence, but ncess stores intervals. So reports are
averaged by half hour, unless the layout sets intervals of 5 or 15 minutes, or the reports come
steadily that often. An interval's value is its degrees times its minutes, in units of 10⁻⁹, so that
it adds up over time as energy does. `rows` is a set of parallel arrays with times in minutes, and
the quality NULL marks a row with no value.

`table_import` calls the two public functions in turn. `layout` says how to read the table, and
`incoming` collects the import's readings and warnings. Temperatures are stored as meter readings
are, so they too have a point (a site), a direction and a channel (a series at that site).
"""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ncess.intake import questions
from ncess.intake.meter.adding_up import without_repeats
from ncess.intake.meter.amounts import TooLarge
from ncess.intake.meter.cells import CELSIUS
from ncess.intake.meter.context import ImportContext
from ncess.intake.meter.incoming import IncomingReadings
from ncess.intake.meter.layout import Layout
from ncess.intake.meter.lengths import HALF_HOUR
from ncess.intake.meter.market_time import TableClock
from ncess.intake.meter.notes import ImportNotes
from ncess.intake.meter.read import TableReadings
from ncess.intake.meter.series import Readings, Series, join_readings
from ncess.intake.meter.table import MeterTable, run_starts
from ncess.intake.meter.times import written_times
from ncess.intake.meter.values import cell_values, qualities_of
from ncess.intake.meter.whole_days import add_days, warn_of_rows
from ncess_domain.faults import Fault, Refusal
from ncess_domain.meter.channels import NET
from ncess_domain.meter.grid import ACTUAL, LENGTHS, NULL, UNITS_PER_DEGREE_MINUTE, Ints, Mask

TEMPERATURE = "temperature"  # the channel's name when a file is inspected

_COLDEST, _HOTTEST = -25, 60  # °C, a little beyond Australia's records
_HOTTEST_FAHRENHEIT = 135  # anything higher is no temperature on either scale
_SHORT_LENGTHS = LENGTHS[:-1]  # 5 and 15 minutes
_MOST_CODES = 2  # a station writes at most this many error codes, such as 99 and 99.9
_NO_FIGURE = re.compile(r"M|[*/?-]+")  # how weather stations mark a gap: M (missing), ///, --


def read_temperatures(
    table: MeterTable, layout: Layout, context: ImportContext, incoming: IncomingReadings
) -> TableReadings | None:
    """Read each report as a row of no length at its own minute, in 10⁻⁹ °C, in order of time.

    Times are converted to the market's clock. Daylight saving can make a row impossible to place: a
    blank row in the skipped hour, or an ambiguous row in the repeated hour. Such rows are dropped,
    and None is returned if that leaves no rows.

    An unreadable temperature raises a Refusal, unless its row is marked as missing. A number that
    is too large to store is only made missing, with a warning.
    """
    column = table.column(layout, "temperature")
    assert column  # this is called only for a layout that has a column of temperatures
    incoming.usable = True  # the import has found a table that it can read
    gap_marks = [text for text in column.texts() if _NO_FIGURE.fullmatch(text)]
    missing_codes = [*(layout.missing or ()), *gap_marks]
    # The constant serves here only as the scale 10⁹, so 20 °C becomes 20 * 10⁹. The minutes are
    # multiplied in later, when the reports become intervals.
    cells = cell_values(column, CELSIUS, UNITS_PER_DEGREE_MINUTE, missing_codes)
    quality = qualities_of(column, table, layout)
    # `cells` has an entry for each distinct cell, and `column.indexes` gives each row's entry.
    quality[cells.is_missing[column.indexes]] = NULL
    # A number that is too large to store doesn't refuse the file. It is made missing below, like
    # any other impossible temperature. Errors in rows that are marked missing are ignored too.
    unreadable = {
        index: error for index, error in cells.errors.items() if not isinstance(error, TooLarge)
    }
    if faults := table.faults(column, unreadable, quality != NULL):
        raise Refusal(*faults)

    times = written_times(table, layout)
    series = np.zeros(len(table.lines), np.int32)  # every row belongs to series 0
    clock = TableClock(table, layout, context.zone, incoming.notes)
    # When the clocks go forward, 02:30 never happens. A row at that time with no value is a
    # "filler", which only pads the table and is dropped. One with a value is refused.
    minutes, is_placed = clock.market_times(times, series, is_filler=quality == NULL)
    values = cells.values[column.indexes]
    rows = Readings(
        series=series,
        starts=minutes,
        lengths=np.zeros_like(minutes),
        lines=table.lines,
        values=values,
        quality=quality,
    )
    # Any other error in a row that has a value was refused above, so those left are TooLarge.
    is_too_large = np.isin(column.indexes, list(cells.errors))
    _blank_implausible(rows, is_too_large, table, layout, incoming.notes)
    text = "A value has over nine decimal places, and is rounded."
    warn_of_rows(rows, cells.is_rounded[column.indexes], text, table.file, incoming.notes)

    placed_rows = np.flatnonzero(is_placed)
    if not len(placed_rows):
        return None
    rows = rows.at(placed_rows[np.argsort(minutes[placed_rows], kind="stable")])
    site = Series(  # the empty fields describe electricity meters, and don't apply here
        point=context.only_point or "",  # the point to assume for a table that names none
        direction="injection",  # one is required; this counts as positive, withdrawal as negative
        channel="",
        suffix=None,
        circuit="",
        meter="",
        column=column.label,
    )
    # The times have a zone if the layout names one, or if rows give offsets, as in 17:30+10:00.
    is_zoned = bool(layout.zone) or times.offsets is not None
    return TableReadings(table, layout, "temperature", [site], rows, is_zoned)


def _blank_implausible(
    rows: Readings, is_too_large: Mask, table: MeterTable, layout: Layout, notes: ImportNotes
) -> None:
    """Make impossible temperatures missing, with a warning, and set every missing value to 0.

    `rows` is changed in place. A table that looks like Fahrenheit is refused instead, unless the
    user gave `--accept codes`.
    """
    degrees = rows.values / UNITS_PER_DEGREE_MINUTE
    is_implausible = (degrees < _COLDEST) | (degrees > _HOTTEST) | is_too_large
    is_implausible &= rows.quality != NULL
    # With `--accept codes`, the user vouches that the high values are a station's error codes.
    if _is_fahrenheit(degrees[is_implausible], len(degrees)) and not layout.accepts("codes"):
        problem = f"Many values are over {_HOTTEST}, as degrees Fahrenheit are."
        remedy = "Convert them to Celsius. If they are faults, give --accept codes."
        raise Refusal(
            Fault(
                problem,
                remedy,
                table.file,
                table.first_line(is_implausible),
                question=questions.accepting(
                    "codes", "Are those values faults of the sensor?", "Yes: treat them as missing"
                ),
            )
        )
    text = f"The temperature is beyond {_COLDEST} to {_HOTTEST} °C, and is taken as missing."
    warn_of_rows(rows, is_implausible, text, table.file, notes)
    rows.quality[is_implausible] = NULL
    rows.values[rows.quality == NULL] = 0


def _is_fahrenheit(implausible: NDArray[np.float64], row_count: int) -> bool:
    """Say whether over a fifth of the rows are too warm for Celsius, yet plausible in Fahrenheit.

    They must also have too many different values to be a station's error codes.
    """
    # An implausible value is below -25 or above 60, so "> 0" picks those above 60.
    warm = implausible[(implausible > 0) & (implausible < _HOTTEST_FAHRENHEIT)]
    return len(np.unique(warm)) > _MOST_CODES and 5 * len(warm) > row_count


def add_temperatures(
    readings: TableReadings, context: ImportContext, incoming: IncomingReadings
) -> None:
    """Turn the reports into intervals, and add those to `incoming`.

    If the layout says that intervals are 5 or 15 minutes long, each report is one interval, and a
    time off that grid is refused. Otherwise the reports are grouped by half hour.
    """
    table, layout, rows = readings.table, readings.layout, readings.rows
    point = readings.series[0].point
    times_are_ends = layout.stamps == "end"  # a time marks the end of its interval, not the start
    has_short_intervals = layout.minutes in _SHORT_LENGTHS
    # Keep one report for each minute. The exception is when some times have seconds and will be
    # averaged by half hour: 17:30:10 and 17:30:40 are then two real reports. `has_seconds` is a
    # mask of such rows, and is None if every time is on a whole minute. A layout's `repeats` may
    # say to add duplicates up, which suits only energy, so that setting is cleared.
    if has_short_intervals or written_times(table, layout).has_seconds is None:
        never_adding = readings._replace(layout=replace(layout, repeats=None))
        rows = without_repeats(never_adding, rows, incoming.notes)
    if layout.minutes and has_short_intervals:
        rows = _as_intervals(rows, layout.minutes, times_are_ends)
        misaligned_lines = rows.lines[rows.starts % layout.minutes != 0]
        if len(misaligned_lines):
            problem = f"The time isn't the {layout.stamps} of a {layout.minutes}-minute interval."
            remedy = "Leave out --minutes."
            raise Refusal(Fault(problem, remedy, table.file, int(misaligned_lines[0])))
    else:
        stored_lengths_at = partial(context.held.at, point)
        rows = _by_half_hour(rows, times_are_ends, stored_lengths_at)
    # `designated` holds the points that the contract names. It is None when the user is only
    # inspecting a file, to see what it holds without storing it. A real import stores the
    # temperatures under NET, the name for readings that belong to no particular meter channel.
    is_inspection = incoming.designated is None
    channel = incoming.channel(point, TEMPERATURE if is_inspection else NET)
    add_days(rows._replace(series=np.full_like(rows.series, channel)), table.file, incoming)


def _as_intervals(rows: Readings, minutes: int, times_are_ends: bool) -> Readings:
    """Make each report an interval, whose value is its degrees times its minutes."""
    return rows._replace(
        starts=rows.starts - minutes if times_are_ends else rows.starts,
        lengths=np.full_like(rows.lengths, minutes),
        values=rows.values * minutes,
    )


def _by_half_hour(
    rows: Readings, times_are_ends: bool, stored_lengths_at: Callable[[int], set[int]]
) -> Readings:
    """Return the mean of each half hour's reports, or shorter intervals where those can be kept.

    If reports come every 5 or 15 minutes, a half hour keeps those short intervals when the file has
    a value for all of them. It also keeps them when the file has no row for one of them, and an
    earlier import stored that one at the same length.

    Suppose that six 5-minute intervals are stored for 17:00-17:30, and a new file reports only
    17:00 and 17:05. Those two are revised and the other four stand. With nothing stored, the mean
    of the two would become the whole half hour's temperature.

    `stored_lengths_at(minute)` gives the lengths of the stored intervals at that minute.
    """
    # If times are ends, a report at 17:30 belongs to 17:00-17:30, so count it at 17:29.
    minutes = rows.starts - 1 if times_are_ends else rows.starts
    half_hours = minutes // HALF_HOUR * HALF_HOUR
    opens_half_hour = run_starts(half_hours)  # True where a value differs from the one before
    first_rows = np.flatnonzero(opens_half_hour)

    # From here on, `counts`, `means`, `is_steady` and `is_kept` have an entry for each half hour.
    # `reduceat(..., first_rows)` adds up, or takes the maximum of, each half hour's rows.
    # Missing values add nothing to `totals`, because `_blank_implausible` has set them to 0.
    has_value = rows.quality != NULL
    counts = np.add.reduceat(has_value.astype(np.int64), first_rows)
    totals = np.add.reduceat(rows.values, first_rows) * HALF_HOUR  # in degrees times minutes
    # Quality codes rise from ACTUAL, the most certain, so the maximum is the worst.
    worst_quality = np.maximum.reduceat(np.where(has_value, rows.quality, ACTUAL), first_rows)
    means = rows.at(first_rows)._replace(
        starts=half_hours[first_rows],
        lengths=np.full(len(first_rows), HALF_HOUR),
        values=(2 * totals + counts) // np.maximum(2 * counts, 1),  # totals ÷ counts, rounded
        quality=np.where(counts, worst_quality, NULL).astype(np.uint8),
    )

    step = _median_step(rows.starts)
    if step not in _SHORT_LENGTHS:
        return means
    intervals = _as_intervals(rows, step, times_are_ends)
    # A stray is off the grid of `step` minutes, or has the same start as the row before it.
    is_stray = (intervals.starts % step != 0) | ~run_starts(intervals.starts)
    is_steady = np.add.reduceat(is_stray.astype(int), first_rows) == 0
    is_kept = is_steady & (counts == HALF_HOUR // step)
    reported_starts = set(intervals.starts.tolist())
    # An incomplete half hour also keeps its short intervals if an earlier import stored one of
    # those that this file leaves out. A mean for the whole half hour would overwrite it.
    for number in np.flatnonzero(is_steady & ~is_kept).tolist():
        half_hour = int(means.starts[number])
        unreported = set(range(half_hour, half_hour + HALF_HOUR, step)) - reported_starts
        is_kept[number] = any(stored_lengths_at(start) == {step} for start in unreported)
    half_hour_of_row = np.cumsum(opens_half_hour) - 1
    combined = join_readings([intervals.at(is_kept[half_hour_of_row]), means.at(~is_kept)])
    return combined.at(np.argsort(combined.starts))


def _median_step(minutes: Ints) -> int:
    """Return the median gap between reports, in minutes, or 5 if there is only one report.

    Of two middle gaps the lower is taken, so that the result is a gap that really occurs. A lone
    report has no gap. Taking it as 5 minutes lets it revise one stored 5-minute interval.
    """
    steps = np.sort(np.diff(minutes))
    if not len(steps):
        return LENGTHS[0]
    return int(steps[(len(steps) - 1) // 2])
