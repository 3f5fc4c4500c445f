"""Millions of decimal numbers into whole joules, exactly and without a float."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ncess.intake.numbers import parse_number
from ncess.intake.spelling import Unreadable, quoted
from ncess.intake.tables import ROW_FAULTS
from ncess_domain.exact import rounded
from ncess_domain.meter.grid import LARGEST_VALUE, Ints, Mask

_WIDEST = 18  # digits that always fit 64 bits
_COMMA, _POINT, _MINUS, _ZERO = b",.-0"


class Amounts(NamedTuple):
    values: Ints
    blank: Mask
    inexact: Mask  # rounded to the nearest whole unit
    faults: dict[int, Unreadable]  # by cell; the first ROW_FAULTS


def read_amounts(text: bytes, factor: int) -> Amounts:
    """Each cell of the text times `factor`. Every cell, the last included, ends in a comma."""
    characters = np.frombuffer(text, np.uint8)
    ends = np.flatnonzero(characters == _COMMA)
    lengths = np.diff(ends, prepend=-1) - 1
    negative = characters[ends - lengths] == _MINUS

    # All the cells are read at once, a character at a time.
    whole = np.zeros(len(ends), np.int64)
    digits, points, places = np.zeros((3, len(ends)), np.uint8)
    for back in range(min(int(lengths.max()), _WIDEST), 0, -1):
        character = characters.take(ends - back, mode="clip") * (lengths >= back)
        digit = character - np.uint8(_ZERO)
        is_digit, is_point = digit < 10, character == _POINT
        whole *= is_digit * np.uint8(9) + np.uint8(1)
        whole += digit * is_digit
        digits += is_digit
        points += is_point
        places += is_point * np.uint8(back - 1)
    plain = (digits > 0) & (points <= 1) & (digits + points + negative == lengths)

    ratios = [Fraction(factor, 10**count).as_integer_ratio() for count in range(_WIDEST)]
    numerators, denominators = np.array(ratios).T
    scale = (places * plain).astype(np.intp)
    plain &= whole <= (2**62 // numerators)[scale]
    values = whole * plain * numerators[scale]
    inexact = np.zeros(len(ends), bool)
    if denominators[scale.max()] > 1:
        divisors = denominators[scale]
        values, remainders = np.divmod(values, divisors)
        values += 2 * remainders >= divisors
        inexact = remainders != 0
    plain &= values <= LARGEST_VALUE
    np.negative(values, out=values, where=negative)

    amounts = Amounts(values, lengths == 0, inexact, {})
    for cell in np.flatnonzero(~plain & ~amounts.blank).tolist():
        _read_one(text[ends[cell] - lengths[cell] : ends[cell]].decode(), factor, amounts, cell)
        if len(amounts.faults) == ROW_FAULTS:
            break
    return amounts


def _read_one(text: str, factor: int, amounts: Amounts, cell: int) -> None:
    """A cell that is more than digits and a point: padded, very long, or with an exponent."""
    amounts.values[cell] = 0
    if not (text := text.strip()):
        amounts.blank[cell] = True
        return
    try:
        exact = Fraction(parse_number(text)) * factor
    except Unreadable as error:
        amounts.faults[cell] = error
        return
    if abs(exact) > LARGEST_VALUE:
        problem = f"{quoted(text)} is past the limit of {LARGEST_VALUE // factor:,} in its unit."
        amounts.faults[cell] = Unreadable(problem, "Check the value and the unit.")
        return
    amounts.values[cell] = int(rounded(exact, 0))
    amounts.inexact[cell] = exact.denominator != 1
