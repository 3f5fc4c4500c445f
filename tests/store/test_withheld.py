"""Retracted files and readings stay out of a backup of chosen contracts, which still works."""

from hashlib import sha256

import pytest
from store.kit import fill, meter_file, notice, refusal, tamper

import ncess
from ncess.cli import run
from ncess.store.withheld import note_for

MISFILED, OWN = b"A rival's guarantee", b"The provider's own guarantee"
NOTICE = (
    "The file misfiled.txt of A v2 was withheld, because that event was retracted or corrected."
)
on_sqlite = pytest.mark.parametrize("location", ["sqlite"], indirect=True)


def attaching(path, number):
    return {**notice(number), "attachments": [path]}


def retract(store, target, **more):
    event = {"type": "EventRetracted", "target": target, "reason": "Misfiled", **more}
    store.append([event], contract="A")


@pytest.fixture
def misfiled(store, tmp_path):
    """Attach a rival's file to OUT-1, and the contract's own to OUT-2."""
    fill(store, "A", 0)
    (path := tmp_path / "misfiled.txt").write_bytes(MISFILED)
    (tmp_path / "own.txt").write_bytes(OWN)
    store.append([attaching(path, 1), attaching(tmp_path / "own.txt", 2)], contract="A")
    return path


@pytest.fixture
def theirs(store, misfiled, tmp_path, clock):
    """Give the provider's store, restored from a backup that withheld the rival's file."""
    retract(store, "OUT-1")
    store.backup(tmp_path / "theirs.backup", contracts="A")
    with ncess.Store.restore(tmp_path / "theirs.backup", tmp_path / "t.db", clock=clock) as copy:
        yield copy


def handed_over(store, folder):
    store.backup(folder / "handed.backup", contracts="A")
    return (folder / "handed.backup").read_bytes()


def test_the_copy_verifies_takes_appends_and_says_what_was_withheld(store, theirs, tmp_path):
    assert MISFILED not in (tmp_path / "theirs.backup").read_bytes()
    verified = theirs.verify("A")
    assert (verified.head, verified.warnings) == (store.verify("A").head, [NOTICE])
    assert theirs.attachment("A", "own.txt") == OWN
    assert "was withheld from the backup" in refusal(theirs.attachment, "A", "misfiled.txt")
    assert [row["withheld"] for row in theirs.attachments("A").rows] == [True, False]
    assert theirs.append([notice(3)], contract="A").recorded


@on_sqlite
def test_backup_and_restore_both_say_so(store, theirs, tmp_path, capsys):
    warnings = store.backup(tmp_path / "theirs.backup", contracts="A").warnings
    assert warnings[0] == NOTICE
    assert "the text of 1 retracted event of A" in warnings[1]
    assert run(["restore", str(tmp_path / "theirs.backup"), "--store", str(tmp_path / "n.db")]) == 0
    assert NOTICE in capsys.readouterr().err


@on_sqlite
def test_a_whole_backup_stays_whole_and_is_not_replaced_by_one_that_withholds(
    store, theirs, tmp_path
):
    assert store.backup(tmp_path / "nightly").warnings == []
    assert "would withhold" in refusal(store.backup, tmp_path / "nightly", contracts="A")
    assert MISFILED in (tmp_path / "nightly").read_bytes()
    assert store.attachment("A", "misfiled.txt") == MISFILED


@on_sqlite
def test_a_providers_earlier_backup_is_replaced_by_one_without_the_file(store, misfiled, tmp_path):
    assert MISFILED in handed_over(store, tmp_path)
    retract(store, "OUT-1")
    assert MISFILED not in handed_over(store, tmp_path)


@on_sqlite
@pytest.mark.parametrize("contracts", [None, "A"])
def test_the_copy_can_be_backed_up_packed_and_reconciled(store, theirs, tmp_path, clock, contracts):
    theirs.backup(tmp_path / "back", contracts=contracts)
    with ncess.Store.restore(tmp_path / "back", tmp_path / "back.db", clock=clock) as again:
        assert again.verify().warnings == [NOTICE]
    assert store.reconcile("A", tmp_path / "back").rows == []
    theirs.pack("A", tmp_path / "pack", as_at="2025-11-04", known_at="v3")
    assert [file.read_bytes() for file in (tmp_path / "pack" / "attachments").iterdir()] == [OWN]


