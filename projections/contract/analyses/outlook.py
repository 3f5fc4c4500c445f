"""The days from tomorrow to the end, if outages run their course and nothing else happens."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from copy import copy
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ncess_domain.calendar import DAY, TICK, days
from ncess_domain.events.termination import RightWaived
from ncess_domain.exact import NO_MONEY
from ncess_domain.forms.codes import Ground, Topic
from ncess_domain.history.view import distinct
from ncess_domain.vocabulary import Worded
from projections.contract.replay import Replay
from projections.contract.term.intervals import all_seconds
from projections.contract.termination.grounds import ClosedBy, Occurrence, Standing

_OF_OUTAGES = (Ground.AVAILABILITY, Ground.CONTINUOUS_OUTAGE)


class DayAhead(NamedTuple):
    day: date
    intervals: int  # the day's own
    unavailable: int
    window_intervals: int | None
    window_unavailable: int | None
    intervals_to_spare: int | None
    intervals_over: int | None
    grounds: Sequence[Worded]  # that hold on the day
    availability: Decimal
    clause: str
    events: Sequence[str]


class Outlook:
    def __init__(self, replay: Replay) -> None:
        self._replay, self._ahead = replay, replay.ahead
        self.tomorrow = replay.view.today + DAY
        self._until = (replay.ahead.term.ends_at - TICK).date() + DAY

    @cached_property
    def next_ground(self) -> Occurrence | None:
        """The first occurrence to hold on a day from tomorrow. It may be open already."""
        return next(self._coming(self._ahead), None)

    @property
    def opened_by_an_outage(self) -> Occurrence | None:
        """The first occurrence that unavailability is going to open."""
        coming = (each for each in self._coming(self._ahead) if each.opened >= self.tomorrow)
        return next((each for each in coming if each.ground in _OF_OUTAGES), None)

    @property
    def worst_ground(self) -> Occurrence | None:
        """Return the next occurrence, if every doubtful interval and test turns out badly."""
        doubts = self._replay.doubts
        if not (doubts.intervals or doubts.failures):
            return self.next_ground
        return next(self._coming(self._ahead.at_worst(doubts)), None)

    @property
    def days_to_spare(self) -> int | None:
        """The service days from tomorrow that could be lost as well, without opening a ground."""
        left = [
            positions
            for day, positions in self._ahead.ledger.intervals.trading_days.items()
            if day >= self.tomorrow
        ]
        if not left:
            return None
        if self.next_ground:
            return 0

        def opens_one(last: range) -> bool:
            return any(self._coming(self._losing(range(left[0].start, last.stop))))

        return bisect_left(left, True, key=opens_one)

    def days(self) -> Iterator[DayAhead]:
        ahead, form = self._ahead, self._ahead.contract.form
        ledger, grounds = ahead.ledger, ahead.termination
        earned = {each.first: each for each in ahead.amounts}
        coming, rolling, started = [*self._coming(ahead)], grounds.rolling, grounds.started
        clause = form.clauses.get(Ground.AVAILABILITY) or form.clauses[Topic.AVAILABLE]
        for day in days(self.tomorrow, self._until):
            own = ledger.intervals.trading_days.get(day, range(0))
            window = (
                rolling[(day - started).days] if rolling and started and day >= started else None
            )
            holding = [each for each in coming if self._holds(each, day)]
            events = [
                *(ledger.events(window.positions) if window and window.unavailable else ()),
                *(earned[day].events if day in earned else ()),
                *(name for each in holding for name in each.events),
            ]
            yield DayAhead(
                day,
                len(own),
                ledger.tally(own).unavailable,
                window.intervals if window else None,
                window.unavailable if window else None,
                window.to_spare if window else None,
                max(0, window.unavailable - window.tolerated) if window else None,
                [each.title for each in holding],
                earned[day].availability if day in earned else NO_MONEY,
                ", ".join(distinct([clause, *(each.clause for each in holding)])),
                distinct(events) or (ahead.contract.opening.name,),
            )

    def _coming(self, ahead: Replay) -> Iterator[Occurrence]:
        if self.tomorrow < self._until:
            for each in ahead.termination.occurrences:
                if self._holds(each, max(each.opened, self.tomorrow)):
                    yield each

    def _holds(self, each: Occurrence, day: date) -> bool:
        """It holds until a waiver is received, and on the morning on which the contract ends."""
        if each.standing is Standing.WAIVED:
            contract = self._ahead.contract
            waivers = (e for e in contract.view.of(RightWaived) if e.name in each.events)
            if any(contract.received(waiver).date() <= day for waiver in waivers):
                return False
        ended = each.closed_by is ClosedBy.CONTRACT_END
        return each.opened <= day and (each.closed is None or ended or day < each.closed)

    def _losing(self, positions: range) -> Replay:
        """The replay to the end, with these intervals lost too, unless maintenance excuses them."""
        ahead, ledger = copy(self._ahead), copy(self._ahead.ledger)
        lost = np.zeros(len(ledger.intervals), bool)
        lost[positions.start : positions.stop] = True
        excused = ledger.spans_over("maintenance", positions)
        starts, ends = all_seconds(s.start for s in excused), all_seconds(s.end for s in excused)
        for first, stop in zip(*ledger.intervals.inside(starts, ends), strict=True):
            lost[first:stop] = False
        ledger.unavailable = ledger.unavailable | lost
        ahead.ledger = ledger
        del ahead.termination
        return ahead


def forecast(replay: Replay) -> Decimal:
    """All that the contract will have paid by its end, with no more activations.

    One that waits on a condition is taken to start as soon as it can.
    """
    contract, term = replay.contract, replay.term
    if replay.ahead.term.starts_at or term.ended:
        return replay.ahead.earned
    soonest = max(contract.dates.last.earliest_start, replay.view.today + DAY)
    ahead = replay.narrowed(lambda _: True, term.ends_at)
    ahead.deliveries = replay.deliveries
    ahead.term = ahead.term._replace(starts_at=min(contract.market.opening(soonest), term.ends_at))
    return ahead.earned
