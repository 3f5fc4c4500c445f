"""`explain` for an event's name, and for the Security."""

from rules.kit import BATTERY, activation, outage

MISSED = {"security": "100000", "conditions": {"CP5": "2025-09-30"}}


def said(deal, subject, as_at="2026-03-01", **options):
    rows = deal.store.explain(deal.name, subject, as_at=as_at, **options).rows
    return "\n".join(f"{row['topic']}: {row['statement']}" for row in rows)


def cuts(deal):
    deal.sign(**MISSED).add(
        "- {type: MSQReduced, ref: CUT-1, at: 2025-10-03 16:30, mw: 4, clause: 3.7}",
        "- {type: MSQReduced, ref: CUT-2, at: 2025-11-03, mw: 3, clause: 3.7}",
    )
    return deal


def test_a_reduction_gives_its_receipt_its_ground_and_its_forfeiture(deal):
    text = said(cuts(deal), "CUT-1")
    assert "received at 2025-10-06 00:00" in text
    assert "from 5 MW to 4 MW" in text
    assert "missed condition had held since 2025-10-01" in text
    assert "$100,000.00 × 1 ÷ 5 = $20,000.00. It is payable by 2025-10-20" in text


def test_the_security_works_each_forfeiture_under_either_interpretation(deal):
    text = said(cuts(deal), "security")
    assert "× 2 ÷ 5, less the $20,000.00 already forfeited = $20,000.00" in text
    text = said(deal, "security", assume={"forfeiture-base": "current"})
    assert "$100,000.00 × 1 ÷ 4 = $25,000.00" in text


def test_an_outage_is_priced_and_its_ground_is_named(signed):
    signed.add(outage("2026-01-05", "2026-01-14"))
    summary = signed.store.explain(signed.name, "v2", as_at="2026-03-01").summary
    assert (summary["total_change"], summary["unavailable_change"]) == (-20_000, 80)
    assert "poor availability: none becomes open since 2026-01-15" in said(signed, "v2")


def test_a_superseded_invoice_says_so(signed):
    signed.add(
        "- {type: InvoiceIssued, ref: INV, at: 2025-12-08, month: 2025-10, amount: 100}",
        "- {type: InvoiceRevised, ref: INV-R, at: 2025-12-20, invoice: INV, amount: 200}",
    )
    assert "Superseded: INV-R replaced it, on 2025-12-20" in said(signed, "INV")
    assert "Superseded" not in said(signed, "INV-R")


def test_force_majeure_and_an_offset_give_their_reasons(deal):
    deal.sign(BATTERY, force_majeure="true").add(
        "- {type: ForceMajeureAccepted, at: 2025-08-01, from: 2025-07-01, until: 2025-07-10}",
        "- {type: CapacityCreditsAssigned, at: 2025-08-02, year: 2025, mw: 50, price: 146000}",
    )
    assert "The End Date moves from 2027-10-01 to 2027-10-11" in said(deal, "v2")
    assert "50% of the agreed" in said(deal, "v3")


def test_a_revision_says_which_reading_changed_from_what_and_what_it_moved(signed):
    signed.add(activation("AN", "2025-10-20 17:30"))
    for mw in (6, 5, 7):
        signed.meter("2025-10-05", "2025-10-21", 10, {"2025-10-20 17:30": [mw]}, at="2025-10-22")
    (row,) = signed.store.explain(signed.name, "v4").tables["Readings that differ"]
    assert (row["earlier_injection_kwh"], row["revised_injection_kwh"]) == (-3000, -2500)
    assert signed.store.explain(signed.name, "v4", known_at="v4").summary["total_change"] == 2250
