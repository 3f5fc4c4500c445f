"""What the deadlines of a contract and of a facility share: a clock, and where it stands."""

from datetime import date
from typing import NamedTuple

from ncess_domain.aggregate import Aggregate
from ncess_domain.events.base import Event
from ncess_domain.history.view import Entry, distinct


class Deadline(NamedTuple):
    what: str
    subject: str | None
    party: str
    due: date
    state: str  # open, met, late, overdue, or lapsed for a right not used
    met_by: str | None
    clause: str
    events: tuple[str, ...]

    @property
    def title(self) -> str:
        return f"{self.what} {self.subject}" if self.subject else self.what


class Clocks:
    def __init__(self, aggregate: Aggregate) -> None:
        self._view, self._clauses = aggregate.view, aggregate.form.clauses
        self._after = aggregate.business_days.after

    def _clock(
        self,
        what: str,
        subject: str | None,
        party: str,
        due: date,
        done: Entry[Event] | None,
        *events: str,
        clause: str = "",
        missed: str = "overdue",
    ) -> Deadline:
        if done:
            state = "met" if done.at.date() <= due else "late"
            met_by, events = done.name, (*events, done.name)
        else:
            state = missed if self._view.today > due else "open"
            met_by = None
        clause = clause or self._clauses[what]
        return Deadline(what, subject, party, due, state, met_by, clause, distinct(events))


def in_order(deadline: Deadline) -> tuple[date, str, str]:
    return deadline.due, deadline.what, deadline.subject or ""
