"""A table's series, such as one register or one column at one point, and the rows of them all."""

from typing import NamedTuple

import numpy as np

from ncess.intake.meter import words
from ncess.intake.meter.incoming import IncomingReadings
from ncess.intake.meter.table import Indexes
from ncess.intake.spelling import Unreadable, written
from ncess_domain.meter.grid import Codes, Ints, Mask


class Series(NamedTuple):
    """The readings that one column gives for one point, channel and meter."""

    point: str
    direction: str
    channel: str  # as the file names it, or "" if it doesn't
    suffix: str | None  # if it is a NEM12 channel
    circuit: str  # a reading needs a value from some series of each of its point's circuits
    meter: str
    column: str

    @property
    def name(self) -> str:
        return self.channel or self.column


class Readings(NamedTuple):
    """Rows of a table, each a value for an interval, in its series' own direction."""

    series: Indexes
    starts: Ints
    lengths: Ints
    lines: Indexes
    values: Ints
    quality: Codes

    def at(self, rows: Ints | Mask | slice) -> "Readings":
        series, starts, lengths, lines, values, quality = self
        return Readings(
            series[rows], starts[rows], lengths[rows], lines[rows], values[rows], quality[rows]
        )


def joined(parts: list[Readings]) -> Readings:
    if len(parts) == 1:
        return parts[0]
    return Readings(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))


def point_of(cell: object, arrivals: IncomingReadings) -> str:
    """Return the point that a cell names, without any channel that is written after its NMI."""
    point = arrivals.point(written(cell, "the point"))
    if point in (arrivals.designated or ()):
        return point
    return arrivals.point(words.point_and_suffix(point)[0])


def channel_of(point_cell: object, channel_cell: object) -> str:
    """Return a row's channel, from its own cell or from after its NMI, or "" if it has none."""
    if channel_cell is None:
        return words.point_and_suffix(str(point_cell))[1] or ""
    try:
        return written(channel_cell)
    except Unreadable:
        return ""
