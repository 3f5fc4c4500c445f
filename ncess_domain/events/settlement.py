"""Defines the events that record invoices, payments and Capacity Credits.

AEMO, the market operator, buys the service, and both issues the invoices and pays them. A Trading
Month is a month of the market's calendar. An `amount` is in dollars without GST, the sales tax.

A provider may also be paid for the same MW outside the contract, through Capacity Credits, and that
income is deducted from the contract's price. Credits are assigned for a Capacity Year, which starts
on 1 October. The market pays the Reserve Capacity Price for each MW of them.

`about(description, default)` declares a field, which is required if it has no default. Those
descriptions, the class's docstring and its `example` are printed as help. The other attributes are
settings for the whole type:

- `reaches_back`: whether the event can change what is known of a time before its own date, and so
  counts when an earlier decision is judged with hindsight. None of these events can.
- `moves_payment`: whether the amount payable can depend on it. If so, payment is held up when such
  an event has an implausible date.
- `cites`: any extra topics that a report may mention once such an event exists, and that a contract
  must therefore give a clause number for. These events have none.
- `is_cumulative`: whether a duplicate of it would count the same money twice.

`days_of_service` yields the days that an event is about, so that they can be checked against the
contract's dates. Each `ServiceDays` has a field's name, a first day and a last day, and
`ServiceDays.on` makes one for a single day.
"""

import re
from collections.abc import Iterator
from datetime import date
from typing import Annotated

from ncess_domain.calendar import DAY, add_months
from ncess_domain.events.base import Event, FormalNotice, ReachesBack, ServiceDays, about
from ncess_domain.faults import Fault
from ncess_domain.values import (
    Day,
    Megawatts,
    Money,
    Month,
    Name,
    Price,
    RefersTo,
    SignedMoney,
    Text,
    Year,
)

# The note on an event that `settle` drafts. It gives the last version of the record that it saw.
DRAFTED_NOTE = "Drafted by ncess settle from v{version}."
_DRAFTED_NOTE_PATTERN = re.compile(DRAFTED_NOTE.format(version="([0-9]{1,9})").removesuffix("."))


class InvoiceIssued(Event):
    """AEMO issued the invoice for a Trading Month, or the invoice or statement for a week."""

    example = "ref: INV-OCT, month: 2026-10, amount: 99200"
    reaches_back = ReachesBack.NEVER
    # If the month or week is mistyped, the period that was really invoiced looks uninvoiced.
    moves_payment = True
    cites = ()

    month: Month | None = about("The Trading Month", None)
    week: Day | None = about("Or: any date in the week", None)
    amount: Money = about("Without GST")

    def faults(self) -> Iterator[Fault]:
        """Yield a fault unless the invoice is for either a month or a week."""
        return _faults_unless_exactly_one(self, "month", "week")

    def days_of_service(self) -> Iterator[ServiceDays]:
        """Yield the days that are invoiced, so that a mistyped year is caught."""
        if self.week:
            yield ServiceDays.on("week", self.week)
        if self.month:
            first = date.fromisoformat(f"{self.month}-01")
            yield ServiceDays("month", first, add_months(first, 1) - DAY)


class InvoiceEvent(Event):
    """This is the base of the events that follow an invoice, and name it."""

    reaches_back = ReachesBack.NEVER
    moves_payment = False
    cites = ()

    # `RefersTo` requires this to be the name of another event, of one of these types.
    invoice: Annotated[Name, RefersTo(("InvoiceIssued", "InvoiceRevised"))] = about("The invoice")


class InvoiceRevised(InvoiceEvent):
    """AEMO issued a revised invoice."""

    example = "invoice: INV-OCT, amount: 101270"

    amount: Money = about("The period's whole new figure, without GST")


class PaymentMade(InvoiceEvent):
    """AEMO paid on an invoice."""

    is_cumulative = True
    example = "invoice: INV-OCT, amount: 99200"

    amount: SignedMoney | None = about("Without GST; negative if the provider repaid it", None)
    amount_with_gst: SignedMoney | None = about("Or: as the bank shows it", None)
    paid_to: Text | None = about("The supplier, if the invoice's period had more than one", None)

    @property
    def drafted_from(self) -> int | None:
        """Return the last version that the payment run saw, or None if no run drafted this."""
        match = _DRAFTED_NOTE_PATTERN.search(self.note or "")
        return int(match[1]) if match else None

    def faults(self) -> Iterator[Fault]:
        """Yield a fault unless the amount is given once, with GST or without."""
        return _faults_unless_exactly_one(self, "amount", "amount_with_gst")


# A FormalNotice counts from when it is taken to be received, which is later if it was posted.
class DisagreementLodged(InvoiceEvent, FormalNotice):
    """The provider lodged a notice of disagreement."""

    example = "invoice: INV-OCT, reason: Revised meter data"


class DisagreementRejected(InvoiceEvent):
    """AEMO answered a disagreement by leaving the invoice as it is."""

    example = "invoice: INV-OCT"


class CapacityCreditsAssigned(Event):
    """AEMO assigned Capacity Credits for a Capacity Year."""

    example = "year: 2026, mw: 60, price: 200000"
    reaches_back = ReachesBack.NEVER
    moves_payment = True
    cites = ()

    year: Year = about("The year in which the Capacity Year starts")
    mw: Megawatts = about("The credits")
    price: Price | None = about("Reserve Capacity Price per MW; a contract needs it", None)

    def days_of_service(self) -> Iterator[ServiceDays]:
        """Yield the days of the Capacity Year, so that a mistyped year is caught."""
        yield ServiceDays("year", date(self.year, 10, 1), date(self.year + 1, 9, 30))


def _faults_unless_exactly_one(event: Event, usual: str, alternative: str) -> Iterator[Fault]:
    """Yield a fault if the event gives neither of two named fields, or gives both.

    The fault points at the `usual` field if both are missing, and at the other if both are given.
    """
    has_usual = getattr(event, usual) is not None
    has_alternative = getattr(event, alternative) is not None
    if not has_usual and not has_alternative:
        yield Fault("It is missing.", f"Give {usual} or {alternative}.", field=usual)
    elif has_usual and has_alternative:
        yield Fault(f"Both {usual} and {alternative} are given.", "Keep one.", field=alternative)
