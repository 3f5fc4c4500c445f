"""Lays out the bytes of a stored event, and checks the hashes that chain a contract's events.

An event's bytes, its `state`, are one JSON object. The first four members have fixed widths, so
they are read by slicing. An event's version is its position in the contract's history, from 1.
"previous" is the hash of the event before it, and a head is the hash of a chain's last event.
"fingerprint" is a separate hash of the event's facts, used to spot duplicates.

    {"hash":"…","previous":"…","recorded_at":"…","fingerprint":"…","recorded_by":{…},"event":{…}}

"recorded_by" has the "user" who stored the event, and on PostgreSQL the "role". Events that early
releases stored have no such member.

The hash is SHA-256 over the contract, version and topic (the event's type), each with a line feed,
and then the stored bytes from "previous" on. A check hashes the bytes as stored, and never
serialises the event again.
"""

import json
from collections.abc import Callable
from datetime import UTC, datetime
from functools import lru_cache
from hashlib import sha256

from eventsourcing.persistence import StoredEvent

from ncess_domain.events.base import Event
from ncess_domain.history.recorder import Recorder
from ncess_domain.history.records import Record

GENESIS = "0" * 64  # the "previous" hash of a contract's first event

# Where each member's value lies in a state. A hash has 64 hex digits, and the time 32 characters.
_HASH = slice(9, 73)
_PREVIOUS = slice(87, 151)
_RECORDED_AT = slice(168, 200)
_FINGERPRINT = slice(217, 281)
_FIXED_WIDTH = 282  # of the first four members, up to the comma that follows them
_RECORDER_KEY = b',"recorded_by":'
_EVENT_KEY = b',"event":'  # a user's name can't hold this, since its quotes would be escaped
_HASHED = slice(75, None)  # all that follows the "hash" member


def seal(record: Record, topic: str, event: bytes) -> bytes:
    """Return the state to store for a record, with its hash. `event` is the event's own JSON."""
    stamp = record.recorded_at.astimezone(UTC).isoformat(timespec="microseconds")
    heading = f'"previous":"{record.previous}","recorded_at":"{stamp}",'
    heading += f'"fingerprint":"{record.fingerprint}"'
    hashed = heading.encode() + _recorder_member(record.recorder) + _EVENT_KEY + event + b"}"
    return _hash_member(record.contract, record.version, topic, hashed) + hashed


def unseal(contract: str, version: int, state: bytes, decode: Callable[[bytes], Event]) -> Record:
    """Return the record in a state, without checking its hash. `decode` reads the event's JSON."""
    heading = state[:_FIXED_WIDTH].decode("ascii")
    recorder_member, _, event = state[_FIXED_WIDTH:-1].partition(_EVENT_KEY)
    fields = (
        contract,
        version,
        datetime.fromisoformat(heading[_RECORDED_AT]),
        decode(event),
        heading[_FINGERPRINT],
        heading[_HASH],
        heading[_PREVIOUS],
        _recorder_in(recorder_member),
    )
    return tuple.__new__(Record, fields)  # same as `Record(*fields)`, but twice as fast


def is_intact(contract: str, version: int, topic: str, state: object) -> bool:
    """Say whether a state matches its own hash. A damaged row's state may not even be bytes."""
    if not isinstance(state, bytes):
        return False
    return state[: _HASHED.start] == _hash_member(contract, version, topic, state[_HASHED])


def follows(head: str, contract: str, version: int, row: StoredEvent) -> bool:
    """Say whether a row is intact, has this version, and is the link that comes after `head`."""
    return (
        row.originator_version == version
        and is_intact(contract, version, row.topic, row.state)
        and previous_of(row.state) == head
    )


def hash_of(state: bytes) -> str:
    """Return the hash that a state claims for itself, unchecked."""
    return state[_HASH].decode(errors="replace")


def previous_of(state: bytes) -> str:
    """Return the hash that a state gives for the version before it, unchecked."""
    return state[_PREVIOUS].decode(errors="replace")


def recorded_at_of(state: bytes) -> datetime:
    """Return when a state says that it was recorded. Raise ValueError if that is garbled."""
    return datetime.fromisoformat(state[_RECORDED_AT].decode())


@lru_cache(maxsize=1024)
def _recorder_member(recorder: Recorder | None) -> bytes:
    """Return a state's "recorded_by" member with its leading comma, or nothing for no recorder."""
    if recorder is None:
        return b""
    names = {key: name for key, name in recorder._asdict().items() if name is not None}
    return _RECORDER_KEY + json.dumps(names, ensure_ascii=False, separators=(",", ":")).encode()


@lru_cache(maxsize=1024)  # a store has few recorders, so loading seldom parses one
def _recorder_in(member: bytes) -> Recorder | None:
    """Read what `_recorder_member` wrote. Raise ValueError for anything else."""
    if not member:
        return None
    match json.loads(member.removeprefix(_RECORDER_KEY)):
        case {"user": str(user), **others} if not others:
            return Recorder(user)
        case {"user": str(user), "role": str(role), **others} if not others:
            return Recorder(user, role)
    raise ValueError("the recorder isn't in a layout that this release knows")


def _hash_member(contract: str, version: int, topic: str, hashed: bytes) -> bytes:
    """Hash an event, and return the bytes with which its state must start."""
    digest = sha256(f"{contract}\n{version}\n{topic}\n".encode() + hashed).hexdigest()
    return f'{{"hash":"{digest}",'.encode()
