"""The availability ledger: every interval that was owed, and why any of them wasn't there."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from datetime import date, datetime, timedelta
from fractions import Fraction
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.availability import MaintenanceApproved
from ncess_domain.forms.codes import Cause, Topic
from ncess_domain.history.spans import Span
from ncess_domain.history.view import distinct
from projections.contract.availability.causes import causes, lost_to_shortfalls, periods
from projections.contract.delivery.measurement import Delivery
from projections.contract.term.dates import Term
from projections.contract.term.intervals import (
    Flags,
    Integers,
    Intervals,
    all_seconds,
    in_order,
    service_period,
)

IntervalState = Literal["available", "provisional", "unavailable"]
SpanKind = Cause | Literal["maintenance", "unmeasured"]
_NEED_A_WHOLE_INTERVAL: tuple[SpanKind, ...] = (Cause.NO_VISIBILITY, "maintenance")


class Mark(NamedTuple):
    """One kind of span, laid over the intervals."""

    spans: Sequence[Span]
    firsts: Integers
    stops: Integers
    covers: Flags


class Run(NamedTuple):
    """Consecutive intervals in the same state, for the same reasons."""

    positions: range
    state: IntervalState
    causes: tuple[Cause, ...]
    cites: tuple[Cause | Topic, ...]
    events: tuple[str, ...]


class Tally(NamedTuple):
    intervals: int
    unavailable: int
    provisional: int

    @property
    def availability_pct(self) -> Fraction | None:
        return 100 - Fraction(100 * self.unavailable, self.intervals) if self.intervals else None


class Ledger:
    def __init__(self, contract: Contract, term: Term, deliveries: Iterable[Delivery]) -> None:
        end = min(term.ends_at, contract.view.ended_by)
        called = [each for each in deliveries if not each.at_own_cost]
        spans: dict[SpanKind, Sequence[Span]] = {
            **dict(causes(contract, term, called).items()),
            "maintenance": periods(contract.view.of(MaintenanceApproved)),
            "unmeasured": [s for each in called for s in (*each.unmeasured(), *each.unfinished())],
        }
        self._lay(spans, service_period(contract, term.starts_at or end, end))

    def over(self, intervals: Intervals) -> "Ledger":
        """The same causes laid over other intervals, such as those yet to end."""
        return self._relaid({}, intervals)

    def supposing(
        self,
        contract: Contract,
        term: Term,
        deliveries: Iterable[Delivery],
        failures: Sequence[Span] = (),
        passes: Sequence[datetime] = (),
    ) -> "Ledger":
        """Return this ledger with other outcomes for the activations and for undetermined tests."""
        failed = [
            span._replace(end=min([span.end, *(start for start in passes if start > span.start)]))
            for span in self.spans(Cause.FAILED_TEST)
        ]
        changed: dict[SpanKind, Sequence[Span]] = {
            Cause.UNDER_DELIVERY: lost_to_shortfalls(contract, term, deliveries),
            Cause.FAILED_TEST: [*failed, *failures],
        }
        return self._relaid(changed, self.intervals)

    def _relaid(self, changed: Mapping[SpanKind, Sequence[Span]], intervals: Intervals) -> "Ledger":
        other = copy(self)
        vars(other).pop("_edges", None)
        other._lay(
            {kind: mark.spans for kind, mark in self._marks.items()} | {**changed}, intervals
        )
        return other

    def spans(self, cause: Cause) -> Sequence[Span]:
        """Every span of one cause, whether or not it touches an interval."""
        return self._marks[cause].spans

    def _lay(self, spans: Mapping[SpanKind, Sequence[Span]], intervals: Intervals) -> None:
        self.intervals = intervals
        self._marks = {kind: _mark(self.intervals, kind, spans[kind]) for kind in spans}

        excused = self._marks["maintenance"].covers
        self.by_cause: dict[Cause, Flags] = {
            cause: self._marks[cause].covers & ~excused for cause in Cause
        } | {Cause.FAILED_TEST: self._marks[Cause.FAILED_TEST].covers}
        self.unavailable: Flags = np.any([*self.by_cause.values()], axis=0)
        self.provisional: Flags = self._marks["unmeasured"].covers & ~self.unavailable

    def is_excused(self, start: datetime, end: datetime) -> bool:
        """Say whether approved maintenance covers every interval of some time."""
        touched = self.intervals.touching(start, end)
        return bool(self._marks["maintenance"].covers[touched.start : touched.stop].all())

    def tally(self, positions: range | None = None) -> Tally:
        part = slice(None) if positions is None else slice(positions.start, positions.stop)
        unavailable, provisional = self.unavailable[part], self.provisional[part]
        return Tally(len(unavailable), int(unavailable.sum()), int(provisional.sum()))

    def spans_over(self, kind: SpanKind, positions: range) -> list[Span]:
        """The spans of one kind that touch these intervals."""
        spans, firsts, stops, _ = self._marks[kind]
        if not spans:
            return []
        touching = np.maximum(firsts, positions.start) < np.minimum(stops, positions.stop)
        return [spans[number] for number in np.flatnonzero(touching).tolist()]

    def events(self, positions: range) -> tuple[str, ...]:
        """The events that made any of these intervals unavailable."""
        part = slice(positions.start, positions.stop)
        return self._events([c for c in Cause if self.by_cause[c][part].any()], positions)

    def events_by_day(self) -> Mapping[date, Sequence[str]]:
        """What `events` gives for each Trading Day that lost an interval, with repeats."""
        days = [*self.intervals.trading_days]
        edges = np.array([span.start for span in self.intervals.trading_days.values()], np.int64)
        found: dict[date, list[str]] = defaultdict(list)
        for cause in (each for each in Cause if self.by_cause[each].any()):
            spans, firsts, stops, _ = self._marks[cause]
            lost = np.logical_or.reduceat(self.by_cause[cause], edges).tolist()
            begins, ends = edges.searchsorted(firsts, "right") - 1, edges.searchsorted(stops)
            for number in np.flatnonzero(firsts < stops).tolist():
                for day in range(begins[number], ends[number]):
                    if lost[day]:
                        found[days[day]] += spans[number].events
        return found

    def runs(self, positions: range) -> Iterator[Run]:
        first, last = self._edges.searchsorted([positions.start + 1, positions.stop])
        starts = [positions.start, *self._edges[first:last].tolist()] if positions else []
        for start, stop in zip(starts, [*starts[1:], positions.stop], strict=False):
            yield self._run(range(start, stop))

    @cached_property
    def _edges(self) -> Integers:
        marks = self._marks.values()
        pairs = [edges[m.firsts < m.stops] for m in marks for edges in (m.firsts, m.stops)]
        return in_order(np.concatenate(pairs))

    def _run(self, positions: range) -> Run:
        found = tuple(cause for cause in Cause if self.by_cause[cause][positions.start])
        if found:
            return Run(positions, "unavailable", found, found, self._events(found, positions))
        state: IntervalState = "provisional" if self.provisional[positions.start] else "available"
        excused = self._marks["maintenance"].covers[positions.start]
        events = self._events(["maintenance", "unmeasured"], positions)
        return Run(
            positions, state, (), (Topic.MAINTENANCE if excused else Topic.AVAILABLE,), events
        )

    def _events(self, kinds: Iterable[SpanKind], positions: range) -> tuple[str, ...]:
        spans = (span for kind in kinds for span in self.spans_over(kind, positions))
        return distinct(name for span in spans for name in span.events)


def next_interval(contract: Contract, term: Term, ledger: Ledger) -> Ledger | None:
    """A ledger that opens with the first service interval yet to end, if the term has one."""
    if term.starts_at is None:
        return None
    running = contract.view.ended_by - ledger.intervals.length + timedelta(seconds=1)
    start = max(term.starts_at, running)
    ahead = service_period(contract, start, min(term.ends_at, start + timedelta(weeks=1)))
    return ledger.over(ahead) if len(ahead) else None


def _mark(intervals: Intervals, kind: SpanKind, spans: Sequence[Span]) -> Mark:
    if not spans:
        nowhere = np.zeros(0, np.int64)
        return Mark(spans, nowhere, nowhere, np.zeros(len(intervals), bool))
    find = intervals.inside if kind in _NEED_A_WHOLE_INTERVAL else intervals.overlapping
    firsts, stops = find(all_seconds(s.start for s in spans), all_seconds(s.end for s in spans))
    stops = np.maximum(firsts, stops)
    size = len(intervals) + 1
    depth = np.cumsum(np.bincount(firsts, minlength=size) - np.bincount(stops, minlength=size))
    return Mark(spans, firsts, stops, depth[:-1] > 0)
