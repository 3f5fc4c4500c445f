"""Work out the deadlines for issuing an invoice, paying it, and disagreeing with it [10.5].

AEMO, the buyer, both issues the invoice and pays it; the provider may disagree, and AEMO then has
to answer. An `Account` holds the events about one billing period's invoice. Its `figures` are the
events that state an amount: the original invoice first, and then each revision. Numbers in brackets
are clauses of the contract.

The base class's `_deadline(what, subject, due, done, *events)` makes a deadline, and judges it
open, overdue, met or late by `done`: the event that fulfilled it, if any. `events` are the names of
the events that set the deadline. A `Clock` is a type of deadline. `Billing` knows whether each day
of service is billed by the month or by the week.
"""

from collections.abc import Iterator, Mapping
from datetime import date, datetime

from ncess_domain.calendar import DAY, add_months
from ncess_domain.codes import Clock
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.base import Event
from ncess_domain.events.settlement import DisagreementLodged
from ncess_domain.history.view import Entry
from projections.clocks import Deadline, DeadlineMaker
from projections.contract.payments.billing import Billing, BillingPeriod
from projections.contract.payments.invoices import Account
from projections.contract.term.intervals import Intervals
from projections.fulfilment import PaymentsReceived, first_after


class InvoiceClocks(DeadlineMaker):
    """This makes the deadlines that concern a contract's invoices."""

    def __init__(self, contract: Contract) -> None:
        super().__init__(contract)
        self._contract = contract
        self._allowed = contract.form.allows  # the time that the contract allows for each duty

    def deadlines(
        self, intervals: Intervals, accounts: Mapping[BillingPeriod, Account]
    ) -> Iterator[Deadline]:
        """Yield every deadline, given the intervals of service so far and the invoices issued."""
        if len(intervals):
            first_day, last_day = intervals.start(0).date(), intervals.start(-1).date()
            billing = Billing(self._contract, first_day, last_day)
            for month in _months_covering(first_day, last_day):
                if due := billing.issue_due(month):  # None if AEMO needn't invoice this month
                    yield self._deadline_to_issue(month, due, accounts.get(month))
        else:  # no service is owed yet, but an invoice may still be on record, so allow any day
            billing = Billing(self._contract, date.min, date.max)
        for period, account in accounts.items():
            # Only some kinds (forms) of contract set these deadlines. `has_deadlines` is false if
            # the provider was registered in the electricity market throughout the period, since
            # the market's own rules then govern its payment.
            if self._contract.form.has(Clock.INVOICE_PAY) and billing.has_deadlines(period):
                yield from self._deadlines_to_pay(account, billing)
                yield self._deadline_to_disagree(account)
                yield from self._deadlines_to_answer(account)

    def _deadline_to_issue(
        self, month: BillingPeriod, due: date, account: Account | None
    ) -> Deadline:
        """Return AEMO's deadline for issuing a month's invoice [10.5(b)]."""
        invoice = account.figures[0] if account else None  # None if it hasn't been issued
        signing = self._contract.opening.name  # the contract itself sets this deadline
        return self._deadline(Clock.INVOICE_ISSUE, str(month), due, invoice, signing)

    def _deadlines_to_pay(self, account: Account, billing: Billing) -> Iterator[Deadline]:
        """Yield AEMO's deadline to pay an invoice, and each revision that raises it [10.5(g)]."""
        running_totals = account.balances()  # how much had been paid after each payment
        received = PaymentsReceived(account.payments, running_totals)
        for figure, owed in account.amounts_falling_due():
            due = billing.pay_due(figure)
            paid_by = received.first_to_reach(owed)  # the payment that completed it, or None
            subject = _subject(figure, account)
            yield self._deadline(Clock.INVOICE_PAY, subject, due, paid_by, figure.name)

    def _deadline_to_disagree(self, account: Account) -> Deadline:
        """Return the provider's deadline to disagree. It is a right, so it lapses if unused."""
        invoice = account.figures[0]
        earliest = min(account.disagreements, key=self._lodged_at, default=None)
        due = self._business_days_after(invoice.at.date(), self._allowed.disagreement_days)
        # The invoice is both the deadline's subject and the event that set it.
        deadline = self._deadline(
            Clock.DISAGREEMENT_LODGE, invoice.name, due, earliest, invoice.name, missed="lapsed"
        )
        # `_deadline` judges by whole days. This deadline closes at a time of day [10.5(d)], so
        # its state is judged again. `as_at` is the moment that the report is for.
        closes = datetime.combine(due, self._allowed.disagreements_close)
        if earliest:
            return deadline._replace(state="late" if self._lodged_at(earliest) > closes else "met")
        if self._view.as_at > closes:
            return deadline._replace(state="lapsed")
        return deadline

    def _deadlines_to_answer(self, account: Account) -> Iterator[Deadline]:
        """Yield AEMO's deadline to answer each disagreement: a month after receipt [10.5(e)]."""
        for disagreement in account.disagreements:
            due = add_months(self._contract.received(disagreement).date(), 1)
            # AEMO's next answer on this invoice, if any, is taken to answer the disagreement.
            answer = first_after(account.answers, disagreement)
            subject = _subject(disagreement, account)
            yield self._deadline(Clock.DISAGREEMENT_ANSWER, subject, due, answer, disagreement.name)

    def _lodged_at(self, notice: Entry[DisagreementLodged]) -> datetime:
        """Return when a disagreement was lodged: when a letter arrived, or an e-mail was sent."""
        return self._contract.received(notice) if notice.event.posted else notice.at


def _months_covering(first_day: date, last_day: date) -> Iterator[BillingPeriod]:
    """Yield each month from the one that holds `first_day` to the one that holds `last_day`."""
    month = BillingPeriod(first_day.replace(day=1), "month")
    while month.first <= last_day:
        yield month
        month = BillingPeriod(month.last + DAY, "month")


def _subject(entry: Entry[Event], account: Account) -> str:
    """Return what to call an event: the reference that a user gave it, or else its invoice's name.

    An event without a reference is named only by a version number, which tells a reader less.
    """
    return entry.name if entry.event.ref else account.figures[0].name
