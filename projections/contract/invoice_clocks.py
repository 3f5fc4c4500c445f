"""The clocks of an invoice: its issue, its payment and any disagreement [10.5]."""

from collections.abc import Iterator, Mapping
from datetime import datetime

from ncess_domain.calendar import add_months
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.base import Event
from ncess_domain.exact import NO_MONEY
from ncess_domain.forms.codes import Clock
from ncess_domain.history.view import Entry
from projections.clocks import Clocks, Deadline
from projections.contract.cash import Cash, first_after
from projections.contract.intervals import Intervals
from projections.contract.invoices import Account, issue_due, ledger_months


class InvoiceClocks(Clocks):
    def __init__(self, contract: Contract) -> None:
        super().__init__(contract)
        self._contract, self._has, self._allows = contract, contract.form.has, contract.form.allows

    def invoices(self, intervals: Intervals, accounts: Mapping[str, Account]) -> Iterator[Deadline]:
        for start in ledger_months(intervals):
            if due := issue_due(self._contract, start):
                month, opening = f"{start:%Y-%m}", self._contract.opening
                issued = accounts[month].figures[0] if month in accounts else None
                yield self._clock(Clock.INVOICE_ISSUE, month, due, issued, opening.name)
        if self._has(Clock.INVOICE_PAY):
            for account in accounts.values():
                yield from self._payments(account)
                yield from self._disagreements(account)

    def _payments(self, account: Account) -> Iterator[Deadline]:
        cash, highest = Cash(account.payments), NO_MONEY
        for figure in account.figures:
            # A later, lower figure relieves AEMO of the excess.
            if (owed := min(figure.event.amount, account.invoiced)) > highest:
                highest, due = owed, self._after(figure.at.date(), self._allows.invoice_pay_days)
                subject, paid = _subject(figure, account), cash.reaching(owed)
                yield self._clock(Clock.INVOICE_PAY, subject, due, paid, figure.name)

    def _disagreements(self, account: Account) -> Iterator[Deadline]:
        invoice, first = account.figures[0], next(iter(account.disagreements), None)
        due = self._after(invoice.at.date(), self._allows.disagreement_days)
        name = invoice.name
        clock = self._clock(Clock.DISAGREEMENT_LODGE, name, due, first, name, missed="lapsed")
        closes = datetime.combine(due, self._allows.disagreements_close)
        if (first.at if first else self._view.as_at) > closes:
            clock = clock._replace(state="late" if first else "lapsed")
        yield clock
        for lodged in account.disagreements:
            due, answer = add_months(lodged.at.date(), 1), first_after(account.answers, lodged)
            subject = _subject(lodged, account)
            yield self._clock(Clock.DISAGREEMENT_ANSWER, subject, due, answer, lodged.name)


def _subject(entry: Entry[Event], account: Account) -> str:
    """An event's own ref, else its invoice's, which says more than a version does."""
    return entry.name if entry.event.ref else account.figures[0].name
