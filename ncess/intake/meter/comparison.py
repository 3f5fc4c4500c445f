"""Sorting the readings that arrive into new, already held, changed and skipped."""

from collections.abc import Sequence
from datetime import datetime
from hashlib import sha256

import numpy as np

from ncess.intake.meter.arrivals import Arrival
from ncess.intake.meter.notes import Notes
from ncess_domain.calendar import NEVER, when
from ncess_domain.exact import counted
from ncess_domain.meter.blocks import encode_block, encode_index
from ncess_domain.meter.channels import Register, Selection
from ncess_domain.meter.day import Day, Service
from ncess_domain.meter.extents import Index
from ncess_domain.meter.grid import (
    DAY_MINUTES,
    LENGTHS,
    MISSING,
    NULL,
    SILENT,
    Block,
    Ints,
    Mask,
    PackedBlock,
    bounds,
    has_value,
    merged,
    minute_of,
    moment_of,
    widened,
)
from ncess_domain.meter.holdings import Holdings

_ARRIVING = 0  # in place of the version that the import doesn't have yet


class BlockWriter:
    """The blocks of an import event that is being made."""

    def __init__(self, register: Register) -> None:
        self.readings = 0
        self.stored: dict[str, bytes] = {}
        self._register = register
        self._digests: list[str] = []
        self._days: list[int] = []
        self._first = np.full(len(register.channels), minute_of(NEVER))
        self._last = np.zeros(len(register.channels), np.int64)
        self._withdraws = np.zeros(len(register.channels), bool)

    def add(self, block: Block, counts: bool = True) -> None:
        """A block of marks alone holds no readings to count."""
        said = int(np.count_nonzero(block.quality))
        if said == block.quality.size:
            first = np.array(block.day * DAY_MINUTES)
            last = first + DAY_MINUTES
        else:
            first, last = bounds(block.quality != SILENT, block.day)
        rows = block.channels  # each has one row at most
        self._first[rows] = np.minimum(self._first[rows], first)
        self._last[rows] = np.maximum(self._last[rows], last)
        if (nulls := block.quality == NULL).any():
            self._withdraws[rows] |= nulls.any(axis=1)
        self.readings += said * counts
        self._days.append(block.day)
        self._digests.append(self._store(encode_block(block, self._register)))

    @property
    def start(self) -> datetime:
        return moment_of(self._first.min())

    @property
    def end(self) -> datetime:
        return moment_of(self._last.max())

    def finish(self) -> dict[str, object]:
        """Make the index, and give the fields that the event needs."""
        rows = np.flatnonzero(self._last)
        edges = self._first[rows], self._last[rows]
        index = Index(np.array(self._days), rows, *edges, self._withdraws[rows])
        return {
            "from": self.start,
            "until": self.end,
            "readings": self.readings,
            "point_count": len({self._register.channels[row][0] for row in rows}),
            "index": self._store(encode_index(index, self._register)),
            "blocks": tuple(self._digests),
        }

    def _store(self, data: bytes) -> str:
        digest = sha256(data).hexdigest()
        self.stored[digest] = data
        return digest


