"""NEM12: a 200 row names a channel, each 300 row under it is a day, and 400 rows are qualities."""

import re
from collections.abc import Iterable, Set
from dataclasses import dataclass
from datetime import timezone
from itertools import dropwhile
from typing import NamedTuple

import numpy as np

from ncess.intake.meter.amounts import read_amounts
from ncess.intake.meter.dialects import with_commas
from ncess.intake.meter.fields import day_number, day_or_zero, is_words, update_time, whole_number
from ncess.intake.meter.incoming import LEFT_OUT, SPOILT, IncomingReadings, Rows
from ncess.intake.meter.layout import JOULES
from ncess.intake.spelling import Unreadable, quoted
from ncess.intake.zones import LOCAL_TIME, UNCLEAR_ZONE, as_fixed, zone_named, zones_in
from ncess_domain.faults import Fault, Refusal
from ncess_domain.meter import grid
from ncess_domain.meter.grid import DAY_MINUTES, LENGTHS, NULL

QUALITIES = {
    "A": grid.ACTUAL,
    "F": grid.FINAL,
    "S": grid.SUBSTITUTED,
    "E": grid.ESTIMATED,
    "N": NULL,
}
ROUNDED = "A value is finer than a joule, and is kept to the nearest joule."

_VARIABLE = 0  # in place of a quality, until 400 rows give it
_UNSTATED = -1  # in place of the quality that a row leaves out
_QUALITY = re.compile(r",([AEFNSVaefnsv])(?:[0-9]{2})?(?:,|$)")
_PLAIN_QUALITIES = {
    f"{letter}{method}": code
    for letter, code in QUALITIES.items()
    for method in ("", *range(10, 100))
}
_KINDS = ("100", "200", "300", "400", "500", "900")
_NO_DAY = 10**9  # later than any
_MOST_CELLS = 10  # in any row but a 300
_BATCH_CELLS = 15_000  # small enough to stay in the processor's cache
_NO_COMMAS = "Write a decimal point and no commas, as in 1200.50."
_AGAIN = "Ask the meter data provider for the file again."
_REACTIVE = ("K", "Q")  # whatever unit their row gives
_RESTATING = ("A", "C", "D", "F", "N")  # the average, check and net of the B and E of their number
_BLANK = "The day has blank or null values. They are missing readings, not zeros."
_NEGATIVE = "The day has negative values, which NEM12 doesn't allow. They are missing readings."


class _OpenChannel(NamedTuple):
    number: int
    intervals: int
    joules: int  # in one of its units; 0 if it isn't active energy
    unwanted: bool  # whether it is left out only because its point isn't designated


@dataclass(slots=True)
class _Day:
    channel: _OpenChannel
    line: int
    day: int
    updated: int
    values: str
    quality: int
    ranges: bytearray | None = None  # each interval's quality, from 400 rows


def read_nem12(
    lines: Iterable[tuple[int, str]],
    name: str,
    arrivals: IncomingReadings,
    shift: int,
    ignored: Set[str],
    assumed_zone: timezone | None,
) -> None:
    """Read numbered, comma-separated lines, whose times are `shift` minutes behind the market's.

    Channels with the `ignored` suffixes are left out. If no flag gives the times' zone, it is
    the `assumed_zone`, and a title that names another is refused.
    """
    _Nem12Reader(name, arrivals, shift, ignored, assumed_zone).read(lines)


