"""A finding, and the checks that contracts and facilities share."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import NamedTuple

from ncess_domain.aggregate import Aggregate
from ncess_domain.events.base import Event, Import
from ncess_domain.history.view import Entry, distinct
from projections.clocks import Deadline


class Finding(NamedTuple):
    at: datetime
    ref: str
    clause: str
    message: str
    events: tuple[str, ...]


Findings = Iterator[Finding]


def flag(entry: Entry[Event], clause: str, message: str, *others: str) -> Finding:
    return Finding(entry.at, entry.name, clause, message, distinct([entry.name, *others]))


def misdated(aggregate: Aggregate) -> Iterator[Finding]:
    """Events dated before something that they follow from, which is often a slip of the year."""
    view, opening = aggregate.view, aggregate.view.opening
    for entry in view.entries:
        if entry.at.date() < opening.at.date() and not isinstance(entry.event, Import):
            message = f"It is dated before the opening event ({opening.at.date()})."
            yield flag(entry, aggregate.clause_of(entry), message, opening.name)
    for entry, _, name, _ in aggregate.references():
        target = view.find(name)
        if target is None or target.at.date() > entry.at.date():
            named = view.canonical(name)
            message = f"It is dated before {named}, which it names."
            yield flag(entry, aggregate.clause_of(entry), message, named)


def lateness(aggregate: Aggregate, deadlines: Iterable[Deadline]) -> Iterator[Finding]:
    for each in deadlines:
        if each.state == "late" and (entry := aggregate.view.find(each.met_by or "")):
            message = f"Late: it was due on {each.due} ({each.title.words})."
            if (received := aggregate.received(entry).date()) > each.due >= entry.at.date():
                message += f" It was sent in time, but counts from its receipt on {received}."
            yield flag(entry, each.clause, message, *each.events)
