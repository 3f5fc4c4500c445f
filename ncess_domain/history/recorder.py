"""Says who recorded a record, and whether two names are one person's.

A record's *recorder* is the user whom the operating system, or a proxy in front of the server,
named when the record was stored. On PostgreSQL it also has the role that was logged in. An event's
`actor` is different: it is whatever was typed, and says on whose behalf the event was recorded.

A *person* is what is left of a user's name once the ways of spelling it are taken away. Approval
compares persons, so that nobody becomes a second person by changing role, capitals or doorway.
"""

import unicodedata
from functools import lru_cache
from typing import NamedTuple


class Recorder(NamedTuple):
    """A Recorder is the user who stored a record, with the database's role if it has roles."""

    user: str
    role: str | None = None

    def __str__(self) -> str:
        return f"{self.user} (role {self.role})" if self.role else self.user

    @property
    def person(self) -> str:
        """Return the key by which this recorder is compared with other people."""
        return person_named(self.user)


@lru_cache(maxsize=1024)
def person_named(user: str) -> str:
    r"""Return the key that all spellings of a user's name share. It isn't for showing.

    Windows calls one user `jo`, `CORP\Jo` and `jo@corp.example`, and a proxy may pass on any of
    them. So the domain is dropped. Two people who differ only by domain then count as one, which
    errs towards asking for another approval.
    """
    name = unicodedata.normalize("NFKC", user).casefold().strip()
    account = name.rpartition("\\")[2].partition("@")[0].strip()
    return account or name


def is_same_person(user: str | None, other_user: str | None) -> bool:
    """Say whether two users' names are one person's. An unknown user is the same as nobody."""
    if user is None or other_user is None:
        return False
    return person_named(user) == person_named(other_user)
