"""Loading and saving histories, through the eventsourcing library."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from hashlib import sha256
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
from ncess.store import chain, damage, topics
from ncess.store.database import UNSURE, Unsettled
from ncess.store.location import Location, is_like_an_address
from ncess_domain.calendar import TICK
from ncess_domain.faults import Damaged, Fault, NotFound, suggest
from ncess_domain.history.records import History, Record

_UNSTORABLE = re.compile("[\0\ud800-\udfff]")


class Conflict(Exception):
    """Another writer appended first. Nothing was stored: load again, and decide again."""


class _AsStored(Mapper[str]):
    """Each event's hash depends on the last, so a whole history is sealed or unsealed at once."""

    def to_stored_event(self, domain_event: Any) -> StoredEvent:
        return cast(StoredEvent, domain_event)

    def to_domain_event(self, stored_event: StoredEvent) -> Any:
        return stored_event


def unseal(contract: str, row: StoredEvent) -> Record:
    """The record in a row that matches its hash."""
    version, state = row.originator_version, row.state
    try:
        event = topics.decoder(row.topic)(chain.event_of(state))
        recorded_at, fingerprint = chain.recorded_at_of(state), chain.fingerprint_of(state)
    except (LookupError, ValueError) as error:
        problem = f"{contract} v{version} is a {row.topic} that this release can't read."
        raise Damaged(Fault(problem, "If a later release wrote it, upgrade ncess.")) from error
    return Record(contract, version, recorded_at, event, fingerprint, chain.hash_of(state))


def _project(_: History | None, stored: Iterable[Any]) -> History | None:
    if not (rows := [*stored]):
        return None
    contract, head, records = rows[0].originator_id, chain.GENESIS, []
    for version, row in enumerate(rows, 1):
        if not chain.follows(head, contract, version, row):
            raise Damaged(damage.first_bad(contract, rows))
        records.append(record := unseal(contract, row))
        head = record.hash
    return History(contract, tuple(records))


class Journal(Application[str]):
    def __init__(self, location: Location) -> None:
        self.location = location
        self.database = location.open()
        super().__init__()

    def construct_env(self, name: str, env: EnvType | None = None) -> Environment:
        return Environment(name)  # the process's variables must not redirect or encrypt a store

    def construct_mapper(self) -> Mapper[str]:
        return _AsStored(JSONTranscoder())

    def construct_recorder(self) -> ApplicationRecorder:
        return self.database

    def close(self) -> None:
        self.database.close()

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
        try:
            with self.database.explained():
                history: History = self.repository.get(contract, projector_func=_project)
        except AggregateNotFoundError:
            return History(contract)
        log("history loaded", contract=contract, version=history.version)
        return history

    def load(self, contract: str) -> History:
        if (history := self.find(contract)).records:
            return history
        raise NotFound(self.unknown(contract))

    def load_first(self, contract: str, size: int) -> History:
        """A history as it was when `sizes` counted it, whatever has been appended since."""
        if (history := self.find(contract)).version < size:
            raise Damaged(damage.damaged(contract, "its events can't all be found by its name"))
        return history.through(size)

    def as_stored(self, history: History) -> list[tuple[str, bytes]]:
        """The topic and bytes of each record, which an upcast event could not give back."""
        with self.database.explained():
            rows = self.database.select_events(history.id, lte=history.version)
        return [(row.topic, row.state) for row in rows]

    def hashes(self, contract: str) -> list[str]:
        """The hashes that a contract's rows claim, whether or not they are true."""
        with self.database.explained():
            rows = self.database.select_events(contract)
        return [chain.hash_of(row.state) for row in rows if row.state]

    def unknown(self, contract: str) -> Fault:
        if is_like_an_address(contract):
            return Fault("A URL isn't a contract's name.", "Put --store before it.")
        otherwise = "`ncess status` lists the contracts; a new one starts with its opening event."
        remedy = suggest(contract, self.contracts(), otherwise)
        return Fault(f"The store has no contract named {contract}.", remedy)

    def block(self, digest: str) -> bytes:
        with self.database.explained():
            data = self.database.block(digest)
        if data is None or sha256(data).hexdigest() != digest:
            fate = "removed" if data is None else "edited"
            problem = f"The block of readings {digest} was {fate}."
            raise Damaged(Fault(problem, damage.RESTORE))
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
        histories, sealed = [*extended], list[StoredEvent]()
        held = [r.recorded_at for history in histories for r in history.records if r.hash]
        with self.database.explained("Nothing was stored."):
            try:
                with self.database.writing():
                    # Strictly later than all before it, so that no earlier known-at view changes.
                    earlier = (*held, *self._last_recorded_at())
                    recorded_at = max([clock(), *(time + TICK for time in earlier)])
                    stored = [_sealed(history, recorded_at, sealed) for history in histories]
                    self.save(*cast(list[Any], sealed), blocks=blocks)
            except IntegrityError as error:
                raise Conflict from error
            except Unsettled as error:
                if not self._was_stored(sealed[-1]):
                    raise PersistenceError(error) from error
        log("events stored", events=len(sealed), blocks=len(blocks), recorded_at=recorded_at)
        return stored

    def _was_stored(self, event: StoredEvent) -> bool:
        """Whether a commit that gave no answer took effect. The lock waits for it to settle."""
        with self.database.explained(UNSURE), self.database.writing():
            before = event.originator_version - 1
            return event in self.database.select_events(event.originator_id, gt=before, limit=1)

    def _last_recorded_at(self) -> Iterator[datetime]:
        if newest := self.recorder.max_notification_id():
            [last] = self.recorder.select_notifications(newest, 1)
            contract = str(last.originator_id)
            if chain.is_intact(contract, last.originator_version, last.topic, last.state):
                yield chain.recorded_at_of(last.state)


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