class _DatedDay(Day):
    """A day that also knows the update time of each reading."""

    def __init__(self, selection: Selection, day: int, step: int) -> None:
        super().__init__(selection, day, step)
        self.updated = np.zeros(self.quality.shape, np.int64)

    def lay(self, block: Block | PackedBlock, source: int) -> None:
        super().lay(block, source)
        rows = self.selection.rows(block.channels)
        said = widened(block.quality[rows >= 0] != SILENT, block.minutes // self.step)
        rows, updated = rows[rows >= 0], block.updated[rows >= 0]
        self.updated[rows] = np.where(said, updated[:, None], self.updated[rows])


class Comparison:
    """`repeated` marks the files that were imported before, which change nothing but by force.

    `expected` is when channels are in service whether or not they have values, if any lack them.
    """

    def __init__(
        self,
        held: Holdings,
        register: Register,
        repeated: Mask,
        force: bool,
        expected: Service | None,
    ) -> None:
        self.added_again: set[str] = set()  # points to which a repeated file adds readings
        self._force, self._expected, self._marked = force, expected, _Tally()
        self.new, self.changed = BlockWriter(register), BlockWriter(register)
        self.held = 0
        self._signs = set[int](), set[int]()  # of the values that tables change: old, and new
        self._holdings, self._register, self._repeated = held, register, repeated
        self._older, self._barred = _Tally(), _Tally()
        self._withdrawn, self._kept, self._lost, self._rivals = (_Tally() for _ in range(4))

    @property
    def skipped(self) -> int:
        return self._older.count + self._barred.count

    def take(self, day: int, arrivals: Sequence[Arrival]) -> None:
        earlier = list(self._holdings.blocks(day))
        midnight = day * DAY_MINUTES
        watched = self._expected and self._expected.during(midnight, midnight + DAY_MINUTES).any()
        if not (earlier or arrivals[1:] or watched or self._repeated.any()):
            self._record(self.new, arrivals[0].block, has_value(arrivals[0].block.quality))
            return
        step = min(block.minutes for each in (earlier, arrivals) for block, _ in each)
        cells = _DatedDay(self._holdings.selection, day, step)
        for held, version in earlier:
            cells.lay(held, version)
        before = cells.known(self._holdings.service, LENGTHS[-1])
        for block, files in arrivals:
            new, changed = self._sort(cells, block, files)
            if watched:
                block = self._missing_where_expected(block, cells.selection)
            again = block.channels[new.any(axis=1) & self._repeated[files]].tolist()
            self.added_again.update(self._register.channels[number][0] for number in again)
            self._record(self.new, block, new)
            self._record(self.changed, block, changed)
            if (new | changed).any():
                cells.lay(block.only(new | changed), _ARRIVING)
        lost = before & ~cells.known(self._holdings.service, LENGTHS[-1])
        self._lost.add(lost, day, cells.selection.points)
        if watched:
            self._mark(cells)

    def _missing_where_expected(self, block: Block, selection: Selection) -> Block:
        """So that withdrawing a value doesn't take a channel out of service."""
        assert self._expected
        expected = self._expected.on(block.day, block.minutes)[selection.rows(block.channels)]
        quality = np.where(expected & (block.quality == NULL), MISSING, block.quality)
        return block._replace(quality=quality.astype(np.uint8))

    def _mark(self, cells: _DatedDay) -> None:
        """Store marks where a channel is expected, but what is held doesn't put it in service."""
        assert self._expected
        selection, day, step = cells.selection, cells.day, cells.step
        marks = self._expected.on(day, step) & ~self._holdings.service.on(day, step)
        marks &= ~selection.rivals(has_value(cells.quality))
        fresh, withdrawn = (marks & (cells.quality == code) for code in (SILENT, NULL))
        self._marked.add(fresh | withdrawn, day, [" ".join(each) for each in selection.channels])
        # A mark over a withdrawal belongs with it: dated now, and under its update time.
        for writer, marked in (self.new, fresh), (self.changed, withdrawn):
            if marked.any():
                numbers = np.array([self._register.number(*each) for each in selection.channels])
                updated = (cells.updated * marked).max(axis=1)
                values, quality = np.zeros(marked.shape, np.int64), marked * np.uint8(MISSING)
                block = Block(day, step, numbers, updated, values, quality)
                writer.add(block.only(marked), counts=False)

    @staticmethod
    def _record(writer: BlockWriter, block: Block, cells: Mask) -> None:
        if cells.any():
            writer.add(block.only(cells))

    def _sort(self, cells: _DatedDay, block: Block, files: Ints) -> tuple[Mask, Mask]:
        """The block's new readings, and those that change what is in force."""
        selection = cells.selection
        rows = selection.rows(block.channels)
        count = block.minutes // cells.step
        given, null = has_value(block.quality), block.quality == NULL

        def anywhere(marked: Mask) -> Mask:
            return merged(np.logical_or, marked[rows], count)

        held_times = merged(np.maximum, cells.updated[rows], count) * (given | null)
        older = ((block.updated > 0) & (block.updated < held_times.max(axis=1)))[:, None]
        # A mark with no update time never took a value away, so the value that fills it is new.
        spoken = (cells.quality != SILENT) & ((cells.quality != MISSING) | (cells.updated > 0))
        touched = anywhere(spoken | selection.rivals(spoken) if selection.mixed else spoken)
        same = given & self._same(cells, block, rows)
        # Only the provider's own dated word takes a value away. A blank in a table says nothing.
        emptied = null & anywhere(has_value(cells.quality)) & ~older
        withdrawn = emptied & (block.updated > 0)[:, None]
        differing = (given & touched & ~same & ~older) | withdrawn
        changed = differing & (self._force | ~self._repeated[files][:, None])

        self.held += int(np.count_nonzero(same & ~older))
        points = [self._register.channels[number][0] for number in block.channels.tolist()]
        self._older.add(given & older, block.day, points)
        self._barred.add(differing & ~changed, block.day, points)
        self._withdrawn.add(withdrawn & changed, block.day, points)
        self._kept.add(emptied & ~withdrawn, block.day, points)
        if (nets := changed & selection.is_net[rows]).any():
            was = np.sign(merged(np.add, cells.values[rows], count))
            self._signs[0].update(np.unique(was[nets]).tolist())
            self._signs[1].update(np.unique(np.sign(block.values[nets])).tolist())
        if selection.mixed:
            rivals = anywhere(selection.rivals(has_value(cells.quality)))
            self._rivals.add(changed & rivals, block.day, points)
        return given & ~touched & ~older, changed

    def _same(self, cells: Day, block: Block, rows: Ints) -> Mask:
        """Where the readings in force, at this length or finer, come to what the block says."""
        selection, count = cells.selection, block.minutes // cells.step
        fit = has_value(cells.quality) & (cells.minutes <= block.minutes)
        values, quality = cells.values, merged(np.maximum, cells.quality[rows], count)
        alike = quality == block.quality
        if selection.mixed:  # a table's value is set against the channels' net, of any quality
            alike |= selection.is_net[rows] & ~merged(np.logical_and, fit[rows], count)
            net = selection.by_point(np.add, values * selection.sign[:, None])
            known = cells.known(self._holdings.service, block.minutes)
            values = np.where(selection.is_net, net[selection.point], values)
            fit = np.where(selection.is_net, known[selection.point], fit)
        alike &= merged(np.logical_and, fit[rows], count)
        same: Mask = alike & (merged(np.add, values[rows], count) == block.values)
        return same

    def _turns_round(self) -> bool:
        """Whether all that was held is of one direction, and all that replaces it of the other."""
        was, now = (signs - {0} for signs in self._signs)
        return len(was) == len(now) == 1 and was != now

    def warn(self, notes: Notes) -> None:
        for tally, text in (
            (
                self._older,
                "Skipped {} in days with an older update time than the one held, {}. "
                "If the later import was wrong, retract it.",
            ),
            (
                self._barred,
                "Skipped {} that would change what is held, {}, because the file was imported "
                "before. Give --force to record them.",
            ),
            (self._withdrawn, "A null withdraws {} held, {}."),
            (self._kept, "A blank or null with no update time leaves {} as held, {}."),
            (
                self._rivals,
                "A table and NEM12 cover the same intervals, and are never added together. "
                "This import prevails for {}, {}.",
            ),
        ):
            if tally.count:
                notes.warn(text.format(counted(tally.count, "reading"), tally.first))
        if self._turns_round():
            notes.warn(
                "Every change is to the opposite direction. A table's value replaces the point's "
                "whole reading, so withdrawal and injection must come in one table."
            )
        if self._marked.count:
            notes.warn(
                f"A channel in service has no value in {counted(self._marked.count, 'interval')}, "
                f"{self._marked.first}. The point's readings there are missing, not lower."
            )
        if self._lost.count:
            notes.warn(
                f"Intervals that had a reading are left without one, {self._lost.first}. "
                "A revision replaces whole every reading that it overlaps."
            )


class _Tally:
    """How many readings something happened to, and the first of them."""

    def __init__(self) -> None:
        self.count = 0
        self.first = ""

    def add(self, cells: Mask, day: int, points: Sequence[str]) -> None:
        if not self.count and cells.any():
            column, row = np.argwhere(cells.T)[0]
            start = moment_of(day * DAY_MINUTES + column * DAY_MINUTES // cells.shape[1])
            self.first = f"the first at {points[row]} on {when(start)}"
        self.count += int(np.count_nonzero(cells))
