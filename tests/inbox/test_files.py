"""Which files an inbox takes, as what, and where they go."""

import io
import os
import zipfile
from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest
import yaml
from inbox.kit import (
    CUT_SHORT,
    PDF,
    POINT,
    contents,
    drop,
    note,
    open_outage,
    outcomes,
    readings,
    version,
)
from support import TERMS, WINDOWS

import ncess
from ncess.commands.inbox import taking
from ncess.commands.inbox.rewording import for_an_inbox

OTHER_POINT = "8001000002"
NEM12 = (
    f"100,NEM12,202510030000,MDP,RET\n200,{POINT},E1,E1,E1,N1,M1,kWh,30,\n"
    f"300,20251002,{'1,' * 48}A,,,20251003000000,\n900\n"
)
REGISTER = [["Told", "Out", "Back", "Why"], ["2025-10-05", "2025-10-06", "2025-10-07", "Pump"]]
REGISTER_LAYOUT = """sheets:
  Outages:
    type: UnavailabilityNotified
    fixed: {contract: C}
    columns: {Told: at, Out: from, Back: until, Why: cause}
"""
PORTAL = "Stamp,Amount\n2025-10-03 09:00,1\n2025-10-03 09:30,2\n"
PORTAL_LAYOUT = (
    "time-column: Stamp\nvalue-column: Amount\nunit: kwh\npositive: withdrawal\nstamps: start\n"
    f"zone: UTC\npoint: '{POINT}'\n"
)
WINDOWS_TABLE = "Trading Date,Trading Interval Start,Trading Interval End\n2025-11-01,17:00,20:30\n"


def workbook(rows):
    book = openpyxl.Workbook()
    book.active.title = "Outages"
    for row in rows:
        book.active.append(row)
    book.save(data := io.BytesIO())
    return data.getvalue()


def zipped(text):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr("inner.csv", text)
    return data.getvalue()


def kwh(store, contract="C"):
    return -store.report("readings", contract).summary["injection_kwh"]


@pytest.mark.parametrize(
    ("name", "content", "event_type"),
    [
        ("a.txt", note("A"), "NoteAdded"),
        ("a.csv", "contract,type,at,description\nC,NoteAdded,2025-10-05,A\n", "NoteAdded"),
        (
            "a.json",
            '{"contract":"C","type":"NoteAdded","at":"2025-10-05","description":"A"}',
            "NoteAdded",
        ),
        ("a.yaml", NEM12, "MeterDataReceived"),
        ("a", readings(), "MeterDataReceived"),
        ("a.zip", zipped(NEM12), "MeterDataReceived"),
        (
            "a.xlsx",
            workbook(line.split(",") for line in readings().splitlines()),
            "MeterDataReceived",
        ),
        (
            "a.csv",
            readings().replace("kwh\n", "kwh,type\n").replace("10\n", "10,Actual\n"),
            "MeterDataReceived",
        ),
    ],
    ids=range(8),
)
def test_a_file_is_known_by_its_content_and_is_held_the_second_time(
    store, inbox, name, content, event_type
):
    data = drop(inbox, name, content).read_bytes()
    assert outcomes(store.import_inbox(inbox)) == [(name, "recorded")]
    assert store.log("C").rows[-1]["type"] == event_type
    drop(inbox, name, content)
    assert outcomes(store.import_inbox(inbox)) == [(name, "held")]
    second_name = f"done/a (2){Path(name).suffix}"
    assert (contents(inbox), version(store)) == ({f"done/{name}": data, second_name: data}, 2)


def test_files_are_taken_oldest_first_and_each_sees_those_before_it(store, inbox):
    drop(inbox, "z.csv", readings())
    drop(inbox, "y.csv", readings(point=OTHER_POINT))
    terms = {**TERMS, "contract": "D", "connection_points": [OTHER_POINT]}
    drop(inbox, "sub/x.yaml", yaml.dump([terms]))
    drop(inbox, "w.csv", readings(2) + readings(2, OTHER_POINT, 7).partition("\n")[2])
    report = store.import_inbox(inbox)
    assert [(row["file"], row["outcome"], row["contracts"]) for row in report.rows] == [
        ("z.csv", "recorded", ["C"]),
        ("y.csv", "refused", []),
        ("sub/x.yaml", "recorded", ["D"]),
        ("w.csv", "recorded", ["C", "D"]),
    ]
    assert (kwh(store), kwh(store, "D")) == (40, 14)
    assert OTHER_POINT.encode() in contents(inbox)["refused/y.csv.txt"]


