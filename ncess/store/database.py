"""The eventsourcing library's recorder, over the two tables that every store has.

The library's own recorders alter a database as they open it, can't hold the write lock while an
append is stamped, and on PostgreSQL can hang in a large one. So each database supplies only its
connection, and the statements are shared.
"""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from threading import RLock
from typing import Any, ClassVar, NoReturn
from uuid import UUID

from eventsourcing.persistence import (
    ApplicationRecorder,
    Notification,
    PersistenceError,
    StoredEvent,
)

from ncess_domain.faults import Damaged, Fault, NotFound, Refusal

FORMAT = 1  # of the tables and of the bytes in them
LOCK_WAIT_SECONDS = 120
APPEND_ONLY = "An ncess store is append-only: correct or retract an event with a new one"
UNSURE = "Either all of it was stored, or none: a repeat is safe, and will tell."

Row = Sequence[Any]


class Corrupt(PersistenceError):
    """The database can't make sense of its own files."""


class Unsettled(PersistenceError):
    """A commit failed or gave no answer, and may yet have taken effect."""


class DiskFull(PersistenceError):
    """There is no room to write."""


class Unavailable(Refusal):
    """The store, or a worker, failed. The same request may succeed later."""


class Database(ApplicationRecorder):
    """One connection, made when it is needed. Methods raise the library's PersistenceError."""

    remedy: ClassVar[str]  # for a failure that isn't damage
    _position: ClassVar[str]  # the column that orders the whole store's events
    _bytes: ClassVar[str]  # how to select a column as bytes
    _unindexed: ClassVar[str]  # the events, read without the index of contracts and versions

    def __init__(self, label: str) -> None:
        self.label = label
        self._turn = RLock()  # threads share the connection
        self._writing = False
        self._scanned = range(0)  # the positions that `_last_versions` covers
        self._last_versions: dict[str, int] = {}

    @abstractmethod
    def _execute(self, statement: str, parameters: Row = ()) -> list[Row]: ...

    @abstractmethod
    def _insert(self, table: str, rows: Iterable[Row]) -> None: ...

    @abstractmethod
    def _begin(self) -> None:
        """Start a transaction, once every other writer's has ended."""

    @abstractmethod
    def _disconnect(self) -> None: ...

    def structural_faults(self) -> list[str]:
        """What the database's own check finds wrong with its files."""
        return []

    def close_to_outsiders(self) -> None:
        """Close its files to whoever can't read the sources that it is about to be filled from."""

    def now(self) -> datetime:
        return datetime.now(UTC)

    def last_touched(self) -> datetime | None:
        """When its file was last written, if it is one."""
        return None

    def close(self) -> None:
        with self._turn, suppress(PersistenceError):  # whatever was committed stays so
            self._scanned, self._last_versions = range(0), {}  # the store may now be replaced
            self._disconnect()

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Be the only writer. What is inserted meanwhile is stored whole, or not at all."""
        with self._turn:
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
        rows = self._select(
            f"originator_version, topic, {self._bytes.format('state')}",
            {
                "originator_id =": originator_id,
                "originator_version >": gt,
                "originator_version <=": lte,
            },
            order=f"originator_version {'DESC' if desc else 'ASC'}",
            limit=limit,
        )
        return [StoredEvent(originator_id, *row) for row in rows]

    def select_notifications(
        self,
        start: int | None,
        limit: int,
        stop: int | None = None,
        topics: Sequence[str] = (),
        *,
        inclusive_of_start: bool = True,
    ) -> Sequence[Notification]:
        position, state = self._position, self._bytes.format("state")
        rows = self._select(
            f"originator_id, originator_version, topic, {state}, {position}",
            {f"{position} {'>=' if inclusive_of_start else '>'}": start, f"{position} <=": stop},
            order=position,
            limit=limit,
            topics=topics,
        )
        return [Notification(*row) for row in rows]

    def max_notification_id(self) -> int | None:
        newest: int | None = self._read(f"SELECT max({self._position}) FROM stored_events")[0][0]
        return newest

    def subscribe(self, gt: int | None = None, topics: Sequence[str] = ()) -> NoReturn:
        raise NotImplementedError("Projections are computed on demand")

    def sizes(self) -> dict[Any, int]:
        """How many events each contract has. In a damaged store a name may not be text.

        Damage can hide rows from the table or from its index, so the larger count is taken.
        """
        rows = self._read(
            f"""SELECT name, max(size) FROM (
                SELECT originator_id AS name, count(*) AS size FROM stored_events GROUP BY 1
                UNION ALL SELECT originator_id, count(*) FROM {self._unindexed} GROUP BY 1
            ) AS counted GROUP BY 1"""
        )
        return {row[0]: row[1] for row in rows}

    def count_after(self, position: int) -> int:
        """How many events follow a position. Adding 0 makes the index answer, not the table."""
        statement = f"SELECT count(*) FROM stored_events WHERE {self._position} + 0 > ?"
        return int(self._read(statement, [position])[0][0])

    def last_version(self, contract: str, listed: int) -> int:
        """A contract's last version by the table itself, where the index ends at `listed`.

        It reads only the rows after that one, and none of them twice.
        """
        place = f"SELECT {self._position} FROM stored_events WHERE originator_id = ?"
        with self._turn:
            found = self._read(f"{place} AND originator_version = ?", [contract, listed])
            first = found[0][0] + 1 if found and isinstance(found[0][0], int) else 0
            stop = (self.max_notification_id() or 0) + 1
            done = self._scanned or range(stop, stop)
            self._scan(range(first, done.start))
            self._scan(range(done.stop, stop))
            self._scanned = range(min(first, done.start), stop)
            return max(listed, self._last_versions.get(contract, 0))

    def _scan(self, positions: range) -> None:
        if positions:
            for name, version in self._read(
                f"""SELECT originator_id, max(CAST(originator_version AS bigint))
                FROM {self._unindexed} WHERE {self._position} BETWEEN ? AND ? GROUP BY 1""",
                [positions[0], positions[-1]],
            ):
                self._last_versions[name] = max(version or 0, self._last_versions.get(name, 0))

    def block(self, digest: str) -> bytes | None:
        data = self._bytes.format("data")
        rows = self._read(f"SELECT {data} FROM blocks WHERE digest = ?", [digest])
        return rows[0][0] if rows else None

    def has_block(self, digest: str) -> bool:
        return bool(self._read("SELECT 1 FROM blocks WHERE digest = ?", [digest]))

    def _commit(self) -> None:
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
        with self._turn:
            return self._execute(statement, parameters)

    def _check_format(self, found: object) -> None:
        if found != FORMAT:
            problem = f"The store is in format {found}, and this release reads format {FORMAT}."
            raise Refusal(Fault(problem, "Upgrade ncess.", self.label))

    @contextmanager
    def explained(self, outcome: str = "") -> Iterator[None]:
        """Turn the database's errors into refusals. `outcome` says what became of the work."""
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
            problem = f"The store failed: {error}. {outcome}".strip()
            raise Unavailable(Fault(problem, self.remedy, self.label)) from None


def _is_for_lack_of_room(error: BaseException | None) -> bool:
    while error and not isinstance(error, DiskFull):
        error = error.__cause__
    return error is not None


def no_store(label: str) -> NotFound:
    remedy = "Check --store and NCESS_STORE, or make one with `ncess init`."
    return NotFound(Fault("There is no store here.", remedy, label))


def already_exists(label: str) -> Refusal:
    return Refusal(Fault("It already exists.", "Use it, or choose another.", label))
