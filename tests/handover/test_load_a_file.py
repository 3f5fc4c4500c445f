"""The job "Load a file": it asks what is in doubt, and stores what the prompt would."""

import re
import sys
import zipfile
from datetime import UTC, datetime
from io import BytesIO
from pathlib import Path

import openpyxl
import pytest
from handover.editor import Editor

import ncess
from ncess.pages.load import asked_earlier

TESTS = Path(__file__).parent.parent
INPUTS = TESTS / "meter" / "inputs"
EXAMPLES = TESTS.parent / "examples"
NOW = datetime(2026, 12, 1, tzinfo=UTC)
READINGS = "interval_start,withdrawal_kwh,quality\n2026-01-20 17:00,{0},{1}\n2026-01-20 17:30,7,A\n"
UNCLEAR = b"Time,Load\n2026-01-20 17:00,5\n2026-01-20 17:30,6\n"
NOTE = "- {{contract: WEM, type: NoteAdded, at: 2026-01-05, description: Hi, {}}}\n"


@pytest.fixture
def stores(tmp_path):
    """Two like stores: one for the page, and one for the prompt."""
    with (
        ncess.Store.create(tmp_path / "page.db", clock=lambda: NOW) as page,
        ncess.Store.create(tmp_path / "prompt.db", clock=lambda: NOW) as prompt,
    ):
        for store in (page, prompt):
            store.append_files(INPUTS / "contracts.yaml")
        yield page, prompt


@pytest.fixture
def editor(stores):
    return Editor(stores[0])


def upload(editor, contract, files, status=200, typed=None):
    editor.open(f"/contracts/{contract}/load" if contract else "/load")
    editor.press("Check", typed, {"files": list(files.items())}, status)
    assert_plain(editor)


def assert_plain(editor):
    assert not re.search(r"(?<!\w)--[a-z]|`", editor.page.text)
    assert "ncess-upload" not in editor.html


def answer(editor, choices, status=200):
    """Choose, for the question that has some words, the answer that has some others."""
    asked = list(asked_earlier(editor.form("Check")[1]))
    typed = {}
    for words, caption_words in choices.items():
        for question in (one for one in asked if words in one.question.asks):
            caption = min(
                (text for text in question.question.answers if caption_words in text), key=len
            )
            typed[f"answer.{question.key}"] = caption
    assert len(typed) >= len(choices), [one.question.asks for one in asked]
    editor.press("Check", typed, status=status)
    assert_plain(editor)


def stored(store):
    journal = store._journal
    return {
        name: [
            (type(record.event).__name__, record.event.model_dump_json(), record.fingerprint)
            for record in journal.load(name).records
        ]
        for name in journal.contracts()
    }


def record_and_compare(editor, prompt):
    assert stored(editor.store) != stored(prompt)
    editor.press("Record")
    assert_plain(editor)
    assert stored(editor.store) == stored(prompt)


def saved(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content)
    return [folder / name for name in files]


@pytest.mark.parametrize(
    ("name", "contract", "rounds", "flags"),
    [
        ("billable.csv", "NEM", [], {}),
        ("nmi-and-channel.csv", None, [], {}),
        ("unit-in-heading.csv", "WEM", [{"positive": "sent to"}], {"positive": "injection"}),
        ("missing-code.csv", "WEM", [{"9999": "no reading"}], {"missing": "-9999"}),
        ("missing-code.csv", "WEM", [{"9999": "real"}], {"accept": "codes"}),
        ("unread-export.csv", "WEM", [{"Export": "sent"}], {"channel": "Export kWh=injection"}),
        (
            "jemena-clocks-forward.csv",
            "NEM",
            [{"zone": "Melbourne"}],
            {"zone": "Australia/Melbourne"},
        ),
        (
            "odd-status-word.csv",
            "WEM",
            [{"Pending": "estimate", "Comms": "no reading"}],
            {"quality": ["Pending=estimated", "Comms fail=missing"]},
        ),
        (
            "unnamed-time-column.csv",
            "WEM",
            [{"the times": "1", "mark": "The end"}],
            {"time_column": "1", "stamps": "end"},
        ),
        (
            "two-sections.csv",
            "UNIT",
            [
                {"the times": "SETTLEMENTDATE", "the readings": "INITIALMW"},
                {"mark": "The end", "positive": "sent", "unit": "MW"},
            ],
            {"time_column": "SETTLEMENTDATE", "value_column": "INITIALMW"}
            | {"stamps": "end", "positive": "injection", "unit": "mw"},
        ),
    ],
)
def test_answers_store_what_flags_do(editor, stores, name, contract, rounds, flags):
    upload(editor, contract, {name: (INPUTS / name).read_bytes()}, 400 if rounds else 200)
    for choices in rounds:
        assert f"Some rows of {name}" in editor.page.text
        answer(editor, choices, 200 if choices is rounds[-1] else 400)
    stores[1].import_meter(contract, INPUTS / name, layout=ncess.MeterLayout(**flags))
    record_and_compare(editor, stores[1])


