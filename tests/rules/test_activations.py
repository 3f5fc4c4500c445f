"""Activation Notices, and what was delivered. The load is a flat 12 MW."""

import pytest
from rules.kit import activation, outage

DAY = "2025-12-10"


def metered(deal, *withdrawals, start="17:30"):
    deal.meter("2025-11-25", "2025-12-12", 12, {f"{DAY} {start}": withdrawals})


@pytest.mark.parametrize(
    ("fields", "why"),
    [
        (f"at: {DAY} 12:00, from: {DAY} 17:45, until: {DAY} 18:30, mw: 5", "edge of a 30-minute"),
        (f"at: {DAY} 12:00, from: {DAY} 17:30, until: {DAY} 18:20, mw: 5", "edge of a 30-minute"),
        (f"at: {DAY} 12:00, from: {DAY} 17:30, until: {DAY} 17:30, mw: 5", "no later than"),
        (f"at: {DAY} 12:00, from: {DAY} 17:30, until: {DAY} 19:00, mw: [5, 4]", "2 figures for 3"),
        (f"at: {DAY}, from: {DAY} 17:30, until: {DAY} 18:30, mw: 5", "time of day"),
    ],
)
def test_a_notice_needs_whole_intervals_a_figure_for_each_and_its_own_time(signed, fields, why):
    assert why in signed.refusal(f"- {{type: ActivationNoticeIssued, {fields}}}")


def test_activations_may_touch_but_not_overlap(signed):
    signed.add(activation("A", f"{DAY} 17:30", 2), activation("B", f"{DAY} 18:30", 2))
    assert "overlaps the activation B" in signed.refusal(activation("C", f"{DAY} 19:00", 2))
    assert "overlaps" in signed.refusal(
        f"- {{type: DemonstrationHeld, at: {DAY}, from: {DAY} 14:00, until: {DAY} 18:00}}"
    )


@pytest.mark.parametrize(
    ("at", "day"), [("17:30", "........"), ("18:00", "?......."), ("18:01", "??......")]
)
def test_a_cancellation_drops_the_intervals_that_start_at_or_after_it(signed, at, day):
    signed.add(activation("AN", f"{DAY} 17:30", 4, "[5, 4, 3, 2]"))
    signed.add(f"- {{type: ActivationNoticeCancelled, at: {DAY} {at}, activation: AN}}")
    assert signed.day(DAY) == day
    assert signed.rows("delivery", "required_mw") == ["5", "4"][: day.count("?")]


def test_cancelled_intervals_may_be_called_again_and_then_the_cancellation_must_stay(signed):
    signed.add(
        activation("A", f"{DAY} 17:30", 4),
        f"- {{type: ActivationNoticeCancelled, ref: OFF, at: {DAY} 15:00, activation: A}}",
        activation("B", f"{DAY} 18:00", 2),
    )
    assert signed.rows("baselines", "activation") == ["B"]
    assert "overlaps" in signed.refusal("- {type: EventRetracted, target: OFF, reason: Slip}")


@pytest.mark.parametrize(
    ("start", "options", "flag"),
    [
        ("17:30", {"notice": 120, "intervals": 8, "mw": 1}, ""),
        ("17:30", {"notice": 119}, "Short notice: 119 minutes"),
        ("17:30", {"notice": -1}, "after the activation started"),
        ("17:30", {"mw": 0.999}, "the least is 1 MW"),
        ("17:30", {"mw": 5.001}, "more than the MSQ"),
        ("17:30", {"intervals": 9}, "the most is 8"),
        ("17:00", {"intervals": 2}, "Service Period"),
        ("21:00", {"intervals": 2}, "Service Period"),
    ],
)
def test_a_notice_outside_the_service_limitations_is_flagged(signed, start, options, flag):
    signed.add(activation("AN", f"{DAY} {start}", **options))
    assert flag in signed.flags("AN")
    assert bool(signed.flags("AN")) == bool(flag)


