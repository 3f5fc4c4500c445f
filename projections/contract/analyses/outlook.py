"""Looks from tomorrow to a contract's end, for the `outlook` report and for `status`.

It supposes that the outages on record run their course, and that nothing else happens. An outage
is a time when the provider can't supply the service. An activation is a call to supply it.

A `Replay` holds all that is worked out from one contract's events, and its `ahead` is the same with
the clock moved on to the contract's end. The ledger lists every interval in which the service is
owed, by position, and marks those that are unavailable. A ground is a reason for which the buyer
may terminate, and an `Occurrence` is one run of days on which it holds. The ground of poor
availability is judged each day on a rolling window of the days before. A replay's `termination`
holds the occurrences and the windows, and its `doubts` hold what the meter hasn't yet proven.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from copy import copy
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ncess_domain.calendar import DAY, TICK, days_between
from ncess_domain.codes import Ground, Topic
from ncess_domain.events.termination import RightWaived
from ncess_domain.exact import NO_MONEY
from ncess_domain.history.view import distinct
from ncess_domain.vocabulary import Worded
from projections.contract.payments.earnings import Payment
from projections.contract.replay import Replay
from projections.contract.term.intervals import all_seconds
from projections.contract.termination.grounds import ClosedBy, Occurrence, Standing
from projections.contract.termination.rolling import Window

_GROUNDS_FROM_OUTAGES = (Ground.AVAILABILITY, Ground.CONTINUOUS_OUTAGE)


class DayAhead(NamedTuple):
    """This is one future day, and a row of the `outlook` report.

    The four figures of the rolling window are None on a day that has no window.
    """

    day: date
    intervals: int  # how many intervals the service is owed in that day
    unavailable: int  # how many of those intervals are unavailable
    window_intervals: int | None
    window_unavailable: int | None
    intervals_to_spare: int | None  # how many more the window could lose without a ground
    intervals_over: int | None  # how far the window is past what is tolerated
    grounds: Sequence[Worded]  # the titles of the grounds that hold on the day
    availability: Decimal  # the day's availability payment, in dollars
    clause: str  # the contract's clauses behind these figures, joined by commas
    events: Sequence[str]  # the names of the events behind these figures


class Outlook:
    """An outlook holds the days that one contract has left, and the grounds that they bring."""

    def __init__(self, replay: Replay) -> None:
        self._replay = replay
        self._ahead = replay.ahead  # the same events, seen from the contract's end
        self.tomorrow = replay.view.today + DAY
        last_day = (replay.ahead.term.ends_at - TICK).date()
        self._day_after_the_end = last_day + DAY

    @cached_property
    def next_ground(self) -> Occurrence | None:
        """Return the first occurrence to hold from tomorrow on, if any. It may be open already."""
        return next(self._future_occurrences(self._ahead), None)

    @property
    def opened_by_an_outage(self) -> Occurrence | None:
        """Return the first occurrence that outages will open from tomorrow on, if there is any."""
        for occurrence in self._future_occurrences(self._ahead):
            if occurrence.opened >= self.tomorrow and occurrence.ground in _GROUNDS_FROM_OUTAGES:
                return occurrence
        return None

    @property
    def worst_ground(self) -> Occurrence | None:
        """Return what `next_ground` would be, if every unproven delivery and test went badly."""
        doubts = self._replay.doubts
        unproven_deliveries, tests_that_may_fail = doubts.intervals, doubts.failures
        if not (unproven_deliveries or tests_that_may_fail):
            return self.next_ground
        return next(self._future_occurrences(self._ahead.at_worst(doubts)), None)

    @property
    def days_to_spare(self) -> int | None:
        """Return how many service days in a row could be lost from tomorrow, with no ground.

        Return None if no service day is left, and 0 if a ground is going to hold anyway.
        """
        positions_by_day = self._ahead.ledger.intervals.trading_days
        days_left = [
            positions for day, positions in positions_by_day.items() if day >= self.tomorrow
        ]
        if not days_left:
            return None
        if self.next_ground:
            return 0

        def opens_a_ground(last_day_lost: range) -> bool:
            lost_positions = range(days_left[0].start, last_day_lost.stop)
            return any(self._future_occurrences(self._ahead_losing(lost_positions)))

        # Losing more days never closes a ground, so a binary search finds the first day whose loss
        # opens one. Its index is the number of days before it, or all the days if there is none.
        return bisect_left(days_left, True, key=opens_a_ground)

    def days(self) -> Iterator[DayAhead]:
        """Yield a row for each day from tomorrow to the contract's last."""
        # `amounts` has one payment for each day. A payment's `first` is the day that it covers.
        payment_by_day = {payment.first: payment for payment in self._ahead.amounts}
        occurrences = list(self._future_occurrences(self._ahead))
        for day in days_between(self.tomorrow, self._day_after_the_end):
            holding = [occurrence for occurrence in occurrences if self._holds_on(occurrence, day)]
            yield self._row(day, payment_by_day.get(day), holding)

    def _row(self, day: date, payment: Payment | None, holding: Sequence[Occurrence]) -> DayAhead:
        """Return one day's row, given what it earns and the occurrences that hold on it."""
        contract, ledger = self._ahead.contract, self._ahead.ledger
        positions = ledger.intervals.trading_days.get(day, range(0))
        window = self._window_on(day)

        form_clauses = contract.form.clauses
        # The form is the contract's standard text. Cite its clause on terminating for poor
        # availability or, if it has no such ground, its clause on being available.
        clauses = [form_clauses.get(Ground.AVAILABILITY) or form_clauses[Topic.AVAILABLE]]
        events: list[str] = []
        if window and window.unavailable:
            events += ledger.events(window.positions)  # those that made intervals unavailable
        if payment:
            events += payment.events
        for occurrence in holding:
            clauses.append(occurrence.clause)
            events += occurrence.events

        return DayAhead(
            day=day,
            intervals=len(positions),
            unavailable=ledger.tally(positions).unavailable,
            window_intervals=window.intervals if window else None,
            window_unavailable=window.unavailable if window else None,
            intervals_to_spare=window.to_spare if window else None,
            intervals_over=window.over if window else None,
            grounds=[occurrence.title for occurrence in holding],
            availability=payment.availability if payment else NO_MONEY,
            clause=", ".join(distinct(clauses)),
            events=distinct(events) or (contract.opening.name,),  # or else cite the signed terms
        )

    def _window_on(self, day: date) -> Window | None:
        """Return a day's rolling window: None before the start, or if the contract has none."""
        termination = self._ahead.termination
        # `rolling` lists one window for each day, from the day on which the service `started`.
        if termination.rolling and termination.started and day >= termination.started:
            days_since_start = (day - termination.started).days
            return termination.rolling[days_since_start]
        return None

    def _future_occurrences(self, ahead: Replay) -> Iterator[Occurrence]:
        """Yield the occurrences that hold tomorrow or later. `ahead` is a replay at the end."""
        if self.tomorrow >= self._day_after_the_end:
            return
        for occurrence in ahead.termination.occurrences:
            if self._holds_on(occurrence, max(occurrence.opened, self.tomorrow)):
                yield occurrence

    def _holds_on(self, occurrence: Occurrence, day: date) -> bool:
        """Say whether an occurrence is open on a day, and hasn't been waived by then."""
        # The buyer may waive its right to terminate. A waiver counts from the day it is received,
        # and its name is among the `events` of each occurrence that it waives.
        if occurrence.standing is Standing.WAIVED:
            contract = self._ahead.contract
            for waiver in contract.view.of(RightWaived):
                if waiver.name in occurrence.events and contract.received(waiver).date() <= day:
                    return False
        if day < occurrence.opened:
            return False
        # An occurrence normally doesn't hold on the day that it closes. But a contract ends partway
        # through its last day, so an occurrence closed only by that end does hold on that day.
        if occurrence.closed is None or occurrence.closed_by is ClosedBy.CONTRACT_END:
            return True
        return day < occurrence.closed

    def _ahead_losing(self, positions: range) -> Replay:
        """Return the replay to the end, with these intervals unavailable too.

        Intervals that lie wholly in approved maintenance are excused. This patches shallow copies
        for speed, so only the result's `termination` is to be relied on.
        """
        ledger = copy(self._ahead.ledger)
        is_lost = np.zeros(len(ledger.intervals), bool)
        is_lost[positions.start : positions.stop] = True
        maintenance = ledger.spans_over("maintenance", positions)
        starts = all_seconds(span.start for span in maintenance)
        ends = all_seconds(span.end for span in maintenance)
        excused_firsts, excused_stops = ledger.intervals.inside(starts, ends)  # ranges of positions
        for first, stop in zip(excused_firsts, excused_stops, strict=True):
            is_lost[first:stop] = False
        ledger.unavailable = ledger.unavailable | is_lost

        ahead = copy(self._ahead)
        ahead.ledger = ledger
        del ahead.termination  # drops the cached grounds, so they are judged on the new ledger
        return ahead


def forecast_spend(replay: Replay) -> Decimal:
    """Return all that the contract will have paid by its end, with no more activations.

    A contract that still waits on a condition is taken to start as soon as it can.
    """
    contract, term = replay.contract, replay.term
    # The start is unknown only while a condition, such as a demonstration of the service, is unmet.
    # If it is known, or the contract has already ended, there is no start to suppose.
    if replay.ahead.term.starts_at or term.ended:
        return replay.ahead.earned
    amended_dates = contract.dates.last  # the contract's dates, after every change to them
    soonest_day = max(amended_dates.earliest_start, replay.view.today + DAY)
    soonest_start = min(contract.market.start_of_trading_day(soonest_day), term.ends_at)
    # Make a fresh replay of every event, as at the contract's end. Its figures are worked out
    # lazily, so replacing its term now makes them all use the supposed start.
    ahead = replay.narrowed(lambda _entry: True, term.ends_at)
    ahead.deliveries = replay.deliveries  # keep the activations as they are measured today
    ahead.term = ahead.term._replace(starts_at=soonest_start)
    return ahead.earned
