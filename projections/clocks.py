"""Defines a deadline, and works out whether it is open, met or missed.

A contract's and a facility's `deadlines` modules subclass `DeadlineMaker` to list their own
deadlines.

A `Clock` is a kind of deadline, such as paying an invoice. It gives the party who must act: the
provider, say, or the market operator AEMO. An aggregate is one contract or one facility (a
generator or a group of loads, whose capacity is tested). Its view is its recorded events up to the
time that a report is for, and an `Entry` is one of those events with its name and date.
"""

from datetime import date
from typing import Literal, NamedTuple

from ncess_domain.aggregate import Aggregate
from ncess_domain.codes import Clock
from ncess_domain.events.base import Event
from ncess_domain.history.view import Entry, distinct
from ncess_domain.vocabulary import Worded
from projections.act_words import act_in_words

DeadlineState = Literal[
    "open",  # not done, and its day hasn't passed
    "overdue",  # not done, and its day has passed
    "met",  # done in time
    "late",  # done after its day, whether it was a duty or a right
    "lapsed",  # a right that is still unused after its day, or a duty that has ceased to apply
]


class Deadline(NamedTuple):
    """A deadline is something that one party must, or may, do by a given day."""

    what: Clock
    subject: str | None  # the condition, invoice or notice concerned, if there is one
    party: str  # who has to act
    due: date  # the last day on which it is in time
    state: DeadlineState
    met_by: str | None  # the name of the event that did it
    clause: str  # the clause that sets it
    events: tuple[str, ...]  # the names of the events that set it and that fulfilled it

    @property
    def title(self) -> Worded:
        """Return the code for this kind of deadline, with a description in its `words` attribute.

        The string itself is a code for programs, such as "invoice-pay". Its `words` are for people,
        and name the subject, as in "AEMO to pay INV-1".
        """
        return Worded(self.what, act_in_words(self.what, self.subject))


class DeadlineMaker:
    """This is the base of the classes that list one contract's or one facility's deadlines."""

    def __init__(self, aggregate: Aggregate) -> None:
        self._view = aggregate.view
        # The form is the standard contract or testing procedure. It has a clause for each `Clock`.
        self._clauses = aggregate.form.clauses
        # Subclasses call this to find the day that is some number of Business Days after another.
        self._business_days_after = aggregate.business_days.after

    def _deadline(
        self,
        what: Clock,
        subject: str | None,
        due: date,
        done: Entry[Event] | None,
        *events: str,
        clause: str = "",
        missed: DeadlineState = "overdue",
    ) -> Deadline:
        """Return a deadline, in the state that it has on the view's day.

        `done` is the event that fulfilled the deadline, or None if nothing has. `events` name the
        events that set it. `clause` replaces the usual clause for this kind of deadline. `missed`
        is the state once the day has passed with nothing done: pass "lapsed" for something that a
        party may do but needn't, such as disputing an invoice. If the party then does it after all,
        the state is "late".
        """
        state: DeadlineState
        met_by = None
        if done:
            state = "met" if done.at.date() <= due else "late"
            met_by = done.name
            events = (*events, done.name)
        elif self._view.today > due:
            state = missed
        else:
            state = "open"
        clause = clause or self._clauses[what]
        unique_events = distinct(events)
        return Deadline(what, subject, what.party, due, state, met_by, clause, unique_events)


def deadline_sort_key(deadline: Deadline) -> tuple[date, str, str]:
    """Return the key that sorts deadlines by their day, and then by kind and subject."""
    kind_code = deadline.what.worded  # a string, such as "invoice-pay"
    return deadline.due, kind_code, deadline.subject or ""
