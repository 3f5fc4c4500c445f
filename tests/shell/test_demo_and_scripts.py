import json
import os
import shutil
import subprocess
import sys
import zipfile
from urllib.request import urlopen

import pytest
from handover.reader import serving
from support import ROOT, TERMS, run_ncess

import ncess
from ncess_domain.forms import all_forms


def script(name, *arguments, status=0):
    command = [sys.executable, ROOT / "scripts" / name, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, "Traceback" in done.stderr) == (status, False), done.stderr
    return done


@pytest.fixture
def copy(demo, tmp_path):
    return shutil.copytree(demo, tmp_path / "copy") / "ncess.db"


def heads(location):
    with ncess.Store.open(location) as store:
        return {row["contract"]: row["head"] for row in store.status().rows}


def test_the_demo_can_be_run_twice_and_leaves_the_users_store_alone(copy, tmp_path):
    before = heads(copy)
    said = run_ncess("demo", copy.parent, store=tmp_path / "mine.db").stdout
    assert said.splitlines()[-1].endswith(str(copy.parent / "pack" / "index.html"))
    assert heads(copy) == before
    assert not (tmp_path / "mine.db").exists()


def test_the_demo_adds_nothing_to_a_store_that_it_did_not_make(tmp_path):
    ncess.Store.create(tmp_path / "ncess.db").close()
    assert "isn't the demo's" in run_ncess("demo", tmp_path, status=1).stderr
    assert heads(tmp_path / "ncess.db") == {}


def test_what_the_demo_suggests_works(ncess, demo):
    from ncess.cli.demo import _TO_TRY

    for line in _TO_TRY:
        said = ncess(f"{line} --store '{demo / 'ncess.db'}'").out
        assert ("AGG-01" if "AGG-01" in line else "PEAK-01") in said


@pytest.mark.parametrize("as_at", ["2026-02-16", "2026-11-10", "2030-01-01"])
def test_the_demo_leaves_nothing_overdue_or_pending(demo, as_at):
    with ncess.Store.open(demo / "ncess.db") as store:
        deadlines = store.report("deadlines", as_at=as_at).summary
        assert (deadlines["overdue"], deadlines["late"]) == (0, 0)
        assert store.report("pending", as_at=as_at).rows == []


def test_the_demo_has_every_form_and_its_decisions_had_their_grounds(demo):

    with ncess.Store.open(demo / "ncess.db") as store:
        forms = {"summer-reserve", *(form.name for form in all_forms())}
        assert {row["form"] for row in store.status().rows} == forms
        assert {row["held_then"] for row in store.report("decisions", "PEAK-01").rows} == {True}


def test_the_wheel_holds_the_three_packages_and_runs_the_demo(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site := tmp_path / "site")
    held = {path.name for path in site.iterdir() if path.suffix != ".dist-info"}
    assert held == {"ncess", "ncess_domain", "projections"}
    portals = "ncess/intake/meter/portals/*.yaml"
    assert {path.name for path in site.glob(portals)} == {path.name for path in ROOT.glob(portals)}
    assert any(site.glob(portals))

    program = "import ncess.cli as cli; print(cli.__file__); cli.main()"
    done = subprocess.run(
        [sys.executable, "-c", program, "demo"],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(site)},
        capture_output=True,
        text=True,
    )
    assert done.stdout.startswith(str(site))
    assert (tmp_path / "ncess-demo/pack/index.html").exists(), done.stderr
    installed = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(site)}}
    with serving("ncess-demo/ncess.db", **installed) as address:
        for page in ("contracts/PEAK-01", "static/page.css", "static/times.js"):
            with urlopen(address + page) as answer:
                assert answer.read()


def test_append_events_stops_at_a_flag_unless_told_to_go_on(copy, tmp_path):
    late = {"type": "UnavailabilityNotified", "at": "2026-06-05", "from": "2026-06-01"}
    file = tmp_path / "late.json"
    file.write_text(json.dumps([{**late, "until": "2026-06-01", "contract": "BESS-01"}]))
    before = heads(copy)
    assert "notified only on" in script("append_events.py", file, "--store", copy, status=1).stderr
    assert heads(copy) == before
    said = script("append_events.py", file, "--store", copy, "--accept-flags").stdout
    assert heads(copy)["BESS-01"] in said
    assert heads(copy) != before


def test_replay_to_date_prints_a_past_day(demo):
    store = "--store", demo / "ncess.db"
    assert (
        "YES: poor availability"
        in script("replay_to_date.py", "PEAK-01", "2026-02-09", *store).stdout
    )
    assert "YES" not in script("replay_to_date.py", "PEAK-01", "2026-02-08", *store).stdout
    assert "PEAK-01" in script("replay_to_date.py", "PEAK-1", "2026-02-08", *store, status=1).stderr


def test_month_end_prints_the_entitlement_beside_the_invoice(copy, tmp_path):
    revised = copy.parent / "examples/reliability-contract/meter-revised.nem12"
    options = "--store", copy, "--meter", revised, "-o", tmp_path / "january.csv"
    said = script("month_end.py", "PEAK-01", "2026-01", *options).stdout
    assert "0 new, 0 changed" in said
    assert "Invoiced 88,586.38, which leaves 0.00" in said
    assert len((tmp_path / "january.csv").read_text().splitlines()) == 1 + 31


def test_the_providers_copy_differs_by_a_lost_link_and_a_revised_reading(demo):
    with ncess.Store.open(demo / "provider.db") as store:
        report = store.reconcile("PEAK-01", demo / "aemo.backup", as_at="2026-04-20")
    priced = {row["type"]: str(row["total_change"]) for row in report.rows if row["total_change"]}
    assert priced == {"CommunicationLost": "-540.00", "MeterDataReceived": "-2392.65"}
    assert len([*(demo / "letters").glob("*.docx")]) == 4


def test_monthly_reports_writes_a_contracts_month_and_may_be_run_again(demo, tmp_path):
    options = "--contract", "PEAK-01", "-o", tmp_path, "--format", "json"
    for _ in range(2):
        script("monthly_reports.py", "2026-01", *options, "--store", demo / "ncess.db")
    written = {path.stem: json.loads(path.read_bytes()) for path in tmp_path.iterdir()}
    assert len(written) == 10
    assert written["2026-01 PEAK-01 status"]["as_at"].startswith("2026-01-31")
    assert str(written["2026-01 PEAK-01 payments"]["summary"]["total"]) == "88586.38"


def test_monthly_reports_covers_contracts_and_facilities_together(demo, tmp_path):
    script("monthly_reports.py", "2026-01", "-o", tmp_path, "--store", demo / "ncess.db")
    names = {path.name for path in tmp_path.iterdir()}
    assert {"2026-01 all contracts payments.xlsx", "2026-01 all contracts credits.xlsx"} <= names


def test_monthly_reports_writes_nothing_for_a_misspelt_contract(demo, tmp_path):
    options = "--contract", "PEAK-1", "-o", tmp_path / "out", "--store", demo / "ncess.db"
    assert "PEAK-01" in script("monthly_reports.py", "2026-01", *options, status=1).stderr
    assert not (tmp_path / "out").exists()


def test_monthly_reports_keeps_an_odd_name_inside_the_folder(store, tmp_path):
    store.append([TERMS], contract="../A")
    options = "--contract", "../A", "-o", tmp_path / "out", "--store", tmp_path / "store.db"
    script("monthly_reports.py", "2025-10", *options)
    assert (tmp_path / "out" / "2025-10 ..%2FA payments.xlsx").exists()
