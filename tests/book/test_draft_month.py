"""Writing a month's invoices. The contract C earns $800 a day from 1 October 2025."""

import re

import pytest
from support import TERMS, events

import ncess


def add(store, text, contract="C"):
    store.append(events(text), contract=contract)


def invoice(store, tmp_path, at="2025-12-08"):
    store.settle(month="2025-10", with_weeks=True, at=at, draft=tmp_path / "invoices.yaml")
    store.append_files(tmp_path / "invoices.yaml")


def texts(folder):
    pages = {path.name: path.read_text(encoding="utf-8") for path in sorted(folder.iterdir())}
    return {name: " ".join(re.sub("<[^>]+>", " ", page).split()) for name, page in pages.items()}


def test_it_writes_each_month_and_week_as_last_revised(signed, tmp_path, command):
    signed.append([{**TERMS, "provider_status": "market-participant"}], contract="P")
    invoice(signed, tmp_path)
    add(signed, "[{type: InvoiceRevised, ref: R, invoice: INV-2025-10, at: 2026-01-05, amount: 9}]")
    signed.append([TERMS], contract="UNINVOICED")
    said = command("draft --month 2025-10 -o october").err
    assert sorted(path.name for path in (tmp_path / "october").iterdir()) == [
        "C_R.docx",
        *(f"P_INV-2025-{day}.docx" for day in ("09-28", "10-05", "10-12", "10-19")),
    ]
    assert "UNINVOICED has no invoice" in said
    assert said.count("It is a revision") == said.count("replaces the invoice INV-2025-10.") == 1
    earlier = signed.draft_month("2025-10", "earlier", contract="C", as_at="2025-12-31")
    assert [(row["file"], row["amount_with_gst"]) for row in earlier.rows] == [
        ("C_INV-2025-10.docx", 27280)
    ]


def test_file_names_are_safe_and_distinct_on_windows(store, tmp_path):
    for name in ("CON", "A/B", "a:b", "a.b", "X" * 60 + "1", "X" * 60 + "2"):
        store.append([TERMS], contract=name)
    invoice(store, tmp_path)
    store.draft_month("2025-10", tmp_path / "out", format="html")
    names = list(texts(tmp_path / "out"))
    assert len({name.lower() for name in names}) == 6
    assert all(re.fullmatch(r"[\w-]{1,40}_[\w-]+\.html", name) for name in names)


def test_it_replaces_only_its_own_invoices_and_only_by_force(signed, tmp_path):
    folder = tmp_path / "out"
    with pytest.raises(ncess.Refusal, match="No invoice"):
        signed.draft_month("2025-10", folder)
    invoice(signed, tmp_path)
    with pytest.raises(ncess.Refusal, match="pdf"):
        signed.draft_month("2025-10", folder, format="pdf")
    assert not folder.exists()

    file = folder / signed.draft_month("2025-10", folder).rows[0]["file"]
    file.write_bytes(b"edited")
    with pytest.raises(ncess.Refusal, match="edited or sent"):
        signed.draft_month("2025-10", folder)
    (folder / "notes.txt").write_bytes(b"mine")
    with pytest.raises(ncess.Refusal, match="notes"):
        signed.draft_month("2025-10", folder, force=True)
    assert file.read_bytes() == b"edited"
    (folder / "notes.txt").unlink()
    signed.draft_month("2025-10", folder, force=True)
    assert file.read_bytes().startswith(b"PK")


def test_two_suppliers_each_get_their_own_invoice_and_adjustment_note(signed, tmp_path):
    add(signed, "[{type: ContractNovated, at: 2025-10-21, provider: Successor Pty Ltd}]")
    invoice(signed, tmp_path)
    signed.draft_month("2025-10", tmp_path / "issued", format="html")
    first, second = texts(tmp_path / "issued").values()
    assert "Total, with GST $17,600.00" in first
    assert "Total, with GST $9,680.00" in second
    assert ("Successor" in first, "Example Flex" in second) == (False, False)
    assert ("C/INV-2025-10, part 1" in first, "C/INV-2025-10, part 2" in second) == (True, True)

    signed.settle(pay=True, at="2025-12-10", draft=tmp_path / "pay.yaml")
    signed.append_files(tmp_path / "pay.yaml")
    outage = "type: UnavailabilityNotified, from: 2025-10-05, until: 2025-10-05, cause: Fault"
    add(signed, f"[{{{outage}, at: 2025-12-15}}]")
    invoice(signed, tmp_path, at="2025-12-16")
    signed.draft_month("2025-10", tmp_path / "revised", format="html")
    first, second = texts(tmp_path / "revised").values()
    assert "To be repaid to AEMO $800.00 $80.00 $880.00" in first
    assert "Still to be paid by AEMO $0.00 $0.00 $0.00" in second


def test_an_invoice_that_cannot_be_divided_exactly_stays_whole_under_a_caution(signed, tmp_path):
    add(signed, "[{type: ContractNovated, at: 2025-10-21, provider: Successor Pty Ltd}]")
    add(signed, "[{type: InvoiceIssued, at: 2025-12-08, month: 2025-10, amount: 20000}]")
    (row,) = signed.draft_month("2025-10", tmp_path / "out").rows
    assert any("more than one supplier" in caution for caution in row["cautions"])


def test_weeks_with_no_invoice_are_counted_and_not_listed(signed, tmp_path):
    invoice(signed, tmp_path)
    signed.append([{**TERMS, "provider_status": "market-participant"}], contract="P")
    (warning,) = signed.draft_month("2025-10", tmp_path / "out").warnings
    assert "4 weeks between 28 September 2025 and 25 October 2025" in warning
