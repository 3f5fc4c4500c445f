"""Converts between records, which the domain uses, and the rows that the store keeps.

A record is one event of a contract, with its version and hashes. A row holds its bytes (`state`),
and a topic that names the event's type and the version of its fields, as in `MSQReduced.v1`. Topics
don't name Python modules, so moving a class is safe. An upcaster converts an event's fields from an
old version to the next as it is read.

Two things are called a version. A record's `version` is its number in its contract's history, and
an event type's `schema_version` counts the changes to that type's fields. The eventsourcing library
calls the contract the row's "originator". Each record's hash covers the hash of the record before,
forming a chain. `chain.seal` packs an event's JSON with its hash, and `chain.unseal` unpacks it.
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

# The upcaster for each old topic. Add one whenever an event's `schema_version` goes up, since
# stored bytes never change.
UPCASTERS: dict[str, Callable[[dict[str, Any]], dict[str, Any]]] = {}


class BrokenLink(Exception):
    """Reports that a stored event doesn't match its hash, or doesn't follow the one before it.

    This module checks only the hash. The code that loads a whole history checks the order.
    """


class RecordMapper(Mapper[str]):
    """Converts records to rows and back, for the eventsourcing library."""

    def __init__(self) -> None:
        # The base class requires a transcoder. It is never used, since pydantic writes the JSON.
        super().__init__(JSONTranscoder())

    def to_stored_event(self, domain_event: object) -> StoredEvent:
        """Return the row that stores a `Record`, with its hash worked out."""
        record = cast(Record, domain_event)
        topic = f"{type(record.event).__name__}.v{record.event.schema_version}"
        event_json = record.event.model_dump_json(exclude_none=True).encode()
        state = chain.seal(record, topic, event_json)
        return StoredEvent(record.contract, record.version, topic, state)

    def to_domain_event(self, stored_event: StoredEvent) -> Record:
        """Return the record that a row stores, as `record_in` does."""
        row = stored_event
        return record_in(str(row.originator_id), row.originator_version, row.topic, row.state)


def record_in(contract: str, version: int, topic: str, state: bytes) -> Record:
    """Return the record that a row stores.

    Raises BrokenLink if the row doesn't match its hash, and Damaged if this release can't read it.
    """
    if not chain.is_intact(contract, version, topic, state):
        raise BrokenLink
    try:
        return chain.unseal(contract, version, state, decoder(topic))
    except (LookupError, ValueError) as error:  # an unknown topic, or fields that don't validate
        problem = f"{contract} v{version} is a {topic} that this release can't read."
        raise Damaged(Fault(problem, "If a later release wrote it, upgrade ncess.")) from error


@cache
def decoder(topic: str) -> Callable[[bytes], Event]:
    """Return the function that turns a topic's JSON into an event of the current version.

    JSON of an old version is upcast one version at a time: v1 to v2, then v2 to v3, and so on.
    Raises LookupError for a topic that this release doesn't know.
    """
    type_name, _, schema_version = topic.rpartition(".v")
    event_type = EVENT_TYPES[type_name]
    if schema_version == str(event_type.schema_version):
        # To keep start-up quick, event classes put off building their validators. Build it now.
        event_type.model_rebuild()
        return event_type.__pydantic_validator__.validate_json
    upcast = UPCASTERS[topic]
    decode_next = decoder(f"{type_name}.v{int(schema_version) + 1}")

    def decode_old_version(data: bytes) -> Event:
        fields_of_next_version = upcast(json.loads(data))
        return decode_next(json.dumps(fields_of_next_version).encode())

    return decode_old_version
