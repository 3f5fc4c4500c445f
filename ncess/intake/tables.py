"""CSV and XLSX files as streams of numbered rows under a header.

    for table in read_tables(path, lambda names: "nmi" in names, "an nmi column"):
        for line, cells in table.rows:
            ...

A cell is stripped text, None if it is empty, or a spreadsheet's own value. One that holds an
error is an Unreadable, which every parser in `scalars` raises.
"""

import csv
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from io import StringIO
from itertools import chain, islice, pairwise
from typing import IO, TYPE_CHECKING, Any, NamedTuple

from ncess.intake.cells import SheetRow, SheetSize
from ncess.intake.decimal_marks import DecimalMarks
from ncess.intake.spelling import Unreadable, key, numbered, quoted, tidy
from ncess.intake.text import (
    FENCE,
    FILE_BYTES,
    FilePath,
    as_text,
    file_name,
    is_zip,
    markdown_fence,
    open_binary,
    undecodable,
)
from ncess_domain import limits
from ncess_domain.faults import Fault, Refusal, are_too_many

if TYPE_CHECKING:
    from ncess.intake.workbooks import Worksheet

Row = tuple[int, Sequence[object]]  # its line, and its cells
IsHeader = Callable[[Sequence[str]], bool]  # asked of a row's cells, spelt as `key` spells them

TITLE_ROWS = 100
CELL_CHARACTERS = 1_000_000
BLANK_LINES = 1_100_000  # a spreadsheet may save every one of its 1,048,576 rows
LINE_CHARACTERS = 2_000_000
ROW_FAULTS = limits.FAULTS_LISTED + 1  # enough for a refusal to say that there are more
_SAMPLE_LINES = 1000
_SAMPLE_CHARACTERS = 2_000_000  # the sample is split in four ways, and each is held
_DELIMITERS = ",;\t|"
_PADDING = " \t\n\u00a0\u200b\ufeff\x1a"
_UNIT_ALONE = re.compile(
    r"[(\[]?(a?\$.{0,12}|aud.{0,12}|dollars|[km]wh?|%|°c|hours|days|date|time|text|a[ew]st"
    r"|(dd|mm|yy|hh)[-/.: dmyhs]+)[)\]]?",
    re.IGNORECASE,
)
_SPLIT_NUMBER = re.compile(r"-?\$?[0-9]{1,3},[0-9]{3}(\.[0-9]+)?")


class Table(NamedTuple):
    file: str  # with the sheet's name, if the workbook has several
    line: int  # of the header
    columns: tuple[str, ...]  # as `key` spells them; "" where a column has no name
    rows: Iterator[Row]  # each as wide as `columns`. Misshapen ones are refused after the last
    headings: tuple[str, ...] = ()  # the columns as they were written
    warnings: Sequence[Fault] = ()  # complete once all the rows have been read
    titles: Sequence[str] = ()  # the rows above the header, each as one text
    measure: Callable[[], SheetSize | None] | None = None  # a large sheet's size, quickly


def read_tables(
    path: FilePath, is_header: IsHeader, wanted: str, limit: int = FILE_BYTES
) -> Iterator[Table]:
    """A CSV file's table, or one for each sheet. `wanted` ends "No row is a header with ..."."""
    with open_binary(path, limit) as stream:
        for table in tables_in(stream, file_name(path), is_header, wanted):
            if faults := repeated_columns(table):
                raise Refusal(*faults)
            yield table


def repeated_columns(table: Table, but: Collection[str] = ()) -> list[Fault]:
    """A fault for each name that two columns have, `but` for those that may be shared."""
    repeated = (name for name, count in Counter(table.columns).items() if name and count > 1)
    problem = "Two columns have this name."
    return [
        Fault(problem, "Rename one.", table.file, table.line, name)
        for name in repeated
        if name not in but
    ]


def tables_in(stream: IO[bytes], name: str, is_header: IsHeader, wanted: str) -> Iterator[Table]:
    """Likewise from a stream, but names may repeat. Read each table's rows before the next."""
    if is_zip(stream):
        yield from _sheet_tables(stream, name, is_header, wanted)
    else:
        with as_text(stream, name) as text:
            yield text_table(_within_limits(text, name), name, is_header, wanted)


