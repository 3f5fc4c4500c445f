"""Opens and creates a store that is one SQLite file. Start at `SQLiteLocation`.

A store has two append-only tables: `stored_events`, and `blocks` for meter readings and attached
files. The base class `Database` has the SQL that is shared with PostgreSQL. Within its
`explained()` context, a database error becomes a `Refusal` that a user can act on.

SQLite keeps recent commits in a log beside the file (`-wal`), with an index of it (`-shm`). On a
network share it uses a rollback journal (`-journal`) instead. A user who can't write to the store,
or whose disk is full, gets a read-only connection that creates none of these files. Such a
connection may be unable to take locks, so it notes the files' sizes and times, and reads again if
they have changed.

Only SQLite may open the file: closing any other descriptor of it would drop this process's locks.
"""

import os
import random
import re
import shutil
import sqlite3
import stat
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path, PurePath
from threading import RLock
from typing import NamedTuple

from eventsourcing.persistence import IntegrityError, OperationalError, PersistenceError

from ncess.atomic import CANNOT_WRITE_REMEDY, drafted, may_write
from ncess.gate import sources
from ncess.gate.access import readers_of, restrict
from ncess.gate.files import why_it_failed
from ncess.store import database
from ncess.store.database import APPEND_ONLY, FORMAT, Corrupt, Database, DiskFull, Row, Stamp
from ncess.store.network_shares import is_on_a_share
from ncess_domain.faults import Fault, Refusal

APPLICATION_ID = int.from_bytes(b"NCES")  # in the file's header, it marks the file as a store

# SQLite's last connection to close removes the -wal file. If two closed at once, neither would see
# itself as the last, and the file would stay. So this process's connections close one at a time.
# The lock is reentrant, since garbage collection may close a forgotten journal at any point.
_CLOSING_LOCK = RLock()

_REFUSE = f"BEGIN SELECT RAISE(ABORT, '{APPEND_ONLY}'); END"
# SQLite gives a damaged schema no code of its own, only words such as "no such table: blocks".
_GARBLED_SCHEMA = re.compile("no such (table|column)|has no column|malformed|unsupported file")
_LOCKING_READER = "mode=ro&readonly_shm=1"  # options for a connection that reads, and takes locks
_CANNOT_WRITE = (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY)
_CANNOT_INDEX_THE_LOG = (sqlite3.SQLITE_IOERR_SHMOPEN, sqlite3.SQLITE_IOERR_SHMSIZE)
_INDEX_IS_BEING_MADE = (sqlite3.SQLITE_READONLY_RECOVERY, sqlite3.SQLITE_READONLY_CANTINIT)
_LEAST_ROOM = 32 * 1024  # bytes that the log's index needs; with less, a disk counts as full
_LONGEST_TIME_STEP_NS = 2 * 10**9  # the coarsest file times, on FAT, move in steps of 2 s
_READ_ATTEMPTS = 200  # about five seconds of pauses, for a reader that writers keep disturbing
# Finds a view or a generated column that stands in for our tables. A hostile file from another
# party could use one to produce endless rows.
_FIND_COMPUTED_TABLES = """SELECT 1 FROM sqlite_master AS m
    WHERE lower(m.name) IN ('stored_events', 'blocks') AND (m.sql NOT LIKE 'CREATE TABLE%'
    OR EXISTS (SELECT 1 FROM pragma_table_xinfo(m.name) WHERE hidden))"""
_SCHEMA = (
    f"PRAGMA application_id = {APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT}",
    """CREATE TABLE stored_events (
        originator_id TEXT, originator_version INTEGER, topic TEXT, state BLOB,
        PRIMARY KEY (originator_id, originator_version))""",
    "CREATE TABLE blocks (digest TEXT PRIMARY KEY, data BLOB NOT NULL)",
    *(
        f"CREATE TRIGGER {table}_no_{change.lower()} BEFORE {change} ON {table} {_REFUSE}"
        for table in ("stored_events", "blocks")
        for change in ("UPDATE", "DELETE")
    ),
    # INSERT OR REPLACE deletes a row without firing the triggers above.
    f"""CREATE TRIGGER stored_events_no_replace BEFORE INSERT ON stored_events
        WHEN EXISTS (SELECT 1 FROM stored_events WHERE rowid = NEW.rowid)
        OR EXISTS (SELECT 1 FROM stored_events WHERE originator_id = NEW.originator_id
            AND originator_version = NEW.originator_version) {_REFUSE}""",
    # A block is named by its content's hash, so inserting it again is ignored, and isn't an error.
    """CREATE TRIGGER blocks_no_replace BEFORE INSERT ON blocks
        WHEN EXISTS (SELECT 1 FROM blocks WHERE digest = NEW.digest OR rowid = NEW.rowid)
        BEGIN SELECT RAISE(IGNORE); END""",
)


