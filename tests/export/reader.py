"""Reads an export as another program would, and holds what the tests' child processes do."""

import csv
import sqlite3
from contextlib import closing

from store.children import _die_at
from support import Clock

import ncess


def sql(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        database.row_factory = sqlite3.Row
        return [dict(row) for row in database.execute(statement)]


def table(target, name):
    if target.suffix == ".db":
        return sql(target, f'SELECT * FROM "{name}"')
    with (target / f"{name}.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def column(target, name, key):
    """A column's values as text, so that both kinds of target can be compared alike."""
    return ["" if row[key] is None else str(row[key]) for row in table(target, name)]


def table_names(target):
    if target.suffix == ".db":
        return {row["name"] for row in sql(target, "SELECT name FROM sqlite_master")}
    return {path.stem for path in target.glob("*.csv")}


def contents(target):
    paths = target.rglob("*") if target.is_dir() else [target]
    return {path.name: path.read_bytes() for path in paths if path.is_file()}


def export_and_die(location, target, step):
    with ncess.Store.open(location, clock=Clock()) as store:
        _die_at(step)
        store.export(target, as_at="2025-07-01")
