"""Exact arithmetic. Money is a Decimal, every other quantity a Fraction, and nothing a float."""

from decimal import Decimal
from fractions import Fraction

JOULES_PER_MWH = 3_600_000_000
NO_MONEY = Decimal("0.00")


def rounded(value: Fraction | Decimal | int, places: int) -> Decimal:
    """Rounded half up, which for a negative number is away from zero."""
    numerator, denominator = value.as_integer_ratio()
    units = (2 * abs(numerator) * 10**places + denominator) // (2 * denominator)
    return Decimal(f"{units if numerator > 0 else -units}E-{places}")


def cents(value: Fraction | Decimal | int) -> Decimal:
    return rounded(value, 2)


def plain(value: Fraction | Decimal | int, places: int = 6) -> str:
    """A quantity in digits, without trailing zeros or an exponent."""
    return f"{rounded(value, places):f}".rstrip("0").rstrip(".")


def dollars(amount: Decimal) -> str:
    return f"{'-' if amount < 0 else ''}${abs(amount):,.2f}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def clamp(value: Fraction, least: Fraction | int, most: Fraction | int) -> Fraction:
    return Fraction(max(least, min(value, most)))
