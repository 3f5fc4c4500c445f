"""What a pack holds, and how it is put in its folder."""

import csv
import errno
import json
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from hashlib import sha256
from itertools import count
from pathlib import Path

import openpyxl
import pytest
from handover import kit
from handover.reader import Read
from store.kit import edit
from support import CONTRACT_REPORTS, TERMS, Clock, run_ncess

import ncess
from ncess.gate import folders
from ncess.pack import contents, folder
from ncess.pack.live import grid
from ncess.pages.pictures import activations
from ncess.render import render

OLD = {"index.html": b"1", "workbook.xlsx": b"2", "events.jsonl": b"3", "reports/old.csv": b"4"}
NEW = {"index.html": b"5", "workbook.xlsx": b"6", "events.jsonl": b"7", "reports/new.csv": b"8"}


def tree(root):
    found = root.rglob("*")
    return {p.relative_to(root).as_posix(): p.read_bytes() if p.is_file() else None for p in found}


def check_events(pack):
    command = [sys.executable, "-I", pack / "check_events.py"]
    return subprocess.run(command, capture_output=True, text=True)


def test_a_pack_has_every_report_as_the_command_prints_it(packs, stocked):
    for name in {*CONTRACT_REPORTS} - {"readings"}:
        written = (packs["PEAK"] / "reports" / f"{name}.csv").read_bytes()
        assert written == render(stocked.report(name, "PEAK"), "csv")


@pytest.mark.skipif(not shutil.which("sha256sum"), reason="sha256sum isn't installed")
@pytest.mark.parametrize("name", ["PEAK", "GEN"])
def test_the_manifest_covers_every_other_file(packs, name):
    command = ["sha256sum", "--strict", "-c", "manifest.sha256"]
    done = subprocess.run(command, cwd=packs[name], capture_output=True, text=True, check=True)
    files = {path for path, data in tree(packs[name]).items() if data} - {"manifest.sha256"}
    assert {line.removesuffix(": OK") for line in done.stdout.splitlines()} == files


def test_events_are_the_stored_bytes(packs, place):
    query = "SELECT state FROM stored_events WHERE originator_id = ? ORDER BY originator_version"
    with closing(sqlite3.connect(place / "stocked.db")) as database:
        for name in kit.CONTRACTS:
            lines = (packs[name] / "events.jsonl").read_bytes().splitlines()
            stored = [state for (state,) in database.execute(query, [name])]
            assert [line.partition(b',"state":')[2][:-1] for line in lines] == stored


def test_the_chain_can_be_checked_without_ncess_up_to_the_known_at(packs, stocked):
    assert check_events(packs["PEAK"]).stdout.split()[-1] == stocked.status("PEAK").head
    assert check_events(packs["SIGNED"]).stdout.split()[-1] == stocked.log("PEAK").rows[0]["hash"]


@pytest.mark.parametrize("damage", ["change", "drop", "cut"])
def test_the_check_names_the_first_bad_event(packs, tmp_path, damage):
    copy = shutil.copytree(packs["PEAK"], tmp_path / "copy")
    lines = (copy / "events.jsonl").read_bytes().splitlines(keepends=True)
    lines[1] = {"change": lines[1].replace(b'"4"', b'"3"'), "drop": b"", "cut": b"{\n"}[damage]
    (copy / "events.jsonl").write_bytes(b"".join(lines))
    done = check_events(copy)
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr.startswith("Line 2 ")


def test_the_check_names_a_file_that_was_changed_or_removed(packs, tmp_path):
    copy = shutil.copytree(packs["DSP"], tmp_path / "copy")
    (copy / "index.html").write_bytes(b"All is well")
    (copy / "terms.json").unlink()
    done = check_events(copy)
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr.strip().endswith(": index.html, terms.json.")


