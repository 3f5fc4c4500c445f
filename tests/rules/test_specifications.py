"""How `reliability-spec` and `minimum-demand` differ, for Unregistered Equipment."""

import pytest
from rules.kit import BATTERY, CONTRACT, MINIMUM, RESERVE, SPEC, activation, outage

import ncess

DAY = "2025-12-10"
BOTH = pytest.mark.parametrize("form", [SPEC, MINIMUM], ids=["spec", "minimum"])
MAINTENANCE = (
    f"- {{type: MaintenanceApproved, at: 2025-12-01, from: {DAY} 18:00, until: {DAY} 19:29}}"
)


@pytest.mark.parametrize(("form", "most"), [(SPEC, "354"), (MINIMUM, "114")])
def test_the_quantity_has_limits(deal, form, most):
    with pytest.raises(ncess.Refusal, match=f"1 to {most} MW"):
        deal.sign(form, msq_mw="0.999")
    deal.sign(form, msq_mw="1").sign(form, msq_mw=most, corrects="v1")
    assert "2.1.3" not in deal.flags("v1")
    deal.sign(form, msq_mw=f"{most}.001", corrects="v1")
    assert f"2.1.3 | {most}.001 MW is more than the {most} MW" in deal.flags("v1")


@pytest.mark.parametrize(
    ("form", "term"),
    [
        (CONTRACT, {"equipment": "registered"}),
        (CONTRACT, {"availability_price_per_interval": "50"}),
        (SPEC, {"baseline_mw": "1"}),
        (SPEC, {"force_majeure": "true"}),
        (SPEC, {"region": "VIC"}),
        (MINIMUM, {"security": "1000"}),
        (MINIMUM, {"new_equipment": "true"}),
        (RESERVE, {"final_cp_date": "2025-12-01"}),
    ],
)
def test_a_term_that_a_form_lacks_is_refused_naming_the_form(deal, form, term):
    with pytest.raises(ncess.Refusal, match=f"{next(iter(term))}: The form {form['form']}"):
        deal.sign(form, **term)


def test_saying_that_such_a_term_does_not_apply_is_harmless(deal):
    deal.sign(MINIMUM, force_majeure="false", new_equipment="false")
    assert deal.summary("status", "form") == "minimum-demand"


PERIOD = f"from: {DAY} 18:00, until: {DAY} 19:00"


@pytest.mark.parametrize(
    ("form", "event"),
    [
        (CONTRACT, f"MaintenanceApproved, {PERIOD}"),
        (CONTRACT, "ReserveTested, mw: 5"),
        (SPEC, "MSQReduced, mw: 4, clause: 13.4"),
        (SPEC, "MSQIncreaseRequested, mw: 5"),
        (SPEC, f"CommissioningTestHeld, {PERIOD}"),
        (SPEC, f"ForceMajeureAccepted, {PERIOD}"),
        (SPEC, f"DispatchInstructionIssued, mw: 5, {PERIOD}"),
        (SPEC, "CapacityCreditsAssigned, year: 2026, mw: 5, price: 1"),
        (BATTERY, f"ActivationNoticeIssued, mw: 5, {PERIOD}"),
        (BATTERY, f"ForceMajeureAccepted, {PERIOD}"),
        (MINIMUM, "SecurityProvided, amount: 1"),
        (MINIMUM, "RemedyPeriodExtended, matter: v1, due: 2026-01-30"),
        (RESERVE, "ConnectionPointsChanged, add: [8001000002]"),
        (RESERVE, "BreachNotified"),
        (RESERVE, "MSQReduced, mw: 90, clause: 13.4"),
        (RESERVE, "MSQIncreased, mw: 100"),
        (RESERVE, "TerminationNoticeIssued, ground: availability"),
    ],
)
def test_an_event_that_a_form_lacks_is_refused_naming_the_form(deal, form, event):
    assert form["form"] in deal.sign(form).refusal(f"- {{at: {DAY} 09:00, type: {event}}}")


def test_a_reliability_service_has_no_tolerance_and_short_notice_binds(deal):
    deal.sign(SPEC).add(activation("AN", f"{DAY} 17:30", 4, notice=59))
    deal.meter("2025-11-25", "2025-12-12", 12, {f"{DAY} 17:30": [7.001, 7, 7.5, 7.501]})
    assert deal.day(DAY) == "x.xx...."
    assert deal.day(DAY, assume={"delivery-tolerance": "ninety-percent"}) == "...x...."
    assert deal.day(DAY, assume={"short-notice": "excuses"}) == "..xx...."
    assert deal.rows("availability", "clause", where={"state": "unavailable"})[0] == "5.4.1(c)"


