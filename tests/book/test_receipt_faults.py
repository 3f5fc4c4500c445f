"""A fault in a projection keeps no valid event out of the store."""

import pytest
from store.kit import fill, meter_file, notice, refusal, tamper
from support import TERMS

from ncess.cli import run
from ncess.commands import receipts
from ncess.queries import shared_points, viewpoint


def broken(*_, **__):
    raise ZeroDivisionError("a made-up fault")


@pytest.mark.parametrize("dry_run", [False, True])
@pytest.mark.parametrize(
    ("module", "name"),
    [
        (viewpoint, "replay_of"),
        (receipts, "new_findings"),
        (receipts, "forecast_spend"),
        (receipts, "moved_grounds"),
    ],
)
def test_the_event_is_stored_and_the_receipt_says_what_it_lacks(
    store, monkeypatch, module, name, dry_run
):
    fill(store, "A", 0)
    monkeypatch.setattr(module, name, broken)
    receipt = store.append([notice(1)], contract="A", dry_run=dry_run)
    assert [event["name"] for event in receipt.recorded] == ["OUT-1"]
    assert (receipt.effects_unknown, receipt.costs, receipt.status_changes) == (["A"], [], [])
    [warning] = receipt.warnings
    assert "The effects on A couldn't be worked out" in warning
    assert "ZeroDivisionError: a made-up fault" in warning
    assert store.verify("A").version == (1 if dry_run else 2)


def test_other_contracts_keep_their_effects(store, monkeypatch):
    fill(store, "A", 0)
    fill(store, "B", 0)
    store.append([notice(1)], contract="A")
    forecast = receipts.forecast_spend
    monkeypatch.setattr(
        receipts,
        "forecast_spend",
        lambda replay: (broken if replay.view.find("OUT-1") else forecast)(replay),
    )
    receipt = store.append([{**notice(2), "contract": name} for name in "AB"])
    assert (receipt.effects_unknown, [cost["contract"] for cost in receipt.costs]) == (["A"], ["B"])


def test_a_fault_in_looking_for_shared_points_is_only_a_warning(store, monkeypatch):
    monkeypatch.setattr(shared_points, "claims", broken)
    receipt = store.append([TERMS], contract="A")
    assert "couldn't be checked against other contracts" in receipt.warnings[0]
    assert store.contracts() == ["A"]


def test_the_command_succeeds_and_warns(store, tmp_path, monkeypatch, capsys):
    fill(store, "A", 0)
    monkeypatch.setattr(viewpoint, "replay_of", broken)
    monkeypatch.setenv("NCESS_STORE", str(tmp_path / "store.db"))
    assert run(["record", "A", "NoteAdded", "--at", "2025-12-01", "--description", "Call"]) == 0
    printed = capsys.readouterr()
    assert "Recorded 1 event" in printed.out
    assert "couldn't be worked out" in printed.err


def test_a_damaged_store_is_still_refused(store, tmp_path):
    fill(store, "A", 0)
    store.import_meter("A", meter_file(tmp_path))
    tamper(tmp_path / "store.db", "DELETE FROM blocks")
    call = {"type": "ActivationNoticeIssued", "at": "2025-10-03 12:00", "mw": "5"}
    call |= {"from": "2025-10-03 18:00", "until": "2025-10-03 19:00"}
    assert "was removed" in refusal(store.append, [call], contract="A")
    assert store.log("A").version == 2
