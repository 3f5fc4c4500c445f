"""Work out what has been paid on one period's invoice, and what either party still owes on it.

AEMO, the buyer, issues the invoice for a month or a week, may revise it, and pays it. An `Account`
is that record. A `PaymentMade` is money paid, or repaid by the provider if it is negative. What a
period really earned, on today's data, is its entitlement, which may differ from the invoice.

Amounts leave out GST, the sales tax, unless their names say otherwise. A payment may be recorded
with GST or without. GST is always worked on a running total and never on one payment, so that
rounding can't leave an invoice that was paid in parts a cent out.
"""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from ncess_domain.events.settlement import (
    DisagreementLodged,
    DisagreementRejected,
    InvoiceIssued,
    InvoiceRevised,
    PaymentMade,
)
from ncess_domain.exact import NO_MONEY
from ncess_domain.history.view import Entry, names_of
from projections.contract.payments.earnings import less_gst, plus_gst
from projections.fulfilment import first_after

InvoiceFigure = Entry[InvoiceIssued | InvoiceRevised]


class Account(NamedTuple):
    """An account holds the events about one period's invoice, each list in time order."""

    figures: Sequence[InvoiceFigure]  # the invoice, then its revisions
    payments: Sequence[Entry[PaymentMade]]
    disagreements: Sequence[Entry[DisagreementLodged]]  # lodged by the provider
    answers: Sequence[Entry[InvoiceRevised | DisagreementRejected]]  # AEMO's, to a disagreement

    @property
    def invoiced(self) -> Decimal:
        """Return the amount of the invoice as last revised."""
        return self.figures[-1].event.amount

    @property
    def paid(self) -> Decimal:
        """Return what has been paid in all, less anything repaid."""
        return less_gst(self.paid_with_gst)

    @property
    def paid_with_gst(self) -> Decimal:
        """Return what has left the bank in all, less anything repaid."""
        running_totals = list(self._balances_with_gst())
        return running_totals[-1] if running_totals else NO_MONEY

    @property
    def events(self) -> tuple[str, ...]:
        """Return the names of the invoice, its revisions and its payments."""
        return names_of(*self.figures, *self.payments)

    @property
    def open_disagreement(self) -> Entry[DisagreementLodged] | None:
        """Return the latest disagreement, or None if there is none or AEMO has answered it."""
        if not self.disagreements:
            return None
        latest = self.disagreements[-1]
        return None if first_after(self.answers, latest) else latest

    def balances(self) -> Iterator[Decimal]:
        """Yield the running total paid after each payment."""
        return map(less_gst, self._balances_with_gst())

    def _balances_with_gst(self) -> Iterator[Decimal]:
        """Yield the running total paid after each payment, as the bank shows it."""
        without_gst = with_gst = NO_MONEY
        for payment in self.payments:
            without_gst += payment.event.amount or 0
            with_gst += payment.event.amount_with_gst or 0
            yield plus_gst(without_gst) + with_gst

    def amounts_falling_due(self) -> Iterator[tuple[InvoiceFigure, Decimal]]:
        """Yield the invoice and each revision that raises it, with the total that it makes due.

        Take an invoice for $100 that is revised to $150, and then to $120. The invoice makes $100
        due, and the first revision makes $120 due in all. The second is left out, since it raises
        nothing. So is an invoice for $0.
        """
        most_owed = NO_MONEY
        for figure in self.figures:
            owed = min(figure.event.amount, self.invoiced)  # never more than as last revised
            if owed > most_owed:
                most_owed = owed
                yield figure, owed

    def figure_next_due(self) -> InvoiceFigure | None:
        """Return the earliest figure that isn't paid in full, or else the last that fell due."""
        paid_with_gst = self.paid_with_gst
        last_due = None
        for figure, owed in self.amounts_falling_due():
            if plus_gst(owed) > paid_with_gst:
                return figure
            last_due = figure
        return last_due

    def unpaid_and_repayable(self, entitled: Decimal) -> tuple[Decimal, Decimal]:
        """Return what AEMO has still to pay, and what the provider has still to repay.

        `entitled` is what the period really earned. Anything invoiced or paid beyond it is excess,
        which the provider has to repay. Suppose that $100 is invoiced, but only $90 was earned.

        Before any payment, the result is ($100, $10), since the invoice stands until it is revised.
        Once AEMO pays the $100, it is ($0, $10). Once the provider repays the $10, it is ($0, $0),
        although only $90 of the invoice then stands paid.
        """
        unpaid, repayable = _still_owed(self.invoiced, entitled, list(self.balances()))
        # Taking GST off a repayment can leave a cent that the bank's figures don't have.
        if unpaid and not self.unpaid_with_gst(entitled):
            unpaid = NO_MONEY
        return unpaid, repayable

    def unpaid_with_gst(self, entitled: Decimal) -> Decimal:
        """Return the bank transfer that would leave nothing unpaid."""
        balances = list(self._balances_with_gst())
        unpaid, _ = _still_owed(plus_gst(self.invoiced), plus_gst(entitled), balances)
        return unpaid


def _still_owed(
    invoiced: Decimal, entitled: Decimal, balances: Sequence[Decimal]
) -> tuple[Decimal, Decimal]:
    """Return what is unpaid and what is repayable, given the running total after each payment.

    Either all the amounts include GST, or none does.
    """
    running_totals = [NO_MONEY, *balances]
    paid = running_totals[-1]
    invoiced_or_paid = max(invoiced, *running_totals)  # AEMO may have paid over the invoice
    excess = max(NO_MONEY, invoiced_or_paid - entitled)
    falls = (before - after for before, after in pairwise(running_totals) if after < before)
    repaid = sum(falls, NO_MONEY)
    # A repayment no longer counts against the excess once AEMO has paid that money out again.
    excess_repaid = min(excess, repaid, invoiced_or_paid - paid)
    # AEMO owes the invoice, less any excess in it that the provider has repaid. That excess isn't
    # owed again, even if the invoice was never revised.
    payable = min(invoiced, invoiced_or_paid - excess_repaid)
    return max(NO_MONEY, payable - paid), excess - excess_repaid
