"""What the workflows around a contract do for a facility."""

from decimal import Decimal

import pytest
from support import events

PROGRAMME = """
- {type: FacilityRegistered, at: 2025-08-01, kind: demand-side, capacity_credits: 20,
   connection_points: [8001000001, 8001000002]}
- {type: RelevantDemandDetermined, at: 2025-09-20, from: 2025-10-01, mw: 30}
- {type: VerificationTestNotified, ref: V, at: 2025-10-09, from: 2025-10-15 14:00,
   until: 2025-10-15 15:00}
"""
FAILED = "- {contract: D, type: VerificationTestFailed, ref: F, at: 2025-10-22, test: V}"


@pytest.fixture
def programme(store):
    store.append(events(PROGRAMME), contract="D")
    return store


def test_a_receipt_and_a_diff_give_the_day_on_which_credits_fall(programme, command, tmp_path):
    (tmp_path / "failed.yaml").write_text(FAILED)
    moved = programme.diff("D", what_if="failed.yaml", as_at="2025-11-30").rows
    assert [(f"{r['subject']:%F}", r["after"]) for r in moved if r["report"] == "credits"] == [
        ("2025-10-24", 0)
    ]
    assert "Credits become 0 MW on 2025-10-24 [6.1.5]." in command("append failed.yaml").out
    printed = command("record D EventRetracted --target F --reason Wrong --dry-run").out
    assert "Credits no longer become 0 MW on 2025-10-24" in printed


def test_a_site_is_explained_by_what_it_metered_in_each_test(programme, tmp_path):
    (path := tmp_path / "meter.csv").write_text(
        "point,interval_start,withdrawal_mw\n"
        "8001000001,2025-10-15 14:00,17.5\n8001000001,2025-10-15 14:30,0\n"
        "8001000002,2025-10-15 14:00,10\n"
    )
    programme.import_meter("D", path)
    for point, own in ("8001000001", [Decimal("17.5"), 0]), ("8001000002", [10, None]):
        tests = programme.explain("D", point, as_at="2025-10-31").tables["Tests"]
        assert [row["metered_mw"] for row in tests] == own
        assert [row["facility_mw"] for row in tests] == [Decimal("27.5"), None]
    assert "Tests" not in programme.explain("D", "8001000001", as_at="2025-10-10").tables
