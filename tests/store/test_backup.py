import json
from hashlib import sha256
from pathlib import Path

import pytest
from store.kit import (
    AS_AT,
    Child,
    edit,
    fill,
    heads,
    is_url,
    limit_files_to,
    meter_file,
    notice,
    refusal,
    sql,
)
from support import TERMS, WINDOWS, needs_file_limits, run_ncess

import ncess
from ncess.store import backup as backups
from ncess.store.database import Database
from ncess.store.journal import Journal


@pytest.fixture
def source(tmp_path, clock):
    with ncess.Store.create(tmp_path / "source.db", clock=clock) as store:
        for contract in ("A", "Ünï 2"):
            fill(store, contract, 1)
            clock.advance(hours=1)
            store.import_meter(contract, meter_file(tmp_path, days=1))
        yield store


@pytest.fixture
def backup(source, tmp_path):
    source.backup(path := tmp_path / "source.backup")
    return path


def reports(store):
    named = [store.report(name, "A", as_at=AS_AT) for name in ("coverage", "payments")]
    return [r.to_json() for r in (*named, store.log("A"), store.status(), store.verify())]


def signed(body):
    return body + f'["end","{sha256(body).hexdigest()}"]\n'.encode()


def test_a_restored_store_has_the_same_reports_and_the_same_backup(
    source, backup, location, clock, tmp_path
):
    with ncess.Store.restore(backup, location, clock=clock) as restored:
        assert reports(restored) == reports(source)
        assert restored.backup(tmp_path / "again").rows == source.verify().rows
        assert (tmp_path / "again").read_bytes() == backup.read_bytes()
        assert restored.append([notice(7)], contract="A").recorded[0]["version"] == 4


def test_the_format_is_the_documented_one(backup):
    kinds = []
    with backup.open("rb") as file:
        assert file.readline() == b"ncess backup 1\n"
        while (heading := json.loads(file.readline()))[0] != "end":
            kinds.append(heading[0])
            file.read(heading[-1])
            assert file.read(1) == b"\n"
    assert kinds == ["event"] * 2 + ["block"] * 2 + ["event"] * 4  # shared blocks come once
    assert signed(backup.read_bytes()[:-75]) == backup.read_bytes()


def test_only_an_empty_store_is_restored_into(backup, store, location, tmp_path):
    store.backup(tmp_path / "empty")
    ncess.Store.restore(tmp_path / "empty", location).close()
    ncess.Store.restore(backup, location).close()
    before = heads(location)
    assert [*before] == store.contracts() == ["A", "Ünï 2"]
    assert "already holds events" in refusal(ncess.Store.restore, backup, location)
    assert heads(location) == before


def test_a_backup_that_is_cut_or_altered_anywhere_creates_nothing(backup, tmp_path):
    whole, folder = backup.read_bytes(), tmp_path / "new"
    folder.mkdir()
    ends = [place + 1 for place, byte in enumerate(whole[:-1]) if byte == 10]
    places = {*range(60), *range(0, len(whole), 211), *ends, len(whole) - 9, len(whole) - 1}
    spoilt = [whole + b"\n", whole.replace(b"\n", b"\r\n"), whole[:15] + b"[" * 4000]
    for place in places:
        spoilt += [whole[:place], whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :]]
    for data in spoilt:
        backup.write_bytes(data)
        assert "backup" in refusal(ncess.Store.restore, backup, folder / "store.db")
        assert not [*folder.iterdir()]


def test_damage_at_the_very_end_leaves_a_new_or_an_empty_store_as_it_was(backup, location):
    backup.write_bytes(backup.read_bytes()[:-1])
    assert "Nothing was restored" in refusal(ncess.Store.restore, backup, location)
    assert "no store here" in refusal(ncess.Store.open, location)
    ncess.Store.create(location).close()
    assert "Nothing was restored" in refusal(ncess.Store.restore, backup, location)
    assert sql(location, "SELECT count(*) FROM blocks") == [(0,)]


