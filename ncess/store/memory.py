"""Keeps recently used contracts in memory, so that a second question costs only what is new.

A `Store` has one `Memory`, and so has the server. For each contract it holds the decoded history,
the decoded meter readings, the activations that have been measured, and a few finished answers.
Nothing is kept on disk.

The store may be appended to, replaced or damaged between two questions, so nothing is used
unchecked. `Journal` compares a contract's stored bytes with those held here, and rehashes the
blocks (pieces of meter data) that were read if anyone else has touched the store. It is told of
that by a `Stamp`, which is a quick look at the database.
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
ONE_CONTRACT = 1  # a budget that only the latest contract is kept under
ANSWERS_KEPT = 8  # for each contract

# These two were measured with tracemalloc on the benchmark's contracts, and rounded up.
_BYTES_AN_EVENT = 3_000  # its stored bytes, its decoded form, and its entry once corrected
_BYTES_AN_EVENT_REPLAYED = 500  # in each replay that a kept measurement was made by
_LOCKS = 32  # contracts share this many, so that there needn't be one for each name ever asked for

# This is the cache of `Journal.mentioning`. Its key is the names of some types of event. Its value
# is the last position in the store that was searched, and the text in each contract's such events.
Mentions = dict[tuple[str, ...], tuple[int | None, dict[str, set[bytes]]]]


class BlockReader:
    """Reads the blocks of one contract's workings, and notes which it has read."""

    def __init__(
        self, read_stored: Callable[[str], bytes], on_read: Callable[[], None] = lambda: None
    ) -> None:
        self._on_read = on_read
        self.read_stored = read_stored  # each new user puts in that of its own journal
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
        self.outside_changes = outside_changes  # `Memory`'s count when its blocks were last checked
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
        # Text is held twice, as bytes and decoded, which counts if events have long notes.
        stored_bytes = sum(len(state) for _, _, state in rows)
        self._history_bytes = max(len(rows) * _BYTES_AN_EVENT, 2 * stored_bytes)
        self.current_under: Stamp | None = None  # while the store has this stamp, `rows` stand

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
        # Keeping every contract pays only if they are all going to be asked about again.
        self.expects_repeats = False
        self.may_have_grown: set[str] = set()  # the contracts used since they were last weighed
        self._stamp: Stamp | None = None  # as last seen
        self._sizes: tuple[Stamp, dict[str, int]] | None = None
        self._contracts: LRUCache[str, RememberedContract] = LRUCache(budget, self._weight)
        self._guard = Lock()  # of this object's own fields; never held while the store is read
        self._contract_locks = [RLock() for _ in range(_LOCKS)]

    def _weight(self, contract: RememberedContract) -> int:
        """Return a contract's share of the budget. One that is too large takes all of it."""
        return min(contract.bytes_held(), self.budget)

    def could_hold(self, sizes: Mapping[str, int]) -> bool:
        """Say whether contracts with these numbers of events fit, with a replay of each."""
        return sum(sizes.values()) * (_BYTES_AN_EVENT + _BYTES_AN_EVENT_REPLAYED) <= self.budget

    def lock_for(self, contract: str) -> RLock:
        """Return the lock to hold while using a contract's workings. Hold only one at a time."""
        return self._contract_locks[hash(contract) % _LOCKS]

    def recall(self, contract: str) -> RememberedContract | None:
        """Return what is held of a contract, unchecked, or None if nothing is."""
        with self._guard:
            return self._contracts.get(contract)

    def keep(self, contract: RememberedContract) -> None:
        """Hold a contract, and drop those that were least lately used to make room."""
        if contract.workings and contract.bytes_held() > max(self.budget, BUDGET):
            # Measurements are the one part that can grow with the number of questions asked.
            contract.workings.measurements = Measurements()
        with self._guard:
            self._contracts[contract.history.id] = contract

    def weigh_again(self) -> None:
        """Allow for all that has been worked out since the contracts were last weighed."""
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
        """Note how the store looks now. None means that it is too damaged to tell."""
        with self._guard:
            if not (stamp and self._stamp and stamp.has_same_files(self._stamp)):
                self.outside_changes += 1
                self.mentions = {}
            self._stamp = stamp

    def note_files(self, files: object, *, are_our_own: bool) -> None:
        """Note how the store's files look just before an append, or just after our own."""
        with self._guard:
            if self._stamp and files != self._stamp.files:
                self._stamp = self._stamp._replace(files=files)
                if not are_our_own:
                    self.outside_changes += 1

    def sizes_under(self, stamp: Stamp, count: Callable[[], dict[str, int]]) -> dict[str, int]:
        """Return each contract's number of events. Call `count` only if the stamp has changed."""
        sizes = self._sizes
        if sizes is None or sizes[0] != stamp:
            sizes = self._sizes = stamp, count()
        return dict(sizes[1])
