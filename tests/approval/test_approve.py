"""Tests who approves what: the event's rules, `approve`, and `settle --approved-only`."""

import json
import shutil
from decimal import Decimal

import pytest

import ncess
from ncess import Refusal
from ncess.commands import approve as approve_command
from tests.rules.kit import RESERVE
from tests.support import ROOT, TERMS, events, run_ncess
from tests.two_users import ALICE, BOB, as_user

CAROL = "audit.desk"
# Each day's outage loses 8 intervals of 5 MW, at $50 each: $2,000.
OUTAGE = events("[{type: UnavailabilityNotified, ref: OUT, at: 2025-10-20, from: 2025-10-22}]")[0]
OUTAGE["until"] = "2025-10-22"
NOTE = {"type": "NoteAdded", "at": "2025-11-01", "description": "Made up"}


@pytest.fixture
def store(store):
    record(store, ALICE, {**TERMS, "ref": "TERMS"}, OUTAGE)
    return store


def record(store, user, *new_events, contract="C"):
    with as_user(user):
        return store.append(new_events, contract=contract)


def approve(store, user, contract="C", **keywords):
    with as_user(user):
        return store.approve(contract, **keywords)


def waiting(store, contract="C"):
    return [row["version"] for row in approve(store, "nobody", contract, dry_run=True).rows]


def size(store, contract="C"):
    return len(store.log(contract).rows)


def approval(store, through=2, **fields):
    head = store.log("C").rows[through - 1]["hash"]
    return {
        "type": "RecordsApproved",
        "at": "2026-01-05",
        "through": through,
        "head": head,
    } | fields


def as_file(path, event):
    path.write_text(json.dumps([{"contract": "C", **event}]), encoding="utf-8")
    return path


def test_a_dry_run_lists_each_record_with_its_cost_and_stores_nothing(store):
    record(store, ALICE, {"amends": "OUT", "until": "2025-10-24", "reason": "Late", "actor": "ceo"})
    record(store, BOB, {"type": "EventRetracted", "target": "OUT", "reason": "Not ours"})
    _terms, *rows = approve(store, BOB, dry_run=True).rows
    assert [(row["name"], row["total_change"], row["outcome"]) for row in rows] == [
        ("OUT", -2000, "approved"),
        ("OUT", -4000, "approved"),
        ("v4", 6000, "self-approved"),
    ]
    assert (rows[1]["recorded_by"], rows[1]["on_behalf_of"]) == (ALICE, "ceo")
    assert "was 2025-10-22, now 2025-10-24" in rows[1]["what"]
    assert size(store) == 4


def test_the_list_words_the_terms_and_names_each_attachment(store, tmp_path):
    mail = tmp_path / "notice.txt"
    for text in ("First", "Second"):
        mail.write_text(text, encoding="utf-8")
        record(store, ALICE, {"amends": "OUT", "attachments": [str(mail)], "reason": text})
    record(store, ALICE, {**NOTE, "attachments": [str(mail)]})
    terms, _outage, added, replaced, note = (
        row["what"] for row in approve(store, BOB, dry_run=True).rows
    )
    assert "per MW per year" in terms and "reliability-contract" not in terms
    assert "now notice.txt" in added and "replaced" in replaced
    assert "Attached: notice.txt" in note


def test_only_a_second_person_approves_even_in_the_same_second(store):
    assert approve(store, ALICE, through=2).summary["self_approved"] == 2
    assert waiting(store) == [1, 2]
    approve(store, f"CORP\\{ALICE.upper()}")
    assert size(store) == 3  # it is the same person, with nothing new to approve
    approve(store, BOB, through=2)
    assert (waiting(store), size(store)) == ([], 4)
    approve(store, BOB)
    approve(store, BOB, through=4)
    approve(store, CAROL)
    assert size(store) == 4
    approve(store, CAROL, through="v2")
    assert size(store) == 5


def test_two_people_approve_each_others_records(store):
    record(store, BOB, NOTE)
    approve(store, BOB)
    assert waiting(store) == [3]
    approve(store, ALICE)
    assert waiting(store) == []


def test_through_stops_at_its_version(store):
    approve(store, BOB, through=1)
    assert waiting(store) == [2]


@pytest.mark.parametrize("through", [0, 3, -1, "two", "v", 1.5, True])
def test_an_unknown_version_is_refused(store, through):
    with pytest.raises(Refusal, match="no version"):
        approve(store, BOB, through=through)


