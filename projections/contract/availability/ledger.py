"""Keep the availability ledger: every interval that was owed, and why any was unavailable [5.3].

Payments and the right to terminate are worked out from it. An interval is unavailable if a span of
time with some `Cause`, such as an outage, covers it and approved maintenance doesn't excuse that.
It is provisional if an activation (a call for the service) covers it but can't be measured yet;
a provisional interval counts as available. [5.3] is a clause of the contract.

A position is an interval's index in the ledger, and `Flags` are an array with one Boolean for each
interval. Each type of span is laid over the intervals as a `_Layer`. Events are cited by name. A
`Delivery` is the measurement of one activation, and the `Term` is when the service starts and ends.
`view.ended_by` is the cutoff: only an interval that is over by then is in the ledger.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from datetime import date, datetime, timedelta
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from ncess_domain.codes import Cause, Topic
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.availability import MaintenanceApproved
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
    service_period,
    sorted_unique,
)

IntervalState = Literal["available", "provisional", "unavailable"]
SpanKind = Cause | Literal["maintenance", "unmeasured"]

# A loss of communication with the equipment, or maintenance, covers only the intervals that lie
# wholly inside it. Any other type of span covers every interval that it touches.
_NEED_A_WHOLE_INTERVAL: tuple[SpanKind, ...] = (Cause.NO_VISIBILITY, "maintenance")


class Run(NamedTuple):
    """A run is a series of consecutive intervals in the same state, for the same reasons."""

    positions: range
    state: IntervalState
    causes: tuple[Cause, ...]  # empty unless the run is unavailable
    cites: tuple[Cause | Topic, ...]  # the keys under which to look up the clauses that apply
    events: tuple[str, ...]


class Tally(NamedTuple):
    """A tally counts some intervals, and how many of them are unavailable or provisional."""

    intervals: int
    unavailable: int
    provisional: int

    @property
    def availability_pct(self) -> Fraction | None:
        """Return the percentage that weren't unavailable, or None if there are no intervals."""
        if not self.intervals:
            return None
        return 100 - Fraction(100 * self.unavailable, self.intervals)


class _TimedSpans(NamedTuple):
    """These are spans, with their starts and ends as arrays of seconds since 1970.

    Copies of a ledger share them, so that the times are converted only once.
    """

    spans: Sequence[Span]
    starts: Integers
    ends: Integers


def _timed(spans_by_kind: Mapping[SpanKind, Sequence[Span]]) -> dict[SpanKind, _TimedSpans]:
    """Convert the start and end of every span to seconds."""
    return {
        kind: _TimedSpans(
            spans,
            starts=all_seconds([span.start for span in spans]),
            ends=all_seconds([span.end for span in spans]),
        )
        for kind, spans in spans_by_kind.items()
    }


class _Layer(NamedTuple):
    """A layer holds the spans of one type. Span n covers positions `firsts[n]:stops[n]`."""

    spans: Sequence[Span]
    firsts: Integers
    stops: Integers  # equal to the first, for a span that covers no interval
    covers: Flags  # for each interval, whether any of the spans covers it


