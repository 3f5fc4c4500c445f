"""Finding the table in a CSV file or in each sheet of a workbook, and streaming its rows.

    for table in read_tables(path, lambda names: "nmi" in names, "an nmi column"):
        for line, cells in table.rows:
            ...

People put titles above their tables, so the caller says what a header looks like. `is_header` is
asked about each of the first rows, with its cells in snake_case. `wanted` describes that header,
and completes the message "No row is a header with ...". `name` is what messages call the file.

A cell is stripped text, None if it is empty, or a spreadsheet's own number or date. A cell that
shows an error such as #REF! holds an `Unreadable` exception, which any parser given the cell
raises. A `Fault` is a problem, its remedy and its place in the file. A `Refusal` is raised with
faults.
"""

import re
from collections import Counter
from collections.abc import Callable, Collection, Generator, Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import IO, TYPE_CHECKING, Any, NamedTuple

from ncess.intake.cells import SheetRow, SheetSize
from ncess.intake.csv_rows import CELL_PADDING, semicolon_rows, strict_rows, trial_rows
from ncess.intake.row_fitting import fit_rows_to_header
from ncess.intake.spelling import Unreadable, list_numbers, quoted, snake_case, tidy
from ncess.intake.text import (
    FILE_BYTES,
    FilePath,
    as_text,
    file_name,
    is_zip,
    open_binary,
    undecodable_refusal,
)
from ncess_domain import limits
from ncess_domain.faults import Fault, Refusal, has_too_many_faults

if TYPE_CHECKING:
    from ncess.intake.workbooks import Worksheet

Row = tuple[int, Sequence[object]]  # the number of its line, from 1, and its cells
IsHeader = Callable[[Sequence[str]], bool]

MOST_TITLE_ROWS = 100  # the most rows that may stand above a header
BLANK_LINES = 1_100_000  # the most in a file: a spreadsheet may save all its 1,048,576 rows
LINE_CHARACTERS = 2_000_000  # the longest line of a text file
MOST_ROW_FAULTS = limits.FAULTS_LISTED + 1  # bad rows to collect; the extra shows there are more

_DELIMITERS = ",;\t|"
# The sample is the start of a file. It is kept small, since it is parsed once for each delimiter.
_SAMPLE_LINES = 1000
_SAMPLE_CHARACTERS = 2_000_000
_HEADING_CHARACTERS = 200  # A longer heading or title is cut to this.
_CELLS_QUOTED = 12  # how many of a row's cells a message shows
_TABLE_LIKE_WIDTH = 3  # Rows with this many values look like data, and not like notes.
# Excel lets a file's first line state its delimiter, as in: sep=;
_STATED_DELIMITER = re.compile(r'"?sep=(?P<delimiter>.)"?[,;\s]*$', re.IGNORECASE)
# This matches a cell that is only a unit or a format, such as "(MW)", "$/MWh" or "dd/mm/yyyy".
_UNIT_ALONE = re.compile(
    r"[(\[]?(a?\$.{0,12}|aud.{0,12}|dollars|[km]wh?|%|°c|hours|days|date|time|text|a[ew]st"
    r"|(dd|mm|yy|hh)[-/.: dmyhs]+)[)\]]?",
    re.IGNORECASE,
)
_HAS_A_QUANTITY = re.compile("[1-9]|^[$]?0")  # "5 MW" and "$0" are values, and not units.


class MissingHeader(Fault):
    """This fault says that a sheet has rows, but none is the header that was wanted."""


class Table(NamedTuple):
    """A table is a header and the rows below it. Its rows can be read only once."""

    file: str  # the file's name, with the sheet's if the workbook has several
    line: int  # the header's line
    columns: tuple[str, ...]  # the headings in snake_case, with "" where a column has none
    # Each row is as wide as `columns`. Rows that don't fit are left out, and the iterator raises a
    # Refusal that lists them when it reaches the end.
    rows: Iterator[Row]
    headings: tuple[str, ...] = ()  # the headings as they were written
    warnings: Sequence[Fault] = ()  # complete only once all the rows have been read
    titles: Sequence[str] = ()  # the rows above the header, each joined into one text
    # For a large worksheet, this function finds its size quickly, without reading each row.
    measure: Callable[[], SheetSize | None] | None = None


def read_tables(
    path: FilePath, is_header: IsHeader, wanted: str, limit: int = FILE_BYTES
) -> Generator[Table, None, None]:
    """Yield the tables in a file of at most `limit` bytes. Refuse one whose headings repeat."""
    with open_binary(path, limit) as stream:
        for table in tables_in(stream, file_name(path), is_header, wanted):
            if faults := repeated_column_faults(table):
                raise Refusal(*faults)
            yield table


