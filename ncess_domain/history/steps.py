"""A value that events change from time to time, such as a contract's quantity or its sites.

The value is a step function of time. Each step keeps the event that set it (an Entry), so that a
report can say both what the value was at some moment and why.
"""

from bisect import bisect_right
from collections import deque
from collections.abc import Iterable, Iterator
from datetime import datetime
from heapq import heappop, heappush
from operator import attrgetter
from typing import Generic, NamedTuple, TypeVar

from ncess_domain.events.base import Event
from ncess_domain.history.view import Entry

T = TypeVar("T")


class Step(NamedTuple, Generic[T]):
    """A Step is a value that holds from its start until the next step."""

    start: datetime
    value: T
    entry: Entry[Event]  # the event that set the value


class _Overlay(NamedTuple, Generic[T]):
    """An _Overlay is a step that holds for a limited time, in place of the usual value."""

    priority: int  # the lowest wins; it comes first so that a heap of overlays is ordered by it
    step: Step[T]
    end: datetime  # not included


class Steps(Generic[T]):
    """Steps gives a value for every moment.

    The first step also covers all time before its start. Of two changes at the same moment, the one
    that comes later in `changes` wins.
    """

    def __init__(self, first: Step[T], changes: Iterable[Step[T]] = ()) -> None:
        self._steps = [first, *sorted(changes, key=attrgetter("start"))]
        self.changes_at = [step.start for step in self._steps[1:]]  # in time order

    def __iter__(self) -> Iterator[Step[T]]:
        """Yield the first step, and then each change in time order."""
        return iter(self._steps)

    def step_at(self, moment: datetime) -> Step[T]:
        """Return the step that is in force at a moment."""
        # After n changes, step n is in force, because step 0 is the first value and not a change.
        return self._steps[bisect_right(self.changes_at, moment)]

    def at(self, moment: datetime) -> T:
        """Return the value at a moment."""
        return self.step_at(moment).value

    @property
    def last(self) -> T:
        """Return the value after every change."""
        return self._steps[-1].value

    def overlaid(self, spans: Iterable[tuple[Step[T], datetime]]) -> "Steps[T]":
        """Return these steps with temporary values laid over them.

        Each span is a step and the moment at which it ends, when the value beneath shows again.
        Where spans overlap, the one that comes later in `spans` wins. For example, a steady 10 with
        a span of 4 from March until May gives 10, then 4 from March, then 10 again from May.
        """
        # A heap puts its lowest item on top, so the position is negated to make a later span win.
        overlays = [_Overlay(-position, step, end) for position, (step, end) in enumerate(spans)]
        if not overlays:
            return self
        moments = set(self.changes_at)
        for overlay in overlays:
            moments.update((overlay.step.start, overlay.end))

        # Sweep through every moment at which the value may change.
        unstarted = deque(sorted(overlays, key=lambda overlay: overlay.step.start))
        started: list[_Overlay[T]] = []  # a heap, with the winner on top
        changes = []
        for moment in sorted(moments):
            while unstarted and unstarted[0].step.start <= moment:
                heappush(started, unstarted.popleft())
            # Only the top matters, so an ended overlay is removed when it reaches the top.
            while started and started[0].end <= moment:
                heappop(started)
            in_force = started[0].step if started else self.step_at(moment)
            changes.append(in_force._replace(start=moment))  # it may be resuming, not starting
        return Steps(self._steps[0], changes)
