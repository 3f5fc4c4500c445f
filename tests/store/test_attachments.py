import sqlite3
from contextlib import closing
from hashlib import sha256
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from store.kit import fill, meter_file, notice, refusal, sql, state_of, tamper
from support import TERMS

import ncess
from ncess.cli import run
from ncess.intake import attachments
from ncess_domain.attachments import Attachment

PDF = b"%PDF-1.7 a made-up guarantee \x00\xff\r\n"
DIGEST = sha256(PDF).hexdigest()
on_sqlite = pytest.mark.parametrize("location", ["sqlite"], indirect=True)


@pytest.fixture
def pdf(tmp_path):
    (path := tmp_path / "Guarantee, signed é.pdf").write_bytes(PDF)
    return path


def attaching(*files, number=9):
    return [{**notice(number), "attachments": [*files]}]


def test_a_file_comes_back_by_name_or_digest_from_the_store_and_its_backup(store, pdf, tmp_path):
    fill(store, "A")
    store.append(attaching(pdf), contract="A")
    pdf.unlink()
    store.backup(tmp_path / "backup", contracts="A")
    with ncess.Store.restore(tmp_path / "backup", tmp_path / "copy.db") as copy:
        for name in (pdf.name, pdf.name.upper(), DIGEST, DIGEST[:8].upper()):
            assert store.attachment("A", name) == copy.attachment("A", name) == PDF
        assert copy.verify().summary["blocks"] == 1
    assert "no attachment named" in refusal(store.attachment, "A", DIGEST[:7])
    assert DIGEST in store.explain("A", store.log("A").rows[-1]["name"]).render("csv")
    assert store.log("A").rows[-1]["attachments"] == [f"{pdf.name} sha256:{DIGEST}"]


@pytest.mark.parametrize("change", ["UPDATE blocks SET data = 'forged'", "DELETE FROM blocks"])
def test_an_edited_or_removed_file_is_found(store, location, pdf, tmp_path, change):
    fill(store, "A", 0)
    store.append(attaching(pdf), contract="A")
    tamper(location, change)
    assert f"v2 has lost an attachment. The attachment {pdf.name} was" in refusal(store.verify)
    assert "Restore a backup" in refusal(store.attachment, "A", DIGEST)
    assert "A v2 lacks" in refusal(store.backup, tmp_path / "backup")


@on_sqlite
def test_a_file_added_to_a_held_event_takes_a_correction(store, location, pdf):
    fill(store, "A", 1)
    assert b"attachments" not in state_of(location, "A", 2)
    repeated = store.append(attaching(pdf, number=0), contract="A")
    assert (repeated.skipped, sql(location, "SELECT * FROM blocks")) == (1, [])
    assert "without these attachments" in repeated.warnings[0]

    mended = {"corrects": "OUT-0", "reason": "With its proof"}
    store.append([attaching(pdf, number=0)[0] | mended], contract="A")
    assert store.append([attaching(pdf, number=0)[0] | mended], contract="A").warnings == []
    store.append([{"type": "EventRetracted", "target": "OUT-0", "reason": "No"}], contract="A")
    assert [(row["event"], row["version"]) for row in store.attachments("A").rows] == [("OUT-0", 3)]


@on_sqlite
def test_a_held_file_may_be_named_as_the_log_prints_it_but_not_by_another_contract(store, pdf):
    fill(store, "A")
    fill(store, "B")
    store.append(attaching(pdf), contract="A")
    held = attaching(f"../../copy.pdf sha256:{DIGEST}", number=10)
    store.append(held, contract="A")
    assert store.attachment("A", "../../copy.pdf") == PDF
    assert "doesn't hold" in refusal(store.append, held, contract="B")
    assert "no attachment" in refusal(store.attachment, "B", DIGEST)


@on_sqlite
def test_two_files_of_one_name_are_told_apart_by_digest(store, pdf):
    fill(store, "A")
    store.append(attaching(pdf), contract="A")
    pdf.write_bytes(b"another")
    store.append(
        [ncess.events.NoteAdded(at="2025-12-01", description="x", attachments=pdf)], contract="A"
    )
    assert f"{DIGEST[:16]} (with OUT-9)" in refusal(store.attachment, "A", pdf.name)


@on_sqlite
def test_what_cannot_be_attached_is_listed_and_nothing_is_stored(store, location, pdf, tmp_path):
    fill(store, "A", 0)
    (tmp_path / "empty").touch()
    files = pdf, tmp_path / "missing", tmp_path, tmp_path / "empty"
    said = refusal(store.append, attaching(*files), contract="A").splitlines()
    assert [line.split("attached. ")[1][:12] for line in said] == [
        "There is no ",
        "It is a fold",
        "It is empty.",
    ]
    store.append(attaching(pdf), contract="A", dry_run=True)
    assert store.log("A", what_if=attaching(tmp_path / "missing")).rows[-1]["attachments"] == []
    assert (store.verify("A").version, sql(location, "SELECT * FROM blocks")) == (1, [])


