"""This module turns millions of decimal numbers into whole joules, exactly and quickly.

The readers of meter files call it, with `factor` as the joules in the file's unit. Floats would be
inexact and `Decimal` too slow, so numpy works on the bytes of the text. A *plain* cell, such as
-12.5, is read as its digits (125) and its decimal places (1), and its value is digits × factor ÷
10^places. Any other cell is read singly, with fractions. Unless a comment says otherwise, an array
has an entry for each cell.
"""

from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ncess.intake.numbers import parse_number
from ncess.intake.spelling import Unreadable, quoted
from ncess.intake.tables import MOST_ROW_FAULTS
from ncess_domain.exact import rounded
from ncess_domain.meter.grid import LARGEST_VALUE, Ints, Mask

_WIDEST = 18  # a number of this many digits always fits in 64 bits
_COMMA, _POINT, _MINUS, _ZERO = b",.-0"  # their byte values
# Deleting these bytes from a text leaves only its digits and commas.
_NOT_DIGITS = bytes({*range(256)} - {*b",0123456789"})


class TooLarge(Unreadable):
    """The cell holds a number, but one that is too large to store."""


class Amounts(NamedTuple):
    """This holds the values that were read from some cells."""

    values: Ints
    blank: Mask
    inexact: Mask  # the value wasn't a whole number of joules, and was rounded
    faults: dict[int, Unreadable]  # by the cell's index; reading stops at MOST_ROW_FAULTS of them


def read_amounts(text: bytes, factor: int) -> Amounts:
    """Multiply each cell of the text by `factor`. Every cell, even the last, ends in a comma.

    For example, b"1.5,,-2," with a factor of 1000 gives 1500, 0 (marked as blank) and -2000.
    """
    characters = np.frombuffer(text, np.uint8)
    ends = np.flatnonzero(characters == _COMMA)
    lengths = np.diff(ends, prepend=-1) - 1
    starts = ends - lengths
    is_negative = characters[starts] == _MINUS
    # `unscaled` is each cell's digits as one integer, without sign or point: -12.5 gives 125.
    unscaled, digit_counts = _whole_numbers(text.translate(None, _NOT_DIGITS))
    places, has_point = _decimal_places(characters, starts, ends)

    # A plain cell has 1 to 17 digits, so its decimal places are within the range of `_ratios`.
    is_plain = (digit_counts > 0) & (digit_counts < _WIDEST)
    # Its digits, one point and a leading minus must account for all its characters (True adds 1).
    is_plain &= digit_counts + has_point + is_negative == lengths

    places *= is_plain  # other cells get 0, so that `places` is always a valid index below
    if places.min() == places.max():
        places = places[:1]  # one entry is broadcast, which saves a look-up for each cell
    # A value is its digits × numerator ÷ denominator. Both arrays are indexed by decimal places.
    numerators, denominators = _ratios(factor)
    most_without_overflow = 2**62 // numerators  # keeps digits × numerator well inside int64
    is_plain &= unscaled <= most_without_overflow[places]
    values = unscaled * is_plain * numerators[places]  # 0 for the cells left to `_read_slowly`
    is_inexact = np.zeros(len(ends), bool)
    largest_denominator = denominators[places.max()]  # more places never give a smaller one
    if largest_denominator > 1:  # otherwise every value is whole, and needs no division
        divisors = denominators[places]
        values, remainders = np.divmod(values, divisors)
        values += 2 * remainders >= divisors  # a half rounds away from zero
        is_inexact = remainders != 0
    is_plain &= values <= LARGEST_VALUE  # `_read_slowly` reports a value that is too large
    if is_negative.any():
        np.negative(values, out=values, where=is_negative)

    amounts = Amounts(values, blank=lengths == 0, inexact=is_inexact, faults={})
    for cell in np.flatnonzero(~is_plain & ~amounts.blank).tolist():
        _read_slowly(text[starts[cell] : ends[cell]].decode(), factor, amounts, cell)
        if len(amounts.faults) == MOST_ROW_FAULTS:
            break
    return amounts


def _decimal_places(characters: NDArray[np.uint8], starts: Ints, ends: Ints) -> tuple[Ints, Mask]:
    """Return how many characters follow each cell's decimal point, and whether it has one."""
    points = np.flatnonzero(characters == _POINT)  # positions in the text
    each_has_one = len(points) == len(ends) and (points < ends).all() and (points >= starts).all()
    # Usually point n is in cell n, and slice(None) selects all the cells in order. Otherwise
    # search for the cell that each point is in.
    cell_of_point = slice(None) if each_has_one else np.searchsorted(ends, points)
    places = np.zeros(len(ends), np.intp)
    places[cell_of_point] = ends[cell_of_point] - points - 1
    has_point = np.zeros(len(ends), bool)
    has_point[cell_of_point] = True
    return places, has_point


def _whole_numbers(text: bytes) -> tuple[Ints, Ints]:
    """Return the number in each cell of a text of digits and commas, and its count of digits.

    Only a cell's last _WIDEST digits are read. A longer cell isn't plain, so its number is unused.
    """
    # The padding lets even the first cell look _WIDEST characters back from its end.
    padded_digits = np.frombuffer(bytes(_WIDEST) + text, np.uint8) - np.uint8(_ZERO)
    ends = np.flatnonzero(np.frombuffer(text, np.uint8) == _COMMA)
    digit_counts = np.diff(ends, prepend=-1) - 1
    fewest = int(digit_counts.min())
    most = min(int(digit_counts.max()), _WIDEST)
    # 32-bit arithmetic is quicker, and holds any number of up to 9 digits.
    numbers: NDArray[Any] = np.zeros(len(ends), np.int32 if most < 10 else np.int64)
    # Take one digit of every cell at a time, from the most significant to the units.
    for from_end in range(most, 0, -1):
        # Offsetting the array picks the character that is `from_end` before each cell's comma.
        digits = padded_digits[_WIDEST - from_end :].take(ends)
        if from_end > fewest:
            digits *= digit_counts >= from_end  # a shorter cell has no digit here
        numbers *= 10
        numbers += digits
    return numbers.astype(np.int64), digit_counts


@cache
def _ratios(factor: int) -> Ints:
    """Return the numerators and the denominators of factor ÷ 10^places, indexed by places."""
    ratios = [Fraction(factor, 10**places).as_integer_ratio() for places in range(_WIDEST)]
    return np.array(ratios).T  # two rows: the numerators, and then the denominators


def _read_slowly(text: str, factor: int, amounts: Amounts, cell: int) -> None:
    """Read one cell that isn't plain, and put its value, or else its fault, into `amounts`.

    Such a cell may have spaces, many digits or an exponent, be too large, or not be a number.
    """
    amounts.values[cell] = 0
    text = text.strip()
    if not text:
        amounts.blank[cell] = True
        return
    try:
        exact = Fraction(parse_number(text)) * factor
    except Unreadable as error:
        amounts.faults[cell] = error
        return
    if abs(exact) > LARGEST_VALUE:
        problem = f"{quoted(text)} is past the limit of {LARGEST_VALUE // factor:,} in its unit."
        amounts.faults[cell] = TooLarge(problem, "Check the value and the unit.")
        return
    amounts.values[cell] = int(rounded(exact, 0))
    amounts.inexact[cell] = exact.denominator != 1
