"""Says which existing files each kind of output may replace.

Whoever writes a file passes one of these rules to `files.py`, which adds the checks that apply to
every output, even with --force: none replaces a file that the command read, and only an export
replaces a database. A rule objects by returning a `Fault`, which is a problem and its remedy, in
words for the user.
"""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ncess_domain.faults import Fault

REPORT_SUFFIXES = (".csv", ".html", ".ics", ".json", ".txt", ".xlsx")
OR_FORCE = "Choose another name, or add --force to replace it."


class WritingRule(NamedTuple):
    """Holds how one kind of output treats a file that is already there, and isn't empty."""

    objection: Callable[[Path], Fault | None]  # says why to keep that file, or gives None
    # True if the output is a backup. Only a backup may replace a backup file, and unlike other
    # output, a backup can't be written to a pipe.
    is_for_backups: bool = False
    # True if the output is a SQLite database. Only then is `objection` asked about a database that
    # is already there. It must object to any that isn't an earlier output of the same kind.
    is_for_databases: bool = False


def _object_unless_a_report(path: Path) -> Fault | None:
    """Object to replacing a file unless its name ends as a report's does."""
    if path.suffix.lower() in REPORT_SUFFIXES:
        return None
    problem = "This file isn't named as a report is, and the output would destroy it."
    remedy = f"Choose a new name, or one that ends in {', '.join(REPORT_SUFFIXES)}."
    return Fault(problem, remedy)


REPORT = WritingRule(_object_unless_a_report)  # a report can be made again, so may replace another
FORCED = WritingRule(lambda _: None)  # for --force, which objects to nothing


def letter(force: bool) -> WritingRule:
    """Return the rule for a drafted letter, which replaces an existing file only with --force."""
    problem = "A file has this name already, and may be a letter that was edited or signed."
    return FORCED if force else WritingRule(lambda _: Fault(problem, OR_FORCE))


def same_bytes(data: bytes, force: bool = False) -> WritingRule:
    """Return a rule that replaces a file only if it already holds `data`, or with --force.

    It is used to save a stored attachment, or a description of a meter table's columns.
    """

    def objection(path: Path) -> Fault | None:
        if path.stat().st_size == len(data) and path.read_bytes() == data:
            return None
        return Fault("A different file has this name already, and would be lost.", OR_FORCE)

    return FORCED if force else WritingRule(objection)
