"""What is recorded but flagged, at each threshold. The load is a flat 12 MW."""

import pytest
from rules.kit import BATTERY, CONTRACT, MINIMUM, NMI, RESERVE, SPEC, activation, outage

DAY = "2025-12-10"
REQUIRED = "- {type: ServiceTestRequired, ref: REQ, at: %s}"
PROVIDED = "- {type: SecurityProvided, ref: BOND, amount: 1000, %s}"
FORFEITED = "- {type: SecurityForfeitureNotified, at: 2025-10-06 10:00}"  # payable by the 20th
DRAWN = "- {type: SecurityDrawn, ref: DRAW, amount: %s, at: %s}"


@pytest.fixture
def missed(deal):
    return deal.sign(security="1000", conditions={"CP1": "2025-09-30"})


@pytest.mark.parametrize(("day", "flagged"), [("2025-10-20", True), ("2025-10-21", False)])
def test_a_drawing_waits_for_the_providers_ten_business_days(missed, day, flagged):
    missed.add(FORFEITED, DRAWN % (1000, day))
    assert ("drawn early: the provider had until 2025-10-20" in missed.flags("DRAW")) is flagged


@pytest.mark.parametrize(("amount", "flagged"), [("200", False), ("200.01", True)])
def test_a_share_that_is_due_may_be_drawn_while_the_rest_is_not(missed, amount, flagged):
    cut = "- {type: MSQReduced, at: 2025-10-01, mw: 4, clause: 3.7}"
    rest = "- {type: TerminationNoticeIssued, at: 2025-10-06, ground: condition-missed}"
    missed.add(cut, rest, DRAWN % (amount, "2025-10-16"))
    assert ("drawn early" in missed.flags("DRAW")) is flagged


@pytest.mark.parametrize(("day", "flagged"), [("2025-11-05", False), ("2025-11-06", True)])
def test_a_drawing_comes_no_later_than_the_expiry(missed, day, flagged):
    missed.add(PROVIDED % "at: 2025-06-10, expires: 2025-11-05", FORFEITED, DRAWN % (1000, day))
    assert ("after the guarantee expired" in missed.flags("DRAW")) is flagged


def test_a_notice_in_the_post_may_be_paid_before_it_is_taken_to_arrive(missed):
    missed.add(
        "- {type: SecurityForfeitureNotified, at: 2025-10-06, posted: true}",
        "- {type: SecurityCompensationPaid, ref: PAID, at: 2025-10-09, amount: 1000}",
    )
    assert missed.flags("PAID") == ""


@pytest.mark.parametrize(("form", "clause"), [(CONTRACT, "11.2(f)"), (SPEC, "6.4.2(f)")])
@pytest.mark.parametrize(
    ("when", "flagged"),
    [
        ("at: 2025-09-30", False),
        ("at: 2025-10-01", True),
        ("at: 2025-09-01, effective: 2025-10-01", True),
    ],
)
def test_the_guarantee_is_in_effect_in_time(deal, form, clause, when, flagged):
    deal.sign(form, security="1000", conditions={"CP1": "2025-09-30"}).add(PROVIDED % when)
    assert (clause in deal.flags("BOND")) is flagged


@pytest.mark.parametrize(
    ("condition", "proof"),
    [
        ("CP1", PROVIDED % "at: %s"),
        ("CP3", f"- {{type: ConnectionPointsChanged, at: %s, from: 2025-10-01, add: [{NMI}]}}"),
    ],
)
@pytest.mark.parametrize(("at", "flagged"), [("2025-09-01 15:00", False), ("2025-09-02", True)])
def test_a_condition_needs_its_proof_by_the_day_that_it_is_met(deal, condition, proof, at, flagged):
    deal.sign(security="1000", connection_points=[], conditions={condition: "2025-09-30"})
    met = (
        f"- {{type: ConditionPrecedentSatisfied, ref: OK, at: 2025-09-01, condition: {condition}}}"
    )
    deal.add(met, proof % at)
    assert ("on record" in deal.flags("OK")) is flagged


