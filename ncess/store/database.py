"""Defines `Database`, which runs the SQL that SQLite and PostgreSQL stores share.

A store has two tables. `stored_events` has a row for each event, keyed by its contract
(`originator_id`) and its version in that contract, from 1. An event's position is its place in the
order of the whole store. `blocks` has meter readings and attachments, each under its SHA-256
digest.

`Database` is what the eventsourcing library calls a recorder. The library's own recorders alter a
database as they open it, can't hold the write lock while new events are given their time, and on
PostgreSQL can hang in a large append. So we have our own, and each subclass supplies the
connection. The caller, `Journal`, encodes and checks the events.
"""

from abc import abstractmethod
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from datetime import UTC, datetime
from threading import RLock
from typing import Any, ClassVar, NamedTuple, NoReturn
from uuid import UUID

from eventsourcing.persistence import (
    ApplicationRecorder,
    Notification,
    PersistenceError,
    StoredEvent,
)

from ncess_domain.faults import Damaged, Fault, NotFound, Refusal

_ROWS_COUNTED_AT_ONCE = 20_000  # sorting this many takes about a megabyte

FORMAT = 1  # the version number of the tables' layout, and of the bytes in them
LOCK_WAIT_SECONDS = 120  # how long a writer waits for its turn, before it gives up
APPEND_ONLY = "An ncess store is append-only: correct or retract an event with a new one"
UNSURE = "Either all of it was stored, or none: a repeat is safe, and will tell."

Row = Sequence[Any]

_shorter_lock_wait: ContextVar[float] = ContextVar("shorter_lock_wait")


class Corrupt(PersistenceError):
    """Reports that the database can't make sense of its own files."""


class Unsettled(PersistenceError):
    """Reports that a commit failed or gave no answer, and may yet have taken effect."""


class DiskFull(PersistenceError):
    """Reports that there is no room to write."""


class Locked(PersistenceError):
    """Reports that another writer kept the lock for as long as this one would wait."""


class Unavailable(Refusal):
    """Reports that the store or a worker process failed. The same request may succeed later."""


class Stamp(NamedTuple):
    """Holds a cheap fingerprint of a store. Comparing two shows whether the store has changed."""

    files: object  # this differs once the store has been written to or replaced, by any means
    guards: object  # this differs once the triggers that refuse edits have been touched
    newest: Sequence[Row]  # the position and bytes of the last event; empty if there is none
    # A file's modification time is coarse, so two writes in quick succession may look the same in
    # `files`. This is true if the last write is old enough that any later write is sure to show.
    is_settled: bool

    def has_same_files(self, earlier: "Stamp") -> bool:
        """Say whether nobody seems to have written to the store since an earlier stamp."""
        return (self.files, self.guards) == (earlier.files, earlier.guards)


