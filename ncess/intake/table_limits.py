"""Limits on the size of a table whose rows are all held in memory, such as a table of events.

A file may hold several tables, such as the sheets of a workbook. The code that reads a file makes
one `TableAllowance` for it, and iterates over `allowance.rows(table)` for each table. A file that
is too large is then refused before it can exhaust the memory. Meter files have limits of their own.
"""

from collections.abc import Iterator

from ncess.intake.tables import MOST_TITLE_ROWS, Row, Table
from ncess_domain.faults import Fault, Refusal

ROWS = 250_000  # the most rows in one file, over all its sheets
COLUMNS = 1_000  # the most columns with a heading in one table
FILLED_CELLS = 3_000_000  # the most cells with a value in one file
# The most cells in one file, filled or empty. Empty cells take memory too, because each row is
# padded with None to the width of the header.
CELLS = 20_000_000


class TableTooLarge(Refusal):
    """The file is too large to read. A caller reports this alone, and drops any other faults."""


class TableAllowance:
    """An allowance counts one file's rows and cells against the limits, over all its sheets."""

    def __init__(self) -> None:
        self._row_count = 0
        self._filled_cell_count = 0
        self._cell_count = 0

    def rows(self, table: Table) -> Iterator[Row]:
        """Yield the table's rows, and raise TableTooLarge as soon as the file passes a limit.

        Each row is a pair of its line number and its cells.
        """
        named_columns = [name for name in table.columns if name]
        if len(named_columns) > COLUMNS:
            raise _past_limit(table, COLUMNS, "columns", "Delete those that aren't needed.")
        _refuse_oversized_sheet(table)
        for line, cells in table.rows:
            self._row_count += 1
            self._cell_count += len(cells)
            self._filled_cell_count += len(cells) - cells.count(None)
            if self._row_count > ROWS:
                raise _past_limit(table, ROWS, "rows")
            if self._filled_cell_count > FILLED_CELLS:
                raise _past_limit(table, FILLED_CELLS, "filled cells")
            if self._cell_count > CELLS:
                remedy = "Delete the empty columns, or split it into smaller files."
                raise _past_limit(table, CELLS, "cells, counting the empty ones", remedy)
            yield line, cells


def _refuse_oversized_sheet(table: Table) -> None:
    """Refuse an oversized worksheet early, from a quick count of its rows and filled cells.

    Parsing rows until a limit was reached would take about a minute. `table.measure` is a function
    that counts without parsing. It is None for a CSV file or a small sheet, which parse quickly.
    """
    size = table.measure() if table.measure else None
    if size is None:
        return
    # The count includes the header and any title rows above it, but the limits apply only to data.
    # So allow for the most that those rows could add, as if every cell in them were filled.
    header_row_number = table.line
    rows_above_data = min(header_row_number, MOST_TITLE_ROWS + 1)  # the 1 is the header itself
    if size.rows > ROWS + rows_above_data:
        raise _past_limit(table, ROWS, "rows")
    if size.cells > FILLED_CELLS + rows_above_data * len(table.columns):
        raise _past_limit(table, FILLED_CELLS, "filled cells")


def _past_limit(
    table: Table, limit: int, plural_noun: str, remedy: str = "Split it into smaller files."
) -> TableTooLarge:
    """Return the refusal of a file that has too many of something, such as "rows"."""
    problem = f"It holds more than the limit of {limit:,} {plural_noun}."
    return TableTooLarge(Fault(problem, remedy, table.file))
