"""What the YAML and JSON parsers share: their type of mapping, their limits, and their faults.

Both parsers produce a tree of text, lists and `LocatedMapping`. The limits sit far above any real
file. They are there so that a damaged or hostile file is refused before it can exhaust the memory.
A `Fault` is an error message for the user: a problem, a remedy, and the file and line concerned.
"""

from collections.abc import Collection
from typing import Any

from ncess.intake.spelling import quoted
from ncess_domain.faults import Fault

NESTING = 32  # the most levels of lists and mappings within one another
VALUES = 5_000_000  # the most values in a file, with each key counted as one
ITEMS = 250_000  # the most items in one list or mapping
COLLECTIONS = 500_000  # the most lists and mappings in a file, since each takes hundreds of bytes
LINES = 5_000_000  # the most lines in a YAML file


class LocatedMapping(dict[str, Any]):
    """This dict remembers its lines in the source file, so that an error can point to them."""

    __slots__ = ("anchored", "line", "lines")

    def __init__(self, line: int) -> None:
        self.line = line  # the line on which the mapping starts
        self.lines: dict[str, int] = {}  # the line of each key
        self.anchored: Collection[str] = ()  # the keys whose values have a YAML anchor (&name)


def repeated_key(name: str, file: str | None, line: int | None) -> Fault:
    """Return the fault for a duplicate key in a mapping."""
    remedy = 'Keep one. If the second starts another item of a YAML list, put "- " before it.'
    return Fault(f"{quoted(name)} is given twice.", remedy, file, line)


def too_deep_fault(file: str | None, line: int) -> Fault:
    """Return the fault for a list or mapping that is nested more than NESTING levels deep."""
    problem = f"Lists and mappings are nested deeper than the limit of {NESTING} levels."
    return Fault(problem, "Look for brackets that aren't closed.", file, line)


def too_many_fault(file: str | None, limit: int, plural_noun: str) -> Fault:
    """Return the fault for a whole file that has too many of something, such as "values"."""
    problem = f"It holds more than the limit of {limit:,} {plural_noun}."
    return Fault(problem, "Split it into smaller files.", file)


def too_long_fault(file: str | None, line: int, limit: int) -> Fault:
    """Return the fault for a single list or mapping that has more than `limit` items."""
    problem = f"A list or mapping is longer than the limit of {limit:,} items."
    return Fault(problem, "Split it into smaller files.", file, line)
