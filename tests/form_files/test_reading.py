"""A form is read from a file or a mapping, explained, written out, and offered in the browser."""

import json
import os
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from urllib.parse import quote

import pytest
from handover.editor import Editor
from support import run_ncess

import ncess
from ncess.intake.form_files import FORM_FILE_BYTES, read_form_file
from ncess_domain.forms import CONTRACT_FORMS
from ncess_domain.forms.form_files import completed

HEADING = "name: summer\ntitle: Été (made up)\nbased_on: reliability-contract\n"
SUMMER = HEADING + (
    "tolerance_pct: 95\nprice_per: day\nbaseline: {days_wanted: 5, days_kept: 4}\n"
    "allows:\n  remedy_days: 10\n  business_closes: 16:30\nclauses: {payment: 3.10}\n"
)
FAULTY = HEADING + (
    "tolerence_pct: 95\nunavailable_limit_pct: 105\nbaseline:\n  days_wanted: 5\n  days_kept: 6\n"
    "remedy_days: 3\nlongest_outage_days:\nclauses: {paymnt: 9}\n"
)
FAULTS = [
    (4, "tolerence_pct"),
    (5, "unavailable_limit_pct"),
    (8, "baseline.days_kept"),
    (9, "remedy_days"),
    (10, "longest_outage_days"),
    (11, "clauses.paymnt"),
]
TERMS = {
    "at": "2025-06-02",
    "provider": "Example Flex Pty Ltd",
    "earliest_start": "2025-10-01",
    "end_date": "2026-04-01",
    "final_cp_date": "2026-01-01",
    "availability_price": "400",
    "activation_price": "800",
    "service_window": "17:30-21:30",
    "msq_mw": "2",
}


def opening(form, contract="C"):
    return {"contract": contract, "type": "ContractExecuted", "form": form, **TERMS}