class SQLiteLocation:
    """Names a SQLite store by its path, and opens or creates it, as `Location` requires."""

    has_password = False  # unlike a PostgreSQL address, a path never contains a password

    def __init__(self, path: Path) -> None:
        self._label = str(path)  # as the user typed it, for messages
        self._unresolved_path = path.absolute()  # with its links not yet followed
        self.path = Path(os.path.realpath(path))  # absolute, with links followed

    def __str__(self) -> str:
        return self._label

    def current(self) -> "SQLiteLocation":
        """Return the file that the path leads to now, since a link may have been changed."""
        file = SQLiteLocation(self._unresolved_path)
        file._label = self._label
        return file

    def holds_something(self) -> bool:
        """Say whether anything has this path, be it a store or not."""
        return os.path.lexists(self.path)

    def open(self) -> Database:
        """Connect to the store. Refuse if it is missing, unreadable, or isn't an ncess store."""
        try:
            is_file = stat.S_ISREG(self.path.stat().st_mode)
        except (FileNotFoundError, NotADirectoryError):
            raise database.no_store(self._label) from None
        except OSError as error:
            problem = f"The store can't be opened: {error.strerror}."
            raise Refusal(Fault(problem, _SQLite.remedy, self._label)) from None
        opened = _SQLite(self.path, self._label)
        try:
            with opened.explained():
                if not (is_file and opened.is_ours()):
                    raise _not_a_store(self._label)
        except Refusal:
            opened.close()
            raise
        return opened

    @contextmanager
    def creating(self) -> Iterator[Database]:
        """Yield a new store to fill. It is built as a temporary file, and then moved here."""
        try:
            if self.holds_something():
                raise FileExistsError
            for log in (_beside(self.path, "wal"), _beside(self.path, "journal")):
                if _size(log):  # SQLite would apply the old log's changes to the new file
                    problem = f"{log.name} is left from an earlier store, and may hold its events."
                    raise Refusal(Fault(problem, "Move it, or choose another path.", self._label))
            # `draft` is an empty temporary file, which is moved to the path if all goes well.
            with drafted(self.path, replace=False) as draft:
                # `sources.current()` is the inputs that this command has read, such as a backup.
                # Only users who can read all of them may read the new store.
                restrict(draft, readers_of(sources.current()))
                with (
                    closing(_SQLite(draft, self._label)) as new,
                    new.explained("Nothing was created."),
                    new.building(),
                ):
                    yield new
        except FileExistsError:
            raise database.already_exists(self._label) from None
        except OSError as error:
            problem = f"The store can't be created: {why_it_failed(error)}."
            raise Refusal(Fault(problem, CANNOT_WRITE_REMEDY, self._label)) from None


class _FileState(NamedTuple):
    """Holds a file's metadata. Writing to the file, or replacing it, changes some field."""

    device: int
    inode: int
    size: int
    modified_ns: int
    changed_ns: int

    @classmethod
    def of(cls, status: os.stat_result) -> "_FileState":
        """Pick the fields out of what `stat` returned."""
        return cls(
            status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
        )


def _not_a_store(label: str) -> Refusal:
    remedy = "Check the path. A backup is read with `ncess restore`."
    return Refusal(Fault("This isn't an ncess store.", remedy, label))


