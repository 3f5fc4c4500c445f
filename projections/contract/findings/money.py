"""Flags invoices and payments that don't agree with the contract, for its `findings` report.

A finding is a warning about a recorded event. `flag` makes one from the event at fault, a clause, a
message, and the names of any other events involved.

A `Replay` holds all that is worked out from one contract's events. It has a balance, and a fuller
bill, for each invoiced period: what it earned, and its account. The account holds the
invoice and its revisions (its `figures`, oldest first), and the payments. Money isn't final while
it rests on something unproven, such as estimated meter readings.
"""

from datetime import datetime
from decimal import Decimal

from ncess_domain.calendar import DAY, days_between
from ncess_domain.codes import Topic
from ncess_domain.events.security import SecurityDrawn
from ncess_domain.events.settlement import InvoiceIssued
from ncess_domain.exact import NO_MONEY, format_dollars
from projections.contract.doubts.missing_prices import lacks_activation_price, unpriced_termination
from projections.contract.payments.billing import Billing, BillingPeriod
from projections.contract.payments.earnings import Payment
from projections.contract.payments.invoices import Balance, Bill
from projections.contract.payments.provisional import describe_not_final
from projections.contract.replay import Replay
from projections.flagging import Findings, flag


def money_findings(
    replay: Replay, after: datetime = datetime.min, *, with_ranges: bool = True
) -> Findings:
    """Flag each faulty invoice or payment, and each event that the terms give no price for.

    An invoice is passed over unless it, a revision or a payment of it is dated after `after`.
    `with_ranges` says how far an amount that isn't final may move, which is slow to work out.
    """
    for balance in replay.balances:
        account = balance.account
        if any(entry.at > after for entry in (*account.figures, *account.payments)):
            yield from _faults_in_account(replay, balance, with_ranges)
    yield from _unpriced_events(replay)


def has_a_doubtful_day(replay: Replay, period: BillingPeriod) -> bool:
    """Say whether the money of any day in a period isn't final, without pricing the doubts."""
    opens_at = replay.contract.market.start_of_trading_day
    return bool(replay.doubts.during(opens_at(period.first), opens_at(period.last + DAY)))


def _bill_of(replay: Replay, balance: Balance) -> Bill:
    """Return an invoice's full bill. This is slow, because it prices all the contract's doubts."""
    return next(bill for bill in replay.invoices if bill.period == balance.period)


def _doubted_earnings(replay: Replay, balance: Balance, with_ranges: bool) -> Payment:
    """Return a `Payment` with the doubts of an invoice's days, and if asked with their range."""
    # Only pricing can tell whether a mistyped date holds any of a day's money.
    if with_ranges or replay.doubts.misdated:
        return _bill_of(replay, balance).earned
    period, doubts_by_day = balance.period, replay.doubts.by_day
    days_of_service = [*replay.totals_by_day, *doubts_by_day]
    billing = Billing(replay.contract, min(days_of_service), max(days_of_service))
    invoices = {invoiced: account.figures[0] for invoiced, account in replay.accounts.items()}
    doubts = [
        doubt
        for day in days_between(period.first, period.last + DAY)
        if day in doubts_by_day and billing.invoice_covering(day, invoices) == period
        for doubt in doubts_by_day[day]
    ]
    return Payment(first=period.first, last=period.last, doubts=tuple(dict.fromkeys(doubts)))


def _drawn_toward(replay: Replay, balance: Balance) -> Decimal:
    """Return what AEMO took from the Security to repay an invoice, pricing nothing if none was."""
    return _bill_of(replay, balance).drawn if replay.view.of(SecurityDrawn) else NO_MONEY


def _faults_in_account(replay: Replay, balance: Balance, with_ranges: bool) -> Findings:
    """Flag one period's invoice if it is wrong, not final, overpaid or issued twice."""
    clause = replay.contract.form.clauses[Topic.INVOICE]
    account, period = balance.account, balance.period
    first_invoice = account.figures[0]
    latest_figure = account.figures[-1]
    invoiced = format_dollars(account.invoiced)
    if balance.difference:  # the amount earned less the amount invoiced
        earned = format_dollars(account.invoiced + balance.difference)
        yield flag(latest_figure, clause, f"It is for {invoiced}, but {period} earned {earned}.")
    if (
        has_a_doubtful_day(replay, period)
        and not (earnings := _doubted_earnings(replay, balance, with_ranges)).final
    ):
        message = f"It is for {period}. {describe_not_final(earnings)}"
        yield flag(latest_figure, clause, message, *earnings.waiting)
    # The buyer can recover an overpayment from the provider's guarantee. `drawn` is what it has
    # recovered in that way, so that much is no longer overpaid.
    overpaid = account.paid - account.invoiced
    if overpaid > 0 and overpaid > _drawn_toward(replay, balance):
        message = f"{format_dollars(account.paid)} is paid on an invoice for {invoiced}."
        yield flag(account.payments[-1], clause, message, latest_figure.name)
    for later_figure in account.figures[1:]:
        if isinstance(later_figure.event, InvoiceIssued):  # it should have been a revision
            message = f"{str(period).capitalize()} already had an invoice ({first_invoice.name})."
            yield flag(later_figure, clause, message, first_invoice.name)


def _unpriced_events(replay: Replay) -> Findings:
    """Flag each call on the provider, and any termination, that needs a price the terms lack."""
    contract = replay.contract
    clause = contract.form.clauses[Topic.PAYMENT]
    for activation in contract.activations.values():
        # An activation is a call to deliver. A demonstration is the provider's own unpaid trial.
        if not activation.is_demonstration and lacks_activation_price(contract, activation.start):
            message = "It can't be priced: the terms have no activation_price."
            yield flag(activation.entry, clause, message)
    if notice := unpriced_termination(contract, replay.term):
        yield flag(notice, clause, "It can't be priced: the terms have no termination_charge.")