def tables_in(stream: IO[bytes], name: str, is_header: IsHeader, wanted: str) -> Iterator[Table]:
    """Yield the tables in an open file. Read each one's rows before asking for the next table."""
    if is_zip(stream):  # an .xlsx workbook is a zip archive
        from ncess.intake.workbooks import read_sheets  # openpyxl is slow to import.

        yield from sheet_tables(read_sheets(stream, name), name, is_header, wanted)
    else:
        with as_text(stream, name) as text:
            yield text_table(_lines_within_limits(text, name), name, is_header, wanted)


def repeated_column_faults(table: Table, but: Collection[str] = ()) -> list[Fault]:
    """Return a fault for each name that two columns share, except the names in `but`."""
    return [
        Fault("Two columns have this name.", "Rename one.", table.file, table.line, column)
        for column, count in Counter(table.columns).items()
        if column and count > 1 and column not in but
    ]


def read_cells(
    table: Table, parsers: Mapping[int, Callable[[object], Any]], faults: list[Fault]
) -> Iterator[tuple[int, list[Any]]]:
    """Yield each row's line, and its values as parsed by `parsers`, which is keyed by column index.

    The values are in the order of `parsers`. A row with a bad cell adds to `faults` and is skipped,
    as is a row of units. Reading stops early once there are more faults than a refusal lists.
    """
    for row_index, (line, cells) in enumerate(table.rows):
        if has_too_many_faults(faults):
            return
        # Units, if a table has them, are written directly under the header.
        if row_index == 0 and is_row_of_units(
            [cells[column] for column in parsers if cells[column]]
        ):
            faults.append(row_of_units_fault(table.file, line))
            continue
        values = []
        for column, parse in parsers.items():
            try:
                values.append(parse(cells[column]))
            except Unreadable as error:
                faults.append(error.fault(table.file, line, table.columns[column]))
        if len(values) == len(parsers):
            yield line, values


def is_row_of_units(values: Sequence[object]) -> bool:
    """Say whether filled cells are a row of units: all are text with no number, such as "(MW)".

    At least half must be a known unit or format. The rest may be any words, such as "(optional)".
    """
    unit_count = 0
    for value in values:
        if not isinstance(value, str) or _HAS_A_QUANTITY.search(value):
            return False
        if _UNIT_ALONE.fullmatch(value):
            unit_count += 1
    return unit_count > 0 and unit_count >= len(values) / 2


def row_of_units_fault(file: str, line: int) -> Fault:
    """Return the fault for a row of units. Skipping the row could hide a wrong unit, such as kW."""
    remedy = "Delete it, after checking that the columns are in the units that ncess expects."
    return Fault("This is a row of units, and not of values.", remedy, file, line)


# Tables in text


class _HeaderCandidate(NamedTuple):
    """A candidate is a row that passes for the header when the file is split by one delimiter."""

    line: int
    cells: Sequence[object]
    delimiter: str


def text_table(lines: Iterable[str], name: str, is_header: IsHeader, wanted: str) -> Table:
    """Return the table in lines of text. Refuse the text if it has no header.

    Each possible delimiter is tried on the first lines, without checking quotes (`trial_rows`). The
    delimiter that reveals a header is then used to read the whole table, with quotes checked.
    """
    lines = iter(lines)
    sample = _take_sample(lines)
    rows_by_delimiter = {
        delimiter: list(trial_rows(sample, delimiter)) for delimiter in _possible_delimiters(sample)
    }
    header = _best_header(rows_by_delimiter, is_header)
    if header is None:
        for sample_rows in rows_by_delimiter.values():
            _refuse_buried_header(sample_rows, is_header, name)
        raise Refusal(_no_header_fault(chain(*rows_by_delimiter.values()), name, wanted))

    lines_from_header = chain(sample[header.line - 1 :], lines)
    rows: Iterator[Row]
    if header.delimiter == ";":
        # A file with semicolons may have decimal commas, so `semicolon_rows` reads all of the file
        # before it yields a row. `islice` skips the header lazily, whereas `next` would start that
        # reading now.
        rows = islice(semicolon_rows(lines_from_header, name, header.line), 1, None)
    else:
        rows = strict_rows(lines_from_header, header.delimiter, name, header.line)
        next(rows)  # Skip the header.
    is_comma_separated = header.delimiter == ","
    table = _make_table(name, (header.line, header.cells), rows, is_comma_separated)
    return table._replace(titles=_titles_above(header.line, rows_by_delimiter[header.delimiter]))