def test_the_check_says_to_close_a_workbook_that_is_open(packs, tmp_path):
    copy = shutil.copytree(packs["DSP"], tmp_path / "copy")
    (copy / "~$workbook.xlsx").write_bytes(b"An auditor")
    done = check_events(copy)
    assert done.returncode == 1 and "Close it without saving" in done.stderr


@pytest.mark.parametrize("name", ["index.html", "reports/payments.csv", "pages/.added"])
def test_the_check_refuses_a_file_that_the_manifest_does_not_list(packs, tmp_path, name):
    copy = shutil.copytree(packs["DSP"], tmp_path / "copy")
    (copy / name).write_bytes(b"All is well")
    lines = (copy / "manifest.sha256").read_bytes().splitlines(keepends=True)
    kept = [line for line in lines if not line.endswith(f"  {name}\n".encode())]
    (copy / "manifest.sha256").write_bytes(b"".join(kept))
    done = check_events(copy)
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr.strip() == f"These aren't listed in the manifest: {name}."


def test_the_check_and_the_command_print_the_manifests_digest(stocked, place, tmp_path):
    pack = tmp_path / "pack"
    said = run_ncess("pack", "DSP", "-o", pack, store=place / "stocked.db").stdout
    digest = sha256((pack / "manifest.sha256").read_bytes()).hexdigest()
    (pack / "Thumbs.db").write_bytes(b"Explorer's")
    checked = check_events(pack).stdout
    assert checked.startswith("OK: ")
    assert digest in said
    assert digest in checked


def test_terms_say_which_readings_are_assumed(packs):
    document = json.loads((packs["ASSUMED"] / "terms.json").read_bytes())
    assert document["terms"]["availability_price"] == "131477.77"
    chosen = {
        row["name"]: (row["choice"], row["settled_by"]) for row in document["interpretations"]
    }
    assert chosen["price-divisor"] == ("all-intervals", "--assume")
    assert chosen["early-window"] == ("elapsed", "v1")


def test_readings_are_exact_and_a_gap_is_blank(packs):
    with (packs["PEAK"] / "readings.csv").open() as file:
        found = {r["start"][:16]: r for r in csv.DictReader(file) if r["points"] == "8001000001"}
    used, gap = found["2025-10-20T18:00"], found["2025-10-20T21:00"]
    assert (used["injection_mwh"], used["injection_joules"]) == ("-4.75", "-17100000000")
    assert used["events"]
    assert gap["injection_mwh"] == gap["injection_joules"] == gap["events"] == ""


def test_users_text_is_in_no_formula(packs):
    cells = [
        c for s in openpyxl.load_workbook(packs["PEAK"] / "workbook.xlsx") for r in s for c in r
    ]
    assert {c.data_type for c in cells if c.value in ("=1+1", kit.FORMULA)} == {"s"}
    assert not [c for c in cells if c.data_type == "f" and "HYPERLINK" in c.value]


def test_a_restored_store_gives_the_same_pack_which_names_no_store(stocked, tmp_path):
    stocked.backup(tmp_path / "backup")
    run_ncess("restore", tmp_path / "backup", store=tmp_path / "secret.db")
    times = {"as_at": "2026-01-31"}
    first = stocked.pack("PEAK", tmp_path / "first", **times).parent
    # The command's clock may be before that day or after it, and a future as-at is labelled.
    with ncess.Store.open(tmp_path / "secret.db", clock=Clock()) as restored:
        second = restored.pack("PEAK", tmp_path / "second", **times).parent
    assert tree(first) == tree(second)
    assert not [name for name, data in tree(second).items() if b"secret.db" in (data or b"")]


def test_the_command_says_where_the_pack_is_and_repeats_itself(stocked, place, tmp_path):
    arguments = "pack", "PEAK", "--as-at", "2025-11-30", "-o", tmp_path / "a" / "b"
    done = run_ncess(*arguments, store=place / "stocked.db")
    assert str(tmp_path / "a" / "b" / "index.html") in done.stdout
    first = tree(tmp_path)
    run_ncess(*arguments, store=place / "stocked.db")
    assert tree(tmp_path) == first


