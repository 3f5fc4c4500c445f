"""The parties' contact details, and the communications that move no figure."""

import re
from collections.abc import Iterator
from typing import Annotated, Literal

from ncess_domain.events.base import Event, FormalNotice, about
from ncess_domain.faults import Fault
from ncess_domain.values import Kind, Name, Names, Text

Party = Literal["AEMO", "provider", "participant"]  # a facility's provider is its participant
ContactRole = Literal["notices", "operational", "backup"]
Channel = Literal["email", "phone", "post", "hand", "automated"]

CONTACT_DETAILS = ("name", "abn", "attention", "address", "email", "cc", "phone")
_ABN_WEIGHTS = (10, 1, 3, 5, 7, 9, 11, 13, 15, 17, 19)


def abn_digits(abn: str) -> str:
    """An ABN without its label, spaces or hyphens."""
    return re.sub(r"^ABN:?|[\s-]", "", abn, flags=re.IGNORECASE)


def _abn_problem(abn: str) -> str | None:
    if not re.fullmatch("[0-9]{11}", digits := abn_digits(abn)):
        return f"An ABN has 11 digits, unlike {abn}."
    # With 1 taken from the first digit, the weighted sum is a multiple of 89.
    weighted = sum(int(digit) * weight for digit, weight in zip(digits, _ABN_WEIGHTS, strict=True))
    return f"The ABN {abn} fails its checksum." if (weighted - _ABN_WEIGHTS[0]) % 89 else None


class ContactsNotified(FormalNotice):
    """A party gave its Address for Service or a contact person. What it leaves out is unchanged."""

    looks_back = True
    example = "party: provider, abn: 80 000 000 001, attention: Contracts, email: c@example.com"

    party: Party = about("Whose details they are")
    role: ContactRole = about("For formal notices, or an Operational Contact Person", "notices")
    name: Text | None = about("The party's legal name", None)
    abn: Annotated[str, Kind("ABN")] | None = about("Its ABN; the checksum is tested", None)
    attention: Text | None = about("The person or title to mark it for", None)
    address: Text | None = about("The postal address", None)
    email: Text | None = about("The email address", None)
    cc: tuple[Text, ...] = about("Who is sent a copy", ())
    phone: Text | None = about("The telephone number", None)

    def faults(self) -> Iterator[Fault]:
        if not any(getattr(self, detail) for detail in CONTACT_DETAILS):
            remedy = f"Give any of {', '.join(CONTACT_DETAILS)}."
            yield Fault("It gives no details.", remedy, field="name")
        if self.abn and (problem := _abn_problem(self.abn)):
            yield Fault(problem, "Check it against the Australian Business Register.", field="abn")


class CommunicationLogged(Event):
    """A party sent a notice, request, approval or answer that moves no figure."""

    looks_back = True
    example = "party: provider, clause: 4.2(a), channel: [phone, email], description: New chiller"

    party: Party = about("Who sent it")
    clause: Name | None = about("The clause that it was given under", None)
    channel: tuple[Channel, ...] = about("How it was sent", ())
    description: Text | None = about("Its substance", None)
    sender: Text | None = about("The person or system that gave it", None)
    recipient: Text | None = about("The person or system that took it", None)
    concerns: Annotated[Name, Names(())] | None = about(
        "The event that it conveys, or the request that it answers", None
    )
    awaits_answer: bool | None = about("Whether it is a request (default: by its clause)", None)

    def faults(self) -> Iterator[Fault]:
        if not (self.clause or self.description or self.concerns):
            remedy = "Give its clause, a description, or the event that it concerns."
            yield Fault("It doesn't say what was communicated.", remedy, field="description")