def test_minimum_demand_runs_the_other_way_and_a_half_hour_holds_for_its_six(deal):
    deal.sign(MINIMUM).add(activation("AN", f"{DAY} 10:00", 3))
    deal.meter("2025-11-25", "2025-12-12", 4, {f"{DAY} 10:00": [10, 8.999, 1]})
    assert deal.rows("delivery", "delivered_mw") == ["5", "4.999", "0"]
    assert deal.day(DAY) == "." * 6 + "x" * 12 + "." * 30
    assert deal.earned(DAY) == "1500.00 | 250.00"


def test_five_minutes_of_an_activated_half_hour_still_running_are_provisional(deal):
    deal.sign(MINIMUM).add(activation("AN", f"{DAY} 10:00", 2))
    deal.meter("2025-11-25", "2025-12-12", 4, {f"{DAY} 10:00": [9, 9]})
    assert deal.day(DAY, f"{DAY} 10:10") == "??"
    assert deal.day(DAY, f"{DAY} 10:35") == "......?"


@pytest.mark.parametrize(("mw", "mwh"), [(3.002, "0.499"), (3, "0.5"), (2.998, "0.5"), (14, "-5")])
def test_its_adjustment_is_capped_the_other_way(deal, mw, mwh):
    deal.sign(MINIMUM).add(activation("AN", f"{DAY} 10:00"))
    deal.meter("2025-11-25", "2025-12-12", 4, {f"{DAY} 06:00": [mw] * 6})
    assert deal.rows("baselines", "adjustment_mwh") == [mwh]


def test_a_declared_quantity_is_what_is_required_and_paid_for(deal):
    declared = (
        "- {type: ServiceQuantityDeclared, at: 2025-12-09, mw: %s, "
        f"from: {DAY} 10:00, until: {DAY} 11:00}}"
    )
    assert "more than the MSQ" in deal.sign(MINIMUM).refusal(declared % "5.001")
    deal.add(declared % 2, activation("AN", f"{DAY} 10:30", 2))
    assert deal.rows("delivery", "required_mw") == ["2", "5"]
    assert deal.earned(DAY, "availability") == "1700.00"


MOVED = f"- {{type: ServiceWindowsPublished, ref: %s, at: %s, days: {{{DAY}: %s}}}}"


@pytest.mark.parametrize("window", ["08:30-12:30", "11:30-15:30", "10:00-13:30", "09:00-13:30"])
def test_its_window_may_move_only_to_eight_intervals_between_nine_and_three(deal, window):
    assert window in deal.sign(MINIMUM).refusal(MOVED % ("W", "2025-12-01", window))


@pytest.mark.parametrize(
    ("at", "window", "flagged"),
    [
        ("18:00", "11:00-15:00", False),
        ("18:01", "11:00-15:00", True),
        ("18:01", "10:00-14:00", True),
        ("18:01", "09:00-13:00", False),
    ],
)
def test_moving_it_after_six_on_the_day_before_is_flagged(deal, at, window, flagged):
    deal.sign(MINIMUM).add(MOVED % ("V", "2025-12-01", "09:00-13:00"))
    deal.add(MOVED % ("W", f"2025-12-09 {at}", window))
    assert deal.flags("W").startswith("2.2.4") == flagged
    assert deal.rows("availability", "start", from_=DAY, to=DAY)[0] == f"{DAY} {window[:5]}"


def test_maintenance_excuses_every_cause_in_a_whole_interval_but_a_failed_test(deal):
    deal.sign(SPEC).add(MAINTENANCE, outage(DAY, DAY))
    deal.add(f"- {{type: CommunicationLost, at: {DAY}, from: {DAY}, until: {DAY}}}")
    assert deal.day(DAY) == "x..xxxxx"
    assert deal.earned(DAY, "availability") == "500.00"
    deal.add(f"- {{type: ServiceTestFailed, at: {DAY}, from: {DAY} 18:30}}")
    assert deal.rows("availability", "causes", from_=DAY, to=DAY)[1:3] == ["-", "failed-test"]


def test_any_overlap_with_commissioning_counts(deal):
    deal.sign(MINIMUM)
    deal.add(f"- {{type: CommissioningTestHeld, at: {DAY}, from: {DAY} 10:04, until: {DAY} 10:10}}")
    assert (
        deal.rows("availability", "causes", where={"state": "unavailable"}) == ["commissioning"] * 2
    )


@BOTH
def test_a_price_may_be_given_for_a_trading_interval_but_not_both_ways(deal, form):
    with pytest.raises(ncess.Refusal, match="Keep one"):
        deal.sign(form, availability_price_per_interval="30")
    deal.sign(form, availability_price=None, availability_price_per_interval="30")
    assert deal.earned(DAY, "availability") == "1200.00"


@BOTH
def test_no_invoice_has_a_due_day_and_a_late_termination_notice_costs_no_pay(deal, form):
    deal.sign(form)
    deal.add(
        "- {type: TerminationNoticeIssued, at: 2025-10-09 09:00, ground: breach, date: 2025-10-05}"
    )
    assert deal.rows("invoices", "entitled issue_due") == ["16000.00 | -"]


