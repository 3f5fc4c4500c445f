"""This module reads the time of each row of a meter table, on the clock that the file uses.

The table's `Layout` says which columns hold dates, times, ends, lengths and zones, and whether a
time marks (*stamps*) the start or the end of its interval. A time is held as a count of minutes:
the date's ordinal times 1,440, plus the minute of the day. `market_time` later converts zones. A
column keeps each distinct cell once in `column.cells`, and `column.indexes` has each row's index
into that list. `exchanged` swaps a date's day and month, since the parsers expect the day first.
`table.column(layout, role)` returns the column that has a role, such as "date", or else None.
"""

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
from ncess.intake.spelling import Unreadable, value_as_text
from ncess.intake.times import parse_date, parse_moment, parse_time
from ncess.intake.zones import zone_named
from ncess_domain.calendar import start_of
from ncess_domain.faults import Fault, Refusal
from ncess_domain.meter.grid import DAY_MINUTES, LENGTHS, Ints, Mask

NO_OFFSET = 9999  # stands in an array of UTC offsets for a time that was written without one
MINUTE = timedelta(minutes=1)

_UNIX_TIME = re.compile("1[0-9]{9}([0-9]{3})?")  # in seconds or milliseconds, from 2001 to 2033


class WrittenTimes(NamedTuple):
    """This holds arrays with an entry for each row, of the times as the file wrote them."""

    minutes: Ints
    offsets: Ints | None  # minutes ahead of UTC, or NO_OFFSET; None if no row has one
    lengths: Ints | None  # in minutes; None unless the rows give their own
    has_seconds: Mask | None  # the rows that aren't on a whole minute, if there are any


class _Moments(NamedTuple):
    """This holds the same arrays for each distinct cell of a column of dates with times."""

    minutes: Ints
    offsets: Ints
    has_seconds: Mask


def moment_in(cell: object, month_first: bool = False) -> datetime:
    """Read a date with any time of day, or a Unix time. A bare date gives its midnight."""
    if _UNIX_TIME.fullmatch(text := str(cell)):
        return datetime.fromtimestamp(int(text[:10]), UTC)  # without any milliseconds
    return start_of(parse_moment(exchanged(cell) if month_first else cell))


def has_date(cell: object) -> bool:
    """Say whether a cell has a date, written either day first or month first."""
    for month_first in (False, True):
        try:
            moment_in(cell, month_first)
        except Unreadable:
            continue
        return True
    return False


