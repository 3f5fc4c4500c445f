"""Real files from meter data providers, AEMO and NOAA."""

import csv
from collections import defaultdict
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction

import pytest
from meter.kit import KWH, SHARED, Site, at, counts, needs_shared, warned

import ncess
from ncess_domain.faults import Refusal

pytestmark = needs_shared
NEM12 = SHARED / "nem12"
FILES = sorted(
    path
    for path in NEM12.rglob("*")
    if path.is_file() and path.name not in ("LICENSE.txt", "expected.csv", "nmi_checksum.json")
)
IN_KWH = {"wh": Decimal("0.001"), "kwh": 1, "mwh": 1000}
WARNED = {
    "missing_header": "No 100 row",
    "powercor.csv.zip": "given twice",
    "00025#": "No 900 row",
    "00022#": "configuration",
    "DerpyNMIConfig": "configuration",
    "S06#INTEGM": "the files lack: NEM1206106 E1",
    "S07#INTEGM": "the files lack: NEM1206106 B1",
    "no_scheduled_read": "the files lack: NMI111 B1",
    "EmptyCells300Record": "missing readings",
    "incomplete_interval": "missing readings",
}
REFUSED = {
    "15min_200_30min_300": (3, "48 values"),
    "15min_200_30min_400": (5, "don't cover"),
    "30min_200_15min_300": (3, "96 values"),
    "30min_200_15min_400": (3, "96 values"),
    "InvalidIntervalDataLength": (3, "values"),
    "00021#": (2, "No 200 row"),
    "00023#": (4, '"V"'),
    "00024#": (4, '"T"'),
    "EmptyCells400Record": (7, "aren't a range"),
    "powercor.csv": (9, "other values at line 3"),
    "powercor_missing_fields": (9, "other values at line 3"),
    "NEM12_empty": (None, "empty"),
    "empty_file": (None, "empty"),
    "NEM13": (1, "NEM13"),
    "Scenario10#ETSAMDP": (27, "0 values"),
}
# The reference counts a repeated day twice, and leaves out a day without values.
COUNTED_OTHERWISE = ("powercor.csv.zip", "EmptyCells300Record", "incomplete_interval")


def outcome(path, outcomes):
    return next((found for part, found in outcomes.items() if part in path.name), None)


def expected(path):
    channels = defaultdict(lambda: [0, None])
    with (NEM12 / "expected.csv").open() as file:
        for row in csv.DictReader(file):
            if NEM12 / row["file"] == path:
                found = channels[row["nmi"], row["suffix"]]
                found[0] += int(row["intervals"])
                if factor := IN_KWH.get(row["uom"].lower()):
                    found[1] = (found[1] or 0) + Decimal(row["total"]) * factor
    return channels


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_each_public_nem12_file_gives_its_totals_or_its_refusal(path):
    warning = outcome(path, WARNED)
    if not warning and (refused := outcome(path, REFUSED)):
        with pytest.raises(Refusal) as caught:
            ncess.inspect_file(path)
        first = caught.value.faults[0]
        assert first.line == refused[0]
        assert refused[1] in first.problem
        return
    report = ncess.inspect_file(path)
    warnings = report.warnings
    if warning:
        assert warning in " ".join(warnings)
    else:
        assert [text for text in warnings if "missing readings" not in text] == []
    if not any(part in path.name for part in COUNTED_OTHERWISE):
        rows = {(r["point"], r["channel"]): [r["intervals"], r["total_kwh"]] for r in report.rows}
        assert rows == expected(path)


@pytest.mark.parametrize(
    ("name", "intervals", "total"),
    [
        ("*powercor.csv.zip", 48, Decimal("53.328")),
        ("*incomplete_interval*", 96, Decimal("53.328")),
        ("*EmptyCells300Record*", 48, None),
    ],
)
def test_a_repeated_day_counts_once_and_an_empty_one_as_missing(name, intervals, total):
    row = ncess.inspect_file(next(NEM12.rglob(name))).rows[0]
    assert (row["channel"], row["intervals"], row["total_kwh"]) == ("E1", intervals, total)


def test_a_real_revision_prevails_in_either_order(tmp_path):
    original, revised = (next(NEM12.rglob(f"*Scenario10{v}#GLOBALM*")) for v in ("", "v4"))
    forwards, backwards = (Site(tmp_path, ["NEM1210185"]) for _ in range(2))
    forwards.load(original)
    assert forwards.used("2005-01-02 00:00") == [Fraction("-0.444")]
    assert counts(forwards.load(revised)) == (96, 366, 114, 0)
    backwards.load(revised)
    assert warned(backwards.load(original), "older update time")
    assert forwards.used("2005-01-02 00:00") == [20]
    assert forwards.readings("2005-01-01", 144) == backwards.readings("2005-01-01", 144)


def test_aemos_scada_file_needs_no_flags(tmp_path):
    site = Site(tmp_path, ["COLLIE_BESS2"])
    assert counts(site.load(SHARED / "wem" / "facility-scada-sample.csv")) == (1, 0, 0, 21)
    assert site.used("2026-02-01 07:55", minutes=5) == [7130]


def test_aemos_demand_file_is_read_with_the_flags_that_its_refusal_gives(site):
    path = SHARED / "wem" / "operational-demand-2021-2022.csv"
    assert '--time-column "Trading Interval"' in str(site.refusal(path))
    plan = site.load(
        path,
        time_column="Trading Interval",
        value_column="Operational Demand (MW)",
        unit="MW",
        positive="withdrawal",
        stamps="start",
    )
    with path.open() as file:
        demand = [Fraction(row["Operational Demand (MW)"]) for row in csv.DictReader(file)]
    assert (plan.new, plan.warnings) == (len(demand), [])
    readings = site.readings("2021-01-01 08:00", len(demand))
    assert [-reading.joules for reading in readings] == [mw * 500 * KWH for mw in demand]


def test_perths_temperatures_are_moved_from_utc_and_their_blanks_stay_missing(site):
    path = SHARED / "wem" / "perth-temperature-utc-2021-22.csv"
    flags = {"time_column": "DateTime_UTC", "value_column": "AirTemperature_C", "zone": "UTC"}
    plan = site.load(path, temperatures=True, **flags)
    with path.open() as file:
        degrees = [row["AirTemperature_C"] for row in csv.DictReader(file)]
    start = at("2021-10-01 08:00")
    readings = site.temperatures().readings(start, start + len(degrees) * timedelta(minutes=30))
    assert readings == [Fraction(text) if text else None for text in degrees]
    assert plan.new == len(degrees) - 3
    assert warned(plan, "missing, not zero")
