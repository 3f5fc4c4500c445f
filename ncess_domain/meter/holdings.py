"""What a view's imports hold for some points."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np

from ncess_domain.calendar import NEVER
from ncess_domain.events.metering import ReadingsImport
from ncess_domain.history.view import Entry
from ncess_domain.meter.blocks import Blocks
from ncess_domain.meter.channels import Selection
from ncess_domain.meter.day import Day, Service
from ncess_domain.meter.grid import (
    DAY_MINUTES,
    LENGTHS,
    NULL,
    SILENT,
    Block,
    Ints,
    Mask,
    bounds,
    minute_of,
)


class Holdings:
    """Made from the imports' indexes alone. A day's blocks are opened when it is asked for."""

    def __init__(
        self, imports: Sequence[Entry[ReadingsImport]], blocks: Blocks, points: Iterable[str]
    ) -> None:
        recorded = sorted(imports, key=lambda entry: entry.version)
        indexes = [blocks.index(entry.event.index) for entry in recorded]
        self.selection = Selection(blocks.register, points)  # the indexes have filled the register
        self._blocks = blocks
        self._digests: dict[int, list[tuple[str, int]]] = {}
        count = len(self.selection.channels)
        self._first = np.full(count, minute_of(NEVER))
        self._last = np.zeros(count, np.int64)
        self._withdrawn = np.zeros(count, bool)

        for entry, index in zip(recorded, indexes, strict=True):
            rows = self.selection.rows(index.channels)
            if not (selected := rows >= 0).any():
                continue
            np.minimum.at(self._first, rows[selected], index.first[selected])
            np.maximum.at(self._last, rows[selected], index.last[selected])
            self._withdrawn[rows[selected & index.withdraws]] = True
            for day, digest in zip(index.days.tolist(), entry.event.blocks, strict=True):
                self._digests.setdefault(day, []).append((digest, entry.version))

    def blocks(self, day: int) -> Iterator[tuple[Block, int]]:
        """A day's blocks in the order recorded, each with the version of its import."""
        for digest, version in self._digests.get(day, ()):
            yield self._blocks.block(digest), version

    def day(self, day: int) -> Day:
        blocks = list(self.blocks(day))
        step = min((block.minutes for block, _ in blocks), default=LENGTHS[-1])
        result = Day(self.selection, day, step)
        for block, version in blocks:
            result.lay(block, version)
        return result

    @cached_property
    def service(self) -> Service:
        service = Service(self._first.copy(), self._last.copy())
        # Where values were withdrawn, the indexes may overstate the time in service.
        service.first[self._withdrawn] = minute_of(NEVER)
        service.last[self._withdrawn] = 0
        if self._withdrawn.any():
            days = sorted(self._digests)
            for rows, first, _ in self._outermost(days):
                service.first[rows] = first[rows]
            for rows, _, last in self._outermost(reversed(days)):
                service.last[rows] = last[rows]
        return service

    def _outermost(self, days: Iterable[int]) -> Iterator[tuple[Mask, Ints, Ints]]:
        """Channels with withdrawals, on the first of these days on which each has a value left."""
        sought = self._withdrawn.copy()
        widest = Service(self._first, self._last)
        for day in days:
            if (sought & widest.during(day * DAY_MINUTES, (day + 1) * DAY_MINUTES)).any():
                quality = self.day(day).quality
                given = (quality != SILENT) & (quality != NULL)
                found = sought & given.any(axis=1)
                yield found, *bounds(given, day)
                sought &= ~found
