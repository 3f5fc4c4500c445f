"""Opens a journal (a connection to the store of events) for each request, and closes it after.

The server keeps no connection between requests, so that the store can be replaced while it runs.
An open SQLite connection keeps the store's write-ahead log (its -wal file) alive, and SQLite would
play that log into whichever store was then moved to the same path. A block is a stored piece of
meter data. A long download goes on reading blocks after its request has been answered.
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

# The last connection to close removes the -wal file. Two that closed together would each leave it.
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
        """Disconnect as the request's session ends, even from PostgreSQL."""
        self.release()

    def release(self) -> None:
        """Disconnect now, and again after each block that is read from now on."""
        self._stays_connected = False
        with _CLOSING_LOCK:
            self.close()

    def stream_download(self, pieces: Iterable[bytes]) -> Iterator[bytes]:
        """Yield the pieces of a download, and disconnect when it ends or breaks off.

        The reader may pause for any time, so a SQLite file is closed after each block. PostgreSQL
        has no file to replace, and is slow to connect to, so its connection is kept until the end.
        """
        self._stays_connected = not isinstance(self.location, SQLiteLocation)
        try:
            yield from pieces
        finally:
            self.release()


class Journals:
    """This gives each request its own journal, all with one memory. It holds no connection."""

    def __init__(self, location: Location) -> None:
        self._location = location
        self._memory = Memory()
        self._memory.expects_repeats = True

    @contextmanager
    def opened(self) -> Iterator[RequestJournal]:
        """Open the store that is at the location now, and close it afterwards."""
        with ExitStack() as stack:
            try:
                journal = RequestJournal(self._location.current(), self._memory)
                stack.enter_context(journal.session())
            except Damaged:
                raise
            except Refusal as refusal:
                # A missing store is no fault of the reader's address, so answer 503 and not 404.
                raise Unavailable(*refusal.faults) from None
            yield journal
