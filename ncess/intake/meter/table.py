"""This module holds a whole table of meter data in memory, for the stages that interpret it.

A year of readings has millions of rows, but few distinct times, points and words. So a column keeps
each distinct cell once, in `cells`, and an index into them for each row, in `indexes`. A cell is
then parsed only once. For example, a column of A, A, B has the cells [A, B] and the indexes [0, 0,
1]. A `Mask` is an array with a Boolean for each row. A `Layout` gives each column a *role*, such as
"time" or "value".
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
from ncess.intake.spelling import Unreadable, snake_case, squashed
from ncess_domain.faults import Fault
from ncess_domain.meter.grid import Ints, Mask

UNREADABLE = -(2**40)  # a sentinel, which stands for the number of a cell that can't be parsed
Indexes = NDArray[np.int32]


class Parsed(NamedTuple):
    """This is the result of parsing each distinct cell of a column."""

    numbers: Ints  # UNREADABLE where the cell has an error
    errors: dict[int, Unreadable]  # by the cell's index


@dataclass(eq=False)
class MeterColumn:
    """This is one column. A cell is tidy text, a spreadsheet's own value, or None if blank."""

    heading: str
    # Its position in the file, from 1. It is 0 for a column that isn't in the file, but was made by
    # stacking several of the file's columns into one.
    number: int
    cells: list[object]
    indexes: Indexes  # into `cells`, for each row
    label: str  # what a layout calls it: its heading, or its number if that is blank or shared
    subheading: str = ""  # from a second row of the header, such as a row of units
    # The first line, if any, at which a spreadsheet merged several cells that hold just one number.
    merged_at: int | None = None
    _parsed: dict[object, Parsed] = field(default_factory=dict, init=False)

    @cached_property
    def name(self) -> str:
        """Return the heading in lower case with underscores, as in withdrawal_kwh."""
        return snake_case(self.heading)

    @cached_property
    def word(self) -> str:
        """Return the heading in lower case with no separators, as in withdrawalkwh."""
        return squashed(self.heading)

    def texts(self) -> set[str]:
        """Return the distinct cells that aren't blank, as text."""
        return {str(cell) for cell in self.cells if cell is not None}

    def cell(self, row: int) -> object:
        """Return the cell in one row."""
        return self.cells[self.indexes[row]]

    def parsed(self, parse: Callable[[Any], int]) -> Parsed:
        """Parse each distinct cell to an integer. The result is cached for each parser."""
        if parse not in self._parsed:
            numbers = []
            errors = {}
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

    def rows_where(self, test: Callable[[Any], object]) -> Mask:
        """Mark the rows whose cells pass a test."""
        return np.array([bool(test(cell)) for cell in self.cells], bool).take(self.indexes)

    def keep_rows(self, rows: Mask) -> "MeterColumn":
        """Return a copy with only the marked rows, and only the cells that those rows use."""
        indexes = self.indexes[rows]
        is_used = np.zeros(len(self.cells), bool)
        is_used[indexes] = True
        cells = [self.cells[index] for index in np.flatnonzero(is_used).tolist()]
        # A cell's new index is the number of cells that are kept before it.
        new_index_of_cell = np.cumsum(is_used, dtype=np.int32) - np.int32(1)
        return replace(self, cells=cells, indexes=new_index_of_cell[indexes])


