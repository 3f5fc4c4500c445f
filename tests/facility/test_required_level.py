"""The Required Level, and verification by observation."""

import csv
from datetime import datetime, timedelta
from fractions import Fraction

import pytest
from support import SHARED, needs_shared

import ncess

STATE = "state verified_at"


@pytest.mark.parametrize(
    ("celsius", "mw", "expected"),
    [
        ("-0.1", 200, "None None None"),
        (0, "137.272727", "137.272727 100 False"),  # the level is 137.2727...
        (0, "137.272728", "137.272727 100.000001 True"),
        (30, "109.999999", "110 99.999999 False"),
        (30, 110, "110 100 True"),
        ("29.9", "110.1", "110.090909 100.008258 True"),
        (41, 100, "100 100 True"),
        (45, "96.36", "96.363636 99.996226 False"),
        (45, "96.37", "96.363636 100.006604 True"),
        ("45.1", "150.9", "151 109.927152 False"),
        ("45.1", 151, "151 110 True"),
        (None, 200, "None None None"),
    ],
)
def test_one_interval_at_the_required_level_verifies(generator, celsius, mw, expected):
    generator.readings("2025-12-01 14:00", [mw], celsius)
    assert generator.rows("required-levels", "required_mw capability_mw reached") == [expected]
    verified = "verified 2025-12-01 14:00" if expected.endswith("True") else "open None"
    assert generator.rows("verification", STATE) == [verified]


def test_above_45_the_level_may_be_read_as_scaled_to_the_credits(generator):
    generator.readings("2025-12-01 14:00", [140], 46)
    scaled = {"above-45": "scaled"}
    found = generator.rows("required-levels", "required_mw reached", assume=scaled)
    assert found == ["137.272727 True"]


def test_a_new_curve_applies_from_its_acceptance(generator):
    generator.say("- {type: TemperatureCurveAccepted, at: 2025-12-02, points: {0: 90, 45: 90}}")
    generator.readings("2025-12-01 23:30", [100, 100], 30)
    assert generator.rows("required-levels", "required_mw") == ["110", "100"]


@pytest.mark.parametrize(
    ("start", "states"),
    [
        ("2025-10-01 07:30", ["missed", "open"]),
        ("2025-10-01 08:00", ["verified", "open"]),
        ("2026-04-01 07:30", ["verified", "open"]),
        ("2026-04-01 08:00", ["missed", "verified"]),
    ],
)
def test_periods_are_made_of_trading_days(generator, start, states):
    generator.readings(start, [110], 30)
    assert generator.rows("verification", "state", "2026-04-02") == states


def test_a_period_has_a_row_once_begun_and_is_missed_once_ended(generator):
    def periods(as_at):
        return generator.rows("verification", "from state", as_at)

    assert periods("2025-10-01 07:59") == []
    assert periods("2026-04-01 07:59") == ["2025-10-01 open"]
    assert periods("2026-04-01 08:00") == ["2025-10-01 missed", "2026-04-01 open"]


def test_an_interval_counts_only_once_it_has_ended(generator):
    generator.readings("2025-12-01 14:00", [110], 30)
    assert generator.rows("verification", "state", "2025-12-01 14:29") == ["open"]
    assert generator.rows("verification", "state", "2025-12-01 14:30") == ["verified"]


def test_a_year_without_credits_has_no_periods(generator):
    generator.say("""
    - {type: CapacityCreditsAssigned, at: 2026-08-01, year: 2026, mw: 0}
    - {type: CapacityCreditsAssigned, at: 2027-08-01, year: 2028, mw: 50}
    """)
    found = generator.rows("verification", "from", "2028-10-02")
    assert found == ["2025-10-01", "2026-04-01", "2028-10-01"]


def test_each_fuel_is_verified_on_its_own(dual_fuel):
    dual_fuel.readings("2025-12-01 14:00", [110, 110, 109, 110], 30)
    assert dual_fuel.rows("verification", "fuel state") == ["gas verified", "distillate open"]
    dual_fuel.say("- {type: FuelUsed, at: 2025-12-02, from: 2025-12-01 15:00, fuel: distillate}")
    found = dual_fuel.rows("verification", "verified_at")
    assert found == ["2025-12-01 14:00", "2025-12-01 15:30"]


