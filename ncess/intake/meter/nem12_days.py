"""Turning the days of a NEM12 file from text into arrays, and handing them to the import.

NEM12 is the standard CSV format for interval meter data. A row's first field is its type. A "200"
row introduces a channel (one series of readings at one metered site, or point). Each "300" row is
one day of that channel, and "400" rows may follow to give each interval's quality: a code such as
actual, estimated, or NULL for no value. The reader in nem12.py checks a row's outline, but leaves
its values as text in a `TextDay`. Parsing numbers is most of the work, so it is done here for a
batch of days at once. `incoming` collects the whole import's readings, faults and warnings.

Energy is stored in whole joules. Only "active" energy, such as kWh, is stored as a value: a channel
in another unit, such as kvarh, has its values replaced by zeros.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ncess.intake.meter.amounts import read_amounts
from ncess.intake.meter.incoming import LEFT_OUT, IncomingReadings, Rows
from ncess.intake.meter.nem12_dialects import restore_commas
from ncess.intake.spelling import Unreadable
from ncess_domain.faults import Fault
from ncess_domain.meter.grid import DAY_MINUTES, NULL, Codes, Ints

ROUNDED = "A value is finer than a joule, and is kept to the nearest joule."
_BLANK = "The day has blank or null values. They are missing readings, not zeros."
_NEGATIVE = "The day has negative values, which NEM12 doesn't allow. They are missing readings."
_NO_COMMAS = "Write a decimal point and no commas, as in 1200.50."


class ChannelDetails(NamedTuple):
    """This holds what a 200 row says of the channel whose days follow it."""

    number: int  # the channel's ID in this import, or LEFT_OUT if its readings aren't kept
    intervals: int  # in a day
    joules: int  # per unit, as 3,600,000 for kWh; 0 for a unit that isn't energy, such as kvarh
    unwanted: bool  # True if it is left out only because its point belongs to no contract


@dataclass(slots=True)
class TextDay:
    """This holds a 300 row whose values are yet to be parsed."""

    channel: ChannelDetails
    line: int
    day: int  # as date.toordinal counts
    # When the row was last updated, as yyyymmddhhmmss. It is 0 if the file gives no time, and -1
    # if the time is unreadable, as when a spreadsheet has rounded it.
    updated: int
    values: str  # each followed by a comma, so that several days' values can simply be joined
    quality: int  # of the whole day
    interval_qualities: bytearray | None = None  # from 400 rows, which override `quality`


def hand_over_days(
    days: Sequence[TextDay], file_name: str, shift_minutes: int, incoming: IncomingReadings
) -> None:
    """Parse days of one interval length and unit, and add those that are wanted to the import.

    A value that isn't a number is a fault. A blank or negative value becomes a missing reading,
    with a warning. `shift_minutes` is added to the file's times to put them in the market's time
    zone.
    """
    intervals = days[0].channel.intervals
    joules_per_unit = days[0].channel.joules
    is_active_energy = joules_per_unit > 0
    text = "".join([day.values for day in days])
    # Values that aren't energy are still parsed and checked, and are then zeroed below.
    amounts = read_amounts(text.encode(), joules_per_unit if is_active_energy else 1)
    # `amounts` has flat arrays, with a cell for each interval of each day: the `values` in joules,
    # and masks of the cells that were `blank` or `inexact` (rounded).
    for cell, error in amounts.faults.items():
        row, column = divmod(cell, intervals)
        incoming.notes.fault(_value_fault(error, days[row], column, file_name))

    facts_by_day = [
        (day.channel.number, day.day, day.updated, day.line, day.quality, day.channel.unwanted)
        for day in days
    ]
    arrays_by_fact = np.array(facts_by_day, np.int64).T  # each has an element for each day
    channels, ordinals, updated, lines, day_qualities, unwanted = arrays_by_fact

    # From here on, the arrays of cells have this shape.
    shape = (len(days), intervals)
    quality = _interval_qualities(days, day_qualities, intervals)
    quality[amounts.blank.reshape(shape)] = NULL
    blank = quality == NULL  # the cell was empty, or the file marked it as null
    # Multiplying by the mask zeroes blank cells, and every cell of a channel that isn't energy.
    values = amounts.values.reshape(shape) * (~blank & is_active_energy)
    negative = values < 0
    if negative.any():
        quality[negative] = NULL
        values[negative] = 0
        channels_with_negatives = channels[negative.any(axis=1)]
        incoming.with_unusable_values.update(channels_with_negatives.tolist())
    has_value = quality != NULL
    is_kept = channels != LEFT_OUT

    if is_active_energy:
        rounded = amounts.inexact.reshape(shape) & has_value
        for warning, cells in (_BLANK, blank), (_NEGATIVE, negative), (ROUNDED, rounded):
            warned_lines = lines[cells.any(axis=1) & is_kept]
            if len(warned_lines) > 0:
                first_line = int(warned_lines[0])
                incoming.notes.warn(warning, file_name, first_line, count=len(warned_lines))

    # The user is later told how many readings were skipped because no contract has their point.
    incoming.unwanted += int(np.count_nonzero(has_value[unwanted != 0]))
    # `reserve` counts the intervals about to be added, and refuses an import that is too large.
    incoming.reserve(int(is_kept.sum()) * intervals, file_name)
    if is_kept.any():
        arrays = (channels, ordinals, updated, lines, values, quality)
        kept_rows = Rows(*(array[is_kept] for array in arrays))
        shift_in_intervals = shift_minutes * intervals // DAY_MINUTES  # 120 is 4 half hours
        incoming.add(kept_rows, file_name, shift=shift_in_intervals)
    incoming.on_progress()


def _interval_qualities(days: Sequence[TextDay], day_qualities: Ints, intervals: int) -> Codes:
    """Return each interval's quality: from its day's 400 rows if it has any, or else the day's."""
    quality = np.repeat(day_qualities.astype(np.uint8)[:, None], intervals, axis=1)
    for row, day in enumerate(days):
        if day.interval_qualities:
            quality[row] = np.frombuffer(day.interval_qualities, np.uint8)
    return quality


def _value_fault(error: Unreadable, day: TextDay, column: int, file_name: str) -> Fault:
    """Describe a value that isn't a number, at its line and interval."""
    # The reader swapped each comma in a quoted cell, such as "1,200", for a placeholder, so that
    # the values could be split on commas. The message has to show the cell as it was written.
    cell = restore_commas(day.values.split(",")[column])
    remedy = _NO_COMMAS if "," in cell else error.remedy
    return Fault(
        restore_commas(error.problem), remedy, file_name, day.line, f"interval {column + 1}"
    )