@on_sqlite
def test_a_correction_withholds_the_files_that_it_drops(store, misfiled, tmp_path):
    store.append([{"amends": "OUT-1", "reason": "Wording", "cause": "Trip"}], contract="A")
    assert MISFILED in handed_over(store, tmp_path)
    store.append([{"amends": "OUT-1", "reason": "Slip", "clears": "attachments"}], contract="A")
    assert MISFILED not in handed_over(store, tmp_path)


@on_sqlite
def test_a_file_goes_out_while_an_event_that_stands_names_it(store, misfiled, tmp_path):
    retract(store, "OUT-1", attachments=[misfiled])
    assert MISFILED in handed_over(store, tmp_path)


@on_sqlite
def test_it_is_withheld_though_the_contract_that_owns_it_attaches_it(
    store, misfiled, tmp_path, clock
):
    retract(store, "OUT-1")
    fill(store, "B", 0)
    store.append([attaching(misfiled, 1)], contract="B")
    assert MISFILED not in handed_over(store, tmp_path)
    store.backup(tmp_path / "both", contracts=["A", "B"])
    with ncess.Store.restore(tmp_path / "both", tmp_path / "both.db", clock=clock) as both:
        assert (both.attachment("B", "misfiled.txt"), both.verify().warnings) == (MISFILED, [])


@on_sqlite
def test_the_copy_reinstates_the_event_only_with_the_file_itself(theirs, misfiled):
    amendment = {"amends": "OUT-1", "reason": "It is ours", "note": "Reinstated"}
    assert "was withheld from the backup" in refusal(theirs.append, [amendment], contract="A")
    theirs.append([{**amendment, "attachments": [misfiled]}], contract="A")
    assert (theirs.attachment("A", "misfiled.txt"), theirs.verify().warnings) == (MISFILED, [])


@on_sqlite
def test_a_retracted_file_that_is_really_lost_is_found(store, misfiled, location, tmp_path):
    retract(store, "OUT-1")
    tamper(location, f"DELETE FROM blocks WHERE digest = '{sha256(MISFILED).hexdigest()}'")
    assert "v2 has lost an attachment" in refusal(store.verify)
    assert "A v2 lacks" in refusal(store.backup, tmp_path / "backup")


@on_sqlite
def test_a_note_does_not_excuse_a_file_that_stands(store, misfiled, location, tmp_path):
    digest = sha256(OWN).hexdigest()
    note = note_for(digest)
    forged = f"UPDATE blocks SET digest = '{note.digest}', data = x'{note.data.hex()}'"
    tamper(location, f"{forged} WHERE digest = '{digest}'")
    assert "v3 has lost an attachment. It is marked as withheld" in refusal(store.verify)
    for contracts in (None, "A"):
        assert "A v3 lacks" in refusal(store.backup, tmp_path / "backup", contracts=contracts)


@on_sqlite
def test_a_retracted_import_is_withheld_but_for_days_that_stand(store, tmp_path, clock):
    fill(store, "A", 0)
    store.import_meter("A", meter_file(tmp_path, 5))
    retract(store, "v2")
    store.import_meter("A", meter_file(tmp_path, 3))
    handed_over(store, tmp_path)
    with ncess.Store.restore(tmp_path / "handed.backup", tmp_path / "t.db", clock=clock) as copy:
        verified = copy.verify()
        assert verified.summary["blocks"] == 4  # three days, and their index
        assert verified.warnings == [
            "The readings of A v2 were withheld, because that import was retracted."
        ]
        assert copy.report("readings", "A").rows == store.report("readings", "A").rows
        assert "was withheld" in refusal(copy.report, "readings", "A", known_at="v2")
        assert "BEGIN:VCALENDAR" in copy.report("deadlines", "A").render("ics")
        copy.pack("A", tmp_path / "pack", as_at="2025-10-10")
        copy.import_meter("A", meter_file(tmp_path, 5))
        assert copy.report("readings", "A").rows[-1]["start"].day == 5
