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
from ncess.reports.documents.drafter import Drafter
from ncess.reports.documents.supplier import InvoicePart, InvoiceTotal, figure_before
from ncess_domain.events.settlement import InvoiceIssued, InvoiceRevised
from ncess_domain.exact import format_dollars
from ncess_domain.history.view import replay_order
from ncess_domain.wording import long_date
from projections.contract.payments.earnings import gst_on
from projections.contract.payments.invoices import Account, Bill

Invoice = InvoiceIssued | InvoiceRevised


def state_adjustment(drafter: Drafter[Invoice], part: InvoicePart) -> None:
    """Add the adjustment note, if the invoice is a revision. `part` is what the document covers."""
    account = part.account
    replaced = figure_before(account, drafter.entry)
    if replaced is None or part.replaced is None:
        return
    drafter.heading("Adjustment")
    text = f"It replaces {drafter.reference(replaced)}{part.suffix}, of {long_date(replaced.at)}"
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
    drafter.say(_describe_change(part.replaced, part.figure))
    _tabulate_balance(drafter, part.bill, account, part.replaced, part.figure)


def _describe_change(old: InvoiceTotal, new: InvoiceTotal) -> str:
    """Say how far the total has moved, both without GST and with it."""
    old_total = old.amount
    change = new.amount - old_total
    if not change:
        return f"The total is unchanged, at {format_dollars(old_total)} without GST."
    change_with_gst = change + new.gst - old.gst
    return (
        f"The earlier total was {format_dollars(old_total)} without GST. This one is "
        f"{format_dollars(abs(change))} {'less' if change < 0 else 'more'}, or "
        f"{format_dollars(abs(change_with_gst))} with GST."
    )


def _tabulate_balance(
    drafter: Drafter[Invoice], bill: Bill, account: Account, old: InvoiceTotal, new: InvoiceTotal
) -> None:
    """Tabulate the two totals and what has been paid, down to what one party now owes the other."""
    old_total, old_gst = old
    new_total, new_gst = new
    report_time = drafter.replay.view.as_at  # payments are counted up to this time
    gst_paid = account.paid_with_gst - account.paid  # `account.paid` is without GST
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
