"""This module writes sheets of typed cells as an XLSX file, using XlsxWriter.

It keeps two promises. Text is always written as text, so nothing that a user typed can run as a
formula. And nothing is lost to Excel's limits: extra rows go on to a further sheet, a long text
goes on the sheet "Long text", and a number with too many digits is written as text.
"""

import io
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from xlsxwriter import Workbook

from ncess.render.cells import exact, is_number, readable
from ncess.render.content import Dollars

ROWS_IN_A_SHEET = 1_048_575  # under the header
CHARACTERS_IN_A_CELL = 16_000  # Excel holds 32,767 UTF-16 units, and a character may take two
DIGITS = 15  # the significant digits that Excel keeps
NAME_LENGTH = 31  # Excel's limit for a sheet's name
WIDEST = 60  # characters; a wider column would push the others off the screen
ROWS_MEASURED = 200  # a column's width is judged from a sample, for speed

_FIRST_DAY = date(1900, 3, 1)  # before it, spreadsheets disagree about dates
# The characters that Excel forbids in a sheet's name.
_UNFIT_FOR_A_NAME = re.compile(r"[\[\]:*?/\\'\x00-\x1f]")
_HEADER = {"bold": True, "font_color": "#FFFFFF", "bg_color": "#17324D"}
_LEFT = {"align": "left", "indent": 1}

_STYLES: Mapping[str, Mapping[str, object]] = {
    "plain": {},
    "text": {"indent": 1},
    "quoted": {"indent": 1, "quote_prefix": True},  # stays text even when someone edits the cell
    "prose": {"text_wrap": True, "quote_prefix": True, "indent": 1},
    "money": {"num_format": "$#,##0.00;-$#,##0.00"},
    "quantity": {"num_format": "#,##0.000000"},
    "date": {"num_format": "yyyy-mm-dd", **_LEFT},
    "time": {"num_format": "yyyy-mm-dd hh:mm", **_LEFT},
    "second": {"num_format": "yyyy-mm-dd hh:mm:ss", **_LEFT},
    "header": {**_HEADER, "indent": 1},
    "figures header": {**_HEADER, "align": "right", "indent": 2},  # clear of the filter's button
    "title": {"bold": True, "font_size": 15, "font_color": "#17324D"},
}

_NUMBERS = float, int, Decimal
_NUMBER_STYLES = {Dollars: "money", float: "quantity"}
_FORMULA_SHADING = {"bg_color": "#EAF3FB", "align": "right"}
_ALARM = {"bold": True, "font_color": "#FFFFFF", "bg_color": "#B3400B"}


class Formula(NamedTuple):
    """A formula is written by ncess itself. No text from a user is ever wrapped in this type."""

    text: str
    style: str = "quantity"  # a key of _STYLES
    result: object = ""  # the cached value, for viewers that don't calculate. Excel recalculates it


class _TextPart(NamedTuple):
    """This is one row of the sheet "Long text"."""

    text_number: int
    part_number: int
    text: str


