"""A store and a backup whose records say who stored them, after two that don't. Never remade."""

import json
import shutil
from pathlib import Path

import pytest
from support import Clock
from two_users import BOB, as_user

import ncess
from ncess.pack.check_events import head_of

RELEASES = Path(__file__).parent
KEPT = RELEASES / "recorded-by"
HEAD = "abe284026ad729904ce397517ebf873775211631398542b2cd058c612018ce1d"


def copied(folder):
    return ncess.Store.open(shutil.copy(KEPT / "store.db", folder), clock=Clock())


def restored(folder):
    return ncess.Store.restore(KEPT / "store.backup", folder / "store.db", clock=Clock())


@pytest.mark.parametrize("opened", [copied, restored])
def test_it_keeps_its_names_and_knows_its_events_as_another_users_repeats(tmp_path, opened):
    with as_user(BOB), opened(tmp_path) as store:
        assert store.verify("C").head == HEAD
        rows = store.log("C").rows
        assert [(row["recorded_by"], row["actor"], row["on_behalf"]) for row in rows] == [
            (None, "manager", False),
            (None, "manager", False),
            ("contracts.desk", "site.manager", True),
            ("contracts.desk", "contracts.desk", False),
            ("CORP\\Zoë.desk (role manager)", "CORP\\Zoë.desk", False),
        ]
        repeated = store.append_files(KEPT / "events.yaml")
        assert (repeated.recorded, repeated.skipped) == ([], 2)
        store.backup(tmp_path / "again")
    assert (tmp_path / "again").read_bytes() == (KEPT / "store.backup").read_bytes()


@pytest.mark.parametrize(
    "backup",
    ["format-1/store.backup", "attachments/store.backup", "withheld/contract.backup"],
)
def test_an_older_history_takes_a_record_and_still_restores_and_packs(tmp_path, backup):
    note = {"type": "NoteAdded", "at": "2027-09-30", "description": "Still going"}
    with ncess.Store.restore(RELEASES / backup, tmp_path / "old.db", clock=Clock()) as store:
        contract = store.contracts()[0]
        before = store.verify(contract)
        with as_user(BOB):
            head = store.append([note], contract=contract).heads[contract]
        store.backup(tmp_path / "mixed.backup", contracts=[contract])
    with ncess.Store.restore(
        tmp_path / "mixed.backup", tmp_path / "new.db", clock=Clock()
    ) as store:
        assert store.verify(expect_head=before.head).summary["events_since"] == 1
        names = [row["recorded_by"] for row in store.log(contract).rows]
        assert names == [None] * before.version + [BOB]
        events = store.pack(contract, tmp_path / "pack", as_at="2026-02-01").parent / "events.jsonl"
    assert head_of(events) == head
    assert json.loads(events.read_bytes().splitlines()[-1])["state"]["recorded_by"] == {"user": BOB}
    events.write_bytes(events.read_bytes().replace(b'"user":"finance', b'"user":"Finance'))
    with pytest.raises(SystemExit, match=f"Line {len(names)} has been changed"):
        head_of(events)


@pytest.mark.parametrize(
    "kept",
    sorted([*RELEASES.glob("*/*.db"), *RELEASES.glob("*/*.backup")]),
    ids=lambda kept: f"{kept.parent.name}/{kept.name}",
)
def test_every_kept_store_takes_a_record_and_an_approval_and_verifies(tmp_path, kept):
    if kept.suffix == ".db":
        store = ncess.Store.open(shutil.copy(kept, tmp_path), clock=Clock())
    else:
        store = ncess.Store.restore(kept, tmp_path / "store.db", clock=Clock())
    note = {"type": "NoteAdded", "at": "2027-09-30", "description": "Still going"}
    with store:
        contract = store.contracts()[0]
        before = store.verify(contract)
        store.append([note], contract=contract)
        with as_user(BOB):
            store.approve(contract)
        assert store.verify(expect_head=before.head).summary["events_since"] == 2
        assert store.report("controls", contract).summary["unapproved"] == 0