def test_a_pack_replaces_all_of_an_earlier_one(tmp_path):
    folder.write(tmp_path / "pack", OLD)
    (tmp_path / "pack" / "desktop.ini").write_text("Explorer's")
    folder.write(tmp_path / "pack", NEW)
    folder.write(tmp_path / "fresh", NEW)
    assert tree(tmp_path / "pack") == tree(tmp_path / "fresh")
    assert {path.name for path in tmp_path.iterdir()} == {"pack", "fresh"}


def test_a_folder_keeps_no_pack_from_an_earlier_portfolio(store, clock, tmp_path):
    for name in ("C", "RIVAL"):
        store.append([TERMS], contract=name)
        clock.advance(days=1)
    before_the_rival = store.log("C").rows[0]["recorded_at"]
    for contract, times in (("C", {}), (None, {"known_at": before_the_rival})):
        store.pack(None, packs := tmp_path / "packs", as_at="2025-07-01")
        assert (packs / "pack-RIVAL").exists()
        store.pack(contract, packs, as_at="2025-07-01", **times)
        assert not [name for name in tree(packs) if "RIVAL" in name]
    assert "pack-C/manifest.sha256" in (packs / "manifest.sha256").read_text()
    with pytest.raises(ncess.Refusal, match="inside the pack"):
        store.pack("RIVAL", packs / "pack-C" / "theirs")


def test_a_damaged_contracts_earlier_pack_is_kept(store, tmp_path):
    store.append([TERMS], contract="C")
    store.pack(None, packs := tmp_path / "packs", as_at="2025-07-01")
    before = tree(packs)
    edit(tmp_path / "store.db", "C", 1)
    with pytest.raises(ncess.Damaged, match="earlier pack would be lost"):
        store.pack(None, packs, as_at="2025-07-01")
    assert tree(packs) == before


