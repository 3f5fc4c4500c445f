"""Where a store is. A URL may hold a password, so its text is never put in a message."""

import os
import re
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Protocol

from ncess.store.database import Database
from ncess_domain.faults import Fault, Refusal

_POSTGRES = re.compile(r"postgres(?:ql)?://(.*)", re.IGNORECASE | re.DOTALL)
_LIKE_AN_ADDRESS = re.compile(
    r"""
    :// | ^\W*[a-z][\w+.:-]+:[/\\]           # any scheme, though not a drive letter
    | ^\W*(postgres(ql)?|sqlite|file)(:|;|//) | ^:memory:$
    | (?<!^[a-z]):.*@                        # user:password@host
    | (password|pwd|dbname)\s*=              # libpq's other way to write one
    """,
    re.IGNORECASE | re.VERBOSE | re.DOTALL,
)


class Location(Protocol):
    """It can be sent to another process, and `str` gives a name that is safe to show."""

    has_password: bool

    def open(self) -> Database: ...

    def current(self) -> "Location":
        """Return the location that its name leads to now, since a link may have been changed."""

    def identity(self, opened: Database) -> object:
        """Return a value that differs once another store has been put in this one's place."""

    def holds_something(self) -> bool: ...

    def creating(self) -> AbstractContextManager[Database]:
        """A new store, to be filled. It exists only once the block has ended without an error."""


def locate(given: str | os.PathLike[str]) -> Location:
    text = os.fspath(given)
    if url := _POSTGRES.fullmatch(text.strip()):
        return _server(f"postgresql://{url[1]}")
    if "\0" in text or is_like_an_address(text):
        problem = "The store is neither a file's path nor a PostgreSQL URL."
        remedy = "Write it as contracts.db, or as postgresql://USER@HOST:PORT/DATABASE."
        raise Refusal(Fault(problem, remedy))
    from ncess.store.sqlite import File

    return File(Path(text))


def is_like_an_address(text: str) -> bool:
    """Whether it was meant for a URL, however badly it was typed."""
    return bool(_LIKE_AN_ADDRESS.search(text)) and not os.path.lexists(text)


def _server(url: str) -> Location:
    try:
        from ncess.store.postgres import Server
    except ImportError:
        problem = "A PostgreSQL store needs psycopg, which isn't installed."
        remedy = "Install ncess with its postgres extra: pip install '.[postgres]' in its folder."
        raise Refusal(Fault(problem, remedy)) from None
    return Server(url)
