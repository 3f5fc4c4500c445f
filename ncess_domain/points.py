"""Connection points: NMIs and facility codes."""

import re

# An NMI never uses the letters I and O. What doesn't fit this shape is a facility code.
_NMI = re.compile(r"([0-9A-HJ-NP-Z]{10})([0-9]?)", re.IGNORECASE | re.ASCII)


def is_nmi(text: str) -> bool:
    """Tell whether a text has the shape of an NMI, with or without its checksum."""
    return bool(_NMI.fullmatch(text))


def nmi_checksum(nmi: str) -> int:
    """Luhn's check digit over the ASCII codes, doubling from the rightmost character."""
    codes = (ord(char) * (2 - place % 2) for place, char in enumerate(reversed(nmi)))
    return -sum(int(digit) for code in codes for digit in str(code)) % 10


def point_name(text: str) -> str:
    """An NMI in capitals and without its checksum, or a facility code as it is.

    Raises ValueError if the checksum is wrong.
    """
    match = _NMI.fullmatch(text)
    if not match:
        return text
    nmi, checksum = match[1].upper(), match[2]
    if checksum and int(checksum) != nmi_checksum(nmi):
        raise ValueError(f"The checksum of NMI {nmi} is {nmi_checksum(nmi)}, not {checksum}.")
    return nmi