@pytest.mark.parametrize(("form", "opened"), [(SPEC, "2025-12-30"), (MINIMUM, "2026-01-01")])
def test_the_availability_ground_waits_for_a_whole_window(deal, form, opened):
    deal.sign(form).add(outage("2025-10-01", "2025-10-20"))
    assert deal.grounds(columns="opened") == [opened]
    assert deal.grounds(columns="opened", assume={"early-window": "elapsed"}) == ["2025-10-02"]


@pytest.mark.parametrize(("until", "eligible"), [("11:35", False), ("11:40", True)])
def test_minimum_demand_counts_three_calendar_months(deal, until, eligible):
    """The window of 31 May starts on 28 February, and a tenth of it is 441.6 intervals."""
    deal.sign(MINIMUM).add(
        outage("2026-02-28", "2026-03-08"), outage("2026-04-01 10:50", f"2026-04-01 {until}")
    )
    assert (
        deal.summary("termination", "window_intervals eligible", "2026-05-31")
        == f"4416 | {eligible}"
    )


@pytest.mark.parametrize(
    ("as_at", "grounds"), [("2026-02-28 12:00", []), ("2026-02-28 12:05", ["2026-02-28 | -"])]
)
def test_its_continuous_outage_is_more_than_one_calendar_month(deal, as_at, grounds):
    deal.sign(MINIMUM).add(outage("2026-01-31 12:00"))
    assert deal.grounds(as_at, ground="continuous-outage") == grounds


@pytest.mark.parametrize(
    ("form", "expected"),
    [
        (SPEC, ["2025-12-06 | 2025-12-20 | 6.7.1(d)", "2025-12-09 | - | 6.7.1(c)"]),
        (MINIMUM, ["2025-11-07 | 2025-12-20 | 6.6.1(d)", "2025-11-10 | - | 6.6.1(c)"]),
    ],
)
def test_only_minimum_demand_allows_no_time_for_a_remedy(deal, form, expected):
    deal.sign(form).add("""
    - {type: BreachNotified, at: 2025-11-07 17:00}
    - {type: InsolvencyEventOccurred, ref: INS, at: 2025-11-07 17:00}
    - {type: InsolvencyRemedied, at: 2025-12-20, insolvency: INS}
    """)
    assert deal.grounds("2026-01-01", "opened closed clause") == expected


@pytest.mark.parametrize(
    ("form", "security", "grounds"),
    [(SPEC, "1000", ["2026-10-02"]), (SPEC, None, []), (MINIMUM, None, ["2026-10-02"])],
)
def test_a_missed_condition_is_a_ground_only_after_the_final_date(deal, form, security, grounds):
    deal.sign(form, security=security, conditions={"TESTS": "2025-09-30"})
    assert deal.grounds(columns="opened") == grounds


@pytest.mark.parametrize(
    ("terms", "amount"),
    [
        ({}, "0.00"),
        ({"new_equipment": "true"}, "292000.00"),
        ({"new_equipment": "true", "security": "0"}, "0.00"),
        ({"new_equipment": "true", "reserve_capacity_security": "291999.99"}, "0.01"),
        ({"new_equipment": "true", "reserve_capacity_security": "292000.01"}, "0.00"),
    ],
)
def test_new_equipment_lodges_a_fifth_of_the_contract_value(deal, terms, amount):
    deal.sign(SPEC, conditions={"TESTS": "2026-10-01"}, **terms)
    deal.add("- {type: ConditionPrecedentSatisfied, at: 2026-06-01, condition: TESTS}")
    assert deal.summary("security", "amount return_due") == f"{amount} | -"


def test_that_security_is_forfeited_whole(deal):
    deal.sign(SPEC, conditions={"TESTS": "2026-10-01"}, new_equipment="true")
    deal.add("- {type: TerminationNoticeIssued, at: 2026-10-02, ground: condition-missed}")
    assert deal.summary("security", "forfeited") == "292000.00"
    assert deal.due("forfeiture-pay", columns="due clause") == ["2026-10-16 | 6.4.5"]


@pytest.mark.parametrize(
    ("form", "mw", "expected"),
    [
        (SPEC, "5", "730000.00 | 1460000.00"),
        (SPEC, "50", "7300000.00 | 5000000.00"),
        (MINIMUM, "50", "7300000.00 | 7300000.00"),
    ],
)
def test_each_has_its_own_cap_on_liability(deal, form, mw, expected):
    deal.sign(form, msq_mw=mw, conditions={"TESTS": "2026-10-01"})
    deal.add("- {type: ConditionPrecedentSatisfied, at: 2026-10-01, condition: TESTS}")
    assert deal.summary("liability", "max_contract_amount provider_cap") == expected
