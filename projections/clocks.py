"""A deadline and its state, for a contract or a facility."""

from datetime import date
from typing import Literal, NamedTuple

from ncess_domain.aggregate import Aggregate
from ncess_domain.events.base import Event
from ncess_domain.forms.codes import Clock
from ncess_domain.history.view import Entry, distinct
from ncess_domain.vocabulary import Worded

DeadlineState = Literal["open", "overdue", "met", "late", "lapsed"]  # a right not used lapses


class Deadline(NamedTuple):
    what: Clock
    subject: str | None
    party: str
    due: date
    state: DeadlineState
    met_by: str | None
    clause: str
    events: tuple[str, ...]

    @property
    def title(self) -> Worded:
        return Worded(self.what, self.what.about(self.subject))


class Clocks:
    """Makes the deadlines of one aggregate."""

    def __init__(self, aggregate: Aggregate) -> None:
        self._view, self._clauses = aggregate.view, aggregate.form.clauses
        self._after = aggregate.business_days.after

    def _clock(
        self,
        what: Clock,
        subject: str | None,
        due: date,
        done: Entry[Event] | None,
        *events: str,
        clause: str = "",
        missed: DeadlineState = "overdue",
    ) -> Deadline:
        state = missed if self._view.today > due else "open"
        if done:
            state = "met" if done.at.date() <= due else "late"
            events = (*events, done.name)
        met_by, clause = done.name if done else None, clause or self._clauses[what]
        return Deadline(what, subject, what.party, due, state, met_by, clause, distinct(events))


def in_order(deadline: Deadline) -> tuple[date, str, str]:
    return deadline.due, deadline.what.worded, deadline.subject or ""
