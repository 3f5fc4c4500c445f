"""What every reader of one value shares: its text, the spelling of names, and its refusal."""

import re
from collections.abc import Callable, Sequence
from datetime import date, time, timedelta
from decimal import Decimal
from itertools import groupby

from ncess_domain.faults import Fault

# Spaces and dashes as word processors and web pages leave them.
_PLAIN = str.maketrans(
    dict.fromkeys("\u00a0\u2007\u2009\u202f", " ")
    | dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-")
    | dict.fromkeys("\u200b\u200e\u200f\u202a\u202c\u2060\ufeff", "")
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # full-width forms
)
_GAPS = re.compile(r"[\W_]+")


class Unreadable(ValueError):
    """A value isn't what was wanted. A cell that holds an error is read as one of these."""

    def __init__(self, problem: str, remedy: str = "") -> None:
        super().__init__(problem, remedy)
        self.problem = problem
        self.remedy = remedy

    def __str__(self) -> str:
        return f"{self.problem} {self.remedy}".strip()

    def fault(
        self, file: str | None = None, line: int | None = None, field: str | None = None
    ) -> Fault:
        return Fault(self.problem, self.remedy, file, line, field)


def written(value: object, wanted: str = "one value") -> str:
    """A single value as its owner would type it. A float is its shortest decimal form."""
    match value:
        case str():
            return value
        case Unreadable():
            raise Unreadable(value.problem, value.remedy)
        case bool():
            return str(value).lower()
        case float():
            return repr(float(value)).removesuffix(".0")
        case int() if value.bit_length() > 1000:
            raise Unreadable("The number is far too large.", "Check it.")
        case int() | Decimal() | date() | time() | timedelta():
            return str(value)
        case None:
            raise Unreadable("The value is missing.", f"Give {wanted}.")
    if hasattr(value, "__index__"):  # numpy's integers
        return str(value)
    shapes = {dict: "a mapping", list: "a list", tuple: "a list"}
    shape = next((name for kind, name in shapes.items() if isinstance(value, kind)), None)
    raise Unreadable(f"This is {shape or f'a {type(value).__name__}'}.", f"Give {wanted}.")


def tidy(text: str) -> str:
    """Text with plain dashes and single plain spaces, and nothing invisible."""
    return " ".join((text if text.isascii() else text.translate(_PLAIN)).split())


def quoted(text: str) -> str:
    """Someone's text for a message: short, on one line, and harmless to a terminal."""
    shown = "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text[:60])
    return f'"{shown}{"..." if text[60:] else ""}"'


def numbered(noun: str, numbers: Sequence[int], named: Callable[[int], str] = str) -> str:
    """List rising numbers for a message, as in "rows 2 to 4, 7"."""
    groups = groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])
    runs = [[number for _, number in run] for _, run in groups]
    names = [" to ".join(map(named, sorted({run[0], run[-1]}))) for run in runs]
    listed = ", ".join(names[:20]) + (" and more" if len(names) > 20 else "")
    return f"{noun}s {listed}" if len(numbers) > 1 else f"{noun} {listed}"


def key(name: str) -> str:
    """A header or field name in our spelling: "Withdrawal (kWh)" is withdrawal_kwh."""
    return _GAPS.sub("_", name.casefold()).strip("_")


def squashed(name: str) -> str:
    """What is left of a name when letter case and spacing don't count."""
    return _GAPS.sub("", name.casefold())
