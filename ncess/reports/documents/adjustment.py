"""Writes the section that a revised invoice adds: why it changed, by how much, and what is owed.

Under the law of GST, Australia's sales tax, a tax invoice is changed by an "adjustment note", which
must give the reason, the change in price and the change in GST. A `Bill` is the week or month that
is invoiced, and its `Account` lists the invoices, payments and disagreements about it. AEMO, the
market operator, is the payer. The `Drafter` builds the document, and its `entry` and `event` are
the revised invoice. An `Entry` is a recorded event with its name and time, and `replay_order` is
its sort key in time.
"""

from decimal import Decimal

from ncess.render.letter import Schedule
from ncess.reports.documents.drafter import Drafter, long_date
from ncess_domain.events.settlement import InvoiceIssued, InvoiceRevised
from ncess_domain.exact import NO_MONEY, format_dollars
from ncess_domain.history.view import Entry, replay_order
from projections.contract.payments.earnings import gst_on
from projections.contract.payments.invoices import Account, Bill

Invoice = InvoiceIssued | InvoiceRevised


def state_adjustment(
    drafter: Drafter[Invoice], bill: Bill, account: Account, replaced: Entry[Invoice]
) -> None:
    """Add the adjustment note for a revision of the invoice `replaced`."""
    drafter.heading("Adjustment")
    text = f"It replaces {drafter.reference(replaced)}, of {long_date(replaced.at)}"
    # The revision answers any disagreement that was lodged between the two invoices.
    answered = [
        notice
        for notice in account.disagreements
        if replay_order(replaced) < replay_order(notice) < replay_order(drafter.entry)
    ]
    if answered:
        dates = " and ".join(long_date(notice.at) for notice in answered)
        text += f", and answers the notice of disagreement of {dates}"
    drafter.say(f"{text}.")
    # This quotes the event's reason or, if it has none, leaves a labelled blank to be filled in.
    drafter.give_reason("The reason for the adjustment:", blank="the reason for the adjustment")
    old_total, new_total = replaced.event.amount, drafter.event.amount
    drafter.say(_describe_change(old_total, new_total))
    _tabulate_balance(drafter, bill, account, old_total, new_total)


def _describe_change(old_total: Decimal, new_total: Decimal) -> str:
    """Say how far the total has moved, both without GST and with it."""
    change = new_total - old_total
    if not change:
        return f"The total is unchanged, at {format_dollars(old_total)} without GST."
    change_with_gst = change + gst_on(new_total) - gst_on(old_total)
    return (
        f"The earlier total was {format_dollars(old_total)} without GST. This one is "
        f"{format_dollars(abs(change))} {'less' if change < 0 else 'more'}, or "
        f"{format_dollars(abs(change_with_gst))} with GST."
    )


def _tabulate_balance(
    drafter: Drafter[Invoice], bill: Bill, account: Account, old_total: Decimal, new_total: Decimal
) -> None:
    """Tabulate the two totals and what has been paid, down to what one party now owes the other."""
    old_gst, new_gst = gst_on(old_total), gst_on(new_total)
    report_time = drafter.replay.view.as_at  # payments are counted up to this time
    gst_paid = _paid_with_gst(account) - account.paid  # `account.paid` is without GST
    rows = [
        _table_row("Earlier total", old_total, old_gst),
        _table_row("Change in price", new_total - old_total, new_gst - old_gst),
        _table_row("Revised total", new_total, new_gst),
        _table_row(f"Paid by {long_date(report_time)}", account.paid, gst_paid),
    ]
    owed = new_total - account.paid
    gst_owed = new_gst - gst_paid
    # AEMO may have taken an overpayment back from the provider's guarantee, the Security.
    # `bill.drawn` is that amount. It counts as repaid, so it brings a negative `owed` up towards
    # zero.
    if bill.drawn:
        rows.append(_table_row("Recovered from the Security", bill.drawn, gst_on(bill.drawn)))
        owed += bill.drawn
        gst_owed += gst_on(bill.drawn)
    if owed < 0:
        rows.append(_table_row("To be repaid to AEMO", -owed, -gst_owed))
    else:
        rows.append(_table_row("Still to be paid by AEMO", owed, gst_owed))
    columns = ("Amount", "Without GST", "GST", "With GST")
    # The three columns of money are aligned right, and the last row is in bold, as a total.
    drafter.add_table(Schedule(columns, rows, figures=[1, 2, 3], totals=1))


def _table_row(label: str, amount: Decimal, gst: Decimal) -> tuple[str, str, str, str]:
    return label, format_dollars(amount), format_dollars(gst), format_dollars(amount + gst)


def _paid_with_gst(account: Account) -> Decimal:
    """Return the total paid, including GST.

    A payment records either `amount`, to which GST has to be added, or `amount_with_gst`.
    """
    payments = [entry.event for entry in account.payments]
    without_gst = sum((payment.amount or NO_MONEY for payment in payments), NO_MONEY)
    with_gst = sum((payment.amount_with_gst or NO_MONEY for payment in payments), NO_MONEY)
    return without_gst + gst_on(without_gst) + with_gst
