"""Knowing NEM12 by its rows, and undoing what portals and spreadsheets do to them."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

from ncess.intake.meter.batches import lines_of
from ncess.intake.numbers import DecimalComma, DoubtfulComma, parse_number
from ncess.intake.spelling import Unreadable, tidy

_PADDING = " \t\n\u00a0\u200b\ufeff\x1a"
_UNTIDY = re.compile(r"[^!#-~]")  # a quote, a space, or anything that isn't plain ASCII
_TIDY = bytes([*b"\n!", *range(ord("#"), ord("~") + 1)])
_RECORD = re.compile(
    r"""100([,;\t|])NEM1[23]
    | 200([,;\t|])(?:[^,;\t|]*\2){3}[A-Z][A-Z0-9]\2(?:[^,;\t|]*\2){3}[0-9]+(?:\2|$)
    | 300([,;\t|])[0-9]{8}(?:\3(?:(?!\3).)*){24}""",
    re.IGNORECASE | re.VERBOSE,
)
_POINT_DECIMAL = re.compile(r"[0-9]*\.[0-9]+")
_COMMA_DECIMAL = re.compile(r"(0?|[0-9]{4,}),[0-9]+|[0-9]+,([0-9]{1,2}|[0-9]{4,})")


def nem12_delimiter(top: Iterable[str]) -> str | None:
    """The delimiter of the NEM12 rows among a file's first lines, if there are any."""
    for line in top:
        if match := _RECORD.match(re.sub('[" \ufeff]', "", line[:1000])):
            return match[1] or match[2] or match[3]
    return None


def plain_lines(chunks: Iterable[str], delimiter: str, first: int = 1) -> Iterator[tuple[int, str]]:
    """Numbered lines with commas between their cells, and no quotes or padding."""
    marks = _Marks(delimiter)

    def tidied(line: str) -> str:
        text = line.strip(_PADDING)
        if delimiter == "," and not _UNTIDY.search(text):
            return text
        return marks.joined(next(csv.reader([text], delimiter=delimiter, skipinitialspace=True)))

    def lines(chunk: str) -> Iterable[str]:
        is_tidy = delimiter == "," and not chunk.encode(errors="ignore").translate(None, _TIDY)
        return lines_of([chunk]) if is_tidy else map(tidied, lines_of([chunk]))

    return enumerate(chain.from_iterable(map(lines, chunks)), first)


def joined(cells: Sequence[str]) -> str:
    return _Marks(",").joined(cells)


class _Marks:
    """Takes the commas out of cells. Beside other delimiters, they may be decimal marks."""

    def __init__(self, delimiter: str) -> None:
        self._separates = delimiter == ","
        self._commas = self._points = False  # seen as decimal marks

    def joined(self, cells: Sequence[str]) -> str:
        cells = [tidy(cell) for cell in cells]
        if not self._separates:
            self._commas = self._commas or any(map(_COMMA_DECIMAL.fullmatch, cells))
            self._points = self._points or any(map(_POINT_DECIMAL.fullmatch, cells))
        return ",".join(self._without_comma(cell) if "," in cell else cell for cell in cells)

    def _without_comma(self, cell: str) -> str:
        plainly = self._commas and not self._points
        marked = DecimalComma if plainly else DoubtfulComma
        reading = str if self._separates else marked
        try:
            if "E" not in cell.upper():  # 2,02E+13 is a spoilt time, and must stay so
                return f"{parse_number(reading(cell)):f}"
        except Unreadable:
            pass  # words, or a doubtful number that its row will be refused for
        return cell.replace(",", "<comma>")
