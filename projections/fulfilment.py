"""Find the event that fulfilled a duty, so that its deadline can be judged met or late.

A duty to pay is fulfilled by the payment that brought the total up to the sum owed. A duty to
answer is fulfilled by the next answer. An `Entry` is a recorded event with its time and its name;
entries sort by time, and then by the order in which they were recorded.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import accumulate

from ncess_domain.events.base import Event
from ncess_domain.history.view import Entry


class PaymentsReceived:
    """A series of payments, which can be searched for the payment that completed a sum."""

    def __init__(self, payments: Sequence[Entry[Event]], totals: Iterable[Decimal]) -> None:
        """Take the payments in time order, and the running total after each payment."""
        self._payments = payments
        # A repayment lowers the total. The highest total so far never falls, so it can be bisected.
        self._highest_totals = list(accumulate(totals, max))

    def first_to_reach(self, amount: Decimal) -> Entry[Event] | None:
        """Return the payment with which the total first came to `amount`, or None if none has."""
        position = bisect_left(self._highest_totals, amount)
        return self._payments[position] if position < len(self._payments) else None


def first_after(entries: Sequence[Entry[Event]], after: Entry[Event]) -> Entry[Event] | None:
    """Return the first of the sorted `entries` that follows `after`, or None if none does."""
    position = bisect_right(entries, after)
    return entries[position] if position < len(entries) else None
