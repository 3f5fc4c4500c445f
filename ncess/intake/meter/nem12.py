"""Reading NEM12, the standard CSV format for interval meter data, a row at a time.

A row's first cell is its type. A 100 row starts the file, a 900 row ends it, and 500s are ignored.

    200,8001000001,E1B1,1,E1,N1,METER,kWh,30,     a point, its channels (E1B1), and this one (E1)
    300,20251001,1.5,...,2.5,A,,,20251002030000,  one day of it: values, quality and update time
    400,1,20,E52,,                                the quality of some of that day's intervals

A point is a metered site, named by its NMI (National Metering Identifier), and a channel is one
series of its readings, named by a suffix. The list of all a point's channels is its configuration.
A quality is A (actual), E (estimated), S (substituted), F (final substitute), N (null) or V
(variable: see the 400 rows).

A channel is "counted" towards its point's energy if its suffix starts with E (energy taken from the
grid) or B (sent to it), unless the user asked to ignore it. A faulty row is noted and reading goes
on, so that all faults are told at once. Values stay as text until nem12_days.py parses a batch of
days.
"""

import re
from collections.abc import Iterable, Set
from datetime import timezone
from itertools import dropwhile

from ncess.intake import questions
from ncess.intake.meter.incoming import LEFT_OUT, SPOILT, IncomingReadings
from ncess.intake.meter.layout import JOULES
from ncess.intake.meter.nem12_channels import ChannelLedger
from ncess.intake.meter.nem12_days import ChannelDetails, TextDay, hand_over_days
from ncess.intake.meter.nem12_dialects import restore_commas
from ncess.intake.meter.nem12_fields import (
    day_number,
    day_or_zero,
    is_description,
    update_time,
    whole_number,
)
from ncess.intake.spelling import Unreadable, quoted
from ncess.intake.zones import LOCAL_TIME, UNCLEAR_ZONE, as_fixed_zone, zone_named, zones_in
from ncess_domain.faults import Fault, LayoutQuestion, Refusal
from ncess_domain.meter import grid
from ncess_domain.meter.grid import DAY_MINUTES, LENGTHS, NULL

QUALITIES = {
    "A": grid.ACTUAL,
    "F": grid.FINAL,
    "S": grid.SUBSTITUTED,
    "E": grid.ESTIMATED,
    "N": NULL,
}
_VARIABLE = 0  # stands for the quality V, until 400 rows give each interval's
_UNSTATED = -1  # stands for the quality of a row that leaves it out
# A quality cell is a letter, and perhaps the number of a method of estimating: ",A," or ",E52,".
_QUALITY_CELL = re.compile(r",([AEFNSVaefnsv])(?:[0-9]{2})?(?:,|$)")
# The code for each exactly written cell, from "A" to "N99". V is left to the slower `read_day`.
_STANDARD_QUALITY_CELLS = {
    f"{letter}{method}": code
    for letter, code in QUALITIES.items()
    for method in ("", *range(10, 100))
}
_SUFFIX = re.compile("[A-Z0-9]{1,2}")  # such as E1
_ROW_TYPES = ("100", "200", "300", "400", "500", "900")
_LATER_THAN_ANY_DAY = 10**9
# A row other than a 300 has few cells. More commas than this suggest that two rows were joined.
_MOST_COMMAS = 10
_BATCH_CELLS = 15_000  # small enough to stay in the processor's cache
_ASK_AGAIN = "Ask the meter data provider for the file again."


def read_nem12(
    lines: Iterable[tuple[int, str]],
    name: str,
    arrivals: IncomingReadings,
    shift: int,
    ignored: Set[str],
    assumed_zone: timezone | None,
) -> None:
    """Read a file's numbered lines into `arrivals`, which collects the readings of one import.

    The file's times are `shift` minutes behind the market's. Channels with the `ignored` suffixes
    are left out. `assumed_zone` is None if the user has stated the file's time zone. Otherwise it
    is the zone that we assume, and the file is refused if a title line names another zone.
    """
    _Nem12Reader(name, arrivals, shift, ignored, assumed_zone).read(lines)