class _SQLite(Database):
    """Supplies `Database` with a SQLite connection, which is read-only if it has to be."""

    remedy = "Check its permissions and free space, since its disk may be full. Then try again."
    # These fill in `Database`'s SQL: the column that orders rows by insertion, a cast to bytes, and
    # a way to read the events without trusting their index.
    _position_column = "rowid"
    _as_bytes = "CAST({} AS BLOB)"
    _unindexed_events = "stored_events NOT INDEXED"

    def __init__(self, path: Path, label: str) -> None:
        super().__init__(label)
        self._path = path
        self._connection: sqlite3.Connection | None = None
        # For a connection that takes no locks, the files' times and sizes when it was opened. For
        # any other connection, None.
        self._appearance_when_opened: object = None
        self._lacks_room = False  # whether a full disk is why the connection can only read

    def is_ours(self) -> bool:
        """Say whether the file is an ncess store. Raise if it is one that can't safely be read."""
        try:
            if self._execute("PRAGMA application_id")[0][0] != APPLICATION_ID:
                return False
        except _NotADatabase:
            return False
        self._check_format(self._execute("PRAGMA user_version")[0][0])
        if self._execute(_FIND_COMPUTED_TABLES):
            raise Corrupt("a query has been put in place of its stored rows")
        return True

    @contextmanager
    def building(self) -> Iterator[None]:
        """Create the tables, in one transaction with what the `with` block inserts."""
        self._execute("PRAGMA journal_mode = MEMORY")  # a failed draft is deleted anyway
        try:
            with self.writing():
                for statement in _SCHEMA:
                    self._execute(statement)
                yield
        except database.Unsettled as error:
            # `Unsettled` means that a commit may or may not have happened. The draft will be
            # deleted either way, so report a plain failure.
            raise PersistenceError(str(error)) from error
        if not is_on_a_share(self._path):
            self._execute("PRAGMA journal_mode = WAL")  # so that readers don't wait for writers

    def close_to_outsiders(self) -> None:
        """In a restore, deny the store's files to any user who can't read the backup."""
        readers = readers_of(sources.current())
        with _translating_errors():
            for path in (self._path, _beside(self._path, "wal"), _beside(self._path, "shm")):
                if path.exists():
                    restrict(path, readers)

    def files(self) -> list[_FileState]:
        """Return the state of the store's file and, if it holds anything, of its log."""
        with _translating_errors():
            try:
                statuses = [self._path.stat()]
            except FileNotFoundError:
                raise database.no_store(self.label) from None
            with suppress(FileNotFoundError):
                statuses.append(_beside(self._path, "wal").stat())
        # Merely connecting makes an empty log, which mustn't look like a change to the store.
        return [_FileState.of(status) for status in statuses if status.st_size]

    def stamp(self) -> Stamp:
        """Return a fingerprint by which to tell later whether the store has changed.

        `guards` changes if the append-only triggers are altered. `is_settled` says that the last
        write is old enough for any new write to get a different file time. Refuse if what is now
        at the path isn't a store that we can read.
        """
        files = self.files()
        with self._connection_lock:
            if not self.is_ours():
                raise _not_a_store(self.label)
        settled_before = time.time_ns() - _LONGEST_TIME_STEP_NS
        return Stamp(
            files,
            guards=self._read("PRAGMA schema_version"),
            newest=self._read("SELECT rowid, state FROM stored_events ORDER BY rowid DESC LIMIT 1"),
            is_settled=all(file.modified_ns < settled_before for file in files),
        )

    def rest(self) -> None:
        """Disconnect, so that the file can be replaced before it is next used.

        An open connection keeps the log beside the file alive, and SQLite would apply that log to
        whichever store was then moved to the same path.
        """
        with self._connection_lock, suppress(PersistenceError):  # whatever was committed stays so
            super().rest()
            self._disconnect()

    def last_touched(self) -> datetime | None:
        """Return when the file was last written."""
        with _translating_errors():
            return datetime.fromtimestamp(self._path.stat().st_mtime, UTC)

    def structural_faults(self) -> list[str]:
        """Return the first three faults that SQLite's own check finds, or none if all is well."""
        messages = [" ".join(row[0].split()) for row in self._read("PRAGMA integrity_check(3)")]
        return [] if messages == ["ok"] else messages

    def _execute(self, statement: str, parameters: Row = ()) -> list[Row]:
        """Run a statement and return its rows, trying again if a writer disturbed the reading."""
        with _translating_errors(self._path):
            for _ in range(_READ_ATTEMPTS):
                try:
                    rows = self._connected().execute(statement, parameters).fetchall()
                    if not self._changed_under_us():
                        return rows
                except sqlite3.Error as error:
                    # A reader must wait while another process builds the log's index. An error from
                    # files that changed during the read is worth another try too.
                    must_wait = _extended_code(error) in _INDEX_IS_BEING_MADE
                    if not (must_wait or self._changed_under_us()):
                        raise
                # Only a read-only connection gets here, so reconnecting loses no transaction.
                self._disconnect()
                time.sleep(random.uniform(0, 0.05))
        raise OperationalError("others kept changing it while it was being read")

    def _insert(self, table: str, rows: Iterable[Row]) -> None:
        """Insert rows of events, within the open transaction."""
        with _translating_errors(self._path):
            self._connected().executemany(f"INSERT INTO {table} VALUES (?, ?, ?, ?)", rows)

    def _begin(self) -> None:
        """Start a transaction that holds the write lock. Raise DiskFull if there is no room."""
        if self._lacks_room:
            self._disconnect()  # someone may have made room since
        self._execute("SELECT 1")  # connects, which shows whether there is room
        if self._lacks_room:
            raise DiskFull
        if is_on_a_share(self._path):  # a log needs shared memory, which two machines don't have
            self._execute("PRAGMA journal_mode = DELETE")
        self._execute("BEGIN IMMEDIATE")

    def _disconnect(self) -> None:
        connection = self._connection
        self._connection = None
        self._appearance_when_opened = None
        if connection:
            with _CLOSING_LOCK, _translating_errors():
                connection.close()

    def _connected(self) -> sqlite3.Connection:
        """Return the connection, making a new one if there is none or its view is out of date."""
        if self._changed_under_us():
            self._disconnect()
        if not self._connection:
            self._connection = self._connect_to_write() or self._connect_to_read()
        return self._connection

    def _changed_under_us(self) -> bool:
        """Say whether someone has written to a store that is being read without locks."""
        return (
            bool(self._appearance_when_opened)
            and self._appearance_when_opened != self._appearance()
        )

    def _connect_to_write(self) -> sqlite3.Connection | None:
        """Return a connection that can write, or None for lack of permission or of room.

        Only trying shows whether a folder may be written to: Windows says that all may.
        """
        self._lacks_room = False
        try:
            return _connect(self._path, "mode=rw") if may_write(self._path) else None
        except sqlite3.OperationalError as error:
            # Even to read, a connection that can write makes an index of the log beside the store.
            if _extended_code(error) in _CANNOT_INDEX_THE_LOG or _is_full(error, self._path):
                self._lacks_room = True
            elif _primary_code(error) not in _CANNOT_WRITE:
                raise
            return None

    def _connect_to_read(self) -> sqlite3.Connection:
        """Return a read-only connection. If it takes no locks, note how the files look."""
        options = _read_only_options(self._path)
        self._appearance_when_opened = None if options == _LOCKING_READER else self._appearance()
        return _connect(self._path, options)

    def _appearance(self) -> object:
        """Return the times and sizes of the file and its log, which any write changes."""
        files = [self._path.stat()]
        with suppress(FileNotFoundError):
            files.append(_beside(self._path, "wal").stat())
        return [(file.st_mtime_ns, file.st_size) for file in files]


