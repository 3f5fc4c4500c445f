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


class Journals:
    """The source of each load's journal. It holds no connection of its own."""

    def __init__(self, location: Location) -> None:
        self._location = location
        self._turn = Lock()
        self._store_state: object = None
        self._mentions: Mentions = {}

    @contextmanager
    def opened(self) -> Iterator[Journal]:
        """Open the store that is at the location now, and close it afterwards."""
        try:
            journal = Journal(self._location.current())
        except Damaged:
            raise
        except Refusal as refusal:  # the address isn't at fault, even if there is no store
            raise Unavailable(*refusal.faults) from None
        try:
            with suppress(Damaged):  # whichever page reads the damaged part will say so
                journal.mentions = self._mentions_for(journal)
            yield journal
        finally:
            self._close(journal)

    def download(self, journal: Journal, pieces: Iterable[bytes]) -> Iterator[bytes]:
        """Yield the pieces of a download, for which a closed journal connects again."""
        try:
            for piece in pieces:
                if isinstance(journal.location, File):  # its reader may pause for any time
                    self._close(journal)
                yield piece
        finally:
            self._close(journal)

    def _mentions_for(self, journal: Journal) -> Mentions:
        """Reuse the last search of the whole store, if it is the same store with nothing added."""
        state = journal.location.identity(journal.database), journal.last_recorded_at()
        with self._turn:
            if state != self._store_state:
                self._store_state, self._mentions = state, {}
            return self._mentions

    def _close(self, journal: Journal) -> None:
        # The last connection removes the -wal file. Two that closed together would each leave it.
        with self._turn:
            journal.close()
