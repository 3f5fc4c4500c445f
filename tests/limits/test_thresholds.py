"""Each limit on a file may be reached and not passed. The costly ones are lowered first."""

import json
import zipfile
from io import BytesIO

import pytest
from limits.capped import Prompt, sheet_row
from meter.kit import channel, day, nem12, table

import ncess
from ncess.intake import (
    curves,
    drafts,
    field_readers,
    json_documents,
    table_limits,
    tables,
    text,
    workbooks,
    yaml_documents,
)
from ncess.intake.events import read_drafts
from ncess.intake.meter import asexml, batches, files, incoming

HEADER = "contract,type,at,description\n"
ROW = "C,NoteAdded,2026-01-05,Seen\n"
JSON = '{"type": "NoteAdded", "at": "2026-01-05"}'
YAML = "- type: NoteAdded\n  at: 2026-01-05\n"
NEM12 = nem12(channel(), day())
XML = f"<a><CSVIntervalData>{NEM12}</CSVIntervalData></a>"


def reaches_and_cannot_pass(monkeypatch, module, limit, size, attempt):
    """Check that something of this size is taken under a limit of that size, and not one lower."""
    for allowed in (size + 1, size):
        monkeypatch.setattr(module, limit, allowed)
        attempt()
    monkeypatch.setattr(module, limit, size - 1)
    with pytest.raises(ncess.Refusal, match="limit") as refused:
        attempt()
    assert all(fault.remedy for fault in refused.value.faults)


