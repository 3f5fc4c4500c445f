"""Files that are past a real limit, or full of faults, given to the real command under the caps."""

import json
import random

import pytest
from limits.capped import MEGABYTE, needs_caps, run_python, sheet_row
from support import TERMS

pytestmark = needs_caps

MORE = "There are more faults than are listed here."
HEADER = "contract,type,at,description\n"
ROW = "C,NoteAdded,2026-01-05,Seen\n"
NEM12 = "100,NEM12,202510020400,A,B\n200,8001000001,E1,1,E1,N1,M,kWh,30,\n"
READING = {"nmi": "8001000001", "interval_start": "2025-10-01 00:00", "withdrawal_kwh": 1}
READINGS = "nmi,interval_start,withdrawal_kwh\n"
TWO_BAD_READINGS = "8001000001,2025-10-01 00:00,x\n8001000001,2025-10-01 00:30,x\n"


def empty_objects(count):
    return "[" + "{}," * (count - 1) + "{}]"


def bad_events(count):
    return (f'{{"contract": "C", "type": "MSQReduced", "size": {n}}}\n' for n in range(count))


def corrections_of_nothing():
    yield "contract,type,at,description,ref,corrects\n"
    yield from (f"C,NoteAdded,2026-01-05,Seen,NOTE-{n},\n" for n in range(1_900))
    yield from (f"C,NoteAdded,2026-01-05,Seen,,NOTE-{n}x\n" for n in range(5_000))


def wide_table():
    yield "contract,type,at" + "," * 16_000 + "note\n"
    yield "C,NoteAdded,2026-01-05\n" * 100_000


