"""Gathering the readings of the files being imported, in any order, and giving them back by day.

The readers of NEM12 (the standard format for meter data) and of tables all add their rows to one
`IncomingReadings`, with whatever else they learn. The import then takes it a day at a time.

A row is one day of one channel, and a block is a day's rows of one interval length. A channel is
one series of one connection point: a NEM12 suffix such as E1, or a table's net value. A point is
designated if a contract names it. An NMI is a point's national identifier. A source is a file or a
member of a zip. Injection is energy exported, and Withdrawal is energy imported.

A net value is Injection less Withdrawal. The `register` is a look-up table that gives each channel
a number. A time is a count of minutes on the market's clock. Active energy is ordinary kWh, as
opposed to reactive energy.

A row's "turn" is its order of precedence, and later turns revise earlier ones. Each file has two
turns: one for its rows, and the next for any parts that a time zone shifts into the next day.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ncess.intake.meter.notes import ImportNotes, TooManyFaults, name_sorted
from ncess.intake.meter.repeats import RepeatedRows
from ncess.intake.meter.row_store import ROW_FACTS, TURNS_PER_FILE, RowArrays, RowFacts, RowStore
from ncess.intake.nmis import parse_point
from ncess.intake.spelling import Unreadable, quoted, tidy, value_as_text
from ncess_domain.faults import Fault
from ncess_domain.limits import NAME_LENGTH
from ncess_domain.meter.channels import NET, ChannelRegister
from ncess_domain.meter.grid import Block, Codes, Ints, Mask
from ncess_domain.meter.net_values import NetChannelCount
from ncess_domain.meter.revision.evidence import ArrivedExtent, ArrivingChannels

INTERVALS_IN_AN_IMPORT = 150_000_000  # each takes 9 bytes of memory
LEFT_OUT = -1  # stands for the number of a channel that isn't being imported
SPOILT = -1  # stands for an unreadable update time, such as one that a spreadsheet has rounded


class Rows(NamedTuple):
    """These are whole days of one interval length, as a reader hands them over."""

    channels: Ints  # each row's number in the register
    days: Ints  # as date.toordinal counts
    updated: Ints  # the provider's update time as yyyymmddhhmmss, 0 if there is none, or SPOILT
    lines: Ints  # of the file
    values: Ints  # (rows, intervals), in joules
    quality: Codes  # (rows, intervals): actual, estimated and so on, or 0 where nothing is given


class _TableLines(NamedTuple):
    """These arrays say which line of a table gave each of some readings."""

    channels: Ints
    starts: Ints  # the minute at which each reading's interval starts
    lines: Ints


class Origins(NamedTuple):
    """This says where each row of an arriving block was read."""

    facts: RowFacts  # a structured array: each row's channel, day, updated, line, source and turn
    incoming: "IncomingReadings"

    @property
    def has_spoilt_time(self) -> Mask:
        """Mark the rows whose update time couldn't be read."""
        spoilt: Mask = self.facts["updated"] == SPOILT
        return spoilt

    def only(self, rows: Mask) -> "Origins":
        """Return the origins of the marked rows."""
        return Origins(self.facts[rows], self.incoming)

    def file_name(self, row: int) -> str:
        """Return the name of the source that gave a row."""
        return self.incoming.source_name(self.facts["source"][row])

    def line(self, row: int, start: int) -> int:
        """Return the file's line for the reading that starts at minute `start`.

        In NEM12 a whole day is on one line, so no line is noted for each reading. In such a case,
        return the line of the row.
        """
        channel = int(self.facts["channel"][row])
        own_line = self.incoming.line_of(self.file_name(row), channel, start)
        return own_line or int(self.facts["line"][row])

    def directions(self, row: int) -> frozenset[int]:
        """Return which of Injection (1) and Withdrawal (-1) the import has for a row's point."""
        return self.incoming.directions(int(self.facts["channel"][row]), self.facts["source"][row])


class Arrival(NamedTuple):
    """An arrival is a block that has been read, and is yet to be compared with those stored."""

    block: Block
    origins: Origins

    @property
    def file_numbers(self) -> Ints:
        """Return, for each row, which of the command's files it came from, counting from 0."""
        numbers: Ints = self.origins.facts["turn"] // TURNS_PER_FILE
        return numbers

    def only(self, rows: Mask) -> "Arrival":
        """Return an arrival of just the marked rows."""
        if rows.all():
            return self
        day, minutes, channels, updated, values, quality = self.block
        block = Block(day, minutes, channels[rows], updated[rows], values[rows], quality[rows])
        return Arrival(block, self.origins.only(rows))


