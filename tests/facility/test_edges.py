"""Edges at which two times are equal, each with the case just beside it."""

import pytest

SHORT = [104.5, 105.6]  # a capability of 96 MW


@pytest.mark.parametrize(("as_at", "state"), [("07:59", "open"), ("08:00", "missed")])
def test_a_period_is_missed_as_it_ends(generator, as_at, state):
    assert generator.rows("verification", "state", f"2026-04-01 {as_at}")[0] == state


@pytest.mark.parametrize(("at", "pending"), [("2026-02-16", True), ("2026-02-17", False)])
def test_a_result_may_be_notified_on_the_day_of_its_determination(generator, at, pending):
    generator.hold("T-1", "2026-02-10", SHORT, failed="2026-02-17")
    generator.say(f"- {{type: CommunicationLogged, at: {at}, party: AEMO, concerns: T-1}}")
    assert ("result-notify" in generator.rows("pending", "what")) is pending


@pytest.mark.parametrize(("at", "kind"), [("14:00", "retest"), ("14:01", "first")])
def test_a_test_that_starts_as_it_is_asked_for_is_the_retest(reduced, at, kind):
    reduced.say(f"- {{type: RetestRequested, at: 2026-03-20 {at}}}")
    reduced.hold("T-3", "2026-03-20", SHORT)
    assert reduced.rows("tests", "kind")[-1] == kind


@pytest.mark.parametrize(("day", "kind"), [("2026-10-05", "retest"), ("2026-10-06", "first")])
def test_a_request_outlasts_its_year_by_its_seven_days(generator, day, kind):
    generator.say("- {type: RetestRequested, at: 2026-09-28}")
    generator.hold("T", day, SHORT)
    assert generator.rows("tests", "kind", "2026-10-31") == [kind]


@pytest.mark.parametrize(("day", "kind"), [("2026-03-10", "second"), ("2026-03-11", "first")])
def test_a_test_on_day_28_is_the_second_even_after_an_outage(generator, day, kind):
    generator.hold("T-1", "2026-02-10", SHORT, failed="2026-02-17")
    generator.say(
        "- {type: UnavailabilityNotified, at: 2026-03-01, from: 2026-03-01, until: 2026-03-02}"
    )
    generator.hold("T-2", day, SHORT)
    assert generator.rows("tests", "kind", assume={"late-second-test": "after-outage"})[1] == kind


@pytest.mark.parametrize(("at", "flagged"), [("2026-03-08", True), ("2026-03-09", False)])
def test_a_retest_may_be_asked_for_on_the_day_of_the_second_failure(reduced, at, flagged):
    reduced.say(f"- {{type: RetestRequested, ref: ASK, at: {at}}}")
    assert ("ASK 5.4.1" in reduced.flags()) is flagged


def test_a_curve_from_a_periods_first_moment_is_not_inside_it(generator):
    generator.say("""
    - {type: TemperatureCurveSubmitted, at: 2026-04-01}
    - {type: TemperatureCurveAccepted, ref: NEW, at: 2026-04-01, from: 2026-04-01 08:00,
       points: {0: 110, 45: 110}}""")
    assert "NEW 3.1.2" not in generator.flags()
