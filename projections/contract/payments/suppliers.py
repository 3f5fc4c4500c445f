"""Say who supplied each day of a billing period, and divide its money among them.

A contract may pass from one provider to another, which is a novation. A day's supplier is whoever
held the contract when that Trading Day (the market's day) began, and its money is owed to that
company, whoever holds the contract later. A `Payment` is money earned from its `first` day to its
`last`. GST is Australia's sales tax, and amounts leave it out unless their names say otherwise.
"""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

from ncess_domain.contract.aggregate import Contract
from ncess_domain.exact import NO_MONEY
from ncess_domain.history.steps import Step
from projections.contract.payments.account import Account
from projections.contract.payments.earnings import Payment, gst_on, total


class SupplierShare(NamedTuple):
    """Holds what one supplier earned in an unbroken run of a period's days."""

    provider: str
    earned: Payment
    gst: Decimal  # its part of the GST on the whole period

    @property
    def total_with_gst(self) -> Decimal:
        """Return what the supplier is to be paid for these days."""
        return self.earned.total + self.gst


def provider_on(contract: Contract, day: date) -> Step[str]:
    """Return the step for whoever held the contract when a day began. Its `value` is the name."""
    return contract.provider.step_at(contract.market.start_of_trading_day(day))


def supplier_shares(
    contract: Contract, days: Sequence[Payment], earned: Payment
) -> tuple[SupplierShare, ...]:
    """Divide a period among its suppliers, in order, given each day's earnings and their total.

    GST is worked on the running total, so that the shares add up to the period's to the cent.
    """
    last_supplier = provider_on(contract, earned.last)
    if not days or provider_on(contract, earned.first) is last_supplier:
        return (SupplierShare(last_supplier.value, earned, gst_on(earned.total)),)
    shares = []
    earlier_total = NO_MONEY
    for provider, its_days in groupby(days, lambda day: provider_on(contract, day.first).value):
        its_earnings = total(list(its_days))
        gst = gst_on(earlier_total + its_earnings.total) - gst_on(earlier_total)
        shares.append(SupplierShare(provider, its_earnings, gst))
        earlier_total += its_earnings.total
    return tuple(shares)


def payments_to(provider: str, account: Account) -> Account:
    """Return the account with only the payments that name this provider in `paid_to`."""
    payments = [
        payment
        for payment in account.payments
        if (payment.event.paid_to or "").casefold() == provider.casefold()
    ]
    return account._replace(payments=payments)


def payments_to_nobody(shares: Sequence[SupplierShare], account: Account) -> list[str]:
    """Return the names of the payments that don't say which of the suppliers they went to."""
    suppliers = {share.provider.casefold() for share in shares}
    return [
        payment.name
        for payment in account.payments
        if (payment.event.paid_to or "").casefold() not in suppliers
    ]
