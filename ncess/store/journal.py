"""Defines `Journal`, through which every command and query loads and appends histories.

A history is one contract's records in order, and a record is one event with its version, from 1.
Each record holds the hash of the one before it, so a history is a chain in which damage shows. A
topic is an event's stored type, such as "MSQReduced.v1". A block is meter readings or an attached
file, stored under its SHA-256 digest. Nothing that is stored ever changes.

Loaded histories are cached in a `Memory`. `CheckedMemory` says which of them the store still bears
out, so that only the rest is read, hashed and decoded here.

The eventsourcing library's `Application` supplies `notification_log` and `save`.
"""

import json
import re
import weakref
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from hashlib import sha256

from eventsourcing.application import Application
from eventsourcing.persistence import (
    ApplicationRecorder,
    IntegrityError,
    Mapper,
    Notification,
    PersistenceError,
    StoredEvent,
)
from eventsourcing.utils import Environment, EnvType

from ncess import interrupts
from ncess.logs import log
from ncess.store import chain, damage, withheld
from ncess.store.checked_memory import CheckedMemory
from ncess.store.database import UNSURE, Corrupt, Row, Unsettled
from ncess.store.location import Location, is_like_an_address
from ncess.store.mapper import BrokenLink, RecordMapper, record_in
from ncess.store.memory import ONE_CONTRACT, Memory, RememberedContract, Workings
from ncess.store.user import recording_user
from ncess_domain.attachments import Attachment
from ncess_domain.calendar import TICK
from ncess_domain.events.base import Event
from ncess_domain.faults import Damaged, Fault, NotFound, suggest
from ncess_domain.forms import EVENT_TYPES
from ncess_domain.history.recorder import Recorder
from ncess_domain.history.records import History, Record

# A database can't be asked for a name that has a NUL, or half of a surrogate pair.
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")
# Matches a JSON string with its quotes, such as "NMI-1" or "a \"quoted\" word".
_JSON_STRING = re.compile(rb'"[^"\\]*(?:\\.[^"\\]*)*"')


class Conflict(Exception):
    """Reports that another writer appended first. Nothing was stored: load and decide again."""


def _extended(history: History, rows: Iterable[Row]) -> History:
    """Return a history with the events of some further rows added.

    Raises BrokenLink unless each row is intact, and follows the one before it.
    """
    records = []
    head = history.records[-1].hash if history.records else chain.GENESIS
    for next_version, (version, topic, state) in enumerate(rows, history.version + 1):
        record = record_in(history.id, version, topic, state)
        if record.previous != head or version != next_version:
            raise BrokenLink
        head = record.hash
        records.append(record)
    return history.followed_by(records)


