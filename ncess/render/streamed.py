"""Rows that are too many to hold at once."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import accumulate, islice
from typing import TypeVar, overload

T = TypeVar("T")
U = TypeVar("U")

MOST_HELD = 50_000  # a report with no more rows than this has them in a list
ROWS_A_BATCH = 2_000


class Streamed(Sequence[T]):
    """Rows that are made a part at a time, each time that they are read.

    `parts` gives the rows from the start of a part to the end of the last. `sizes` says how many
    each part has, and `ascii` whether all their text is plain, since CSV has to know at the start.
    """

    def __init__(
        self, parts: Callable[[int], Iterable[T]], sizes: Sequence[int], *, ascii: bool
    ) -> None:
        self._parts, self._sizes, self.ascii = parts, sizes, ascii
        self._starts = [0, *accumulate(sizes)]

    def __len__(self) -> int:
        return self._starts[-1]

    def __iter__(self) -> Iterator[T]:
        return iter(self._parts(0))

    @overload
    def __getitem__(self, at: int) -> T: ...
    @overload
    def __getitem__(self, at: slice) -> list[T]: ...
    def __getitem__(self, at: int | slice) -> T | list[T]:
        wanted = range(len(self))[at]
        if isinstance(wanted, int):
            return self[wanted : wanted + 1][0]
        if not wanted:
            return []
        first, last = sorted((wanted[0], wanted[-1]))
        part = bisect_right(self._starts, first) - 1
        skipped = self._starts[part]
        rows = [*islice(self._parts(part), first - skipped, last + 1 - skipped, abs(wanted.step))]
        return rows if wanted.step > 0 else rows[::-1]

    def map(self, change: Callable[[T], U]) -> "Streamed[U]":
        return Streamed(lambda part: map(change, self._parts(part)), self._sizes, ascii=self.ascii)


def batches(rows: Iterable[T]) -> Iterator[list[T]]:
    remaining = iter(rows)
    return iter(lambda: [*islice(remaining, ROWS_A_BATCH)], [])
