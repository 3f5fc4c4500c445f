"""The one place that decides what money is final: every doubt, and the days that it holds.

A new caveat is a member of `Caveat`, and a method here that yields what it holds.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime, timedelta
from functools import cached_property
from typing import NamedTuple

from ncess_domain.calendar import DAY, TICK, days, start_of
from ncess_domain.contract.activations import Activation
from ncess_domain.contract.aggregate import Contract
from ncess_domain.contract.plausible_dates import Misdated, misdated_events
from ncess_domain.events.activation import EvidenceAccepted
from ncess_domain.events.base import Event
from ncess_domain.forms.codes import Cause, Caveat, Rule
from ncess_domain.history.spans import Span, merged
from ncess_domain.history.view import Entry
from projections.contract.availability.causes import failed_from, non_delivery_periods
from projections.contract.availability.ledger import Ledger
from projections.contract.availability.service_tests import ServiceTests
from projections.contract.delivery.evidence import Weakness
from projections.contract.delivery.measurement import Delivery
from projections.contract.delivery.pre_activations import pre_activated
from projections.contract.doubts.caveats import Doubt
from projections.contract.doubts.dates import times_at_stake
from projections.contract.doubts.deliveries import Extreme, SupposedDelivery
from projections.contract.term.dates import Term
from projections.contract.term.intervals import Flags, all_seconds, service_period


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

        def imports(start: datetime, end: datetime) -> list[Entry[Event]]:
            return list(filter(None, map(self._contract.view.find, delivery.sources(start, end))))

        doubtful = imports(*weakness.read)
        own = imports(delivery.activation.start, delivery.activation.end)
        for accepted in acceptances:
            # Where a history is loaded with its events first, only dates can say what AEMO held.
            loaded_first = all(entry.version > accepted.version for entry in own)
            if all(
                entry.version < accepted.version or (loaded_first and entry.at <= accepted.at)
                for entry in doubtful
            ):
                return True
        return False

    @cached_property
    def _undetermined_tests(self) -> Sequence[Activation]:
        """Return the tests that have begun, and that wait for AEMO's determination."""
        return [test for test in self._tests.undetermined if test.name in self._deliveries]

    @cached_property
    def passes(self) -> Sequence[tuple[Doubt, Span]]:
        """Return the time that would be regained for each retest that AEMO may yet find passed."""
        regained = []
        for test in self._undetermined_tests:
            indicated = self._tests.indicated(test.name)[0]
            if indicated == "failed" and not any(d.event == test.name for d in self.intervals):
                continue
            caveat = Caveat.UNMEASURED if indicated == "provisional" else Caveat.TEST_UNDETERMINED
            for failure in self._ledger.spans(Cause.FAILED_TEST):
                if failure.start < test.start < failure.end:
                    regained.append((Doubt(caveat, test.name), failure._replace(start=test.start)))
        return regained

    @cached_property
    def failures(self) -> Sequence[tuple[Doubt, Span]]:
        """Return the time that would be lost for each test that AEMO may yet find failed."""
        found = []
        for test in self._undetermined_tests:
            name = test.name
            if self._tests.indicated(name)[0] == "failed":
                doubts = [Doubt(Caveat.TEST_UNDETERMINED, name)]
            else:
                doubts = [
                    doubt
                    for caveat in Caveat
                    if self._possible_shortfalls(doubt := Doubt(caveat, name))
                ]
            lost = failed_from(self._contract, test.start, name)
            found += [(doubt, lost) for doubt in doubts]
        return found

    @cached_property
    def misdated(self) -> Sequence[Misdated]:
        return list(misdated_events(self._contract))

    @cached_property
    def _has_doubtful_shortfall(self) -> bool:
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
                *(Hold(doubt, time.start, time.end) for doubt, time in self.passes),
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
                    start = max(start, term.starts_at)
                    end = min(end, term.ends_at, contract.view.ended_by)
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
        # The whole term counts, since a wrong date may be what keeps days out of the ledger.
        contract, dates = self._contract, self._contract.dates.last
        opens, closes = map(contract.market.opening, (dates.earliest_start, dates.end_date))
        part = self._ledger.intervals.length - timedelta(seconds=1)
        for misdated in self.misdated:
            for start, end in times_at_stake(contract, misdated):
                # An interval counts even if the event touches only a part of it.
                start = max(start, opens + part) - part
                end = min(min(end, closes) + part, closes, contract.view.ended_by)
                if start < end and len(owed := service_period(contract, start, end)):
                    doubt = Doubt(Caveat.DOUBTFUL_DATE, misdated.entry.name)
                    yield Hold(doubt, *owed.span(range(len(owed))), even_if_lost=True)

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
    def all_delivered(self) -> Mapping[str, Delivery]:
        """Return the deliveries as they would be if every doubtful interval so far was met."""
        return self.supposing("all delivered", self._contract.view.as_at)

    @property
    def _at_best(self) -> Mapping[str, Delivery]:
        return self.all_delivered if self._has_doubtful_shortfall else self._deliveries

    @cached_property
    def _at_stake(self) -> Flags:
        """Return which intervals of the ledger could earn, if every doubt turned out well."""
        return ~self.ledger_at_best.unavailable

    @cached_property
    def ledger_at_best(self) -> Ledger:
        """Return the ledger as it would be if every doubt turned out the provider's way."""
        if not self.may_regain_intervals:
            return self._ledger
        passes = [regained.start for _, regained in self.passes]
        deliveries = self._at_best.values()
        return self._ledger.supposing(self._contract, self._term, deliveries, passes=passes)

    @property
    def may_regain_intervals(self) -> bool:
        """Say whether any interval that is now unavailable could turn out not to be."""
        return self._has_doubtful_shortfall or bool(self.passes)