EVENT_FILES = {
    "empty-objects.json": (lambda: empty_objects(5_000_000), "500,000 lists and mappings"),
    "fewer-objects.json": (lambda: empty_objects(250_001), "250,000 events"),
    "empty-objects.jsonl": (lambda: "{}\n" * 5_000_000, "500,000 lists and mappings"),
    "numbers.jsonl": (lambda: "12\n" * 5_000_000, "500,000 lines"),
    "numbers.json": (lambda: "[" + "12," * 5_000_001 + "1]", "5,000,000 values"),
    "keys.json": (
        lambda: json.dumps(dict.fromkeys(range(250_001))),
        "longer than the limit of 250,000 items",
    ),
    "empty-objects.yaml": (lambda: empty_objects(5_000_000), "250,000 items"),
    "blank.yaml": (lambda: "- é\n" + "\n" * 5_000_000, "5,000,000 lines"),
    "aliases.yaml": (
        lambda: "- &a0 x\n" + "".join(f"- &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60)),
        "aliases expand past the limit of 1,000,000 values",
    ),
    "deep.yaml": (lambda: "[" * 1_000_000, "limit of 32 levels"),
    "rows.csv": (lambda: HEADER + ROW * 1_000_001, "250,000 rows"),
    "cells.csv": (
        lambda: HEADER[:-1] + ",a" * 96 + "\n" + (ROW[:-1] + ",12" * 96 + "\n") * 30_001,
        "3,000,000 filled cells",
    ),
    "wide.csv": (wide_table, "20,000,000 cells"),
    "one-line.csv": (lambda: HEADER + "ab," * 10_000_000, "2,000,000 characters"),
    "blank.csv": (lambda: HEADER + ROW + "\n" * 1_100_001, "1,100,000 blank lines"),
    "contracts.csv": (lambda: [HEADER, *(f"D{n}{ROW[1:]}" for n in range(250_000))], MORE),
    "bad-events.jsonl": (lambda: bad_events(50_000), MORE),
    "corrections.csv": (corrections_of_nothing, MORE),
    "points.json": (
        lambda: json.dumps(
            {**TERMS, "contract": "D", "connection_points": [f"P{n}" for n in range(100_000)]}
        ),
        "100,000 connection points at one time, and the limit is 10,000",
    ),
}


@pytest.mark.parametrize("name", EVENT_FILES)
def test_an_event_file(prompt, name):
    text, cause = EVENT_FILES[name]
    assert cause in prompt.refusal("append", prompt.file(name, text()))


@pytest.mark.parametrize(
    "command",
    [("status", "C", "--what-if"), ("reconcile", "C"), ("import", "meter", "C"), ("tender",)],
    ids=lambda command: command[0],
)
def test_five_million_objects_given_to_another_command(prompt, command):
    name = prompt.file("list.json", empty_objects(5_000_000).replace("{}", '{"a":1}', 1))
    assert "the limit of" in prompt.refusal(*command, name)


def test_a_register_full_of_faults_given_to_reconcile(prompt):
    assert MORE in prompt.refusal("reconcile", "C", prompt.file("e.jsonl", bad_events(50_000)))


def test_a_long_table_given_as_a_what_if(prompt):
    name = prompt.file("rows.csv", HEADER, ROW * 1_000_001)
    assert "250,000 rows" in prompt.refusal("status", "C", "--what-if", name)


def test_a_tender_full_of_faults(prompt):
    text = f'{{"form": "minimum-demand", "submissions": {empty_objects(2_000)}}}'
    assert MORE in prompt.refusal("tender", prompt.file("tender.json", text))


def test_a_tender_of_too_many_submissions(prompt):
    text = f'{{"form": "minimum-demand", "submissions": {empty_objects(2_001)}}}'
    assert "limit is 2,000" in prompt.refusal("tender", prompt.file("tender.json", text))


def test_a_table_of_windows_full_of_faults(prompt):
    header = "Trading Date,Trading Interval Start,Trading Interval End\n"
    name = prompt.file("windows.csv", header, "1 Smarch,17:30,21:00\n" * 1_000_000)
    assert MORE in prompt.refusal("import", "windows", "C", name)


@pytest.mark.parametrize(
    ("events", "cause"),
    [("repeat({})", "1,000,000 events in one call"), ("[{}] * 200_000", MORE)],
)
def test_events_from_a_program(prompt, events, cause):
    code = f"""
import ncess
from itertools import repeat
try:
    ncess.Store.open("ncess.db").append({events}, contract="C")
except ncess.Refusal as refusal:
    print(len(refusal.faults) <= 1001, refusal.faults[-1])
"""
    done = run_python(code, folder=prompt.folder)
    assert done.stdout.startswith("True"), done.stderr
    assert cause in done.stdout


@pytest.mark.parametrize(
    ("command", "name", "megabytes"),
    [
        (("append",), "events.csv", 100),
        (("tender",), "tender.yaml", 20),
        (("append", "events.csv", "--layout"), "layout.yaml", 1),
        (("import", "meter", "C"), "meter.nem12", 2_000),
        (
            ("record", "C", "NoteAdded", "--at", "2026-01-05", "--description", "x", "--attach"),
            "a.pdf",
            50,
        ),
    ],
    ids=["events", "tender", "layout", "meter", "attachment"],
)
def test_a_file_that_is_one_byte_too_large(prompt, command, name, megabytes):
    prompt.file("events.csv", HEADER, ROW)
    refusal = prompt.refusal(*command, prompt.sparse(name, megabytes * MEGABYTE + 1))
    assert f"larger than the limit of {megabytes:,} MB" in refusal


def test_a_sheet_with_too_many_rows(prompt):
    header, row = sheet_row("contract", "type", "at"), sheet_row("C", "NoteAdded", "2026-01-05")
    name = prompt.workbook("rows.xlsx", [header, *[row] * 251_000], padding=[noise(MEGABYTE)])
    assert "250,000 rows" in prompt.refusal("append", name)


def test_a_sheet_of_readings_with_too_many_rows(prompt):
    header = sheet_row("nmi", "interval_start", "withdrawal_kwh")
    rows = [sheet_row("8001000001", "2025-10-01 00:00", "1") * 1_000] * 1_049
    name = prompt.workbook("rows.xlsx", [header, *rows], padding=[noise(MEGABYTE)])
    assert "1,048,576 rows" in prompt.refusal("import", "meter", "C", name)


def test_a_workbook_with_too_much_text(prompt):
    text = [b" " * (50 * MEGABYTE + 1)]
    name = prompt.workbook("text.xlsx", [], sharedStrings=text, padding=[noise(MEGABYTE)])
    assert "more than the limit of 50 MB" in prompt.refusal("append", name)


def noise(size):
    """Return bytes that can't be packed, which keep an archive within the limit on its ratio."""
    return random.Random(0).randbytes(size)


@pytest.mark.parametrize(("start", "language"), [(b"<a>", "XML"), (b'[{"a":', "JSON")])
def test_a_document_of_readings_that_is_too_large(prompt, start, language):
    parts = [start, *[b" " * MEGABYTE] * 210]
    name = prompt.zip("meter.zip", {"readings": parts, "padding.pdf": [noise(MEGABYTE)]})
    assert f"limit of 100 MB for {language}" in prompt.refusal("import", "meter", "C", name)


METER_FILES = {
    "tags.xml": (lambda: "<a>" * 5_000_000, "500,000 XML tags"),
    "line.nem12": (lambda: NEM12 + "300," + "1" * 30_000_000, "100,000 characters"),
    "blank.nem12": (lambda: NEM12 + "\n" * 1_200_000, "1,100,000 blank lines"),
    "bad-days.nem12": (lambda: NEM12 + ("300,20251001" + ",x" * 48 + ",A,,,,\n") * 50_000, MORE),
    "bad-rows.csv": (lambda: READINGS + TWO_BAD_READINGS * 250_000, MORE),
    "many-keys.json": (
        lambda: json.dumps([{**READING, f"k{n}": 1} for n in range(20_000)]),
        "50,000,000 cells",
    ),
}


@pytest.mark.parametrize("name", METER_FILES)
def test_a_meter_file(prompt, name):
    text, cause = METER_FILES[name]
    assert cause in prompt.refusal("import", "meter", "C", prompt.file(name, text()))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('["event", "C", 1, "NoteAdded.v1", 1000000001]', "cut short or altered"),
        ("x" * 4_097, "byte"),
    ],
    ids=["entry", "heading"],
)
def test_a_backup_that_claims_too_much(prompt, line, cause):
    name = prompt.file("theirs.backup", "ncess backup 1\n", line, "\n")
    assert cause in prompt.refusal("reconcile", "C", name)


def test_a_zip_of_too_many_files(prompt):
    name = prompt.zip("meter.zip", {f"{number}.csv": [] for number in range(20_001)})
    assert "20,000 files" in prompt.refusal("import", "meter", "C", name)


def test_the_most_connection_points_can_be_reported_on(prompt):
    points = [f"P{number}" for number in range(10_000)]
    terms = {**TERMS, "contract": "D", "connection_points": points}
    prompt.accepts("append", prompt.file("terms.json", json.dumps(terms)))
    assert "D" in prompt.accepts("status", "D", "--as-at", "2027-10-02")
    coverage = prompt.accepts("report", "coverage", "D", "--as-at", "2027-10-02", "--format", "csv")
    assert coverage.count(",missing,") == len(points)