def test_among_files_of_one_age_the_terms_go_first(store, inbox):
    drop(inbox, "a.csv", readings(point=OTHER_POINT))
    drop(inbox, "b.yaml", note("A", contract="D"))
    terms = {**TERMS, "contract": "D", "connection_points": [OTHER_POINT]}
    drop(inbox, "c.yaml", yaml.dump([terms]))
    for path in inbox.iterdir():
        os.utime(path, (1e9, 1e9))
    expected = [(name, "recorded") for name in ("c.yaml", "b.yaml", "a.csv")]
    assert outcomes(store.import_inbox(inbox)) == expected


def test_among_files_of_one_age_each_waits_for_those_that_it_needs(store, inbox):
    def correction(ref):
        return f"- {{contract: C, type: EventRetracted, target: {ref}, reason: Slip}}\n"

    drop(inbox, "a.yaml", correction("OUT-2"))
    drop(inbox, "b.yaml", correction("OUT-1") + open_outage("OUT-2"))
    drop(inbox, "c.yaml", correction("OUT-9"))
    drop(inbox, "d.yaml", open_outage("OUT-1"))
    drop(inbox, "meter.csv", readings())
    drop(inbox, "meter (2).csv", readings(kwh=7))
    for path in inbox.iterdir():
        os.utime(path, (1e9, 1e9))
    assert outcomes(store.import_inbox(inbox)) == [
        ("d.yaml", "recorded"), ("b.yaml", "recorded"), ("a.yaml", "recorded"),
        ("c.yaml", "refused"), ("meter.csv", "recorded"), ("meter (2).csv", "recorded"),
    ]  # fmt: skip
    assert kwh(store) == 14


def test_outdated_readings_are_held_only_if_their_file_was_stored(store, inbox):
    def revision(values, updated):
        return NEM12.replace("1," * 48, values).replace("20251003000000", f"202510{updated}000000")

    drop(inbox, "first.csv", NEM12)
    drop(inbox, "newest.csv", revision("3," * 48, "09"))
    drop(inbox, "first again.csv", NEM12)
    drop(inbox, "outdated.csv", revision("2," * 48, "05"))
    drop(inbox, "partly outdated.csv", revision("3," * 47 + "2,", "05"))
    drop(inbox, "older but equal.csv", revision("3," * 48, "05"))
    assert [outcome for _, outcome in outcomes(store.import_inbox(inbox))] == [
        "recorded", "recorded", "held", "refused", "refused", "held",
    ]  # fmt: skip
    assert kwh(store) == 144


def test_a_file_that_changes_stored_readings_warns_of_it(store, inbox):
    drop(inbox, "a.csv", readings())
    drop(inbox, "b.csv", readings().replace("17:30,10", "17:30,11"))
    first, second = store.import_inbox(inbox).rows
    assert first["warnings"] == []
    assert "changed 1 stored reading" in second["warnings"][0]


def test_a_reason_gives_the_setting_that_mends_the_file(store, inbox):
    drop(inbox, "layout.yaml", PORTAL_LAYOUT.replace("positive: withdrawal\n", ""))
    drop(inbox, "a.csv", PORTAL)
    drop(inbox, "other/b.csv", PORTAL)
    report = store.import_inbox(inbox)
    assert "positive: withdrawal" in report.rows[0]["reasons"][0]
    for name in ("a.csv", "other/b.csv"):
        assert b"--" not in contents(inbox)[f"refused/{name}.txt"]


@pytest.mark.parametrize(
    ("advice", "takes_a_layout", "expected"),
    [
        ("Give --unit.", True, "Give the setting unit. Settings"),
        ("But --zone says UTC.", True, "the setting zone says"),
        ("Give --column 3=ignore.", True, "Give columns: 3=ignore."),
        ("Give --time-column When.", True, "Give time_column: When."),
        ("Give --channel E2=ignore --force.", True, "--channel E2=ignore --force. That option"),
        ("Give --dates month-first.", False, "--dates month-first. That option"),
        ("a--unit.csv has --other", True, "a--unit.csv has --other"),
    ],
)
def test_advice_about_options_is_reworded(advice, takes_a_layout, expected):
    assert expected in for_an_inbox(advice, takes_a_layout=takes_a_layout)


