"""Defines `Store`: how one is created, opened, served and closed.

Its other methods come from its base classes, one for each job. The "journal" is the open database.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from typing import Self

from ncess.api.asking import AskingMethods
from ncess.api.comparing import ComparingMethods
from ncess.api.following import FollowingMethods
from ncess.api.forms import FormMethods
from ncess.api.handing_over import HandingOverMethods
from ncess.api.recording import RecordingMethods
from ncess.api.session import (
    Path,
    in_a_session,
)
from ncess.api.settling import SettlingMethods
from ncess.store.clock import WallClock
from ncess.store.journal import Journal
from ncess.store.location import locate
from ncess.store.memory import Memory


class Store(
    RecordingMethods,
    AskingMethods,
    ComparingMethods,
    SettlingMethods,
    HandingOverMethods,
    FollowingMethods,
    FormMethods,
):
    """Holds the histories of some contracts and facilities. Make one with `create` or `open`.

        with Store.open("ncess.db") as store:
            store.append_files("november.yaml")
            report = store.report("payments", "PEAK-01", as_at="2025-11-30")

    Whatever can't be done raises `Refusal`, and stores nothing. A method that writes takes
    `dry_run`, which returns the same receipt but stores nothing. A time may be a date, a datetime,
    or text as on the command line. A method's `**view` stands for these keywords:

        as_at     the moment to describe; a date means its end, and the default is now
        known_at  use only what had been stored by this time, or up to this version
        assume    another choice for an interpretation, such as {"early-window": "full"}
        what_if   files, or events as `append` takes them, to suppose without storing them

    A method that covers all contracts replays them in `jobs` processes (by default, as many as
    would speed it up), or on the Dask cluster at `scheduler`. `form` and `provider` filter the
    contracts.

    A store remembers what it has lately worked out, so a further question costs only what is new.
    It still sees whatever others have done to the store. Threads may share it, and take turns.
    """

    @classmethod
    def create(cls, location: Path | None = None, *, clock: WallClock | None = None) -> Self:
        """Make an empty store, and open it. The arguments are those of `open`."""
        with locate(store_location(location)).creating():
            pass  # the tables are all that an empty store needs
        return cls.open(location, clock=clock)

    @classmethod
    def open(cls, location: Path | None = None, *, clock: WallClock | None = None) -> Self:
        """Open an existing store: a SQLite file, or a postgresql:// URL.

        `location` defaults to the variable NCESS_STORE, and then to ncess.db. `clock` stands in for
        the computer's clock: it returns the present, with its offset.
        """
        return cls(Journal(locate(store_location(location)), Memory()), clock)

    @classmethod
    def restore(
        cls, path: Path, location: Path | None = None, *, clock: WallClock | None = None
    ) -> Self:
        """Fill an empty store, or make a new one, from a backup; and open it."""
        from ncess.store.backup_file import restore_from

        restore_from(path, locate(store_location(location)))
        return cls.open(location, clock=clock)

    def close(self) -> None:
        """Disconnect, and free the memory. Leaving a `with` block does this too."""
        self._journal.close()
        self._journal.memory.forget()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @in_a_session
    def contracts(self) -> list[str]:
        """Return the names of the store's contracts and facilities."""
        return list(self._journal.contracts())

    def serve(
        self,
        *,
        port: int = 8642,
        hosts: Iterable[str] = (),
        ready: Callable[[str], object] | None = None,
        edit: bool = False,
        user_header: str | None = None,
    ) -> None:
        """Serve the store as pages, on loopback, until interrupted.

        The pages are read-only unless `edit` is true. Then they record in the name of this
        process's user, or of whoever a proxy names in the header `user_header`.

        `hosts` are further names to answer to, behind a proxy. `ready` is told the address, which
        ends in a secret and a slash. The store is closed first, and each page request reopens it.
        """
        from ncess.web import serve
        from ncess.web.editing.guards import Editing

        if isinstance(hosts, str):
            hosts = [hosts]
        serve(
            self._journal, self._clock, port, hosts, ready, Editing(user_header) if edit else None
        )


def store_location(location: Path | None) -> Path:
    """Return where the store is: `location`, else the variable NCESS_STORE, else ncess.db."""
    return location or os.environ.get("NCESS_STORE") or "ncess.db"
