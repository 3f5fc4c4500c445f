"""Gathering the blocks of an import event."""

from datetime import datetime
from hashlib import sha256

import numpy as np

from ncess_domain.calendar import NEVER
from ncess_domain.meter.blocks import encode_block, encode_index
from ncess_domain.meter.channels import Register
from ncess_domain.meter.extents import Index
from ncess_domain.meter.grid import DAY_MINUTES, NULL, SILENT, Block, bounds, minute_of, moment_of


class BlockWriter:
    """The blocks of an import event that is being made."""

    def __init__(self, register: Register) -> None:
        self.readings = 0
        self.stored: dict[str, bytes] = {}
        self._register = register
        self._digests: list[str] = []
        self._days: list[int] = []
        self._first = np.full(len(register.channels), minute_of(NEVER))
        self._last = np.zeros(len(register.channels), np.int64)
        self._withdraws = np.zeros(len(register.channels), bool)

    def add(self, block: Block, counts: bool = True) -> None:
        """Encode a block. One of marks alone holds no readings, and so doesn't count."""
        said = int(np.count_nonzero(block.quality))
        if said == block.quality.size:
            first = np.array(block.day * DAY_MINUTES)
            last = first + DAY_MINUTES
        else:
            first, last = bounds(block.quality != SILENT, block.day)
        rows = block.channels  # each has one row at most
        self._first[rows] = np.minimum(self._first[rows], first)
        self._last[rows] = np.maximum(self._last[rows], last)
        if (nulls := block.quality == NULL).any():
            self._withdraws[rows] |= nulls.any(axis=1)
        if counts:
            self.readings += said
        self._days.append(block.day)
        self._digests.append(self._store(encode_block(block, self._register)))

    @property
    def start(self) -> datetime:
        return moment_of(self._first.min())

    @property
    def end(self) -> datetime:
        return moment_of(self._last.max())

    def finish(self) -> dict[str, object]:
        """Make the index, and give the fields that the event needs."""
        rows = np.flatnonzero(self._last)
        edges = self._first[rows], self._last[rows]
        index = Index(np.array(self._days), rows, *edges, self._withdraws[rows])
        return {
            "from": self.start,
            "until": self.end,
            "readings": self.readings,
            "point_count": len({self._register.channels[row][0] for row in rows}),
            "index": self._store(encode_index(index, self._register)),
            "blocks": tuple(self._digests),
        }

    def _store(self, data: bytes) -> str:
        digest = sha256(data).hexdigest()
        self.stored[digest] = data
        return digest
