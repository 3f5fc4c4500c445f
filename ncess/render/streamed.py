"""This module lets a report have more rows than memory can hold, such as a year of meter readings.

`Streamed` acts as a read-only list, but makes its rows afresh each time that they are read. The
rows are divided into parts of known sizes, so a slice can start at the part that holds its first
row, without making the rows of earlier parts. For example, with parts of 100, 50 and 80 rows, the
slice [160:170] starts at the third part, skips 10 rows, and keeps the next 10.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import accumulate, islice
from typing import Any, TypeVar, overload

T = TypeVar("T")
U = TypeVar("U")

MOST_HELD = 50_000  # callers keep up to this many rows in a plain list, and stream any more
ROWS_A_BATCH = 2_000  # enough to write efficiently, and few enough to take little memory


class Streamed(Sequence[T]):
    """This sequence makes its rows on demand, and stores none of them.

    `parts(n)` must give every row from the start of part n to the end of the last part. `sizes`
    says how many rows each part has. `ascii` says whether all their text is ASCII, which the CSV
    writer must know before it starts. Parts are numbered from 0.
    """

    def __init__(
        self, parts: Callable[[int], Iterable[T]], sizes: Sequence[int], *, ascii: bool
    ) -> None:
        self._rows_from_part = parts
        self._sizes = sizes
        self.ascii = ascii
        self._starts = [0, *accumulate(sizes)]  # each part's first index, and lastly the length

    def __len__(self) -> int:
        return self._starts[-1]

    def __iter__(self) -> Iterator[T]:
        return iter(self._rows_from_part(0))

    @overload
    def __getitem__(self, index: int) -> T: ...

    @overload
    def __getitem__(self, index: slice) -> list[T]: ...
    def __getitem__(self, index: int | slice) -> T | list[T]:
        wanted = range(len(self))[index]  # a range resolves negative indexes, and raises IndexError
        if isinstance(wanted, int):
            return self[wanted : wanted + 1][0]
        return self._rows_at(wanted)

    def _rows_at(self, wanted: range) -> list[T]:
        """Return the rows at these indexes, starting from the part that holds the lowest."""
        if not wanted:
            return []
        first, last = sorted((wanted[0], wanted[-1]))
        part = bisect_right(self._starts, first) - 1  # the last part to start at or before `first`
        part_start = self._starts[part]
        # Rows can only be made forwards, so a backward slice is read forwards and then reversed.
        start, stop = first - part_start, last + 1 - part_start
        rows = list(islice(self._rows_from_part(part), start, stop, abs(wanted.step)))
        return rows if wanted.step > 0 else rows[::-1]

    def map(self, change: Callable[[T], U]) -> "Streamed[U]":
        """Return a sequence that applies `change` to each row as the row is made."""
        return _Changed(self, change)


class _Changed(Streamed[U]):
    """This is the result of `Streamed.map`: another stream's rows, each passed through `change`.

    A slice is taken from the source first, so `change` isn't called on rows that are skipped.
    """

    def __init__(self, source: Streamed[T], change: Callable[[T], U]) -> None:
        def changed_from(part: int) -> Iterator[U]:
            return map(change, source._rows_from_part(part))

        super().__init__(changed_from, source._sizes, ascii=source.ascii)
        self._source: Streamed[Any] = source
        self._change: Callable[[Any], U] = change

    def _rows_at(self, wanted: range) -> list[U]:
        return [self._change(row) for row in self._source._rows_at(wanted)]


def batches(rows: Iterable[T]) -> Iterator[list[T]]:
    """Yield the rows in lists of `ROWS_A_BATCH`. The last list may be shorter."""
    remaining = iter(rows)
    while batch := list(islice(remaining, ROWS_A_BATCH)):
        yield batch
