"""Set what the provider earned in each month or week against what was invoiced and paid.

AEMO, the buyer, issues the invoice for a period, may revise it, and pays it. An `Account` is that
record. A `Bill` puts the account beside what the period earned on today's data, which may differ:
an issued figure changes only by a revision. A `Payment` is money *earned*, and a `PaymentMade` is
money *paid*, or repaid if it is negative. Amounts leave out GST, the sales tax, unless they say
otherwise.

A provider is billed by month until it registers in the market, and by week after that, so one
contract may have both. `Billing` knows which applies to each day. A `Payment` covers the days from
its `first` to its `last`. The Security is a guarantee that the provider lodges with AEMO.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple

from ncess_domain.codes import Clock, Rule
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
from ncess_domain.history.view import E, Entry, distinct
from projections.contract.payments.account import Account as Account  # a bill holds one
from projections.contract.payments.billing import BilledBy, Billing, BillingPeriod
from projections.contract.payments.earnings import Payment, gst_on, total
from projections.contract.payments.suppliers import SupplierShare, supplier_shares

# How to group the days that have no invoice. "as-billed" takes each day's own month or week.
Grouping = BilledBy | Literal["as-billed"]


class Bill(NamedTuple):
    """A bill is what a period earned, with its invoice if it has one. No day is in two bills."""

    period: BillingPeriod
    earned: Payment
    account: Account | None  # None until an invoice is issued
    billed_by: tuple[BilledBy, ...]  # how its days ought to be billed: by month, by week, or both
    issue_due: date | None  # when AEMO has to issue the invoice, if it has to
    shares: Sequence[SupplierShare]  # just one, unless the contract changed hands in the period
    pay_due: date | None = None  # when the oldest unpaid part is due; once paid, the last part
    unpaid: Decimal | None = None  # what AEMO has still to pay; None with no invoice
    repayable: Decimal | None = None  # what the provider has still to repay; None with no invoice
    drawn: Decimal = NO_MONEY  # what AEMO took from the provider's Security as repayment

    @property
    def invoiced(self) -> Decimal | None:
        """Return the amount invoiced, or None with no invoice."""
        return self.account.invoiced if self.account else None

    @property
    def difference(self) -> Decimal | None:
        """Return the amount earned less the amount invoiced, or None with no invoice."""
        return self.earned.total - self.account.invoiced if self.account else None

    @property
    def gst(self) -> Decimal | None:
        """Return the GST on the amount invoiced, or None with no invoice."""
        return gst_on(self.account.invoiced) if self.account else None

    @property
    def unpaid_with_gst(self) -> Decimal | None:
        """Return the transfer that would leave nothing unpaid, or None with no invoice."""
        return self.account.unpaid_with_gst(self.earned.total) if self.account else None

    @property
    def suppliers(self) -> tuple[str, ...]:
        """Return the names of the companies that supplied the period, in order."""
        return distinct(share.provider for share in self.shares)

    @property
    def provider(self) -> str:
        """Return the name of the period's supplier, or all their names if it had several."""
        return " and ".join(self.suppliers)

    @property
    def account_events(self) -> tuple[str, ...]:
        """Return the names of the invoice, its revisions and its payments."""
        return self.account.events if self.account else ()


class Balance(NamedTuple):
    """A balance is a cut-down `Bill` for an invoiced period: what is unsettled on the invoice.

    It needs only each day's total earnings, so it doesn't say whether they may still change.
    """

    period: BillingPeriod
    account: Account
    difference: Decimal  # earned less invoiced
    repayable: Decimal  # what the provider has still to repay
    events: tuple[str, ...]  # the names of the invoice, its revisions and its payments


def is_settled_by_the_market(contract: Contract, bill: Bill) -> bool:
    """Say whether the market's own settlement pays a bill, in place of a transfer from AEMO.

    That is so for a week under a contract for a facility that is registered in the market, and for
    any period at whose start the provider was a Market Participant.
    """
    if contract.form.registered and bill.period.by == "week":
        return True
    period_start = contract.market.start_of_trading_day(bill.earned.first)
    return contract.provider_status.at(period_start) == "market-participant"


