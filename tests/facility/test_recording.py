"""Registering a facility, what is refused, curves from files, and the examples."""

from datetime import date, timedelta
from decimal import Decimal

import pytest
from openpyxl import Workbook
from support import ROOT, run_ncess

import ncess

EXAMPLES = ROOT / "examples" / "facility"
STEPS = [(Decimal(n) / 10, 150 - Decimal(n) / 10) for n in range(451)]


def register(site, at, more=""):
    site.say(
        f"- {{type: FacilityRegistered, at: {at}, kind: generator, capacity_credits: 9{more}}}"
    )


@pytest.mark.parametrize(
    ("at", "more", "year"),
    [
        ("2025-09-30", "", 2025),
        ("2026-04-01", "", 2025),
        ("2026-04-02", "", 2026),
        ("2026-04-02", ", year: 2025", 2025),
        ("2025-10-02", ", year: 2026", 2026),
    ],
)
def test_the_registration_stores_its_year_and_every_other_default(site, at, more, year):
    register(site, at, more)
    fields = site.store.log(site.name).rows[0]["fields"]
    assert int(fields["year"]) == year
    assert fields["interpretations"]["capability"] == "best-interval"
    assert "2026-03-02" in map(str, fields["holidays"])
    assert site.rows("credits", "from mw", "2026-05-01") == [f"{at} 00:00 9"]


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (", year: 2023", "neither running nor next"),
        (", year: 2026", "neither running nor next"),
        (", fuels: [gas, gas]", "listed twice"),
        (", interpretations: {capability: best}", "no choice named"),
    ],
)
def test_an_unsound_registration_is_refused(site, more, message):
    with pytest.raises(ncess.Refusal, match=message):
        register(site, "2025-09-01", more)


@pytest.mark.parametrize(
    ("said", "message"),
    [
        ("TemperatureCurveAccepted, points: {0.1: 9, 45: 9}", "doesn't cover 0 to 45"),
        ("TemperatureCurveAccepted, points: {0: 9, 44.9: 9}", "doesn't cover 0 to 45"),
        ("TemperatureCurveAccepted, points: {}", "doesn't cover 0 to 45"),
        ("TemperatureCurveAccepted, points: {0: 9, 45: 0}", "more than 0"),
        ("TemperatureCurveAccepted, points: nowhere.csv", "nowhere.csv"),
        ("FuelUsed, fuel: coal", "isn't one of the facility's fuels"),
        ("CapacityTestConducted, from: 2026-02-10 15:00, until: 2026-02-10 16:00", "overlaps"),
        ("CapacityTestPassed, test: TDC", "is TemperatureCurveAccepted"),
        ("CapacityCreditsReduced, mw: 100", "isn't less than"),
        ("CapacityCreditsAssigned, year: 2023, mw: 5", "ended before"),
        ("RelevantDemandDetermined, mw: 5", "for a generator has no"),
        ("EventRetracted, target: T-1", "No event in force is named T-1"),
    ],
)
def test_what_cannot_be_true_is_refused(reduced, said, message):
    with pytest.raises(ncess.Refusal, match=message):
        reduced.say(f"- {{type: {said}, at: 2026-03-12}}")


def test_a_determination_dated_before_its_test_is_flagged_and_replays(generator):
    generator.hold("T-1", "2026-02-10", [99, 99], failed="2026-02-11")
    generator.hold("T-2", "2026-03-03", [99, 99], failed="2026-01-09")
    assert generator.rows("tests", "test", "2026-02-01") == []
    assert generator.credits() == ["2026-03-03 15:00 90"]
    assert "T-2 5.2.1(a)" in generator.flags()


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_a_curve_from_a_file_beside_the_events_is_the_same_as_one_typed(site, tmp_path, suffix):
    register(site, "2025-09-01")
    curve = tmp_path / f"curve.{suffix}"
    if suffix == "csv":
        curve.write_text("Temperature (°C),MW\n" + "".join(f"{t},{mw}\n" for t, mw in STEPS))
    else:
        book = Workbook()
        for row in [("Temperature", "MW"), *STEPS]:
            book.active.append(row)
        book.save(curve)
    accepted = {"type": "TemperatureCurveAccepted", "at": "2025-09-10"}
    path = tmp_path / "events.yaml"
    path.write_text(str({"contract": site.name, **accepted, "points": curve.name}))
    site.store.append_files(path)
    curve.unlink()
    assert site.store.append([{**accepted, "points": dict(STEPS)}], contract=site.name).skipped == 1


