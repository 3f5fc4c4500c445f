"""A journal for each load, so that the store can be replaced between one load and the next.

An open SQLite connection keeps the store's -wal file alive, and SQLite would play that file into
whichever store was then moved to the same path.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from threading import Lock

from ncess.store.database import Unavailable
from ncess.store.journal import Journal, Mentions
from ncess.store.location import Location
from ncess.store.sqlite import File
from ncess_domain.faults import Damaged, Refusal

# The last connection removes the -wal file. Two that closed together would each leave it.
_CLOSING = Lock()


class LoadJournal(Journal):
    """The journal of one load, which stays connected only while that load needs it."""

    _stays_connected = True

    def block(self, digest: str) -> bytes:
        try:
            return super().block(digest)
        finally:
            if not self._stays_connected:  # a download reads blocks later, on other threads too
                self.release()

    def release(self) -> None:
        """Disconnect now, and again after each block that is read from now on."""
        self._stays_connected = False
        with _CLOSING:
            self.close()

    def downloading(self, pieces: Iterable[bytes]) -> Iterator[bytes]:
        """Yield the pieces of a download. Its reader may pause, so a file is never kept open."""
        self._stays_connected = not isinstance(self.location, File)
        try:
            yield from pieces
        finally:
            self.release()


class Journals:
    """The source of each load's journal. It holds no connection of its own."""

    def __init__(self, location: Location) -> None:
        self._location = location
        self._turn = Lock()
        self._store_state: object = None
        self._mentions: Mentions = {}

    @contextmanager
    def opened(self) -> Iterator[LoadJournal]:
        """Open the store that is at the location now, and close it afterwards."""
        try:
            journal = LoadJournal(self._location.current())
        except Damaged:
            raise
        except Refusal as refusal:  # the address isn't at fault, even if there is no store
            raise Unavailable(*refusal.faults) from None
        try:
            with suppress(Damaged):  # whichever page reads the damaged part will say so
                journal.mentions = self._mentions_for(journal)
            yield journal
        finally:
            journal.release()

    def _mentions_for(self, journal: Journal) -> Mentions:
        """Reuse the last search of the whole store, if it is the same store with nothing added."""
        state = journal.location.identity(journal.database), journal.last_recorded_at()
        with self._turn:
            if state != self._store_state:
                self._store_state, self._mentions = state, {}
            return self._mentions
