"""Interim reserve's outages, limits, tests and Security. Each day earns $10,000."""

import pytest
from rules.kit import RESERVE, activation, dates, outage

import ncess

DAY = "2026-01-14"  # a Wednesday
AROUND = ["2026-01-12", "2026-01-13", DAY, "2026-01-15"]  # its non-delivery period


@pytest.fixture
def reserve(deal):
    return deal.sign(RESERVE)


def lost(deal):
    return [row[:10] for row in deal.rows("availability", "start", where={"state": "unavailable"})]


def idle(deal, *calls):
    """Instructions that the reserve doesn't answer."""
    deal.add(*calls)
    deal.meter("2025-11-15", "2026-01-30", 200)
    return deal


def flagged(deal, name, words):
    """Whether an event's findings have these words; or, for none, whether it has no finding."""
    return words in deal.flags(name) if words else not deal.flags(name)


def advice(at, mw):
    return f"- {{type: ReserveAvailabilityAdvised, at: {at}, mw: {mw}}}"


OPEN_ENDED = [
    outage("2025-12-10 09:00"),
    advice("2025-12-10 09:00", "99.9"),
    "- {type: UnavailabilityDetermined, at: 2025-12-10, from: 2025-12-10 09:00}",
]


@pytest.mark.parametrize("start", OPEN_ENDED)
@pytest.mark.parametrize(
    ("end", "days"),
    [
        (advice("2025-12-12 09:00", "99.999"), 112),
        (advice("2025-12-12 09:00", 100), 3),
        (advice("2025-12-12 09:00", 101), 3),
        ("- {type: AvailabilityRestored, at: 2025-12-12 09:00}", 3),
    ],
)
def test_full_advice_and_a_restoration_each_end_any_outage(reserve, start, end, days):
    reserve.add(start, end)
    assert len(lost(reserve)) == days


def test_a_determination_with_an_end_runs_its_course(reserve):
    reserve.add(
        "- {type: UnavailabilityDetermined, at: 2025-12-10, from: 2025-12-10, until: 2025-12-14}",
        advice("2025-12-12 09:00", 100),
    )
    assert len(lost(reserve)) == 5


def test_other_forms_need_a_determinations_end(signed):
    assert "needs its end" in signed.refusal(OPEN_ENDED[2])


@pytest.mark.parametrize(
    ("at", "first", "until", "spared"),
    [
        ("16:59", "17:00", "18:00", True),
        ("17:00", "17:00", "18:00", False),
        ("09:00", "17:01", "18:00", False),
        ("09:00", "17:00", "17:59", False),
    ],
)
def test_only_an_earlier_notice_of_the_whole_interval_spares_a_shortfall(
    reserve, at, first, until, spared
):
    notified = outage(f"{DAY} {first}", f"{DAY} {until}", at=f"{DAY} {at}")
    idle(reserve, notified, activation("AN", f"{DAY} 17:00", 2))
    assert lost(reserve) == ([DAY] if spared else AROUND)


@pytest.mark.parametrize(
    ("terms", "call", "flag"),
    [
        ({"service_window": "15:00-17:00"}, {}, "outside the agreed hours"),
        ({"service_window": "17:30-21:00"}, {}, "outside the agreed hours"),
        ({"service_window": "17:00-17:30"}, {}, ""),
        ({"notice_minutes": "60"}, {"notice": 59}, "Short notice"),
        ({"notice_minutes": "60"}, {"notice": 60}, ""),
        ({"works_holidays": "false", "holidays": [DAY]}, {}, "public holiday"),
        ({"works_holidays": "true", "holidays": [DAY]}, {}, ""),
        ({"works_holidays": "false"}, {}, ""),
    ],
)
def test_a_shortfall_beyond_an_agreed_limit_is_flagged_and_costs_nothing(deal, terms, call, flag):
    idle(deal.sign(RESERVE, **terms), activation("AN", f"{DAY} 17:00", **call))
    assert flagged(deal, "AN", flag)
    assert deal.summary("availability", "intervals") == "121"
    assert (lost(deal), len(deal.grounds())) == (([], 0) if flag else (AROUND, 1))


def test_intervals_and_activations_past_the_most_agreed_are_excused(deal):
    deal.sign(RESERVE, max_activation_intervals="2", max_activations="2")
    idle(
        deal,
        activation("TEST", "2025-12-03 17:00", more="purpose: test"),
        activation("A", "2026-01-07 17:00", 3),
        activation("B", f"{DAY} 17:00"),
        activation("C", "2026-01-21 17:00"),
    )
    short = "under-delivery"
    assert deal.rows("delivery", "outcome")[1:] == [short, short, "excused", short, "excused"]
    assert flagged(deal, "A", "the most is 2")
    assert flagged(deal, "B", "")
    assert flagged(deal, "C", "after the 2 activations agreed")


