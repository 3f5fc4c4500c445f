"""Meter readings as numpy arrays, with the codes and helpers that all code for readings shares.

A block is one day's readings, with a row for each channel (one series of one connection point) and
a column for each interval. Each cell has a value in whole joules, and a quality, which says whether
there is a value and how firm it is. Times are whole minutes of market time: days are numbered as by
`date.toordinal`, and day n starts at minute n × 1440.
"""

from datetime import datetime, timedelta
from typing import Any, NamedTuple, SupportsInt

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Codes = NDArray[np.uint8]  # qualities, or other single bytes
Mask = NDArray[np.bool_]
BigInts = NDArray[np.object_]  # of Python's integers, which can't overflow
Sums = NDArray[Any]  # of int64, or of Python's integers if they might not fit 64 bits

DAY_MINUTES = 1440
# The allowed lengths of intervals. Each divides the next, so a short one lies within one long one.
LENGTHS = (5, 15, 30)
DISPATCH_MINUTES = 5  # the interval length given to readings that arrive as MW, not as energy
LARGEST_VALUE = 10**15  # joules, so that all of one point's channels add up within 64 bits
# The most bytes that can be summed in a uint16, as 257 × 255 = 65,535. numpy sums uint16 several
# times as fast as int64, so rows are added in batches of this size.
_ROWS_IN_A_16_BIT_SUM = 257

# Qualities, as blocks store them. From ACTUAL to ESTIMATED, a higher one is less certain.
SILENT = 0  # the import has no entry for this interval
ACTUAL = 1
FINAL = 2  # a substitute that won't be replaced
SUBSTITUTED = 3  # supplied by the meter data provider in place of an actual reading
ESTIMATED = 4
NULL = 5  # the import states that there is no value
# ENDED is never stored. It marks a cell that a later reading replaced, where that reading has a
# different length, or where only one of the two is a net total of the point's channels.
ENDED = 6
MISSING = 7  # has no value, though its channel is in service

# A temperature is held multiplied by its interval's minutes, so that it adds up as energy does.
UNITS_PER_DEGREE_MINUTE = 10**9
SITE = "site"  # temperatures belong to no connection point, so they are held under this name


class Block(NamedTuple):
    """A block holds readings of one day and one length. A channel has one row at most."""

    day: int
    minutes: int  # in each interval
    channels: Ints  # (rows,): each channel's number in a ChannelRegister
    updated: Ints  # (rows,): the provider's update time as yyyymmddhhmmss, or 0 if unknown
    values: Ints  # (rows, intervals): joules in the channel's own direction, or 0 if none
    quality: Codes  # (rows, intervals)

    def only(self, cells: Mask) -> "Block":
        """Keep only the marked cells. The others become SILENT, and empty rows are dropped."""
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
    """A packed block is a Block as it is stored, in which value = base + scale × units.

    A cell's units are split into bytes: units = the sum over p of planes[p] × 256^p.
    """

    day: int
    minutes: int
    channels: Ints
    updated: Ints
    quality: Codes
    base: int  # joules
    scale: int  # joules in one unit
    planes: Codes  # (bytes, rows, intervals), lowest byte first

    @property
    def values(self) -> Ints:
        """Unpack every cell's value, in joules."""
        narrowest_type = np.min_scalar_type(256 ** len(self.planes) - 1)
        units = np.zeros(self.quality.shape, narrowest_type)
        for place, plane in enumerate(self.planes):
            units |= plane.astype(narrowest_type) << (8 * place)
        values: Ints = np.multiply(units, self.scale, dtype=np.int64, casting="unsafe")
        if self.base:
            values += self.base
        return values

    @property
    def value_limit(self) -> int:
        """Return a number of joules that no cell's value can exceed, in either direction."""
        return abs(self.base) + (abs(self.scale) << (8 * len(self.planes)))

    def total(self, rows: Ints, signs: Ints, counted: Mask) -> Sums:
        """Return each interval's sum of sign × value, over the counted cells of some rows.

        `signs` (1 or -1) and `counted` have an entry for each of `rows`. Adding a plane at a time
        is far quicker than unpacking the values, and gives the same result:

            total = base × Σ sign  +  the sum over p of (scale × 256^p) × Σ (sign × planes[p])
        """
        sums = self._signed_sums(rows, signs, counted)
        plane_weights = [self.scale << (8 * place) for place in range(len(self.planes))]
        sum_type = type_for_sum(len(rows), self.value_limit)
        weights: Sums = np.array([self.base, *plane_weights], sum_type)
        total: Sums = np.dot(weights, sums)
        return total

    def _signed_sums(self, rows: Ints, signs: Ints, counted: Mask) -> Ints:
        """Return Σ sign, and then Σ (sign × plane) for each plane: shape (1 + bytes, intervals)."""
        counted_as_bytes = counted.view(np.uint8)
        sums = np.zeros((1 + len(self.planes), counted.shape[1]), np.int64)
        sign_sums, plane_sums = sums[0], sums[1:]
        for accumulate, has_sign in (np.add, signs > 0), (np.subtract, signs < 0):
            positions = has_sign.nonzero()[0]
            for start in range(0, len(positions), _ROWS_IN_A_16_BIT_SUM):
                batch = positions[start : start + _ROWS_IN_A_16_BIT_SUM]
                ones = counted_as_bytes.take(batch, axis=0)  # (batch, intervals)
                planes = self.planes.take(rows[batch], axis=1)  # (bytes, batch, intervals)
                planes *= ones  # zeroes the cells that aren't counted
                # Each `reduce(array, axis, dtype)` sums over the batch's rows.
                accumulate(plane_sums, np.add.reduce(planes, 1, np.uint16), out=plane_sums)
                if self.base:  # Σ sign is only ever multiplied by the base, so skip it if that is 0
                    accumulate(sign_sums, np.add.reduce(ones, 0, np.uint16), out=sign_sums)
        return sums


