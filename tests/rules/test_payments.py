"""Prices, payments and the liability cap."""

import pytest
from rules.kit import activation, outage


def test_a_whole_year_earns_the_annual_price(signed):
    assert signed.summary("payments", "availability gst", to="2026-09-30") == "730000.00 | 73000.00"


def test_the_price_is_spread_over_the_days_of_its_own_capacity_year(deal):
    deal.sign(end_date="2027-10-02")
    assert deal.earned("2027-09-30", "availability") == "2000.00"
    assert deal.earned("2027-10-01", "availability") == "1994.54"  # 366 days


def test_the_price_is_spread_over_the_standing_window(deal):
    deal.sign(service_window="18:00-20:00").add(outage("2025-10-01 18:00", "2025-10-01 18:30"))
    assert deal.earned("2025-10-01", "availability") == "1500.00"


def test_each_day_is_rounded_and_all_else_is_their_sum(deal):
    deal.sign(availability_price="100000", end_date="2026-10-01")
    assert deal.earned("2025-10-01", "availability") == "1369.86"
    assert deal.summary("payments", "total") == "499998.90"
    assert deal.summary("liability", "max_contract_amount") == "500000.00"


def test_a_days_two_amounts_are_each_rounded_half_up(deal):
    deal.sign(availability_price="0.365", activation_price="0.001")
    deal.add(activation("AN", "2025-12-10 17:30", 2))
    deal.meter("2025-11-25", "2025-12-12", 12, {"2025-12-10 17:30": [7, 7]})
    assert deal.earned("2025-12-10", "availability activation total") == "0.01 | 0.01 | 0.02"


def test_a_period_starts_at_its_first_day_in_the_ledger_or_the_report(deal):
    deal.sign(earliest_start="2025-10-30")
    assert deal.rows("payments", "from total", "2025-11-02", by="month") == [
        "2025-10-30 | 4000.00",
        "2025-11-01 | 4000.00",
    ]
    narrowed = {"from_": "2025-11-07", "to": "2025-11-09"}
    assert deal.rows("payments", "from total", **narrowed) == [
        "2025-11-07 | 4000.00",
        "2025-11-09 | 2000.00",
    ]
    assert deal.summary("payments", "total", **narrowed) == "6000.00"


def test_a_day_that_earns_nothing_still_has_its_row(signed):
    signed.add(outage("2025-10-01", "2025-10-01"))
    assert signed.rows("payments", "from total events", "2025-10-01") == [
        "2025-10-01 | 0.00 | v1, v2"
    ]


def test_a_varied_price_holds_from_its_time(signed):
    signed.add(
        "- {type: PricesVaried, at: 2025-10-01, from: 2025-10-02 19:30, availability_price: 292000}"
    )
    assert signed.rows("payments", "total", "2025-10-03", by="day") == [
        "2000.00",
        "3000.00",
        "4000.00",
    ]


def test_a_variation_cannot_bring_in_a_kind_of_price_that_the_form_lacks(signed):
    why = signed.refusal(
        "- {type: PricesVaried, at: 2025-10-01, availability_price_per_interval: 50}"
    )
    assert "reliability-contract" in why


def test_the_maximum_amount_runs_from_the_start_or_else_the_earliest_start(deal):
    deal.sign(conditions={"CP5": "2025-12-01"})
    deal.add("- {type: ConditionPrecedentSatisfied, at: 2025-10-11, condition: CP5}")
    assert deal.summary("liability", "max_contract_amount", "2025-10-10") == "1460000.00"
    assert deal.summary("liability", "max_contract_amount", "2025-10-11") == "1440000.00"


def test_the_maximum_amount_follows_the_msq_but_not_outages_or_termination(signed):
    signed.add(
        outage("2025-11-01"),
        "- {type: MSQReduced, at: 2026-01-05, from: 2026-10-01, mw: 4, clause: 13.4}",
        "- {type: TerminationNoticeIssued, at: 2026-11-02, ground: availability}",
    )
    assert signed.summary("liability", "max_contract_amount") == "1314000.00"


@pytest.mark.parametrize(
    ("price", "expected"),
    [
        ("499999.999", "4999999.99 | 4999999.99"),
        ("500000", "5000000.00 | 5000000.00"),
        ("500000.001", "5000000.01 | 5000000.00"),
    ],
)
def test_the_providers_cap_is_at_most_five_million(deal, price, expected):
    deal.sign(availability_price=price)
    assert deal.summary("liability", "max_contract_amount provider_cap") == expected
