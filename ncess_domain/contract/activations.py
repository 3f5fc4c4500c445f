"""Works out a contract's activations after cancellations, and its pre-activations after revisions.

An activation is a run of whole meter intervals in which the provider has to deliver. AEMO, the
market operator, calls for one by a notice or a dispatch instruction. A demonstration is an
activation that the provider holds unasked. A pre-activation tells the provider to get ready.

A `View` holds the contract's events as at some time, after corrections. Each is in an `Entry`, with
its name and the time `at` which it was issued. Entries sort by that time.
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
    events: tuple[str, ...]  # its own name, and its cancellation's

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
        endless_starts = accumulate(repeat(self.step), add, initial=self.start)
        return islice(endless_starts, self.length)

    def instructed(self) -> tuple[Decimal, ...] | None:
        """Return the MW asked for in each interval, or None for a demonstration."""
        event = self.entry.event
        return None if isinstance(event, DemonstrationHeld) else self.each_interval(event.mw)

    def each_interval(
        self, figures: Decimal | tuple[Decimal, ...] | None
    ) -> tuple[Decimal, ...] | None:
        """Spread an event's figure, or list of figures, into exactly one for each interval.

        A short list is padded with its last figure: over three intervals, (5, 8) gives (5, 8, 8). A
        list that is too long, because of a cancellation, is cut. None stays None.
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
    before it began is left out.
    """
    # The cancellations, by the name of the activation that each one cancels.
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
        if end > start:
            standing.append(Activation(entry, start, end, step, tuple(event_names)))
    standing.sort(key=lambda activation: activation.start)
    return {activation.name: activation for activation in standing}


def pre_activations(view: View) -> Iterator[list[Entry[PreActivationIssued]]]:
    """Yield a list for each original pre-activation: the original, and then its revisions.

    A revision may itself be revised. Revisions are in order of time, except that none comes before
    the instruction that it revises. If that instruction isn't in the view, the revision counts as
    an original.
    """
    revisions = view.grouped_by_reference(PreActivationIssued, "revises")
    for entry in view.of(PreActivationIssued):
        if entry.event.revises and view.find(entry.event.revises):
            continue  # it is a revision, so it belongs in its original's list
        chain = []
        # A heap, earliest first, of the instructions that may come next: what each one revises is
        # already in the chain.
        ready = [entry]
        while ready:
            instruction = heappop(ready)
            chain.append(instruction)
            for revision in revisions.get(instruction.name, ()):
                heappush(ready, revision)
        yield chain
