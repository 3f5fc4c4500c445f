import os
import re
import shutil
import sys
import tempfile
from pathlib import Path, PurePosixPath, PureWindowsPath

import pytest
from handover.reader import Reader
from store.kit import (
    AS_AT,
    PROCESSES,
    Child,
    fill,
    heads,
    keep_commits_in_the_log,
    limit_files_to,
    long_notices,
    meter_file,
    notice,
    refusal,
    sql,
    stay_connected,
)
from store.servers import IS_ROOT, NOBODY
from support import WINDOWS, needs_file_limits, run_ncess

import ncess
from ncess.store import network_shares, sqlite


@pytest.fixture
def location(tmp_path):
    return tmp_path / "store.db"


@needs_file_limits
@pytest.mark.parametrize("what", ["events", "readings"])
def test_a_full_disk_leaves_all_or_none(store, location, tmp_path, what):
    fill(store, "A", 0)
    store.close()
    events, path = long_notices(300), meter_file(tmp_path, days=200)

    def write(room):
        limit_files_to(room)
        with ncess.Store.open(location) as own:
            own.append(events, contract="A") if what == "events" else own.import_meter("A", path)

    room = 10_000
    while refused := Child(write, room).result():
        assert re.search("disk (is|may be) full", str(refused))
        assert (heads(location)["A"][0], sql(location, "SELECT * FROM blocks")) == (1, [])
        room *= 4
    assert room > 40_000
    assert heads(location)["A"][0] == (301 if what == "events" else 2)


@needs_file_limits
def test_a_store_is_read_when_no_file_may_grow(store, location):
    def cramped():
        limit_files_to(0)
        with ncess.Store.open(location) as own:
            return heads(location), refusal(own.append, [notice(9)], contract="A")

    head = fill(store, "A")
    store.close()
    read, said = Child(cramped).result()
    assert (read, "disk is full" in said) == ({"A": (5, head)}, True)


def test_a_mistyped_store_creates_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for path in ("ncess.bd", "missing/ncess.db"):
        assert "There is no store here" in refusal(ncess.Store.open, path)
    assert "can't be created" in refusal(ncess.Store.create, "missing/ncess.db")
    for other in ("mysql://127.0.0.1/db", "sqlite:///a.db", "file:a.db", ":memory:", "a\0"):
        assert "neither a file's path nor" in refusal(ncess.Store.create, other)
    assert not [*tmp_path.iterdir()]


