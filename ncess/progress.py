"""Lets long work say how far it has got, without knowing whether anyone is watching.

The work only notes its latest step here. At a terminal, `ncess.cli.progress_line` looks at that
step from time to time and shows it. Anywhere else, nothing looks.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeVar

T = TypeVar("T")

WATCHER = "ncess progress"  # the name of the thread that shows it


class WorkStep(NamedTuple):
    """Says what is being done, and how much of it is done."""

    doing: str  # such as "Replaying contracts"
    done: int
    total: int  # in the same unit as `done`


latest: WorkStep | None = None  # None while the work can't tell how far it has got


def note(doing: str, done: int, total: int) -> None:
    """Note how far some work has got. Work that is complete leaves no note."""
    global latest
    latest = WorkStep(doing, done, total) if done < total else None


def counted(doing: str, items: Iterable[T], total: int) -> Iterator[T]:
    """Yield the items, and note how many of the `total` have been dealt with."""
    for done, item in enumerate(items):
        note(doing, done, total)
        yield item
    note(doing, total, total)
