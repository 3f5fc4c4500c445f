"""Helpers that every parser of a user's values shares.

`Unreadable` is the error that those parsers raise. `value_as_text` and `tidy` turn a value into
clean text for parsing. `snake_case` and `squashed` put names into a form in which they can be
compared. `quoted` and `list_numbers` format what a user wrote for a message.
"""

import re
from collections.abc import Callable, Sequence
from datetime import date, time, timedelta
from decimal import Decimal

from ncess_domain.faults import Fault, LayoutQuestion

# Word processors and web pages leave these in place of plain characters.
_ODD_SPACES = "\u00a0\u2007\u2009\u202f"
_ODD_DASHES = "\u2010\u2011\u2012\u2013\u2014\u2212"
_INVISIBLE_MARKS = "\u200b\u200e\u200f\u202a\u202c\u2060\ufeff"
_FULL_WIDTH_OFFSET = 0xFEE0  # from an ASCII character to its East Asian full-width form
_TO_PLAIN_CHARACTERS = str.maketrans(
    dict.fromkeys(_ODD_SPACES, " ")
    | dict.fromkeys(_ODD_DASHES, "-")
    | dict.fromkeys(_INVISIBLE_MARKS, "")
    | {chr(code + _FULL_WIDTH_OFFSET): chr(code) for code in range(ord("!"), ord("~") + 1)}
)
_WORD_GAP = re.compile(r"[\W_]+")  # a run of anything but letters and digits

_MOST_INTEGER_BITS = 1000  # Python is slow to print a huge integer, or refuses to.
_MOST_CHARACTERS_QUOTED = 60
_MOST_RUNS_LISTED = 20


class Unreadable(ValueError):
    """A value can't be parsed. The error says what is wrong and how to mend it, but not where.

    The workbook reader also uses an instance as the value of a cell that shows an error such as
    #REF!. `value_as_text` raises the error when it is given such a cell. So a broken cell matters
    only if it is in a column that is read.
    """

    def __init__(
        self, problem: str, remedy: str = "", question: LayoutQuestion | None = None
    ) -> None:
        super().__init__(problem, remedy)
        self.question = question
        self.problem = problem
        self.remedy = remedy

    def __str__(self) -> str:
        return f"{self.problem} {self.remedy}".strip()

    def fault(
        self, file: str | None = None, line: int | None = None, field: str | None = None
    ) -> Fault:
        """Return this error as a Fault (a message for the user), with the value's location."""
        return Fault(self.problem, self.remedy, file, line, field, self.question)


def value_as_text(value: object, wanted: str = "one value") -> str:
    """Return a single value as the text that a person would type for it: 5.0 becomes "5".

    Raises Unreadable for None, a huge integer, a spreadsheet's error cell, or a container such as a
    list. `wanted` completes the error's advice: "a date" makes it "Give a date."
    """
    match value:
        case str():
            return value
        case Unreadable():
            raise Unreadable(value.problem, value.remedy)
        case bool():
            return str(value).lower()
        case float():
            # A subclass, such as numpy's float64, has its own repr, so convert to a plain float.
            return repr(float(value)).removesuffix(".0")
        case int() if value.bit_length() > _MOST_INTEGER_BITS:
            raise Unreadable("The number is far too large.", "Check it.")
        case int() | Decimal() | date() | time() | timedelta():
            return str(value)
        case None:
            raise Unreadable("The value is missing.", f"Give {wanted}.")
        case _ if hasattr(value, "__index__"):  # numpy's integers
            return str(value)
        case dict():
            shape = "mapping"
        case list() | tuple():
            shape = "list"
        case _:
            shape = type(value).__name__
    raise Unreadable(f"This is a {shape}.", f"Give {wanted}.")


def tidy(text: str) -> str:
    """Return text with plain dashes, single plain spaces, and no invisible characters.

    Full-width letters and digits become ASCII, and spaces at either end are dropped.
    """
    if not text.isascii():
        text = text.translate(_TO_PLAIN_CHARACTERS)
    return " ".join(text.split())


def quoted(text: str) -> str:
    """Quote a user's text for a message: cut short, on one line, and harmless to a terminal."""
    start = text[:_MOST_CHARACTERS_QUOTED]
    # `ascii` writes a control character as an escape, such as '\n', in quotes that are stripped.
    escaped = "".join(char if char.isprintable() else ascii(char).strip("'") for char in start)
    ellipsis = "..." if len(text) > _MOST_CHARACTERS_QUOTED else ""
    return f'"{escaped}{ellipsis}"'


def list_numbers(noun: str, numbers: Sequence[int], label: Callable[[int], str] = str) -> str:
    """List rising numbers for a message, with runs shortened, as in "rows 2 to 4, 7".

    `noun` is singular, and gains an "s" if there are several numbers. `label` spells each number,
    for example as the letter of a column. A list of too many runs is cut short with "and more".
    """
    runs: list[range] = []
    for number in numbers:
        if runs and number == runs[-1].stop:  # it continues the last run
            runs[-1] = range(runs[-1].start, number + 1)
        else:
            runs.append(range(number, number + 1))
    listing = ", ".join(
        label(run[0]) if len(run) == 1 else f"{label(run[0])} to {label(run[-1])}"
        for run in runs[:_MOST_RUNS_LISTED]
    )
    if len(runs) > _MOST_RUNS_LISTED:
        listing += " and more"
    return f"{noun}s {listing}" if len(numbers) > 1 else f"{noun} {listing}"


def snake_case(name: str) -> str:
    """Return a heading or a field's name in snake_case: "Withdrawal (kWh)" is withdrawal_kwh."""
    return _WORD_GAP.sub("_", name.casefold()).strip("_")


def squashed(name: str) -> str:
    """Return only a name's letters and digits, in lower case: "MSQ (MW)" is msqmw."""
    return _WORD_GAP.sub("", name.casefold())
