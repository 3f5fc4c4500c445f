import json
import os
import re
import sqlite3
import subprocess
import sys
from datetime import date, timedelta

import pytest
from support import TERMS, WINDOWS, run_ncess

from ncess.cli.app import _COMMANDS
from ncess.queries import next_step

OUTAGE = "record C UnavailabilityNotified --at 2025-11-20 --from 2025-11-20 --cause Trip"


@pytest.mark.parametrize("command", _COMMANDS)
def test_help_gives_an_example_of_each_command(ncess, command):
    assert f"ncess {command}" in ncess(f"{command} --help").out.partition("Example:")[2]


@pytest.mark.parametrize("line", ["--help", "import --help"])
def test_the_list_of_commands_cuts_no_summary_short(ncess, line):
    assert "..." not in ncess(line).out.partition("Commands:")[2]


@pytest.mark.parametrize(
    "line",
    [
        "frobnicate",
        "report payments --by year",
        "status C --format pdf",
        "status C --assume early-window",
        "diff C",
        "record C NoteAdded --at",
        "record C NoteAdded --at 2025-11-20 09:15",
        "record --at 2025-11-20 C NoteAdded",
    ],
)
def test_wrong_usage_exits_with_two(ncess, signed, line):
    printed = ncess(line, status=2)
    assert printed.out == ""
    assert "Invalid value:" not in printed.err


@pytest.mark.parametrize(
    ("line", "says"),
    [
        ("status D", "no contract named D"),
        ("report paymnts C", "Did you mean payments?"),
        ("report credits C", "reliability-contract"),
        ("report nonsense C", "outlook, roster."),
        ("report C", "`ncess report` lists them"),
        ("report 'Ice Works' payments", 'ncess report payments "Ice Works"'),
        ("import meter terms.json more.csv", "or give --all"),
        ("import meter *.json more.csv", "or give --all"),
        ("status C --as-at soon", "--as-at"),
        ("status C --as-at 2025-06-01", "opens at 2025-06-02"),
        ("status C --known-at v2", "v1 to v1"),
        ("diff C --since 2020-01-01", "Give a later --since"),
        ("record C CapacityCreditsAssigned --at 2025-07-01 --mw 1 --year 2025-27", "2025-26"),
        ("status --known-at v1", "belongs to one contract"),
        ("status C --assume early-windows=full", "Did you mean early-window?"),
        ("status C --assume early-window=never", "elapsed or full or wait"),
        ("report payments C --from 2026-02-01 --to 2026-01-01", "before --from"),
        ("report liability C --to 2026-01-01", "isn't over a period"),
        ("append nowhere.yaml", "nowhere.yaml"),
        ("status C -o nowhere/status.json", "can't be written"),
        ("events UnavailabiltyNotified", "Did you mean UnavailabilityNotified?"),
        ("events MSQReduced --form minimum-demand", "minimum-demand has no MSQReduced"),
        ("init", "ncess.db"),
    ],
)
def test_a_refusal_exits_with_one_and_says_why(ncess, signed, line, says):
    printed = ncess(line, status=1)
    assert says in printed.err
    assert printed.out == ""


def test_the_store_is_the_option_then_the_variable_then_the_default(ncess, tmp_path, monkeypatch):
    ncess("init")
    monkeypatch.setenv("NCESS_STORE", "variable.db")
    ncess("init")
    ncess("init --store after.db")
    ncess("--store before.db init")
    made = sorted(path.name for path in tmp_path.iterdir())
    assert made == ["after.db", "before.db", "ncess.db", "variable.db"]


@pytest.mark.parametrize("name", ["ncess.db", "ncess.db-wal", "closed.db", "kept.backup"])
def test_a_report_is_never_written_over_a_store_or_a_backup(ncess, signed, name):
    ncess("backup kept.backup")
    ncess("restore kept.backup --store closed.db")
    assert "would destroy" in ncess(f"status C -o {name}", status=1).err
    assert ncess.json("status C")["version"] == 1


@pytest.mark.parametrize("line", ["init {}", "append {}", "status -o {}", "status --stor={}", "{}"])
def test_a_url_in_the_wrong_place_is_not_repeated(ncess, line):
    printed = ncess(line.format("postgresql://ann:hunter2@127.0.0.1:1/db"), status=2)
    assert "--store" in printed.err
    assert "hunter2" not in printed.err + printed.out


