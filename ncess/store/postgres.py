"""Opens and creates a store that is one PostgreSQL schema. Start at `PostgresLocation`.

A store holds an append-only table of events, and a table of compressed blocks of meter readings.
The base class `Database` has the queries that SQLite shares, with `?` for each parameter. Its
`explained()` turns database errors into a `Refusal` for the user, and `writing()` is a transaction.

Opening a store changes nothing. Writers take turns by one advisory lock. No wait is unlimited: the
limits on a silent server and on a stalled writer are multiples of the time allowed to connect.
A *role* is a PostgreSQL user, and its *search path* is the schemas in which tables are looked for.
Every message from the server is scrubbed of the URL's password before it is passed on.
"""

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
SILENCE_MULTIPLE = 3  # a connected server may say nothing for this many times the wait to connect
STALL_MULTIPLE = 6  # the server drops a writer that idles with the lock for this many such waits
STATEMENT_BYTES = 2**20  # a large append is sent in statements of about this size
WRITERS_LOCK = int.from_bytes(b"NCES")  # the advisory lock's key, which all writers must share

# Finds a schema of the search path that has a store, but that the role may not use. PostgreSQL
# skips such a schema in silence, so the store would seem not to exist.
_FIND_BARRED_SCHEMA = """SELECT schemaname::text FROM pg_tables WHERE tablename = 'ncess_format'
    AND NOT has_schema_privilege(schemaname, 'USAGE')
    AND schemaname = ANY (regexp_split_to_array(current_setting('search_path'), '[", ]+'))"""
# In `stored_events`, the originator is the contract or facility, `topic` names the event's type,
# and `state` is its serialised fields. `ncess_format` marks a schema as holding a store.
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


class PostgresLocation:
    """Names a PostgreSQL store by its URL, and opens or creates it. It is a `Location`."""

    def __init__(self, url: str) -> None:
        self._url = Url(url)
        self.has_password = self._url.has_password

    def __str__(self) -> str:
        return str(self._url)

    def current(self) -> "PostgresLocation":
        """Return where this location leads now. A URL has no symbolic links, so that is itself."""
        return self

    def holds_something(self) -> bool:
        """Say whether the URL leads to a store, even an empty one."""
        with closing(_Postgres(self._url)) as server, server.explained():
            return server.has_store()

    def open(self) -> Database:
        """Connect to the store. Refuse if it is missing, closed to this role, or incompatible."""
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
        """Yield a new store to fill. It is built and filled in one transaction."""
        with (
            closing(_Postgres(self._url)) as new,
            new.explained("Nothing was created."),  # any refusal also tells the user this
            new.writing(),
        ):
            new.build()
            yield new


class _Silent(psycopg.OperationalError):
    """Reports that a connected server has said nothing for too long."""


class _Dropped(OperationalError):
    """Reports that the connection broke, so the statement may succeed on a new connection."""


class _Busy(OperationalError):
    """Reports that someone else still held a lock when the wait for it ended."""


class _Connection(psycopg.Connection[Any]):
    """Limits the wait for every answer from the server. libpq limits only the wait to connect."""

    longest_silence = SILENCE_MULTIPLE * CONNECT_SECONDS  # in seconds

    def wait(self, gen: Generator[Any, Any, Any], *args: Any, **kwargs: Any) -> Any:
        """Run one exchange with the server, as psycopg does, but give up on a long silence."""
        return super().wait(self._with_time_limit(gen), *args, **kwargs)

    def _with_time_limit(self, steps: Generator[Any, Any, Any]) -> Generator[Any, Any, Any]:
        """Relay the steps of an exchange, and raise _Silent if the server stops answering.

        psycopg writes an exchange as a generator, which yields what it awaits on the socket, and is
        sent what became ready. This stands between the two, and watches the time.
        """
        last_heard_at = time.monotonic()
        try:
            awaited = next(steps)
            while True:
                if ready := (yield awaited):  # psycopg sends 0 for each tick in which nothing came
                    last_heard_at = time.monotonic()
                elif time.monotonic() - last_heard_at > self.longest_silence:
                    raise _Silent(f"the server said nothing for {self.longest_silence} seconds")
                awaited = steps.send(ready)
        except StopIteration as finished:
            return finished.value