ANSWERS = {"the times": "Time", "unit": "kWh"}
FLAGS = {"time_column": "Time", "unit": "kwh"}


def test_an_answer_can_be_changed_from_the_preview(editor, stores, tmp_path):
    upload(editor, "WEM", {"a.csv": UNCLEAR}, 400)
    assert "2026-01-20 17:30,6" in editor.page.text
    answer(editor, ANSWERS | {"mark": "The start"})
    editor.press("Change it")
    answer(editor, {"mark": "The end"})
    layout = ncess.MeterLayout(**FLAGS, stamps="end")
    stores[1].import_meter("WEM", *saved(tmp_path, {"a.csv": UNCLEAR}), layout=layout)
    record_and_compare(editor, stores[1])


def test_like_files_are_asked_once_and_an_answer_binds_no_other(editor):
    clear = b"interval_start,injection_mw\n2026-02-20 17:00,5\n2026-02-20 17:30,6\n"
    files = {"a.csv": UNCLEAR, "b.csv": UNCLEAR.replace(b"-20 ", b"-21 "), "c.csv": clear}
    upload(editor, "WEM", files, 400)
    assert editor.page.text.count("What unit") == 1
    answer(editor, ANSWERS | {"mark": "The end"})
    assert "6 new" in editor.page.text
    assert editor.page.text.count("times as the ends") == 2
    assert "MW of injection" in editor.page.text


def test_a_zip_shows_its_members_rows_and_takes_an_uploaded_layout(editor, stores, tmp_path):
    packed = BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("june.csv", UNCLEAR)
    layout = "".join(f"{key}: {value}\n" for key, value in FLAGS.items()).encode()
    files = {"meters.zip": packed.getvalue(), "layout.yaml": layout}
    upload(editor, "WEM", files, 400)
    assert "meters.zip [june.csv]" in editor.page.text
    assert "17:30,6" in editor.page.text
    answer(editor, {"mark": "The start"})
    layout = ncess.MeterLayout(**FLAGS, stamps="start")
    stores[1].import_meter("WEM", saved(tmp_path, files)[0], layout=layout)
    record_and_compare(editor, stores[1])


def test_an_outdated_file_is_forced_only_by_an_answer(editor, stores, tmp_path):
    files = {"a.csv": READINGS.format(5, "A").encode(), "b.csv": READINGS.format(9, "E").encode()}
    actual, estimate = saved(tmp_path, files)
    for store in stores:
        store.import_meter("WEM", actual)
    upload(editor, "WEM", {"b.csv": files["b.csv"]}, 400)
    editor.press("Check", status=400)
    answer(editor, {"replace": "Yes"})
    assert "1 changed" in editor.page.text
    stores[1].import_meter("WEM", estimate, force=True)
    record_and_compare(editor, stores[1])


def test_forcing_one_file_forces_no_other(editor, stores, tmp_path):
    def of_day(day, kwh, quality):
        return READINGS.format(kwh, quality).replace("01-20", f"01-{day}").encode()

    def changed_readings():
        return re.search(r"(\d+) changed", editor.page.text)[1]

    held = {"20.csv": of_day(20, 5, "A"), "old.csv": of_day(21, 5, "A")}
    for path in saved(tmp_path, held | {"revised.csv": of_day(21, 6, "A")}):
        stores[0].import_meter("WEM", path)
    estimate = {"estimate.csv": of_day(20, 9, "E")}
    # A file that was loaded before mustn't undo its own revision.
    upload(editor, "WEM", {"old.csv": held["old.csv"], **estimate}, 400)
    answer(editor, {"replace": "Yes"})
    assert changed_readings() == "1"

    upload(editor, "WEM", {**estimate, "other.csv": of_day(21, 8, "E")}, 400)
    first, second = asked_earlier(editor.form("Check")[1])
    [yes] = first.question.answers
    editor.press("Check", {f"answer.{first.key}": yes}, status=400)
    editor.press("Check", {f"answer.{second.key}": yes})
    assert changed_readings() == "2"


def test_the_empty_form_speaks_of_no_earlier_answers(editor):
    assert "earlier answers" not in editor.open("/load").text


def test_temperatures_and_windows_ask_whose_they_are(editor, stores, tmp_path):
    files = {
        "t.csv": b"interval_start,temperature_c\n2026-01-20 15:00,41\n2026-01-20 15:30,42\n",
        "w.csv": b"Trading Date,Interval Start,Interval End\n2026-01-20,16:30,20:00\n",
    }
    temperatures, windows = saved(tmp_path, files)
    for path, contract, at_the_prompt in (
        (temperatures, "GEN", stores[1].import_temperature),
        (windows, "WEM", stores[1].import_windows),
    ):
        upload(editor, None, {path.name: path.read_bytes()}, 400)
        editor.press("Check", {"whose": contract})
        at_the_prompt(contract, path)
        record_and_compare(editor, stores[1])


