"""Invalid tests, duties with no fixed day, a programme's hours, and the arguable steps."""

from datetime import date, timedelta

import pytest

import ncess

SHORT = [104.5, 105.6]  # a capability of 96 MW


def owed(site, what, as_at="2026-03-31"):
    rows = site.rows("pending", "what subject since", as_at)
    return [row.removeprefix(f"{what} ") for row in rows if row.startswith(f"{what} ")]


def log(site, at, party="AEMO", **fields):
    event = {"type": "CommunicationLogged", "at": at, "party": party, **fields}
    site.store.append([event], contract=site.name)


@pytest.mark.parametrize(
    ("invalidated", "kind"), [("03-19", "retest"), ("03-20", "second"), ("03-30", "second")]
)
def test_a_retest_held_before_the_second_is_invalidated_takes_its_place(reduced, invalidated, kind):
    reduced.say("- {type: RetestRequested, at: 2026-03-17}")
    reduced.hold("T-3", "2026-03-20", [108.9, 105], failed="2026-03-25")
    reduced.say(f"- {{type: CapacityTestInvalidated, at: 2026-{invalidated}, test: T-2}}")
    assert reduced.rows("tests", "kind")[-1] == kind
    assert reduced.credits() == ["2026-03-27 08:00 99"]
    assert reduced.clock("retest") == ["2026-03-24 met"]
    assert (reduced.clock("second-test") == ["2026-03-10 met"]) is (kind == "second")
    assert not owed(reduced, "test-repeat")


def test_an_invalid_test_is_to_be_repeated_on_its_fuel(dual_fuel):
    dual_fuel.hold("T-1", "2026-02-10", SHORT, invalidated="2026-02-12")
    dual_fuel.hold("T-2", "2026-02-17", SHORT, fuel="distillate")
    dual_fuel.hold("T-3", "2026-02-24", SHORT)
    assert owed(dual_fuel, "test-repeat", "2026-02-23") == ["T-1 2026-02-12"]
    assert not owed(dual_fuel, "test-repeat", "2026-02-24")


@pytest.mark.parametrize(("until", "carried"), [("03-02", False), ("03-03", True), ("04-05", True)])
def test_a_test_that_an_outage_prevented_is_carried_forward(generator, until, carried):
    generator.say(
        f"- {{type: UnavailabilityNotified, at: 2026-02-01, from: 2026-02-01, until: 2026-{until}}}"
    )
    generator.hold("T-1", "2026-04-14", SHORT)
    assert not owed(generator, "test-carried", "2026-03-31")
    assert owed(generator, "test-carried", "2026-04-13") == ["2025-10-01 gas 2026-04-01"] * carried
    assert not owed(generator, "test-carried", "2026-04-14")


@pytest.mark.parametrize(
    ("at", "fields", "results", "cuts"),
    [
        ("03-10", {"concerns": "T-2"}, 1, 0),
        ("03-10", {"concerns": "T-2", "clause": "5.2.3(a)"}, 1, 1),
        ("03-10", {"concerns": "T-2", "clause": "5.3.2"}, 2, 0),
        ("03-10", {"clause": "5.2.3"}, 0, 1),
        ("03-08", {"concerns": "T-2"}, 2, 1),
        ("03-10", {"concerns": "T-2", "party": "participant"}, 2, 1),
    ],
)
def test_results_and_cuts_are_pending_until_aemo_gives_notice(reduced, at, fields, results, cuts):
    log(reduced, f"2026-{at}", **fields)
    assert len(owed(reduced, "result-notify")) == results
    assert owed(reduced, "curve-consult")
    assert owed(reduced, "reduction-notify") == ["T-2 2026-03-09"] * cuts
    assert reduced.store.status(reduced.name, as_at="2026-03-31").summary["pending"] > cuts


@pytest.mark.parametrize(
    ("what", "raised", "met"),
    [
        ("curve-review", "TemperatureCurveSubmitted", "TemperatureCurveRejected"),
        (
            "curve-report",
            "TemperatureCurveSubmitted",
            "CommunicationLogged, party: participant, concerns: X",
        ),
        (
            "curve-consult",
            "CapacityCreditsReduced, mw: 90",
            "CommunicationLogged, party: AEMO, clause: 3.1.7",
        ),
        ("curve-consult", "CapacityCreditsReduced, mw: 90", "TemperatureCurveSubmitted"),
        (
            "summary-provide",
            "CommunicationLogged, party: AEMO, clause: 4.1.4",
            "CommunicationLogged, party: AEMO, clause: 4.1.5",
        ),
        ("review-answer", "ReviewRequested", "ReviewConcluded, review: X"),
    ],
)
def test_a_duty_is_pending_from_its_cause_until_it_is_met(generator, what, raised, met):
    generator.say(f"[{{ref: X, at: 2026-01-05, type: {raised}}}, {{at: 2026-01-09, type: {met}}}]")
    assert [len(owed(generator, what, f"2026-01-0{day}")) for day in (4, 5, 8, 9)] == [0, 1, 1, 0]


