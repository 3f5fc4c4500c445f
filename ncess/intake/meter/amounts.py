"""Millions of decimal numbers into whole joules, exactly and without a float."""

from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ncess.intake.numbers import parse_number
from ncess.intake.spelling import Unreadable, quoted
from ncess.intake.tables import ROW_FAULTS
from ncess_domain.exact import rounded
from ncess_domain.meter.grid import LARGEST_VALUE, Ints, Mask

_WIDEST = 18  # digits that always fit 64 bits
_COMMA, _POINT, _MINUS, _ZERO = b",.-0"
_NOT_DIGITS = bytes({*range(256)} - {*b",0123456789"})


class Amounts(NamedTuple):
    values: Ints
    blank: Mask
    inexact: Mask  # rounded to the nearest whole unit
    faults: dict[int, Unreadable]  # by cell; the first ROW_FAULTS


def read_amounts(text: bytes, factor: int) -> Amounts:
    """Multiply each cell of the text by `factor`. Every cell, even the last, ends in a comma."""
    characters = np.frombuffer(text, np.uint8)
    ends = np.flatnonzero(characters == _COMMA)
    lengths = np.diff(ends, prepend=-1) - 1
    negative = characters[ends - lengths] == _MINUS
    whole, digits = _whole_numbers(text.translate(None, _NOT_DIGITS))

    # A plain cell has nothing but digits, any sign before them, and one point at most.
    points = np.flatnonzero(characters == _POINT)
    each_has_one = (
        len(points) == len(ends) and (points < ends).all() and (points >= ends - lengths).all()
    )
    pointed = slice(None) if each_has_one else np.searchsorted(ends, points)
    places, marks = np.zeros(len(ends), np.intp), negative.astype(np.intp)
    places[pointed] = ends[pointed] - points - 1
    marks[pointed] += 1  # once, however many it has
    plain = (digits > 0) & (digits < _WIDEST) & (digits + marks == lengths)

    places *= plain
    scale = places[:1] if places.min() == places.max() else places
    numerators, denominators = _ratios(factor)
    plain &= whole <= (2**62 // numerators)[scale]
    values = whole * plain * numerators[scale]
    inexact = np.zeros(len(ends), bool)
    if denominators[scale.max()] > 1:
        divisors = denominators[scale]
        values, remainders = np.divmod(values, divisors)
        values += 2 * remainders >= divisors
        inexact = remainders != 0
    plain &= values <= LARGEST_VALUE
    if negative.any():
        np.negative(values, out=values, where=negative)

    amounts = Amounts(values, lengths == 0, inexact, {})
    for cell in np.flatnonzero(~plain & ~amounts.blank).tolist():
        _read_one(text[ends[cell] - lengths[cell] : ends[cell]].decode(), factor, amounts, cell)
        if len(amounts.faults) == ROW_FAULTS:
            break
    return amounts


def _whole_numbers(text: bytes) -> tuple[Ints, Ints]:
    """Return the number in each cell of digits alone, and how many digits it has."""
    figures = np.frombuffer(bytes(_WIDEST) + text, np.uint8) - np.uint8(_ZERO)
    ends = np.flatnonzero(np.frombuffer(text, np.uint8) == _COMMA)
    digits = np.diff(ends, prepend=-1) - 1
    fewest, most = int(digits.min()), min(int(digits.max()), _WIDEST)
    whole: NDArray[Any] = np.zeros(len(ends), np.int32 if most < 10 else np.int64)
    for back in range(most, 0, -1):
        figure = figures[_WIDEST - back :].take(ends)
        whole *= 10
        whole += figure if back <= fewest else figure * (digits >= back)
    return whole.astype(np.int64), digits


@cache
def _ratios(factor: int) -> Ints:
    """Return what to multiply and divide by, for each number of decimal places."""
    return np.array([Fraction(factor, 10**count).as_integer_ratio() for count in range(_WIDEST)]).T


def _read_one(text: str, factor: int, amounts: Amounts, cell: int) -> None:
    """Read a cell that is more than digits and a point: padded, long, or with an exponent."""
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