class _NotADatabase(Corrupt):
    """Reports that the file doesn't start as a SQLite database does."""


def _connect(path: Path, options: str) -> sqlite3.Connection:
    """Open a connection with these URI options, set up so that a commit reaches the disk."""
    connection = sqlite3.connect(
        f"{_uri(path)}?{options}",
        uri=True,
        timeout=database.lock_wait_seconds(),
        isolation_level=None,  # we send BEGIN and COMMIT ourselves
        check_same_thread=False,  # threads share the connection, under `_connection_lock`
    )
    # Damaged text must still be readable, so that `verify` can say what is wrong.
    connection.text_factory = lambda text: text.decode(errors="replace")
    try:
        # A VFS is SQLite's layer for file access. `_read_only_options` names one only in order to
        # read without locks. Exclusive mode then makes SQLite keep the log's index in memory, and
        # not in a `-shm` file.
        if "vfs" in options:
            connection.execute("PRAGMA locking_mode = EXCLUSIVE")
        connection.execute("PRAGMA temp_store = MEMORY")  # sorting must work on a full disk
        connection.execute("PRAGMA cell_size_check = ON")  # notices damaged pages sooner
        connection.execute("PRAGMA fullfsync = ON")  # on macOS, fsync stops at the drive's cache
        # People copy the file without its log, so each commit is passed on to the file at once.
        connection.execute("PRAGMA wal_autocheckpoint = 1")
        # Some builds' default can lose the last commit in a power cut. This is also the first
        # statement to read the file, so a file that can't be opened fails here.
        connection.execute("PRAGMA synchronous = EXTRA")
    except BaseException:
        connection.close()
        raise
    return connection


