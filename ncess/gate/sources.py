"""Tracks the sources of a result: the files and stores (databases) read to make it.

A command, or a call of the API, runs within `tracking`. Whatever opens a file or a store calls
`note_file` or `note_store`. When the result is written out, `files.py` and `folders.py` ask for the
`current` sources, for two reasons. The output mustn't overwrite a source. And the output must be as
private as the sources: its file permissions must let a user read it only if that user can read
every source. Each thread has its own current sources.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path


@dataclass
class Sources:
    """Holds what one command, or one call of the API, has read and written."""

    files: set[Path] = field(default_factory=set)  # those read, including SQLite stores
    # Whether a PostgreSQL store was read. No file's permissions say who may read such a store.
    has_server: bool = False
    # Whether standard input was read. It may be redirected from a file, which mustn't be replaced.
    has_standard_input: bool = False
    # The outputs so far, which `files.py` adds so that a second output can't overwrite the first.
    written: set[Path] = field(default_factory=set)

    def __or__(self, other: "Sources") -> "Sources":
        """Return the two sets of sources combined, leaving both as they are."""
        return Sources(
            self.files | other.files,
            self.has_server or other.has_server,
            self.has_standard_input or other.has_standard_input,
            self.written | other.written,
        )


_current: ContextVar[Sources | None] = ContextVar("sources", default=None)


@contextmanager
def tracking() -> Iterator[None]:
    """Note what is read within the block. A nested block shares the outer block's sources."""
    token = _current.set(current())  # the outer block's sources if there is one, or else new ones
    try:
        yield
    finally:
        _current.reset(token)


@contextmanager
def untracked() -> Iterator[None]:
    """Suspend tracking, so that nothing read within the block counts as a source.

    For example, looking inside an existing file to see whether it may be overwritten doesn't make
    that file a source.
    """
    token = _current.set(None)
    try:
        yield
    finally:
        _current.reset(token)


def current() -> Sources:
    """Return the sources being tracked.

    If nothing is being tracked, return a new, empty `Sources`, so that notes are simply lost.
    """
    return _current.get() or Sources()


def note_file(path: str | os.PathLike[str]) -> None:
    """Note a file that was given to be read, or standard input for "-"."""
    if path == "-":
        current().has_standard_input = True
    else:
        current().files.add(Path(os.path.realpath(path)))  # the file behind any symbolic link


def note_store(location: object) -> None:
    """Note that a store was read.

    `location` is either a SQLite file's location, which has a `path`, or a PostgreSQL server's.
    """
    if path := getattr(location, "path", None):
        note_file(path)
    else:
        current().has_server = True