class Book:
    """A book is a workbook being built. Add sheets with `table` and `pairs`, then call `close`."""

    def __init__(
        self,
        title: str,
        known_at: datetime | None,
        as_at: datetime | None,
        scratch_folder: Path | None = None,
    ) -> None:
        """Start a workbook whose times are in the zone of `as_at`, the time that it describes.

        The file is dated `known_at`, the cutoff for the events that the report uses, and never by
        the clock, so that the same report always gives the same bytes.

        The book is built in memory, unless there is a `scratch_folder`. Then each row goes to a
        file there as soon as the next is begun, and XlsxWriter ignores any later write to it. So
        every sheet has to be written from the top down.
        """
        self._offset = as_at.utcoffset() if as_at else None
        self._data = io.BytesIO()
        on_disk = {"constant_memory": True, "tmpdir": scratch_folder}
        self._book = Workbook(self._data, on_disk if scratch_folder else {"in_memory": True})
        # Without `known_at`, any fixed date will do.
        created = known_at.astimezone(UTC) if known_at else datetime(1980, 1, 1)
        # The title is cleaned like a sheet's name, which also removes any control characters.
        self._book.set_properties({"title": _UNFIT_FOR_A_NAME.sub(" ", title), "created": created})
        self._formats: dict[tuple[str, str, bool, bool], Any] = {}  # by the arguments of `_format`
        self._sheet_names = {"history"}  # in lower case; Excel reserves this one
        self._long_text: list[_TextPart] = []

    def table(
        self,
        name: str,
        columns: Sequence[str],
        rows: Sequence[Sequence[object]],
        alarm: str | None = None,
    ) -> None:
        """Add a sheet of rows under a frozen header, and further sheets if the rows overflow.

        Any cell whose value equals `alarm` is coloured to stand out.
        """
        unwritten = iter(rows)  # they may be streamed, so only a sample is ever put in a list
        for first in range(0, max(1, len(rows)), ROWS_IN_A_SHEET):  # no rows still makes a sheet
            sheet = self._add_sheet(name)
            row_count = min(len(rows) - first, ROWS_IN_A_SHEET)
            stride = row_count // ROWS_MEASURED + 1
            self._write_header(sheet, columns, sample=rows[first : first + row_count : stride])
            for number, row in enumerate(islice(unwritten, row_count), 1):
                for column, value in enumerate(row):
                    if value is not None:
                        self._write(sheet, number, column, value)
            last_column = len(columns) - 1
            if columns:
                sheet.autofilter(0, 0, row_count, last_column)
            if alarm:
                rule = {"type": "cell", "criteria": "==", "value": f'"{alarm}"'}
                rule["format"] = self._book.add_format(_ALARM)
                sheet.conditional_format(1, 0, max(1, row_count), last_column, rule)

    def _write_header(
        self, sheet: Any, columns: Sequence[str], sample: Sequence[Sequence[object]]
    ) -> None:
        """Write and freeze the headings, and size each column to fit a sample of the rows."""
        filter_button, padding = 3, 3  # widths in characters
        for column, heading in enumerate(columns):
            has_figures = any(_is_figure(row[column]) for row in sample)
            cell_format = self._format("figures header" if has_figures else "header")
            sheet.write_string(0, column, heading, cell_format)
            width = max([len(heading) + filter_button, *(_width(row[column]) for row in sample)])
            sheet.set_column(column, column, min(width + padding, WIDEST))
        sheet.freeze_panes(1, 0)
        sheet.repeat_rows(0)  # on each printed page

    def pairs(
        self, name: str, title: str, sections: Mapping[str, Iterable[tuple[str, object]]]
    ) -> None:
        """Add a sheet of labels and values, in sections under a title. Skip empty sections."""
        sheet = self._add_sheet(name)
        sheet.hide_gridlines(2)  # both on screen and in print
        sheet.set_column(0, 0, width=34)
        sheet.set_column(1, 1, width=100)
        row = 0
        sheet.write_string(row, 0, title, self._format("title"))
        for heading, pairs in sections.items():
            lines = list(pairs)
            if not lines:
                continue
            row += 2  # leave a blank row above each section
            sheet.write_string(row, 0, heading, self._format("header"))
            sheet.write_blank(row, 1, None, self._format("header"))
            for key, value in lines:
                row += 1
                self._write(sheet, row, 0, key, in_pairs=True)
                self._write(sheet, row, 1, value, in_pairs=True)

    def close(self) -> bytes:
        """Finish the workbook, and return the file's bytes."""
        if self._long_text:
            self.table("Long text", ("text", "part", "says"), self._long_text)
        self._book.close()
        return self._data.getvalue()

    def _add_sheet(self, wanted: str) -> Any:
        """Add a sheet with a legal name. If the name is taken, number it: "Rows (2)"."""
        stem = name = _UNFIT_FOR_A_NAME.sub("", wanted)[:NAME_LENGTH].strip() or "Sheet"
        number = 1
        while name.lower() in self._sheet_names:
            number += 1
            suffix = f" ({number})"
            name = stem[: NAME_LENGTH - len(suffix)] + suffix
        self._sheet_names.add(name.lower())
        sheet = self._book.add_worksheet(name)
        sheet.set_landscape()
        sheet.set_paper(9)  # A4
        sheet.fit_to_pages(1, 0)  # one page wide, and as many pages long as it takes
        return sheet

    def _write(self, sheet: Any, row: int, column: int, value: Any, in_pairs: bool = False) -> None:
        """Write a value as its own type, or as text if Excel couldn't hold it exactly.

        `in_pairs` is true on a sheet of labels and values, where everything is aligned left.
        """
        if isinstance(value, str):
            self._write_text(sheet, row, column, value, in_pairs)
        elif isinstance(value, Formula):
            cell_format = self._format(value.style, in_pairs=in_pairs, is_formula=True)
            sheet.write_formula(row, column, value.text, cell_format, value.result)
        elif isinstance(value, bool):
            sheet.write_boolean(row, column, value, self._format("plain", in_pairs=in_pairs))
        elif isinstance(value, _NUMBERS) and _excel_keeps_every_digit(value):
            style = _NUMBER_STYLES.get(type(value), "plain")
            sheet.write_number(row, column, float(value), self._format(style, in_pairs=in_pairs))
        elif isinstance(value, datetime) and value.date() >= _FIRST_DAY:
            cell_format = self._format(
                "second" if value.second else "time", self._zone_suffix(value), in_pairs
            )
            sheet.write_datetime(
                row, column, value.replace(tzinfo=None, microsecond=0), cell_format
            )
        elif type(value) is date and value >= _FIRST_DAY:  # `isinstance` would let a datetime in
            sheet.write_datetime(row, column, value, self._format("date", in_pairs=in_pairs))
        else:  # such as a number with too many digits, or a very early date: write it unrounded
            self._write_text(sheet, row, column, exact(value), in_pairs)

    def _write_text(self, sheet: Any, row: int, column: int, whole: str, in_pairs: bool) -> None:
        """Write a string, unless it is empty.

        Unless it starts with a letter or a digit, it gets Excel's hidden quote prefix, so that
        editing a cell such as "=1+1" can't turn it into a formula. On a sheet of labels and values,
        every string gets that prefix, and is wrapped.
        """
        if text := self._fit_in_cell(whole):
            style = "text" if text[0].isalnum() else "quoted"
            cell_format = self._format("prose" if in_pairs else style, in_pairs=in_pairs)
            sheet.write_string(row, column, text, cell_format)

    def _fit_in_cell(self, text: str) -> str:
        """Return the text, if it fits in a cell.

        Otherwise save it in numbered parts for the sheet "Long text", and return a reference to it
        followed by its first 200 characters.
        """
        if len(text) <= CHARACTERS_IN_A_CELL:
            return text
        number = self._long_text[-1].text_number + 1 if self._long_text else 1
        for part, first in enumerate(range(0, len(text), CHARACTERS_IN_A_CELL), 1):
            self._long_text.append(
                _TextPart(number, part, text[first : first + CHARACTERS_IN_A_CELL])
            )
        return f"[Text {number} of the sheet Long text] {text[:200]}…"

    def _zone_suffix(self, moment: datetime) -> str:
        """Return text such as "UTC+1000" to add to a time's format, since Excel has no time zones.

        Return "" if the time has no zone, or has the same UTC offset as the book.
        """
        offset: timedelta | None = moment.utcoffset()
        return "" if offset in (None, self._offset) else f' "{moment:UTC%z}"'

    def _format(
        self, style: str, suffix: str = "", in_pairs: bool = False, is_formula: bool = False
    ) -> Any:
        """Return XlsxWriter's format for a variant of one of `_STYLES`, making it only once."""
        key = (style, suffix, in_pairs, is_formula)
        if key not in self._formats:
            cell_format = dict(_STYLES[style])
            if is_formula:
                cell_format |= _FORMULA_SHADING
            if suffix:
                cell_format["num_format"] = f"{cell_format['num_format']}{suffix}"
            if in_pairs:
                cell_format |= {"align": "left", "valign": "top", "indent": 1}
            self._formats[key] = self._book.add_format(cell_format)
        return self._formats[key]


def _excel_keeps_every_digit(number: float | Decimal) -> bool:
    """Say whether Excel can store a number without rounding it."""
    if isinstance(number, float):
        return True  # Excel's own numbers are floats
    text = str(number)
    if len(text) <= DIGITS:  # a shortcut: so short a text can't have too many digits
        return True
    significant_digits = re.sub(r"\D", "", text).strip("0")
    return len(significant_digits) <= DIGITS


def _is_figure(value: object) -> bool:
    """Say whether a value is a number or a formula, whose heading is then aligned right."""
    return is_number(value) or isinstance(value, Formula | float)


def _width(value: object) -> int:
    """Estimate how many characters wide a value is when Excel shows it."""
    if isinstance(value, Formula | float):
        return 13  # a quantity such as 12,345.678901
    if isinstance(value, datetime):
        # 2026-01-20 17:30 takes 16 characters. A time with seconds is given a generous width.
        return 26 if value.second else 17
    return len(readable(value))