def _take_sample(lines: Iterator[str]) -> list[str]:
    """Take the first lines, in which the header is looked for."""
    sample = []
    length = 0
    for line in islice(lines, _SAMPLE_LINES):
        sample.append(line)
        length += len(line)
        if length > _SAMPLE_CHARACTERS:
            break
    return sample


def _possible_delimiters(sample: Sequence[str]) -> str:
    """Return the delimiter that the file's first line states, or else all the usual ones."""
    stated = _STATED_DELIMITER.match(sample[0]) if sample else None
    if stated and stated["delimiter"] not in '"\n':  # neither of these can be a delimiter
        return stated["delimiter"]
    return _DELIMITERS


def _best_header(
    rows_by_delimiter: Mapping[str, list[Row]], is_header: IsHeader
) -> _HeaderCandidate | None:
    """Return the earliest header under any delimiter, or None. The widest wins a tie."""
    candidates = []
    for delimiter, rows in rows_by_delimiter.items():
        if header := find_header(rows, is_header):
            line, cells = header
            candidates.append(_HeaderCandidate(line, cells, delimiter))
    return min(candidates, key=lambda header: (header.line, -len(header.cells)), default=None)


def _lines_within_limits(lines: Iterable[str], name: str) -> Iterator[str]:
    """Yield the lines, but refuse an overlong line, too many blank ones, or undecodable bytes."""
    blank_characters = CELL_PADDING + _DELIMITERS
    blank_count = 0
    try:
        for number, line in enumerate(lines, 1):
            # The newline doesn't count, but only a line that seems too long is worth stripping.
            if len(line) > LINE_CHARACTERS and len(line.rstrip("\n")) > LINE_CHARACTERS:
                problem = f"The line is longer than the limit of {LINE_CHARACTERS:,} characters."
                remedy = "Check that it is a table, with one row to a line."
                raise Refusal(Fault(problem, remedy, name, number))
            if not line.strip(blank_characters):
                blank_count += 1
                if blank_count > BLANK_LINES:
                    raise too_many_blanks_refusal(name, number)
            yield line
    except UnicodeDecodeError:
        # Lines are decoded as the table's user iterates, outside `as_text`'s own error handling.
        raise undecodable_refusal(name) from None


def too_many_blanks_refusal(name: str, line: int) -> Refusal:
    """Return the refusal of a file that has more than BLANK_LINES blank lines."""
    problem = f"It has more than the limit of {BLANK_LINES:,} blank lines."
    return Refusal(Fault(problem, "Delete them.", name, line))


# Tables in workbooks


def sheet_tables(
    sheets: Iterable["Worksheet"],
    name: str,
    is_header: IsHeader,
    wanted: str,
    allow_struck: bool = False,
) -> Iterator[Table]:
    """Yield the table on each sheet that has the header, so that no data is silently left out.

    Refuse if a sheet with the header is hidden, if no sheet has the header, or if a visible sheet
    seems to hold data but lacks the header. Unless `allow_struck` is set, also refuse rows that are
    formatted as struck through, since their author may have meant to delete them.
    """
    header_widths = []
    headerless_sheets: list[tuple[str, list[Row]]] = []  # each visible one's name and top rows
    for sheet in sheets:
        top_rows = list(islice(sheet.rows, MOST_TITLE_ROWS + 1))
        header = find_header(top_rows, is_header)
        if header and sheet.hidden:
            problem = "The sheet holds a table, but is hidden."
            raise Refusal(Fault(problem, "Unhide it to have it read, or delete it.", sheet.name))
        if header:
            header_widths.append(_filled_width(header))
            table = _sheet_table(sheet, header, top_rows)
            if not allow_struck:
                table = table._replace(rows=refusing_struck_rows(table.rows, sheet.name))
            yield table
        elif top_rows and not sheet.hidden:
            _refuse_buried_header(chain(top_rows, sheet.rows), is_header, sheet.name)
            headerless_sheets.append((sheet.name, top_rows))

    if not header_widths:
        searched = headerless_sheets or [(name, [])]  # If no sheet has rows, the file is empty.
        raise Refusal(*(_no_header_fault(rows, place, wanted) for place, rows in searched))
    # A cover sheet or a page of notes is ignored. But a headerless sheet with two or more rows that
    # are wide enough to be data may be a continuation of the table, so it is refused. Wide enough
    # is three values, or as many as the narrowest header has, if that is fewer.
    data_width = min(_TABLE_LIKE_WIDTH, *header_widths)
    for sheet_name, top_rows in headerless_sheets:
        wide_rows = [row for row in top_rows if _filled_width(row) >= data_width]
        if len(wide_rows) > 1:
            problem = f"The sheet holds a table, but no row is a header with {wanted}."
            remedy = "Mend its header, or hide the sheet if it isn't to be read."
            raise Refusal(MissingHeader(problem, remedy, sheet_name))


