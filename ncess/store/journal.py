"""Loading and saving histories, through the eventsourcing library."""

import json
import re
import weakref
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from hashlib import sha256

from eventsourcing.application import AggregateNotFoundError, Application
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
from ncess.store.database import UNSURE, Corrupt, Unsettled
from ncess.store.location import Location, is_like_an_address
from ncess.store.mapper import BrokenLink, RecordMapper
from ncess_domain.attachments import Attachment
from ncess_domain.calendar import TICK
from ncess_domain.events.base import Event
from ncess_domain.faults import Damaged, Fault, NotFound, suggest
from ncess_domain.forms import EVENT_TYPES
from ncess_domain.history.records import History, Record

_UNSTORABLE = re.compile("[\0\ud800-\udfff]")
_JSON_STRING = re.compile(rb'"[^"\\]*(?:\\.[^"\\]*)*"')

# For some types of event: the last position searched, and the strings in each contract's events.
Mentions = dict[tuple[str, ...], tuple[int | None, dict[str, set[bytes]]]]


class Conflict(Exception):
    """Another writer appended first. Nothing was stored: load again, and decide again."""


def _chained(_: History | None, records: Iterable[Record]) -> History | None:
    """The repository's projector: a history, if each record follows the one before it."""
    head, loaded = chain.GENESIS, (*records,)
    for version, record in enumerate(loaded, 1):
        if record.previous != head or record.version != version:
            raise BrokenLink
        head = record.hash
    return History(loaded[0].contract, loaded) if loaded else None