def test_the_current_folder_is_filled_but_never_swapped_away(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder.write(Path(), OLD)
    with pytest.raises(ncess.Refusal, match="while you are in it"):
        folder.write(Path(), NEW)
    assert Path("index.html").read_bytes() == OLD["index.html"]


def test_a_file_that_is_saved_while_a_pack_is_built_is_kept(tmp_path):
    folder.write(pack := tmp_path / "pack", OLD)
    with pytest.raises(ncess.Refusal, match="notes"), folder.writing(pack):
        (pack / "notes.txt").write_text("Mine")
    assert (pack / "notes.txt").read_text() == "Mine"


@pytest.mark.parametrize("earlier", [False, True])
@pytest.mark.parametrize("name", ["workbook.xlsx", "manifest.sha256", "notes.txt"])
def test_a_pack_never_destroys_someones_work(tmp_path, earlier, name):
    if earlier:
        folder.write(tmp_path, OLD)
    (tmp_path / name).write_text("An auditor's notes")
    before = tree(tmp_path)
    with pytest.raises(ncess.Refusal, match=name):
        folder.write(tmp_path, NEW)
    assert tree(tmp_path) == before


def test_a_file_is_not_a_folder(tmp_path):
    (tmp_path / "store.db").write_text("kept")
    for target in (tmp_path / "store.db", tmp_path / "store.db" / "pack"):
        with pytest.raises(ncess.Refusal):
            folder.write(target, NEW)
    assert tree(tmp_path) == {"store.db": b"kept"}


@pytest.mark.parametrize("earlier", [False, True])
@pytest.mark.parametrize("step", ["write_bytes", "rename"])
def test_a_failure_at_any_step_leaves_things_as_they_were(tmp_path, monkeypatch, earlier, step):
    target, real = tmp_path / "new" / "pack", getattr(Path, step)
    if earlier:
        folder.write(target, OLD)
    before = tree(tmp_path)
    monkeypatch.setattr(folders, "_exchange", lambda *_: False)  # as on Windows
    for failing in count():
        calls = count(-failing)

        def flaky(*arguments, calls=calls):
            if next(calls) == 0:
                raise OSError(errno.ENOSPC, "No space left on device")
            return real(*arguments)

        monkeypatch.setattr(Path, step, flaky)
        try:
            folder.write(target, NEW)
            break
        except ncess.Refusal as refusal:
            assert "No space left" in str(refusal)
            assert tree(tmp_path) == before
    assert failing > (len(NEW) if step == "write_bytes" else 2 * earlier)


def test_past_the_limit_the_activations_in_trouble_are_drawn(stocked, tmp_path, monkeypatch):
    monkeypatch.setattr(activations, "ACTIVATIONS_DRAWN", 3)
    page = (stocked.pack("PEAK", tmp_path).parent / "pages/delivery.html").read_text("utf-8")
    assert "3 of the 11 activations are drawn" in page
    assert "NO-DATA</a></b>" in page
    assert "JOINED</a></b>" not in page


def test_a_facility_with_too_many_days_keeps_the_latest_and_says_so(stocked, tmp_path, monkeypatch):
    monkeypatch.setattr(contents, "MOST_DAYS_OF_LEVELS", 10)
    page = stocked.pack("GEN", tmp_path).parent / "pages/required-levels.html"
    assert "Days before 2026-03-29 are left out" in Read(page.read_text("utf-8")).text
    lines = (tmp_path / "reports" / "required-levels.csv").read_text().splitlines()
    assert lines[1].startswith("2026-03-29T08:00")


@pytest.mark.parametrize("as_at", ["2025-10-01 08:00", "2025-10-01 18:00", "2999-01-01"])
def test_a_bare_contract_has_a_pack_at_any_time(store, tmp_path, as_at):
    store.append(
        [TERMS | {"connection_points": []}, kit.notice("A", "2025-10-01 17:30", 1, "0")],
        contract="C",
    )
    assert store.status("C").head in store.pack("C", tmp_path / "pack", as_at=as_at).read_text()


def test_two_busy_years_make_a_page_that_can_be_emailed(store, tmp_path):
    kit.busy(store, tmp_path, activations=50)
    front = store.pack("BUSY", tmp_path / "pack")
    assert (front.parent / "pages/delivery.html").read_text("utf-8").count("<figcaption>") == 50
    assert front.stat().st_size < 750_000


def test_a_live_sheet_is_refused_rather_than_cut(stocked, tmp_path, monkeypatch):
    monkeypatch.setattr(grid, "ROWS_IN_A_SHEET", 10)
    with pytest.raises(ncess.Refusal, match="more rows than Excel's limit"):
        stocked.pack("MIN", tmp_path / "pack")
    assert tree(tmp_path) == {}


@pytest.mark.parametrize(
    ("as_at", "standing"),
    [("2025-11-03 08:59", "still to come"), ("2025-11-03 09:00", "in force")],
)
def test_the_log_marks_an_event_dated_after_the_as_at(store, tmp_path, as_at, standing):
    note = {"type": "NoteAdded", "at": "2025-11-03 09:00", "description": "Site visit"}
    slip = [{**note, "ref": "SLIP", "description": "Slip"}]
    slip.append({"type": "EventRetracted", "target": "SLIP", "reason": "Slip"})
    store.append([TERMS, note, *slip], contract="C")
    folder = store.pack("C", tmp_path / "pack", as_at=as_at).parent
    expected = ["in force", standing, "retracted by v4", "retracts v3"]
    lines = (folder / "reports" / "log.csv").read_text(encoding="utf-8-sig").splitlines()
    assert [row["standing"] for row in csv.DictReader(lines)] == expected
    headings, *rows = openpyxl.load_workbook(folder / "workbook.xlsx")["log"].values
    assert [row[headings.index("standing")] for row in rows] == expected