class Ledger:
    """The ledger holds the state of each interval of the term that has ended."""

    intervals: Intervals
    by_cause: dict[Cause, Flags]  # the intervals that each cause made unavailable
    unavailable: Flags
    provisional: Flags

    def __init__(self, contract: Contract, term: Term, deliveries: Iterable[Delivery]) -> None:
        # An activation at the provider's own cost, such as a demonstration, leaves no mark.
        counted = [delivery for delivery in deliveries if not delivery.at_own_cost]
        unmeasured: list[Span] = []
        for delivery in counted:
            unmeasured += delivery.unmeasured()  # over, but lacking meter data
            unmeasured += delivery.unfinished()  # not over yet
        spans: dict[SpanKind, Sequence[Span]] = {}
        spans.update(causes(contract, term, counted).items())  # the spans of every `Cause`
        spans["maintenance"] = periods(contract.view.of(MaintenanceApproved))
        spans["unmeasured"] = unmeasured
        end = min(term.ends_at, contract.view.ended_by)
        start = term.starts_at or end  # a service that hasn't started has no intervals
        intervals_owed = service_period(contract, start, end)
        self._lay_spans(_timed(spans), intervals_owed)

    def _lay_spans(self, spans: Mapping[SpanKind, _TimedSpans], intervals: Intervals) -> None:
        """Set the state of every interval from the spans that cover it."""
        self.intervals = intervals
        self._timed_spans = spans
        self._layers = {kind: _layer(intervals, kind, spans[kind]) for kind in spans}

        is_excused = self._layers["maintenance"].covers
        self.by_cause = {cause: self._layers[cause].covers & ~is_excused for cause in Cause}
        # Maintenance excuses every cause but a failed test.
        self.by_cause[Cause.FAILED_TEST] = self._layers[Cause.FAILED_TEST].covers
        self.unavailable = np.any(list(self.by_cause.values()), axis=0)
        self.provisional = self._layers["unmeasured"].covers & ~self.unavailable

    def tally(self, positions: range | None = None) -> Tally:
        """Count the intervals at these positions by state. None counts the whole ledger."""
        part = slice(None) if positions is None else slice(positions.start, positions.stop)
        unavailable = self.unavailable[part]
        return Tally(len(unavailable), int(unavailable.sum()), int(self.provisional[part].sum()))

    def is_excused(self, start: datetime, end: datetime) -> bool:
        """Say whether approved maintenance covers every interval that overlaps a period.

        The answer is True if no interval overlaps the period.
        """
        positions = self.intervals.touching(start, end)
        return bool(self._layers["maintenance"].covers[positions.start : positions.stop].all())

    def spans(self, cause: Cause) -> Sequence[Span]:
        """Return every span of one cause, whether or not it covers an interval."""
        return self._layers[cause].spans

    def spans_over(self, kind: SpanKind, positions: range) -> list[Span]:
        """Return the spans of one type that cover any of these intervals."""
        layer = self._layers[kind]
        if not layer.spans:
            return []
        overlap_firsts = np.maximum(layer.firsts, positions.start)
        overlap_stops = np.minimum(layer.stops, positions.stop)
        span_numbers = np.flatnonzero(overlap_firsts < overlap_stops).tolist()
        return [layer.spans[number] for number in span_numbers]

    def events(self, positions: range) -> tuple[str, ...]:
        """Return the events that made any of these intervals unavailable.

        If a cause cost any of the intervals, all its spans over them are cited, even excused spans.
        """
        part = slice(positions.start, positions.stop)
        causes_at_work = [cause for cause in Cause if self.by_cause[cause][part].any()]
        return self._events_behind(causes_at_work, positions)

    def events_by_day(self) -> Mapping[date, Sequence[str]]:
        """Return the events that made intervals unavailable, by Trading Day (the market's day).

        A day with no unavailable interval is left out, and a day may list an event more than once.
        One pass over the spans is far quicker than asking `events` about each day.
        """
        days = self.intervals.days
        day_firsts = self.intervals.day_firsts  # the position of each day's first interval
        events: dict[date, list[str]] = defaultdict(list)
        for cause in Cause:
            if not self.by_cause[cause].any():
                continue
            layer = self._layers[cause]
            # For each day: did this cause cost it an interval? `reduceat` ORs each day's flags.
            day_lost_some = np.logical_or.reduceat(self.by_cause[cause], day_firsts).tolist()
            # For each span, find the days that it covers, as a range of indexes into `days`. With
            # `day_firsts` of [0, 8, 16], a span over positions 10:18 covers the days 1:3.
            first_days = (day_firsts.searchsorted(layer.firsts, "right") - 1).tolist()
            stop_days = day_firsts.searchsorted(layer.stops).tolist()
            covers_some = layer.firsts < layer.stops
            for span_number in np.flatnonzero(covers_some).tolist():
                for day_number in range(first_days[span_number], stop_days[span_number]):
                    if day_lost_some[day_number]:
                        events[days[day_number]] += layer.spans[span_number].events
        return events

    def runs(self, positions: range) -> Iterator[Run]:
        """Yield these intervals as runs, starting a new run wherever a span begins or ends."""
        if not positions:
            return
        # Find the edges that lie strictly inside the range.
        first, stop = self._span_edges.searchsorted([positions.start + 1, positions.stop])
        inner_edges = self._span_edges[first:stop].tolist()
        for run_start, run_stop in pairwise([positions.start, *inner_edges, positions.stop]):
            yield self._run(range(run_start, run_stop))

    @cached_property
    def _span_edges(self) -> Integers:
        """Return, in order, every position at which some span starts or stops covering."""
        edges = []
        for layer in self._layers.values():
            covers_some = layer.firsts < layer.stops
            edges += [layer.firsts[covers_some], layer.stops[covers_some]]
        return sorted_unique(np.concatenate(edges))

    def _run(self, positions: range) -> Run:
        """Describe intervals that are known to be alike, by looking at the first of them."""
        first = positions.start
        run_causes = tuple(cause for cause in Cause if self.by_cause[cause][first])
        if run_causes:
            events = self._events_behind(run_causes, positions)
            return Run(positions, "unavailable", causes=run_causes, cites=run_causes, events=events)
        state: IntervalState = "provisional" if self.provisional[first] else "available"
        # With no cause to cite, cite the clause on maintenance if any applies, or on availability.
        topic = Topic.MAINTENANCE if self._layers["maintenance"].covers[first] else Topic.AVAILABLE
        events = self._events_behind(["maintenance", "unmeasured"], positions)
        return Run(positions, state, causes=(), cites=(topic,), events=events)

    def _events_behind(self, kinds: Iterable[SpanKind], positions: range) -> tuple[str, ...]:
        """Return the events behind the spans of these types that cover any of these intervals."""
        spans = [span for kind in kinds for span in self.spans_over(kind, positions)]
        return distinct([name for span in spans for name in span.events])

    def over(self, intervals: Intervals) -> "Ledger":
        """Return a ledger of the same spans over other intervals, such as those yet to end."""
        return self._copy_with({}, intervals)

    def supposing(
        self,
        contract: Contract,
        term: Term,
        deliveries: Iterable[Delivery],
        failures: Sequence[Span] = (),
        passes: Sequence[datetime] = (),
    ) -> "Ledger":
        """Return a hypothetical copy of this ledger, with other outcomes of activations and tests.

        Under-delivery is taken from `deliveries`. A failed test makes the service unavailable until
        a later test is passed. `failures` are the spans that would be lost if some undecided tests
        failed. `passes` are the starts of tests assumed to pass, which end any real failure early.
        """
        real_failures = []
        for failure in self.spans(Cause.FAILED_TEST):
            later_passes = [passed_at for passed_at in passes if passed_at > failure.start]
            real_failures.append(failure._replace(end=min([failure.end, *later_passes])))
        replacements: dict[SpanKind, Sequence[Span]] = {
            Cause.UNDER_DELIVERY: lost_to_shortfalls(contract, term, deliveries),
            Cause.FAILED_TEST: [*real_failures, *failures],
        }
        return self._copy_with(replacements, self.intervals)

    def _copy_with(
        self, replacements: Mapping[SpanKind, Sequence[Span]], intervals: Intervals
    ) -> "Ledger":
        """Return a ledger of these intervals, with the spans of some types replaced."""
        spans = {**self._timed_spans, **_timed(replacements)}
        ledger = copy(self)
        vars(ledger).pop("_span_edges", None)  # the cached edges don't suit the new layers
        ledger._lay_spans(spans, intervals)
        return ledger


