"""Invoices, cash and disagreements. October 2025 earns $62,000."""

import pytest
from rules.kit import outage

ISSUED = "- {type: InvoiceIssued, ref: INV, at: %s, month: 2025-10, amount: 62000}"


@pytest.fixture
def invoiced(signed):
    signed.add(ISSUED % "2025-12-08")
    return signed


def october(deal, columns, as_at=None):
    (row,) = deal.rows("invoices", columns, as_at, {"month": "2025-10"})
    return row


def test_each_month_of_the_ledger_is_due_on_the_sixth_business_day_of_the_second_after(signed):
    assert signed.rows(
        "invoices", "month entitled invoiced difference issue_due", "2025-12-01"
    ) == [
        "2025-10 | 62000.00 | - | - | 2025-12-08",
        "2025-11 | 60000.00 | - | - | 2026-01-09",
        "2025-12 | 2000.00 | - | - | 2026-02-09",
    ]


def test_aemo_owes_a_market_participant_no_invoice(signed):
    signed.add(
        "- {type: ProviderStatusChanged, at: 2025-11-10, provider_status: market-participant}"
    )
    assert signed.rows("invoices", "issue_due", "2025-12-31") == ["2025-12-08", "2026-01-09", "-"]
    assert signed.due("invoice-issue", columns="subject") == ["2025-10", "2025-11"]


@pytest.mark.parametrize(("at", "state"), [("2025-12-08 23:00", "met"), ("2025-12-09", "late")])
def test_a_late_invoice_is_recorded_and_flagged(signed, at, state):
    signed.add(ISSUED % at)
    assert signed.due("invoice-issue")[0] == f"2025-12-08 | {state}"
    assert bool(signed.flags("INV")) == (state == "late")


def test_an_issued_figure_stays_when_the_entitlement_moves(invoiced):
    invoiced.add(outage("2025-10-20", "2025-10-20", at="2026-01-05"))
    figures = "entitled invoiced difference repayable"
    assert october(invoiced, figures) == "60000.00 | 62000.00 | -2000.00 | 2000.00"
    assert "2025-10 earned $60,000.00" in invoiced.flags("INV")


def test_the_latest_revision_is_the_figure_invoiced(invoiced):
    invoiced.add("""
    - {type: InvoiceRevised, ref: R1, at: 2026-01-05, invoice: INV, amount: 61000}
    - {type: InvoiceRevised, at: 2026-02-05, invoice: R1, amount: 61500}
    """)
    assert october(invoiced, "invoiced difference", "2026-01-05") == "61000.00 | 1000.00"
    assert october(invoiced, "invoiced difference") == "61500.00 | 500.00"


@pytest.mark.parametrize(
    ("at", "amount", "state"),
    [
        ("2025-12-12", "2000", "met"),
        ("2025-12-13", "2000", "late"),
        ("2025-12-12", "1999.99", "overdue"),
    ],
)
def test_an_invoice_is_to_be_paid_in_full_within_four_business_days(invoiced, at, amount, state):
    invoiced.add("- {type: PaymentMade, at: 2025-12-09, invoice: INV, amount: 60000}")
    assert invoiced.due("invoice-pay", "2025-12-12") == ["2025-12-12 | open"]
    invoiced.add(f"- {{type: PaymentMade, at: {at}, invoice: INV, amount: {amount}}}")
    assert invoiced.due("invoice-pay") == [f"2025-12-12 | {state}"]


def test_a_higher_revision_has_four_business_days_of_its_own(invoiced):
    invoiced.add("""
    - {type: PaymentMade, at: 2025-12-09, invoice: INV, amount: 62000}
    - {type: InvoiceRevised, at: 2026-01-22, invoice: INV, amount: 63000}
    """)
    assert invoiced.due("invoice-pay") == ["2025-12-12 | met", "2026-01-29 | overdue"]
    assert october(invoiced, "paid unpaid") == "62000.00 | 1000.00"


def test_paying_too_much_and_invoicing_twice_are_flagged(invoiced):
    invoiced.add("""
    - {type: PaymentMade, ref: PAY, at: 2025-12-09, invoice: INV, amount: 62000.01}
    - {type: InvoiceIssued, ref: AGAIN, at: 2025-12-10, month: 2025-10, amount: 62000}
    """)
    assert "$62,000.01 is paid" in invoiced.flags("PAY")
    assert "already had an invoice (INV)" in invoiced.flags("AGAIN")


@pytest.mark.parametrize(
    ("as_at", "state"),
    [("2026-02-06 17:00", "open"), ("2026-02-06 17:01", "lapsed"), ("2026-02-07 09:00", "lapsed")],
)
def test_the_right_to_disagree_lapses_at_five_on_the_fortieth_business_day(invoiced, as_at, state):
    assert invoiced.due("disagreement-lodge", as_at) == [f"2026-02-06 | {state}"]


@pytest.mark.parametrize(
    ("at", "state"),
    [("02-05 23:00", "met"), ("02-06", "met"), ("02-06 17:00", "met"), ("02-06 17:01", "late")],
)
def test_a_disagreement_after_that_is_late(invoiced, at, state):
    invoiced.add(f"- {{type: DisagreementLodged, at: 2026-{at}, invoice: INV}}")
    assert invoiced.due("disagreement-lodge") == [f"2026-02-06 | {state}"]


@pytest.mark.parametrize("answer", ["DisagreementRejected", "InvoiceRevised, amount: 62001"])
@pytest.mark.parametrize(("at", "state"), [("2026-02-28", "met"), ("2026-03-01", "late")])
def test_aemo_has_a_month_to_answer_clamped_to_the_months_end(invoiced, answer, at, state):
    invoiced.add("- {type: DisagreementLodged, at: 2026-01-30, invoice: INV}")
    assert invoiced.due("disagreement-answer") == ["2026-02-28 | overdue"]
    invoiced.add(f"- {{at: {at}, invoice: INV, type: {answer}}}")
    assert invoiced.due("disagreement-answer") == [f"2026-02-28 | {state}"]
