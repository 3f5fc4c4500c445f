"""Keeps recently used contracts in memory, so that a second question costs only what is new.

A `Store` has one `Memory`, and so has the server. For each contract it holds the decoded history,
and "workings": the decoded meter readings, a few finished answers, and measurements of what was
delivered in each activation (a call on the service). Each measurement comes from a replay, which is
one calculation over the contract's history. Nothing is kept on disk.

The store may be appended to, replaced or damaged between two questions, so nothing is used
unchecked. `CheckedMemory` compares a contract's stored bytes with those held here, and rehashes
the blocks (pieces of meter data) that were read if anyone else has touched the store. It is told
of that by a `Stamp`, which is a quick look at the database.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from threading import Lock, RLock
from typing import Any

from cachetools import LRUCache

from ncess.store.database import Row, Stamp
from ncess_domain.history.records import History
from ncess_domain.meter import Blocks
from projections.contract.delivery.reuse import Measurements

BUDGET = 256 * 2**20  # bytes, as estimated by `RememberedContract.bytes_held`
ONE_CONTRACT = 1  # a one-byte budget, which the latest contract fills alone: see `Memory._weight`
ANSWERS_KEPT = 8  # for each contract

# These two were measured with tracemalloc on the benchmark's contracts, and rounded up.
_BYTES_AN_EVENT = 3_000  # its stored bytes, its decoded form, and that form with corrections
_BYTES_AN_EVENT_REPLAYED = 500  # extra for each replay that a cached measurement keeps alive
_LOCKS = 32  # contracts share this many, so that there needn't be one for each name ever asked for

# This is the cache of `Journal.mentioning`. It maps the names of some event types to a pair: the
# last position searched in the store, and each contract's set of strings in events of those types.
Mentions = dict[tuple[str, ...], tuple[int | None, dict[str, set[bytes]]]]


class BlockReader:
    """Reads one contract's blocks, and notes their digests so that they can be rechecked later."""

    def __init__(
        self, read_stored: Callable[[str], bytes], on_read: Callable[[], None] = lambda: None
    ) -> None:
        self._on_read = on_read
        # This reader outlives any one connection, so each journal that uses it replaces this.
        self.read_stored = read_stored
        self.unstored: Mapping[str, bytes] = {}  # the blocks of an import that is under way
        self.digests_read: set[str] = set()

    def __call__(self, digest: str) -> bytes:
        """Return the bytes of the block that has this SHA-256 digest."""
        data = self.unstored.get(digest) or self.read_stored(digest)
        self.digests_read.add(digest)
        self._on_read()
        return data


class Workings:
    """Holds what has been worked out from one contract's meter readings.

    It is for one thread at a time, which must hold the contract's lock in `Memory`.
    """

    def __init__(self, reader: BlockReader, outside_changes: int) -> None:
        self.reader = reader
        # The value of `Memory.outside_changes` when this contract's blocks were last checked.
        self.outside_changes = outside_changes
        self.blocks = Blocks(self.reader)
        self.measurements = Measurements()
        self.answers: LRUCache[Hashable, Any] = LRUCache(ANSWERS_KEPT)


class RememberedContract:
    """Holds one contract's history as it was last loaded, with any workings on it."""

    def __init__(
        self, history: History, rows: Sequence[Row], workings: Workings | None = None
    ) -> None:
        self.history = history
        self.rows = rows  # the version, topic and bytes of each event, as the database gave them
        self.workings = workings
        # Text is held twice, as bytes and decoded. With long notes, that exceeds the usual size.
        stored_bytes = sum(len(state) for _, _, state in rows)
        self._history_bytes = max(len(rows) * _BYTES_AN_EVENT, 2 * stored_bytes)
        # While the store still has this stamp, `rows` are up to date and needn't be read again.
        self.current_under: Stamp | None = None

    def bytes_held(self) -> int:
        """Estimate the memory that this contract takes."""
        event_count = self.history.version
        total = self._history_bytes
        if self.workings:
            replay_count = self.workings.measurements.replays_held
            total += replay_count * event_count * _BYTES_AN_EVENT_REPLAYED
            total += self.workings.blocks.bytes_held()
        return total


