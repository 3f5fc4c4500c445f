"""Invoices, cash and what changes a price. An `amount` is without GST."""

from collections.abc import Iterator
from datetime import date
from typing import Annotated

from ncess_domain.calendar import DAY, add_months
from ncess_domain.events.base import Event, FormalNotice, ServiceDays, about
from ncess_domain.faults import Fault
from ncess_domain.values import Day, Megawatts, Money, Month, Name, Names, Price, SignedMoney, Year


class InvoiceIssued(Event):
    """AEMO issued the invoice for a Trading Month, or the invoice or statement for a week."""

    example = "ref: INV-OCT, month: 2026-10, amount: 99200"
    month: Month | None = about("The Trading Month", None)
    week: Day | None = about("Or: any date in the week", None)
    amount: Money = about("Without GST")

    def faults(self) -> Iterator[Fault]:
        return _one_of(self, "month", "week")

    def days_of_service(self) -> Iterator[ServiceDays]:
        if self.week:
            yield ServiceDays.on("week", self.week)
        if self.month:
            first = date.fromisoformat(f"{self.month}-01")
            yield ServiceDays("month", first, add_months(first, 1) - DAY)


class InvoiceEvent(Event):
    invoice: Annotated[Name, Names(("InvoiceIssued", "InvoiceRevised"))] = about("The invoice")


class InvoiceRevised(InvoiceEvent):
    """AEMO issued a revised invoice."""

    example = "invoice: INV-OCT, amount: 101270"

    amount: Money = about("The period's whole new figure, without GST")


class PaymentMade(InvoiceEvent):
    """AEMO paid on an invoice."""

    adds_up = True
    example = "invoice: INV-OCT, amount: 99200"

    amount: SignedMoney | None = about("Without GST; negative if the provider repaid it", None)
    amount_with_gst: SignedMoney | None = about("Or: as the bank shows it", None)

    def faults(self) -> Iterator[Fault]:
        return _one_of(self, "amount", "amount_with_gst")


class DisagreementLodged(InvoiceEvent, FormalNotice):
    """The provider lodged a notice of disagreement."""

    example = "invoice: INV-OCT, reason: Revised meter data"


class DisagreementRejected(InvoiceEvent):
    """AEMO answered a disagreement by leaving the invoice as it is."""

    example = "invoice: INV-OCT"


class CapacityCreditsAssigned(Event):
    """AEMO assigned Capacity Credits for a Capacity Year."""

    example = "year: 2026, mw: 60, price: 200000"

    year: Year = about("The year in which the Capacity Year starts")
    mw: Megawatts = about("The credits")
    price: Price | None = about("Reserve Capacity Price per MW; a contract needs it", None)

    def days_of_service(self) -> Iterator[ServiceDays]:
        yield ServiceDays("year", date(self.year, 10, 1), date(self.year + 1, 9, 30))


def _one_of(event: Event, usual: str, other: str) -> Iterator[Fault]:
    given = [name for name in (usual, other) if getattr(event, name) is not None]
    if not given:
        yield Fault("It is missing.", f"Give {usual} or {other}.", field=usual)
    elif given[1:]:
        yield Fault(f"Both {usual} and {other} are given.", "Keep one.", field=other)
