"""What each kind of file may replace. `files.py` adds what no file may ever replace."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ncess_domain.faults import Fault

REPORT_SUFFIXES = (".csv", ".html", ".ics", ".json", ".txt", ".xlsx")
OR_FORCE = "Choose another name, or add --force to replace it."


class WritingRule(NamedTuple):
    """How one kind of file treats a file that is already there, and isn't empty."""

    objection: Callable[[Path], Fault | None]  # why that file must be kept, if it must
    is_for_backups: bool = False  # nothing else replaces a backup, and a backup is never a pipe


def _unless_a_report(path: Path) -> Fault | None:
    if path.suffix.lower() in REPORT_SUFFIXES:
        return None
    problem = "This file isn't named as a report is, and the output would destroy it."
    remedy = f"Choose a new name, or one that ends in {', '.join(REPORT_SUFFIXES)}."
    return Fault(problem, remedy)


REPORT = WritingRule(_unless_a_report)
FORCED = WritingRule(lambda _: None)


def letter(force: bool) -> WritingRule:
    """Return the rule that a letter replaces no file."""
    problem = "A file has this name already, and may be a letter that was edited or signed."
    return FORCED if force else WritingRule(lambda _: Fault(problem, OR_FORCE))


def same_bytes(data: bytes, force: bool = False) -> WritingRule:
    """Return the rule for a layout or an attachment, which replaces only a copy of itself."""

    def objection(path: Path) -> Fault | None:
        if path.stat().st_size == len(data) and path.read_bytes() == data:
            return None
        return Fault("A different file has this name already, and would be lost.", OR_FORCE)

    return FORCED if force else WritingRule(objection)
