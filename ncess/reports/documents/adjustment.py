"""What a revised invoice adds: why it changed, by how much, and what is left to pay."""

from decimal import Decimal

from ncess.render.letter import Schedule
from ncess.reports.documents.drafter import Drafter, long_date
from ncess_domain.events.settlement import InvoiceIssued, InvoiceRevised
from ncess_domain.exact import NO_MONEY, dollars
from ncess_domain.history.view import Entry
from projections.contract.payments.earnings import gst_on
from projections.contract.payments.invoices import Account, Bill

Figure = InvoiceIssued | InvoiceRevised


def adjustment(d: Drafter[Figure], bill: Bill, account: Account, replaced: Entry[Figure]) -> None:
    """Add what an adjustment note needs: the reason, and the change in price and in GST."""
    d.heading("Adjustment")
    answered_on = [
        long_date(lodged.at)
        for lodged in account.disagreements
        if replaced[:2] < lodged[:2] < d.entry[:2]
    ]
    answer = ""
    if answered_on:
        answer = f", and answers the notice of disagreement of {' and '.join(answered_on)}"
    d.say(f"It replaces {d.reference(replaced)}, of {long_date(replaced.at)}{answer}.")
    d.give_reason("The reason for the adjustment:", "the reason for the adjustment")

    before, after, paid = replaced.event.amount, d.event.amount, account.paid
    change, gst_change = after - before, gst_on(after) - gst_on(before)
    if change:
        d.say(
            f"The earlier total was {dollars(before)} without GST. This one is "
            f"{dollars(abs(change))} {'less' if change < 0 else 'more'}, or "
            f"{dollars(abs(change + gst_change))} with GST."
        )
    else:
        d.say(f"The total is unchanged, at {dollars(before)} without GST.")

    gst_paid = _paid_with_gst(account) - paid
    rows = [
        _row("Earlier total", before, gst_on(before)),
        _row("Change in price", change, gst_change),
        _row("Revised total", after, gst_on(after)),
        _row(f"Paid by {long_date(d.replay.view.as_at)}", paid, gst_paid),
    ]
    balance, gst_balance = after - paid, gst_on(after) - gst_paid
    if bill.drawn:
        rows.append(_row("Recovered from the Security", bill.drawn, gst_on(bill.drawn)))
        balance, gst_balance = balance + bill.drawn, gst_balance + gst_on(bill.drawn)
    if balance < 0:
        rows.append(_row("To be repaid to AEMO", -balance, -gst_balance))
    else:
        rows.append(_row("Still to be paid by AEMO", balance, gst_balance))
    d.table(Schedule(("Amount", "Without GST", "GST", "With GST"), rows, [1, 2, 3], totals=1))


def _row(name: str, amount: Decimal, gst: Decimal) -> tuple[str, str, str, str]:
    return name, dollars(amount), dollars(gst), dollars(amount + gst)


def _paid_with_gst(account: Account) -> Decimal:
    """Add up the payments as the bank shows them, whichever way each was recorded."""
    payments = [entry.event for entry in account.payments]
    without_gst = sum((payment.amount or NO_MONEY for payment in payments), NO_MONEY)
    with_gst = sum((payment.amount_with_gst or NO_MONEY for payment in payments), NO_MONEY)
    return without_gst + gst_on(without_gst) + with_gst
