"""Checking and normalising the name of a connection point, where a site is metered.

A point is named by its NMI (National Metering Identifier), or by a facility code such as
"COLLIE_G1". An NMI has ten characters, and is sometimes written with a check digit as an eleventh.
ncess stores it without that digit, so that both spellings name the same point.
"""

import re

# This matches 8001000001 or WAAA000001, and then any check digit. An NMI never has an I or an O.
_NMI = re.compile(r"(?P<nmi>[0-9A-HJ-NP-Z]{10})(?P<checksum>[0-9]?)", re.IGNORECASE | re.ASCII)


def is_nmi(text: str) -> bool:
    """Say whether a text has the shape of an NMI, with or without its check digit."""
    return bool(_NMI.fullmatch(text))


def nmi_checksum(nmi: str) -> int:
    """Return the check digit of a ten-character NMI, by Luhn's method over its ASCII codes.

    Every second code is doubled, starting with the last, and all the decimal digits are added up.
    """
    digit_sum = 0
    for places_from_right, character in enumerate(reversed(nmi)):
        code = ord(character)
        if places_from_right % 2 == 0:
            code *= 2
        digit_sum += sum(map(int, str(code)))
    return -digit_sum % 10  # what must be added to reach a multiple of ten


def point_name(text: str) -> str:
    """Return an NMI in capitals and without its check digit. Other text is returned unchanged.

    Raises ValueError if there is a check digit and it is wrong.
    """
    match = _NMI.fullmatch(text)
    if not match:
        return text
    nmi = match["nmi"].upper()
    checksum = match["checksum"]
    if checksum and int(checksum) != nmi_checksum(nmi):
        raise ValueError(f"The checksum of NMI {nmi} is {nmi_checksum(nmi)}, not {checksum}.")
    return nmi
