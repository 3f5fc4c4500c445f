"""Loading and saving histories, through the eventsourcing library."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from hashlib import sha256
from pathlib import Path
from typing import Any, cast

from eventsourcing.application import AggregateNotFoundError, Application
from eventsourcing.persistence import (
    ApplicationRecorder,
    IntegrityError,
    JSONTranscoder,
    Mapper,
    PersistenceError,
    StoredEvent,
)
from eventsourcing.utils import Environment, EnvType

from ncess.logs import log
from ncess.store import chain, sqlite, topics
from ncess.store.database import Database
from ncess_domain.calendar import TICK
from ncess_domain.faults import Fault, Refusal, suggest
from ncess_domain.history import History, Record

Location = str | os.PathLike[str]


class Conflict(Exception):
    """Another writer appended first. Nothing was stored: load again, and decide again."""


class _Mapper(Mapper[str]):
    """Events are sealed before they are saved, since each one's hash depends on the last."""

    def to_stored_event(self, domain_event: Any) -> StoredEvent:
        assert isinstance(domain_event, StoredEvent)
        return domain_event

    def to_domain_event(self, stored_event: StoredEvent) -> Any:
        contract, version = str(stored_event.originator_id), stored_event.originator_version
        topic, state = stored_event.topic, stored_event.state
        if not (isinstance(state, bytes) and chain.is_intact(contract, version, topic, state)):
            raise _damaged(contract, f"v{version} doesn't match its hash")
        try:
            event = topics.decoder(topic)(chain.event_of(state))
        except (LookupError, ValueError) as error:
            problem = f"{contract} v{version} is a {topic}, which this release can't read."
            raise Refusal(Fault(problem, "Upgrade ncess.")) from error
        stamps = chain.recorded_at_of(state), event, chain.fingerprint_of(state)
        return chain.previous_of(state), Record(contract, version, *stamps, chain.hash_of(state))


def _project(_: History | None, links: Iterable[Any]) -> History | None:
    records: list[Record] = []
    head = chain.GENESIS
    for previous, record in links:
        if previous != head or record.version != len(records) + 1:
            raise _damaged(record.contract, f"v{record.version} doesn't follow v{len(records)}")
        records.append(record)
        head = record.hash
    return History(records[0].contract, tuple(records)) if records else None


def _damaged(contract: str, how: str) -> Refusal:
    remedy = "Run `ncess verify`, and restore a backup."
    return Refusal(Fault(f"The history of {contract} is damaged: {how}.", remedy))


class Journal(Application[str]):
    def __init__(self, database: Database) -> None:
        self.database = database
        super().__init__()

    @classmethod
    def open(cls, location: Location) -> "Journal":
        return cls(sqlite.SQLiteDatabase(Path(location)))

    @classmethod
    def create(cls, location: Location) -> "Journal":
        sqlite.create(Path(location))
        return cls.open(location)

    def construct_env(self, name: str, env: EnvType | None = None) -> Environment:
        return Environment(name)  # the process's variables must not redirect or encrypt a store

    def construct_mapper(self) -> Mapper[str]:
        return _Mapper(JSONTranscoder())

    def construct_recorder(self) -> ApplicationRecorder:
        return self.database.recorder

    def close(self) -> None:
        self.database.close()

    def contracts(self) -> Sequence[str]:
        with self.explained():
            return self.database.contracts()

    def find(self, contract: str) -> History:
        """A contract's history, which is empty if it has none."""
        try:
            with self.explained():
                history: History = self.repository.get(contract, projector_func=_project)
        except AggregateNotFoundError:
            return History(contract)
        log("history loaded", contract=contract, version=history.version)
        return history

    def load(self, contract: str) -> History:
        if (history := self.find(contract)).records:
            return history
        raise Refusal(self.unknown(contract))

    def unknown(self, contract: str) -> Fault:
        otherwise = "`ncess status` lists the contracts; a new one starts with its opening event."
        remedy = suggest(contract, self.contracts(), otherwise)
        return Fault(f"The store has no contract named {contract}.", remedy)

    def block(self, digest: str) -> bytes:
        with self.explained():
            data = self.database.block(digest)
        if not isinstance(data, bytes) or sha256(data).hexdigest() != digest:
            problem = f"The block of readings {digest} is missing or damaged."
            raise Refusal(Fault(problem, "Run `ncess verify`, and restore a backup."))
        return data

    def append(
        self, extended: Iterable[History], blocks: Mapping[str, bytes], now: datetime
    ) -> list[History]:
        """Store the records that have no hash yet: all of them, or none.

        Returns the histories as stored. Raises Conflict if one has grown since it was loaded.
        """
        histories = [*extended]
        held = (r.recorded_at for history in histories for r in history.records if r.hash)
        # Strictly later than all before it, so that no earlier known-at view can change.
        recorded_at = max([now, *(time + TICK for time in (*held, *self._last_recorded_at()))])
        sealed: list[StoredEvent] = []
        stored = [_sealed(history, recorded_at, sealed) for history in histories]
        with self.explained():
            try:
                self.save(*cast(list[Any], sealed), blocks=blocks)
            except IntegrityError as error:
                raise Conflict from error
        log("events stored", events=len(sealed), blocks=len(blocks), recorded_at=recorded_at)
        return stored

    @contextmanager
    def explained(self) -> Iterator[None]:
        """Turn the database's errors into refusals."""
        try:
            yield
        except PersistenceError as error:
            problem = f"The store failed: {error}. Nothing was stored."
            remedy = "Check its permissions and free space, then try again: repeats are safe."
            raise Refusal(Fault(problem, remedy, self.database.label)) from error

    def _last_recorded_at(self) -> Iterator[datetime]:
        with self.explained():
            newest = self.recorder.max_notification_id()
            found = self.recorder.select_notifications(newest, 1) if newest else []
        for each in found:
            if chain.is_intact(
                str(each.originator_id), each.originator_version, each.topic, each.state
            ):
                yield chain.recorded_at_of(each.state)


def _sealed(history: History, recorded_at: datetime, sealed: list[StoredEvent]) -> History:
    records = [record for record in history.records if record.hash]
    for record in history.records[len(records) :]:
        topic = topics.topic_of(record.event)
        state = chain.seal(
            history.id,
            record.version,
            topic,
            previous=records[-1].hash if records else chain.GENESIS,
            recorded_at=recorded_at,
            fingerprint=record.fingerprint,
            event=topics.encode(record.event),
        )
        sealed.append(StoredEvent(history.id, record.version, topic, state))
        records.append(record._replace(recorded_at=recorded_at, hash=chain.hash_of(state)))
    return History(history.id, tuple(records))
