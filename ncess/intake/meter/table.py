"""A whole table in memory, as each column's distinct cells and each row's choice among them.

A year of readings has millions of rows, but few distinct times, points and words. So every row can
be looked at, and each distinct cell is parsed once.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ncess.intake import tables
from ncess.intake.meter.batches import UNNAMED, Batch, check_size
from ncess.intake.meter.cells import are_plain_numbers, stripped
from ncess.intake.meter.layout import ColumnRule, Layout
from ncess.intake.spelling import Unreadable, key, squashed
from ncess_domain.faults import Fault
from ncess_domain.meter.grid import Ints, Mask

UNREADABLE = -(2**40)  # in place of the number of a cell that can't be parsed
Indexes = NDArray[np.int32]


class Parsed(NamedTuple):
    """A number for each distinct cell of a column, and why any cell has none."""

    numbers: Ints
    errors: dict[int, Unreadable]


@dataclass(eq=False)
class MeterColumn:
    """One column. A cell is tidy text, a spreadsheet's own value, or None if it is blank."""

    heading: str
    number: int  # from 1; 0 for a column that stacking has made
    cells: list[object]
    indexes: Indexes  # into `cells`, for each row
    label: str  # what a layout calls it: its heading, or its number if that is blank or shared
    subheading: str = ""  # from a second row of the header, such as a row of units
    merged_at: int | None = None  # the first line at which it has a merged number
    _parsed: dict[object, Parsed] = field(default_factory=dict, init=False)

    @cached_property
    def name(self) -> str:
        """Spell the heading as withdrawal_kwh."""
        return key(self.heading)

    @cached_property
    def word(self) -> str:
        """Spell the heading as withdrawalkwh."""
        return squashed(self.heading)

    def texts(self) -> set[str]:
        """Return the distinct cells that aren't blank, as text."""
        return {str(cell) for cell in self.cells if cell is not None}

    def cell(self, row: int) -> object:
        return self.cells[self.indexes[row]]

    def parsed(self, parse: Callable[[Any], int]) -> Parsed:
        """Parse each distinct cell, and keep the result for the next caller."""
        if parse not in self._parsed:
            numbers, errors = [], {}
            for index, cell in enumerate(self.cells):
                try:
                    numbers.append(parse(cell))
                except Unreadable as error:
                    numbers.append(UNREADABLE)
                    errors[index] = error
            self._parsed[parse] = Parsed(np.array(numbers, np.int64), errors)
        return self._parsed[parse]

    def numbers(self, parse: Callable[[Any], int]) -> Ints:
        """Return each row's cell as a number, or as UNREADABLE."""
        return self.parsed(parse).numbers[self.indexes]

    def where(self, test: Callable[[Any], object]) -> Mask:
        """Mark the rows whose cells pass a test."""
        return np.array([bool(test(cell)) for cell in self.cells], bool).take(self.indexes)

    def only(self, rows: Mask) -> "MeterColumn":
        indexes = self.indexes[rows]
        is_used = np.zeros(len(self.cells), bool)
        is_used[indexes] = True
        cells = [self.cells[index] for index in np.flatnonzero(is_used).tolist()]
        renumbered = np.cumsum(is_used, dtype=np.int32) - np.int32(1)
        return replace(self, cells=cells, indexes=renumbered[indexes])