def test_readings_that_are_only_partly_designated_are_recorded_with_a_warning(store, inbox):
    drop(inbox, "a.csv", readings() + readings(point=OTHER_POINT).partition("\n")[2])
    [row] = store.import_inbox(inbox).rows
    assert (row["outcome"], row["readings"]) == ("recorded", 2)
    assert OTHER_POINT in " ".join(row["warnings"])


def test_readings_of_a_point_that_has_left_are_refused_and_not_held(store, inbox):
    terms = {**TERMS, "connection_points": ["8001000003", OTHER_POINT]}
    removal = {"type": "ConnectionPointsChanged", "at": "2025-10-02", "remove": [OTHER_POINT]}
    store.append([terms, removal], contract="D")
    drop(inbox, "a.csv", readings(15, OTHER_POINT))
    assert outcomes(store.import_inbox(inbox)) == [("a.csv", "refused")]


def test_a_layout_describes_only_the_tables_of_its_own_folder(store, inbox):
    drop(inbox, "register/layout.yaml", REGISTER_LAYOUT)
    drop(inbox, "register/book.xlsx", workbook(REGISTER))
    drop(inbox, "register/export.csv", "\n".join(map(",".join, REGISTER)))
    drop(inbox, "register/meter.csv", readings())
    drop(inbox, "portal/Layout.YAML", PORTAL_LAYOUT)
    drop(inbox, "portal/a.csv", PORTAL)
    drop(inbox, "portal/b.nem12", NEM12)
    drop(inbox, "portal/note.yaml", note("A"))
    drop(inbox, "portal/deeper/a.csv", PORTAL)
    drop(inbox, "a.csv", PORTAL)
    assert [outcome for _, outcome in outcomes(store.import_inbox(inbox))] == [
        "recorded", "held", "recorded", "recorded", "recorded", "recorded", "refused", "refused",
    ]  # fmt: skip
    assert {"register/layout.yaml", "portal/Layout.YAML", "done/portal/a.csv"} <= {*contents(inbox)}
    # The table's zone is applied to it, and not to the NEM12 file beside it.
    rows = store.report("readings", "C").rows
    times = {f"{row['start']:%d %H:%M}" for row in rows if row["injection_kwh"]}
    assert {"02 00:00", "02 23:30", "03 17:00", "03 17:30"} <= times
    assert "03 00:00" not in times


@pytest.mark.parametrize(
    ("layout", "mistake"),
    [(REGISTER_LAYOUT.replace("fixed", "fxed"), "fxed"), ("unit: litres\n", "litres")],
)
def test_a_faulty_layout_refuses_its_tables_with_its_own_fault(store, inbox, layout, mistake):
    drop(inbox, "layout.yaml", layout)
    drop(inbox, "a.csv", readings())
    drop(inbox, "b.yaml", note("A"))
    report = store.import_inbox(inbox)
    assert outcomes(report) == [("a.csv", "refused"), ("b.yaml", "recorded")]
    assert mistake in report.rows[0]["reasons"][1]


def test_windows_and_temperatures_need_a_folder_that_is_named_for_their_owner(store, inbox):
    facility = yaml.safe_load(ncess.describe_events("FacilityRegistered").summary["example"])
    store.append(facility if isinstance(facility, list) else [facility], contract="GEN")
    temperatures = "interval_start,temperature_c\n2025-10-01 17:00,30\n2025-10-01 17:30,31\n"
    for folder in ("", "c/", "GEN/"):
        drop(inbox, f"{folder}windows.csv", WINDOWS_TABLE)
        drop(inbox, f"{folder}site.csv", temperatures)
    # This has the headings of windows too, but is a faulty table of readings.
    drop(inbox, "c/meter.csv", WINDOWS_TABLE.replace("End", "End,kWh").replace(":30", ":30,x"))
    report = store.import_inbox(inbox)
    recorded = [name for name, outcome in outcomes(report) if outcome != "refused"]
    assert recorded == ["c/windows.csv", "GEN/site.csv"]
    assert all("subfolder" in row["reasons"][0] for row in report.rows[:2])
    assert store.log("C").rows[-1]["type"] == "ServiceWindowsPublished"