class _Postgres(Database):
    """Supplies `Database` with a PostgreSQL connection."""

    remedy = "Check that the server is up and has this database, and your role and its privileges."
    # The base class builds its queries from these three pieces of SQL.
    _position_column = "notification_id"  # orders all the store's events
    _as_bytes = "{}"  # a template to select column {} as bytes; bytea needs no cast
    # The events, read without the primary index, so that a damaged index can be detected.
    _unindexed_events = "(SELECT * FROM stored_events ORDER BY notification_id) AS in_order"

    def __init__(self, url: Url) -> None:
        super().__init__(str(url))
        self._url = url
        self._connection: _Connection | None = None
        timeout = url.settings.get("connect_timeout") or os.environ.get("PGCONNECT_TIMEOUT", "")
        self._connect_seconds = CONNECT_SECONDS
        if timeout.isdecimal() and int(timeout) > 0:  # to libpq, 0 would mean no limit
            self._connect_seconds = int(timeout)

    def has_store(self) -> bool:
        """Say whether a schema of the search path holds a store."""
        return self._read("SELECT to_regclass('ncess_format')::text")[0][0] is not None

    def files(self) -> Row:
        """Return values that differ if the store is rebuilt, or a block is added or altered.

        A row's `xmin` is the transaction that last wrote it. A server's files could be changed
        while it is stopped, so the time at which it started is included.
        """
        started = "extract(epoch FROM pg_postmaster_start_time())::text"
        built_by = "SELECT max(xmin::text) FROM ncess_format"
        statement = f"SELECT {started}, ({built_by}), count(*), sum(xmin::text::bigint) FROM blocks"
        return self._read(statement)[0]

    def now(self) -> datetime:
        """Return the time by the server's clock, so that every writer goes by the same one."""
        # `_execute_once` asks for binary results only if there are parameters, so UTC is passed as
        # one. A time sent as text would depend on the server's DateStyle and TimeZone settings.
        now: datetime = self._read("SELECT timezone(?, clock_timestamp())", ["UTC"])[0][0]
        return now.replace(tzinfo=UTC)

    def role(self) -> str:
        """Return the role that logged in. Unlike `current_user`, SET ROLE doesn't change it."""
        return str(self._read("SELECT session_user::text")[0][0])

    def check(self) -> None:
        """Refuse unless there is a store that this role may use, in a format that we can read."""
        if not self.has_store():
            if barred := self._read(_FIND_BARRED_SCHEMA):
                problem = f"Your role may not use the schema {barred[0][0]}, which has the store."
                remedy = "Ask its owner for GRANT USAGE ON SCHEMA."
                raise Refusal(Fault(problem, remedy, self.label))
            raise database.no_store(self.label)
        self._check_format(self._read("SELECT max(format) FROM ncess_format")[0][0])

    def build(self) -> None:
        """Create the tables and their triggers. Refuse if the schema has a store already."""
        # Unlike `has_store`, look only in the schema where the tables would be created. A store in
        # a later schema of the search path is no obstacle.
        taken = "SELECT 1 FROM pg_tables WHERE schemaname = current_schema() AND tablename = ?"
        if self._execute(taken, ["ncess_format"]):
            raise database.already_exists(self.label)
        for statement in _SCHEMA:
            self._execute(statement)

    def _execute(self, statement: str, parameters: Row = ()) -> list[Row]:
        """Run a statement and return its rows. Outside a transaction, reconnect once if need be."""
        # An existing connection may have been closed while idle. If so, the first attempt discards
        # it and the second reconnects. That is safe only when no transaction is half done.
        if self._connection and not self._writing:
            with suppress(_Dropped):
                return self._execute_once(statement, parameters)
        return self._execute_once(statement, parameters)

    def _insert(self, table: str, rows: Iterable[Row]) -> None:
        """Insert rows of events, sending each batch as four arrays, one for each column."""
        statement = (
            f"INSERT INTO {table} SELECT * FROM unnest(?::text[], ?::int8[], ?::text[], ?::bytea[])"
        )
        for batch in _batches(rows):
            self._execute(statement, [list(column) for column in zip(*batch, strict=True)])

    def _begin(self) -> None:
        """Start a transaction that holds the writers' lock, and whose commit waits for the disk.

        The lock is advisory, because LOCK TABLE would need the privilege to update. It is awaited
        in short spells, so that a long queue isn't taken for a silent server. A server's setting of
        "remote_apply" is kept, because it is a stronger guarantee of a commit than "on".
        READ COMMITTED lets the statements that follow see what the previous writer committed.
        """
        give_up = time.monotonic() + database.lock_wait_seconds()
        stall_seconds = STALL_MULTIPLE * self._connect_seconds
        while True:
            try:
                self._execute(
                    f"""BEGIN ISOLATION LEVEL READ COMMITTED;
                    SELECT set_config('synchronous_commit', 'on', true)
                        WHERE current_setting('synchronous_commit') <> 'remote_apply';
                    SET LOCAL lock_timeout = '{self._connect_seconds}s';
                    SET LOCAL idle_in_transaction_session_timeout = '{stall_seconds}s';
                    SELECT pg_advisory_xact_lock({WRITERS_LOCK})"""
                )
            except _Busy:
                if time.monotonic() > give_up:
                    raise database.Locked("another writer has kept it locked") from None
                self._execute("ROLLBACK")
            else:
                return

    def _disconnect(self) -> None:
        connection = self._connection
        self._connection = None
        if connection:
            connection.close()

    def _execute_once(self, statement: str, parameters: Row) -> list[Row]:
        """Send a statement once, connecting first if need be, and return its rows."""
        try:
            self._connection = self._connection or self._connect()
            cursor = self._connection.execute(  # %b is psycopg's mark for a binary parameter
                statement.replace("?", "%b"), parameters or None, binary=bool(parameters)
            )
            return cursor.fetchall() if cursor.description else []
        except (psycopg.Error, UnicodeError) as error:
            failure = self._translate_error(error)
        raise failure  # outside the handler, so that it doesn't carry psycopg's unscrubbed words

    def _connect(self) -> _Connection:
        """Connect with the URL's settings. Transactions are begun only by `_begin`."""
        settings: dict[str, Any] = {
            "fallback_application_name": "ncess",
            **self._url.settings,
            "connect_timeout": self._connect_seconds,
            "client_encoding": "UTF8",
        }
        # `prepare_threshold=None` stops psycopg from keeping prepared statements on the server.
        connection = _Connection.connect(autocommit=True, prepare_threshold=None, **settings)
        connection.longest_silence = SILENCE_MULTIPLE * self._connect_seconds
        return connection

    def _translate_error(self, error: Exception) -> Exception:
        """Turn a psycopg error into one that `explained()` knows, in one line with no password.

        If the connection is dead or silent, also drop it, so that the next statement makes another.
        """
        server_message = error.diag.message_primary if isinstance(error, psycopg.Error) else None
        first_line = (server_message or str(error)).strip().partition("\n")[0]
        message = self._url.scrubbed(" ".join(first_line.split()).removesuffix("."))
        if isinstance(error, _Silent):  # not reported as _Dropped, so it isn't retried
            self._disconnect()
        elif self._connection and self._connection.closed:
            self._disconnect()
            return _Dropped(message)
        match error:
            case errors.UniqueViolation():
                return IntegrityError(message)
            case errors.DiskFull():
                return database.DiskFull(message)
            case errors.LockNotAvailable():
                return _Busy(message)
            case errors.DataCorrupted() | errors.IndexCorrupted() | errors.UndefinedTable():
                return Corrupt(message)
        return OperationalError(message)


def _batches(rows: Iterable[Row]) -> Iterator[list[Row]]:
    """Yield the rows in lists of about STATEMENT_BYTES each."""
    batch: list[Row] = []
    size = 0
    for row in rows:
        batch.append(row)
        size += len(row[-1])  # the event's bytes, which dwarf the other columns
        if size >= STATEMENT_BYTES:
            yield batch
            batch = []
            size = 0
    if batch:
        yield batch
