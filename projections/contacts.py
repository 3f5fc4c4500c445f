"""Each party's contact details in force at a time [16.1(g), Schedule 5]."""

from datetime import datetime
from typing import Any, NamedTuple

from ncess_domain.aggregate import Aggregate
from ncess_domain.events.administration import ContractNovated
from ncess_domain.events.communications import (
    CONTACT_DETAILS,
    ContactRole,
    ContactsNotified,
    Party,
    abn_digits,
)

_AEMO = {"name": "Australian Energy Market Operator Limited", "abn": "94072010327"}
_OF_THE_PARTY = ("name", "abn")  # the same for every role


class Contacts(NamedTuple):
    """A detail that hasn't been notified is None."""

    name: str | None = None
    abn: str | None = None  # spaced as it is printed: 94 072 010 327
    attention: str | None = None
    address: str | None = None
    email: str | None = None
    cc: tuple[str, ...] = ()
    phone: str | None = None
    events: tuple[str, ...] = ()


def contacts(
    aggregate: Aggregate, party: Party, at: datetime, role: ContactRole = "notices"
) -> Contacts:
    """The latest of each detail received by then. A novation drops the old provider's."""
    view, is_aemo = aggregate.view, party == "AEMO"
    details: dict[str, Any] = dict(_AEMO)
    since, events = datetime.min, []
    if not is_aemo:
        details = {"name": getattr(view.opening.event, "provider", None)}
        for novation in sorted(view.of(ContractNovated), key=lambda entry: entry.event.start):
            if novation.event.start <= at:
                details, events = {"name": novation.event.provider}, [novation.name]
                since = min(novation.at, novation.event.start)
    for entry in sorted(view.of(ContactsNotified), key=aggregate.received):
        event = entry.event
        if (event.party == "AEMO") == is_aemo and since <= aggregate.received(entry) <= at:
            wanted = CONTACT_DETAILS if event.role == role else _OF_THE_PARTY
            if given := {name: value for name in wanted if (value := getattr(event, name))}:
                details |= given
                events.append(entry.name)
    if abn := abn_digits(details.get("abn", "")):
        details["abn"] = f"{abn[:2]} {abn[2:5]} {abn[5:8]} {abn[8:]}"
    return Contacts(**details, events=tuple(events))
