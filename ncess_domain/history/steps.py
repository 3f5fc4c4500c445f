"""A value that changes over time."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from datetime import datetime
from heapq import heappop, heappush
from operator import itemgetter
from typing import Generic, NamedTuple, TypeVar

from ncess_domain.events.base import Event
from ncess_domain.history.view import Entry

T = TypeVar("T")


class Step(NamedTuple, Generic[T]):
    start: datetime
    value: T
    entry: Entry[Event]  # the event that set it


class Steps(Generic[T]):
    """The first value holds until the next step, however early; of two at one time, the later."""

    def __init__(self, first: Step[T], changes: Iterable[Step[T]] = ()) -> None:
        self._steps = [first, *sorted(changes, key=itemgetter(0))]
        self.changes_at = [step.start for step in self._steps[1:]]

    def __iter__(self) -> Iterator[Step[T]]:
        return iter(self._steps)

    def step_at(self, moment: datetime) -> Step[T]:
        return self._steps[bisect_right(self.changes_at, moment)]

    def at(self, moment: datetime) -> T:
        return self.step_at(moment).value

    @property
    def last(self) -> T:
        return self._steps[-1].value

    def overlaid(self, spans: Iterable[tuple[Step[T], datetime]]) -> "Steps[T]":
        """These steps, except within each span (a step and its end). Later spans lie on top."""
        waiting = sorted((step.start, -rank, end, step) for rank, (step, end) in enumerate(spans))
        if not waiting:
            return self
        moments = {*self.changes_at, *(moment for span in waiting for moment in (span[0], span[2]))}
        waiting.reverse()
        running: list[tuple[int, datetime, Step[T]]] = []
        changes = []
        for moment in sorted(moments):
            while waiting and waiting[-1][0] <= moment:
                heappush(running, waiting.pop()[1:])
            while running and running[0][1] <= moment:
                heappop(running)
            top = running[0][2] if running else self.step_at(moment)
            changes.append(top._replace(start=moment))
        return Steps(self._steps[0], changes)
