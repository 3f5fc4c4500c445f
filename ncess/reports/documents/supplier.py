"""Works out who supplied a billing period, when a contract has passed from one provider to another.

Such a transfer is a novation. An invoice must name the company that supplied the service, which may
not be the one that holds the contract when the invoice is written. `contract.provider` is a series
of steps, each with a provider's name, when it took over, and the event that recorded that. A `Bill`
is a billing period with what it earned, and the `Drafter` builds the document about it.
`bill.earned.first` and `.last` are the period's first and last days, and `drafter.entry` is the
event, such as an invoice, that the document is for.
"""

from datetime import date, datetime
from itertools import groupby

from ncess.render.letter import Schedule
from ncess.reports.documents.drafter import Drafter, long_date
from ncess_domain.calendar import DAY, TICK, days_between, last_moment
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.base import Event
from ncess_domain.exact import format_dollars
from ncess_domain.history.steps import Step
from projections.contract.payments.invoices import Bill


def supplier_as_at(drafter: Drafter[Event], bill: Bill) -> datetime:
    """Return the moment at which to look up the name and address of the period's supplier.

    The supplier is the provider on the period's last day. The moment is normally the end of the day
    on which the document is dated. If the contract has since changed hands, it is just before that
    novation took effect or was recorded, since later details are the new company's. It is never
    before the supplier took over.
    """
    supplier = _provider_on(drafter.contract, bill.earned.last)
    latest = last_moment(drafter.entry.at.date())
    for successor in drafter.contract.provider:
        if successor.start > supplier.start:
            latest = min(latest, successor.start - TICK, successor.entry.at - TICK)
    return max(supplier.start, latest)


def name_each_supplier(drafter: Drafter[Event], bill: Bill) -> None:
    """List each supplier's days and earnings, if the contract changed hands within the period."""
    contract = drafter.contract
    period = days_between(bill.earned.first, bill.earned.last + DAY)
    rows = []
    for supplier, group in groupby(period, lambda day: _provider_on(contract, day).value):
        days_supplied = list(group)
        first, last = days_supplied[0], days_supplied[-1]
        earned = drafter.replay.earned_between(first, last)
        rows.append((supplier, long_date(first), long_date(last), format_dollars(earned)))
    if len(rows) <= 1:
        return
    drafter.say("The Contract changed hands during this period, so it had more than one supplier.")
    columns = ("Supplier", "From", "To", "Earned, without GST")
    drafter.add_table(Schedule(columns, rows, figures=[3]))  # column 3, the money, is aligned right
    addressee = _provider_on(contract, bill.earned.last).value
    drafter.caution(
        f"The period had more than one supplier, and this is addressed only to {addressee}. "
        "Check who is to be paid under the deed of novation. Each supplier may need an "
        "invoice for its own days."
    )


def _provider_on(contract: Contract, day: date) -> Step[str]:
    """Return the step for whoever held the contract when a day began. Its `value` is the name."""
    return contract.provider.step_at(contract.market.start_of_trading_day(day))
