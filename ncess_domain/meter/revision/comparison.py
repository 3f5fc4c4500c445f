"""Comparing an import's readings with a contract's stored ones, to find what the import changes.

The caller passes each day's arriving blocks to `Comparison.compare_day`, which applies the rules in
`rules`. New and changed readings are gathered separately, since each sort becomes its own event.
Anything else that happens is counted under a `RevisionOutcome`. Each change that looks like a
mistake is returned with a `RevisionDoubt`, which gives the reason.

A block is a day's readings, with a row for each channel (one series of one connection point) and a
column for each interval. A null is a cell that is said to have no value. An update time is the
meter data provider's stamp on a row. Day n starts at minute n × 1440.

A reading is "in force" if it is the latest for its interval. A channel is "in service" while its
meter is expected to report it, and a point's reading is whole only if every such channel has a
value. A point may instead have one net value: Injection (export) less Withdrawal (import). A row's
source is the file that it came from. An absence is a time when some points weren't in the contract.
The register maps each channel's number to its (point, suffix). A cell's quality says whether its
value is actual (measured), estimated or missing.
"""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from ncess_domain.meter.absences import Absence, absent_cells
from ncess_domain.meter.channels import ChannelRegister
from ncess_domain.meter.day import TimeInService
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
from ncess_domain.meter.holdings import StoredReadings
from ncess_domain.meter.revision.in_service import cells_to_mark, with_nulls_as_missing
from ncess_domain.meter.revision.rules import DatedDay, Revision, loses_a_direction, revise
from ncess_domain.meter.writer import BlockWriter

_UNRECORDED = 0  # stands for the arriving import's version (event number), as it has none yet


class RevisionOutcome(Enum):
    """An outcome is something that the user should hear of, but which doesn't stop the import."""

    OLDER = auto()  # skipped, because the stored reading has a later update time
    REPEATED = auto()  # a change that is skipped, because its source was imported before
    WITHDRAWN = auto()  # a null took a stored value away
    UNDATED_NULL = auto()  # a null with no update time left the stored value alone
    OVER_OTHER_KIND = auto()  # a net value replaced a point's channels, or the reverse
    MARKED_MISSING = auto()  # a channel is in service, but has no value
    LOST = auto()  # a point had a reading, and is left without one


class RevisionDoubt(Enum):
    """A doubt is a reason to think that a change is a mistake."""

    ESTIMATE_OVER_ACTUAL = auto()  # an estimate replaces an actual, and isn't shown to be newer
    SPOILT_UPDATE_TIME = auto()  # the update time, which would say which is newer, is unreadable
    ONLY_WITHDRAWAL_OVER_INJECTION = auto()  # energy imported alone would replace energy exported
    ONLY_INJECTION_OVER_WITHDRAWAL = auto()  # the reverse


# By the sign of the stored reading: 1 for net Injection, and -1 for net Withdrawal.
_DOUBT_BY_REPLACED_SIGN = {
    1: RevisionDoubt.ONLY_WITHDRAWAL_OVER_INJECTION,
    -1: RevisionDoubt.ONLY_INJECTION_OVER_WITHDRAWAL,
}


class ArrivingBlock(NamedTuple):
    """This is an arriving block, with what the rules need to know about each of its rows."""

    block: Block
    is_repeat: Mask  # whether the row's source was imported before
    is_forced: Mask  # whether the user insists on the row's source, as with --force
    has_spoilt_time: Mask  # whether the row once had an update time, which can't be read
    # Given a row, returns the signs that arrive for its point: 1 for Injection, -1 for Withdrawal.
    directions: Callable[[int], frozenset[int]]


class ReadingPlace(NamedTuple):
    """A place says which reading is meant."""

    point: str
    start: datetime
    suffix: str | None = None  # the channel's name, such as E1, where that matters


class DoubtfulChange(NamedTuple):
    """This describes the readings in one arriving row that are in doubt for one reason."""

    doubt: RevisionDoubt
    block_index: int  # among the blocks given to `compare_day`
    row: int
    readings: int  # how many
    first: ReadingPlace


class OutcomeTally:
    """A tally counts the readings that had one outcome, and remembers the first of them."""

    def __init__(self) -> None:
        self.count = 0
        self.first: ReadingPlace | None = None

    def add(
        self, cells: Mask, day: int, points: Sequence[str], suffixes: Sequence[str] | None = None
    ) -> None:
        """Count the marked cells of a day. `points` and `suffixes` name each row."""
        if self.first is None and cells.any():
            # Transposing makes the first hit the earliest interval, and its first marked row.
            column, row = np.argwhere(cells.T)[0]
            minutes = DAY_MINUTES // cells.shape[1]
            start = moment_of(day * DAY_MINUTES + column * minutes)
            self.first = ReadingPlace(points[row], start, suffixes[row] if suffixes else None)
        self.count += int(np.count_nonzero(cells))


