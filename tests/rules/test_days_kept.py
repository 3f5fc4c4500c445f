"""Checks a baseline that keeps only the selected days with the highest demand (`days_kept`).

Unless a test says otherwise, the form keeps 2 of 5 days. The call is for 5 MW in two half hours on
20 December, so 15 to 19 December are selected. The site usually draws 5 MW.
"""

from datetime import date, datetime, timedelta
from fractions import Fraction
from random import Random

import pytest
from rules.form_kit import sign_on
from rules.kit import CONTRACT, MINIMUM, NMI, activation
from rules.test_caveats import read

from ncess_domain.exact import rounded

CALL = "2025-12-20 17:30"
TWO_OF_FIVE = {"baseline": {"days_wanted": 5, "days_kept": 2}}
PEAKS = {"2025-12-15 17:30": [9, 9], "2025-12-17 17:30": [8, 8], CALL: [3.5, 3.5]}
OTHER = "8001000002"
HALF_HOUR = timedelta(minutes=30)


@pytest.fixture
def called(deal):
    sign_on(deal, TWO_OF_FIVE).add(activation("AN", CALL, 2))
    return deal


def load(deal, runs=(), **options):
    deal.meter("2025-12-01", "2025-12-22", 5, PEAKS | dict(runs), **options)


def kept(deal, **options):
    return deal.rows("baselines", "kept_days", **options)


@pytest.mark.parametrize(
    ("mw", "second_day"), [(7.999, "2025-12-17"), (8, "2025-12-18"), (8.001, "2025-12-18")]
)
def test_a_later_day_is_kept_if_it_equals_the_total(called, mw, second_day):
    load(called, {"2025-12-18 17:30": [mw - 1, 9]})
    assert kept(called) == [f"2025-12-15, {second_day}"]


@pytest.mark.parametrize(("mw", "second_day"), [(8, "2025-12-17"), (8.001, "2025-12-16")])
def test_an_earlier_day_has_to_exceed_it(called, mw, second_day):
    load(called, {"2025-12-16 17:30": [8, mw]})
    assert kept(called) == [f"2025-12-15, {second_day}"]


def test_only_the_activations_intervals_rank_and_only_kept_days_adjust(called):
    load(called, {"2025-12-19 13:30": [50] * 8, "2025-12-15 13:30": [4] * 6})
    assert called.rows("baselines", "not_kept adjustment_mwh") == [
        "2025-12-16, 2025-12-18, 2025-12-19 | -0.25"
    ]


@pytest.mark.parametrize(
    ("opens", "closes", "adjustment"),
    [
        (240, 60, "-0.5"),
        (300, 270, "-0.2"),
        (300, 240, "-0.3"),
        (60, 0, "0.75"),
        (720, 0, "-0.0875"),
    ],
)
def test_a_form_sets_the_hours_of_the_adjustment(deal, opens, closes, adjustment):
    """The site draws 0.4 and 0.8 MW more than usual from 12:30, then 1 more, and then less."""
    window = {"adjustment_from_minutes": opens, "adjustment_until_minutes": closes}
    sign_on(deal, {"baseline": window}).add(activation("AN", CALL, 2))
    load(deal, {"2025-12-20 12:30": [5.4, 5.8, *[6] * 6, 4, 3]})
    assert deal.rows("baselines", "adjustment_mwh") == [adjustment]


def test_a_gap_on_a_day_that_seems_low_stops_the_measurement(called):
    load(called, {"2025-12-19 18:00": [None]})
    assert called.rows("baselines", "measured kept_days not_kept") == ["False | - | -"]
    assert called.earned("2025-12-20", "activation final") == "0.00 | False"
    assert called.summary("coverage", "waiting_activations") == "AN"
    statements = [row["statement"] for row in called.store.explain(called.name, "AN").rows]
    assert any("missing on 2025-12-19." in statement for statement in statements)


@pytest.mark.parametrize(("day", "is_final"), [("19", True), ("17", False)])
def test_a_gap_before_the_start_matters_only_on_a_kept_day(called, day, is_final):
    load(called, {f"2025-12-{day} 14:00": [None]})
    assert called.earned("2025-12-20", "final") == str(is_final)


@pytest.mark.parametrize(
    ("start", "doubts"),
    [
        ("2025-12-19 18:00", "False | 4500.00"),  # not kept, but it could be: both intervals
        ("2025-12-19 14:00", "True | 0.00"),
        ("2025-12-17 14:00", "False | 4500.00"),
        ("2025-12-14 18:00", "True | 0.00"),  # not selected
    ],
)
def test_an_estimate_holds_the_money_if_it_could_change_the_baseline(called, start, doubts):
    load(called)
    read(called, {start: 5})
    assert called.earned("2025-12-20", "final may_fall_by") == doubts


def test_a_borrowed_adjustment_waits_for_the_first_activations_ranking(called):
    called.add(activation("LATER", "2025-12-20 20:30"))
    load(called, {"2025-12-20 20:30": [0]})
    read(called, {"2025-12-19 18:00": 5})
    assert called.store.explain(called.name, "LATER").summary["final"] is False
    read(called, {"2025-12-19 18:00": 5}, quality="A", at="2026-01-23")
    assert called.store.explain(called.name, "LATER").summary["final"] is True


def test_a_revision_of_a_day_that_was_not_kept_moves_the_money(called):
    load(called, {CALL: [4, 4]})
    assert called.earned("2025-12-20", "activation") == "3600.00"  # and is now remembered
    read(called, {"2025-12-19 17:30": 9, "2025-12-19 18:00": 9}, quality="A")
    assert called.earned("2025-12-20", "activation") == "4000.00"
    assert kept(called, as_at="2026-02-01") == ["2025-12-15, 2025-12-19"]


