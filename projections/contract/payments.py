"""What each Trading Day earned. A day's amounts are rounded to cents; all else is their sums."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import groupby
from typing import Literal, NamedTuple, get_args

from ncess_domain.calendar import DAY, TICK, WEEKDAYS
from ncess_domain.contract.activations import pre_activations
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.activation import ActivationNoticeIssued
from ncess_domain.events.security import SecurityRecovery
from ncess_domain.exact import NO_MONEY, cents
from ncess_domain.forms.codes import Rule
from ncess_domain.history.view import distinct
from projections.contract.availability import Ledger
from projections.contract.delivery import Delivery
from projections.contract.intervals import Flags, Intervals, running_count, seconds
from projections.contract.term import Term

GST = Fraction(1, 10)

ChargeKind = Literal["availability", "activation", "pre_activation", "termination"]
KINDS: tuple[ChargeKind, ...] = get_args(ChargeKind)
PeriodLength = Literal["day", "week", "month"]


class Charge(NamedTuple):
    """One exact amount: `quantity` of `unit` at `price`."""

    day: date
    kind: ChargeKind
    quantity: Fraction
    price: Fraction
    events: tuple[str, ...]
    span: tuple[datetime, datetime] | None = None  # of an activated interval

    @property
    def amount(self) -> Fraction:
        return self.quantity * self.price


class Payment(NamedTuple):
    """The amounts of a day, a week or a month, without GST."""

    first: date
    last: date
    availability: Decimal = NO_MONEY
    activation: Decimal = NO_MONEY
    pre_activation: Decimal = NO_MONEY
    termination: Decimal = NO_MONEY
    events: tuple[str, ...] = ()

    @property
    def total(self) -> Decimal:
        return self.availability + self.activation + self.pre_activation + self.termination

    @property
    def gst(self) -> Decimal:
        return cents(Fraction(self.total) * GST)


def earning(ledger: Ledger, term: Term) -> Flags:
    """Which of the ledger's intervals are paid."""
    return ~ledger.unavailable & (ledger.intervals.ends <= seconds(term.paid_until))


def charges(
    contract: Contract, term: Term, ledger: Ledger, deliveries: Mapping[str, Delivery]
) -> list[Charge]:
    paid = earning(ledger, term)
    return [
        *availability_charges(contract, ledger.intervals, paid),
        *_activation_charges(contract, term, ledger.intervals, paid, deliveries.values()),
        *_pre_activation_charges(contract, deliveries),
        *_termination_charge(contract, term),
    ]


def daily(charges: Iterable[Charge], ledger: Ledger) -> list[Payment]:
    by_day: dict[date, list[Charge]] = defaultdict(list)
    for charge in charges:
        by_day[charge.day].append(charge)
    payments = []
    for day, items in sorted(by_day.items()):
        amounts = {kind: cents(sum(c.amount for c in items if c.kind == kind)) for kind in KINDS}
        names = [name for charge in items for name in charge.events]
        names += ledger.events(ledger.intervals.trading_days.get(day, range(0)))
        payments.append(Payment(day, day, events=distinct(names), **amounts))
    return payments


def total(payments: Sequence[Payment]) -> Payment:
    first, last = (payments[0].first, payments[-1].last) if payments else (date.min, date.min)
    amounts = {kind: sum((getattr(each, kind) for each in payments), NO_MONEY) for kind in KINDS}
    events = distinct(name for each in payments for name in each.events)
    return Payment(first, last, events=events, **amounts)


def period_start(contract: Contract, day: date, by: PeriodLength) -> date:
    if by == "week":
        return day - (day.weekday() - WEEKDAYS.index(contract.terms.week_start)) % 7 * DAY
    return day.replace(day=1) if by == "month" else day


def grouped(contract: Contract, days: Iterable[Payment], by: PeriodLength) -> dict[date, Payment]:
    """Days summed into periods, each under the day on which its whole period starts."""
    periods = groupby(days, lambda payment: period_start(contract, payment.first, by))
    return {start: total([*payments]) for start, payments in periods}


