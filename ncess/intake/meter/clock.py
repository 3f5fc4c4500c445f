"""From the times that a file writes to market time: zones and daylight saving."""

import re
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo

import numpy as np

from ncess.intake.date_order import exchanged
from ncess.intake.meter.cells import stripped, times_of_day, whole_minutes
from ncess.intake.meter.days import DaysRead
from ncess.intake.meter.layout import MeterLayout, zone_named
from ncess.intake.meter.notes import Notes
from ncess.intake.numbers import parse_int
from ncess.intake.spelling import Unreadable
from ncess.intake.times import parse_date, parse_moment
from ncess_domain.calendar import start_of, when
from ncess_domain.faults import Fault, Refusal
from ncess_domain.meter.grid import DAY_MINUTES, LENGTHS, Ints, Mask, moment_of

_UNIX_TIME = re.compile("1[0-9]{9}([0-9]{3})?")  # in seconds or milliseconds, from 2001 to 2033
_MINUTE = timedelta(minutes=1)
_HOUR = 60
_SAVING = (
    "If the times follow daylight saving, give their zone, such as --zone Australia/Sydney. "
    "If they don't, give their offset with --zone."
)


def fixed_shift(layout: MeterLayout, market: timezone | None) -> int | None:
    """The minutes that make a file's times the market's, or None if daylight saving varies them."""
    if layout.zone is None or market is None:
        return 0
    zone = zone_named(layout.zone)
    winter, summer = (_offset(zone, datetime(2025, month, 1)) for month in (7, 1))
    return _offset(market, datetime.min) - winter if winter == summer else None


def _offset(zone: tzinfo, moment: datetime) -> int:
    return (zone.utcoffset(moment) or timedelta()) // _MINUTE


