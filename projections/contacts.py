"""Works out a party's contact details at a given time, so that letters can be addressed.

The parties are AEMO, which is the market operator, and the provider of the service. Each sends
notices of its details, a few at a time. A notice is for one role, meaning the purpose of the
contact, such as "notices" (formal letters) or "operational". A detail stands until a later notice
replaces it (clause 16.1(g) and Schedule 5 of the contract). A novation hands the contract to a new
provider, so it drops the old provider's details. An ABN is an Australian Business Number. An
aggregate is one contract, or one facility (such as a generator) whose capacity AEMO tests, and its
`view` holds its events.
"""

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
from ncess_domain.history.view import Entry, View

# AEMO's name and ABN are public knowledge, so they are the defaults until it notifies others.
_AEMO_DETAILS = {"name": "Australian Energy Market Operator Limited", "abn": "94072010327"}
# These belong to the company, so a notice for any role sets them for every role.
_COMPANY_DETAILS = ("name", "abn")


class Contacts(NamedTuple):
    """This holds one party's details for one role. A detail that hasn't been notified is None."""

    name: str | None = None
    abn: str | None = None  # spaced as it is printed: 94 072 010 327
    attention: str | None = None  # the person or position that a letter is marked for
    address: str | None = None
    email: str | None = None
    cc: tuple[str, ...] = ()
    phone: str | None = None
    events: tuple[str, ...] = ()  # the names of the events that gave these details


def contacts(
    aggregate: Aggregate, party: Party, at: datetime, role: ContactRole = "notices"
) -> Contacts:
    """Return a party's details for one role, as they stood at the time `at`.

    Each detail comes from the last notice received by then that gave it. If no notice gives the
    provider's name, it comes from the latest novation, or else from the aggregate's first event.
    """
    view = aggregate.view
    is_aemo = party == "AEMO"

    details: dict[str, Any]
    sources = []  # the names of the events used
    notices_count_from = datetime.min  # earlier notices are ignored, as a former provider's
    if is_aemo:
        details = dict(_AEMO_DETAILS)
    elif novation := _latest_novation(view, at):
        details = {"name": novation.event.provider}
        sources.append(novation.name)
        # Notices count as the new provider's once the novation has been announced (`novation.at`)
        # or has taken effect (`start`). So details sent between an announcement in May and a
        # handover in June are kept.
        notices_count_from = min(novation.at, novation.event.start)
    else:
        # The first event is the signed terms or a facility's registration, which may name no one.
        details = {"name": getattr(view.opening.event, "provider", None)}

    # `received` gives the time at which a notice legally arrives, which may be after it was sent.
    for notice in sorted(view.of(ContactsNotified), key=aggregate.received):
        # There are only two sides, so any party but AEMO is the provider.
        is_from_the_party = (notice.event.party == "AEMO") == is_aemo
        if is_from_the_party and notices_count_from <= aggregate.received(notice) <= at:
            notified = _details_for_role(notice.event, role)
            if notified:
                details |= notified
                sources.append(notice.name)

    if abn := abn_digits(details.get("abn", "")):
        details["abn"] = f"{abn[:2]} {abn[2:5]} {abn[5:8]} {abn[8:]}"
    return Contacts(**details, events=tuple(sources))


def _latest_novation(view: View, at: datetime) -> Entry[ContractNovated] | None:
    """Return the last novation to have taken effect by `at`, or None if there was none."""
    novations = [entry for entry in view.of(ContractNovated) if entry.event.start <= at]
    novations.sort(key=lambda novation: novation.event.start)
    return novations[-1] if novations else None


def _details_for_role(notice: ContactsNotified, role: ContactRole) -> dict[str, object]:
    """Return a notice's non-blank details, or only its name and ABN if it is for another role."""
    fields = CONTACT_DETAILS if notice.role == role else _COMPANY_DETAILS
    return {field: getattr(notice, field) for field in fields if getattr(notice, field)}
