"""This module recognises NEM12 text, and undoes what portals and spreadsheets have done to it.

NEM12 is AEMO's format for meter data. It is comma-separated, and each row starts with a record
type: 100 for the file's header, 200 for a channel, 300 for a day's values. Real files also come
with other delimiters, quotes, padding and decimal commas. The module `files` passes such text
through `plain_lines`, so that the NEM12 reader can simply split each line at its commas.
"""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain

from ncess.intake.decimal_marks import DecimalMarks
from ncess.intake.meter.batches import lines_of
from ncess.intake.numbers import DecimalComma, parse_number
from ncess.intake.spelling import Unreadable, tidy

# White space, a no-break space, a zero-width space, a byte-order mark and DOS's end-of-file mark.
_PADDING = " \t\n\u00a0\u200b\ufeff\x1a"
_INNER_COMMA = "\N{RAISED COMMA}"  # replaces a comma within a cell; never parses as a number
_UNTIDY = re.compile(r"[^!#-~]")  # a quote, a space, or anything that isn't plain ASCII
# These are the bytes that need no cleaning: line ends, and the characters that _UNTIDY doesn't
# match.
_TIDY = bytes([*b"\n!", *range(ord("#"), ord("~") + 1)])
# This matches the start of a row of one of three types, and captures its delimiter:
# - "100,NEM12". The header of the sister format, NEM13, matches too.
# - "200,8001000001,E1B1,1,E1,N1,M1,kWh,30". Only two cells are checked: the channel's code (E1) and
#   the minutes in an interval (30).
# - "300,20251201" and at least 24 more cells, which is a day of hourly values.
_RECORD = re.compile(
    r"""100([,;\t|])NEM1[23]
    | 200([,;\t|])(?:[^,;\t|]*\2){3}[A-Z][A-Z0-9]\2(?:[^,;\t|]*\2){3}[0-9]+(?:\2|$)
    | 300([,;\t|])[0-9]{8}(?:\3(?:(?!\3).)*){24}""",
    re.IGNORECASE | re.VERBOSE,
)


def nem12_delimiter(first_lines: Iterable[str]) -> str | None:
    """Return the delimiter of NEM12 rows among a file's first lines, or None if it isn't NEM12."""
    for line in first_lines:
        line_start = line[:1000]  # enough to recognise a row, however long the line is
        unquoted = re.sub('[" \ufeff]', "", line_start)  # also drops spaces and byte-order marks
        if match := _RECORD.match(unquoted):
            return match[1] or match[2] or match[3]  # each type of row has its own group
    return None


def plain_lines(
    chunks: Iterable[str], delimiter: str, first_line: int = 1
) -> Iterator[tuple[int, str]]:
    """Yield numbered lines with commas between their cells, and no quotes or padding.

    Each chunk is a run of whole lines, and `first_line` is the number to give the first line.
    """
    if delimiter == ",":
        return enumerate(chain.from_iterable(map(_plain_chunk, chunks)), first_line)
    # With another delimiter, a comma may be a decimal mark, as in "1,5". The whole file is scanned
    # to decide that, and `mark_commas` then wraps each such number as a `DecimalComma` string.
    chunks = list(chunks)
    marks = DecimalMarks.used_in(chunks, delimiter)
    rows = (_cells(line.strip(_PADDING), delimiter) for line in lines_of(chunks))
    return enumerate((join_cells(marks.mark_commas(cells)) for cells in rows), first_line)


def _plain_chunk(chunk: str) -> Iterable[str]:
    """Return the lines of a comma-separated chunk, cleaning only those that need it."""
    lines = lines_of([chunk])
    untidy_bytes = chunk.encode(errors="ignore").translate(None, _TIDY)  # deletes tidy bytes
    if not untidy_bytes:
        return lines
    stripped = (line.strip(_PADDING) for line in lines)
    return (join_cells(_cells(line, ",")) if _UNTIDY.search(line) else line for line in stripped)


def _cells(line: str, delimiter: str) -> list[str]:
    """Split a line into cells, without their quotes and padding."""
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [tidy(cell) for cell in cells]


def join_cells(cells: Sequence[object]) -> str:
    """Join a row's cells with commas, and leave none within a cell."""
    return ",".join(map(_without_comma, cells))


def _without_comma(cell: object) -> str:
    """Write a cell without commas: "1,5" as "1.5", and other text with `_INNER_COMMA` for each."""
    text = str(cell)
    # A cell with an exponent isn't converted. 2,02E+13 is a timestamp that a spreadsheet has
    # rounded, and written out as 20200000000000 it could be mistaken for a real timestamp.
    if ("," in text or isinstance(cell, DecimalComma)) and "E" not in text.upper():
        # `parse_number` raises for words, and for a number such as "1,234" if its comma could be
        # either a decimal mark or a thousands separator. The reader later refuses that number.
        with suppress(Unreadable):
            return f"{parse_number(cell):f}"
    return text.replace(",", _INNER_COMMA)


def restore_commas(text: str) -> str:
    """Put back the commas that `join_cells` took out of cells, in a cell or a message about one."""
    return text.replace(_INNER_COMMA, ",")