@pytest.mark.parametrize(
    ("name", "content", "reason"),
    [
        ("cut.nem12", CUT_SHORT, "line 3"),
        ("stray.pdf", PDF, "attached"),
        ("empty.csv", "", "empty"),
        ("blank.csv", readings(kwh=""), "blank"),
        ("bad.yaml", "- {contract: C, type: [", "line"),
        ("typo.yaml", note("A").replace("NoteAdded", "NoteAded"), "NoteAdded"),
        ("typo.csv", "contract,type,at,from\nC,Outage,2025-10-05,2025-10-05\n", "Outage"),
        ("half.yaml", note("A") + note("B", contract="NOBODY"), "NOBODY"),
        ("lost.yaml", note("A", ["gone.pdf"]), "gone.pdf"),
        ("damaged.zip", zipped(NEM12)[:60], "zip"),
        pytest.param(
            f"{'n' * 251}.pdf", PDF, "PDF", marks=pytest.mark.skipif(WINDOWS, reason="too long")
        ),
    ],
    ids=range(11),
)
def test_a_bad_file_is_kept_with_its_reasons_and_stops_no_other(
    store, inbox, name, content, reason
):
    for turn in (1, 2):  # a refused file that is dropped in again replaces nothing
        data = drop(inbox, name, content).read_bytes()
        drop(inbox, f"good-{turn}.yaml", note(f"Good {turn}"))
        report = store.import_inbox(inbox)
        assert outcomes(report) == [(name, "refused"), (f"good-{turn}.yaml", "recorded")]
        files, moved_to = contents(inbox), report.rows[0]["moved_to"]
        assert (files[moved_to], len(files), version(store)) == (data, 3 * turn, 1 + turn)
        assert reason in files[f"{moved_to}.txt"].decode()


def test_a_mended_file_may_come_back_with_its_reasons(store, inbox):
    drop(inbox, "a.yaml", note("A", contract="D"))
    store.import_inbox(inbox)
    store.append([{**TERMS, "connection_points": [OTHER_POINT]}], contract="D")
    for path in (inbox / "refused").iterdir():
        path.rename(inbox / path.name)
    assert outcomes(store.import_inbox(inbox, min_age=0)) == [("a.yaml", "recorded")]


def test_a_fault_in_a_reader_refuses_only_that_file(store, inbox, monkeypatch):
    monkeypatch.setattr(taking, "read_files", lambda *_: 1 / 0)
    drop(inbox, "a.yaml", note("A"))
    drop(inbox, "b.csv", readings())
    assert outcomes(store.import_inbox(inbox)) == [("a.yaml", "refused"), ("b.csv", "recorded")]


@pytest.mark.parametrize(
    ("age", "is_taken"), [(0, False), (55, False), (61, True), (-7200, False), (-86400, True)]
)
def test_a_file_waits_until_it_has_been_still_for_the_minimum_age(store, inbox, age, is_taken):
    drop(inbox, "a.yaml", note("A"), age)
    report = store.import_inbox(inbox)
    assert (len(report.rows), len(report.summary["waiting"])) == (is_taken, not is_taken)
    store.import_inbox(inbox, min_age=0)
    assert [*contents(inbox)] == ["done/a.yaml"]


def test_files_that_are_hidden_or_partial_are_left_alone(store, inbox):
    names = ".a.yaml ~$a.xlsx a.yaml.part a.TMP a.crdownload .sync/a.yaml Thumbs.db Done/a.yaml"
    for name in names.split():
        drop(inbox, name, note("A"))
    before = contents(inbox)
    assert (store.import_inbox(inbox, min_age=0).rows, contents(inbox)) == ([], before)


def test_tables_wait_for_a_layout_that_is_still_arriving(store, inbox):
    drop(inbox, "portal/a.csv", PORTAL)
    drop(inbox, "portal/layout.yaml", PORTAL_LAYOUT[:20], age=0)
    assert store.import_inbox(inbox).summary["waiting"] == ["portal/a.csv"]


