"""Finds the event that met a clock: the receipt that made up a sum, or the next of a kind."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import accumulate
from typing import Self

from ncess_domain.events.base import Event
from ncess_domain.events.security import SecurityRecovery
from ncess_domain.history.view import Entry


class Cash:
    """Money received, in order, with the total after each receipt."""

    def __init__(self, entries: Sequence[Entry[Event]], totals: Iterable[Decimal]) -> None:
        self._entries = entries
        self._highs = [*accumulate(totals, max)]

    @classmethod
    def recovered(cls, entries: Sequence[Entry[SecurityRecovery]]) -> Self:
        return cls(entries, accumulate(entry.event.amount for entry in entries))

    def reaching(self, amount: Decimal) -> Entry[Event] | None:
        """The receipt with which the total first came to this amount."""
        short = bisect_left(self._highs, amount)
        return self._entries[short] if short < len(self._entries) else None


def first_after(entries: Sequence[Entry[Event]], after: Entry[Event]) -> Entry[Event] | None:
    position = bisect_right(entries, after)
    return entries[position] if position < len(entries) else None
