"""What is a Demand Side Programme's alone: Verification Tests, and dispatch as a second test."""

import pytest

ZEROED = "2025-10-24 08:00 0"


@pytest.fixture
def zeroed(programme):
    programme.verify("V-1", "2025-10-09", "2025-10-15", [29], failed="2025-10-22")
    return programme


def dispatch(site, day, asked, consumed, until="14:30"):
    site.readings(f"{day} 14:00", [consumed])
    site.say(
        f"- {{type: DispatchInstructionIssued, ref: DI, at: {day} 12:00, from: {day} 14:00, "
        f"until: {day} {until}, mw: {asked}}}"
    )


@pytest.mark.parametrize(
    ("mw", "indicated"),
    [
        ([30, "28.000001"], "failed"),
        ([30, 28], "passed"),
        ([None, "27.9"], "passed"),
        ([None, 29], "provisional"),
    ],
)
def test_a_verification_test_needs_a_tenth_of_the_credits_before_zeroing(zeroed, mw, indicated):
    zeroed.verify("V-2", "2025-10-30", "2025-11-05", mw)
    assert zeroed.rows("tests", "indicated") == ["failed", indicated]


def test_a_passed_second_test_restores_the_credits_but_verifies_no_period(zeroed):
    zeroed.verify("V-2", "2025-10-30", "2025-11-05", [0], passed="2025-11-07")
    assert zeroed.credits() == [ZEROED, "2025-11-09 08:00 20"]
    assert zeroed.rows("verification", "state") == ["open"]


def test_a_second_failure_leaves_zero_to_the_end_of_the_year(zeroed):
    zeroed.verify("V-2", "2025-10-30", "2025-11-05", [29], failed="2025-11-07")
    zeroed.verify("V-3", "2025-11-10", "2025-11-19", [0], passed="2025-11-21")
    assert zeroed.credits("2026-10-02") == [ZEROED, "2026-10-01 08:00 20"]
    assert zeroed.flags() == ["V-3 6.1.6"]


@pytest.mark.parametrize(("notified", "counts"), [("2025-10-10", True), ("2025-10-11", False)])
def test_a_verification_test_counts_only_on_two_business_days_notice(programme, notified, counts):
    programme.verify("V-1", notified, "2025-10-14", [29], failed="2025-10-22")
    assert programme.credits() == [ZEROED] * counts
    assert programme.clock("verification-test") == [f"2025-11-30 {'met' if counts else 'overdue'}"]
    assert ("V-1 6.1.2" in programme.flags()) != counts


@pytest.mark.parametrize(
    ("day", "inside"),
    [
        ("2025-08-29", True),  # the 20th Business Day after registration
        ("2025-08-30", False),
        ("2025-09-30", False),
        ("2025-10-01", True),
        ("2025-11-30", True),
        ("2025-12-01", False),
    ],
)
def test_a_verification_test_outside_both_windows_is_flagged(programme, day, inside):
    programme.verify("V-1", "2025-08-04", day, [28])
    assert programme.flags() == ["V-1 6.1.1"] * (not inside)


def test_a_programme_registered_after_november_has_20_business_days(site):
    site.say("- {type: FacilityRegistered, at: 2026-01-05, kind: demand-side, capacity_credits: 5}")
    assert site.clock("verification-test", "2026-10-02") == [
        "2026-02-03 overdue",
        "2026-11-30 open",
    ]


@pytest.mark.parametrize(
    ("consumed", "result", "credits", "state"),
    [(10, "Passed", [], "verified"), (12, "Failed", ["2026-02-22 08:00 18"], "open")],
)
def test_a_dispatch_after_a_first_failure_is_the_second_test(
    programme, consumed, result, credits, state
):
    programme.hold("T-1", "2026-02-10", [15], failed="2026-02-12")
    dispatch(programme, "2026-02-16", 20, consumed)
    programme.say(f"- {{type: CapacityTest{result}, at: 2026-02-20, test: DI}}")
    assert programme.rows("tests", "kind indicated")[1] == f"second {result.lower()}"
    assert programme.credits() == credits
    assert programme.rows("verification", "state") == [state]
    assert programme.clock("second-test") == ["2026-03-10 met"]
    assert programme.flags() == []  # it needn't wait 14 days


@pytest.mark.parametrize(
    ("day", "asked", "until"),
    [
        ("2026-02-09", 20, "14:30"),
        ("2026-02-16", "19.9", "14:30"),
        ("2026-02-16", 20, "14:25"),
        ("2026-03-11", 20, "14:30"),
    ],
)
def test_any_other_dispatch_is_no_test(programme, day, asked, until):
    programme.hold("T-1", "2026-02-10", [15], failed="2026-02-12")
    dispatch(programme, day, asked, 12, until)
    assert programme.rows("tests", "test") == ["T-1"]
    programme.say("- {type: CapacityTestFailed, at: 2026-03-12, test: DI}")
    assert programme.credits() == []
    assert programme.flags() == ["DI 5.1.6"]
