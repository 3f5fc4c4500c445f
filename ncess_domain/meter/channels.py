"""Channels: the separate series of readings that a point has."""

from collections.abc import Iterable
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ncess_domain.meter.grid import Ints, Mask
from ncess_domain.recent import Recent

NET = "net"  # a table's net Injection. NEM12 suffixes are in capitals, so none is called this

Channel = tuple[str, str]  # its point, and its suffix or NET


class Register:
    """Numbers channels as they are met, so that arrays can name them. No number is stored."""

    def __init__(self) -> None:
        self.channels: list[Channel] = []
        self.by_point: dict[str, dict[str, int]] = {}

    def number(self, point: str, name: str) -> int:
        numbers = self.by_point.setdefault(point, {})
        if name not in numbers:
            numbers[name] = len(self.channels)
            self.channels.append((point, name))
        return numbers[name]


class Selection:
    """Some points, with a row for each channel that the register knows them to have."""

    def __init__(self, register: Register, points: Iterable[str]) -> None:
        self.points = sorted(points)
        # Every point's first channel, then every second one, and so on: see by_point.
        rows = sorted(
            (rank, place, number)
            for place, point in enumerate(self.points)
            for rank, number in enumerate(register.by_point.get(point, {}).values())
        )
        ranks, self.point, numbers = np.array(rows, np.int64).reshape(-1, 3).T
        self._ranks = [slice(*np.searchsorted(ranks, (r, r + 1))) for r in set(ranks.tolist())]
        self._row = np.full(len(register.channels), -1)
        self._row[numbers] = np.arange(len(rows))

        self.channels = [register.channels[number] for number in numbers.tolist()]
        self._named = Recent[frozenset[Channel]](32)
        self.sign = np.array([-1 if name[0] == "E" else 1 for _, name in self.channels], np.int64)
        self.is_net = np.array([name == NET for _, name in self.channels], bool)[:, None]
        self.mixed = bool(self.rivals(np.ones_like(self.is_net))[self.is_net].any())

    def rows(self, numbers: Ints) -> Ints:
        """The row of each of these channels, or -1 if its point isn't selected."""
        return self._row[numbers]

    def named(self, rows: Mask) -> frozenset[Channel]:
        """The channels of the rows that are marked."""
        marks = rows.tobytes()
        return self._named.get(marks, lambda: frozenset(compress(self.channels, marks)))

    def by_point(self, operation: np.ufunc, cells: NDArray[Any]) -> NDArray[Any]:
        """A row for each point, from its channels' rows. A point with none gets zeros."""
        result = np.zeros((len(self.points), cells.shape[1]), cells.dtype)
        for rows in self._ranks:
            points = self.point[rows]
            at = slice(None) if len(points) == len(self.points) else points
            result[at] = operation(result[at], cells[rows])
        return result

    def rivals(self, cells: Mask) -> Mask:
        """What these cells can't be added to: the point's net value, or else its channels."""
        net = self.by_point(np.logical_or, cells & self.is_net)
        metered = self.by_point(np.logical_or, cells & ~self.is_net)
        return np.where(self.is_net, metered[self.point], net[self.point])