def test_record_takes_a_curve_from_the_working_folder(site, tmp_path):
    register(site, "2025-09-01", ", connection_points: [EXAMPLE_GT1]")
    (tmp_path / "curve.csv").write_text("temperature,mw\n0,20\n41,10\n45,10\n")
    words = "TemperatureCurveAccepted --at 2025-09-10 --points curve.csv"
    run_ncess("record", site.name, *words.split(), store=tmp_path / "store.db", cwd=tmp_path)
    site.readings("2025-12-01 14:00", [0], 0)
    assert site.rows("required-levels", "required_mw") == ["18"]


def test_explain_shows_the_working_of_a_test_and_of_an_interval(reduced):
    def said(subject):
        return " ".join(
            row["statement"] for row in reduced.store.explain(reduced.name, subject).rows
        )

    assert "0 of 2 intervals reached" in said("T-2")
    assert "98 MW is held from 2026-03-11 08:00" in said("T-2")
    assert "100 × 121 ÷ 110 = 110 MW" in said("2026-02-10 14:30")
    assert "the temperature is missing" in said("2026-02-11 14:30")
    with pytest.raises(ncess.Refusal, match="no event or interval"):
        said("2026-02")


def test_diff_traces_a_change_in_credits_to_a_revised_reading(reduced):
    before = reduced.store.status(reduced.name).version
    reduced.readings("2026-02-10 14:30", [108.9], at="2026-03-20")
    moves = reduced.store.diff(reduced.name, before, as_at="2026-03-31").rows
    found = {(row["report"], row["after"], *row["events"]) for row in moves}
    assert found == {(report, 99, f"v{before + 1}") for report in ("status", "credits", "tests")}


def test_the_examples_tell_their_stories_and_replay_on_any_day(store):
    store.append_files(*EXAMPLES.glob("*.yaml"))
    store.import_meter("GEN-01", EXAMPLES / "gen-01-meter.csv")
    store.import_temperature("GEN-01", EXAMPLES / "gen-01-temperature.csv")
    store.import_meter("DSP-01", EXAMPLES / "dsp-01-meter.csv")
    for name, credits in ("GEN-01", [100, 98, 99, 0]), ("DSP-01", [12, 0, 12, 0]):
        found = {
            report: store.report(report, name, as_at="2026-09-30").rows
            for report in ("credits", "verification", "findings")
        }
        assert [row["mw"] for row in found["credits"]] == credits
        assert {row["state"] for row in found["verification"]} == {"verified"}
        assert not found["findings"]
        for test in store.report("tests", name).rows:
            assert store.explain(name, test["test"]).summary["indicated"] == test["determined"]
    for days in range(0, 390, 10):
        rows = store.status(as_at=date(2025, 9, 1) + timedelta(days)).rows
        assert [row["overdue"] for row in rows] == [0, 0]


def test_an_event_file_takes_no_new_curve_from_outside_its_folder(store, tmp_path):
    (curve := tmp_path / "rival.csv").write_text("temperature,mw\n0,12\n45,9\n")
    (tmp_path / "inbox").mkdir()
    opening = {"type": "FacilityRegistered", "at": "2025-09-01", "kind": "generator"}
    store.append([{**opening, "capacity_credits": 9}], contract="GEN")
    (path := tmp_path / "inbox" / "curve.yaml").write_text(
        "- {contract: GEN, type: TemperatureCurveAccepted, at: 2025-09-10, points: ../rival.csv}"
    )
    with pytest.raises(ncess.Refusal, match=r"line 1, points: \.\./rival\.csv is outside"):
        store.append_files(path)
    accepted = {"type": "TemperatureCurveAccepted", "at": "2025-09-10", "points": str(curve)}
    store.append([accepted], contract="GEN")
    assert store.append_files(path).skipped == 1
