"""This module adds a table's checked readings to the import, as whole days of stored channels.

It is the last stage in reading a table. `incoming` collects the readings of all of an import's
files. `readings.role` is "value" for energy, or "end-value" for MW at an interval's end. A *series*
is what one column gives for one metered point and channel. A *stored channel* is what ncess keeps:
either a channel of AEMO's NEM12 format, such as E1, or a point's *net value*, which is injection
less withdrawal. Several series may add into one. `rows` is a set of parallel arrays in order of
series and then of time, with times in minutes and values in joules. The quality NULL marks a row
with no value. A *circuit* is one separately metered load, which several series (such as peak and
off-peak) may take turns to measure.
"""

from collections import defaultdict
from typing import cast

import numpy as np

from ncess.intake.meter.adding_up import MIXED_LENGTHS, added_up, net_values_of, without_repeats
from ncess.intake.meter.incoming import IncomingReadings, Rows
from ncess.intake.meter.layout import SIGNS
from ncess.intake.meter.notes import ImportNotes
from ncess.intake.meter.read import TableReadings
from ncess.intake.meter.series import Readings
from ncess.intake.meter.table import Indexes, run_starts
from ncess.intake.spelling import quoted
from ncess_domain.calendar import format_time
from ncess_domain.faults import Fault, Refusal
from ncess_domain.meter.channels import NET
from ncess_domain.meter.grid import (
    DAY_MINUTES,
    DISPATCH_MINUTES,
    LENGTHS,
    NULL,
    Ints,
    Mask,
    moment_of,
)


def add_readings(readings: TableReadings, incoming: IncomingReadings) -> None:
    """Combine a table's series into stored channels, and add those to `incoming`."""
    rows = readings.rows
    file = readings.table.file
    notes = incoming.notes
    if readings.role == "end-value":
        rows = _in_last_dispatch_interval(rows)
    rows = without_repeats(readings, rows, notes)  # leaves one row for each series and start
    channels, signs = _stored_channels(readings, rows, incoming)
    if (signs < 0).any():  # withdrawal counts as negative in a net value
        rows = rows._replace(values=rows.values * signs[rows.series])
    _warn_of_blank_series(readings, rows, notes)
    if readings.role == "value" and len(rows.series):
        # Record how many circuits went into each point's net energy, so that a later file which
        # leaves a circuit out can be noticed.
        circuit_counts = net_values_of(rows, readings.series)
        incoming.net_values += circuit_counts
    each_has_own_channel = len(set(channels.tolist())) == len(channels)
    # From here on, `rows.series` holds the numbers of stored channels.
    if each_has_own_channel:
        rows = rows._replace(series=channels[rows.series])
    else:
        # Sum the series that share a channel. `is_lacking` marks the sums that are missing a part.
        rows, is_lacking = added_up(rows, readings.series, channels)
        text = "Another of the point's channels has no value here, so the reading is missing."
        warn_of_rows(rows, is_lacking, f"{text} If its value is zero, write 0.", file, notes)
    _refuse_overlaps(rows, file)
    add_days(rows, file, incoming)


def warn_of_rows(
    rows: Readings, is_affected: Mask, text: str, file: str, notes: ImportNotes
) -> None:
    """Give one warning for all the affected rows, if there are any, at the first one's line."""
    if is_affected.any():
        first_line = int(rows.lines[is_affected].min())
        notes.warn(text, file, first_line, count=int(is_affected.sum()))


def _in_last_dispatch_interval(rows: Readings) -> Readings:
    """Move each end value (the MW at an interval's end) to its interval's last five minutes.

    The market calls those five minutes a Dispatch Interval. Storing the value as an ordinary
    five-minute reading lets the code that stores and revises energy handle it too.
    """
    starts = rows.starts + rows.lengths - DISPATCH_MINUTES
    moved = rows._replace(starts=starts, lengths=np.full_like(starts, DISPATCH_MINUTES))
    return moved.at(np.lexsort((starts, rows.series)))


def _stored_channels(
    readings: TableReadings, rows: Readings, incoming: IncomingReadings
) -> tuple[Indexes, Ints]:
    """Return each series' stored channel number, and the sign (1 or -1) to multiply its values by.

    A point's channels are stored separately only if all have NEM12 suffixes such as E1. Otherwise
    they are added into a net value, in which withdrawal has the sign -1. With no contract to import
    for, they are added into one channel for each direction instead.
    """
    last_end_at = _last_end_by_point(readings, rows)
    netted_points = {series.point for series in readings.series if not series.suffix}
    channels = []
    signs = []
    for series in readings.series:
        sign = 1
        if series.suffix and series.point not in netted_points:
            name = series.suffix
            # Note that the point has this channel until the point's last reading, so that a
            # channel whose rows stop early counts as missing.
            incoming.configure(series.point, name, until=last_end_at[series.point])
        elif incoming.designated is None:
            # No contract designates (names) the points to keep, as under `ncess inspect`, which
            # only describes a file.
            name = series.direction
        else:
            name = NET
            sign = SIGNS[series.direction]
        channel = incoming.channel(series.point, name)
        # Note which directions the file includes, which the netted values alone can't show.
        incoming.declare_direction(channel, readings.table.file, SIGNS[series.direction])
        channels.append(channel)
        signs.append(sign)
    return np.array(channels, np.int32), np.array(signs)


