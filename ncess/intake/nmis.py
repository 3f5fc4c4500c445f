"""Parsing the name of a connection point (a metered site), and undoing a spreadsheet's changes.

A point is named by a power plant's facility code, such as COLLIE_G1, or by its meter's NMI
(National Metering Identifier): ten characters, with an optional check digit. Many NMIs are all
digits, so a spreadsheet takes them for numbers and reformats them. The readers of events and of
meter files both call `parse_point`.
"""

import re

from ncess.intake.spelling import Unreadable, quoted
from ncess_domain.points import point_name

# This matches ten or eleven digits, with any thousands separators and any decimal zeros, as in
# 8,001,000,001 or 8001000001.00
_FORMATTED_AS_A_NUMBER = re.compile(
    r"(?P<digits>[0-9]{1,2}(?:[,. ]?[0-9]{3}){3})(?:[.,]0{1,2}|\.0+)?"
)
# 8.001000001E+09, which still has all ten digits
_SCIENTIFIC_IN_FULL = re.compile(r"(?P<first>[0-9])[.,](?P<rest>[0-9]{9})E\+?0?9", re.IGNORECASE)
# 8.001E+09, or any other scientific notation
_SCIENTIFIC = re.compile(r"[0-9]([.,][0-9]+E\+?|E\+)[0-9]+", re.IGNORECASE)


def parse_point(text: str) -> str:
    """Return an NMI in capitals and without its check digit, or a facility code unchanged.

    Raises Unreadable if the text is blank, has lost digits, or has the wrong check digit.
    """
    text = _without_text_guard(text)
    if not text:
        raise Unreadable("The point is blank.", "Give an NMI or a facility code.")
    text = _without_number_formatting(text)
    try:
        return point_name(text)
    except ValueError as error:
        raise Unreadable(str(error), "Check the NMI.") from None


def _without_text_guard(text: str) -> str:
    """Strip the marks that make a spreadsheet keep digits as text: '8001000001 or ="8001000001"."""
    text = text.removeprefix("'")
    if text.startswith('="'):
        return text.removeprefix("=").strip('"')
    return text


def _without_number_formatting(text: str) -> str:
    """Recover the digits of an NMI that was formatted as a number. Other text is unchanged.

    Raises Unreadable if scientific notation has rounded some of the digits away.
    """
    if scientific := _SCIENTIFIC_IN_FULL.fullmatch(text):
        return scientific["first"] + scientific["rest"]
    if _SCIENTIFIC.fullmatch(text):
        raise Unreadable(
            f"{quoted(text)} is an NMI that a spreadsheet has rounded, so it has lost digits.",
            "Use the file as it came, or format the column as text and type the NMI again.",
        )
    if number := _FORMATTED_AS_A_NUMBER.fullmatch(text):
        return re.sub("[^0-9]", "", number["digits"])
    return text
