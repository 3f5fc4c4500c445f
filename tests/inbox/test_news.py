"""The news of an inbox's runs, a dry run, the command, and the faults that stop a run."""

import json
import os
import signal
import sqlite3
from contextlib import closing
from datetime import UTC, datetime

import pytest
import yaml
from inbox.kit import (
    CUT_SHORT,
    contents,
    drop,
    news,
    note,
    open_outage,
    outcomes,
    readings,
    version,
)
from store.kit import Child, edit, tamper
from support import TERMS, WINDOWS, run_ncess
from test_manual import blocks, follow

import ncess
from ncess import cli
from ncess.commands.inbox import logbook, taking
from ncess.store import sqlite as sqlite_store

OVERRUN = ("new", "outage-overrun", "OUT-1")


def test_the_first_news_is_all_that_needs_attention_and_is_told_once(store, inbox, clock):
    store.append(yaml.load(open_outage("OUT-1"), yaml.BaseLoader))
    clock.advance(hours=1)
    listed = [("new", row["kind"], row["subject"]) for row in store.report("attention").rows]
    first = store.import_inbox(inbox)
    assert (news(first), OVERRUN in listed, first.summary["news_since"]) == (listed, True, None)
    assert news(store.import_inbox(inbox)) == []


def test_news_comes_from_files_from_other_writers_and_from_time(store, inbox, clock):
    store.import_inbox(inbox)  # the clock stands still, so only a tick parts this from the next
    drop(inbox, "a.yaml", open_outage("OUT-1"))
    assert OVERRUN in news(store.import_inbox(inbox))
    store.append([{"type": "EventRetracted", "target": "OUT-1", "reason": "Slip"}], contract="C")
    assert ("cleared", *OVERRUN[1:]) in news(store.import_inbox(inbox))
    drop(inbox, "b.yaml", open_outage("OUT-2").replace("2025-10-06", "2025-10-22"))
    assert "outage-overrun" not in str(news(store.import_inbox(inbox)))
    clock.advance(days=5)
    assert ("new", "outage-overrun", "OUT-2") in news(store.import_inbox(inbox))


def test_what_could_not_be_delivered_is_told_by_the_next_run(store, inbox, tmp_path):
    store.import_inbox(inbox)
    drop(inbox, "a.yaml", open_outage("OUT-1"))
    drop(inbox, "cut.nem12", CUT_SHORT)
    with pytest.raises(ncess.Refusal):
        store.import_inbox(inbox, output=tmp_path / "absent/news.html")
    report = store.import_inbox(inbox)
    assert outcomes(report) == [("a.yaml", "recorded"), ("cut.nem12", "refused")]
    assert OVERRUN in news(report)
    assert store.import_inbox(inbox).rows == []


def test_another_view_leaves_the_news_to_be_told(store, inbox):
    drop(inbox, "a.yaml", open_outage("OUT-1"))
    assert OVERRUN not in news(store.import_inbox(inbox, as_at="2025-10-02"))
    assert OVERRUN in news(store.import_inbox(inbox))


@pytest.mark.parametrize("mishap", ["damaged notes", "a clock that was fast"])
def test_without_a_sound_previous_time_the_news_starts_afresh(store, inbox, clock, mishap):
    drop(inbox, "a.yaml", open_outage("OUT-1"))
    store.import_inbox(inbox)
    if mishap == "damaged notes":
        (inbox / logbook.LOGBOOK_NAME).write_text("Not a database")
    else:
        clock.advance(days=300)
        store.import_inbox(inbox)
        clock.advance(days=-300)
    report = store.import_inbox(inbox)
    assert (OVERRUN in news(report), len(report.warnings)) == (True, 1)
    assert news(store.import_inbox(inbox)) == []


@pytest.mark.parametrize("has_run_before", [False, True])
def test_a_dry_run_says_what_the_run_will_and_changes_nothing(store, inbox, has_run_before):
    if has_run_before:
        store.import_inbox(inbox)
    terms = {**TERMS, "contract": "D", "connection_points": ["8001000002"]}
    drop(inbox, "a.yaml", yaml.dump([terms]) + open_outage("OUT-1"))
    drop(inbox, "b.csv", readings(point="8001000002"))
    drop(inbox, "c.csv", readings(point="8001000002"))
    drop(inbox, "cut.nem12", CUT_SHORT)
    before = {path: path.read_bytes() for path in inbox.iterdir()}
    dry = store.import_inbox(inbox, dry_run=True)
    assert {path: path.read_bytes() for path in inbox.iterdir()} == before
    assert (store.contracts(), version(store)) == (["C"], 1)
    real = store.import_inbox(inbox)
    assert [row["outcome"] for row in dry.rows] == ["recorded", "recorded", "held", "refused"]
    assert (outcomes(dry), news(dry)) == (outcomes(real), news(real))


def stopped(store, inbox):
    """Run an inbox that must stop, and return the report that it delivered."""
    reports = []
    with pytest.raises(ncess.Refusal):
        store.import_inbox(inbox, deliver=reports.append)
    return reports[0]


@pytest.mark.parametrize("content", [note("A"), readings()], ids=["events", "readings"])
@pytest.mark.parametrize("fault", ["locked", "damaged", "clock"])
def test_a_fault_of_the_store_stops_the_run_and_leaves_the_file(
    store, inbox, tmp_path, monkeypatch, fault, content
):
    path = tmp_path / "store.db"
    drop(inbox, "a.txt", content)
    with closing(sqlite3.connect(path, isolation_level=None)) as other_program:
        if fault == "locked":
            monkeypatch.setattr(sqlite_store.database, "LOCK_WAIT_SECONDS", 0)
            other_program.execute("BEGIN IMMEDIATE")
        elif fault == "damaged":
            edit(path, "C", 1)
        else:
            far_ahead = datetime(2040, 1, 1, tzinfo=UTC)
            monkeypatch.setattr(sqlite_store.Database, "now", lambda _: far_ahead)
            store = ncess.Store.open(path)
        report = stopped(store, inbox)
    assert (report.rows, [*contents(inbox)]) == ([], ["a.txt"])
    assert "STOPPED" in report.render("html")


