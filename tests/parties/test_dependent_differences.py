"""Differences that depend on one another are priced together, whichever record has them."""

import pytest
from parties.test_documents import INVOICE, LODGED, words
from parties.test_reconcile import compare, rows
from rules.kit import RESERVE, Deal, activation, outage

CUT = "- {type: MSQReduced, at: %s 10:00, mw: %s, clause: 13.4}"
INCREASE = "- {type: MSQIncreased, at: %s 10:00, mw: %s}"
RESTORED = "- {type: AvailabilityRestored, at: %s}"
PRICE = "- {type: PricesVaried, at: %s, availability_price: %s}"
POINTS = "- {type: ConnectionPointsChanged, at: %s, %s: [SITE_B]}"
ENDED = "- {type: TerminationNoticeIssued, at: %s 10:00}"


def assert_one_group(ours, theirs, difference):
    for one, other, sign in (ours, theirs, 1), (theirs, ours, -1):
        report = compare(one, other)
        first, *rest = report.rows
        assert rest
        assert {row["group"] for row in report.rows} == {1}
        assert first["total_change"] == report.summary["difference"] == sign * difference
        assert [row["total_change"] for row in rest] == [0] * len(rest)


@pytest.mark.parametrize(
    ("events", "difference"),
    [
        ([outage("2025-11-03"), RESTORED % "2025-11-05"], -4000),
        ([outage("2025-11-03"), RESTORED % "2025-11-03"], 0),
        (
            [
                "- {type: CommunicationLost, at: 2025-11-03, from: 2025-11-03}",
                "- {type: CommunicationRestored, at: 2025-11-04}",
            ],
            -2000,
        ),
        (
            [
                "- {type: ServiceTestFailed, at: 2025-11-04, from: 2025-11-03 17:30}",
                "- {type: ServiceTestPassed, at: 2025-11-06, from: 2025-11-06 17:30}",
            ],
            -6000,
        ),
        (
            [
                activation("AN", "2025-11-03 17:30", 2),
                "- {type: ActivationNonComplianceDetermined, at: 2025-11-04, activation: AN}",
            ],
            -500,
        ),
        ([CUT % ("2025-11-03", 3), INCREASE % ("2025-11-05", 5)], -1600),
        ([CUT % ("2025-11-27", 4), CUT % ("2025-11-28", 3)], -2800),
        ([PRICE % ("2025-11-03", 292000), PRICE % ("2025-11-04", 146000)], 2000),
        ([POINTS % ("2025-11-03", "add"), POINTS % ("2025-11-20", "remove")], 0),
    ],
)
def test_events_that_only_one_record_has(ours, theirs, events, difference):
    theirs.add(*events)
    assert_one_group(ours, theirs, difference)


def test_two_notices_of_termination_are_alternatives(ours, theirs):
    ours.add(ENDED % "2025-11-03")
    theirs.add(ENDED % "2025-11-13")
    assert_one_group(ours, theirs, 20000)


def test_an_outage_that_one_record_ends_by_a_restoration(ours, theirs):
    ours.add(outage("2025-11-03", "2025-11-03"))
    theirs.add(outage("2025-11-03"), RESTORED % "2025-11-05")
    assert_one_group(ours, theirs, -2000)


def renamed(ours, theirs, base=None, **their_terms):
    """Open a second contract in each store, with some terms of their own in theirs."""
    bases = [base] if base else []
    return (
        Deal(ours.store, ours.folder, "D").sign(*bases),
        Deal(theirs.store, theirs.folder, "D").sign(*bases, **their_terms),
    )


def test_a_condition_goes_with_its_events(ours, theirs):
    ours, theirs = renamed(ours, theirs, conditions={"CP4": "2025-09-30"})
    theirs.add("""
    - {type: ConditionPrecedentDateExtended, at: 2025-09-24, condition: CP4, due: 2025-10-10}
    - {type: ConditionPrecedentSatisfied, at: 2025-10-03, condition: CP4}
    """)
    assert_one_group(ours, theirs, -4000)


def test_a_larger_msq_goes_with_the_cut_that_undoes_it(ours, theirs):
    ours, theirs = renamed(ours, theirs, msq_mw="6")
    theirs.add(CUT % ("2025-10-03", 5))
    assert_one_group(ours, theirs, 800)


def test_an_advice_goes_with_the_advice_that_ends_it(ours, theirs):
    ours, theirs = renamed(ours, theirs, RESERVE)
    theirs.add("""
    - {type: ReserveAvailabilityAdvised, at: 2025-12-03, mw: 80}
    - {type: ReserveAvailabilityAdvised, at: 2025-12-05, mw: 100}
    """)
    report = ours.store.reconcile("D", theirs.folder / "store.db", as_at="2025-12-31")
    assert rows(report, "total_change group") == ["-20000.00 | 1", "0.00 | 1"]


def test_an_activation_goes_with_the_readings_that_the_other_record_lacks(ours, theirs):
    theirs.add(activation("AN", "2025-10-20 17:30"))
    theirs.meter("2025-10-05", "2025-10-21", 10, {"2025-10-20 17:30": [5]})
    assert_one_group(ours, theirs, 2000)


def test_an_added_point_goes_with_its_readings(ours, theirs):
    for deal in ours, theirs:
        deal.add(activation("AN", "2025-10-20 17:30"))
        deal.meter("2025-10-05", "2025-10-21", 10, {"2025-10-20 17:30": [7]})
    theirs.add(POINTS % ("2025-10-01", "add"))
    theirs.meter("2025-10-05", "2025-10-21", 10, {"2025-10-20 17:30": [8]}, point="SITE_B")
    assert_one_group(ours, theirs, 2250)


def test_changes_on_either_side_of_an_agreed_one_are_priced_apart(ours, theirs):
    ours.add(CUT % ("2025-11-10", 3))
    theirs.add(CUT % ("2025-10-31", 4), CUT % ("2025-11-10", 3), INCREASE % ("2025-11-28", 4))
    report = compare(ours, theirs)
    assert rows(report, "total_change group") == ["-4000.00 | -", "1200.00 | -"]


def test_two_outages_that_overlap_are_two_groups_and_leave_the_overlap_unexplained(ours, theirs):
    theirs.add(
        outage("2025-11-03"),
        RESTORED % "2025-11-05",
        "- {type: CommunicationLost, at: 2025-11-04, from: 2025-11-04}",
        "- {type: CommunicationRestored, at: 2025-11-07}",
    )
    report = compare(ours, theirs)
    assert rows(report, "total_change group") == [
        "-4000.00 | 1",
        "-6000.00 | 2",
        "0.00 | 1",
        "0.00 | 2",
    ]
    assert report.summary["unexplained"] == 2000


def test_a_letter_gives_a_group_one_row(ours, theirs):
    ours.add(INVOICE % 58000, LODGED)
    theirs.add(outage("2025-10-14"), RESTORED % "2025-10-16", INVOICE % 58000)
    text = words(ours, "DIS", against=theirs.folder / "store.db")
    assert "cause Trip Availability restored. Only in yours -$4,000.00 In all -$4,000.00" in text
    assert "also have 1 difference with no effect" in text