def changes_clocks(minute: int) -> int:
    """1 on the day that Australia's clocks go forward, -1 on the day they go back, else 0."""
    day = date.fromordinal(minute // DAY_MINUTES)
    return {10: 1, 4: -1}.get(day.month, 0) if day.isoweekday() == 7 and day.day <= 7 else 0


class FileClock:
    """Reads one table's times. Each is a *stamp*: twice its minute, plus 1 if it had an offset."""

    def __init__(
        self, layout: MeterLayout, market: timezone | None, exact: bool, name: str, notes: Notes
    ) -> None:
        """With no `market`, times stay in their own zone. `exact` times fall on a whole minute."""
        self.zone = None if layout.zone is None else zone_named(layout.zone)
        self._dates, self._market, self._exact = layout.dates, market, exact
        self._name, self._notes, self._length = name, notes, layout.minutes or LENGTHS[-1]
        self.days = DaysRead(name, notes)  # unless their order is stated
        self.has_seconds = False  # whether any time has been cut down to its minute

    def stamp(self, cell: object) -> int:
        if _UNIX_TIME.fullmatch(text := str(cell)):
            moment = datetime.fromtimestamp(int(text[:10]), UTC)
        else:
            moment = start_of(parse_moment(self._day_first(cell)))
        self._note(cell, moment)
        if zoned := moment.tzinfo is not None:
            moment = moment.astimezone(self._target(moment)).replace(tzinfo=None)
        return 2 * self._minutes(moment - moment_of(DAY_MINUTES), moment) + 2 * DAY_MINUTES + zoned

    def day_stamp(self, cell: object) -> int:
        day = parse_date(self._day_first(cell))
        self._note(cell, day)
        return 2 * DAY_MINUTES * day.toordinal()

    def time_stamp(self, cell: object, which: int = 0) -> int:
        """What to add to a day's stamp. `which` is -1 for the end of a range."""
        return 2 * self._minutes(span := times_of_day(cell)[which], span)

    def number_stamp(self, cell: object) -> int:
        """Likewise for the number of an interval, counted from 1 at midnight."""
        number, count = parse_int(stripped(cell)), DAY_MINUTES // self._length
        if not 1 <= number <= count:
            problem = f"A day's {self._length}-minute intervals are numbered 1 to {count}."
            raise Unreadable(problem, "Check --minutes, or give each interval's time.")
        return 2 * (number - 1) * self._length

    def _minutes(self, span: timedelta, shown: object) -> int:
        if (minutes := whole_minutes(span)) is None and self._exact:
            raise Unreadable(f"{shown} isn't on a whole minute.", "Give the interval's own time.")
        self.has_seconds |= minutes is None
        return span // _MINUTE if minutes is None else minutes

    def _day_first(self, cell: object) -> object:
        cell = stripped(cell)
        return exchanged(cell) if self._dates == "month-first" else cell

    def _note(self, cell: object, day: date) -> None:
        if not self._dates:
            self.days.note(cell, day)

    def _target(self, moment: datetime) -> timezone:
        """Without a market, times are shown in the standard time of the first."""
        if self._market is None:
            standard = (moment.utcoffset() or timedelta()) - (moment.dst() or timedelta())
            self._market = timezone(standard) if standard else UTC
        return self._market

    def market_times(
        self, stamps: Ints, series: Ints, valued: Mask, lines: Ints, ends: bool
    ) -> tuple[Ints, Mask]:
        """Each row's minute in market time, and which rows have a place in it.

        Each series has its rows in the order of the file.
        """
        times, local, placed = stamps >> 1, stamps & 1 == 0, np.ones(len(stamps), bool)
        days = times // DAY_MINUTES
        first = int(days.min())
        shifts = np.zeros(int(days.max()) - first + 1, np.int64)
        for day in range(first, first + len(shifts)):
            start = day * DAY_MINUTES
            if self.zone is None:
                if changes_clocks(start):
                    rows = np.flatnonzero(local & valued & (days == day))
                    self._refuse_change(times[rows], series[rows], lines[rows])
            elif (shift := self._shift(start)) == self._shift(start + DAY_MINUTES, fold=1):
                shifts[day - first] = shift
            else:
                on_day = np.flatnonzero(local & (days == day))
                for rows in _each(series, on_day):
                    times[rows], placed[rows] = self._across_change(
                        times[rows], valued[rows], lines[rows], ends
                    )
        return (times + shifts[days - first] * local if shifts.any() else times), placed

    def _shift(self, minute: int, fold: int = 0) -> int:
        assert self.zone
        moment = moment_of(minute).replace(tzinfo=self.zone, fold=fold)
        return _offset(self._target(moment), moment) - _offset(self.zone, moment)

    def _refuse_change(self, times: Ints, series: Ints, lines: Ints) -> None:
        """Refuse a day that skips the hour from 02:00, or has it twice, as the clocks do."""
        for rows in _each(series, np.arange(len(times))):
            found, counts = np.unique(times[rows], return_counts=True)
            minutes, steps = found % DAY_MINUTES, np.diff(found)
            if changes_clocks(int(found[0])) > 0:
                step = steps.min(initial=_HOUR)
                odd = (steps == step + _HOUR) & (minutes[:-1] <= 120) & (minutes[1:] >= 180)
                what = "skip an hour after"
            else:
                odd = counts > 1
                odd &= ((minutes[odd] >= 120) & (minutes[odd] <= 180)).all()
                what = "repeat an hour from"
            if odd.any():
                time = found[odd.argmax()]
                problem = f"The times {what} {when(moment_of(time))}, as daylight saving does."
                line = int(lines[rows][times[rows] == time].max())
                raise Refusal(Fault(problem, _SAVING, self._name, line))

    def _across_change(
        self, times: Ints, valued: Mask, lines: Ints, ends: bool
    ) -> tuple[list[int], list[bool]]:
        """One series' times on a day when the clocks change."""
        written = times.tolist()
        # An interval that ends as the clocks change may be stamped by the old clock or the new.
        lag = ends and any(
            self._shift(time - 1) != self._shift(time - 1, fold=1)
            and self._shift(time) == self._shift(time, fold=1)
            and written.count(time) > 1
            for time in written
        )
        shifts = [(self._shift(time - lag), self._shift(time - lag, fold=1)) for time in written]
        sure = [time for time, (one, other) in zip(written, shifts, strict=True) if one == other]
        newest_first = written[0] > written[-1]
        moved, placed = [], []
        for row, (time, (early, late)) in enumerate(zip(written, shifts, strict=True)):
            fold, known = False, True
            if early > late and not (ends and self._shift(time - 1, fold=1) == early):
                known = False  # the clocks skipped it
                if valued[row]:
                    problem = f"{when(moment_of(time))} is a time that {self.zone} skipped."
                    remedy = (
                        "If the day's values run on without a gap, move the later ones to their "
                        "own times. If this only fills the gap, blank it. Otherwise check --zone."
                    )
                    self._notes.fault(Fault(problem, remedy, self._name, int(lines[row])))
            elif early < late and written.count(time) > 1:
                fold = time in (written[row + 1 :] if newest_first else written[:row])
            elif early < late:
                fold = all(other > time for other in sure)
                known = fold != all(other < time for other in sure)
                if not known:
                    text = "The clocks passed this time twice, but it has one reading: left out."
                    self._notes.warn(text, self._name, int(lines[row]))
            moved.append(time + (late if fold else early))
            placed.append(known)
        return moved, placed


def _each(series: Ints, rows: Ints) -> list[Ints]:
    """These rows, series by series, keeping their order."""
    rows = rows[np.argsort(series[rows], kind="stable")]
    return np.split(rows, np.flatnonzero(np.diff(series[rows])) + 1) if len(rows) else []