def next_interval(contract: Contract, term: Term, ledger: Ledger) -> Ledger | None:
    """Return a ledger that opens with the service interval that is running, or else the next.

    That ledger covers at most a week. Return None if the week has no service interval, or if the
    service has no start date yet.
    """
    if term.starts_at is None:
        return None
    # An interval is still running if it started less than one interval's length before the cutoff.
    # The extra second leaves out an interval that ended exactly at the cutoff.
    earliest_unfinished = contract.view.ended_by - ledger.intervals.length + timedelta(seconds=1)
    start = max(term.starts_at, earliest_unfinished)
    coming = service_period(contract, start, min(term.ends_at, start + timedelta(weeks=1)))
    return ledger.over(coming) if len(coming) else None


def _layer(intervals: Intervals, kind: SpanKind, timed_spans: _TimedSpans) -> _Layer:
    """Find the intervals that the spans of one type cover."""
    spans, starts, ends = timed_spans
    if not spans:
        no_positions = np.zeros(0, np.int64)
        return _Layer(spans, no_positions, no_positions, np.zeros(len(intervals), bool))
    if kind in _NEED_A_WHOLE_INTERVAL:
        firsts, stops = intervals.inside(starts, ends)
    else:
        firsts, stops = intervals.overlapping(starts, ends)
    # For a span that holds no whole interval, `inside` can give a stop that is before the first.
    stops = np.maximum(firsts, stops)

    # Spans over position n = spans that have begun by n − spans that have stopped by n.
    size = len(intervals) + 1  # a span may stop just past the last interval
    beginning = np.bincount(firsts, minlength=size)
    stopping = np.bincount(stops, minlength=size)
    spans_over_position = np.cumsum(beginning - stopping)[:-1]
    return _Layer(spans, firsts, stops, spans_over_position > 0)
