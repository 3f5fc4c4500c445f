"""Turns what a user gives as `--store` into a `Location`: a SQLite file or a PostgreSQL schema.

The store is the database of contracts' events. A URL may hold a password, so its text is never put
in a message. For the same reason, text that looks like a mistyped URL is refused, and isn't taken
as the name of a file, which messages would then show. To "refuse" is to raise a `Refusal`, which
tells the user the problem and its remedy.
"""

import os
import re
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Protocol

from ncess.store.database import Database
from ncess_domain.faults import Fault, Refusal

# Matches postgres://host/database or postgresql://host/database, and captures all after the //.
_POSTGRES = re.compile(r"postgres(?:ql)?://(.*)", re.IGNORECASE | re.DOTALL)
# `^\W*` skips stray quotes or spaces at the start. A scheme needs two characters or more, and
# `(?<!^[a-z])` skips a colon after one first letter, so that Windows paths such as C:\a@b don't
# match. ":memory:" is SQLite's name for a database that has no file.
_LIKE_AN_ADDRESS = re.compile(
    r"""
    :// | ^\W*[a-z][\w+.:-]+:[/\\]           # any scheme, though not a drive letter
    | ^\W*(postgres(ql)?|sqlite|file)(:|;|//) | ^:memory:$   # as in sqlite:ncess.db
    | (?<!^[a-z]):.*@                        # user:password@host
    | (password|pwd|dbname)\s*=              # PostgreSQL's key=value connection string
    """,
    re.IGNORECASE | re.VERBOSE | re.DOTALL,
)


class Location(Protocol):
    """Says where a store is, and opens or creates it.

    A location can be sent to another process, and `str` gives a name for it that is safe to show.
    """

    has_password: bool  # whether the user's URL has a password, which mustn't go to a cluster

    def open(self) -> Database:
        """Connect to the store. Refuse if there is none, or it can't be read."""

    def current(self) -> "Location":
        """Look the path up afresh, in case a symbolic link has been pointed at another file.

        The long-running web server needs this. A PostgreSQL location just returns itself.
        """

    def holds_something(self) -> bool:
        """Say whether something is there already, so that no store can be created there."""

    def creating(self) -> AbstractContextManager[Database]:
        """Yield a new store to fill. It exists only once the `with` block ends without an error."""


def locate(path_or_url: str | os.PathLike[str]) -> Location:
    """Return the location that a path or a PostgreSQL URL names, without connecting to it.

    Refuse text that looks like some other address, or that has a NUL, which no path may contain.
    """
    text = os.fspath(path_or_url)
    if url := _POSTGRES.fullmatch(text.strip()):
        return _server(f"postgresql://{url[1]}")  # with the scheme in its one standard spelling
    if "\0" in text or is_like_an_address(text):
        problem = "The store is neither a file's path nor a PostgreSQL URL."
        remedy = "Write it as contracts.db, or as postgresql://USER@HOST:PORT/DATABASE."
        raise Refusal(Fault(problem, remedy))
    # This is imported late, so that only the code for the database in use is loaded.
    from ncess.store.sqlite import SQLiteLocation

    return SQLiteLocation(Path(text))


def is_like_an_address(text: str) -> bool:
    """Say whether text looks like a URL, even a mistyped one, and names no existing file."""
    return bool(_LIKE_AN_ADDRESS.search(text)) and not os.path.lexists(text)


def _server(url: str) -> Location:
    """Return the location of a PostgreSQL store. Refuse if the driver isn't installed."""
    try:
        from ncess.store.postgres import PostgresLocation  # psycopg is optional, and slow to import
    except ImportError:
        problem = "A PostgreSQL store needs psycopg, which isn't installed."
        remedy = "Install ncess with its postgres extra: pip install '.[postgres]' in its folder."
        raise Refusal(Fault(problem, remedy)) from None
    return PostgresLocation(url)
