"""Holding an import's rows of readings compactly in memory, until every file has been read.

`IncomingReadings` adds rows in whatever order the files give them, and takes them back by day. A
row is one day of one channel (one series of readings, such as energy in, at one metered point). It
has a value and a quality code for each interval, and a record of facts about it. An import may have
a hundred million cells, so rows are appended to byte arrays, which grow without being copied.

Days and minutes are plain integers, and day n starts at minute n × 1440. A `ChannelRegister` gives
each channel a number. Two quality codes matter here: SILENT means that the file says nothing of an
interval, and NULL means that the file says the interval has no value.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ncess_domain.calendar import NEVER
from ncess_domain.meter.channels import ChannelRegister
from ncess_domain.meter.grid import (
    DAY_MINUTES,
    LENGTHS,
    NULL,
    SILENT,
    Codes,
    Ints,
    Mask,
    has_value,
    marked_span,
    minute_of,
    repeat_columns,
)
from ncess_domain.meter.revision.evidence import ArrivedExtent
from ncess_domain.meter.revision.in_service import ChannelSpan

ROW_FACTS = np.dtype(
    [
        ("channel", np.int64),  # its number in the register
        ("day", np.int64),
        ("updated", np.int64),  # the file's update time, as yyyymmddhhmmss; 0 or less if unknown
        ("line", np.int64),  # in its file
        ("source", np.int64),  # the number of its file, or of its member of a zip
        ("turn", np.int64),  # its place in the order in which rows are applied
    ]
)
# Rows with a higher turn are applied as if they were imported later. File n has the turn 2n.
# Converting to the market's time zone may push the end of a row past midnight, and that part
# becomes a second row for the next day. It gets the turn 2n + 1, so that the two rows of that day
# are applied separately and each keeps its update time.
TURNS_PER_FILE = 2
_ROWS_A_BATCH = 5_000  # so that the temporary arrays of a scan stay small

RowFacts = NDArray[np.void]  # of the type ROW_FACTS


class RowArrays(NamedTuple):
    """These arrays hold some rows whose intervals have one length."""

    minutes: int  # in each interval
    facts: RowFacts  # (rows,)
    values: Ints  # (rows, intervals)
    quality: Codes  # (rows, intervals)

    def take(self, which: Ints | slice) -> "RowArrays":
        """Return some of the rows: a copy for an array of indexes, and a view for a slice."""
        return RowArrays(self.minutes, self.facts[which], self.values[which], self.quality[which])


class _Buffers:
    """These are the bytes of all the rows whose intervals have one length."""

    def __init__(self) -> None:
        self.facts = bytearray()
        self.values = bytearray()
        self.quality = bytearray()


class RowStore:
    """This holds rows. Add them all first: a byte array can't grow while numpy has a view of it."""

    def __init__(self, register: ChannelRegister) -> None:
        self._register = register
        self._buffers_by_length: dict[int, _Buffers] = defaultdict(_Buffers)

    def add(self, facts: RowFacts, values: Ints, quality: Codes) -> None:
        """Append rows. The number of their columns shows the length of their intervals."""
        buffers = self._buffers_by_length[DAY_MINUTES // values.shape[1]]
        buffers.facts += facts.tobytes()
        buffers.values += values.tobytes()
        buffers.quality += quality.tobytes()

    def by_day(self) -> Iterator[tuple[int, list[RowArrays]]]:
        """Yield each day in order, with a copy of its rows.

        There is one `RowArrays` for each interval length that the day has, shortest first.
        """
        rows_by_day: dict[int, list[tuple[RowArrays, Ints]]] = defaultdict(list)
        for rows in map(self._view, sorted(self._buffers_by_length)):
            # Sort the row numbers by day, and cut that list wherever a new day starts.
            order = np.argsort(rows.facts["day"], kind="stable")
            days, group_starts = np.unique(rows.facts["day"][order], return_index=True)
            groups = np.split(order, group_starts)[1:]  # the piece before the first is empty
            for day, row_numbers in zip(days.tolist(), groups, strict=True):
                rows_by_day[day].append((rows, row_numbers))
        for day in sorted(rows_by_day):
            yield day, [rows.take(row_numbers) for rows, row_numbers in rows_by_day[day]]

    def extents(self) -> dict[int, ArrivedExtent]:
        """Return the time that each channel's rows cover, keyed by the channel's number.

        An extent has the span of every interval that the files mention, even as null (`rows`), the
        span of the values alone, and whether there are nulls. A channel for which nothing is stated
        is left out.
        """
        channel_count = len(self._register.channels)
        stated = _ChannelSpans(channel_count)
        valued = _ChannelSpans(channel_count)
        has_nulls = np.zeros(channel_count, bool)
        for rows in self._batches():
            stated.stretch_over(rows.quality != SILENT, rows.facts)
            valued.stretch_over(has_value(rows.quality), rows.facts)
            rows_with_nulls = (rows.quality == NULL).any(axis=1)
            has_nulls[rows.facts["channel"][rows_with_nulls]] = True
        extents = map(ArrivedExtent, stated.spans(), valued.spans(), has_nulls.tolist())
        # If the files mention no interval of a channel, its span still has its initial end, 0.
        return {number: extent for number, extent in enumerate(extents) if extent.rows.last > 0}

    def coverage_on(self, days: Collection[int]) -> dict[tuple[str, int], Mask]:
        """Mark the five-minute intervals in which any channel has a value, by point and day."""
        coverage: dict[tuple[str, int], Mask] = {}
        for rows in self._batches():
            is_wanted = np.isin(rows.facts["day"], list(days))
            five_minutes_per_interval = rows.minutes // LENGTHS[0]  # the shortest length is 5
            valued_rows = repeat_columns(
                has_value(rows.quality[is_wanted]), five_minutes_per_interval
            )
            channels_and_days = rows.facts[["channel", "day"]][is_wanted].tolist()
            for (channel, day), valued in zip(channels_and_days, valued_rows, strict=True):
                point, _ = self._register.channels[channel]
                earlier = coverage.get((point, day))
                coverage[point, day] = valued if earlier is None else earlier | valued
        return coverage

    def signs_of_values(self) -> dict[tuple[int, int], set[int]]:
        """Return the set of signs (1 and -1) of the nonzero values, by channel and source file."""
        signs: dict[tuple[int, int], set[int]] = defaultdict(set)
        for rows in map(self._view, self._buffers_by_length):
            rows_by_sign = {1: rows.values.max(axis=1) > 0, -1: rows.values.min(axis=1) < 0}
            for sign, has_sign in rows_by_sign.items():
                for channel_and_source in set(rows.facts[["channel", "source"]][has_sign].tolist()):
                    signs[channel_and_source].add(sign)
        return signs

    def _view(self, minutes: int) -> RowArrays:
        """Return all the rows of one interval length, without copying them."""
        buffers = self._buffers_by_length[minutes]
        shape = (-1, DAY_MINUTES // minutes)
        return RowArrays(
            minutes,
            np.frombuffer(buffers.facts, ROW_FACTS),
            np.frombuffer(buffers.values, np.int64).reshape(shape),
            np.frombuffer(buffers.quality, np.uint8).reshape(shape),
        )

    def _batches(self) -> Iterator[RowArrays]:
        """Yield views of all the rows, a few thousand at a time."""
        for rows in map(self._view, self._buffers_by_length):
            for start in range(0, len(rows.facts), _ROWS_A_BATCH):
                yield rows.take(slice(start, start + _ROWS_A_BATCH))


class _ChannelSpans:
    """This holds a first and last minute for each channel, which start out as an empty span.

    The first minute starts in the far future and the last at 0, so any real minute replaces them.
    """

    def __init__(self, channel_count: int) -> None:
        self._first = np.full(channel_count, minute_of(NEVER))
        self._last = np.zeros(channel_count, np.int64)

    def stretch_over(self, cells: Mask, facts: RowFacts) -> None:
        """Widen each channel's span to take in the marked cells of its rows."""
        is_marked = cells.any(axis=1)
        # When each row's first marked cell starts and its last ends. Passing day 0 gives minutes
        # after midnight, since the rows are of different days.
        opens, closes = marked_span(cells, day=0)
        channels = facts["channel"][is_marked]
        midnights = facts["day"][is_marked] * DAY_MINUTES
        np.minimum.at(self._first, channels, midnights + opens[is_marked])
        np.maximum.at(self._last, channels, midnights + closes[is_marked])

    def spans(self) -> Iterator[ChannelSpan]:
        """Yield each channel's span, in order of number."""
        return map(ChannelSpan, self._first.tolist(), self._last.tolist())