def test_a_demonstration_is_proof_once_the_meter_shows_it(deal):
    deal.sign(conditions={"CP5": "2025-09-30"}).add(
        "- {type: DemonstrationHeld, at: 2025-09-10, from: 2025-09-10 17:30, until: 2025-09-10 "
        "21:30}",
        "- {type: ConditionPrecedentSatisfied, ref: OK, at: 2025-09-12, condition: CP5}",
    )
    assert "no demonstration on record" in deal.flags("OK")
    deal.meter("2025-08-25", "2025-09-11", 12, {"2025-09-10 17:30": [7] * 8})
    assert deal.flags("OK") == ""


@pytest.mark.parametrize(("start", "flagged"), [("07:30", False), ("08:00", True)])
def test_a_demonstration_belongs_before_the_start(signed, start, flagged):
    period = f"from: 2025-10-01 {start}, until: 2025-10-01 09:00"
    signed.add(f"- {{type: DemonstrationHeld, ref: D, at: 2025-10-01, {period}}}")
    assert ("after the start" in signed.flags("D")) is flagged


def test_an_active_contract_needs_a_point(deal):
    deal.sign(connection_points=[])
    assert deal.flags("v1", "2025-10-01 07:59") == ""
    assert "no point is designated" in deal.flags("v1", "2025-10-01 08:00")


def test_the_removal_of_the_last_point_is_what_is_flagged(signed):
    signed.add(f"- {{type: ConnectionPointsChanged, ref: GO, at: 2025-11-03, remove: [{NMI}]}}")
    assert (signed.flags("v1"), "From 2025-11-03 no point" in signed.flags("GO")) == ("", True)


@pytest.mark.parametrize(
    ("form", "mw", "terms", "clause"),
    [
        (CONTRACT, "9.999", {}, ""),
        (CONTRACT, "10", {}, "Schedule 1, CP2"),
        (CONTRACT, "10", {"provider_status": "market-participant"}, ""),
        (SPEC, "10", {}, ""),
        (SPEC, "10.001", {}, "3.4.1"),
        (MINIMUM, "10.001", {}, "3.4.1"),
        (SPEC, "20", {"connection_points": [NMI, "8001000002"]}, ""),
        (BATTERY, "100", {}, ""),
    ],
)
def test_a_large_service_is_registered(deal, form, mw, terms, clause):
    assert deal.sign(form, msq_mw=mw, **terms).flags("v1").partition(" |")[0] == clause


@pytest.mark.parametrize(
    ("form", "change", "clause"),
    [
        (SPEC, "end_date: 2027-09-30", ""),
        (SPEC, "end_date: 2027-10-01", ""),
        (SPEC, "end_date: 2027-10-02", "2.2.3"),
        (SPEC, "final_cp_date: 2026-10-02", "2.2.2"),
        (MINIMUM, "final_cp_date: 2026-10-02", ""),
        (CONTRACT, "end_date: 2027-10-02", ""),
    ],
)
def test_a_specification_fixes_its_dates(deal, form, change, clause):
    deal.sign(form).add(f"- {{type: DatesVaried, ref: VAR, at: 2025-11-03, {change}}}")
    assert deal.flags("VAR").partition(" |")[0] == clause


@pytest.mark.parametrize(
    ("at", "flagged"), [("2026-01-01 07:59", True), ("2026-01-01 08:00", False)]
)
def test_a_test_may_be_required_after_three_idle_months(signed, at, flagged):
    signed.add(REQUIRED % at)
    assert ("no right to require a test" in signed.flags("REQ")) is flagged


@pytest.mark.parametrize(
    "earlier",
    [
        "- {type: EquipmentChanged, at: 2025-11-03, description: New chiller}",
        "- {type: ServiceTestFailed, at: 2025-11-03, from: 2025-11-02 17:30}",
    ],
)
def test_a_change_or_a_failure_gives_a_right_to_test(signed, earlier):
    signed.add(earlier, REQUIRED % "2025-11-04")
    assert signed.flags("REQ") == ""


@pytest.mark.parametrize(("intervals", "flagged"), [(1, True), (2, False), (3, True)])
def test_a_test_is_two_intervals(signed, intervals, flagged):
    signed.add(activation("T1", f"{DAY} 17:30", intervals, more="purpose: test"))
    assert signed.flags("T1").startswith("9.2") is flagged


