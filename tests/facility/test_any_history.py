"""Whatever the store accepts can be replayed, at any time, within the procedure's bounds."""

from datetime import datetime, timedelta
from itertools import count

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import ncess

REPORTS = (
    "status",
    "credits",
    "tests",
    "verification",
    "publication",
    "deadlines",
    "findings",
    "pending",
)
START = datetime(2026, 8, 20, 14)  # so that histories straddle the end of a Capacity Year
DAYS = st.integers(0, 70)
# When it is held, what is consumed, what it is, and each determination with its day.
TESTS = st.tuples(
    DAYS,
    st.sampled_from(["", "5", "15", "29", "35"]),
    st.sampled_from(
        ["CapacityTestConducted", "VerificationTestNotified", "DispatchInstructionIssued"]
    ),
    st.lists(st.tuples(st.sampled_from(["Failed", "Failed", "Passed"]), DAYS), max_size=2),
)
_names = count()


def day(number):
    return START + timedelta(number)


@settings(max_examples=25, suppress_health_check=[*HealthCheck])
@given(st.lists(TESTS, min_size=2, max_size=6, unique_by=lambda test: test[0]), DAYS, DAYS)
def test_credits_stay_in_order_and_in_bounds(store, tmp_path, tests, requested, as_at):
    name = f"DSP-{next(_names)}"
    registered = {"kind": "demand-side", "capacity_credits": 20, "connection_points": ["EX_DSP1"]}
    said = [
        {"type": "FacilityRegistered", "at": "2025-09-01", **registered},
        {"type": "RelevantDemandDetermined", "at": "2025-09-01", "mw": 30},
        {"type": "RetestRequested", "at": day(requested)},
    ]
    readings = f"interval_start,withdrawal_mw\n{day(-1)},30\n"
    for held, mw, kind, determinations in tests:
        period = {"from": day(held), "until": day(held) + timedelta(minutes=30)}
        asked = {} if kind == "CapacityTestConducted" else {"mw": 20}
        said.append({"type": kind, "ref": f"T{held}", "at": day(held - 4), **period, **asked})
        family = "VerificationTest" if kind.startswith("V") else "CapacityTest"
        for result, at in dict.fromkeys(determinations):
            said.append({"type": family + result, "at": day(at), "test": f"T{held}"})
        readings += f"{day(held)},{mw}\n"
    store.append(said, contract=name)
    (path := tmp_path / "meter.csv").write_text(readings)
    store.import_meter(name, path, layout=ncess.MeterLayout(minutes=30))

    for moment in day(as_at), day(90):
        rows = {report: store.report(report, name, as_at=moment).rows for report in REPORTS}
        starts = [row["from"] for row in rows["credits"]]
        assert starts == sorted(set(starts))
        assert all(0 <= row["mw"] <= 20 for row in rows["credits"])
        assert all(row["clause"] and row["events"] for found in rows.values() for row in found)
        for row in rows["tests"]:
            assert store.explain(name, row["test"], as_at=moment).summary["kind"] == row["kind"]
