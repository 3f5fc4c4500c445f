"""The clocks of an invoice: its issue, its payment and any disagreement [10.5]."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime

from ncess_domain.calendar import DAY, add_months
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.base import Event
from ncess_domain.events.settlement import DisagreementLodged
from ncess_domain.exact import NO_MONEY
from ncess_domain.forms.codes import Clock
from ncess_domain.history.view import Entry
from projections.clocks import Clocks, Deadline
from projections.contract.payments.billing import Billing, BillingPeriod
from projections.contract.payments.invoices import Account
from projections.contract.term.intervals import Intervals
from projections.fulfilment import Cash, first_after


class InvoiceClocks(Clocks):
    def __init__(self, contract: Contract) -> None:
        super().__init__(contract)
        self._contract, self._has, self._allows = contract, contract.form.has, contract.form.allows

    def invoices(
        self, intervals: Intervals, accounts: Mapping[BillingPeriod, Account]
    ) -> Iterator[Deadline]:
        contract = self._contract
        first, last = date.min, date.max
        if len(intervals):
            first, last = intervals.start(0).date(), intervals.start(-1).date()
        billing = Billing(contract, first, last)
        for month in _months(first, last) if len(intervals) else ():
            if due := billing.issue_due(month):
                issued = accounts[month].figures[0] if month in accounts else None
                opening = contract.opening.name
                yield self._clock(Clock.INVOICE_ISSUE, str(month), due, issued, opening)
        for period, account in accounts.items():
            if self._has(Clock.INVOICE_PAY) and billing.has_clocks(period):
                yield from self._payments(account)
                yield from self._disagreements(account)

    def _payments(self, account: Account) -> Iterator[Deadline]:
        cash, highest = Cash(account.payments, account.balances()), NO_MONEY
        for figure in account.figures:
            # A later, lower figure relieves AEMO of the excess.
            if (owed := min(figure.event.amount, account.invoiced)) > highest:
                highest, due = owed, self._after(figure.at.date(), self._allows.invoice_pay_days)
                subject, paid = _subject(figure, account), cash.reaching(owed)
                yield self._clock(Clock.INVOICE_PAY, subject, due, paid, figure.name)

    def _lodged_at(self, notice: Entry[DisagreementLodged]) -> datetime:
        """Return when a letter arrives, or when an e-mail is sent: 10.5(d) allows until 17:00."""
        return self._contract.received(notice) if notice.event.posted else notice.at

    def _disagreements(self, account: Account) -> Iterator[Deadline]:
        invoice = account.figures[0]
        first = min(account.disagreements, key=self._lodged_at, default=None)
        due = self._after(invoice.at.date(), self._allows.disagreement_days)
        name = invoice.name
        clock = self._clock(Clock.DISAGREEMENT_LODGE, name, due, first, name, missed="lapsed")
        closes = datetime.combine(due, self._allows.disagreements_close)
        if first:
            clock = clock._replace(state="late" if self._lodged_at(first) > closes else "met")
        elif self._view.as_at > closes:
            clock = clock._replace(state="lapsed")
        yield clock
        for lodged in account.disagreements:
            due = add_months(self._contract.received(lodged).date(), 1)
            answer = first_after(account.answers, lodged)
            subject = _subject(lodged, account)
            yield self._clock(Clock.DISAGREEMENT_ANSWER, subject, due, answer, lodged.name)


def _months(first: date, last: date) -> Iterator[BillingPeriod]:
    month = BillingPeriod(first.replace(day=1), "month")
    while month.first <= last:
        yield month
        month = BillingPeriod(month.last + DAY, "month")


def _subject(entry: Entry[Event], account: Account) -> str:
    """An event's own ref, else its invoice's, which says more than a version does."""
    return entry.name if entry.event.ref else account.figures[0].name
