"""Keeping the store in line with a register that a team goes on editing."""

import json
import tempfile
from datetime import date
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from intake.desk import Desk
from support import TERMS, Clock

import ncess
from ncess.cli import run

OUT = "UnavailabilityNotified"
HEADER = "contract,type,ref,at,from,until"


@pytest.fixture
def desk(store, tmp_path):
    return Desk(store, tmp_path)


def outage(first, last, ref="", contract="C"):
    return f"{contract},{OUT},{ref},2026-01-{first:02},2026-01-{first:02},2026-01-{last:02}"


def register(desk, *rows, header=HEADER):
    return desk.save("r.csv", "\n".join([header, *rows]))


def keep_up(desk, path, **options):
    """Adopt the file's differences, check that none is left, and return them."""
    draft = desk.folder / "changes.yaml"
    report = desk.store.reconcile("C", path, adopt=draft, **options)
    desk.store.append_files(draft)
    assert not desk.store.reconcile("C", path, **options).rows
    assert not desk.store.append_files(path, **options).recorded
    return [(row["side"], *row["fields"]) for row in report.rows]


def periods(desk):
    return sorted((event.from_.day, event.until.day) for event in desk.events)


@pytest.mark.parametrize("refs", ["ABC", ["", "", ""]])
def test_edited_deleted_and_new_rows_are_listed_and_priced(desk, refs):
    desk.csv(HEADER, outage(5, 9, refs[0]), outage(12, 12, refs[1]))
    path = register(desk, outage(5, 6, refs[0]), outage(20, 21, refs[2]))
    with pytest.raises(ncess.Refusal, match="ncess reconcile"):
        desk.store.append_files(path)
    report = desk.store.reconcile("C", path)
    a_day = report.rows[1]["total_change"]
    assert a_day > 0 and [row["total_change"] / a_day for row in report.rows] == [3, 1, -2]
    assert (report.summary["unexplained"], report.summary["their_head"]) == (0, None)
    assert keep_up(desk, path) == [("both", "until"), ("ours",), ("theirs",)]
    assert periods(desk) == [(5, 6), (20, 21)] and not desk.store.append_files(path).warnings


ROWS = st.tuples(
    st.sampled_from([5, 6, 12]), st.integers(0, 2), st.sampled_from(["", "", "A", "B"])
)
REGISTERS = st.lists(ROWS, min_size=1, max_size=4, unique_by=lambda row: row[2] or row)


@settings(max_examples=40, deadline=None)
@given(st.lists(REGISTERS, min_size=2, max_size=5))
def test_any_run_of_edits_can_be_adopted(rounds):
    with (
        tempfile.TemporaryDirectory() as folder,
        ncess.Store.create(Path(folder, "s.db"), clock=Clock()) as store,
    ):
        desk = Desk(store, Path(folder))
        for rows in rounds:
            path = register(desk, *(outage(day, day + more, ref) for day, more, ref in rows))
            keep_up(desk, path)
            assert periods(desk) == sorted((day, day + more) for day, more, _ in rows)
            assert not store.append_files(path).warnings


@pytest.mark.parametrize("ref", ["A", ""])
def test_a_deleted_row_may_come_back_again_and_again(desk, ref):
    desk.csv(HEADER, outage(5, 6, ref), outage(20, 20))
    for _ in range(2):
        assert keep_up(desk, register(desk, outage(20, 20))) == [("ours",)]
        assert keep_up(desk, register(desk, outage(5, 6, ref), outage(20, 20))) == [("theirs",)]
    assert periods(desk) == [(5, 6), (20, 20)]


def test_rows_may_be_given_refs(desk):
    desk.csv(HEADER, outage(5, 6))
    assert keep_up(desk, register(desk, outage(5, 6, "A"))) == [("both", "ref")]
    assert keep_up(desk, register(desk, outage(20, 20, "A"))) == [("both", "at", "from", "until")]


def test_other_types_and_other_contracts_are_left_alone(desk):
    desk.store.append([{**TERMS, "connection_points": ["8001000002"]}], contract="D")
    desk.append(type="SecurityProvided", at="2026-01-05", amount=5)
    desk.csv(HEADER, outage(5, 6), outage(7, 7, contract="D"))
    path = register(desk, outage(5, 5), outage(7, 7, contract="D"))
    assert keep_up(desk, path) == [("both", "until")] and len(desk.events) == 2
    assert desk.store.reconcile("D", path).summary["agreed"] == 1
    with pytest.raises(ncess.Refusal, match="no event of E"):
        desk.store.reconcile("C", path, their_name="E")


