"""Billing periods, GST, repayment and money that isn't final. Each day earns $2,000."""

from datetime import UTC, date, datetime, timedelta
from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rules.kit import BATTERY, MINIMUM, SPEC, Deal, activation, outage

import ncess
from ncess.queries.options import ViewOptions
from ncess.queries.viewpoint import load_viewpoint
from projections.contract.payments.billing import Billing
from projections.contract.payments.invoices import bills

REGISTERS = "- {type: ProviderStatusChanged, at: %s, provider_status: market-participant}"
DOUBTS = "final may_rise_by may_fall_by"


def invoice(ref, at, amount, **period):
    ((by, value),) = period.items()
    return f"- {{type: InvoiceIssued, ref: {ref}, at: {at}, {by}: {value}, amount: {amount}}}"


def paid(amount, at="2025-12-09", field="amount"):
    return f"- {{type: PaymentMade, at: {at}, invoice: INV, {field}: {amount}}}"


OCTOBER = invoice("INV", "2025-12-08", 62000, month="2025-10")


@pytest.fixture
def unmeasured(signed):
    signed.add(activation("AN", "2025-10-22 17:30", 2, mw=4))
    return signed


def test_an_unmeasured_activation_shows_in_each_period_that_holds_it(unmeasured):
    for by in ("day", "week", "month"):
        rows = unmeasured.rows("payments", f"{DOUBTS} waiting", "2025-11-30", by=by)
        assert {*rows} == {"False | 3200.00 | 500.00 | AN", "True | 0.00 | 0.00 | -"}
        assert sum(row.startswith("False") for row in rows) == 1
    assert unmeasured.summary("invoices", DOUBTS) == "False | 3200.00 | 500.00"
    assert unmeasured.summary("invoices", DOUBTS, from_="2025-11-01") == "True | 0.00 | 0.00"


@pytest.mark.parametrize(("mw", "moved"), [(8, 3200), (12, -500)])
def test_the_readings_move_the_money_as_far_as_was_said(unmeasured, mw, moved):
    unmeasured.meter("2025-10-01", "2025-10-23", 12, {"2025-10-22 17:30": [mw, mw]})
    assert unmeasured.earned("2025-10-22", "total final") == f"{2000 + moved}.00 | True"


def test_only_the_intervals_that_lack_a_reading_are_in_doubt(unmeasured):
    unmeasured.meter("2025-10-01", "2025-10-23", 12, {"2025-10-22 17:30": [8, None]})
    assert unmeasured.earned("2025-10-22", DOUBTS) == "False | 1600.00 | 250.00"


def test_an_interval_that_is_unavailable_anyway_is_final(unmeasured):
    unmeasured.add(outage("2025-10-22", "2025-10-22"))
    assert unmeasured.earned("2025-10-22", DOUBTS) == "True | 0.00 | 0.00"


def test_a_five_minute_ledger_is_in_doubt_only_as_far_as_it_has_run(deal):
    deal.sign(MINIMUM).add(activation("AN", "2025-10-22 11:00", 2, mw=3))
    assert deal.summary("payments", "final may_rise_by", "2025-10-22 11:10") == "False | 50.00"


def test_a_dispatch_can_only_lose_money(deal):
    deal.sign(BATTERY).add(
        "- {type: DispatchInstructionIssued, at: 2025-10-02 17:55, from: 2025-10-02 18:00,"
        " until: 2025-10-02 18:30, mw: 100}"
    )
    assert deal.earned("2025-10-02", DOUBTS) == "False | 0.00 | 5000.00"


@pytest.mark.parametrize("format", ["table", "csv", "json", "html"])
@pytest.mark.parametrize("name", ["payments", "invoices"])
def test_every_format_says_how_far_it_may_move(unmeasured, name, format):
    shown = unmeasured.report(name, "2025-10-31").render(format).lower()
    assert "final" in shown
    assert "3200.00" in shown.replace(",", "")


@pytest.mark.parametrize("subject", ["2025-10", "week 2025-10-22", "2025-10-22", "AN"])
def test_explain_names_what_the_money_waits_on(unmeasured, subject):
    explained = unmeasured.store.explain("C-1", subject)
    assert explained.summary["final"] is False
    assert [row["events"] for row in explained.rows if row["topic"] == "Not final"] == [["AN"]]


def test_an_invoice_is_flagged_until_its_period_is_final(unmeasured):
    unmeasured.add(OCTOBER)
    assert "isn't final" in unmeasured.flags("INV")
    assert "money not final" in unmeasured.summary("status", "attention")
    unmeasured.meter("2025-10-01", "2025-10-23", 12, {"2025-10-22 17:30": [8, 8]})
    assert "isn't final" not in unmeasured.flags("INV")
    assert "invoice differs" in unmeasured.summary("status", "attention")


