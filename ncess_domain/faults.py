"""Refusals, and the faults that they list: where each is, what is wrong, and how to mend it."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Fault:
    """One thing that is wrong with what was given."""

    problem: str
    remedy: str = ""
    file: str | None = None
    line: int | None = None
    field: str | None = None

    def __str__(self) -> str:
        where = [self.file, self.line and f"line {self.line}", self.field]
        prefix = ", ".join(part for part in where if part)
        text = f"{self.problem} {self.remedy}".strip()
        return f"{prefix}: {text}" if prefix else text


class Refusal(Exception):
    """The request can't be carried out, and nothing was stored. `faults` lists every reason."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


class NotFound(Refusal):
    """Something that was asked for by name doesn't exist, such as a store, contract or report."""


class Damaged(Refusal):
    """A store or a backup can't be read as it was written."""


def suggest(given: str, known: Iterable[str], otherwise: str = "") -> str:
    """A remedy for a name that isn't known: the nearest name, else `otherwise`, else the names."""
    from difflib import get_close_matches

    names = {name.casefold(): name for name in known}
    if nearest := get_close_matches(given.casefold()[:100], names, n=1, cutoff=0.7):
        return f"Did you mean {names[nearest[0]]}?"
    if otherwise or not names:
        return otherwise
    listed = list(names.values())
    return f"Use one of: {', '.join(listed[:20])}{', ...' if listed[20:] else '.'}"