def test_stored_readings_that_are_damaged_are_no_fault_of_a_new_file(store, inbox, tmp_path):
    store.import_meter("C", drop(tmp_path, "earlier.csv", readings()))
    tamper(tmp_path / "store.db", "UPDATE blocks SET data = x'00'")
    drop(inbox, "a.yaml", note("A"))
    drop(inbox, "b.csv", readings(kwh=11).rpartition("8001")[0])  # too short to show its intervals
    assert outcomes(stopped(store, inbox)) == [("a.yaml", "recorded")]
    assert sorted(contents(inbox)) == ["b.csv", "done/a.yaml"]


def test_news_that_leaves_out_a_damaged_contract_is_told_again(store, inbox, tmp_path):
    store.append([{**TERMS, "connection_points": ["8001000002"]}], contract="D")
    store.append(yaml.load(open_outage("OUT-1"), yaml.BaseLoader))
    edit(tmp_path / "store.db", "D", 1)
    for _ in range(2):
        report = store.import_inbox(inbox)
        assert (report.summary["unreadable"], OVERRUN in news(report)) == (["D"], True)


@pytest.mark.skipif(WINDOWS, reason="Wine has no access lists")
@pytest.mark.parametrize("has_run_before", [False, True])
def test_a_folder_that_may_not_be_written_to_is_refused_first(store, inbox, has_run_before):
    def run_as_an_ordinary_user():
        os.chdir(inbox)
        if os.geteuid() == 0:
            os.setuid(65534)
        with logbook.open_logbook(type(inbox)(), [], dry_run=False):
            return "opened"

    if has_run_before:
        store.import_inbox(inbox)
        (inbox / logbook.LOGBOOK_NAME).chmod(0o666)
    inbox.chmod(0o555)
    try:
        assert "may write" in str(Child(run_as_an_ordinary_user).result())
    finally:
        inbox.chmod(0o755)


def test_a_run_gives_up_on_another_that_never_ends(store, inbox, monkeypatch):
    monkeypatch.setattr(logbook, "TURN_WAIT_SECONDS", 0)
    drop(inbox, "a.yaml", note("A"))
    with logbook.open_logbook(inbox, [], dry_run=False) as other_run:
        other_run.keep_note("a commit", "keeps the lock")
        with pytest.raises(ncess.Refusal, match="Another run"):
            store.import_inbox(inbox)
    assert version(store) == 1


def test_the_page_needs_nothing_else_and_keeps_text_as_text(store, inbox):
    drop(inbox, "a.yaml", open_outage("<img src=x>") + note("A"))
    drop(inbox, "é&b.yaml", note("B", contract="<script>"))
    report = store.import_inbox(inbox)
    page = report.render("html")
    for needs_more in ("<img", "<script", "<link", "<style", "href=", "url("):
        assert needs_more not in page
    assert page.isascii()
    for text in ("&lt;img src=x&gt;", "&lt;script&gt;", "&#233;&amp;b.yaml", "News"):
        assert text in page


def test_the_command_exits_1_only_if_a_file_was_refused(store, inbox, tmp_path):
    command = "import", "inbox", inbox, "--store", tmp_path / "store.db"
    drop(inbox, "a.yaml", open_outage("OUT-1"))
    drop(inbox, "cut.nem12", CUT_SHORT)
    report = json.loads(run_ncess(*command, "--format", "json", status=1).stdout)
    assert [row["outcome"] for row in report["rows"]] == ["recorded", "refused"]
    assert "OUT-1" in [item["subject"] for item in report["tables"]["News"]]
    drop(inbox, "b.csv", readings())
    run_ncess(*command, "-o", tmp_path / "news.html")
    assert "b.csv" in (tmp_path / "news.html").read_text()


def test_ctrl_c_stops_a_run_after_its_first_file(store, inbox, tmp_path, capsys):
    drop(inbox, "a.yaml", note("A"))
    drop(inbox, "b.yaml", note("B"))
    real_plan = taking.plan_events

    def plan_until_interrupted(*arguments):
        if (inbox / "done/a.yaml").exists():
            signal.raise_signal(signal.SIGINT)
        return real_plan(*arguments)

    command = ["import", "inbox", str(inbox), "--store", str(tmp_path / "store.db")]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(taking, "plan_events", plan_until_interrupted)
        # A process that was started in the background ignores Ctrl-C from the outset.
        original_handler = signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            assert cli.run(command) == 130
        finally:
            signal.signal(signal.SIGINT, original_handler)
    assert ("next run" in capsys.readouterr().err, version(store)) == (True, 2)
    rows = json.loads(run_ncess(*command, "--format", "json").stdout)["rows"]
    assert ([row["outcome"] for row in rows], version(store)) == (["recorded", "recorded"], 3)


def test_the_manuals_example_records_its_file(store, tmp_path):
    store.append([{**TERMS, "connection_points": ["8001000002"]}], contract="PEAK-01")
    (tmp_path / "store.db").rename(tmp_path / "ncess.db")
    assert "Recorded 1 event for PEAK-01" in follow(blocks("docs/inbox.md", "sh"), tmp_path)
    assert [*contents(tmp_path / "inbox")] == ["done/call.yaml"]
    assert "call.yaml" in (tmp_path / "news.html").read_text()