@pytest.mark.parametrize(
    ("change", "why"),
    [
        (lambda body: body.replace(b"Fault 0", b"Fault 9"), "chain of A breaks at v2"),
        (lambda body: body.replace(b"\n\x01D", b"\n\x01E"), "doesn't match its digest"),
        (lambda body: body.replace(b"backup 1", b"backup 2"), "Upgrade ncess"),
        (
            lambda body: body[: body.index(b'["block"')] + body[body.index(b'["event","A",3') :],
            "A v3 lacks readings",
        ),
    ],
)
def test_a_fresh_checksum_does_not_hide_an_edit(backup, tmp_path, change, why):
    backup.write_bytes(signed(change(backup.read_bytes()[:-75])))
    assert why in refusal(ncess.Store.restore, backup, tmp_path / "new.db")


def test_an_append_during_a_backup_is_left_out_whole(store, location, tmp_path, monkeypatch):
    fill(store, "A")
    fill(store, "B")
    before, select = store.verify().rows, Database.select_notifications
    pending = [[{**notice(9), "contract": contract} for contract in "AB"]]

    def select_then_append(*arguments, **keywords):
        rows = select(*arguments, **keywords)
        if pending:
            with ncess.Store.open(location) as other:
                other.append(pending.pop())
        return rows

    monkeypatch.setattr(backups, "_EVENTS_AT_ONCE", 3)
    monkeypatch.setattr(Journal, "log_section_size", 3)
    monkeypatch.setattr(Database, "select_notifications", select_then_append)
    store.backup(tmp_path / "backup")
    with ncess.Store.restore(tmp_path / "backup", tmp_path / "copy.db") as copy:
        assert copy.verify().rows == before
    assert store.verify().summary["events"] == 12


def test_a_backup_replaces_only_a_backup(source, backup, tmp_path):
    ncess.Store.create(tmp_path / "other.db").close()
    (Path.hardlink_to if WINDOWS else Path.symlink_to)(tmp_path / "link", tmp_path / "source.db")
    before = heads(tmp_path / "source.db")
    for name in ("source.db", "source.db-wal", "other.db", "other.db-wal", "link", "meter-1.csv"):
        assert "would destroy" in refusal(source.backup, tmp_path / name)
    assert "would destroy" in refusal(source.backup, tmp_path)
    assert "can't be written" in refusal(source.backup, tmp_path / "missing" / "backup")
    assert heads(tmp_path / "source.db") == before
    backup.chmod(0o600)
    source.append([notice(5)], contract="A")
    source.backup(backup)
    assert b"OUT-5" in backup.read_bytes()
    assert backup.stat().st_mode & 0o777 == (0o666 if WINDOWS else 0o600)


@needs_file_limits
def test_a_full_disk_or_a_damaged_store_leaves_the_last_backup(source, backup, tmp_path):
    source.append([notice(n, "x" * 9000) for n in range(10, 20)], contract="A")
    source.close()
    good, files = backup.read_bytes(), {*tmp_path.iterdir()}

    def cramped():
        with ncess.Store.open(tmp_path / "source.db") as store:
            limit_files_to(50_000)
            store.backup(backup)

    assert "can't be written" in str(Child(cramped).result())
    edit(tmp_path / "source.db", "A", 9)
    with ncess.Store.open(tmp_path / "source.db") as store:
        assert "chain of A breaks at v9" in refusal(store.backup, backup)
    assert (backup.read_bytes(), {*tmp_path.iterdir()}) == (good, files)


def test_the_commands_move_a_store(source, location, tmp_path):
    said = run_ncess("backup", tmp_path / "backup", store=tmp_path / "source.db").stdout
    assert "Backed up 6 events" in said
    said = run_ncess("restore", tmp_path / "backup", store=location).stdout
    assert (
        f"Restored 2 contracts into {'postgresql://127' if is_url(location) else location}" in said
    )
    assert heads(location) == heads(tmp_path / "source.db")


