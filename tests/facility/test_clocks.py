"""The procedure's deadlines, other than those between one test and the next."""

import pytest

REGISTERED = "- {type: FacilityRegistered, at: 2025-09-01, kind: generator, capacity_credits: 9}"


@pytest.mark.parametrize(("day", "state"), [("2026-02-24", "met"), ("2026-02-25", "late")])
def test_a_result_is_due_in_10_business_days(generator, day, state):
    generator.hold("T-1", "2026-02-10", [110, 110], passed=day)
    assert generator.clock("test-result") == [f"2026-02-24 {state}"]


def test_the_clock_for_a_result_waits_for_the_data_but_not_for_a_revision(generator):
    generator.hold("T-1", "2026-02-10", [None, None], None)
    generator.readings("2026-02-10 14:00", [110, 110], 30, at="2026-02-20")
    generator.readings("2026-02-10 14:00", [111, 111], at="2026-03-05")
    assert generator.clock("test-result", "2026-03-09") == ["2026-03-09 open"]
    assert generator.clock("test-result", "2026-03-10") == ["2026-03-09 overdue"]


@pytest.mark.parametrize(("day", "state"), [("2025-09-16", "met"), ("2025-09-17", "late")])
def test_a_rejected_curve_must_be_replaced_10_business_days_before_october(site, day, state):
    site.say(f"""{REGISTERED}
- {{type: TemperatureCurveSubmitted, at: 2025-09-02}}
- {{type: TemperatureCurveRejected, at: 2025-09-05, reason: Wrong facility}}
- {{type: TemperatureCurveSubmitted, at: {day}}}
""")
    assert site.clock("curve-submit", "2025-09-04") == ["2025-09-16 met"]
    assert site.clock("curve-submit", "2025-09-05") == ["2025-09-16 open"]
    assert site.clock("curve-submit") == [f"2025-09-16 {state}"]


@pytest.mark.parametrize(("day", "state"), [("2026-03-18", "met"), ("2026-03-19", "late")])
def test_an_updated_curve_is_due_10_business_days_before_the_next_period(generator, day, state):
    generator.say(f"- {{type: TemperatureCurveSubmitted, at: {day}}}")
    assert generator.clock("curve-update") == [f"2026-03-18 {state}"]


@pytest.mark.parametrize(("proposed", "flagged"), [("2025-11-17", False), ("2025-11-18", True)])
def test_a_calibration_has_two_clocks_and_a_last_day(generator, proposed, flagged):
    generator.say(f"""
    - {{type: CalibrationProposed, ref: CAL, at: 2025-11-03,
        day: 2025-11-12, consultant: Example Instruments, cost: 0}}
    - {{type: CalibrationAnswered, ref: A, at: 2025-11-10, calibration: CAL, day: {proposed}}}
    - {{type: CalibrationResultsReceived, at: 2025-11-20, calibration: CAL}}
    """)
    assert generator.clock("calibration-answer") == ["2025-11-10 met"]
    assert generator.clock("calibration-results") == ["2025-11-27 overdue"]
    assert generator.flags() == ["A 3.2.4"] * flagged


def test_the_cut_off_is_owed_only_while_the_facility_is_still_observed(generator):
    assert generator.clock("observation-cut-off", "2025-10-15") == ["2025-10-15 open"]
    assert generator.clock("observation-cut-off") == ["2025-10-15 overdue"]
    generator.readings("2026-02-20 14:00", [120], 30)
    assert generator.clock("observation-cut-off") == ["2025-10-15 lapsed"]
    generator.say("- {type: ObservationCutOffNotified, at: 2025-10-15, day: 2026-01-31}")
    assert generator.clock("observation-cut-off") == ["2025-10-15 met"]
    assert generator.clock("verification") == ["2026-03-31 met"]  # though after the cut-off


def test_the_first_list_is_due_by_the_end_of_the_next_quarter(reduced):
    reduced.say("- {type: CapacityTestsPublished, at: 2026-02-20}")
    found = reduced.rows("publication", "quarter test published_on")
    assert found == ["2026-Q1 T-1 2026-02-20", "2026-Q1 T-2 None"]
    assert reduced.clock("publication") == ["2026-05-20 open", "2026-06-30 met"]
    reduced.say("- {type: CapacityTestsPublished, at: 2026-06-30}")
    assert reduced.clock("publication", "2026-07-01") == ["2026-05-20 late", "2026-06-30 met"]


def test_a_review_needs_attention_until_it_is_answered(reduced):
    reduced.say("""
    - {type: ReviewRequested, ref: REV, at: 2026-03-12, test: T-2, due: 2026-03-19}
    - {type: ReviewConcluded, at: 2026-03-20, review: REV}
    """)
    for as_at, waits in ("2026-03-19", True), ("2026-03-20", False):
        attention = reduced.store.status(reduced.name, as_at=as_at).summary["attention"]
        assert ("under review" in attention) == waits
    assert reduced.clock("review") == ["2026-03-19 late"]


def test_amended_holidays_move_a_clock(generator):
    generator.hold("T-1", "2026-02-10", [110, 110])
    generator.say("- {type: HolidaysAmended, at: 2026-02-01, add: [2026-02-16]}")
    assert generator.clock("test-result", "2026-02-11") == ["2026-02-25 open"]
