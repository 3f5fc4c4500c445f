"""Reading a table's times as they are written, by the columns that its layout names."""

import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta, timezone
from typing import NamedTuple

import numpy as np

from ncess.intake.date_order import exchanged
from ncess.intake.meter.cells import minutes_in, times_of_day, whole_minutes
from ncess.intake.meter.layout import Layout
from ncess.intake.meter.table import UNREADABLE, MeterColumn, MeterTable
from ncess.intake.numbers import parse_int
from ncess.intake.spelling import Unreadable, written
from ncess.intake.times import parse_date, parse_moment, parse_time
from ncess.intake.zones import zone_named
from ncess_domain.calendar import start_of
from ncess_domain.faults import Fault, Refusal
from ncess_domain.meter.grid import DAY_MINUTES, LENGTHS, Ints, Mask

NO_OFFSET = 9999  # in place of the offset of a time that has none
MINUTE = timedelta(minutes=1)

_UNIX_TIME = re.compile("1[0-9]{9}([0-9]{3})?")  # in seconds or milliseconds, from 2001 to 2033


class WrittenTimes(NamedTuple):
    """Each row's time on the file's own clock. A minute counts from the start of day 0."""

    minutes: Ints
    offsets: Ints | None  # minutes ahead of UTC, or NO_OFFSET; None if no row has one
    lengths: Ints | None  # None unless the rows give their own
    has_seconds: Mask | None  # the rows that aren't on a whole minute, if there are any


class _Moments(NamedTuple):
    """What each distinct cell of a column of dates and times says."""

    minutes: Ints
    offsets: Ints
    has_seconds: Mask


def moment_in(cell: object, month_first: bool = False) -> datetime:
    """Read a date with any time of day, or a Unix time."""
    if _UNIX_TIME.fullmatch(text := str(cell)):
        return datetime.fromtimestamp(int(text[:10]), UTC)
    return start_of(parse_moment(exchanged(cell) if month_first else cell))


def is_dated(cell: object) -> bool:
    """Tell whether a cell has a date, in either order."""
    for month_first in (False, True):
        try:
            moment_in(cell, month_first)
        except Unreadable:
            continue
        return True
    return False


def distinct(minutes: Ints) -> Ints:
    """Sort the distinct minutes by marking them, which is far quicker than np.unique."""
    first = int(minutes.min())
    is_present = np.zeros(minutes.max() - first + 1, bool)
    is_present[minutes - first] = True
    return np.flatnonzero(is_present) + first


def written_times(table: MeterTable, layout: Layout) -> WrittenTimes:
    """Read every row's time, or refuse with the rows that can't be read."""
    reader = _TimeReader(table, layout)
    times = reader.read()
    if reader.faults:
        raise Refusal(*reader.faults)
    return times