class Memory:
    """Holds the contracts that were used most lately, up to a budget of bytes."""

    def __init__(self, budget: int = BUDGET) -> None:
        self.budget = budget
        self.mentions: Mentions = {}
        # This is how many times the store has been found changed by anyone but this memory's owner.
        self.outside_changes = 0
        # True if more questions about every contract are likely. They may then be answered in this
        # process, to fill this cache, instead of in parallel workers.
        self.expects_repeats = False
        self.may_have_grown: set[str] = set()  # the contracts used since they were last weighed
        self._stamp: Stamp | None = None  # as last seen
        self._sizes: tuple[Stamp, dict[str, int]] | None = None
        self._contracts: LRUCache[str, RememberedContract] = LRUCache(budget, self._weight)
        self._guard = Lock()  # protects this object's fields; never held while the store is read
        self._contract_locks = [RLock() for _ in range(_LOCKS)]

    def _weight(self, contract: RememberedContract) -> int:
        """Return a contract's share of the budget.

        It is capped at the whole budget, so an oversized contract is still kept, but on its own.
        """
        return min(contract.bytes_held(), self.budget)

    def could_hold(self, sizes: Mapping[str, int]) -> bool:
        """Say whether contracts with these numbers of events fit, with a replay of each."""
        return sum(sizes.values()) * (_BYTES_AN_EVENT + _BYTES_AN_EVENT_REPLAYED) <= self.budget

    def lock_for(self, contract: str) -> RLock:
        """Return the lock to hold while using a contract's workings.

        Contracts share locks, so hold only one at a time, or two threads could deadlock.
        """
        return self._contract_locks[hash(contract) % _LOCKS]

    def recall(self, contract: str) -> RememberedContract | None:
        """Return what is held of a contract, unchecked, or None if nothing is."""
        with self._guard:
            return self._contracts.get(contract)

    def keep(self, contract: RememberedContract) -> None:
        """Hold a contract, and evict the least recently used contracts to make room.

        A contract that is too large even on its own has its measurements dropped first.
        """
        # The limit is never below BUDGET, since every contract exceeds a budget of ONE_CONTRACT.
        if contract.workings and contract.bytes_held() > max(self.budget, BUDGET):
            # Measurements are the one part that can grow with the number of questions asked.
            contract.workings.measurements = Measurements()
        with self._guard:
            self._contracts[contract.history.id] = contract

    def weigh_again(self) -> None:
        """Re-estimate the size of each contract that may have grown, evicting others if need be."""
        for name in self.may_have_grown.copy():  # other threads may be adding to it
            self.may_have_grown.discard(name)
            if contract := self.recall(name):
                self.keep(contract)

    def forget(self) -> None:
        """Drop everything, so that the next question reads the store afresh."""
        with self._guard:
            self._contracts.clear()
            self.mentions = {}
            self._sizes = None

    def observe(self, stamp: Stamp | None) -> None:
        """Note the store's stamp, which is None if the store is too damaged to give one.

        Unless it matches the last stamp, count an outside change.
        """
        with self._guard:
            if not (stamp and self._stamp and stamp.has_same_files(self._stamp)):
                self._note_outside_change()
            self._stamp = stamp

    def note_files(self, files: object, *, are_our_own: bool) -> None:
        """Update the last stamp's `files` around an append by this memory's owner.

        A difference found just before the append was made by someone else, so it is counted as an
        outside change. A difference just after it (`are_our_own`) is not counted, and updating the
        stamp stops `observe` from counting it later.
        """
        with self._guard:
            if self._stamp and files != self._stamp.files:
                self._stamp = self._stamp._replace(files=files)
                if not are_our_own:
                    self._note_outside_change()

    def _note_outside_change(self) -> None:
        """Have blocks hashed again, and mentions searched afresh. The caller holds `_guard`."""
        self.outside_changes += 1
        self.mentions = {}

    def sizes_under(self, stamp: Stamp, count: Callable[[], dict[str, int]]) -> dict[str, int]:
        """Return each contract's number of events. Call `count` only if the stamp has changed."""
        counted_under, sizes = self._sizes or (None, {})
        if counted_under != stamp:
            sizes = count()
            self._sizes = stamp, sizes
        return dict(sizes)
