"""Works out a contract's activations after cancellations, and its pre-activations after revisions.

An activation is a run of whole meter intervals in which the provider has to deliver. AEMO, the
market operator, calls for one by a notice or a dispatch instruction. A demonstration is an
activation that the provider carries out on its own initiative. A pre-activation tells the provider
to get ready.

A `View` holds the contract's events as at some time, after corrections. Each is in an `Entry`, with
its name and the time `at` which it was issued. Entries sort by that time. `view.of(types)`
lists the entries of those types in that order, and `view.grouped_by_reference(type, field)` groups
them by the name of the other event that `field` refers to.
"""

from collections.abc import Iterator
from datetime import datetime, timedelta
from decimal import Decimal
from heapq import heappop, heappush
from itertools import accumulate, islice, repeat
from operator import add
from typing import Literal, NamedTuple

from ncess_domain.events.activation import (
    ActivationNoticeCancelled,
    ActivationNoticeIssued,
    DemonstrationHeld,
    DispatchInstructionIssued,
    PreActivationIssued,
)
from ncess_domain.history.view import Entry, View


class Activation(NamedTuple):
    """Holds one activation, cut short by any cancellation."""

    entry: Entry[ActivationNoticeIssued | DispatchInstructionIssued | DemonstrationHeld]
    start: datetime
    end: datetime  # earlier than the event says, if it was cancelled as it ran
    step: timedelta  # the length of one interval
    events: tuple[str, ...]  # the names of the event that called for it, and of any cancellation

    @property
    def name(self) -> str:
        """Return the name of the event that called for the activation."""
        return self.entry.name

    @property
    def purpose(self) -> Literal["service", "test", "demonstration"]:
        """Return why the activation was held."""
        event = self.entry.event
        return "demonstration" if isinstance(event, DemonstrationHeld) else event.purpose

    @property
    def is_demonstration(self) -> bool:
        """Say whether the provider held the activation at its own cost, with no call from AEMO."""
        return isinstance(self.entry.event, DemonstrationHeld)

    @property
    def length(self) -> int:
        """Return the number of intervals in the activation."""
        return (self.end - self.start) // self.step

    def starts(self) -> Iterator[datetime]:
        """Yield the start of each interval in the activation."""
        # This gives start, start + step, start + 2 * step, and so on.
        endless_starts = accumulate(repeat(self.step), add, initial=self.start)
        return islice(endless_starts, self.length)

    def instructed(self) -> tuple[Decimal, ...] | None:
        """Return the MW asked for in each interval, or None for a demonstration."""
        event = self.entry.event
        return None if isinstance(event, DemonstrationHeld) else self.each_interval(event.mw)

    def each_interval(
        self, figures: Decimal | tuple[Decimal, ...] | None
    ) -> tuple[Decimal, ...] | None:
        """Expand an event's figures, such as its MW, so that each interval has exactly one.

        Over three intervals, a single 5 gives (5, 5, 5), and the short list (5, 8) gives (5, 8, 8).
        A list that is too long, because of a cancellation, is truncated. None stays None.
        """
        if figures is None:
            return None
        if not isinstance(figures, tuple):
            figures = (figures,)
        padding = figures[-1:] * self.length
        return (figures + padding)[: self.length]


def activations(view: View, step: timedelta) -> dict[str, Activation]:
    """Return the activations by name, in order of start. `step` is the length of an interval.

    A cancellation lets the interval that is running finish. An activation that was cancelled
    before it began is left out. Only an activation's earliest cancellation counts.
    """
    cancellations = view.grouped_by_reference(ActivationNoticeCancelled, "activation")
    standing = []
    for entry in view.of(ActivationNoticeIssued, DispatchInstructionIssued, DemonstrationHeld):
        start = entry.event.start
        end = entry.event.end
        event_names = [entry.name]
        if entry.name in cancellations:
            first_cancellation = cancellations[entry.name][0]
            intervals_begun, remainder = divmod(first_cancellation.at - start, step)
            if remainder:  # round up, to include the interval that was running
                intervals_begun += 1
            end = min(end, start + intervals_begun * step)
            event_names.append(first_cancellation.name)
        if end > start:  # a cancellation at or before the start leaves no intervals
            standing.append(Activation(entry, start, end, step, tuple(event_names)))
    standing.sort(key=lambda activation: activation.start)
    return {activation.name: activation for activation in standing}


def pre_activations(view: View) -> Iterator[list[Entry[PreActivationIssued]]]:
    """Yield a list for each original pre-activation: the original, and then its revisions.

    A revision may itself be revised. Revisions are in order of time, except that a revision never
    comes before the pre-activation that it revises, even if it is dated earlier. If the revised
    pre-activation isn't in the view (it was retracted, or is dated after the view's time), the
    revision counts as an original.
    """
    revisions = view.grouped_by_reference(PreActivationIssued, "revises")
    for entry in view.of(PreActivationIssued):
        if entry.event.revises and view.find(entry.event.revises):
            continue  # it is a revision, so it belongs in its original's list
        chain = []
        # A heap, earliest first, of the pre-activations that may come next. A revision joins the
        # heap only once the pre-activation that it revises is in the chain.
        ready = [entry]
        while ready:
            earliest = heappop(ready)
            chain.append(earliest)
            for revision in revisions.get(earliest.name, ()):
                heappush(ready, revision)
        yield chain
