"""Refusals, and the faults that they list: where each is, what is wrong, and how to mend it."""

from collections.abc import Iterable, Sized
from dataclasses import dataclass

from ncess_domain import limits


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


MORE_FAULTS = Fault(
    "There are more faults than are listed here.", "Mend these, and try again to see the rest."
)


def are_too_many(faults: Sized) -> bool:
    """Say whether a refusal would leave some of these faults out, so that the search may stop."""
    return len(faults) > limits.FAULTS_LISTED


class Refusal(Exception):
    """The request can't be carried out, and nothing was stored.

    `faults` lists the reasons. If there are too many to list, the last one says so.
    """

    def __init__(self, *faults: Fault) -> None:
        # Refusals are joined and sorted into others, which moves that fault or gives it a line.
        listed = tuple(fault for fault in faults if fault.problem != MORE_FAULTS.problem)
        if are_too_many(listed) or len(listed) < len(faults):
            listed = (*listed[: limits.FAULTS_LISTED], MORE_FAULTS)
        super().__init__(*listed)
        self.faults = listed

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
