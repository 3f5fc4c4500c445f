"""What each Trading Day earned. A day's amounts are rounded to cents; all else is their sums."""

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from functools import cache
from itertools import chain, groupby
from operator import attrgetter
from typing import Any, Literal, NamedTuple, get_args

from ncess_domain.calendar import DAY, NEVER, TICK, WEEKDAYS
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.security import SecurityRecovery
from ncess_domain.exact import NO_MONEY, cents
from ncess_domain.forms.codes import Caveat, Rule
from ncess_domain.history.view import distinct, names_of
from projections.contract.availability.ledger import Ledger
from projections.contract.delivery.measurement import Delivery
from projections.contract.delivery.pre_activations import pre_activated
from projections.contract.doubts.caveats import Doubt, caveats_of
from projections.contract.payments.stretches import DayParts, stretches_by_day
from projections.contract.term.dates import Term
from projections.contract.term.intervals import Flags, Intervals, all_seconds, seconds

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
    is_remainder: bool = False  # of a lump sum, after its days are rounded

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
    may_rise_by: Decimal = NO_MONEY
    may_fall_by: Decimal = NO_MONEY
    doubts: tuple[Doubt, ...] = ()

    @property
    def final(self) -> bool:
        return not self.doubts

    @property
    def caveats(self) -> list[Caveat]:
        return caveats_of(self.doubts)

    @property
    def waiting(self) -> tuple[str, ...]:
        """Return the events that the doubts are about."""
        return distinct(doubt.event for doubt in self.doubts)

    @property
    def total(self) -> Decimal:
        return self.availability + self.activation + self.pre_activation + self.termination

    @property
    def gst(self) -> Decimal:
        return gst_on(self.total)


def gst_on(amount: Decimal) -> Decimal:
    return cents(Fraction(amount) * GST)


def less_gst(with_gst: Decimal) -> Decimal:
    return cents(Fraction(with_gst) / (1 + GST))


def earning(ledger: Ledger, term: Term) -> Flags:
    """Which of the ledger's intervals are paid."""
    return ~ledger.unavailable & (ledger.intervals.ends <= seconds(term.paid_until))


def other_charges(
    contract: Contract, term: Term, ledger: Ledger, deliveries: Mapping[str, Delivery]
) -> list[Charge]:
    """All but the intervals' own availability."""
    paid = earning(ledger, term)
    return [
        *_remainder(contract, ledger.intervals, paid),
        *_activation_charges(contract, term, ledger.intervals, paid, deliveries.values()),
        *_pre_activation_charges(contract, deliveries),
        *_termination_charge(contract, term),
    ]


def daily(
    contract: Contract, term: Term, ledger: Ledger, others: Iterable[Charge]
) -> list[Payment]:
    """`others` are all the charges but the intervals' own availability."""
    days = {each.first: each for each in _availability_days(contract, term, ledger)}
    for day, charges, amounts in _by_day(others):
        so_far = days.get(day, Payment(day, day))
        amounts["availability"] = so_far.availability + amounts.get("availability", 0)
        events = distinct(chain(so_far.events, *(each.events for each in charges)))
        days[day] = Payment(day, day, events=events, **amounts)
    for day, causes in ledger.events_by_day().items():
        days[day] = days[day]._replace(events=distinct([*days[day].events, *causes]))
    return [days[day] for day in sorted(days)]


def totals_on(
    days: Container[date], contract: Contract, term: Term, ledger: Ledger, others: Iterable[Charge]
) -> dict[date, Decimal]:
    """Return what `daily` gives as the totals of some days, without the work of citing events."""
    earned = _availability_days(contract, term, ledger, days)
    totals = {payment.first: payment.availability for payment in earned}
    for day, _, amounts in _by_day(charge for charge in others if charge.day in days):
        totals[day] = totals.get(day, NO_MONEY) + sum(amounts.values())
    return totals


def _by_day(charges: Iterable[Charge]) -> Iterator[tuple[date, list[Charge], dict[str, Any]]]:
    """Yield each day's charges, with the amount of each kind in cents."""
    by_day = attrgetter("day")
    for day, group in groupby(sorted(charges, key=by_day), by_day):
        of_the_day = [*group]
        yield day, of_the_day, _in_cents((each.kind, each.amount) for each in of_the_day)


def _in_cents(amounts: Iterable[tuple[str, Fraction]]) -> dict[str, Any]:
    """The sum under each name, rounded once."""
    sums: dict[str, Fraction] = {}
    for name, amount in amounts:
        sums[name] = sums[name] + amount if name in sums else amount
    return {name: cents(amount) for name, amount in sums.items()}


