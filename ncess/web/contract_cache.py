"""Keeps recently read contracts in memory, so that a page's time sliders answer at once.

The slow parts of a page are decoding blocks (the stored pieces of meter data) and working out
baselines from them. Both are kept between requests. On every request the stored events are compared
with the store's, so no answer is stale. A journal is one request's connection to the store, and a
viewpoint is a contract's history as it was known at one time and stood at another.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime
from threading import Lock

from cachetools import LRUCache

from ncess.queries.diff import end_of_histories
from ncess.queries.options import ViewOptions
from ncess.queries.viewpoint import Viewpoint, market_of
from ncess.store.journal import Journal
from ncess_domain.history.records import History
from ncess_domain.meter import Blocks

CONTRACTS_KEPT = 4  # few, because one contract's decoded readings can take much memory


class CachedContract:
    """This holds one contract's history, decoded readings and baselines between requests.

    It isn't safe for two threads at once, so a thread must hold the lock `lock` to use it.
    """

    def __init__(self, journal: Journal, contract_id: str) -> None:
        """Start with an empty history, which `refresh` loads."""
        self.lock = Lock()
        self.history = History(contract_id)
        self._journal = journal  # that of the request which holds the lock
        self._blocks = Blocks(self._read_block)
        self._stored_events: Sequence[tuple[str, bytes]] = ()  # the history, as the store has it
        self._last_viewpoint: Viewpoint | None = None  # which holds the baselines
        self._last_day: date | None = None

    def refresh(self, journal: Journal) -> None:
        """Reload the history, unless the store holds exactly the same bytes for it.

        Comparing bytes notices a new event, an edited event, and a store that has been replaced.
        """
        self._journal = journal
        if self._stored_events and journal.rows_are_unchanged(self.history.id, self._stored_events):
            return
        history = journal.load(self.history.id)
        stored_events = journal.as_stored(history)
        was_only_appended_to = stored_events[: len(self._stored_events)] == self._stored_events
        if not was_only_appended_to:  # nothing that was worked out can be trusted
            self._blocks = Blocks(self._read_block)
            self._last_viewpoint = None
        self.history = history
        self._stored_events = stored_events
        self._last_day = None

    def viewpoint(self, options: ViewOptions, now: datetime) -> Viewpoint:
        """Return the contract as the options ask to see it, reusing the last one's baselines."""
        self._last_viewpoint = Viewpoint(
            self.history, self._blocks, options, now, self._last_viewpoint, among=self._journal
        )
        return self._last_viewpoint

    def stream_under_lock(self, pieces: Iterable[bytes], journal: Journal) -> Iterator[bytes]:
        """Yield the pieces of a long download, holding the lock only while each one is made.

        Making a piece uses the shared readings. Sending it doesn't, so a slow reader holds up
        nobody else.
        """
        remaining_pieces = iter(pieces)
        while True:
            with self.lock:
                self._journal = journal
                piece = next(remaining_pieces, None)
            if piece is None:
                return
            yield piece

    def last_day(self, now: datetime) -> date:
        """Return the day by which the contract has run its course, where its slider ends."""
        if self._last_day is None:
            market_now = market_of(self.history).local(now)
            self._last_day = end_of_histories([self.history], market_now).date()
        return self._last_day

    def _read_block(self, digest: str) -> bytes:
        """Read a block through the current request's journal, since earlier ones are closed."""
        return self._journal.block(digest)


class ContractCache:
    """This holds the contracts that were read most lately, for all the server's threads."""

    def __init__(self) -> None:
        self._lock = Lock()  # guards `_contracts`, and is never held while the store is read
        self._contracts: LRUCache[str, CachedContract] = LRUCache(CONTRACTS_KEPT)

    @contextmanager
    def locked(self, contract_id: str, journal: Journal) -> Iterator[CachedContract]:
        """Yield a contract as the store now holds it. Other threads that want it must wait."""
        with self._lock:
            contract = self._contracts.get(contract_id)
        if contract is None:
            contract = CachedContract(journal, contract_id)
            # Load it before caching it, so that a mistyped name can't push out a real contract.
            contract.refresh(journal)
            with self._lock:
                contract = self._contracts.setdefault(contract_id, contract)
        with contract.lock:
            contract.refresh(journal)
            yield contract
