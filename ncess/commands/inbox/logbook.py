"""Keeps an inbox's logbook: a hidden file in the folder, which is both its lock and its memory.

The logbook is a small SQLite database. SQLite's lock works on every system, and ends when its
process dies, and its commits are all or nothing. One run holds the lock from start to end, so runs
take turns.

An entry is written for each file before the file is moved. It has the file's row for the report,
and its filing, which is the list of moves. The entry is kept until the moves are made and a report
has "told" a person of the row. So the next run can finish and tell whatever a killed run left.
"""

import json
import os
import random
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from ncess.commands.inbox.filing import FileMove, Filing
from ncess.intake.folders import leads_outside
from ncess.logs import log
from ncess_domain.faults import Fault, Refusal

LOGBOOK_NAME = ".ncess-inbox"
TURN_WAIT_SECONDS = 3600  # how long a run waits for another to finish

_SCHEMA = (
    "CREATE TABLE IF NOT EXISTS notes (name TEXT PRIMARY KEY, value TEXT NOT NULL)",
    "CREATE TABLE IF NOT EXISTS entries (number INTEGER PRIMARY KEY, row TEXT, filing TEXT)",
)
_UNREADABLE = (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT)

FileRow = dict[str, Any]  # one file's row of the report


class LogbookEntry(NamedTuple):
    """Holds what remains to be done for one file."""

    number: int
    row: FileRow | None  # None once a report has told it
    filing: Filing | None  # None once every move has been made


class Logbook:
    """Reads and writes an open logbook. Each change is committed when its method returns."""

    def __init__(self, connection: sqlite3.Connection, inbox: Path, had_to_wait: bool) -> None:
        self._connection = connection
        self._inbox = inbox
        self.had_to_wait = had_to_wait  # whether another run was at work when this one began

    def note(self, name: str) -> Any:
        """Return a value that a run has kept under a name, or None."""
        rows = self._connection.execute("SELECT value FROM notes WHERE name = ?", [name]).fetchall()
        return json.loads(rows[0][0]) if rows else None

    def keep_note(self, name: str, value: object) -> None:
        """Keep a value under a name, for later runs."""
        self._connection.execute("REPLACE INTO notes VALUES (?, ?)", [name, json.dumps(value)])

    def entries(self) -> list[LogbookEntry]:
        """Return the entries that are still to be finished or told, oldest first."""
        rows = self._connection.execute("SELECT * FROM entries ORDER BY number").fetchall()
        return [
            LogbookEntry(number, json.loads(row or "null"), self._filing_in(filing))
            for number, row, filing in rows
        ]

    def add(self, row: FileRow, filing: Filing) -> LogbookEntry:
        """Write down a file's row, and the moves that are about to be made."""
        values = [json.dumps(row), json.dumps(filing)]
        cursor = self._connection.execute("INSERT INTO entries VALUES (NULL, ?, ?)", values)
        assert cursor.lastrowid is not None
        return LogbookEntry(cursor.lastrowid, row, filing)

    def update(self, entry: LogbookEntry) -> None:
        """Write down what now remains of an entry."""
        row, filing = (json.dumps(part) if part else None for part in (entry.row, entry.filing))
        statement = "UPDATE entries SET row = ?, filing = ? WHERE number = ?"
        # Don't wait for the disk. If a power cut loses this, the next run finds the moves made.
        self._connection.execute("PRAGMA synchronous = NORMAL")
        self._connection.execute(statement, [row, filing, entry.number])
        self._connection.execute("PRAGMA synchronous = FULL")

    def mark_told(self, notes: dict[str, object]) -> None:
        """Forget every row, now that a report has told them, and keep these notes, all at once."""
        with self._connection:  # which commits, or rolls back
            self._connection.execute("BEGIN")
            self._connection.execute("DELETE FROM entries WHERE filing IS NULL")
            self._connection.execute("UPDATE entries SET row = NULL")
            for name, value in notes.items():
                self.keep_note(name, value)

    def _filing_in(self, text: str | None) -> Filing | None:
        """Decode a filing. Ignore one that leaves the inbox, since ncess never writes such."""
        if text is None:
            return None
        own_move, companion_moves, reasons = json.loads(text)
        moves = [
            FileMove(source, target, (size, changed_at), leaves_a_copy)
            for source, target, (size, changed_at), leaves_a_copy in [own_move, *companion_moves]
        ]
        names = [name for move in moves for name in (move.source, move.target)]
        if any(leads_outside((self._inbox / name).parent, self._inbox) for name in names):
            return None
        return Filing(moves[0], moves[1:], reasons)


