"""The readings of the files being imported, gathered in any order and given back by day."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ncess.intake.meter.notes import Notes, TooManyFaults, listed
from ncess.intake.meter.repeats import Part, Repeats
from ncess.intake.nmis import parse_point
from ncess.intake.spelling import Unreadable, quoted, tidy, written
from ncess_domain.calendar import NEVER
from ncess_domain.faults import Fault
from ncess_domain.limits import NAME_LENGTH
from ncess_domain.meter.channels import NET, Register
from ncess_domain.meter.grid import (
    DAY_MINUTES,
    LENGTHS,
    NULL,
    SILENT,
    Block,
    Codes,
    Ints,
    Mask,
    bounds,
    has_value,
    minute_of,
    widened,
)
from ncess_domain.meter.in_service import ChannelSpan
from ncess_domain.meter.net_values import NetOf

INTERVALS_IN_AN_IMPORT = 150_000_000  # each takes 9 bytes of memory
LEFT_OUT = -1  # in place of a channel's number
SPOILT = -1  # in place of an update time that a file once had, and has lost

_SLICE_ROWS = 5_000

# What is known of each row. Rows of a later turn are taken as if imported afterwards.
_FACTS = np.dtype(
    [(name, np.int64) for name in ("channel", "day", "updated", "line", "source", "turn")]
)


class Rows(NamedTuple):
    """Whole days of one interval length, as a reader hands them over."""

    channels: Ints
    days: Ints
    updated: Ints
    lines: Ints
    values: Ints
    quality: Codes


class ArrivedExtent(NamedTuple):
    """How far one channel's rows reach."""

    said: ChannelSpan
    values: ChannelSpan
    has_nulls: bool


class Origins(NamedTuple):
    """Where each row of an arriving block was read."""

    facts: NDArray[np.void]
    arrivals: "IncomingReadings"

    @property
    def has_spoilt_time(self) -> Mask:
        spoilt: Mask = self.facts["updated"] == SPOILT
        return spoilt

    def file_name(self, row: int) -> str:
        """Return the name of the file, or member of a zip, that gave a row."""
        return self.arrivals.source_name(self.facts["source"][row])

    def line(self, row: int, start: int) -> int:
        """Return the line of a row's reading that starts at some minute, or else of its day."""
        channel = int(self.facts["channel"][row])
        own_line = self.arrivals.line_of(self.file_name(row), channel, start)
        return own_line or int(self.facts["line"][row])

    def directions(self, row: int) -> frozenset[int]:
        """Return the directions that arrive together with a row, for its point."""
        return self.arrivals.directions(int(self.facts["channel"][row]), self.facts["source"][row])


class Arrival(NamedTuple):
    """A block of readings that have been read, and are yet to be compared with those stored."""

    block: Block
    origins: Origins

    @property
    def files(self) -> Ints:
        """Number, for each row, the file of the command that it came from."""
        numbers: Ints = self.origins.facts["turn"] // 2
        return numbers

    def only(self, rows: Mask) -> "Arrival":
        """Keep the marked rows."""
        if rows.all():
            return self
        day, minutes, channels, updated, values, quality = self.block
        block = Block(day, minutes, channels[rows], updated[rows], values[rows], quality[rows])
        return Arrival(block, Origins(self.origins.facts[rows], self.origins.arrivals))


