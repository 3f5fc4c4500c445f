"""A store in one SQLite file.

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

from eventsourcing.persistence import IntegrityError, OperationalError, PersistenceError

from ncess.atomic import NO_ROOM, drafted, may_write
from ncess.gate import sources
from ncess.gate.access import readers_of, restrict
from ncess.gate.files import why_it_failed
from ncess.store import database
from ncess.store.database import APPEND_ONLY, FORMAT, Corrupt, Database, DiskFull, Row
from ncess.store.shares import is_on_a_share
from ncess_domain.faults import Fault, Refusal

APPLICATION_ID = int.from_bytes(b"NCES")

_REFUSE = f"BEGIN SELECT RAISE(ABORT, '{APPEND_ONLY}'); END"
_GARBLED_SCHEMA = re.compile("no such (table|column)|has no column|malformed|unsupported file")
_LOCKING_READER = "mode=ro&readonly_shm=1"
_CANNOT_WRITE = (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY)
_CANNOT_INDEX_THE_LOG = (sqlite3.SQLITE_IOERR_SHMOPEN, sqlite3.SQLITE_IOERR_SHMSIZE)
_INDEX_IS_BEING_MADE = (sqlite3.SQLITE_READONLY_RECOVERY, sqlite3.SQLITE_READONLY_CANTINIT)
_LEAST_ROOM = 32 * 1024  # bytes, which the log's index takes
_READ_ATTEMPTS = 200
# In another party's file, a view or a generated column could make rows without end.
_COMPUTED = """SELECT 1 FROM sqlite_master AS m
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
    """CREATE TRIGGER blocks_no_replace BEFORE INSERT ON blocks
        WHEN EXISTS (SELECT 1 FROM blocks WHERE digest = NEW.digest OR rowid = NEW.rowid)
        BEGIN SELECT RAISE(IGNORE); END""",
)


class File:
    has_password = False

    def __init__(self, path: Path) -> None:
        self._label, self._named = str(path), path.absolute()
        self.path = Path(os.path.realpath(path))  # the same for a process in another folder

    def __str__(self) -> str:
        return self._label

    def current(self) -> "File":
        file = File(self._named)
        file._label = self._label
        return file

    def identity(self, opened: Database) -> object:
        with opened.explained(), _translated():
            file = self.path.stat()
        return file.st_dev, file.st_ino, file.st_size, file.st_mtime_ns, file.st_ctime_ns

    def holds_something(self) -> bool:
        return os.path.lexists(self.path)

    def open(self) -> Database:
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
                    remedy = "Check the path. A backup is read with `ncess restore`."
                    raise Refusal(Fault("This isn't an ncess store.", remedy, self._label))
        except Refusal:
            opened.close()
            raise
        return opened

    @contextmanager
    def creating(self) -> Iterator[Database]:
        try:
            if self.holds_something():
                raise FileExistsError
            for log in (_beside(self.path, "wal"), _beside(self.path, "journal")):
                if _size(log):  # SQLite would play it into the new file
                    problem = f"{log.name} is left from an earlier store, and may hold its events."
                    raise Refusal(Fault(problem, "Move it, or choose another path.", self._label))
            with drafted(self.path, replace=False) as draft:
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
            raise Refusal(Fault(problem, NO_ROOM, self._label)) from None