class _Nem12Reader:
    """This reads one file, remembering the 200 row and the 300 row that later rows belong to."""

    def __init__(
        self,
        file_name: str,
        incoming: IncomingReadings,
        shift_minutes: int,
        ignored_suffixes: Set[str],
        assumed_zone: timezone | None,
    ) -> None:
        self.file_name = file_name
        self.incoming = incoming
        self.shift_minutes = shift_minutes
        self.ignored_suffixes = ignored_suffixes
        self.assumed_zone = assumed_zone
        # The ledger tracks the days on which each channel was in service, meaning that readings are
        # expected of it. It also lists the uncounted energy channels, to check at the end.
        self.ledger = ChannelLedger(file_name, incoming, shift_minutes)
        # Days waiting to be parsed together, keyed by (intervals in a day, joules per unit).
        self.batches: dict[tuple[int, int], list[TextDay]] = {}

        self.line = 0
        self.previous_type = ""  # of the row before; "" until the first NEM12 row
        # Whether a row above was unreadable. If so, the 300 or 400 rows that belong to it are
        # skipped, and not each reported as having no row to belong to.
        self.is_under_fault = False
        # These describe the current 200 row.
        self.channel: ChannelDetails | None = None
        self.point = ""
        self.counted_suffixes: list[str] = []  # the row's suffix, then its configuration's
        self.first_day = _LATER_THAN_ANY_DAY  # of the 300 rows under it
        self.last_day = 0
        # These describe the current 300 row.
        self.day: TextDay | None = None
        self.day_has_quality = True  # a quality after the values shows that they weren't cut off
        self.last_400_line = 0  # where to report 400 rows that leave a gap

    def read(self, lines: Iterable[tuple[int, str]]) -> None:
        """Read every line, and then finish whatever is still open."""
        for self.line, text in lines:
            if self.previous_type == "300" and self.read_standard_day(text):
                continue
            if text.strip(","):  # skip a row of empty cells
                self.read_row(text)
        self.finish_file()

    def read_standard_day(self, text: str) -> bool:
        """Read a 300 row quickly, if it follows another and is written exactly to the standard.

        Nearly all rows are like that, so this is only a faster `read_day`. Return False, having
        changed nothing, for any other row, such as one with the quality V or no update time. The
        caller then gives it to `read_row`.
        """
        # The head is "300,yyyymmdd," and the values. The tail is the quality, a reason's code and
        # description, the update time and the load time. So the date is head[4:12], the values are
        # head[13:], the quality is tail[0], and the update time is tail[3].
        head, *tail = text.rsplit(",", 5)
        if not (self.day and len(tail) == 5 and head[:4] == "300," and head[12:13] == ","):
            return False
        channel = self.day.channel
        quality = _STANDARD_QUALITY_CELLS.get(tail[0])
        day = day_or_zero(head[4:12])
        updated = update_time(tail[3])
        has_every_value = head.count(",") == channel.intervals + 1  # and a comma before the date
        if not (quality and day and updated and has_every_value):
            return False
        self.finish_day()
        self.incoming.rows_read += 1
        self.day = TextDay(channel, self.line, day, updated, f"{head[13:]},", quality)
        self.day_has_quality = True
        if day > self.last_day:  # `read_day` has already set both bounds from an earlier row
            self.last_day = day
        elif day < self.first_day:
            self.first_day = day
        return True

    def read_row(self, text: str) -> None:
        """Read a row of any type, noting a fault if it can't be read."""
        row_type, _, cells = text.partition(",")
        row_type = row_type.removesuffix(".0")  # as a data frame writes a column of numbers
        # NEM13 is a sister format, whose readings are in 250 rows.
        if row_type == "250" or (row_type == "100" and cells.upper().startswith("NEM13")):
            problem = "It is a NEM13 file, which has accumulated readings and no intervals."
            raise Refusal(Fault(problem, "Ask for NEM12 interval data.", self.file_name, self.line))
        if not self.previous_type and row_type not in ("100", "200", "300", "400"):
            self.pass_over_title(text)
            return
        self.start_row(row_type)
        try:
            if row_type == "300":
                self.read_day(cells)
            elif row_type not in _ROW_TYPES:
                problem = f"The row starts with {quoted(row_type)}, which isn't a NEM12 record."
                raise Unreadable(problem, "If the row above was wrapped, join the two.")
            elif cells.rstrip(",").count(",") > _MOST_COMMAS:
                raise _too_many_fields()
            elif row_type == "100":
                self.read_header(cells)
            elif row_type == "200":
                self.read_channel(cells)
            elif row_type == "400":
                self.read_interval_qualities(cells)
        except Unreadable as error:
            # So that lines can be split at every comma, any comma inside a quoted cell was swapped
            # for a placeholder before this reader got the line. Swap it back for the message.
            self.note_fault(restore_commas(error.problem), error.remedy, self.line)
            self.is_under_fault = True
            self.day = None
        self.previous_type = row_type

    def pass_over_title(self, text: str) -> None:
        """Skip a line above the first row with a warning, or note a fault about its time zone.

        It is a fault if we are only assuming the zone, and the line names another zone or says
        something vague such as "local time".
        """
        zones = [zone for zone, _is_doubtful in zones_in(text)]
        # `as_fixed_zone` turns a place with no daylight saving into its zone, as Perth into AWST.
        other_zones = [
            zone for zone in zones if zone_named(as_fixed_zone(zone)) != self.assumed_zone
        ]
        is_unclear = not zones and (LOCAL_TIME.search(text) or UNCLEAR_ZONE.search(text))
        if self.assumed_zone and (other_zones or is_unclear):
            claim = other_zones[0] if other_zones else restore_commas(text).strip(",")
            problem = f"The text above the rows says {quoted(claim)}, which may not be market time."
            remedy = "Say which zone its times are in, as in --zone UTC or --zone +10:00."
            self.note_fault(problem, remedy, self.line, questions.FIXED_ZONE)
        else:
            self.warn("Text above the first NEM12 row is passed over.")

    def start_row(self, row_type: str) -> None:
        """Finish the day unless this row belongs to it, and warn if the row is out of place."""
        if row_type not in ("400", "500"):
            self.finish_day()
        # A new channel is a fresh start. So is a new day, if its 200 row was readable.
        if row_type == "200" or (row_type == "300" and self.channel):
            self.is_under_fault = False
        if not self.previous_type and row_type != "100":
            self.warn("No 100 row starts the file. It is read as NEM12.")
        if self.previous_type == "900" and row_type not in ("100", "900"):
            self.warn("There is more after a 900 row, and it is read too.")

    def read_header(self, cells: str) -> None:
        """Read a 100 row, which must say that the file is NEM12."""
        self.channel = None
        version, _, _ = cells.partition(",")
        if version.upper() != "NEM12":
            raise Unreadable(f"The header says {quoted(version)}, not NEM12.", _ASK_AGAIN)

    def read_channel(self, cells: str) -> None:
        """Read a 200 row, which says whose readings the 300 rows under it are."""
        self.finish_channel()
        self.channel = None
        padded = cells + "," * 7  # so that a short row still has eight cells
        nmi, configuration, _, suffix, _, _, unit, length, *_ = padded.split(",")
        point = self.incoming.point(restore_commas(nmi))
        suffix = suffix.upper()
        joules = JOULES.get(unit.lower(), 0)  # in one unit; 0 unless it is Wh, kWh or MWh
        is_counted = self.is_counted(suffix)
        if not _SUFFIX.fullmatch(suffix):
            raise Unreadable(f"{quoted(suffix)} isn't a channel's suffix, such as E1.", _ASK_AGAIN)
        if is_counted and not joules:
            raise Unreadable(f"{suffix} is in {quoted(unit)}, not Wh, kWh or MWh.", _ASK_AGAIN)
        minutes = self.interval_length(length, is_counted=is_counted)
        configured = _SUFFIX.findall(configuration.upper())
        if suffix not in configured:
            self.warn("The channel isn't in its NMI's configuration. It is read all the same.")

        # `designated` is the points that the contracts name. It is None if the user is only
        # inspecting the file, and then every channel is kept. A channel that isn't kept, such as
        # one at a point that no contract names, gets the number LEFT_OUT.
        is_inspection = self.incoming.designated is None
        number = self.incoming.channel(point, suffix) if is_counted or is_inspection else LEFT_OUT
        if not joules:
            self.incoming.inactive.add(number)  # its unit, such as kVArh, isn't active energy
        elif not is_counted and suffix not in self.ignored_suffixes:
            self.ledger.note_uncounted(point, suffix, self.line)
        is_unwanted = is_counted and number == LEFT_OUT  # no contract names its point
        self.incoming.usable |= is_counted  # whether the file has any E or B channel at all
        if is_counted and not is_unwanted:
            # Every counted channel in the configuration is in service, even if it has no rows.
            self.counted_suffixes = list(filter(self.is_counted, [suffix, *configured]))
        self.point = point
        self.channel = ChannelDetails(number, DAY_MINUTES // minutes, joules, is_unwanted)

    def is_counted(self, suffix: str) -> bool:
        """Say whether a channel is part of its point's energy."""
        return suffix[:1] in ("E", "B") and suffix not in self.ignored_suffixes

    def interval_length(self, cell: str, *, is_counted: bool) -> int:
        """Return a channel's interval in minutes, which must be 5, 15 or 30 if it is counted.

        A counted channel's intervals must also line up with those of the market, whose time is
        UTC+8. A file in UTC+5:45 is 135 minutes behind it. Its 15-minute intervals line up, but its
        half hours would run from 02:15 to 02:45, and are refused. An uncounted channel's interval
        need only divide evenly into a day, as 60 minutes does.
        """
        minutes = whole_number(cell)
        if not minutes or DAY_MINUTES % minutes or (is_counted and minutes not in LENGTHS):
            problem = f"The interval length is {quoted(cell)}, not 5, 15 or 30 minutes."
            raise Unreadable(problem, _ASK_AGAIN)
        if is_counted and self.shift_minutes % minutes:
            problem = f"In that zone, {minutes}-minute intervals straddle those of the market."
            raise Unreadable(problem, "Check --zone.")
        return minutes

    def read_day(self, cells: str) -> None:
        """Read a 300 row, however it is written. Its quality cell shows where its values end."""
        self.incoming.rows_read += 1
        if self.channel is None:
            if self.is_under_fault:
                return
            problem = "No 200 row above this 300 row says whose readings it has."
            raise Unreadable(problem, _ASK_AGAIN)
        intervals = self.channel.intervals
        date, _, after_date = cells.partition(",")
        quality_cell = _QUALITY_CELL.search(cells, len(date))
        self.day_has_quality = quality_cell is not None
        # `values` has a comma after each value, and `tail` is the cells after the quality.
        if quality_cell:
            values = cells[len(date) + 1 : quality_cell.start() + 1]
            tail = cells[quality_cell.end() :]
            quality = QUALITIES.get(quality_cell[1].upper(), _VARIABLE)
            if not values.strip(","):  # a day with no values at all, however many commas it has
                values = "," * intervals
                quality = NULL
        else:
            values, tail = _split_without_quality(after_date, intervals)
            quality = _UNSTATED
        value_count = values.count(",")
        if value_count != intervals:
            raise _wrong_count(f"{value_count} values", intervals)
        day = day_number(date)
        self.day = TextDay(self.channel, self.line, day, self.update_time_in(tail), values, quality)
        self.first_day = min(self.first_day, day)
        self.last_day = max(self.last_day, day)

    def update_time_in(self, tail: str) -> int:
        """Return the update time from the cells after a quality, as the number yyyymmddhhmmss.

        The update time decides which of two versions of a day is newer. The tail
        ",,20251002030000," gives 20251002030000, and a tail with no time gives 0. A time that can't
        be read gives SPOILT, as when a spreadsheet has rounded it to 2.02E+13. Nothing then shows
        that this version is the newer, so the user may need --force to replace stored readings with
        it.
        """
        after_reason = tail.rstrip(",").split(",")[2:]  # a reason has a code and a description
        # Words where the time should be are the rest of a description with commas in it.
        times = list(dropwhile(is_description, after_reason))
        if len(times) > 2:  # only the time of loading may follow
            raise _too_many_fields()
        if not times or not times[0]:
            return 0
        if updated := update_time(times[0]):
            return updated
        self.warn("The update time can't be read, and is taken as unknown.")
        return SPOILT

    def read_interval_qualities(self, cells: str) -> None:
        """Read a 400 row, which gives one quality to a range of the day's intervals."""
        day = self.day
        if day is None:
            if self.is_under_fault:
                return
            problem = "No 300 row above this 400 row says which day it is about."
            raise Unreadable(problem, _ASK_AGAIN)
        start, end, quality_cell, *_ = (cells + ",,").split(",")
        first, last = whole_number(start), whole_number(end)  # counted from 1, and both included
        count = day.channel.intervals
        if not 1 <= first <= last <= count:
            problem = f"Intervals {quoted(start)} to {quoted(end)} aren't a range in 1 to {count}."
            raise Unreadable(problem, _ASK_AGAIN)
        letter = quality_cell[:1].upper()
        if not _QUALITY_CELL.fullmatch(f",{quality_cell}") or letter not in QUALITIES:
            raise _not_a_quality(quality_cell)
        if day.interval_qualities is None:
            day.interval_qualities = bytearray(count)  # all _VARIABLE, which is 0
        if any(day.interval_qualities[first - 1 : last]):
            raise Unreadable(f"Intervals {first} to {last} overlap another 400 row's.", _ASK_AGAIN)
        day.interval_qualities[first - 1 : last] = [QUALITIES[letter]] * (last - first + 1)
        self.last_400_line = self.line

    def finish_day(self) -> None:
        """Check that each interval of the current day has a quality, and add the day to a batch.

        A day that states no quality counts as estimated. If a V day has no 400 rows, or a day's 400
        rows leave a gap, note a fault and drop the day. A batch is parsed as soon as it is full.
        """
        day = self.day
        if day is None:
            return
        self.day = None
        if day.quality == _UNSTATED:
            day.quality = grid.ESTIMATED
            if day.interval_qualities is None:
                self.warn(
                    "The row has no quality, so its readings count as estimates, and money that "
                    "rests on them isn't final. Ask for the file with its qualities.",
                    day.line,
                )
        if day.interval_qualities is None and day.quality == _VARIABLE:
            problem = "The day's quality is V (variable), but no 400 rows follow to give it."
            self.note_fault(problem, _ASK_AGAIN, day.line)
        elif day.interval_qualities and _VARIABLE in day.interval_qualities:
            problem = (
                f"The 400 rows don't cover the day at line {day.line}: "
                f"interval {day.interval_qualities.index(_VARIABLE) + 1} has no quality."
            )
            self.note_fault(problem, _ASK_AGAIN, self.last_400_line)
        else:
            batch_key = day.channel.intervals, day.channel.joules
            batch = self.batches.setdefault(batch_key, [])
            batch.append(day)
            if len(batch) * day.channel.intervals >= _BATCH_CELLS:
                del self.batches[batch_key]
                # This parses the days' values, and adds them to the import.
                hand_over_days(batch, self.file_name, self.shift_minutes, self.incoming)

    def finish_channel(self) -> None:
        """Tell the ledger which days the current 200 row had, and forget them."""
        if self.counted_suffixes and self.last_day:
            self.ledger.note_days(self.point, self.counted_suffixes, self.first_day, self.last_day)
        self.counted_suffixes = []
        self.first_day = _LATER_THAN_ANY_DAY
        self.last_day = 0

    def finish_file(self) -> None:
        """Hand over the remaining days, and refuse or warn if the file seems to be cut short.

        A file that ends in a 300 row with no quality is refused, because that row's last value may
        have lost digits, as when 12.75 is cut to 12. Any other file that doesn't end in a 900 row
        gets a warning.
        """
        ends_in_a_day = self.previous_type == "300"
        if ends_in_a_day and self.day and not self.day.updated:
            self.day.updated = SPOILT  # the time may have been cut off, rather than left out
        self.finish_day()
        self.finish_channel()
        self.ledger.check_uncounted()  # a fault if one may hold load that E and B channels omit
        for batch in self.batches.values():
            hand_over_days(batch, self.file_name, self.shift_minutes, self.incoming)
        if ends_in_a_day and not self.is_under_fault and not self.day_has_quality:
            self.note_fault("The file stops within this row.", _ASK_AGAIN, self.line)
        elif self.previous_type != "900":
            # Suppose that the last point's E1 runs to 31 October, but the file stops at B1's row
            # for 20 October. B1 is kept in service to the 31st, so that the last 11 days count as
            # missing. Otherwise it could seem that B1 had been removed.
            self.ledger.extend_to_last_day(self.point)
            self.warn(
                "No 900 row ends the file, so it may have been cut short. "
                "Any readings that it has lost are missing."
            )

    def warn(self, text: str, line: int | None = None) -> None:
        """Note a warning at some line, or else at the current one."""
        self.incoming.notes.warn(text, self.file_name, line or self.line)

    def note_fault(
        self, problem: str, remedy: str, line: int, question: LayoutQuestion | None = None
    ) -> None:
        """Note a fault, which will refuse the import once reading is over."""
        self.incoming.notes.fault(Fault(problem, remedy, self.file_name, line, question=question))


def _split_without_quality(after_date: str, intervals: int) -> tuple[str, str]:
    """Split a 300 row that has no quality into its values and its tail, by counting cells.

    With half-hour intervals, the 48 cells after the date are the values. The 48th must be filled,
    and the next three, meant for the quality and its reason, must be empty or absent. The tail is
    everything after the empty quality cell, and may hold an update time.
    """
    cells = after_date.rstrip(",").split(",")
    if len(cells) > intervals and cells[intervals][:1].isalpha():
        raise _not_a_quality(cells[intervals])
    has_too_few = len(cells) < intervals or not cells[intervals - 1]
    has_too_many = any(cells[intervals : intervals + 3])  # where the quality and reason would be
    if has_too_few or has_too_many:
        filled_count = sum(1 for cell in cells if cell)
        raise _wrong_count(f"{filled_count} values and no quality", intervals)
    return ",".join(cells[:intervals]) + ",", ",".join(cells[intervals + 1 :])


def _wrong_count(contents: str, intervals: int) -> Unreadable:
    minutes = DAY_MINUTES // intervals
    problem = f"The row has {contents}, but a day of {minutes}-minute intervals has {intervals}."
    return Unreadable(problem, _ASK_AGAIN)


def _not_a_quality(cell: str) -> Unreadable:
    return Unreadable(f"{quoted(cell)} isn't an interval's quality: A, E, F, S or N.", _ASK_AGAIN)


def _too_many_fields() -> Unreadable:
    return Unreadable("The row goes on past its last field.", "If two rows were joined, part them.")