class IncomingReadings:
    """`designated` holds the points to keep, or is None to keep every point and channel."""

    def __init__(self, register: Register, designated: frozenset[str] | None, notes: Notes) -> None:
        self.register, self.designated, self.notes = register, designated, notes
        self.points: set[str] = set()
        self.strangers: set[str] = set()  # points that aren't designated
        self.unwanted = 0  # their readings
        self.strangers_by_file: dict[int, set[str]] = {}
        self.rows_read = 0
        self.recognised = False  # whether any file has been NEM12, or had a header of readings
        self.has_day_rows = False  # whether a table has a row for each day, and so names no value
        self.usable = False  # whether the file being read has active energy, at whatever point
        self.listed_until: dict[int, int] = {}  # each channel's last minute in a configuration
        self.listed_from: dict[int, int] = {}  # and its first, where a configuration says that
        self.with_unusable_values: set[int] = set()  # channels in which some became nulls
        self.inactive: set[int] = set()  # channels that aren't active energy
        self.zoned = False  # whether any time had a zone, and so depends on the market
        self.end_values: IncomingReadings | None = (
            None  # where those go, if any contract takes them
        )
        self.file = 0
        self.on_progress: Callable[[], None] = lambda: None
        self._spellings = {point.casefold(): point for point in designated or ()}
        self._sources: dict[str, int] = {}
        self._source_names: list[str] = []
        self.net_values: list[NetOf] = []  # for each table and point, in the order read
        self._declared_directions: dict[tuple[int, str], set[int]] = defaultdict(set)
        self._lines: dict[str, list[tuple[Ints, Ints, Ints]]] = defaultdict(list)
        self._intervals = 0
        self._bytes: dict[int, tuple[bytearray, ...]] = defaultdict(
            lambda: (bytearray(), bytearray(), bytearray())  # these grow without being copied
        )

    def keep_end_values(self, designated: frozenset[str] | None) -> None:
        """Gather the end-of-interval values of these points too, apart from the energy."""
        self.end_values = IncomingReadings(self.register, designated, Notes())

    @property
    def all_rows_read(self) -> int:
        """Count the rows that were read for energy, and those read for end-of-interval values."""
        return self.rows_read + (self.end_values.rows_read if self.end_values else 0)

    def gather_notes(self) -> None:
        """Add the faults and warnings of the end-of-interval values to those of the energy."""
        if self.end_values:
            self.notes.include(self.end_values.notes, "End-of-interval values")

    def point(self, cell: object) -> str:
        """Return a point as the contract spells it."""
        text = tidy(written(cell, "an NMI or a facility code"))
        if not 0 < len(text) <= NAME_LENGTH or not text.isprintable():
            raise Unreadable(f"{quoted(text)} can't be a point.", "Give an NMI or a facility code.")
        name = parse_point(text)
        if self.designated is None or name in self.designated:
            return name
        return self._spellings.get(name.casefold(), name)

    def wants(self, point: str) -> bool:
        if self.designated is not None and point not in self.designated:
            self.strangers.add(point)
            self.strangers_by_file.setdefault(self.file, set()).add(point)
            return False
        return True

    def channel(self, point: str, name: str) -> int:
        """Return a channel's number, or LEFT_OUT if its point isn't designated."""
        if not self.wants(point):
            return LEFT_OUT
        self.points.add(point)
        return self.register.number(point, name)

    def configure(self, point: str, name: str, until: int, since: int | None = None) -> None:
        """Note that a file has this among its point's channels until some minute.

        Without `since`, it is among them from its own first row.
        """
        number = self.channel(point, name)
        if number == LEFT_OUT:
            return
        self.listed_until[number] = max(until, self.listed_until.get(number, 0))
        if since is not None:
            self.listed_from[number] = min(since, self.listed_from.get(number, since))

    def declare_direction(self, channel: int, file_name: str, sign: int) -> None:
        """Note that a table adds Injection (1) or Withdrawal (-1) into a point's net value.

        Its values alone can't show that when they are all zero, or when one direction outweighs.
        """
        self._declared_directions[channel, file_name].add(sign)

    def directions(self, channel: int, source: int) -> frozenset[int]:
        """Return the directions, as signs, of what arrives together with one of a point's channels.

        A net value comes from one table. Channels add up, whichever files they come from.
        """
        point, name = self.register.channels[channel]
        if name == NET:
            declared = self._declared_directions[channel, self.source_name(source)]
            return frozenset(declared | self._signs_of_values[channel, source])
        return frozenset(
            -1 if suffix.startswith("E") else 1
            for suffix, number in self.register.by_point[point].items()
            if suffix != NET and number in self.spans
        )

    @cached_property
    def _signs_of_values(self) -> dict[tuple[int, int], set[int]]:
        """Collect the signs of each channel's values in each source, once all have been read."""
        signs: dict[tuple[int, int], set[int]] = defaultdict(set)
        for fact_bytes, value_bytes, _ in self._bytes.values():
            facts = np.frombuffer(fact_bytes, _FACTS)
            if not len(facts):
                continue
            values = np.frombuffer(value_bytes, np.int64).reshape(len(facts), -1)
            for sign, rows in (1, values.max(axis=1) > 0), (-1, values.min(axis=1) < 0):
                for channel_and_source in set(facts[["channel", "source"]][rows].tolist()):
                    signs[channel_and_source].add(sign)
        return signs

    def note_lines(self, file_name: str, channels: Ints, starts: Ints, lines: Ints) -> None:
        """Remember the line of each of a table's readings, so that a refusal can name it."""
        self._lines[file_name].append((channels, starts, lines))

    def line_of(self, file_name: str, channel: int, start: int) -> int | None:
        """Return the line of a table's reading, if it was noted."""
        for channels, starts, lines in self._lines[file_name]:
            matching_lines = lines[(channels == channel) & (starts == start)]
            if len(matching_lines):
                return int(matching_lines[0])
        return None

    def source_name(self, source: int) -> str:
        """Return the name of the file, or member of a zip, that has this number."""
        return self._source_names[source]

    def warn_of_absent_channels(self) -> None:
        """Warn of listed channels that an inspected file lacks.

        An import doesn't, because it may hold them already. It tells of what is left missing.
        """
        if self.designated is not None:
            return
        absent = self.listed_until.keys() - self.spans.keys()
        if names := [" ".join(self.register.channels[number]) for number in absent]:
            self.notes.warn(
                f"The NMI's configuration lists a channel that the files lack: {listed(names)}. "
                "The point's readings will be missing until it is imported too. If it isn't in "
                "use, give --channel SUFFIX=ignore."
            )

    @cached_property
    def spans(self) -> dict[int, ArrivedExtent]:
        """Measure each channel that has rows. Ask only once every file has been read."""
        count = len(self.register.channels)
        first, last = np.full((2, count), minute_of(NEVER)), np.zeros((2, count), np.int64)
        nulls = np.zeros(count, bool)
        for facts, quality in self._slices():
            for kind, cells in enumerate((quality != SILENT, has_value(quality))):
                rows = cells.any(axis=1)
                opens, closes = bounds(cells, 0)
                channels, midnight = facts["channel"][rows], facts["day"][rows] * DAY_MINUTES
                np.minimum.at(first[kind], channels, midnight + opens[rows])
                np.maximum.at(last[kind], channels, midnight + closes[rows])
            nulls[facts["channel"][(quality == NULL).any(axis=1)]] = True
        return {
            number: ArrivedExtent(
                ChannelSpan(said, said_until), ChannelSpan(valued, valued_until), bool(has_nulls)
            )
            for number, (said, valued, said_until, valued_until, has_nulls) in enumerate(
                np.vstack([first, last, nulls]).T.tolist()
            )
            if said_until
        }

    def valued(self, days: Collection[int]) -> dict[tuple[str, int], Mask]:
        """Mark the five-minute intervals that have values, by point and day, on these days."""
        masks: dict[tuple[str, int], Mask] = {}
        for facts, quality in self._slices():
            rows = np.isin(facts["day"], [*days])
            cells = widened(has_value(quality[rows]), DAY_MINUTES // quality.shape[1] // LENGTHS[0])
            for (channel, day), row in zip(
                facts[["channel", "day"]][rows].tolist(), cells, strict=True
            ):
                place = self.register.channels[channel][0], day
                masks[place] = masks[place] | row if place in masks else row
        return masks

    def _slices(self) -> Iterator[tuple[NDArray[np.void], Codes]]:
        """Yield every row's facts and qualities, few enough at a time to need little memory."""
        for minutes, (facts, _, quality) in self._bytes.items():
            rows = np.frombuffer(facts, _FACTS)
            cells = np.frombuffer(quality, np.uint8).reshape(-1, DAY_MINUTES // minutes)
            for at in range(0, len(rows), _SLICE_ROWS):
                yield rows[at : at + _SLICE_ROWS], cells[at : at + _SLICE_ROWS]

    def reserve(self, intervals: int, name: str) -> None:
        """Ask for the room that some rows will take, before making them."""
        self._intervals += intervals
        if self._intervals > INTERVALS_IN_AN_IMPORT:
            problem = f"The import is past the limit of {INTERVALS_IN_AN_IMPORT:,} intervals."
            raise TooManyFaults(Fault(problem, "Import fewer days or points at a time.", name))

    def add(self, rows: Rows, name: str, shift: int = 0) -> None:
        """Keep these rows, moved later by `shift` intervals."""
        count = rows.values.shape[1]
        facts = np.empty(len(rows.days), _FACTS)
        facts["channel"], facts["day"] = rows.channels, rows.days
        facts["updated"], facts["line"] = rows.updated, rows.lines
        if name not in self._sources:
            self._sources[name] = len(self._source_names)
            self._source_names.append(name)
        facts["source"] = self._sources[name]
        facts["turn"] = 2 * self.file
        days, shift = divmod(shift, count)
        facts["day"] += days
        if not shift:
            self._keep(facts, rows.values, rows.quality)
            return
        # Each day now straddles two, and its halves stay apart so as to keep their update times.
        margins = (0, 0), (shift, count - shift)
        values, quality = np.pad(rows.values, margins), np.pad(rows.quality, margins)
        self._keep(facts, values[:, :count], quality[:, :count])
        facts["day"] += 1
        facts["turn"] += 1
        self._keep(facts, values[:, count:], quality[:, count:])

    def _keep(self, facts: NDArray[np.void], values: Ints, quality: Codes) -> None:
        stores = self._bytes[DAY_MINUTES // values.shape[1]]
        parts = facts.tobytes(), values.tobytes(), quality.tobytes()
        for store, cells in zip(stores, parts, strict=True):
            store += cells

    def by_day(self) -> Iterator[tuple[int, list[Arrival]]]:
        """Yield each day's blocks, in the order in which they are to be taken."""
        days: dict[int, list[tuple[int, Ints]]] = defaultdict(list)
        for minutes, (facts, _, _) in sorted(self._bytes.items()):
            of_row = np.frombuffer(facts, _FACTS)["day"]
            order = np.argsort(of_row, kind="stable")
            found, starts = np.unique(of_row[order], return_index=True)
            for day, rows in zip(found.tolist(), np.split(order, starts)[1:], strict=True):
                days[day].append((minutes, rows))
        points = {point: number for number, point in enumerate(self.register.by_point)}
        point_of = np.array([points[point] for point, _ in self.register.channels], np.int64)
        repeats = Repeats(self.register, self._source_names, self.notes)
        for day in sorted(days):
            parts = [self._part(minutes, rows) for minutes, rows in days[day]]
            repeats.settle(parts)
            repeats.refuse_nets_beside_channels(parts, point_of)
            yield day, list(_in_turns(day, parts, point_of, self))

    def _part(self, minutes: int, rows: Ints) -> Part:
        facts, values, quality = self._bytes[minutes]
        shape = (-1, DAY_MINUTES // minutes)
        return Part(
            minutes,
            np.frombuffer(facts, _FACTS)[rows],
            np.frombuffer(values, np.int64).reshape(shape)[rows],
            np.frombuffer(quality, np.uint8).reshape(shape)[rows],
        )


def _in_turns(
    day: int, parts: list[Part], point_of: Ints, arrivals: IncomingReadings
) -> Iterator[Arrival]:
    """Make the fewest blocks that keep each point's files in order: one, for a file per NMI."""
    facts = np.concatenate([part.facts for part in parts])
    turns = facts["turn"].max() + 1
    pairs, pair = np.unique(point_of[facts["channel"]] * turns + facts["turn"], return_inverse=True)
    points = pairs // turns
    ranks = (np.arange(len(pairs)) - np.searchsorted(points, points))[pair]
    ends = np.cumsum([len(part.facts) for part in parts])
    for rank in range(ranks.max() + 1):
        for part, chosen in zip(parts, np.split(ranks == rank, ends[:-1]), strict=True):
            if (rows := chosen & part.quality.any(axis=1)).any():
                kept = part.facts[rows]
                cells = part.values[rows], part.quality[rows]
                updated = np.maximum(kept["updated"], 0)  # a spoilt time is stored as none
                block = Block(day, part.minutes, kept["channel"], updated, *cells)
                yield Arrival(block, Origins(kept, arrivals))