class IncomingReadings:
    """This gathers all that an import's files give.

    `designated` holds the points to keep. It is None to keep every point and channel, as when a
    file is only being inspected.
    """

    def __init__(
        self, register: ChannelRegister, designated: frozenset[str] | None, notes: ImportNotes
    ) -> None:
        self.register = register
        self.designated = designated
        self.notes = notes
        self.rows = RowStore(register)
        # Some contracts are measured on the MW at each interval's end, rather than on energy. Those
        # values go into a second IncomingReadings, which `keep_end_values` creates.
        self.end_values: IncomingReadings | None = None

        # The readers keep these up to date as they go.
        self.file = 0  # the number of the file being read
        self.on_progress: Callable[[], None] = lambda: None
        self.rows_read = 0
        self.usable = False  # whether the current file has any active energy, designated or not
        self.recognised = False  # whether any file has been NEM12, or had a header of readings
        self.has_day_rows = False  # whether a table has a row per day, with times as headings
        # Whether any time had a time zone, and so was converted to one particular market's clock.
        self.zoned = False
        self.unwanted = 0  # how many readings were of points that aren't designated
        self.inactive: set[int] = set()  # channels that aren't active energy
        self.with_unusable_values: set[int] = set()  # channels with values taken as missing
        # How many channels each table added up to make each point's net value.
        self.net_values: list[NetChannelCount] = []

        self.points: set[str] = set()  # those that are kept
        self.undesignated_points: set[str] = set()
        self.undesignated_by_file: dict[int, set[str]] = {}

        self._designated_by_casefold = {point.casefold(): point for point in designated or ()}
        # By channel, the minutes between which its readings are expected. `configure` sets them.
        self._listed_from: dict[int, int] = {}
        self._listed_until: dict[int, int] = {}
        self._source_numbers: dict[str, int] = {}
        self._source_names: list[str] = []
        self._declared_signs: dict[tuple[int, str], set[int]] = defaultdict(set)
        self._lines_by_file: dict[str, list[_TableLines]] = defaultdict(list)
        self._reserved_intervals = 0

    # Readers call these while files are being read.

    def keep_end_values(self, designated: frozenset[str] | None) -> None:
        """Gather the end-of-interval values of these points too, apart from the energy."""
        self.end_values = IncomingReadings(self.register, designated, ImportNotes())

    @property
    def all_rows_read(self) -> int:
        """Count the rows that were read for energy, and those read for end-of-interval values."""
        return self.rows_read + (self.end_values.rows_read if self.end_values else 0)

    def point(self, cell: object) -> str:
        """Return the point that a cell names. Raises Unreadable if it can't be a point's name.

        A point is named by an NMI or by a facility code (the market's name for a plant). If the
        name differs from a designated point's only in case, return the contract's spelling.
        """
        text = tidy(value_as_text(cell, "an NMI or a facility code"))
        if not 0 < len(text) <= NAME_LENGTH or not text.isprintable():
            raise Unreadable(f"{quoted(text)} can't be a point.", "Give an NMI or a facility code.")
        name = parse_point(text)
        if self.designated is None or name in self.designated:
            return name
        return self._designated_by_casefold.get(name.casefold(), name)

    def wants(self, point: str) -> bool:
        """Say whether a point's readings are to be kept. If not, note that it was skipped."""
        if self.designated is None or point in self.designated:
            return True
        self.undesignated_points.add(point)
        self.undesignated_by_file.setdefault(self.file, set()).add(point)
        return False

    def channel(self, point: str, name: str) -> int:
        """Return a channel's number, or LEFT_OUT if its point isn't designated."""
        if not self.wants(point):
            return LEFT_OUT
        self.points.add(point)
        return self.register.number(point, name)

    def configure(self, point: str, name: str, until: int, since: int | None = None) -> None:
        """Note the time for which a point is meant to have readings on the channel `name`.

        The name of this method comes from a NEM12 file's "configuration", which lists a point's
        channels. If a file for January lists E1 and B1 but has rows only for E1, then B1's readings
        for January count as missing, rather than the point having no B1.

        Readings are expected from the minute `since` to the minute `until`. Without `since`, they
        are expected from the channel's own first row. Repeated calls widen the span.
        """
        number = self.channel(point, name)
        if number == LEFT_OUT:
            return
        self._listed_until[number] = max(until, self._listed_until.get(number, 0))
        if since is not None:
            self._listed_from[number] = min(since, self._listed_from.get(number, since))

    def declare_direction(self, channel: int, file_name: str, sign: int) -> None:
        """Note that a table adds Injection (1) or Withdrawal (-1) into a point's net value.

        The net values alone may not show this. For example, a site that always imports more than it
        exports has only negative net values, although the table gives both directions.
        """
        self._declared_signs[channel, file_name].add(sign)

    def note_lines(self, file_name: str, channels: Ints, starts: Ints, lines: Ints) -> None:
        """Remember the line of each of a table's readings, so that a refusal can name it."""
        self._lines_by_file[file_name].append(_TableLines(channels, starts, lines))

    def reserve(self, intervals: int, name: str) -> None:
        """Count the intervals that the source `name` will add. Stop the import past the limit."""
        self._reserved_intervals += intervals
        if self._reserved_intervals > INTERVALS_IN_AN_IMPORT:
            problem = f"The import is past the limit of {INTERVALS_IN_AN_IMPORT:,} intervals."
            raise TooManyFaults(Fault(problem, "Import fewer days or points at a time.", name))

    def add(self, rows: Rows, name: str, shift: int = 0) -> None:
        """Keep rows from the source with this name, moved `shift` intervals into market time."""
        if name not in self._source_numbers:
            self._source_numbers[name] = len(self._source_names)
            self._source_names.append(name)
        intervals_a_day = rows.values.shape[1]
        whole_days, shift = divmod(shift, intervals_a_day)
        facts = np.empty(len(rows.days), ROW_FACTS)
        facts["channel"] = rows.channels
        facts["day"] = rows.days + whole_days
        facts["updated"] = rows.updated
        facts["line"] = rows.lines
        facts["source"] = self._source_numbers[name]
        facts["turn"] = TURNS_PER_FILE * self.file
        if shift == 0:
            self.rows.add(facts, rows.values, rows.quality)
            return

        # Each row straddles two days, so it is padded with empty cells to two days' width and cut
        # at midnight. With 48 intervals and a shift of 4, the first day gets 44 values and the next
        # day gets 4. Those 4 take a later turn, so they stay apart from the next day's own row,
        # which may have a different update time.
        padding = (0, 0), (shift, intervals_a_day - shift)  # no extra rows; cells before and after
        values = np.pad(rows.values, padding)
        quality = np.pad(rows.quality, padding)
        self.rows.add(facts, values[:, :intervals_a_day], quality[:, :intervals_a_day])
        facts["day"] += 1
        facts["turn"] += 1
        self.rows.add(facts, values[:, intervals_a_day:], quality[:, intervals_a_day:])

    # The rest are for use once every file has been read.

    def gather_notes(self) -> None:
        """Add the faults and warnings of the end-of-interval values to those of the energy."""
        if self.end_values:
            self.notes.include(self.end_values.notes, "End-of-interval values")

    def source_name(self, source: int) -> str:
        """Return the name of the source that has this number."""
        return self._source_names[source]

    def line_of(self, file_name: str, channel: int, start: int) -> int | None:
        """Return the line of a table's reading, or None if it wasn't noted."""
        for channels, starts, lines in self._lines_by_file[file_name]:
            matching_lines = lines[(channels == channel) & (starts == start)]
            if len(matching_lines) > 0:
                return int(matching_lines[0])
        return None

    @cached_property
    def spans(self) -> dict[int, ArrivedExtent]:
        """Return the span of time that each channel's rows cover, by the channel's number."""
        return self.rows.extents()

    def describe_channels(self) -> ArrivingChannels:
        """Summarise the channels that were read, for the code that compares them with the store."""
        return ArrivingChannels(
            register=self.register,
            points=self.points,
            extents=self.spans,
            listed_from=self._listed_from,
            listed_until=self._listed_until,
            with_unusable_values=self.with_unusable_values,
        )

    def directions(self, channel: int, source: int) -> frozenset[int]:
        """Return which of Injection (1) and Withdrawal (-1) the import has for a channel's point.

        The comparison with stored readings uses this. If a file has only a point's Withdrawal and
        would replace its stored Injection, it is more likely the other half of the readings than a
        revision, so the change is doubted.

        For a net value, the answer is the directions that the table numbered `source` declared,
        together with the signs of its values. For NEM12, it comes from all the point's channels
        that have rows, in any file: a suffix that starts with E is Withdrawal, and the rest are
        Injection. So E1 alone gives {-1}, and E1 with B1 gives {-1, 1}.
        """
        point, name = self.register.channels[channel]
        if name == NET:
            declared = self._declared_signs[channel, self.source_name(source)]
            return frozenset(declared | self._signs_of_values[channel, source])
        return frozenset(
            -1 if suffix.startswith("E") else 1
            for suffix, number in self.register.by_point[point].items()
            if suffix != NET and number in self.spans
        )

    @cached_property
    def _signs_of_values(self) -> dict[tuple[int, int], set[int]]:
        """Return the signs that occur among the values, by (channel, source)."""
        return self.rows.signs_of_values()

    def warn_of_absent_channels(self) -> None:
        """Warn of listed channels that have no rows, if the files are only being inspected.

        A real import may find those channels' readings in the store, so it gives its warning later.
        """
        if self.designated is not None:
            return
        absent = self._listed_until.keys() - self.spans.keys()
        if names := [" ".join(self.register.channels[number]) for number in absent]:
            self.notes.warn(
                "The NMI's configuration lists a channel that the files lack: "
                f"{name_sorted(names)}. The point's readings will be missing until it is imported "
                "too. If it isn't in use, give --channel SUFFIX=ignore."
            )

    def by_day(self) -> Iterator[tuple[int, list[Arrival]]]:
        """Yield each day with its blocks, in the order in which they are to be compared."""
        point_numbers = {point: number for number, point in enumerate(self.register.by_point)}
        point_by_channel = np.array(
            [point_numbers[point] for point, _ in self.register.channels], np.int64
        )
        repeated_rows = RepeatedRows(self.register, self._source_names, self.notes)
        for day, rows_by_length in self.rows.by_day():
            # Resolve duplicate rows, and refuse a point that has both a net value and NEM12
            # channels.
            repeated_rows.settle(rows_by_length)
            repeated_rows.refuse_nets_beside_channels(rows_by_length, point_by_channel)
            yield day, list(self._make_blocks(day, rows_by_length, point_by_channel))

    def _make_blocks(
        self, day: int, rows_by_length: list[RowArrays], point_by_channel: Ints
    ) -> Iterator[Arrival]:
        """Group a day's rows into the fewest blocks that keep each point's files in order.

        A later file revises an earlier one, so a point's files must be compared with the store one
        after another. Different points don't affect each other, and can share a block.

        Suppose that files 0 and 2 have point A, and file 1 has point B. The first round has A from
        file 0 and B from file 1, and the second has A from file 2. Each round makes one block for
        each interval length. So a thousand files, each for a different point, need just one round.
        """
        all_facts = np.concatenate([rows.facts for rows in rows_by_length])
        rounds = _rank_turns(point_by_channel[all_facts["channel"]], all_facts["turn"])
        # The rows of all interval lengths were ranked together. Split them up by length again.
        boundaries = np.cumsum([len(rows.facts) for rows in rows_by_length])[:-1]
        rounds_by_length = np.split(rounds, boundaries)
        for this_round in range(rounds.max() + 1):
            for rows, row_rounds in zip(rows_by_length, rounds_by_length, strict=True):
                # Skip a row whose qualities are all 0, since it gives no reading at all.
                chosen = (row_rounds == this_round) & rows.quality.any(axis=1)
                if not chosen.any():
                    continue
                facts = rows.facts[chosen]
                block = Block(
                    day=day,
                    minutes=rows.minutes,
                    channels=facts["channel"],
                    updated=np.maximum(facts["updated"], 0),  # a spoilt time is stored as none
                    values=rows.values[chosen],
                    quality=rows.quality[chosen],
                )
                yield Arrival(block, Origins(facts, self))


def _rank_turns(points: Ints, turns: Ints) -> Ints:
    """Return, for each row, how many earlier turns its point has.

    For example, points [A, A, B, A] with turns [0, 4, 4, 4] give [0, 1, 0, 1]. Turn 4 is A's second
    turn, but B's first. `_make_blocks` uses the result as each row's round.
    """
    turn_count = turns.max() + 1
    # Each distinct (point, turn) becomes one integer, which sorts by point and then by turn.
    pairs, pair_of_row = np.unique(points * turn_count + turns, return_inverse=True)
    pair_points = pairs // turn_count
    # A pair's rank is its distance from the first of the sorted pairs that has the same point.
    first_pair_of_point = np.searchsorted(pair_points, pair_points)
    ranks: Ints = np.arange(len(pairs)) - first_pair_of_point
    return ranks[pair_of_row]
