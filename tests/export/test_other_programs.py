"""Exports as pandas and LibreOffice load them, and the manual's page about them."""

import re
import shlex
import shutil
import sqlite3
import subprocess
from contextlib import closing
from datetime import datetime

import openpyxl
import pytest
from export.reader import sql
from store.kit import notice
from support import ROOT, TERMS

from ncess.cli import run

PAGE = (ROOT / "docs/export.md").read_text(encoding="utf-8")


def fenced(language):
    return re.search(rf"^```{language}\n(.*?)^```", PAGE, re.DOTALL | re.MULTILINE)[1]


def test_the_manuals_commands_and_query_run(demo_store, tmp_path, monkeypatch):
    shutil.copy(demo_store[1] / "ncess.db", tmp_path)
    monkeypatch.chdir(tmp_path)
    for line in fenced("sh").splitlines():
        assert run(shlex.split(line, comments=True)[1:]) == 0
    assert "PEAK-01" in [row["contract"] for row in sql("tables.db", fenced("sql"))]
    assert sql("january.db", "SELECT contract FROM contracts") == [{"contract": "BESS-01"}]


def test_pandas_sees_the_types(demo_store, monkeypatch):
    pandas = pytest.importorskip("pandas")
    monkeypatch.chdir(demo_store[1])
    with closing(sqlite3.connect("tables.db")) as database:
        from_sql = pandas.read_sql("SELECT * FROM payments", database, parse_dates=["from"])
        points = pandas.read_sql("SELECT DISTINCT point FROM readings", database)["point"]
    from_csv = pandas.read_csv("tables/payments.csv", parse_dates=["from"])
    keys = ("from", "total", "pre_activation", "final")
    assert [from_sql[key].dtype.kind for key in keys] == ["M", "f", "f", "i"]
    assert [from_csv[key].dtype.kind for key in keys] == ["M", "f", "f", "b"]
    assert from_sql["total"].sum() == pytest.approx(from_csv["total"].sum(), abs=0.001)
    assert "8001000051" in set(points)

    program = {}
    exec(fenced("python"), program)
    assert set(program["readings"]["point"]) == set(points)
    assert [program["readings"][key].dtype.kind for key in ("start", "minutes")] == ["M", "i"]


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice isn't installed")
def test_libreoffice_sees_the_types_and_runs_no_formula(demo_store, store, tmp_path):
    terms = {**TERMS, "provider": "Café Pty Ltd", "connection_points": ["6001E00001"]}
    store.append([terms, notice(1, note="=1+1")], contract="007")
    store.export(own := tmp_path / "own", as_at="2025-11-30")
    demo = demo_store[1] / "tables"
    files = [demo / "payments.csv", demo / "sites.csv", own / "contracts.csv", own / "events.csv"]
    # Commas, double quotes, UTF-8, from line 1, and "Format quoted field as text".
    command = ["soffice", f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}", "--headless"]
    command += ["--infilter=CSV:44,34,76,1,,0,true", "--convert-to", "xlsx", "--outdir", tmp_path]
    subprocess.run([*command, *files], check=True, capture_output=True, timeout=300)

    def rows(name):
        headings, *cells = openpyxl.load_workbook(tmp_path / f"{name}.xlsx").active.values
        return [dict(zip(headings, row, strict=True)) for row in cells]

    payment, site, contract = rows("payments")[0], rows("sites")[0], rows("contracts")[0]
    assert (payment["from"], payment["total"]) == (datetime(2025, 10, 1), 800)
    assert (site["point"], type(site["response_mwh"])) == ("8001000051", float)
    assert (contract["contract"], contract["connection_points"]) == ("007", "6001E00001")
    assert contract["provider"] == "Café Pty Ltd"
    assert rows("events")[1]["note"] == "'=1+1"