def test_observation_stops_at_a_test_but_starts_again_next_period(generator):
    generator.hold("T-1", "2026-02-10", [110, 100], failed="2026-02-12")
    generator.readings("2026-02-20 14:00", [120], 30)
    generator.readings("2026-04-20 14:00", [120], 30)
    assert generator.rows("verification", "state", "2026-05-01") == ["missed", "verified"]


def test_an_invalid_test_stops_no_observation_and_is_none_itself(generator):
    generator.hold("T-1", "2026-02-10", [110, 100], invalidated="2026-02-12")
    generator.readings("2026-02-20 14:00", [120], 30)
    assert generator.rows("verification", STATE) == ["verified 2026-02-20 14:00"]


def test_a_test_verifies_from_its_start_once_aemo_passes_it(generator):
    generator.hold("T-1", "2026-02-10", [100, 110, 110], passed="2026-02-12")
    assert generator.rows("verification", STATE, "2026-02-11") == ["open None"]
    assert generator.rows("verification", STATE) == ["verified 2026-02-10 14:00"]


@pytest.mark.parametrize(
    ("notified", "mw", "state"),
    [
        ("2026-01-22 23:00", 10, "verified"),  # Monday 26 January is a holiday
        ("2026-01-22", "9.9", "verified"),
        ("2026-01-22", "10.000001", "missed"),
        ("2026-01-23", 10, "missed"),
    ],
)
def test_a_programme_is_observed_in_summer_on_two_business_days_notice(
    programme, notified, mw, state
):
    programme.readings("2026-01-27 13:30", [0, mw, 0])
    programme.say(
        f"- {{type: ObservationNotified, ref: OBS, at: {notified}, mw: 20, "
        "from: 2026-01-27 14:00, until: 2026-01-27 14:30}"
    )
    assert programme.rows("verification", "fuel state", "2026-09-30") == [f"None {state}"]
    assert programme.flags() == ["OBS 4.3.1"] * (notified == "2026-01-23")


def test_the_far_future_can_be_asked_about(reduced):
    assert reduced.store.status(reduced.name, as_at="2999-12-31").summary["credits_mw"] == 100
    assert len(reduced.rows("verification", "state", "2999-12-31")) == 2 * (2999 - 2025) + 1
    with pytest.raises(ncess.Refusal, match="Narrow it"):
        reduced.rows("required-levels", "start", "2999-12-31", to="2999-01-01")


@needs_shared
def test_a_real_year_in_utc_with_blanks_agrees_with_a_plain_calculation(site):
    path = SHARED / "data" / "wem" / "perth-temperature-utc-2021-22.csv"
    site.say("""
    - {type: FacilityRegistered, at: 2021-09-01, kind: generator, capacity_credits: 100,
       connection_points: [EXAMPLE_GT1]}
    - {type: TemperatureCurveAccepted, at: 2021-09-01, points: {0: 151, 45: 106}}
    """)
    layout = ncess.MeterLayout(
        time_column="DateTime_UTC", value_column="AirTemperature_C", stamps="start", zone="UTC"
    )
    site.store.import_temperature(site.name, path, layout=layout)
    with path.open() as stream:
        temperatures = {
            datetime.fromisoformat(stamp) + timedelta(hours=8): celsius
            for stamp, celsius in [*csv.reader(stream)][1:]
        }
    site.readings("2021-10-01 08:00", [101] * len(temperatures))

    # 101 MW is enough from 39.9 °C.
    hot = [start for start, text in temperatures.items() if text and Fraction(text) * 10 >= 399]
    found = site.rows("verification", STATE, "2022-03-31")
    assert found == [f"verified {hot[0]:%Y-%m-%d %H:%M}"]
    summary = site.store.report("required-levels", site.name).summary
    blanks = sum(not text for text in temperatures.values())
    assert (summary["reached"], summary["unknown"]) == (len(hot), blanks)
    assert blanks