@contextmanager
def open_logbook(inbox: Path, warnings: list[str], *, dry_run: bool) -> Iterator[Logbook]:
    """Wait for this run's turn, and yield the logbook. A dry run gets a copy, in memory."""
    path = inbox / LOGBOOK_NAME
    if path.is_symlink():
        raise Refusal(Fault("It is a link, where ncess keeps its notes.", "Delete it.", str(path)))
    try:
        connection, had_to_wait = _connect_in_turn(path, warnings, dry_run)
        with closing(connection):
            yield Logbook(connection, inbox, had_to_wait)
    except sqlite3.Error as error:
        problem = f"ncess can't keep its notes in the inbox, so the run has stopped: {error}."
        remedy = "Check that you may write to the folder, and that its disk has room."
        raise Refusal(Fault(problem, remedy, str(path))) from None


def _connect_in_turn(
    path: Path, warnings: list[str], dry_run: bool
) -> tuple[sqlite3.Connection, bool]:
    """Connect once no other run is at work, and say whether that meant waiting."""
    deadline = time.monotonic() + TURN_WAIT_SECONDS
    had_to_wait = False
    is_unreadable = False
    while True:
        try:
            if dry_run:
                return _copy_in_memory(None if is_unreadable else path), had_to_wait
            return _locked(path), had_to_wait
        except sqlite3.Error as error:
            code = error.sqlite_errorcode & 0xFF  # the low byte is the kind of error
            if code in _UNREADABLE and not is_unreadable:
                is_unreadable = True
                warnings.append("The inbox's notes were damaged, so the news starts afresh.")
                if not dry_run:
                    os.truncate(path, 0)
                continue
            if code != sqlite3.SQLITE_BUSY:
                raise
        if time.monotonic() > deadline:
            problem = "Another run has been at work on this inbox for over an hour."
            raise Refusal(Fault(problem, "Let it finish, or end it.", str(path.parent)))
        if not had_to_wait:
            log("waiting for another run of the inbox")
        had_to_wait = True
        time.sleep(random.uniform(0.02, 0.2))  # at random, so that waiting runs fall out of step


def _locked(path: Path) -> sqlite3.Connection:
    """Return a connection that holds the logbook's lock until it is closed, or raise at once."""
    connection = sqlite3.connect(path, timeout=0, isolation_level=None)
    try:
        connection.execute("PRAGMA locking_mode = EXCLUSIVE")  # a commit doesn't release the lock
        # With that lock, a write-ahead log needs no shared memory, so it suits a network drive too.
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA secure_delete = ON")
        connection.execute("BEGIN EXCLUSIVE")
        for statement in _SCHEMA:
            connection.execute(statement)
        connection.execute("PRAGMA user_version = 1")  # a write, which a read-only folder refuses
        connection.execute("COMMIT")
        _require_whole(connection)
    except BaseException:
        connection.close()  # or two runs could each keep a part of the lock, and wait for ever
        raise
    return connection


def _copy_in_memory(path: Path | None) -> sqlite3.Connection:
    """Return a connection to a copy of the logbook, which is empty if there is none."""
    copy = sqlite3.connect(":memory:", isolation_level=None)
    if path and path.exists():
        with closing(sqlite3.connect(path, timeout=0, isolation_level=None)) as original:
            original.execute("PRAGMA locking_mode = EXCLUSIVE")
            _require_whole(original)  # which also keeps other runs out while it is copied
            original.backup(copy)
    for statement in _SCHEMA:
        copy.execute(statement)
    return copy


def _require_whole(connection: sqlite3.Connection) -> None:
    """Raise SQLite's own error for a damaged file, unless its check finds nothing wrong."""
    if connection.execute("PRAGMA quick_check(1)").fetchall() != [("ok",)]:
        error = sqlite3.DatabaseError("they are damaged")
        error.sqlite_errorcode = sqlite3.SQLITE_CORRUPT
        raise error
