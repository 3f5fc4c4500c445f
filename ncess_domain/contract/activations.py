"""Activations as they stand after cancellations, and pre-activations after revisions."""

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
    entry: Entry[ActivationNoticeIssued | DispatchInstructionIssued | DemonstrationHeld]
    start: datetime
    end: datetime
    step: timedelta
    events: tuple[str, ...]  # its own name, and its cancellation's

    @property
    def name(self) -> str:
        return self.entry.name

    @property
    def purpose(self) -> Literal["service", "test", "demonstration"]:
        event = self.entry.event
        return "demonstration" if isinstance(event, DemonstrationHeld) else event.purpose

    @property
    def is_demonstration(self) -> bool:
        """Whether the provider held it at its own cost, where AEMO calls for the others."""
        return isinstance(self.entry.event, DemonstrationHeld)

    @property
    def length(self) -> int:
        return (self.end - self.start) // self.step

    def starts(self) -> Iterator[datetime]:
        return islice(accumulate(repeat(self.step), add, initial=self.start), self.length)

    def instructed(self) -> tuple[Decimal, ...] | None:
        """The MW asked for in each interval. A demonstration asks for none."""
        event = self.entry.event
        return None if isinstance(event, DemonstrationHeld) else self.each_interval(event.mw)

    def each_interval(
        self, figures: Decimal | tuple[Decimal, ...] | None
    ) -> tuple[Decimal, ...] | None:
        if figures is None:
            return None
        listed = figures if isinstance(figures, tuple) else (figures,)
        return (listed + listed[-1:] * self.length)[: self.length]


def activations(view: View, step: timedelta) -> dict[str, Activation]:
    cancellations = view.naming(ActivationNoticeCancelled, "activation")
    found = []
    for entry in view.of(ActivationNoticeIssued, DispatchInstructionIssued, DemonstrationHeld):
        start, end, events = entry.event.start, entry.event.end, [entry.name]
        if entry.name in cancellations:
            cancellation = cancellations[entry.name][0]
            begun = -((start - cancellation.at) // step)
            end = min(end, start + begun * step)
            events.append(cancellation.name)
        if end > start:
            found.append(Activation(entry, start, end, step, tuple(events)))
    return {each.name: each for each in sorted(found, key=lambda each: each.start)}


def pre_activations(view: View) -> Iterator[list[Entry[PreActivationIssued]]]:
    """Each instruction with its revisions: in order of time, but never before what they revise."""
    revisions = view.naming(PreActivationIssued, "revises")
    for first in view.of(PreActivationIssued):
        if not (first.event.revises and view.find(first.event.revises)):
            chain, waiting = [], [first]
            while waiting:
                chain.append(heappop(waiting))
                for revision in revisions.get(chain[-1].name, ()):
                    heappush(waiting, revision)
            yield chain
