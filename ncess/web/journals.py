"""Opens a journal (a connection to the store of events) for each request, and closes it after.

The server keeps no connection between requests, so that the store can be replaced while it runs.
An open SQLite connection keeps the store's write-ahead log (its -wal file) alive, and SQLite would
replay that log into whichever store was then moved to the same path.

A long download is streamed, so it goes on reading blocks (stored pieces of meter data) after its
request handler has returned. A closed journal reconnects by itself whenever it is used again.
"""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from threading import Lock

from ncess.store.database import Unavailable
from ncess.store.journal import Journal
from ncess.store.location import Location
from ncess.store.memory import Memory
from ncess.store.sqlite import SQLiteLocation
from ncess_domain.faults import Damaged, Refusal

# SQLite's last connection to close removes the -wal file. If two closed at once, neither would see
# itself as the last, and the file would stay. So connections close one at a time.
_CLOSING_LOCK = Lock()


class RequestJournal(Journal):
    """This is the journal of one request, which stays connected only while it is needed."""

    _stays_connected = True  # if false, it connects to read a block and then disconnects

    def block(self, digest: str) -> bytes:
        """Return a block of meter data, and disconnect again if the journal has been released."""
        try:
            return super().block(digest)
        finally:
            if not self._stays_connected:  # a download reads blocks later, on other threads too
                self.release()

    def rest(self) -> None:
        """Disconnect, whatever the kind of database. `Journal.session` calls this as it ends."""
        self.release()

    def release(self) -> None:
        """Disconnect now, and again after each block that is read from now on."""
        self._stays_connected = False
        with _CLOSING_LOCK:
            self.close()

    def stream_download(self, pieces: Iterable[bytes]) -> Iterator[bytes]:
        """Yield the pieces of a download, and disconnect when it ends or breaks off.

        The browser may pause for any time, so a SQLite file is closed after each block. PostgreSQL
        has no file to replace, and is slow to connect to, so its connection is kept until the end.
        """
        self._stays_connected = not isinstance(self.location, SQLiteLocation)
        try:
            yield from pieces
        finally:
            self.release()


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