def _within_limits(lines: Iterable[str], name: str) -> Iterator[str]:
    blanks, nothing = 0, _PADDING + _DELIMITERS
    try:
        for number, line in enumerate(lines, 1):
            if len(line) > LINE_CHARACTERS and len(line.rstrip("\n")) > LINE_CHARACTERS:
                problem = f"The line is longer than the limit of {LINE_CHARACTERS:,} characters."
                remedy = "Check that it is a table, with one row to a line."
                raise Refusal(Fault(problem, remedy, name, number))
            if not line.strip(nothing) and (blanks := blanks + 1) > BLANK_LINES:
                raise too_many_blanks(name, number)
            yield line
    except UnicodeDecodeError:  # the rows are read by the caller, outside `as_text`
        raise undecodable(name) from None


def too_many_blanks(name: str, line: int) -> Refusal:
    problem = f"It has more than the limit of {BLANK_LINES:,} blank lines."
    return Refusal(Fault(problem, "Delete them.", name, line))


def read_cells(
    table: Table, parsers: Mapping[int, Callable[[object], Any]], faults: list[Fault]
) -> Iterator[tuple[int, list[Any]]]:
    """Each row's line, and the values at these places. A row with a fault adds to `faults`."""
    for number, (line, cells) in enumerate(table.rows):
        if are_too_many(faults):
            return
        if number == 0 and is_units([cells[place] for place in parsers if cells[place]]):
            faults.append(row_of_units(table.file, line))
            continue
        values = []
        for place, parse in parsers.items():
            try:
                values.append(parse(cells[place]))
            except Unreadable as error:
                faults.append(error.fault(table.file, line, table.columns[place]))
        if len(values) == len(parsers):
            yield line, values


def is_units(values: Sequence[object]) -> bool:
    """Say whether a row gives the columns' units or formats, such as "$" and "dd/mm/yyyy"."""
    if not all(isinstance(value, str) and not re.search("[1-9]|^[$]?0", value) for value in values):
        return False
    return 2 * sum(bool(_UNIT_ALONE.fullmatch(str(value))) for value in values) >= len(values) > 0


def row_of_units(file: str, line: int) -> Fault:
    remedy = "Delete it, after checking that the columns are in the units that ncess expects."
    return Fault("This is a row of units, and not of values.", remedy, file, line)


def text_table(lines: Iterable[str], name: str, is_header: IsHeader, wanted: str) -> Table:
    """The table in lines of text. Its delimiter is the one that makes a header of some row."""
    csv.field_size_limit(max(csv.field_size_limit(), CELL_CHARACTERS))
    lines = iter(lines)
    sample = _sample(lines)
    stated = re.match(r'"?sep=(.)"?[,;\s]*$', sample[0], re.IGNORECASE) if sample else None
    delimiters = stated[1] if stated and stated[1] not in '"\n' else _DELIMITERS
    readings = {mark: list(_sample_rows(sample, mark)) for mark in delimiters}
    headers = [
        (header, mark)
        for mark, rows in readings.items()
        if (header := find_header(rows, is_header))
    ]
    if not headers:
        for reading in readings.values():
            _check_title_rows(reading, is_header, name)
        raise Refusal(_no_header(chain(*readings.values()), name, wanted))
    (line, cells), mark = min(headers, key=lambda found: (found[0][0], -len(found[0][1])))
    lines = chain(sample[line - 1 :], lines)
    if mark == ";":
        rows: Iterator[Row] = islice(_rows_with_decimal_marks(lines, name, line), 1, None)
    else:
        rows = _text_rows(lines, mark, name, line)
        next(rows)
    table = _table(name, (line, cells), rows, commas=mark == ",")
    return table._replace(titles=_titles(readings[mark], line))


def _sample(lines: Iterator[str]) -> list[str]:
    """Take the first lines, in which the header is looked for."""
    sample, length = [], 0
    for line in islice(lines, _SAMPLE_LINES):
        sample.append(line)
        length += len(line)
        if length > _SAMPLE_CHARACTERS:
            break
    return sample