@pytest.mark.parametrize(
    ("module", "limit", "size", "name", "content"),
    [
        (drafts, "EVENTS_IN_A_FILE", 3, "e.json", "[{}, {}, {}]"),
        (drafts, "EVENTS_IN_A_FILE", 3, "e.yaml", f"{YAML}  reserve_type: load\n" * 3),
        (drafts, "EVENTS_IN_A_FILE", 3, "e.csv", HEADER + ROW * 3),
        (table_limits, "ROWS", 3, "e.csv", HEADER + ROW * 3),
        (table_limits, "COLUMNS", 4, "e.csv", HEADER + ROW),
        (table_limits, "FILLED_CELLS", 7, "e.csv", HEADER + ROW + "C,NoteAdded,2026-01-05\n"),
        (table_limits, "CELLS", 8, "e.csv", HEADER + ROW + "C,NoteAdded,2026-01-05\n"),
        (tables, "LINE_CHARACTERS", len(HEADER) - 1, "e.csv", HEADER + ROW),
        (json_documents, "VALUES", 7, "e.json", f"[{JSON}, {JSON}]"),
        (json_documents, "COLLECTIONS", 3, "e.json", f"[{JSON}, {JSON}]"),
        (json_documents, "COLLECTIONS", 3, "e.jsonl", f"{JSON}\n" * 3),
        (json_documents, "ITEMS", 2, "e.json", JSON),
        (yaml_documents, "VALUES", 10, "e.yaml", YAML * 2),
        (yaml_documents, "COLLECTIONS", 3, "e.yaml", YAML * 2),
        (yaml_documents, "LINES", 4, "e.yaml", YAML * 2),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_an_event_file(monkeypatch, tmp_path, module, limit, size, name, content):
    (path := tmp_path / name).write_text(content, newline="")
    reaches_and_cannot_pass(monkeypatch, module, limit, size, lambda: read_drafts(path))


@pytest.mark.parametrize(
    ("module", "limit", "size"),
    [(table_limits, "ROWS", 3), (table_limits, "FILLED_CELLS", 9), (workbooks, "SHEET_CELLS", 13)],
)
def test_a_sheet_under_a_title(monkeypatch, tmp_path, module, limit, size):
    monkeypatch.setattr(workbooks, "_WORTH_MEASURING", 0)
    header, row = sheet_row("contract", "type", "at"), sheet_row("C", "NoteAdded", "2026-01-05")
    path = tmp_path / Prompt(tmp_path).workbook("e.xlsx", [sheet_row("Log"), header, *[row] * 3])
    reaches_and_cannot_pass(monkeypatch, module, limit, size, lambda: read_drafts(path))


def test_the_unpacked_size_of_a_workbook(monkeypatch, tmp_path):
    rows = [sheet_row("contract", "type", "at"), sheet_row("C", "NoteAdded", "2026-01-05")]
    path = tmp_path / Prompt(tmp_path).workbook("e.xlsx", rows)
    with zipfile.ZipFile(path) as archive:
        size = sum(part.file_size for part in archive.infolist())
    reaches_and_cannot_pass(
        monkeypatch, workbooks, "UNPACKED_BYTES", size, lambda: read_drafts(path)
    )


@pytest.mark.parametrize(
    ("content", "limit"),
    [
        (lambda size: "Title\n" * size + HEADER + ROW, 100),
        (lambda size: f"{HEADER}C,NoteAdded,2026-01-05,{'x' * size}\n", 1_000_000),
    ],
    ids=["title rows", "cell"],
)
def test_a_table_at_a_real_limit(tmp_path, content, limit):
    (path := tmp_path / "e.csv").write_text(content(limit))
    assert len(read_drafts(path)) == 1
    path.write_text(content(limit + 1))
    with pytest.raises(ncess.Refusal, match=f"limit (of|is) {limit:,}"):
        read_drafts(path)


def test_the_points_of_a_curve(tmp_path):
    rows = [f"{number / 100},100\n" for number in range(10_001)]
    (path := tmp_path / "curve.csv").write_text("".join(["temperature,mw\n", *rows[:-1]]))
    assert len(curves.read_curve(path)) == 10_000
    path.write_text("".join(["temperature,mw\n", *rows]))
    with pytest.raises(ncess.Refusal, match=r"line 10002: .* limit of 10,000 points"):
        curves.read_curve(path)


@pytest.mark.parametrize(
    ("module", "limit"), [(drafts, "EVENTS_IN_A_CALL"), (field_readers, "ITEMS")]
)
def test_events_from_a_program(monkeypatch, opened, module, limit):
    note = {"type": "NoteAdded", "at": "2026-01-05", "evidence": ["a", "b", "c"]}
    notes = [{**note, "description": word} for word in ("one", "two", "three")]
    reaches_and_cannot_pass(
        monkeypatch, module, limit, 3, lambda: opened.append(notes, contract="C", dry_run=True)
    )


def zipped(*contents):
    with zipfile.ZipFile(packed := BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for number, content in enumerate(contents):
            archive.writestr(f"{number}.dat", content)
    return packed.getvalue()


def json_readings():
    reading = {"nmi": "8001000001", "withdrawal_kwh": 1}
    starts = "2025-10-01 00:00", "2025-10-01 00:30"
    return json.dumps([{**reading, "interval_start": start} for start in starts]).encode()


PADDED = NEM12 + "\n" * 1_000  # so that it is larger unpacked than packed
METER_FILES = {
    "intervals": (incoming, "INTERVALS_IN_AN_IMPORT", 48, NEM12.encode()),
    "size": (files, "METER_FILE_BYTES", len(NEM12), NEM12.encode()),
    "unpacked size": (files, "METER_FILE_BYTES", len(PADDED), zipped(PADDED)),
    "members": (files, "ZIP_MEMBERS", 2, zipped(NEM12, NEM12)),
    "depth": (files, "ZIP_DEPTH", 3, zipped(zipped(zipped(NEM12)))),
    "cells": (batches, "TABLE_CELLS", 12, table([1, 2, 3, 4]).encode()),
    "cells of JSON": (batches, "TABLE_CELLS", 6, json_readings()),
    "size of JSON": (text, "FILE_BYTES", len(json_readings()), json_readings()),
    "size of XML": (text, "FILE_BYTES", len(XML), XML.encode()),
    "tags": (asexml, "TAGS", 4, XML.encode()),
}


@pytest.mark.parametrize("case", METER_FILES)
def test_a_meter_file(monkeypatch, opened, tmp_path, case):
    module, limit, size, content = METER_FILES[case]
    (path := tmp_path / "readings").write_bytes(content)
    reaches_and_cannot_pass(
        monkeypatch, module, limit, size, lambda: opened.import_meter("C", path, dry_run=True)
    )


def test_an_archive_that_packs_too_well(opened, tmp_path):
    (path := tmp_path / "packed").write_bytes(zipped(bytes(60_000_000)))
    with pytest.raises(ncess.Refusal, match="200 times its size"):
        opened.append_files(path)
    with pytest.raises(ncess.Refusal, match="500 times its size"):
        opened.import_meter("C", path)