class Database(ApplicationRecorder):
    """Reads and writes a store's tables, over one connection that is made when it is needed.

    Its methods raise the library's PersistenceError, which `explained` turns into words for a user.
    """

    remedy: ClassVar[str]  # what to tell the user to do about a failure that isn't damage
    _position_column: ClassVar[str]  # the column that orders the whole store's events
    _as_bytes: ClassVar[str]  # SQL that selects the column {} as bytes
    _unindexed_events: ClassVar[str]  # SQL for the events' table, read without its primary index

    def __init__(self, label: str) -> None:
        self.label = label  # the store's name in messages
        self._connection_lock = RLock()  # threads share the connection
        self._writing = False
        # `Journal` sets this between its sessions of work, when the store's file may be replaced.
        # While it is set, every `explained` block ends by calling `rest`.
        self.is_resting = False
        # The cache of `last_version`: the positions that it has scanned, and the highest version
        # that each contract has among them.
        self._scanned = range(0)
        self._last_versions: dict[str, int] = {}

    @abstractmethod
    def _execute(self, statement: str, parameters: Row = ()) -> list[Row]:
        """Run a statement whose parameters are marked with ?, and return its rows."""

    @abstractmethod
    def _insert(self, table: str, rows: Iterable[Row]) -> None:
        """Insert rows of events. `table` is the table's name, with its four columns."""

    @abstractmethod
    def _begin(self) -> None:
        """Start a transaction, once every other writer's has ended."""

    @abstractmethod
    def _disconnect(self) -> None:
        """Close the connection, if there is one, rolling back any open transaction."""

    @abstractmethod
    def files(self) -> object:
        """Return the value for `Stamp.files`. For a store in a file, this doesn't connect."""

    def stamp(self) -> Stamp:
        """Return the store's fingerprint. This default has only `files`, and is never settled.

        An override may refuse if the store has been replaced by something that we can't read.
        """
        return Stamp(self.files(), guards=None, newest=(), is_settled=False)

    def rest(self) -> None:
        """Drop what is cached about the store. SQLite's override also closes the file."""
        self._forget_scans()

    def _forget_scans(self) -> None:
        """Forget what `last_version` has found, since the store may be replaced."""
        with self._connection_lock:
            self._scanned = range(0)
            self._last_versions = {}

    def structural_faults(self) -> list[str]:
        """Return what the database's own check, if it has one, finds wrong with its files."""
        return []

    def close_to_outsiders(self) -> None:
        """In a restore, deny the store's files, if any, to users who can't read the backup."""

    def now(self) -> datetime:
        """Return the time by the clock that dates new events, which here is this machine's."""
        return datetime.now(UTC)

    def role(self) -> str | None:
        """Return the role that is logged in to the database, or None if it has no roles."""
        return None

    def last_touched(self) -> datetime | None:
        """Return when the store's file was last written, or None if the store isn't a file."""
        return None

    def close(self) -> None:
        """Disconnect, and forget what was read. The next statement connects again."""
        with self._connection_lock, suppress(PersistenceError):  # whatever was committed stays so
            self._forget_scans()
            self._disconnect()

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Hold the write lock, and store all that the `with` block inserts, or none of it.

        A nested call joins the outer call's transaction.
        """
        with self._connection_lock:
            if self._writing:
                yield
                return
            try:
                self._begin()
                self._writing = True
                yield
                self._commit()
            except BaseException:
                with suppress(PersistenceError):
                    self._disconnect()  # which rolls back, whatever state the connection is in
                raise
            finally:
                self._writing = False

    def insert_events(self, stored_events: Sequence[StoredEvent], **kwargs: Any) -> Sequence[int]:
        """Store the events, all or none, and return their positions in the store.

        The keyword `blocks` maps digests to the bytes that go in with the events. Raises
        IntegrityError if a contract already has one of the versions.
        """
        blocks: Mapping[str, bytes] = kwargs.get("blocks", {})
        rows = (
            (event.originator_id, event.originator_version, event.topic, event.state)
            for event in stored_events
        )
        with self.writing():
            for block in blocks.items():
                self._execute("INSERT INTO blocks VALUES (?, ?) ON CONFLICT DO NOTHING", block)
            self._insert("stored_events (originator_id, originator_version, topic, state)", rows)
            if not stored_events:
                return []
            # Nobody else can be writing, so the new rows have the last positions, without gaps.
            newest = self.max_notification_id() or 0
            return list(range(newest - len(stored_events) + 1, newest + 1))

    def select_events(
        self,
        originator_id: UUID | str,
        *,
        gt: int | None = None,
        lte: int | None = None,
        desc: bool = False,
        limit: int | None = None,
    ) -> Sequence[StoredEvent]:
        """Return a contract's events by version: those above `gt`, up to and including `lte`."""
        rows = self._select(
            f"originator_version, topic, {self._as_bytes.format('state')}",
            {
                "originator_id =": originator_id,
                "originator_version >": gt,
                "originator_version <=": lte,
            },
            order=f"originator_version {'DESC' if desc else 'ASC'}",
            limit=limit,
        )
        return [StoredEvent(originator_id, *row) for row in rows]

    def rows_of(self, contract: str) -> list[Row]:
        """Return the version, topic and bytes of each of a contract's events, in order."""
        return self._select(
            f"originator_version, topic, {self._as_bytes.format('state')}",
            {"originator_id =": contract},
            order="originator_version",
            limit=None,
        )

    def select_notifications(
        self,
        start: int | None,
        limit: int,
        stop: int | None = None,
        topics: Sequence[str] = (),
        *,
        inclusive_of_start: bool = True,
    ) -> Sequence[Notification]:
        """Return the events of all contracts from position `start` through `stop`, in order.

        A notification is the library's name for an event with its position. If any `topics` are
        given, such as "MSQReduced.v1", only events of those types are returned.
        """
        position = self._position_column
        state = self._as_bytes.format("state")
        from_start = ">=" if inclusive_of_start else ">"
        rows = self._select(
            f"originator_id, originator_version, topic, {state}, {position}",
            {f"{position} {from_start}": start, f"{position} <=": stop},
            order=position,
            limit=limit,
            topics=topics,
        )
        return [Notification(*row) for row in rows]

    def max_notification_id(self) -> int | None:
        """Return the position of the store's newest event, or None if the store is empty."""
        rows = self._read(f"SELECT max({self._position_column}) FROM stored_events")
        newest: int | None = rows[0][0]
        return newest

    def subscribe(self, gt: int | None = None, topics: Sequence[str] = ()) -> NoReturn:
        """Refuse to push new events to a listener, which the library's interface allows for."""
        raise NotImplementedError("Projections are computed on demand")

    def sizes(self) -> dict[Any, int]:
        """Count each contract's events, by name. Damage can give a name a type other than str.

        Damage can hide rows from the table or from its index, so the larger count is taken.
        """
        by_index = self._read("SELECT originator_id, count(*) FROM stored_events GROUP BY 1")
        # The table is counted last, so that its counts also cover any append made meanwhile.
        sizes = self._sizes_by_table()
        for name, size in by_index:
            sizes[name] = max(size, sizes[name])
        return dict(sizes)

    def _sizes_by_table(self) -> Counter[Any]:
        """Count each contract's events without the index, a page of rows at a time.

        Paging saves memory: the database sorts rows in memory to group them, and the process never
        gets that memory back. Rows that are appended meanwhile take later positions, so the counts
        are right for the moment at which the last page is read.
        """
        position = self._position_column
        sizes: Counter[Any] = Counter()
        last_counted = 0
        while True:
            page = self._read(
                f"""SELECT originator_id, count(*), max(place) FROM (
                    SELECT originator_id, {position} AS place FROM {self._unindexed_events}
                    WHERE {position} > ? ORDER BY {position} LIMIT {_ROWS_COUNTED_AT_ONCE:d}
                ) AS page GROUP BY 1""",
                [last_counted],
            )
            for name, size, _ in page:
                sizes[name] += size
            page_end = max((last_position for _, _, last_position in page), default=0)
            is_full = sum(size for _, size, _ in page) == _ROWS_COUNTED_AT_ONCE
            if not is_full or page_end <= last_counted:  # only damage stops a full page advancing
                return sizes
            last_counted = page_end

    def count_after(self, position: int) -> int:
        """Count the events after a position by the index, so that a caller can notice lost rows."""
        # Adding 0 stops the database from looking the position up in the table, so it scans the
        # index instead. The count is then independent of any damage to the table.
        statement = f"SELECT count(*) FROM stored_events WHERE {self._position_column} + 0 > ?"
        return int(self._read(statement, [position])[0][0])

    def last_version(self, contract: str, last_indexed: int) -> int:
        """Return a contract's last version from the table, in case a damaged index hides rows.

        `last_indexed` is the last version that the index gave. Only rows stored after that one are
        scanned, and what a scan finds is remembered, so no row is scanned twice.
        """
        select_position = (
            f"SELECT {self._position_column} FROM stored_events "
            "WHERE originator_id = ? AND originator_version = ?"
        )
        with self._connection_lock:
            rows = self._read(select_position, [contract, last_indexed])
            position = rows[0][0] if rows else None
            # If that row is missing, or its position is garbled, scan from the very start.
            start = position + 1 if isinstance(position, int) else 0
            stop = (self.max_notification_id() or 0) + 1
            # Scan what lies before the cached range, and then what has been appended after it. With
            # nothing cached, an empty range at `stop` makes the first scan cover everything.
            already_scanned = self._scanned or range(stop, stop)
            self._scan(range(start, already_scanned.start))
            self._scan(range(already_scanned.stop, stop))
            self._scanned = range(min(start, already_scanned.start), stop)
            return max(last_indexed, self._last_versions.get(contract, 0))

    def _scan(self, positions: range) -> None:
        """Note the highest version that each contract has among the rows at these positions."""
        if not positions:
            return
        # The cast and the `or 0` keep a garbled or null version comparable with the others.
        rows = self._read(
            f"""SELECT originator_id, max(CAST(originator_version AS bigint))
                FROM {self._unindexed_events}
                WHERE {self._position_column} BETWEEN ? AND ? GROUP BY 1""",
            [positions[0], positions[-1]],
        )
        for name, version in rows:
            self._last_versions[name] = max(version or 0, self._last_versions.get(name, 0))

    def block(self, digest: str) -> bytes | None:
        """Return the bytes stored under a digest, or None. Their hash isn't verified here."""
        data = self._as_bytes.format("data")
        rows = self._read(f"SELECT {data} FROM blocks WHERE digest = ?", [digest])
        return rows[0][0] if rows else None

    def has_block(self, digest: str) -> bool:
        """Say whether anything is stored under a digest."""
        return bool(self._read("SELECT 1 FROM blocks WHERE digest = ?", [digest]))

    def _commit(self) -> None:
        """Commit the transaction. Raise Unsettled on any failure, since its outcome is unknown."""
        try:
            self._execute("COMMIT")
        except PersistenceError as error:
            raise Unsettled(error) from error

    def _select(
        self,
        columns: str,
        comparisons: Mapping[str, object],
        order: str,
        limit: int | None,
        topics: Sequence[str] = (),
    ) -> list[Row]:
        """Select columns of the events that pass every comparison, and have any of the topics.

        `comparisons` is like {"originator_version >": 3}. One whose value is None is left out.
        """
        in_use = {left: value for left, value in comparisons.items() if value is not None}
        conditions = [f"{left} ?" for left in in_use]
        if topics:
            conditions.append(f"topic IN ({', '.join('?' for _ in topics)})")
        where = " AND ".join(conditions) or "1 = 1"
        statement = f"SELECT {columns} FROM stored_events WHERE {where} ORDER BY {order}"
        if limit is not None:
            statement += f" LIMIT {limit:d}"
        return self._read(statement, [*in_use.values(), *topics])

    def _read(self, statement: str, parameters: Row = ()) -> list[Row]:
        """Run a statement once no other thread is using the connection, and return its rows."""
        with self._connection_lock:
            return self._execute(statement, parameters)

    def _check_format(self, store_format: object) -> None:
        """Refuse a store whose format this release can't read."""
        if store_format != FORMAT:
            problem = (
                f"The store is in format {store_format}, and this release reads format {FORMAT}."
            )
            raise Refusal(Fault(problem, "Upgrade ncess.", self.label))

    @contextmanager
    def explained(self, outcome: str = "") -> Iterator[None]:
        """Turn the database's errors within the `with` block into refusals that a user can act on.

        `outcome` is a sentence that says what became of the work, such as "Nothing was stored."
        If a commit's result is unknown, UNSURE is said instead.
        """
        try:
            yield
        except Corrupt as error:
            problem = f"The store is damaged: {error}. {outcome}".strip()
            raise Damaged(Fault(problem, "Restore a backup.", self.label)) from None
        except PersistenceError as error:
            outcome = UNSURE if isinstance(error, Unsettled) else outcome
            if _is_for_lack_of_room(error):
                problem = f"The store's disk is full. {outcome}".strip()
                remedy = "Make some free space on it, and try again."
                raise Unavailable(Fault(problem, remedy, self.label)) from None
            if isinstance(error, Locked):
                problem = f"Another writer has kept the store locked. {outcome}".strip()
                remedy = "Try again when it has finished. A large import can take some minutes."
                raise Unavailable(Fault(problem, remedy, self.label)) from None
            problem = f"The store failed: {error}. {outcome}".strip()
            raise Unavailable(Fault(problem, self.remedy, self.label)) from None
        finally:
            # Some results, such as a long report's rows, are read lazily after the session has
            # ended. Such a read reopens the store, so release it again.
            with self._connection_lock:
                if self.is_resting and not self._writing:
                    self.rest()


def lock_wait_seconds() -> float:
    """Return how long a writer in this thread waits for its turn, before it gives up."""
    return min(_shorter_lock_wait.get(LOCK_WAIT_SECONDS), LOCK_WAIT_SECONDS)


@contextmanager
def waiting_at_most(seconds: float) -> Iterator[None]:
    """Shorten the wait for the writers' lock, for the connections that the `with` block opens."""
    token = _shorter_lock_wait.set(seconds)
    try:
        yield
    finally:
        _shorter_lock_wait.reset(token)


def _is_for_lack_of_room(error: BaseException | None) -> bool:
    """Say whether an error is DiskFull, or has a DiskFull anywhere in its chain of causes."""
    while error and not isinstance(error, DiskFull):
        error = error.__cause__
    return error is not None


def no_store(label: str) -> NotFound:
    """Return the refusal for a location that has no store."""
    remedy = "Check --store and NCESS_STORE, or make one with `ncess init`."
    return NotFound(Fault("There is no store here.", remedy, label))


def already_exists(label: str) -> Refusal:
    """Return the refusal to create a store where something exists already."""
    return Refusal(Fault("It already exists.", "Use it, or choose another.", label))