@dataclass(eq=False)
class MeterTable:
    """The rows under one header."""

    file: str
    line: int  # of the header
    columns: Sequence[MeterColumn]
    lines: Indexes  # of each row
    titles: Sequence[str] = ()  # the rows above the header, and any remarks among the readings

    def only(self, rows: Mask) -> "MeterTable":
        if rows.all():
            return self
        columns = [column.only(rows) for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[rows])

    def named(self, name: str) -> list[MeterColumn]:
        """Return the columns with this heading or, failing that, the one with this number."""
        word = squashed(name)
        by_heading = [
            column
            for column in self.columns
            if (column.word == word if word else column.heading == name)
        ]
        return by_heading or [column for column in self.columns if str(column.number) == name]

    def having(self, layout: Layout, *roles: str) -> list[tuple[MeterColumn, ColumnRule]]:
        """List the columns to which a complete layout gives one of these roles."""
        rules = layout.columns or {}
        return [
            (column, rules[column.label])
            for column in self.columns
            if column.label in rules and rules[column.label].role in roles
        ]

    def column(self, layout: Layout, *roles: str) -> MeterColumn | None:
        return next((column for column, _ in self.having(layout, *roles)), None)

    def first_line(self, rows: Mask) -> int:
        return int(self.lines[rows].min())

    def faults(self, column: MeterColumn, errors: dict[int, Unreadable], rows: Mask) -> list[Fault]:
        """List a fault for each of these rows whose cell has an error, up to the limit."""
        if not errors:
            return []
        is_faulty = np.isin(column.indexes, list(errors)) & rows
        return [
            errors[column.indexes[row]].fault(self.file, int(self.lines[row]), column.name or None)
            for row in np.flatnonzero(is_faulty)[: tables.ROW_FAULTS].tolist()
        ]

    def combinations(
        self, *columns: MeterColumn | None
    ) -> tuple[list[tuple[object, ...]], Indexes]:
        """Return the distinct rows of these columns, and each row's index among them.

        A column that is None is blank in every row.
        """
        present = [column for column in columns if column]
        # Most files keep each series' rows together, so only the first row of a run is looked at.
        opens_run = np.zeros(len(self.lines), bool)
        opens_run[:1] = True
        for column in present:
            opens_run |= changes(column.indexes)
        heads = np.flatnonzero(opens_run)
        firsts, of_head = heads[:1], np.zeros(len(heads), np.int64)
        for column in present:
            keys = of_head * len(column.cells) + column.indexes[heads]
            _, first_heads, of_head = np.unique(keys, return_index=True, return_inverse=True)
            firsts = heads[first_heads]
        distinct = [
            tuple(column.cell(row) if column else None for column in columns)
            for row in firsts.tolist()
        ]
        run_lengths = np.diff(heads, append=len(self.lines))
        return distinct, np.repeat(of_head.astype(np.int32), run_lengths)


def changes(values: NDArray[Any]) -> Mask:
    """Mark the first row, and each that differs from the row before."""
    differs = np.ones(len(values), bool)
    np.not_equal(values[1:], values[:-1], out=differs[1:])
    return differs


def load_table(
    header: tables.Table, batches: Iterable[Batch], on_progress: Callable[[], None]
) -> MeterTable:
    """Read every row of a table into memory."""
    # Looking a cell up gives its index, and a cell that is new gets the next one.
    lookups: list[dict[object, int]] = [defaultdict(count().__next__) for _ in header.columns]
    indexes = [bytearray() for _ in header.columns]  # these grow without being copied
    lines = bytearray()
    rows = 0
    for batch in batches:
        rows += len(batch.lines)
        check_size(rows, len(header.columns), header.file)
        lines += batch.lines.astype(np.int32).tobytes()
        for lookup, store, cells in zip(lookups, indexes, batch.columns, strict=True):
            store += _looked_up(cells, lookup).tobytes()
        on_progress()

    headings = ["" if text == UNNAMED else text for text in header.headings or header.columns]
    words = [squashed(heading) for heading in headings]
    shared = {word for word, uses in Counter(words).items() if uses > 1}
    columns = []
    for number, (heading, word, store) in enumerate(zip(headings, words, indexes, strict=True), 1):
        cells = _tidied(list(lookups.pop(0)))
        label = heading if word and word not in shared else str(number)
        columns.append(MeterColumn(heading, number, cells, np.frombuffer(store, np.int32), label))
    return MeterTable(
        header.file, header.line, columns, np.frombuffer(lines, np.int32), header.titles
    )


def _tidied(cells: list[object]) -> list[object]:
    if are_plain_numbers(cells):
        return [cell or None for cell in cells]
    return [stripped(cell) for cell in cells]


def _looked_up(cells: Sequence[object], lookup: dict[object, int]) -> Indexes:
    size = len(cells)
    if cells[0] == cells[-1] == cells[size // 2] and cells.count(cells[0]) == size:
        return np.full(size, lookup[cells[0]], np.int32)
    return np.fromiter(itemgetter(*cells)(lookup), np.int32, size)
