"""Schedule 4, step by step, for an activation at 17:30 on 10 December."""

import pytest
from rules.kit import NMI, activation, dates, shown

DAY = "2025-12-10"
LOOK_BACK = dates("2025-10-11", 60)
OTHER = "8001000002"


@pytest.fixture
def called(signed):
    signed.add(activation("AN", f"{DAY} 17:30", 2))
    return signed


def load(deal, runs=(), first="2025-11-25", mw=12, **options):
    deal.meter(first, "2025-12-12", mw, runs, **options)


def worksheet(deal, columns, ref="AN", **options):
    (row,) = deal.rows("baselines", columns, where={"activation": ref}, **options)
    return row


def baseline(deal, ref="AN"):
    return deal.rows("delivery", "baseline_mwh", where={"activation": ref})


def exclude(days):
    return (f"- {{type: BaselineDayExcluded, at: 2025-12-15, day: {day}}}" for day in days)


def redetermine(deal, figures):
    deal.add(f"- {{type: BaselineRedetermined, at: 2025-12-20, activation: AN, {figures}}}")


def test_the_ten_latest_days_are_selected_but_for_activated_and_excluded_ones(called):
    called.add(
        *exclude(["2025-12-09"]),
        activation("TEST", "2025-12-07 20:00", more="purpose: test"),
        "- {type: DemonstrationHeld, at: 2025-12-06, from: 2025-12-05 23:00, until: 2025-12-06}",
        activation("OFF", "2025-12-03 17:30"),
        "- {type: ActivationNoticeCancelled, at: 2025-12-03 16:00, activation: OFF}",
    )
    days = [*dates("2025-11-28", 9), "2025-12-08"]  # after the start, a demonstration doesn't count
    assert worksheet(called, "selected_days") == shown(days)
    assert worksheet(called, "passed_over") == ("2025-12-07 (activated), 2025-12-09 (excluded)")


@pytest.mark.parametrize("left", [5, 9, 10])
def test_five_to_ten_days_within_the_sixty_are_all_selected(called, left):
    called.add(*exclude(LOOK_BACK[left:-1]), activation("EVE", "2025-12-09 17:30"))
    load(called, first="2025-10-01")
    assert worksheet(called, "selected_days") == shown(LOOK_BACK[:left])


def test_too_few_days_are_made_up_to_five_by_highest_withdrawal_then_recency(called):
    busy = dates("2025-12-05", 5)
    called.add(*exclude([*LOOK_BACK[3:-5], busy[4]]), *(activation(d, f"{d} 20:00") for d in busy))
    peaks = [[1, 15], [14, 14], [14, 2], [13, 13, 99], [50, 50]]
    load(called, {f"{day} 17:30": run for day, run in zip(busy, peaks, strict=True)}, "2025-10-01")
    assert worksheet(called, "selected_days") == shown([*LOOK_BACK[:3], busy[0], busy[2]])
    assert baseline(called) == ["-5.1", "-5.3"]


def test_a_day_that_cannot_be_ranked_leaves_the_activation_unmeasured(called):
    busy = dates("2025-12-08", 2)
    called.add(*exclude(LOOK_BACK[4:-2]), *(activation(d, f"{d} 20:00") for d in busy))
    load(called, {"2025-12-08 18:00": [None]}, "2025-10-01")
    assert baseline(called) == ["-", "-"]


def test_the_preliminary_quantity_is_the_mean_for_each_time_of_day(called):
    load(called, {"2025-11-30 17:30": [22, 2], "2025-11-29 17:30": [99, 99]})
    assert baseline(called) == ["-6.5", "-5.5"]


# Of the 40 days with readings, ten are out: the RRMSE is their error ÷ 2 ÷ 10 MW.
@pytest.mark.parametrize(("mw", "pct"), [(13.999, "19.995"), (14, "20"), (14.001, "20.005")])
def test_an_rrmse_of_twenty_percent_or_more_is_flagged(called, mw, pct):
    load(called, {f"{day} 17:30": [mw, mw] for day in dates("2025-11-01", 10)}, "2025-10-31", 10)
    assert worksheet(called, "rrmse_pct") == pct
    assert ("RRMSE" in called.flags("AN")) == (mw >= 14)


def test_the_rrmse_looks_at_the_sixty_latest_ordinary_days(called):
    called.add(*exclude(["2025-11-01"]), activation("EARLY", "2025-11-02 17:30"))
    odd = {f"{day} 17:30": [99, 99] for day in ("2025-10-08", "2025-11-01", "2025-11-02")}
    load(called, odd | {f"{d} 17:30": [13, 13] for d in dates("2025-10-09", 15)}, "2025-10-01", 10)
    assert worksheet(called, "rrmse_pct") == "15"
    assert worksheet(called, "rrmse_pct", assume={"rrmse-denominator": "literal"}) == "900"


