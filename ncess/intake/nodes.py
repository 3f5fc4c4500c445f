"""A parsed YAML or JSON document: text, lists and mappings that remember their lines."""

from collections.abc import Collection
from typing import Any

from ncess.intake.spelling import quoted
from ncess_domain.faults import Fault

NESTING = 32
VALUES = 25_000_000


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


def too_many_values(file: str | None) -> Fault:
    problem = f"It holds more than the limit of {VALUES:,} values."
    return Fault(problem, "Split it into smaller files.", file)