def test_the_suffix_of_the_output_chooses_its_format(ncess, signed, tmp_path):
    assert ncess("report msq C -o msq.json").out == ""
    assert json.loads((tmp_path / "msq.json").read_text())["rows"][0]["msq_mw"] == "5"
    ncess("report msq C -o msq.json --format csv")
    assert (tmp_path / "msq.json").read_text().startswith("from,msq_mw,")


def test_a_suffix_that_names_no_format_is_warned_of(ncess, signed):
    assert "plain text" in ncess("report msq C -o msq.xls").err
    for options in ("-o msq.XLSX", "-o msq.txt", "-o msq", "-o msq.dat --format csv"):
        assert "Warning" not in ncess(f"report msq C {options}").err


def test_a_long_refusal_is_wrapped_only_on_a_terminal(ncess, signed, monkeypatch):
    line = ncess("explain C nothing", status=1).err
    assert line.count("\n") == 1
    monkeypatch.setenv("COLUMNS", "60")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    wrapped = ncess("explain C nothing", status=1).err
    assert wrapped.split() == line.split()
    assert max(map(len, wrapped.splitlines())) < 60


def test_the_step_after_settling_can_be_pasted(ncess, signed):
    said = ncess("settle --month 2025-10 --draft 'for October.csv' --store ncess.db").err
    step, reminder = said.partition("run: ncess ")[2].splitlines()
    assert "Recorded 1 event" in ncess(step).out
    assert "same --store" in reminder


@pytest.mark.parametrize(
    ("word", "in_bash", "in_powershell"),
    [
        ("a/b-1.csv", "a/b-1.csv", "a/b-1.csv"),
        (r"C:\a.csv", r"'C:\a.csv'", r"C:\a.csv"),
        ("Ice & Cold", '"Ice & Cold"', '"Ice & Cold"'),
        ("Jo's $5", """'Jo'"'"'s $5'""", "'Jo''s $5'"),
    ],
)
def test_a_next_step_is_quoted_for_the_shell(word, in_bash, in_powershell):
    assert next_step.spell_command(word, powershell=False) == f"ncess {in_bash}"
    assert next_step.spell_command(word, powershell=True) == f"ncess {in_powershell}"


def test_a_receipt_rounds_percentages_and_says_none_in_words(ncess, signed):
    said = ncess(f"{OUTAGE} --until 2025-12-05").out
    assert re.search(r"Availability %: 100 -> \d\d(\.\d\d?)?\n", said)
    assert "Surviving grounds: none -> poor availability" in said


def test_record_takes_fields_as_options(ncess, signed):
    ncess(
        "record C BreachNotified --at=2025-11-20 --posted --remediable no "
        "--evidence 'Letter 1' --evidence 'Letter 2' --note -5"
    )
    row = ncess.json("log C")["rows"][-1]
    assert row["fields"] == {"posted": True, "remediable": False}
    assert (row["evidence"], row["note"]) == (["Letter 1", "Letter 2"], "-5")


def test_a_dry_run_says_what_would_change_and_stores_nothing(ncess, signed):
    said = ncess(f"{OUTAGE.replace('--at 2025-11-20', '--at 2025-11-24')} --dry-run").out
    assert "would record 1 event" in said
    assert "notified only on 2025-11-24" in said
    assert "Availability %: 100 ->" in said
    assert ncess.json("status C")["version"] == 1


def test_a_repeat_is_counted_and_a_changed_note_is_warned_of(ncess, signed):
    head = ncess.json(OUTAGE)["heads"]["C"]
    again = ncess(f"{OUTAGE} --note Again")
    assert "Recorded 0 events; skipped 1" in again.out
    assert "corrects: v2" in again.err
    assert ncess.json("status C")["head"] == head


