"""A store in one PostgreSQL schema. No wait is unlimited, and opening one changes nothing."""

import os
import time
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime
from typing import Any

import psycopg
from eventsourcing.persistence import IntegrityError, OperationalError
from psycopg import errors

from ncess.store import database
from ncess.store.database import APPEND_ONLY, FORMAT, Corrupt, Database, Row
from ncess.store.url import Url
from ncess_domain.faults import Fault, Refusal

CONNECT_SECONDS = 10  # unless the URL gives connect_timeout, which the other waits follow too
SILENCES = 3  # how many times that long a connected server may say nothing
STALLS = 6  # and a writer that holds the lock, before the server drops it
STATEMENT_BYTES = 2**20
WRITERS_LOCK = int.from_bytes(b"NCES")

# PostgreSQL silently skips a schema of the search path that the role may not use.
_BARRED = """SELECT schemaname::text FROM pg_tables WHERE tablename = 'ncess_format'
    AND NOT has_schema_privilege(schemaname, 'USAGE')
    AND schemaname = ANY (regexp_split_to_array(current_setting('search_path'), '[", ]+'))"""
_SCHEMA = (
    "CREATE TABLE ncess_format (format integer NOT NULL)",
    f"INSERT INTO ncess_format VALUES ({FORMAT})",
    """CREATE TABLE stored_events (
        originator_id text COLLATE "C", originator_version bigint,
        topic text NOT NULL, state bytea NOT NULL,
        notification_id bigint GENERATED ALWAYS AS IDENTITY UNIQUE,
        PRIMARY KEY (originator_id, originator_version))""",
    'CREATE TABLE blocks (digest text COLLATE "C" PRIMARY KEY, data bytea NOT NULL)',
    "ALTER TABLE blocks ALTER data SET STORAGE EXTERNAL",  # they are compressed already
    f"""CREATE OR REPLACE FUNCTION ncess_refuse() RETURNS trigger LANGUAGE plpgsql
        AS $$ BEGIN RAISE EXCEPTION '{APPEND_ONLY}'; END $$""",
    *(
        f"""CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON {table}
            FOR EACH STATEMENT EXECUTE FUNCTION ncess_refuse()"""
        for table in ("stored_events", "blocks")
    ),
)


class Server:
    def __init__(self, url: str) -> None:
        self._url = Url(url)
        self.has_password = self._url.has_password

    def __str__(self) -> str:
        return str(self._url)

    def current(self) -> "Server":
        return self

    def identity(self, opened: Database) -> object:
        assert isinstance(opened, _Postgres)
        with opened.explained():
            return opened.origin()

    def holds_something(self) -> bool:
        with closing(_Postgres(self._url)) as server, server.explained():
            return server.has_store()

    def open(self) -> Database:
        opened = _Postgres(self._url)
        try:
            with opened.explained():
                opened.check()
        except Refusal:
            opened.close()
            raise
        return opened

    @contextmanager
    def creating(self) -> Iterator[Database]:
        with (
            closing(_Postgres(self._url)) as new,
            new.explained("Nothing was created."),
            new.writing(),
        ):
            new.build()
            yield new


class _Silent(psycopg.OperationalError):
    pass


class _Dropped(OperationalError):
    """The connection broke, and another might do better."""


class _Busy(OperationalError):
    """A lock is held."""


class _Connection(psycopg.Connection[Any]):
    """libpq limits only the wait to connect. This limits the wait for every answer."""

    longest_silence = SILENCES * CONNECT_SECONDS

    def wait(self, gen: Generator[Any, Any, Any], *args: Any, **kwargs: Any) -> Any:
        return super().wait(self._impatient(gen), *args, **kwargs)

    def _impatient(self, steps: Generator[Any, Any, Any]) -> Generator[Any, Any, Any]:
        heard = time.monotonic()
        try:
            awaited = next(steps)
            while True:
                if ready := (yield awaited):  # psycopg sends 0 for each tick in which nothing came
                    heard = time.monotonic()
                elif time.monotonic() - heard > self.longest_silence:
                    raise _Silent(f"the server said nothing for {self.longest_silence} seconds")
                awaited = steps.send(ready)
        except StopIteration as finished:
            return finished.value


