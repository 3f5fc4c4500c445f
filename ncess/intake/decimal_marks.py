"""What 1,234 means in a file whose cells aren't parted by commas. All its other numbers say."""

import re
from collections.abc import Iterable
from typing import NamedTuple, Self

from ncess.intake.numbers import DecimalComma, DoubtfulComma

_NUMERAL = re.compile(r"-?[0-9][0-9., \u00a0\u202f]*")
_COMMA_DECIMAL = re.compile(r"-?[0-9]+([. \u00a0\u202f][0-9]{3})*,[0-9]+")
_POINT_DECIMAL = re.compile(r"-?\$?[0-9]+(,[0-9]{3})*\.[0-9]+")
_EITHER_MARK = re.compile(r"-?[1-9][0-9]{0,2}[.,][0-9]{3}")
_ROUND_A_CELL = ' "\t\r\u00a0\u200b\ufeff\x1a'


class DecimalMarks(NamedTuple):
    """The marks that some number in a file uses in a way that can only be decimal."""

    commas: bool
    points: bool

    @classmethod
    def used_in(cls, texts: Iterable[str], delimiter: str) -> Self:
        """Look at every cell of a file, which is given as texts of whole lines."""
        commas = points = False
        for text in texts:
            cells = {*text.replace("\n", delimiter).split(delimiter)}
            stripped = (cell.strip(_ROUND_A_CELL) for cell in cells)
            telling = [cell for cell in stripped if not _EITHER_MARK.fullmatch(cell)]
            commas = commas or any(map(_COMMA_DECIMAL.fullmatch, telling))
            points = points or any(map(_POINT_DECIMAL.fullmatch, telling))
        return cls(commas, points)

    def marked(self, cells: Iterable[object]) -> list[object]:
        """Return a row, with each number whose comma is decimal or doubtful typed as such."""
        return [self._marked(cell) for cell in cells]

    def _marked(self, cell: object) -> object:
        if not isinstance(cell, str) or not _NUMERAL.fullmatch(cell):
            return cell
        if self.commas and not self.points:
            either = _EITHER_MARK.fullmatch(cell) or _COMMA_DECIMAL.fullmatch(cell)
            return DecimalComma(cell) if either else cell
        doubtful = self.commas == self.points and "," in cell and _EITHER_MARK.fullmatch(cell)
        return DoubtfulComma(cell) if doubtful else cell
