"""Defines a pending duty: something that a party owes, but by no fixed day.

The `pending` modules of contracts and of facilities build their lists with these functions. They
share the search for requests that were logged and never answered.

An aggregate is one contract or one facility, and an `Entry` is one of its recorded events, with a
name and a date. The parties are AEMO, which is the market operator, and the provider. A logged
communication answers an earlier event by naming it in its `concerns` field. A ref is a name that a
user gave an event, such as REQ-1. A `Duty` is the code for one kind of duty.
"""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import NamedTuple

from ncess_domain.aggregate import Aggregate
from ncess_domain.codes import Duty
from ncess_domain.events.base import Event
from ncess_domain.events.communications import CommunicationLogged
from ncess_domain.history.view import Entry, distinct
from ncess_domain.vocabulary import Worded
from projections.act_words import act_in_words


class PendingDuty(NamedTuple):
    """This is a duty that is still to be done, and a row of the `pending` report."""

    what: Duty
    subject: str | None  # the request, test or condition concerned, if there is one
    party: str  # who has to act
    since: date  # the day on which the duty arose
    clause: str  # the clause that imposes it
    events: tuple[str, ...]  # the names of the events that it rests on
    # Any further explanation, such as how much Security (the provider's guarantee) is at stake.
    detail: str | None = None

    @property
    def title(self) -> Worded:
        """Return the duty's code, with words for people such as "AEMO to answer REQ-1"."""
        return Worded(self.what, act_in_words(self.what, self.subject))


def pending_duty(
    what: Duty, subject: str | None, since: date, clause: str, *events: str
) -> PendingDuty:
    """Return a pending duty. Each kind of duty is always owed by one party, `what.party`.

    `events` are the names of the events that it rests on. Repeated names are dropped.
    """
    return PendingDuty(what, subject, what.party, since, clause, distinct(events))


def duty_raised_by(aggregate: Aggregate, what: Duty, entry: Entry[Event]) -> PendingDuty:
    """Return the duty that an event gives rise to, from the event's day and under its clause."""
    return pending_duty(what, entry.name, entry.at.date(), aggregate.clause_of(entry), entry.name)


def oldest_first(duties: Iterable[PendingDuty]) -> list[PendingDuty]:
    """Sort duties by the day on which they arose, and then by kind and subject."""
    return sorted(duties, key=lambda duty: (duty.since, duty.what, duty.subject or ""))


def answered_by_aemo(aggregate: Aggregate) -> set[str]:
    """Return the names of the events that AEMO has answered with a logged communication."""
    replies_by_event = aggregate.view.grouped_by_reference(CommunicationLogged, "concerns")
    return {name for name, replies in replies_by_event.items() if any(map(_is_from_aemo, replies))}


def unanswered_requests(
    aggregate: Aggregate, provider_duty: Duty = Duty.PROVIDER_ANSWER
) -> Iterator[PendingDuty]:
    """Yield a duty for each logged request that the other party hasn't answered.

    `provider_duty` is the code to use when AEMO asked. A facility passes PARTICIPANT_ANSWER, since
    its owner is called the participant and not the provider.
    """
    replies_by_event = aggregate.view.grouped_by_reference(CommunicationLogged, "concerns")
    for request in _logged_requests(aggregate):
        aemo_asked = _is_from_aemo(request)
        replies = replies_by_event.get(request.name, ())
        is_answered = any(_is_from_aemo(reply) != aemo_asked for reply in replies)
        if not is_answered:
            duty = provider_duty if aemo_asked else Duty.AEMO_ANSWER
            yield duty_raised_by(aggregate, duty, request)


def _logged_requests(aggregate: Aggregate) -> Iterator[Entry[CommunicationLogged]]:
    """Yield each communication that awaits an answer.

    A phone call and the email that confirms it are one request. So a second communication from
    one party, on one day and under one clause, is left out. The exception is one with a ref, since
    the user has named it as a separate request. Communications that cite no clause are never
    merged.
    """
    occasions = set[tuple[object, ...]]()
    for entry in aggregate.view.of(CommunicationLogged):
        communication = entry.event
        if not _awaits_answer(aggregate, communication):
            continue
        occasion = (communication.party, communication.clause, entry.at.date())
        if occasion in occasions and communication.clause and not communication.ref:
            continue
        occasions.add(occasion)
        yield entry


def _awaits_answer(aggregate: Aggregate, communication: CommunicationLogged) -> bool:
    """Say whether a communication is a request.

    Its field `awaits_answer` decides, if that was given. Otherwise it is a request if the clause
    that it cites is one for making requests, and it isn't itself a reply.
    """
    if communication.awaits_answer is not None:
        return communication.awaits_answer
    # The form is the standard contract or procedure. `provision` is what the form says about
    # messages under this clause, or None if it says nothing about them.
    provision = aggregate.form.communication(communication.clause)
    is_a_reply = bool(communication.concerns)
    return provision is not None and provision.is_request and not is_a_reply


def _is_from_aemo(communication: Entry[CommunicationLogged]) -> bool:
    return communication.event.party == "AEMO"
