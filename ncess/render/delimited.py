"""This module writes a report's rows as CSV that is safe to open in a spreadsheet.

A report's rows are usually a list. If there are too many to hold in memory, they are `Streamed`:
made on demand, and written a batch at a time. `exact` turns any value into text, without rounding.
"""

import csv
import io
import re
from codecs import BOM_UTF8
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

from ncess.render.cells import exact
from ncess.render.content import Content
from ncess.render.streamed import Streamed, batches

_STARTS_A_FORMULA = frozenset("=+-@\t\r\n")
_MAY_HOLD_TEXT = (str, list, dict)
# Text that starts as a number does, or that has a character at which a reader might split it.
_NEEDS_QUOTES = re.compile(r'^[\s\d.$(]|[",;\t\r\n]')


def stream(report: Content) -> Iterator[bytes]:
    """Return the CSV file in pieces: a line of column names, then the rows."""
    columns, rows = report.columns, report.rows
    cells = ([safe_cell(row[column]) for column in columns] for row in rows)
    pieces: Iterable[bytes] = chain([_encode_rows([columns])], map(_encode_rows, batches(cells)))
    # The file's first bytes depend on whether all of it is ASCII. Streamed rows say so in advance.
    # Rows in a list are simply encoded in full, and then checked.
    if isinstance(rows, Streamed):
        is_ascii = rows.ascii
    else:
        pieces = [b"".join(pieces)]
        is_ascii = pieces[0].isascii()
    if is_ascii:
        return iter(pieces)
    # Without the byte order mark, Excel takes anything beyond ASCII for Windows-1252.
    return chain([BOM_UTF8], pieces)


def _encode_rows(rows: Iterable[Sequence[str]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode()


def safe_cell(value: object) -> str:
    """Return a value as a cell's text, escaped so that a spreadsheet won't run it as a formula.

    Only values that may hold text are escaped, so that a number such as -5 stays a number.
    """
    if type(value) is str:  # the commonest case, which needs no conversion
        return _escape_formula(value)
    return _escape_formula(exact(value)) if isinstance(value, _MAY_HOLD_TEXT) else exact(value)


def text_field(text: str) -> str:
    """Return text as one field of a CSV line, in a form that a spreadsheet can keep as text.

    A formula is escaped. Text such as the meter number 0123456789 or the clause 10.10 is quoted,
    which is the only way that CSV has to tell it from a number.
    """
    text = _escape_formula(text)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _escape_formula(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run, such as "=1+1"."""
    risky = text[:1] in _STARTS_A_FORMULA or text.lstrip()[:1] in _STARTS_A_FORMULA
    return f"'{text}" if risky else text
