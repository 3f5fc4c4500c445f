"""Writes an export as one SQLite file, which replaces only an earlier export.

An export is known by a number in its header. Its table `columns` lists all that ncess put in it,
so any other table, column, view, index or trigger is a user's, and would be lost with it.
"""

import os
import sqlite3
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from ncess.atomic import CANNOT_WRITE_REMEDY
from ncess.gate.files import writing_by_name
from ncess.gate.rules import WritingRule
from ncess.gate.sources import current
from ncess.render.cells import as_text
from ncess.render.content import Row
from ncess.workflows.export.columns import ColumnType, ExportColumn, ExportTable, cell_text
from ncess.workflows.export.spool import ExportTarget, Spool
from ncess_domain.faults import Fault, Refusal
from ncess_domain.wording import name_a_few

_EXPORT_ID = b"NCEX"  # SQLite's `application_id`; a store has a different one
_PLACE_OF_ID = 68  # where SQLite's header keeps that
_CHOOSE_ANOTHER = "Give the export a new name, such as tables.db."

# For each type of column, its type in SQL, and the function that converts a value to that.
_STORAGE: Mapping[ColumnType, tuple[str, Callable[[Any], object]]] = {
    "text": ("TEXT", lambda value: cell_text(value) or None),
    "money": ("REAL", float),
    "number": ("REAL", float),
    "whole number": ("INTEGER", int),
    "true or false": ("INTEGER", int),
    "date": ("TEXT", as_text),
    "time": ("TEXT", as_text),
    "date or time": ("TEXT", as_text),
}
# Lists what a user has added. SQLite's own tables, such as its statistics, start with "sqlite_".
_FIND_ADDITIONS = r"""
    SELECT 'the ' || type || ' ' || name FROM sqlite_master
    WHERE name NOT LIKE 'sqlite\_%' ESCAPE '\'
        AND NOT (type = 'table' AND name IN (SELECT "table" FROM columns))
    UNION ALL
    SELECT 'the column ' || ours."table" || '.' || present.name
    FROM (SELECT DISTINCT "table" FROM columns) AS ours, pragma_table_xinfo(ours."table") AS present
    WHERE (ours."table", present.name) NOT IN (SELECT "table", "column" FROM columns)"""


@contextmanager
def writing_database(path: Path) -> Iterator[ExportTarget]:
    """Yield a new database to fill, which takes the place of `path` if the block succeeds."""
    target = Path(os.path.realpath(path))
    if target in current().files:
        problem = "This is the store, or another file that the export reads, so it must be kept."
        raise Refusal(Fault(problem, _CHOOSE_ANOTHER, str(path)))
    _refuse_if_in_use(path, target)
    with writing_by_name(path, WritingRule(_objection, is_for_databases=True)) as draft:
        yield ExportTarget(draft.parent, _encode, partial(_fill, draft, path))
        _refuse_if_in_use(path, target)


def _refuse_if_in_use(path: Path, target: Path) -> None:
    """Refuse if SQLite has a log beside the target, since it would apply that to the new file."""
    for ending in ("wal", "journal"):
        log = target.with_name(f"{target.name}-{ending}")
        if log.exists():
            problem = f"Another program is using this database, or has left {log.name} beside it."
            remedy = "Close the database in that program, or give the export a new name."
            raise Refusal(Fault(problem, remedy, str(path)))


def _objection(path: Path) -> Fault | None:
    """Object to replacing a file, unless it is an export to which nothing has been added."""
    not_ours = Fault("This file isn't an earlier export, and would be destroyed.", _CHOOSE_ANOTHER)
    # The header is read directly, because SQLite may alter someone's database as it opens it.
    with path.open("rb") as file:
        file.seek(_PLACE_OF_ID)
        if file.read(len(_EXPORT_ID)) != _EXPORT_ID:
            return not_ours
    try:
        with closing(sqlite3.connect(path)) as database:
            additions = [addition for (addition,) in database.execute(_FIND_ADDITIONS)]
    except sqlite3.DatabaseError as error:
        problem = f"This earlier export can't be checked for work that was added to it: {error}."
        return Fault(problem, "Close it in any other program, or delete it, and export again.")
    if not additions:
        return None
    problem = f"Someone has added {name_a_few(additions, most=5)}, which would be destroyed."
    return Fault(problem, "Move that work to a database of its own, or export to a new name.")


def _encode(table: ExportTable, rows: Sequence[Row]) -> list[tuple[object, ...]]:
    """Convert rows to the values that SQLite is to store, in the order of the table's columns."""
    values_by_column = []
    for column in table.columns:
        _, convert = _STORAGE[column.type]
        values = [row.get(column.name) for row in rows]
        values_by_column.append([None if value is None else convert(value) for value in values])
    return list(zip(*values_by_column, strict=True))


def _fill(draft: Path, path: Path, tables: Sequence[ExportTable], spools: Sequence[Spool]) -> None:
    """Create the tables in the draft, and copy the spools' rows in. `path` is for a refusal."""
    inserts = {}
    try:
        with closing(sqlite3.connect(draft)) as database, database:
            # A draft that fails is thrown away, and one that succeeds is flushed before it moves.
            database.execute("PRAGMA journal_mode = OFF")
            database.execute("PRAGMA synchronous = OFF")
            database.execute(f"PRAGMA application_id = {int.from_bytes(_EXPORT_ID)}")
            # Every name comes from ncess's own code. Users' text is only ever a bound value.
            for table in tables:
                columns = list(map(_definition_of, table.columns))
                database.execute(f'CREATE TABLE "{table.name}" ({", ".join(columns)})')
                placeholders = ", ".join("?" * len(columns))
                inserts[table.name] = f'INSERT INTO "{table.name}" VALUES ({placeholders})'
            for spool in spools:
                for table_name, batch in spool.batches():
                    database.executemany(inserts[table_name], batch)
    except sqlite3.OperationalError as error:  # such as a full disk
        problem = f"It can't be written: {error}."
        raise Refusal(Fault(problem, CANNOT_WRITE_REMEDY, str(path))) from error


def _definition_of(column: ExportColumn) -> str:
    """Return a column as CREATE TABLE declares it."""
    sql_type, _ = _STORAGE[column.type]
    return f'"{column.name}" {sql_type}'