def written(path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_text(text, encoding="utf-8", newline="")
    return path


def event_file(folder, form):
    return written(folder / "events.json", json.dumps([opening(form)]))


def form_of(store, contract="C"):
    return store._journal.load(contract).opening.form


def faults_of(action, *arguments):
    with pytest.raises(ncess.Refusal) as refusal:
        action(*arguments)
    return refusal.value.faults


@pytest.fixture
def summer(tmp_path):
    return written(tmp_path / "in" / "summer.yaml", SUMMER)


def test_every_way_of_giving_a_form_stores_the_same(store, summer):
    as_text = "{" + ", ".join(
        SUMMER.replace("\n  remedy_days: 10\n  business_closes: 16:30", " ALLOWS").splitlines()
    ).replace("ALLOWS", "{remedy_days: 10, business_closes: '16:30'}")
    row = opening("summer.yaml", "ROW")
    register = written(summer.parent / "r.csv", f"{','.join(row)}\n{','.join(row.values())}\n")
    mapping = read_form_file(summer).model_dump()
    store.append_files(event_file(summer.parent, "summer.yaml"), register)
    store.append([opening(summer, "PATH"), opening(as_text + "}", "TEXT"), opening(mapping, "MAP")])
    for name, form in (("CLASS", mapping), ("CLASS-PATH", summer)):
        store.append([ncess.events.ContractExecuted(form=form, **TERMS)], contract=name)
    form = form_of(store)
    assert (form.tolerance_pct, form.clauses["payment"]) == (95, "3.10")
    assert [form_of(store, name) == form for name in store.contracts()] == [True] * 7
    assert store.append([opening(summer)]).skipped == 1


def test_a_what_if_reads_a_form_file(store, summer):
    events = event_file(summer.parent, "summer.yaml")
    assert store.status("C", what_if=events).summary["form"] == "summer"
    assert store.contracts() == []


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encodings_and_spellings_read_the_same(summer, encoding, line_end):
    text = SUMMER.replace("tolerance_pct: 95", "Tolerance-Pct: 95 %").replace("16:30", "4:30 pm")
    text = text.replace("days: 10", "days: 10 Business Days").replace("\n", line_end)
    other = summer.with_name("other.yaml")
    other.write_bytes(text.encode(encoding))
    assert read_form_file(other) == read_form_file(summer)


def test_all_faults_come_at_once_with_their_lines(store, summer):
    written(summer, FAULTY)
    faults = faults_of(store.append_files, event_file(summer.parent, "summer.yaml"))
    assert [(fault.line, fault.field) for fault in faults] == FAULTS
    assert {fault.file for fault in faults} == {str(summer)}
    assert "tolerance_pct" in faults[0].remedy
    assert "allows" in faults[3].remedy
    inline = "contract: C\ntype: ContractExecuted\nform:\n  " + FAULTY.replace("\n", "\n  ")
    inline += "\n" + "".join(f"{name}: {value}\n" for name, value in TERMS.items())
    faults = faults_of(store.append_files, written(summer, inline))
    assert [(fault.line - 3, fault.field.removeprefix("form.")) for fault in faults] == FAULTS
    assert store.contracts() == []


@pytest.mark.parametrize(
    ("text", "field"),
    [
        (HEADING + "baseline: {days_wanted: many, days_kept: 12}", "baseline.days_wanted"),
        (HEADING + "allows: {remedy_days: 10 days}", "allows.remedy_days"),
        (HEADING + "tolerance_pct: 0.95", "tolerance_pct"),
        (HEADING + "tolerance_pct: 95\nTolerance Pct: 90", "tolerance_pct"),
        (HEADING + "baseline: 5", "baseline"),
        pytest.param(HEADING + f"clauses: {dict.fromkeys(range(501), 1)}", "clauses", id="long"),
        (HEADING + "tolerance_pct: !!python/object/apply:os.getcwd []", None),
        (HEADING.replace("summer", "interim-reserve"), "name"),
        (HEADING.replace("reliability-contract", "reliability"), "based_on"),
        ("name: x\ntitle: X", "based_on"),
        ("- name: x", None),
    ],
)
def test_one_mistake_is_one_fault(summer, text, field):
    [fault] = faults_of(ncess.describe_forms, written(summer, text))
    assert (fault.field, bool(fault.line), bool(fault.remedy)) == (field, True, True)


def test_the_limit_of_size(summer):
    padding = FORM_FILE_BYTES - len(SUMMER.encode())
    assert read_form_file(written(summer, SUMMER + "#" * padding)).name == "summer"
    [fault] = faults_of(read_form_file, written(summer, SUMMER + "#" * (padding + 1)))
    assert "1 MB" in fault.problem


def test_a_form_outside_the_event_files_folder_is_not_opened(store, summer, tmp_path):
    written(summer, FAULTY)
    for path in ("../in/summer.yaml", str(summer)):
        [fault] = faults_of(store.append_files, event_file(tmp_path / "other", path))
        assert (fault.field, "outside" in fault.problem) == ("form", True)


def test_the_inbox_moves_a_form_with_its_event_file(store, summer):
    inbox = summer.parent
    event_file(inbox, "summer.yaml")
    for path in inbox.iterdir():
        os.utime(path, (1e9, 1e9))
    run_ncess("import", "inbox", inbox, store=store._journal.database.label)
    assert {path.name for path in (inbox / "done").rglob("*.*")} == {"summer.yaml", "events.json"}
    assert form_of(store).name == "summer"


@pytest.mark.parametrize("name", sorted({form.name for form in CONTRACT_FORMS}))
def test_a_built_in_form_is_written_out_ready_to_rename(name, tmp_path):
    path = tmp_path / "new.yaml"
    ncess.write_form(name, path)
    assert [fault.field for fault in faults_of(ncess.describe_forms, path)] == ["name"]
    lines = path.read_text(encoding="utf-8").splitlines()
    for above, line in pairwise(lines):
        assert not line or "#" in line[:3] or above.strip().startswith("#")
    written(path, "\n".join(lines).replace(f"\nname: {name}", "\nname: new"))
    assert ncess.describe_forms(path).rows == []
    assert faults_of(ncess.write_form, name, path)  # an edited file isn't replaced


def test_stored_forms_are_listed_and_read_back_the_same(store, summer, tmp_path):
    store.append([opening(summer, "A"), opening(summer, "B")])
    assert store.forms().rows[-1]["contracts"] == ["A", "B"]
    differences = {row["key"]: row["value"] for row in ncess.describe_forms(summer).rows}
    assert (differences["tolerance_pct"], differences["allows.remedy_days"], len(differences)) == (
        "95%",
        "10 Business Days",
        7,
    )
    store.write_form("summer", tmp_path / "back.yaml")
    assert completed(read_form_file(tmp_path / "back.yaml")) == form_of(store, "A")

    store.append([opening(written(summer, SUMMER.replace("95", "85")))])
    assert faults_of(store.forms, "summer")
    assert store.forms("summer", contract="C").rows[0]["value"] == "85%"


def test_the_command_needs_no_store(summer):
    listed = run_ncess("forms", "--format", "json", cwd=summer.parent).stdout
    assert {row["form"] for row in json.loads(listed)["rows"]} >= {"interim-reserve"}
    assert "95%" in run_ncess("forms", summer, cwd=summer.parent).stdout
    assert [path.name for path in summer.parent.iterdir()] == ["summer.yaml"]


def test_the_pack_shows_how_the_form_differs(store, summer, tmp_path):
    store.append([opening(summer)])
    store.pack("C", tmp_path / "pack")
    page = (tmp_path / "pack" / "pages" / "terms.html").read_text(encoding="utf-8")
    assert ["95%" in page, "90%" in page, "3.10" in page] == [True, False, True]


def record_terms(editor, contract):
    typed = {f"event.{name}": value for name, value in (TERMS | {"contract": contract}).items()}
    editor.press("Check it", typed)
    assert "95%" in editor.page.text
    editor.press("Record")


def test_a_contract_is_set_up_on_an_uploaded_form_and_another_on_the_stored_one(store, summer):
    editor = Editor(store)
    editor.open("/set-up")
    editor.press("Use this form", status=400)
    editor.press("Use this form", files={"form-file": [("s.yaml", FAULTY.encode())]}, status=400)
    assert all(f"s.yaml, line {line}, {key}" in editor.page.text for line, key in FAULTS)
    editor.press("Use this form", files={"form-file": [("s.yaml", SUMMER.encode())]})
    address, _ = editor.form("Check it")
    record_terms(editor, "C")
    assert form_of(store) == completed(read_form_file(summer))

    # Without its upload, the page doesn't fall back on the built-in form.
    typed = {f"event.{name}": value for name, value in (TERMS | {"contract": "X"}).items()}
    editor.send(address, typed, status=400)

    editor.open("/set-up")
    editor.follow("Été (made up)")
    record_terms(editor, "D")
    assert form_of(store, "D") == form_of(store)


def test_correcting_the_terms_keeps_the_form_unless_another_is_uploaded(store, summer):
    store.append([opening(summer)])
    stored = form_of(store)
    editor = Editor(store)
    editor.open("/contracts/C/correct/v1")
    editor.press("Check it", {"event.msq_mw": "3", "event.reason": "Mistyped"})
    editor.press("Record")
    assert (store._journal.load("C").opening.msq_mw, form_of(store)) == (3, stored)

    editor.open("/contracts/C/correct/v1")
    reason = {"event.reason": "Wrong tolerance"}
    editor.press("Check it", reason, {"form-file": [("s.yaml", FAULTY.encode())]}, status=400)
    assert "s.yaml, line 4" in editor.page.text
    mended = SUMMER.replace("95", "92.5").encode()
    editor.press("Check it", files={"form-file": [("s.yaml", mended)]})
    editor.press("Record")
    assert form_of(store).tolerance_pct == Decimal("92.5")


def test_the_browser_reads_no_file_of_the_servers(store, summer):
    store.append([opening("reliability-contract")])
    editor = Editor(store)
    what_if = [{"type": "ContractExecuted", "corrects": "v1", "form": str(summer), **TERMS}]
    editor.open(f"/contracts/C/?what_if={quote(json.dumps(what_if))}", status=400)
    assert "given by its name" in editor.page.text
    for form, status in ((str(summer), 400), ("summer.yaml", 200)):
        editor.open("/load")
        files = [("e.json", json.dumps([opening(form, "D")]).encode())]
        files.append((Path(form).name, SUMMER.encode()))
        editor.press("Check", files={"files": files}, status=status)
