"""These helpers write small, made-up meter tables for the tests of the table reader.

A table starts at midnight on 1 October 2025 and has half-hourly rows, unless a test says otherwise.
"""

import io
from datetime import timedelta

import openpyxl
from meter.kit import at

STANDARD_HEADER = "interval_start,withdrawal_kwh"  # which is read without any flags
AS_KWH_WITHDRAWN = {"unit": "kwh", "positive": "withdrawal"}  # flags, for headings that don't say


def times(count, minutes=30, start="00:00"):
    """Return `count` datetimes that lie `minutes` apart."""
    return [at(start) + timedelta(minutes=minutes * number) for number in range(count)]


def timed_rows(header, *cells, minutes=30):
    """Return CSV text in which each row is a time and then the next of `cells`.

    Any lines of `header` before its last are titles above the table.
    """
    pairs = zip(times(len(cells), minutes), cells, strict=True)
    return "\n".join([header, *(f"{time},{cell}" for time, cell in pairs)])


def workbook(rows):
    """Return the bytes of an XLSX workbook that has an empty sheet, and then one of these rows."""
    book = openpyxl.Workbook()
    sheet = book.create_sheet()
    for row in rows:
        sheet.append(row)
    return saved_bytes(book)


def saved_bytes(book):
    """Return the bytes of an openpyxl workbook, as it would be saved."""
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()