def test_a_calibration_needs_its_details_and_is_to_be_paid_for(generator):
    generator.say("""
    - {type: CalibrationProposed, ref: CAL, at: 2026-01-05, day: 2026-01-14}
    - {type: CalibrationResultsReceived, at: 2026-01-20, calibration: CAL}""")
    log(generator, "2026-02-02", "participant", clause="3.2.5")
    assert generator.flags() == ["CAL 3.2.3"]
    assert owed(generator, "calibration-pay", "2026-02-01") == ["CAL 2026-01-20"]
    assert not owed(generator, "calibration-pay")


@pytest.mark.parametrize(
    ("given", "flagged"),
    [
        ("", False),
        (", time_of_day: 09:30", True),
        (", place: Unit 1 intake", True),
        (", time_of_day: 09:30, place: Unit 1 intake", False),
    ],
)
def test_a_calibration_with_a_time_or_a_place_needs_both(generator, given, flagged):
    generator.say(f"""
    - {{type: CalibrationProposed, ref: CAL, at: 2026-01-05, day: 2026-01-14,
        consultant: Example Instruments, cost: 4200{given}}}""")
    assert generator.flags() == (["CAL 3.2.3"] if flagged else [])


def test_an_error_found_on_review_calls_for_a_new_determination(reduced):
    reduced.say("""
    - {type: ReviewRequested, ref: R, at: 2026-03-11, test: T-2}
    - {type: ReviewConcluded, at: 2026-03-13, review: R, error_found: yes}
    - {type: CapacityTestPassed, at: 2026-03-16, test: T-2}""")
    assert owed(reduced, "test-redetermine", "2026-03-15") == ["T-2 2026-03-13"]
    assert not owed(reduced, "test-redetermine")


@pytest.mark.parametrize(
    ("mw", "verified", "row"), [(110, "no", "open None"), (100, "yes", "verified review")]
)
def test_an_observation_can_be_re_determined(generator, mw, verified, row):
    generator.readings("2026-01-05 14:00", [mw], 30)
    generator.say(f"""
    - {{type: ReviewRequested, ref: R, at: 2026-02-02}}
    - {{type: ReviewConcluded, at: 2026-02-09, review: R, error_found: yes,
        observed: 2026-01-05 14:00, verified: {verified}}}""")
    assert generator.rows("verification", "state by", "2026-02-08") != [row]
    assert generator.rows("verification", "state by") == [row]


def test_a_verification_test_awaits_evidence_and_a_determination(programme):
    programme.verify("V-1", "2025-10-10", "2025-10-16", [27], passed="2025-10-21")
    for what in ("evidence-provide", "test-determine"):
        assert [len(owed(programme, what, f"2025-10-{day}")) for day in (15, 20, 21)] == [0, 1, 0]


@pytest.mark.parametrize(
    ("last", "due"), [("2025-12-15", "03-15"), ("2025-11-10", "02-10"), ("2025-11-09", "05-09")]
)
def test_a_list_is_due_three_months_after_the_last(generator, last, due):
    generator.say(f"- {{type: CapacityTestsPublished, at: {last}}}")
    generator.hold("T-1", "2026-02-10", SHORT)
    assert generator.clock("publication", "2026-02-10") == [f"2026-{due} open"]


@pytest.mark.parametrize(("day", "flagged"), [(16, False), (17, False), (18, True)])
def test_a_cut_off_must_leave_time_for_two_tests(generator, day, flagged):
    generator.say(
        f"- {{type: ObservationCutOffNotified, ref: X, at: 2025-10-08, day: 2026-03-{day}}}"
    )
    assert generator.flags() == ["X 2.1.2"] * flagged


@pytest.mark.parametrize(
    ("submitted", "start", "cut", "flagged"),
    [
        ("2026-01-05", "2026-01-08", None, True),
        ("2025-10-01", "2026-01-08", None, True),
        ("2025-09-15", "2026-01-08", None, False),
        ("2026-01-05", "2026-04-01", None, False),
        ("2026-01-05", "2026-01-08", "2026-01-02", False),
        ("2026-01-05", "2026-01-08", "2026-02-02", True),
    ],
)
def test_a_curve_may_change_inside_a_period_only_with_the_credits(
    generator, submitted, start, cut, flagged
):
    generator.say(f"""
    - {{type: TemperatureCurveSubmitted, at: {submitted}}}
    - {{type: TemperatureCurveAccepted, ref: NEW, at: 2026-01-08, from: {start},
        points: {{0: 110, 45: 110}}}}""")
    if cut:
        generator.say(f"- {{type: CapacityCreditsReduced, at: {cut}, mw: 90}}")
    assert generator.flags() == ["NEW 3.1.2"] * flagged


