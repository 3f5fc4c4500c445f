"""Parsing numbers and yes-or-no answers as people write them, such as "($1,200.50)" or "Y".

Each parser takes text, a spreadsheet's cell or a Python value. It returns an exact result, which
never passes through a float, or raises `Unreadable` with a problem and a remedy for the user.
A comma is taken to separate thousands. Code that has surveyed a whole table, and knows better,
wraps a cell's text in `DecimalComma` or `DoubtfulComma` before passing it here.
"""

import re
from decimal import Decimal

from ncess.intake.spelling import Unreadable, quoted, tidy, value_as_text
from ncess_domain.limits import NUMBER_DIGITS, NUMBER_PLACES

# Nearly every number is like -1200.50 and within the limits, and needs no more work.
_PLAIN_NUMBER = re.compile(rf"-?[0-9]{{1,{NUMBER_DIGITS}}}(?:\.[0-9]{{1,{NUMBER_PLACES}}})?")
# This matches the rest, such as "A$ 1,200", "($3.50)", "3-" or "1.2E+3".
_FORMATTED_NUMBER = re.compile(
    r"""
    (?P<open>\()?\ ?                            # an accountant's bracket, for a negative
    (?P<sign>[-+])?\ ?
    (?:(?:AUD\ ?|AU|A)?\$|AUD)?\ ?              # a currency before the digits
    (?P<inner_sign>[-+(])?\ ?                   # a sign or bracket after the currency
    (?P<digits>[0-9.][0-9.,'_\ ]*?)
    (?:E(?P<exponent>[-+]?[0-9]{1,4}))?
    \ ?(?:AUD|\$)?                              # a currency after the digits
    (?P<close>[-)])?                            # a trailing minus, or the closing bracket
    """,
    re.IGNORECASE | re.VERBOSE,
)
_LONGEST_NUMBER = 200  # characters; longer text isn't worth matching
# Maps a number's signs and brackets, joined in order, to its sign: "(3)" gives "()", and so "-".
# Any other combination, such as "(-3)", is an error.
_SIGN_MEANINGS = {"": "", "+": "", "-": "-", "()": "-"}
# The digits have no separators, or the same one between all groups of three: 1,200.5 or 1'200.
_WELL_GROUPED_DIGITS = re.compile(
    r"(?:[0-9]+|[1-9][0-9]{0,2}([,'_ ])[0-9]{3}(?:\1[0-9]{3})*)(?:\.[0-9]*)?|\.[0-9]+"
)
_SWAP_COMMAS_AND_POINTS = str.maketrans(",.", ".,")
_CURLY_APOSTROPHE = "\u2019"

_YES_WORDS = frozenset({"true", "yes", "y", "t", "on", "1"})
_NO_WORDS = frozenset({"false", "no", "n", "f", "off", "0"})


class DecimalComma(str):
    """This text is a number from a table in which the comma is plainly the decimal mark."""


class DoubtfulComma(str):
    """This text is a number such as 1,234 whose comma could be either mark, so it is refused."""


class NotANumber(Unreadable):
    """The text isn't a number at all, as opposed to an ambiguous or overlong number."""


def parse_number(value: object) -> Decimal:
    """Parse a number exactly, with or without a dollar sign and thousands separators."""
    # Plain text skips the call, for speed. `value_as_text` returns any str unchanged, so a
    # DecimalComma or a DoubtfulComma keeps its class.
    text = value if type(value) is str else value_as_text(value, "a number")
    # Not isinstance: a DecimalComma or a DoubtfulComma is a str too, but needs the full parser.
    if type(text) is str and _PLAIN_NUMBER.fullmatch(text):
        number = Decimal(text)
    else:
        number = _within_limits(_parse_formatted(text), text)
    if not number:
        return number.copy_abs()  # so that "-0" is stored as 0
    return number


def _parse_formatted(text: str) -> Decimal:
    """Parse a number that may have a currency, brackets, separators or an exponent."""
    # A leading apostrophe is how a spreadsheet is told to keep a cell as text.
    # `tidy` makes dashes and spaces plain, and drops invisible characters.
    tidied = tidy(text.replace(_CURLY_APOSTROPHE, "'")).removeprefix("'")
    match = _FORMATTED_NUMBER.fullmatch(tidied) if len(tidied) < _LONGEST_NUMBER else None
    if match is None:
        raise _not_a_number(text)
    signs = "".join(sign or "" for sign in match.group("open", "sign", "inner_sign", "close"))
    if signs not in _SIGN_MEANINGS:
        raise _not_a_number(text)

    digits = match["digits"].strip()
    if isinstance(text, DecimalComma):
        digits = digits.translate(_SWAP_COMMAS_AND_POINTS)
    if _WELL_GROUPED_DIGITS.fullmatch(digits) and not isinstance(text, DoubtfulComma):
        bare_digits = re.sub("[^0-9.]", "", digits)
        return Decimal(f"{_SIGN_MEANINGS[signs]}{bare_digits}E{match['exponent'] or 0}")
    # Text such as "1,5" or "1.200.000" may be a number in the European style, so say what is wrong.
    if "," in digits or digits.count(".") > 1:
        raise Unreadable(
            f"{quoted(text)} is ambiguous: a comma may be a decimal comma or a separator.",
            "Write a decimal point and no thousands separators, as in 1200.50.",
        )
    raise _not_a_number(text)


def _not_a_number(text: str) -> Unreadable:
    return NotANumber(f"{quoted(text)} is not a number.", "Write digits, as in 1200.50.")


def _within_limits(number: Decimal, text: str) -> Decimal:
    """Return the number without an exponent, or refuse it for having too many digits.

    It may have NUMBER_DIGITS digits before the point, and NUMBER_PLACES after it. Any further
    decimal places must be zeros, and are dropped. `text` is for the message.
    """
    whole_part, _, decimal_part = f"{number.copy_abs():f}".partition(".")
    if len(whole_part) > NUMBER_DIGITS:
        problem = f"{quoted(text)} has more than {NUMBER_DIGITS} digits before the decimal point."
        raise Unreadable(problem, "Check the number.")
    if decimal_part[NUMBER_PLACES:].strip("0"):
        problem = f"{quoted(text)} has more than {NUMBER_PLACES} decimal places."
        raise Unreadable(problem, "Round it.")
    return Decimal(f"{whole_part}.{decimal_part[:NUMBER_PLACES]}").copy_sign(number)


def parse_int(value: object) -> int:
    """Parse a whole number. "1,200.00" is one, and "1.5" is refused."""
    number = parse_number(value)
    if number != int(number):
        raise Unreadable(f"{number:f} is not a whole number.", "Give it without a fraction.")
    return int(number)


def parse_bool(value: object) -> bool:
    """Parse yes or no, or a synonym such as "TRUE" or 0, in any letter case."""
    text = value_as_text(value, "yes or no")
    word = tidy(text).casefold()
    if word in _YES_WORDS:
        return True
    if word in _NO_WORDS:
        return False
    raise Unreadable(f"{quoted(text)} is neither yes nor no.", "Write yes or no.")
