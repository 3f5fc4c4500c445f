"""Each billing period's entitlement, against what was invoiced and paid."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple

from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.security import SecurityDrawn
from ncess_domain.events.settlement import (
    DisagreementLodged,
    DisagreementRejected,
    InvoiceEvent,
    InvoiceIssued,
    InvoiceRevised,
    PaymentMade,
)
from ncess_domain.exact import NO_MONEY
from ncess_domain.forms.codes import Rule
from ncess_domain.history.view import E, Entry, names_of
from projections.contract.payments.billing import BilledBy, Billing, BillingPeriod
from projections.contract.payments.earnings import Payment, gst_on, less_gst, total
from projections.fulfilment import first_after


class Account(NamedTuple):
    """The events about one period's invoice, in order."""

    figures: Sequence[Entry[InvoiceIssued | InvoiceRevised]]
    payments: Sequence[Entry[PaymentMade]]
    disagreements: Sequence[Entry[DisagreementLodged]]
    answers: Sequence[Entry[InvoiceRevised | DisagreementRejected]]

    @property
    def invoiced(self) -> Decimal:
        return self.figures[-1].event.amount

    @property
    def paid(self) -> Decimal:
        return [NO_MONEY, *self.balances()][-1]

    @property
    def open_disagreement(self) -> Entry[DisagreementLodged] | None:
        """The latest one, if AEMO hasn't answered since it was lodged."""
        latest = next(reversed(self.disagreements), None)
        return latest if latest and not first_after(self.answers, latest) else None

    def balances(self) -> Iterator[Decimal]:
        """What has been paid after each payment, without GST.

        GST comes off the running total, so that an invoice paid in parts is paid to the cent.
        """
        without_gst = with_gst = NO_MONEY
        for entry in self.payments:
            without_gst += entry.event.amount or 0
            with_gst += entry.event.amount_with_gst or 0
            yield without_gst + less_gst(with_gst)

    def owing(self, entitled: Decimal) -> tuple[Decimal, Decimal]:
        """What AEMO has still to pay, and what the provider has still to repay."""
        most_paid = max([NO_MONEY, *self.balances()])
        claimed = max(self.invoiced, most_paid)
        excess = max(NO_MONEY, claimed - entitled)
        repaid = min(excess, most_paid - self.paid)
        # What was rightly repaid isn't owed again, even if the invoice was never revised.
        return max(NO_MONEY, min(self.invoiced, claimed - repaid) - self.paid), excess - repaid


class Bill(NamedTuple):
    """A period's days, and its invoice if it has one. No day is in two bills."""

    period: BillingPeriod
    earned: Payment
    account: Account | None
    billed_by: tuple[BilledBy, ...]
    issue_due: date | None
    unpaid: Decimal | None = None
    repayable: Decimal | None = None
    drawn: Decimal = NO_MONEY  # from Security that secures repayment

    @property
    def invoiced(self) -> Decimal | None:
        return self.account.invoiced if self.account else None

    @property
    def difference(self) -> Decimal | None:
        """Entitled less invoiced."""
        return self.earned.total - self.account.invoiced if self.account else None

    @property
    def gst(self) -> Decimal | None:
        return gst_on(self.account.invoiced) if self.account else None

    @property
    def account_events(self) -> tuple[str, ...]:
        return names_of(*self.account.figures, *self.account.payments) if self.account else ()


class Balance(NamedTuple):
    """What is unsettled on one invoice. Unlike a bill, it doesn't say whether that is final."""

    period: BillingPeriod
    account: Account
    difference: Decimal
    repayable: Decimal
    events: tuple[str, ...]


def balances(found: Iterable[Bill]) -> Iterator[Balance]:
    for bill in found:
        if bill.account:
            amounts = bill.difference or NO_MONEY, bill.repayable or NO_MONEY
            yield Balance(bill.period, bill.account, *amounts, bill.account_events)


def accounts(contract: Contract) -> Mapping[BillingPeriod, Account]:
    """The account of each period that has an invoice."""
    view = contract.view
    periods = {e.name: BillingPeriod.of(contract, e.event) for e in view.of(InvoiceIssued)}
    for entry in (*view.of(InvoiceRevised), *view.of(InvoiceEvent)):
        if period := periods.get(view.canonical(entry.event.invoice)):
            periods[entry.name] = period

    def by_period(entries: Iterable[Entry[E]]) -> Mapping[BillingPeriod | None, list[Entry[E]]]:
        groups = defaultdict(list)
        for entry in entries:
            groups[periods.get(entry.name)].append(entry)
        return groups

    figures = by_period(view.of(InvoiceIssued, InvoiceRevised))
    payments = by_period(view.of(PaymentMade))
    lodged = by_period(view.of(DisagreementLodged))
    answers = by_period(view.of(InvoiceRevised, DisagreementRejected))
    return {
        each: Account(figures[each], payments[each], lodged[each], answers[each])
        for each in sorted({*periods.values()})
    }


def bills(
    contract: Contract,
    days: Sequence[Payment],
    held: Mapping[BillingPeriod, Account],
    by: BilledBy | Literal["as-billed"] | None = None,
) -> list[Bill]:
    """A bill for each invoice, and for each period `by` whose days have none.

    By default those are months, until the contract has a weekly invoice.
    """
    first, last = (days[0].first, days[-1].last) if days else (date.min, date.max)
    billing = Billing(contract, first, last)
    weekly = any(period.by == "week" for period in held)
    by = by or ("week" if weekly else "month")
    if (weekly or by == "week") and len(billing.ways(first, last)) > 1:
        by = "as-billed"  # a week among the months would hide when their invoices are due

    issued = {period: account.figures[0] for period, account in held.items()}

    def period_of(day: date) -> BillingPeriod:
        if held and (invoiced := billing.invoice_covering(day, issued)):
            return invoiced
        wanted = None if by == "as-billed" else BillingPeriod.around(contract, day, by)
        return wanted if wanted and wanted not in held else billing.period(day)

    parts: dict[BillingPeriod, list[Payment]] = {period: [] for period in held}
    for run in billing.runs(days):
        parts.setdefault(period_of(run[0].first), []).extend(run)
    found = []
    for period, own in parts.items():
        earned = total(own) if own else Payment(period.first, period.last)
        ways = tuple(billing.ways(earned.first, earned.last))
        account, due = held.get(period), billing.issue_due(period) if own else None
        unpaid, repayable = account.owing(earned.total) if account else (None, None)
        found.append(Bill(period, earned, account, ways, due, unpaid, repayable))
    found.sort(key=lambda bill: (bill.earned.first, bill.period))
    return [*_less_drawings(contract, found)]


def _less_drawings(contract: Contract, found: Iterable[Bill]) -> Iterator[Bill]:
    """Where Security secures repayment, a drawing repays the oldest periods first."""
    drawings = contract.view.of(SecurityDrawn) if contract.form.has(Rule.SECURES_REPAYMENT) else ()
    left = sum((entry.event.amount for entry in drawings), NO_MONEY)
    for bill in found:
        if bill.repayable and (drawn := min(left, bill.repayable)):
            left -= drawn
            bill = bill._replace(repayable=bill.repayable - drawn, drawn=drawn)
        yield bill