def _availability_days(
    contract: Contract, term: Term, ledger: Ledger, only: Container[date] | None = None
) -> Iterator[Payment]:
    stretches, days = stretches_by_day(contract, ledger.intervals, earning(ledger, term))

    @cache  # most days are alike
    def earned(parts: DayParts) -> tuple[Decimal, tuple[str, ...]]:
        amount = sum(count * stretches[n].mw * stretches[n].price for n, count in parts)
        return cents(amount), distinct(name for n, _ in parts for name in stretches[n].events)

    for day, parts in days.items():
        if only is None or day in only:
            amount, events = earned(parts)
            yield Payment(day, day, amount, events=events)


def total(payments: Sequence[Payment]) -> Payment:
    first, last = (payments[0].first, payments[-1].last) if payments else (date.min, date.min)
    figures: tuple[str, ...] = (*KINDS, "may_rise_by", "may_fall_by")
    amounts = {name: sum(map(attrgetter(name), payments), NO_MONEY) for name in figures}
    events = distinct(name for each in payments for name in each.events)
    doubts = tuple(dict.fromkeys(doubt for payment in payments for doubt in payment.doubts))
    return Payment(first, last, events=events, doubts=doubts, **amounts)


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
    stretches, days = stretches_by_day(contract, intervals, paid)
    for day, parts in days.items():
        for number, count in parts:
            mw, price, events = stretches[number]
            yield Charge(day, "availability", count * mw, price, events)


def _remainder(contract: Contract, intervals: Intervals, paid: Flags) -> Iterator[Charge]:
    """The cents that make a lump sum's rounded days add up to it. The last service day has them."""
    if contract.terms.availability_charge is None or not (len(paid) and paid[-1]):
        return
    start, service_days = intervals.start(-1), contract.prices.service_days
    if start.date() == service_days[-1]:
        msq = contract.service_quantity.step_at(start)
        a_day, count = msq.value * contract.prices.availability(start), len(service_days)
        if left_over := Fraction(cents(a_day * count) - cents(a_day) * count):
            events = names_of(contract.opening, msq.entry)
            yield Charge(start.date(), "availability", Fraction(1), left_over, events, None, True)


def _paid_minutes(
    contract: Contract, term: Term, intervals: Intervals, paid: Flags, starts: Iterable[datetime]
) -> list[int]:
    """For how long delivery is paid for, in each activated interval that starts at these times."""
    begins = all_seconds(starts)
    ends = begins + contract.metered_minutes * 60
    if contract.form.has(Rule.USAGE_REGARDLESS):
        in_term = (begins >= seconds(term.starts_at or NEVER)) & (ends <= seconds(term.ends_at))
        return [*map(int, in_term * contract.metered_minutes)]
    return [*map(int, intervals.count(paid, begins, ends) * contract.form.ledger_minutes)]


def _activation_charges(
    contract: Contract, term: Term, intervals: Intervals, paid: Flags, called: Iterable[Delivery]
) -> Iterator[Charge]:
    """MWh at a price, for each activated interval that is paid for."""
    if not contract.form.activations_are_paid:
        return
    delivered = [
        (delivery, each, each.delivered_mw)
        for delivery in called
        if delivery.has_readings and not delivery.at_own_cost
        for each in delivery.intervals
        if each.delivered_mw and delivery.earns_at(each.start)
    ]
    lengths = _paid_minutes(contract, term, intervals, paid, (e.start for _, e, _ in delivered))
    for (delivery, each, mw), minutes in zip(delivered, lengths, strict=True):
        _, price, set_by = contract.prices.activation.step_at(each.start)
        if minutes and price is not None:
            day, events = contract.market.trading_day(each.start), (*delivery.events, set_by.name)
            mwh, span = mw * Fraction(minutes, 60), (each.start, each.end)
            yield Charge(day, "activation", mwh, Fraction(price), events, span)


def _pre_activation_charges(
    contract: Contract, deliveries: Mapping[str, Delivery]
) -> Iterator[Charge]:
    """Once for each chain of revisions, and not at all if what followed fell short."""
    for each in pre_activated(contract):
        begun = (name for name in each.followers if name in deliveries)
        failed = [name for name in begun if any(deliveries[name].shortfalls())]
        price = Fraction(contract.terms.pre_activation_price or 0)
        events = (*names_of(*each.chain), *failed)
        yield Charge(each.day, "pre_activation", Fraction(0) if failed else each.mw, price, events)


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
