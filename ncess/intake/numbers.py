"""Numbers and yes-or-no answers, as people write them. Nothing passes through a float."""

import re
from decimal import Decimal

from ncess.intake.spelling import Unreadable, quoted, tidy, written
from ncess_domain.limits import NUMBER_DIGITS, NUMBER_PLACES

_PLAIN = re.compile(rf"-?[0-9]{{1,{NUMBER_DIGITS}}}(?:\.[0-9]{{1,{NUMBER_PLACES}}})?")
_DRESSED = re.compile(
    r"""(?P<open>\()?\ ?(?P<sign>[-+])?\ ?(?:(?:AUD\ ?|AU|A)?\$|AUD)?\ ?(?P<inner>[-+(])?\ ?
    (?P<digits>[0-9.][0-9.,'_\ ]*?)(?:E(?P<exponent>[-+]?[0-9]{1,4}))?
    \ ?(?:AUD|\$)?(?P<close>[-)])?""",
    re.IGNORECASE | re.VERBOSE,
)
_SIGNS = {"": "", "+": "", "-": "-", "()": "-"}
_GROUPED = re.compile(
    r"(?:[0-9]+|[1-9][0-9]{0,2}([,'_ ])[0-9]{3}(?:\1[0-9]{3})*)(?:\.[0-9]*)?|\.[0-9]+"
)
_SWAP_MARKS = str.maketrans(",.", ".,")
_YES_OR_NO = dict.fromkeys(("true", "yes", "y", "t", "on", "1"), True) | dict.fromkeys(
    ("false", "no", "n", "f", "off", "0"), False
)


class DecimalComma(str):
    """A number from a table in which the comma is plainly the decimal mark."""


class DoubtfulComma(str):
    """A number such as 1,234 from a table in which the comma could be either mark."""


def parse_number(value: object) -> Decimal:
    """A number exactly as written, with or without a dollar sign and thousands separators."""
    text = value if type(value) is str else written(value, "a number")
    if type(text) is str and _PLAIN.fullmatch(text):
        number = Decimal(text)
    else:
        number = _within_limits(_undressed(text), text)
    return number or number.copy_abs()


def _undressed(text: str) -> Decimal:
    plain = tidy(text.replace("\u2019", "'")).removeprefix("'")
    match = _DRESSED.fullmatch(plain) if len(plain) < 200 else None
    sign = match and "".join(filter(None, match.group("open", "sign", "inner", "close")))
    if match and sign in _SIGNS:
        digits = match["digits"].strip()
        if isinstance(text, DecimalComma):
            digits = digits.translate(_SWAP_MARKS)
        if _GROUPED.fullmatch(digits) and not isinstance(text, DoubtfulComma):
            digits = re.sub("[^0-9.]", "", digits)
            return Decimal(f"{_SIGNS[sign]}{digits}E{match['exponent'] or 0}")
        if "," in digits or digits.count(".") > 1:
            raise Unreadable(
                f"{quoted(text)} is ambiguous: a comma may be a decimal comma or a separator.",
                "Write a decimal point and no thousands separators, as in 1200.50.",
            )
    raise Unreadable(f"{quoted(text)} is not a number.", "Write digits, as in 1200.50.")


def _within_limits(number: Decimal, text: str) -> Decimal:
    whole, _, places = f"{number.copy_abs():f}".partition(".")
    if len(whole) > NUMBER_DIGITS:
        problem = f"{quoted(text)} has more than {NUMBER_DIGITS} digits before the decimal point."
        raise Unreadable(problem, "Check the number.")
    if places[NUMBER_PLACES:].strip("0"):
        problem = f"{quoted(text)} has more than {NUMBER_PLACES} decimal places."
        raise Unreadable(problem, "Round it.")
    return Decimal(f"{whole}.{places[:NUMBER_PLACES]}").copy_sign(number)


def parse_int(value: object) -> int:
    number = parse_number(value)
    if number != int(number):
        raise Unreadable(f"{number:f} is not a whole number.", "Give it without a fraction.")
    return int(number)


def parse_bool(value: object) -> bool:
    text = written(value, "yes or no")
    answer = _YES_OR_NO.get(tidy(text).casefold())
    if answer is None:
        raise Unreadable(f"{quoted(text)} is neither yes nor no.", "Write yes or no.")
    return answer
