"""Follows which periods had been invoiced or closed by the time that each record was stored.

A record is one stored version of an event, and records are numbered from 1 by their "version". A
*lock* is an invoice, or a close of the books, that is on record and hasn't been retracted. It stops
nothing, but a later change to its period's money is one that an auditor wants to see.

A lock that is retracted, or corrected to another period, still holds if a later record locks its
period again. Otherwise anyone could hide a change by lifting the lock, and putting it back after.

Locks follow the order of recording, whatever time a report describes. The exception is history that
came in a contract's first append, where a file may list its invoices first. There, an invoice locks
its period only against the events that are dated on its day or later, and against corrections.
The caller asks for that by giving the event's day as `invoiced_by`.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple, cast

from ncess_domain.calendar import DAY, NEVER
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.base import Event
from ncess_domain.events.bookkeeping import PeriodClosed
from ncess_domain.events.settlement import InvoiceIssued
from ncess_domain.history.view import Entry, VersionOfEvent, View, replay_order
from projections.contract.payments.billing import Billing, BillingPeriod


class MovedPeriod(NamedTuple):
    """A moved period was invoiced or closed, and then came to earn a different amount."""

    period: BillingPeriod
    change: Decimal  # how much more it earned, without GST
    lock: str  # the name of the invoice or the close


class Locks:
    """This holds the invoices and closes that stand, as one contract's records are taken in."""

    def __init__(self, opening: Entry[Event], records: Sequence[VersionOfEvent]) -> None:
        self._opening_name = opening.name
        self._locking_records = [
            record for record in records if type(record.event) in (InvoiceIssued, PeriodClosed)
        ]
        # Each lock is kept under its name or, once lifted, under the version that puts it back.
        self._invoices: dict[str | int, Entry[InvoiceIssued]] = {}
        self._closes: dict[str | int, Entry[PeriodClosed]] = {}
        self._last_day_by_lock: dict[str | int, date] = {}
        self.take_in(1, opening.name, opening)

    def take_in(self, version: int, name: str, entry: Entry[Event] | None) -> None:
        """Note how an event stands after a record. `entry` is None if it is now retracted."""
        if lifted := self._remove(name):
            self._keep_if_put_back(lifted, version)
        self._remove(version)  # this record takes over from any lifted lock that it puts back
        if entry is None:
            return
        if name == self._opening_name:
            # The contract as signed, with no other event. Its terms say when a week starts.
            self.signed = Contract(View([entry], NEVER, aliases={}))
            for key, invoice in self._invoices.items():
                self._last_day_by_lock[key] = self._period_of(invoice.event).last
        else:
            self._add(name, entry)

    def _add(self, key: str | int, entry: Entry[Event]) -> None:
        """Keep an event as a lock, if it is an invoice or a close."""
        if type(entry.event) is InvoiceIssued:
            self._invoices[key] = cast(Entry[InvoiceIssued], entry)
            self._last_day_by_lock[key] = self._period_of(entry.event).last
        elif type(entry.event) is PeriodClosed:
            last_day = entry.event.first_open_day - DAY
            # One later close may put back several, and the furthest of them covers the rest.
            if last_day > self._last_day_by_lock.get(key, date.min):
                self._closes[key] = cast(Entry[PeriodClosed], entry)
                self._last_day_by_lock[key] = last_day

    def _remove(self, key: str | int) -> Entry[Event] | None:
        """Drop the lock that is kept under a key, and return it if there is one."""
        self._last_day_by_lock.pop(key, None)
        return self._invoices.pop(key, None) or self._closes.pop(key, None)

    def _keep_if_put_back(self, lifted: Entry[Event], lifted_by: int) -> None:
        """Keep as much of a lifted lock as later records lock again, until each of them comes."""
        old = lifted.event
        for record in self._locking_records:
            new = record.event
            if record.version < lifted_by:
                continue
            if isinstance(new, InvoiceIssued) and isinstance(old, InvoiceIssued):
                if self._period_of(new) == self._period_of(old):
                    self._add(record.version, lifted)
                    return
            elif isinstance(new, PeriodClosed) and isinstance(old, PeriodClosed):
                if new.first_open_day >= old.first_open_day:
                    self._add(record.version, lifted)
                    return
                # A close of an earlier month puts back only the months that it covers.
                self._add(record.version, lifted._replace(event=new))

    def last_day(self, invoiced_by: date = date.max) -> date | None:
        """Return the last day of any locked period, leaving out invoices dated after a day."""
        last_days = (
            last_day
            for key, last_day in self._last_day_by_lock.items()
            if key in self._closes or self._invoices[key].at.date() <= invoiced_by
        )
        return max(last_days, default=None)

    def invoiced_periods(
        self, moves: Mapping[date, Decimal], billing: Billing, invoiced_by: date
    ) -> list[MovedPeriod]:
        """Return the invoiced periods that changed. `moves` has how much more each day earned."""
        invoices: dict[BillingPeriod, Entry[Event]] = {}
        for invoice in sorted(self._invoices.values(), key=replay_order):
            if invoice.at.date() <= invoiced_by:
                invoices.setdefault(self._period_of(invoice.event), invoice)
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

    def _period_of(self, invoice: InvoiceIssued) -> BillingPeriod:
        """Return the month or the week that an invoice is for."""
        return BillingPeriod.of(self.signed, invoice)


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
