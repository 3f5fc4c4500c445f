"""The one place that decides what money is final: every doubt, and the days that it holds.

A new caveat is a member of `Caveat`, and a method here that yields what it holds.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from functools import cached_property
from typing import NamedTuple

from ncess_domain.calendar import DAY, TICK, days, start_of
from ncess_domain.contract.aggregate import Contract
from ncess_domain.contract.plausible_dates import Misdated, misdated_events
from ncess_domain.events.activation import EvidenceAccepted, ServiceTestFailed
from ncess_domain.forms.codes import Caveat, Rule
from ncess_domain.history.spans import Span, merged
from ncess_domain.history.view import Entry
from projections.contract.availability import Ledger
from projections.contract.causes import failed_from, non_delivery_periods
from projections.contract.caveats import Doubt
from projections.contract.delivery import Delivery
from projections.contract.doubts.dates import time_at_stake
from projections.contract.doubts.deliveries import Extreme, SupposedDelivery
from projections.contract.evidence import Weakness
from projections.contract.intervals import Flags, all_seconds
from projections.contract.money.pre_activations import pre_activated
from projections.contract.service_tests import ServiceTests
from projections.contract.term import Term


class Hold(NamedTuple):
    """A time whose money waits on a doubt."""

    doubt: Doubt
    start: datetime
    end: datetime
    even_if_lost: bool = False  # or else only the intervals that could still earn


class Doubts:
    """All that a replay's money rests on that isn't proven."""

    def __init__(
        self,
        contract: Contract,
        term: Term,
        ledger: Ledger,
        deliveries: Mapping[str, Delivery],
        tests: ServiceTests,
    ) -> None:
        self._contract, self._term, self._ledger = contract, term, ledger
        self._deliveries, self._tests = deliveries, tests

    @cached_property
    def all(self) -> tuple[Doubt, ...]:
        """Return each doubt that some money waits on. With none, all of the money is final."""
        return tuple(dict.fromkeys(hold.doubt for hold in self._holds))

    @cached_property
    def by_day(self) -> Mapping[date, Sequence[Doubt]]:
        """Return the doubts that each Trading Day's money waits on."""
        held: dict[date, dict[Doubt, None]] = defaultdict(dict)
        for hold in self._holds:
            for day in self._days_held(hold):
                held[day][hold.doubt] = None
        return {day: tuple(doubts) for day, doubts in held.items()}

    def during(self, start: datetime, end: datetime) -> tuple[Doubt, ...]:
        """Return the doubts that the money of some time waits on."""
        overlapping = [
            hold._replace(start=max(start, hold.start), end=min(end, hold.end))
            for hold in self._holds
            if hold.start < end and start < hold.end
        ]
        return tuple(dict.fromkeys(hold.doubt for hold in self._that_matter(overlapping)))

    def supposing(self, extreme: Extreme, until: datetime) -> Mapping[str, Delivery]:
        """Return the deliveries with one outcome in every doubtful interval that starts by then."""
        spans: dict[str, list[Span]] = defaultdict(list)
        for doubt, doubtful in self.intervals.items():
            spans[doubt.event] += doubtful
        supposed = {
            name: SupposedDelivery(self._deliveries[name], doubtful, extreme, until)
            for name, doubtful in spans.items()
        }
        return {**self._deliveries, **supposed}

    # What is in doubt.

    @cached_property
    def intervals(self) -> Mapping[Doubt, Sequence[Span]]:
        """Return the activated intervals whose delivery isn't proven, by what it waits on."""
        acceptances = self._contract.view.naming(EvidenceAccepted, "activation")
        spans: dict[Doubt, list[Span]] = defaultdict(list)
        for name, delivery in self._deliveries.items():
            if delivery.at_own_cost:
                continue
            if unmeasured := [*delivery.unmeasured(), *delivery.unfinished()]:
                spans[Doubt(Caveat.UNMEASURED, name)] = unmeasured
            for weakness in delivery.weaknesses:
                if not self._is_accepted(delivery, weakness, acceptances.get(name, ())):
                    spans[Doubt(weakness.caveat, name)].append(Span(*weakness.measures, (name,)))
        return {doubt: merged(doubtful) for doubt, doubtful in spans.items()}

    def _is_accepted(
        self, delivery: Delivery, weakness: Weakness, acceptances: Sequence[Entry[EvidenceAccepted]]
    ) -> bool:
        """Say whether AEMO has accepted these readings. It can't accept ones that came later."""
        if not acceptances:
            return False
        names = delivery.sources(*weakness.read)
        imports = [entry for entry in map(self._contract.view.find, names) if entry]
        return any(
            all(e.version < accepted.version or e.at <= accepted.at for e in imports)
            for accepted in acceptances
        )

    @cached_property
    def failures(self) -> Sequence[tuple[Doubt, Span]]:
        """Return the time that would be lost for each test that AEMO may yet find failed."""
        tests = [each for each in self._deliveries.values() if each.activation.purpose == "test"]
        if not tests or ServiceTestFailed not in self._contract.form.events:
            return []
        determined = {test.name for _, test in self._tests.results}
        found = []
        for test in tests:
            name = test.activation.name
            if name in determined:
                continue
            if self._tests.indicated(name)[0] == "failed":
                doubts = [Doubt(Caveat.TEST_UNDETERMINED, name)]
            else:
                doubts = [
                    doubt
                    for caveat in Caveat
                    if self._possible_shortfalls(doubt := Doubt(caveat, name))
                ]
            lost = failed_from(self._contract, test.activation.start, name)
            found += [(doubt, lost) for doubt in doubts]
        return found

    @cached_property
    def misdated(self) -> Sequence[Misdated]:
        return list(misdated_events(self._contract))

    @cached_property
    def has_doubtful_shortfall(self) -> bool:
        """Say whether any interval that now counts as under-delivery could turn out not to."""
        return any(
            span.start < shortfall.end and shortfall.start < span.end
            for doubt, spans in self.intervals.items()
            if doubt.caveat is not Caveat.UNMEASURED
            for shortfall in self._deliveries[doubt.event].shortfalls()
            for span in spans
        )

    def _possible_shortfalls(self, doubt: Doubt) -> list[Span]:
        """Return the doubtful intervals that have begun, and in which a shortfall would count."""
        if doubt not in self.intervals:
            return []
        worst = SupposedDelivery(
            self._deliveries[doubt.event],
            self.intervals[doubt],
            "none delivered",
            self._contract.view.as_at,
        )
        return [
            shortfall
            for shortfall in worst.shortfalls()
            if any(span.start <= shortfall.start < span.end for span in self.intervals[doubt])
        ]

    # What money each doubt holds.

    @cached_property
    def _holds(self) -> Sequence[Hold]:
        return self._that_matter(
            [
                *self._held_by_delivery(),
                *self._held_by_non_delivery(),
                *(Hold(doubt, lost.start, lost.end) for doubt, lost in self.failures),
                *self._held_by_dates(),
                *self._held_by_prices(),
            ]
        )

    def _held_by_delivery(self) -> Iterator[Hold]:
        contract, term = self._contract, self._term
        is_always_paid = contract.form.has(Rule.USAGE_REGARDLESS)
        for doubt, spans in self.intervals.items():
            # Where activations aren't paid, a measured shortfall in maintenance costs nothing.
            can_be_excused = not (
                contract.form.activations_are_paid or doubt.caveat is Caveat.UNMEASURED
            )
            for start, end, _ in spans:
                if not (can_be_excused and self._ledger.is_excused(start, end)):
                    yield Hold(doubt, start, end)
                if is_always_paid and term.starts_at:
                    begun_by = contract.view.as_at + TICK
                    start, end = max(start, term.starts_at), min(end, term.ends_at, begun_by)
                    if start < end:
                        yield Hold(doubt, start, end, even_if_lost=True)

    def _held_by_non_delivery(self) -> Iterator[Hold]:
        """Yield what else a reserve's shortfall costs: the days around, and its pre-activation."""
        if not (self.intervals and self._contract.form.has(Rule.NON_DELIVERY_PERIOD)):
            return
        could_fall_short: dict[str, list[Doubt]] = defaultdict(list)
        for doubt in self.intervals:
            if shortfalls := self._possible_shortfalls(doubt):
                could_fall_short[doubt.event].append(doubt)
                called = [(self._deliveries[doubt.event].activation, shortfalls)]
                for start, end, _ in non_delivery_periods(self._contract, self._term, called):
                    yield Hold(doubt, start, end)
        for pre_activation in pre_activated(self._contract):
            followers = [name for name in pre_activation.followers if name in self._at_best]
            if not any(any(self._at_best[name].shortfalls()) for name in followers):
                day = start_of(pre_activation.day)
                for name in followers:
                    for doubt in could_fall_short[name]:
                        yield Hold(doubt, day, day + DAY, even_if_lost=True)

    def _held_by_dates(self) -> Iterator[Hold]:
        intervals = self._ledger.intervals
        for misdated in self.misdated:
            if (period := time_at_stake(misdated)) and (touched := intervals.touching(*period)):
                doubt = Doubt(Caveat.DOUBTFUL_DATE, misdated.entry.name)
                yield Hold(doubt, *intervals.span(touched), even_if_lost=True)

    def _held_by_prices(self) -> Iterator[Hold]:
        """Yield what was earned at a price that the terms leave out, which isn't a price of $0."""
        contract, terms, term = self._contract, self._contract.terms, self._term
        if contract.form.activations_are_paid and terms.activation_price is None:
            for name, delivery in self._deliveries.items():
                for interval in delivery.intervals if delivery.has_readings else ():
                    earns = interval.delivered_mw and delivery.earns_at(interval.start)
                    if earns and contract.prices.activation.at(interval.start) is None:
                        yield Hold(Doubt(Caveat.PRICE_MISSING, name), interval.start, interval.end)
        has_no_charge = terms.termination_charge is None and not terms.termination_schedule
        for_convenience = term.notice and term.notice.event.ground == "convenience"
        if term.notice and for_convenience and has_no_charge and term.ended:
            doubt = Doubt(Caveat.PRICE_MISSING, term.notice.name)
            yield Hold(doubt, term.ends_at - TICK, term.ends_at, even_if_lost=True)

    def _that_matter(self, holds: Sequence[Hold]) -> list[Hold]:
        """Leave out the holds on intervals that are lost however the doubts turn out."""
        if not holds:
            return []
        starts, ends = all_seconds(h.start for h in holds), all_seconds(h.end for h in holds)
        counts = self._ledger.intervals.count(self._at_stake, starts, ends).tolist()
        return [h for h, count in zip(holds, counts, strict=True) if count or h.even_if_lost]

    def _days_held(self, hold: Hold) -> Iterator[date]:
        intervals, trading_day = self._ledger.intervals, self._contract.market.trading_day
        if hold.even_if_lost:
            yield from days(trading_day(hold.start), trading_day(hold.end - TICK) + DAY)
            return
        touched = intervals.touching(hold.start, hold.end)
        first, last = (trading_day(intervals.start(touched[edge])) for edge in (0, -1))
        for day in days(first, last + DAY):
            own = intervals.trading_days.get(day, range(0))
            if self._at_stake[max(own.start, touched.start) : min(own.stop, touched.stop)].any():
                yield day

    @cached_property
    def _at_best(self) -> Mapping[str, Delivery]:
        if not self.has_doubtful_shortfall:
            return self._deliveries
        return self.supposing("all delivered", self._contract.view.as_at)

    @cached_property
    def _at_stake(self) -> Flags:
        """Return which intervals of the ledger could earn, if every doubt turned out well."""
        if not self.has_doubtful_shortfall:
            return ~self._ledger.unavailable
        at_best = self._ledger.supposing(self._contract, self._term, self._at_best.values())
        return ~at_best.unavailable
