"""What the journal needs of a database."""

from collections.abc import Sequence
from typing import Protocol

from eventsourcing.persistence import ApplicationRecorder

FORMAT = 1  # of the tables and of the bytes in them


class Database(Protocol):
    """The library's recorder, and the few things that the library doesn't do.

    The recorder's `insert_events` takes `blocks`, a mapping of digests to bytes, and stores them
    in the same transaction. Every method raises the library's PersistenceError.
    """

    label: str  # how to name it in a message
    recorder: ApplicationRecorder

    def contracts(self) -> Sequence[str]: ...

    def block(self, digest: str) -> bytes | None: ...

    def close(self) -> None: ...