@on_sqlite
@pytest.mark.parametrize("limit", ["ATTACHMENT_BYTES", "BYTES_IN_AN_APPEND"])
@pytest.mark.parametrize("spare", [-1, 0, 1])
def test_the_size_limits(store, pdf, monkeypatch, limit, spare):
    fill(store, "A", 0)
    monkeypatch.setattr(attachments, limit, len(PDF) + spare)
    if spare < 0:
        assert " MB" in refusal(store.append, attaching(pdf), contract="A")
    else:
        assert store.append(attaching(pdf), contract="A").recorded


@given(
    st.text() | st.sampled_from(["../../x", "C:\\x.exe", "NUL", "con.txt", "a.b/c", "x:y", ".."])
)
def test_a_name_never_becomes_a_path(name):
    safe = Attachment(name, DIGEST).safe_name
    assert safe.startswith(DIGEST[:16])
    assert {*safe} <= {*"abcdefghijklmnopqrstuvwxyz0123456789_-."}
    assert safe.count(".") <= 1 and len(safe) < 100


@on_sqlite
def test_the_commands(store, location, pdf, tmp_path, monkeypatch, capsysbinary):
    fill(store, "A")
    fill(store, "B")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NCESS_STORE", str(location))
    note = ["NoteAdded", "--at", "2025-12-01", "--description", "Why?"]
    assert run(["record", "A", *note, "--attach", "*.pdf"]) == 0
    assert run(["attachment", "A", pdf.name, "-o", "out.pdf"]) == 0
    assert Path("out.pdf").read_bytes() == PDF
    assert run(["attachment", "A", pdf.name, "-o", str(location)]) == 1
    capsysbinary.readouterr()
    assert (run(["attachment", "A", DIGEST]), capsysbinary.readouterr().out) == (0, PDF)
    assert run(["attachment", "A", "--format", "csv"]) == run(["log", "A"]) == 0
    assert capsysbinary.readouterr().out.count(b"Guarantee,") == 2
    assert run(["backup", "b", "--contract", "B", "--contract", "A"]) == 0
    assert b"Backed up 11 events" in capsysbinary.readouterr().out
    assert run(["backup", "c", "--contract", "a"]) == 1
    assert b"Did you mean A?" in capsysbinary.readouterr().err
    assert not Path("c").exists()


NAMES = ["ALPHA", "BRAVO", "CHARLIE"]
STEPS = st.tuples(
    st.sets(st.sampled_from(NAMES), min_size=1), st.sampled_from(["note", "file", "meter"])
)


@settings(max_examples=12)
@given(st.lists(STEPS, max_size=6), st.sets(st.sampled_from(NAMES), min_size=1, max_size=2))
def test_a_backup_of_some_contracts_holds_no_byte_of_another(tmp_path_factory, steps, chosen):
    folder = tmp_path_factory.mktemp("parties")
    points = {name: str(8001000001 + number) for number, name in enumerate(NAMES)}

    def take(store, number, names, what):
        if what == "meter":  # one file for them all
            own = [points[name] for name in sorted(names)]
            return store.import_meter(None, meter_file(folder, number + 1, own))
        events = [{**notice(number, f"Of {name}"), "contract": name} for name in sorted(names)]
        for event in events if what == "file" else ():
            (path := folder / f"{event['contract']}.eml").write_text(f"{event['note']} {number}")
            event["attachments"] = [path]
        return store.append(events)

    with ncess.Store.create(folder / "all.db") as store:
        store.append([{**TERMS, "contract": n, "connection_points": [points[n]]} for n in NAMES])
        for number, step in enumerate(steps):
            take(store, number, *step)
        kept = store.backup(folder / "some", contracts=chosen).rows
        store.backup(folder / "rest", contracts={*NAMES} - chosen)
        assert kept == [row for row in store.verify().rows if row["contract"] in chosen]
    with ncess.Store.restore(folder / "some", folder / "some.db") as some:
        assert some.verify().rows == kept
    ncess.Store.restore(folder / "rest", folder / "rest.db").close()

    def stored(name):
        with closing(sqlite3.connect(folder / name)) as file:
            everything = "SELECT state FROM stored_events UNION SELECT data FROM blocks"
            return {data for (data,) in file.execute(everything)}

    sent = (folder / "some").read_bytes()
    others = [word.encode() for name in {*NAMES} - chosen for word in (name, points[name])]
    assert stored("some.db") | stored("rest.db") == stored("all.db")
    assert [secret for secret in (*others, *stored("rest.db")) if secret in sent] == []
