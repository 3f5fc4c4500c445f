"""Codes that programs read, each paired with the plain words that people read.

A report's value, such as the cause of an outage, has two spellings. JSON and CSV give a stable
code, such as "force-majeure". Tables, pages and documents give words, which are free to change.
Each set of codes is an enum that subclasses `Code`. In a report, a code is a `Worded` string.
"""

from enum import Enum
from typing import Self


class Worded(str):
    """This string is a code, and carries that code's plain words in its `words` attribute."""

    words: str

    def __new__(cls, code: object, words: str = "") -> Self:
        """Pair a code with its words, which default to the code with spaces for its hyphens."""
        worded = super().__new__(cls, code)
        worded.words = words or worded.replace("-", " ")
        return worded


class Code(Enum):
    """This is the base of enums whose members are declared as `NAME = "code", "plain words"`.

    The words are optional. A member is deliberately not a string, so that mypy rejects a
    comparison with a string literal, which might be misspelt.
    """

    def __new__(cls, code: str, *_other_arguments: str) -> Self:
        """Make the code alone the member's value, so that a member can be looked up by its code."""
        member = object.__new__(cls)
        member._value_ = code
        return member

    def __init__(self, code: str, words: str = "") -> None:
        self.worded = Worded(code, words)  # the member as a report carries it
        self.words = self.worded.words

    def __str__(self) -> str:
        """Return the code, and not the words."""
        return str(self.worded)

    def __lt__(self, other: Self) -> bool:
        """Sort members alphabetically by their codes."""
        return self.worded < other.worded

    # Members are common dictionary keys, and Enum's own hash is slow, being written in Python.
    __hash__ = object.__hash__
