"""Wildcards in file names, which the shells of Windows leave to the program."""

import glob
import os
from collections.abc import Iterable


def matching(patterns: Iterable[str]) -> list[str]:
    """Each pattern's files, in order of name. One that matches none stays, to be reported."""
    return [name for pattern in patterns for name in _files(pattern) or [pattern]]


def _files(pattern: str) -> list[str]:
    if os.path.lexists(pattern) or {"*", "?"}.isdisjoint(pattern):
        return []
    found = glob.glob(pattern.replace("[", "[[]"))  # noqa: PTH207 (Path.glob takes no drive)
    # While a workbook is open, Excel keeps a ~$ file of the same name beside it.
    return sorted(name for name in found if not os.path.basename(name).startswith("~$"))  # noqa: PTH119
