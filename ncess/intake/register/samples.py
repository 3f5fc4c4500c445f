"""Sampling the columns of a workbook or CSV file before its headings have been interpreted.

A register is a team's own spreadsheet of events, such as outages. `ncess inspect` drafts a layout
for it, which is a file that says which event field each column gives. This module finds each
sheet's header, and reads the first rows under it. `ncess.intake.register.guess` then guesses the
fields from those samples.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import PurePath
from typing import TYPE_CHECKING, NamedTuple

from ncess.intake.cells import SheetRow
from ncess.intake.register.contents import Content, column_content
from ncess.intake.register.sheets import peek_at_top_rows
from ncess.intake.spelling import snake_case
from ncess.intake.tables import Table, find_header, sheet_tables, tables_in
from ncess.intake.text import FilePath, file_name, is_zip, open_binary
from ncess_domain.faults import Refusal

if TYPE_CHECKING:
    from ncess.intake.workbooks import Worksheet

_SAMPLE_ROWS = 500  # enough to see a column's usual values, and quick to read
_FEWEST_HEADINGS = 3  # a row with fewer different cells may be a title, and not the header
_ANY_HEADER = "headings"  # this completes the refusal "No row is a header with ..."


class Column(NamedTuple):
    """A Column is a sample of one column of a table."""

    heading: str  # as it was written
    content: Content  # whether it holds dates, times, numbers or text
    values: Sequence[object]  # its filled cells
    # Whether any sampled row of the table is formatted as crossed out. It is the same for every
    # column. If it is set, the drafted layout asks the user whether to skip or keep such rows.
    table_has_struck_rows: bool = False

    @property
    def name(self) -> str:
        """Return the heading in snake_case, which is the form that `guess` matches."""
        return snake_case(self.heading)


def sample_sheets(path: FilePath) -> Iterator[tuple[str, list[Column]]]:
    """Yield each sheet's title and columns. A CSV file is one sheet, named after the file.

    A workbook's sheet that has no header gives no columns, but a CSV file without one is refused.
    """
    file = file_name(path)
    with open_binary(path) as stream:
        if is_zip(stream):  # an .xlsx workbook is a zip archive
            from ncess.intake.workbooks import read_sheets  # slow to load, so only if needed

            for sheet in read_sheets(stream, file):
                yield sheet.title, _sample_sheet(sheet, file)
        else:
            for table in tables_in(stream, file, _is_header, _ANY_HEADER):
                yield PurePath(file).stem, _sample_table(table)


def sample_headings(path: FilePath) -> list[str]:
    """Return the headings of a file's first table of two columns or more, if it has one."""
    is_header = partial(_is_header, fewest_headings=2)
    with suppress(Refusal), open_binary(path) as stream:
        for table in tables_in(stream, file_name(path), is_header, _ANY_HEADER):
            return [heading for heading in table.headings if snake_case(heading)]
    return []


def _sample_sheet(sheet: "Worksheet", file: str) -> list[Column]:
    """Return a sheet's columns, or none if the sheet is hidden or has no header."""
    if sheet.hidden:
        return []
    sheet, top_rows = peek_at_top_rows(sheet)  # the new `sheet` still yields all of its rows
    if not find_header(top_rows, _is_header):  # check first, since `sheet_tables` would refuse it
        return []
    # Crossed-out rows are normally refused. They are allowed here, so that they can be pointed out.
    tables = sheet_tables([sheet], file, _is_header, _ANY_HEADER, allow_struck=True)
    return _sample_table(next(tables))  # one sheet gives one table


def _is_header(names: Sequence[str], fewest_headings: int = _FEWEST_HEADINGS) -> bool:
    """Say whether a row, given as its cells in snake_case, looks like a header.

    A header has several different cells. None starts with a digit, as a date or a number would.
    """
    filled = {name for name in names if name}
    return len(filled) >= fewest_headings and not any(name[0].isdigit() for name in filled)


def _sample_table(table: Table) -> list[Column]:
    """Return a sample of each column that has a heading."""
    rows = [cells for _line, cells in islice(table.rows, _SAMPLE_ROWS)]
    # Only a workbook's row (a SheetRow) has formatting. A CSV row is a plain list.
    has_struck_rows = any(isinstance(row, SheetRow) and row.is_struck for row in rows)
    columns = []
    for position, heading in enumerate(table.headings):
        if snake_case(heading):  # empty if the heading is blank or only punctuation
            values = [row[position] for row in rows if row[position] is not None]
            columns.append(Column(heading, column_content(values), values, has_struck_rows))
    return columns