class Journal(Application[str]):
    log_section_size = 500

    def __init__(self, location: Location) -> None:
        self.location = location
        self.database = location.open()
        self.mentions: Mentions = {}
        weakref.finalize(self, self.database.close)
        super().__init__()

    def __del__(self) -> None:
        """Does nothing. The library's would close the store while Python is shutting down."""

    def construct_env(self, name: str, env: EnvType | None = None) -> Environment:
        return Environment(name)  # the process's variables must not redirect or encrypt a store

    def construct_mapper(self) -> Mapper[str]:
        return RecordMapper()

    def construct_recorder(self) -> ApplicationRecorder:
        return self.database

    def close(self) -> None:
        self.database.close()
        self.mentions = {}  # the store may be replaced before it connects again

    def sizes(self) -> dict[str, int]:
        """How many events each contract has, all at one moment, in order of name."""
        with self.database.explained():
            found = self.database.sizes()
        return {name: found[name] for name in sorted(n for n in found if isinstance(n, str))}

    def contracts(self) -> Sequence[str]:
        return [*self.sizes()]

    def find(self, contract: str) -> History:
        """A contract's history, which is empty if it has none."""
        if _UNSTORABLE.search(contract):
            return History(contract)
        history = self._listed(contract)
        with self.database.explained():  # a chain can't show that a damaged index hides its tail
            last = self.database.last_version(contract, history.version)
        return history if last == history.version else self._at_least(contract, last)

    def _at_least(self, contract: str, size: int) -> History:
        if (history := self._listed(contract)).version < size:
            raise Damaged(damage.damaged(contract, "its events can't all be found by its name"))
        return history

    def _listed(self, contract: str) -> History:
        try:
            with self.database.explained():
                history: History = self.repository.get(contract, projector_func=_chained)
        except AggregateNotFoundError:
            return History(contract)
        except BrokenLink:
            raise Damaged(damage.first_bad(contract, self._rows(contract))) from None
        log("history loaded", contract=contract, version=history.version)
        return history

    def load(self, contract: str) -> History:
        if (history := self.find(contract)).records:
            return history
        raise NotFound(self.unknown(contract))

    def load_first(self, contract: str, size: int) -> History:
        """A history as it was when `sizes` counted it, whatever has been appended since."""
        return self._at_least(contract, size).through(size)

    def as_stored(self, history: History) -> list[tuple[str, bytes]]:
        """The topic and bytes of each record, which an upcast event could not give back."""
        return [(row.topic, row.state) for row in self._rows(history.id)[: history.version]]

    def holds_just(self, contract: str, stored: Sequence[tuple[str, bytes]]) -> bool:
        """Whether a contract's rows are still what `as_stored` gave, with none added."""
        return [(row.topic, row.state) for row in self._rows(contract)] == stored

    def hashes(self, contract: str) -> list[str]:
        """The hashes that a contract's rows claim, whether or not they are true."""
        return [chain.hash_of(row.state) for row in self._rows(contract) if row.state]

    def _rows(self, contract: str) -> Sequence[StoredEvent]:
        with self.database.explained():
            return self.recorder.select_events(contract)

    def in_order(self, after: int | None = None, outcome: str = "") -> Iterator[Notification]:
        """The whole store's events, in the order recorded, as it stood when this was called.

        Appends commit one at a time and rows never change, so all up to a position is a snapshot.
        """
        with self.database.explained(outcome):
            yield from self._in_order(after)

    def _in_order(self, after: int | None) -> Iterator[Notification]:
        awaited = self.database.count_after(after or 0)
        select, newest = self.notification_log.select, self.recorder.max_notification_id()
        while newest and (
            rows := select(after, self.log_section_size, newest, inclusive_of_start=False)
        ):
            for row in rows:
                if row.id <= (after or 0):
                    raise Corrupt("its events are out of order")
                after, awaited = row.id, awaited - 1
                yield row
        if awaited > 0:
            raise Corrupt("some of its events can't be found")

    def mentioning(self, names: Collection[str], *kinds: type[Event]) -> set[str]:
        """The contracts with an event of these types that holds one of the names, as a value.

        The stored text is searched and no event is decoded, so a corrected one counts too. Rows
        never change, so each is read once, however many contracts ask. Raises Damaged if a
        damaged row could be of these types, since it may have held one of the names.
        """
        wanted = {json.dumps(name, ensure_ascii=False).encode() for name in names}
        types = tuple(kind.__name__ for kind in kinds)
        others = EVENT_TYPES.keys() - types
        read_to, held = self.mentions.get(types, (None, {}))
        for row in self.in_order(read_to):
            read_to, contract = row.id, str(row.originator_id)
            if str(row.topic).rpartition(".v")[0] in others:
                continue
            if not chain.is_intact(contract, row.originator_version, row.topic, row.state):
                raise Damaged(damage.damaged(contract, "an event doesn't match its hash"))
            held.setdefault(contract, set()).update(_JSON_STRING.findall(row.state))
        self.mentions[types] = read_to, held
        return {contract for contract, said in [*held.items()] if not wanted.isdisjoint(said)}

    def unknown(self, contract: str) -> Fault:
        if is_like_an_address(contract):
            return Fault("A URL isn't a contract's name.", "Put --store before it.")
        otherwise = "`ncess status` lists the contracts; a new one starts with its opening event."
        remedy = suggest(contract, self.contracts(), otherwise)
        return Fault(f"The store has no contract named {contract}.", remedy)

    def block(self, digest: str) -> bytes:
        return self._kept(digest, f"block of readings {digest}")

    def attachment(self, attached: Attachment) -> bytes:
        return self._kept(attached.digest, f"attachment {attached.name}")

    def has_block(self, digest: str) -> bool:
        """Say whether the store holds an attachment or a block of readings, intact or not."""
        with self.database.explained():
            return self.database.has_block(digest)

    def _kept(self, digest: str, what: str) -> bytes:
        with self.database.explained():
            data = self.database.block(digest)
        if data is None and self.has_block(withheld.note_for(digest).digest):
            raise withheld.withheld(what)
        if data is None or sha256(data).hexdigest() != digest:
            fate = "removed" if data is None else "edited"
            raise Damaged(Fault(f"The {what} was {fate}.", damage.RESTORE))
        return data

    def append(
        self,
        extended: Iterable[History],
        blocks: Mapping[str, bytes],
        clock: Callable[[], datetime],
    ) -> list[History]:
        """Store the records that have no hash yet: all of them, or none.

        Returns the histories as stored. Raises Conflict if one has grown since it was loaded.
        """
        histories, new = [*extended], list[Record]()
        held = [r.recorded_at for history in histories for r in history.records if r.hash]
        with self.database.explained("Nothing was stored."):
            try:
                with self.database.writing():
                    # Strictly later than all before it, so that no earlier known-at view changes.
                    earlier = filter(None, (*held, self.last_recorded_at()))
                    recorded_at = max([clock(), *(time + TICK for time in earlier)])
                    stored = [self._linked(history, recorded_at, new) for history in histories]
                    self.save(*new, blocks=blocks)
                    self._read_back(stored, blocks)
                    interrupts.committing()
            except IntegrityError as error:
                raise Conflict from error
            except Unsettled as error:
                if not self._was_stored(self.mapper.to_stored_event(new[-1])):
                    raise PersistenceError(error) from error
        log(
            "events stored",
            contracts=[each.id for each in stored],
            events=len(new),
            blocks=len(blocks),
        )
        return stored

    def _read_back(self, histories: Iterable[History], blocks: Mapping[str, bytes]) -> None:
        """A damaged page can swallow what is written to it, or its neighbours, with no error."""
        for history in histories:
            rows = self.database.select_events(history.id)
            if len(rows) != history.version or not all(
                chain.follows(record.previous, history.id, record.version, row)
                for record, row in zip(history.records, rows, strict=True)
            ):
                raise Corrupt(f"the events of {history.id} don't read back as they were written")
        if any(self.database.block(digest) != data for digest, data in blocks.items()):
            raise Corrupt("a block doesn't read back as it was written")

    def _was_stored(self, event: StoredEvent) -> bool:
        """Whether a commit that gave no answer took effect. The lock waits for it to settle."""
        with self.database.explained(UNSURE), self.database.writing():
            before = event.originator_version - 1
            return event in self.database.select_events(event.originator_id, gt=before, limit=1)

    def last_recorded_at(self) -> datetime | None:
        """Of the store's last event, unless that is damaged."""
        with self.database.explained():
            newest = self.recorder.max_notification_id()
            rows = self.notification_log.select(newest, 1) if newest else ()
        for last in rows:
            contract = str(last.originator_id)
            if chain.is_intact(contract, last.originator_version, last.topic, last.state):
                return chain.recorded_at_of(last.state)
        return None

    def _linked(self, history: History, recorded_at: datetime, new: list[Record]) -> History:
        """The history with its new records stamped and hashed, which are added to `new`."""
        records = [record for record in history.records if record.hash]
        for record in history.records[len(records) :]:
            previous = records[-1].hash if records else chain.GENESIS
            record = record._replace(recorded_at=recorded_at, previous=previous)
            state = self.mapper.to_stored_event(record).state
            records.append(record._replace(hash=chain.hash_of(state)))
            new.append(records[-1])
        return History(history.id, tuple(records))