class _Postgres(Database):
    remedy = "Check that the server is up and has this database, and your role and its privileges."
    _position = "notification_id"
    _bytes = "{}"
    _unindexed = "(SELECT * FROM stored_events ORDER BY notification_id) AS in_order"

    def __init__(self, url: Url) -> None:
        super().__init__(str(url))
        self._url = url
        self._connection: _Connection | None = None
        given = url.settings.get("connect_timeout") or os.environ.get("PGCONNECT_TIMEOUT", "")
        self._seconds = (given.isdecimal() and int(given)) or CONNECT_SECONDS

    def has_store(self) -> bool:
        return self._read("SELECT to_regclass('ncess_format')::text")[0][0] is not None

    def origin(self) -> Row:
        """Return the transaction that built the store, and when its server started."""
        started = "extract(epoch FROM pg_postmaster_start_time())::text"
        return self._read(f"SELECT max(xmin::text), {started} FROM ncess_format")[0]

    def now(self) -> datetime:
        """The server's, so that every writer goes by one clock."""
        # A parameter makes the answer binary, which no DateStyle or TimeZone can upset.
        now: datetime = self._read("SELECT timezone(?, clock_timestamp())", ["UTC"])[0][0]
        return now.replace(tzinfo=UTC)

    def check(self) -> None:
        if not self.has_store():
            if barred := self._read(_BARRED):
                problem = f"Your role may not use the schema {barred[0][0]}, which has the store."
                remedy = "Ask its owner for GRANT USAGE ON SCHEMA."
                raise Refusal(Fault(problem, remedy, self.label))
            raise database.no_store(self.label)
        self._check_format(self._read("SELECT max(format) FROM ncess_format")[0][0])

    def build(self) -> None:
        # Only the schema that would be built in: a later one in the search path may have a store.
        taken = "SELECT 1 FROM pg_tables WHERE schemaname = current_schema() AND tablename = ?"
        if self._execute(taken, ["ncess_format"]):
            raise database.already_exists(self.label)
        for statement in _SCHEMA:
            self._execute(statement)

    def _execute(self, statement: str, parameters: Row = ()) -> list[Row]:
        if self._connection and not self._writing:
            with suppress(_Dropped):  # it may have been closed while idle, and nothing is half done
                return self._ask(statement, parameters)
        return self._ask(statement, parameters)

    def _insert(self, table: str, rows: Iterable[Row]) -> None:
        statement = (
            f"INSERT INTO {table} SELECT * FROM unnest(?::text[], ?::int8[], ?::text[], ?::bytea[])"
        )
        for batch in _batches(rows):
            self._execute(statement, [[*column] for column in zip(*batch, strict=True)])

    def _begin(self) -> None:
        # An advisory lock, because LOCK TABLE would need the privilege to update. It is awaited in
        # short spells, so that a long queue isn't taken for a silent server.
        give_up = time.monotonic() + database.LOCK_WAIT_SECONDS
        while True:
            try:
                self._execute(
                    f"""BEGIN ISOLATION LEVEL READ COMMITTED;
                    SELECT set_config('synchronous_commit', 'on', true)
                        WHERE current_setting('synchronous_commit') <> 'remote_apply';
                    SET LOCAL lock_timeout = '{self._seconds}s';
                    SET LOCAL idle_in_transaction_session_timeout = '{STALLS * self._seconds}s';
                    SELECT pg_advisory_xact_lock({WRITERS_LOCK})"""
                )
            except _Busy:
                if time.monotonic() > give_up:
                    raise OperationalError("another writer has kept it locked") from None
                self._execute("ROLLBACK")
            else:
                return

    def _disconnect(self) -> None:
        connection, self._connection = self._connection, None
        if connection:
            connection.close()

    def _ask(self, statement: str, parameters: Row) -> list[Row]:
        try:
            connection = self._connection = self._connection or self._connect()
            cursor = connection.execute(
                statement.replace("?", "%b"), parameters or None, binary=bool(parameters)
            )
            return cursor.fetchall() if cursor.description else []
        except (psycopg.Error, UnicodeError) as error:
            failure = self._translated(error)
        raise failure  # outside the handler, so that it doesn't carry psycopg's unscrubbed words

    def _connect(self) -> _Connection:
        settings: dict[str, Any] = {
            "fallback_application_name": "ncess",
            **self._url.settings,
            "connect_timeout": self._seconds,
            "client_encoding": "UTF8",
        }
        connection = _Connection.connect(autocommit=True, prepare_threshold=None, **settings)
        connection.longest_silence = SILENCES * self._seconds
        return connection

    def _translated(self, error: Exception) -> Exception:
        said = error.diag.message_primary if isinstance(error, psycopg.Error) else None
        first_line = (said or str(error)).strip().partition("\n")[0]
        words = self._url.scrubbed(" ".join(first_line.split()).removesuffix("."))
        if isinstance(error, _Silent):
            self._disconnect()
        elif self._connection and self._connection.closed:
            self._disconnect()
            return _Dropped(words)
        match error:
            case errors.UniqueViolation():
                return IntegrityError(words)
            case errors.DiskFull():
                return database.DiskFull(words)
            case errors.LockNotAvailable():
                return _Busy(words)
            case errors.DataCorrupted() | errors.IndexCorrupted() | errors.UndefinedTable():
                return Corrupt(words)
        return OperationalError(words)


def _batches(rows: Iterable[Row]) -> Iterator[list[Row]]:
    batch, size = [], 0
    for row in rows:
        batch.append(row)
        size += len(row[-1])
        if size >= STATEMENT_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