def type_for_sum(count: int, value_limit: int) -> type:
    """Return int64 if `count` values up to a limit can't overflow it, or else Python's integers."""
    return np.int64 if max(count, 1) * value_limit < 2**63 else object


def has_value(quality: Codes) -> Mask:
    """Mark the cells that have a value: those with ACTUAL <= quality < NULL."""
    # One comparison checks both bounds: in unsigned bytes, SILENT - ACTUAL wraps round to 255.
    valued: Mask = quality - np.uint8(ACTUAL) < NULL - ACTUAL
    return valued


def is_estimated(quality: Codes) -> Mask:
    """Mark the values that are estimates or substitutes: those with FINAL <= quality < NULL."""
    estimated: Mask = quality - np.uint8(FINAL) < NULL - FINAL  # lower codes wrap round
    return estimated


def merge_columns(operation: np.ufunc, cells: NDArray[Any], count: int) -> NDArray[Any]:
    """Combine each run of `count` columns into one, by an operation such as np.add.

    With a count of 6, for example, five-minute columns become half hours.
    """
    combined = cells[..., ::count]
    for offset in range(1, count):
        combined = operation(combined, cells[..., offset::count])
    return combined


def repeat_columns(cells: NDArray[Any], count: int) -> NDArray[Any]:
    """Repeat each column `count` times, so that longer intervals line up with shorter ones."""
    return cells if count == 1 else np.repeat(cells, count, axis=-1)


def marked_span(cells: Mask, day: int) -> tuple[Ints, Ints]:
    """Return the minutes at which each row's first marked interval starts and its last ends.

    A row with no marks gets the whole day, so callers leave such rows out.
    """
    minutes = DAY_MINUTES // cells.shape[1]
    # `argmax` finds the first True, so it counts the unmarked intervals at that end of the row.
    unmarked_before = cells.argmax(axis=1)
    unmarked_after = cells[:, ::-1].argmax(axis=1)
    first = day * DAY_MINUTES + unmarked_before * minutes
    last = (day + 1) * DAY_MINUTES - unmarked_after * minutes
    return first, last


def minute_of(moment: datetime) -> int:
    """Return a time as a count of whole minutes, in which day n starts at n × 1440."""
    return moment.toordinal() * DAY_MINUTES + moment.hour * 60 + moment.minute


def moment_of(minute: SupportsInt) -> datetime:
    """Return the time that `minute_of` gives this count for."""
    return datetime.min + timedelta(minutes=int(minute) - DAY_MINUTES)  # datetime.min is day 1
