"""A store and a backup that release 0.2.0 wrote, with dates that are now refused.

They are never made again.
"""

import shutil
from datetime import UTC, datetime
from pathlib import Path

import pytest
from rules.kit import Deal, outage

import ncess

KEPT = Path(__file__).with_name("misdated")
DOUBTS = "final caveats may_rise_by may_fall_by"


def later():
    return datetime(2027, 1, 1, tzinfo=UTC)


@pytest.fixture(params=["store", "backup"])
def kept(request, tmp_path):
    if request.param == "store":
        store = ncess.Store.open(shutil.copy(KEPT / "store.db", tmp_path), clock=later)
    else:
        store = ncess.Store.restore(KEPT / "store.backup", tmp_path / "store.db", clock=later)
    with store:
        yield lambda name: Deal(store, tmp_path, name)


def test_a_new_store_refuses_the_same_file(store):
    with pytest.raises(ncess.Refusal) as caught:
        store.append_files(KEPT / "events.yaml")
    assert [fault.field for fault in caught.value.faults] == ["until", "at", "until", "days", "at"]


def test_it_opens_knows_its_events_as_repeats_and_takes_appends(kept):
    store = kept("BATTERY").store
    assert store.append_files(KEPT / "events.yaml").skipped == 11
    for name in store.contracts():
        assert len(kept(name).add(outage("2026-02-02", "2026-02-02")).recorded) == 1
    assert len(store.verify().rows) == 4


def test_maintenance_until_2062_holds_what_it_excuses_until_it_is_corrected(kept):
    battery = kept("BATTERY")
    assert battery.summary("payments", DOUBTS) == "False | doubtful-date | 0.00 | 496000.00"
    assert battery.summary("payments", "final", to="2026-06-07") == "True"
    assert battery.store.settle("BATTERY", week="2026-07-12").rows[0]["action"] == "wait"
    assert "2062-06-09" in battery.flags("MA")
    battery.add("- {amends: MA, until: 2026-06-09, reason: Mistyped}")
    assert battery.summary("payments", f"total {DOUBTS}") == "2424000.00 | True | - | 0.00 | 0.00"
    assert battery.flags("MA") == ""


def test_an_outage_that_a_mistyped_at_hides_holds_its_own_days(kept):
    hidden = kept("HIDDEN")
    assert hidden.summary("payments", DOUBTS) == "False | doubtful-date | 0.00 | 3200.00"
    held = hidden.rows("payments", "from", by="day", where={"final": "False"})
    assert held == ["2026-01-05", "2026-01-06"]
    assert "2062-01-05" in hidden.flags("OUT")
    hidden.add("- {type: EventRetracted, target: OUT, reason: Mistyped}")
    assert hidden.summary("payments", "final") == "True"


def test_a_ground_that_rests_on_a_mistyped_year_says_so(kept):
    endless = kept("ENDLESS")
    assert endless.summary("payments", DOUBTS, "2026-03-31") == (
        "False | doubtful-date | 49600.00 | 0.00"
    )
    assert endless.grounds("2026-03-31", "ground caveats") == [
        "availability | doubtful-date",
        "continuous-outage | doubtful-date",
    ]


def test_a_note_or_a_published_window_holds_no_money(kept):
    harmless = kept("HARMLESS")
    assert harmless.summary("payments", "final") == "True"
    assert harmless.flags("W") == ""
    assert "2062-03-01" in harmless.flags("NOTE")


def test_a_registered_facilitys_monthly_invoice_stands(kept):
    columns = "month entitled difference"
    assert kept("BATTERY").rows("invoices", columns)[0] == "2025-10 | 248000.00 | 0.00"