def _last_end_by_point(readings: TableReadings, rows: Readings) -> dict[str, int]:
    """Return the minute at which each point's last reading ends, or 0 for a point with none."""
    is_first_of_series = run_starts(rows.series)
    is_last_of_series = np.append(is_first_of_series[1:], True)
    last_rows = np.flatnonzero(is_last_of_series)
    ends = rows.starts[last_rows] + rows.lengths[last_rows]
    last_end_at: dict[str, int] = defaultdict(int)
    for number, end in zip(rows.series[last_rows].tolist(), ends.tolist(), strict=True):
        point = readings.series[number].point
        last_end_at[point] = max(last_end_at[point], end)
    return last_end_at


def _warn_of_blank_series(readings: TableReadings, rows: Readings, notes: ImportNotes) -> None:
    """Warn of a circuit that has no values at all, if another circuit of its point has some.

    A blank circuit makes all of the point's readings missing, although it may just be unused.
    """
    value_counts = np.bincount(rows.series[rows.quality != NULL], minlength=len(readings.series))
    live_circuits = {
        (series.point, series.circuit)
        for series, count in zip(readings.series, value_counts, strict=True)
        if count
    }
    live_points = {point for point, _ in live_circuits}
    for series in readings.series:
        if series.point in live_points and (series.point, series.circuit) not in live_circuits:
            flag = quoted(f"{series.name}=ignore")
            notes.warn(
                f"The channel {quoted(series.name)} is blank throughout, so its point's readings "
                f"are missing. If it isn't in use, give --channel {flag}.",
                readings.table.file,
            )


def _refuse_overlaps(rows: Readings, file: str) -> None:
    """Refuse a stored channel in which intervals of different lengths cover the same time."""
    # `added_up` gives the length MIXED_LENGTHS to a sum whose parts had different lengths.
    overlaps = rows.lengths == MIXED_LENGTHS
    # `run_starts` marks the first element, and each element that differs from the one before.
    lengths_vary = run_starts(rows.lengths)[1:].any()
    if lengths_vary:
        next_is_same_channel = ~run_starts(rows.series)[1:]
        runs_into_next = np.diff(rows.starts) < rows.lengths[:-1]
        overlaps[:-1] |= next_is_same_channel & runs_into_next
    if overlaps.any():
        row = overlaps.argmax()
        problem = f"Intervals of two lengths overlap at {format_time(moment_of(rows.starts[row]))}."
        remedy = "Name each row's channel by its NEM12 suffix, such as E1, or mend the times."
        raise Refusal(Fault(problem, remedy, file, int(rows.lines[row])))


def add_days(rows: Readings, file: str, incoming: IncomingReadings) -> None:
    """Add rows to `incoming` as whole days. Their `series` must be stored channels' numbers."""
    text = "The value is blank, marked as missing or unusable. The reading is missing, not zero."
    warn_of_rows(rows, rows.quality == NULL, text, file, incoming.notes)
    for minutes in LENGTHS:  # 5, 15 and 30
        has_length = rows.lengths == minutes
        if has_length.all() and len(has_length):  # the usual case, which needs no copy
            _add_days_of(minutes, rows, file, incoming)
        elif has_length.any():
            _add_days_of(minutes, rows.at(has_length), file, incoming)


def _add_days_of(minutes: int, rows: Readings, file: str, incoming: IncomingReadings) -> None:
    """Lay out readings of one length as a grid, with a row for each channel's day, and add it.

    An interval that has no row keeps the quality 0, which means that the file doesn't mention it.
    That differs from NULL, where the file has a row but no value.
    """
    days = rows.starts // DAY_MINUTES
    intervals = (rows.starts - days * DAY_MINUTES) // minutes  # several times quicker than divmod
    opens_day = run_starts(rows.series) | run_starts(days)
    day_count = int(opens_day.sum())
    intervals_a_day = DAY_MINUTES // minutes
    incoming.reserve(day_count * intervals_a_day, file)  # refuses an import that is too large
    whole_days = Rows(
        channels=rows.series[opens_day].astype(np.int64),
        days=days[opens_day],
        updated=np.zeros(day_count, np.int64),  # NEM12 says when a day was revised; tables don't
        lines=rows.lines[opens_day].astype(np.int64),
        values=np.zeros((day_count, intervals_a_day), np.int64),
        quality=np.zeros((day_count, intervals_a_day), np.uint8),
    )
    # The running count of days, less one, is each reading's row in the grid.
    places_in_grid = (np.cumsum(opens_day) - 1) * intervals_a_day + intervals
    whole_days.values.ravel()[places_in_grid] = rows.values
    whole_days.quality.ravel()[places_in_grid] = rows.quality
    incoming.add(whole_days, file)
    # Keep each reading's line in the file, for any later refusal to cite. The casts pass 32-bit
    # arrays as 64-bit ones, which is safe because they are only compared and shown.
    incoming.note_lines(file, cast(Ints, rows.series), rows.starts, cast(Ints, rows.lines))
