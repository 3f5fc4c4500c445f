"""Phrases that messages and reports share, so that they are worded alike everywhere."""

import re
from collections.abc import Iterable
from datetime import date

_WORD_OF_A_CLASS_NAME = re.compile(r"[A-Z]+(?![a-z])|[A-Z][a-z]+")  # MSQReduced: MSQ, Reduced


def long_date(day: date) -> str:
    """Write a date as prose does: "3 March 2026". Any time of day is left out."""
    return f"{day.day} {day:%B %Y}"


def type_name_in_words(type_name: str) -> str:
    """Return the name of a type of event in words: "MSQ reduced" for "MSQReduced"."""
    first_word, *later_words = _WORD_OF_A_CLASS_NAME.findall(type_name)
    lowered = [word if word.isupper() else word.lower() for word in later_words]
    words = " ".join([first_word, *lowered])
    return words.replace("Pre activation", "Pre-activation").replace("non compl", "non-compl")


def name_a_few(names: Iterable[object], most: int, total: int | None = None) -> str:
    """Join the first `most` names with commas, and count the rest: "A, B and 3 more".

    This keeps a message short when it could list thousands of things. If `names` holds only the
    first few of those things, give their full number as `total`.
    """
    all_names = [str(name) for name in names]
    if total is None:
        total = len(all_names)
    shown_names = all_names[:most]
    number_left_out = total - len(shown_names)
    if number_left_out > 0:
        return f"{', '.join(shown_names)} and {number_left_out:,} more"
    return ", ".join(shown_names)
