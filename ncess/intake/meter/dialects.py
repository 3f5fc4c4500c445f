"""Knowing NEM12 by its rows, and undoing what portals and spreadsheets do to them."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain

from ncess.intake.decimal_marks import DecimalMarks
from ncess.intake.meter.batches import lines_of
from ncess.intake.numbers import DecimalComma, parse_number
from ncess.intake.spelling import Unreadable, tidy

_PADDING = " \t\n\u00a0\u200b\ufeff\x1a"
_INNER_COMMA = "\N{RAISED COMMA}"  # stands for a comma within a cell, and is in no number
_UNTIDY = re.compile(r"[^!#-~]")  # a quote, a space, or anything that isn't plain ASCII
_TIDY = bytes([*b"\n!", *range(ord("#"), ord("~") + 1)])
_RECORD = re.compile(
    r"""100([,;\t|])NEM1[23]
    | 200([,;\t|])(?:[^,;\t|]*\2){3}[A-Z][A-Z0-9]\2(?:[^,;\t|]*\2){3}[0-9]+(?:\2|$)
    | 300([,;\t|])[0-9]{8}(?:\3(?:(?!\3).)*){24}""",
    re.IGNORECASE | re.VERBOSE,
)


def nem12_delimiter(top: Iterable[str]) -> str | None:
    """Return the delimiter of the NEM12 rows among a file's first lines, if there are any."""
    for line in top:
        if match := _RECORD.match(re.sub('[" \ufeff]', "", line[:1000])):
            return match[1] or match[2] or match[3]
    return None


def plain_lines(chunks: Iterable[str], delimiter: str, first: int = 1) -> Iterator[tuple[int, str]]:
    """Yield numbered lines with commas between their cells, and no quotes or padding."""
    if delimiter == ",":
        return enumerate(chain.from_iterable(map(_plain_chunk, chunks)), first)
    # Beside other delimiters, a comma may be a decimal mark.
    chunks = list(chunks)
    marks = DecimalMarks.used_in(chunks, delimiter)
    rows = (_cells(line.strip(_PADDING), delimiter) for line in lines_of(chunks))
    return enumerate((joined(marks.marked(cells)) for cells in rows), first)


def _plain_chunk(chunk: str) -> Iterable[str]:
    lines = lines_of([chunk])
    if not chunk.encode(errors="ignore").translate(None, _TIDY):
        return lines
    stripped = (line.strip(_PADDING) for line in lines)
    return (joined(_cells(line, ",")) if _UNTIDY.search(line) else line for line in stripped)


def _cells(line: str, delimiter: str) -> list[str]:
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [tidy(cell) for cell in cells]


def joined(cells: Sequence[object]) -> str:
    """Join a row's cells with commas, and leave none within a cell."""
    return ",".join(map(_without_comma, cells))


def _without_comma(cell: object) -> str:
    text = str(cell)
    # 2,02E+13 is a spoilt time, and must stay so.
    if ("," in text or isinstance(cell, DecimalComma)) and "E" not in text.upper():
        with suppress(Unreadable):  # words, or a doubtful number that its row will be refused for
            return f"{parse_number(cell):f}"
    return text.replace(",", _INNER_COMMA)


def with_commas(text: str) -> str:
    """Put back the commas that `joined` took out of cells, in a cell or a message about one."""
    return text.replace(_INNER_COMMA, ",")
