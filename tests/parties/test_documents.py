"""Each document, read back from both formats. Its figures must be the reports'."""

import html
import re
import shutil
import subprocess

import docx
import pytest
from rules.kit import RESERVE, Deal, activation, outage
from support import run_ncess

import ncess
from ncess.reports.documents.catalogue import DOCUMENTS
from ncess_domain.exact import format_dollars

CONTACTS = """
- {type: ContactsNotified, at: 2025-06-02, party: provider, abn: 80 000 000 001,
   attention: Contracts, address: "1 Example Street\\nPerth WA 6000",
   email: contracts@example.com, cc: [legal@example.com]}
- {type: ContactsNotified, at: 2025-06-02, party: AEMO, attention: Reserve, address: 2 Example Road}
"""
INVOICE = "- {type: InvoiceIssued, ref: INV, at: 2025-12-08, month: 2025-10, amount: %s}"
LODGED = "- {type: DisagreementLodged, ref: DIS, at: 2025-12-15 10:00, invoice: INV}"


def words(deal, name, **options):
    """The document's text, once it is known to be the same in Word and in HTML."""
    document = deal.store.draft(deal.name, name, **options)
    document.save(path := deal.folder / "letter.docx", force=True)
    word = docx.Document(path)
    in_word = "".join(t.text for t in word.element.body.iter("{*}t"))
    page = document.render().decode().partition("<main>")[2]
    main, _, footer = (
        html.unescape(re.sub("<[^>]+>", " ", each)) for each in page.partition("</main>")
    )
    assert sorted("".join(in_word.split())) == sorted("".join(main.split()))
    assert footer.strip() in word.sections[0].footer.paragraphs[0].text
    return " ".join(f"{main} {footer}".split())


def day(value):
    return f"{value.day} {value:%B %Y}"


@pytest.fixture
def missed(store, tmp_path):
    deal = Deal(store, tmp_path).sign(security="100000", conditions={"CP5": "2025-09-30"})
    deal.add(CONTACTS)
    return deal


def test_a_reduction_has_its_address_ground_working_receipt_and_witness(missed):
    missed.add("- {type: MSQReduced, ref: CUT, at: 2025-10-03 16:30, mw: 4, clause: 3.7}")
    text, status = words(missed, "CUT"), missed.report("security", "2025-10-31")
    (due,) = (row["due"] for row in missed.report("deadlines").rows if row["subject"] == "CUT")
    for part in (
        "1 Example Street Perth WA 6000 contracts@example.com Cc: legal@example.com",
        "Under clause 3.7, AEMO reduces the Maximum Service Quantity from 5 MW to 4 MW",
        "CP5 was not met by 30 September 2025",
        f"demands {format_dollars(status.summary['forfeited'])} in cleared funds by {day(due)}",
        "taken to be received on 6 October 2025, the next Business Day",
        f"at version {status.version}, whose head hash is {status.head}",
    ):
        assert part in text
    document = missed.store.draft(missed.name, "CUT")
    assert (document.cautions, document.blanks) == (
        [],
        [
            "how it is sent, by email or by hand",
            "AEMO's bank account",
            "signer's name and position",
        ],
    )


def test_a_what_if_is_drafted_and_one_without_its_ground_says_so_first(missed):
    notice = {"type": "SecurityForfeitureNotified", "ref": "DEMAND", "posted": True}
    text = words(missed, "DEMAND", what_if={**notice, "at": "2025-10-01"})
    assert text.startswith("Notice of a missed condition")
    assert "CP5 30 September 2025 Not met" in text
    assert "whole Security of $100,000.00" in text
    assert "received on 8 October 2025, 5 Business Days after it is posted" in text
    assert "not yet recorded" in text
    early = words(missed, "DEMAND", what_if={**notice, "at": "2025-09-01"})
    assert early.startswith("Its ground doesn't hold.")


def test_termination_gives_the_window_that_the_report_does_and_warns_with_hindsight(ours):
    ours.add(outage("2026-01-05", "2026-01-14").replace("}", ", ref: OUT}"))
    ours.add("- {type: TerminationNoticeIssued, ref: END, at: 2026-01-20 10:00, date: 2026-01-31}")
    text, window = words(ours, "END"), ours.report("termination", "2026-01-20").summary
    assert f"{window['window_unavailable']} of {window['window_intervals']} intervals" in text
    assert "ends at 08:00 AWST on 1 February 2026" in text
    assert "arose on 15 January 2026" in text
    ours.add("- {type: AvailabilityRestored, at: 2026-02-10, from: 2026-01-06}")
    assert words(ours, "END").startswith("Its ground doesn't hold on today's data.")


