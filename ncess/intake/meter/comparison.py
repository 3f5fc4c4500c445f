"""Taking an import's readings through the rules of revision, and telling what became of them.

The rules themselves are in `ncess_domain.meter.revision`.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ncess.intake.meter.incoming import Arrival
from ncess.intake.meter.notes import Notes
from ncess_domain.calendar import when
from ncess_domain.exact import counted
from ncess_domain.faults import Fault, Refusal
from ncess_domain.meter.absences import Absence, absent_cells
from ncess_domain.meter.channels import Register
from ncess_domain.meter.day import Service
from ncess_domain.meter.grid import (
    DAY_MINUTES,
    LENGTHS,
    MISSING,
    SITE,
    Block,
    Mask,
    has_value,
    moment_of,
)
from ncess_domain.meter.holdings import Holdings
from ncess_domain.meter.in_service import cells_to_mark, with_nulls_as_missing
from ncess_domain.meter.revision import DatedDay, Revision, loses_a_direction, revise
from ncess_domain.meter.writer import BlockWriter

_ARRIVING = 0  # in place of the version that the import doesn't have yet

# Each refusal is a problem and its remedy. Each text takes a tally's readings and first place.
_ESTIMATE_OVER_ACTUAL = (
    "An estimate would replace an actual reading, and no later update time shows that it is the "
    "newer: {readings}, {first}.",
    "If the file is out of date, leave it out. If the estimates are right, give --force.",
)
_SPOILT_TIME = (
    "The update time can't be read, so nothing shows that the day is newer than the one held. "
    "It differs in {readings}, {first}.",
    "Import the file as it came, before a spreadsheet saved it. If it is the newer, give --force.",
)
_OTHER_DIRECTION = (
    "The file has only {arriving}, and would replace {replaced} instead of adding to it: "
    "{{readings}}, {{first}}.",
    "Put withdrawal and injection in one table. If these are the whole readings, give --force.",
)
_DIRECTIONS = {1: "injection", -1: "withdrawal"}

_OLDER = (
    "Skipped {readings} in days with an older update time than the one held, {first}. "
    "If the later import was wrong, retract it."
)
_IMPORTED_BEFORE = (
    "Skipped {readings} that would change what is held, {first}, because the file was imported "
    "before. Give --force to record them."
)
_WITHDRAWN = "A null withdraws {readings} held, {first}."
_UNDATED_NULL = "A blank or null with no update time leaves {readings} as held, {first}."
_OTHER_KIND = (
    "A table and NEM12 cover the same intervals, and are never added together. "
    "This import prevails for {readings}, {first}."
)
_MARKED = (
    "A channel in service has no value in {intervals}, {first}. The point's readings there are "
    "missing, not lower, until its values are imported. If it isn't in use, import the file "
    "again with --channel {channel}=ignore --force."
)
_LOST = (
    "Intervals that had a reading are left without one, {first}. "
    "A revision replaces whole every reading that it overlaps."
)
_WARNINGS = (_OLDER, _IMPORTED_BEFORE, _WITHDRAWN, _UNDATED_NULL, _OTHER_KIND, _MARKED, _LOST)


class Comparison:
    """One contract's new and changed readings, gathered a day at a time.

    `repeated` marks the files that were imported before, which change nothing but by force.
    `expected` is when channels are in service whether or not they have values, if any lack them.
    """

    def __init__(
        self,
        held: Holdings,
        register: Register,
        repeated: Mask,
        force: bool,
        expected: Service | None,
        absences: Sequence[Absence] = (),
    ) -> None:
        self._absences = absences
        self.new, self.changed = BlockWriter(register), BlockWriter(register)
        self.held = 0
        self.added_again: set[str] = set()  # points to which a repeated file adds readings
        self._holdings, self._register, self._repeated = held, register, repeated
        self._force, self._expected = force, expected
        self._warnings = {text: _Tally() for text in _WARNINGS}
        self._refusals: dict[tuple[str, str, str], _Tally] = defaultdict(_Tally)  # and by file

    @property
    def skipped(self) -> int:
        """Count the readings that differ from those in force, but don't replace them."""
        return self._warnings[_OLDER].count + self._warnings[_IMPORTED_BEFORE].count

    def take(self, day: int, arrivals: Sequence[Arrival]) -> None:
        """Compare one day's arriving blocks, in order, with what is in force."""
        stored_blocks = list(self._holdings.blocks(day))
        expected = self._expected_on(day)
        if len(arrivals) == 1 and not (stored_blocks or expected or self._repeated.any()):
            block = arrivals[0].block  # all of it is new, as in most imports
            _write(self.new, block, has_value(block.quality))
            return

        lengths = [stored_block.minutes for stored_block, _ in stored_blocks]
        step = min(lengths + [arrival.block.minutes for arrival in arrivals])
        in_force = DatedDay(self._holdings.selection, day, step)
        for stored_block, version in stored_blocks:
            in_force.lay(stored_block, version)
        known_before = in_force.known(self._holdings.service, LENGTHS[-1])
        for arrival in arrivals:
            self._take_block(arrival, in_force, expected)
        lost = known_before & ~in_force.known(self._holdings.service, LENGTHS[-1])
        self._warnings[_LOST].add(lost, day, in_force.selection.points)
        if expected:
            self._mark_missing(in_force, expected)

    def refuse_or_warn(self, notes: Notes) -> None:
        """Refuse if any change is doubtful, or else warn of what became of the readings."""
        if self._refusals:
            raise Refusal(
                *(
                    Fault(tally.fill(problem), remedy, file_name, tally.line)
                    for (problem, remedy, file_name), tally in self._refusals.items()
                )
            )
        for text, tally in self._warnings.items():
            if tally.count:
                notes.warn(tally.fill(text))

    def _expected_on(self, day: int) -> Service | None:
        """Return the expected service, if it has any channel on this day."""
        midnight = day * DAY_MINUTES
        if self._expected and self._expected.during(midnight, midnight + DAY_MINUTES).any():
            return self._expected
        return None

    def _take_block(self, arrival: Arrival, in_force: DatedDay, expected: Service | None) -> None:
        """Write a block's new and changed readings, and put them in force for the next block."""
        block = arrival.block
        revision = revise(in_force, self._holdings.service, block)
        is_repeat = self._repeated[arrival.files]
        may_change = (self._force | ~is_repeat)[:, None]
        changed = revision.changed & may_change
        points = [self._register.channels[number][0] for number in block.channels.tolist()]

        self.held += int(np.count_nonzero(revision.same))
        if is_repeat.any():
            rows_added_again = np.flatnonzero(revision.new.any(axis=1) & is_repeat)
            self.added_again.update(points[row] for row in rows_added_again)
        for text, cells in (
            (_OLDER, revision.older),
            (_IMPORTED_BEFORE, revision.changed & ~may_change),
            (_WITHDRAWN, revision.withdrawn & may_change),
            (_UNDATED_NULL, revision.undated_nulls),
            (_OTHER_KIND, revision.over_other_kind & may_change),
        ):
            self._warnings[text].add(cells, block.day, points)
        if not self._force:
            self._note_doubtful_changes(arrival, revision, may_change, points)

        if expected:
            block = with_nulls_as_missing(block, in_force.selection.rows(block.channels), expected)
        _write(self.new, block, revision.new)
        _write(self.changed, block, changed)
        if (prevailing := revision.new | changed).any():
            in_force.lay(block.only(prevailing), _ARRIVING)

    def _note_doubtful_changes(
        self, arrival: Arrival, revision: Revision, may_change: Mask, points: Sequence[str]
    ) -> None:
        """Tally the changes that refuse the import, by their cause and their file."""
        block, origins = arrival

        def note(problem: str, remedy: str, cells: Mask) -> None:
            if not cells.any():
                return
            for row in np.flatnonzero((cells & may_change).any(axis=1)).tolist():
                tally = self._refusals[problem, remedy, origins.file_name(row)]
                if tally.line is None:
                    start = block.day * DAY_MINUTES + int(cells[row].argmax()) * block.minutes
                    tally.line = origins.line(row, start)
                tally.add(cells[[row]], block.day, [points[row]])

        note(*_ESTIMATE_OVER_ACTUAL, revision.estimates_over_actuals)
        # A row that never had an update time is taken in the order of import, as a table is.
        unordered = revision.unordered & origins.has_spoilt_time[:, None]
        note(*_SPOILT_TIME, unordered & ~revision.estimates_over_actuals)

        if not revision.replaced_direction.any():
            return
        problem, remedy = _OTHER_DIRECTION
        for direction, name in _DIRECTIONS.items():
            replaced = revision.replaced_direction == direction
            for row in np.flatnonzero(replaced.any(axis=1)).tolist():
                is_temperature = points[row] == SITE
                arriving = origins.directions(row)
                if is_temperature or not loses_a_direction(arriving, direction):
                    replaced[row] = False
            note(problem.format(arriving=_DIRECTIONS[-direction], replaced=name), remedy, replaced)

    def _mark_missing(self, in_force: DatedDay, expected: Service) -> None:
        """Write the marks that keep a channel in service where it has no values."""
        channels = in_force.selection.channels
        unsaid, withdrawn = cells_to_mark(in_force, self._holdings.service, expected)
        points = [point for point, _ in channels]
        present = ~absent_cells(self._absences, points, in_force.day, in_force.step)
        unsaid, withdrawn = unsaid & present, withdrawn & present
        names = [" ".join(channel) for channel in channels]
        self._warnings[_MARKED].add(unsaid | withdrawn, in_force.day, names)
        # A mark over a withdrawal belongs with it: dated now, and under its update time.
        for writer, cells in (self.new, unsaid), (self.changed, withdrawn):
            if cells.any():
                marks = Block(
                    day=in_force.day,
                    minutes=in_force.step,
                    channels=np.array([self._register.number(*channel) for channel in channels]),
                    updated=(in_force.updated * cells).max(axis=1),
                    values=np.zeros(cells.shape, np.int64),
                    quality=cells * np.uint8(MISSING),
                )
                writer.add(marks.only(cells), counts=False)


def _write(writer: BlockWriter, block: Block, cells: Mask) -> None:
    if cells.any():
        writer.add(block.only(cells))


class _Tally:
    """How many readings something happened to, and the first of them."""

    def __init__(self) -> None:
        self.count = 0
        self.line: int | None = None
        self._name = self._time = ""

    def add(self, cells: Mask, day: int, names: Sequence[str]) -> None:
        """Count the marked cells of a day. Each row is named by its point, or point and channel."""
        if not self.count and cells.any():
            column, row = np.argwhere(cells.T)[0]
            minutes = DAY_MINUTES // cells.shape[1]
            self._name = names[row]
            self._time = when(moment_of(day * DAY_MINUTES + column * minutes))
        self.count += int(np.count_nonzero(cells))

    def fill(self, text: str) -> str:
        """Put the count and the first place into a message."""
        return text.format(
            readings=counted(self.count, "reading"),
            intervals=counted(self.count, "interval"),
            first=f"the first at {self._name} on {self._time}",
            channel=self._name.rpartition(" ")[2],
        )