def recoveries(contract: Contract) -> Iterator[tuple[date, Decimal, str]]:
    """Recovered Security, which settles as a negative amount of its own [11.4(c)]."""
    for entry in contract.view.of(SecurityRecovery):
        timed = isinstance(entry.event.at, datetime)
        day = contract.market.trading_day(entry.at) if timed else entry.at.date()
        yield day, -entry.event.amount, entry.name


def availability_charges(contract: Contract, intervals: Intervals, paid: Flags) -> Iterator[Charge]:
    """MW-intervals at a price, for each stretch of a day in which neither changes."""
    quantity, prices, count = contract.service_quantity, contract.prices, running_count(paid)
    for day, positions in intervals.pieces([*quantity.changes_at, *prices.quotes.changes_at]):
        start = intervals.start(positions.start)
        msq = quantity.step_at(start)
        events = tuple(entry.name for entry in (*prices.sources(start), msq.entry))
        paid_intervals = int(count[positions.stop] - count[positions.start])
        price = prices.availability(start)
        yield Charge(day, "availability", paid_intervals * msq.value, price, events)


def _activation_charges(
    contract: Contract, term: Term, intervals: Intervals, paid: Flags, called: Iterable[Delivery]
) -> Iterator[Charge]:
    """MWh at a price, for each activated interval that is paid for."""
    if not contract.form.activations_are_paid or term.starts_at is None:
        return
    for delivery in called:
        if delivery.activation.is_demonstration:
            continue
        for each in delivery.intervals:
            price = contract.prices.activation.step_at(each.start)
            if not each.delivered_mw or price.value is None:
                continue
            if contract.form.has(Rule.USAGE_REGARDLESS):
                in_term = term.starts_at <= each.start and each.end <= term.ends_at
                duration = (each.end - each.start) * in_term
            else:
                positions = intervals.touching(each.start, each.end)
                duration = intervals.length * int(paid[positions.start : positions.stop].sum())
            if duration:
                mwh = each.delivered_mw * Fraction(duration // timedelta(minutes=1), 60)
                day = contract.market.trading_day(each.start)
                events, span = (*delivery.events, price.entry.name), (each.start, each.end)
                yield Charge(day, "activation", mwh, Fraction(price.value), events, span)


def _pre_activation_charges(
    contract: Contract, deliveries: Mapping[str, Delivery]
) -> Iterator[Charge]:
    """Once for each chain of revisions, and not at all if what followed fell short."""
    followers = contract.view.naming(ActivationNoticeIssued, "pre_activation")
    for chain in pre_activations(contract.view):
        notices = [notice.name for entry in chain for notice in followers.get(entry.name, ())]
        failed = [n for n in notices if n in deliveries and any(deliveries[n].shortfalls())]
        mw = Fraction(0 if failed else chain[-1].event.mw)
        price = Fraction(contract.terms.pre_activation_price or 0)
        events = (*(entry.name for entry in chain), *failed)
        yield Charge(chain[0].at.date(), "pre_activation", mw, price, events)


def _termination_charge(contract: Contract, term: Term) -> Iterator[Charge]:
    """For ending the agreement for convenience. It falls on the last day, once that has ended."""
    notice, terms = term.notice, contract.terms
    if not notice or notice.event.ground != "convenience" or term.ends_at > contract.view.ended_by:
        return
    last_day, (first, until) = (term.ends_at - TICK).date(), terms.period
    if schedule := terms.termination_schedule:
        in_force = max((day for day in schedule if day <= last_day), default=min(schedule))
        share, price = Fraction(1), schedule[in_force]
    else:
        share = Fraction((until - max(first, last_day + DAY)).days, (until - first).days)
        price = terms.termination_charge or NO_MONEY
    events = contract.opening.name, notice.name
    yield Charge(last_day, "termination", share, Fraction(price), events)