@pytest.mark.parametrize(
    ("base", "terms", "by"),
    [
        (SPEC, {}, "month"),
        (SPEC, {"provider_status": "market-participant"}, "week"),
        (MINIMUM, {}, "week"),
    ],
)
def test_how_each_provider_is_billed(deal, base, terms, by):
    assert deal.sign(base, **terms).rows("invoices", "billed_by", "2025-10-31") == [by]


def test_a_weekly_invoice_makes_weeks_the_default(deal):
    deal.sign(provider_status="market-participant")
    assert deal.rows("invoices", "month", "2025-10-12") == ["2025-10"]
    weeks = ["2025-09-28 | 8000.00 | -", "2025-10-05 | 14000.00 | -", "2025-10-12 | 2000.00 | -"]
    assert deal.rows("invoices", "week entitled invoiced", "2025-10-12", by="week") == weeks
    deal.add(
        invoice("W1", "2025-10-12", 8000, week="2025-10-04"),
        invoice("W2", "2025-10-12", 14000, week="2025-10-05"),
    )
    assert deal.rows("invoices", "week difference", "2025-10-12") == [
        "2025-09-28 | 0.00",
        "2025-10-05 | 0.00",
        "2025-10-12 | -",
    ]
    assert deal.flags("W1") == deal.flags("W2") == ""


@pytest.mark.parametrize(
    ("registered", "due"),
    [("2025-11-01 08:00", "-"), ("2025-11-01 08:01", "2026-01-09"), ("2025-11-30", "2026-01-09")],
)
def test_a_month_has_an_invoice_due_if_any_day_opened_unregistered(signed, registered, due):
    signed.add(REGISTERS % registered)
    assert signed.rows("invoices", "issue_due", "2025-11-30")[-1] == due


def test_the_month_of_registering_is_split_between_its_invoice_and_the_weeks(signed):
    signed.add(
        REGISTERS % "2025-11-11",
        invoice("W", "2025-11-20", 10000, week="2025-11-11"),
        invoice("NOV", "2025-11-21", 20000, month="2025-11"),
    )
    for by in (None, "week", "month"):
        assert signed.rows("invoices", "month week entitled difference", "2025-11-22", by=by) == [
            "2025-10 | - | 62000.00 | -",
            "2025-11 | - | 20000.00 | 0.00",
            "- | 2025-11-09 | 10000.00 | 0.00",
            "- | 2025-11-16 | 14000.00 | -",
        ]
    assert signed.due("invoice-pay", columns="subject") == ["NOV"]
    assert signed.due("disagreement-lodge", columns="subject") == ["NOV"]


def test_days_that_are_invoiced_twice_show_as_a_difference(signed):
    signed.add(OCTOBER, invoice("W", "2025-12-08", 14000, week="2025-10-05"))
    assert "earned $0.00" in signed.flags("W")
    assert signed.summary("invoices", "repayable") == "14000.00"


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    changes=st.lists(st.integers(0, 70), max_size=3, unique=True),
    weeks=st.sets(st.integers(0, 10), max_size=4),
    months=st.sets(st.sampled_from(["2025-09", "2025-10", "2025-11"])),
)
def test_each_day_and_invoice_is_counted_once_in_every_view(
    tmp_path_factory, changes, weeks, months
):
    folder, first = tmp_path_factory.mktemp("billing"), date(2025, 10, 1)
    statuses = ["market-participant", "unregistered", "market-participant"]
    change = "- {type: ProviderStatusChanged, at: %s, provider_status: %s}"
    with ncess.Store.create(folder / "store.db") as store:
        deal = Deal(store, folder).sign()
        deal.add(
            outage("2025-10-30", "2025-11-02"),
            *(change % (first + timedelta(n), statuses[i]) for i, n in enumerate(sorted(changes))),
            *(invoice(f"W{n}", "2025-12-15", 7, week=first + timedelta(7 * n)) for n in weeks),
            *(invoice(f"M{month}", "2025-12-15", 30, month=month) for month in months),
        )
        total = deal.summary("payments", "total", "2025-12-20")
        for by in (None, "week", "month"):
            found = deal.summary("invoices", "entitled invoiced", "2025-12-20", by=by)
            assert found == f"{total} | {7 * len(weeks) + 30 * len(months)}.00"
        options, now = ViewOptions(as_at="2025-12-20"), datetime.now(UTC)
        with store._journal.session():
            assert_short_cuts_agree(load_viewpoint(store._journal, deal.name, options, now).replay)


def assert_short_cuts_agree(replay):
    """Balances and totals must match the full bills, and runs of days must match single days."""
    assert replay.earned == sum(payment.total for payment in replay.payments)
    assert replay.balances == [
        (bill.period, bill.account, bill.difference, bill.repayable, bill.account_events)
        for bill in replay.invoices
        if bill.account
    ]
    for by in (None, "week", "month", "as-billed"):
        in_runs = replay.invoices_by(by)
        with patch.object(Billing, "last_day_billed_alike", lambda _, day: day):
            assert bills(replay.contract, replay.payments, replay.accounts, by) == in_runs


