"""Rights to require a test, Service Tests, and the demonstration. The load is a flat 12 MW."""

import pytest
from rules.kit import activation, outage

DAY = "2025-12-10"
TEST = activation("T1", f"{DAY} 17:30", 2, more="purpose: test")


def rights(deal, as_at):
    return deal.rows("tests", "start clause", as_at, {"kind": "right-to-test"})


def held(deal, as_at=None):
    return deal.rows("tests", "test indicated determined", as_at, {"kind": "test"})


def test_under_eighty_percent_in_an_interval_gives_a_right_to_test(signed):
    signed.add(activation("AN", f"{DAY} 17:30", 3))
    signed.meter("2025-11-25", "2025-12-12", 12, {f"{DAY} 17:30": [7.999, 8, 8.001]})
    assert rights(signed, DAY) == [f"{DAY} 18:30 | 9.1(b)"]


@pytest.mark.parametrize(("mw", "arises"), [(7.001, "2026-01-01 08:00"), (7, "2026-03-10 18:00")])
def test_three_months_without_reaching_the_msq_give_a_right_to_test(signed, mw, arises):
    signed.add(activation("AN", f"{DAY} 17:30"))
    signed.meter("2025-11-25", "2025-12-12", 12, {f"{DAY} 17:30": [mw]})
    assert rights(signed, "2026-01-01 07:59") == []
    assert rights(signed, "2026-03-11") == [f"{arises} | 9.1(a)"]


@pytest.mark.parametrize(("start", "since"), [("07:30", "08:00"), ("08:00", "08:30")])
def test_the_msq_counts_as_reached_from_the_terms_first_interval(signed, start, since):
    signed.add(activation("AN", f"2025-10-01 {start}"))
    signed.meter("2025-09-15", "2025-10-02", 12, {f"2025-10-01 {start}": [7]})
    assert rights(signed, "2026-01-02") == [f"2026-01-01 {since} | 9.1(a)"]


def test_reaching_the_msq_in_the_last_interval_of_three_months_is_in_time(signed):
    days = (DAY, "2026-03-10")
    signed.add(*(activation(day, f"{day} 17:30") for day in days))
    signed.meter("2025-11-25", "2026-03-12", 12, {f"{day} 17:30": [7] for day in days})
    assert rights(signed, "2026-04-01") == []


@pytest.mark.parametrize(
    ("readings", "indicated"),
    [
        ([7.5, 7.5], "passed"),
        ([7, 7.501], "failed"),
        ([7, None], "provisional"),
        ([9, None], "failed"),
    ],
)
def test_the_meter_indicates_an_outcome_but_fails_no_test(signed, readings, indicated):
    signed.add(TEST)
    signed.meter("2025-11-25", "2025-12-12", 12, {f"{DAY} 17:30": readings})
    assert held(signed) == [f"T1 | {indicated} | -"]
    assert signed.day("2025-12-11") == "........"


def test_any_cause_under_53_fails_a_test(signed):
    signed.add(TEST, outage(f"{DAY} 18:20", f"{DAY} 18:40"))
    assert held(signed) == ["T1 | failed | -"]


def test_a_retest_can_pass_while_the_failure_before_it_still_counts(signed):
    signed.add(
        TEST,
        f"- {{type: ServiceTestFailed, at: 2025-12-11, from: {DAY} 18:00}}",
        activation("T2", "2025-12-15 17:30", 2, more="purpose: test"),
        "- {type: ServiceTestPassed, at: 2025-12-17, activation: T2}",
    )
    signed.meter("2025-11-25", "2025-12-20", 12, {"2025-12-15 17:30": [7, 7]})
    assert held(signed, "2025-12-16") == ["T1 | failed | failed", "T2 | passed | -"]
    assert held(signed) == ["T1 | failed | failed", "T2 | passed | passed"]
    assert signed.day("2025-12-15", "2025-12-16") == "xxxxxxxx"
    assert [signed.day("2025-12-14"), signed.day("2025-12-15")] == ["xxxxxxxx", "........"]


def demonstration(deal, day, start, readings):
    deal.add(
        f"- {{type: DemonstrationHeld, ref: D, at: {day}, from: {day} {start}, until: {day} 21:30}}"
    )
    deal.meter("2025-05-15", f"{day} 23:00", 12, {f"{day} {start}": readings})
    (row,) = deal.rows("tests", "indicated", where={"test": "D"})
    return row


@pytest.mark.parametrize(
    ("day", "start", "readings", "indicated"),
    [
        ("2025-06-01", "17:30", [7] * 8, "passed"),
        ("2025-05-31", "17:30", [7] * 8, "failed"),
        ("2025-06-01", "17:30", [7] * 7 + [7.001], "failed"),
        ("2025-06-01", "17:30", [7] * 7 + [None], "provisional"),
        ("2025-06-01", "17:00", [7] * 8 + [12], "failed"),
        ("2025-06-01", "17:00", [12] + [7] * 8, "passed"),
    ],
)
def test_the_demonstration_needs_the_whole_msq_for_eight_intervals_of_the_service_period(
    deal, day, start, readings, indicated
):
    assert demonstration(deal.sign(at="2025-05-01"), day, start, readings) == indicated


def test_a_demonstration_is_unpaid_and_leaves_the_ledger_alone(signed):
    assert demonstration(signed, "2025-10-02", "17:30", [7, 12, None]) == "failed"
    assert signed.day("2025-10-02") == "........"
    assert signed.earned("2025-10-02") == "2000.00 | 0.00"


def test_a_demonstration_is_explained_against_the_whole_msq(signed):
    assert demonstration(signed, "2025-10-02", "17:30", [7.25]) == "failed"

    def said(subject):
        return " ".join(row["statement"] for row in signed.store.explain(signed.name, subject).rows)

    assert "100% of that is enough" in said("D")
    assert "4.75 MW was delivered, which is under-delivery: the least is 5 MW" in said(
        "2025-10-02 17:30"
    )


def test_accepting_a_demonstration_that_fell_short_is_flagged(deal):
    demonstration(deal.sign(conditions={"CP5": "2025-09-30"}), "2025-06-10", "17:30", [7] * 6)
    deal.add("- {type: ConditionPrecedentSatisfied, ref: OK, at: 2025-06-12, condition: CP5}")
    assert deal.rows("tests", "indicated determined", "2025-07-01") == ["failed | passed"]
    assert "The meter indicates that D failed" in deal.flags("OK")
