"""Encoding the readings of an import event that is being made, and building their index.

An import event records that a file of meter readings was loaded. It doesn't hold the readings
itself, but only the SHA-256 digests of a block for each day and of one index. An import adds each
block to a `BlockWriter`, calls `finish` for the event's fields, and then stores the event together
with the bytes in `stored`.

A block is a grid with a row for each channel (one series of readings at one metered point) and a
column for each interval. A cell's quality is SILENT if the file says nothing about it, and NULL if
the file says that it has no value. The `ChannelRegister` numbers the channels: its `channels` is a
list of (point, channel name) pairs. Times are whole minutes, and day n starts at minute n × 1440.
"""

from datetime import datetime
from hashlib import sha256

import numpy as np

from ncess_domain.calendar import NEVER
from ncess_domain.meter.blocks import encode_block, encode_index
from ncess_domain.meter.channels import ChannelRegister
from ncess_domain.meter.extents import Index
from ncess_domain.meter.grid import (
    DAY_MINUTES,
    NULL,
    SILENT,
    Block,
    marked_span,
    minute_of,
    moment_of,
)


class BlockWriter:
    """A writer gathers the blocks of one import event."""

    def __init__(self, register: ChannelRegister) -> None:
        self.readings = 0  # how many cells have been added that aren't SILENT
        self.stored: dict[str, bytes] = {}  # each encoded block, and the index, by its digest
        self._register = register
        self._block_digests: list[str] = []
        self._block_days: list[int] = []
        # These arrays are indexed by channel number. A channel that gets no readings keeps its
        # starting values: a first minute in the far future (NEVER), and a last minute of 0.
        self._first_minute = np.full(len(register.channels), minute_of(NEVER))
        self._last_minute = np.zeros(len(register.channels), np.int64)
        self._has_nulls = np.zeros(len(register.channels), bool)

    def add(self, block: Block, *, counts_as_readings: bool = True) -> None:
        """Encode a day's block, and extend the time that each of its channels covers.

        Pass `counts_as_readings=False` for a block that only marks values as missing, so that its
        cells aren't added to `readings`.
        """
        stated_count = int(
            np.count_nonzero(block.quality)
        )  # the cells that aren't SILENT, which is 0
        if stated_count == block.quality.size:  # as usual, every row covers the whole day
            first = np.array(block.day * DAY_MINUTES)
            last = first + DAY_MINUTES
        else:  # find where each row's first stated cell starts, and where its last one ends
            first, last = marked_span(block.quality != SILENT, block.day)
        channels = block.channels  # a distinct channel number for each row
        self._first_minute[channels] = np.minimum(self._first_minute[channels], first)
        self._last_minute[channels] = np.maximum(self._last_minute[channels], last)
        nulls = block.quality == NULL
        if nulls.any():
            self._has_nulls[channels] |= nulls.any(axis=1)
        if counts_as_readings:
            self.readings += stated_count
        self._block_days.append(block.day)
        self._block_digests.append(self._store(encode_block(block, self._register)))

    @property
    def start(self) -> datetime:
        """Return the time at which the earliest reading starts."""
        return moment_of(self._first_minute.min())

    @property
    def end(self) -> datetime:
        """Return the time at which the latest reading ends."""
        return moment_of(self._last_minute.max())

    def finish(self) -> dict[str, object]:
        """Encode the index, and return the fields by which the event describes its readings."""
        channels = np.flatnonzero(self._last_minute)  # those that got any readings
        index = Index(
            days=np.array(self._block_days),
            channels=channels,
            first=self._first_minute[channels],
            last=self._last_minute[channels],
            withdraws=self._has_nulls[channels],  # a NULL takes away any value stored earlier
        )
        points_and_names = (self._register.channels[number] for number in channels)
        points = {point for point, _name in points_and_names}
        return {
            "from": self.start,
            "until": self.end,
            "readings": self.readings,
            "point_count": len(points),
            "index": self._store(encode_index(index, self._register)),
            "blocks": tuple(self._block_digests),
        }

    def _store(self, encoded: bytes) -> str:
        """Keep an encoded block or index, and return its digest."""
        digest = sha256(encoded).hexdigest()
        self.stored[digest] = encoded
        return digest
