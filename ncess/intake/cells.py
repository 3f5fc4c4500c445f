"""Spreadsheet cells and rows that carry what a workbook shows, as well as what it holds.

The workbook reader makes these, and the readers of events and of meter data consult them. The cell
and row classes extend datetime, float and list, so code that doesn't care about formatting can
treat them as ordinary values.
"""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple


class HiddenTime(datetime):
    """A HiddenTime is a date and time in a cell that is formatted to show only the date.

    An event's field that takes a time keeps the time. A field that takes a date drops the time
    without complaint, since the user couldn't see it.
    """


class ShownInCents(float):
    """This marks a number such as 12.3456 in a cell that is formatted to show it as 12.35."""


class SheetSize(NamedTuple):
    """A SheetSize counts the rows and the cells of a sheet that hold a value or a formula."""

    rows: int
    cells: int


class SheetRow(list[object]):
    """A SheetRow is the values of one row, with a note of its merged and struck-through cells.

    A workbook keeps a merged cell's value only in its top left cell. The others are "covered".
    Columns are numbered from 0.
    """

    spans: Sequence[range] = ()  # for each cell that is merged across columns, those columns
    covered: Sequence[int] = ()  # the columns that `cover` has filled, the most recent first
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
        """Cut or pad this row, in place, to a header's width, and return it.

        First, a cell that is merged across columns has its value copied into each of those columns,
        except any whose heading is blank.
        """
        width = len(column_names)
        for span in self.spans:
            for column in range(span.start + 1, min(span.stop, width)):
                if column_names[column]:
                    self.cover(column, self[span.start])
        del self[width:]
        self.extend([None] * (width - len(self)))
        return self
