"""This module converts the times that a meter file writes into market time.

Market time has a fixed offset from UTC, but a file may be in another zone, and may follow daylight
saving. Then one hour a year is skipped and another is written twice, and only the order of the rows
tells the two apart. Times are counts of minutes, an *offset* is minutes ahead of UTC, and a *shift*
is the minutes to add to a written time. A *series* is the readings of one channel. As in
`datetime`, `fold=1` gives a skipped or repeated time the offset from after the change. A `Layout`
says how to read the file: its `zone` names the time zone, and `stamps` says whether a time is an
interval's start or its end.
"""

from collections import Counter
from datetime import date, datetime, timedelta, timezone, tzinfo

import numpy as np

from ncess.intake import questions
from ncess.intake.meter.layout import Layout
from ncess.intake.meter.notes import ImportNotes
from ncess.intake.meter.table import Indexes, MeterTable
from ncess.intake.meter.times import MINUTE, NO_OFFSET, WrittenTimes
from ncess.intake.zones import zone_named
from ncess_domain.calendar import format_time
from ncess_domain.faults import Fault, Refusal
from ncess_domain.meter.grid import DAY_MINUTES, Ints, Mask, moment_of

_REMEDY_FOR_SKIPPED_TIME = (
    "If the day's values run on without a gap, move the later ones to their own times. If this "
    "only fills the gap, blank it. If the times don't follow daylight saving, give their offset, "
    "as in --zone +10:00."
)


def fixed_shift(layout: Layout, market: timezone | None) -> int | None:
    """Return the shift from the layout's zone to the market's, or None if it varies by season.

    A NEM12 meter file has the same intervals every day, so its reader needs one shift for the whole
    file, and refuses a zone that has none. For a market at +08:00, the zone +10:00 gives -120, and
    Australia/Sydney gives None. The shift is 0 if either zone isn't given.
    """
    if layout.zone is None or market is None:
        return 0
    zone = zone_named(layout.zone)
    # In Australia July is winter and January is summer. One sample year stands for all years.
    winter, summer = (offset_at(zone, datetime(2025, month, 1)) for month in (7, 1))
    if winter != summer:
        return None
    return offset_at(market, datetime.min) - winter  # The market's offset is the same on any date.


def offset_at(zone: tzinfo, moment: datetime) -> int:
    """Return how many minutes a zone is ahead of UTC at a local time."""
    return (zone.utcoffset(moment) or timedelta()) // MINUTE


