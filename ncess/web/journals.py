"""Opens a journal (a connection to the store of events) for each request, and closes it after.

The server keeps no connection between requests, so that the store can be replaced while it runs.
An open SQLite connection keeps the store's write-ahead log (its -wal file) alive, and SQLite would
replay that log into whichever store was then moved to the same path.

A long download is streamed, so it goes on reading blocks (stored pieces of meter data) after its
request handler has returned. A closed journal reconnects by itself whenever it is used again.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from types import MappingProxyType
from typing import Any

from ncess.store.database import Unavailable
from ncess.store.journal import Conflict, Journal
from ncess.store.location import Location
from ncess.store.memory import Memory
from ncess_domain.faults import Damaged, Refusal


class RequestJournal(Journal):
    """This is the journal of one request, which keeps no connection after its answer."""

    # The hash of each contract's last record, or "" for none, as an append must still find them.
    required_heads: Mapping[str, str] = MappingProxyType({})

    def save(self, *records: Any, **options: Any) -> Any:
        """Insert records, or raise Conflict if a contract no longer has its required head.

        `append` calls this while it holds the store's write lock, so no head can move afterwards.
        """
        for contract, head in self.required_heads.items():
            if "".join(self.hashes(contract)[-1:]) != head:
                raise Conflict
        return super().save(*records, **options)

    def rest(self) -> None:
        """End the session as any journal does, and also disconnect from PostgreSQL."""
        try:
            super().rest()
        finally:
            self.close()

    def stream_download(self, pieces: Iterable[bytes]) -> Iterator[bytes]:
        """Yield the pieces of a download, and disconnect when it ends or breaks off.

        The browser may pause for any time, but a resting journal closes a SQLite file after each
        read. PostgreSQL has no file to replace, and is slow to connect to, so its connection is
        kept until the end.
        """
        try:
            yield from pieces
        finally:
            self.close()


class Journals:
    """This gives each request its own journal, and holds no connection itself."""

    def __init__(self, location: Location) -> None:
        self._location = location
        self._memory = Memory()  # the cache of loaded contracts, which all the journals share
        # Pages are asked for repeatedly, so prefer filling this cache to using worker processes.
        self._memory.expects_repeats = True

    @contextmanager
    def opened(self) -> Iterator[RequestJournal]:
        """Open the store that is at the location now, and close it afterwards."""
        # The stack keeps the session open past the `try`, which is only for errors in opening.
        with ExitStack() as stack:
            try:
                journal = RequestJournal(self._location.current(), self._memory)
                stack.enter_context(journal.session())
            except Damaged:  # a kind of Refusal, which must still be reported as damage
                raise
            except Refusal as refusal:
                # The store is missing or can't be opened. That isn't the fault of the URL, so raise
                # Unavailable, which is answered with HTTP 503 and not 404.
                raise Unavailable(*refusal.faults) from None
            yield journal
