"""A store in one SQLite file."""

import os
import sqlite3
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Any
from uuid import uuid4

from eventsourcing.persistence import ApplicationRecorder, StoredEvent
from eventsourcing.sqlite import SQLiteApplicationRecorder, SQLiteCursor, SQLiteDatastore

from ncess.store.database import FORMAT
from ncess_domain.faults import Fault, Refusal

APPLICATION_ID = b"NCES"
LOCK_WAIT_SECONDS = 60

_SCHEMA = f"""
PRAGMA application_id = {int.from_bytes(APPLICATION_ID)};
PRAGMA user_version = {FORMAT};
CREATE TABLE stored_events (
    originator_id TEXT, originator_version INTEGER, topic TEXT, state BLOB,
    PRIMARY KEY (originator_id, originator_version)
);
CREATE TABLE blocks (digest TEXT PRIMARY KEY, data BLOB NOT NULL);
PRAGMA journal_mode = WAL;
"""


class _Recorder(SQLiteApplicationRecorder):
    def _insert_events(
        self, c: SQLiteCursor, stored_events: Sequence[StoredEvent], **kwargs: Any
    ) -> Sequence[int] | None:
        c.executemany("INSERT OR IGNORE INTO blocks VALUES (?, ?)", kwargs["blocks"].items())
        return super()._insert_events(c, stored_events)


class SQLiteDatabase:
    def __init__(self, path: Path) -> None:
        self.label = str(path)
        _check_header(path)
        self._datastore = SQLiteDatastore(
            _uri(path.resolve()), lock_timeout=LOCK_WAIT_SECONDS, originator_id_type="text"
        )
        self.recorder: ApplicationRecorder = _Recorder(self._datastore)

    def contracts(self) -> Sequence[str]:
        rows = self._select("SELECT DISTINCT originator_id FROM stored_events ORDER BY 1")
        return [row[0] for row in rows]

    def block(self, digest: str) -> bytes | None:
        rows = self._select("SELECT data FROM blocks WHERE digest = ?", digest)
        return rows[0][0] if rows else None

    def close(self) -> None:
        self._datastore.close()

    def _select(self, statement: str, *parameters: object) -> Any:
        with self._datastore.transaction(commit=False) as cursor:
            cursor.execute(statement, parameters)
            return cursor.fetchall()


def create(path: Path) -> None:
    """Make an empty store. It is built aside, so that a crash can't leave half of one."""
    draft = path.with_name(f".{path.name}.{uuid4().hex}")
    try:
        if path.exists():
            raise FileExistsError
        with closing(sqlite3.connect(draft)) as connection:
            connection.executescript(_SCHEMA)
        path.touch(exist_ok=False)
        draft.replace(path)
    except FileExistsError:
        raise Refusal(
            Fault("It already exists.", "Use it, or choose another.", str(path))
        ) from None
    except (OSError, sqlite3.Error) as error:
        remedy = "Check that its folder exists, may be written to, and has room."
        raise Refusal(Fault(f"The store can't be created: {error}.", remedy, str(path))) from error
    finally:
        if draft.exists():
            draft.unlink()


def _check_header(path: Path) -> None:
    """Look before connecting: the library would create a missing file, or alter a foreign one."""
    try:
        with path.open("rb") as file:
            header = file.read(100)
    except FileNotFoundError:
        remedy = "Check --store and NCESS_STORE, or make one with `ncess init`."
        raise Refusal(Fault("There is no store here.", remedy, str(path))) from None
    except OSError as error:
        problem = f"The store can't be opened: {error.strerror}."
        raise Refusal(Fault(problem, "Check the path and its permissions.", str(path))) from error
    if not header.startswith(b"SQLite format 3\0") or header[68:72] != APPLICATION_ID:
        raise Refusal(Fault("This isn't an ncess store.", "Check the path.", str(path)))
    if (found := int.from_bytes(header[60:64])) != FORMAT:
        problem = f"The store is in format {found}, and this release reads format {FORMAT}."
        raise Refusal(Fault(problem, "Upgrade ncess.", str(path)))


def _uri(path: Path) -> str:
    if os.access(path, os.W_OK) and os.access(path.parent, os.W_OK):
        return f"{path.as_uri()}?mode=rw"
    # Even a reader of a WAL database writes beside it, unless it is told that nothing will change.
    in_use = path.with_name(f"{path.name}-wal").exists()
    return f"{path.as_uri()}?mode=ro{'' if in_use else '&immutable=1'}"
