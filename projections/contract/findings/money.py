"""Flags invoices and payments that don't agree with the contract, for its `findings` report.

A finding is a warning about a recorded event. `flag` makes one from the event at fault, a clause, a
message, and the names of any other events involved.

A `Replay` holds all that is worked out from one contract's events. It has a bill for each billing
period, with what the period `earned` and its account. The account holds what was recorded: the
invoice and its revisions (its `figures`, oldest first), and the payments. Money isn't final while
it rests on something unproven, such as estimated meter readings.
"""

from ncess_domain.codes import Topic
from ncess_domain.events.settlement import InvoiceIssued
from ncess_domain.exact import format_dollars
from projections.contract.doubts.missing_prices import lacks_activation_price, unpriced_termination
from projections.contract.payments.invoices import Account, Bill
from projections.contract.payments.provisional import describe_not_final
from projections.contract.replay import Replay
from projections.flagging import Findings, flag


def money_findings(replay: Replay) -> Findings:
    """Flag each faulty invoice or payment, and each event that the terms give no price for."""
    if replay.accounts:  # with no invoice on record, the bills needn't be worked out
        clause = replay.contract.form.clauses[Topic.INVOICE]
        for bill in replay.invoices:
            if bill.account:
                yield from _faults_in_account(bill, bill.account, clause)
    yield from _unpriced_events(replay)


def _faults_in_account(bill: Bill, account: Account, clause: str) -> Findings:
    """Flag one period's invoice if it is wrong, not final, overpaid or issued twice."""
    first_invoice = account.figures[0]
    latest_figure = account.figures[-1]
    invoiced = format_dollars(account.invoiced)
    if bill.difference:  # the amount earned less the amount invoiced
        message = (
            f"It is for {invoiced}, but {bill.period} earned {format_dollars(bill.earned.total)}."
        )
        yield flag(latest_figure, clause, message)
    if not bill.earned.final:
        message = f"It is for {bill.period}. {describe_not_final(bill.earned)}"
        unproven_events = bill.earned.waiting
        yield flag(latest_figure, clause, message, *unproven_events)
    # The buyer can recover an overpayment from the provider's guarantee. `drawn` is what it has
    # recovered in that way, so that much is no longer overpaid.
    if account.paid > account.invoiced + bill.drawn:
        message = f"{format_dollars(account.paid)} is paid on an invoice for {invoiced}."
        yield flag(account.payments[-1], clause, message, latest_figure.name)
    for later_figure in account.figures[1:]:
        if isinstance(later_figure.event, InvoiceIssued):  # it should have been a revision
            period = str(bill.period).capitalize()
            message = f"{period} already had an invoice ({first_invoice.name})."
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
