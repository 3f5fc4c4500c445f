"""Deciding which reading prevails, when one arrives for an interval that may have one already.

The reading that arrives later prevails, unless its update time (when the meter data provider last
revised that channel's day) is the earlier. A change is marked as doubtful if nothing shows which is
later, and it puts an estimate over an actual reading, or an undated value over a dated one.
`Comparison` calls `revise` for each block of an import.

A block is a day's readings, with a row for each channel (one series of one connection point) and a
column for each interval. A point's readings are of two kinds, which replace one another: channels
from a NEM12 meter file, or one net value from a table. A null is a cell stated to have no value.
Injection is energy exported, and has the sign 1. Withdrawal is energy imported, and has -1.

Each cell has a quality code. SILENT means that nothing is said of the cell, and MISSING that a
value was expected but is absent. Among cells with values, a higher code is less certain, up to
ESTIMATED. `stored` is the day's readings now in force, in columns of `stored.step` minutes. Its
`selection` describes its rows: `is_net` marks the rows of net values, `point` gives each row's
point, and `is_mixed` says whether any point has both kinds. `service` says when each channel is in
use.
"""

from typing import NamedTuple

import numpy as np

from ncess_domain.meter.channels import PointSelection
from ncess_domain.meter.day import Day, TimeInService
from ncess_domain.meter.grid import (
    ESTIMATED,
    MISSING,
    NULL,
    SILENT,
    Block,
    Ints,
    Mask,
    PackedBlock,
    has_value,
    merge_columns,
    repeat_columns,
)


class DatedDay(Day):
    """A dated day holds the readings in force, with each one's update time, or 0 if it has none."""

    def __init__(self, selection: PointSelection, day: int, step: int) -> None:
        super().__init__(selection, day, step)
        self.updated = np.zeros(self.quality.shape, np.int64)

    def lay(self, block: Block | PackedBlock, version: int) -> None:
        """Put a block's readings in force, with their update times."""
        super().lay(block, version)
        layer = self.layers[-1]  # says which rows of the block went to which rows of this day
        is_stated = repeat_columns(
            block.quality[layer.block_rows] != SILENT, block.minutes // self.step
        )
        row_times = block.updated[layer.block_rows][:, None]
        self.updated[layer.day_rows] = np.where(is_stated, row_times, self.updated[layer.day_rows])


class Revision(NamedTuple):
    """A revision says what becomes of each cell of an arriving block, in arrays of its shape."""

    new: Mask  # overlaps nothing stored
    same: Mask  # equals what is in force
    older: Mask  # has an earlier update time than what is in force, and so is skipped
    outdated: Mask  # is older, and also differs from what is in force
    changed: Mask  # replaces or withdraws what is in force
    undated_nulls: Mask  # has no value and no update time, and so leaves the stored value

    # These three mark some of the changed cells.
    withdrawn: Mask  # a null that takes a value away
    over_other_kind: Mask  # a net value in the place of channels, or the reverse
    estimates_over_actuals: Mask  # doubtful, because the estimate isn't shown to be the later

    # Changes and nulls that have no update time although the stored reading has one, so that it is
    # unknown which is the later.
    unordered: Mask
    # Where a change replaces a point's whole reading, the sign of that old reading. Elsewhere, 0.
    replaced_direction: Ints


def revise(stored: DatedDay, service: TimeInService, block: Block) -> Revision:
    """Decide, for each arriving reading, whether it or the stored one prevails."""
    overlap = _Overlap(stored, block)
    is_value = has_value(block.quality)
    is_null = block.quality == NULL
    is_dated = (block.updated > 0)[:, None]  # (rows, 1)

    # An update time belongs to a whole row. So the row is older if its time is before the latest
    # stored time under any of its values or nulls. Multiplying by the mask zeroes the other cells.
    stored_times = overlap.update_times() * (is_value | is_null)
    is_older = is_dated & (block.updated < stored_times.max(axis=1))[:, None]
    values = is_value & ~is_older  # this and `nulls` are masks of the cells that aren't skipped
    nulls = is_null & ~is_older

    # A MISSING mark with no update time is only a gap, not a withdrawal of an earlier value. So a
    # value that fills it counts as new, not as a change.
    is_bare_mark = (stored.quality == MISSING) & (stored.updated == 0)
    occupied = overlap.with_either_kind((stored.quality != SILENT) & ~is_bare_mark)
    is_equal = overlap.is_equal(service)
    same = values & is_equal
    replacing = values & occupied & ~same

    # A null removes a stored value only if it has an update time, as a provider's NEM12 row does. A
    # blank in a table has none, and leaves the value alone.
    nulls_over_values = nulls & overlap.with_own_channel(has_value(stored.quality))
    withdrawn = nulls_over_values & is_dated
    changed = replacing | withdrawn

    # Find the two sorts of doubtful change. The `any()` tests only save time, as most blocks have
    # none.
    is_estimate = block.quality == ESTIMATED
    estimates_over_actuals = replacing & is_estimate
    if estimates_over_actuals.any():
        estimates_over_actuals &= overlap.has_actual_that_is_not_earlier()
    unordered = (replacing | nulls_over_values) & ~is_dated
    if unordered.any():
        # An actual reading naturally follows an estimate, so it needs no update time.
        follows_estimate = is_value & ~is_estimate & overlap.has_only_estimates()
        unordered &= (stored_times > 0) & ~follows_estimate

    return Revision(
        new=values & ~occupied,
        same=same,
        older=is_value & is_older,
        outdated=is_value & is_older & ~is_equal,
        changed=changed,
        undated_nulls=nulls_over_values & ~is_dated,
        withdrawn=withdrawn,
        over_other_kind=changed & overlap.with_other_kind(has_value(stored.quality)),
        estimates_over_actuals=estimates_over_actuals,
        unordered=unordered,
        replaced_direction=overlap.direction_of_whole_reading(replacing),
    )