class Journal(Application[str]):
    """Loads and appends the histories of one store, and checks all that it reads against hashes."""

    log_section_size = 500  # how many events `in_order` fetches at a time

    def __init__(self, location: Location, memory: Memory | None = None) -> None:
        """Connect to a store. Without a `memory` to share, it remembers only its last contract."""
        self._checked = CheckedMemory(memory or Memory(ONE_CONTRACT))
        self._sessions = 0  # how many nested `session` blocks are open
        self._open(location)

    @property
    def memory(self) -> Memory:
        """Return the cache of loaded contracts, which other journals may share."""
        return self._checked.memory

    def _open(self, location: Location) -> None:
        """Connect to the store at a location, and give its database to the library."""
        self.database = location.open()
        self.location = location
        weakref.finalize(self, self.database.close)
        super().__init__()

    def __del__(self) -> None:
        """Do nothing. The library's version would close the store while Python is shutting down."""

    def construct_env(self, name: str, env: EnvType | None = None) -> Environment:
        """Give the library no settings, so that the environment can't redirect a store."""
        return Environment(name)

    def construct_mapper(self) -> Mapper[str]:
        """Give the library our own conversion between records and rows."""
        return RecordMapper()

    def construct_recorder(self) -> ApplicationRecorder:
        """Give the library our own database to read and write."""
        return self.database

    def close(self) -> None:
        """Disconnect. The next use connects again."""
        self.database.close()

    @contextmanager
    def session(self) -> Iterator[None]:
        """Wrap one query or one append. Sessions may nest, and only the outermost has an effect.

        Between sessions, another process may change or replace the store. So a session begins by
        taking a new stamp, and ends by releasing the store's file. A stamp is a fingerprint of
        the database, by which the memory is checked.
        """
        self._sessions += 1
        try:
            if self._sessions == 1:
                self._begin_session()
            yield
        finally:
            self._sessions -= 1
            if not self._sessions:
                self.rest()

    def _begin_session(self) -> None:
        """Reconnect if the store's name now leads to another file, and take a new stamp."""
        location = self.location.current()  # follows any symbolic link; only a file has a `path`
        if getattr(location, "path", None) != getattr(self.location, "path", None):
            self._open(location)
        self.database.is_resting = False  # it may keep the store open until `rest`
        self._checked.begin_session(self.database)

    def rest(self) -> None:
        """Let go of the store's file until the next session."""
        self.database.is_resting = True
        self.database.rest()
        self._checked.end_session(self.database)

    def sizes(self) -> dict[str, int]:
        """Count each contract's events, all at one moment, in order of name."""
        return self._checked.sizes(self._count_events)

    def _count_events(self) -> dict[str, int]:
        with self.database.explained():
            sizes = self.database.sizes()
        names = sorted(name for name in sizes if isinstance(name, str))  # damage can garble a name
        return {name: sizes[name] for name in names}

    def contracts(self) -> Sequence[str]:
        """Return the names of the store's contracts, in order."""
        return list(self.sizes())

    def find(self, contract: str) -> History:
        """Return a contract's history, which is empty if the store has no such contract."""
        if _UNSTORABLE.search(contract):
            return History(contract)
        if history := self._checked.unchanged_history(contract):
            return history
        history = self._load_by_index(contract)
        # A damaged index could hide the last events, and the rest would still be a valid chain. So
        # ask the table itself for the last version.
        with self.database.explained():
            last_version = self.database.last_version(contract, history.version)
        # If the table has more, either the index is damaged, or someone has just appended.
        return self._checked_for_size(history, last_version)

    def _checked_for_size(self, history: History, size: int) -> History:
        """Return the history, reloaded if it has under `size` events. Raise Damaged if still short.

        The cached history is then marked as current for as long as this session's stamp holds.
        """
        if history.version < size:
            history = self._load_by_index(history.id)
        if history.version < size:
            raise Damaged(damage.damaged(history.id, "its events can't all be found by its name"))
        self._checked.mark_current(history)
        return history

    def _load_by_index(self, contract: str) -> History:
        """Load the events that the index lists for a contract. Raise Damaged at a bad link.

        Rows whose bytes are just as they were remembered aren't hashed or decoded again.
        """
        with self.database.explained():
            rows = self.database.rows_of(contract)
        remembered = self._checked.borne_out_by(contract, rows)
        new_rows = rows[len(remembered.rows) :]
        if not new_rows:
            return remembered.history
        try:
            history = _extended(remembered.history, new_rows)
        except BrokenLink:
            raise Damaged(damage.first_bad(contract, self._rows(contract))) from None
        self.memory.keep(RememberedContract(history, rows, remembered.workings))
        log("history loaded", contract=contract, version=history.version)
        return history

    def workings(self, history: History) -> Workings:
        """Return the cache of results computed from a history's readings, to use and add to."""
        return self._checked.workings(history, self.block)

    def load(self, contract: str) -> History:
        """Return a contract's history. Raise NotFound if the store has no such contract."""
        if (history := self.find(contract)).records:
            return history
        raise NotFound(self.unknown(contract))

    def load_first(self, contract: str, size: int) -> History:
        """Return the first `size` events of a history, whatever has been appended since."""
        history = self._checked.unchanged_history(contract) or self._load_by_index(contract)
        return self._checked_for_size(history, size).through(size)

    def as_stored(self, history: History) -> list[tuple[str, bytes]]:
        """Return each record's stored topic and bytes.

        They are read afresh, because loading upgrades events of an older schema, so encoding a
        loaded event again might not give the stored bytes.
        """
        return [(row.topic, row.state) for row in self._rows(history.id)[: history.version]]

    def hashes(self, contract: str) -> list[str]:
        """Return the hashes that a contract's rows claim, whether or not they are true."""
        return [chain.hash_of(row.state) for row in self._rows(contract) if row.state]

    def _rows(self, contract: str) -> Sequence[StoredEvent]:
        """Return a contract's rows as they are stored, neither checked nor decoded."""
        with self.database.explained():
            return self.recorder.select_events(contract)

    def in_order(self, after: int | None = None, outcome: str = "") -> Iterator[Notification]:
        """Yield the whole store's events in the order recorded, from just after a position.

        Events that are appended meanwhile are left out. Appends commit one at a time and rows never
        change, so the result is a snapshot. `outcome` tells the user what became of the work if
        reading fails.
        """
        with self.database.explained(outcome):
            yield from self._in_order(after)

    def _in_order(self, after: int | None) -> Iterator[Notification]:
        """Yield the events a page at a time. Raise Corrupt if any are out of order or missing."""
        still_expected = self.database.count_after(after or 0)
        newest = self.recorder.max_notification_id()
        while newest:
            page = self.notification_log.select(
                after, self.log_section_size, newest, inclusive_of_start=False
            )
            if not page:
                break
            for row in page:
                if row.id <= (after or 0):
                    raise Corrupt("its events are out of order")
                after = row.id
                still_expected -= 1
                yield row
        if still_expected > 0:
            raise Corrupt("some of its events can't be found")

    def mentioning(self, names: Collection[str], *event_types: type[Event]) -> set[str]:
        """Return the contracts that have an event of these types with one of the names as a value.

        The stored text is searched and no event is decoded, so a since-corrected event counts. The
        strings found are cached, so a later call reads only newer rows. Raises Damaged if a damaged
        row could be of these types, since it may have held one of the names.
        """
        wanted = {json.dumps(name, ensure_ascii=False).encode() for name in names}
        type_names = tuple(event_type.__name__ for event_type in event_types)
        other_type_names = EVENT_TYPES.keys() - type_names
        mentions = self.memory.mentions
        read_to, strings_by_contract = mentions.get(type_names, (None, {}))
        for row in self.in_order(read_to):
            read_to = row.id
            contract = str(row.originator_id)
            type_name = str(row.topic).rpartition(".v")[0]  # "MSQReduced.v1" gives "MSQReduced"
            if type_name in other_type_names:  # an unknown type isn't skipped: it may be damage
                continue
            if not chain.is_intact(contract, row.originator_version, row.topic, row.state):
                raise Damaged(damage.damaged(contract, "an event doesn't match its hash"))
            strings_by_contract.setdefault(contract, set()).update(_JSON_STRING.findall(row.state))
        mentions[type_names] = read_to, strings_by_contract
        snapshot = list(strings_by_contract.items())  # another thread may be adding to the cache
        return {contract for contract, strings in snapshot if not wanted.isdisjoint(strings)}

    def unknown(self, contract: str) -> Fault:
        """Return the fault for a name that no contract has, with a guess at what was meant."""
        if is_like_an_address(contract):
            return Fault("A URL isn't a contract's name.", "Put --store before it.")
        otherwise = "`ncess status` lists the contracts; a new one starts with its opening event."
        remedy = suggest(contract, self.contracts(), otherwise)
        return Fault(f"The store has no contract named {contract}.", remedy)

    def block(self, digest: str) -> bytes:
        """Return a block of readings, checked against its digest."""
        return self._checked_block(digest, f"block of readings {digest}")

    def attachment(self, attached: Attachment) -> bytes:
        """Return an attached file's bytes, checked against its digest."""
        return self._checked_block(attached.digest, f"attachment {attached.name}")

    def has_block(self, digest: str) -> bool:
        """Say whether the store holds an attachment or a block of readings, intact or not."""
        with self.database.explained():
            return self.database.has_block(digest)

    def _checked_block(self, digest: str, description: str) -> bytes:
        """Return a block's bytes. Refuse if it was edited, removed, or left out of a backup."""
        with self.database.explained():
            data = self.database.block(digest)
        # A backup that leaves a block out on purpose stores a small note in its place.
        if data is None and self.has_block(withheld.note_for(digest).digest):
            raise withheld.withheld(description)
        if data is None or sha256(data).hexdigest() != digest:
            fate = "removed" if data is None else "edited"
            raise Damaged(Fault(f"The {description} was {fate}.", damage.RESTORE))
        return data

    def append(
        self,
        extended: Iterable[History],
        blocks: Mapping[str, bytes],
        clock: Callable[[], datetime],
    ) -> list[History]:
        """Store the histories' new records, which are those with no hash yet, and the blocks.

        All are stored, or none. Returns the histories as stored. Raises Conflict if another writer
        has added to one of them since it was loaded.
        """
        self._checked.expect_change()
        histories = list(extended)
        new_records: list[Record] = []
        stored_times: list[datetime] = []
        for history in histories:
            stored_times += [record.recorded_at for record in history.records if record.hash]
        with self.database.explained("Nothing was stored."):
            try:
                with self.database.writing():
                    # The append is dated strictly after all before it, so that the answer to
                    # "what was known at that time?" never changes.
                    earlier = filter(None, (*stored_times, self.last_recorded_at()))
                    recorded_at = max([clock(), *(time + TICK for time in earlier)])
                    recorder = Recorder(recording_user(), self.database.role())
                    stored = [
                        self._seal_new_records(history, recorded_at, recorder, new_records)
                        for history in histories
                    ]
                    self._checked.before_writing(self.database)
                    self.save(*new_records, blocks=blocks)
                    self._read_back(stored, blocks)
                    interrupts.committing()  # ignore Ctrl-C until the user is told the outcome
            except IntegrityError as error:  # another writer has used one of these version numbers
                raise Conflict from error
            except Unsettled as error:  # the commit gave no answer, so look for its last event
                if not self._was_stored(self.mapper.to_stored_event(new_records[-1])):
                    raise PersistenceError(error) from error
        self._checked.after_writing()
        log(
            "events stored",
            contracts=[history.id for history in stored],
            events=len(new_records),
            blocks=len(blocks),
        )
        return stored

    def _read_back(self, histories: Iterable[History], blocks: Mapping[str, bytes]) -> None:
        """Raise Corrupt, before the commit, unless all that was written reads back the same.

        A damaged page can swallow what is written to it, or its neighbours, with no error.
        """
        for history in histories:
            if not self._reads_back(history):
                raise Corrupt(f"the events of {history.id} don't read back as they were written")
        if any(self.database.block(digest) != data for digest, data in blocks.items()):
            raise Corrupt("a block doesn't read back as it was written")

    def _reads_back(self, history: History) -> bool:
        """Say whether a history's rows are all there, and each is intact and follows the last."""
        rows = self.database.rows_of(history.id)
        if len(rows) != history.version:
            return False
        # Rows that were checked when they were loaded need only be the same bytes still.
        checked_count = len(self._checked.borne_out_by(history.id, rows).rows)
        return all(
            chain.follows(
                record.previous, history.id, record.version, StoredEvent(history.id, *row)
            )
            for record, row in zip(
                history.records[checked_count:], rows[checked_count:], strict=True
            )
        )

    def _was_stored(self, event: StoredEvent) -> bool:
        """Say whether an event is in the store, after a commit that gave no answer.

        Taking the write lock waits for that commit to succeed or fail.
        """
        with self.database.explained(UNSURE), self.database.writing():
            before = event.originator_version - 1
            return event in self.database.select_events(event.originator_id, gt=before, limit=1)

    def last_recorded_at(self) -> datetime | None:
        """Return when the store's last event was recorded, or None if it is absent or damaged."""
        with self.database.explained():
            newest = self.recorder.max_notification_id()
            rows = self.notification_log.select(newest, 1) if newest else ()
        for last in rows:
            contract = str(last.originator_id)
            if chain.is_intact(contract, last.originator_version, last.topic, last.state):
                return chain.recorded_at_of(last.state)
        return None

    def _seal_new_records(
        self, history: History, recorded_at: datetime, recorder: Recorder, new_records: list[Record]
    ) -> History:
        """Return the history with its new records stamped and hashed. Add them to `new_records`."""
        records = [record for record in history.records if record.hash]
        for record in history.records[len(records) :]:
            previous = records[-1].hash if records else chain.GENESIS
            record = record._replace(recorded_at=recorded_at, previous=previous, recorder=recorder)
            state = self.mapper.to_stored_event(record).state
            records.append(record._replace(hash=chain.hash_of(state)))
            new_records.append(records[-1])
        return History(history.id, tuple(records))