class _Nem12Reader:
    def __init__(
        self,
        name: str,
        arrivals: IncomingReadings,
        shift: int,
        ignored: Set[str],
        assumed_zone: timezone | None,
    ) -> None:
        self.name, self.arrivals, self.shift, self.notes = name, arrivals, shift, arrivals.notes
        self.ignored, self.assumed_zone = ignored, assumed_zone
        self.line = 0
        self.last = ""  # the kind of the row before
        self.last_range = 0  # the line of the last 400 row
        self.flagged = True  # whether the last 300 row had a quality, which shows it to be whole
        self.channel: _OpenChannel | None = None
        self.day: _Day | None = None
        self.refused = False  # after a faulty row, so that those under it aren't blamed too
        self.listed: list[str] = []  # the E and B channels in the 200 row, with its own first
        self.first_day, self.last_day = _NO_DAY, 0  # of the 300 rows under it
        self.point = ""  # of the 200 row
        self.last_days: dict[str, dict[str, int]] = {}  # of each point's E and B channels
        self.other_energy: dict[tuple[str, str], int] = {}  # each such channel's first line
        self.batches: dict[tuple[int, int], list[_Day]] = {}

    def warn(self, text: str, line: int | None = None, count: int = 1) -> None:
        self.notes.warn(text, self.name, line or self.line, count)

    def refuse(self, error: Unreadable, line: int, field: str | None = None) -> None:
        self.notes.fault(Fault(with_commas(error.problem), error.remedy, self.name, line, field))

    def read(self, lines: Iterable[tuple[int, str]]) -> None:
        readers = {"100": self.header, "200": self.details, "300": self.values, "400": self.events}
        for self.line, text in lines:
            if self.last == "300" and self.plain_day(text):
                continue
            kind, _, rest = text.partition(",")
            kind = kind.removesuffix(".0")  # as a data frame writes a column of numbers
            if not text.strip(","):
                continue
            if kind == "250" or (kind == "100" and rest.upper().startswith("NEM13")):
                problem = "It is a NEM13 file, which has accumulated readings and no intervals."
                raise Refusal(Fault(problem, "Ask for NEM12 interval data.", self.name, self.line))
            if not self.last and kind not in readers:
                self.title(text)
                continue
            self.begin(kind)
            try:
                if kind != "300" and kind in _KINDS and rest.rstrip(",").count(",") > _MOST_CELLS:
                    raise _run_on()
                if kind in readers:
                    readers[kind](rest)
                elif kind not in _KINDS:
                    problem = f"The row starts with {quoted(kind)}, which isn't a NEM12 record."
                    raise Unreadable(problem, "If the row above was wrapped, join the two.")
            except Unreadable as error:
                self.refuse(error, self.line)
                self.refused, self.day = True, None
            self.last = kind
        if self.last == "300" and self.day and not self.day.updated:
            self.day.updated = SPOILT  # it may have been cut off
        self.end_day()
        self.end_channel()
        self.check_other_energy()
        for key in list(self.batches):
            self.convert(key)
        if self.last == "300" and not self.refused and not self.flagged:
            self.notes.fault(Fault("The file stops within this row.", _AGAIN, self.name, self.line))
        elif self.last != "900":
            self.expect_the_rest()
            self.warn(
                "No 900 row ends the file, so it may have been cut short. "
                "Any readings that it has lost are missing."
            )

    def title(self, text: str) -> None:
        """Pass over a line above the first row, unless it may put the times in another zone."""
        zones = [zone for zone, _ in zones_in(text)]
        unclear = LOCAL_TIME.search(text) or UNCLEAR_ZONE.search(text)
        others = [zone for zone in zones if zone_named(as_fixed(zone)) != self.assumed_zone]
        if self.assumed_zone and (others or (unclear and not zones)):
            said = others[0] if others else with_commas(text).strip(",")
            problem = f"The text above the rows says {quoted(said)}, which may not be market time."
            remedy = "Say which zone its times are in, as in --zone UTC or --zone +10:00."
            self.notes.fault(Fault(problem, remedy, self.name, self.line))
        else:
            self.warn("Text above the first NEM12 row is passed over.")

    def expect_the_rest(self) -> None:
        """Keep all the last point's channels in service to its last day, in case one was cut."""
        last_days = self.last_days.get(self.point, {})
        for suffix in last_days:
            self.arrivals.configure(self.point, suffix, self.midnight(max(last_days.values()) + 1))

    def check_other_energy(self) -> None:
        """Refuse a channel of active energy that may be load which the E and B channels lack."""
        for (point, suffix), line in self.other_energy.items():
            counted = self.last_days.get(point, {})
            has_twin = f"E{suffix[1:]}" in counted or f"B{suffix[1:]}" in counted
            is_no_more_load = suffix[0] in _REACTIVE or (suffix[0] in _RESTATING and has_twin)
            problem = f"Channel {suffix} is active energy, but only E and B channels count."
            if is_no_more_load or not counted or self.arrivals.designated is None:
                self.warn(problem, line)
            else:
                remedy = (
                    f"If it isn't part of the point's load, give --channel {suffix}=ignore. "
                    "Otherwise ask for it as an E or B channel."
                )
                self.notes.fault_once(Fault(problem, remedy, self.name, line))

    def midnight(self, day: int) -> int:
        """Return the minute, in market time, at which one of the file's days starts."""
        return day * DAY_MINUTES + self.shift

    def plain_day(self, text: str) -> bool:
        """Take a 300 row that is just as the standard has it, as nearly all are, by a short way."""
        head, *tail = text.rsplit(",", 5)
        if not (self.day and len(tail) == 5 and head[:4] == "300," and head[12:13] == ","):
            return False
        channel, quality = self.day.channel, _PLAIN_QUALITIES.get(tail[0])
        day, updated = day_or_zero(head[4:12]), update_time(tail[3])
        if not (quality and day and updated and head.count(",") == channel.intervals + 1):
            return False
        self.end_day()
        self.arrivals.rows_read += 1
        self.day, self.flagged = (
            _Day(channel, self.line, day, updated, f"{head[13:]},", quality),
            True,
        )
        if day > self.last_day:
            self.last_day = day
        elif day < self.first_day:
            self.first_day = day
        return True

    def begin(self, kind: str) -> None:
        if kind not in ("400", "500"):
            self.end_day()
        if kind == "200" or (kind == "300" and self.channel):
            self.refused = False
        if not self.last and kind != "100":
            self.warn("No 100 row starts the file. It is read as NEM12.")
        if self.last == "900" and kind not in ("100", "900"):
            self.warn("There is more after a 900 row, and it is read too.")

    def end_channel(self) -> None:
        """Note that the channels in the 200 row were in service on the days under it."""
        if self.listed and self.last_day:
            since, until = self.midnight(self.first_day), self.midnight(self.last_day + 1)
            for suffix in self.listed:
                self.arrivals.configure(self.point, suffix, until, since)
            last_days, own_suffix = self.last_days.setdefault(self.point, {}), self.listed[0]
            last_days[own_suffix] = max(self.last_day, last_days.get(own_suffix, 0))
        self.listed, self.first_day, self.last_day = [], _NO_DAY, 0

    def header(self, rest: str) -> None:
        self.channel = None
        if (version := rest.partition(",")[0]).upper() != "NEM12":
            raise Unreadable(f"The header says {quoted(version)}, not NEM12.", _AGAIN)

    def details(self, rest: str) -> None:
        self.end_channel()
        self.channel = None
        nmi, configuration, _, suffix, _, _, unit, length, *_ = (rest + "," * 7).split(",")
        point, suffix = self.arrivals.point(with_commas(nmi)), suffix.upper()
        joules = JOULES.get(unit.lower(), 0)
        counts = self.counts(suffix)
        if not re.fullmatch("[A-Z0-9]{1,2}", suffix):
            raise Unreadable(f"{quoted(suffix)} isn't a channel's suffix, such as E1.", _AGAIN)
        if counts and not joules:
            raise Unreadable(f"{suffix} is in {quoted(unit)}, not Wh, kWh or MWh.", _AGAIN)
        minutes = whole_number(length)
        if not minutes or DAY_MINUTES % minutes or (counts and minutes not in LENGTHS):
            problem = f"The interval length is {quoted(length)}, not 5, 15 or 30 minutes."
            raise Unreadable(problem, _AGAIN)
        if counts and self.shift % minutes:
            problem = f"In that zone, {minutes}-minute intervals straddle those of the market."
            raise Unreadable(problem, "Check --zone.")
        if suffix not in (configured := re.findall("[A-Z0-9]{1,2}", configuration.upper())):
            self.warn("The channel isn't in its NMI's configuration. It is read all the same.")

        inspecting = self.arrivals.designated is None
        number = self.arrivals.channel(point, suffix) if counts or inspecting else LEFT_OUT
        if not joules:
            self.arrivals.inactive.add(number)
        elif not (counts or suffix in self.ignored):
            self.other_energy.setdefault((point, suffix), self.line)
        unwanted = counts and number == LEFT_OUT
        self.arrivals.usable |= counts
        if counts and not unwanted:
            self.listed = [name for name in (suffix, *configured) if self.counts(name)]
        self.point = point
        self.channel = _OpenChannel(number, DAY_MINUTES // minutes, joules, unwanted)

    def counts(self, suffix: str) -> bool:
        return suffix[:1] in ("E", "B") and suffix not in self.ignored

    def values(self, rest: str) -> None:
        self.arrivals.rows_read += 1
        if self.channel is None:
            if self.refused:
                return
            raise Unreadable("No 200 row above this 300 row says whose readings it has.", _AGAIN)
        count = self.channel.intervals
        start = len(date := rest.partition(",")[0])
        flag = _QUALITY.search(rest, start)
        self.flagged = bool(flag)
        if flag:
            values, tail = rest[start + 1 : flag.start() + 1], rest[flag.end() :]
            quality = QUALITIES.get(flag[1].upper(), _VARIABLE)
            if not values.strip(","):
                values, quality = "," * count, NULL
        else:
            values, tail = self.without_quality(rest[start + 1 :], count)
            quality = _UNSTATED
        if (value_count := values.count(",")) != count:
            raise self.miscounted(value_count, count)
        self.day = _Day(
            self.channel, self.line, day_number(date), self.updated(tail), values, quality
        )
        self.first_day = min(self.first_day, self.day.day)
        self.last_day = max(self.last_day, self.day.day)

    def without_quality(self, text: str, count: int) -> tuple[str, str]:
        """Split a row into values and tail, where only their number shows where the values end."""
        cells = text.rstrip(",").split(",")
        if len(cells) > count and cells[count][:1].isalpha():
            raise _not_a_quality(cells[count])
        if len(cells) < count or not cells[count - 1] or any(cells[count : count + 3]):
            raise self.miscounted(sum(map(bool, cells)), count, " and no quality")
        return ",".join(cells[:count]) + ",", ",".join(cells[count + 1 :])

    def miscounted(self, value_count: int, count: int, more: str = "") -> Unreadable:
        return Unreadable(
            f"The row has {value_count} values{more}, but a day of "
            f"{DAY_MINUTES // count}-minute intervals has {count}.",
            _AGAIN,
        )

    def updated(self, tail: str) -> int:
        """Read the update time, which follows a reason's code and its description."""
        cells = tail.rstrip(",").split(",")[2:]
        # Words where the time should be are the rest of a description with commas in it.
        text, *later = [*dropwhile(is_words, cells)] or [""]
        if len(later) > 1:  # only the time of loading may follow
            raise _run_on()
        if not text:
            return 0
        if updated := update_time(text):
            return updated
        self.warn("The update time can't be read, and is taken as unknown.")
        return SPOILT

    def events(self, rest: str) -> None:
        if (day := self.day) is None:
            if self.refused:
                return
            raise Unreadable("No 300 row above this 400 row says which day it is about.", _AGAIN)
        start, end, flag, *_ = (rest + ",,").split(",")
        first, last, count = whole_number(start), whole_number(end), day.channel.intervals
        if not 1 <= first <= last <= count:
            problem = f"Intervals {quoted(start)} to {quoted(end)} aren't a range in 1 to {count}."
            raise Unreadable(problem, _AGAIN)
        if not _QUALITY.fullmatch(f",{flag}") or flag[0].upper() not in QUALITIES:
            raise _not_a_quality(flag)
        day.ranges = day.ranges or bytearray(count)
        if any(day.ranges[first - 1 : last]):
            raise Unreadable(f"Intervals {first} to {last} overlap another 400 row's.", _AGAIN)
        day.ranges[first - 1 : last] = [QUALITIES[flag[0].upper()]] * (last - first + 1)
        self.last_range = self.line

    def end_day(self) -> None:
        day, self.day = self.day, None
        if day is None:
            return
        if day.quality == _UNSTATED:
            day.quality = grid.ESTIMATED
            if day.ranges is None:
                self.warn(
                    "The row has no quality, so its readings count as estimates, and money that "
                    "rests on them isn't final. Ask for the file with its qualities.",
                    day.line,
                )
        if day.ranges is None and day.quality == _VARIABLE:
            problem = "The day's quality is V (variable), but no 400 rows follow to give it."
            self.notes.fault(Fault(problem, _AGAIN, self.name, day.line))
        elif day.ranges and _VARIABLE in day.ranges:
            problem = (
                f"The 400 rows don't cover the day at line {day.line}: "
                f"interval {day.ranges.index(_VARIABLE) + 1} has no quality."
            )
            self.notes.fault(Fault(problem, _AGAIN, self.name, self.last_range))
        else:
            key = day.channel.intervals, day.channel.joules
            batch = self.batches.setdefault(key, [])
            batch.append(day)
            if len(batch) * day.channel.intervals >= _BATCH_CELLS:
                self.convert(key)

    def convert(self, key: tuple[int, int]) -> None:
        """Turn a batch of days of one length and unit into arrays, and hand them over."""
        days, (count, joules) = self.batches.pop(key), key
        amounts = read_amounts("".join([day.values for day in days]).encode(), joules or 1)
        for cell, error in amounts.faults.items():
            line, interval = days[cell // count].line, cell % count + 1
            if "," in with_commas(days[cell // count].values.split(",")[interval - 1]):
                error = Unreadable(error.problem, _NO_COMMAS)
            self.refuse(error, line, f"interval {interval}")

        facts = [
            (day.channel.number, day.day, day.updated, day.line, day.quality, day.channel.unwanted)
            for day in days
        ]
        channels, dates, updated, lines, flags, unwanted = np.array(facts, np.int64).T
        quality = np.repeat(flags.astype(np.uint8)[:, None], count, axis=1)
        for row, day in enumerate(days):
            if day.ranges:
                quality[row] = np.frombuffer(day.ranges, np.uint8)
        quality[amounts.blank.reshape(-1, count)] = NULL
        blank = quality == NULL
        values = amounts.values.reshape(-1, count) * (~blank & bool(joules))
        negative = values < 0
        if negative.any():
            quality[negative], values[negative] = NULL, 0
            self.arrivals.with_unusable_values.update(channels[negative.any(axis=1)].tolist())
        valued = quality != NULL

        kept = channels != LEFT_OUT
        for text, cells in (
            (_BLANK, blank),
            (_NEGATIVE, negative),
            (ROUNDED, amounts.inexact.reshape(-1, count) & valued),
        ):
            if joules and len(rows := np.flatnonzero(cells.any(axis=1) & kept)):
                self.warn(text, int(lines[rows[0]]), len(rows))
        self.arrivals.unwanted += int(np.count_nonzero(valued[unwanted != 0]))
        self.arrivals.reserve(int(kept.sum()) * count, self.name)
        if kept.any():
            columns = (channels, dates, updated, lines, values, quality)
            shift = self.shift * count // DAY_MINUTES
            self.arrivals.add(Rows(*(column[kept] for column in columns)), self.name, shift)
        self.arrivals.on_progress()


def _not_a_quality(flag: str) -> Unreadable:
    return Unreadable(f"{quoted(flag)} isn't an interval's quality: A, E, F, S or N.", _AGAIN)


def _run_on() -> Unreadable:
    return Unreadable("The row goes on past its last field.", "If two rows were joined, part them.")
