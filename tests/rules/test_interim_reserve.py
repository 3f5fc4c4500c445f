"""A 100 MW reserve in the NEM. A day earns $10,000; the load is a flat 200 MW."""

import pytest
from rules.kit import RESERVE, activation, dates, outage, shown

DAY = "2026-01-14"  # a Wednesday
READY = "- {type: PreActivationIssued, ref: PRE, at: 2026-01-13 20:00, mw: 100}"


@pytest.fixture
def reserve(deal):
    return deal.sign(RESERVE)


def lost(deal, **options):
    days = deal.rows("availability", "start", where={"state": "unavailable"}, **options)
    return [day[5:10] for day in days]


def call(deal, day=DAY, mw=100.001, more=""):
    deal.add(activation(f"AN-{day}", f"{day} 15:00", mw=100, notice=0, more=more))
    deal.meter("2025-11-01", "2026-01-25", 200, {f"{day} 15:00": [mw]})


def test_the_ledger_has_a_row_for_each_day_that_has_ended_in_nem_time(reserve):
    assert reserve.summary("availability", "intervals", "2025-12-01 23:59") == "0"
    (row,) = reserve.report("availability", "2025-12-01").rows
    assert row["start"].isoformat() == "2025-12-01T00:00:00+10:00"
    assert reserve.summary("status", "starts_at ends_at") == "2025-12-01 00:00 | 2026-04-01 00:00"
    assert reserve.rows("payments", "from total", "2025-12-07") == [
        "2025-12-01 | 60000.00",
        "2025-12-07 | 10000.00",
    ]


def test_the_charge_is_spread_over_the_service_days_and_adds_up_to_the_lump_sum(deal):
    deal.sign(RESERVE, service_days="weekdays")
    assert deal.summary("availability", "intervals") == "87"
    assert deal.earned("2025-12-25", "total") == "13908.05"
    assert deal.summary("payments", "total") == "1210000.00"


@pytest.mark.parametrize(("mw", "flagged"), [("89.9", True), ("90", False), ("90.1", True)])
def test_a_cut_after_tests_serves_the_whole_period_and_must_match_the_best(reserve, mw, flagged):
    reserve.add(f"""
    - {{type: ReserveTested, at: 2025-12-02, mw: 90}}
    - {{type: ReserveTested, at: 2025-12-03, mw: 85}}
    - {{type: MSQReduced, ref: CUT, at: 2025-12-20 17:00, mw: {mw}, clause: test}}
    """)
    assert reserve.earned("2025-12-01", "total") == f"{float(mw) * 100:.2f}"
    assert bool(reserve.flags("CUT")) == flagged


def test_any_overlap_with_an_outage_costs_the_day(reserve):
    reserve.add(
        outage("2025-12-03 23:59", "2025-12-05 00:00"),
        "- {type: UnavailabilityDetermined, at: 2025-12-09, "
        "from: 2025-12-08 10:00, until: 2025-12-08 10:01}",
    )
    assert lost(reserve) == ["12-03", "12-04", "12-08"]


def test_advice_below_the_reserve_lasts_until_advice_that_is_not(reserve):
    advice = "- {type: ReserveAvailabilityAdvised, at: 2025-12-01, from: 2025-12-%s, mw: %s}"
    steps = [("03 10:00", 90), ("05", 99.999), ("06", 100), ("08", 101)]
    reserve.add(*(advice % step for step in steps))
    assert lost(reserve) == ["12-03", "12-04", "12-05"]
    reserve.add("- {type: MSQReduced, at: 2026-01-05, mw: 95, clause: test}")
    assert lost(reserve) == ["12-03", "12-04"]


@pytest.mark.parametrize(
    ("day", "mw", "days", "ground"),
    [
        (DAY, 100, [], []),
        (DAY, 100.001, ["01-12", "01-13", "01-14", "01-15"], [DAY]),
        ("2026-01-19", 150, ["01-17", "01-18", "01-19", "01-20"], ["2026-01-19"]),
        ("2026-01-17", 150, [], ["2026-01-17"]),  # a Saturday
        ("2025-11-28", 150, [], []),
    ],
)
def test_a_shortfall_on_a_weekday_costs_the_days_around_it(reserve, day, mw, days, ground):
    call(reserve, day, mw)
    assert lost(reserve) == days
    assert reserve.grounds(columns="opened") == ground


def test_a_shortfall_after_the_end_costs_no_day_before_it(reserve):
    reserve.add(
        "- {type: TerminationNoticeIssued, at: 2026-01-05, ground: convenience, date: 2026-01-13}"
    )
    call(reserve)
    assert lost(reserve) == []


def test_a_shortfall_in_a_notified_outage_costs_only_that_day(reserve):
    reserve.add(outage(f"{DAY} 08:00", f"{DAY} 23:00"))
    call(reserve)
    assert reserve.rows("availability", "causes", where={"state": "unavailable"}) == ["notified"]


def test_a_shortfall_off_the_service_days_is_no_ground(deal):
    call(deal.sign(RESERVE, service_days="weekdays"), "2026-01-17")
    assert deal.grounds() == []


