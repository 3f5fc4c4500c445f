"""The contracts that were read lately, kept in memory so that the slider answers at once."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime
from threading import Lock

from cachetools import LRUCache

from ncess.queries.diff import horizon
from ncess.queries.options import ViewOptions
from ncess.queries.viewpoint import Viewpoint, market_of
from ncess.store.journal import Journal
from ncess_domain.history.records import History
from ncess_domain.meter import Blocks

CONTRACTS_KEPT = 4


class KeptContract:
    """One contract's history, decoded readings and worked baselines. One thread at a time."""

    def __init__(self, journal: Journal, name: str) -> None:
        self.turn = Lock()
        self.history = History(name)
        self._journal = journal  # that of the load whose turn it is
        self._blocks = Blocks(self._block)
        self._stored: Sequence[tuple[str, bytes]] = ()
        self._last_seen: Viewpoint | None = None
        self._last_day: date | None = None

    def refresh(self, journal: Journal) -> None:
        """Compare the stored bytes, so as to notice a new event, an edited one or another store."""
        self._journal = journal
        if self._stored and journal.holds_just(self.history.id, self._stored):
            return
        history = journal.load(self.history.id)
        stored = journal.as_stored(history)
        if stored[: len(self._stored)] != self._stored:  # it is another history of the same name
            self._blocks, self._last_seen = Blocks(self._block), None
        self.history, self._stored, self._last_day = history, stored, None

    def _block(self, digest: str) -> bytes:
        return self._journal.block(digest)

    def look(self, options: ViewOptions, now: datetime) -> Viewpoint:
        self._last_seen = Viewpoint(
            self.history, self._blocks, options, now, self._last_seen, among=self._journal
        )
        return self._last_seen

    def in_turn(self, pieces: Iterable[bytes], journal: Journal) -> Iterator[bytes]:
        """Make a long download as it is sent, from the readings that other readers share."""
        remaining = iter(pieces)
        while True:
            with self.turn:
                self._journal = journal
                piece = next(remaining, None)
            if piece is None:
                return
            yield piece

    def last_day(self, now: datetime) -> date:
        """The day by which it has run its course."""
        if self._last_day is None:
            self._last_day = horizon([self.history], market_of(self.history).local(now)).date()
        return self._last_day


class ContractCache:
    """Holds the contracts that were read most lately, for all the server's threads."""

    def __init__(self) -> None:
        self._lock = Lock()
        self._contracts: LRUCache[str, KeptContract] = LRUCache(CONTRACTS_KEPT)

    @contextmanager
    def reading(self, name: str, journal: Journal) -> Iterator[KeptContract]:
        """Yield a contract as the store now holds it. Other threads that want it must wait."""
        with self._lock:
            contract = self._contracts.get(name)
        if contract is None:
            contract = KeptContract(journal, name)
            contract.refresh(journal)  # refuses a wrong name before it can push out a right one
            with self._lock:
                contract = self._contracts.setdefault(name, contract)
        with contract.turn:
            contract.refresh(journal)
            yield contract