@pytest.mark.parametrize(
    ("start", "flagged"), [("17:30", True), ("18:00", False), ("18:30", False)]
)
def test_a_failure_counts_from_no_earlier_than_its_test(signed, start, flagged):
    signed.add(
        activation("T1", f"{DAY} 18:00", 2, more="purpose: test"),
        "- "
        f"{{type: ServiceTestFailed, ref: F, at: 2025-12-11, from: {DAY} {start}, activation: T1}}",
    )
    assert ("before T1" in signed.flags("F")) is flagged


@pytest.mark.parametrize(
    ("notified", "until", "restored", "flagged"),
    [
        ("14:30", None, None, True),
        ("14:31", None, None, False),
        ("09:00", f"{DAY} 17:30", None, False),
        ("09:00", f"{DAY} 17:31", None, True),
        ("09:00", None, "14:30", False),
        ("09:00", None, "14:31", True),
    ],
)
def test_a_call_is_judged_on_what_was_known_at_1430(signed, notified, until, restored, flagged):
    signed.add(outage(DAY, until, f"{DAY} {notified}"), activation("AN", f"{DAY} 17:30"))
    if restored:
        signed.add(f"- {{type: AvailabilityRestored, at: {DAY} {restored}}}")
    assert ("already known to be unavailable" in signed.flags("AN")) is flagged


@pytest.mark.parametrize(("purpose", "flagged"), [("service", True), ("test", False)])
def test_after_a_failed_test_only_a_retest_should_be_called(signed, purpose, flagged):
    signed.add(
        "- {type: ServiceTestFailed, at: 2025-12-03, from: 2025-12-02 17:30}",
        activation("AN", f"{DAY} 17:30", 2, more=f"purpose: {purpose}"),
    )
    assert signed.flags("AN").startswith("9.4") is flagged


@pytest.mark.parametrize(
    ("given", "flagged"),
    [
        ("from: 2025-10-12 17:00, activation: T", True),
        ("from: 2025-10-12 17:30, activation: T", False),
        ("from: 2025-10-12, activation: T", False),
        ("from: 2025-10-02 17:30", True),
        ("from: 2025-10-12", False),
    ],
)
def test_a_failure_is_dated_against_its_test_whether_or_not_it_names_it(signed, given, flagged):
    signed.add(activation("T", "2025-10-12 17:30", 2, more="purpose: test"))
    signed.add(f"- {{type: ServiceTestFailed, ref: F, at: 2025-10-14, {given}}}")
    assert ("before T" in signed.flags("F")) is flagged
    assert signed.rows("pending", "what") == []


@pytest.mark.parametrize(("at", "pending"), [("2025-10-12 17:00", ["T"]), ("2025-10-16", [])])
def test_a_pass_that_names_no_test_decides_the_last_one_held(signed, at, pending):
    signed.add(activation("T", "2025-10-12 17:30", 2, more="purpose: test"))
    signed.add(f"- {{type: ServiceTestPassed, at: {at}}}")
    assert signed.rows("pending", "subject") == pending


@pytest.mark.parametrize(("restored", "flagged"), [("14:30", False), ("14:31", True)])
def test_a_call_while_communication_is_known_to_be_lost_is_flagged(signed, restored, flagged):
    signed.add(
        "- {type: CommunicationLost, at: 2025-10-11, from: 2025-10-11}",
        f"- {{type: CommunicationRestored, at: 2025-10-12 {restored}}}",
        activation("AN", "2025-10-12 17:30"),
    )
    assert ("already known" in signed.flags("AN")) is flagged


@pytest.mark.parametrize(("mw", "flagged"), [(60, False), (61, True)])
def test_an_instruction_for_more_than_was_advised_is_flagged(deal, mw, flagged):
    deal.sign(RESERVE).add("- {type: ReserveAvailabilityAdvised, at: 2025-12-02, mw: 60}")
    deal.add(activation("AN", "2025-12-03 17:00", mw=mw))
    assert ("already known" in deal.flags("AN")) is flagged