def sorted_distinct(minutes: Ints) -> Ints:
    """Return the distinct minutes in order, as np.unique would, but far more quickly."""
    first = int(minutes.min())
    # This has one flag for every minute from the earliest to the latest.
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
    """This reads a table's columns of times, and gathers a fault for each unreadable cell."""

    def __init__(self, table: MeterTable, layout: Layout) -> None:
        self.table = table
        self.layout = layout
        self.faults: list[Fault] = []

    def read(self) -> WrittenTimes:
        """Return every row's time. The result means nothing if any faults were gathered."""
        table, layout = self.table, self.layout
        date_column = table.column(layout, "date")
        time_column = table.column(layout, "time", "interval-number")
        assert time_column  # the layout was checked before it came here
        if date_column:
            times = self.read_dates_and_times(date_column, time_column)
        else:
            times = self.read_timestamps(time_column)
        length_column = table.column(layout, "length")
        if length_column and times.lengths is None:  # lengths worked out from end times prevail
            times = times._replace(lengths=self.parse_rows(length_column, minutes_in))
        if zone_column := table.column(layout, "zone"):
            offsets = self.parse_rows(zone_column, _offset_named)
            if times.offsets is not None:  # a time's own offset prevails
                offsets = np.where(times.offsets == NO_OFFSET, offsets, times.offsets)
            times = times._replace(offsets=offsets)
        if layout.stamps == "end":
            minute_of_day = times.minutes % DAY_MINUTES
            times.minutes[minute_of_day == DAY_MINUTES - 1] += 1  # 23:59 stands for 24:00
            # In some files, an end time of "3 March 00:00" means the midnight that closes 3 March.
            if layout.midnight == "closes":
                times.minutes[minute_of_day == 0] += DAY_MINUTES
        return times

    def read_timestamps(self, time_column: MeterColumn) -> WrittenTimes:
        """Read a column whose cells each have a date and a time, and any column of ends."""
        moments = self.parse_moments(time_column)
        cell_of_row = time_column.indexes
        minutes = moments.minutes.take(cell_of_row)
        has_offsets = (moments.offsets != NO_OFFSET).any()
        offsets = moments.offsets[cell_of_row] if has_offsets else None
        has_seconds = moments.has_seconds[cell_of_row] if moments.has_seconds.any() else None
        end_column = self.table.column(self.layout, "end")
        lengths = self.minutes_until(end_column, minutes, offsets) if end_column else None
        return WrittenTimes(minutes, offsets, lengths, has_seconds)

    def minutes_until(self, end_column: MeterColumn, starts: Ints, offsets: Ints | None) -> Ints:
        """Return each row's length in minutes, from its start to the time in its column of ends.

        If no end has a date, each is taken as the next time that the clock shows it. So a start of
        "5 May 23:30" with an end of "00:00" gives 30 minutes. `starts` and `offsets` have each
        row's start, and that start's offset from UTC.
        """
        if not any(map(has_date, end_column.cells)):
            end_minute_of_day = self.parse_rows(end_column, _last_second) // 60
            return (end_minute_of_day - starts) % DAY_MINUTES  # so 23:30 to 00:00 gives 30
        ends = self.parse_moments(end_column)
        lengths = ends.minutes[end_column.indexes] - starts
        if offsets is not None and (ends.offsets != NO_OFFSET).all():
            # The clocks may have changed during the interval: 01:30+10:00 to 03:00+11:00 is 30
            # minutes, and not 90. That can be allowed for only if both ends have an offset.
            offset_changes = ends.offsets[end_column.indexes] - offsets
            lengths -= np.where(offsets == NO_OFFSET, 0, offset_changes)
        return lengths

    def read_dates_and_times(
        self, date_column: MeterColumn, time_column: MeterColumn
    ) -> WrittenTimes:
        """Read times of day, or the numbers of a day's intervals, beside a column of dates.

        Rows get lengths if there is a column of ends, or if times are ranges like "17:00 - 17:30".
        """
        layout = self.layout
        parse_day = _day_number_month_first if layout.dates == "month-first" else _day_number
        days = self.parse_rows(date_column, parse_day)
        day_starts = parse_time(layout.day_starts or "00:00") // MINUTE  # minutes after midnight
        if self.table.column(layout, "interval-number"):
            minutes = days * DAY_MINUTES + day_starts + self.numbered_starts(time_column)
            return WrittenTimes(minutes, offsets=None, lengths=None, has_seconds=None)

        minute_of_day, seconds = np.divmod(self.parse_rows(time_column, _first_second), 60)
        end_column = self.table.column(layout, "end")
        lengths = None
        ranges = (isinstance(cell, str) and is_range(cell) for cell in time_column.cells)
        if end_column or any(ranges):
            ends = self.parse_rows(end_column or time_column, _last_second) // 60
            lengths = (ends - minute_of_day) % DAY_MINUTES
        if day_starts:
            # The date is a market's Trading Day, which runs past midnight. If it starts at 08:00,
            # "5 May, 07:30" means 07:30 on 6 May. "5 May, 08:00" is on 5 May if it marks a start.
            # If it marks an end, it is on 6 May, since it closes the Trading Day's last interval.
            if layout.stamps == "end":
                is_next_day = minute_of_day <= day_starts
            else:
                is_next_day = minute_of_day < day_starts
            minute_of_day[is_next_day] += DAY_MINUTES
        has_seconds = seconds > 0 if seconds.any() else None
        minutes = days * DAY_MINUTES + minute_of_day
        return WrittenTimes(minutes, offsets=None, lengths=lengths, has_seconds=has_seconds)

    def numbered_starts(self, column: MeterColumn) -> Ints:
        """Return how many minutes into its day each row starts, from its interval's number.

        With half hours, number 1 gives 0 and number 3 gives 60. The caller adds the time at which
        the day starts, so number 3 is 01:00 in a calendar day, and 09:00 in a day that starts at
        08:00.
        """
        length = self.layout.minutes or LENGTHS[-1]  # by default the longest, 30 minutes
        count = DAY_MINUTES // length

        def start(cell: object) -> int:
            number = parse_int(cell)
            if not 1 <= number <= count:
                problem = f"A day's {length}-minute intervals are numbered 1 to {count}."
                raise Unreadable(problem, "Check --minutes, or give each interval's time.")
            return (number - 1) * length

        return self.parse_rows(column, start)

    def parse_moments(self, column: MeterColumn) -> _Moments:
        """Parse each distinct date and time in a column, noting the rows that can't be read."""
        parse = _packed_moment_month_first if self.layout.dates == "month-first" else _packed_moment
        packed, errors = column.parsed(parse)  # see `_packed_moment`, which is undone below
        every_row = np.ones(len(column.indexes), bool)  # report an error in whichever row it is
        self.faults += self.table.faults(column, errors, every_row)
        seconds, raised_offsets = np.divmod(packed, _OFFSET_RANGE)
        return _Moments(
            minutes=seconds // 60,
            offsets=raised_offsets - DAY_MINUTES,
            has_seconds=seconds % 60 > 0,
        )

    def parse_rows(self, column: MeterColumn, parse: Callable[[object], int]) -> Ints:
        """Return each row's cell as a number, noting the rows that can't be read."""
        numbers = column.numbers(parse)  # one for each row, or UNREADABLE where `parse` raised
        errors = column.parsed(parse).errors
        self.faults += self.table.faults(column, errors, numbers == UNREADABLE)
        return numbers