@dataclass(eq=False)
class MeterTable:
    """This holds the rows under one header, as columns."""

    file: str
    line: int  # of the header
    columns: Sequence[MeterColumn]
    lines: Indexes  # each row's line number in the file
    titles: Sequence[str] = ()  # the rows above the header, and any remarks among the readings

    def keep_rows(self, rows: Mask) -> "MeterTable":
        """Return the table with only the marked rows."""
        if rows.all():
            return self
        columns = [column.keep_rows(rows) for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[rows])

    def columns_named(self, name: str) -> list[MeterColumn]:
        """Return the columns with this heading or, failing that, the one with this number."""
        if word := squashed(name):
            by_heading = [column for column in self.columns if column.word == word]
        else:  # the name is all punctuation, such as "#"
            by_heading = [column for column in self.columns if column.heading == name]
        return by_heading or [column for column in self.columns if str(column.number) == name]

    def having(self, layout: Layout, *roles: str) -> list[tuple[MeterColumn, ColumnRule]]:
        """List the columns to which a layout gives one of these roles, each with its rule.

        A rule is the layout's entry for a column: its role, and how to read its cells.
        """
        rules = layout.columns or {}
        return [
            (column, rules[column.label])
            for column in self.columns
            if column.label in rules and rules[column.label].role in roles
        ]

    def column(self, layout: Layout, *roles: str) -> MeterColumn | None:
        """Return the first column that has one of these roles, or None if none has."""
        return next((column for column, _ in self.having(layout, *roles)), None)

    def first_line(self, rows: Mask) -> int:
        """Return the file's line number for the earliest of the marked rows."""
        return int(self.lines[rows].min())

    def faults(self, column: MeterColumn, errors: dict[int, Unreadable], rows: Mask) -> list[Fault]:
        """List a fault for each marked row whose cell couldn't be parsed, up to a limit.

        `errors` is keyed by a cell's index, as in `Parsed`. Each fault is the cell's error, with
        its file, line and column added for the user.
        """
        if not errors:
            return []
        is_faulty = np.isin(column.indexes, list(errors)) & rows
        return [
            errors[column.indexes[row]].fault(self.file, int(self.lines[row]), column.name or None)
            for row in np.flatnonzero(is_faulty)[: tables.MOST_ROW_FAULTS].tolist()
        ]

    def combinations(
        self, *columns: MeterColumn | None
    ) -> tuple[list[tuple[object, ...]], Indexes]:
        """Return the distinct tuples of these columns' cells, and each row's index among them.

        A column that is None counts as blank in every row. For example, the rows (A, x), (A, x) and
        (B, x) give the tuples [(A, x), (B, x)] and the indexes [0, 0, 1].
        """
        present_columns = [column for column in columns if column]
        # A run is consecutive rows that are equal in all these columns. Most files have long runs,
        # so it saves time to look only at the first row of each.
        opens_run = np.zeros(len(self.lines), bool)
        opens_run[:1] = True
        for column in present_columns:
            opens_run |= run_starts(column.indexes)
        run_rows = np.flatnonzero(opens_run)

        # Start with one combination, and let each column in turn split it further.
        example_rows = run_rows[:1]  # one for each combination
        combination_of_run = np.zeros(len(run_rows), np.int64)
        for column in present_columns:
            # Encode each pair of (combination so far, this column's cell) as one integer. Then
            # number the distinct pairs, and note the first run that has each.
            pair_keys = combination_of_run * len(column.cells) + column.indexes[run_rows]
            _, example_runs, combination_of_run = np.unique(
                pair_keys, return_index=True, return_inverse=True
            )
            example_rows = run_rows[example_runs]

        combinations = [
            tuple(column.cell(row) if column else None for column in columns)
            for row in example_rows.tolist()
        ]
        run_lengths = np.diff(run_rows, append=len(self.lines))
        return combinations, np.repeat(combination_of_run.astype(np.int32), run_lengths)


def run_starts(values: NDArray[Any]) -> Mask:
    """Mark where each run of equal values starts: [7, 7, 8] gives [True, False, True]."""
    differs = np.ones(len(values), bool)
    np.not_equal(values[1:], values[:-1], out=differs[1:])
    return differs


def load_table(
    header: tables.Table, batches: Iterable[Batch], on_progress: Callable[[], None]
) -> MeterTable:
    """Read every row of a table into memory, calling `on_progress` after each batch of rows.

    `header` supplies only the headings, titles and position. The rows come from `batches`, each of
    which holds some rows as columns. A table with too many cells is refused.
    """
    # Looking a cell up gives its index, and a cell that is new gets the next one.
    lookups: list[dict[object, int]] = [defaultdict(count().__next__) for _ in header.columns]
    # These hold 32-bit integers as bytes, because appending to a numpy array would copy all of it.
    index_buffers = [bytearray() for _ in header.columns]
    line_buffer = bytearray()
    row_count = 0
    for batch in batches:
        row_count += len(batch.lines)
        check_size(row_count, len(header.columns), header.file)
        line_buffer += batch.lines.astype(np.int32).tobytes()
        for lookup, buffer, cells in zip(lookups, index_buffers, batch.columns, strict=True):
            buffer += _indexes_of(cells, lookup).tobytes()
        on_progress()

    # `header.headings` are as the file wrote them. If they weren't kept, use `header.columns`,
    # which are in snake case. UNNAMED is the placeholder for a blank heading.
    headings = ["" if text == UNNAMED else text for text in header.headings or header.columns]
    uses_of_heading = Counter(map(squashed, headings))
    columns = []
    for number, (heading, buffer) in enumerate(zip(headings, index_buffers, strict=True), 1):
        cells = _tidied(list(lookups.pop(0)))  # popped, to free each lookup's memory in turn
        word = squashed(heading)
        label = heading if word and uses_of_heading[word] == 1 else str(number)
        columns.append(MeterColumn(heading, number, cells, np.frombuffer(buffer, np.int32), label))
    lines = np.frombuffer(line_buffer, np.int32)
    return MeterTable(header.file, header.line, columns, lines, header.titles)


def _tidied(cells: list[object]) -> list[object]:
    """Strip the padding from cells, and make blank ones None."""
    if are_plain_numbers(cells):  # these have no padding, so only "" needs replacing
        return [cell or None for cell in cells]
    return [stripped(cell) for cell in cells]


def _indexes_of(cells: Sequence[object], lookup: dict[object, int]) -> Indexes:
    """Look up each cell's index, with a short cut for cells that are all the same."""
    size = len(cells)
    # Three cells are compared first, because that is cheaper than counting them all. A single cell
    # always returns here, which matters because `itemgetter` gives no tuple for just one key.
    if cells[0] == cells[-1] == cells[size // 2] and cells.count(cells[0]) == size:
        return np.full(size, lookup[cells[0]], np.int32)
    indexes = itemgetter(*cells)(lookup)  # a quick way to get lookup[cell] for every cell
    return np.fromiter(indexes, np.int32, size)