def test_the_service_limitations_are_terms(deal):
    deal.sign(notice_minutes="30", min_activation_intervals="2")
    deal.add(activation("AN", f"{DAY} 17:30", notice=30))
    assert deal.flags("AN") == "Schedule 3 | It runs for 1 intervals; the least is 2."


def test_delivery_is_kept_between_nothing_and_the_lesser_of_the_notice_and_the_msq(signed):
    signed.add(activation("AN", f"{DAY} 17:30", 4, "[6, 3, 5, 5]"))
    metered(signed, 2, 2, 13, 7.2)
    assert signed.rows("delivery", "required_mw baseline_mwh metered_mwh delivered_mw") == [
        "5 | -6 | -1 | 5",
        "3 | -6 | -1 | 3",
        "5 | -6 | -6.5 | 0",
        "5 | -6 | -3.6 | 4.8",
    ]


def test_exactly_ninety_percent_is_enough_and_less_earns_nothing(signed):
    signed.add(activation("AN", f"{DAY} 17:30", 3))
    metered(signed, 7.499, 7.5, 7.501)
    assert signed.day(DAY) == "..x....."
    assert signed.earned(DAY) == "1750.00 | 3600.40"


@pytest.mark.parametrize(
    ("notice", "day"), [(120, "xx......"), (119, ".x......"), (89, "........")]
)
def test_an_interval_at_short_notice_is_paid_for_what_it_delivered(signed, notice, day):
    signed.add(activation("AN", f"{DAY} 17:30", 2, notice=notice))
    metered(signed, 11, 11)
    assert signed.day(DAY) == day
    assert signed.earned(DAY, "activation") == f"{400 * (2 - day.count('x'))}.00"
    assert signed.day(DAY, assume={"short-notice": "binds"}) == "xx......"


def test_only_available_intervals_of_the_service_period_earn_for_activation(signed):
    signed.add(activation("AN", f"{DAY} 17:00", 3), outage(f"{DAY} 18:00", f"{DAY} 18:30"))
    metered(signed, 7, 7, 7, start="17:00")
    assert signed.rows("delivery", "delivered_mw") == ["5", "5", "5"]
    assert signed.earned(DAY) == "1750.00 | 2000.00"


def test_a_missing_reading_in_the_activation_affects_only_its_interval(signed):
    signed.add(activation("AN", f"{DAY} 17:30", 3))
    metered(signed, 7, None, 12)
    assert signed.day(DAY) == ".?x....."
    assert signed.rows("delivery", "baseline_mwh delivered_mw") == ["-6 | 5", "-6 | -", "-6 | 0"]


@pytest.mark.parametrize(
    ("time", "begun", "ended"), [("17:29", 0, 0), ("17:30", 1, 0), ("18:00", 1, 1)]
)
def test_a_baseline_shows_once_begun_and_an_interval_once_ended(signed, time, begun, ended):
    signed.add(activation("AN", f"{DAY} 17:30", 2))
    metered(signed, 7, 7)
    assert signed.rows("baselines", "adjustment_mwh", f"{DAY} {time}") == ["0"] * begun
    assert signed.rows("delivery", "delivered_mw", f"{DAY} {time}") == ["5"] * ended


def test_coverage_says_which_gap_an_activation_waits_on(signed):
    signed.add(activation("AN", f"{DAY} 17:30"))
    gaps = {"2025-11-26 17:30": [None], "2025-12-05 17:30": [None, None]}
    signed.meter("2025-11-25", "2025-12-12", 12, gaps)
    assert signed.rows("coverage", "from to intervals waiting", "2025-12-11") == [
        "2025-10-01 | 2025-11-24 | 2640 | -",
        "2025-11-26 | 2025-11-26 | 1 | -",
        "2025-12-05 | 2025-12-05 | 2 | AN",
    ]
    assert signed.summary("coverage", "waiting_activations") == "AN"