def test_a_workbook_is_read_by_its_layout_and_a_cancelled_row_is_retracted(desk):
    sheet = f"{{type: {OUT}, fixed: {{contract: C}}, columns: {{Day: [at, from], To: until}}}}"
    layout = desk.save("l.yaml", f"cancelled: skip\nsheets: {{Log: {sheet}}}")
    for status, sides in ("Open", [("theirs",)]), ("Cancelled", [("ours",)]):
        path = desk.book({"Log": [["Day", "To", "Status"], ["1/5/2026", "1/6/2026", status]]})
        assert keep_up(desk, path, layout=layout, dates="month-first") == sides


def test_dates_that_were_read_in_the_other_order_are_asked_about_and_then_corrected(desk):
    path = register(desk, *(f"C,{OUT},,1/{day}/2026,1/{day}/2026,1/{day}/2026" for day in (2, 3)))
    desk.store.append_files(path)
    assert keep_up(desk, path, dates="month-first") == [("both", "at", "from", "until")] * 2
    assert periods(desk) == [(2, 2), (3, 3)]


def test_terms_and_a_change_of_type_are_corrected_from_a_document(desk):
    desk.csv(HEADER, outage(5, 6, "A"))
    days = {"at": "2026-01-05", "from": "2026-01-05", "until": "2026-01-06"}
    events = [{**TERMS, "msq_mw": 4}, {"type": "CommunicationLost", "ref": "A", **days}]
    path = desk.save("r.yaml", json.dumps({"contract": "C", "events": events}, default=str))
    assert keep_up(desk, path) == [("both", "msq_mw"), ("both", "type")]


def test_a_registers_own_corrections_are_followed(desk):
    header = f"{HEADER},amends,target,reason"
    rows = [outage(5, 9, "A"), outage(12, 12, "B")]
    desk.csv(header, *rows)
    amending = ["C,,,,,2026-01-06,A,,Shorter", "C,EventRetracted,,,,,,B,Wrong"]
    path = register(desk, *rows, *amending, header=header)
    assert keep_up(desk, path) == [("both", "until"), ("ours",)]
    with pytest.raises(ncess.Refusal, match="line 2: This row has been edited, and line 4"):
        desk.store.reconcile(
            "C", register(desk, outage(5, 8, "A"), rows[1], *amending, header=header)
        )


def test_a_correction_keeps_the_attachments_that_only_the_store_has(desk):
    notice = desk.save("notice.txt", "Made up")
    days = dict.fromkeys(("at", "from", "until"), date(2026, 1, 5))
    desk.append(type=OUT, ref="A", attachments=[notice], **days)
    keep_up(desk, register(desk, outage(5, 6, "A")))
    assert [file.name for file in desk.events[0].attached] == ["notice.txt"]


def test_a_draft_is_refused_where_it_could_not_attach_the_registers_files(desk):
    desk.save("notice.txt", "Made up")
    path = register(desk, f"{outage(5, 6, 'A')},notice.txt", header=f"{HEADER},attachments")
    (elsewhere := desk.folder / "drafts").mkdir()
    with pytest.raises(ncess.Refusal, match="beside the register"):
        desk.store.reconcile("C", path, adopt=elsewhere / "changes.yaml")
    assert not [*elsewhere.iterdir()]
    keep_up(desk, path)
    assert [file.name for file in desk.events[0].attached] == ["notice.txt"]


def test_differences_after_the_as_at_are_counted_and_not_drafted(desk):
    path, draft = register(desk, outage(5, 6), outage(20, 20)), desk.folder / "changes.yaml"
    report = desk.store.reconcile("C", path, as_at="2026-01-19", adopt=draft)
    assert len(report.rows) == len(desk.store.append_files(draft).recorded) == 1
    assert "1 difference dated after the as-at" in " ".join(report.warnings)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([outage(5, 6), outage(5, 6)], "line 3: This event is just like"),
        ([outage(5, 6, "A"), outage(7, 7, "A")], "line 3, ref"),
        ([outage(6, 5)], "line 2, until"),
        ([f"C,{OUT},,01/02/2026,01/05/2026,01/07/2026"], "--dates"),
    ],
)
def test_what_an_append_would_refuse_is_refused(desk, rows, cause):
    with pytest.raises(ncess.Refusal, match=cause):
        desk.store.reconcile("C", register(desk, *rows))


def test_the_draft_never_replaces_the_file_that_is_compared(desk):
    path = desk.save("r.yaml", "{contract: C, type: ProgressReportProvided, at: 2026-01-05}")
    with pytest.raises(ncess.Refusal, match="given to be read"):
        desk.store.reconcile("C", path, adopt=path)


def test_the_command_takes_the_order_of_dates(desk, capsys):
    path = register(desk, f"C,{OUT},,1/13/2026,1/13/2026,1/14/2026")
    store = str(next(desk.folder.glob("*.db")))
    assert run(["reconcile", "C", str(path), "--dates", "month-first", "--store", store]) == 0
    assert "Only in the file" in " ".join(capsys.readouterr().out.split())
