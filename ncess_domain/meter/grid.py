"""Readings as arrays: a row for each channel, and a column for each interval of one day."""

from datetime import datetime, timedelta
from typing import Any, NamedTuple, SupportsInt

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Codes = NDArray[np.uint8]
Mask = NDArray[np.bool_]
Unbounded = NDArray[np.object_]  # of Python's integers, for sums that might not fit 64 bits

DAY_MINUTES = 1440
LENGTHS = (5, 15, 30)  # each divides the next, so readings nest and never straddle one another
DISPATCH_MINUTES = 5  # an end-of-interval value is held as a reading of this length
LARGEST_VALUE = 10**15  # so that all of one point's channels add up within 64 bits
_BYTES_IN_16_BITS = 257  # numpy adds narrow numbers several times as fast as wide ones

# Qualities, as blocks store them. From ACTUAL to ESTIMATED, a higher one is less certain.
SILENT = 0  # nothing is said of this interval
ACTUAL = 1
FINAL = 2  # a substitute that won't be replaced
SUBSTITUTED = 3
ESTIMATED = 4
NULL = 5  # said to have no value
ENDED = 6  # never stored: overlapped by a later reading of another kind or length
MISSING = 7  # has no value, though its channel is in service

# Temperatures are held as a rate is, multiplied by their minutes, so that they too add up.
UNITS_PER_DEGREE_MINUTE = 10**9
SITE = "site"  # the one point that temperatures have


class Block(NamedTuple):
    """Readings of one day and one length. A channel has one row at most."""

    day: int  # as date.toordinal counts
    minutes: int
    channels: Ints  # numbers in a Register
    updated: Ints  # each row's update time as yyyymmddhhmmss, or 0 if it isn't known
    values: Ints  # joules in the channel's own direction; 0 where there is no value
    quality: Codes

    def only(self, cells: Mask) -> "Block":
        """These cells, without the rows that they leave empty."""
        if cells.all():
            return self
        rows = cells.any(axis=1)
        return self._replace(
            channels=self.channels[rows],
            updated=self.updated[rows],
            values=self.values[rows] * cells[rows],
            quality=self.quality[rows] * cells[rows],
        )


class PackedBlock(NamedTuple):
    """A block as it is stored: each value is `base` plus `scale` times a number of a few bytes.

    It can be added up a byte at a time, which is far quicker than working out its values.
    """

    day: int
    minutes: int
    channels: Ints
    updated: Ints
    quality: Codes
    base: int
    scale: int
    planes: Codes  # every number's lowest byte, then its next, and so on

    @property
    def values(self) -> Ints:
        units = np.zeros(self.quality.shape, np.min_scalar_type(256 ** len(self.planes) - 1))
        for place, plane in enumerate(self.planes):
            units |= plane.astype(units.dtype) << 8 * place
        values: Ints = np.multiply(units, self.scale, dtype=np.int64, casting="unsafe")
        if self.base:
            values += self.base
        return values

    def total(self, rows: Ints, signs: Ints, counted: Mask) -> Unbounded:
        """Each column's sum over the counted cells of some rows, each row taken with its sign."""
        ones = counted.view(np.uint8)
        sums = np.zeros((len(self.planes) + 1, counted.shape[1]), np.int64)
        for operation, signed in (np.add, signs > 0), (np.subtract, signs < 0):
            chosen = signed.nonzero()[0]
            for start in range(0, len(chosen), _BYTES_IN_16_BITS):
                at = chosen[start : start + _BYTES_IN_16_BITS]
                cells, weights = self.planes.take(rows[at], axis=1), ones.take(at, axis=0)
                cells *= weights
                operation(sums[1:], np.add.reduce(cells, 1, np.uint16), out=sums[1:])
                if self.base:
                    operation(sums[0], np.add.reduce(weights, 0, np.uint16), out=sums[0])
        worth = [self.base, *(self.scale << 8 * place for place in range(len(self.planes)))]
        fits = 256 * len(rows) * sum(map(abs, worth)) < 2**63
        total: Unbounded = np.dot(np.array(worth, np.int64 if fits else object), sums)
        return total.astype(object)


def has_value(quality: Codes) -> Mask:
    valued: Mask = quality - np.uint8(ACTUAL) < NULL - ACTUAL  # SILENT wraps round, to 255
    return valued


def is_estimated(quality: Codes) -> Mask:
    estimated: Mask = quality - np.uint8(FINAL) < NULL - FINAL  # lower ones wrap round
    return estimated


def merged(operation: np.ufunc, cells: NDArray[Any], count: int) -> NDArray[Any]:
    """Each run of `count` columns as one, by an operation such as np.add or np.logical_or."""
    result = cells[..., ::count]
    for column in range(1, count):
        result = operation(result, cells[..., column::count])
    return result


def widened(cells: NDArray[Any], count: int) -> NDArray[Any]:
    """Each column repeated `count` times."""
    return cells if count == 1 else np.repeat(cells, count, axis=-1)


def bounds(cells: Mask, day: int) -> tuple[Ints, Ints]:
    """The minute at which each row's first marked interval starts, and its last one ends."""
    minutes = DAY_MINUTES // cells.shape[1]
    first = day * DAY_MINUTES + cells.argmax(axis=1) * minutes
    last = (day + 1) * DAY_MINUTES - cells[:, ::-1].argmax(axis=1) * minutes
    return first, last


def minute_of(moment: datetime) -> int:
    """A time as a count of whole minutes, in which day `n` starts at `n * DAY_MINUTES`."""
    return moment.toordinal() * DAY_MINUTES + moment.hour * 60 + moment.minute


def moment_of(minute: SupportsInt) -> datetime:
    return datetime.min + timedelta(minutes=int(minute) - DAY_MINUTES)
