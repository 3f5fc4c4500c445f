"""A date that can't be right is refused, in every event. The clock says 3 January 2028."""

import pytest
from rules.kit import BATTERY, RESERVE, activation, outage

import ncess
from ncess_domain.contract.aggregate import Contract

# The contract is signed on 2 June 2025, and ends on 1 October 2027.
LAST_ALLOWED, FIRST_ALLOWED = "2027-12-30", "2024-06-02"
WITH_A_DAY = [
    "UnavailabilityNotified, from: 2026-01-05, until: {}",
    "UnavailabilityNotified, from: {}",
    "CommunicationLost, from: 2026-01-05, until: '{} 23:00'",
    "AvailabilityRestored, from: {}",
    "PricesVaried, from: {}, activation_price: 900",
    "MSQReduced, from: {}, mw: 4, clause: 13.4",
    "MSQVaried, from: {}, mw: 4",
    "ServiceTestFailed, from: {}",
    "ServiceWindowsPublished, days: {{2026-01-05: 17:00-21:00, {}: 17:00-21:00}}",
    "BaselineDayExcluded, day: {}",
    "InvoiceIssued, week: {}, amount: 1",
    "TerminationNoticeIssued, date: {}",
]


def dated(fields, day="", at="2026-01-02"):
    return f"- {{at: {at}, type: {fields.format(day)}}}"


@pytest.mark.parametrize("fields", WITH_A_DAY)
def test_a_day_of_service_may_be_90_days_after_the_end_and_no_more(signed, fields):
    refusal = signed.refusal(dated(fields, "2027-12-31"))
    assert "2027-12-31 is over 90 days after" in refusal
    assert "give the contract's last day (2027-09-30)" in refusal
    assert signed.add(dated(fields, LAST_ALLOWED)).recorded


def test_it_may_be_a_year_before_signing_and_no_more(signed):
    assert "over a year before" in signed.refusal(outage("2024-06-01", "2026-01-05", "2026-01-05"))
    assert signed.add(outage(FIRST_ALLOWED, "2026-01-05", "2026-01-05")).recorded


def test_a_month_and_a_capacity_year_are_judged_by_their_nearest_day(deal):
    deal.sign(BATTERY)
    credits = "CapacityCreditsAssigned, year: {}, mw: 1, price: 1"
    invoice = "InvoiceIssued, month: {}, amount: 1"
    for fields, refused, allowed in [
        (credits, "2028", "2027"),
        (credits, "2022", "2023"),
        (invoice, "2028-01", "2027-12"),
        (invoice, "2024-05", "2024-06"),
    ]:
        assert "Check the year" in deal.refusal(dated(fields, refused))
        assert deal.add(dated(fields, allowed)).recorded


def test_what_has_reason_to_look_back_may(signed):
    signed.add(dated("BaselineDayExcluded, day: 2020-01-01"))
    signed.add(dated("NoteAdded, description: Tender", at="2020-01-01"))
    assert signed.meter("2020-01-01", "2020-01-02", 5).recorded


@pytest.mark.parametrize(
    ("end_date", "allowed", "refused"),
    [("2027-10-01", "2029-01-03", "2029-01-04"), ("2030-10-01", "2031-10-01", "2031-10-02")],
)
def test_an_at_or_a_reading_may_be_a_year_after_the_later_of_the_end_and_today(
    deal, end_date, allowed, refused
):
    deal.sign(end_date=end_date).add(dated("NoteAdded, ref: N, description: Visit", at=allowed))
    assert "over a year after both" in deal.refusal(dated("NoteAdded, description: X", at=refused))
    assert refused in deal.refusal(dated("EventRetracted, target: N", at=refused))
    with pytest.raises(ncess.Refusal, match=refused):
        deal.meter(refused, f"{refused} 01:00", 5, at="2026-01-01")
    assert deal.meter(f"{allowed} 23:00", refused, 5, at="2026-01-01").readings["skipped"] == 2


def test_terms_signed_in_2062_are_refused(deal):
    with pytest.raises(ncess.Refusal, match="2062-06-02"):
        deal.sign(at="2062-06-02")


def test_due_dates_expiries_and_varied_dates_are_not_checked(signed):
    signed.add(
        dated("InformationRequested, description: Logs, due: 2062-01-01"),
        dated("SecurityProvided, amount: 1, expires: 2062-01-01"),
        dated("DatesVaried, end_date: 2032-10-01"),
    )
    assert signed.version == 4


def test_the_end_is_as_varied_even_by_the_same_file(signed):
    long_outage = outage("2026-01-05", "2028-06-30")
    signed.refusal(long_outage)
    signed.add(long_outage, dated("DatesVaried, end_date: 2028-10-01", at="2026-06-01"))
    assert signed.summary("payments", "final", "2026-03-01") == "True"


def test_a_shorter_term_refuses_new_events_and_doubts_no_old_one(signed):
    signed.add(outage("2026-01-05", "2027-09-30"))
    signed.add(dated("DatesVaried, end_date: 2026-06-01"))
    assert signed.summary("payments", "final") == "True"
    assert "over 90 days" in signed.refusal(outage("2026-02-05", "2027-09-30"))


@pytest.mark.parametrize(
    "fields",
    [
        "PricesVaried, activation_price: 900",
        "MSQReduced, mw: 4, clause: 13.4",
        "TerminationNoticeIssued",
        "SecurityForfeitureNotified",
    ],
)
def test_nothing_alters_a_contract_before_it_is_signed(signed, fields):
    assert "before the contract was signed" in signed.refusal(dated(fields, at="2025-06-01"))
    assert signed.add(dated(fields, at="2025-06-02")).recorded


def test_a_call_cannot_be_cancelled_on_a_day_before_it_was_given(deal):
    deal.sign(RESERVE).add(activation("AN", "2026-01-20 17:30"))
    cancelled = "ActivationNoticeCancelled, activation: AN"
    assert "before AN was given" in deal.refusal(dated(cancelled, at="2026-01-19"))
    assert deal.add(dated(cancelled, at="2026-01-20")).recorded


class TestStoredBeforeTheCheck:
    """Each history is stored with the check switched off, as an earlier release had it."""

    DOUBTS = "final may_rise_by may_fall_by"

    @pytest.fixture(autouse=True)
    def _unchecked(self, monkeypatch):
        monkeypatch.setattr(Contract, "date_violations", lambda *_: ())

    def test_a_date_that_keeps_the_service_from_starting_holds_the_whole_term(self, deal):
        deal.sign(conditions={"CP4": "2025-09-30"})
        deal.add(dated("ConditionPrecedentSatisfied, condition: CP4", at="2052-09-05"))
        assert (
            deal.summary("payments", f"total {self.DOUBTS}") == "0.00 | False | 1460000.00 | 0.00"
        )

    def test_a_period_over_new_year_is_priced_in_each_year(self, signed):
        signed.add(outage("2052-12-30", "2053-01-02", at="2025-12-30"))
        assert signed.summary("payments", self.DOUBTS, to="2026-09-30") == "False | 0.00 | 8000.00"

    def test_an_invoice_holds_only_the_periods_that_it_may_be_for(self, signed):
        signed.add(
            dated("InvoiceIssued, ref: INV, month: 2062-01, amount: 1"),
            dated("PaymentMade, invoice: INV, amount: 1", at="2062-02-20"),
        )
        held = signed.rows("payments", "from", by="month", where={"final": "False"})
        assert held == ["2026-01-01", "2027-01-01"]
