"""A summer of activations on the WEM's real demand, against a plain, slow calculation."""

import csv
from datetime import date, datetime, time, timedelta
from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction
from math import sqrt

import pytest
from rules.kit import activation, dates
from support import SHARED, needs_shared

import ncess

pytestmark = needs_shared

DEMAND = SHARED / "data" / "wem" / "operational-demand-2021-2022.csv"
TIME, VALUE = "Trading Interval", "Operational Demand (MW)"
HALF_HOUR, DAY = timedelta(minutes=30), timedelta(days=1)
MSQ, PRICE, ACTIVATION_PRICE = 150, 123457, Fraction("812.35")
SUMMER = dates("2021-12-01", 121)
EXCLUDED = {date(2021, 12, 25), date(2022, 1, 1), date(2022, 1, 26)}
# Its start, its intervals, its MW and its minutes of notice.
NOTICES = sorted(
    [
        (datetime.combine(day, time(17, 30)), 2 + n % 3, 40 + 9 * n, 180)
        for n, day in enumerate(SUMMER[2::5])
    ]
    + [(datetime.combine(day, time(20)), 3, 100, 80) for day in SUMMER[2::7]]
)
ACTIVATED = {start.date() for start, *_ in NOTICES}


def mean(values):
    values = list(values)
    return sum(values) / len(values)


def cents(amount):
    exact = Decimal(amount.numerator) / amount.denominator
    return exact.quantize(Decimal("0.01"), ROUND_HALF_UP)


def worksheet(mwh, start, count):
    """The selected days, the RRMSE, the adjustment and the baseline of each interval."""
    ordinary = [n for n in range(1, 200) if (start - n * DAY).date() not in ACTIVATED | EXCLUDED]
    selected = [n for n in ordinary if n <= 60][:10]

    def b(moment):
        return mean(mwh[moment - n * DAY] for n in selected)

    times = [start + n * HALF_HOUR for n in range(count)]
    errors = mean((b(t) - mwh[t - n * DAY]) ** 2 for t in times for n in ordinary[:60])
    first = min(each for each, *_ in NOTICES if each.date() == start.date())
    before = [first - n * HALF_HOUR for n in range(3, 9)]
    adjustment = max(mean(mwh[t] - b(t) for t in before), Fraction(-MSQ, 10))
    days = sorted((start - n * DAY).date() for n in selected)
    rrmse = 100 * sqrt(errors) / abs(mean(map(b, times)))
    return days, rrmse, adjustment, {t: b(t) + adjustment for t in times}


def close(value):
    return pytest.approx(Decimal(float(value)), abs=Decimal("0.00000051"))


def test_baselines_delivery_and_payments_agree_with_a_plain_calculation(deal):
    deal.sign(
        at="2021-06-01",
        earliest_start="2021-12-01",
        final_cp_date="2021-12-01",
        end_date="2022-04-01",
        msq_mw=str(MSQ),
        availability_price=str(PRICE),
        activation_price="812.35",
    ).add(
        *(activation(f"AN-{n}", str(start), *rest) for n, (start, *rest) in enumerate(NOTICES)),
        *(f"- {{type: BaselineDayExcluded, at: {day}, day: {day}}}" for day in EXCLUDED),
    )
    layout = ncess.MeterLayout(
        time_column=TIME, value_column=VALUE, unit="mw", positive="withdrawal", stamps="start"
    )
    deal.store.import_meter(deal.name, DEMAND, layout=layout)
    with DEMAND.open(encoding="utf-8-sig") as lines:
        mwh = {
            datetime.fromisoformat(r[TIME]): -Fraction(r[VALUE]) / 2 for r in csv.DictReader(lines)
        }

    baselines, deliveries = [], []
    paid, energy = dict.fromkeys(SUMMER, 8), dict.fromkeys(SUMMER, Fraction(0))
    for start, count, mw, notice in NOTICES:
        days, rrmse, adjustment, baseline = worksheet(mwh, start, count)
        baselines.append([days, close(rrmse), close(adjustment)])
        for moment, expected in baseline.items():
            required = min(mw, MSQ)
            delivered = min(max((mwh[moment] - expected) * 2, 0), required)
            deliveries.append([close(expected), close(mwh[moment]), close(delivered)])
            short_notice = moment - start < timedelta(minutes=120 - notice)
            if delivered * 10 < required * 9 and not short_notice:
                paid[start.date()] -= 1
            else:
                energy[start.date()] += Fraction(delivered) / 2
    payments = [
        [cents(Fraction(PRICE * MSQ * paid[day], 8 * 365)), cents(energy[day] * ACTIVATION_PRICE)]
        for day in SUMMER
    ]

    def columns(report, *names, **options):
        return [[row[name] for name in names] for row in deal.report(report, **options).rows]

    assert columns("baselines", "selected_days", "rrmse_pct", "adjustment_mwh") == baselines
    assert columns("delivery", "baseline_mwh", "metered_mwh", "delivered_mw") == deliveries
    assert columns("payments", "availability", "activation", by="day") == payments
    assert min(paid.values()) < 8
    assert max(energy.values()) > 0