def test_an_activation_notice_lists_each_interval_and_warns_of_short_notice(ours):
    ours.add(
        activation("AN", "2025-10-20 17:30", 2, mw="[5, 4]"),
        activation("LATE", "2025-10-21 17:30", notice=119),
    )
    assert "20 October 2025 17:30 18:00 5 20 October 2025 18:00 18:30 4" in words(ours, "AN")
    assert "the provider's phone number" in ours.store.draft(ours.name, "AN").blanks
    assert words(ours, "LATE").startswith("Check before sending [Schedule 3]. Short notice")


def test_a_tax_invoice_has_what_the_tax_law_asks_and_the_reports_figures(ours):
    ours.add(CONTACTS, outage("2025-10-14", "2025-10-14"), activation("AN", "2025-10-20 17:30"))
    ours.meter("2025-10-05", "2025-10-21", 10, {"2025-10-20 17:30": [5]})
    earned = ours.report("payments", to="2025-10-31").summary
    ours.add(INVOICE % earned["total"])
    text = words(ours, "INV")
    assert text.startswith("Recipient created tax invoice Recipient Supplier")
    for key in ("availability", "activation", "total", "gst", "total_with_gst"):
        assert format_dollars(earned[key]) in text
    for part in (
        "ABN 94 072 010 327",
        "ABN 80 000 000 001",
        "8 December 2025",
        "payable by the supplier",
        "this invoice is taken to be received on 8 December 2025, if it arrives by 16:00",
    ):
        assert part in text
    assert "1,200 MW-intervals at $50" in text


def test_an_invoice_that_differs_or_is_not_final_says_so(ours):
    ours.add(activation("AN", "2025-10-20 17:30"), INVOICE % 61_000)
    document = ours.store.draft(ours.name, "INV")
    assert len(document.cautions) == 2
    assert "the provider's ABN" in document.blanks
    assert "Difference from the calculation above -$1,000.00" in words(ours, "INV")


def test_a_market_participant_gets_a_weekly_statement(store, tmp_path):
    deal = Deal(store, tmp_path).sign(provider_status="market-participant")
    deal.add("- {type: InvoiceIssued, ref: W, at: 2025-10-20, week: 2025-10-07, amount: 14000}")
    text = words(deal, "W")
    assert text.startswith("Weekly statement Recipient")
    assert "from 5 October 2025 to 11 October 2025" in text
    assert "Issued under clause 10.4," in text


def test_a_dispute_from_the_disagreement_to_both_answers(ours, theirs):
    ours.add(outage("2025-10-14", "2025-10-15"), INVOICE % 58_000)
    theirs.add(outage("2025-10-14", "2025-10-14"), INVOICE % 58_000, LODGED)
    ours.store.backup(sent := ours.folder / "aemo.backup", contracts=[ours.name])
    (row, _) = theirs.store.reconcile(theirs.name, sent).rows
    text = words(theirs, "DIS", against=sent)
    assert f"until: ours 2025-10-14, yours 2025-10-15 {format_dollars(row['total_change'])}" in text
    assert "revised invoice for $60,000.00" in text
    ours.add(LODGED)
    rejected = {"type": "DisagreementRejected", "ref": "NO", "at": "2025-12-20", "invoice": "INV"}
    text = words(ours, "NO", what_if=rejected)
    assert "INV stands at $58,000.00" in text
    assert "this answer is taken to be received on 22 December 2025, the next Business Day" in text
    before = ours.version
    ours.add(outage("2025-10-14", "2025-10-14").replace("}", ", corrects: v2, reason: Agreed}"))
    assert words(ours, "NO", what_if=rejected).startswith("Its ground doesn't hold")
    ours.add("- {type: InvoiceRevised, ref: REV, at: 2025-12-20, invoice: INV, amount: 60000}")
    text = words(ours, "REV", since=before)
    assert "answers the notice of disagreement of 15 December 2025" in text
    assert "$2,000.00 more, or $2,200.00 with GST" in text
    assert "2025-10-15 Availability $0.00 $2,000.00" in text


