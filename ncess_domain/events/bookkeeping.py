"""Defines the events that are a team's own bookkeeping, and no part of the contract's story.

Such an event moves no entitlement and stands in the way of no later event. It is never flagged,
whenever it is dated, and `reconcile` passes over it, since the other party keeps its own books.
Code that has to treat these events apart reads `is_bookkeeping`, and keeps no list of their types.

`about(description)` declares a required field. Those descriptions, the class's docstring and its
`example` are printed as help. `Event` explains the other attributes.
"""

from datetime import date

from ncess_domain.calendar import add_months
from ncess_domain.events.base import Event, ReachesBack, about
from ncess_domain.values import Month, Name, Version


class Bookkeeping(Event):
    """This is the base of the events that a team records about its own books."""

    reaches_back = ReachesBack.NEVER
    moves_payment = False
    cites = ()
    is_remark = True
    is_bookkeeping = True


class PeriodClosed(Bookkeeping):
    """The team closed its books for a month, and for all the months before it."""

    example = "month: 2025-12"

    month: Month = about("The last month that is closed")

    @property
    def first_open_day(self) -> date:
        """Return the first day of the month after the closed one."""
        return add_months(date.fromisoformat(f"{self.month}-01"), 1)


class RecordsApproved(Bookkeeping):
    """The user who recorded this has checked and approved the records up to a version."""

    example = f"through: 12, head: {'5e1f' * 16}"

    through: Version = about("The last version that is approved")
    head: Name = about("That version's hash")
