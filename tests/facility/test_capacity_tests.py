"""First and second tests, re-tests, and the credits that follow."""

import pytest

import ncess

FAIL = [104.5, 105.6]  # capabilities of 95 and 96 MW
TWICE = {"capability": "twice-reached"}


@pytest.mark.parametrize(
    ("mw", "celsius", "indicated"),
    [
        ([110, 50, 110], 30, "passed"),
        ([110, "109.999999"], 30, "failed"),
        ([200], 30, "failed"),
        ([138, 138], 0, "passed"),
        ([137, 137], 0, "failed"),
        ([200, 200], [0, "-0.1"], "invalid"),
        ([200, 90], 45, "failed"),
        ([151, 0], "45.1", "passed"),
        (["150.9", "150.9"], "45.1", "invalid"),
        ([110, 110, 0], [30, 30, 46], "passed"),
        ([110, 110, None], 30, "passed"),
        ([110, None], 30, "provisional"),
        ([200, 200], [30, None], "provisional"),
        ([110, None], [30, 46], "invalid"),
    ],
)
def test_what_the_meter_indicates_for_a_generator(generator, mw, celsius, indicated):
    generator.hold("T-1", "2026-02-10", mw, celsius)
    assert generator.rows("tests", "indicated determined") == [f"{indicated} None"]


@pytest.mark.parametrize(
    ("mw", "expected"),
    [([30, 10], "passed 20"), ([30, "10.001"], "failed 19.999"), ([11, None], "provisional 19")],
)
def test_what_the_meter_indicates_for_a_programme(programme, mw, expected):
    programme.hold("T-1", "2026-02-10", mw)
    assert programme.rows("tests", "indicated capability_mw") == [expected]


@pytest.mark.parametrize(
    ("day", "kind", "flags", "clocks"),
    [
        ("2026-02-23", "second", ["T-2 5.1.4"], ["2026-03-10 met"]),
        ("2026-02-24", "second", [], ["2026-03-10 met"]),
        ("2026-03-10", "second", [], ["2026-03-10 met"]),
        ("2026-03-11", "first", ["T-2 5.1.5"], ["2026-03-10 late", "2026-04-08 open"]),
    ],
    ids=["day 13", "day 14", "day 28", "day 29"],
)
def test_the_second_test_is_due_14_to_28_days_after_the_first(generator, day, kind, flags, clocks):
    generator.hold("T-1", "2026-02-10", FAIL, failed="2026-02-17")
    generator.hold("T-2", day, FAIL, failed=f"{day} 23:00")
    assert generator.rows("tests", "kind") == ["first", kind]
    assert generator.flags() == flags
    assert generator.clock("second-test") == clocks
    assert len(generator.credits()) == (kind == "second")


def test_credits_fall_to_the_best_interval_of_the_two_tests(reduced):
    assert reduced.credits("2026-03-08") == []
    assert reduced.rows("credits", "mw in_effect", "2026-03-10") == ["100 True", "98 False"]
    assert reduced.credits() == ["2026-03-11 08:00 98"]
    assert reduced.credits(assume=TWICE) == ["2026-03-11 08:00 96"]


def test_the_required_level_follows_the_credits(reduced):
    reduced.readings("2026-03-11 07:30", [0, 0], 41)
    found = reduced.rows("required-levels", "required_mw", from_="2026-03-10")
    assert found[-2:] == ["100", "98"]


@pytest.mark.parametrize(("mw", "credits"), [([121, 0], []), ([-1, -2], ["2026-03-11 08:00 0"])])
def test_a_failure_never_raises_credits_nor_takes_them_below_zero(generator, mw, credits):
    generator.hold("T-1", "2026-02-10", mw, failed="2026-02-17")
    generator.hold("T-2", "2026-03-03", mw, failed="2026-03-09")
    assert generator.credits() == credits


def test_missing_data_is_never_a_capability_of_zero(generator):
    generator.hold("T-1", "2026-02-10", FAIL, None, failed="2026-02-17")
    generator.hold("T-2", "2026-03-03", FAIL, None, failed="2026-03-09")
    assert generator.credits() == []
    assert generator.flags() == ["T-2 5.3.1(a)"]


def test_a_passed_second_test_ends_the_matter(generator):
    generator.hold("T-1", "2026-02-10", FAIL, failed="2026-02-17")
    generator.hold("T-2", "2026-02-24", [110, 110], passed="2026-02-25")
    generator.hold("T-3", "2026-03-03", FAIL, failed="2026-03-09")
    assert generator.rows("tests", "kind") == ["first", "second", "first"]
    assert generator.credits() == []


@pytest.mark.parametrize("how", [{"invalidated": "2026-02-25"}, {"celsius": [30, 46]}])
def test_an_invalid_test_is_disregarded(generator, how):
    generator.hold("T-1", "2026-02-10", FAIL, failed="2026-02-17")
    generator.hold("T-2", "2026-02-24", [109, 109], **how)
    assert generator.clock("second-test", "2026-03-01") == ["2026-03-10 open"]
    generator.hold("T-3", "2026-03-03", FAIL, failed="2026-03-09")
    assert generator.credits() == ["2026-03-11 08:00 96"]


def test_the_latest_determination_stands(reduced):
    reduced.say("- {type: CapacityTestFailed, at: 2026-03-20, test: T-2}")
    assert reduced.credits() == ["2026-03-11 08:00 98"]
    reduced.say("- {type: CapacityTestInvalidated, at: 2026-03-25, test: T-2, reason: Error}")
    assert reduced.credits() == []
    assert reduced.credits("2026-03-24") == ["2026-03-11 08:00 98"]