class _SQLite(Database):
    remedy = "Check its permissions and free space, since its disk may be full. Then try again."
    _position = "rowid"
    _bytes = "CAST({} AS BLOB)"
    _unindexed = "stored_events NOT INDEXED"

    def __init__(self, path: Path, label: str) -> None:
        super().__init__(label)
        self._path = path
        self._connection: sqlite3.Connection | None = None
        self._unlocked: object = None  # how the files looked, if they are read without locks
        self._lacks_room = False  # whether a full disk is why the connection can only read

    def is_ours(self) -> bool:
        try:
            if self._execute("PRAGMA application_id")[0][0] != APPLICATION_ID:
                return False
        except _NotADatabase:
            return False
        self._check_format(self._execute("PRAGMA user_version")[0][0])
        if self._execute(_COMPUTED):
            raise Corrupt("a query has been put in place of its stored rows")
        return True

    @contextmanager
    def building(self) -> Iterator[None]:
        self._execute("PRAGMA journal_mode = MEMORY")  # a draft that fails is thrown away
        try:
            with self.writing():
                for statement in _SCHEMA:
                    self._execute(statement)
                yield
        except database.Unsettled as error:  # so even a failed commit leaves no doubt
            raise PersistenceError(str(error)) from error
        if not is_on_a_share(self._path):
            self._execute("PRAGMA journal_mode = WAL")

    def close_to_outsiders(self) -> None:
        readers = readers_of(sources.current())
        with _translated():
            for path in (self._path, _beside(self._path, "wal"), _beside(self._path, "shm")):
                if path.exists():
                    restrict(path, readers)

    def last_touched(self) -> datetime | None:
        with _translated():
            return datetime.fromtimestamp(self._path.stat().st_mtime, UTC)

    def structural_faults(self) -> list[str]:
        found = [" ".join(row[0].split()) for row in self._read("PRAGMA integrity_check(3)")]
        return [] if found == ["ok"] else found

    def _execute(self, statement: str, parameters: Row = ()) -> list[Row]:
        with _translated(self._path):
            for _ in range(_READ_ATTEMPTS):
                try:
                    rows = self._connected().execute(statement, parameters).fetchall()
                    if not self._was_overtaken():
                        return rows
                except sqlite3.Error as error:
                    must_wait = _exact_code(error) in _INDEX_IS_BEING_MADE
                    if not (must_wait or self._was_overtaken()):
                        raise
                self._disconnect()  # only a connection that can't write gets here
                time.sleep(random.uniform(0, 0.05))
        raise OperationalError("others kept changing it while it was being read")

    def _insert(self, table: str, rows: Iterable[Row]) -> None:
        with _translated(self._path):
            self._connected().executemany(f"INSERT INTO {table} VALUES (?, ?, ?, ?)", rows)

    def _begin(self) -> None:
        if self._lacks_room:
            self._disconnect()  # someone may have made room since
        self._execute("SELECT 1")
        if self._lacks_room:
            raise DiskFull
        if is_on_a_share(self._path):  # a log needs shared memory, which two machines don't have
            self._execute("PRAGMA journal_mode = DELETE")
        self._execute("BEGIN IMMEDIATE")

    def _disconnect(self) -> None:
        connection, self._connection, self._unlocked = self._connection, None, None
        if connection:
            with _translated():
                connection.close()

    def _connected(self) -> sqlite3.Connection:
        if self._was_overtaken():
            self._disconnect()
        if not self._connection:
            self._connection = self._connect_to_write() or self._connect_to_read()
        return self._connection

    def _was_overtaken(self) -> bool:
        """Tell whether someone has written to a store that is being read without locks."""
        return bool(self._unlocked) and self._unlocked != self._appearance()

    def _connect_to_write(self) -> sqlite3.Connection | None:
        """Only trying shows whether a folder may be written to: Windows says that all may."""
        self._lacks_room = False
        try:
            return _connect(self._path, "mode=rw") if may_write(self._path) else None
        except sqlite3.OperationalError as error:
            # Even to read, a connection that can write makes an index of the log beside the store.
            if _exact_code(error) in _CANNOT_INDEX_THE_LOG or _is_full(error, self._path):
                self._lacks_room = True
            elif _code(error) not in _CANNOT_WRITE:
                raise
            return None

    def _connect_to_read(self) -> sqlite3.Connection:
        options = _read_only(self._path)
        self._unlocked = None if options == _LOCKING_READER else self._appearance()
        return _connect(self._path, options)

    def _appearance(self) -> object:
        files = [self._path.stat()]
        with suppress(FileNotFoundError):
            files.append(_beside(self._path, "wal").stat())
        return [(file.st_mtime_ns, file.st_size) for file in files]


