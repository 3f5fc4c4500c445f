"""What an export may replace, and that it does so whole or not at all."""

import os
import sqlite3
import stat
from contextlib import closing
from itertools import count
from pathlib import Path

import pytest
from export.reader import column, contents, export_and_die, sql, table_names
from store.kit import KILLED, PROCESSES, fill, notice, refusal
from support import WINDOWS

import ncess
from ncess.gate import folders

AS_AT = "2025-07-01"


@pytest.fixture
def export(store):
    fill(store, "C", notices=0)
    return lambda target, **options: store.export(target, as_at=AS_AT, **options)


def test_an_earlier_export_is_replaced_and_nothing_of_it_stays(export, store, target, tmp_path):
    export(target, with_="readings")
    store.append([notice(1)], contract="C")
    assert export(target).summary["position"] == 2
    assert column(target, "export", "position") == ["2"]
    assert "readings" not in table_names(target)
    assert list(tmp_path.rglob(".ncess-*.part")) == []


def test_an_empty_file_or_folder_is_filled(export, target):
    target.touch() if target.suffix else target.mkdir()
    export(target)
    assert column(target, "contracts", "contract") == ["C"]


def test_what_it_didnt_make_is_refused(export, store, tmp_path):
    sql(tmp_path / "theirs.db", 'CREATE TABLE columns ("table", "column")')
    ncess.Store.create(tmp_path / "other.DB").close()
    store.backup(tmp_path / "backup.db")
    for name in ("notes.db", "file", "folder/payments.csv", "folder.db/a", "nested/deep/a"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text("mine")
    before = contents(tmp_path)
    for target in [tmp_path, *tmp_path.iterdir()]:
        assert str(target) in refusal(export, target)
    assert contents(tmp_path) == before
    assert "secret" not in refusal(export, "postgresql://user:secret@localhost/tables")


@pytest.mark.parametrize(
    "statement",
    [
        "CREATE TABLE mine (a)",
        "CREATE VIEW mine AS SELECT * FROM payments",
        "CREATE INDEX mine ON payments (contract)",
        "ALTER TABLE payments ADD COLUMN mine",
    ],
)
def test_a_users_addition_to_the_database_is_kept(export, tmp_path, statement):
    export(target := tmp_path / "tables.db")
    sql(target, "ANALYZE")  # SQLite's own statistics are nobody's work
    export(target)
    sql(target, statement)
    before = contents(target)
    assert "mine" in refusal(export, target)
    assert contents(target) == before


@pytest.mark.parametrize("name", ["budget.xlsx", "payments.csv", "mine/a.csv", ".~lock.msq.csv#"])
def test_a_users_file_in_the_folder_is_kept(export, tmp_path, name):
    export(target := tmp_path / "tables")
    (target / "Thumbs.db").write_text("made by looking at the folder")
    export(target)
    (target / name).parent.mkdir(exist_ok=True)
    (target / name).write_text("mine")
    before = contents(target)
    assert Path(name).parts[0] in refusal(export, target)
    assert contents(target) == before


def test_deleting_a_file_that_excel_saved_lets_the_next_export_run(export, tmp_path):
    export(target := tmp_path / "tables")
    payments = target / "payments.csv"
    as_exported = payments.read_bytes()
    payments.write_bytes(as_exported.replace(b",", b";"))
    assert "Delete it" in refusal(export, target)
    payments.unlink()
    export(target)
    assert payments.read_bytes() == as_exported


def test_a_database_that_is_being_written_to_is_refused(export, tmp_path):
    export(target := tmp_path / "tables.db")
    with closing(sqlite3.connect(target)) as other:
        other.execute("DELETE FROM events")
        assert "Another program" in refusal(export, target)
    assert column(target, "events", "position") == ["1"]


def test_a_swap_that_is_denied_gets_a_clear_error(export, target, monkeypatch):
    def deny(*_):
        raise PermissionError(13, "Access is denied")

    export(target)
    before = contents(target)
    monkeypatch.setattr(Path, "replace", deny)
    monkeypatch.setattr(folders, "_exchange", deny)
    assert "Excel or Power BI" in refusal(export, target, with_="sites")
    assert contents(target) == before


@pytest.mark.skipif(not WINDOWS, reason="only Windows lets a reader lock a file")
def test_a_file_that_is_held_as_excel_holds_it_gets_a_clear_error(export, target):
    import _winapi

    export(target)
    before = contents(target)
    file, others_may_only_read = target if target.suffix else target / "payments.csv", 1
    handle = _winapi.CreateFile(
        str(file), _winapi.GENERIC_READ, others_may_only_read, 0, _winapi.OPEN_EXISTING, 0, 0
    )
    try:
        assert "Excel or Power BI" in refusal(export, target, with_="sites")
    finally:
        _winapi.CloseHandle(handle)
    assert contents(target) == before


def test_a_killed_run_leaves_a_whole_export(export, store, target, tmp_path):
    export(target)
    before = contents(target)
    store.append([notice(1)], contract="C")
    # Each file of a folder takes a few steps, all alike.
    for step in count(step=1 if target.suffix else 9):
        child = PROCESSES.Process(target=export_and_die, args=(tmp_path / "store.db", target, step))
        child.start()
        child.join()
        if child.exitcode != KILLED:
            break
        if target.exists() or not WINDOWS:  # there, a folder is swapped in two steps
            assert contents(target) == before or column(target, "events", "position") == ["1", "2"]
    assert (child.exitcode, step > 5) == (0, True)
    assert column(target, "export", "position") == ["2"]
    assert list(tmp_path.rglob(".ncess-*.part")) == []


@pytest.mark.skipif(WINDOWS, reason="Windows has no modes")
def test_it_is_as_private_as_the_store(export, target, tmp_path):
    (tmp_path / "store.db").chmod(0o600)
    umask = os.umask(0)
    try:
        export(target)
    finally:
        os.umask(umask)
    for path in (target, *target.glob("*")):
        assert stat.S_IMODE(path.stat().st_mode) & 0o077 == 0
