"""Deciding whether "1,234" means 1234 or 1.234, in a delimited file such as a CSV.

A file whose cells are separated by semicolons often comes from a country that writes a decimal
comma. "1,234" alone can't show that, but another number in the file, such as "0,5" or "0.5", can.
So the table readers first survey the whole file with `DecimalMarks.used_in`. They then pass each
row through `mark_commas`, which wraps numbers in subclasses of str that tell the number parser what
their commas mean.
"""

import re
from collections.abc import Iterable
from typing import NamedTuple, Self

from ncess.intake.numbers import DecimalComma, DoubtfulComma

# \u00a0 and \u202f are no-break spaces, which some countries put between thousands.
_NUMERAL = re.compile(r"-?[0-9][0-9., \u00a0\u202f]*")  # digits, with any marks among them
_COMMA_DECIMAL = re.compile(r"-?[0-9]+([. \u00a0\u202f][0-9]{3})*,[0-9]+")  # 0,5 or 1.200,50
_POINT_DECIMAL = re.compile(r"-?\$?[0-9]+(,[0-9]{3})*\.[0-9]+")  # 0.5 or $1,200.50
_AMBIGUOUS = re.compile(r"-?[1-9][0-9]{0,2}[.,][0-9]{3}")  # 1,234 or 1.234
_CELL_PADDING = ' "\t\r\u00a0\u200b\ufeff\x1a'  # quotes, spaces and invisible characters


class DecimalMarks(NamedTuple):
    """This records which marks a file uses in a way that can only be decimal."""

    commas: bool  # It has a number such as 0,5.
    points: bool  # It has a number such as 0.5.

    @classmethod
    def used_in(cls, texts: Iterable[str], delimiter: str) -> Self:
        """Survey every cell of a file, which is given as chunks of whole lines."""
        has_commas = False
        has_points = False
        for text in texts:
            distinct_cells = set(text.replace("\n", delimiter).split(delimiter))
            stripped_cells = (cell.strip(_CELL_PADDING) for cell in distinct_cells)
            clear_cells = [cell for cell in stripped_cells if not _AMBIGUOUS.fullmatch(cell)]
            has_commas = has_commas or any(map(_COMMA_DECIMAL.fullmatch, clear_cells))
            has_points = has_points or any(map(_POINT_DECIMAL.fullmatch, clear_cells))
        return cls(commas=has_commas, points=has_points)

    def mark_commas(self, cells: Iterable[object]) -> list[object]:
        """Return a row's cells, with a wrapper on each number that the parser must be warned of."""
        return [self._mark_cell(cell) for cell in cells]

    def _mark_cell(self, cell: object) -> object:
        """Wrap a number as a DecimalComma or a DoubtfulComma, or return the cell unchanged."""
        if not isinstance(cell, str) or not _NUMERAL.fullmatch(cell):
            return cell
        if self.points and not self.commas:  # The parser assumes decimal points by default.
            return cell
        if self.commas and not self.points:
            if _AMBIGUOUS.fullmatch(cell) or _COMMA_DECIMAL.fullmatch(cell):
                return DecimalComma(cell)  # so "1,234" is 1.234, and "1.234" is 1234
            return cell
        # The file shows both marks or neither, so the parser must refuse "1,234" and not guess.
        if "," in cell and _AMBIGUOUS.fullmatch(cell):
            return DoubtfulComma(cell)
        return cell