def accounts(contract: Contract) -> Mapping[BillingPeriod, Account]:
    """Return the account of each period that has an invoice, in order of period."""
    view = contract.view
    period_of_event = {
        invoice.name: BillingPeriod.of(contract, invoice.event)
        for invoice in view.of(InvoiceIssued)
    }
    # An InvoiceEvent (a revision, payment, disagreement or rejection) names its invoice, and takes
    # that invoice's period. Revisions go first, because the others may name a revision instead.
    for entry in (*view.of(InvoiceRevised), *view.of(InvoiceEvent)):
        invoice_name = view.name_for_alias(entry.event.invoice)  # an event may have several names
        if period := period_of_event.get(invoice_name):
            period_of_event[entry.name] = period

    def by_period(entries: Iterable[Entry[E]]) -> Mapping[BillingPeriod | None, list[Entry[E]]]:
        """Group entries by period. An entry whose invoice is unknown goes under None, unused."""
        groups = defaultdict(list)
        for entry in entries:
            groups[period_of_event.get(entry.name)].append(entry)
        return groups

    figures = by_period(view.of(InvoiceIssued, InvoiceRevised))
    payments = by_period(view.of(PaymentMade))
    disagreements = by_period(view.of(DisagreementLodged))
    answers = by_period(view.of(InvoiceRevised, DisagreementRejected))
    return {
        period: Account(figures[period], payments[period], disagreements[period], answers[period])
        for period in sorted(set(period_of_event.values()))
    }


def bills(
    contract: Contract,
    days: Sequence[Payment],
    invoiced: Mapping[BillingPeriod, Account],
    by: Grouping | None = None,
) -> list[Bill]:
    """Return a bill for each invoice, and for each period of the days that have no invoice.

    `days` has what each day earned. `by` says how to group the days with no invoice: by default
    in months, or in weeks once any invoice is weekly. There is one exception, for a contract that
    is billed partly by month and partly by week. If `by` is "week" or any invoice is weekly, that
    contract's days are grouped "as-billed".

    Money that AEMO has drawn from the Security is deducted from what the bills show as repayable.
    """
    payment_by_day = {payment.first: payment for payment in days}
    billing, days_by_period = _billed(contract, list(payment_by_day), invoiced, by)
    all_bills = [
        _bill(
            contract,
            billing,
            period,
            [payment_by_day[day] for day in its_days],
            invoiced.get(period),
        )
        for period, its_days in days_by_period.items()
    ]
    drawings = _drawings_against(contract, [bill.repayable or NO_MONEY for bill in all_bills])
    return [
        bill._replace(repayable=bill.repayable - drawn, drawn=drawn)
        if bill.repayable and drawn
        else bill
        for bill, drawn in zip(all_bills, drawings, strict=True)
    ]


def balances(
    contract: Contract,
    earned_by_day: Mapping[date, Decimal],
    invoiced: Mapping[BillingPeriod, Account],
) -> list[Balance]:
    """Return the balance of each invoice, in the order of `bills`, given each day's total."""
    _, days_by_period = _billed(contract, sorted(earned_by_day), invoiced, by=None)
    before_drawings = []
    for period, days in days_by_period.items():
        if account := invoiced.get(period):
            earned = sum((earned_by_day[day] for day in days), NO_MONEY)
            _, repayable = account.unpaid_and_repayable(earned)
            difference = earned - account.invoiced
            before_drawings.append(Balance(period, account, difference, repayable, account.events))
    drawings = _drawings_against(contract, [balance.repayable for balance in before_drawings])
    return [
        balance._replace(repayable=balance.repayable - drawn) if drawn else balance
        for balance, drawn in zip(before_drawings, drawings, strict=True)
    ]


def _billed(
    contract: Contract,
    days: Sequence[date],
    invoiced: Mapping[BillingPeriod, Account],
    by: Grouping | None,
) -> tuple[Billing, dict[BillingPeriod, list[date]]]:
    """Return the contract's `Billing`, and the days of each bill, with the earliest bill first.

    `days` must be in order. `by` is as in `bills`.

    Suppose that a provider is billed by month in January and by week from February, and that `by`
    is "week". Only a monthly bill has a date by which its invoice must be issued, so splitting
    January into weeks would lose that date. The days are therefore grouped "as-billed": January
    stays one bill, and the later days go into weeks.
    """
    first_day = days[0] if days else date.min
    last_day = days[-1] if days else date.max
    billing = Billing(contract, first_day, last_day)

    has_weekly_invoice = _has_weekly_invoice(invoiced)
    if by is None:
        by = "week" if has_weekly_invoice else "month"
    involves_weeks = has_weekly_invoice or by == "week"
    if involves_weeks and len(billing.ways_billed(first_day, last_day)) > 1:  # billed both ways
        by = "as-billed"
    days_by_period = _days_by_period(contract, billing, days, invoiced, by)

    def order(period: BillingPeriod) -> tuple[date, BillingPeriod]:
        """Sort by a bill's first day, as a month and a week may overlap. Periods break ties."""
        its_days = days_by_period[period]
        return its_days[0] if its_days else period.first, period

    return billing, {period: days_by_period[period] for period in sorted(days_by_period, key=order)}


