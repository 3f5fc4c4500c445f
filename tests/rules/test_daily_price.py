"""Checks a form whose `availability_price` is per MW of a day, and the offset under each divisor.

$400 a day is $146,000 in a year of 365 days. Every year of these contracts has 365.
"""

import pytest
from rules.form_kit import sign_on
from rules.kit import BATTERY, CONTRACT, MINIMUM, SPEC, Deal, outage

DAILY = {"price_per": "day"}
CREDITS = "- {type: CapacityCreditsAssigned, at: 2025-09-01, year: 2025, mw: 100, price: %s}"


def figures(report):
    """Return a report's rows and summary, less its citations, which name the form's base."""
    return [
        {key: value for key, value in row.items() if key not in ("clause", "events", "form")}
        for row in (report.summary, *report.rows)
    ]


@pytest.mark.parametrize("divisor", ["service-intervals", "all-intervals"])
@pytest.mark.parametrize(
    "base",
    [CONTRACT, SPEC | {"new_equipment": "true"}, BATTERY | {"new_equipment": "true"}, MINIMUM],
)
def test_a_daily_price_gives_what_its_yearly_equivalent_gives(store, tmp_path, base, divisor):
    yearly = Deal(store, tmp_path, "YEARLY").sign(base)
    daily = sign_on(Deal(store, tmp_path, "DAILY"), DAILY, base, availability_price="400")
    for deal, new_price in (yearly, 182500), (daily, 500):
        deal.add(
            outage("2025-11-03", "2025-11-05"),
            "- {type: PricesVaried, at: 2025-12-01, from: 2026-01-01, "
            f"availability_price: {new_price}}}",
        )
        if base.get("equipment"):
            deal.add(CREDITS % 7300)
    options = {"as_at": "2026-11-30", "assume": {"price-divisor": divisor}}
    assert daily.report("payments", **options).summary["total"] > 0
    for name in ("payments", "security", "liability"):
        assert figures(daily.report(name, **options)) == figures(yearly.report(name, **options))


def test_a_day_earns_the_same_in_a_leap_year(deal):
    sign_on(deal, DAILY, availability_price="400", end_date="2028-10-01")
    assert [deal.earned(day, "availability") for day in ("2027-09-30", "2027-10-01")] == [
        "2000.00",
        "2000.00",
    ]
    assert "$400 a day ÷ 8 intervals" in deal.store.explain(deal.name, "2027-10-01 17:30").render()


def test_a_price_by_the_interval_is_still_by_the_interval(deal):
    sign_on(deal, DAILY, SPEC, availability_price=None, availability_price_per_interval="50")
    assert deal.earned("2025-10-02", "availability") == "2000.00"


@pytest.mark.parametrize(
    ("divisor", "credit_price", "earned"),
    [
        ("service-intervals", 7300, "38000.00"),  # 100 MW of credits earn $2,000 a day
        ("all-intervals", 7300, "4666.67"),  # and that much comes off $6,666.67 too
        ("all-intervals", 24333, "0.09"),
        ("all-intervals", 24334, "0.00"),
    ],
)
def test_the_offset_is_the_credits_income_under_either_divisor(deal, divisor, credit_price, earned):
    deal.sign(BATTERY).add(CREDITS % credit_price)
    assert deal.earned("2025-10-02", "availability", assume={"price-divisor": divisor}) == earned
