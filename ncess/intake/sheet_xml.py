"""Low-level access to the XML inside an XLSX workbook, for `workbooks.py` to build rows from.

An XLSX file is a zip archive with one XML part for each sheet. openpyxl's read-only sheets pad each
row out to its last formatted cell, which can be very slow. They also don't report merged cells,
hidden rows, and whether a value came from a formula. So this module uses the private parser beneath
them, and searches the raw XML where that is quicker. Each `sheet` here is openpyxl's read-only
worksheet.

In the XML, <row> holds cells, <c>. A cell has a value, <v>, or inline text, <is>, and perhaps a
formula, <f>, whose <v> is the result that was last saved. The attribute r="B2" gives a position.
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

# mergeCell ref="A1:B3"
_MERGED_RANGE = re.compile(rb"mergeCell\s+ref=[\"']([A-Z]+[0-9]+:[A-Z]+[0-9]+)[\"']")
# </f><v>5</v> or <f t="shared"/><v>5</v>, with any value but 0, and any namespace prefix
_NONZERO_RESULT = re.compile(
    rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f\b[^>]*/>)\s*<(?:\w+:)?v>(?!0(?:\.0+)?<)[^<]+<"
)
# This matches a run of cells that have a style but no value, such as <c r="B2" s="1"/>. The run
# must end the row, or be followed by a cell with an r attribute. A cell without that attribute is
# placed by counting the cells before it, so removing those would shift it to the wrong column.
_EMPTY_CELLS = re.compile(rb'(?:<c r="[^>]*+(?:(?<=/)>|></c>))+(?=</row>|<c r=")')
# This matches <row r="7"/> or <row r="7"></row>. In both patterns, [^>]*+ takes the rest of the
# opening tag, and (?<=/)> accepts a tag that closes itself.
_EMPTY_ROW = re.compile(rb'<row r="[^>]*+(?:(?<=/)>|></row>)')

_CHUNK_OVERLAP = 100  # bytes, which is longer than the tags that are searched for
_EXCEL_COLUMNS = 16_384  # the most that a sheet can have, whatever a damaged file claims

# A cell is openpyxl's dict of its column, value and style, paired with its formula's saved result.
# That result is "" if none was saved, and None if the cell has no formula.
ParsedCell = tuple[dict[str, Any], str | None]


class MergedRange(NamedTuple):
    """A merged range is a block of cells that shows one value, held by its top left cell."""

    columns: range  # counted from 0
    last_line: int  # the number of its bottom row, counted from 1


def open_worksheets(stream: IO[bytes]) -> list[Any]:
    """Open a workbook, and return its sheets without reading their rows."""
    # `data_only` gives a formula's saved result in place of its text.
    reader: Any = ExcelReader(stream, read_only=True, data_only=True, keep_links=False)
    reader.archive = _ArchiveWithoutEmptyCells(stream)  # openpyxl now reads through our filter
    reader.read()
    return list(reader.wb.worksheets)


def strikethrough_style_ids(sheet: Any) -> set[int]:
    """Return the ids of the workbook's cell styles whose text is struck through."""
    book = sheet.parent
    font_ids = {font_id for font_id, font in enumerate(book._fonts) if font.strike}
    return {
        style_id for style_id, style in enumerate(book._cell_styles) if style.fontId in font_ids
    }


def xml_size(sheet: Any, archive: zipfile.ZipFile) -> int:
    """Return the size of a sheet's XML, in bytes once it is unpacked."""
    return archive.getinfo(sheet._worksheet_path).file_size


def count_rows_and_cells(sheet: Any) -> SheetSize:
    """Count a sheet's filled rows and cells by their closing tags, far more quickly than parsing.

    A tag that straddles two chunks is missed, so a count may be a little low, but is never high.
    """
    rows = 0
    cells = 0
    # This XML has had its empty cells filtered out, so a filled cell ends each row.
    with sheet._get_source() as xml:
        while chunk := xml.read(MEGABYTE):
            rows += chunk.count(b"</v></c></row>") + chunk.count(b"</is></c></row>")
            cells += chunk.count(b"</v></c>") + chunk.count(b"</is></c>")
    return SheetSize(rows, cells)


def has_nonzero_formula_result(sheet: Any, archive: zipfile.ZipFile) -> bool:
    """Say whether any formula on the sheet has a saved result other than 0.

    Some programs save 0 as the result of every formula, without working any of them out. One
    result other than 0 shows that the formulas were calculated, and so that a 0 can be trusted.
    """
    return any(_NONZERO_RESULT.search(chunk) for chunk in _overlapping_chunks(sheet, archive))