def test_files_that_an_event_names_go_with_it_and_are_not_taken(store, inbox):
    drop(inbox, "evidence/meter.csv", readings())
    drop(inbox, "notice.pdf", PDF)
    drop(inbox, "a.yaml", note("A", ["notice.pdf", "./evidence/meter.csv"]))
    drop(inbox, "summer.yaml", "name: summer\n")
    drop(inbox, "b.yaml", yaml.dump([{**TERMS, "contract": "D", "form": "summer.yaml"}]))
    assert outcomes(store.import_inbox(inbox)) == [("a.yaml", "recorded"), ("b.yaml", "refused")]
    assert sorted(contents(inbox)) == [
        "done/a.yaml", "done/evidence/meter.csv", "done/notice.pdf",
        "refused/b.yaml", "refused/b.yaml.txt", "refused/summer.yaml",
    ]  # fmt: skip
    assert (store.attachment("C", "notice.pdf"), version(store)) == (PDF, 2)


@pytest.mark.parametrize(
    "attachments",
    ["[meter.csv, 'a b.pdf'", '["a b.pdf",\n meter.csv]', "\n  - meter.csv\n  - a b.pdf"],
)
def test_an_event_file_that_cannot_be_parsed_keeps_its_attachments(store, inbox, attachments):
    drop(inbox, "meter.csv", readings())
    drop(inbox, "a b.pdf", PDF)
    drop(inbox, "other.csv", readings(2))
    drop(inbox, "a.yaml", f"- note: [Not other.csv}}\n  attachments: {attachments}\n")
    report = store.import_inbox(inbox)
    assert outcomes(report) == [("other.csv", "recorded"), ("a.yaml", "refused")]
    assert sorted(report.rows[1]["moved_with"]) == ["a b.pdf", "meter.csv"]


def test_a_shared_attachment_stays_until_its_last_event_file_has_gone(store, inbox):
    drop(inbox, "notice.pdf", PDF)
    drop(inbox, "a.yaml", note("A", ["notice.pdf"]))
    drop(inbox, "b.yaml", note("B", ["notice.pdf"], contract="NOBODY"))
    drop(inbox, "c.yaml", note("C", ["notice.pdf"]), age=0)
    assert outcomes(store.import_inbox(inbox)) == [("a.yaml", "recorded"), ("b.yaml", "refused")]
    assert outcomes(store.import_inbox(inbox, min_age=0)) == [("c.yaml", "recorded")]
    copies = [name for name, data in contents(inbox).items() if data == PDF]
    assert sorted(copies) == ["done/notice.pdf", "refused/notice.pdf"]


@pytest.mark.parametrize(
    ("event_file", "attachment", "recent"),
    [
        ("a.yaml", "notice.pdf", "notice.pdf"),
        ("a.yaml", "notice.pdf", "a.yaml"),
        ("a.yaml", "notice.pdf.crdownload", None),
        ("a.yaml.part", "notice.pdf", None),
    ],
)
def test_an_event_file_and_its_attachment_wait_for_each_other(
    store, inbox, event_file, attachment, recent
):
    for name, content in ((attachment, PDF), (event_file, note("A", ["notice.pdf"]))):
        drop(inbox, name, content, age=0 if name == recent else None)
    assert store.import_inbox(inbox).rows == []
    assert {*contents(inbox)} == {event_file, attachment}


def test_an_attachment_whose_name_is_taken_stays_beside_its_event_file(store, inbox):
    for text in ("A", "B"):
        drop(inbox, "notice.pdf", PDF + text.encode())
        drop(inbox, f"{text}.yaml", note(text, ["notice.pdf"]))
        store.import_inbox(inbox)
    files = contents(inbox)
    assert (files["done/notice.pdf"], files["done/B (2)/notice.pdf"]) == (PDF + b"A", PDF + b"B")
    assert store.append_files(inbox / "done/B (2)/B.yaml").skipped == 1


def test_a_file_in_done_with_the_name_of_a_subfolder_is_not_in_the_way(store, inbox):
    drop(inbox, "done/sub", "An earlier file")
    drop(inbox, "sub/a.yaml", note("A"))
    assert store.import_inbox(inbox).rows[0]["moved_to"] == "done/a (2)/sub/a.yaml"