def loses_a_direction(arriving_directions: frozenset[int], replaced_direction: int) -> bool:
    """Say whether readings of one direction alone would replace a reading of the other.

    For example, a file of only exports arrives for an interval stored as a net import. The file is
    then more likely the other half of the point's readings than a revision of them.
    """
    return arriving_directions == {-replaced_direction}


class _Overlap:
    """An overlap lines up the stored day with an arriving block, whose intervals may be longer.

    Its methods take masks of the stored day's shape, and return arrays of the block's shape.
    """

    def __init__(self, stored: DatedDay, block: Block) -> None:
        self._stored = stored
        self._block = block
        self._selection = stored.selection
        self._rows = stored.selection.rows(block.channels)  # the stored row under each arriving one
        self._width = block.minutes // stored.step  # stored columns under one arriving interval

    def with_own_channel(self, cells: Mask) -> Mask:
        """Mark each arriving cell that overlaps a marked stored cell of the same channel."""
        return merge_columns(np.logical_or, cells[self._rows], self._width)

    def with_other_kind(self, cells: Mask) -> Mask:
        """Mark each arriving cell that overlaps a marked stored cell of its point's other kind.

        `rivals` moves marks from a point's NEM12 channels to its net value, and the reverse.
        """
        if not self._selection.is_mixed:
            return np.zeros(self._block.quality.shape, bool)
        return self.with_own_channel(self._selection.rivals(cells))

    def with_either_kind(self, cells: Mask) -> Mask:
        """Mark each arriving cell that would replace a marked stored cell, of either kind."""
        if self._selection.is_mixed:
            cells = cells | self._selection.rivals(cells)
        return self.with_own_channel(cells)

    def update_times(self) -> Ints:
        """Return the latest update time under each arriving cell, in its own channel."""
        return merge_columns(np.maximum, self._stored.updated[self._rows], self._width)

    def has_only_estimates(self) -> Mask:
        """Mark the arriving cells whose channel holds an estimate there, and nothing firmer."""
        estimates = self._stored.quality == ESTIMATED
        return self.with_own_channel(estimates) & ~self.with_own_channel(self._actuals())

    def has_actual_that_is_not_earlier(self) -> Mask:
        """Mark each arriving cell that overlaps a stored actual which isn't provably older.

        It is provably older only if both have update times, and the stored time is the earlier.
        """
        actuals = self._actuals()
        stored_times = self._stored.updated[self._rows]
        is_earlier = (stored_times > 0) & (stored_times < self._block.updated[:, None])
        in_own_channel: Mask = merge_columns(
            np.logical_or, actuals[self._rows] & ~is_earlier, self._width
        )
        # A net value has no update time, so an actual of the other kind is never provably older.
        return in_own_channel | self.with_other_kind(actuals)

    def _actuals(self) -> Mask:
        """Mark the stored readings that money is settled on: actuals, and their substitutes."""
        actuals: Mask = has_value(self._stored.quality) & (self._stored.quality != ESTIMATED)
        return actuals

    def is_equal(self, service: TimeInService) -> Mask:
        """Mark each arriving cell that only repeats what is stored, in both value and quality.

        Shorter stored intervals are summed for the comparison. A longer one never counts as equal.
        """
        stored, block, selection = self._stored, self._block, self._selection
        values = stored.values
        usable = has_value(stored.quality) & (stored.minutes <= block.minutes)
        least_certain = merge_columns(np.maximum, stored.quality[self._rows], self._width)
        same_quality = least_certain == block.quality
        if selection.is_mixed:
            # Where a net value arrives and none is stored, compare it with the net of the point's
            # channels, ignoring quality. `known` marks where that net has all the channels it
            # needs.
            is_first_net_value = selection.is_net[self._rows] & ~self._wholly_over(usable)
            same_quality |= is_first_net_value
            has_net = stored.known(service, block.minutes)
            values = np.where(selection.is_net, stored.net()[selection.point], values)
            usable = np.where(selection.is_net, has_net[selection.point], usable)
        same_value = merge_columns(np.add, values[self._rows], self._width) == block.values
        equal: Mask = same_quality & same_value & self._wholly_over(usable)
        return equal

    def _wholly_over(self, cells: Mask) -> Mask:
        """Mark each arriving cell that overlaps only marked stored cells, in its own channel."""
        return merge_columns(np.logical_and, cells[self._rows], self._width)

    def direction_of_whole_reading(self, replacing: Mask) -> Ints:
        """Return the sign of the stored reading that each `replacing` cell would wipe out, or 0.

        An arriving net value wipes out the point's whole reading, of either kind. An arriving NEM12
        channel wipes out a stored net value. Revising one NEM12 channel with another gives 0.
        The signs are for `loses_a_direction`.
        """
        stored, selection = self._stored, self._selection
        if not (selection.is_net.any() and replacing.any()):
            return np.zeros(replacing.shape, np.int64)
        # For each stored row: its point's whole reading, and its point's net value alone.
        whole_reading = stored.net()[selection.point]
        net_value = selection.by_point(np.add, stored.values * selection.is_net)[selection.point]
        replaced = np.where(selection.is_net, whole_reading, net_value)
        directions: Ints = np.sign(merge_columns(np.add, replaced[self._rows], self._width))
        return directions * replacing