class Comparison:
    """A comparison gathers one contract's new and changed readings, a day at a time.

    `expected` says when each arriving channel that has gaps is in service, so that its gaps can be
    marked as missing. It is None if no channel has gaps. No change from a forced source is
    doubted, and it may make changes even if it was imported before.
    """

    def __init__(
        self,
        stored: StoredReadings,
        register: ChannelRegister,
        expected: TimeInService | None,
        absences: Sequence[Absence],
    ) -> None:
        self.new = BlockWriter(register)
        self.changed = BlockWriter(register)
        self.unchanged_count = 0  # readings that equal those stored
        self.outdated_count = 0  # older and different, and from a file that wasn't imported before
        self.outcomes = {outcome: OutcomeTally() for outcome in RevisionOutcome}
        # Points that get new readings from a file that was imported before. This shows that the
        # file is being read differently this time.
        self.points_gaining_from_repeats: set[str] = set()
        self._stored = stored
        self._register = register
        self._expected = expected
        self._absences = absences

    @property
    def skipped_count(self) -> int:
        """Count the readings that differ from those in force, but don't replace them."""
        return (
            self.outcomes[RevisionOutcome.OLDER].count
            + self.outcomes[RevisionOutcome.REPEATED].count
        )

    def compare_day(self, day: int, arrivals: Sequence[ArrivingBlock]) -> list[DoubtfulChange]:
        """Compare a day's arriving blocks, in order, with what is in force.

        Return the doubtful changes. If there are any, the import mustn't be stored.
        """
        stored_blocks = list(self._stored.blocks(day))
        expected = self._expected_on(day)
        # A shortcut: with one block, nothing stored, no gaps to mark and no file imported before,
        # there is nothing to compare or to report.
        if len(arrivals) == 1 and not (stored_blocks or expected or arrivals[0].is_repeat.any()):
            block = arrivals[0].block  # all of it is new, as in most imports
            _write_cells(self.new, block, has_value(block.quality))
            return []

        lengths = [block.minutes for block, _ in stored_blocks]
        lengths += [arrival.block.minutes for arrival in arrivals]
        # Build the day on a grid of the shortest interval, laying each block over the earlier ones.
        in_force = DatedDay(self._stored.selection, day, step=min(lengths))
        for stored_block, version in stored_blocks:
            in_force.lay(stored_block, version)

        service = self._stored.service  # when each stored channel is in service
        # `known` marks where each point has a whole reading. Passing the longest interval length
        # makes it count readings of every length. It is asked again below, to find those lost.
        longest_minutes = LENGTHS[-1]
        known_before = in_force.known(service, longest_minutes)
        doubtful_changes: list[DoubtfulChange] = []
        for block_index, arrival in enumerate(arrivals):
            # A revision has masks of the block's cells: which are new, the same, changed and so on.
            revision = revise(in_force, service, arrival.block)
            doubtful_changes += self._doubtful_changes(arrival, revision, block_index)
            self._apply(arrival, revision, in_force, expected)
        lost = known_before & ~in_force.known(service, longest_minutes)
        self.outcomes[RevisionOutcome.LOST].add(lost, day, in_force.selection.points)
        if expected:
            self._mark_missing(in_force, expected)
        return doubtful_changes

    def _expected_on(self, day: int) -> TimeInService | None:
        """Return when the channels with gaps are in service, or None if none is on this day."""
        midnight = day * DAY_MINUTES
        if self._expected and self._expected.during(midnight, midnight + DAY_MINUTES).any():
            return self._expected
        return None

    def _apply(
        self,
        arrival: ArrivingBlock,
        revision: Revision,
        in_force: DatedDay,
        expected: TimeInService | None,
    ) -> None:
        """Write a block's new and changed readings, and put them in force for the next block."""
        # A row from a file imported before may add readings, but changes none without --force.
        may_change = (arrival.is_forced | ~arrival.is_repeat)[:, None]  # (rows, 1)
        self._tally(arrival, revision, may_change)

        block = arrival.block
        if expected:  # a null in a channel that is in service is stored as MISSING
            block = with_nulls_as_missing(block, in_force.selection.rows(block.channels), expected)
        changed = revision.changed & may_change
        _write_cells(self.new, block, revision.new)
        _write_cells(self.changed, block, changed)
        prevailing = revision.new | changed
        if prevailing.any():
            in_force.lay(block.only(prevailing), _UNRECORDED)

    def _tally(self, arrival: ArrivingBlock, revision: Revision, may_change: Mask) -> None:
        """Count what becomes of a block's readings."""
        block = arrival.block
        points = [self._register.channels[number][0] for number in block.channels.tolist()]
        self.unchanged_count += int(np.count_nonzero(revision.same))
        self.outdated_count += int(np.count_nonzero(revision.outdated[~arrival.is_repeat]))
        if arrival.is_repeat.any():
            gaining_rows = np.flatnonzero(revision.new.any(axis=1) & arrival.is_repeat)
            self.points_gaining_from_repeats.update(points[row] for row in gaining_rows)
        cells_by_outcome = {
            RevisionOutcome.OLDER: revision.older,
            RevisionOutcome.REPEATED: revision.changed & ~may_change,
            RevisionOutcome.WITHDRAWN: revision.withdrawn & may_change,
            RevisionOutcome.UNDATED_NULL: revision.undated_nulls,
            RevisionOutcome.OVER_OTHER_KIND: revision.over_other_kind & may_change,
        }
        for outcome, cells in cells_by_outcome.items():
            self.outcomes[outcome].add(cells, block.day, points)

    def _doubtful_changes(
        self, arrival: ArrivingBlock, revision: Revision, block_index: int
    ) -> Iterator[DoubtfulChange]:
        """Yield each row's doubts. A row imported before has none, as it can change nothing."""
        block = arrival.block
        may_be_doubted = ~(arrival.is_repeat | arrival.is_forced)
        for doubt, cells in self._doubtful_cells(arrival, revision):
            if not cells.any():
                continue
            for row in np.flatnonzero(cells.any(axis=1) & may_be_doubted).tolist():
                first_column = int(cells[row].argmax())
                start = block.day * DAY_MINUTES + first_column * block.minutes
                first = ReadingPlace(self._point_of_row(block, row), moment_of(start))
                count = int(np.count_nonzero(cells[row]))
                yield DoubtfulChange(doubt, block_index, row, count, first)

    def _doubtful_cells(
        self, arrival: ArrivingBlock, revision: Revision
    ) -> Iterator[tuple[RevisionDoubt, Mask]]:
        """Yield each reason for doubt, with the cells of the block to which it applies."""
        yield RevisionDoubt.ESTIMATE_OVER_ACTUAL, revision.estimates_over_actuals
        # `unordered` marks the changes that lack an update time to show that they are newer. That
        # is doubtful only if the time was unreadable. If there never was one, the later import
        # wins.
        unordered = revision.unordered & arrival.has_spoilt_time[:, None]
        # Cells that were doubted just above are left out, so that they aren't reported twice.
        yield RevisionDoubt.SPOILT_UPDATE_TIME, unordered & ~revision.estimates_over_actuals

        # A file with only a point's Withdrawal that replaces its Injection, or the reverse, is more
        # likely the other half of its readings than a revision. `replaced_direction` has the sign
        # of each whole reading that is replaced. Temperatures, kept under SITE, have no direction.
        if not revision.replaced_direction.any():
            return
        for sign, doubt in _DOUBT_BY_REPLACED_SIGN.items():
            replaced = revision.replaced_direction == sign
            for row in np.flatnonzero(replaced.any(axis=1)).tolist():
                is_temperature = self._point_of_row(arrival.block, row) == SITE
                # Drop the doubt unless the arriving readings lack the direction that they replace.
                if is_temperature or not loses_a_direction(arrival.directions(row), sign):
                    replaced[row] = False
            yield doubt, replaced

    def _point_of_row(self, block: Block, row: int) -> str:
        point, _ = self._register.channels[int(block.channels[row])]
        return point

    def _mark_missing(self, in_force: DatedDay, expected: TimeInService) -> None:
        """Write the quality MISSING wherever a channel is expected, but has no value.

        The mark records that the channel is still in service, so that its point's other channels
        aren't taken for a whole reading. Nothing is marked while a point is out of the contract.
        """
        channels = in_force.selection.channels
        points = [point for point, _ in channels]
        suffixes = [suffix for _, suffix in channels]
        present = ~absent_cells(self._absences, points, in_force.day, in_force.step)
        # Nothing was ever said of the `unstated` cells. A null took away the `withdrawn` values.
        unstated, withdrawn = cells_to_mark(in_force, self._stored.service, expected)
        unstated &= present
        withdrawn &= present
        tally = self.outcomes[RevisionOutcome.MARKED_MISSING]
        tally.add(unstated | withdrawn, in_force.day, points, suffixes)
        # A mark over a withdrawn value is a change, and keeps the withdrawal's update time.
        for writer, cells in (self.new, unstated), (self.changed, withdrawn):
            if cells.any():
                # Multiplying by the mask zeroes the unmarked cells. A row has just one update time,
                # so it takes the latest among its marked cells.
                marks = Block(
                    day=in_force.day,
                    minutes=in_force.step,
                    channels=np.array([self._register.number(*channel) for channel in channels]),
                    updated=(in_force.updated * cells).max(axis=1),
                    values=np.zeros(cells.shape, np.int64),
                    quality=cells * np.uint8(MISSING),
                )
                writer.add(marks.only(cells), counts_as_readings=False)


def _write_cells(writer: BlockWriter, block: Block, cells: Mask) -> None:
    """Give the writer a block's marked cells, if any are marked."""
    if cells.any():
        writer.add(block.only(cells))
