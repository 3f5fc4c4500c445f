"""The sheets of an XLSX workbook, as rows of the values that their cells show."""

import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from functools import cache, lru_cache, partial
from itertools import islice
from typing import IO, Any, NamedTuple

from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.utils import get_column_letter

from ncess.intake.cells import HiddenTime, SheetRow, SheetSize, ShownInCents
from ncess.intake.sheet_xml import (
    Merge,
    SheetParser,
    has_a_result,
    merges,
    sheet_size,
    struck_styles,
    worksheets,
    xml_bytes,
)
from ncess.intake.spelling import Unreadable, numbered
from ncess.intake.text import MEGABYTE
from ncess_domain.faults import Fault, Refusal

UNPACKED_BYTES = 1000 * MEGABYTE
PACKING_RATIO = 200  # real sheets pack about 10 to 1, and zip bombs about 1,000 to 1
SHEET_ROWS = 1_048_576  # Excel's own limit
SHEET_CELLS = 20_000_000
# These parts are held whole, at many times their size.
PART_BYTES = {
    "xl/sharedStrings.xml": 50 * MEGABYTE,
    "xl/styles.xml": 20 * MEGABYTE,
    "xl/workbook.xml": 20 * MEGABYTE,
}

_WORTH_MEASURING = 10 * MEGABYTE  # of XML, which takes a few seconds to parse
_NOT_CODES = re.compile(r'"[^"]*"|\[[^\]]*\]|\\.')
_STRICT = b"purl.oclc.org/ooxml/spreadsheetml/main"
_ASKS_FOR_CALCULATION = re.compile(rb"""fullCalcOnLoad\s*=\s*["'](1|true)["']""")
_RECALCULATE = (
    "Recalculate the workbook (Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in LibreOffice) and save it, "
    "or paste the values in place of the formulas."
)
_HALF_SECOND = timedelta(milliseconds=500)


class Worksheet(NamedTuple):
    name: str  # the file's, with the sheet's own if there are several
    hidden: bool
    rows: Iterator[tuple[int, Sequence[object]]]  # those that aren't empty
    title: str  # on its tab
    warnings: list[Fault]  # of hidden rows and columns, once all the rows have been read
    measure: Callable[[], SheetSize | None]  # quickly, if it is large


def read_sheets(stream: IO[bytes], name: str) -> Iterator[Worksheet]:
    with _reading(name):
        archive = zipfile.ZipFile(stream)
        _check_size(archive, stream.seek(0, 2), name)
        settings = archive.read("xl/workbook.xml")
        if _STRICT in settings:
            problem = "It is a Strict Open XML workbook, which ncess can't read."
            remedy = 'Save it as an ordinary workbook: in Excel, choose "Excel Workbook (*.xlsx)".'
            raise Refusal(Fault(problem, remedy, name))
        sheets = worksheets(stream)

    @cache
    def doubt_about_zeros() -> str | None:
        """Say why a formula's 0 may be only what a program saved in place of its result."""
        if _ASKS_FOR_CALCULATION.search(settings):
            return "has no saved result, because the workbook was never calculated"
        # LibreOffice keeps such zeros when it saves the workbook, and drops the request above.
        if not any(has_a_result(sheet, archive) for sheet in sheets):
            return "gives 0, as every formula here does, so it may never have been calculated"
        return None

    for sheet in sheets:
        label = f"{name} [{sheet.title}]" if len(sheets) > 1 else name
        measure = cache(partial(_measured, sheet, archive, label))
        reader = _SheetReader(sheet, label, doubt_about_zeros, measure)
        hidden = sheet.sheet_state != "visible"
        yield Worksheet(label, hidden, reader.rows(archive), sheet.title, reader.warnings, measure)


def _measured(sheet: Any, archive: zipfile.ZipFile, name: str) -> SheetSize | None:
    """Return the size of a large sheet, or None for one that is quick to read in any case."""
    with _reading(name):
        return sheet_size(sheet) if xml_bytes(sheet, archive) > _WORTH_MEASURING else None


@contextmanager
def _reading(name: str) -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which aren't data
        try:
            yield
        except Refusal:
            raise
        except Exception as error:  # a damaged file can raise nearly anything in openpyxl
            problem = "It is damaged, or isn't an XLSX workbook."
            raise Refusal(Fault(problem, "Save it again as XLSX or CSV.", name)) from error


def _check_size(archive: zipfile.ZipFile, packed: int, name: str) -> None:
    size = sum(part.file_size for part in archive.infolist())  # zipfile yields no more than this
    if size > min(UNPACKED_BYTES, 10 * MEGABYTE + PACKING_RATIO * packed):
        problem = (
            f"It unpacks to more than the limit of {UNPACKED_BYTES // MEGABYTE:,} MB, "
            f"or {PACKING_RATIO} times its size."
        )
        raise Refusal(Fault(problem, "Split it, or save it as CSV.", name))
    for part in archive.infolist():
        if part.filename in PART_BYTES and part.file_size > PART_BYTES[part.filename]:
            limit = PART_BYTES[part.filename] // MEGABYTE
            problem = f"Its text or its formatting unpacks to more than the limit of {limit} MB."
            raise Refusal(Fault(problem, "Split it, or save it as CSV.", name))
    if "xl/workbook.xml" not in archive.namelist():
        problem = "It is a zip archive, or another program's file, not an XLSX workbook."
        raise Refusal(Fault(problem, "Unpack it, or save it as XLSX or CSV.", name))


