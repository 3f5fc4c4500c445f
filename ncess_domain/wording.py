"""Phrases that messages and reports share, so that they are worded alike everywhere."""

from collections.abc import Iterable
from datetime import date


def long_date(day: date) -> str:
    """Write a date as prose does: "3 March 2026". Any time of day is left out."""
    return f"{day.day} {day:%B %Y}"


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
