"""Tables of readings: a row for each point and interval."""

import re
from array import array
from collections.abc import Callable
from datetime import datetime, timezone
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from ncess.intake.meter.amounts import read_amounts
from ncess.intake.meter.arrivals import LEFT_OUT, Arrivals, Rows
from ncess.intake.meter.columns import Columns
from ncess.intake.meter.layout import SIGNS
from ncess.intake.meter.nem12 import QUALITIES, ROUNDED
from ncess.intake.numbers import parse_number
from ncess.intake.spelling import Unreadable, written
from ncess.intake.tables import ROW_FAULTS, Table
from ncess.intake.times import parse_moment
from ncess_domain.calendar import start_of, when
from ncess_domain.faults import Fault, Refusal
from ncess_domain.meter.channels import NET
from ncess_domain.meter.grid import (
    ACTUAL,
    DAY_MINUTES,
    LENGTHS,
    NULL,
    Codes,
    Ints,
    Mask,
    minute_of,
    moment_of,
)

_PLAIN = re.compile(r"-?[0-9]+\.?[0-9]*")
_QUALITY = re.compile(
    r"[aefsn]([0-9]{2})?|actual|estimated?|(final )?substitut(ed?|ion)|final|null", re.IGNORECASE
)
_BATCH_ROWS = 50_000
_HOTTEST = 60


class Setting(NamedTuple):
    """What a table is read against."""

    zone: timezone | None  # the market's, or None to leave times as they are written
    shift: int  # minutes to add to a time that has no offset
    temperatures: bool
    only_point: str | None  # for a table without a point column
    held_by_half_hour: Callable[[str, int], bool]  # asked of a point, and the minute of a start


