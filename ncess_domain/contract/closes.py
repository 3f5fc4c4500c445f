"""Holds the one rule about closing the books: a month has to have ended first.

A close is a `PeriodClosed` event. It fixes the month's figures as they stood at its own date, so an
early one would leave out the month's last days for good. A month is made of Trading Days, the
market's own days, which in Western Australia run until 08:00 on the next morning.
"""

from collections.abc import Iterator

from ncess_domain.aggregate import Violation
from ncess_domain.calendar import last_moment
from ncess_domain.contract.state import ContractState
from ncess_domain.events.bookkeeping import PeriodClosed
from ncess_domain.faults import Fault


def months_end_before_they_are_closed(contract: ContractState) -> Iterator[Violation]:
    """Refuse a close that is dated before its month's last Trading Day has ended.

    A close with no time of day stands for the end of its day, so the 1st is late enough.
    """
    for close in contract.view.of(PeriodClosed):
        month_ends = contract.market.start_of_trading_day(close.event.first_open_day)
        if last_moment(close.event.at) < month_ends:
            problem = (
                f"The month {close.event.month} can't be closed before its last Trading Day ends, "
                f"at {month_ends:%H:%M} on {month_ends.day} {month_ends:%B %Y}."
            )
            remedy = "Date the close on that day or later, or close an earlier month."
            yield Violation(close, Fault(problem, remedy, field="at"))