def test_a_test_is_judged_but_leaves_the_ledger_and_the_money_alone(reserve):
    reserve.add(activation("T", f"{DAY} 17:00", more="purpose: test"))
    assert reserve.summary("payments", "final") == "True"
    reserve.meter("2025-11-15", "2026-01-30", 200, {f"{DAY} 17:00": [196]})
    assert reserve.rows("tests", "test indicated") == ["T | failed"]
    assert (reserve.summary("payments", "total"), reserve.grounds()) == ("1210000.00", [])


@pytest.mark.parametrize(
    ("at", "mw", "state"),
    [("2025-11-28", 100, "met"), ("2025-11-28", 99.9, "met"), ("2025-11-29", 100, "late")],
)
def test_any_test_by_the_day_agreed_meets_it(deal, at, mw, state):
    deal.sign(RESERVE, test_by="2025-11-28")
    deal.add(f"- {{type: ReserveTested, ref: T, at: {at}, mw: {mw}}}")
    assert deal.due("reserve-test", "2025-11-27") == ["2025-11-28 | open"]
    assert deal.due("reserve-test", "2025-12-05") == [f"2025-11-28 | {state}"]
    assert ("best test" in deal.summary("status", "attention", "2025-12-05")) == (mw < 100)
    assert bool(deal.flags("T")) == (state == "late")


@pytest.mark.parametrize("at", ["2025-11-27", "2025-11-28 23:59", "2025-11-29"])
def test_a_cut_is_flagged_while_the_provider_may_retest_and_a_retest_once_it_may_not(deal, at):
    deal.sign(RESERVE, test_by="2025-11-28")
    deal.add(
        "- {type: ReserveTested, at: 2025-11-20, mw: 90}",
        f"- {{type: ReserveTested, ref: T, at: {at}, mw: 80}}",
        f"- {{type: MSQReduced, ref: CUT, at: {at}, mw: 90, clause: test}}",
    )
    is_later = at == "2025-11-29"
    assert ("could still retest" in deal.flags("CUT")) == bool(deal.flags("CUT")) != is_later
    assert ("held by 2025-11-28" in deal.flags("T")) == is_later


@pytest.mark.parametrize(("charge", "last"), [("1000.00", "8.80"), ("1000.50", "8.10")])
def test_the_last_day_takes_the_remainder_unless_it_is_lost(deal, charge, last):
    deal.sign(RESERVE, availability_charge=charge)
    assert deal.earned("2026-03-31", "total") == last
    assert deal.summary("payments", "total") == charge
    assert "Remainder" in [row["topic"] for row in deal.store.explain("C-1", "2026-03").rows]
    deal.add(outage("2026-03-31"))
    assert deal.earned("2026-03-31", "total") == "0.00"


def test_a_generator_delivers_what_it_injects_beyond_its_baseline(deal):
    deal.sign(RESERVE, reserve_type="generation", baseline_mw="2")
    deal.add(activation("AN", f"{DAY} 17:00", 2, mw=20))
    deal.meter(DAY, "2026-01-15", 0, {f"{DAY} 17:00": [22, 21.9]}, flow="injection")
    assert deal.rows("delivery", "delivered_mw outcome") == [
        "20 | delivered",
        "19.9 | under-delivery",
    ]


def test_a_load_has_no_fixed_baseline(deal):
    with pytest.raises(ncess.Refusal, match="reserve_type: generation"):
        deal.sign(RESERVE, baseline_mw="2")


@pytest.mark.parametrize(("rank", "day"), [("this-activation", "12"), ("own-activation", "13")])
def test_activated_days_are_ranked_by_either_activations_times(deal, rank, day):
    exclusion = "- {type: BaselineDayExcluded, at: 2025-11-05, day: %s}"
    deal.sign(RESERVE).add(
        *(exclusion % each for each in dates("2025-11-30", 37)),
        *(activation(f"A{d}", f"2026-01-{d} 09:00") for d in (12, 13)),
        activation("AN", f"{DAY} 17:00"),
    )
    peaks = {"2026-01-12 17:00": [210], "2026-01-13 09:00": [205]}
    deal.meter("2025-11-15", "2026-01-15", 200, peaks)
    selected = deal.rows("baselines", "selected_days", assume={"activated-day-rank": rank})[-1]
    assert selected == f"2026-01-06, 2026-01-07, 2026-01-08, 2026-01-09, 2026-01-{day}"


def ready(at, mw=90):
    return f"- {{type: PreActivationIssued, ref: PRE, at: {at}, mw: {mw}}}"