def test_an_actor_is_never_the_approver_nor_the_recorder(store):
    assert record(store, ALICE, approval(store, actor=BOB)).warnings
    record(store, ALICE, {**NOTE, "actor": BOB})
    approve(store, ALICE)
    assert waiting(store) == [1, 2, 4]


def test_the_same_event_counts_once_for_each_person(store):
    event = approval(store)
    assert [record(store, user, event).skipped for user in (ALICE, ALICE, BOB, BOB)] == [0, 1, 0, 1]
    assert waiting(store) == []


def test_a_colleagues_file_does_not_become_ones_own_approval(store, tmp_path):
    path = as_file(tmp_path / "approval.json", approval(store))
    with as_user(ALICE):
        assert ALICE in store.append_files(path).warnings[0]
    with as_user(BOB):
        receipt = store.append_files(path)
    assert receipt.skipped == 1
    assert ALICE in receipt.warnings[0]
    assert waiting(store) == [1, 2]


def test_the_inbox_takes_no_approval(store, tmp_path):
    (tmp_path / "inbox").mkdir()
    as_file(tmp_path / "inbox/approval.json", approval(store))
    with as_user(BOB):
        (row,) = store.import_inbox(tmp_path / "inbox", min_age=0).rows
    assert (row["outcome"], size(store)) == ("refused", 2)


@pytest.mark.parametrize("change", [{"head": "a" * 64}, {"through": 1}, {"through": 3}])
def test_a_head_must_be_that_of_its_version(store, change):
    with pytest.raises(Refusal, match="head"):
        record(store, BOB, approval(store) | change)
    with pytest.raises(Refusal, match="head"):  # nor can it cover a record of its own append
        record(store, BOB, NOTE, approval(store) | change)


def test_an_approval_is_never_corrected(store):
    record(store, BOB, approval(store, through=1, ref="OK"))
    for correction in (
        {"amends": "OK", "note": "Mine now"},
        approval(store, corrects="OK"),
        approval(store, corrects="OUT"),
        {**NOTE, "corrects": "v3"},
    ):
        with pytest.raises(Refusal, match="approval"):
            record(store, CAROL, correction)


@pytest.mark.parametrize(("user", "still_waiting"), [(BOB, [1, 2]), (ALICE, [1, 2, 4])])
def test_a_retracted_approval_no_longer_counts(store, user, still_waiting):
    approve(store, BOB)
    record(store, user, {"type": "EventRetracted", "target": "v3", "reason": "Unchecked"})
    assert waiting(store) == still_waiting
    approve(store, BOB)
    assert waiting(store) == []


def test_a_record_that_arrives_after_the_listing_is_not_approved(store, monkeypatch):
    carry_out = approve_command.carry_out

    def after_another_writer(*arguments, **keywords):
        with ncess.Store.open(store._journal.location.path, clock=store._clock) as other:
            record(other, ALICE, NOTE)
        return carry_out(*arguments, **keywords)

    with monkeypatch.context() as patch:
        patch.setattr(approve_command, "carry_out", after_another_writer)
        approve(store, BOB)
    assert waiting(store) == [3]


def test_all_contracts_are_approved_as_listed_or_not_at_all(store):
    record(store, ALICE, {**TERMS, "connection_points": ["8001000002"]}, contract="D")
    listed = approve(store, BOB, None, dry_run=True).tables["Approvals"]
    heads = {row["contract"]: row["head"] for row in listed}
    record(store, ALICE, NOTE)
    for bad in ({"through": 1}, {"heads": {**heads, "D": "a" * 64}}):
        with pytest.raises(Refusal):
            approve(store, BOB, None, **bad)
    assert waiting(store) == [1, 2, 3]
    approve(store, BOB, None, heads=heads)
    assert (waiting(store), waiting(store, "D")) == ([3], [])


def test_dates_hide_no_record_and_no_cost(store):
    early = approve(store, BOB, None, as_at="2025-10-10", dry_run=True).rows[1]
    assert (early["total_change"], early["change_by_the_end"]) == (0, -2000)
    assert len(approve(store, BOB, None, as_at="2025-01-01").rows) == 2  # before it was signed
    record(store, ALICE, {**NOTE, "at": "2028-06-01"})
    (row,) = store.settle("C", month="2025-10", as_at="2025-11-05", approved_only=True).rows
    assert row["action"] == "wait"
    (row,) = store.settle("C", month="2025-10", known_at=3, approved_only=True).rows
    assert (row["action"], row["amount"]) == ("issue", 60000)