def test_a_disagreement_gives_each_sides_value_of_an_unequal_reading(ours, theirs):
    for deal, mw in (ours, 6), (theirs, 5):
        deal.add(activation("AN", "2025-10-20 17:30"), INVOICE % 61_750, LODGED)
        deal.meter("2025-10-05", "2025-10-21", 10, {"2025-10-20 17:30": [mw]})
    text = words(theirs, "DIS", against=ours.folder / "store.db")
    assert "Ours Yours 8001000001 2025-10-20 17:30 -2500 -3000" in text


def test_every_kind_of_notice_is_drafted(missed):
    missed.add("""
    - {type: ConditionPrecedentDateExtended, at: 2025-10-02, condition: CP5, due: 2025-10-10}
    - {type: ConditionPrecedentWaived, at: 2025-10-06, condition: CP5}
    - {type: BreachNotified, ref: BR, at: 2025-11-03, description: No telemetry, clause: 4.1}
    - {type: RemedyPeriodExtended, at: 2025-11-10, matter: BR, due: 2025-12-10}
    - {type: MSQReduced, at: 2025-12-15, mw: 3, clause: 13.4}
    - {type: RightWaived, at: 2025-12-16, ground: breach, subject: BR}
    - {type: MSQIncreased, at: 2025-12-17, mw: 4}
    """)
    expected = [
        "to 10 October 2025",
        "waives the Condition Precedent CP5",
        "end of 1 December 2025",
    ]
    expected += [
        "end of 10 December 2025",
        "BR (No telemetry) was not remedied",
        "(BR)",
        "from 3 MW to 4 MW",
    ]
    assert "breach of clause 4.1, a material term" in words(missed, "BR")
    for version, part in enumerate(expected, 4):
        assert part in words(missed, f"v{version}")
        assert missed.store.draft(missed.name, f"v{version}").cautions == []


def test_termination_for_convenience_states_its_charge(store, tmp_path):
    deal = Deal(store, tmp_path).sign(RESERVE)
    deal.add(
        "- {type: TerminationNoticeIssued, at: 2026-01-10, ground: convenience, date: 2026-01-31}"
    )
    assert format_dollars(deal.report("payments").summary["termination"]) in words(deal, "v2")


def test_a_reserves_invoice_is_in_days_and_cites_a_heading(store, tmp_path):
    deal = Deal(store, tmp_path).sign(RESERVE)
    deal.add("- {type: InvoiceIssued, ref: W, at: 2026-01-20, week: 2026-01-07, amount: 1}")
    text = words(deal, "W")
    assert "under the terms headed “Payment Structure”" in text
    assert "MW-days" in text
    assert "interval" not in text
    assert "Trading" not in text


def test_users_text_stays_text(ours):
    text = "<script>alert(1)</script> {{ 7*7 }} </w:t> & \\x07 \\uFFFF"
    ours.add(f'- {{type: BreachNotified, ref: BR, at: 2025-11-03, description: "{text}"}}')
    document = ours.store.draft(ours.name, "BR")
    assert b"<script>" not in document.render()
    document.save(path := ours.folder / "breach.docx")
    assert any(
        "<script>alert(1)</script> {{ 7*7 }} </w:t> &" in p.text
        for p in docx.Document(path).paragraphs
    )


def test_what_has_no_document_is_refused_with_those_that_do(ours):
    with pytest.raises(ncess.NotFound) as caught:
        ours.store.draft(ours.name, "v1")
    assert all(kind.__name__ in str(caught.value) for kind in DOCUMENTS)
    with pytest.raises(ncess.NotFound, match="--what-if"):
        ours.store.draft(ours.name, "CUT")


def test_the_command_lists_the_blanks_and_libreoffice_opens_its_file(ours, tmp_path):
    ours.add("- {type: BreachNotified, ref: BR, at: 2025-11-03}")
    asked = "draft", ours.name, "BR", "-o"
    assert (
        ".docx or .html"
        in run_ncess(*asked, tmp_path / "a.pdf", store=tmp_path / "store.db", status=1).stderr
    )
    done = run_ncess(*asked, tmp_path / "breach.docx", store=tmp_path / "store.db")
    assert "the breach, and the term that it breaches" in done.stderr
    if not (shutil.which("soffice") and shutil.which("pdftotext")):
        pytest.skip("needs LibreOffice and pdftotext")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    subprocess.run(
        ["soffice", profile, "--headless", "--convert-to", "pdf", "breach.docx"],
        cwd=tmp_path,
        check=True,
    )
    text = subprocess.check_output(["pdftotext", "breach.pdf", "-"], cwd=tmp_path, encoding="utf-8")
    assert text.startswith("Notice of breach")
    assert text.count("\f") == 1


