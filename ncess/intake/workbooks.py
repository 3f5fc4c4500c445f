"""The sheets of an XLSX workbook, as rows of the values that their cells show."""

import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from itertools import islice, repeat
from typing import IO, Any, NamedTuple

from openpyxl import load_workbook

from ncess.intake.spelling import Unreadable
from ncess.intake.text import MEGABYTE
from ncess_domain.faults import Fault, Refusal

UNPACKED_BYTES = 1000 * MEGABYTE
PACKING_RATIO = 200  # real sheets pack about 10 to 1, and zip bombs about 1,000 to 1
SHEET_ROWS = 1_048_576  # Excel's own limit
SHEET_CELLS = 50_000_000
_FORMULA = re.compile(rb"[<:]f[ >/]")
_NOT_CODES = re.compile(r'"[^"]*"|\[[^\]]*\]|\\.')
_HALF_SECOND = timedelta(milliseconds=500)


class Worksheet(NamedTuple):
    name: str  # the file's, with the sheet's own if there are several
    hidden: bool
    rows: Iterator[tuple[int, Sequence[object]]]  # those that aren't empty


def read_sheets(stream: IO[bytes], name: str) -> Iterator[Worksheet]:
    with _reading(name):
        has_formulas, uncalculated = _survey(stream, name)
        sheets = _worksheets(stream, results=True)
        # openpyxl gives a cell's formula or its result, so it takes two readings to see both.
        twins = _worksheets(stream, results=False) if has_formulas else [None] * len(sheets)
    for sheet, twin in zip(sheets, twins, strict=True):
        label = f"{name} [{sheet.title}]" if len(sheets) > 1 else name
        yield Worksheet(
            label, sheet.sheet_state != "visible", _rows(sheet, twin, uncalculated, label)
        )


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


def _survey(stream: IO[bytes], name: str) -> tuple[bool, bool]:
    """Whether it has formulas, and whether the program that wrote it left them uncalculated."""
    with zipfile.ZipFile(stream) as archive:
        parts = archive.infolist()
        size = sum(part.file_size for part in parts)  # zipfile yields no more than is declared
        if size > min(UNPACKED_BYTES, 10 * MEGABYTE + PACKING_RATIO * stream.seek(0, 2)):
            problem = (
                f"It unpacks to more than the limit of {UNPACKED_BYTES // MEGABYTE:,} MB, "
                f"or {PACKING_RATIO} times its size."
            )
            raise Refusal(Fault(problem, "Split it, or save it as CSV.", name))
        if "xl/workbook.xml" not in archive.namelist():
            problem = "It is a zip archive, or another program's file, not an XLSX workbook."
            raise Refusal(Fault(problem, "Unpack it, or save it as XLSX or CSV.", name))
        sheets = (part for part in parts if part.filename.startswith("xl/worksheets/"))
        return (
            any(_has_formula(archive, sheet) for sheet in sheets),
            b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml"),
        )


def _has_formula(archive: zipfile.ZipFile, sheet: zipfile.ZipInfo) -> bool:
    with archive.open(sheet) as xml:
        tail = b""
        while chunk := xml.read(MEGABYTE):
            if _FORMULA.search(tail + chunk):
                return True
            tail = chunk[-2:]
    return False


def _worksheets(stream: IO[bytes], results: bool) -> list[Any]:
    book = load_workbook(stream, read_only=True, data_only=results, keep_links=False)
    sheets: list[Any] = book.worksheets
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs state too few, and the rest would be cut off
    return sheets


def _rows(
    sheet: Any, twin: Any, uncalculated: bool, name: str
) -> Iterator[tuple[int, Sequence[object]]]:
    formulas = repeat(()) if twin is None else twin.iter_rows()
    numbered = enumerate(zip(sheet.iter_rows(), formulas, strict=False), 1)
    count = 0
    while True:
        rows = []
        with _reading(name):  # a batch at a time, so that the caller's errors stay its own
            batch = list(islice(numbered, 200))
            for line, (cells, sources) in batch:
                count += len(cells)
                if line > SHEET_ROWS or count > SHEET_CELLS:
                    problem = f"It is past the limit of {SHEET_ROWS:,} rows"
                    problem += f" or {SHEET_CELLS:,} cells."
                    raise Refusal(Fault(problem, "Save it as CSV.", name))
                values = [_value(cell) for cell in cells]
                for place, source in enumerate(sources):
                    if source.data_type == "f" and _lacks_result(cells[place], uncalculated):
                        values[place] = Unreadable(
                            f"Cell {source.coordinate} is a formula that has no saved result.",
                            "Open the workbook in a spreadsheet program, and save it again.",
                        )
                if values.count(None) < len(values):
                    rows.append((line, values))
        if not batch:
            return
        yield from rows


def _lacks_result(cell: Any, uncalculated: bool) -> bool:
    if cell.value is None:
        return bool(cell.data_type != "str")  # which is a result of ""
    return uncalculated and cell.value == 0  # what XlsxWriter saves in place of a result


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
        return value.date() if _shows_only_a_date(cell.number_format) else value
    if isinstance(value, time):
        return (datetime.combine(date.min, value) + _HALF_SECOND).time().replace(microsecond=0)
    if isinstance(value, timedelta):
        return timedelta(seconds=round(value.total_seconds()))
    return value


@lru_cache(maxsize=256)
def _shows_only_a_date(number_format: str) -> bool:
    codes = set(_NOT_CODES.sub("", number_format).lower())
    return bool(codes & {"d", "m", "y"}) and not codes & {"h", "s"}