def test_a_baseline_of_nothing_has_no_rrmse(called):
    load(called, mw=0)
    assert worksheet(called, "measured rrmse_pct") == "True | -"


def test_the_rrmse_of_a_baseline_that_cannot_be_worked_is_neither_shown_nor_flagged(called):
    load(called, {"2025-11-26 17:30": [99, 99], f"{DAY} 14:00": [None]})
    assert worksheet(called, "rrmse_pct") == "-"
    assert not called.flags("AN")


@pytest.mark.parametrize(
    ("time", "mwh"), [("13:00", "0"), ("13:30", "-0.25"), ("16:00", "-0.25"), ("16:30", "0")]
)
def test_the_adjustment_looks_at_the_eighth_to_the_third_interval_before(called, time, mwh):
    load(called, {f"{DAY} {time}": [15]})
    assert worksheet(called, "adjustment_mwh") == mwh


@pytest.mark.parametrize(
    ("mw", "expected"),
    [(12.998, "-0.499 | False"), (13, "-0.5 | False"), (13.002, "-0.5 | True"), (2, "5 | False")],
)
def test_the_adjustment_is_capped_only_in_the_providers_favour(called, mw, expected):
    load(called, {f"{DAY} 13:30": [mw] * 6})
    assert worksheet(called, "adjustment_mwh capped") == expected


def test_the_cap_follows_the_msq(called):
    called.add("- {type: MSQReduced, at: 2025-12-01, mw: 2, clause: 13.4}")
    load(called, {f"{DAY} 13:30": [20] * 6})
    assert baseline(called) == ["-6.2", "-6.2"]


def test_a_window_that_reaches_past_midnight_does_so_on_each_selected_day(signed):
    signed.add(activation("AN", f"{DAY} 02:00"))
    load(signed, {"2025-11-29 22:00": [72]})
    assert worksheet(signed, "adjustment_mwh") == "0.5"


def test_a_later_activation_that_day_reuses_the_first_ones_adjustment(called):
    called.add(activation("LATER", f"{DAY} 21:00"))
    load(called, {f"{DAY} 13:30": [11] * 6, f"{DAY} 17:30": [7, 7, None]})
    assert baseline(called, "LATER") == ["-5.5"]


def test_it_does_so_even_if_the_first_ones_whole_baseline_is_redetermined(called):
    called.add(activation("LATER", f"{DAY} 21:00"))
    load(called, {f"{DAY} 13:30": [11] * 6})
    redetermine(called, "baseline_mwh: -9")
    assert baseline(called, "LATER") == ["-5.5"]


@pytest.mark.parametrize(
    ("gap", "day"),
    [
        ("2025-11-30 18:00", "??......"),
        ("2025-11-30 13:30", "??......"),
        (f"{DAY} 16:00", "??......"),
        (f"{DAY} 16:30", "xx......"),
        ("2025-11-29 18:00", "xx......"),
    ],
)
def test_a_gap_in_what_the_baseline_needs_leaves_every_interval_unmeasured(called, gap, day):
    load(called, {gap: [None]})
    assert called.day(DAY) == day


def test_nothing_is_measured_without_a_designated_point(called):
    load(called)
    called.add(f"- {{type: ConnectionPointsChanged, at: {DAY}, remove: [{NMI}]}}")
    assert called.day(DAY) == "??......"


@pytest.mark.parametrize(("joins", "mwh"), [("17:30", "-8"), ("17:31", "-6")])
def test_the_points_at_the_start_serve_for_every_look_back_day(called, joins, mwh):
    called.add(f"- {{type: ConnectionPointsChanged, at: {DAY} {joins}, add: [{OTHER}]}}")
    load(called)
    assert (baseline(called)[0] == "-") == (joins == "17:30")
    load(called, mw=4, point=OTHER)
    assert baseline(called) == [mwh, mwh]


def test_only_a_designated_point_can_be_removed(called):
    why = called.refusal(f"- {{type: ConnectionPointsChanged, at: {DAY}, remove: [{OTHER}]}}")
    assert "isn't designated" in why


@pytest.mark.parametrize(
    ("figures", "expected"),
    [
        ("baseline_mwh: [-7, -8]", ["-7", "-8"]),
        ("preliminary_mwh: -7", ["-6.5", "-6.5"]),
        ("adjustment_mwh: 0", ["-6", "-6"]),
        ("selected_days: [2025-11-26, 2025-11-27]", ["-7.5", "-5.5"]),
    ],
)
def test_aemo_may_substitute_the_whole_baseline_or_any_step(called, figures, expected):
    load(called, {f"{DAY} 13:30": [11] * 6, "2025-11-26 17:30": [20]})
    assert baseline(called) == ["-5.5", "-5.5"]
    redetermine(called, figures)
    assert baseline(called) == expected