def test_a_refusal_lists_the_faults_of_every_file_and_stores_none_of_them(ncess, signed, tmp_path):
    (tmp_path / "new.json").write_text(json.dumps({"contract": "D", "events": [TERMS]}))
    (tmp_path / "bad.csv").write_text(
        "contract,type,at,from,until\n"
        "C,CommunicationLost,2025-11-20,2025-11-20,2025-11-19\n"
        "C,CommunicationLost,2025-13-20,2025-11-20,\n"
        "E,SecurityReturned,2025-11-20,,\n"
    )
    faults = ncess("append new.json bad.csv missing.yaml", status=1).err
    for place in ("missing.yaml", "line 2, until", "line 3, at", "line 4, contract"):
        assert place in faults
    assert [row["contract"] for row in ncess.json("status")["rows"]] == ["C"]


def test_a_name_that_differs_only_in_case_opens_no_second_contract(ncess, signed, tmp_path):
    (tmp_path / "again.json").write_text(json.dumps({"contract": "c", "events": [TERMS]}))
    assert "only in case" in ncess("append again.json", status=1).err


def test_the_opening_event_may_be_anywhere_in_an_append(ncess, tmp_path):
    note = {"type": "NoteAdded", "at": "2025-07-01", "description": "Kick-off"}
    (tmp_path / "a.json").write_text(json.dumps({"contract": "C", "events": [note]}))
    later = {**note, "at": "2025-07-02"}
    (tmp_path / "b.json").write_text(json.dumps({"contract": "C", "events": [later, TERMS]}))
    ncess("init")
    assert ncess.json("append a.json b.json")["recorded"][0]["type"] == "ContractExecuted"


def test_events_come_from_standard_input_and_logs_only_when_asked_for(tmp_path):
    store, document = tmp_path / "s.db", json.dumps({"contract": "C", "events": [TERMS]})
    run_ncess("init", store=store)
    assert run_ncess("append", "-", store=store, input=document).stderr == ""
    assert "history loaded" in run_ncess("-v", "status", "C", store=store).stderr
    logged = run_ncess("status", "C", "--log-json", store=store).stderr.splitlines()
    assert json.loads(logged[0])["contract"] == "C"


def test_a_fault_of_our_own_shows_no_traceback(ncess, signed, monkeypatch, capsys):
    from ncess.cli import run

    def broken(*_, **__):
        raise sqlite3.InternalError("out of order")

    monkeypatch.setattr("ncess.api.Store.status", broken)
    assert run(["status"]) == 1
    said = capsys.readouterr().err
    assert "out of order" in said
    assert "Traceback" not in said


def test_an_event_dated_ahead_is_pointed_out(ncess, signed):
    assert "future" not in ncess("record C BreachNotified --at 2026-01-05").out
    ahead = date.today() + timedelta(days=300)
    assert f"future, up to {ahead}" in ncess(f"record C BreachNotified --at {ahead}").out


@pytest.mark.parametrize("year", ["2025", "2025-26", "2025/2026"])
def test_a_capacity_year_may_be_typed_as_it_is_printed(ncess, signed, year):
    fields = "--kind demand-side --capacity-credits 5 --connection-points DSP1"
    ncess(f"record F FacilityRegistered --at 2025-08-01 {fields} --year {year}")
    assert ncess.json("log F")["rows"][0]["fields"]["year"] == 2025


@pytest.mark.skipif(WINDOWS, reason="its file names are text, not bytes")
def test_a_file_name_that_is_not_text_can_be_reported(ncess, tmp_path):
    name = "caf\udce9.csv"
    rows = "interval_start,withdrawal_kwh\n2025-10-01 00:00,1\n2025-10-01 00:30,1\n"
    (tmp_path / name).write_text(rows)
    ncess(f"inspect '{name}' -o found.xlsx")
    assert ncess.json(f"inspect '{name}'")["summary"]["file"] == "caf?.csv"


def test_neither_an_early_interrupt_nor_a_closed_output_shows_a_traceback(tmp_path):
    if not WINDOWS:  # which can't start a program with its output closed
        assert "closed" in run_ncess("events", status=1, preexec_fn=lambda: os.close(1)).stderr
    program = (
        "import sys, ncess.cli\n"
        "class Interrupt:\n"
        "    def find_spec(*_): raise KeyboardInterrupt\n"
        "sys.meta_path.insert(0, Interrupt()); ncess.cli.main()"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (130, "")