class TableReader:
    """Reads all the rows first, because it takes them all to show the interval length."""

    def __init__(self, table: Table, columns: Columns, setting: Setting, arrivals: Arrivals):
        self.table, self.columns, self.setting, self.arrivals = table, columns, setting, arrivals
        self.notes = arrivals.notes
        self.facts = array("q")  # a channel, a minute and a line for each row
        self.qualities = bytearray()
        self.batches: list[bytearray] = []  # of values, as text
        self.times: dict[int, int] = {}  # every minute in the file, and the first line that has it
        self.lengths: dict[int, int] = {}  # likewise, if rows have both a start and an end
        self.zone = setting.zone

    def read(self) -> None:
        if self.columns.point is None and self.setting.only_point is None:
            problem = "No column says which point a reading is for, and there isn't just one."
            remedy = "Add a column called nmi or point, or name it with --point-column."
            raise Refusal(Fault(problem, remedy, self.table.file, self.table.line))
        self.read_rows()
        if self.facts and not self.notes.faulty:
            self.hand_over(self.interval_length())

    def read_rows(self) -> None:
        columns, arrivals = self.columns, self.arrivals
        channel_of = cache(self.channel)
        minute_in = lru_cache(maxsize=250_000, typed=True)(self.minute)
        for line, cells in self.table.rows:
            arrivals.rows_read += 1
            if not arrivals.rows_read % _BATCH_ROWS:
                arrivals.on_progress()
            try:
                at = columns.time
                minute = minute_in(cells[at])
                self.times.setdefault(minute, line)
                if columns.end is not None:
                    self.lengths.setdefault(minute_in(cells[at := columns.end]) - minute, line)
                if columns.point is None:
                    channel = channel_of(None)
                else:
                    channel = channel_of(written(cells[at := columns.point], "the point"))
                value = cells[at := columns.value]
                if channel == LEFT_OUT:
                    arrivals.unwanted += value is not None
                    continue
                if type(value) is not str or not _PLAIN.fullmatch(value):
                    value = "" if value is None else f"{parse_number(value):f}"
            except Unreadable as error:
                self.notes.fault(error.fault(self.table.file, line, self.table.columns[at]))
                continue
            if not len(self.qualities) % _BATCH_ROWS:
                self.batches.append(bytearray())
            self.batches[-1] += f"{value},".encode()
            self.facts.extend((channel, minute, line))
            flag = None if columns.quality is None else cells[columns.quality]
            self.qualities.append(ACTUAL if flag is None else self.quality(str(flag), line))

    def channel(self, cell: str | None) -> int:
        point = (self.setting.only_point or "") if cell is None else self.arrivals.point(cell)
        number = self.arrivals.channel(point, NET)
        self.arrivals.labels[number] = self.columns.positive
        return number

    def minute(self, cell: object) -> int:
        moment = start_of(parse_moment(cell))
        if moment.second or moment.microsecond:
            raise Unreadable(f"{moment} isn't on a whole minute.", "Give the interval's own time.")
        return self.in_market_time(moment)

    def in_market_time(self, moment: datetime) -> int:
        if moment.tzinfo is None:
            return minute_of(moment) + self.setting.shift
        self.arrivals.zoned = True
        return minute_of(moment.astimezone(self.zone or self.adopt(moment)))

    def adopt(self, moment: datetime) -> timezone:
        """Without a market, times are shown in the zone of the first."""
        assert isinstance(moment.tzinfo, timezone)
        self.zone = moment.tzinfo
        return self.zone

    def quality(self, flag: str, line: int) -> int:
        if _QUALITY.fullmatch(flag):
            return QUALITIES[flag[0].upper()]
        text = "The quality isn't A, E, F, S or N. The reading is taken as actual."
        self.notes.warn(text, self.table.file, line)
        return ACTUAL

    def interval_length(self) -> int:
        name, stated = self.table.file, self.columns.minutes
        if self.lengths:
            length = stated or next(iter(self.lengths))
            for other, line in self.lengths.items():
                if other != length or length not in LENGTHS:
                    problem = f"The interval is {other} minutes long."
                    remedy = "Give intervals that are all of 5, all of 15 or all of 30 minutes."
                    raise Refusal(Fault(problem, remedy, name, line))
            return length
        if stated:
            return stated
        times = np.sort(list(self.times))
        steps = np.diff(times)
        if self.setting.temperatures and not (steps < LENGTHS[-1]).any():
            return LENGTHS[-1]
        if not len(steps):
            return self.length_of_lone_time(int(times[0]))
        if (step := int(steps.min())) not in LENGTHS:
            problem = f"The smallest step between times is {step:,} minutes, not 5, 15 or 30."
            remedy = "Check the times."
            if step > LENGTHS[-1]:
                remedy = "If rows are left out, give --minutes. Longer readings are never spread."
            raise Refusal(Fault(problem, remedy, name, self.times[times[steps.argmin() + 1]]))
        return step

    def length_of_lone_time(self, minute: int) -> int:
        """One time has no step, but among half-hourly readings it can only be another."""
        start = minute - 30 * (self.columns.stamps == "end")
        points = (self.arrivals.register.channels[number][0] for number in set(self.facts[::3]))
        if not start % 30 and all(self.setting.held_by_half_hour(at, start) for at in points):
            self.notes.warn("Its one interval is taken as 30 minutes, as held.", self.table.file)
            return 30
        problem = "It has only one time, so nothing shows how long an interval is."
        raise Refusal(Fault(problem, "Give --minutes 5, 15 or 30.", self.table.file))

    def hand_over(self, minutes: int) -> None:
        channels, times, lines = np.frombuffer(self.facts, np.int64).reshape(-1, 3).T
        values, quality = self.amounts(minutes, lines)
        for row in np.flatnonzero(times % minutes)[:ROW_FAULTS]:
            problem = (
                f"{when(moment_of(times[row]))} in market time isn't the "
                f"{self.columns.stamps} of a {minutes}-minute interval."
            )
            remedy = "Check the time, and any --minutes or --zone."
            self.notes.fault(Fault(problem, remedy, self.table.file, int(lines[row])))
        if self.notes.faulty:
            return
        starts = times - minutes * (self.columns.stamps == "end")
        order = np.lexsort((quality == NULL, starts, channels))  # a value comes before a blank
        kept = order[
            self.without_repeats(
                channels[order], starts[order], lines[order], values[order], quality[order] != NULL
            )
        ]
        channels, starts, lines, values = channels[kept], starts[kept], lines[kept], values[kept]
        self.warn_of_sparse_points(channels, starts, lines, minutes)

        days, intervals = np.divmod(starts // minutes, DAY_MINUTES // minutes)
        opens = (np.diff(channels, prepend=-1) != 0) | (np.diff(days, prepend=-1) != 0)
        shape = (int(opens.sum()), DAY_MINUTES // minutes)
        self.arrivals.reserve(shape[0] * shape[1], self.table.file)
        rows = Rows(
            channels=channels[opens],
            days=days[opens],
            updated=np.zeros(shape[0], np.int64),
            lines=lines[opens],
            values=np.zeros(shape, np.int64),
            quality=np.zeros(shape, np.uint8),
        )
        cells = np.cumsum(opens) - 1, intervals
        rows.values[cells], rows.quality[cells] = values, quality[kept]
        self.arrivals.add(rows, self.table.file)

    def amounts(self, minutes: int, lines: Ints) -> tuple[Ints, Codes]:
        columns, name = self.columns, self.table.file
        factor = columns.units * (minutes if columns.is_rate else 1)
        batches = [read_amounts(bytes(text), factor) for text in self.batches]
        for number, batch in enumerate(batches):
            for cell, error in batch.faults.items():
                line = int(lines[number * _BATCH_ROWS + cell])
                self.notes.fault(error.fault(name, line, self.table.columns[columns.value]))
        quality = np.frombuffer(self.qualities, np.uint8).copy()
        quality[np.concatenate([batch.blank for batch in batches])] = NULL
        rounded = "A value has over nine decimal places, and is rounded."
        self.warn("The value is blank or null. It is missing, not zero.", quality == NULL, lines)
        inexact = np.concatenate([batch.inexact for batch in batches])
        self.warn(rounded if self.setting.temperatures else ROUNDED, inexact, lines)
        values = np.concatenate([batch.values for batch in batches])
        if self.setting.temperatures:  # weather files mark what is missing with 999.9 and the like
            text = f"The temperature is beyond ±{_HOTTEST} °C. If it means missing, leave it blank."
            self.warn(text, abs(values) > _HOTTEST * factor, lines)
        return values * (quality != NULL) * SIGNS[columns.positive], quality

    def warn(self, text: str, rows: Mask, lines: Ints) -> None:
        if rows.any():
            self.notes.warn(text, self.table.file, int(lines[rows].min()), int(rows.sum()))

    def without_repeats(
        self, channels: Ints, starts: Ints, lines: Ints, values: Ints, valued: Mask
    ) -> Mask:
        """Which of the sorted rows are the first for their interval. Repeats must agree."""
        first: Mask = (np.diff(channels, prepend=-1) != 0) | (np.diff(starts, prepend=-1) != 0)
        differs = ~first & valued & (np.diff(values, prepend=0) != 0)
        for row in np.flatnonzero(differs)[:ROW_FAULTS]:
            problem = (
                f"The interval from {when(moment_of(starts[row]))} has another value at "
                f"line {lines[row - 1]}, and nothing says which is right."
            )
            remedy = "Remove the wrong one."
            self.notes.fault(Fault(problem, remedy, self.table.file, int(lines[row])))
        self.warn("The reading is given twice, and counts once.", ~first, lines)
        return first

    def warn_of_sparse_points(
        self, channels: Ints, starts: Ints, lines: Ints, minutes: int
    ) -> None:
        """A half-hourly point among five-minute ones would be read as mostly missing."""
        within = np.diff(channels) == 0
        dense = channels[1:][within & (np.diff(starts) == minutes)]
        sparse = within & ~np.isin(channels[1:], dense)
        if len(dense) and sparse.any():
            point = self.arrivals.register.channels[channels[1:][sparse][0]][0]
            self.notes.warn(
                f"The file's intervals are {minutes} minutes long, but no two of {point}'s are "
                "that close. If its intervals are longer, give it a file of its own.",
                self.table.file,
                int(lines[1:][sparse][0]),
            )
