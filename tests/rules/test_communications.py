"""Contact details, logged communications, and the duties that have no fixed day."""

from datetime import datetime

import pytest
from rules.kit import BATTERY, MINIMUM, RESERVE, SPEC, activation

from ncess.queries.options import ViewOptions
from projections.contacts import contacts

CONTACTS = "- {type: ContactsNotified, party: provider, %s}"
LOGGED = "- {type: CommunicationLogged, %s}"
PROPOSAL = LOGGED % "ref: REQ, at: 2025-11-03, party: provider, clause: 4.2(a), channel: %s"


def in_force(deal, at, party="provider", role="notices"):
    contract = deal.store._viewpoint(deal.name, ViewOptions()).aggregate
    return contacts(contract, party, datetime.fromisoformat(at), role)


def pending(deal, as_at="2026-03-01"):
    return deal.rows("pending", "what subject party since", as_at)


@pytest.mark.parametrize("form", [SPEC, BATTERY, MINIMUM, RESERVE])
def test_every_form_takes_contacts_and_communications(deal, form):
    deal.sign(form).add(
        CONTACTS % "at: 2025-11-04, abn: ABN 80-000-000-001",
        LOGGED % "ref: ASK, at: 2025-11-04, party: AEMO, description: Logs, awaits_answer: true",
    )
    assert in_force(deal, "2025-11-05").abn == "80 000 000 001"
    assert pending(deal) == ["provider-answer | ASK | provider | 2025-11-04"]


@pytest.mark.parametrize(
    ("fields", "problem"),
    [("abn: 80 000 000 002", "checksum"), ("abn: 8000000000", "11 digits"), ("", "no details")],
)
def test_contacts_that_cannot_be_right_are_refused(signed, fields, problem):
    assert problem in signed.refusal(CONTACTS % f"at: 2025-11-03, {fields}")


def test_each_detail_stands_from_its_receipt_until_it_is_replaced(signed):
    signed.add(
        CONTACTS % "at: 2025-07-01, attention: Contracts, email: old@example.com",
        CONTACTS % "at: 2025-10-03 17:00, email: new@example.com",
        CONTACTS % "at: 2025-07-01, role: operational, phone: 08 5550 0000, abn: 80000000001",
    )
    assert in_force(signed, "2025-10-05 23:59").email == "old@example.com"
    found = in_force(signed, "2025-10-06")
    assert found[:5] == (
        "Example Flex Pty Ltd",
        "80 000 000 001",
        "Contracts",
        None,
        "new@example.com",
    )
    assert (found.phone, in_force(signed, "2025-10-06", role="operational").phone) == (
        None,
        "08 5550 0000",
    )
    assert in_force(signed, "2025-10-06", "AEMO").email is None


def test_a_novation_drops_the_old_providers_details(signed):
    signed.add(
        CONTACTS % "at: 2025-07-01, abn: 80000000001",
        "- {type: ContractNovated, at: 2025-11-03, provider: Example Holdings}",
    )
    assert in_force(signed, "2025-11-03")[:2] == ("Example Holdings", None)


def test_a_request_is_pending_until_the_other_party_answers(signed):
    signed.add(
        PROPOSAL % "[phone, email]",
        LOGGED % "at: 2025-11-04, party: provider, concerns: REQ, description: Reminder",
        LOGGED % "at: 2025-11-10, party: AEMO, concerns: REQ, clause: 4.2(b)",
    )
    assert pending(signed, "2025-11-09") == ["aemo-answer | REQ | AEMO | 2025-11-03"]
    assert pending(signed, "2025-11-10") == []


def test_a_communication_concerns_an_event_that_exists(signed):
    text = LOGGED % "at: 2025-11-04, party: AEMO, concerns: NOTHING"
    assert "No event in force is named NOTHING" in signed.refusal(text)


def test_a_call_needs_its_email_which_may_be_logged_apart(signed):
    signed.add(PROPOSAL % "phone")
    assert "by phone and email; the log has only phone" in signed.flags("REQ")
    signed.add(LOGGED % "at: 2025-11-03 11:00, party: provider, clause: 4.2(a), channel: email")
    assert signed.flags("REQ") == ""
    assert pending(signed) == ["aemo-answer | REQ | AEMO | 2025-11-03"]


@pytest.mark.parametrize(("channel", "flagged"), [("phone", True), ("post", False)])
def test_a_formal_communication_is_in_writing(signed, channel, flagged):
    signed.add(
        LOGGED % f"ref: LAW, at: 2025-11-03, party: AEMO, clause: 16.5(b)(i), channel: {channel}"
    )
    assert signed.flags("LAW").startswith("16.1(a) | A Change in Law notice") is flagged


@pytest.mark.parametrize(
    ("raised", "duty", "done"),
    [
        ("DisputeRaised, description: Money", "dispute | X | both", "DisputeResolved, dispute: X"),
        (
            "InformationRequested, description: Logs",
            "information-provide | X | provider",
            "InformationProvided, request: X",
        ),
        ("MSQIncreaseRequested, mw: 5", "msq-request-answer | X | AEMO", "MSQIncreased, mw: 4"),
        (
            "MSQIncreaseRequested, mw: 5",
            "msq-request-answer | X | AEMO",
            "CommunicationLogged, party: AEMO, concerns: X",
        ),
        ("ServiceTestRequired", "test-hold | X | AEMO", "ServiceTestPassed"),
    ],
)
def test_a_duty_is_pending_until_it_is_done(signed, raised, duty, done):
    signed.add(
        "- {type: MSQReduced, at: 2025-10-20, mw: 3, clause: 13.4}",
        f"- {{ref: X, at: 2025-11-03, type: {raised}}}",
        f"- {{at: 2025-11-10, type: {done}}}",
    )
    assert pending(signed, "2025-11-09") == [f"{duty} | 2025-11-03"]
    assert "duty pending" in signed.summary("status", "attention", "2025-11-09")
    assert pending(signed, "2025-11-10") == []


def test_a_test_is_to_be_determined_from_its_end(signed):
    signed.add(
        activation("T1", "2025-12-10 17:30", 2, more="purpose: test"),
        "- {type: ServiceTestPassed, at: 2025-12-15, activation: T1}",
    )
    assert pending(signed, "2025-12-10 18:29") == pending(signed, "2025-12-15") == []
    assert pending(signed, "2025-12-10 18:30") == ["test-determine | T1 | AEMO | 2025-12-10"]


def test_a_miss_is_to_be_notified_and_the_paid_guarantee_returned(deal):
    deal.sign(security="1000", conditions={"CP5": "2025-09-30"}).add(
        "- {type: SecurityForfeitureNotified, at: 2025-10-06}",
        "- {type: SecurityCompensationPaid, at: 2025-10-08, amount: 1000}",
        "- {type: SecurityReturned, at: 2025-10-09}",
    )
    assert [pending(deal, day) for day in ("2025-09-30", "2025-10-06", "2025-10-09")] == [[]] * 3
    assert pending(deal, "2025-10-01") == ["condition-notify | CP5 | AEMO | 2025-10-01"]
    assert pending(deal, "2025-10-08") == ["security-return | - | AEMO | 2025-10-08"]


def test_a_dispute_outlasts_the_contract_and_a_request_does_not(signed):
    signed.add(PROPOSAL % "[]", "- {type: DisputeRaised, ref: D, at: 2025-11-04, description: Pay}")
    assert pending(signed, "2027-10-02") == ["dispute | D | both | 2025-11-04"]
