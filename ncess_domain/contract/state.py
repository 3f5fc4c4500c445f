"""A contract's state: its terms, as the events in view have changed them."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import cached_property, wraps
from typing import Any, NamedTuple, Self, TypeVar, cast

from ncess_domain.aggregate import Aggregate
from ncess_domain.calendar import DAY, NEVER, TICK, add_months, start_of
from ncess_domain.contract.activations import Activation, activations
from ncess_domain.contract.prices import Prices
from ncess_domain.contract.terms import form_of
from ncess_domain.designation import designated_points
from ncess_domain.events.administration import (
    ContractNovated,
    DatesVaried,
    HolidaysAmended,
    ProviderStatusChanged,
)
from ncess_domain.events.base import Event, FormalNotice
from ncess_domain.events.conditions import (
    ConditionEvent,
    ConditionPrecedentSatisfied,
    ConditionPrecedentWaived,
    ForceMajeureAccepted,
)
from ncess_domain.events.quantity import MSQChange, MSQReduced, MSQVaried, ServiceQuantityDeclared
from ncess_domain.events.termination import TerminationNoticeIssued
from ncess_domain.events.terms import ContractExecuted
from ncess_domain.exact import NO_MONEY, cents
from ncess_domain.forms.codes import Reduction, Rule
from ncess_domain.forms.form import ContractForm
from ncess_domain.forms.interpretations import OffsetDays, PriceDivisor
from ncess_domain.history.spans import Span, merged
from ncess_domain.history.steps import Step, Steps
from ncess_domain.history.view import E, Entry, View, replay_order
from ncess_domain.values import window_minutes

S = TypeVar("S", bound="ContractState")
T = TypeVar("T")


class Dates(NamedTuple):
    earliest_start: date
    final_cp_date: date
    end_date: date  # the day after the last Trading Day


class Ending(NamedTuple):
    at: datetime
    paid_until: datetime  # earlier than the end if a notice came after its own date [13.2(b)]
    notice: Entry[TerminationNoticeIssued] | None  # the one that ends it early


def _once_an_event(work: Callable[[S, Entry[E]], T]) -> Callable[[S, Entry[E]], T]:
    """For what follows from an event, the terms and the holidays alone. See `narrowed`."""

    @wraps(work)
    def remembered(state: S, entry: Entry[E]) -> T:
        worked, key = state._worked[work], id(entry.event)
        if key not in worked:
            worked[key] = work(state, entry), entry.event  # held, so that no other takes its id
        found: T = worked[key][0]
        return found

    return remembered


class ContractState(Aggregate):
    form: ContractForm
    terms: ContractExecuted

    def __init__(self, view: View, assume: Mapping[str, str] | None = None) -> None:
        self.opening = cast(Entry[ContractExecuted], view.opening)
        self.terms = self.opening.event
        self.form = form_of(self.terms)
        self.market = self.form.market
        self.metered_minutes = self.terms.interval_minutes or self.form.metered_minutes
        # Agreed hours limit instructions only: such a ledger is still of whole days.
        window = None if self.form.has(Rule.AGREED_LIMITS) else self.terms.service_window
        self.service_window = window or self.form.window_bounds
        self._worked: dict[object, dict[int, Any]] = defaultdict(dict)
        super().__init__(view, assume)

    def narrowed(self, keep: Callable[[Entry[Event]], bool], as_at: datetime) -> Self:
        """The state of some of these events. Judging each of many notices makes many of these."""
        other = type(self)(self.view.narrowed(keep, as_at), self.assume)
        if other.view.of(HolidaysAmended) == self.view.of(HolidaysAmended):
            other.business_days, other._worked = self.business_days, self._worked
        return other

    def clause_of(self, entry: Entry[Event]) -> str:
        if isinstance(entry.event, MSQReduced) and not self._follows_a_test(entry.event):
            return entry.event.clause  # it names the one that it was made under
        return super().clause_of(entry)

    def _follows_a_test(self, change: Event) -> bool:
        return self.form.reduction_for(change) is Reduction.RESERVE_TEST

    def received(self, notice: Entry[Event]) -> datetime:
        """When a formal notice is taken to be received [16.1]."""
        return self._deemed(notice) or notice.at

    @_once_an_event
    def _deemed(self, notice: Entry[Event]) -> datetime | None:
        if not (isinstance(notice.event, FormalNotice) and self.form.has(Rule.DEEMED_RECEIPT)):
            return None
        return self.arrival(start_of(notice.event.at), notice.event.posted)

    def arrival(self, sent: datetime, posted: bool = False) -> datetime:
        """When something in writing is taken to be received, under a form that deems it."""
        day = sent.date()
        if posted:
            return start_of(self.business_days.after(day, self.form.allows.post_days))
        if sent.time() > self.form.allows.business_closes or day not in self.business_days:
            return start_of(self.business_days.after(day, 1))
        return sent

    def turn(self, entry: Entry[Event]) -> tuple[datetime, datetime, int]:
        """The order of taking effect: by receipt, and then as they were sent."""
        return self.received(entry), start_of(entry.event.at), entry.place

    def in_effect(self, entries: Iterable[Entry[E]]) -> list[Entry[E]]:
        """Those that have been received, in turn, each dated at its receipt [16.1(d)]."""
        dated = (entry._replace(at=self.received(entry)) for entry in entries)
        return sorted((entry for entry in dated if entry.at <= self.view.as_at), key=self.turn)

    @property
    def in_transit(self) -> Sequence[Entry[FormalNotice]]:
        """The formal notices that have been sent, but aren't yet taken to be received."""
        return [e for e in self.view.of(FormalNotice) if self.received(e) > self.view.as_at]

    @property
    def window_length(self) -> int:
        """The minutes in the standing Service Period."""
        opens, closes = window_minutes(self.service_window)
        return closes - opens

    @cached_property
    def conditions_met(self) -> Mapping[str, Entry[ConditionEvent]]:
        """Each condition that is met, with its first satisfaction or waiver."""
        entries = self.in_effect(
            self.view.of(ConditionPrecedentSatisfied, ConditionPrecedentWaived)
        )
        return {entry.event.condition: entry for entry in reversed(entries)}

    def commencement(self, earliest_start: date) -> datetime | None:
        """When the service would start [2.1]; None while a condition is unmet."""
        if any(name not in self.conditions_met for name in self.terms.conditions or ()):
            return None
        met_on = (entry.at.date() for entry in self.conditions_met.values())
        return self.market.opening(max([earliest_start, *met_on]))

    @cached_property
    def dates(self) -> Steps[Dates]:
        """The contract's dates, as variations and force majeure have moved them."""
        first, until = self.terms.period
        agreed = Dates(first, self.terms.final_cp_date or first, until)
        original = Step(self.opening.at, agreed, self.opening)
        delays: list[Span] = []
        changes = []
        for entry in self.view.of(DatesVaried, ForceMajeureAccepted):
            event = entry.event
            if isinstance(event, DatesVaried):
                agreed = Dates(
                    event.earliest_start or agreed.earliest_start,
                    event.final_cp_date or agreed.final_cp_date,
                    event.end_date or agreed.end_date,
                )
            elif event.start < (self.commencement(agreed.earliest_start) or NEVER):
                delays = merged([*delays, Span(event.start, event.end, ())])
            changes.append(Step(entry.at, self._put_off(agreed, delays), entry))
        return Steps(original, changes)

    @cached_property
    def ending(self) -> Ending:
        """The End Date, or the earliest end that a termination notice sets [13.1(b)].

        It foresees a notice that is on its way, so no figure may rest on it.
        """
        return self._ending_by(self.view.of(TerminationNoticeIssued))

    @cached_property
    def ending_in_effect(self) -> Ending:
        """The end that the notices received so far set [16.1(d)]."""
        notices, as_at = self.view.of(TerminationNoticeIssued), self.view.as_at
        return self._ending_by(each for each in notices if self.received(each) <= as_at)

    def _ending_by(self, notices: Iterable[Entry[TerminationNoticeIssued]]) -> Ending:
        opening, has = self.market.opening, self.form.has
        ends_at = opening(self.dates.last.end_date)
        found = Ending(ends_at, ends_at, None)
        for notice in notices:
            received = self.received(notice)
            stated = opening(notice.event.date + DAY) if notice.event.date else received
            effective = stated if has(Rule.ENDS_ON_STATED_DATE) else max(received, stated)
            if effective < found.at:
                paid_until = stated if has(Rule.UNPAID_AFTER_DATE) else effective
                found = Ending(effective, paid_until, notice)
        return found

    @cached_property
    def msq(self) -> Steps[Fraction]:
        """A change that would take effect only once the contract has ended is left out."""
        original, *changes = self.msq_notified
        return Steps(original, (step for step in changes if step.start < self.ending_in_effect.at))

    def reductions(self, reason: Reduction) -> list[Entry[MSQReduced]]:
        """The cuts for one reason that have been received, and take effect before the end."""
        return self._cuts_in_effect.get(reason, [])

    @cached_property
    def _cuts_in_effect(self) -> Mapping[Reduction | None, list[Entry[MSQReduced]]]:
        ends_at, as_at, found = self.ending_in_effect.at, self.view.as_at, defaultdict(list)
        for _, holds_from, reason, cut in sorted(map(self._cut, self.view.of(MSQReduced))):
            if holds_from < ends_at and cut.at <= as_at:
                found[reason].append(cut)
        return found

    @_once_an_event
    def _cut(
        self, cut: Entry[MSQReduced]
    ) -> tuple[tuple[datetime, datetime, int], datetime, Reduction | None, Entry[MSQReduced]]:
        dated = cut._replace(at=self.received(cut))
        return self.turn(cut), self._holds_from(cut), self.form.reduction_for(cut.event), dated

    @cached_property
    def msq_notified(self) -> Steps[Fraction]:
        original = Step(self.opening.at, Fraction(self.terms.msq_mw), self.opening)
        return Steps(original, map(self._step, self.view.of(MSQChange, MSQVaried)))

    def agreed_msq(self, notice: Entry[Event]) -> Fraction:
        """Return the quantity in the Contract Details, as varied, that a notice was given under.

        A variation that is agreed afterwards doesn't count, even if it reaches back.
        """
        if not (variations := self.view.of(MSQVaried)):
            return Fraction(self.terms.msq_mw)
        received = self.received(notice)
        holds_from = max(received, start_of(vars(notice.event).get("from_") or received))
        original = Step(self.opening.at, Fraction(self.terms.msq_mw), self.opening)
        earlier = (entry for entry in variations if self.turn(entry) < self.turn(notice))
        return Steps(original, map(self._step, earlier)).at(holds_from)

    @_once_an_event
    def _step(self, change: Entry[MSQChange | MSQVaried]) -> Step[Fraction]:
        return Step(self._holds_from(change), Fraction(change.event.mw), change)

    def _holds_from(self, change: Entry[MSQChange | MSQVaried]) -> datetime:
        if isinstance(change.event, MSQVaried):
            return change.event.start  # an agreement may reach back, where a notice can't
        if self._follows_a_test(change.event):
            # A cut after a reserve test applies from the first day.
            return min(self.opening.at, self.market.opening(self.terms.period[0]))
        return max(self.received(change), start_of(change.event.from_ or change.at))

    @cached_property
    def service_quantity(self) -> Steps[Fraction]:
        """The MSQ, except where the provider has declared a dynamic quantity."""
        return self.msq.overlaid(
            (Step(entry.event.start, Fraction(entry.event.mw), entry), entry.event.end)
            for entry in self.view.of(ServiceQuantityDeclared)
        )

    def quantity_owed(self, activation: Activation, start: datetime) -> Fraction:
        """Return the most that an activation can require in the interval that starts then.

        A declaration that came after the notice can raise it, but never lowers it.
        """
        _, mw, set_by = self.service_quantity.step_at(start)
        called = replay_order(activation.entry)
        if not isinstance(set_by.event, ServiceQuantityDeclared) or replay_order(set_by) < called:
            return mw
        when_called = self.msq.at(start)
        for declared in self.view.of(ServiceQuantityDeclared):
            covers_it = declared.event.start <= start < declared.event.end
            if covers_it and replay_order(declared) < called:
                when_called = Fraction(declared.event.mw)
        return max(mw, when_called)

    @cached_property
    def prices(self) -> Prices:
        all_day = self.reads(PriceDivisor.ALL_INTERVALS)
        offset_days = None
        if self.reads(OffsetDays.TERM):
            earliest = self.dates.last.earliest_start
            first = start.date() if (start := self.commencement(earliest)) else earliest
            offset_days = first, self.market.trading_day(self.ending_in_effect.at - TICK) + DAY
        return Prices(self.view, self.form, self.window_length, all_day, offset_days)

    @cached_property
    def security(self) -> Decimal:
        if self.terms.security is not None:
            return self.terms.security
        if not (self.terms.new_equipment and self.form.security_share):
            return NO_MONEY
        share = cents(Fraction(self.prices.contract_value()) * self.form.security_share)
        return max(NO_MONEY, share - (self.terms.reserve_capacity_security or 0))

    @cached_property
    def activations(self) -> Mapping[str, Activation]:
        """Each activation with an interval left after cancellations, in order of start."""
        return activations(self.view, timedelta(minutes=self.metered_minutes))

    @cached_property
    def points(self) -> Steps[frozenset[str]]:
        return designated_points(self.view, self.terms.connection_points)

    @property
    def points_ever(self) -> frozenset[str]:
        return frozenset().union(*(step.value for step in self.points))

    @cached_property
    def provider(self) -> Steps[str]:
        return Steps(
            Step(self.opening.at, self.terms.provider, self.opening),
            (Step(e.event.start, e.event.provider, e) for e in self.view.of(ContractNovated)),
        )

    @cached_property
    def provider_status(self) -> Steps[str | None]:
        changes = self.view.of(ProviderStatusChanged)
        return Steps(
            Step(self.opening.at, self.terms.provider_status, self.opening),
            (Step(e.event.start, e.event.provider_status, e) for e in changes),
        )

    def _put_off(self, agreed: Dates, delays: Iterable[Span]) -> Dates:
        whole_days = timedelta(sum((span.end - span.start for span in delays), timedelta()).days)

        def later(day: date) -> date:
            return min(day + whole_days, add_months(day, self.form.allows.force_majeure_months))

        return Dates(agreed.earliest_start, later(agreed.final_cp_date), later(agreed.end_date))
