"""Who supplied a billing period, when the contract has passed from one provider to another."""

from datetime import date, datetime
from itertools import groupby

from ncess.render.letter import Schedule
from ncess.reports.documents.drafter import Drafter, long_date
from ncess_domain.calendar import DAY, TICK, days, last_moment
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.base import Event
from ncess_domain.exact import dollars
from ncess_domain.history.steps import Step
from projections.contract.payments.invoices import Bill


def supplier_as_at(d: Drafter[Event], bill: Bill) -> datetime:
    """Return the latest time at which the provider's details were those of the period's supplier.

    Details that are notified once a later novation is known are those of the company taking over.
    """
    supplier = _provider_on(d.contract, bill.earned.last)
    limits = [last_moment(d.entry.at.date())]
    for later in d.contract.provider:
        if later.start > supplier.start:
            limits.append(min(later.start, later.entry.at) - TICK)
    return max(supplier.start, min(limits))


def name_each_supplier(d: Drafter[Event], bill: Bill) -> None:
    """List each supplier's days and earnings, if the contract changed hands within the period."""
    period = days(bill.earned.first, bill.earned.last + DAY)
    rows = []
    for name, run in groupby(period, lambda day: _provider_on(d.contract, day).value):
        supplied = list(run)
        first, last = supplied[0], supplied[-1]
        earned = d.replay.earned_between(first, last)
        rows.append((name, long_date(first), long_date(last), dollars(earned)))
    if len(rows) > 1:
        d.say("The Contract changed hands during this period, so it had more than one supplier.")
        d.table(Schedule(("Supplier", "From", "To", "Earned, without GST"), rows, [3]))
        d.letter.cautions.append(
            f"The period had more than one supplier, and this is addressed only to {rows[-1][0]}. "
            "Check who is to be paid under the deed of novation. Each supplier may need an "
            "invoice for its own days."
        )


def _provider_on(contract: Contract, day: date) -> Step[str]:
    """Return the provider that holds the contract when a day opens, as billing does for status."""
    return contract.provider.step_at(contract.market.opening(day))
