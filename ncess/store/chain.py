"""The bytes of a stored event, and the hash chain over them.

A state is one JSON object. Its first four members have fixed widths, so it is read by slicing:

    {"hash":"…","previous":"…","recorded_at":"…","fingerprint":"…","event":{…}}

The hash is SHA-256 over the contract, version and topic, each with a line feed, and then the
stored bytes from "previous" on. Nothing is ever serialised again to be hashed.
"""

from collections.abc import Callable
from datetime import UTC, datetime
from hashlib import sha256

from eventsourcing.persistence import StoredEvent

from ncess_domain.events.base import Event
from ncess_domain.history.records import Record

GENESIS = "0" * 64  # what the first event follows

_HASH, _HASHED = slice(9, 73), slice(75, None)
_PREVIOUS, _RECORDED_AT, _FINGERPRINT = slice(87, 151), slice(168, 200), slice(217, 281)
_EVENT = slice(291, -1)


def seal(record: Record, topic: str, event: bytes) -> bytes:
    stamp = record.recorded_at.astimezone(UTC).isoformat(timespec="microseconds")
    heading = f'"previous":"{record.previous}","recorded_at":"{stamp}",'
    hashed = f'{heading}"fingerprint":"{record.fingerprint}","event":'.encode() + event + b"}"
    return _opening(record.contract, record.version, topic, hashed) + hashed


def unseal(contract: str, version: int, state: bytes, decode: Callable[[bytes], Event]) -> Record:
    head = state[: _EVENT.start].decode("ascii")
    recorded_at, event = datetime.fromisoformat(head[_RECORDED_AT]), decode(state[_EVENT])
    return Record(
        contract, version, recorded_at, event, head[_FINGERPRINT], head[_HASH], head[_PREVIOUS]
    )


def is_intact(contract: str, version: int, topic: str, state: object) -> bool:
    if not isinstance(state, bytes):
        return False
    return state[: _HASHED.start] == _opening(contract, version, topic, state[_HASHED])


def follows(head: str, contract: str, version: int, row: StoredEvent) -> bool:
    """Whether a row is intact, and is the link after `head`."""
    return (
        row.originator_version == version
        and is_intact(contract, version, row.topic, row.state)
        and previous_of(row.state) == head
    )


def hash_of(state: bytes) -> str:
    return state[_HASH].decode(errors="replace")


def previous_of(state: bytes) -> str:
    return state[_PREVIOUS].decode(errors="replace")


def recorded_at_of(state: bytes) -> datetime:
    return datetime.fromisoformat(state[_RECORDED_AT].decode())


def _opening(contract: str, version: int, topic: str, hashed: bytes) -> bytes:
    digest = sha256(f"{contract}\n{version}\n{topic}\n".encode() + hashed).hexdigest()
    return f'{{"hash":"{digest}",'.encode()