@pytest.mark.parametrize(
    ("at", "earned"),
    [("13 16:59", "4500.00"), ("13 17:00", "0.00"), ("14 17:00", "0.00"), ("14 17:01", "4500.00")],
)
def test_an_unnamed_pre_activation_follows_the_next_24_hours(reserve, at, earned):
    idle(reserve, ready(f"2026-01-{at}"), activation("AN", f"{DAY} 17:00"))
    assert reserve.summary("payments", "pre_activation") == earned


@pytest.mark.parametrize(
    ("at", "mw", "flag"),
    [("2025-12-01", "100", ""), (DAY, "100.1", "caps it"), ("2025-11-30 23:59", "100", "before")],
)
def test_a_pre_activation_is_capped_at_the_reserve_and_belongs_in_the_period(reserve, at, mw, flag):
    reserve.add(ready(at, mw))
    assert reserve.summary("payments", "pre_activation") == "5000.00"
    assert flagged(reserve, "PRE", flag)


def test_all_that_a_shortfall_would_cost_is_in_doubt_until_it_is_measured(reserve):
    reserve.add(ready(f"{DAY} 09:00"), activation("AN", f"{DAY} 17:00", 2))
    doubts = "total may_rise_by may_fall_by may_also_fall_by"
    assert reserve.summary("payments", doubts) == "1214500.00 | 5000.00 | 44500.00 | 0.00"
    assert reserve.rows("payments", "from", where={"final": "False"}, by="day") == AROUND
    assert reserve.store.explain("C-1", "2026-01-12 09:00").summary["final"] is False
    reserve.meter("2025-11-15", "2026-01-30", 200)
    assert reserve.summary("payments", "total final") == "1170000.00 | True"


def test_usage_on_a_day_that_is_lost_anyway_is_still_in_doubt(reserve):
    reserve.add(outage(DAY, DAY), activation("AN", f"{DAY} 17:00", 2))
    assert reserve.summary("payments", "final may_rise_by may_fall_by") == "False | 5000.00 | 0.00"


@pytest.mark.parametrize(
    ("security", "drawn", "repayable", "at_risk"),
    [
        (50000, "29999.99", "0.01", "0.01"),
        (50000, "30000", "0.00", "0.00"),
        (50000, "30000.01", "0.00", "0.00"),
        (12000, "10000", "20000.00", "2000.00"),
    ],
)
def test_a_drawing_repays_what_is_repayable(deal, security, drawn, repayable, at_risk):
    deal.sign(RESERVE, security=str(security)).add(
        "- {type: InvoiceIssued, ref: W, at: 2025-12-15, week: 2025-12-07, amount: 70000}",
        "- {type: PaymentMade, at: 2025-12-16, invoice: W, amount: 70000}",
        outage("2025-12-08", "2025-12-10", at="2025-12-20"),
        f"- {{type: SecurityDrawn, ref: DRAW, at: 2026-01-05, amount: {drawn}}}",
    )
    assert deal.summary("security", "at_risk", "2025-12-31") == f"{min(security, 30000)}.00"
    assert deal.summary("invoices", "repayable unpaid") == f"{repayable} | 0.00"
    assert deal.summary("security", "at_risk outstanding") == f"{at_risk} | 0.00"
    assert flagged(deal, "DRAW", "$0.01 more" * (drawn == "30000.01"))


def test_no_more_is_at_risk_than_is_left_of_the_guarantee_in_force(deal):
    deal.sign(RESERVE, security="50000").add(
        "- {type: SecurityProvided, at: 2025-11-20, amount: 12000}",
        "- {type: InvoiceIssued, at: 2025-12-15, week: 2025-12-07, amount: 70000}",
        outage("2025-12-08", "2025-12-10", at="2025-12-20"),
        "- {type: SecurityDrawn, at: 2026-01-05, amount: 10000}",
        "- {type: SecurityProvided, at: 2026-01-12, amount: 15000}",
        "- {type: SecurityProvided, at: 2026-01-19, amount: 40000}",
    )
    days = "2026-01-04", "2026-01-05", "2026-01-12", "2026-01-19"
    at_risk = [deal.summary("security", "at_risk", day) for day in days]
    assert at_risk == ["12000.00", "2000.00", "15000.00", "20000.00"]


@pytest.mark.parametrize(
    ("terms", "flag"),
    [
        ({"last_day": "2028-11-30"}, ""),
        ({"last_day": "2028-12-01"}, "longer than 36 months"),
        ({"termination_schedule": {"2025-12-01": "9", "2026-01-01": "9"}}, ""),
        ({"termination_schedule": {"2025-12-01": "9", "2026-01-01": "9.01"}}, "rises"),
    ],
)
def test_terms_that_the_tender_rules_out_are_flagged(deal, terms, flag):
    assert flagged(deal.sign(RESERVE, termination_charge=None, **terms), "v1", flag)