_OFFSET_RANGE = 2**14  # 16,384, which exceeds even NO_OFFSET + DAY_MINUTES


def _packed_moment(cell: object, month_first: bool = False) -> int:
    """Pack a cell's time and its UTC offset into one integer, which `parse_moments` unpacks.

    They are packed because `column.parsed` can cache only one integer for each cell. The result is
    seconds × _OFFSET_RANGE + DAY_MINUTES + the offset in minutes. Adding DAY_MINUTES (1,440) keeps
    the last part positive: +08:00 is held as 1,920, and −05:00 as 1,140. Dividing by _OFFSET_RANGE
    then gives the seconds, with that part as the remainder.
    """
    moment = moment_in(cell, month_first)
    utc_offset = moment.utcoffset()
    offset = NO_OFFSET if utc_offset is None else utc_offset // MINUTE
    time_of_day = timedelta(seconds=3600 * moment.hour + 60 * moment.minute + moment.second)
    second = 60 * DAY_MINUTES * moment.toordinal() + _whole_seconds(time_of_day)
    return second * _OFFSET_RANGE + DAY_MINUTES + offset


# A column's cache is keyed by the parsing function. A new `partial` on each call would miss that
# cache, so the month-first parsers are functions of their own.
def _packed_moment_month_first(cell: object) -> int:
    return _packed_moment(cell, month_first=True)


def _day_number(cell: object) -> int:
    return parse_date(cell).toordinal()


def _day_number_month_first(cell: object) -> int:
    return _day_number(exchanged(cell))


def _whole_seconds(span: timedelta) -> int:
    """Count a span's seconds, rounding to a whole minute if it is within a second of one.

    So 17:29:59 counts as 17:30, but 17:29:30 keeps its seconds.
    """
    minutes = whole_minutes(span)
    return int(span.total_seconds()) if minutes is None else 60 * minutes


def _times_of_day(cell: object) -> list[timedelta]:
    """Return a cell's one time, or both ends of its range, as spans since midnight."""
    # A spreadsheet may hold a time of day as a duration, which needs no parsing.
    return [cell] if isinstance(cell, timedelta) else times_of_day(cell)


def _first_second(cell: object) -> int:
    """Return the second of the day for a time, or for the start of a range."""
    return _whole_seconds(_times_of_day(cell)[0])


def _last_second(cell: object) -> int:
    """Return the second of the day for a time, or for the end of a range."""
    return _whole_seconds(_times_of_day(cell)[-1])


def is_range(cell: object) -> bool:
    """Say whether a cell has two times of day, as "17:00 - 17:30" does."""
    try:
        return len(times_of_day(cell)) > 1
    except Unreadable:
        return False


def _offset_named(cell: object) -> int:
    """Return the minutes ahead of UTC that a cell in a column of zones gives: 600 for "AEST".

    A place such as Australia/Sydney has no single offset, since its clocks may change. Like a
    blank, it gives NO_OFFSET, so the layout's zone applies to the row.
    """
    if cell is None:
        return NO_OFFSET
    zone = zone_named(value_as_text(cell))
    return zone.utcoffset(None) // MINUTE if isinstance(zone, timezone) else NO_OFFSET