class _TimeReader:
    def __init__(self, table: MeterTable, layout: Layout) -> None:
        self.table, self.layout = table, layout
        self.faults: list[Fault] = []

    def read(self) -> WrittenTimes:
        table, layout = self.table, self.layout
        date, time = table.column(layout, "date"), table.column(layout, "time", "interval-number")
        assert time
        times = self.on_dates(date, time) if date else self.with_dates(time)
        if times.lengths is None and (length := table.column(layout, "length")):
            times = times._replace(lengths=self.numbers(length, minutes_in))
        if zone := table.column(layout, "zone"):
            offsets = self.numbers(zone, _offset_named)
            if times.offsets is not None:
                offsets = np.where(times.offsets == NO_OFFSET, offsets, times.offsets)
            times = times._replace(offsets=offsets)
        if layout.stamps == "end":
            of_day = times.minutes % DAY_MINUTES
            times.minutes[of_day == DAY_MINUTES - 1] += 1  # 23:59 stands for 24:00
            if layout.midnight == "closes":
                times.minutes[of_day == 0] += DAY_MINUTES
        return times

    def with_dates(self, time: MeterColumn) -> WrittenTimes:
        """Read times that have their own dates."""
        starts = self.moments(time)
        minutes = starts.minutes.take(time.indexes)
        has_offsets = (starts.offsets != NO_OFFSET).any()
        offsets = starts.offsets[time.indexes] if has_offsets else None
        has_seconds = starts.has_seconds[time.indexes] if starts.has_seconds.any() else None
        lengths = None
        if end := self.table.column(self.layout, "end"):
            if any(map(is_dated, end.cells)):
                ends = self.moments(end)
                lengths = ends.minutes[end.indexes] - minutes
                if offsets is not None and (ends.offsets != NO_OFFSET).all():
                    lengths -= (ends.offsets[end.indexes] - offsets) * (offsets != NO_OFFSET)
            else:
                lengths = (self.numbers(end, _last_second) // 60 - minutes) % DAY_MINUTES
        return WrittenTimes(minutes, offsets, lengths, has_seconds)

    def on_dates(self, date: MeterColumn, time: MeterColumn) -> WrittenTimes:
        """Read times of day, or the numbers of a day's intervals, beside a column of dates."""
        layout = self.layout
        days = self.numbers(date, _day_month_first if layout.dates == "month-first" else _day)
        day_starts = parse_time(layout.day_starts or "00:00") // MINUTE
        if self.table.column(layout, "interval-number"):
            minutes = days * DAY_MINUTES + day_starts + self.numbered_starts(time)
            return WrittenTimes(minutes, None, None, None)

        of_day, seconds = np.divmod(self.numbers(time, _first_second), 60)
        end = self.table.column(layout, "end")
        lengths = None
        if end or any(isinstance(cell, str) and is_range(cell) for cell in time.cells):
            lengths = (self.numbers(end or time, _last_second) // 60 - of_day) % DAY_MINUTES
        if day_starts:
            # A Trading Day runs past midnight, and an end at its first minute is its last.
            is_next_day = of_day <= day_starts if layout.stamps == "end" else of_day < day_starts
            of_day += DAY_MINUTES * is_next_day
        has_seconds = seconds > 0 if seconds.any() else None
        return WrittenTimes(days * DAY_MINUTES + of_day, None, lengths, has_seconds)

    def numbered_starts(self, column: MeterColumn) -> Ints:
        length = self.layout.minutes or LENGTHS[-1]
        count = DAY_MINUTES // length

        def start(cell: object) -> int:
            if not 1 <= (number := parse_int(cell)) <= count:
                problem = f"A day's {length}-minute intervals are numbered 1 to {count}."
                raise Unreadable(problem, "Check --minutes, or give each interval's time.")
            return (number - 1) * length

        return self.numbers(column, start)

    def moments(self, column: MeterColumn) -> _Moments:
        parse = _packed_month_first if self.layout.dates == "month-first" else _packed
        packed, errors = column.parsed(parse)
        self.faults += self.table.faults(column, errors, np.ones(len(column.indexes), bool))
        seconds, offsets = np.divmod(packed, _OFFSETS)
        return _Moments(seconds // 60, offsets - DAY_MINUTES, seconds % 60 > 0)

    def numbers(self, column: MeterColumn, parse: Callable[[object], int]) -> Ints:
        numbers = column.numbers(parse)
        errors = column.parsed(parse).errors
        self.faults += self.table.faults(column, errors, numbers == UNREADABLE)
        return numbers


_OFFSETS = 2**14  # more than any offset, counted from a day behind UTC


def _packed(cell: object, month_first: bool = False) -> int:
    """Put a moment's second and its offset in one number, so that a cell is parsed only once."""
    moment = moment_in(cell, month_first)
    offset = moment.utcoffset()
    of_day = timedelta(0, 3600 * moment.hour + 60 * moment.minute + moment.second)
    second = 60 * DAY_MINUTES * moment.toordinal() + _seconds(of_day)
    return second * _OFFSETS + DAY_MINUTES + (NO_OFFSET if offset is None else offset // MINUTE)


def _packed_month_first(cell: object) -> int:
    return _packed(cell, month_first=True)


def _day(cell: object) -> int:
    return parse_date(cell).toordinal()


def _day_month_first(cell: object) -> int:
    return _day(exchanged(cell))


def _seconds(span: timedelta) -> int:
    """Count a span's seconds. Within a second of a whole minute, it is that minute."""
    minutes = whole_minutes(span)
    return int(span.total_seconds()) if minutes is None else 60 * minutes


def _times_of_day(cell: object) -> list[timedelta]:
    return [cell] if isinstance(cell, timedelta) else times_of_day(cell)


def _first_second(cell: object) -> int:
    return _seconds(_times_of_day(cell)[0])


def _last_second(cell: object) -> int:
    return _seconds(_times_of_day(cell)[-1])


def is_range(cell: object) -> bool:
    try:
        return len(times_of_day(cell)) > 1
    except Unreadable:
        return False


def _offset_named(cell: object) -> int:
    """Read a cell of a column of zones. A place's name is left to the layout's own zone."""
    if cell is None:
        return NO_OFFSET
    zone = zone_named(written(cell))
    return zone.utcoffset(None) // MINUTE if isinstance(zone, timezone) else NO_OFFSET
