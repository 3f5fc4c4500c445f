"""Spreadsheet cells that hold more than they show, and rows that remember their merged cells."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from types import MappingProxyType
from typing import NamedTuple


class HiddenTime(datetime):
    """A time of day in a cell that is formatted as a date. Where a date is wanted, it is one."""


class ShownInCents(float):
    """A number with more than two decimal places, in a cell that shows no more than two."""


class SheetSize(NamedTuple):
    """How many of a sheet's rows and cells hold a value or a formula."""

    rows: int
    cells: int


class SheetRow(list[object]):
    spans: Sequence[range] = ()  # the columns of each cell that is merged sideways
    covered: Mapping[int, object] = MappingProxyType({})  # what lies under each merged cell
    is_struck = False  # whether any of its values is struck through

    def put(self, place: int, value: object) -> None:
        self.extend([None] * (place + 1 - len(self)))
        self[place] = value

    def cover(self, place: int, value: object) -> None:
        """Show a merged cell's value here."""
        self.covered = {place: self[place] if place < len(self) else None, **self.covered}
        self.put(place, value)

    def fit(self, columns: Sequence[str]) -> "SheetRow":
        """Make it as wide as a header, and give a merged value to each named column it spans."""
        for span in self.spans:
            for place in range(span.start + 1, min(span.stop, len(columns))):
                if columns[place]:
                    self.cover(place, self[span.start])
        self[len(columns) :] = [None] * (len(columns) - len(self))
        return self


def as_formerly_read(cells: Sequence[object]) -> Sequence[object] | None:
    """The row as release 0.1.0 read it, without merged values or hidden times, if that differs."""
    if not isinstance(cells, SheetRow):
        return None
    own = (cells.covered.get(place, cell) for place, cell in enumerate(cells))
    former = [cell.date() if isinstance(cell, HiddenTime) else cell for cell in own]
    return former if former != cells else None