def clock_change_on(minute: int) -> int:
    """Return 1 if Australia's clocks go forward on this minute's day, -1 if back, or else 0."""
    day = date.fromordinal(minute // DAY_MINUTES)
    is_first_sunday = day.isoweekday() == 7 and day.day <= 7
    if is_first_sunday and day.month == 10:
        return 1
    if is_first_sunday and day.month == 4:
        return -1
    return 0


def _split_by_series(series: Indexes, rows: Ints) -> list[Ints]:
    """Split these row numbers into an array for each series, keeping their order."""
    if not len(rows):
        return []
    rows = rows[np.argsort(series[rows], kind="stable")]
    boundaries = np.flatnonzero(np.diff(series[rows])) + 1
    return np.split(rows, boundaries)


class TableClock:
    """This converts one table's times to market time or, with no `market`, to standard time."""

    def __init__(
        self, table: MeterTable, layout: Layout, market: timezone | None, notes: ImportNotes
    ) -> None:
        self._table = table
        self._market = market
        self._notes = notes
        self._zone = zone_named(layout.zone) if layout.zone else None
        self._times_are_ends = layout.stamps == "end"
        self._target = 0  # the offset to convert to, which `market_times` sets

    def market_times(
        self, times: WrittenTimes, series: Indexes, is_filler: Mask
    ) -> tuple[Ints, Mask]:
        """Return each row's minute in market time, and a mask of the rows to keep ("placed").

        A row at a time that the clocks skipped is dropped if `is_filler` marks it as only filling
        the gap in the file's grid of times, and is otherwise refused. A row in the repeated hour is
        dropped, with a warning, if there is no telling which of the two hours it is in.
        `times.offsets` holds any offset that each row writes beside its time, as in 17:30+10:00,
        and that overrides the layout's zone.
        """
        is_placed = np.ones(len(series), bool)
        if self._zone is None and times.offsets is None:
            return times.minutes, is_placed
        self._target = self._target_offset(times)
        minutes = times.minutes.copy()
        is_local = np.ones(len(series), bool)  # whether the row has no offset of its own
        if times.offsets is not None:
            is_local = times.offsets == NO_OFFSET
            minutes[~is_local] += self._target - times.offsets[~is_local]
        if self._zone is None:
            return minutes, is_placed

        # An ordinary day has one shift. A day on which the clocks change is done row by row.
        days = times.minutes // DAY_MINUTES
        first_day = int(days.min())
        daily_shifts = np.zeros(int(days.max()) - first_day + 1, np.int64)
        days_with_rows = np.flatnonzero(np.bincount(days - first_day)) + first_day
        for day in days_with_rows.tolist():
            shift = self._shift(day * DAY_MINUTES)
            # `fold=1` catches a change that happens exactly at the closing midnight.
            shift_at_day_end = self._shift((day + 1) * DAY_MINUTES, fold=1)
            if shift == shift_at_day_end:
                daily_shifts[day - first_day] = shift
                continue
            for rows in _split_by_series(series, np.flatnonzero(is_local & (days == day))):
                minutes[rows], is_placed[rows] = self._convert_day_of_change(
                    minutes[rows].tolist(), is_filler[rows], self._table.lines[rows]
                )
        # A day of change was converted above, and its daily shift is left at 0.
        # A row with its own offset is converted already too, so the mask makes its shift 0.
        shift_of_row = daily_shifts[days - first_day] * is_local
        return minutes + shift_of_row, is_placed

    def _target_offset(self, times: WrittenTimes) -> int:
        """Return the market's offset or, with no market, that of the file's own standard time."""
        if self._market:
            return offset_at(self._market, datetime.min)
        # Daylight saving only adds to an offset, so standard time has the smallest.
        if self._zone:
            year = moment_of(times.minutes.min()).year
            return min(offset_at(self._zone, datetime(year, month, 1)) for month in (1, 7))
        assert times.offsets is not None
        return int(times.offsets.min())

    def _shift(self, minute: int, fold: int = 0) -> int:
        """Return the minutes to add to a time in the layout's zone, to reach the target.

        For example, with a target of +10:00, a Sydney time has a shift of -60 in summer and 0 in
        winter. For 02:30 on the day that the clocks go back, it is -60, or 0 with `fold=1`.
        """
        assert self._zone
        return self._target - offset_at(self._zone, moment_of(minute).replace(fold=fold))

    def _is_repeated(self, minute: int) -> bool:
        """Say whether the clocks pass this time twice."""
        return self._shift(minute) < self._shift(minute, fold=1)

    def _convert_day_of_change(
        self, written_times: list[int], is_filler: Mask, lines: Indexes
    ) -> tuple[list[int], list[bool]]:
        """Convert one series' times on a day when the clocks change, going by their order.

        Return each row's market time, and whether to keep the row. When the clocks go back, the two
        runs through the repeated hour are called passes. For example, Sydney's 02:00, 02:30, 02:00,
        02:30, 03:00 become 01:00, 01:30, 02:00, 02:30, 03:00 at +10:00. The first two rows are the
        first pass, and the next two are the second. If a whole day's rows have 02:00 and 02:30 only
        once, they could be either pass, so those two rows are dropped.

        When the clocks go forward, 02:30 never happens. A row at that time is dropped if
        `is_filler` marks it, and is otherwise refused.
        """
        counts = Counter(written_times)
        # An ordinary time has this many rows. It is more than one if the file gives a row for each
        # of a meter's registers (separate counters) without naming them.
        copies = min(counts.values())
        # Some files write the end of the first pass as 03:00, so that 03:00 appears twice. Looking
        # each time up a minute early (02:59) makes such a row count as part of the repeated hour.
        lag = 1 if self._stamps_by_old_clock(counts, copies) else 0
        # Each time's shift by the clock before the change (old), and by the clock after it (new).
        shifts = {
            time: (self._shift(time - lag), self._shift(time - lag, fold=1)) for time in counts
        }
        unambiguous_times = [time for time, (old, new) in shifts.items() if old == new]
        is_newest_first = written_times[0] > written_times[-1]

        market_times = []
        placed = []
        occurrences = Counter[int]()
        for row, time in enumerate(written_times):
            old_shift, new_shift = shifts[time]
            occurrences[time] += 1
            is_second_pass = False
            is_placed = True
            if old_shift > new_shift:  # the clocks went forward over this time
                # An interval can still end at the moment of the jump, and be written as 02:00.
                # That is so if the minute before wasn't skipped, and so has only the old shift.
                ends_at_change = self._times_are_ends and self._shift(time - 1, fold=1) == old_shift
                is_placed = ends_at_change
                if not (ends_at_change or is_filler[row]):
                    problem = f"{format_time(moment_of(time))} is a time that {self._zone} skipped."
                    remedy = _REMEDY_FOR_SKIPPED_TIME
                    raise Refusal(
                        Fault(
                            problem,
                            remedy,
                            self._table.file,
                            int(lines[row]),
                            question=questions.FIXED_ZONE,
                        )
                    )
            elif old_shift < new_shift:  # the clocks went back, and passed this time twice
                has_both_passes = counts[time] > copies
                if has_both_passes or not unambiguous_times:
                    # With no ordinary time to compare with, both passes are assumed. The later half
                    # of this time's rows are the second pass, or the first if the file runs
                    # backwards. A lone row can't be placed.
                    is_in_later_half = 2 * occurrences[time] > counts[time]
                    is_second_pass = is_in_later_half != is_newest_first
                    is_placed = counts[time] > 1
                else:
                    # Only one pass is written. It is the second if the day's rows start in the
                    # repeated hour, and the first if they stop in it. Otherwise it is unknown.
                    is_second_pass = all(other > time for other in unambiguous_times)
                    is_first_pass = all(other < time for other in unambiguous_times)
                    is_placed = is_first_pass or is_second_pass
                if not is_placed:
                    text = "The clocks passed this time twice, but it has one reading: left out."
                    self._notes.warn(text, self._table.file, int(lines[row]))
            market_times.append(time + (new_shift if is_second_pass else old_shift))
            placed.append(is_placed)
        return market_times, placed

    def _stamps_by_old_clock(self, counts: Counter[int], copies: int) -> bool:
        """Say whether the interval that ends as the clocks go back is written as 03:00, not 02:00.

        At that moment the old clock reads 03:00 and the new one reads 02:00, so a file of end times
        may use either. By the old clock, its half hours end at 02:00, 02:30, 03:00, 02:30, 03:00.
        By the new, they end at 02:00, 02:30, 02:00, 02:30, 03:00. The sign of the old clock is
        therefore that 03:00 has more rows than `copies`, the number that an ordinary time has.
        """
        return self._times_are_ends and any(
            self._is_repeated(time - 1) and not self._is_repeated(time) and count > copies
            for time, count in counts.items()
        )