def test_aemos_determination_governs_and_a_difference_is_flagged(generator):
    generator.hold("T-1", "2026-02-10", FAIL, passed="2026-02-17")
    assert generator.rows("verification", "state") == ["verified"]
    assert generator.flags() == ["T-1 5.2.1(a)"]


def test_the_second_test_is_on_the_same_fuel_and_the_weakest_governs(dual_fuel):
    dual_fuel.hold("D-1", "2026-02-09", [99, 99], fuel="distillate", failed="2026-02-12")
    dual_fuel.hold("G-1", "2026-02-24", FAIL, failed="2026-02-25")
    assert dual_fuel.credits() == []
    dual_fuel.hold("D-2", "2026-02-26", [88, 88], fuel="distillate", failed="2026-02-27")
    dual_fuel.hold("G-2", "2026-03-10", [88, 88], failed="2026-03-11")
    assert dual_fuel.credits() == ["2026-03-01 08:00 90"]
    dual_fuel.say("- {type: RetestRequested, at: 2026-03-16}")
    dual_fuel.hold("D-3", "2026-03-17", [121, 121], fuel="distillate", passed="2026-03-18")
    assert dual_fuel.credits()[1:] == ["2026-03-20 08:00 96"]


def test_a_test_on_another_fuel_does_not_use_up_the_retest(dual_fuel):
    dual_fuel.hold("G-1", "2026-02-09", [99, 99], failed="2026-02-12")
    dual_fuel.hold("G-2", "2026-02-26", [99, 99], failed="2026-02-27")
    dual_fuel.say("- {type: RetestRequested, at: 2026-03-16}")
    dual_fuel.hold("D-1", "2026-03-17", [121, 121], fuel="distillate", passed="2026-03-18")
    dual_fuel.hold("G-3", "2026-03-19", [108.9, 108.9], passed="2026-03-23")
    assert dual_fuel.credits() == ["2026-03-01 08:00 90", "2026-03-25 08:00 99"]


@pytest.mark.parametrize(
    ("mw", "result", "credits"), [(108.9, "passed", 99), (121, "passed", 100), (99, "failed", 90)]
)
def test_a_retest_sets_credits_two_business_days_later(reduced, mw, result, credits):
    reduced.say("- {type: RetestRequested, at: 2026-03-23}")
    reduced.hold("T-3", "2026-03-26", [mw, mw], **{result: "2026-04-02"})  # the eve of Easter
    assert reduced.credits()[1:] == [f"2026-04-08 08:00 {credits}"]
    assert reduced.clock("second-test") == ["2026-03-10 met"]


@pytest.mark.parametrize(("day", "state"), [("2026-03-23", "met"), ("2026-03-24", "late")])
def test_a_retest_is_due_within_7_days(reduced, day, state):
    reduced.say("- {type: RetestRequested, at: 2026-03-16}")
    reduced.hold("T-3", day, FAIL)
    assert reduced.clock("retest") == [f"2026-03-23 {state}"]
    assert reduced.flags() == ["T-3 5.4.1"] * (state == "late")
    assert reduced.rows("publication", "delayed")[-1] == str(state == "late")


def test_one_retest_is_allowed_in_a_capacity_year(reduced):
    reduced.say("- {type: RetestRequested, at: 2026-03-16}")
    with pytest.raises(ncess.Refusal, match="Only one re-test"):
        reduced.say("- {type: RetestRequested, at: 2026-09-30}")
    reduced.say("- {type: RetestRequested, ref: RQ-2, at: 2026-10-01}")
    assert reduced.flags("2026-10-02") == ["RQ-2 5.4.1"]  # nothing was reduced in that year


def test_a_year_starts_with_its_assignment_or_the_last_original(reduced):
    reduced.say("""
    - {type: CapacityCreditsAssigned, at: 2027-08-01, year: 2027, mw: 80}
    - {type: CapacityCreditsReduced, at: 2027-09-01, from: 2027-10-01, mw: 70}
    """)
    assert reduced.credits("2029-12-01")[1:] == [
        "2026-10-01 08:00 100",
        "2027-10-01 08:00 70",
        "2028-10-01 08:00 80",
    ]


def test_a_retest_does_not_return_credits_that_were_given_up(reduced):
    reduced.say("""
    - {type: CapacityCreditsReduced, at: 2026-03-12, mw: 97}
    - {type: RetestRequested, at: 2026-03-16}
    """)
    reduced.hold("T-3", "2026-03-19", [121, 121], passed="2026-03-20")
    assert reduced.credits()[1:] == ["2026-03-12 00:00 97"]


@pytest.mark.parametrize(
    ("said", "flagged"),
    [
        ("UnavailabilityNotified, from: 2026-02-09", True),
        ("UnavailabilityNotified, from: 2026-02-09, until: 2026-02-10 14:00", False),
        ("UnavailabilityNotified, from: 2026-02-10 14:59", True),
        ("UnavailabilityNotified, from: 2026-02-10 15:00", False),
        ("UnavailabilityNotified, from: 2026-02-02", False),  # restored on the 5th
        ("CommissioningTestHeld, from: 2026-02-10, until: 2026-02-10", True),
    ],
)
def test_a_test_during_an_outage_or_commissioning_is_flagged(generator, said, flagged):
    generator.say(f"""
    - {{type: {said}, at: 2026-02-01}}
    - {{type: AvailabilityRestored, at: 2026-02-05}}
    """)
    generator.hold("T-1", "2026-02-10", FAIL)
    assert generator.flags() == ["T-1 5.1.2"] * flagged
