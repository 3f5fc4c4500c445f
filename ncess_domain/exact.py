"""Rounding and printing numbers exactly, for calculations and for messages.

ncess holds money as Decimal and every other quantity as Fraction. It never uses a float, whose
error could move a cent or tip a figure over one of a contract's thresholds.
"""

from decimal import Decimal
from fractions import Fraction

JOULES_PER_MWH = 3_600_000_000  # Meter readings are stored as whole joules.
GST = Fraction(1, 10)  # the sales tax that the law sets, on top of every amount
NO_MONEY = Decimal("0.00")  # It has two places, so that an empty sum still shows its cents.


def rounded(value: Fraction | Decimal | int, places: int) -> Decimal:
    """Round to a number of decimal places. A half goes away from zero: -2.5 becomes -3."""
    numerator, denominator = value.as_integer_ratio()
    # This is floor(|value| × 10^places + 1/2), worked in integers so that nothing is lost.
    magnitude = (2 * abs(numerator) * 10**places + denominator) // (2 * denominator)
    scaled = magnitude if numerator > 0 else -magnitude
    return Decimal(f"{scaled}E-{places}")  # built from text, so that no precision limit applies


def cents(value: Fraction | Decimal | int) -> Decimal:
    """Round an amount of dollars to the nearest cent."""
    return rounded(value, places=2)


def format_quantity(value: Fraction | Decimal | int, places: int = 6) -> str:
    """Format a quantity without trailing zeros or an exponent, as in "2.5" or "1200".

    `places`, the most decimal places to show, must be at least 1. With no decimal point, the zeros
    of a whole number would be stripped too.
    """
    return f"{rounded(value, places):f}".rstrip("0").rstrip(".")


def format_dollars(amount: Decimal) -> str:
    """Format an amount of money, as in "$1,200.50" or "-$3.00"."""
    sign = "-" if amount < 0 else ""
    return f"{sign}${abs(amount):,.2f}"


def counted(count: int, noun: str) -> str:
    """Format a count with its noun, as in "1 day" or "1,200 days". The plural only adds an s."""
    plural_ending = "" if count == 1 else "s"
    return f"{count:,} {noun}{plural_ending}"


def clamp(value: Fraction, least: Fraction | int, most: Fraction | int) -> Fraction:
    """Return the value if it lies between `least` and `most`, or else the nearer limit."""
    return Fraction(max(least, min(value, most)))
