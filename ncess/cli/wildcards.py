"""Expands * and ? in the file names of a command, since the shells of Windows don't."""

import glob
import os
from collections.abc import Iterable
from pathlib import Path


def expand_wildcards(patterns: Iterable[str]) -> list[str]:
    """Return each pattern's files, in order of name.

    A pattern that matches nothing is returned as it is, so that it is reported as a missing file.
    """
    names = []
    for pattern in patterns:
        names += _files_matching(pattern) or [pattern]
    return names


def _files_matching(pattern: str) -> list[str]:
    """Return the files that a wildcard matches, except Excel's lock files.

    Return none if the pattern has no wildcard, or if a file has exactly that name.
    """
    has_wildcard = "*" in pattern or "?" in pattern
    if os.path.lexists(pattern) or not has_wildcard:
        return []
    # Brackets are common in file names, so they are escaped, and not read as a set of characters.
    names = glob.glob(pattern.replace("[", "[[]"))  # noqa: PTH207 (Path.glob takes no drive)
    return sorted(name for name in names if not _is_excel_lock_file(name))


def _is_excel_lock_file(name: str) -> bool:
    """Say whether this is the ~$ file that Excel keeps beside a workbook while it is open."""
    return Path(name).name.startswith("~$")
