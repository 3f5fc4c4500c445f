"""Decides which of a contract's earnings are final. Every report gets that answer from `Doubts`.

A `Doubt` is one unproven thing about one event, such as missing meter readings for an activation (a
call on the provider to deliver). A doubt "holds" the earnings of each time that it could affect,
which means that those earnings aren't final. Its `Caveat` says what kind of doubt it is. Money is
reckoned by Trading Day, the market's own day, which needn't open at midnight.

The ledger lists every interval in which the service was owed, and marks those that were
unavailable. An interval that is unavailable however the doubts turn out earns nothing either way,
so a doubt about it usually holds nothing. A contract's form is its kind, and has its rules.

A delivery is what the meters show for one activation, and a shortfall is an interval in which too
little was delivered. `view.ended_by` is the moment that the report is for: later times are still to
come. TICK is the smallest step of time, so `end - TICK` is the last moment before `end`.

To add a kind of doubt, add a member of `Caveat`, and a `_held_by_...` method that `_holds` calls.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime, timedelta
from functools import cached_property
from typing import NamedTuple

from ncess_domain.calendar import DAY, TICK, days_between, start_of
from ncess_domain.codes import Caveat, Rule
from projections.contract.availability.causes import non_delivery_periods
from projections.contract.delivery.pre_activations import pre_activations_with_followers
from projections.contract.doubts.caveats import Doubt
from projections.contract.doubts.dates import times_at_stake
from projections.contract.doubts.missing_prices import lacks_activation_price, unpriced_termination
from projections.contract.doubts.open_questions import OpenQuestions
from projections.contract.term.intervals import Flags, all_seconds, service_period


class Hold(NamedTuple):
    """A hold is a stretch of time whose money waits on a doubt."""

    doubt: Doubt
    start: datetime
    end: datetime  # not included
    even_if_unavailable: bool = False  # whether the money could move in unavailable intervals too


class Doubts(OpenQuestions):
    """This lists a contract's doubts, with the days whose money waits on each.

    The base class supplies what is unproven:

    - `intervals` maps each doubt about an activation to the spans of time that it leaves unproven.
      It is distinct from `_ledger.intervals`, which are the ledger's.
    - `passes` pairs each doubt about a test with the time that would be regained if the test
      passed. `failures` pairs it with the time that would be lost if the test failed.
    - `misdated` lists the events with a date that can't be right.
    - `ledger_at_best` is the ledger as it would be if every doubt went the provider's way.
    """

    @cached_property
    def all(self) -> tuple[Doubt, ...]:
        """Return each doubt that some money waits on. With none, all of the money is final."""
        return _distinct_doubts(self._holds)

    @cached_property
    def by_day(self) -> Mapping[date, Sequence[Doubt]]:
        """Return the doubts that each Trading Day's money waits on. Final days are left out."""
        holds_by_day: dict[date, list[Hold]] = defaultdict(list)
        for hold in self._holds:
            for day in self._days_held(hold):
                holds_by_day[day].append(hold)
        return {day: _distinct_doubts(holds) for day, holds in holds_by_day.items()}

    def during(self, start: datetime, end: datetime) -> tuple[Doubt, ...]:
        """Return the doubts that the money earned between two times waits on."""
        clipped_holds = [
            hold._replace(start=max(start, hold.start), end=min(end, hold.end))
            for hold in self._holds
            if hold.start < end and start < hold.end
        ]
        return _distinct_doubts(self._with_money_at_stake(clipped_holds))

    @cached_property
    def _holds(self) -> Sequence[Hold]:
        """Return every hold that could move some money."""
        return self._with_money_at_stake(
            [
                *self._held_by_deliveries(),
                *self._held_by_reserve_penalties(),
                *self._held_by_tests(),
                *self._held_by_wrong_dates(),
                *self._held_by_missing_prices(),
            ]
        )

    # The times that each kind of doubt holds.

    def _held_by_deliveries(self) -> Iterator[Hold]:
        """Hold each activated interval whose delivery isn't proven.

        A span can give two holds. The first is for the earnings of its available intervals. The
        second is for its energy, under a form that pays for energy in unavailable intervals too.
        """
        contract, term = self._contract, self._term
        # Some forms pay for delivered energy even in an interval that is unavailable.
        pays_while_unavailable = contract.form.has(Rule.USAGE_REGARDLESS)
        for doubt, spans in self.intervals.items():
            # Approved maintenance excuses a shortfall. If activations aren't paid for either, a
            # doubt about a measured delivery in that time can't change any money. A delivery with
            # no meter readings (UNMEASURED) is held regardless.
            is_moot_in_maintenance = (
                not contract.form.activations_are_paid and doubt.caveat is not Caveat.UNMEASURED
            )
            for span in spans:
                if not (is_moot_in_maintenance and self._ledger.is_excused(span.start, span.end)):
                    yield Hold(doubt, span.start, span.end)
                if pays_while_unavailable and term.starts_at:  # None if service hasn't started
                    start = max(span.start, term.starts_at)
                    end = min(span.end, term.ends_at, contract.view.ended_by)  # only the past
                    if start < end:
                        yield Hold(doubt, start, end, even_if_unavailable=True)

    def _held_by_reserve_penalties(self) -> Iterator[Hold]:
        """Hold the extra penalties for a shortfall, under the form called a reserve agreement.

        A shortfall there loses the payment for the days around it (its non-delivery period). It
        also loses the payment for any pre-activation (an instruction to get ready) that the
        activation followed. A pre-activation's `followers` are the activations that followed it.
        """
        contract = self._contract
        if not (self.intervals and contract.form.has(Rule.NON_DELIVERY_PERIOD)):
            return
        doubts_by_activation: dict[str, list[Doubt]] = defaultdict(list)
        for doubt in self.intervals:
            # These intervals would be shortfalls if the doubt went against the provider.
            # `doubt.event` is the name of the activation.
            shortfalls = self._possible_shortfalls(doubt)
            if shortfalls:
                doubts_by_activation[doubt.event].append(doubt)
                activation = self._deliveries[doubt.event].activation
                for period in non_delivery_periods(
                    contract, self._term, [(activation, shortfalls)]
                ):
                    yield Hold(doubt, period.start, period.end)

        for pre_activation in pre_activations_with_followers(contract):
            best_case = self._without_doubtful_shortfalls  # deliveries, by activation's name
            followers = [name for name in pre_activation.followers if name in best_case]
            # A proven shortfall has already lost the payment, whichever way the doubts turn out.
            is_forfeited_anyway = any(any(best_case[name].shortfalls()) for name in followers)
            if is_forfeited_anyway:
                continue
            # The pre-activation's payment belongs to its day, so hold that whole day.
            day_starts = start_of(pre_activation.day)
            for name in followers:
                for doubt in doubts_by_activation[name]:
                    yield Hold(doubt, day_starts, day_starts + DAY, even_if_unavailable=True)

    def _held_by_tests(self) -> Iterator[Hold]:
        """Hold the time that the result of an undetermined test would lose or regain."""
        for doubt, span in (*self.failures, *self.passes):
            yield Hold(doubt, span.start, span.end)

    def _held_by_wrong_dates(self) -> Iterator[Hold]:
        """Hold the intervals that an event with a mistyped date could bear on, once corrected."""
        contract = self._contract
        # The whole term counts, since a wrong date may be what keeps days out of the ledger.
        dates = contract.dates.last  # the contract's key dates, after every change to them
        term_opens = contract.market.start_of_trading_day(dates.earliest_start)
        term_closes = contract.market.start_of_trading_day(dates.end_date)
        # `service_period` gives only whole intervals. Widening a time by just under one interval
        # takes in those that the event only partly touches.
        margin = self._ledger.intervals.length - timedelta(seconds=1)
        for misdated in self.misdated:
            for earliest, latest in times_at_stake(contract, misdated):
                # Widen by the margin on both sides, within the term and the past. Clip first, since
                # an unbounded time is datetime.min or max, and widening that would overflow.
                start = max(earliest, term_opens + margin) - margin
                end = min(latest, term_closes) + margin
                end = min(end, term_closes, contract.view.ended_by)
                if start >= end:
                    continue
                intervals = service_period(contract, start, end)
                if len(intervals) > 0:
                    doubt = Doubt(Caveat.DOUBTFUL_DATE, misdated.entry.name)
                    first_start, last_end = intervals.span(range(len(intervals)))
                    yield Hold(doubt, first_start, last_end, even_if_unavailable=True)

    def _held_by_missing_prices(self) -> Iterator[Hold]:
        """Hold earnings whose price the terms leave out, since a missing price doesn't mean $0."""
        contract, term = self._contract, self._term
        # A later change to the terms can add a price, but never remove one. So if the price was
        # there from the very start, as in most contracts, there is nothing to search for.
        if lacks_activation_price(contract, datetime.min):
            for name, delivery in self._deliveries.items():
                if not delivery.has_readings:
                    continue
                for interval in delivery.intervals:
                    earns = interval.delivered_mw and delivery.earns_at(interval.start)
                    if earns and lacks_activation_price(contract, interval.start):
                        yield Hold(Doubt(Caveat.PRICE_MISSING, name), interval.start, interval.end)

        notice = unpriced_termination(contract, term)
        if notice and term.ended:
            # This notice ends the contract for a charge, but the terms don't price that charge.
            # The charge is earned in the contract's last moment, which is one TICK long.
            doubt = Doubt(Caveat.PRICE_MISSING, notice.name)
            yield Hold(doubt, term.ends_at - TICK, term.ends_at, even_if_unavailable=True)

    # From times to the money that is at stake in them.

    @cached_property
    def _could_earn(self) -> Flags:
        """Return a flag for each interval of the ledger, set if it could turn out available."""
        return ~self.ledger_at_best.unavailable

    def _with_money_at_stake(self, holds: Sequence[Hold]) -> list[Hold]:
        """Drop the holds whose intervals earn nothing, however the doubts turn out."""
        if not holds:
            return []
        starts = all_seconds(hold.start for hold in holds)
        ends = all_seconds(hold.end for hold in holds)
        # For each hold, count the intervals that it touches and that could earn.
        earning_counts = self._ledger.intervals.count(self._could_earn, starts, ends).tolist()
        return [
            hold
            for hold, earning_count in zip(holds, earning_counts, strict=True)
            if earning_count > 0 or hold.even_if_unavailable
        ]

    def _days_held(self, hold: Hold) -> Iterator[date]:
        """Yield each Trading Day on which a hold has money at stake."""
        trading_day = self._contract.market.trading_day
        if hold.even_if_unavailable:
            yield from days_between(trading_day(hold.start), trading_day(hold.end - TICK) + DAY)
            return
        # A position is an index among the ledger's intervals. Yield a day only if some interval
        # that is in both the day and the hold could earn.
        intervals = self._ledger.intervals
        hold_positions = intervals.touching(hold.start, hold.end)
        # `_with_money_at_stake` kept this hold, so it touches at least one interval.
        first_day = trading_day(intervals.start(hold_positions[0]))
        last_day = trading_day(intervals.start(hold_positions[-1]))
        for day in days_between(first_day, last_day + DAY):
            day_positions = intervals.trading_days.get(day, range(0))
            first = max(day_positions.start, hold_positions.start)
            stop = min(day_positions.stop, hold_positions.stop)
            if self._could_earn[first:stop].any():
                yield day


def _distinct_doubts(holds: Iterable[Hold]) -> tuple[Doubt, ...]:
    """Return the doubt of each hold, in order and without repeats."""
    return tuple(dict.fromkeys(hold.doubt for hold in holds))
