"""Conditions Precedent, the start, and the ways in which a contract ends."""

import pytest
from rules.kit import NMI

import ncess

TWO = {"CP1": "2025-07-01", "CP5": "2025-09-30"}


@pytest.fixture
def waiting(deal):
    deal.sign(conditions=TWO).add(
        "- {type: ConditionPrecedentSatisfied, at: 2025-06-20, condition: CP1}"
    )
    return deal


def cp5(deal, as_at):
    (row,) = deal.rows("conditions", "due state met_on", as_at, {"condition": "CP5"})
    return row


def test_a_condition_is_open_through_its_date_and_overdue_after(waiting):
    assert cp5(waiting, "2025-09-30") == "2025-09-30 | open | -"
    assert cp5(waiting, "2025-10-01 00:00") == "2025-09-30 | overdue | -"


def test_a_condition_is_met_by_its_first_satisfaction_or_waiver(waiting):
    waiting.add("""
    - {type: ConditionPrecedentSatisfied, at: 2025-10-09, condition: CP5}
    - {type: ConditionPrecedentWaived, at: 2025-10-06 15:00, condition: CP5}
    """)
    assert cp5(waiting, "2025-11-01") == "2025-09-30 | waived | 2025-10-06"
    assert waiting.summary("status", "starts_at") == "2025-10-06 08:00"


def test_an_extension_may_follow_the_missed_date_and_reach_the_final_one(waiting):
    extension = "- {type: ConditionPrecedentDateExtended, at: 2025-10-10, condition: CP5, due: %s}"
    assert "final_cp_date" in waiting.refusal(extension % "2026-10-02")
    waiting.add(extension % "2026-10-01")
    assert cp5(waiting, "2025-10-09") == "2025-09-30 | overdue | -"
    assert cp5(waiting, "2025-10-10") == "2026-10-01 | open | -"


@pytest.mark.parametrize(
    ("at", "clause", "due"),
    [
        ("2025-09-30 15:00", "3.7", "2025-09-30"),
        ("2025-10-01", "3.7", "2026-10-01"),
        ("2025-10-01", "13.4", "2025-09-30"),
    ],
)
def test_a_37_reduction_puts_off_only_the_conditions_then_overdue(waiting, at, clause, due):
    waiting.add(f"- {{type: MSQReduced, at: {at}, mw: 4, clause: {clause}}}")
    assert waiting.rows("conditions", "due", "2025-10-20") == ["2025-07-01", due]


def test_an_extension_after_a_37_reduction_sets_the_date_again(waiting):
    waiting.add("""
    - {type: MSQReduced, at: 2025-10-02, mw: 4, clause: 3.7}
    - {type: ConditionPrecedentDateExtended, at: 2025-10-03, condition: CP5, due: 2025-10-31}
    """)
    assert cp5(waiting, "2025-11-01") == "2025-10-31 | overdue | -"


def test_an_unknown_condition_is_refused(waiting):
    why = waiting.refusal("- {type: ConditionPrecedentWaived, at: 2025-10-02, condition: CP9}")
    assert "no condition named CP9" in why


@pytest.mark.parametrize(
    ("met", "starts"),
    [
        ("2025-09-30", "2025-10-01 08:00"),
        ("2025-10-02 23:00", "2025-10-02 08:00"),
        ("2027-09-30", "2027-09-30 08:00"),
        ("2027-10-01", "-"),
    ],
)
def test_it_starts_when_the_last_condition_is_met_if_that_is_before_its_end(waiting, met, starts):
    assert waiting.summary("status", "starts_at") == "-"
    waiting.add(f"- {{type: ConditionPrecedentSatisfied, at: {met}, condition: CP5}}")
    assert waiting.summary("status", "starts_at") == starts


@pytest.mark.parametrize(
    ("as_at", "state"),
    [
        ("2025-10-01 07:59", "pending"),
        ("2025-10-01 08:00", "active"),
        ("2027-10-01 07:59", "active"),
        ("2027-10-01 08:00", "expired"),
    ],
)
def test_the_term_runs_from_eight_until_eight(signed, as_at, state):
    assert signed.summary("status", "state starts_at", as_at) == f"{state} | 2025-10-01 08:00"


