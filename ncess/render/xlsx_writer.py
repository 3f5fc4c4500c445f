"""Sheets of typed cells, as the bytes of an XLSX file.

Text is always written as text. Whatever Excel would cut is carried on somewhere else.
"""

import io
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from xlsxwriter import Workbook

from ncess.render.cells import exact, is_number, readable
from ncess.render.content import Dollars

ROWS_IN_A_SHEET = 1_048_575  # under the header
CHARACTERS_IN_A_CELL = 16_000  # Excel holds 32,767 UTF-16 units, and a character may take two
DIGITS = 15
NAME_LENGTH = 31
WIDEST = 60
ROWS_MEASURED = 200

_FIRST_DAY = date(1900, 3, 1)  # before it, spreadsheets disagree about dates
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
_WORKED_OUT = {"bg_color": "#EAF3FB", "align": "right"}
_ALARM = {"bold": True, "font_color": "#FFFFFF", "bg_color": "#B3400B"}


class Formula(NamedTuple):
    """A formula of ours: never anything that a user wrote."""

    text: str
    style: str = "quantity"
    result: object = ""  # for a preview. Excel works it out again when it opens the file


class Book:
    def __init__(self, title: str, known_at: datetime | None, as_at: datetime | None) -> None:
        self._offset = as_at.utcoffset() if as_at else None
        self._data = io.BytesIO()
        self._book = Workbook(self._data, {"in_memory": True})
        created = known_at.astimezone(UTC) if known_at else datetime(1980, 1, 1)
        self._book.set_properties({"title": _UNFIT_FOR_A_NAME.sub(" ", title), "created": created})
        self._formats: dict[tuple[str, str, bool, bool], Any] = {}
        self._names = {"history"}  # which Excel keeps for itself
        self._long_text: list[tuple[int, int, str]] = []

    def table(
        self,
        name: str,
        columns: Sequence[str],
        rows: Sequence[Sequence[object]],
        alarm: str | None = None,
    ) -> None:
        """Rows under a frozen header. A cell that says `alarm` stands out."""
        for first in range(0, len(rows) or 1, ROWS_IN_A_SHEET):
            sheet, part = self._sheet(name), rows[first : first + ROWS_IN_A_SHEET]
            measured = part[:: len(part) // ROWS_MEASURED + 1]
            for column, heading in enumerate(columns):
                figures = any(_is_figure(row[column]) for row in measured)
                look = self._format("figures header" if figures else "header")
                sheet.write_string(0, column, heading, look)
                width = max([len(heading) + 3, *(_width(row[column]) for row in measured)])
                sheet.set_column(column, column, min(width + 3, WIDEST))
            for number, row in enumerate(part, 1):
                for column, value in enumerate(row):
                    if value is not None:
                        self._write(sheet, number, column, value)
            sheet.freeze_panes(1, 0)
            sheet.repeat_rows(0)
            if columns:
                sheet.autofilter(0, 0, len(part), len(columns) - 1)
            if alarm:
                rule = {"type": "cell", "criteria": "==", "value": f'"{alarm}"'}
                alarming = {"format": self._book.add_format(_ALARM)}
                sheet.conditional_format(1, 0, len(part) or 1, len(columns) - 1, rule | alarming)

    def pairs(
        self, name: str, title: str, sections: Mapping[str, Iterable[tuple[str, object]]]
    ) -> None:
        """Named values, in sections under a title."""
        sheet, row = self._sheet(name), 0
        sheet.hide_gridlines(2)
        sheet.set_column(0, 0, 34)
        sheet.set_column(1, 1, 100)
        sheet.write_string(row, 0, title, self._format("title"))
        for heading, pairs in sections.items():
            if not (listed := [*pairs]):
                continue
            row += 2
            sheet.write_string(row, 0, heading, self._format("header"))
            sheet.write_blank(row, 1, None, self._format("header"))
            for key, value in listed:
                row += 1
                self._write(sheet, row, 0, key, listed=True)
                self._write(sheet, row, 1, value, listed=True)

    def close(self) -> bytes:
        if self._long_text:
            self.table("Long text", ("text", "part", "says"), self._long_text)
        self._book.close()
        return self._data.getvalue()

    def _sheet(self, wanted: str) -> Any:
        stem = name = _UNFIT_FOR_A_NAME.sub("", wanted)[:NAME_LENGTH].strip() or "Sheet"
        number = 1
        while name.lower() in self._names:
            number += 1
            name = f"{stem[: NAME_LENGTH - len(f' ({number})')]} ({number})"
        self._names.add(name.lower())
        sheet = self._book.add_worksheet(name)
        sheet.set_landscape()
        sheet.set_paper(9)  # A4
        sheet.fit_to_pages(1, 0)
        return sheet

    def _write(self, sheet: Any, row: int, column: int, value: Any, listed: bool = False) -> None:
        if isinstance(value, str):
            self._write_text(sheet, row, column, value, listed)
        elif isinstance(value, Formula):
            look = self._format(value.style, listed=listed, worked_out=True)
            sheet.write_formula(row, column, value.text, look, value.result)
        elif isinstance(value, bool):
            sheet.write_boolean(row, column, value, self._format("plain", listed=listed))
        elif isinstance(value, _NUMBERS) and _fits(value):
            style = _NUMBER_STYLES.get(type(value), "plain")
            sheet.write_number(row, column, float(value), self._format(style, listed=listed))
        elif isinstance(value, datetime) and value.date() >= _FIRST_DAY:
            look = self._format("second" if value.second else "time", self._zone(value), listed)
            sheet.write_datetime(row, column, value.replace(tzinfo=None, microsecond=0), look)
        elif type(value) is date and value >= _FIRST_DAY:
            sheet.write_datetime(row, column, value, self._format("date", listed=listed))
        else:
            self._write_text(sheet, row, column, exact(value), listed)

    def _write_text(self, sheet: Any, row: int, column: int, whole: str, listed: bool) -> None:
        if text := self._held(whole):
            style = "text" if text[0].isalnum() else "quoted"
            look = self._format("prose" if listed else style, listed=listed)
            sheet.write_string(row, column, text, look)

    def _held(self, text: str) -> str:
        """What a cell can hold of a text. The whole of a long one goes on a sheet of its own."""
        if len(text) <= CHARACTERS_IN_A_CELL:
            return text
        number = self._long_text[-1][0] + 1 if self._long_text else 1
        for part, first in enumerate(range(0, len(text), CHARACTERS_IN_A_CELL), 1):
            self._long_text.append((number, part, text[first : first + CHARACTERS_IN_A_CELL]))
        return f"[Text {number} of the sheet Long text] {text[:200]}…"

    def _zone(self, moment: datetime) -> str:
        """A cell has no offset, so one that isn't the book's own is shown by its format."""
        offset: timedelta | None = moment.utcoffset()
        return "" if offset in (None, self._offset) else f' "{moment:UTC%z}"'

    def _format(
        self, style: str, suffix: str = "", listed: bool = False, worked_out: bool = False
    ) -> Any:
        if (key := (style, suffix, listed, worked_out)) not in self._formats:
            look = {**_STYLES[style], **(_WORKED_OUT if worked_out else {})}
            if suffix:
                look["num_format"] = f"{look['num_format']}{suffix}"
            if listed:
                look |= {"align": "left", "valign": "top", "indent": 1}
            self._formats[key] = self._book.add_format(look)
        return self._formats[key]


def _fits(number: float | Decimal) -> bool:
    """Whether Excel keeps every digit. A number that it would round is written as text."""
    if isinstance(number, float) or len(text := str(number)) <= DIGITS:
        return True
    return len(re.sub(r"\D", "", text).strip("0")) <= DIGITS


def _is_figure(value: object) -> bool:
    return is_number(value) or isinstance(value, Formula | float)


def _width(value: object) -> int:
    if isinstance(value, Formula | float):
        return 13
    if isinstance(value, datetime):
        return 26 if value.second else 17
    return len(readable(value))
