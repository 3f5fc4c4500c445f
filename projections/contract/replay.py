"""Wire a contract's projections together. Every report on a contract reads a `Replay`.

A replay is the contract as its events stood at one time, the as-at. A projection is a result
calculated from those events, such as the payments. Each is a property that is worked out when it is
first asked for, from the properties above it. The class ends with the ways to get a variant replay:
at another time, or under another assumption.

The MSQ is the MW that the provider owes. An activation is a call by AEMO, the market operator, to
deliver them. A doubt is something unproven that a figure rests on, such as a missing reading.
A Trading Day is the market's day, for which money is rounded. [16.1] is a clause of the contract.
A Condition Precedent is a task that is due before the service starts. The Security is a guarantee
that the provider lodges, and forfeits by missing a condition. A ground is a reason to terminate.
An interval is one time slot in which the service is owed. An `Import` event records a meter file.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from itertools import chain
from typing import Any, Literal, TypeVar, cast

from ncess_domain.codes import Rule
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.base import Event, Import
from ncess_domain.exact import NO_MONEY
from ncess_domain.history.earlier import earlier_views
from ncess_domain.history.view import Entry, View, distinct
from ncess_domain.meter import Blocks, Meter
from projections.clocks import Deadline
from projections.contract.availability.ledger import Ledger
from projections.contract.availability.service_tests import ServiceTests
from projections.contract.deadlines import deadlines
from projections.contract.delivery.look_back import LookBack
from projections.contract.delivery.measurement import Delivery
from projections.contract.delivery.reuse import Measurements
from projections.contract.doubts.dates import corrected_views
from projections.contract.doubts.register import Doubts
from projections.contract.msq import MSQStep, msq_history
from projections.contract.payments.billing import BilledBy, BillingPeriod
from projections.contract.payments.charges import availability_charges, other_charges
from projections.contract.payments.earnings import (
    Charge,
    Payment,
    daily_payments,
    daily_totals,
    paid_interval_flags,
)
from projections.contract.payments.invoices import Account, Balance, Bill, accounts, balances, bills
from projections.contract.payments.liability import Liability, liability
from projections.contract.payments.provisional import with_doubts
from projections.contract.security.position import Security, security
from projections.contract.term.conditions import Condition, conditions
from projections.contract.term.dates import Term, term
from projections.contract.term.intervals import service_period
from projections.contract.termination.remedies import DefaultToRemedy, defaults
from projections.contract.termination.right import Termination

T = TypeVar("T")


class Replay:
    """A replay holds all that can be worked out about one contract, as at one time."""

    def __init__(
        self,
        contract: Contract,
        blocks: Blocks,
        meter: Meter | None = None,
        measurements: Measurements | None = None,
    ) -> None:
        """Replay a contract, whose meter readings are loaded from `blocks` (stored meter data).

        Replays of one history save work by sharing a `meter` (if they see the same imports of
        readings) and `measurements` (the activations that have been measured already).
        """
        self.contract = contract
        self.view = contract.view
        self.blocks = blocks
        self.meter = meter or Meter(contract.view, blocks)
        self.has_readings = bool(contract.view.of(Import))
        self._measurements = measurements or Measurements()
        self._bills_by_grouping: dict[str | None, Sequence[Bill]] = {}
        self._results_by_analysis: dict[Callable[[Replay], Any], object] = {}

    @property
    def aggregate(self) -> Contract:
        """Return the contract, under the name that every kind of replay uses for its subject."""
        return self.contract

    def once(self, analysis: Callable[["Replay"], T]) -> T:
        """Return `analysis(self)`, working it out only the first time. Don't change the result.

        This stands in for a cached property, for analyses that can't be properties here because
        they import this module. Pass a module-level function, and never a lambda, which would be a
        new key each time.
        """
        if analysis not in self._results_by_analysis:
            self._results_by_analysis[analysis] = analysis(self)
        return cast(T, self._results_by_analysis[analysis])

    # When does the service run, and how many MW are owed?

    @cached_property
    def conditions(self) -> Sequence[Condition]:
        """Return each Condition Precedent, with its due date and whether it was met in time."""
        return conditions(self.contract)

    @cached_property
    def term(self) -> Term:
        """Return when the service starts and ends."""
        return term(self.contract)

    @cached_property
    def msq(self) -> Sequence[MSQStep]:
        """Return the history of the MSQ: each value, with its cause and its clause."""
        return msq_history(self.contract)

    # What was delivered, and which intervals were unavailable?

    @cached_property
    def deliveries(self) -> Mapping[str, Delivery]:
        """Return the measurement of each activation that has begun, by the activation's name."""
        look_back = LookBack(self.contract, self.meter)  # finds each call's baseline in past usage
        return self._measurements.deliveries(look_back)

    @cached_property
    def ledger(self) -> Ledger:
        """Return every interval that has been owed so far, and why any was unavailable."""
        return Ledger(self.contract, self.term, self.deliveries.values())

    @cached_property
    def tests(self) -> ServiceTests:
        """Return the tests of the service, and AEMO's rights to require one."""
        return ServiceTests(self.contract, self.term, self.ledger, self.deliveries)

    # How much of the Security is forfeited, and may AEMO terminate?

    @cached_property
    def security(self) -> Security:
        """Return what is forfeited, recovered and at risk of the provider's Security."""
        position = security(self.contract, self.conditions)
        # Under some standard contracts (forms), the Security also covers overpayments that the
        # provider must repay. `position.amount` is the size of the Security, if there is any.
        if position.amount and self.contract.form.has(Rule.SECURES_REPAYMENT):
            repayable = sum((balance.repayable for balance in self.balances), NO_MONEY)
            return position.with_repayment_at_risk(repayable)
        return position

    @cached_property
    def defaults(self) -> Sequence[DefaultToRemedy]:
        """Return each breach and insolvency, with the time allowed to remedy it."""
        return defaults(self.contract)

    @cached_property
    def termination(self) -> Termination:
        """Return the grounds on which AEMO may terminate, or once could have."""
        return Termination(
            self.contract,
            self.term,
            self.conditions,
            self.defaults,
            self.ledger,
            self.deliveries.values(),
        )

    # What has been earned, and is it final?

    @cached_property
    def charges(self) -> Sequence[Charge]:
        """Return every amount earned, exactly, as a quantity at a price."""
        is_paid = paid_interval_flags(self.ledger, self.term)
        for_availability = availability_charges(self.contract, self.ledger.intervals, is_paid)
        return [*for_availability, *self._other_charges]

    @cached_property
    def _other_charges(self) -> Sequence[Charge]:
        """Return the charges that aren't for an interval's availability."""
        return other_charges(self.contract, self.term, self.ledger, self.deliveries)

    @cached_property
    def amounts(self) -> Sequence[Payment]:
        """Return each Trading Day's money, without the slow work of attaching its doubts.

        Reports must show `payments` instead, since a day with no doubts attached appears final.
        """
        return daily_payments(self.contract, self.term, self.ledger, self._other_charges)

    @cached_property
    def totals_by_day(self) -> Mapping[date, Decimal]:
        """Return each Trading Day's total. This is much quicker than building `amounts`."""
        return daily_totals(self.contract, self.term, self.ledger, self._other_charges)

    @cached_property
    def doubts(self) -> Doubts:
        """Return the unproven things that the figures rest on. Its `all` lists each of them."""
        return Doubts(self.contract, self.term, self.ledger, self.deliveries, self.tests)

    @cached_property
    def payments(self) -> Sequence[Payment]:
        """Return each Trading Day's money, with its doubts and how far they could move it."""
        if not self.doubts.all:
            return self.amounts
        doubts_by_day = self.doubts.by_day
        # Work out the doubtful days' totals under each best and worst case, to give each a range.
        possible_totals = (
            daily_totals(
                replay.contract,
                replay.term,
                replay.ledger,
                replay._other_charges,
                only=doubts_by_day,
            )
            for replay in self._extreme_outcomes()
        )
        return with_doubts(self.amounts, doubts_by_day, possible_totals)

    @cached_property
    def earned(self) -> Decimal:
        """Return the total of `payments`."""
        return self.earned_between(None, None)

    def earned_between(self, first: date | None, last: date | None) -> Decimal:
        """Return the total of the Trading Days from `first` to `last`. None sets no bound."""
        first = first or date.min
        last = last or date.max
        totals = self.totals_by_day.items()
        return sum((total for day, total in totals if first <= day <= last), NO_MONEY)

    @cached_property
    def waiting(self) -> tuple[str, ...]:
        """Return the names of the events that have a doubt. With none, `earned` is final."""
        return distinct(doubt.event for doubt in self.doubts.all)

    # What has been invoiced and paid, and what is due?

    @cached_property
    def accounts(self) -> Mapping[BillingPeriod, Account]:
        """Return the invoice, revisions and payments of each period that has been invoiced."""
        return accounts(self.contract)

    @property
    def invoices(self) -> Sequence[Bill]:
        """Return what each billing period earned, against what was invoiced and paid for it."""
        return self.invoices_by(None)

    def invoices_by(self, by: BilledBy | Literal["as-billed"] | None) -> Sequence[Bill]:
        """Return `invoices`, with the days that have no invoice yet grouped in a chosen way.

        `by` is "month", "week", or "as-billed" for the period in which each day ought to be billed.
        None means months, or weeks once the contract has any weekly invoice.
        """
        if by not in self._bills_by_grouping:
            self._bills_by_grouping[by] = bills(self.contract, self.payments, self.accounts, by)
        return self._bills_by_grouping[by]

    @cached_property
    def balances(self) -> Sequence[Balance]:
        """Return what is unsettled on each invoice. This skips the slow pricing of doubts."""
        if not self.accounts:
            return []
        return balances(self.contract, self.totals_by_day, self.accounts)

    @cached_property
    def liability(self) -> Liability:
        """Return the most that the contract could pay, and the provider's cap on liability."""
        contract = self.contract
        # A notice that is sent but not yet received changes neither figure [16.1(d)], so drop it.
        if in_transit := {notice.name for notice in contract.in_transit}:
            contract = contract.narrowed(
                lambda entry: entry.name not in in_transit, self.view.as_at
            )
        return liability(contract, term(contract))

    @cached_property
    def deadlines(self) -> Sequence[Deadline]:
        """Return every deadline of either party, in order of due date."""
        return deadlines(
            self.contract,
            self.term,
            self.conditions,
            self.security,
            self.defaults,
            self.ledger.intervals,
            self.accounts,
        )

    # Variants of this replay. Some assign to a cached property, which overrides its calculation.

    def narrowed(self, keep: Callable[[Entry[Event]], bool], as_at: datetime) -> "Replay":
        """Return a replay of only the events that `keep` accepts, as at another time."""
        _ = self.deliveries  # measure these first, so that the narrower replay can share them
        contract = self.contract.narrowed(keep, as_at)
        has_same_readings = contract.view.of(Import) == self.view.of(Import)
        meter = self.meter if has_same_readings else None
        return Replay(contract, self.blocks, meter, self._measurements)

    def as_known_at(self, cutoffs: Sequence[tuple[int, datetime]]) -> list["Replay"]:
        """Return the replay at each cutoff: a last version of the record, and an as-at.

        The versions must not fall. The replays follow the interpretations then on record, and
        assume nothing.
        """
        if not cutoffs:
            return []
        _ = self.deliveries  # measure these first, so that the earlier replays can share them
        # The branch keeps these replays from pushing more useful ones out of the shared cache.
        measurements = self._measurements.branch()
        replays = [
            Replay(Contract(view), self.blocks, measurements=measurements)
            for view in earlier_views(self.view, cutoffs)
        ]
        for replay in reversed(replays):  # the latest has the most measurements to lend
            _ = replay.deliveries
        return replays

    def apart(self) -> "Replay":
        """Return this replay with its own copy of the cache, for many variants to be made from."""
        _ = self.deliveries  # measure these first, so that the variants can share them
        return Replay(self.contract, self.blocks, self.meter, self._measurements.branch())

    def of_view(self, view: View, assume: Mapping[str, str]) -> "Replay":
        """Return the replay of another view of this history, under the choices that its form has.

        A correction may have changed the form, and with it the interpretations on offer.
        """
        on_offer = Contract(view).form.choices if assume else {}
        choices = {name: code for name, code in assume.items() if code in on_offer.get(name, ())}
        meter = self.meter if view.of(Import) == self.view.of(Import) else None
        return Replay(Contract(view, choices), self.blocks, meter, self._measurements)

    def assuming(self, name: str, choice: str) -> "Replay":
        """Return this replay under another choice for one interpretation of the contract's text."""
        contract = Contract(self.view, {**self.contract.assume, name: choice})
        return Replay(contract, self.blocks, self.meter, self._measurements)

    @property
    def ahead(self) -> "Replay":
        """Return the replay as at the contract's end, if nothing more were to be recorded."""
        # A contract that has ended is its own `ahead`. So this isn't a cached property: caching
        # `self` would make a reference cycle, which would keep each finished replay in memory
        # during a report on many contracts.
        return self if self.term.ended else self._run_to_the_end

    @cached_property
    def _run_to_the_end(self) -> "Replay":
        """Return a replay as at the contract's end that has only today's events and measurements.

        Its ledger covers the whole term, so an outage that is still open runs on into the future.
        """
        ahead = self.narrowed(lambda _: True, self.term.ends_at)
        ahead.deliveries = self.deliveries
        # Take the dates from `ahead`, which can differ from today's: a notice that waives the last
        # Condition Precedent may be in the post, and will start the service when it arrives. If the
        # service never starts, `start` equals `end` and the ledger is empty.
        end = ahead.term.ends_at
        start = ahead.term.starts_at or end
        every_interval_owed = service_period(self.contract, start, end)
        ahead.ledger = self.ledger.over(every_interval_owed)  # today's outages, on those intervals
        return ahead

    def at_best(self) -> "Replay":
        """Return this replay as it would be if every doubtful interval and test turned out well."""
        return self._with_outcome(
            deliveries=self.doubts.all_delivered, ledger=self.doubts.ledger_at_best
        )

    def at_worst(self, doubts: Doubts) -> "Replay":
        """Return this replay as it would be if these doubts turned out badly.

        The doubts are an argument so that `ahead` can be given the doubts of the present.
        """
        # Suppose that nothing was delivered in each doubtful interval that starts by the as-at.
        deliveries = doubts.supposing("none delivered", self.view.as_at)
        # These are the tests that may yet be ruled failed, each with the time that would be lost.
        failures = [time_lost for _, time_lost in doubts.failures]
        ledger = self.ledger.supposing(self.contract, self.term, deliveries.values(), failures)
        return self._with_outcome(deliveries, ledger)

    def _with_outcome(self, deliveries: Mapping[str, Delivery], ledger: Ledger) -> "Replay":
        """Return a replay that takes these deliveries and this ledger in place of the real ones."""
        variant = Replay(self.contract, self.blocks, self.meter, self._measurements)
        variant.term = self.term
        variant.deliveries = deliveries
        variant.ledger = ledger
        return variant

    def with_dates_corrected(self) -> Iterator["Replay"]:
        """Yield this replay as it would be after each likely correction of its wrong dates.

        A date is taken to be wrong if it is far outside the contract. If there is no such date,
        nothing is yielded.
        """
        if self.doubts.misdated:
            for view in corrected_views(self.contract):
                contract = Contract(view, self.contract.assume)
                yield Replay(contract, self.blocks, measurements=self._measurements)

    def _extreme_outcomes(self) -> Iterator["Replay"]:
        """Yield the best and worst cases, which bound each day's money however the doubts turn out.

        They are given for the dates as recorded, and for each likely correction of a wrong date.
        """
        for replay in chain([self], self.with_dates_corrected()):
            doubts = replay.doubts
            yield replay.at_best()
            # The worst case is the same as the best unless there is a doubtful interval, a test
            # that may yet be ruled failed, or a retest that may yet be ruled passed.
            if doubts.intervals or doubts.failures or doubts.passes:
                yield replay.at_worst(doubts)