def _titles(rows: Iterable[Row], header: int) -> list[str]:
    above = (cells for line, cells in rows if line < header)
    return [" ".join(str(cell)[:200] for cell in cells if cell is not None) for cells in above]


def _sample_rows(sample: list[str], delimiter: str) -> Iterator[Row]:
    reader = csv.reader(sample, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if any(cells) and any(stripped := [cell.strip(_PADDING) or None for cell in cells]):
                yield line, stripped
            line = reader.line_num + 1
    except csv.Error:
        return  # the wrong delimiter, or a fault that reading in earnest will name


def _text_rows(lines: Iterable[str], delimiter: str, name: str, first: int) -> Iterator[Row]:
    # Strict, or a quote that is never closed would swallow the rows after it.
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = first
    try:
        for cells in reader:
            if any(cells) and any(stripped := [cell.strip(_PADDING) or None for cell in cells]):
                yield line, stripped
            line = first + reader.line_num
    except csv.Error as error:
        problem = "A quoted value isn't closed, or has more text after its closing quote."
        remedy = 'Put quotes round the whole value, and double any inside it ("").'
        if "limit" in str(error):
            problem = f"A value is longer than the limit of {CELL_CHARACTERS:,} characters."
            remedy = "Look for a quote that isn't closed."
        raise Refusal(Fault(problem, remedy, name, line)) from None


def _rows_with_decimal_marks(lines: Iterator[str], name: str, first: int) -> Iterator[Row]:
    """Yield the rows of a table with semicolons, once all its numbers have been looked at."""
    # Held as long texts, which take a small part of the memory that their rows would.
    texts = [*iter(lambda: "".join(islice(lines, _SAMPLE_LINES)), "")]
    marks = DecimalMarks.used_in(texts, ";")
    for line, cells in _text_rows(chain.from_iterable(map(StringIO, texts)), ";", name, first):
        yield line, marks.marked(cells)


def _sheet_tables(
    stream: IO[bytes], name: str, is_header: IsHeader, wanted: str
) -> Iterator[Table]:
    from ncess.intake.workbooks import read_sheets

    return sheet_tables(read_sheets(stream, name), name, is_header, wanted)


def sheet_tables(
    sheets: Iterable["Worksheet"],
    name: str,
    is_header: IsHeader,
    wanted: str,
    allow_struck: bool = False,
) -> Iterator[Table]:
    """Yield the table on each of these sheets of a workbook.

    A row that is struck through is refused, unless the caller is to decide what it means.
    """
    others: list[tuple[str, list[Row]]] = []
    widths = []
    for sheet in sheets:
        top = list(islice(sheet.rows, TITLE_ROWS + 1))
        header = find_header(top, is_header)
        if header and sheet.hidden:
            problem = "The sheet holds a table, but is hidden."
            raise Refusal(Fault(problem, "Unhide it to have it read, or delete it.", sheet.name))
        if header:
            widths.append(_width(header))
            below = (row for row in top if row[0] > header[0])
            table = _table(sheet.name, header, chain(below, sheet.rows))
            if not allow_struck:
                table = table._replace(rows=refusing_struck(table.rows, sheet.name))
            yield table._replace(
                warnings=sheet.warnings, titles=_titles(top, header[0]), measure=sheet.measure
            )
        elif top and not sheet.hidden:
            _check_title_rows(chain(top, sheet.rows), is_header, sheet.name)
            others.append((sheet.name, top))
    if not widths:
        faults = [_no_header(top, sheet_name, wanted) for sheet_name, top in others]
        raise Refusal(*faults or [_no_header((), name, wanted)])
    # A cover or a page of notes is passed over, but not what could be more of the data.
    for sheet_name, top in others:
        if sum(_width(row) >= min(3, *widths) for row in top) > 1:
            problem = f"The sheet holds a table, but no row is a header with {wanted}."
            remedy = "Mend its header, or hide the sheet if it isn't to be read."
            raise Refusal(Fault(problem, remedy, sheet_name))


def _check_title_rows(rows: Iterable[Row], is_header: IsHeader, name: str) -> None:
    """Refuse a table whose header is there, but too far down to be taken for one."""
    for line, cells in islice(rows, TITLE_ROWS + 1, _SAMPLE_LINES):
        if is_header(_names(cells)):
            problem = f"This header is under too many title rows: the limit is {TITLE_ROWS}."
            raise Refusal(Fault(problem, "Delete the rows above it.", name, line))


def refusing_struck(rows: Iterator[Row], name: str) -> Iterator[Row]:
    """Yield a sheet's rows, and then refuse it if any of them was struck through."""
    lines = []
    for line, cells in rows:
        if isinstance(cells, SheetRow) and cells.is_struck:
            lines.append(line)
        yield line, cells
    if lines:
        problem = f"Struck through, so it may not be meant to count: {numbered('row', lines)}."
        remedy = "Delete what shouldn't count, and clear the strike from what should."
        raise Refusal(Fault(problem, remedy, name, lines[0]))


def _width(row: Row) -> int:
    return len(row[1]) - row[1].count(None)


def _names(cells: Sequence[object]) -> tuple[str, ...]:
    return tuple("" if cell is None else key(str(cell)[:200]) for cell in cells)


def find_header(rows: Iterable[Row], is_header: IsHeader) -> Row | None:
    return next((row for row in islice(rows, TITLE_ROWS + 1) if is_header(_names(row[1]))), None)


def _no_header(rows: Iterable[Row], name: str, wanted: str) -> Fault:
    likeliest = max(rows, key=_width, default=None)
    if not likeliest:
        return Fault("It is empty.", "Check that it was saved.", name)
    line, cells = likeliest
    found = ", ".join(quoted(str(cell)) for cell in cells[:12] if cell is not None)
    remedy = f"Name the columns in a row above the data. This row has {found}."
    return Fault(f"No row is a header with {wanted}.", remedy, name, line)


def _table(name: str, header: Row, rows: Iterator[Row], commas: bool = False) -> Table:
    line, cells = header
    columns = _names(cells)
    headings = tuple("" if cell is None else tidy(str(cell)[:200]) for cell in cells)
    return Table(name, line, columns, _fitted(name, columns, cells, rows, commas), headings)


def _fitted(
    name: str, columns: Sequence[str], header: Sequence[object], rows: Iterator[Row], commas: bool
) -> Iterator[Row]:
    """The rows that fit the header, and then a refusal of those that don't."""
    width = len(columns)
    unnamed = [place for place, column in enumerate(columns) if not column]
    faults = []
    for line, cells in rows:
        if cells == header or _is_remark(cells):  # joined files repeat their header
            continue
        if type(cells) is list and len(cells) == width and not unnamed:
            yield line, cells
        elif str(cells[0]).startswith(FENCE) and not any(cells[1:]):
            faults.append(markdown_fence(name, line))
            if are_too_many(faults):
                break
        elif stray := _stray_value(cells, header, unnamed, commas):
            remedy = "Name its column, or put quotes round a value that has the delimiter in it."
            problem = f"The row has more values than the header has names: {quoted(stray)}."
            faults.append(Fault(problem, remedy, name, line))
            if are_too_many(faults):
                break
        elif isinstance(cells, SheetRow):
            yield line, cells.fit(columns)
        else:
            yield line, [*cells[:width], *[None] * (width - len(cells))]
    if faults:
        raise Refusal(*faults)


def _is_remark(cells: Sequence[object]) -> bool:
    first = cells[0]
    return type(first) is str and first[:2] == "# " and not any(cells[1:])


def _stray_value(
    cells: Sequence[object], header: Sequence[object], unnamed: list[int], commas: bool
) -> str:
    width = len(header)
    for place in chain(unnamed, range(width, len(cells))):
        cell = cells[place] if place < len(cells) else None
        if place < width and cell == header[place]:  # a mark, such as #, that ends every row
            continue
        if cell is not None and not (place == 0 and str(cell).isdigit()):  # a row's number
            return str(cell)
    if commas and len(cells) > width:  # an unquoted 1,200 pushes an empty cell off the end
        pairs = (f"{left},{right}" for left, right in pairwise(cells))
        return next(filter(_SPLIT_NUMBER.fullmatch, pairs), "")
    return ""