def test_an_empty_store_replaces_no_backup_that_holds_events(tmp_path):
    with (
        ncess.Store.create(tmp_path / "a.db") as full,
        ncess.Store.create(tmp_path / "b.db") as new,
    ):
        full.append([TERMS], contract="C")
        for store in (new, new, full):
            store.backup(path := tmp_path / "nightly")
        good = path.read_bytes()
        with pytest.raises(ncess.Refusal, match="history that this one would lack: C up to v1"):
            new.backup(path)
    assert path.read_bytes() == good


def test_a_backup_replaces_none_that_has_history_which_it_lacks(source, tmp_path):
    def refused(store, *options):
        before = nightly.read_bytes()
        said = run_ncess("backup", nightly, *options, store=tmp_path / store, status=1).stderr
        assert nightly.read_bytes() == before
        return said

    source.backup(nightly := tmp_path / "nightly")
    ncess.Store.restore(nightly, tmp_path / "older.db").close()
    source.append([notice(5)], contract="A")
    source.backup(nightly)
    assert "would lack: A up to v4." in refused("older.db")
    assert "would lack: Ünï 2 up to v3." in refused("source.db", "--contract", "A")
    with ncess.Store.create(tmp_path / "other.db") as other:
        fill(other, "A", 9)  # longer, but another history
    assert "would lack: A up to v4, Ünï 2 up to v3." in refused("other.db")


@pytest.mark.parametrize("contract", ["A", "B"])
@pytest.mark.parametrize("wider", [None, ["A", "B"]])
def test_a_backup_of_one_contract_is_never_widened(store, tmp_path, contract, wider):
    fill(store, "A", 1)
    fill(store, "B", 1)
    store.backup(theirs := tmp_path / "theirs", contracts=contract)
    before = theirs.read_bytes()
    assert f"holds only {contract}" in refusal(store.backup, theirs, contracts=wider)
    assert theirs.read_bytes() == before
    store.append([notice(5)], contract=contract)
    store.backup(theirs, contracts=contract)
    assert b"OUT-5" in theirs.read_bytes()


def test_an_unmarked_backup_of_one_contract_is_known_by_what_it_passed_over(source, tmp_path):
    source.backup(theirs := tmp_path / "theirs", contracts="Ünï 2")
    with ncess.Store.restore(theirs, tmp_path / "theirs.db") as restored:
        restored.backup(unmarked := tmp_path / "unmarked")
    assert backups.CHOSEN_MARK not in unmarked.read_bytes()
    assert "holds only Ünï 2" in refusal(source.backup, unmarked)


def test_an_unmarked_backup_of_one_contract_is_known_by_half_an_append(store, tmp_path):
    store.append([{**TERMS, "contract": contract} for contract in "AB"])
    store.backup(theirs := tmp_path / "theirs", contracts="A")
    with ncess.Store.restore(theirs, tmp_path / "theirs.db") as restored:
        restored.backup(unmarked := tmp_path / "unmarked")
    assert "holds only A" in refusal(store.backup, unmarked)


def test_a_whole_backup_grows_with_the_store(store, tmp_path):
    for contract in "AB":
        fill(store, contract, 1)
        copied = store.backup(tmp_path / "nightly")
    assert [row["contract"] for row in copied.rows] == ["A", "B"]


def test_a_backup_that_is_cut_short_can_be_replaced(source, backup):
    whole = backup.read_bytes()
    for length in range(0, len(whole), 97):
        backup.write_bytes(whole[:length])
        source.backup(backup)
        assert backup.read_bytes() == whole


@pytest.mark.parametrize(
    "start",
    [b"ncess backup 2\n", b"ncess backup 1\r\n", b'ncess backup 1\n["event","A",1,"T",-9]\n'],
)
def test_a_backup_whose_history_cannot_be_read_is_kept(source, backup, start):
    backup.write_bytes(data := start + backup.read_bytes()[15:])
    assert "can't be read" in refusal(source.backup, backup)
    assert backup.read_bytes() == data
