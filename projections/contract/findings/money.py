"""Invoices, payments and charges that don't agree with the contract."""

from ncess_domain.events.settlement import InvoiceIssued
from ncess_domain.exact import dollars
from ncess_domain.forms.codes import Topic
from projections.contract.findings.reserve import reserve_findings
from projections.contract.payments.provisional import not_final
from projections.contract.replay import Replay
from projections.flagging import Findings, flag


def money_findings(replay: Replay) -> Findings:
    yield from _invoices(replay)
    yield from _terms_that_are_missing(replay)
    yield from reserve_findings(replay)


def _invoices(replay: Replay) -> Findings:
    if not replay.accounts:
        return
    clause = replay.contract.form.clauses[Topic.INVOICE]
    for bill in replay.invoices:
        if not (account := bill.account):
            continue
        latest, invoiced = account.figures[-1], dollars(account.invoiced)
        if bill.difference:
            message = (
                f"It is for {invoiced}, but {bill.period} earned {dollars(bill.earned.total)}."
            )
            yield flag(latest, clause, message)
        if not bill.earned.final:
            message = f"It is for {bill.period}. {not_final(bill.earned)}"
            yield flag(latest, clause, message, *bill.earned.waiting)
        if account.paid > account.invoiced + bill.drawn:
            message = f"{dollars(account.paid)} is paid on an invoice for {invoiced}."
            yield flag(account.payments[-1], clause, message, latest.name)
        for again in account.figures[1:]:
            if isinstance(again.event, InvoiceIssued):
                first = account.figures[0].name
                message = f"{str(bill.period).capitalize()} already had an invoice ({first})."
                yield flag(again, clause, message, first)


def _terms_that_are_missing(replay: Replay) -> Findings:
    contract, terms, notice = replay.contract, replay.contract.terms, replay.term.notice
    clause = contract.form.clauses[Topic.PAYMENT]
    if contract.form.activations_are_paid:
        for each in contract.activations.values():
            if not each.is_demonstration and contract.prices.activation.at(each.start) is None:
                message = "It can't be priced: the terms have no activation_price."
                yield flag(each.entry, clause, message)
    unpriced = terms.termination_charge is None and not terms.termination_schedule
    if notice and notice.event.ground == "convenience" and unpriced:
        yield flag(notice, clause, "It can't be priced: the terms have no termination_charge.")
