"""Says what to pay on each of a contract's invoices, and to whom, for `ncess settle --pay`.

A `Bill` is one month or week, with what it earned and its `Account`: the invoice, its revisions
(together, its `figures`) and its payments. AEMO pays an invoice as last revised, in full. The
contracts give it no right to withhold a disputed amount, or to set off what it is owed [10.5].
Amounts "with GST" include the sales tax, as a bank transfer does.

A `Replay` sees only the events up to its as-at. So the run also reads the whole record, in which a
payment or a revision may be dated later. Those can lower what is paid now, and never raise it.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from ncess_domain.exact import NO_MONEY, format_dollars
from ncess_domain.history.view import names_of
from projections.contract.payments.account import Account
from projections.contract.payments.billing import BillingPeriod
from projections.contract.payments.invoices import Bill
from projections.contract.payments.suppliers import payments_to, payments_to_nobody
from projections.contract.replay import Replay


class Transfer(NamedTuple):
    """Holds one payment that is to be made, or that has to wait."""

    bill: Bill
    account: Account  # with every payment on record, whatever its date
    provider: str
    amount_with_gst: Decimal | None  # None if the payment has to wait
    cautions: tuple[str, ...]  # why it waits, or what to know before paying, in sentences


def transfers(
    replay: Replay, whole_record: Mapping[BillingPeriod, Account], paid_on: datetime
) -> Iterator[Transfer]:
    """Yield a transfer for each invoice issued by `paid_on` that has something unpaid.

    `whole_record` has each period's account with no cutoff. An invoice whose period had several
    suppliers gets a transfer for each one that is owed anything.
    """
    for bill in replay.invoices:
        if bill.account is None:
            continue
        issued = [figure for figure in bill.account.figures if figure.at <= paid_on]
        if not issued:
            continue
        recorded = whole_record[bill.period]
        lower_figure = min(issued[-1], recorded.figures[-1], key=lambda entry: entry.event.amount)
        figures = issued if lower_figure is issued[-1] else recorded.figures
        account = recorded._replace(figures=figures)
        if len(bill.suppliers) > 1:
            yield from _transfers_to_each_supplier(bill, account, paid_on)
        elif amount := _unpaid_with_gst(account, bill.earned.total, paid_on):
            cautions = tuple(_cautions(bill, account, paid_on))
            yield Transfer(bill, account, bill.provider, amount, cautions)


def _unpaid_with_gst(account: Account, entitled: Decimal, paid_on: datetime) -> Decimal:
    """Return what is unpaid both on the day of the run and after every payment on record."""
    made_by_then = [payment for payment in account.payments if payment.at <= paid_on]
    unpaid_then = account._replace(payments=made_by_then).unpaid_with_gst(entitled)
    return min(unpaid_then, account.unpaid_with_gst(entitled))


def _transfers_to_each_supplier(
    bill: Bill, account: Account, paid_on: datetime
) -> Iterator[Transfer]:
    """Yield what each supplier is owed or, if that is unclear, one transfer that waits."""
    if obstacle := _obstacle_to_dividing(bill, account):
        if _unpaid_with_gst(account, bill.earned.total, paid_on):
            yield Transfer(bill, account, bill.provider, None, (obstacle,))
        return
    owed_by_provider: dict[str, Decimal] = defaultdict(Decimal)
    for share in bill.shares:  # a supplier has two shares if the contract came back to it
        owed_by_provider[share.provider] += share.total_with_gst
    cautions = tuple(_cautions(bill, account, paid_on))
    for provider, owed in owed_by_provider.items():
        its_account = payments_to(provider, account)
        made_by_then = [payment for payment in its_account.payments if payment.at <= paid_on]
        paid_then = its_account._replace(payments=made_by_then).paid_with_gst
        unpaid = owed - max(paid_then, its_account.paid_with_gst)
        if unpaid > NO_MONEY:
            yield Transfer(bill, account, provider, unpaid, cautions)


def _obstacle_to_dividing(bill: Bill, account: Account) -> str | None:
    """Say why an invoice can't be divided exactly among its suppliers, or return None if it can."""
    if account.invoiced != bill.earned.total:
        return (
            f"It can't be divided among its suppliers, since it is for "
            f"{format_dollars(account.invoiced)} and their days earned "
            f"{format_dollars(bill.earned.total)}. Revise the invoice first."
        )
    if unassigned := payments_to_nobody(bill.shares, account):
        return (
            f"The record doesn't say which of its suppliers received {', '.join(unassigned)}. "
            "Correct each such payment, and give the supplier's name as paid_to."
        )
    return None


def _cautions(bill: Bill, account: Account, paid_on: datetime) -> Iterator[str]:
    """Yield what a person should know before paying an invoice."""
    if account.invoiced > bill.earned.total:
        excess = format_dollars(account.invoiced - bill.earned.total)
        yield (
            f"It is for {excess} more than the period is now known to have earned, without GST. "
            "Revise it before paying, or the provider will have to repay that."
        )
    if not bill.earned.final:
        yield "The period's money isn't final, so the invoice may have to be revised."
    if disagreement := account.open_disagreement:
        yield f"The provider disagrees with it ({disagreement.name}), and it is payable meanwhile."
    repayments = [
        payment
        for payment in account.payments
        if (payment.event.amount or payment.event.amount_with_gst or NO_MONEY) < 0
    ]
    if repayments:
        names = ", ".join(names_of(*repayments))
        yield f"The amount allows for what the provider repaid ({names})."
    if later := [entry for entry in (*account.figures, *account.payments) if entry.at > paid_on]:
        yield f"The amount allows for {', '.join(names_of(*later))}, dated after this run."
