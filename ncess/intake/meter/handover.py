"""Handing a table's readings to the import, as whole days of the channels that are stored."""

from collections import defaultdict
from typing import cast

import numpy as np

from ncess.intake.meter.incoming import IncomingReadings, Rows
from ncess.intake.meter.layout import SIGNS
from ncess.intake.meter.notes import Notes
from ncess.intake.meter.read import TableReadings
from ncess.intake.meter.series import Readings
from ncess.intake.meter.sums import MIXED, added_up, net_values_of, without_repeats
from ncess.intake.meter.table import Indexes, changes
from ncess.intake.spelling import quoted
from ncess_domain.calendar import when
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


def hand_over(readings: TableReadings, arrivals: IncomingReadings) -> None:
    """Add up what has to be, and give the arrivals the result."""
    rows, file, notes = readings.rows, readings.table.file, arrivals.notes
    if readings.role == "end-value":
        rows = _in_last_dispatch_interval(rows)
    rows = without_repeats(readings, rows, notes)
    channels, signs = _stored_channels(readings, rows, arrivals)
    if (signs < 0).any():
        rows = rows._replace(values=rows.values * signs[rows.series])
    _warn_of_blank_series(readings, rows, notes)
    if readings.role == "value" and len(rows.series):
        arrivals.net_values += net_values_of(rows, readings.series)
    if len(set(channels.tolist())) == len(channels):
        rows = rows._replace(series=channels[rows.series])
    else:
        rows, is_lacking = added_up(rows, readings.series, channels)
        text = "Another of the point's channels has no value here, so the reading is missing."
        warn_of(rows, is_lacking, f"{text} If its value is zero, write 0.", file, notes)
    _refuse_overlaps(rows, file)
    add_days(rows, file, arrivals)


def warn_of(rows: Readings, chosen: Mask, text: str, file: str, notes: Notes) -> None:
    if chosen.any():
        notes.warn(text, file, int(rows.lines[chosen].min()), int(chosen.sum()))


def _in_last_dispatch_interval(rows: Readings) -> Readings:
    """Move each end value to the Dispatch Interval that it closes, keeping the rows in order.

    It is held as a five-minute reading of its MW, so the same blocks and revisions serve it.
    """
    starts = rows.starts + rows.lengths - DISPATCH_MINUTES
    moved = rows._replace(starts=starts, lengths=np.full_like(starts, DISPATCH_MINUTES))
    return moved.at(np.lexsort((starts, rows.series)))


def _stored_channels(
    readings: TableReadings, rows: Readings, arrivals: IncomingReadings
) -> tuple[Indexes, Ints]:
    """Return the channel that each series goes into, and the sign that it has there.

    NEM12 channels stay apart. Any others make one net value, which is never added to them.
    """
    lasts = np.flatnonzero(np.append(changes(rows.series)[1:], True))
    ends = rows.starts[lasts] + rows.lengths[lasts]
    until: dict[str, int] = defaultdict(int)
    for number, end in zip(rows.series[lasts].tolist(), ends.tolist(), strict=True):
        point = readings.series[number].point
        until[point] = max(until[point], end)
    netted = {series.point for series in readings.series if not series.suffix}
    channels, signs = [], []
    for series in readings.series:
        sign = 1
        if series.suffix and series.point not in netted:
            name = series.suffix
            arrivals.configure(series.point, name, until[series.point])
        elif arrivals.designated is None:  # to be shown, each in its own direction
            name = series.direction
        else:
            name, sign = NET, SIGNS[series.direction]
        channels.append(arrivals.channel(series.point, name))
        arrivals.declare_direction(channels[-1], readings.table.file, SIGNS[series.direction])
        signs.append(sign)
    return np.array(channels, np.int32), np.array(signs)


def _warn_of_blank_series(readings: TableReadings, rows: Readings, notes: Notes) -> None:
    """Say what to do about a blank circuit, which may be a failed meter or just not in use."""
    counts = np.bincount(rows.series[rows.quality != NULL], minlength=len(readings.series))
    used = {(its.point, its.circuit) for its, n in zip(readings.series, counts, strict=True) if n}
    points = {point for point, _ in used}
    for series in readings.series:
        if series.point in points and (series.point, series.circuit) not in used:
            flag = quoted(f"{series.name}=ignore")
            notes.warn(
                f"The channel {quoted(series.name)} is blank throughout, so its point's readings "
                f"are missing. If it isn't in use, give --channel {flag}.",
                readings.table.file,
            )


def _refuse_overlaps(rows: Readings, file: str) -> None:
    overlaps = rows.lengths == MIXED
    if changes(rows.lengths)[1:].any():
        overlaps[:-1] |= ~changes(rows.series)[1:] & (np.diff(rows.starts) < rows.lengths[:-1])
    if overlaps.any():
        row = overlaps.argmax()
        problem = f"Intervals of two lengths overlap at {when(moment_of(rows.starts[row]))}."
        remedy = "Name each row's channel by its NEM12 suffix, such as E1, or mend the times."
        raise Refusal(Fault(problem, remedy, file, int(rows.lines[row])))


def add_days(rows: Readings, file: str, arrivals: IncomingReadings) -> None:
    """Give the arrivals these rows, which have stored channels as their series, as whole days."""
    text = "The value is blank, marked as missing or unusable. The reading is missing, not zero."
    warn_of(rows, rows.quality == NULL, text, file, arrivals.notes)
    for minutes in LENGTHS:
        if (chosen := rows.lengths == minutes).any():
            _add_days_of(minutes, rows if chosen.all() else rows.at(chosen), file, arrivals)


def _add_days_of(minutes: int, rows: Readings, file: str, arrivals: IncomingReadings) -> None:
    days = rows.starts // DAY_MINUTES
    intervals = (rows.starts - days * DAY_MINUTES) // minutes  # several times quicker than divmod
    opens_day = changes(rows.series) | changes(days)
    shape = (int(opens_day.sum()), DAY_MINUTES // minutes)
    arrivals.reserve(shape[0] * shape[1], file)
    whole_days = Rows(
        channels=rows.series[opens_day].astype(np.int64),
        days=days[opens_day],
        updated=np.zeros(shape[0], np.int64),
        lines=rows.lines[opens_day].astype(np.int64),
        values=np.zeros(shape, np.int64),
        quality=np.zeros(shape, np.uint8),
    )
    cells = (np.cumsum(opens_day) - 1) * shape[1] + intervals
    whole_days.values.ravel()[cells] = rows.values
    whole_days.quality.ravel()[cells] = rows.quality
    arrivals.add(whole_days, file)
    # It only compares and shows them, so they needn't be widened, at twice the memory.
    arrivals.note_lines(file, cast(Ints, rows.series), rows.starts, cast(Ints, rows.lines))
