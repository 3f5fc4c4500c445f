"""This module spells values and sentences for HTML pages, more briefly than a report's files do.

Reports give quantities to six decimal places, and pages show about three. Money and prices are
never shortened. A function that returns `Markup` has escaped its text; one that returns `str`
leaves the escaping to its caller. `cell_writer` and the templates are the main callers.
"""

import re
from collections.abc import Mapping
from decimal import ROUND_HALF_UP, Context, Decimal

from markupsafe import Markup, escape

from ncess.render.cells import is_number, label, printable_lines, readable
from ncess.render.content import USUAL_MSQ_NAME, Dollars

PROSE = 40  # a cell with more characters than this counts as a sentence, and has room to wrap
_NO_THOUSANDS_MARK = frozenset({"version", "position", "year", "seed"})  # columns, not of amounts
_EXACT = Context(prec=200, rounding=ROUND_HALF_UP)  # enough digits for any figure
# Matches a number with four to six decimals, as in "1.234567 MW" or "90.1834%". A factor, as in
# "1.234567 MW × ...", isn't matched, since the reader needs every digit to check the product. Nor
# is a sum of dollars, the tail of a longer number, or a number of "MW-hours" or the like.
_LONG_QUANTITY = re.compile(r"(?<![\d.,$])\d+\.\d{4,6}(?=(?P<percent>%)|(?: MWh?\b(?! ×|-)))")
# A report may end a sentence with the setting that chose how a clause is interpreted, such as
# " (above-45=scaled)". This matches that setting, which pages leave out.
_CHOICE_CODE = re.compile(r" \([a-z0-9-]+=[a-z0-9-]+\)(?=\.)")
# Matches an amount or a date, such as -$1,200.50, 2026-02 or 2026-02-17.
_UNBROKEN = re.compile(r"-?\$[\d,]+(?:\.\d+)?|\b\d{4}-\d\d(?:-\d\d)?\b")


def places_shown(column: str) -> int:
    """Return the decimal places that a page shows: two for a percentage, otherwise three."""
    return 2 if column.endswith("pct") else 3


def shortened(value: Decimal, places: int = 3) -> Decimal:
    """Round to `places` decimals, unless that would make an inexact figure look exact.

    If rounding leaves at most one decimal place, return the value unchanged. So 4.9996 isn't shown
    as 5.000, nor 2.5004 as 2.500. A value that needs no rounding gains no trailing zeros.
    """
    short = value.quantize(Decimal(10) ** -places, context=_EXACT)
    if short == value:
        return value
    looks_round = short == short.quantize(Decimal("0.1"), context=_EXACT)
    return value if looks_round else short


def page_text(value: object, column: str = "", msq_name: str = USUAL_MSQ_NAME) -> str:
    """Spell a value as a page shows it. The column's name decides how a number is written."""
    # Only plain text is returned as it is. A subclass of str goes on to `readable`, below.
    if type(value) is str:
        return value
    if isinstance(value, Decimal) and not isinstance(value, Dollars):
        if "price" not in column:
            value = shortened(value, places_shown(column))
        return f"{value:,f}"
    is_whole_number = is_number(value) and isinstance(value, int)  # `is_number` rules out a bool
    if is_whole_number and column not in _NO_THOUSANDS_MARK:
        return f"{value:,}"
    if isinstance(value, Mapping):
        return "; ".join(
            f"{label(str(key), msq_name)}: {page_text(item, key)}" for key, item in value.items()
        )
    return readable(value)


def prose(text: str) -> Markup:
    """Return a report's sentence as HTML, with short quantities and no trailing setting."""
    return unbroken(with_short_quantities(_CHOICE_CODE.sub("", printable_lines(text))))


def with_short_quantities(text: str) -> str:
    """Shorten the MW, MWh and percentages in a sentence: "1.234567 MW" becomes "1.235 MW"."""

    def shorten(match: re.Match[str]) -> str:
        places = 2 if match["percent"] else 3
        return f"{shortened(Decimal(match[0]), places):f}"

    return _LONG_QUANTITY.sub(shorten, text)


def unbroken(text: str) -> Markup:
    """Escape text, and mark its amounts and dates so that none is split between lines."""
    return Markup(_UNBROKEN.sub(r'<span class="whole">\g<0></span>', str(escape(text))))
