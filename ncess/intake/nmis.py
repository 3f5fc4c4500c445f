"""A connection point's name, with what spreadsheets do to an NMI undone."""

import re

from ncess.intake.spelling import Unreadable, quoted
from ncess_domain.points import point_name

# An NMI that is shown as a number, such as 8,001,000,001 or 8001000001.00.
_AS_A_NUMBER = re.compile(r"([0-9]{1,2}(?:[,. ]?[0-9]{3}){3})(?:[.,]0{1,2}|\.0+)?")
_WHOLE_EXPONENT = re.compile(r"([0-9])[.,]([0-9]{9})E\+?0?9", re.IGNORECASE)
_ROUNDED = re.compile(r"[0-9]([.,][0-9]+E\+?|E\+)[0-9]+", re.IGNORECASE)


def parse_point(text: str) -> str:
    """Return an NMI in capitals and without its checksum, or a facility code as it is."""
    text = text.removeprefix("'")
    if text.startswith('="'):  # how an export keeps a spreadsheet from making it a number
        text = text[1:].strip('"')
    if not text:
        raise Unreadable("The point is blank.", "Give an NMI or a facility code.")
    if whole := _WHOLE_EXPONENT.fullmatch(text):
        text = whole[1] + whole[2]
    elif _ROUNDED.fullmatch(text):
        raise Unreadable(
            f"{quoted(text)} is an NMI that a spreadsheet has rounded, so it has lost digits.",
            "Use the file as it came, or format the column as text and type the NMI again.",
        )
    elif number := _AS_A_NUMBER.fullmatch(text):
        text = re.sub("[^0-9]", "", number[1])
    try:
        return point_name(text)
    except ValueError as error:
        raise Unreadable(str(error), "Check the NMI.") from None
