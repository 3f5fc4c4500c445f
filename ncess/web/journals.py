"""Opens a journal (a connection to the store of events) for each request, and closes it after.

The server keeps no connection between requests, so that the store can be replaced while it runs.
An open SQLite connection keeps the store's write-ahead log (its -wal file) alive, and SQLite would
play that log into whichever store was then moved to the same path. A block is a stored piece of
meter data. A long download goes on reading blocks after its request has been answered.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from threading import Lock

from ncess.store.database import Unavailable
from ncess.store.journal import Journal, MentionsCache
from ncess.store.location import Location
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
    """This gives each request its own journal, and holds no connection itself.

    The journals share one cache, `MentionsCache`. It records the names, such as those of sites,
    that each contract's events mention, which would otherwise take a search of the whole store.
    """

    def __init__(self, location: Location) -> None:
        self._location = location
        self._mentions_lock = Lock()
        self._mentions: MentionsCache = {}
        self._store_state: object = None  # which store `_mentions` is about, and its last write

    @contextmanager
    def opened(self) -> Iterator[RequestJournal]:
        """Open the store that is at the location now, and close it afterwards."""
        try:
            journal = RequestJournal(self._location.current())
        except Damaged:
            raise
        except Refusal as refusal:
            # Even a missing store is no fault of the reader's address, so answer 503 and not 404.
            raise Unavailable(*refusal.faults) from None
        try:
            with suppress(Damaged):  # whichever page reads the damaged part will say so
                journal.mentions = self._mentions_for(journal)
            yield journal
        finally:
            journal.release()

    def _mentions_for(self, journal: Journal) -> MentionsCache:
        """Return the shared cache, or a new one if the store has been replaced or added to."""
        store_state = (journal.location.identity(journal.database), journal.last_recorded_at())
        with self._mentions_lock:
            if store_state != self._store_state:
                self._store_state = store_state
                self._mentions = {}
            return self._mentions