@pytest.mark.parametrize("locked", ["a.yaml", "notice.pdf"])
def test_a_file_that_is_open_is_stored_once_and_moved_later(store, inbox, locked):
    drop(inbox, "notice.pdf", PDF)
    drop(inbox, "a.yaml", note("A", ["notice.pdf"]))
    real_replace = Path.replace

    def replace_as_windows_does(source, target):
        if source.name == locked:
            raise PermissionError(13, "It is being used by another process")
        return real_replace(source, target)

    with pytest.MonkeyPatch.context() as patch, (inbox / locked).open("rb"):
        if not WINDOWS:
            patch.setattr(Path, "replace", replace_as_windows_does)
        first, second = store.import_inbox(inbox), store.import_inbox(inbox)
    assert outcomes(first) == [("a.yaml", "recorded")]
    assert first.warnings or first.rows[0]["warnings"]
    assert (second.summary["refused"], (inbox / locked).exists()) == (0, True)
    assert store.import_inbox(inbox).summary["refused"] == 0
    assert (sorted(contents(inbox)), version(store)) == (["done/a.yaml", "done/notice.pdf"], 2)


def test_a_file_that_is_replaced_while_it_is_read_is_left_for_the_next_run(store, inbox):
    drop(inbox, "a.yaml", note("A"))
    real_plan = taking.plan_events

    def plan_and_be_overtaken(*arguments):
        drop(inbox, "a.yaml", note("A newer file"))
        return real_plan(*arguments)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(taking, "plan_events", plan_and_be_overtaken)
        assert store.import_inbox(inbox).rows[0]["moved_to"] is None
    assert (outcomes(store.import_inbox(inbox)), version(store)) == ([("a.yaml", "recorded")], 3)


@pytest.mark.skipif(WINDOWS, reason="links need a privilege there")
def test_no_link_is_followed(store, inbox, tmp_path):
    outside = drop(tmp_path, "elsewhere/a.yaml", note("A"))
    (inbox / "link.yaml").symlink_to(outside)
    (inbox / "folder").symlink_to(outside.parent)
    os.mkfifo(inbox / "pipe")
    report = store.import_inbox(inbox, min_age=0)
    assert dict(outcomes(report)) == {"link.yaml": "refused", "pipe": "refused"}
    assert (len(report.warnings), outside.exists(), version(store)) == (1, True, 1)


def test_the_store_its_backup_and_the_reports_may_lie_in_the_inbox(store, tmp_path):
    store.backup(tmp_path / "nightly.backup")
    drop(tmp_path, "a.csv", readings())
    assert len(store.import_inbox(tmp_path, min_age=0, output=tmp_path / "monday.html").rows) == 1
    for name in ("tuesday.csv", "tuesday.csv", "monday.html"):
        assert store.import_inbox(tmp_path, min_age=0, output=tmp_path / name).rows == []
    left = {"store.db", "nightly.backup", "monday.html", "tuesday.csv", "done/a.csv"}
    assert ({*contents(tmp_path)}, kwh(store)) == (left, Decimal(20))


@pytest.mark.parametrize("name", ["a.csv", "done/a.csv"])
def test_a_report_never_replaces_a_file_of_the_inbox(store, inbox, name):
    drop(inbox, name, readings())
    with pytest.raises(ncess.Refusal):
        store.import_inbox(inbox, output=inbox / name)
    assert contents(inbox) == {name: readings().encode()}


@pytest.mark.parametrize(
    "mistake", [{"folder": ""}, {"folder": "absent"}, {"min_age": -1}, {"min_age": float("nan")}]
)
def test_a_mistaken_request_is_refused(store, inbox, mistake, monkeypatch):
    monkeypatch.chdir(inbox)
    with pytest.raises(ncess.Refusal):
        store.import_inbox(**{"folder": inbox, **mistake})
    assert [*inbox.iterdir()] == []


def test_a_file_of_no_known_kind_gets_one_reason(store, inbox):
    drop(inbox, "x.csv", "junk\n1\n")
    (row,) = store.import_inbox(inbox).rows
    (reason,) = row["reasons"]
    assert "interval_start" in reason
    assert "layout.yaml" in reason


def test_the_summary_says_what_it_counts(store, inbox):
    report = store.import_inbox(inbox)
    assert "Files stored already" in report.render()
    assert "Dry run" not in report.render()
    assert (report.summary["held"], report.summary["dry_run"]) == (0, False)
