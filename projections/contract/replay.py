"""The one place where a contract's projections are wired together.

Each is worked out when it is first asked for. Decisions, findings and sensitivity compare
several replays, so they are functions of one.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from itertools import chain
from typing import Literal

from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.base import Event, Import
from ncess_domain.exact import NO_MONEY
from ncess_domain.forms.codes import Rule
from ncess_domain.history.view import Entry, distinct
from ncess_domain.meter import Blocks, Meter
from projections.clocks import Deadline
from projections.contract.availability.ledger import Ledger
from projections.contract.availability.service_tests import ServiceTests
from projections.contract.deadlines import deadlines
from projections.contract.delivery.baselines import LookBack
from projections.contract.delivery.measurement import Delivery
from projections.contract.delivery.reuse import Measurements
from projections.contract.doubts.dates import corrected_views
from projections.contract.doubts.register import Doubts
from projections.contract.payments.billing import BilledBy, BillingPeriod
from projections.contract.payments.earnings import (
    Charge,
    Payment,
    availability_charges,
    daily,
    earning,
    other_charges,
    totals_on,
)
from projections.contract.payments.invoices import Account, Balance, Bill, accounts, balances, bills
from projections.contract.payments.liability import Liability, liability
from projections.contract.payments.provisional import with_doubts
from projections.contract.security.position import Security, security
from projections.contract.term.conditions import Condition, conditions
from projections.contract.term.dates import Term, term
from projections.contract.term.intervals import service_period
from projections.contract.termination.grounds import Termination
from projections.contract.termination.remedies import DefaultToRemedy, defaults


class Replay:
    def __init__(
        self,
        contract: Contract,
        blocks: Blocks,
        meter: Meter | None = None,
        measurements: Measurements | None = None,
    ) -> None:
        """Replays of one history, over the same blocks, save work by sharing `measurements`."""
        self.contract, self.view = contract, contract.view
        self.meter = meter or Meter(contract.view, blocks)
        self.has_readings = bool(contract.view.of(Import))
        self.blocks, self._measurements = blocks, measurements or Measurements()
        self._invoices: dict[str | None, Sequence[Bill]] = {}

    def narrowed(self, keep: Callable[[Entry[Event]], bool], as_at: datetime) -> "Replay":
        """A replay of some of these events, with the clock stopped at another time."""
        _ = self.deliveries  # first, so that the narrower replay finds most of its own measured
        contract = self.contract.narrowed(keep, as_at)
        same_readings = contract.view.of(Import) == self.view.of(Import)
        return Replay(
            contract, self.blocks, self.meter if same_readings else None, self._measurements
        )

    def assuming(self, name: str, choice: str) -> "Replay":
        contract = Contract(self.view, {**self.contract.assume, name: choice})
        return Replay(contract, self.blocks, self.meter, self._measurements)

    @property
    def ahead(self) -> "Replay":
        """These events, as at the contract's end. Nothing is measured that isn't already."""
        # Caching `self` would make a cycle, and keep every contract of a portfolio in memory.
        return self if self.term.ended else self._ahead

    @cached_property
    def _ahead(self) -> "Replay":
        ahead = self.narrowed(lambda _: True, self.term.ends_at)
        ahead.deliveries = self.deliveries
        start, end = ahead.term.starts_at, ahead.term.ends_at  # a waiver in the post may start it
        ahead.ledger = self.ledger.over(service_period(self.contract, start or end, end))
        return ahead

    @cached_property
    def term(self) -> Term:
        return term(self.contract)

    @cached_property
    def conditions(self) -> Sequence[Condition]:
        return conditions(self.contract)

    @cached_property
    def security(self) -> Security:
        held = security(self.contract, self.conditions)
        if held.amount and self.contract.form.has(Rule.SECURES_REPAYMENT):
            return held.securing(sum((each.repayable for each in self.balances), NO_MONEY))
        return held

    @cached_property
    def defaults(self) -> Sequence[DefaultToRemedy]:
        return defaults(self.contract)

    @cached_property
    def deliveries(self) -> Mapping[str, Delivery]:
        return self._measurements.deliveries(LookBack(self.contract, self.meter))

    @cached_property
    def ledger(self) -> Ledger:
        return Ledger(self.contract, self.term, self.deliveries.values())

    @cached_property
    def termination(self) -> Termination:
        return Termination(
            self.contract,
            self.term,
            self.conditions,
            self.defaults,
            self.ledger,
            self.deliveries.values(),
        )

    @cached_property
    def tests(self) -> ServiceTests:
        return ServiceTests(self.contract, self.term, self.ledger, self.deliveries)

    @cached_property
    def charges(self) -> Sequence[Charge]:
        paid = earning(self.ledger, self.term)
        return [*availability_charges(self.contract, self.ledger.intervals, paid), *self._others]

    @cached_property
    def _others(self) -> Sequence[Charge]:
        return other_charges(self.contract, self.term, self.ledger, self.deliveries)

    @cached_property
    def payments(self) -> Sequence[Payment]:
        """Return each Trading Day's money, with its doubts and how far they could move it."""
        if not self.doubts.all:
            return self.amounts
        held = self.doubts.by_day
        outcomes = (
            totals_on(held, outcome.contract, outcome.term, outcome.ledger, outcome._others)
            for outcome in self._outcomes()
        )
        return with_doubts(self.amounts, held, outcomes)

    @cached_property
    def amounts(self) -> Sequence[Payment]:
        """Return `payments` without their doubts. Never show one, because each looks final."""
        return daily(self.contract, self.term, self.ledger, self._others)

    @cached_property
    def doubts(self) -> Doubts:
        return Doubts(self.contract, self.term, self.ledger, self.deliveries, self.tests)

    def at_best(self) -> "Replay":
        """Return this replay as it would be if every doubtful interval and test turned out well."""
        return self._supposing(self.doubts.all_delivered, self.doubts.ledger_at_best)

    def at_worst(self, doubts: Doubts) -> "Replay":
        """Return this replay as it would be if these doubts turned out badly.

        A replay that looks ahead is given the doubts of the present.
        """
        deliveries = doubts.supposing("none delivered", self.view.as_at)
        failures = [lost for _, lost in doubts.failures]
        ledger = self.ledger.supposing(self.contract, self.term, deliveries.values(), failures)
        return self._supposing(deliveries, ledger)

    def _supposing(self, deliveries: Mapping[str, Delivery], ledger: Ledger) -> "Replay":
        other = Replay(self.contract, self.blocks, self.meter, self._measurements)
        other.term, other.deliveries, other.ledger = self.term, deliveries, ledger
        return other

    def with_dates_corrected(self) -> Iterator["Replay"]:
        """Yield this replay as it would be after each likely correction of its wrong dates."""
        if self.doubts.misdated:
            for view in corrected_views(self.contract):
                contract = Contract(view, self.contract.assume)
                yield Replay(contract, self.blocks, measurements=self._measurements)

    def _outcomes(self) -> Iterator["Replay"]:
        """Yield the replays between which every day's money lies, however the doubts turn out."""
        for replay in chain([self], self.with_dates_corrected()):
            doubts = replay.doubts
            yield replay.at_best()
            if doubts.intervals or doubts.failures or doubts.passes:
                yield replay.at_worst(doubts)

    @cached_property
    def earned(self) -> Decimal:
        """The total of `payments`."""
        return self.earned_between(None, None)

    def earned_between(self, first: date | None, last: date | None) -> Decimal:
        """The total of the Trading Days from `first` to `last`, both included."""
        days = (e for e in self.amounts if (first or date.min) <= e.first <= (last or date.max))
        return sum((day.total for day in days), NO_MONEY)

    @cached_property
    def waiting(self) -> tuple[str, ...]:
        """Return the events that some money waits on. With none, `earned` is final."""
        return distinct(doubt.event for doubt in self.doubts.all)

    @cached_property
    def balances(self) -> Sequence[Balance]:
        """Quicker than `invoices`, where many activations wait for readings."""
        found = bills(self.contract, self.amounts, self.accounts) if self.accounts else ()
        return [*balances(found)]

    @cached_property
    def accounts(self) -> Mapping[BillingPeriod, Account]:
        return accounts(self.contract)

    @property
    def invoices(self) -> Sequence[Bill]:
        return self.invoices_by(None)

    def invoices_by(self, by: BilledBy | Literal["as-billed"] | None) -> Sequence[Bill]:
        if by not in self._invoices:
            self._invoices[by] = bills(self.contract, self.payments, self.accounts, by)
        return self._invoices[by]

    @cached_property
    def liability(self) -> Liability:
        """A notice that is on its way doesn't move it yet [16.1(d)]."""
        contract = self.contract
        if on_its_way := {notice.name for notice in contract.in_transit}:
            contract = contract.narrowed(lambda e: e.name not in on_its_way, self.view.as_at)
        return liability(contract, term(contract))

    @cached_property
    def deadlines(self) -> Sequence[Deadline]:
        return deadlines(
            self.contract,
            self.term,
            self.conditions,
            self.security,
            self.defaults,
            self.ledger.intervals,
            self.accounts,
        )