def _has_weekly_invoice(invoiced: Iterable[BillingPeriod]) -> bool:
    return any(period.by == "week" for period in invoiced)


def _days_by_period(
    contract: Contract,
    billing: Billing,
    days: Sequence[date],
    invoiced: Mapping[BillingPeriod, Account],
    by: Grouping,
) -> dict[BillingPeriod, list[date]]:
    """Put each day under the period of its bill. An invoiced period may be left with no days."""
    invoices = {period: account.figures[0] for period, account in invoiced.items()}  # as issued
    has_weekly_invoice = _has_weekly_invoice(invoiced)

    def period_for(day: date) -> BillingPeriod:
        """Return the period of the bill that a day belongs in.

        That is the period of an invoice that covers the day, or else the month or week that `by`
        asks for. But that period may have an invoice for its other days only. If weekly billing
        starts on 15 January, January's invoice covers the 1st to the 14th. Adding the 20th to it
        would make the invoice look too small. So the 20th goes in the period in which it ought to
        be billed, its week, even if `by` is "month".
        """
        if invoices and (covering := billing.invoice_covering(day, invoices)):
            return covering
        if by != "as-billed":
            requested = BillingPeriod.around(contract, day, by)
            if requested not in invoiced:
                return requested
        return billing.period_of(day)

    days_by_period: dict[BillingPeriod, list[date]] = {period: [] for period in invoiced}
    # Deciding for every day would be slow. So the first day of a run decides for the rest, up to
    # the next point at which the answer could differ: the end of the month, a change in how the
    # provider is billed, or the end of the week if any bill could be weekly.
    position = 0
    while position < len(days):
        day = days[position]
        period = period_for(day)
        run_ends = billing.last_day_billed_alike(day)
        if period.by == "week" or has_weekly_invoice:
            run_ends = min(run_ends, BillingPeriod.around(contract, day, "week").last)
        stop = bisect_right(days, run_ends, lo=position)
        days_by_period.setdefault(period, []).extend(days[position:stop])
        position = stop
    return days_by_period


def _bill(
    contract: Contract,
    billing: Billing,
    period: BillingPeriod,
    days: Sequence[Payment],
    account: Account | None,
) -> Bill:
    """Add up one period's days, and set them against its account if it has one."""
    # An invoice may cover no days of service. Its period then earned $0, which is the default.
    earned = total(days) if days else Payment(period.first, period.last)
    billed_by = tuple(billing.ways_billed(earned.first, earned.last))
    issue_due = billing.issue_due(period) if days else None
    shares = supplier_shares(contract, days, earned)
    bill = Bill(period, earned, account, billed_by, issue_due, shares)
    if account is None:
        return bill
    unpaid, repayable = account.unpaid_and_repayable(earned.total)
    next_due = account.figure_next_due()
    has_due_date = contract.form.has(Clock.INVOICE_PAY) and billing.has_deadlines(period)
    pay_due = billing.pay_due(next_due) if next_due and has_due_date else None
    return bill._replace(pay_due=pay_due, unpaid=unpaid, repayable=repayable)


def _drawings_against(contract: Contract, repayable: Iterable[Decimal]) -> Iterator[Decimal]:
    """Yield how much of each overpayment AEMO has recovered by drawing on the Security.

    `repayable` lists the overpayments, oldest first, and drawings clear them in that order. With
    overpayments of $30 and $50, and $40 drawn in all, this yields $30 and then $10.

    That applies only under contracts whose Security guarantees repayments. Under the others, a
    drawing pays a penalty for starting late, so $0 is yielded for every overpayment.
    """
    drawings = contract.view.of(SecurityDrawn) if contract.form.has(Rule.SECURES_REPAYMENT) else ()
    unapplied = sum((drawing.event.amount for drawing in drawings), NO_MONEY)
    for overpayment in repayable:
        drawn = min(unapplied, overpayment)
        unapplied -= drawn
        yield drawn
