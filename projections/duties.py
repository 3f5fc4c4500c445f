"""A duty that has no fixed day, for a contract or a facility."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import NamedTuple

from ncess_domain.aggregate import Aggregate
from ncess_domain.events.base import Event
from ncess_domain.events.communications import CommunicationLogged
from ncess_domain.forms.codes import Duty
from ncess_domain.history.view import Entry, distinct
from ncess_domain.vocabulary import Worded


class Pending(NamedTuple):
    what: Duty
    subject: str | None
    party: str
    since: date
    clause: str
    events: tuple[str, ...]
    detail: str | None = None  # what each way of doing it would bring about

    @property
    def title(self) -> Worded:
        return Worded(self.what, self.what.about(self.subject))


def owed(what: Duty, subject: str | None, since: date, clause: str, *events: str) -> Pending:
    return Pending(what, subject, what.party, since, clause, distinct(events))


def raised_by(aggregate: Aggregate, what: Duty, entry: Entry[Event]) -> Pending:
    """The duty that an event gives rise to, from its day and under its clause."""
    return owed(what, entry.name, entry.at.date(), aggregate.clause_of(entry), entry.name)


def oldest_first(duties: Iterable[Pending]) -> list[Pending]:
    return sorted(duties, key=lambda each: (each.since, each.what, each.subject or ""))


def answered_by_aemo(aggregate: Aggregate) -> set[str]:
    """The events that a logged communication from AEMO concerns."""
    logged = aggregate.view.naming(CommunicationLogged, "concerns")
    return {name for name in logged if any(e.event.party == "AEMO" for e in logged[name])}


def unanswered(
    aggregate: Aggregate, provider_duty: Duty = Duty.PROVIDER_ANSWER
) -> Iterator[Pending]:
    """Each logged request that the other party hasn't answered."""
    replies = aggregate.view.naming(CommunicationLogged, "concerns")
    asked = set[tuple[object, ...]]()
    for entry in aggregate.view.of(CommunicationLogged):
        event, from_aemo = entry.event, entry.event.party == "AEMO"
        awaits = event.awaits_answer
        if awaits is None:
            listed = aggregate.form.communication(event.clause)
            awaits = bool(listed and listed.is_request and not event.concerns)
        # A call and the email that confirms it are one request, unless each has its own ref.
        request = event.party, event.clause, entry.at.date()
        if not awaits or (request in asked and event.clause and not event.ref):
            continue
        asked.add(request)
        others = (r for r in replies.get(entry.name, ()) if (r.event.party == "AEMO") != from_aemo)
        if not any(others):
            yield raised_by(aggregate, provider_duty if from_aemo else Duty.AEMO_ANSWER, entry)
