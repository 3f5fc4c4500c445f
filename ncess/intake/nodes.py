"""A parsed YAML or JSON document: text, lists and mappings that remember their lines."""

from collections.abc import Collection
from typing import Any

from ncess.intake.spelling import quoted
from ncess_domain.faults import Fault

NESTING = 32
VALUES = 5_000_000  # a key counts as one
ITEMS = 250_000  # in one list or mapping
COLLECTIONS = 500_000  # lists and mappings, each of which takes hundreds of bytes
LINES = 5_000_000


class Fields(dict[str, Any]):
    """A mapping, with the line on which it starts and the line of each key."""

    __slots__ = ("anchored", "line", "lines")

    def __init__(self, line: int) -> None:
        self.line = line
        self.lines: dict[str, int] = {}
        self.anchored: Collection[str] = ()  # keys whose values YAML aliases may repeat


def repeated_key(name: str, file: str | None, line: int | None) -> Fault:
    remedy = 'Keep one. If the second starts another item of a YAML list, put "- " before it.'
    return Fault(f"{quoted(name)} is given twice.", remedy, file, line)


def too_deep(file: str | None, line: int) -> Fault:
    problem = f"Lists and mappings are nested deeper than the limit of {NESTING} levels."
    return Fault(problem, "Look for brackets that aren't closed.", file, line)


def too_many(file: str | None, limit: int, what: str) -> Fault:
    problem = f"It holds more than the limit of {limit:,} {what}."
    return Fault(problem, "Split it into smaller files.", file)


def too_long(file: str | None, line: int, limit: int) -> Fault:
    problem = f"A list or mapping is longer than the limit of {limit:,} items."
    return Fault(problem, "Split it into smaller files.", file, line)
