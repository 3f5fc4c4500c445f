"""AEMO's decisions, as things then stood and with hindsight, and other findings."""

import pytest
from rules.kit import activation, outage

VERDICT = "held_then holds_with_hindsight"
TEN_DAYS = outage("2026-02-01", "2026-02-10")  # the ground holds from 11 February to 2 May
ANSWERS = pytest.mark.parametrize(
    "answer",
    [
        "type: TerminationNoticeIssued, ground: availability",
        "type: MSQReduced, mw: 4, clause: 13.4",
    ],
)


@ANSWERS
@pytest.mark.parametrize(
    ("at", "held"), [("02-10 15:00", False), ("02-11", True), ("05-04", False)]
)
def test_a_decision_without_its_ground_is_recorded_and_flagged(signed, answer, at, held):
    signed.add(TEN_DAYS, f"- {{ref: D, at: 2026-{at}, {answer}}}")
    assert signed.rows("decisions", VERDICT) == [f"{held} | {held}"]
    assert ("lacked its ground when it was made" in signed.flags("D")) != held
    assert ("may be relied on" in signed.flags("D")) == (at == "05-04")


@ANSWERS
def test_a_ground_that_came_to_light_later_holds_only_with_hindsight(signed, answer):
    signed.add(f"- {{ref: D, at: 2026-02-11, {answer}}}", outage("2026-02-01", at="2026-03-01"))
    assert signed.rows("decisions", VERDICT) == ["False | True"]


@ANSWERS
def test_news_dated_with_the_decision_was_known_then_whichever_was_typed_first(signed, answer):
    signed.add(f"- {{ref: D, at: 2026-02-11, {answer}}}", outage("2026-02-01", at="2026-02-11"))
    assert signed.rows("decisions", VERDICT) == ["True | True"]


@ANSWERS
def test_a_ground_that_later_news_took_away_is_flagged(signed, answer):
    signed.add(TEN_DAYS, f"- {{ref: D, at: 2026-02-11, {answer}}}")
    signed.add("- {type: AvailabilityRestored, at: 2026-03-01, from: 2026-02-10}")
    assert not signed.flags("D", "2026-02-28")
    assert signed.rows("decisions", VERDICT) == ["True | False"]
    assert "on today's data" in signed.flags("D")


def test_a_waived_or_another_ground_is_no_ground(signed):
    signed.add(TEN_DAYS)
    signed.add("""
    - {type: TerminationNoticeIssued, at: 2026-02-12, ground: breach, date: 2026-12-31}
    - {type: TerminationNoticeIssued, at: 2026-02-13, date: 2026-12-31}
    - {type: RightWaived, at: 2026-02-16, ground: availability}
    - {type: TerminationNoticeIssued, at: 2026-02-17, ground: availability, date: 2026-12-31}
    """)
    assert signed.rows("decisions", "held_then") == ["False", "True", "False"]


@pytest.mark.parametrize(
    "answer",
    [
        "type: MSQReduced, mw: 4, clause: 3.7",
        "type: SecurityForfeitureNotified",
        "type: TerminationNoticeIssued, ground: condition-missed",
    ],
)
@pytest.mark.parametrize(("at", "held"), [("2025-09-30 15:00", False), ("2025-10-01 09:00", True)])
def test_an_answer_to_a_missed_condition_is_judged_before_its_own_effect(deal, answer, at, held):
    deal.sign(conditions={"CP5": "2025-09-30"}, security="1000")
    deal.add(f"- {{at: {at}, {answer}}}")
    deal.add("- {type: ConditionPrecedentWaived, at: 2025-10-01 12:00, condition: CP5}")
    assert deal.rows("decisions", VERDICT) == [f"{held} | {held}"]


def test_a_revised_reading_can_undo_a_failed_test_but_aemos_decision_stands(signed):
    signed.add(
        activation("T", "2025-12-10 17:30", 2, more="purpose: test"),
        "- {type: ServiceTestFailed, ref: F, at: 2025-12-12, from: 2025-12-10 18:00}",
    )
    assert signed.rows("decisions", VERDICT) == ["- | -"]
    signed.meter("2025-11-25", "2025-12-12", 12, {"2025-12-10 17:30": [7, 7.6]})
    assert not signed.flags("F")
    signed.meter("2025-12-10 18:00", "2025-12-10 18:30", 7.5, at="2026-01-20")
    assert signed.rows("decisions", VERDICT) == ["True | False"]
    assert "9.4 | This test determination lacks its ground" in signed.flags("F")
    assert signed.day("2026-02-01") == "xxxxxxxx"


def test_a_history_in_which_nothing_went_wrong_has_no_findings(deal):
    deal.sign(conditions={"CP1": "2025-09-30"}, security="1000").add(
        "- {type: SecurityProvided, at: 2025-06-10, amount: 1000, expires: 2027-01-29}",
        "- {type: ConditionPrecedentSatisfied, at: 2025-09-30, condition: CP1}",
        outage("2025-11-05", "2025-11-05"),
        activation("AN", "2025-12-10 17:30", 8),
        "- {type: InvoiceIssued, at: 2025-12-08, month: 2025-10, amount: 62000}",
    )
    deal.meter("2025-11-25", "2025-12-12", 12)
    assert deal.rows("findings", "message") == []


@pytest.mark.parametrize(
    ("event", "flag"),
    [
        (
            "type: UnavailabilityNotified, at: 2025-11-06, from: 2025-11-05, cause: Trip",
            "notified only on",
        ),
        ("type: UnavailabilityNotified, at: 2025-11-05, from: 2025-11-05", "gives no cause"),
        ("type: BreachRemedied, at: 2025-11-02, breach: BR", "dated before BR"),
        (
            "type: NoteAdded, at: 2024-11-05, description: Hello",
            "Contract Details | It is dated before",
        ),
    ],
)
def test_a_late_bare_or_misdated_notice_is_flagged_as_it_is_appended(signed, event, flag):
    signed.add("- {type: BreachNotified, ref: BR, at: 2025-11-03}")
    receipt = signed.add(f"- {{ref: X, {event}}}")
    assert flag in signed.flags("X")
    assert [each["ref"] for each in receipt.flags] == ["X"]
