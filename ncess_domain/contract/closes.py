"""Holds the one rule about closing the books: a month can't be closed before its last day.

A close is a `PeriodClosed` event. It fixes the month's figures as they stood at its own date, so an
early one would leave the month's last days out of its row for good, and is probably a slip for the
month before. The last day itself is allowed, since that is how a ledger dates a close.
"""

from collections.abc import Iterator
from datetime import date

from ncess_domain.aggregate import Violation
from ncess_domain.calendar import DAY, add_months, start_of
from ncess_domain.contract.state import ContractState
from ncess_domain.events.bookkeeping import PeriodClosed
from ncess_domain.faults import Fault
from ncess_domain.wording import long_date


def months_end_before_they_are_closed(contract: ContractState) -> Iterator[Violation]:
    """Refuse a close that is dated before its month's last day."""
    for close in contract.view.of(PeriodClosed):
        month = add_months(close.event.first_open_day, -1)
        if fault := early_close_fault(month, close.event.at, field="at"):
            yield Violation(close, fault)


def early_close_fault(month: date, closed_at: date, field: str) -> Fault | None:
    """Return a fault if a month, given by its first day, can't yet be closed at a date or time."""
    last_day = add_months(month, 1) - DAY
    if start_of(closed_at).date() >= last_day:
        return None
    problem = f"{month:%B %Y} can't be closed before its last day, {long_date(last_day)}."
    remedy = "Date the close on that day or later, or close an earlier month."
    return Fault(problem, remedy, field=field)