TERMINATION = "- {type: TerminationNoticeIssued, ref: END, %s}"
NO_GROUND = "the ground, and the facts behind it"


def test_a_passed_ground_is_relied_on_only_until_a_reduction_answers_it(ours):
    ours.add(outage("2026-02-01", "2026-02-10"), TERMINATION % "at: 2026-07-01 10:00")
    assert "arose on 11 February 2026, and held until 3 May 2026" in words(ours, "END")
    cut = "- {type: MSQReduced, ref: %s, at: %s 10:00, mw: %s, clause: 13.4}"
    ours.add(cut % ("CUT-1", "2026-06-02", 4), cut % ("CUT-2", "2026-06-12", 3))
    assert "arose on 11 February 2026" in words(ours, "CUT-1", as_at="2026-06-30")
    for name in "CUT-2", "END":
        assert words(ours, name).startswith("Its ground doesn't hold.")
        assert NO_GROUND in ours.store.draft(ours.name, name).blanks


def test_a_ground_that_passed_that_day_is_shown_with_the_window_that_opened_it(ours):
    ours.add(outage("2026-02-01", "2026-02-10"), TERMINATION % "at: 2026-05-03 10:00")
    text = words(ours, "END")
    assert "to 10 February 2026, the Service was unavailable in 80 of 720" in text
    assert "held until 3 May 2026" in text


def test_a_ground_that_an_extension_closed_that_morning_is_not_relied_on(missed):
    missed.add(
        "- {type: ConditionPrecedentDateExtended, at: 2025-10-10 09:00, condition: CP5,"
        " due: 2025-12-01}",
        TERMINATION % "at: 2025-10-10 12:00, ground: condition-missed",
    )
    assert NO_GROUND in missed.store.draft(missed.name, "END").blanks


def test_a_termination_that_names_no_ground_cites_the_missed_conditions_clause(missed):
    missed.add(TERMINATION % "at: 2025-10-10 12:00")
    assert "terminates the Contract under clause 3.5" in words(missed, "END")


def test_a_termination_dated_back_says_when_the_money_stopped(ours):
    ours.add(outage("2026-02-01", "2026-02-10"))
    ours.add(TERMINATION % "at: 2026-02-20 10:00, date: 2026-02-15")
    text = words(ours, "END")
    assert "15 February 2026, and the Contract ends at 10:00 AWST on 20 February 2026" in text
    assert "13.2(b), the Service earns nothing from 08:00 AWST on 16 February 2026" in text


def test_a_missed_condition_with_no_security_demands_nothing(store, tmp_path):
    deal = Deal(store, tmp_path).sign(conditions={"CP5": "2025-09-30"})
    deal.add("- {type: SecurityForfeitureNotified, ref: N, at: 2025-10-03}")
    assert store.draft(deal.name, "N").title == "Notice of a missed condition"


def test_a_cancelled_notice_and_a_replaced_invoice_say_so_first(ours):
    ours.add(
        activation("AN", "2025-11-20 17:30"),
        "- {type: ActivationNoticeCancelled, ref: OFF, at: 2025-11-20 17:00, activation: AN}",
        INVOICE % 62000,
        "- {type: InvoiceRevised, ref: R, at: 2025-12-19, invoice: INV, amount: 60000}",
    )
    assert words(ours, "AN").startswith("It was cancelled by OFF, from 2025-11-20 17:00.")
    assert words(ours, "INV").startswith("It was replaced by R, on 19 December 2025.")
    assert "was replaced" not in words(ours, "R")


def test_a_smaller_reserve_shows_the_charge_that_the_days_then_add_up_to(store, tmp_path):
    deal = Deal(store, tmp_path).sign(RESERVE)
    deal.add("- {type: MSQReduced, ref: CUT, at: 2025-11-26, mw: 90, clause: test}")
    charge = deal.report("payments", "2026-04-01").summary["availability"]
    assert f"= {format_dollars(charge)}, before GST" in words(deal, "CUT")


def test_a_missing_ground_comes_before_any_other_caution_and_a_what_if_says_so(ours):
    ours.add(INVOICE % 62000)
    late = {"type": "DisagreementLodged", "ref": "DIS", "at": "2026-05-01", "invoice": "INV"}
    document = ours.store.draft(ours.name, "DIS", what_if=late)
    assert [each[:11] for each in document.cautions] == ["Its ground ", "Check befor"]
    assert document.warnings == ["DIS is a what-if. Append it once the document is sent."]
