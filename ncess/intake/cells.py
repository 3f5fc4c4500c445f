"""Spreadsheet cells and rows that carry what a workbook shows, as well as what it holds.

The workbook reader makes these, and the readers of events and of meter data consult them. Each is a
subclass of an ordinary value or list, so code that doesn't care about formats can treat it as one.
"""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple


class HiddenTime(datetime):
    """A HiddenTime is a date and time in a cell that is formatted to show only the date.

    A field that takes a time keeps the time. A field that takes a date drops it without complaint.
    """


class ShownInCents(float):
    """A ShownInCents has more than two decimal places, in a cell that shows no more than two."""


class SheetSize(NamedTuple):
    """A SheetSize counts the rows and the cells of a sheet that hold a value or a formula."""

    rows: int
    cells: int


class SheetRow(list[object]):
    """A SheetRow is the values of one row, with a note of its merged and struck-through cells.

    A workbook keeps a merged cell's value only in its top left cell. The others are "covered".
    Columns are numbered from 0.
    """

    spans: Sequence[range] = ()  # the columns of each cell that is merged sideways
    covered: Sequence[int] = ()  # the columns that were given a merged cell's value, latest first
    is_struck = False  # whether any of the row's values is struck through

    def put(self, column: int, value: object) -> None:
        """Set a column's value, padding the row with empty cells if it is too short."""
        self.extend([None] * (column + 1 - len(self)))
        self[column] = value

    def cover(self, column: int, value: object) -> None:
        """Give a column the value of the merged cell that covers it."""
        if column not in self.covered:
            self.covered = (column, *self.covered)
        self.put(column, value)

    def fit(self, column_names: Sequence[str]) -> "SheetRow":
        """Cut or pad this row to a header's width, and return it.

        A cell that is merged sideways gives its value to each column it spans that has a name.
        """
        width = len(column_names)
        for span in self.spans:
            for column in range(span.start + 1, min(span.stop, width)):
                if column_names[column]:
                    self.cover(column, self[span.start])
        del self[width:]
        self.extend([None] * (width - len(self)))
        return self