@pytest.mark.parametrize(
    ("fields", "ends"),
    [
        ("at: 2025-11-05 10:00", "terminated | 2025-11-05 10:00"),
        ("at: 2025-11-07 17:00", "terminated | 2025-11-10 00:00"),
        ("at: 2025-11-05, date: 2025-11-20", "terminated | 2025-11-21 08:00"),
        ("at: 2025-11-05 07:00, date: 2025-11-04", "terminated | 2025-11-05 08:00"),
        ("at: 2025-11-05 09:00, date: 2025-11-04", "terminated | 2025-11-05 09:00"),
        ("at: 2025-11-05, date: 2025-11-06, posted: true", "terminated | 2025-11-12 00:00"),
        ("at: 2027-09-01, date: 2027-09-29", "terminated | 2027-09-30 08:00"),
        ("at: 2027-09-01, date: 2027-10-15", "expired | 2027-10-01 08:00"),
    ],
)
def test_a_notice_ends_it_at_the_later_of_receipt_and_the_morning_after(signed, fields, ends):
    signed.add(f"- {{type: TerminationNoticeIssued, ground: breach, {fields}}}")
    assert signed.summary("status", "state ends_at") == ends


def test_the_notice_that_takes_effect_first_ends_it(signed):
    signed.add("""
    - {type: TerminationNoticeIssued, at: 2025-11-03, ground: breach, date: 2025-11-30}
    - {type: TerminationNoticeIssued, at: 2025-11-10, ground: insolvency, date: 2025-11-20}
    """)
    assert signed.summary("status", "state ends_at", "2025-11-09") == "active | 2025-12-01 08:00"
    assert signed.summary("status", "ends_at") == "2025-11-21 08:00"


def test_intervals_after_a_late_notices_date_stay_in_the_ledger_but_earn_nothing(signed):
    signed.add(
        "- {type: TerminationNoticeIssued, at: 2025-10-09 10:00, ground: breach, date: 2025-10-05}"
    )
    assert signed.summary("availability", "intervals unavailable") == "64 | 0"
    assert signed.rows("payments", "total", by="day") == ["2000.00"] * 5 + ["0.00"] * 3


def test_a_variation_moves_the_end(signed):
    signed.add("- {type: DatesVaried, at: 2026-05-01, end_date: 2027-12-01}")
    assert signed.summary("status", "ends_at", "2026-04-30") == "2027-10-01 08:00"
    assert signed.summary("status", "ends_at") == "2027-12-01 08:00"
    assert "before it starts" in signed.refusal(
        "- {type: DatesVaried, at: 2026-05-02, end_date: 2025-10-01}"
    )


def test_novation_changes_the_provider_from_its_time(signed):
    signed.add("- {type: ContractNovated, at: 2026-01-05, from: 2026-02-01, provider: Heir Ltd}")
    assert signed.summary("status", "provider", "2026-01-31") == "Example Flex Pty Ltd"
    assert signed.summary("status", "provider", "2026-02-01") == "Heir Ltd"


def test_an_nmis_checksum_is_checked_and_dropped(deal):
    with pytest.raises(ncess.Refusal, match="checksum"):
        deal.sign(connection_points=["20019857329"])
    deal.sign(connection_points=["20019857328", "EXAMPLE_ESR1"])
    held = deal.store.log(deal.name).rows[0]["fields"]["connection_points"]
    assert held == ["2001985732", "EXAMPLE_ESR1"]


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("end_date", "2025-10-01"),
        ("end_date", "2041-10-01"),
        ("conditions", {"CP1": "2026-10-02"}),
        ("connection_points", [NMI, NMI]),
        ("msq_mw", "0"),
        ("activation_price", None),
        ("form", "reliability"),
        ("interpretations", {"early-window": "never"}),
    ],
)
def test_terms_that_cannot_be_true_are_refused(deal, field, value):
    with pytest.raises(ncess.Refusal, match=field):
        deal.sign(**{field: value})
    assert deal.store.contracts() == []
