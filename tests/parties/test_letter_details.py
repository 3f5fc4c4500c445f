"""What a letter cites, whom it names, the number that it bears, and what it may claim."""

import io
import re
import zipfile
from datetime import UTC
from itertools import pairwise

import docx
import pytest
from parties.test_documents import CONTACTS, INVOICE, words
from rules.kit import BATTERY, CONTRACT, MINIMUM, RESERVE, SPEC, Deal, activation

BORROWED = " of the NCESS Contract"
BREACH = "- {type: BreachNotified, ref: BR, at: 2025-11-03, description: No telemetry, posted: %s}"


def reference(deal, name, **options):
    return re.search(r"Reference (.+?) Contract ", words(deal, name, **options))[1]


@pytest.mark.parametrize(
    ("terms", "suffix"), [(CONTRACT, ""), (SPEC, BORROWED), (MINIMUM, BORROWED)]
)
@pytest.mark.parametrize(("posted", "clause"), [("true", "16.1(e)(i)"), ("false", "16.1(f)")])
def test_receipt_cites_the_clause_for_the_way_it_was_sent(
    store, tmp_path, terms, suffix, posted, clause
):
    deal = Deal(store, tmp_path).sign(terms)
    deal.add(BREACH % posted)
    text = words(deal, "BR")
    assert f"Under clause {clause}{suffix}, this notice is taken to be received" in text
    assert ("Sent by Post" if posted == "true" else "Sent by [how it is sent") in text


PARTICIPANT = {"provider_status": "market-participant"}
WEEK, MONTH = "week: 2025-10-07", "month: 2025-10"


@pytest.mark.parametrize(
    ("terms", "period", "citation"),
    [
        (CONTRACT, MONTH, "10.5(b), for"),
        (CONTRACT, WEEK, "10.5(b), for"),
        (CONTRACT | PARTICIPANT, WEEK, "10.4, for"),
        (CONTRACT | PARTICIPANT, MONTH, "10.4, for"),
        (SPEC, MONTH, "5.5.5(c), and clause 10.5(b) of the NCESS Contract"),
        (SPEC | PARTICIPANT, WEEK, "5.5.5(b), for"),
        (BATTERY | PARTICIPANT, WEEK, "5.5.5(a), for"),
        (MINIMUM, WEEK, "5.5.4(b), for"),
        (MINIMUM | PARTICIPANT, WEEK, "5.5.4(b), for"),
        (MINIMUM | {"equipment": "registered", "activation_price": None}, WEEK, "5.5.4(a), for"),
    ],
)
def test_an_invoice_cites_the_clause_that_its_days_are_paid_under(
    store, tmp_path, terms, period, citation
):
    deal = Deal(store, tmp_path).sign(terms)
    deal.add(f"- {{type: InvoiceIssued, ref: INV, at: 2025-12-08, {period}, amount: 1}}")
    assert f"Issued under clause {citation}" in words(deal, "INV")


@pytest.mark.parametrize(
    ("varied_from", "expected"),
    [
        ("17:30", "earns $850.125 for each MWh"),
        ("18:00", "17:30 18:00 5 $800.00 20 October 2025 18:00 18:30 5 $850.125"),
        ("18:30", "earns $800.00 for each MWh"),
    ],
)
def test_an_activation_notice_quotes_each_price(ours, varied_from, expected):
    ours.add(
        f"- {{type: PricesVaried, at: 2025-10-10, from: 2025-10-20 {varied_from},"
        " activation_price: 850.125}",
        activation("AN", "2025-10-20 17:30", 2),
    )
    assert expected in words(ours, "AN")


def test_an_activation_notice_quotes_each_msq(ours):
    ours.add(
        "- {type: MSQReduced, at: 2025-10-10, from: 2025-10-20 18:00, mw: 4, clause: 13.4}",
        activation("AN", "2025-10-20 17:30", 2, mw=3),
    )
    assert "17:30 18:00 3 5 20 October 2025 18:00 18:30 3 4" in words(ours, "AN")


def novate(deal, start, at="2025-09-20"):
    deal.add(
        CONTACTS,
        f"- {{type: ContractNovated, at: {at}, from: {start}, provider: Successor Pty Ltd}}",
        f"- {{type: ContactsNotified, at: {at} 10:00, party: provider, address: 9 New Road}}",
        INVOICE % 62000,
        "- {type: DisagreementLodged, ref: DIS, at: 2025-12-09, invoice: INV}",
        "- {type: DisagreementRejected, ref: NO, at: 2025-12-10, invoice: INV}",
        "- {type: InvoiceRevised, ref: REV, at: 2025-12-11, invoice: INV, amount: 62000}",
    )


