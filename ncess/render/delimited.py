"""A report's rows as CSV."""

import csv
import io
from codecs import BOM_UTF8
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

from ncess.render.cells import exact
from ncess.render.content import Content
from ncess.render.streamed import Streamed, batches

_STARTS_A_FORMULA = frozenset("=+-@\t\r\n")
_TEXTS = (str, list, dict)


def stream(report: Content) -> Iterator[bytes]:
    columns, rows = report.columns, report.rows
    cells = ([safe_cell(row[column]) for column in columns] for row in rows)
    pieces: Iterable[bytes] = chain([_lines([columns])], map(_lines, batches(cells)))
    if isinstance(rows, Streamed):
        is_ascii = rows.ascii
    else:
        pieces = [b"".join(pieces)]
        is_ascii = pieces[0].isascii()
    # Without the byte order mark, Excel takes anything beyond ASCII for Windows-1252.
    return chain([] if is_ascii else [BOM_UTF8], pieces)


def _lines(rows: Iterable[Sequence[str]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode()


def safe_cell(value: object) -> str:
    """An apostrophe keeps a spreadsheet from running text. Numbers stay numbers."""
    if type(value) is str:
        return _defused(value)
    return _defused(exact(value)) if isinstance(value, _TEXTS) else exact(value)


def _defused(text: str) -> str:
    risky = text[:1] in _STARTS_A_FORMULA or text.lstrip()[:1] in _STARTS_A_FORMULA
    return f"'{text}" if risky else text
