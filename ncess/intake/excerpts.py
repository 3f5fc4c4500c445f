"""Copies a few of a file's own rows, to show beside a question about what the file means.

An excerpt is the file's first rows and the rows at some other lines, each with its line's number.
A fault's `file` may name a part of the file, as "meters.zip [june.csv]" or "book.xlsx [June]" do.
"""

import io
import zipfile
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import IO

from ncess.intake.meter.files import METER_FILE_BYTES
from ncess.intake.spelling import quoted
from ncess.intake.text import FILE_BYTES, as_text, is_zip, open_binary
from ncess_domain.faults import Refusal

_FIRST_ROWS = 5
_OTHER_ROWS = 5
_LAST_LINE_SOUGHT = 500_000  # which bounds the time that an excerpt takes
_CHARACTERS_SHOWN = 200
_CHARACTERS_READ = 100_000  # at once, in case a file has no line breaks


def excerpt(path: Path, part: str, lines: Collection[int] = ()) -> dict[int, str]:
    """Return some rows by line, from the part that a fault names, or none if it can't be read."""
    wanted_lines = sorted(line for line in set(lines) if line <= _LAST_LINE_SOUGHT)[:_OTHER_ROWS]
    last_line = max(wanted_lines, default=0)
    rows: dict[int, str] = {}
    with suppress(Refusal, zipfile.BadZipFile), open_binary(path, METER_FILE_BYTES) as stream:
        for line, text in islice(_rows(stream, path.name, part), _LAST_LINE_SOUGHT):
            if len(rows) >= _FIRST_ROWS and line > last_line + 1:
                break
            # The row after one that is asked about is shown too, as that one may be the header.
            if text and (len(rows) < _FIRST_ROWS or {line, line - 1} & {*wanted_lines}):
                ending = " …" if len(text) > _CHARACTERS_SHOWN else ""
                rows[line] = text[:_CHARACTERS_SHOWN] + ending
    return rows


def _rows(stream: IO[bytes], name: str, part: str) -> Iterator[tuple[int, str]]:
    """Yield the numbered rows of a text, or of the sheet or the zip's member that `part` names."""
    if not is_zip(stream):
        with as_text(stream, name) as text:
            for line, row in enumerate(iter(lambda: text.readline(_CHARACTERS_READ), ""), 1):
                yield line, row.strip()
        return
    with zipfile.ZipFile(stream) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            for member in archive.infolist():
                label = f"{name} [{quoted(member.filename)[1:-1]}]"
                if part.startswith(label) and member.file_size <= FILE_BYTES:
                    yield from _rows(io.BytesIO(archive.read(member)), label, part)
            return
    from ncess.intake.workbooks import read_sheets  # openpyxl is slow to import

    for sheet in read_sheets(stream, name):
        if sheet.name == part:
            for line, cells in sheet.rows:
                yield line, " | ".join("" if cell is None else str(cell) for cell in cells)
