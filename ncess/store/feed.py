"""Reads the whole store's records in order, a checked page at a time, for a program to follow.

A record's position is its place in the order of the whole store, and its version is its place in
its own contract. Each record holds the hash of its contract's version before it, so a contract's
records are a chain. A row is a record as it is stored, neither checked nor decoded.

Writers take their positions and commit under one lock, on PostgreSQL too. So no record can appear
later at an earlier position, and a follower needs to remember only its last. Positions may have
gaps on PostgreSQL, where a failed append uses some up. A restore numbers the records from 1 again.
"""

from numbers import Integral

from eventsourcing.persistence import Notification, StoredEvent

from ncess.store import chain, damage
from ncess.store.database import Corrupt
from ncess.store.journal import Journal
from ncess.store.mapper import BrokenLink, record_in
from ncess_domain.faults import Damaged, Fault, Refusal
from ncess_domain.history.records import Record

_START_AGAIN = (
    "If the store was restored or replaced, empty your projection, and follow from position 0."
)


class Feed:
    """Reads from just after a position to the store's last record at the time when it is made.

    Make it, and call its methods, within a session of the journal. Between sessions it holds only
    each contract's last hash, and the store may be appended to or replaced.
    """

    def __init__(self, journal: Journal, after: object, expect_hash: str | None) -> None:
        """Refuse a position that the store hasn't reached, or whose record has another hash."""
        if isinstance(after, bool) or not isinstance(after, Integral) or int(after) < 0:
            remedy = "Give the position of the last record that you took, as a number, or 0."
            raise Refusal(Fault(f"{after!r} isn't a position.", remedy, field="after"))
        self._journal = journal
        self._position = int(after)  # of the last record that was read
        self._heads: dict[str, tuple[int, str]] = {}  # each contract's last version read, and hash
        with journal.database.explained():
            self._end = journal.database.max_notification_id() or 0
            if self._position > self._end:
                problem = f"The store ends at position {self._end}, before position {after}."
                raise Refusal(Fault(problem, _START_AGAIN, field="after"))
            if expect_hash is not None and self._hash_at(self._position) != expect_hash:
                problem = f"The store has no record with that hash at position {after}."
                raise Refusal(Fault(problem, _START_AGAIN, field="expect_hash"))
            self._end_hash = self._hash_at(self._end)

    @property
    def has_more(self) -> bool:
        """Say whether there is another page to read."""
        return self._position < self._end

    def next_page(self) -> list[tuple[int, Record]]:
        """Return the next records, each with its position. Raise Damaged if any was altered."""
        database = self._journal.database
        with database.explained():
            if self._hash_at(self._end) != self._end_hash:
                problem = "The store was replaced while it was being followed."
                raise Refusal(Fault(problem, _START_AGAIN, database.label))
            rows = database.select_notifications(
                self._position, self._journal.log_section_size, self._end, inclusive_of_start=False
            )
            self._check_none_is_hidden([row.id for row in rows])
            page = [(row.id, self._next_in_its_chain(row)) for row in rows]
        self._position = rows[-1].id
        return page

    def record_at(self, contract: str, version: int) -> Record:
        """Return one of a contract's records. Raise Damaged if it is missing or was edited."""
        with self._journal.database.explained():
            rows = self._journal.database.select_events(contract, gt=version - 1, lte=version)
        if not rows:
            raise self._broken_chain(contract)
        return self._decoded(rows[0])

    def _hash_at(self, position: int) -> str | None:
        """Return the hash that the record at a position claims, or None if there is no record."""
        rows = self._journal.database.select_notifications(position, limit=1, stop=position)
        return chain.hash_of(rows[0].state) if rows and rows[0].state else None

    def _check_none_is_hidden(self, positions: list[int]) -> None:
        """Raise Corrupt if a page's positions are out of order, or skip a row that is indexed."""
        if not positions:
            raise Corrupt("some of its events can't be found")
        if positions != sorted(set(positions)) or positions[0] <= self._position:
            raise Corrupt("its events are out of order")
        has_gap = positions[-1] - self._position > len(positions)
        if has_gap:  # counting reads the whole index, so it is done only where rows may be missing
            # The earlier position is counted first, so that an append meanwhile raises no alarm.
            count_after = self._journal.database.count_after
            if count_after(self._position) - count_after(positions[-1]) > len(positions):
                raise Corrupt("some of its events can't be found")

    def _next_in_its_chain(self, row: Notification) -> Record:
        """Decode a row. Raise Damaged unless it is intact, and follows its contract's last."""
        record = self._decoded(row)
        if record.contract in self._heads:
            head = self._heads[record.contract]
        elif record.version == 1:
            head = 0, chain.GENESIS
        else:  # the version before it lies before the position from which we started
            previous = self.record_at(record.contract, record.version - 1)
            head = previous.version, previous.hash
        if head != (record.version - 1, record.previous):
            raise self._broken_chain(record.contract)
        self._heads[record.contract] = record.version, record.hash
        return record

    def _decoded(self, row: StoredEvent) -> Record:
        """Return a row's record. Raise Damaged if it doesn't match its own hash."""
        contract = str(row.originator_id)
        try:
            return record_in(contract, row.originator_version, row.topic, row.state)
        except BrokenLink:
            raise self._broken_chain(contract) from None

    def _broken_chain(self, contract: str) -> Damaged:
        """Return the error that names a damaged contract's first bad event."""
        with self._journal.database.explained():
            rows = self._journal.database.select_events(contract)
        return Damaged(damage.first_bad(contract, rows))