def _sheet_table(sheet: "Worksheet", header: Row, top_rows: list[Row]) -> Table:
    """Return the table on a sheet whose `top_rows`, with the header, have been read already."""
    header_line, _ = header
    top_rows_of_data = [(line, cells) for line, cells in top_rows if line > header_line]
    table = _make_table(sheet.name, header, chain(top_rows_of_data, sheet.rows))
    titles = _titles_above(header_line, top_rows)
    return table._replace(warnings=sheet.warnings, titles=titles, measure=sheet.measure)


def refusing_struck_rows(rows: Iterator[Row], name: str) -> Iterator[Row]:
    """Yield a sheet's rows, and then refuse the sheet if any of them was struck through."""
    struck_lines = []
    for line, cells in rows:
        if isinstance(cells, SheetRow) and cells.is_struck:
            struck_lines.append(line)
        yield line, cells
    if struck_lines:
        listing = list_numbers("row", struck_lines)
        problem = f"Struck through, so it may not be meant to count: {listing}."
        remedy = "Delete what shouldn't count, and clear the strike from what should."
        raise Refusal(Fault(problem, remedy, name, struck_lines[0]))


# Headers, in text and workbooks alike


def find_header(rows: Iterable[Row], is_header: IsHeader) -> Row | None:
    """Return the first header that has at most MOST_TITLE_ROWS rows above it, or else None."""
    for line, cells in islice(rows, MOST_TITLE_ROWS + 1):
        if is_header(_column_names(cells)):
            return line, cells
    return None


def _refuse_buried_header(rows: Iterable[Row], is_header: IsHeader, name: str) -> None:
    """Refuse a table whose header is there, but too far down for `find_header` to take it."""
    for line, cells in islice(rows, MOST_TITLE_ROWS + 1, _SAMPLE_LINES):
        if is_header(_column_names(cells)):
            problem = f"This header is under too many title rows: the limit is {MOST_TITLE_ROWS}."
            raise Refusal(Fault(problem, "Delete the rows above it.", name, line))


def _no_header_fault(rows: Iterable[Row], name: str, wanted: str) -> Fault:
    """Return the fault for a missing header. It quotes the widest row, as the likeliest attempt."""
    widest_row = max(rows, key=_filled_width, default=None)
    if widest_row is None:
        return Fault("It is empty.", "Check that it was saved.", name)
    line, cells = widest_row
    listing = ", ".join(quoted(str(cell)) for cell in cells[:_CELLS_QUOTED] if cell is not None)
    remedy = f"Name the columns in a row above the data. This row has {listing}."
    return MissingHeader(f"No row is a header with {wanted}.", remedy, name, line)


def _make_table(
    name: str, header: Row, rows: Iterator[Row], is_comma_separated: bool = False
) -> Table:
    """Return a Table of a header and the rows below it, each cut or padded to its width."""
    line, cells = header
    columns = _column_names(cells)
    headings = tuple(tidy(_heading_text(cell)) for cell in cells)
    rows = fit_rows_to_header(rows, cells, columns, name, is_comma_separated=is_comma_separated)
    return Table(name, line, columns, rows, headings)


def _titles_above(header_line: int, rows: Iterable[Row]) -> list[str]:
    """Return the text of each row above the header."""
    titles = []
    for line, cells in rows:
        if line < header_line:
            titles.append(" ".join(_heading_text(cell) for cell in cells if cell is not None))
    return titles


def _column_names(cells: Sequence[object]) -> tuple[str, ...]:
    """Return a row's cells in snake_case, with "" for an empty one."""
    return tuple("" if cell is None else snake_case(_heading_text(cell)) for cell in cells)


def _heading_text(cell: object) -> str:
    return "" if cell is None else str(cell)[:_HEADING_CHARACTERS]


def _filled_width(row: Row) -> int:
    """Count the cells of a row that have a value."""
    _, cells = row
    return len(cells) - cells.count(None)