def test_the_ground_stays_open_until_the_end_and_a_new_shortfall_outlives_a_waiver(reserve):
    call(reserve)
    reserve.add("- {type: RightWaived, at: 2026-01-16, ground: non-delivery}")
    assert reserve.summary("termination", "eligible", "2026-03-31") == "False"
    reserve.add(activation("AGAIN", "2026-01-22 15:00"))
    assert reserve.summary("termination", "eligible", "2026-03-31") == "True"
    assert reserve.grounds() == [f"{DAY} | 2026-04-01"]


def test_what_was_invoiced_for_the_lost_days_is_repayable(reserve):
    reserve.add("- {type: InvoiceIssued, at: 2026-01-01, month: 2025-12, amount: 310000}")
    call(reserve, "2026-01-01")
    assert reserve.rows("invoices", "entitled repayable issue_due")[0] == "290000.00 | 20000.00 | -"


def test_usage_is_paid_even_after_a_shortfall_and_shown_as_demand(reserve):
    call(reserve, mw=140)
    assert reserve.rows("delivery", "baseline_mwh metered_mwh delivered_mw") == ["100 | 70 | 60"]
    assert reserve.earned(DAY) == "0.00 | 30000.00"
    assert not reserve.flags(f"AN-{DAY}")


def test_the_instruction_is_not_capped_at_the_reserve(reserve):
    reserve.add(activation("AN", f"{DAY} 15:00", mw=120))
    reserve.meter("2025-12-20", "2026-01-15", 200, {f"{DAY} 15:00": [0]})
    assert reserve.rows("delivery", "required_mw delivered_mw") == ["120 | 120"]


@pytest.mark.parametrize(("region", "first"), [("NSW", "2026-02-24"), ("VIC", "2026-02-23")])
def test_the_baseline_uses_weekdays_that_are_not_the_regions_holidays(deal, region, first):
    deal.sign(RESERVE, region=region).add(activation("AN", "2026-03-10 15:00"))
    assert deal.rows("baselines", "selected_days")[0].startswith(first)


@pytest.mark.parametrize(("at", "selected"), [("2026-01-12 23:59", False), ("2026-01-13", True)])
def test_a_day_is_excluded_only_if_that_was_notified_before_it(reserve, at, selected):
    reserve.add(
        activation("AN", f"{DAY} 15:00"),
        f"- {{type: BaselineDayExcluded, at: {at}, day: 2026-01-13}}",
    )
    assert ("2026-01-13" in reserve.rows("baselines", "selected_days")[0]) == selected


def test_it_looks_back_forty_five_days(reserve):
    excluded = (
        f"- {{type: BaselineDayExcluded, at: 2025-11-03, day: {day}}}"
        for day in dates("2025-12-09", 40)
    )
    reserve.add(activation("AN", "2026-01-16 15:00"), *excluded)
    assert reserve.rows("baselines", "selected_days") == [
        shown([*dates("2025-12-02", 4), "2025-12-08"])
    ]


def test_weekends_are_left_out_of_the_rrmse_too(reserve):
    reserve.add(activation("AN", f"{DAY} 15:00"))
    reserve.meter(
        "2025-12-20", "2026-01-15", 200, {"2026-01-10 15:00": [0], "2026-01-01 15:00": [0]}
    )
    assert reserve.rows("baselines", "rrmse_pct") == ["0"]


@pytest.mark.parametrize(
    ("mw", "mwh"), [(219.998, "9.999"), (220, "10"), (220.002, "10"), (100, "-50")]
)
def test_the_adjustment_is_no_higher_than_a_fifth_of_the_reserve(reserve, mw, mwh):
    reserve.add(activation("AN", f"{DAY} 15:00"))
    reserve.meter("2025-12-20", "2026-01-15", 200, {f"{DAY} 11:00": [mw] * 6})
    assert reserve.rows("baselines", "adjustment_mwh") == [mwh]


@pytest.mark.parametrize(
    ("time", "mw", "mwh"),
    [
        ("10:55", 632, "0"),
        ("11:00", 632, "1"),
        ("13:55", 632, "1"),
        ("14:00", 632, "0"),
        ("12:00", 999, "1.666667"),
    ],
)
def test_with_five_minute_data_its_window_is_the_same_clock_hours(deal, time, mw, mwh):
    deal.sign(RESERVE, interval_minutes="5").add(activation("AN", f"{DAY} 15:00", minutes=5))
    deal.meter("2025-12-29", "2026-01-15", 200, {f"{DAY} {time}": [mw]}, minutes=5)
    assert deal.rows("baselines", "adjustment_mwh") == [mwh]


def test_a_chain_of_pre_activations_earns_once_on_its_first_day_at_the_latest_figure(reserve):
    reserve.add(
        READY,
        f"- {{type: PreActivationIssued, ref: P2, at: {DAY} 08:00, mw: 90, revises: PRE}}",
        f"- {{type: PreActivationIssued, at: {DAY} 09:00, mw: 80, revises: P2}}",
    )
    assert reserve.earned("2026-01-13", "pre_activation total") == "4000.00 | 14000.00"
    assert reserve.summary("payments", "pre_activation") == "4000.00"


