"""Defines the events that record the parties' contact details and their messages to each other.

Drafted letters take their addresses from these. AEMO is the market operator, and an ABN is an
Australian Business Number. `faults` yields the reasons for refusing an event.

A class's docstring, its `example`, and its fields' `about(description, default)` are printed as
help. A field with no default is required. The other class attributes are facts about the type:

- `may_predate_signing`: whether its dates may be over a year before the contract was signed.
- `reaches_back`: whether the event can change a result for a time earlier than the event itself.
- `moves_payment`: whether the provider's earnings can depend on it.
- `cites`: the topics whose contract clauses a report may cite because of it. Here there are none.
"""

import re
from collections.abc import Iterator
from typing import Annotated, Literal

from ncess_domain.events.base import Event, FormalNotice, ReachesBack, about
from ncess_domain.faults import Fault
from ncess_domain.values import Kind, Name, RefersTo, Text

# AEMO's counterparty is the "provider" under a contract, or the "participant" that runs a facility
# (a generator or a group of loads) under a testing procedure.
Party = Literal["AEMO", "provider", "participant"]
# "notices" is the Address for Service, where formal notices go. The others are day-to-day contacts.
ContactRole = Literal["notices", "operational", "backup"]
Channel = Literal["email", "phone", "post", "hand", "automated"]

# The fields of ContactsNotified that hold contact details. An event must give at least one of them.
CONTACT_DETAILS = ("name", "abn", "attention", "address", "email", "cc", "phone")

# The Australian Business Register's checksum: take 1 from the first digit, and multiply each digit
# by its weight. The sum is then a multiple of the modulus.
_ABN_WEIGHTS = (10, 1, 3, 5, 7, 9, 11, 13, 15, 17, 19)
_ABN_MODULUS = 89


def abn_digits(abn: str) -> str:
    """Strip an ABN's label, spaces and hyphens: "ABN: 80 000 000 001" becomes "80000000001"."""
    return re.sub(r"^ABN:?|[\s-]", "", abn, flags=re.IGNORECASE)


def _abn_problem(abn: str) -> str | None:
    """Return a sentence that says what is wrong with an ABN, or None if it is valid."""
    text = abn_digits(abn)
    if not re.fullmatch("[0-9]{11}", text):
        return f"An ABN has 11 digits, unlike {abn}."
    digits = [int(digit) for digit in text]
    digits[0] -= 1
    checksum = sum(digit * weight for digit, weight in zip(digits, _ABN_WEIGHTS, strict=True))
    if checksum % _ABN_MODULUS != 0:
        return f"The ABN {abn} fails its checksum."
    return None


class ContactsNotified(FormalNotice):
    """A party gave its Address for Service or a contact person. What it leaves out is unchanged."""

    may_predate_signing = True
    example = "party: provider, abn: 80 000 000 001, attention: Contracts, email: c@example.com"
    reaches_back = ReachesBack.NEVER
    moves_payment = False
    cites = ()

    party: Party = about("Whose details they are")
    role: ContactRole = about("For formal notices, or an Operational Contact Person", "notices")
    name: Text | None = about("The party's legal name", None)
    # Kind("ABN") labels the field's type. The checksum is tested in `faults`.
    abn: Annotated[str, Kind("ABN")] | None = about("Its ABN; the checksum is tested", None)
    attention: Text | None = about("The person or title to mark it for", None)
    address: Text | None = about("The postal address", None)
    email: Text | None = about("The email address", None)
    cc: tuple[Text, ...] = about("Who is sent a copy", ())
    phone: Text | None = about("The telephone number", None)

    def faults(self) -> Iterator[Fault]:
        """Yield a fault if no detail is given, or if the ABN is invalid."""
        if not any(getattr(self, detail) for detail in CONTACT_DETAILS):
            remedy = f"Give any of {', '.join(CONTACT_DETAILS)}."
            yield Fault("It gives no details.", remedy, field="name")
        if self.abn and (problem := _abn_problem(self.abn)):
            yield Fault(problem, "Check it against the Australian Business Register.", field="abn")


class CommunicationLogged(Event):
    """A party sent a notice, request, approval or answer that moves no figure."""

    may_predate_signing = True
    example = "party: provider, clause: 4.2(a), channel: [phone, email], description: New chiller"
    reaches_back = ReachesBack.NEVER
    moves_payment = False
    cites = ()

    party: Party = about("Who sent it")
    clause: Name | None = about("The clause that it was given under", None)
    channel: tuple[Channel, ...] = about("How it was sent", ())
    description: Text | None = about("Its substance", None)
    sender: Text | None = about("The person or system that gave it", None)
    recipient: Text | None = about("The person or system that took it", None)
    # RefersTo(()) marks this as the name of another event, which may be of any type.
    concerns: Annotated[Name, RefersTo(())] | None = about(
        "The event that it conveys, or the request that it answers", None
    )
    # If this is None, the message is a request if its `clause` is one under which requests are
    # made, and it isn't itself a reply.
    awaits_answer: bool | None = about("Whether it is a request (default: by its clause)", None)

    def faults(self) -> Iterator[Fault]:
        """Yield a fault if nothing says what the message was about."""
        if not (self.clause or self.description or self.concerns):
            remedy = "Give its clause, a description, or the event that it concerns."
            yield Fault("It doesn't say what was communicated.", remedy, field="description")