@pytest.mark.parametrize(
    "name",
    ["a b#%41é&.db", "postgres.db", *([] if WINDOWS else ["a?mode=memory", "C:me@w.db", "09:30"])],
)
def test_an_odd_file_name_is_just_a_name(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    ncess.Store.create(name).close()
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_another_programs_file_is_left_as_it_was(tmp_path):
    sql(tmp_path / "other.db", "CREATE TABLE other (x)")
    (tmp_path / "events.yaml").write_text("contract: A\n" * 20)
    (tmp_path / "empty").touch()
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for path in (*before, tmp_path):
        assert "isn't an ncess store" in refusal(ncess.Store.open, path)
        assert "already exists" in refusal(ncess.Store.create, path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_an_earlier_stores_log_is_not_played_into_a_new_one(store, location, tmp_path):
    stay_connected(store)
    fill(store, "A")
    shutil.copy(f"{location}-wal", tmp_path / "new.db-wal")
    assert "new.db-wal is left" in refusal(ncess.Store.create, tmp_path / "new.db")


def test_opening_a_store_twice_keeps_the_first_ones_locks(store, location):
    stay_connected(store)
    fill(store, "A")
    ncess.Store.open(location).close()
    refusal(store.backup, location)
    run_ncess("verify", store=location)  # were it the only user, it would delete the log
    store.append([notice(9)], contract="A")
    assert ",6," in run_ncess("verify", "--format", "csv", store=location).stdout


@pytest.fixture
def public():
    """A folder that another user can reach, unlike pytest's own."""
    folder = Path(tempfile.mkdtemp(prefix="ncess-copy-"))
    folder.chmod(0o755)
    yield folder
    for path in folder.rglob("*"):
        path.chmod(0o755)
    shutil.rmtree(folder)


def become_an_auditor():
    if IS_ROOT:
        os.setgroups([])
        os.setgid(NOBODY)
        os.setuid(NOBODY)


@pytest.mark.parametrize("folder_mode", [0o555, 0o777], ids=["locked folder", "open folder"])
@pytest.mark.parametrize("beside", ["", "-wal", "-wal -shm", "vacuumed"])
def test_a_copy_that_cannot_be_written_can_be_audited(
    store, location, public, tmp_path, clock, beside, folder_mode, monkeypatch
):
    def audit(path, backup):
        with ncess.Store.open(path, clock=clock) as opened:
            opened.backup(backup)
            found = opened.report("coverage", "A", as_at=AS_AT), opened.status(), opened.verify()
            page = Reader(opened).get("/contracts/A/reports/coverage?as_at=2025-12-01").data
            return [report.to_json() for report in found], page, backup.read_bytes()

    def as_an_auditor():
        become_an_auditor()
        with ncess.Store.open(copy) as opened:
            assert "readonly" in refusal(opened.append, [notice(9)], contract="A")
        return audit(copy, out / "backup")

    keep_commits_in_the_log(store)
    fill(store, "A")
    store.import_meter("A", meter_file(tmp_path))
    expected = audit(location, tmp_path / "backup")
    folder, out, copy = public / "copy", public / "out", public / "copy" / "store.db"
    folder.mkdir()
    out.mkdir()
    if beside == "vacuumed":
        sql(location, f"VACUUM INTO '{copy}'")
    else:
        if not beside:
            store.close()
        for suffix in ("", *beside.split()):
            shutil.copy(f"{location}{suffix}", folder)
    store.close()
    for path in folder.iterdir():
        path.chmod(0o444)
    folder.chmod(folder_mode)
    out.chmod(0o777)
    before = {path: path.read_bytes() for path in folder.iterdir()}
    if WINDOWS:  # there is no other user to become, and under Wine root may write to anything
        monkeypatch.setattr(sqlite, "may_write", lambda path: False)
    assert (as_an_auditor() if WINDOWS else Child(as_an_auditor).result()) == expected
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


@pytest.mark.skipif(not IS_ROOT, reason="it takes two users")
def test_a_reader_who_cannot_write_sees_what_the_owner_adds(public):
    with ncess.Store.create(path := public / "store.db") as store:
        fill(store, "A")
        store.verify()
    path.chmod(0o644)
    turn = PROCESSES.Barrier(2, timeout=60)

    def watch():
        become_an_auditor()
        with ncess.Store.open(path) as opened:
            first = opened.verify("A").version
            turn.wait()
            turn.wait()
            return first, opened.verify("A").version

    reader = Child(watch)
    turn.wait()
    with ncess.Store.open(path) as store:
        store.append([notice(9)], contract="A")
        turn.wait()
        assert reader.result() == (5, 6)


def test_a_read_without_locks_is_made_again_if_the_owner_writes_during_it(
    store, location, monkeypatch
):
    def write_once():
        if pending:
            with monkeypatch.context() as owner:
                owner.setattr(sqlite, "may_write", lambda path: True)
                store.append(pending.pop(), contract="A")
        return 0

    fill(store, "A")
    store.close()
    pending = [[notice(9)]]
    monkeypatch.setattr(sqlite, "may_write", lambda path: False)
    with ncess.Store.open(location) as reader:
        database = reader._journal.database
        database._connected().set_progress_handler(write_once, 1)
        assert database.sizes() == {"A": 6}


@pytest.mark.skipif(WINDOWS, reason="a folder has no mode there")
@pytest.mark.parametrize("beside", ["", "-wal"])
def test_a_folder_that_only_seems_writable_is_read(store, location, public, monkeypatch, beside):
    def audit():
        become_an_auditor()
        return heads(public / location.name)

    keep_commits_in_the_log(store)
    head = fill(store, "A")
    if not beside:
        store.close()
    for suffix in {"", beside}:
        Path(shutil.copy(f"{location}{suffix}", public)).chmod(0o666)
    public.chmod(0o555)
    monkeypatch.setattr(os, "access", lambda *_: True)  # as on Windows
    found = Child(audit).result()
    public.chmod(0o755)
    assert found == {"A": (5, head)}


@pytest.mark.parametrize(
    ("path", "uri", "shared"),
    [
        (PurePosixPath("/a b/c.db"), "file:///a%20b/c.db", False),
        (PureWindowsPath(r"C:\a\c.db"), "file:///C:/a/c.db", False),
        (PureWindowsPath(r"\\server\share\c.db"), "file:////server/share/c.db", True),
    ],
)
def test_a_share_is_named_without_a_host(path, uri, shared):
    assert (sqlite._uri(path), sqlite.is_on_a_share(path)) == (uri, shared)


@pytest.mark.skipif(WINDOWS, reason="it has no table of mounts")
def test_a_network_mount_is_a_share(tmp_path, monkeypatch):
    mounts = (
        "/dev/a / ext4 rw 0 0\n//s/t /the\\040team cifs rw 0 0\nx /the\\040team/own tmpfs rw 0 0"
    )
    (tmp_path / "mounts").write_text(mounts)
    monkeypatch.setattr(network_shares, "_MOUNTS", tmp_path / "mounts")
    paths = "/the team/a/b.db", "/the team/own/b.db", "/the teams/b.db"
    assert [network_shares.is_on_a_share(Path(path)) for path in paths] == [True, False, False]


def test_a_store_in_onedrive_keeps_no_log(tmp_path, monkeypatch):
    monkeypatch.setenv("OneDriveCommercial", str(tmp_path.resolve()))
    ncess.Store.create(tmp_path / "new.db").close()
    assert sql(tmp_path / "new.db", "PRAGMA journal_mode") == [("delete",)]


def test_a_plain_copy_of_an_open_store_has_its_latest_events(store, location, tmp_path):
    head = fill(store, "A")
    assert heads(shutil.copy(location, tmp_path / "copy.db")) == {"A": (5, head)}


def test_a_store_on_a_share_keeps_no_log(store, location, tmp_path, monkeypatch):
    fill(store, "A")
    store.close()
    monkeypatch.setattr(sqlite, "is_on_a_share", lambda path: True)
    ncess.Store.create(tmp_path / "new.db").close()
    store.append([notice(9)], contract="A")
    for path in (location, tmp_path / "new.db"):
        assert sql(path, "PRAGMA journal_mode") == [("delete",)]
    assert heads(location)["A"][0] == 6


def test_only_damage_is_called_damage(store, location, monkeypatch):
    fill(store, "A")
    store.close()
    with monkeypatch.context() as patched:
        patched.setattr(sqlite, "_uri", lambda path: "file://elsewhere/store.db")
        assert "The store failed: invalid uri" in refusal(ncess.Store.open, location)
    sql(location, "DROP TABLE stored_events")
    assert "damaged: no such table" in refusal(store.status, "A")


def test_a_commit_waits_for_the_disk(store):
    fill(store, "A")
    asked = [
        store._journal.database._read(f"PRAGMA {each}") for each in ("synchronous", "fullfsync")
    ]
    assert asked == [[(3,)], [(1,)]]


@needs_file_limits
def test_a_store_that_has_no_room_to_be_made_is_said_not_to_exist(tmp_path):
    def create():
        limit_files_to(100)
        ncess.Store.create(tmp_path / "new.db")

    assert "Nothing was created" in str(Child(create).result())
    assert not [*tmp_path.iterdir()]


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux lists its locks")
def test_reconciling_with_an_open_store_keeps_the_locks_on_it(tmp_path, clock):
    def is_locked(path):
        mine = rf" {os.getpid()} \S+:{path.stat().st_ino} "
        return bool(re.search(mine, Path("/proc/locks").read_text(encoding="ascii")))

    with (
        ncess.Store.create(tmp_path / "ours.db", clock=clock) as ours,
        ncess.Store.create(path := tmp_path / "theirs.db", clock=clock) as theirs,
    ):
        stay_connected(theirs)
        fill(ours, "A", 1)
        fill(theirs, "A", 2)
        assert is_locked(path)
        assert ours.reconcile("A", path).rows
        assert is_locked(path)
