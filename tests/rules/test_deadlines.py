"""The clocks that the other files leave: conditions, reports, Security and requests."""

import pytest

EVIDENCE = "- {type: ConditionPrecedentEvidenceProvided, at: 2025-09-25, condition: CP5}"


@pytest.fixture
def waiting(deal):
    return deal.sign(conditions={"CP5": "2025-09-30"}, security="100000", at="2024-11-30")


@pytest.mark.parametrize(
    ("kind", "at", "state"),
    [
        ("Satisfied", "2025-09-30", "met"),
        ("Satisfied", "2025-10-01", "late"),
        ("Waived", "2025-10-01", "met"),
    ],
)
def test_a_clock_is_open_through_its_day_then_overdue_until_it_is_met(waiting, kind, at, state):
    assert waiting.due("condition", "2025-09-30", "subject party state") == [
        "CP5 | provider | open"
    ]
    assert waiting.due("condition", "2025-10-01") == ["2025-09-30 | overdue"]
    waiting.add(f"- {{type: ConditionPrecedent{kind}, at: {at}, condition: CP5}}")
    assert waiting.due("condition") == [f"2025-09-30 | {state}"]


@pytest.mark.parametrize("kind", ["Satisfied", "Rejected", "Waived"])
@pytest.mark.parametrize(("at", "state"), [("2025-10-01", "met"), ("2025-10-02", "late")])
def test_aemo_has_three_business_days_to_determine_a_condition(waiting, kind, at, state):
    waiting.add(EVIDENCE, f"- {{type: ConditionPrecedent{kind}, at: {at}, condition: CP5}}")
    assert waiting.due("condition-determine") == [f"2025-10-01 | {state}"]


def test_further_evidence_starts_that_clock_again(waiting):
    waiting.add(EVIDENCE, EVIDENCE.replace("09-25", "10-01"))
    assert waiting.due("condition-determine", "2025-10-06") == ["2025-10-06 | open"]


def test_a_progress_report_is_due_every_three_months_until_the_start(waiting):
    assert waiting.due("progress-report", "2025-06-01") == [
        "2025-02-28 | overdue",
        "2025-05-30 | overdue",
        "2025-08-30 | open",
    ]
    waiting.add("""
    - {type: ProgressReportProvided, at: 2025-02-20}
    - {type: ProgressReportProvided, at: 2025-05-21}
    - {type: ProgressReportProvided, at: 2025-08-21}
    - {type: ConditionPrecedentSatisfied, at: 2025-09-30, condition: CP5}
    """)
    assert waiting.due("progress-report") == [
        "2025-02-28 | met",
        "2025-05-20 | late",
        "2025-08-21 | met",
    ]


@pytest.mark.parametrize(("at", "state"), [("2025-10-14", "met"), ("2025-10-15", "late")])
def test_the_security_is_to_be_returned_within_ten_business_days(waiting, at, state):
    waiting.add("- {type: ConditionPrecedentSatisfied, at: 2025-09-30, condition: CP5}")
    waiting.add(f"- {{type: SecurityReturned, at: {at}}}")
    assert waiting.due("security-return", columns="party due state") == [
        f"AEMO | 2025-10-14 | {state}"
    ]


def test_money_recovered_meets_the_oldest_forfeiture_first(waiting):
    waiting.add("""
    - {type: MSQReduced, at: 2025-10-01, mw: 4, clause: 3.7}
    - {type: MSQReduced, at: 2025-10-02, mw: 3, clause: 3.7}
    - {type: TerminationNoticeIssued, at: 2025-10-03, posted: true, ground: condition-missed}
    - {type: SecurityCompensationPaid, at: 2025-10-15, amount: 39999.99}
    - {type: SecurityDrawn, at: 2025-10-17, amount: 0.01}
    """)
    assert waiting.due("forfeiture-pay") == [
        "2025-10-15 | met",
        "2025-10-16 | late",
        "2025-10-24 | overdue",
    ]


def test_a_duty_that_would_fall_due_after_the_end_lapses(signed):
    signed.add("- {type: BreachNotified, at: 2027-09-20}")
    assert signed.due("breach-remedy") == ["2027-10-19 | lapsed"]


def test_a_request_with_a_date_is_a_clock(signed):
    signed.add("""
    - {type: InformationRequested, ref: RFI, at: 2025-11-03, description: Logs, due: 2025-11-10}
    - {type: InformationRequested, at: 2025-11-03, description: No hurry}
    - {type: InformationProvided, at: 2025-11-11, request: RFI}
    - {type: ServiceTestRequired, at: 2025-11-03, due: 2025-11-20}
    - {type: ActivationNoticeIssued, at: 2025-11-18 09:00, purpose: test, mw: 5,
       from: 2025-11-20 17:30, until: 2025-11-20 18:30}
    """)
    assert signed.due("information") == ["2025-11-10 | late"]
    assert signed.due("service-test", "2025-11-19") == ["2025-11-20 | open"]
    assert signed.due("service-test") == ["2025-11-20 | met"]


def test_status_names_the_next_deadline_and_counts_the_overdue(waiting):
    figures = "next_deadline next_due overdue"
    assert waiting.summary("status", figures, "2025-09-01") == "condition | 2025-09-30 | 3"