@pytest.mark.parametrize(
    ("days", "kept_days"),
    [
        ("2025-12-10", "2025-12-10"),
        ("2025-12-10, 2025-12-11", "2025-12-10, 2025-12-11"),
        ("2025-12-10, 2025-12-11, 2025-12-17", "2025-12-11, 2025-12-17"),
    ],
)
def test_aemos_own_days_are_ranked_if_there_are_too_many(called, days, kept_days):
    called.add(
        f"- {{type: BaselineRedetermined, at: 2025-12-23, activation: AN, selected_days: [{days}]}}"
    )
    load(called)
    assert kept(called) == [kept_days]


def test_an_activated_day_that_makes_up_the_number_may_be_kept(deal):
    sign_on(deal, {"baseline": {"days_wanted": 3, "days_kept": 1, "look_back_days": 3}})
    deal.add(activation("BEFORE", "2025-12-17 20:30"), activation("AN", CALL, 2))
    load(deal)
    assert kept(deal)[-1] == "2025-12-17"


def test_every_site_is_measured_on_the_days_kept_for_them_all(deal):
    sign_on(deal, TWO_OF_FIVE, connection_points=[NMI, OTHER]).add(activation("AN", CALL, 2))
    load(deal)
    deal.meter("2025-12-01", "2025-12-22", 1, {"2025-12-19 13:30": [2] * 10}, point=OTHER)
    assert deal.rows("sites", "baseline_mwh", point=NMI) == ["-8.5"]
    assert deal.rows("sites", "baseline_mwh", point=OTHER) == ["-1"]


def test_the_explanation_ranks_the_days(called):
    load(called)
    table = called.store.explain(called.name, "AN").tables["Step 1: days kept"]
    assert [(row["day"].day, row["demand_mwh"], row["kept"]) for row in table] == [
        (15, 9, True),
        (17, 8, True),
        (19, 5, False),
        (18, 5, False),
        (16, 5, False),
    ]


@pytest.mark.parametrize("seed", range(12))
def test_random_baselines_match_a_slow_reference(deal, seed):
    """Two calls a day on a few days, with readings coarse enough to tie and some exports."""
    random = Random(seed)
    days_wanted = random.randint(1, 6)
    days_kept, cap_pct = random.randint(1, days_wanted), random.choice([0, 7.5, 100])
    base, direction = random.choice([(CONTRACT, 1), (MINIMUM, -1)])
    method = {"days_wanted": days_wanted, "days_kept": days_kept, "days_compared": 7}
    sign_on(deal, {"baseline": method | {"adjustment_cap_pct": str(cap_pct)}}, base)
    first_read = datetime(2025, 12, 1)
    mw = {first_read + n * HALF_HOUR: random.choice([-2, 4, 8, 8]) for n in range(48 * 25)}
    called_days = sorted(date(2025, 12, day) for day in random.sample(range(14, 24), 3))
    calls = [
        (datetime(day.year, day.month, day.day, hour), random.randint(1, 3))
        for day in called_days
        for hour in (10, 23)  # the second may run past midnight
    ]
    deal.add(*(activation(f"A{n}", str(start), length) for n, (start, length) in enumerate(calls)))
    deal.meter("2025-12-01", "2025-12-26", 0, {first_read: list(mw.values())})

    def demand(start, length, days_back):
        times = [start + n * HALF_HOUR - timedelta(days_back) for n in range(length)]
        return [Fraction(mw[time], 2) for time in times]

    def ordinary(start):
        return [n for n in range(1, 14) if start.date() - timedelta(n) not in called_days]

    def highest(start, length):
        selected, chosen = ordinary(start)[:days_wanted], []
        while len(chosen) < days_kept:  # `max` gives the first of equals, which is the latest day
            others = [n for n in selected if n not in chosen]
            chosen.append(max(others, key=lambda n: sum(demand(start, length, n))))
        return chosen

    def mean(start, length, days):
        columns = zip(*(demand(start, length, n) for n in days), strict=True)
        return [sum(column) / len(days) for column in columns]

    rows, intervals = deal.report("baselines").rows, deal.report("delivery").rows
    assert len(rows) == len(calls)
    for number, (row, (start, length)) in enumerate(zip(rows, calls, strict=True)):
        days = highest(start, length)
        assert row["kept_days"] == sorted(start.date() - timedelta(n) for n in days)
        first_call = calls[number - number % 2]
        window = first_call[0] - timedelta(hours=4)
        rise = (sum(demand(window, 6, 0)) - sum(mean(window, 6, highest(*first_call)))) / 6
        rise = direction * min(direction * rise, Fraction(5, 2) * Fraction(cap_pct) / 100)
        usual = mean(start, length, days)
        reported = [i["baseline_mwh"] for i in intervals if i["activation"] == row["activation"]]
        assert reported == [rounded(-(mwh + rise), 6) for mwh in usual]
        if sum(usual):
            errors = [
                (predicted - actual) ** 2
                for n in ordinary(start)[:7]
                for predicted, actual in zip(usual, demand(start, length, n), strict=True)
            ]
            rrmse = 100 * (sum(errors) / len(errors)) ** 0.5 / abs(sum(usual) / length)
            assert float(row["rrmse_pct"]) == pytest.approx(rrmse, abs=1e-5)
