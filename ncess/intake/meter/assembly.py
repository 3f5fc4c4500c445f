"""From a table's cells to whole days of readings."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import timezone
from functools import partial
from typing import NamedTuple

import numpy as np

from ncess.intake.meter.amounts import read_amounts
from ncess.intake.meter.arrivals import Arrivals, Rows
from ncess.intake.meter.clock import FileClock
from ncess.intake.meter.columns import Columns
from ncess.intake.meter.doubts import doubt_end_values, doubt_values, refuse_short_days
from ncess.intake.meter.end_values import in_last_dispatch_interval
from ncess.intake.meter.layout import JOULES, JOULES_A_MINUTE, SIGNS
from ncess.intake.meter.lengths import HALF_HOUR, UNKNOWN, HeldLengths, Lengths, changes
from ncess.intake.meter.nem12 import ROUNDED
from ncess.intake.meter.series import (
    Readings,
    Series,
    added_up,
    counted_twice,
    in_any_unit,
    unnamed,
)
from ncess.intake.meter.temperatures import by_half_hour
from ncess.intake.tables import ROW_FAULTS
from ncess_domain.calendar import when
from ncess_domain.faults import Fault, Refusal
from ncess_domain.meter.channels import NET
from ncess_domain.meter.grid import (
    DAY_MINUTES,
    DISPATCH_MINUTES,
    LENGTHS,
    NULL,
    UNITS_PER_DEGREE_MINUTE,
    Codes,
    Ints,
    Mask,
    moment_of,
)

TEMPERATURE = "temperature"  # the channel's name when a file is inspected
_HOTTEST = 60
_HOTTEST_FAHRENHEIT = 135
_MOST_CODES = 2  # different values, such as 99 and 99.9, that a station writes for no reading
_BATCH_CELLS = 12_000  # few enough to stay in the processor's cache


class Setting(NamedTuple):
    """What a table is read against."""

    zone: timezone | None  # the market's, or None to leave times as they are written
    temperatures: bool
    only_point: str | None  # for a table without a point column
    held: HeldLengths
    end_values: bool = False  # whether each value is the MW at its interval's end


class _Text(NamedTuple):
    """Some values of one column, as `read_amounts` takes them."""

    header: str
    size: int
    text: bytes


class Cells:
    """A table's values as text, with what each one's row says of it."""

    def __init__(self) -> None:
        self.texts: list[_Text] = []
        self._facts = [bytearray() for _ in range(5)]  # these grow without being copied

    def add(self, header: str, text: bytes, *facts: Ints | Codes) -> None:
        """The facts are as `facts` gives them back."""
        for store, column in zip(self._facts, facts, strict=True):
            store += column.tobytes()
        count = len(facts[0])
        if self.texts and self.texts[-1].header == header and self.texts[-1].size < _BATCH_CELLS:
            last = self.texts.pop()
            count, text = last.size + count, last.text + text
        self.texts.append(_Text(header, count, text))

    def facts(self) -> tuple[Ints, Ints, Ints, Ints, Codes]:
        """Series, stamps as a Clock gives them, minutes (or 0 if unsaid), lines and qualities."""
        series, stamps, lengths, lines = (np.frombuffer(each, np.int64) for each in self._facts[:4])
        return series, stamps, lengths, lines, np.frombuffer(self._facts[4], np.uint8)

    def are_filled(self) -> Mask:
        commas = (np.frombuffer(each.text, np.uint8) == ord(",") for each in self.texts)
        return np.concatenate([np.diff(np.flatnonzero(each), prepend=-1) > 1 for each in commas])


class Assembly:
    def __init__(
        self,
        name: str,
        columns: Columns,
        setting: Setting,
        clock: FileClock,
        series: Sequence[Series],
        arrivals: Arrivals,
    ) -> None:
        self.name, self.columns, self.setting, self.clock = name, columns, setting, clock
        self.series, self.arrivals, self.notes = series, arrivals, arrivals.notes
        self.ends, self.stated = columns.stamps == "end", columns.layout.minutes
        # Temperatures are averaged by the half hour, unless they are said to be of shorter ones.
        self.averaged = setting.temperatures and self.stated in (None, HALF_HOUR)

    def hand_over(self, found: Cells, others: Sequence[Ints]) -> None:
        """`others` are the stamps of rows that are left out."""
        series, stamps, lengths, lines, quality = found.facts()
        self.clock.days.check(stamps >> 1, self.columns.is_known)
        if self.ends:
            self.close_days(series, stamps, lines)
        series = in_any_unit(series, self.series)
        valued = found.are_filled() & (quality != NULL)
        times, placed = self.clock.market_times(stamps, series, valued, lines, self.ends)
        if self.notes.faulty or not placed.any():
            return
        order = _in_order(series << 32 | times, placed)

        finder = Lengths(self.name, self.stated, self.ends, self.is_half_hourly, self.notes)
        is_given = self.columns.end is not None or lengths.any()
        if self.averaged:
            lengths[:] = HALF_HOUR
        elif is_given:
            finder.check_given(lengths, stamps >> 1, lines)
        else:
            elsewhere = [each >> 1 for each in others]
            lengths[order] = finder.infer(series[order], times[order], lines[order], elsewhere)
        if self.setting.end_values:
            values = self.amounts(found, np.full_like(lengths, DISPATCH_MINUTES), quality)
        else:
            values = self.amounts(found, lengths, quality)
        starts = times - lengths if self.ends and not self.averaged else times
        rows = Readings(series, starts, lengths, lines, values, quality).at(order)
        if not self.averaged:
            self.check_edges(rows)
        if self.notes.faulty:
            return
        if self.setting.end_values:
            if not (is_given or self.stated):
                # Unlike energy, a value at an instant doesn't show how long its interval is.
                no_values = np.zeros_like(rows.values)
                finder.check_lone(rows.series, rows.starts, rows.lengths, no_values, rows.lines)
            self.add_end_values(rows)
            return
        if not (self.averaged and self.clock.has_seconds):  # or reports may share their minute
            rows = self.without_repeats(rows)
        if not self.setting.temperatures:
            if not (is_given or self.stated):
                finder.check_lone(rows.series, rows.starts, rows.lengths, rows.values, rows.lines)
            is_zoned = bool(self.clock.zone or stamps[0] & 1)
            if self.columns.time is None:
                refuse_short_days(rows, self.columns.is_numbered, is_zoned, self.name)
            doubt_values(
                rows,
                self.series,
                is_zoned,
                lambda text, line: self.notes.warn(text, self.name, line),
            )
        if self.averaged:
            rows = by_half_hour(
                rows, self.ends, partial(self.setting.held.at, self.series[0].point)
            )
        rows = self.by_channel(rows)
        for minutes in LENGTHS:
            if (chosen := rows.lengths == minutes).any():
                self.add_days(rows if chosen.all() else rows.at(chosen), minutes)

    def add_end_values(self, rows: Readings) -> None:
        """Keep each row's value for the last Dispatch Interval of the row's own interval."""
        rows = self.without_repeats(in_last_dispatch_interval(rows))
        doubt_end_values(
            rows, self.series, lambda text, line: self.notes.warn(text, self.name, line)
        )
        self.add_days(self.by_channel(rows), DISPATCH_MINUTES)

    def close_days(self, series: Ints, stamps: Ints, lines: Ints) -> None:
        """Make 24:00 of a day's last end, where it is 23:59, or 00:00 under the same date."""
        minutes = (times := stamps >> 1) % DAY_MINUTES
        if not self.averaged:
            stamps[minutes == DAY_MINUTES - 1] += 2
        if self.columns.time is None:
            return
        if self.columns.date is not None:
            stamps += 2 * DAY_MINUTES * _closes_its_day(series, times)
        elif np.isin(np.diff(times) + DAY_MINUTES, LENGTHS).any():
            # Rows in no order can fall like this by chance, but not at every midnight.
            closes = _closes_its_day(series, times)
            if (closes == (minutes == 0)).all():
                stamps += 2 * DAY_MINUTES * closes
                self.warn(
                    "00:00 follows the same date's last time, and is read as 24:00.", closes, lines
                )

    def is_half_hourly(self, start: int) -> bool:
        points = {each.point for each in self.series}
        return all(self.setting.held.near(point, start) == {HALF_HOUR} for point in points)

    def warn(self, text: str, rows: Mask, lines: Ints) -> None:
        if rows.any():
            self.notes.warn(text, self.name, int(lines[rows].min()), int(rows.sum()))

    def amounts(self, found: Cells, lengths: Ints, quality: Codes) -> Ints:
        """Each cell's value, in its own direction. Those without one get the quality NULL."""
        rates = JOULES_A_MINUTE | dict.fromkeys(JOULES, 0)
        per_minute = np.array([rates.get(s.unit, UNITS_PER_DEGREE_MINUTE) for s in self.series])
        fixed = np.array([JOULES.get(each.unit, 0) for each in self.series])
        values, at = np.zeros(len(lengths), np.int64), 0
        all_series, _, _, all_lines, _ = found.facts()
        for cells in found.texts:
            part = slice(at, at := at + cells.size)
            series, lines = all_series[part], all_lines[part]
            factors = fixed[series] + per_minute[series] * lengths[part]
            for factor in {int(factors[0]), *factors[factors != factors[0]].tolist()} - {0}:
                amounts, own = read_amounts(cells.text, factor), factors == factor
                if self.setting.temperatures:  # weather files mark a gap with -99, 999.9 and so on
                    wild = own & (abs(amounts.values) > _HOTTEST * factor)
                    if _is_fahrenheit(amounts.values[wild], factor, len(wild)):
                        problem = f"Many values are over {_HOTTEST}, as degrees Fahrenheit are."
                        remedy = "Convert them to Celsius, or blank them if they are faults."
                        raise Refusal(Fault(problem, remedy, self.name, int(lines[wild][0])))
                    wild[[*amounts.faults]] = True
                    text = f"The temperature is beyond ±{_HOTTEST} °C, and is taken as missing."
                    self.warn(text, wild, lines)
                    quality[part][wild] = NULL
                    rounded = "A value has over nine decimal places, and is rounded."
                else:
                    rounded = ROUNDED
                    for cell in filter(own.__getitem__, amounts.faults):
                        line = int(lines[cell])
                        self.notes.fault(amounts.faults[cell].fault(self.name, line, cells.header))
                self.warn(rounded, amounts.inexact & own, lines)
                quality[part][amounts.blank] = NULL
                np.copyto(values[part], amounts.values, where=own)
        values[quality == NULL] = 0
        return values

    def check_edges(self, rows: Readings) -> None:
        for row in np.flatnonzero(rows.starts % rows.lengths)[:ROW_FAULTS]:
            time = moment_of(rows.starts[row] + rows.lengths[row] * self.ends)
            problem = (
                f"{when(time)} in market time isn't the "
                f"{self.columns.stamps} of a {rows.lengths[row]}-minute interval."
            )
            remedy = "Check the time, and any --minutes or --zone."
            self.notes.fault(Fault(problem, remedy, self.name, int(rows.lines[row])))

    def without_repeats(self, rows: Readings) -> Readings:
        """One row for each series and start. Repeats must agree."""
        keys = rows.series << 32 | rows.starts
        if (first := changes(keys)).all():
            return rows
        rows = rows.at(np.lexsort((rows.quality == NULL, keys)))  # a value comes before a blank
        other = (np.diff(rows.values, prepend=0) != 0) | (np.diff(rows.lengths, prepend=0) != 0)
        hours = (rows.starts + rows.lengths * self.ends) % DAY_MINUTES // 60
        lacks_halves = (hours.min(), hours.max()) == (1, 12)
        for row in np.flatnonzero(~first & other & (rows.quality != NULL))[:ROW_FAULTS]:
            problem = (
                f"The interval from {when(moment_of(rows.starts[row]))} has another value at "
                f"line {rows.lines[row - 1]}, and nothing says which is right."
            )
            remedy = "If one is wrong, remove it."
            if lacks_halves:
                remedy = "Its hours run from 1 to 12. Give each time AM or PM, or write 17:30."
            elif self.setting.end_values:
                remedy = "Give a point one end-of-interval value for each time."
            elif not self.setting.temperatures:
                remedy = (
                    "If a column tells their points or channels apart, name it with "
                    "--point-column or --channel-column. Otherwise remove the wrong one."
                )
            self.notes.fault(Fault(problem, remedy, self.name, int(rows.lines[row])))
        self.warn("The reading is given twice, and counts once.", ~first, rows.lines)
        return rows.at(first)

    def by_channel(self, rows: Readings) -> Readings:
        """The rows of the channels to be stored, each numbered as the register has it."""
        channels, signs = self.channels(rows)
        rows = rows._replace(values=rows.values * signs[rows.series])
        if len({*channels.tolist()}) == len(channels):
            rows = rows._replace(series=channels[rows.series])
        else:
            self.warn_of_blank_series(rows)
            self.warn(
                "Two channels of one kind both have energy here, and are added. If one is a "
                'total that includes the other, give --channel "NAME=ignore".',
                counted_twice(rows, self.series, channels),
                rows.lines,
            )
            rows, lacking = added_up(rows, self.series, channels)
            text = "Another of the point's channels has no value here, so the reading is missing."
            self.warn(f"{text} If its value is zero, write 0.", lacking, rows.lines)
        self.warn(
            "The value is blank or null. It is missing, not zero.", rows.quality == NULL, rows.lines
        )
        overlaps = rows.lengths == UNKNOWN
        if changes(rows.lengths)[1:].any():
            overlaps[:-1] |= ~changes(rows.series)[1:] & (np.diff(rows.starts) < rows.lengths[:-1])
        if overlaps.any():
            problem = (
                f"Intervals of two lengths overlap at {when(moment_of(rows.starts[overlaps][0]))}."
            )
            remedy = "Name each row's channel by its NEM12 suffix, such as E1, or mend the times."
            raise Refusal(Fault(problem, remedy, self.name, int(rows.lines[overlaps][0])))
        return rows

    def warn_of_blank_series(self, rows: Readings) -> None:
        """A site with no solar leaves a column blank, but so does a meter that has failed."""
        valued = np.bincount(rows.series[rows.quality != NULL], minlength=len(self.series))
        used = {(s.point, s.group) for s, count in zip(self.series, valued, strict=True) if count}
        points = {point for point, _ in used}
        for each in self.series:
            if each.point in points and (each.point, each.group) not in used:
                what = f"Channel {each.label}" if each.label else f"A column of {each.positive}"
                self.notes.warn(f"{what} is blank throughout, and is left out.", self.name)

    def channels(self, rows: Readings) -> tuple[Ints, Ints]:
        """For each series, the channel that it goes into, and the sign that it has there.

        NEM12 channels stay apart. Any others make one net value, which is never added to them.
        """
        at_point: dict[str, list[Series]] = defaultdict(list)
        for each in self.series:
            at_point[each.point].append(each)
        count = len(self.series)
        firsts = np.flatnonzero(changes(rows.series))
        rises, falls, last = np.zeros((3, count), np.int64)
        present, lasts = rows.series[firsts], np.append(firsts[1:], len(rows.series)) - 1
        rises[present] = np.maximum.reduceat(rows.values, firsts) > 0
        falls[present] = np.minimum.reduceat(rows.values, firsts) < 0
        last[present] = rows.starts[lasts] + rows.lengths[lasts]
        until: dict[str, int] = defaultdict(int)
        for each, end in zip(self.series, last.tolist(), strict=True):
            until[each.point] = max(until[each.point], end)

        stated = {each.positive for each in self.columns.values} - {None}
        if stated and not any(each.positive in stated for each in self.series):
            text = f"Its channels are read as {self.series[0].positive}, which their names say."
            self.notes.warn(f"{text} If that is wrong, give --channel.", self.name)
        channels, signs = [], []
        for number, each in enumerate(self.series):
            fellows = at_point[each.point]
            if not each.is_named and len({other.label.casefold() for other in fellows}) > 1:
                raise Refusal(unnamed(each.label).fault(self.name))
            sign = 1
            if each.is_named and falls[number] and not rises[number]:
                if not stated or each.positive in stated:
                    text = f"The values of {each.label} are negative, and are kept so."
                    self.notes.warn(f"{text} If that shows direction, give --positive.", self.name)
                else:  # its sign says what its name does
                    sign = -1
            if each.suffix and all(other.suffix for other in fellows):
                name = each.suffix
                self.arrivals.configure(each.point, name, until[each.point])
            elif self.arrivals.designated is None:  # to be shown, each in its own direction
                name = TEMPERATURE if self.setting.temperatures else each.positive
            else:
                name, sign = NET, sign * SIGNS[each.positive]
            channels.append(self.arrivals.channel(each.point, name))
            self.arrivals.declare_direction(channels[-1], self.name, SIGNS[each.positive])
            signs.append(sign)
        return np.array(channels), np.array(signs)

    def add_days(self, rows: Readings, minutes: int) -> None:
        days, intervals = np.divmod(rows.starts // minutes, DAY_MINUTES // minutes)
        opens = changes(rows.series) | changes(days)
        shape = (int(opens.sum()), DAY_MINUTES // minutes)
        self.arrivals.reserve(shape[0] * shape[1], self.name)
        whole = Rows(
            channels=rows.series[opens],
            days=days[opens],
            updated=np.zeros(shape[0], np.int64),
            lines=rows.lines[opens],
            values=np.zeros(shape, np.int64),
            quality=np.zeros(shape, np.uint8),
        )
        cells = np.cumsum(opens) - 1, intervals
        whole.values[cells], whole.quality[cells] = rows.values, rows.quality
        self.arrivals.add(whole, self.name)
        self.arrivals.note_lines(self.name, rows.series, rows.starts, rows.lines)


def _in_order(keys: Ints, placed: Mask) -> Ints | slice:
    """The placed rows in order of their keys, as most files have them already."""
    if placed.all() and (keys[1:] >= keys[:-1]).all():
        return slice(None)
    order = np.argsort(keys, kind="stable")
    return order[placed[order]]


def _closes_its_day(series: Ints, times: Ints) -> Mask:
    """The rows that end at 00:00 and adjoin the same date's last, so that they mean 24:00."""
    order = np.argsort(series, kind="stable")
    steps = np.diff(times[order]) * (np.diff(series[order]) == 0)
    late = DAY_MINUTES - HALF_HOUR
    before, after = -np.append(0, steps), np.append(steps, 0)
    closes = np.zeros(len(times), bool)
    closes[order] = (before >= late) & (before < DAY_MINUTES) | (after >= late) & (
        after < DAY_MINUTES
    )
    closes[times % DAY_MINUTES != 0] = False
    return closes


def _is_fahrenheit(wild: Ints, degree: int, rows: int) -> bool:
    """Whether over a fifth of the rows are too warm for Celsius, and too varied to be codes."""
    warm = wild[(wild > 0) & (wild < _HOTTEST_FAHRENHEIT * degree)]
    return len(np.unique(warm)) > _MOST_CODES and 5 * len(warm) > rows
