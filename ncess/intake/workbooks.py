"""Reading the sheets of an XLSX workbook as streams of rows, for the readers of tables.

The aim is to read what a person sees in the sheet, and never to read a doubtful cell in silence.
A merged cell's value fills its rows, a time is rounded to the second, and hidden rows are read with
a warning. A cell that shows an error, or a formula that was never calculated, gets an `Unreadable`
exception as its value, which is raised only if a parser is later given that cell.

Each `sheet` here is openpyxl's read-only worksheet, and a "line" is a row's number, from 1. A
workbook is a zip archive, and a "part" is a file in it.
"""

import os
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

from ncess.intake import sheet_xml
from ncess.intake.cells import HiddenTime, SheetRow, SheetSize, ShownInCents
from ncess.intake.sheet_xml import MergedRange, ParsedCell, SheetParser
from ncess.intake.spelling import Unreadable, list_numbers
from ncess.intake.text import MEGABYTE
from ncess_domain.faults import Fault, Refusal

UNPACKED_BYTES = 1000 * MEGABYTE  # the most that a workbook, which is a zip, may unpack to
PACKING_RATIO = 200  # Real sheets pack about 10 to 1, and zip bombs about 1,000 to 1.
SHEET_ROWS = 1_048_576  # Excel's own limit
SHEET_CELLS = 20_000_000
_SETTINGS_PART = "xl/workbook.xml"
# These parts have limits of their own, because openpyxl holds them whole, at many times their size.
PART_BYTES = {
    "xl/sharedStrings.xml": 50 * MEGABYTE,
    "xl/styles.xml": 20 * MEGABYTE,
    _SETTINGS_PART: 20 * MEGABYTE,
}

_ALWAYS_ALLOWED_BYTES = 10 * MEGABYTE  # A workbook may unpack to this, however well it is packed.
_WORTH_MEASURING = 10 * MEGABYTE  # A sheet with more XML than this takes seconds to parse.
_ROWS_IN_A_BATCH = 200
_HALF_SECOND = timedelta(milliseconds=500)
_STRICT_NAMESPACE = b"purl.oclc.org/ooxml/spreadsheetml/main"
_ASKS_FOR_CALCULATION = re.compile(rb"""fullCalcOnLoad\s*=\s*["'](1|true)["']""")
# This matches the parts of a number format that aren't codes: "text", [Red] and \x.
_FORMAT_LITERALS = re.compile(r'"[^"]*"|\[[^\]]*\]|\\.')
# This matches a third decimal place, a percentage, an exponent or a fraction.
_FINER_THAN_CENTS = re.compile(r"\.[0#?]{3}|[%E/]")
_RECALCULATE = (
    "Recalculate the workbook (Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in LibreOffice) and save it, "
    "or paste the values in place of the formulas."
)


class Worksheet(NamedTuple):
    """A worksheet is one sheet of a workbook, whose rows are parsed as they are asked for."""

    name: str  # for messages: the file's name, with the sheet's title if there are several
    hidden: bool
    rows: Iterator[tuple[int, Sequence[object]]]  # the line and cells of each row that has a value
    title: str  # the name on its tab
    warnings: list[Fault]  # about hidden rows and columns; filled once all rows are read
    measure: Callable[[], SheetSize | None]  # counts a large sheet quickly; None for a small one


def read_sheets(stream: IO[bytes], name: str) -> Iterator[Worksheet]:
    """Yield each sheet of a workbook, hidden or not. Refuse a workbook that can't be read."""
    with _refusing_damage(name):
        archive = zipfile.ZipFile(stream)
        _check_archive(archive, packed_size=stream.seek(0, os.SEEK_END), name=name)
        settings = archive.read(_SETTINGS_PART)
        if _STRICT_NAMESPACE in settings:
            problem = "It is a Strict Open XML workbook, which ncess can't read."
            remedy = 'Save it as an ordinary workbook: in Excel, choose "Excel Workbook (*.xlsx)".'
            raise Refusal(Fault(problem, remedy, name))
        sheets = sheet_xml.open_worksheets(stream)

    # This may search the whole workbook, so it runs at most once, and only if a formula gives 0.
    reason_to_doubt_zeros = cache(partial(_reason_to_doubt_zeros, settings, sheets, archive))
    for sheet in sheets:
        sheet_name = f"{name} [{sheet.title}]" if len(sheets) > 1 else name
        measure = cache(partial(_measure_if_large, sheet, archive, sheet_name))
        reader = _SheetReader(sheet, archive, sheet_name, reason_to_doubt_zeros, measure)
        yield Worksheet(
            name=sheet_name,
            hidden=sheet.sheet_state != "visible",
            rows=reader.rows(),
            title=sheet.title,
            warnings=reader.warnings,
            measure=measure,
        )