class _NotADatabase(Corrupt):
    pass


def _connect(path: Path, options: str) -> sqlite3.Connection:
    connection = sqlite3.connect(
        f"{_uri(path)}?{options}",
        uri=True,
        timeout=database.LOCK_WAIT_SECONDS,
        isolation_level=None,
        check_same_thread=False,
    )
    connection.text_factory = lambda text: text.decode(errors="replace")
    try:
        if "vfs" in options:  # keeps the log's index in memory
            connection.execute("PRAGMA locking_mode = EXCLUSIVE")
        connection.execute("PRAGMA temp_store = MEMORY")  # sorting must work on a full disk
        connection.execute("PRAGMA cell_size_check = ON")
        connection.execute("PRAGMA fullfsync = ON")  # on macOS, fsync stops at the drive's cache
        # People copy the file without its log, so each commit is passed on to the file at once.
        connection.execute("PRAGMA wal_autocheckpoint = 1")
        # Some builds default to losing the last commit. This also makes the first read.
        connection.execute("PRAGMA synchronous = EXTRA")
    except BaseException:
        connection.close()
        raise
    return connection


def _uri(path: PurePath) -> str:
    """SQLite takes no host in a URI, so a share's server has to be part of the path."""
    uri = path.as_uri()
    return uri if uri.startswith("file:///") else f"file://{uri.removeprefix('file:')}"


def _read_only(path: Path) -> str:
    """Even a reader writes beside a WAL database, unless it is told how not to."""
    log = _size(_beside(path, "wal"))
    if (log is not None and _beside(path, "shm").exists()) or _size(_beside(path, "journal")):
        return _LOCKING_READER
    if log:
        return f"mode=ro&vfs={'win32' if os.name == 'nt' else 'unix'}-none"
    return "mode=ro&immutable=1"


def _beside(path: Path, suffix: str) -> Path:
    return path.with_name(f"{path.name}-{suffix}")


def _size(path: Path) -> int | None:
    try:
        return path.stat().st_size
    except OSError:
        return None


@contextmanager
def _translated(path: Path | None = None) -> Iterator[None]:
    try:
        yield
    except sqlite3.IntegrityError as error:
        raise IntegrityError(error) from error
    except UnicodeDecodeError as error:  # SQLite's complaint quotes a garbled schema
        raise Corrupt("its schema is unreadable") from error
    except (sqlite3.Error, OSError) as error:
        code = _code(error)
        if path and _is_full(error, path):
            raise DiskFull(error) from error
        if code == sqlite3.SQLITE_NOTADB:
            raise _NotADatabase(error) from error
        garbled = code == sqlite3.SQLITE_ERROR and _GARBLED_SCHEMA.search(str(error))
        kind = Corrupt if garbled or code == sqlite3.SQLITE_CORRUPT else OperationalError
        raise kind(error) from error


def _is_full(error: Exception, path: Path) -> bool:
    """Tell whether an error came from a full disk, which SQLite often calls an I/O error."""
    if _code(error) not in (sqlite3.SQLITE_IOERR, sqlite3.SQLITE_CANTOPEN):
        return _code(error) == sqlite3.SQLITE_FULL
    with suppress(OSError):
        if sys.platform != "win32":
            disk = os.statvfs(path.parent)
            if disk.f_flag & os.ST_RDONLY:  # a disc or an image has no room, and never will have
                return False
            if disk.f_files and not disk.f_favail:  # it has room for bytes, but for no more files
                return True
        return shutil.disk_usage(path.parent).free < _LEAST_ROOM
    return False


def _code(error: Exception) -> int:
    return _exact_code(error) & 0xFF


def _exact_code(error: Exception) -> int:
    return getattr(error, "sqlite_errorcode", 0)
