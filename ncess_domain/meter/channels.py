"""Numbering meter channels, and giving each channel of some chosen points a row in an array.

A channel is one series of readings at a connection point (a metered site). From a NEM12 file (the
standard format for meter data), a point has channels named by suffix: E1 or E2 for Withdrawal from
the grid, and B1 for Injection into it. From a plain table of values, it has the one channel NET,
which is Injection less Withdrawal. These two sorts of channel, NEM12 and NET, measure the same
energy, so they replace one another and are never added together.
"""

from collections.abc import Iterable
from functools import lru_cache
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ncess_domain.meter.grid import Ints, Mask

NET = "net"  # NEM12 suffixes are in capitals, so none is called this
_CACHED_CHANNEL_SETS = 32  # a meter's active channels seldom change, so few sets are needed

Channel = tuple[str, str]  # its point, and its suffix or NET


class ChannelRegister:
    """A register gives each channel a number when first seen, so that arrays can refer to it.

    The numbers last only as long as the register. Stored readings name their channels in full.
    """

    def __init__(self) -> None:
        self.channels: list[Channel] = []  # by number
        self.by_point: dict[str, dict[str, int]] = {}  # each number, by point and then suffix

    def number(self, point: str, name: str) -> int:
        """Return a channel's number, giving it the next one if it is new."""
        numbers = self.by_point.setdefault(point, {})
        if name not in numbers:
            numbers[name] = len(self.channels)
            self.channels.append((point, name))
        return numbers[name]


class PointSelection:
    """A selection lays out the channels of some chosen points as the rows of an array.

    Arrays of readings have these rows, and a column for each time. A cell is one row at one time.

    The rows are in tiers: every point's first channel, then every second channel, and so on. If A
    has E1 and B1, and C has only E1, the rows are A E1, C E1, A B1. No point appears twice in a
    tier, which lets `by_point` combine a whole tier in one step.
    """

    def __init__(self, register: ChannelRegister, points: Iterable[str]) -> None:
        self.points = sorted(points)
        row_keys = sorted(
            (tier, point_index, number)
            for point_index, point in enumerate(self.points)
            for tier, number in enumerate(register.by_point.get(point, {}).values())
        )
        key_table = np.array(row_keys, np.int64).reshape(-1, 3)  # three columns, even if empty
        tiers, point_indexes, numbers = key_table.T
        self._tier_slices = []  # the rows of each tier, which are adjacent since `tiers` is sorted
        for tier in set(tiers.tolist()):
            first_row, stop_row = np.searchsorted(tiers, (tier, tier + 1))
            self._tier_slices.append(slice(first_row, stop_row))
        self.row_by_number = np.full(len(register.channels), -1)  # -1 if its point isn't chosen
        self.row_by_number[numbers] = np.arange(len(row_keys))

        channels = [register.channels[number] for number in numbers.tolist()]
        # For each row: its channel, and its point as an index into `points`.
        self.channels = channels
        self.point = point_indexes
        # For each row: -1 for Withdrawal or else 1, so that sign × value is net Injection.
        self.sign = np.array([-1 if name[0] == "E" else 1 for _, name in channels], np.int64)
        self.is_net = np.array([name == NET for _, name in channels], bool)[:, None]  # (rows, 1)
        # With every row marked, `rivals` finds the rows whose point also has the other sort.
        has_rival = self.rivals(np.ones_like(self.is_net))
        self.is_mixed = bool(has_rival[self.is_net].any())  # some point has both sorts of channel

        # This is the cache behind `channels_in`. It takes the mask as bytes, one for each row,
        # because an array can't be a cache's key.
        @lru_cache(_CACHED_CHANNEL_SETS)
        def marked_channels(marks: bytes) -> frozenset[Channel]:
            return frozenset(compress(channels, marks))

        self._marked_channels = marked_channels

    def rows(self, numbers: Ints) -> Ints:
        """Return the row of each of these channel numbers, or -1 if its point isn't selected."""
        return self.row_by_number[numbers]

    def channels_in(self, rows: Mask) -> frozenset[Channel]:
        """Return the channels whose rows are True in a mask."""
        return self._marked_channels(rows.tobytes())

    def by_point(self, operation: np.ufunc, cells: NDArray[Any]) -> NDArray[Any]:
        """Combine each point's rows by an operation such as np.add, starting from zero.

        The shape goes from (channels, columns) to (points, columns).
        """
        combined = np.zeros((len(self.points), cells.shape[1]), cells.dtype)
        for tier in self._tier_slices:
            points = self.point[tier]
            has_every_point = len(points) == len(self.points)
            # Both choices select the same rows, but indexing by a slice avoids copying them.
            targets = slice(None) if has_every_point else points
            combined[targets] = operation(combined[targets], cells[tier])
        return combined

    def rivals(self, cells: Mask) -> Mask:
        """Given a mask of cells, mark the cells of the other sort at the same points and times.

        These rivals measure the same energy. If a point's NET cell is marked, the result marks its
        E1 and B1 cells. If its E1 cell is marked, the result marks its NET cell.
        """
        has_net = self.by_point(np.logical_or, cells & self.is_net)
        has_nem12 = self.by_point(np.logical_or, cells & ~self.is_net)
        return np.where(self.is_net, has_nem12[self.point], has_net[self.point])
