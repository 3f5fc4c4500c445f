"""Flags invoices and payments that don't agree with the contract, for its `findings` report.

A finding is a warning about a recorded event. `flag` makes one from the event at fault, a clause, a
message, and the names of any other events involved.

A `Replay` holds all that is worked out from one contract's events. It has a balance, and a fuller
bill, for each invoiced period: what it earned, and its account. The account holds the
invoice and its revisions (its `figures`, oldest first), and the payments. Money isn't final while
it rests on something unproven, such as estimated meter readings.
"""

from datetime import datetime

from ncess_domain.calendar import DAY
from ncess_domain.codes import Topic
from ncess_domain.events.settlement import InvoiceIssued
from ncess_domain.exact import format_dollars
from projections.contract.doubts.missing_prices import lacks_activation_price, unpriced_termination
from projections.contract.payments.billing import BillingPeriod
from projections.contract.payments.invoices import Balance, Bill
from projections.contract.payments.provisional import describe_not_final
from projections.contract.replay import Replay
from projections.flagging import Findings, flag


def money_findings(replay: Replay, after: datetime = datetime.min) -> Findings:
    """Flag each faulty invoice or payment, and each event that the terms give no price for.

    An invoice is passed over unless it, a revision or a payment of it is dated after `after`.
    """
    for balance in replay.balances:
        account = balance.account
        if any(entry.at > after for entry in (*account.figures, *account.payments)):
            yield from _faults_in_account(replay, balance)
    yield from _unpriced_events(replay)


def has_a_doubtful_day(replay: Replay, period: BillingPeriod) -> bool:
    """Say whether the money of any day in a period isn't final, without pricing the doubts."""
    opens_at = replay.contract.market.start_of_trading_day
    return bool(replay.doubts.during(opens_at(period.first), opens_at(period.last + DAY)))


def _bill_of(replay: Replay, balance: Balance) -> Bill:
    """Return an invoice's full bill. This is slow, because it prices all the contract's doubts."""
    return next(bill for bill in replay.invoices if bill.period == balance.period)


def _faults_in_account(replay: Replay, balance: Balance) -> Findings:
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
        and not (earnings := _bill_of(replay, balance).earned).final
    ):
        message = f"It is for {period}. {describe_not_final(earnings)}"
        yield flag(latest_figure, clause, message, *earnings.waiting)
    # The buyer can recover an overpayment from the provider's guarantee. `drawn` is what it has
    # recovered in that way, so that much is no longer overpaid.
    overpaid = account.paid - account.invoiced
    if overpaid > 0 and overpaid > _bill_of(replay, balance).drawn:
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
