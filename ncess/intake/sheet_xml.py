"""A workbook's XML, read more quickly and more fully than openpyxl's read-only sheets give it.

Those sheets pad each row out to its last formatted cell, and keep back merged cells, hidden rows
and whether a value came from a formula. So this uses the parser that lies beneath them.
"""

import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from typing import IO, Any, NamedTuple

from openpyxl.reader.excel import ExcelReader
from openpyxl.utils import range_boundaries
from openpyxl.worksheet._reader import FORMULA_TAG, VALUE_TAG, WorkSheetParser

from ncess.intake.cells import SheetSize
from ncess.intake.text import MEGABYTE

_MERGE = re.compile(rb"mergeCell\s+ref=[\"']([A-Z]+[0-9]+:[A-Z]+[0-9]+)[\"']")
_RESULT = re.compile(rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f\b[^>]*/>)\s*<(?:\w+:)?v>(?!0(?:\.0+)?<)[^<]+<")
# A cell can go only if the next says where it is, since one that doesn't follows its neighbour.
_EMPTY_CELLS = re.compile(rb'(?:<c r="[^>]*+(?:(?<=/)>|></c>))+(?=</row>|<c r=")')
_EMPTY_ROW = re.compile(rb'<row r="[^>]*+(?:(?<=/)>|></row>)')


class Merge(NamedTuple):
    places: range  # its columns, counted from 0
    last_line: int


def worksheets(stream: IO[bytes]) -> list[Any]:
    reader: Any = ExcelReader(stream, read_only=True, data_only=True, keep_links=False)
    reader.archive = _Archive(stream)
    reader.read()
    return list(reader.wb.worksheets)


def struck_styles(sheet: Any) -> set[int]:
    """The numbers of the workbook's styles whose text is struck through."""
    book = sheet.parent
    fonts = {number for number, font in enumerate(book._fonts) if font.strike}
    return {number for number, style in enumerate(book._cell_styles) if style.fontId in fonts}


def _overlapping_chunks(sheet: Any, archive: zipfile.ZipFile) -> Iterator[bytes]:
    with archive.open(sheet._worksheet_path) as xml:
        tail = b""
        while chunk := xml.read(MEGABYTE):
            yield tail + chunk
            tail = chunk[-100:]


def xml_bytes(sheet: Any, archive: zipfile.ZipFile) -> int:
    return archive.getinfo(sheet._worksheet_path).file_size


def sheet_size(sheet: Any) -> SheetSize:
    """Count a sheet's rows and cells by their closing tags, which is far quicker than parsing."""
    rows = cells = 0
    with sheet._get_source() as xml:  # without the empty cells that may end a row
        # A tag that two chunks share is missed, so this may fall short, and is never too high.
        while chunk := xml.read(MEGABYTE):
            rows += chunk.count(b"</v></c></row>") + chunk.count(b"</is></c></row>")
            cells += chunk.count(b"</v></c>") + chunk.count(b"</is></c>")
    return SheetSize(rows, cells)


def has_a_result(sheet: Any, archive: zipfile.ZipFile) -> bool:
    """Say whether any formula on the sheet has a saved result other than 0."""
    return any(map(_RESULT.search, _overlapping_chunks(sheet, archive)))


def merges(sheet: Any, archive: zipfile.ZipFile) -> dict[int, list[Merge]]:
    """Find the merged ranges that start on each line. They are listed after the rows."""
    chunks = _overlapping_chunks(sheet, archive)
    ranges = {name for chunk in chunks for name in _MERGE.findall(chunk)}
    starts = defaultdict(list)
    for name in sorted(ranges):
        left, top, right, bottom = (edge or 0 for edge in range_boundaries(name.decode()))
        starts[top].append(Merge(range(left - 1, right), bottom))
    return starts


class SheetParser(WorkSheetParser):
    """Gives each row's number and cells, and says which are hidden and which are formulas."""

    def __init__(self, sheet: Any) -> None:
        book = sheet.parent
        formats = book._date_formats, book._timedelta_formats
        super().__init__(sheet._get_source(), sheet._shared_strings, True, book.epoch, *formats)

    def parse_cell(self, element: Any) -> Any:
        """Return the cell, and its formula's saved result as text, if it has a formula."""
        is_formula = element.find(FORMULA_TAG) is not None
        return super().parse_cell(element), element.findtext(VALUE_TAG, "") if is_formula else None

    def rows(self) -> Iterator[tuple[int, bool, Any]]:
        for line, cells in self.parse():
            yield line, _is_hidden(self.row_dimensions.pop(str(line), {})), cells

    def hidden_columns(self) -> set[int]:
        """Counted from 0."""
        hidden = filter(_is_hidden, self.column_dimensions.values())
        spans = (range(int(c["min"]) - 1, min(int(c["max"]), 16_384)) for c in hidden)
        return {place for span in spans for place in span}


def _is_hidden(dimensions: Any) -> bool:
    return dimensions.get("hidden") in ("1", "true")


class _Archive(zipfile.ZipFile):
    """Its sheets come without their empty cells, of which formatting can make millions."""

    def open(self, name: Any, *args: Any, **options: Any) -> IO[bytes]:
        part = super().open(name, *args, **options)
        return io.BufferedReader(_Sieve(part)) if "worksheets/" in str(name) else part


class _Sieve(io.RawIOBase):
    def __init__(self, xml: IO[bytes]) -> None:
        self._xml, self._rest, self._ready = xml, b"", io.BytesIO()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not (count := self._ready.readinto(buffer)):
            chunk = self._xml.read(MEGABYTE)
            if not (text := self._rest + chunk):
                break
            cut = text.rfind(b"<row ") if chunk else 0  # the last row may not be whole
            text, self._rest = (text[:cut], text[cut:]) if cut > 0 else (text, b"")
            self._ready = io.BytesIO(_EMPTY_ROW.sub(b"", _EMPTY_CELLS.sub(b"", text)))
        return count
