"""Defines `CheckedMemory`, which says how much of what is remembered the store still bears out.

A `Memory` caches each contract's history (its records in order) with the rows that it was decoded
from, and its workings: results that were worked out from blocks of meter readings. Between two
sessions of a journal, anyone may append to the store, damage it or replace it. So nothing that is
cached is used until it has been checked here.

The quick check is a stamp: a fingerprint of the database's state. A stamp is "settled" if any later
write is sure to change it, so only a settled stamp can prove that nothing has changed. The slow
check compares the stored bytes with the cached bytes, and hashes the blocks again.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

from eventsourcing.persistence import PersistenceError

from ncess.store.database import Database, Row, Stamp
from ncess.store.memory import BlockReader, Memory, RememberedContract, Workings
from ncess_domain.faults import Damaged, Refusal
from ncess_domain.history.records import History

ReadBlock = Callable[[str], bytes]  # takes a digest, and refuses a missing or altered block


class CheckedMemory:
    """Checks a memory against the store, for one journal. Many journals may share the memory."""

    def __init__(self, memory: Memory) -> None:
        self.memory = memory
        self._has_written = False  # in this session
        # The stamp as this session began. None if it wasn't settled, or if no session is open.
        self._settled_stamp: Stamp | None = None

    def begin_session(self, database: Database) -> None:
        """Take a new stamp, and tell the memory of it."""
        self.memory.weigh_again()  # re-estimates the cache's size, and evicts if over its budget
        stamp = None
        # `explained` turns database errors into errors for users, such as Damaged. Damage is
        # ignored here, because the query that goes on to read the damaged part will report it.
        with suppress(Damaged), database.explained():
            stamp = database.stamp()
        self.memory.observe(stamp)  # adds to `outside_changes` if someone else changed the files
        self._settled_stamp = stamp if stamp and stamp.is_settled else None

    def end_session(self, database: Database) -> None:
        """Stop trusting the stamp. Call it once the database rests: closing changes its files."""
        self._settled_stamp = None
        self.memory.weigh_again()
        if self._has_written:
            self._has_written = False
            # Tell the cache that we changed the files ourselves, so that it needn't check them
            # again. Errors are ignored, or the user would think that the stored append had failed.
            with suppress(PersistenceError, Refusal):
                self.memory.note_files(database.files(), are_our_own=True)

    def expect_change(self) -> None:
        """Stop trusting the stamp, as the store is about to change, by our hand or another's."""
        self._settled_stamp = None

    def before_writing(self, database: Database) -> None:
        """Count any change to the files so far as someone else's. Call it under the write lock."""
        self.memory.note_files(database.files(), are_our_own=False)

    def after_writing(self) -> None:
        """Note that this session has committed an append."""
        self._has_written = True

    def sizes(self, count: Callable[[], dict[str, int]]) -> dict[str, int]:
        """Return each contract's number of events. Call `count` unless the store is unchanged."""
        if self._settled_stamp:
            return self.memory.sizes_under(self._settled_stamp, count)
        return count()

    def unchanged_history(self, contract: str) -> History | None:
        """Return the remembered history if nothing in the store has changed since it was loaded."""
        remembered = self.memory.recall(contract)
        if remembered and self._settled_stamp and remembered.current_under == self._settled_stamp:
            return remembered.history
        return None

    def borne_out_by(self, contract: str, rows: Sequence[Row]) -> RememberedContract:
        """Return what is remembered of a contract if these rows start with it, or else nothing.

        "Nothing" is an empty history with no rows, so every stored row is then new.
        """
        remembered = self.memory.recall(contract)
        if remembered and rows[: len(remembered.rows)] == remembered.rows:
            return remembered
        return RememberedContract(History(contract), rows=[])

    def mark_current(self, history: History) -> None:
        """Trust a history that has just been checked, for as long as this session's stamp holds."""
        if remembered := self._remembered(history):
            remembered.current_under = self._settled_stamp

    def workings(self, history: History, read_block: ReadBlock) -> Workings:
        """Return a history's cached workings, or empty ones if those can't be trusted.

        A history that isn't cached gets empty workings, which aren't kept.
        """
        outside_changes = self.memory.outside_changes  # how often others have changed the store
        remembered = self._remembered(history)
        if remembered is None:
            return Workings(BlockReader(read_block), outside_changes)
        self.memory.weigh_again()  # the previous contract's workings may have grown
        # Each block that is read flags this contract, so that its size is estimated again.
        note_growth = partial(self.memory.may_have_grown.add, history.id)
        note_growth()
        workings = remembered.workings
        if workings is None or not _still_stand(workings, outside_changes, read_block):
            workings = remembered.workings = Workings(
                BlockReader(read_block, note_growth), outside_changes
            )
        workings.outside_changes = outside_changes
        workings.reader.read_stored = read_block  # another journal may have made these workings
        return workings

    def _remembered(self, history: History) -> RememberedContract | None:
        """Return the contract's cache entry, if the cached history equals or extends `history`."""
        remembered = self.memory.recall(history.id)
        if remembered and 0 < history.version <= remembered.history.version:
            same_version = remembered.history.records[history.version - 1]
            if same_version.hash == history.records[-1].hash:
                return remembered
        return None


def _still_stand(workings: Workings, outside_changes: int, read_block: ReadBlock) -> bool:
    """Say whether the store holds, unaltered, every block that the workings have read."""
    if workings.reader.unstored:  # blocks from a refused import or a dry run, never stored
        return False
    if workings.outside_changes == outside_changes:  # nobody else has written since last time
        return True
    try:
        for digest in list(workings.reader.digests_read):
            read_block(digest)
    except Refusal:
        return False
    return True
