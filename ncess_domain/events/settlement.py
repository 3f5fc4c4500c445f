"""Invoices, cash and what changes a price. Amounts are without GST."""

from typing import Annotated

from ncess_domain.events.base import Event, about
from ncess_domain.values import Megawatts, Money, Month, Name, Names, Price, SignedMoney, Year


class InvoiceIssued(Event):
    """AEMO issued the invoice for a Trading Month."""

    example = "ref: INV-OCT, month: 2026-10, amount: 99200"

    month: Month = about("The Trading Month")
    amount: Money = about("Without GST")


class InvoiceEvent(Event):
    invoice: Annotated[Name, Names(("InvoiceIssued", "InvoiceRevised"))] = about("The invoice")


class InvoiceRevised(InvoiceEvent):
    """AEMO issued a revised invoice."""

    example = "invoice: INV-OCT, amount: 101270"

    amount: Money = about("The month's whole new figure, without GST")


class PaymentMade(InvoiceEvent):
    """AEMO paid on an invoice."""

    example = "invoice: INV-OCT, amount: 99200"

    amount: SignedMoney = about("Without GST; negative if the provider repaid it")


class DisagreementLodged(InvoiceEvent):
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
