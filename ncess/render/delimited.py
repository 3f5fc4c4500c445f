"""A report's rows as CSV."""

import csv
import io

from ncess.render.cells import exact
from ncess.render.content import Content

_STARTS_A_FORMULA = ("=", "+", "-", "@", "\t", "\r", "\n")


def render(report: Content) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(report.columns)
    writer.writerows([safe_cell(row[column]) for column in report.columns] for row in report.rows)
    data = text.getvalue()
    # Without the byte order mark, Excel takes anything beyond ASCII for Windows-1252.
    return data.encode("ascii" if data.isascii() else "utf-8-sig")


def safe_cell(value: object) -> str:
    """An apostrophe keeps a spreadsheet from running text. Numbers stay numbers."""
    text = exact(value)
    risky = text.startswith(_STARTS_A_FORMULA) or text.lstrip().startswith(_STARTS_A_FORMULA)
    return f"'{text}" if risky and isinstance(value, str | list | dict) else text