def test_a_workbook_with_its_own_headings_is_asked_about(editor, stores, tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "Log"
    book.active.append(["Phoned", "Out", "Back on", "Why", "Status"])
    book.active.append(["2026-01-19", "2026-01-20", "2026-01-23", "Chiller", "Open"])
    book.active.append(["2026-02-19", "2026-02-20", "2026-02-23", "Pump", "Cancelled"])
    book.save(tmp_path / "log.xlsx")
    upload(editor, "WEM", {"log.xlsx": (tmp_path / "log.xlsx").read_bytes()}, 400)
    assert "Chiller" in editor.page.text
    answer(editor, {"type of event": "Unavailability notified"}, 400)
    editor.press("Check", status=400)  # no guess is offered for "Back on", as it moves money
    answer(editor, {"Back on": "first day after"}, 400)
    answer(editor, {"called off": "leave them out"})
    (tmp_path / "layout.yaml").write_text(
        "cancelled: skip\nsheets: {Log: {type: UnavailabilityNotified, fixed: {contract: WEM}, "
        "columns: {Phoned: at, Out: from, Back on: first-day-back, Why: cause, Status: note}}}"
    )
    stores[1].append_files(tmp_path / "log.xlsx", layout=tmp_path / "layout.yaml")
    record_and_compare(editor, stores[1])


def test_a_register_is_asked_which_of_day_and_month_is_first(editor, stores, tmp_path):
    files = {
        "r.csv": b"contract,type,at,from,until,cause\n"
        b"WEM,UnavailabilityNotified,01/02/2026,01/05/2026,01/07/2026,Pump\n"
    }
    upload(editor, None, files, 400)
    answer(editor, {"first": "The month"})
    stores[1].append_files(*saved(tmp_path, files), dates="month-first")
    record_and_compare(editor, stores[1])


def test_events_take_the_files_that_came_with_them(editor, stores, tmp_path):
    files = {
        "gen.yaml": (EXAMPLES / "facility" / "gen-01.yaml").read_bytes(),
        "note.yaml": NOTE.format("attachments: [mail/a&b.csv]").encode(),
        "gen-01-curve.csv": (EXAMPLES / "facility" / "gen-01-curve.csv").read_bytes(),
        "mail/a&b.csv": READINGS.format(5, "A").encode(),
    }
    upload(editor, None, files)
    stores[1].append_files(*saved(tmp_path, files)[:2])
    record_and_compare(editor, stores[1])


@pytest.mark.parametrize("field", ["attachments", "Attachments", "points", "form"])
@pytest.mark.parametrize("written", ["{folder}/own.csv", "../own.csv", ".. /own.csv", "own.csv"])
def test_an_event_file_reads_no_file_of_the_servers(editor, tmp_path, monkeypatch, field, written):
    (tmp_path / "own.csv").write_text("temperature_c,mw\n20,PRIVATE\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))  # so that "../own.csv" is that file
    opened = []
    monkeypatch.setattr(sys.modules["ncess.intake.text"], "note_file", opened.append)
    path = written.format(folder=tmp_path.as_posix())
    upload(editor, None, {"e.yaml": ("\n" + NOTE.format(f"{field}: '{path}'")).encode()}, 400)
    assert "e.yaml, line 2" in editor.page.text
    assert {Path(path).name for path in opened} == {"e.yaml"}


def test_an_approval_is_not_the_uploaders(stores):
    before = stored(stores[0])
    head = stores[0]._journal.load("WEM").records[-1].hash
    approval = (
        f"- {{contract: WEM, type: RecordsApproved, at: 2026-11-01, through: 1, head: {head}}}"
    )
    editor = Editor(stores[0], "pat")
    upload(editor, None, {"ok.yaml": approval.encode()}, 400)
    assert "holds an approval" in editor.page.text
    assert stored(stores[0]) == before


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({}, "no file to load"),
        ({"my_a.csv": READINGS.format("1.2.3", "A").encode().replace(b"17:30", b"x")}, "my_a.csv"),
        ({"e.yaml": NOTE.format("mw: 3").encode()}, "e.yaml, line 1"),
        ({"e.yaml": b"- a: b: c", "a.pdf": b"%PDF-1.7\n\0"}, "e.yaml, line 1"),
        ({"a.pdf": b"%PDF-1.7\n\0\0"}, "a.pdf"),
        ({"a.csv": UNCLEAR, "layout.yaml": b"unit: ergs"}, "layout.yaml, line 1"),
        ({"a.csv": UNCLEAR, "A.csv": UNCLEAR}, "Two of the files"),
        ({"e.yaml": NOTE.format("ref: N").encode(), "a.csv": UNCLEAR}, "a.csv"),
    ],
)
def test_a_refusal_names_the_upload(editor, stores, files, words):
    upload(editor, "WEM", files, 400)
    assert words in editor.page.text
    assert stored(stores[0]) == stored(stores[1])