@contextmanager
def _refusing_damage(name: str) -> Iterator[None]:
    """Turn any error from within into a refusal of a damaged file, and silence openpyxl."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They are about styles and extensions, which aren't data.
        try:
            yield
        except Refusal:
            raise
        except Exception as error:  # A damaged file can raise nearly anything in openpyxl.
            problem = "It is damaged, or isn't an XLSX workbook."
            raise Refusal(Fault(problem, "Save it again as XLSX or CSV.", name)) from error


def _check_archive(archive: zipfile.ZipFile, packed_size: int, name: str) -> None:
    """Refuse a zip archive that unpacks to too much, or that isn't a workbook."""
    # The stated sizes can be trusted, because zipfile never yields more than they say.
    unpacked_size = sum(part.file_size for part in archive.infolist())
    if unpacked_size > min(UNPACKED_BYTES, _ALWAYS_ALLOWED_BYTES + PACKING_RATIO * packed_size):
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
    if _SETTINGS_PART not in archive.namelist():
        problem = "It is a zip archive, or another program's file, not an XLSX workbook."
        raise Refusal(Fault(problem, "Unpack it, or save it as XLSX or CSV.", name))


def _reason_to_doubt_zeros(
    settings: bytes, sheets: Sequence[Any], archive: zipfile.ZipFile
) -> str | None:
    """Say why a formula's result of 0 may be only a placeholder, or return None if it is real.

    A program that writes formulas without calculating them saves 0 as the result of each. The
    reason completes the sentence "Cell B2 is a formula that ...".
    """
    if _ASKS_FOR_CALCULATION.search(settings):
        return "has no saved result, because the workbook was never calculated"
    # LibreOffice keeps such zeros when it saves the workbook, and drops its request to be
    # calculated.
    if not any(sheet_xml.has_nonzero_formula_result(sheet, archive) for sheet in sheets):
        return "gives 0, as every formula here does, so it may never have been calculated"
    return None


def _measure_if_large(sheet: Any, archive: zipfile.ZipFile, name: str) -> SheetSize | None:
    """Count a large sheet's rows and cells. Return None for a small sheet, which parses quickly."""
    with _refusing_damage(name):
        if sheet_xml.xml_size(sheet, archive) <= _WORTH_MEASURING:
            return None
        return sheet_xml.count_rows_and_cells(sheet)


class _SheetReader:
    """This reader streams one sheet's rows, and gathers warnings about what was hidden."""

    def __init__(
        self,
        sheet: Any,
        archive: zipfile.ZipFile,
        name: str,
        reason_to_doubt_zeros: Callable[[], str | None],
        measure: Callable[[], SheetSize | None],
    ) -> None:
        self.warnings: list[Fault] = []
        self._sheet = sheet
        self._archive = archive
        self._name = name
        self._reason_to_doubt_zeros = reason_to_doubt_zeros
        self._measure = measure
        self._filled_columns: set[int] = set()
        # These are the merged ranges that reached the last row read, each with its value.
        self._open_merges: list[tuple[MergedRange, object]] = []

    def rows(self) -> Iterator[tuple[int, SheetRow]]:
        """Yield the line and the cells of each row that has a value."""
        rows = self._parse_rows()
        while True:
            # Yield outside the `with`, or warnings would stay silenced while the caller's code
            # runs. Parsing in batches saves entering the `with` for every row.
            with _refusing_damage(self._name):
                batch = list(islice(rows, _ROWS_IN_A_BATCH))
            if not batch:
                return
            yield from batch

    def _parse_rows(self) -> Iterator[tuple[int, SheetRow]]:
        """Do the parsing for `rows`. After the last row, warn of hidden rows and columns."""
        size = self._measure()  # so that an oversized sheet is refused before the slow parsing
        if size is not None:
            self._check_size(size.rows, size.cells)
        parser = SheetParser(self._sheet)
        merges_by_line = sheet_xml.merged_ranges_by_line(self._sheet, self._archive)
        struck_styles = sheet_xml.strikethrough_style_ids(self._sheet)
        cell_count = 0
        hidden_lines = []
        for line, is_hidden, cells in parser.rows():
            row = self._row_of_values(cells)
            # `row` includes gaps between values, and `cells` includes empty cells. Take the larger.
            cell_count += max(len(row), len(cells))
            self._check_size(line, cell_count)
            if not row:
                continue
            self._fill_merged_cells(line, row, merges_by_line.get(line, ()))
            if is_hidden:
                hidden_lines.append(line)
            if struck_styles:  # note whether any of the row's values is struck through
                filled_cells = (cell for cell, _ in cells if cell["value"] is not None)
                row.is_struck = any(cell["style_id"] in struck_styles for cell in filled_cells)
            yield line, row

        self._warn_of_hidden("row", hidden_lines, label=str)
        hidden_columns = sorted(parser.hidden_columns() & self._filled_columns)
        self._warn_of_hidden("column", hidden_columns, lambda index: get_column_letter(index + 1))

    def _check_size(self, rows: int, cells: int) -> None:
        """Refuse a sheet that has more rows or cells than the limits."""
        if rows > SHEET_ROWS or cells > SHEET_CELLS:
            problem = f"It is past the limit of {SHEET_ROWS:,} rows or {SHEET_CELLS:,} cells."
            raise Refusal(Fault(problem, "Save it as CSV.", self._name))

    def _row_of_values(self, cells: Iterable[ParsedCell]) -> SheetRow:
        """Return the values that a row's cells show, up to the last cell that has one."""
        row = SheetRow()
        for attributes, formula_result in cells:  # the result saved as text; None if no formula
            cell = ReadOnlyCell(self._sheet, **attributes)
            value = _shown_value(cell)
            if formula_result is not None:
                reason = self._reason_to_doubt_formula(cell, formula_result)
                if reason is not None:
                    problem = f"Cell {cell.coordinate} is a formula that {reason}."
                    value = Unreadable(problem, _RECALCULATE)
            if value is not None:
                row.put(cell.column - 1, value)
                self._filled_columns.add(cell.column - 1)
        return row

    def _reason_to_doubt_formula(self, cell: Any, saved_result: str) -> str | None:
        """Say why a formula's saved result can't be used, or return None if it can."""
        # A formula such as ="" also has the value None, but its type "str" marks a real result.
        if cell.value is None and cell.data_type != "str":
            return "has no saved result"
        if saved_result in ("0", "0.0"):
            return self._reason_to_doubt_zeros()
        return None

    def _fill_merged_cells(
        self, line: int, row: SheetRow, merges_starting_here: Iterable[MergedRange]
    ) -> None:
        """Copy into this row the value of each merged range that comes down from above.

        Only a range's first column is filled, by `row.cover`. A range's sideways extent is only
        noted, in `row.spans`. The table's reader fills those columns once it has found the header,
        so that a title above the header isn't copied into every column.

        For example, if B2:C4 is merged and holds 5, then lines 3 and 4 get 5 in column B, and lines
        2 to 4 note that B spans to C. A merged range that holds no value is ignored.
        """
        open_merges = [
            (merge, value) for merge, value in self._open_merges if line <= merge.last_line
        ]
        for merge, value in open_merges:
            row.cover(merge.columns[0], value)
        for merge in merges_starting_here:
            first_column = merge.columns[0]
            if first_column < len(row) and row[first_column] is not None:
                open_merges.append((merge, row[first_column]))
        if open_merges:
            row.spans = [merge.columns for merge, _ in open_merges if len(merge.columns) > 1]
        self._open_merges = open_merges

    def _warn_of_hidden(self, noun: str, numbers: list[int], label: Callable[[int], str]) -> None:
        """Warn that these hidden rows or columns were read, if there are any."""
        if numbers:
            problem = f"Hidden or filtered out, but read: {list_numbers(noun, numbers, label)}."
            remedy = "Delete what shouldn't count, since hiding it doesn't leave it out."
            self.warnings.append(Fault(problem, remedy, self._name))