@pytest.mark.parametrize(
    ("event", "remedy"),
    [
        ("InvoiceIssued, amount: 1", "Give month or week"),
        ("InvoiceIssued, amount: 1, month: 2025-10, week: 2025-10-05", "Keep one"),
        ("PaymentMade, invoice: INV", "Give amount or amount_with_gst"),
        ("PaymentMade, invoice: INV, amount: 10, amount_with_gst: 11", "Keep one"),
    ],
)
def test_one_of_each_pair_of_fields_is_needed(signed, event, remedy):
    signed.add(OCTOBER)
    assert remedy in signed.refusal(f"- {{at: 2025-12-09, type: {event}}}")


def test_no_invoice_is_for_a_day(signed):
    with pytest.raises(ncess.Refusal, match="Use week or month"):
        signed.report("invoices", by="day")


def test_an_invoice_paid_in_parts_as_the_bank_shows_them_is_paid_to_the_cent(signed):
    parts = "0.05", "0.05", "68199.90"  # taken one by one, these would come to $62,000.01
    signed.add(OCTOBER, *(paid(p, f"2025-12-1{n}", "amount_with_gst") for n, p in enumerate(parts)))
    figures = signed.summary("invoices", "gst invoiced_with_gst paid unpaid repayable")
    assert figures == "6200.00 | 68200.00 | 62000.00 | 0.00 | 0.00"
    assert signed.due("invoice-pay") == ["2025-12-12 | met"]


REVISED = "- {type: InvoiceRevised, at: 2026-01-10, invoice: INV, amount: 60000}"


@pytest.mark.parametrize(
    ("later", "owing"),
    [
        ([], "0.00 | 2000.00"),
        ([REVISED], "0.00 | 2000.00"),
        ([REVISED, paid("-1999.99", "2026-01-12")], "0.00 | 0.01"),
        ([REVISED, paid(-2000, "2026-01-12")], "0.00 | 0.00"),
        ([REVISED, paid("-2000.01", "2026-01-12")], "0.01 | 0.00"),
        ([paid(-2200, "2026-01-12", "amount_with_gst")], "0.00 | 0.00"),
    ],
)
def test_an_overpayment_is_repayable_until_it_is_repaid(signed, later, owing):
    signed.add(OCTOBER, paid(62000), outage("2025-10-20", "2025-10-20", at="2026-01-05"), *later)
    assert signed.summary("invoices", "unpaid repayable") == owing
    attention = signed.summary("status", "attention")
    assert ("money repayable" in attention) == (owing != "0.00 | 0.00")  # by either party


def test_a_disagreement_is_lodged_when_sent_and_answered_within_a_month_of_receipt(signed):
    signed.add(OCTOBER, "- {type: DisagreementLodged, at: 2026-02-06 16:30, invoice: INV}")
    assert signed.due("disagreement-lodge") == ["2026-02-06 | met"]
    assert signed.due("disagreement-answer", columns="due") == ["2026-03-09"]
    assert "disagreement open" in signed.summary("status", "attention")
    signed.add("- {type: DisagreementRejected, at: 2026-02-20, invoice: INV}")
    assert "disagreement open" not in signed.summary("status", "attention")


def test_recovered_security_has_a_row_before_the_ledger_does(deal):
    deal.sign(security="1000").add("- {type: SecurityDrawn, at: 2025-09-10, amount: 400}")
    assert deal.rows("payments", "from total security_recovered", "2025-10-01", by="month") == [
        "2025-09-10 | 0.00 | -400.00",
        "2025-10-01 | 2000.00 | 0.00",
    ]


@pytest.mark.parametrize(("notice", "earned"), [(119, "2000.00"), (120, "4000.00")])
def test_short_notice_can_void_the_intervals_that_it_is_too_short_for(signed, notice, earned):
    signed.add(activation("AN", "2025-10-22 17:30", 2, notice=notice))
    voids = {"assume": {"short-notice": "voids"}}
    assert signed.earned("2025-10-22", "may_rise_by", **voids) == earned
    signed.meter("2025-10-01", "2025-10-23", 12, {"2025-10-22 17:30": [7, 7]})
    assert signed.earned("2025-10-22", "activation", **voids) == earned


def test_credits_can_be_set_against_the_terms_days_alone(deal):
    deal.sign(BATTERY, end_date="2026-04-01")  # 182 days, which earn $7,280,000
    deal.add("- {type: CapacityCreditsAssigned, at: 2025-09-26, year: 2025, mw: 20, price: 182000}")
    assert deal.earned("2025-10-01", "total") == "30027.40"
    assert deal.earned("2025-10-01", "total", assume={"offset-days": "term"}) == "20000.00"
