"""Defines an item of attention: one thing that needs a person, under one contract or facility.

An `Act` is a duty that a party owes, such as paying an invoice. An `Entry` is a recorded event with
its name and date, and a `View` holds the entries that count at the time of a report.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from ncess_domain.codes import Act
from ncess_domain.events.base import Event
from ncess_domain.history.view import Entry, View
from projections.attention.kinds import AttentionKind, urgency


class Briefing(NamedTuple):
    """Holds the three parts of an item's sentence. Each is a clause, with no full stop."""

    happened: str
    cost: str  # the dollars, the intervals or the right at stake
    next_step: str  # an instruction to the contract's manager, which follows "so"

    def __str__(self) -> str:
        # The first clause isn't capitalised here, since it may open with a name that a user chose.
        return f"{self.happened}, and {self.cost}, so {self.next_step}."


@dataclass(frozen=True, kw_only=True)
class AttentionItem:
    """This is one thing that needs a person."""

    kind: AttentionKind
    subject: str | None = None  # an event's name, a condition, a period or a ground
    since: date  # the day on which the matter arose
    party: str  # whose move it is: "AEMO", "provider", "participant" or "both"
    due: date | None = None  # the day that matters next, if there is one
    duty: Act | None = None  # the duty that is overdue, due soon or pending
    clause: str
    events: Sequence[str]  # the names of the events that it rests on
    # Pricing an item can be slow, and `status` needs only the kinds of most items. So the sentence
    # is made only when it is asked for.
    describe: Callable[[], Briefing | str]

    @property
    def what(self) -> str:
        """Return the sentence that says what happened, what it costs and what to do next."""
        return str(self.describe())

    @property
    def urgency(self) -> tuple[object, ...]:
        """Return a key that sorts the most urgent item first."""
        return urgency(self.kind, self.duty, self.due, self.since)

    def subject_event(self, view: View) -> Entry[Event] | None:
        """Return the event that the item is about, or None if its subject isn't an event."""
        if self.subject not in self.events:  # a period or a ground may be spelt like an event's ref
            return None
        return view.find(self.subject) if self.subject else None


AttentionItems = Iterator[AttentionItem]
