"""The stores and files that a result was made from.

It never replaces one of them, and is open to nobody who can't read them all.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path


@dataclass
class Sources:
    """What one command, or one call of the API, has read and written."""

    files: set[Path] = field(default_factory=set)  # SQLite stores among them
    has_server: bool = False  # a PostgreSQL store, whose readers aren't this machine's users
    has_standard_input: bool = False
    written: set[Path] = field(default_factory=set)

    def __or__(self, other: "Sources") -> "Sources":
        return Sources(
            self.files | other.files,
            self.has_server or other.has_server,
            self.has_standard_input or other.has_standard_input,
            self.written | other.written,
        )


_current: ContextVar[Sources | None] = ContextVar("sources", default=None)


@contextmanager
def tracking() -> Iterator[None]:
    """Note what is read within the block. A block within another adds to the outer one."""
    token = _current.set(current())
    try:
        yield
    finally:
        _current.reset(token)


@contextmanager
def untracked() -> Iterator[None]:
    """Keep what is read within the block out of the sources of the work around it."""
    token = _current.set(None)
    try:
        yield
    finally:
        _current.reset(token)


def current() -> Sources:
    """Return what is being tracked, or else empty sources that nobody else has."""
    return _current.get() or Sources()


def note_file(path: str | os.PathLike[str]) -> None:
    """Note a file that was given to be read, or standard input for "-"."""
    if path == "-":
        current().has_standard_input = True
    else:
        current().files.add(Path(os.path.realpath(path)))


def note_store(location: object) -> None:
    """Note a store by its location, which has a `path` unless it is a server."""
    if path := getattr(location, "path", None):
        note_file(path)
    else:
        current().has_server = True