@pytest.mark.parametrize(
    ("terms", "day", "counts"),
    [
        ("available_hours: 13:30-15:00", 16, True),
        ("available_hours: 14:00-14:30", 16, True),
        ("available_hours: 14:01-20:00", 16, False),
        ("available_hours: 08:00-14:29", 16, False),
        ("available_days: weekdays", 26, True),
        ("available_days: weekdays", 17, False),
        ("available_days: business days", 26, False),
        ("available_days: [Fri, Saturday]", 17, True),
    ],
)
def test_only_a_programmes_own_hours_and_days_count(programme, terms, day, counts):
    programme.say(f"- {{amends: v1, reason: Certified, {terms}}}")
    programme.verify("V-1", "2026-01-05", f"2026-01-{day}", [10], failed="2026-01-30")
    programme.say(
        "- {type: ObservationNotified, ref: OBS, at: 2026-01-05, mw: 20, "
        f"from: 2026-01-{day} 14:00, until: 2026-01-{day} 14:30}}"
    )
    assert programme.rows("tests", "indicated") == ["passed" if counts else "invalid"]
    assert bool(programme.credits()) is counts
    assert programme.rows("verification", "state") == ["verified" if counts else "open"]
    assert ("OBS 2.1.1" in programme.flags()) is not counts


def test_a_generator_has_no_available_hours(generator):
    with pytest.raises(ncess.Refusal, match="Only a programme"):
        generator.say("- {amends: v1, available_hours: 08:00-20:00}")


@pytest.mark.parametrize(("start", "mw"), [("14:00", "7 7"), ("14:10", "5 7"), ("15:00", "5 5")])
def test_an_interval_is_metered_at_the_points_of_its_start(programme, tmp_path, start, mw):
    change = "type: ConnectionPointsChanged, at: 2026-01-01, from: 2026-01-05"
    programme.say(f"- {{{change} {start}, add: [NEW]}}")
    rows = (
        f"{p},2026-01-05 14:{m}0,{v}" for p, v in (("EXAMPLE_DSP1", 5), ("NEW", 2)) for m in "03"
    )
    (tmp_path / "m.csv").write_text("\n".join(["point,interval_start,withdrawal_mw", *rows]))
    programme.store.import_meter(programme.name, tmp_path / "m.csv")
    assert programme.rows("required-levels", "metered_mw") == mw.split()
    with pytest.raises(ncess.Refusal, match="isn't designated"):
        programme.say(f"- {{{change} 09:00, remove: [NEW]}}")


def test_a_curve_can_be_followed_past_45(generator):
    generator.say("- {amends: TDC, reason: Longer, points: {0: 151, 41: 110, 52: 99}}")
    generator.readings("2026-01-05 14:00", [1, 1, 1], [45, 52, 52.1])
    curve = generator.rows("required-levels", "required_mw", assume={"above-45": "curve"})
    assert curve == ["96.363636", "90", "151"]
    assert generator.rows("required-levels", "required_mw") == ["96.363636", "151", "151"]


@pytest.mark.parametrize(
    ("mw", "celsius", "indicated"),
    [(0, 45, "passed"), (0, 45.1, "invalid"), (151, 45.1, "passed"), (0, -0.1, "invalid")],
)
def test_any_test_can_be_invalidated_by_its_temperature(generator, mw, celsius, indicated):
    generator.hold("T-1", "2026-02-10", [110, 110, mw], [30, 30, celsius])
    assert generator.rows("tests", "indicated") == ["passed"]
    assert generator.rows("tests", "indicated", assume={"out-of-range": "any-test"}) == [indicated]


@pytest.mark.parametrize(
    ("out", "kind"), [(13, "second"), (14, "first"), (28, "first"), (29, "second")]
)
def test_a_late_test_can_be_a_first_again_only_after_an_outage(generator, out, kind):
    day = date(2026, 1, 6) + timedelta(out)
    generator.hold("T-1", "2026-01-06", SHORT, failed="2026-01-08")
    generator.say(f"- {{type: UnavailabilityNotified, at: {day}, from: {day}, until: {day}}}")
    generator.hold("T-2", "2026-02-10", SHORT)
    assert generator.rows("tests", "kind", assume={"late-second-test": "after-outage"})[1] == kind
    assert generator.rows("tests", "kind")[1] == "first"


def test_a_late_dispatch_can_stand_as_the_second_test(programme):
    programme.hold("T-1", "2026-01-06", [15], failed="2026-01-08")
    programme.say("""- {type: DispatchInstructionIssued, at: 2026-02-04 12:00, mw: 20,
        from: 2026-02-04 14:00, until: 2026-02-04 14:30}""")
    assert programme.rows("tests", "kind") == ["first"]
    assert programme.rows("tests", "kind", assume={"late-dispatch": "second-test"})[1] == "second"
