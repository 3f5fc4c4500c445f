"""Faults of earlier releases of the libraries, which the floors in pyproject.toml keep out."""

import io
from datetime import date

from openpyxl import load_workbook

from ncess.render.xlsx_writer import Book
from ncess_domain.calendar import public_holidays


def test_nsw_has_its_extra_days_for_anzac_day():
    assert {date(2026, 4, 27), date(2027, 4, 26)} <= {*public_holidays("NSW", 2026, 2027)}


def test_text_that_looks_like_a_workbooks_own_markup_stays_text():
    text, book = "<r><t>Forged</t></r>", Book("Title", None, None)
    book.table("Rows", ["note"], [[text]])
    assert load_workbook(io.BytesIO(book.close()))["Rows"]["A2"].value == text