@pytest.mark.parametrize("name", ["INV", "DIS", "NO", "REV"])
@pytest.mark.parametrize("at", ["2025-10-20", "2025-11-20"])
def test_letters_about_an_invoice_name_the_periods_supplier(ours, name, at):
    novate(ours, "2025-11-01", at)
    text = words(ours, name)
    assert f"{CONTRACT['provider']} ABN 80 000 000 001" in text
    assert "Successor" not in text
    assert "New Road" not in text


def test_a_company_that_took_over_before_the_period_is_its_supplier(ours):
    novate(ours, "2025-10-01")
    text = words(ours, "INV")
    assert "Successor Pty Ltd ABN [the provider's ABN]" in text
    assert CONTRACT["provider"] not in text


def test_a_period_with_two_suppliers_names_both_and_warns(ours):
    novate(ours, "2025-10-31")
    text = words(ours, "INV")
    assert "The period had more than one supplier" in text
    assert f"{CONTRACT['provider']} 1 October 2025 30 October 2025 $60,000.00" in text
    assert "Successor Pty Ltd 31 October 2025 31 October 2025 $2,000.00" in text


def test_no_two_documents_in_a_store_share_a_reference(store, tmp_path):
    printed = []
    for contract, ref in ("A", "INV"), ("B", "INV"), ("A/B", "C"), ("A%2FB", "C"):
        deal = Deal(store, tmp_path, contract).sign()
        deal.add((INVOICE % 62000).replace("INV", ref))
        printed.append(reference(deal, ref))
    assert printed == ["A/INV", "B/INV", "A%2FB/C", "A%252FB/C"]


@pytest.mark.parametrize(("ref", "name"), [("ref: INV,", "INV"), ("", "v2")])
@pytest.mark.parametrize("new_ref", ["", "ref: FIXED,"])
def test_a_correction_leaves_the_reference_as_it_was(ours, ref, name, new_ref):
    invoice = "- {type: InvoiceIssued, %s at: 2025-12-08, month: 2025-10, amount: %s}"
    ours.add(invoice % (ref, 61000))
    assert reference(ours, name) == f"C-1/{name}"
    ours.add(invoice % (f"{new_ref} corrects: {name}, reason: Mistyped,", 62000))
    assert reference(ours, name) == reference(ours, "v3") == f"C-1/{name}"


def test_a_what_if_with_no_ref_says_that_its_reference_may_change(ours):
    breach = {"type": "BreachNotified", "at": "2025-11-03"}
    assert "Give it a ref" in ours.store.draft(ours.name, "v2", what_if=breach).warnings[-1]


REVISED = "- {type: InvoiceRevised, ref: REV, at: 2025-12-19, invoice: INV, amount: %s%s}"


@pytest.mark.parametrize(
    ("amount", "change", "balance"),
    [
        (60000, "-$2,000.00 -$200.00 -$2,200.00", "repaid to AEMO $2,000.00 $200.00 $2,200.00"),
        (62000, "$0.00 $0.00 $0.00", "paid by AEMO $0.00 $0.00 $0.00"),
        (63000, "$1,000.00 $100.00 $1,100.00", "paid by AEMO $1,000.00 $100.00 $1,100.00"),
    ],
)
@pytest.mark.parametrize("paid", ["amount: 62000", "amount_with_gst: 68200"])
def test_a_revised_invoice_is_an_adjustment_note(ours, amount, change, balance, paid):
    ours.add(
        INVOICE % 62000,
        f"- {{type: PaymentMade, at: 2025-12-10, invoice: INV, {paid}}}",
        REVISED % (amount, ", reason: Revised meter data"),
    )
    text = words(ours, "REV")
    for part in (
        "Revised recipient created tax invoice and adjustment note",
        "It replaces C-1/INV, of 8 December 2025.",
        "The reason for the adjustment: Revised meter data.",
        f"Change in price {change}",
        "Paid by 19 December 2025 $62,000.00 $6,200.00 $68,200.00",
        balance,
    ):
        assert part in text


def test_a_revised_statement_is_no_adjustment_note_and_a_missing_reason_is_a_blank(store, tmp_path):
    deal = Deal(store, tmp_path).sign(CONTRACT | PARTICIPANT)
    deal.add((INVOICE % 14000).replace(MONTH, WEEK), REVISED % (12000, ""))
    document = store.draft(deal.name, "REV")
    assert document.title == "Revised weekly statement"
    assert "the reason for the adjustment" in document.blanks


def test_a_revised_reserve_invoice_counts_what_the_security_repaid(store, tmp_path):
    deal = Deal(store, tmp_path).sign(RESERVE, security="50000")
    deal.add("""
    - {type: InvoiceIssued, ref: INV, at: 2026-01-20, week: 2026-01-07, amount: 80000}
    - {type: PaymentMade, at: 2026-01-21, invoice: INV, amount: 80000}
    - {type: SecurityDrawn, at: 2026-01-22, amount: 4000}
    - {type: InvoiceRevised, ref: REV, at: 2026-01-23, invoice: INV, amount: 70000}
    """)
    text = words(deal, "REV")
    assert "weekly statement, recipient created tax invoice and adjustment note" in text
    assert "To be repaid to AEMO $6,000.00" in text


