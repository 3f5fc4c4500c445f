"""Business Days, and when a formal notice is received."""

from datetime import date, datetime

import pytest
from dateutil.relativedelta import relativedelta

import ncess
from ncess_domain.calendar import add_months, days_between


def cut_holds_from(deal, fields):
    deal.add(f"- {{type: MSQReduced, mw: 4, clause: 13.4, {fields}}}")
    return deal.rows("msq", "from")[-1]


@pytest.mark.parametrize(
    ("at", "received"),
    [
        ("2025-11-05 15:59", "2025-11-05 15:59"),
        ("2025-11-05 16:00", "2025-11-05 16:00"),
        ("2025-11-05 16:01", "2025-11-06 00:00"),
        ("2025-11-05", "2025-11-05 00:00"),
        ("2025-11-07 16:01", "2025-11-10 00:00"),  # a Friday
        ("2025-11-08 09:00", "2025-11-10 00:00"),
        ("2025-12-24 17:00", "2025-12-29 00:00"),
        ("2026-03-02 09:00", "2026-03-03 00:00"),  # Labour Day, in WA alone
        ("2025-11-05T08:01:00Z", "2025-11-06 00:00"),
    ],
)
def test_a_notice_out_of_hours_is_received_on_the_next_business_day(signed, at, received):
    assert cut_holds_from(signed, f"at: {at}") == received


@pytest.mark.parametrize(
    ("at", "received"),
    [
        ("2025-11-05 09:00", "2025-11-12"),
        ("2025-11-05 18:00", "2025-11-12"),
        ("2025-11-08", "2025-11-14"),
        ("2025-12-22", "2025-12-31"),
    ],
)
def test_a_posted_notice_is_received_on_the_fifth_business_day_after(signed, at, received):
    assert cut_holds_from(signed, f"at: {at}, posted: true") == f"{received} 00:00"


def test_the_contracts_own_holidays_replace_the_librarys(deal):
    deal.sign(holidays=["2025-12-29"])
    assert cut_holds_from(deal, "at: 2025-12-26 17:00") == "2025-12-30 00:00"


def test_holidays_are_stored_through_two_years_after_the_end(signed):
    stored = signed.store.log(signed.name).rows[0]["fields"]["holidays"]
    assert {"2025-06-02", "2029-09-24"} <= {*stored}


@pytest.mark.parametrize(
    ("change", "due"), [("add: [2025-12-02]", "2026-01-02"), ("remove: [2025-12-26]", "2025-12-30")]
)
def test_amending_the_holidays_moves_a_deadline_from_then_on(signed, change, due):
    signed.add(f"""
    - {{type: BreachNotified, at: 2025-12-01, description: No telemetry}}
    - {{type: HolidaysAmended, at: 2025-12-10, {change}}}
    """)
    assert signed.due("breach-remedy", "2025-12-09", "due") == ["2025-12-31"]
    assert signed.due("breach-remedy", "2025-12-10", "due") == [due]


@pytest.mark.parametrize(
    ("week_start", "firsts"),
    [
        (None, ["2025-10-01", "2025-10-05", "2025-10-12"]),
        ("saturday", ["2025-10-01", "2025-10-04", "2025-10-11"]),
        ("wednesday", ["2025-10-01", "2025-10-08"]),
    ],
)
def test_a_trading_week_starts_on_the_day_that_the_terms_say(deal, week_start, firsts):
    assert deal.sign(week_start=week_start).rows("payments", "from", "2025-10-12") == firsts


@pytest.mark.parametrize("window", ["08:00-08:30", "20:00-24:00"])
def test_a_window_may_reach_from_eight_until_midnight(deal, window):
    assert deal.sign(service_window=window).rows("availability", "start", "2025-10-01")[0] == (
        f"2025-10-01 {window[:5]}"
    )


@pytest.mark.parametrize("window", ["07:30-11:30", "21:30-01:30", "17:30-17:30", "17:45-21:45"])
def test_any_other_window_is_refused(deal, window):
    with pytest.raises(ncess.Refusal, match="service_window"):
        deal.sign(service_window=window)


def test_adding_months_agrees_with_dateutil():
    for day in days_between(date(2023, 12, 25), date(2025, 1, 5)):
        for moment in (day, datetime(day.year, day.month, day.day, 17, 30)):
            for months in (-25, -12, -1, 0, 1, 2, 12, 13):
                assert add_months(moment, months) == moment + relativedelta(months=months)
