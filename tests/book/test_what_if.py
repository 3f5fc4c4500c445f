"""`--what-if` gives what an append would, stores nothing, and says what it is."""

import json
from datetime import date
from pathlib import Path

import openpyxl
import pytest
from support import TERMS

import ncess

OVERHAUL = {
    "type": "UnavailabilityNotified",
    "at": "2026-02-01 09:00",
    "from": "2026-02-09",
    "until": "2026-02-20",
    "cause": "Overhaul",
}


@pytest.fixture
def plan(signed, tmp_path):
    path = tmp_path / "plan.json"
    path.write_text(json.dumps([{"contract": "C", **OVERHAUL}]), encoding="utf-8")
    return path


def test_it_takes_a_file_or_events_alone_or_in_a_list(signed, plan):
    for what_if in (plan, str(plan), [plan], OVERHAUL, [OVERHAUL], iter([OVERHAUL])):
        assert signed.report("availability", "C", what_if=what_if).summary["unavailable"] == 96
    assert signed.report("availability", "C", what_if=[]).what_if is None


def test_the_version_and_head_stay_those_of_the_store(signed, plan):
    real, supposed = signed.status("C"), signed.status("C", what_if=plan)
    assert (supposed.version, supposed.head) == (1, real.head)
    assert real.what_if is None
    assert supposed.what_if == {
        "files": [str(plan)],
        "events": [{"contract": "C", "name": "v2", "type": "UnavailabilityNotified"}],
        "assume": {},
    }


def test_it_is_refused_as_an_append_would_be(signed):
    wrong = [{**OVERHAUL, "contract": "C", "until": "2026-02-01"}, {**OVERHAUL, "contract": "D"}]
    with pytest.raises(ncess.Refusal) as appended:
        signed.append(wrong)
    with pytest.raises(ncess.Refusal) as supposed:
        signed.status("C", what_if=wrong)
    assert supposed.value.faults == appended.value.faults
    assert len(supposed.value.faults) == 2


def test_it_follows_what_was_known_at_the_time(signed, plan):
    signed.append([{**OVERHAUL, "from": "2026-03-01", "until": "2026-03-01"}], contract="C")
    assert signed.report("availability", "C", what_if=plan).summary["unavailable"] == 104
    earlier = signed.report("availability", "C", what_if=plan, known_at="v1")
    assert (earlier.version, earlier.summary["unavailable"]) == (1, 96)


def test_it_can_open_a_contract(signed):
    offer = {**TERMS, "contract": "NEW"}
    alone = signed.report("payments", "NEW", what_if=offer, as_at="2025-10-01")
    assert (alone.summary["total"], alone.version, alone.head) == (2000, None, None)
    assert [row["contract"] for row in signed.status(what_if=offer).rows] == ["C", "NEW"]
    assert signed.log("NEW", what_if=offer).rows[0]["hash"] is None
    with pytest.raises(ncess.Refusal, match="only in the what-if"):
        signed.diff("NEW", what_if=offer)
    assert signed.contracts() == ["C"]


def test_it_warns_of_events_that_change_nothing(signed, plan):
    [warning] = signed.status("C", what_if=plan, as_at="2026-02-01 08:59").warnings
    assert "Give --as-at 2026-02-01" in warning
    assert signed.status("C", what_if=plan, as_at="2026-02-01 09:00").warnings == []
    [warning] = signed.status("C", what_if={**TERMS, "contract": "NEW"}).warnings
    assert "no event for C" in warning
    signed.append_files(plan)
    [warning] = signed.status("C", what_if=plan).warnings
    assert "already holds 1 event" in warning


def test_diff_prices_it_to_the_contracts_end(signed, plan):
    priced = signed.diff("C", what_if=plan)
    assert (priced.summary["total_change"], priced.summary["intervals_moved"]) == (-9600, 96)
    assert priced.as_at.date() == date(2026, 10, 1)
    assert signed.diff("C", what_if=plan, as_at="2026-02-10").summary["total_change"] == -1600
    with pytest.raises(ncess.Refusal, match="--since or --what-if"):
        signed.diff("C")


def test_diff_counts_the_days_that_an_end_moves_and_events_dated_after_it(signed):
    later = {"type": "DatesVaried", "at": "2026-02-01", "end_date": "2026-10-11"}
    assert signed.diff("C", what_if=later).summary["total_change"] == 8000
    earlier = {"type": "TerminationNoticeIssued", "at": "2026-09-01", "date": "2026-09-20"}
    assert (
        signed.diff("C", what_if={**earlier, "ground": "breach"}).summary["total_change"] == -8000
    )
    found_late = {**OVERHAUL, "at": "2026-11-02"}
    assert signed.diff("C", what_if=found_late).summary["total_change"] == -9600


@pytest.mark.parametrize("given", ["--what-if plan.json", "--assume early-window=full"])
@pytest.mark.parametrize(
    "line", ["status", "status C", "report payments C", "explain C 2026-02", "diff C --since v1"]
)
def test_every_format_says_so(command, plan, line, given):
    asked = f"{line} {given}"
    assert "WHAT-IF" in "".join(command(asked).out.splitlines()[:3])
    assert "WHAT-IF" in command(f"{asked} --format html").out
    assert json.loads(command(f"{asked} --format json").out)["what_if"]
    as_csv, plain = command(f"{asked} --format csv"), command(f"{line} --format csv")
    assert "WHAT-IF" in as_csv.err
    assert as_csv.out.splitlines()[0] == plain.out.splitlines()[0]
    command(f"{asked} -o out.xlsx")
    assert "WHAT-IF" in str([*openpyxl.load_workbook("out.xlsx")["Summary"].values])
    assert "WHAT-IF" not in plain.err + command(line).out


def test_a_log_and_a_pack_tell_it_from_the_record(command, plan):
    assert command("log C --what-if plan.json").out.count("WHAT-IF") == 2
    command("pack C -o pack --what-if plan.json")
    assert "WHAT-IF" in Path("pack/index.html").read_text(encoding="utf-8")
    assert b"Overhaul" not in Path("pack/events.jsonl").read_bytes()


@pytest.mark.parametrize(
    ("as_at", "period", "cut"),
    [
        ("2026-02-10", {"to": "2026-02-09"}, False),
        ("2026-02-10", {"to": "2026-02-10"}, False),
        ("2026-02-10 18:00", {"to": "2026-02-10"}, True),
        ("2026-02-10", {"to": "2026-02-11"}, True),
        ("2026-02-10", {"from_": "2026-02-10"}, False),
        ("2026-02-10", {"from_": "2026-02-11"}, True),
    ],
)
def test_a_period_past_as_at_says_that_it_was_cut_short(signed, as_at, period, cut):
    report = signed.report("payments", "C", as_at=as_at, **period)
    assert ("CUT SHORT" in report.render()) == cut
    assert ["To look ahead, add --as-at" in each for each in report.warnings] == [True] * cut


def test_a_meter_file_is_pointed_to_a_dry_run(signed, tmp_path):
    rows = "".join(f"8001000001,2025-10-01 00:{minute},1\n" for minute in ("00", "30"))
    (path := tmp_path / "meter.csv").write_text(f"point,interval_start,withdrawal_mw\n{rows}")
    with pytest.raises(ncess.Refusal, match=r"holds readings.*--dry-run"):
        signed.status("C", what_if=path)
    path.write_text("contract,kind\nC,NoteAdded\n")
    with pytest.raises(ncess.Refusal, match="type column"):
        signed.status("C", what_if=path)
