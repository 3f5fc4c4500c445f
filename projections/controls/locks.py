"""Follows which periods had been invoiced or closed by the time that each record was stored.

A record is one stored version of an event, and records are numbered from 1 by their "version". A
*lock* is an invoice, or a close of the books, that is on record and hasn't been retracted. It stops
nothing, but a later change to its period's money is one that an auditor wants to see.

Locks follow the order of recording, whatever time a report describes. The exception is history that
came in a contract's first append, where a file may list its invoices first. There, an invoice locks
its period only against the events that are dated on its day or later, and against corrections.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from datetime import date
from decimal import Decimal
from typing import NamedTuple, cast

from ncess_domain.calendar import DAY, NEVER
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.base import Event
from ncess_domain.events.bookkeeping import PeriodClosed
from ncess_domain.events.settlement import InvoiceIssued
from ncess_domain.history.view import Entry, View, replay_order
from projections.contract.payments.billing import Billing, BillingPeriod


class MovedPeriod(NamedTuple):
    """A moved period was invoiced or closed, and then came to earn a different amount."""

    period: BillingPeriod
    change: Decimal  # how much more it earned, without GST
    lock: str  # the name of the invoice or the close


class Locks:
    """This holds the invoices and closes that stand, as one contract's records are taken in."""

    def __init__(self, opening: Entry[Event]) -> None:
        self._opening_name = opening.name
        self._invoices: dict[str, Entry[InvoiceIssued]] = {}
        self._closes: dict[str, Entry[PeriodClosed]] = {}
        self._last_day_by_lock: dict[str, date] = {}
        self.take_in(opening.name, opening)

    def take_in(self, name: str, entry: Entry[Event] | None) -> None:
        """Note how an event stands after a record. `entry` is None if it is now retracted."""
        for by_name in (self._invoices, self._closes, self._last_day_by_lock):
            by_name.pop(name, None)
        if entry is None:
            return
        if name == self._opening_name:
            # The contract as signed, with no other event. Its terms say when a week starts.
            self.signed = Contract(View([entry], NEVER, aliases={}))
            for invoice in self._invoices.values():
                self._last_day_by_lock[invoice.name] = self._period_of(invoice).last
        elif type(entry.event) is InvoiceIssued:
            self._invoices[name] = cast(Entry[InvoiceIssued], entry)
            self._last_day_by_lock[name] = self._period_of(self._invoices[name]).last
        elif type(entry.event) is PeriodClosed:
            self._closes[name] = cast(Entry[PeriodClosed], entry)
            self._last_day_by_lock[name] = entry.event.first_open_day - DAY

    def last_day(self, invoiced_by: date = date.max) -> date | None:
        """Return the last day of any locked period, leaving out invoices dated after a day."""
        last_days = (
            last_day
            for name, last_day in self._last_day_by_lock.items()
            if name in self._closes or self._invoices[name].at.date() <= invoiced_by
        )
        return max(last_days, default=None)

    def invoiced_periods(
        self, moves: Mapping[date, Decimal], billing: Billing, invoiced_by: date
    ) -> list[MovedPeriod]:
        """Return the invoiced periods whose money these days' moves change."""
        invoices: dict[BillingPeriod, Entry[Event]] = {}
        for invoice in sorted(self._invoices.values(), key=replay_order):
            if invoice.at.date() <= invoiced_by:
                invoices.setdefault(self._period_of(invoice), invoice)
        changes = _changes_by_period(moves, lambda day: billing.invoice_covering(day, invoices))
        return [MovedPeriod(period, change, invoices[period].name) for period, change in changes]

    def closed_months(self, moves: Mapping[date, Decimal]) -> list[MovedPeriod]:
        """Return the closed months whose money these days' moves change."""
        closes = sorted(self._closes.values(), key=lambda close: close.version)
        moved_months = []
        for month, change in _changes_by_period(moves, _month_of):
            covering = (close for close in closes if month.first < close.event.first_open_day)
            if close := next(covering, None):
                moved_months.append(MovedPeriod(month, change, close.name))
        return moved_months

    def _period_of(self, invoice: Entry[InvoiceIssued]) -> BillingPeriod:
        """Return the month or the week that an invoice is for."""
        return BillingPeriod.of(self.signed, invoice.event)


def _month_of(day: date) -> BillingPeriod:
    """Return the calendar month that holds a day."""
    return BillingPeriod(day.replace(day=1), "month")


def _changes_by_period(
    moves: Mapping[date, Decimal], period_of: Callable[[date], BillingPeriod | None]
) -> Iterable[tuple[BillingPeriod, Decimal]]:
    """Add up the days' moves by period, and return those of the periods that changed, in order."""
    changes: dict[BillingPeriod, Decimal] = defaultdict(Decimal)
    for day, move in moves.items():
        if period := period_of(day):
            changes[period] += move
    return [(period, change) for period, change in sorted(changes.items()) if change]
