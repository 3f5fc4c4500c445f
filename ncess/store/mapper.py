"""Records to and from stored events.

Topics are our own and carry a version, as in `MSQReduced.v1`, so that moving a class is safe.
"""

import json
from collections.abc import Callable
from functools import cache
from typing import Any, cast

from eventsourcing.persistence import JSONTranscoder, Mapper, StoredEvent

from ncess.store import chain
from ncess_domain.events.base import Event
from ncess_domain.faults import Damaged, Fault
from ncess_domain.forms import EVENT_TYPES
from ncess_domain.history.records import Record

# For an old topic, what turns its fields into the next version's. Stored bytes never change.
UPCASTERS: dict[str, Callable[[dict[str, Any]], dict[str, Any]]] = {}


class BrokenLink(Exception):
    """A stored event doesn't match its hash, or doesn't follow the one before it."""


class RecordMapper(Mapper[str]):
    def __init__(self) -> None:
        super().__init__(JSONTranscoder())  # which is unused: pydantic writes the JSON

    def to_stored_event(self, domain_event: object) -> StoredEvent:
        record = cast(Record, domain_event)
        topic = f"{type(record.event).__name__}.v{record.event.schema_version}"
        event = record.event.model_dump_json(exclude_none=True).encode()
        return StoredEvent(record.contract, record.version, topic, chain.seal(record, topic, event))

    def to_domain_event(self, stored_event: StoredEvent) -> Record:
        contract, version = str(stored_event.originator_id), stored_event.originator_version
        topic, state = stored_event.topic, stored_event.state
        if not chain.is_intact(contract, version, topic, state):
            raise BrokenLink
        try:
            return chain.unseal(contract, version, state, decoder(topic))
        except (LookupError, ValueError) as error:
            problem = f"{contract} v{version} is a {topic} that this release can't read."
            raise Damaged(Fault(problem, "If a later release wrote it, upgrade ncess.")) from error


@cache
def decoder(topic: str) -> Callable[[bytes], Event]:
    """Raises LookupError for a topic that this release doesn't know."""
    name, _, number = topic.rpartition(".v")
    kind = EVENT_TYPES[name]
    if number == str(kind.schema_version):
        kind.model_rebuild()
        return kind.__pydantic_validator__.validate_json
    upcast, decode_next = UPCASTERS[topic], decoder(f"{name}.v{int(number) + 1}")
    return lambda data: decode_next(json.dumps(upcast(json.loads(data))).encode())