@pytest.mark.parametrize(
    ("job", "action"),
    [
        ({"month": "2025-11"}, "issue"),
        ({"revisions": True}, "revise"),
        ({"pay": True}, "pay"),
        ({"month": "2025-11", "close": True}, "close"),
    ],
)
def test_every_job_of_settle_waits_for_approval(store, tmp_path, job, action):
    invoice = {"type": "InvoiceIssued", "at": "2025-12-08", "month": "2025-10", "amount": "50000"}
    record(store, ALICE, invoice)
    approve(store, ALICE)
    draft = tmp_path / "draft.yaml"
    report = store.settle(**job, approved_only=True, draft=draft)
    assert [(row["action"], row["ref"]) for row in report.rows] == [("wait", None)]
    assert report.summary["left_out"] == ["C"]
    assert not any(value for value in report.summary.values() if isinstance(value, Decimal))
    assert "type" not in draft.read_text(encoding="utf-8")
    approve(store, BOB)
    rows = store.settle(**job, approved_only=True).rows
    assert [row["action"] for row in rows] == [action]
    assert rows == store.settle(**job).rows


def test_a_week_waits_for_approval(store):
    record(store, ALICE, RESERVE, contract="R")
    week = {"week": "2025-12-10", "approved_only": True}
    assert [row["action"] for row in store.settle("R", **week).rows] == ["wait"]
    approve(store, BOB, "R")
    assert [row["action"] for row in store.settle("R", **week).rows] == ["issue"]


def test_a_what_if_is_not_approved(store):
    approve(store, BOB)
    (row,) = store.settle("C", month="2025-10", approved_only=True, what_if=[NOTE]).rows
    assert row["action"] == "wait"


def test_an_approval_survives_a_restore_and_is_no_difference(store, tmp_path, clock):
    store.backup(tmp_path / "before.backup")
    payments = store.report("payments", "C").summary
    approve(store, BOB)
    assert store.report("payments", "C").summary == payments
    assert not store.reconcile("C", tmp_path / "before.backup").rows
    store.backup(tmp_path / "after.backup")
    with ncess.Store.restore(tmp_path / "after.backup", tmp_path / "copy.db", clock=clock) as copy:
        assert waiting(copy) == []


def test_every_history_of_the_first_release_can_be_approved(tmp_path, clock):
    shutil.copy(ROOT / "tests/release/format-1/store.db", tmp_path / "old.db")
    with ncess.Store.open(tmp_path / "old.db", clock=clock) as old:
        report = approve(old, BOB, None)
        assert len(report.tables["Approvals"]) == len(old.contracts())
        assert {row["recorded_by"] for row in report.rows} == {None}
        assert waiting(old, None) == []


def test_an_older_record_is_not_approved_by_its_actor(tmp_path, clock):
    shutil.copy(ROOT / "tests/release/misdated/store.db", tmp_path / "old.db")
    with ncess.Store.open(tmp_path / "old.db", clock=clock) as old:
        contract = old.contracts()[0]
        approve(old, old.log(contract).rows[0]["actor"], contract)
        assert 1 in waiting(old, contract)


def test_the_command_names_the_version_that_it_listed(tmp_path):
    with ncess.Store.create(tmp_path / "s.db") as store:
        record(store, ALICE, TERMS, OUTAGE)
    listed = run_ncess("approve", "--dry-run", store=tmp_path / "s.db")
    assert "-$2,000.00" in listed.stdout
    assert "ncess approve C --through 2" in listed.stderr


def test_attention_lists_what_waits_once_there_has_been_an_approval(store):
    def items():
        rows = store.report("attention", "C").rows
        return [row["events"] for row in rows if row["kind"] == "unapproved"]

    assert items() == []
    approve(store, BOB, through=1)
    assert items() == [["OUT"]]
    record(store, BOB, {"type": "EventRetracted", "target": "v3", "reason": "Unchecked"})
    assert items() == [["TERMS", "OUT"]]
    approve(store, BOB)
    assert items() == []
    receipt = record(store, ALICE, NOTE)
    assert [(item["change"], item["kind"]) for item in receipt.attention] == [("new", "unapproved")]