def _uri(path: PurePath) -> str:
    """Return a path as a URI. SQLite allows no host, so a network server goes in the path.

    For example, file://server/share/a.db becomes file:////server/share/a.db.
    """
    uri = path.as_uri()
    return uri if uri.startswith("file:///") else f"file://{uri.removeprefix('file:')}"


def _read_only_options(path: Path) -> str:
    """Return the URI options that read every commit, and create nothing beside the store.

    By default, even a read-only connection may create the `-wal` and `-shm` files.
    """
    log_size = _size(_beside(path, "wal"))
    has_indexed_log = log_size is not None and _beside(path, "shm").exists()
    if has_indexed_log or _size(_beside(path, "journal")):  # a writer may be at work
        return _LOCKING_READER
    if log_size:  # a log without its index: read it without locks, and index it in memory
        system = "win32" if os.name == "nt" else "unix"
        return f"mode=ro&vfs={system}-none"  # the "-none" variant takes no locks
    # Every commit is in the file itself. `immutable` reads it with no log and no locks.
    return "mode=ro&immutable=1"


def _beside(path: Path, suffix: str) -> Path:
    """Return the path of one of SQLite's own files for a store, such as `ncess.db-wal`."""
    return path.with_name(f"{path.name}-{suffix}")


def _size(path: Path) -> int | None:
    """Return a file's size in bytes, or None if it can't be found."""
    try:
        return path.stat().st_size
    except OSError:
        return None


@contextmanager
def _translating_errors(path: Path | None = None) -> Iterator[None]:
    """Turn SQLite's and the system's errors into the PersistenceErrors that `Database` raises.

    Give the store's `path` to have a full disk recognised.
    """
    try:
        yield
    except sqlite3.IntegrityError as error:
        raise IntegrityError(error) from error
    except UnicodeDecodeError as error:  # SQLite's complaint quotes a garbled schema
        raise Corrupt("its schema is unreadable") from error
    except (sqlite3.Error, OSError) as error:
        code = _primary_code(error)
        if path and _is_full(error, path):
            raise DiskFull(error) from error
        if code == sqlite3.SQLITE_BUSY:
            raise database.Locked(error) from error
        if code == sqlite3.SQLITE_NOTADB:
            raise _NotADatabase(error) from error
        garbled = code == sqlite3.SQLITE_ERROR and _GARBLED_SCHEMA.search(str(error))
        if garbled or code == sqlite3.SQLITE_CORRUPT:
            raise Corrupt(error) from error
        raise OperationalError(error) from error


def _is_full(error: Exception, path: Path) -> bool:
    """Say whether an error came from a full disk, which SQLite often calls an I/O error."""
    if _primary_code(error) not in (sqlite3.SQLITE_IOERR, sqlite3.SQLITE_CANTOPEN):
        return _primary_code(error) == sqlite3.SQLITE_FULL
    with suppress(OSError):
        if sys.platform != "win32":
            disk = os.statvfs(path.parent)
            if disk.f_flag & os.ST_RDONLY:  # a read-only disk has no room, but isn't "full"
                return False
            is_out_of_inodes = disk.f_files and not disk.f_favail  # a limit on files, all used
            if is_out_of_inodes:
                return True
        return shutil.disk_usage(path.parent).free < _LEAST_ROOM
    return False


def _primary_code(error: Exception) -> int:
    """Return an error's general SQLite code, such as SQLITE_IOERR, which is the low byte."""
    return _extended_code(error) & 0xFF


def _extended_code(error: Exception) -> int:
    """Return an error's detailed SQLite code, such as SQLITE_IOERR_SHMOPEN, or 0 if it has none."""
    return getattr(error, "sqlite_errorcode", 0)
