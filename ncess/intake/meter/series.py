"""The series that a table of meter readings holds, and the arrays that its values are read into.

A series is all the values that one column gives for one connection point, channel and meter. A
channel is a name that the file gives to part of a point's load, such as "Peak". In NEM12, the
market's standard file format, a channel is named by a suffix such as E1. The table reader lists a
table's series and fills one `Readings`, which later stages check and add up into each point's
energy. An NMI is a point's national identifier.
"""

from typing import NamedTuple

import numpy as np

from ncess.intake.meter import vocabulary
from ncess.intake.meter.incoming import IncomingReadings
from ncess.intake.meter.table import Indexes
from ncess.intake.spelling import Unreadable, value_as_text
from ncess_domain.meter.grid import Codes, Ints, Mask


class Series(NamedTuple):
    """This identifies the readings that one column gives for one point, channel and meter."""

    point: str
    direction: str  # "withdrawal" from the grid, or "injection" into it
    channel: str  # as the file names it, or "" if it doesn't
    suffix: str | None  # such as E1, if it is a NEM12 channel
    # Series that take turns to measure one load, such as peak and off-peak, share a circuit.
    # A point's reading is complete only if each of its circuits has a value in that interval.
    circuit: str
    meter: str  # as the file names it
    column: str  # the name of the column that holds the values

    @property
    def name(self) -> str:
        """Return what messages call the series: its channel, or else its column."""
        return self.channel or self.column


class Readings(NamedTuple):
    """These arrays have an element for each value that a table gives."""

    series: Indexes  # the position of the value's series in the table's list of series
    starts: Ints  # the minute at which the value's interval starts
    lengths: Ints  # the length of that interval, in minutes
    lines: Indexes  # the line of the file that gave the value
    # Joules withdrawn or injected, as the series' direction says. A temperature is held as
    # degrees × minutes.
    values: Ints
    quality: Codes  # whether each value is actual, estimated, missing and so on

    def at(self, rows: Ints | Mask | slice) -> "Readings":
        """Return the readings that an array of positions, a boolean mask or a slice selects."""
        series, starts, lengths, lines, values, quality = self
        return Readings(
            series[rows], starts[rows], lengths[rows], lines[rows], values[rows], quality[rows]
        )


def join_readings(parts: list[Readings]) -> Readings:
    """Put several sets of readings end to end."""
    if len(parts) == 1:
        return parts[0]
    return Readings(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))


def point_of(cell: object, incoming: IncomingReadings) -> str:
    """Return the point that a cell names, without any channel: 8001000001-E1 gives 8001000001.

    `incoming` is the import in progress. `incoming.point` tidies a name and spells it as the
    contract does, or raises Unreadable. `incoming.designated` holds the points of the contracts
    being imported into, and is None if the file is being read without any contract.
    """
    point = incoming.point(value_as_text(cell, "the point"))
    if point in (incoming.designated or ()):
        return point  # a contract's point has this whole name, so its ending isn't a channel
    nmi, _ = vocabulary.point_and_suffix(point)
    return incoming.point(nmi)


def channel_of(point_cell: object, channel_cell: object) -> str:
    """Return the channel that a row names, or "" if it names none.

    If the row has no channel cell, the point's cell may give it: 8001000001-E1 gives E1.
    """
    if channel_cell is None:
        _, suffix = vocabulary.point_and_suffix(str(point_cell))
        return suffix or ""
    try:
        return value_as_text(channel_cell)
    except Unreadable:  # a cell that can't be read as text counts as naming no channel
        return ""