def _shown_value(cell: Any) -> object:
    """Return a cell's value as a person would read it, or None if the cell looks empty."""
    value = cell.value
    if value is None:
        return None
    if cell.data_type == "e":  # an error, such as #REF!
        return Unreadable(f"Cell {cell.coordinate} holds the error {value}.", "Mend the cell.")
    if isinstance(value, str):
        # _x000D_ is how Excel escapes a carriage return.
        return value.replace("_x000D_", "").replace("\r\n", "\n").strip() or None
    if isinstance(value, float) and value != round(value, 2):
        # A spreadsheet shows 15 digits at most, so 0.30000000000000004 looks like 0.3.
        looks_like_whole_cents = round(value, 2) == float(f"{value:.15g}")
        if looks_like_whole_cents or _shows_only_cents(cell.number_format):
            # This is the same number, tagged so that a money field may round it as the sheet does.
            return ShownInCents(value)
        return value

    # Times are held as binary fractions of a day, so each is rounded to the nearest second.
    if isinstance(value, datetime):
        moment = (value + _HALF_SECOND).replace(microsecond=0)
        if not _shows_only_a_date(cell.number_format):
            return moment
        if moment.time() == time.min:
            return moment.date()
        # The cell has a time that its format hides. This subclass of datetime records that, so that
        # a field which wants only a date may accept it.
        return HiddenTime.combine(moment, moment.time())
    if isinstance(value, time):
        return (datetime.combine(date.min, value) + _HALF_SECOND).time().replace(microsecond=0)
    if isinstance(value, timedelta):
        return timedelta(seconds=round(value.total_seconds()))
    return value


@lru_cache(maxsize=256)
def _shows_only_a_date(number_format: str) -> bool:
    """Say whether a number format, such as "dd/mm/yyyy", shows a date without a time of day."""
    codes = set(_FORMAT_LITERALS.sub("", number_format).lower())
    return bool(codes & {"d", "m", "y"}) and not codes & {"h", "s"}


@lru_cache(maxsize=256)
def _shows_only_cents(number_format: str) -> bool:
    """Say whether a number format, such as "$#,##0.00", shows at most two decimal places."""
    format_for_positives = _FORMAT_LITERALS.sub("", number_format).partition(";")[0]
    return "0" in format_for_positives and not _FINER_THAN_CENTS.search(format_for_positives)
