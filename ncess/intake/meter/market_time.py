"""From the times that a file writes to market time: zones and daylight saving."""

from collections import Counter
from datetime import date, datetime, timedelta, timezone, tzinfo

import numpy as np

from ncess.intake.meter.layout import Layout
from ncess.intake.meter.notes import Notes
from ncess.intake.meter.table import Indexes, MeterTable
from ncess.intake.meter.times import MINUTE, NO_OFFSET, WrittenTimes
from ncess.intake.zones import zone_named
from ncess_domain.calendar import when
from ncess_domain.faults import Fault, Refusal
from ncess_domain.meter.grid import DAY_MINUTES, Ints, Mask, moment_of

_SKIPPED = (
    "If the day's values run on without a gap, move the later ones to their own times. If this "
    "only fills the gap, blank it. If the times don't follow daylight saving, give their offset, "
    "as in --zone +10:00."
)


def fixed_shift(layout: Layout, market: timezone | None) -> int | None:
    """Return the minutes that make a file's times the market's, or None if they vary by season."""
    if layout.zone is None or market is None:
        return 0
    zone = zone_named(layout.zone)
    winter, summer = (offset_at(zone, datetime(2025, month, 1)) for month in (7, 1))
    return offset_at(market, datetime.min) - winter if winter == summer else None


def offset_at(zone: tzinfo, moment: datetime) -> int:
    return (zone.utcoffset(moment) or timedelta()) // MINUTE


def changes_clocks(minute: int) -> int:
    """Return 1 on the day that Australia's clocks go forward, -1 when they go back, or else 0."""
    day = date.fromordinal(minute // DAY_MINUTES)
    return {10: 1, 4: -1}.get(day.month, 0) if day.isoweekday() == 7 and day.day <= 7 else 0


def by_series(series: Indexes, rows: Ints) -> list[Ints]:
    """Split these rows by their series, keeping their order."""
    rows = rows[np.argsort(series[rows], kind="stable")]
    return np.split(rows, np.flatnonzero(np.diff(series[rows])) + 1) if len(rows) else []


class TableClock:
    """The clock of one table. With no `market`, times go to the standard time of their own zone."""

    def __init__(
        self, table: MeterTable, layout: Layout, market: timezone | None, notes: Notes
    ) -> None:
        self._table, self._market, self._notes = table, market, notes
        self._zone = zone_named(layout.zone) if layout.zone else None
        self._ends = layout.stamps == "end"
        self._target = 0  # the offset of the times that come out

    def market_times(
        self, times: WrittenTimes, series: Indexes, is_filler: Mask
    ) -> tuple[Ints, Mask]:
        """Return each row's minute in market time, and mark the rows that have a place in it.

        A row `is_filler` if it may only stand in for a time that the clocks skipped.
        """
        is_placed = np.ones(len(series), bool)
        if self._zone is None and times.offsets is None:
            return times.minutes, is_placed
        self._target = self._target_offset(times)
        minutes, is_local = times.minutes.copy(), np.ones(len(series), bool)
        if times.offsets is not None:
            is_local = times.offsets == NO_OFFSET
            minutes[~is_local] += self._target - times.offsets[~is_local]
        if self._zone is None:
            return minutes, is_placed

        days = times.minutes // DAY_MINUTES
        first = int(days.min())
        shifts = np.zeros(int(days.max()) - first + 1, np.int64)
        for day in (np.flatnonzero(np.bincount(days - first)) + first).tolist():
            shift = self._shift(day * DAY_MINUTES)
            if shift == self._shift((day + 1) * DAY_MINUTES, fold=1):
                shifts[day - first] = shift
                continue
            for rows in by_series(series, np.flatnonzero(is_local & (days == day))):
                minutes[rows], is_placed[rows] = self._across_change(
                    minutes[rows].tolist(), is_filler[rows], self._table.lines[rows]
                )
        return minutes + shifts[days - first] * is_local, is_placed

    def _target_offset(self, times: WrittenTimes) -> int:
        if self._market:
            return offset_at(self._market, datetime.min)
        if self._zone:
            year = moment_of(times.minutes.min()).year
            return min(offset_at(self._zone, datetime(year, month, 1)) for month in (1, 7))
        assert times.offsets is not None
        return int(times.offsets.min())

    def _shift(self, minute: int, fold: int = 0) -> int:
        assert self._zone
        return self._target - offset_at(self._zone, moment_of(minute).replace(fold=fold))

    def _is_repeated(self, minute: int) -> bool:
        return self._shift(minute) < self._shift(minute, fold=1)

    def _across_change(
        self, written: list[int], is_filler: Mask, lines: Indexes
    ) -> tuple[list[int], list[bool]]:
        """Place one series' times on a day when the clocks change, by the order of its rows."""
        counts = Counter(written)
        copies = min(counts.values())  # more than one, if several registers share the series
        # An interval that ends as the clocks go back may be stamped by the old clock or the new.
        is_by_old_clock = self._ends and any(
            self._is_repeated(time - 1) and not self._is_repeated(time) and count > copies
            for time, count in counts.items()
        )
        lag = int(is_by_old_clock)
        shifts = {t: (self._shift(t - lag), self._shift(t - lag, fold=1)) for t in counts}
        sure = [time for time, (early, late) in shifts.items() if early == late]
        is_newest_first = written[0] > written[-1]
        moved, placed, seen = [], [], Counter[int]()
        for row, time in enumerate(written):
            early, late = shifts[time]
            seen[time] += 1
            is_second_pass, is_placed = False, True
            if early > late and not (self._ends and self._shift(time - 1, fold=1) == early):
                is_placed = False
                if not is_filler[row]:
                    problem = f"{when(moment_of(time))} is a time that {self._zone} skipped."
                    raise Refusal(Fault(problem, _SKIPPED, self._table.file, int(lines[row])))
            elif early < late and counts[time] > copies * bool(sure):
                is_second_pass = (2 * seen[time] > counts[time]) != is_newest_first
            elif early < late:
                is_second_pass = all(other > time for other in sure)
                is_placed = is_second_pass != all(other < time for other in sure)
            if early < late and (not is_placed or (counts[time] == 1 and not sure)):
                is_placed = False
                text = "The clocks passed this time twice, but it has one reading: left out."
                self._notes.warn(text, self._table.file, int(lines[row]))
            moved.append(time + (late if is_second_pass else early))
            placed.append(is_placed)
        return moved, placed
