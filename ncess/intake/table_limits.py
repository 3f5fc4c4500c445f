"""Limits on the tables whose rows are held in memory: those of events, windows and curves."""

from collections.abc import Iterator

from ncess.intake.tables import TITLE_ROWS, Row, Table
from ncess_domain.faults import Fault, Refusal

ROWS = 250_000
COLUMNS = 1_000  # that have a heading
FILLED_CELLS = 3_000_000
CELLS = 20_000_000  # with the empty ones, since every row is made as wide as the header


class PastLimit(Refusal):
    """The file is too large to read, so nothing else is said about it."""


class TableAllowance:
    """The rows and cells of one file, counted over all its sheets."""

    def __init__(self) -> None:
        self._rows = self._filled_cells = self._cells = 0

    def rows(self, table: Table) -> Iterator[Row]:
        """Yield the table's rows, and refuse it as soon as it takes the file past a limit."""
        if sum(map(bool, table.columns)) > COLUMNS:
            raise _past_limit(table, COLUMNS, "columns", "Delete those that aren't needed.")
        _check_sheet_size(table)
        for line, cells in table.rows:
            self._rows += 1
            self._cells += len(cells)
            self._filled_cells += len(cells) - cells.count(None)
            if self._rows > ROWS:
                raise _past_limit(table, ROWS, "rows")
            if self._filled_cells > FILLED_CELLS:
                raise _past_limit(table, FILLED_CELLS, "filled cells")
            if self._cells > CELLS:
                remedy = "Delete the empty columns, or split it into smaller files."
                raise _past_limit(table, CELLS, "cells, counting the empty ones", remedy)
            yield line, cells


def _check_sheet_size(table: Table) -> None:
    """Refuse a sheet that is plainly too large, since reading up to the limit takes a minute."""
    size = table.measure() if table.measure else None
    if size is None:
        return
    above_the_data = min(table.line, TITLE_ROWS + 1)
    if size.rows > ROWS + above_the_data:
        raise _past_limit(table, ROWS, "rows")
    if size.cells > FILLED_CELLS + above_the_data * len(table.columns):
        raise _past_limit(table, FILLED_CELLS, "filled cells")


def _past_limit(
    table: Table, limit: int, what: str, remedy: str = "Split it into smaller files."
) -> PastLimit:
    return PastLimit(
        Fault(f"It holds more than the limit of {limit:,} {what}.", remedy, table.file)
    )