GUARANTEE = "- {type: SecurityProvided, at: %s, amount: %s, expires: %s}"
RETURNED = "- {type: SecurityReturned, at: %s}"
LASTING = GUARANTEE % ("2025-07-01", 100000, "2026-12-01")


@pytest.mark.parametrize(
    "notice",
    [
        "type: SecurityForfeitureNotified",
        "type: MSQReduced, mw: 4, clause: 3.7",
        "type: TerminationNoticeIssued, ground: condition-missed",
    ],
)
@pytest.mark.parametrize(
    ("events", "expected"),
    [
        ([GUARANTEE % ("2025-07-01", 100000, "2025-10-02")], "expired on 2 October 2025"),
        ([GUARANTEE % ("2025-07-01", 100000, "2025-10-03")], "lasts only until 3 October"),
        ([GUARANTEE % ("2025-07-01", 100000, "2025-10-17")], "lasts only until 17 October"),
        ([GUARANTEE % ("2025-07-01", 100000, "2025-10-18")], "may draw on the Security."),
        ([GUARANTEE % ("2025-06-10", 100000, "2025-06-30"), LASTING], "may draw on the Security."),
        ([GUARANTEE % ("2025-07-01", 15000, "2026-12-01")], "may draw on the Security, up to"),
        ([LASTING, RETURNED % "2025-09-01"], "was returned on 1 September 2025"),
        ([LASTING, RETURNED % "2025-10-20"], "may draw on the Security."),
        ([LASTING, "- {type: SecurityDrawn, at: 2025-10-02, amount: 100000}"], "drawn in full"),
        ([], "any guarantee that it holds"),
    ],
)
def test_a_demand_claims_only_a_drawing_that_aemo_could_make(
    store, tmp_path, notice, events, expected
):
    """The time to pay ends on 17 October."""
    deal = Deal(store, tmp_path).sign(security="100000", conditions={"CP5": "2025-09-30"})
    deal.add(*events, f"- {{{notice}, ref: N, at: 2025-10-03 10:00}}")
    page = store.draft(deal.name, "N", as_at="2025-10-31").render().decode()
    assert expected in page
    assert ("may draw" in page) == ("may draw" in expected)


@pytest.mark.parametrize(
    ("sent", "posted", "advice"),
    [
        ("2026-01-30", "true", None),
        ("2026-02-02", "true", "Send it by email or by hand before then"),
        ("2026-02-06 17:00", "true", "Send it by email or by hand before then"),
        ("2026-02-06 17:01", "true", "That time has passed"),
        ("2026-02-06 17:00", "false", None),
    ],
)
def test_a_disagreement_that_the_post_would_deliver_late_says_so(ours, sent, posted, advice):
    """The time ends at 17:00 on 6 February, which is 5 Business Days after 30 January."""
    ours.add(
        INVOICE % 60000,
        f"- {{type: DisagreementLodged, ref: DIS, at: {sent}, invoice: INV, posted: {posted}}}",
    )
    text = words(ours, "DIS")
    assert "runs until 17:00 AWST on 6 February 2026" in text
    assert ("It would arrive too late" in text) == bool(advice)
    assert advice is None or advice in text


def test_a_word_file_is_of_today_and_keeps_its_tables_apart(ours, clock):
    ours.add(INVOICE % 62000)
    data = io.BytesIO(ours.store.draft(ours.name, "INV").render("docx"))
    word, package = docx.Document(data), zipfile.ZipFile(data)
    properties = word.core_properties
    assert properties.created == properties.modified
    assert properties.created.date() == clock().astimezone(UTC).date()
    assert [name for name in package.namelist() if "docProps" in name] == ["docProps/core.xml"]
    assert re.search(
        r'"compatibilityMode"[^>]+w:val="15"', package.read("word/settings.xml").decode()
    )
    blocks = [block.tag.rpartition("}")[2] for block in word.element.body]
    assert ("tbl", "tbl") not in pairwise(blocks)


def test_a_cut_says_how_it_limits_an_earlier_demand_and_that_demand_warns_of_it(store, tmp_path):
    deal = Deal(store, tmp_path).sign(security="100000", conditions={"CP5": "2025-09-30"})
    deal.add("""
    - {type: SecurityForfeitureNotified, ref: N, at: 2025-10-03}
    - {type: MSQReduced, ref: CUT, at: 2025-10-07, mw: 4, clause: 3.7}
    """)
    assert (
        "C-1/N, of 3 October 2025, demanded $100,000.00. This notice limits that demand to "
        "$20,000.00, which is payable by 17 October 2025."
    ) in words(deal, "CUT")
    warning = "It demands $100,000.00, but later events have limited that to $20,000.00."
    assert warning in store.draft(deal.name, "N").cautions