class _SheetReader:
    def __init__(
        self,
        sheet: Any,
        name: str,
        doubt_about_zeros: Callable[[], str | None],
        measure: Callable[[], SheetSize | None],
    ) -> None:
        self.warnings: list[Fault] = []
        self._sheet, self._name, self._doubt_about_zeros = sheet, name, doubt_about_zeros
        self._measure = measure
        self._used: set[int] = set()  # the columns that have a value
        self._merged: list[tuple[Merge, object]] = []  # those that reach this row

    def rows(self, archive: zipfile.ZipFile) -> Iterator[tuple[int, SheetRow]]:
        rows = self._rows(archive)
        while True:
            with _reading(self._name):  # a batch at a time, so the caller's errors stay its own
                batch = list(islice(rows, 200))
            if not batch:
                return
            yield from batch

    def _rows(self, archive: zipfile.ZipFile) -> Iterator[tuple[int, SheetRow]]:
        if size := self._measure():
            self._check_size(size.rows, size.cells)
        parser, starting = SheetParser(self._sheet), merges(self._sheet, archive)
        count, hidden_lines, struck = 0, [], struck_styles(self._sheet)
        for line, hidden, cells in parser.rows():
            row = self._row(cells)
            count += max(len(row), len(cells))
            self._check_size(line, count)
            if row:
                self._merge(line, row, starting.get(line, ()))
                if hidden:
                    hidden_lines.append(line)
                if struck:
                    filled = (cell for cell, _ in cells if cell["value"] is not None)
                    row.is_struck = any(cell["style_id"] in struck for cell in filled)
                yield line, row
        self._warn("row", hidden_lines, str)
        places = sorted(parser.hidden_columns() & self._used)
        self._warn("column", places, lambda place: get_column_letter(place + 1))

    def _check_size(self, rows: int, cells: int) -> None:
        if rows > SHEET_ROWS or cells > SHEET_CELLS:
            problem = f"It is past the limit of {SHEET_ROWS:,} rows or {SHEET_CELLS:,} cells."
            raise Refusal(Fault(problem, "Save it as CSV.", self._name))

    def _row(self, cells: Any) -> SheetRow:
        row = SheetRow()
        for parsed, result in cells:
            cell = ReadOnlyCell(self._sheet, **parsed)
            value = _value(cell)
            if result is not None and (doubt := self._doubt_about(cell, result)):
                problem = f"Cell {cell.coordinate} is a formula that {doubt}."
                value = Unreadable(problem, _RECALCULATE)
            if value is not None:
                row.put(cell.column - 1, value)
                self._used.add(cell.column - 1)
        return row

    def _doubt_about(self, cell: Any, result: str) -> str | None:
        """Say why a formula's saved result can't be used, or return None if it can."""
        if cell.value is None and cell.data_type != "str":  # which would be a result of ""
            return "has no saved result"
        return self._doubt_about_zeros() if result in ("0", "0.0") else None

    def _merge(self, line: int, row: SheetRow, starting: Iterable[Merge]) -> None:
        """A merged cell's value goes down its first column. A table spreads it sideways."""
        reaching = [(merge, value) for merge, value in self._merged if line <= merge.last_line]
        for merge, value in reaching:
            row.cover(merge.places[0], value)
        for merge in starting:
            if merge.places[0] < len(row) and (value := row[merge.places[0]]) is not None:
                reaching.append((merge, value))
        if reaching:
            row.spans = [merge.places for merge, _ in reaching if merge.places[1:]]
        self._merged = reaching

    def _warn(self, what: str, numbers: list[int], named: Callable[[int], str]) -> None:
        if numbers:
            problem = f"Hidden or filtered out, but read: {numbered(what, numbers, named)}."
            remedy = "Delete what shouldn't count, since hiding it doesn't leave it out."
            self.warnings.append(Fault(problem, remedy, self._name))


def _value(cell: Any) -> object:
    value = cell.value
    if value is None:
        return None
    if cell.data_type == "e":
        return Unreadable(f"Cell {cell.coordinate} holds the error {value}.", "Mend the cell.")
    if isinstance(value, str):
        return value.replace("_x000D_", "").replace("\r\n", "\n").strip() or None
    # Times are binary fractions of a day, and a filled series drifts off the second.
    if isinstance(value, datetime):
        value = (value + _HALF_SECOND).replace(microsecond=0)
        if not _shows_only_a_date(cell.number_format):
            return value
        return HiddenTime.combine(value, value.time()) if value.time() != time() else value.date()
    if isinstance(value, float) and value != round(value, 2):
        shown = round(value, 2) == float(f"{value:.15g}") or _shows_only_cents(cell.number_format)
        return ShownInCents(value) if shown else value
    if isinstance(value, time):
        return (datetime.combine(date.min, value) + _HALF_SECOND).time().replace(microsecond=0)
    if isinstance(value, timedelta):
        return timedelta(seconds=round(value.total_seconds()))
    return value


@lru_cache(maxsize=256)
def _shows_only_a_date(number_format: str) -> bool:
    codes = set(_NOT_CODES.sub("", number_format).lower())
    return bool(codes & {"d", "m", "y"}) and not codes & {"h", "s"}


@lru_cache(maxsize=256)
def _shows_only_cents(number_format: str) -> bool:
    codes = _NOT_CODES.sub("", number_format).partition(";")[0]
    return "0" in codes and not re.search(r"\.[0#?]{3}|[%E/]", codes)
