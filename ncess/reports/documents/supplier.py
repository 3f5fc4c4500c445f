"""Works out who supplied a billing period, when a contract has passed from one provider to another.

Such a transfer is a novation. An invoice must name the company that supplied the service, which may
not be the one that holds the contract when the invoice is written. `contract.provider` is a series
of steps, each with a provider's name, when it took over, and the event that recorded that. A `Bill`
is a billing period with what it earned, and the `Drafter` builds the document about it.
`bill.earned.first` and `.last` are the period's first and last days, and `drafter.entry` is the
event, such as an invoice, that the document is for. A "figure" is an invoice or a revision of it.
"""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from ncess.render.letter import Schedule
from ncess.reports.documents.drafter import Drafter
from ncess_domain.calendar import TICK, last_moment
from ncess_domain.events.base import Event
from ncess_domain.exact import format_dollars
from ncess_domain.wording import long_date
from projections.contract.payments.account import Account, InvoiceFigure
from projections.contract.payments.earnings import gst_on
from projections.contract.payments.invoices import Bill
from projections.contract.payments.suppliers import (
    SupplierShare,
    payments_to,
    payments_to_nobody,
    provider_on,
)
from projections.contract.replay import Replay


class InvoiceTotal(NamedTuple):
    """Holds an amount that is invoiced, and the GST (sales tax) on it."""

    amount: Decimal
    gst: Decimal


class InvoicePart(NamedTuple):
    """Holds what one document states: a whole invoice, or one supplier's part of it."""

    bill: Bill  # with only the days that the document covers
    account: Account  # with only the payments for those days
    figure: InvoiceTotal
    replaced: InvoiceTotal | None  # what it was before, if this is a revision
    number: int | None  # which supplier's part it is, from 1; None for a whole invoice

    @property
    def suffix(self) -> str:
        """Return what is added to the invoice's reference, so that each part has its own."""
        return f", part {self.number}" if self.number else ""


def supplier_as_at(drafter: Drafter[Event], bill: Bill) -> datetime:
    """Return the moment at which to look up the name and address of the period's supplier.

    The supplier is the provider on the period's last day. The moment is normally the end of the day
    on which the document is dated. If the contract has since changed hands, it is just before that
    novation took effect or was recorded, since later details are the new company's. It is never
    before the supplier took over.
    """
    supplier = provider_on(drafter.contract, bill.earned.last)
    latest = last_moment(drafter.entry.at.date())
    for successor in drafter.contract.provider:
        if successor.start > supplier.start:
            latest = min(latest, successor.start - TICK, successor.entry.at - TICK)
    return max(supplier.start, latest)


def name_each_supplier(drafter: Drafter[Event], bill: Bill) -> None:
    """List each supplier's days and earnings, if the contract changed hands within the period."""
    if len(bill.shares) == 1:
        return
    rows = [
        (provider, long_date(earned.first), long_date(earned.last), format_dollars(earned.total))
        for provider, earned, _gst in bill.shares
    ]
    drafter.say("The Contract changed hands during this period, so it had more than one supplier.")
    columns = ("Supplier", "From", "To", "Earned, without GST")
    drafter.add_table(Schedule(columns, rows, figures=[3]))  # column 3, the money, is aligned right
    drafter.caution(
        "The period had more than one supplier, and this is addressed only to "
        f"{bill.shares[-1].provider}. Each needs an invoice for its own days. Drafting the whole "
        "month writes those, if the invoice and any that it replaces agreed with what was earned."
    )


def whole_invoice(bill: Bill, account: Account, figure: InvoiceFigure) -> InvoicePart:
    """Return an invoice or a revision as one document states it, for all the period's days."""
    replaced = figure_before(account, figure)
    replaced_total = _with_its_gst(replaced.event.amount) if replaced else None
    return InvoicePart(bill, account, _with_its_gst(figure.event.amount), replaced_total, None)


def invoice_parts(
    replay: Replay, bill: Bill, account: Account, figure: InvoiceFigure
) -> list[InvoicePart]:
    """Divide an invoice or a revision among its suppliers, or keep it whole if that isn't exact.

    It is exact only if the amount is what the suppliers' days earned. A revision also has to state
    what each supplier was invoiced and paid before, so those must be known too.
    """
    whole = [whole_invoice(bill, account, figure)]
    if len(bill.shares) == 1 or figure.event.amount != bill.earned.total:
        return whole
    earlier_totals: Sequence[InvoiceTotal | None] = [None] * len(bill.shares)
    if replaced := figure_before(account, figure):
        earlier_shares = _shares_when_issued(replay, bill, replaced)
        has_same_suppliers = [share.provider for share in earlier_shares] == list(bill.suppliers)
        is_divisible = has_same_suppliers and len(bill.suppliers) == len(bill.shares)
        if not is_divisible or bill.drawn or payments_to_nobody(bill.shares, account):
            return whole
        earlier_totals = [InvoiceTotal(share.earned.total, share.gst) for share in earlier_shares]
    return [
        InvoicePart(
            bill._replace(earned=share.earned, shares=[share]),
            payments_to(share.provider, account),
            InvoiceTotal(share.earned.total, share.gst),
            earlier_total,
            number,
        )
        for number, (share, earlier_total) in enumerate(
            zip(bill.shares, earlier_totals, strict=True), start=1
        )
    ]


def figure_before(account: Account, figure: InvoiceFigure) -> InvoiceFigure | None:
    """Return the invoice or revision that a figure replaces, or None if it is the first."""
    return max((earlier for earlier in account.figures if earlier < figure), default=None)


def _shares_when_issued(
    replay: Replay, bill: Bill, figure: InvoiceFigure
) -> Sequence[SupplierShare]:
    """Return the shares in an earlier figure, or none if its days had then earned otherwise."""
    end_of_its_day = last_moment(figure.at.date())
    replay_then = replay.narrowed(lambda entry: entry.at <= end_of_its_day, end_of_its_day)
    for bill_then in replay_then.invoices:
        if bill_then.period == bill.period and bill_then.earned.total == figure.event.amount:
            return bill_then.shares
    return ()


def _with_its_gst(amount: Decimal) -> InvoiceTotal:
    return InvoiceTotal(amount, gst_on(amount))