def merged_ranges_by_line(sheet: Any, archive: zipfile.ZipFile) -> dict[int, list[MergedRange]]:
    """Return the sheet's merged ranges, grouped by the number of their top row.

    The XML lists them after all the rows, but they are needed while the rows are read. So they are
    found first, by a separate search. The set removes any that two chunks both contain.
    """
    references: set[bytes] = set()
    for chunk in _overlapping_chunks(sheet, archive):
        references.update(_MERGED_RANGE.findall(chunk))
    ranges_by_line = defaultdict(list)
    for reference in sorted(references):
        # Edges count from 1. `or 0` is only for the type checker: an edge is None only in an open
        # range such as A:B, which the pattern doesn't match.
        left, top, right, bottom = (edge or 0 for edge in range_boundaries(reference.decode()))
        ranges_by_line[top].append(MergedRange(columns=range(left - 1, right), last_line=bottom))
    return ranges_by_line


def _overlapping_chunks(sheet: Any, archive: zipfile.ZipFile) -> Iterator[bytes]:
    """Yield a sheet's XML in chunks that overlap, so that a search finds a tag on a boundary."""
    with archive.open(sheet._worksheet_path) as xml:
        overlap = b""
        while chunk := xml.read(MEGABYTE):
            yield overlap + chunk
            overlap = chunk[-_CHUNK_OVERLAP:]


class SheetParser(WorkSheetParser):
    """This extends openpyxl's parser to report formulas, hidden rows and hidden columns."""

    def __init__(self, sheet: Any) -> None:
        book = sheet.parent
        super().__init__(
            sheet._get_source(),
            sheet._shared_strings,
            data_only=True,
            epoch=book.epoch,
            date_formats=book._date_formats,
            timedelta_formats=book._timedelta_formats,
        )

    def parse_cell(self, element: Any) -> Any:
        """Return a ParsedCell. openpyxl calls this for each <c> element."""
        has_formula = element.find(FORMULA_TAG) is not None
        saved_result = element.findtext(VALUE_TAG, "") if has_formula else None
        return super().parse_cell(element), saved_result

    def rows(self) -> Iterator[tuple[int, bool, Any]]:
        """Yield each row's number, whether the row is hidden, and its list of ParsedCells."""
        for line, cells in self.parse():
            attributes = self.row_dimensions.pop(str(line), {})  # popped, so that none pile up
            yield line, _is_hidden(attributes), cells

    def hidden_columns(self) -> set[int]:
        """Return the indexes, from 0, of the hidden columns. Call this after reading the rows."""
        indexes: set[int] = set()
        for attributes in self.column_dimensions.values():
            if _is_hidden(attributes):
                # One element describes the columns from `min` to `max`, counted from 1.
                last_column = min(int(attributes["max"]), _EXCEL_COLUMNS)
                indexes.update(range(int(attributes["min"]) - 1, last_column))
        return indexes


def _is_hidden(attributes: Any) -> bool:
    """Say whether the XML attributes of a row or a column mark it as hidden."""
    return attributes.get("hidden") in ("1", "true")


class _ArchiveWithoutEmptyCells(zipfile.ZipFile):
    """This archive filters out its sheets' empty cells. Formatting can make millions of those."""

    def open(self, name: Any, *args: Any, **options: Any) -> IO[bytes]:
        """Open a part of the workbook, through the filter if the part is a sheet."""
        part = super().open(name, *args, **options)
        if "worksheets/" in str(name):
            return io.BufferedReader(_EmptyCellFilter(part))
        return part


class _EmptyCellFilter(io.RawIOBase):
    """This stream passes a sheet's XML through, less its empty cells and empty rows."""

    def __init__(self, xml: IO[bytes]) -> None:
        self._xml = xml
        self._unfinished_row = b""  # read, but held back until the rest of the row arrives
        self._filtered = io.BytesIO()  # ready for the caller

    def readable(self) -> bool:
        """Tell BufferedReader that this stream can be read."""
        return True

    def readinto(self, buffer: Any) -> int:
        """Fill the buffer with filtered XML, and return the number of bytes. 0 means the end."""
        while True:
            byte_count = self._filtered.readinto(buffer)
            if byte_count:
                return byte_count
            xml = self._next_whole_rows()
            if not xml:
                return 0
            # Cells are removed first, since that may leave their row empty.
            self._filtered = io.BytesIO(_EMPTY_ROW.sub(b"", _EMPTY_CELLS.sub(b"", xml)))

    def _next_whole_rows(self) -> bytes:
        """Return the next chunk of XML, holding back its last row, which may not be whole.

        Nothing is held back at the end of the file. Nor is it if no row starts after the chunk's
        first byte, since the result would be empty, and the caller takes that for the end.
        """
        chunk = self._xml.read(MEGABYTE)
        xml = self._unfinished_row + chunk
        last_row_start = xml.rfind(b"<row ")
        if chunk and last_row_start > 0:
            self._unfinished_row = xml[last_row_start:]
            return xml[:last_row_start]
        self._unfinished_row = b""
        return xml