def test_a_revision_with_only_a_date_still_belongs_to_its_chain(reserve):
    reserve.add(READY, "- {type: PreActivationIssued, at: 2026-01-13, mw: 90, revises: PRE}")
    assert reserve.summary("payments", "pre_activation") == "4500.00"


@pytest.mark.parametrize(("at", "flagged"), [("2026-03-31 23:59", False), ("2026-04-01", True)])
def test_a_pre_activation_after_the_end_is_flagged(reserve, at, flagged):
    reserve.add(READY.replace("2026-01-13 20:00", at))
    assert bool(reserve.flags("PRE")) == flagged


def test_pre_activations_cannot_revise_each_other(reserve):
    assert "revises itself" in reserve.refusal(
        f"- {{type: PreActivationIssued, ref: A, at: {DAY} 08:00, mw: 90, revises: B}}",
        f"- {{type: PreActivationIssued, ref: B, at: {DAY} 09:00, mw: 80, revises: A}}",
    )


@pytest.mark.parametrize(
    ("mw", "named", "earned"),
    [(100, "PRE", "4500.00"), (101, "PRE", "0.00"), (101, "P2", "0.00"), (101, None, "0.00")],
)
def test_it_earns_nothing_if_an_activation_that_follows_it_falls_short(reserve, mw, named, earned):
    reserve.add(
        READY, f"- {{type: PreActivationIssued, ref: P2, at: {DAY} 08:00, mw: 90, revises: PRE}}"
    )
    call(reserve, mw=mw, more=f"pre_activation: {named}" if named else "")
    assert reserve.summary("payments", "pre_activation") == earned


@pytest.mark.parametrize(
    ("notice", "ends", "last_day", "charge"),
    [
        (
            "at: 2026-03-14 17:00, ground: convenience, date: 2026-03-21",
            "03-22 00:00",
            "03-21",
            "10000.00",
        ),
        (
            "at: 2026-03-23 10:00, ground: convenience, date: 2026-03-21",
            "03-22 00:00",
            "03-21",
            "10000.00",
        ),
        ("at: 2026-03-21 17:00, ground: convenience", "03-21 17:00", "03-21", "10000.00"),
        ("at: 2026-03-21, ground: convenience", "03-21 00:00", "03-20", "11000.00"),
        ("at: 2026-03-14, ground: convenience, date: 2026-03-31", "04-01 00:00", "03-31", "0.00"),
        ("at: 2026-03-14, ground: non-delivery, date: 2026-03-21", "03-22 00:00", "03-21", "0.00"),
    ],
)
def test_ending_for_convenience_costs_the_share_of_days_left(
    reserve, notice, ends, last_day, charge
):
    reserve.add(f"- {{type: TerminationNoticeIssued, {notice}}}")
    assert reserve.summary("status", "ends_at") == f"2026-{ends}"
    assert (
        reserve.rows("payments", "from termination", by="day")[-1] == f"2026-{last_day} | {charge}"
    )


@pytest.mark.parametrize(("date", "flagged"), [("2026-03-22", True), ("2026-03-23", False)])
def test_a_notice_that_names_a_day_already_past_is_flagged(reserve, date, flagged):
    reserve.add(
        "- {type: TerminationNoticeIssued, ref: END, at: 2026-03-23 10:00, "
        f"ground: convenience, date: {date}}}"
    )
    assert bool(reserve.flags("END")) == flagged


@pytest.mark.parametrize(
    ("date", "charge"), [("2026-01-31", "90000.00"), ("2026-02-01", "40000.00")]
)
def test_a_schedule_may_set_the_charge_instead(deal, date, charge):
    schedule = {"2025-12-01": "90000", "2026-02-01": "40000"}
    deal.sign(RESERVE, termination_charge=None, termination_schedule=schedule)
    deal.add(
        f"- {{type: TerminationNoticeIssued, at: 2026-01-05, ground: convenience, date: {date}}}"
    )
    assert deal.summary("payments", "termination") == charge


def test_a_guarantee_is_held_with_no_day_for_its_return(deal):
    deal.sign(RESERVE, security="50000")
    assert deal.summary("security", "amount return_due return_state", DAY) == "50000.00 | - | held"


def test_a_request_for_information_is_a_clock_here_too(reserve):
    reserve.add(
        "- {type: InformationRequested, at: 2026-01-05, description: Logs, due: 2026-01-12}"
    )
    assert reserve.due("information", columns="state clause") == ["overdue | Agreement"]


def test_a_form_files_window_bounds_leave_the_daily_charge_alone(deal):
    form = {"name": "short", "title": "Made up", "based_on": "interim-reserve"}
    deal.sign(RESERVE, form=form | {"window_bounds": "14:00-20:00"})
    assert deal.summary("payments", "availability") == "1210000.00"
