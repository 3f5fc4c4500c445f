"""Codes for programs, each with its plain words for people.

JSON and CSV give the code. Tables, pages and documents give the words.
"""

from enum import Enum
from typing import Self


class Worded(str):
    """A code as a report holds it: an ordinary string that also has words."""

    words: str

    def __new__(cls, code: object, words: str = "") -> Self:
        text = super().__new__(cls, code)
        text.words = words or text.replace("-", " ")
        return text


class Code(Enum):
    """One of a fixed set of codes. It isn't a string, so that mypy catches a misspelt one."""

    def __new__(cls, code: str, *_: str) -> Self:
        member = object.__new__(cls)
        member._value_ = code
        return member

    def __init__(self, code: str, words: str = "") -> None:
        self.worded = Worded(code, words)
        self.words = self.worded.words

    def __str__(self) -> str:
        return str(self.worded)

    def __lt__(self, other: Self) -> bool:
        return self.worded < other.worded

    __hash__ = object.__hash__  # Enum's own is written in Python, and these are common keys
