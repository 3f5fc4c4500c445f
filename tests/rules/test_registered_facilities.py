"""Dispatch against SCADA, force majeure and Capacity Credits. 100 MW earn $40,000 a day."""

import pytest
from rules.kit import BATTERY, MINIMUM

DAY = "2025-12-10"
POINT = "EXAMPLE_ESR1"
PUMP = {**MINIMUM, "equipment": "registered", "connection_points": [POINT]}


def dispatch(start, until, mw):
    times = f"at: {DAY} {until}, from: {DAY} {start}, until: {DAY} {until}"
    return f"- {{type: DispatchInstructionIssued, ref: DI, {times}, mw: {mw}}}"


def scada(deal, start, run, flow="injection", base=0):
    runs = {f"{DAY} {start}": run}
    deal.meter("2025-11-29", "2025-12-11", base, runs, point=POINT, minutes=5, flow=flow)


def test_required_and_delivered_are_measured_from_the_fixed_baseline(deal):
    deal.sign(BATTERY, baseline_mw="20", activation_price="800")
    deal.add(dispatch("17:30", "17:55", "[150, 70, 70, 70, 10]"))
    scada(deal, "17:30", [130, 70, 69.999, -5, 0])
    assert deal.rows("delivery", "required_mw delivered_mw") == [
        "100 | 100",
        "50 | 50",
        "50 | 49.999",
        "50 | 0",
        "0 | 0",
    ]
    assert deal.day(DAY) == "..xx" + "." * 44
    assert deal.earned(DAY) == "38333.33 | 0.00"


def test_a_baseline_may_lie_against_the_direction_of_the_service(deal):
    deal.sign(BATTERY, baseline_mw="-30").add(dispatch("17:30", "17:35", 0))
    scada(deal, "17:30", [-10])
    assert deal.rows("delivery", "required_mw delivered_mw") == ["30 | 20"]


def test_dispatch_needs_whole_intervals_but_no_notice_on_any_reading(deal):
    assert "5-minute" in deal.sign(BATTERY).refusal(dispatch("17:30", "17:34", 100))
    deal.add(dispatch("17:30", "17:35", 100))
    assert deal.day(DAY)[:2] == "?."
    scada(deal, "17:30", [0])
    assert not deal.flags("DI")
    assert deal.day(DAY, assume={"short-notice": "excuses"})[:2] == "x."


def test_half_hourly_readings_are_never_spread_over_dispatch_intervals(deal):
    deal.sign(BATTERY).add(dispatch("17:30", "18:00", 100))
    deal.meter(DAY, "2025-12-11", 100, point=POINT, flow="injection")
    assert deal.day(DAY)[:7] == "??????."


def test_under_minimum_demand_the_target_and_the_baseline_are_withdrawal(deal):
    deal.sign(PUMP, baseline_mw="2").add(dispatch("10:00", "10:10", 6))
    scada(deal, "10:00", [6, 5], "withdrawal")
    assert deal.rows("delivery", "required_mw delivered_mw") == ["4 | 4", "4 | 3"]


def test_a_registered_load_may_take_the_ten_day_baseline(deal):
    deal.sign(PUMP, baseline_method="ten-day").add(dispatch("10:00", "10:10", 5))
    scada(deal, "10:00", [17, 16], "withdrawal", base=12)
    assert deal.rows("delivery", "baseline_mwh delivered_mw") == ["-1 | 5", "-1 | 4"]


@pytest.mark.parametrize(
    ("periods", "final", "end"),
    [
        ([("2025-07-01", "2025-07-10")], "2026-10-11", "2027-10-11"),
        ([("2025-07-01 12:00", "2025-07-02 11:59")], "2026-10-01", "2027-10-01"),
        ([("2025-07-01", "2025-07-10"), ("2025-07-06", "2025-07-12")], "2026-10-13", "2027-10-13"),
        ([("2025-07-01", "2025-08-29")], "2026-11-30", "2027-11-30"),
        ([("2025-07-01", "2025-08-31")], "2026-12-01", "2027-12-01"),
        ([("2025-10-01 07:59", "2025-10-03 07:59")], "2026-10-03", "2027-10-03"),
        ([("2025-10-01 08:00", "2025-10-03 08:00")], "2026-10-01", "2027-10-01"),
    ],
)
def test_whole_days_of_force_majeure_before_the_start_put_off_both_dates(deal, periods, final, end):
    deal.sign(BATTERY, force_majeure="true")
    accepted = "- {type: ForceMajeureAccepted, at: 2025-10-06, from: %s, until: %s}"
    deal.add(*(accepted % period for period in periods))
    assert deal.summary("conditions", "final_cp_date") == final
    assert deal.summary("status", "ends_at") == f"{end} 08:00"


def test_only_a_condition_due_on_the_final_date_moves_with_it_and_the_security_stays(deal):
    conditions = {"PLANS": "2026-09-30", "TESTS": "2026-10-01"}
    deal.sign(BATTERY, force_majeure="true", new_equipment="true", conditions=conditions)
    deal.add("- {type: ForceMajeureAccepted, at: 2026-03-20, from: 2026-03-01, until: 2026-03-10}")
    assert deal.rows("conditions", "due") == ["2026-09-30", "2026-10-11"]
    assert deal.grounds(columns="opened") == ["2026-10-12"] * 2
    assert deal.summary("security", "amount") == "5840000.00"
    extension = (
        "- {type: ConditionPrecedentDateExtended, at: 2026-04-01, condition: PLANS, due: %s}"
    )
    assert "final_cp_date (2026-10-11)" in deal.refusal(extension % "2026-10-12")


@pytest.mark.parametrize(
    ("credits", "price", "earned"),
    [
        (10, 73000, "40000.00"),  # fewer than the baseline, which earns no more
        (20, 73000, "40000.00"),
        (70, 73000, "30000.00"),
        (120, 73000, "20000.00"),
        (150, 73000, "20000.00"),  # the excess is unrelated to the service
        (120, 146001, "0.00"),
    ],
)
@pytest.mark.parametrize(
    "quote", [{}, {"availability_price": None, "availability_price_per_interval": "50"}]
)
def test_capacity_credits_offset_the_price_of_their_own_year(deal, quote, credits, price, earned):
    deal.sign(BATTERY, baseline_mw="20", **quote)
    deal.add(
        "- {type: CapacityCreditsAssigned, at: 2025-09-01, year: 2026, "
        f"mw: {credits}, price: {price}}}"
    )
    days = deal.rows("payments", "total", "2026-10-01", from_="2026-09-30", by="day")
    assert days == ["40000.00", earned]
