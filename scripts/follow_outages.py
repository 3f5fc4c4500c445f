#!/usr/bin/env python3
"""Keep a SQLite table of every contract's notified outages. It is a worked use of `Store.follow`.

python scripts/follow_outages.py outages.db [--store ncess.db]

Each run reads only the records that are new. A record's position is its place in the whole store.
The last position is saved in the same transaction as the rows, so a run may be killed at any point,
and the next one loses nothing and counts nothing twice.

A record adds an event, corrects one or retracts one. An event's name is its ref or, if it has none,
its first version, as in v12. A later record may point to it by the ref or version of any of its
corrections. Those are its aliases.
"""

import argparse
import sqlite3
import sys
from collections.abc import Sequence
from contextlib import closing
from itertools import islice
from pathlib import Path

from eventsourcing.persistence import IntegrityError, PersistenceError, Tracking
from eventsourcing.sqlite import SQLiteCursor, SQLiteDatastore, SQLiteTrackingRecorder

import ncess
from ncess.events import EventRetracted, UnavailabilityNotified

FOLLOWED = "ncess"  # the name under which the library keeps our position
RECORDS_AT_ONCE = 500  # each commit waits for the disk, so one takes in many records


class OutageTable(SQLiteTrackingRecorder):
    """Holds the outages, and the position up to which they have been worked out."""

    def construct_create_table_statements(self) -> list[str]:
        """Add our tables to the library's own, which holds the position."""
        return [
            *super().construct_create_table_statements(),
            """CREATE TABLE IF NOT EXISTS outages (
                contract TEXT, name TEXT, notified TEXT, starts TEXT, ends TEXT, cause TEXT,
                PRIMARY KEY (contract, name))""",
            """CREATE TABLE IF NOT EXISTS aliases (
                contract TEXT, alias TEXT, name TEXT, PRIMARY KEY (contract, alias))""",
            "CREATE TABLE IF NOT EXISTS last_record (hash TEXT)",
        ]

    def last_taken(self) -> tuple[int, str | None]:
        """Return the position and hash of the last record taken in, or 0 and None at first."""
        with self.datastore.transaction(commit=False) as cursor:
            position = self._max_tracking_id(FOLLOWED, cursor) or 0
            cursor.execute("SELECT max(hash) FROM last_record")
            return position, cursor.fetchone()[0]

    def take_in(self, records: Sequence[ncess.FollowedRecord]) -> None:
        """Apply some records and save the last one's position, all or nothing."""
        with self.datastore.transaction(commit=True) as cursor:
            # This raises IntegrityError if another run has already reached the position.
            self._insert_tracking(cursor, Tracking(FOLLOWED, records[-1].position))
            cursor.execute("DELETE FROM last_record")
            cursor.execute("INSERT INTO last_record VALUES (?)", [records[-1].hash])
            for record in records:
                apply(cursor, record)


def apply(cursor: SQLiteCursor, record: ncess.FollowedRecord) -> None:
    """Change the table as one record requires."""
    event = record.event
    if isinstance(event, EventRetracted):
        remove_outage(cursor, record.contract, name_for(cursor, record.contract, event.target))
        return

    version_name = f"v{record.version}"
    name = event.ref or version_name
    if event.corrects:
        # A correction replaces the whole event, and may even change its type.
        name = name_for(cursor, record.contract, event.corrects)
        remove_outage(cursor, record.contract, name)
    for alias in (version_name, event.ref or version_name):
        cursor.execute("REPLACE INTO aliases VALUES (?, ?, ?)", [record.contract, alias, name])

    if isinstance(event, UnavailabilityNotified):
        ends = event.until.isoformat() if event.until else None  # the notice may give no end
        times = event.at.isoformat(), event.start.isoformat(), ends
        cursor.execute(
            "REPLACE INTO outages VALUES (?, ?, ?, ?, ?, ?)",
            [record.contract, name, *times, event.cause],
        )


def name_for(cursor: SQLiteCursor, contract: str, alias: str) -> str:
    """Return the name of the event that has this alias."""
    cursor.execute("SELECT name FROM aliases WHERE contract = ? AND alias = ?", [contract, alias])
    return str(cursor.fetchone()["name"])


def remove_outage(cursor: SQLiteCursor, contract: str, name: str) -> None:
    """Remove an event's row, if it has one."""
    cursor.execute("DELETE FROM outages WHERE contract = ? AND name = ?", [contract, name])


def holds_other_tables(path: Path) -> bool:
    """Say whether a file is a database that this script didn't make, such as the store itself."""
    with closing(sqlite3.connect(path)) as connection:
        names = [name for (name,) in connection.execute("SELECT name FROM sqlite_master")]
    return bool(names) and "last_record" not in names


def main() -> None:
    """Bring the table up to date with the store."""
    parser = argparse.ArgumentParser(description="Keep a SQLite table of notified outages.")
    parser.add_argument("database", type=Path, help="the file to make, or to bring up to date")
    parser.add_argument("--store", help="default: NCESS_STORE, else ncess.db")
    options = parser.parse_args()

    with ncess.Store.open(options.store) as store:
        if holds_other_tables(options.database):
            sys.exit(f"{options.database} holds other tables. Choose another name.")
        with closing(SQLiteDatastore(str(options.database.resolve()))) as datastore:
            table = OutageTable(datastore)
            table.create_table()
            position, last_hash = table.last_taken()
            records = store.follow(after=position, expect_hash=last_hash)
            count = 0
            while batch := list(islice(records, RECORDS_AT_ONCE)):
                table.take_in(batch)
                count += len(batch)
                position = batch[-1].position
    print(f"New records: {count}. The table is up to position {position}.")


if __name__ == "__main__":
    try:
        main()
    except ncess.Refusal as refusal:
        sys.exit(str(refusal))
    except IntegrityError:
        sys.exit("Another run is updating the table, so this one has stopped.")
    except (PersistenceError, sqlite3.Error) as error:
        sys.exit(f"The table can't be updated: {error}.")
