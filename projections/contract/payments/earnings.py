"""Add up what the provider earned on each Trading Day (the market's day), and in longer periods.

A `Charge` is one exact amount, and a `Payment` is the money of a day, a week or a month. Each day's
amount of each kind is rounded to cents once, and every longer period is a sum of those, so that all
the reports agree to the cent. Amounts leave out GST, the Australian sales tax.

The ledger lists the intervals in which the service was owed, and flags the unavailable ones. A
doubt is something unproven that money rests on, such as an estimated meter reading. Numbers in
brackets are clauses of the contract.

The provider is paid for being available, for delivering when it is called on (an activation), for
being told to stand by (a pre-activation), and under some contracts for early termination.
"""

from collections.abc import Container, Iterable, Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from functools import cache
from itertools import chain, groupby
from operator import attrgetter
from typing import Any, Literal, NamedTuple, get_args

from ncess_domain.calendar import DAY, WEEKDAYS
from ncess_domain.codes import Caveat
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.security import SecurityRecovery
from ncess_domain.exact import GST, NO_MONEY, cents
from ncess_domain.history.view import distinct
from projections.contract.availability.ledger import Ledger
from projections.contract.doubts.caveats import Doubt, caveats_of
from projections.contract.payments.stretches import DayParts, stretches_by_day
from projections.contract.term.dates import Term
from projections.contract.term.intervals import Flags, seconds

# Each kind of charge is also the name of a field of `Payment`.
ChargeKind = Literal["availability", "activation", "pre_activation", "termination"]
CHARGE_KINDS: tuple[ChargeKind, ...] = get_args(ChargeKind)
PeriodLength = Literal["day", "week", "month"]


class Charge(NamedTuple):
    """A charge is one exact amount: a quantity at a price."""

    day: date
    kind: ChargeKind
    # Its unit is MW × intervals for availability, MWh for an activation, and MW for a
    # pre-activation. For a lump sum, such as a termination payment, it is a share of that sum.
    quantity: Fraction
    price: Fraction  # dollars for one unit of the quantity
    events: tuple[str, ...]  # the names of the events that it rests on
    span: tuple[datetime, datetime] | None = None  # the activated interval that it pays for
    # $100 spread over three days is $33.33 a day, which leaves a cent over. This is True for the
    # extra charge that makes the rounded days add up to such a lump sum.
    is_remainder: bool = False

    @property
    def amount(self) -> Fraction:
        """Return the dollars, unrounded."""
        return self.quantity * self.price


class Payment(NamedTuple):
    """A payment holds the amounts earned from the day `first` to the day `last`, without GST."""

    first: date
    last: date
    availability: Decimal = NO_MONEY
    activation: Decimal = NO_MONEY
    pre_activation: Decimal = NO_MONEY
    termination: Decimal = NO_MONEY
    events: tuple[str, ...] = ()  # the names of the events that the amounts rest on
    may_rise_by: Decimal = NO_MONEY  # if the doubts turn out as well as they can
    may_fall_by: Decimal = NO_MONEY  # if they turn out as badly as they can
    doubts: tuple[Doubt, ...] = ()

    @property
    def final(self) -> bool:
        """Say whether the amounts rest on nothing doubtful."""
        return not self.doubts

    @property
    def caveats(self) -> list[Caveat]:
        """Return the types of doubt that keep the amounts from being final."""
        return caveats_of(self.doubts)

    @property
    def waiting(self) -> tuple[str, ...]:
        """Return the names of the events that the doubts are about."""
        return distinct(doubt.event for doubt in self.doubts)

    @property
    def total(self) -> Decimal:
        """Return the sum of the four amounts, without GST."""
        return self.availability + self.activation + self.pre_activation + self.termination

    @property
    def gst(self) -> Decimal:
        """Return the GST that is payable on top of the total."""
        return gst_on(self.total)


def gst_on(amount: Decimal) -> Decimal:
    """Return the GST on an amount, to the cent."""
    return cents(Fraction(amount) * GST)


def plus_gst(amount: Decimal) -> Decimal:
    """Return an amount with its GST added."""
    return amount + gst_on(amount) if amount else NO_MONEY  # fractions are slow, so skip zero


def less_gst(with_gst: Decimal) -> Decimal:
    """Return an amount that includes GST as it would be without it, to the cent."""
    if not with_gst:  # a shortcut: the amount is usually zero, and fractions are slow
        return NO_MONEY
    return cents(Fraction(with_gst) / (1 + GST))


def paid_interval_flags(ledger: Ledger, term: Term) -> Flags:
    """Flag the intervals that are paid: those that weren't unavailable, until payment stops.

    Payment stops at the contract's end, or sooner if a termination notice names an earlier date.
    """
    is_before_payment_stops = ledger.intervals.ends <= seconds(term.paid_until)
    return ~ledger.unavailable & is_before_payment_stops


def daily_payments(
    contract: Contract, term: Term, ledger: Ledger, other_charges: Iterable[Charge]
) -> list[Payment]:
    """Return each Trading Day's payment, in order.

    The payment for each available interval is worked out here. `other_charges` are all the rest,
    and may include more availability, where that is paid as a lump sum.
    """
    payments = {
        day: Payment(day, day, availability=amount, events=events)
        for day, (amount, events) in _availability_by_day(contract, term, ledger).items()
    }
    for day, charges in _charges_by_day(other_charges):
        so_far = payments.get(day, Payment(day, day))
        amounts = _rounded_sum_by_kind(charges)
        amounts["availability"] = so_far.availability + amounts.get("availability", 0)
        events = distinct(chain(so_far.events, *(charge.events for charge in charges)))
        payments[day] = Payment(day, day, events=events, **amounts)
    # A day also cites the events that made any of its intervals unavailable, such as an outage.
    for day, causes_of_loss in ledger.events_by_day().items():
        events = distinct([*payments[day].events, *causes_of_loss])
        payments[day] = payments[day]._replace(events=events)
    return [payments[day] for day in sorted(payments)]


def daily_totals(
    contract: Contract,
    term: Term,
    ledger: Ledger,
    other_charges: Iterable[Charge],
    only: Container[date] | None = None,
) -> dict[date, Decimal]:
    """Return each day's total, as in `daily_payments`, but faster because no events are listed.

    If `only` is given, the result has only those days.
    """
    for_availability = _availability_by_day(contract, term, ledger)
    totals = {day: amount for day, (amount, _events) in for_availability.items()}
    for day, charges in _charges_by_day(other_charges):
        if only is None or day in only:
            totals[day] = totals.get(day, NO_MONEY) + sum(_rounded_sum_by_kind(charges).values())
    return totals if only is None else {day: totals[day] for day in totals if day in only}


def total(payments: Sequence[Payment]) -> Payment:
    """Add payments, given in date order, into one. No payments give $0, dated `date.min`."""
    first = payments[0].first if payments else date.min
    last = payments[-1].last if payments else date.min
    money_fields: tuple[str, ...] = (*CHARGE_KINDS, "may_rise_by", "may_fall_by")
    amounts = {field: sum(map(attrgetter(field), payments), NO_MONEY) for field in money_fields}
    events = distinct(name for payment in payments for name in payment.events)
    doubts = tuple(dict.fromkeys(doubt for payment in payments for doubt in payment.doubts))
    return Payment(first, last, events=events, doubts=doubts, **amounts)


def period_start(contract: Contract, day: date, by: PeriodLength) -> date:
    """Return the first day of the week or month that contains `day`, or by "day", `day` itself.

    A week starts on the weekday that the contract's terms name, such as "sunday".
    """
    if by == "week":
        days_into_week = (day.weekday() - WEEKDAYS.index(contract.terms.week_start)) % 7
        return day - days_into_week * DAY
    if by == "month":
        return day.replace(day=1)
    return day


def payments_by_period(
    contract: Contract, days: Iterable[Payment], by: PeriodLength
) -> dict[date, Payment]:
    """Add daily payments, given in date order, into periods.

    Each key is the period's first calendar day, even if its first payment is on a later day.
    """
    periods = groupby(days, lambda payment: period_start(contract, payment.first, by))
    return {start: total(list(payments)) for start, payments in periods}


def recoveries(contract: Contract) -> Iterator[tuple[date, Decimal, str]]:
    """Yield the day, the amount and the event's name for each recovery of the provider's Security.

    The Security is the provider's guarantee, and a recovery is money that the buyer collects from
    it. So the amount is negative. It is settled apart from a payment's total [11.4(c)].
    """
    for recovery in contract.view.of(SecurityRecovery):
        # If Trading Days start at 08:00, a recovery at 07:00 belongs to the day before. But a date
        # with no time (which `recovery.at` gives as midnight) is taken to name the Trading Day.
        has_time_of_day = isinstance(recovery.event.at, datetime)
        day = contract.market.trading_day(recovery.at) if has_time_of_day else recovery.at.date()
        yield day, -recovery.event.amount, recovery.name


def _availability_by_day(
    contract: Contract, term: Term, ledger: Ledger
) -> dict[date, tuple[Decimal, tuple[str, ...]]]:
    """Return what each day's intervals earned for being available, and the events to cite."""
    # A stretch is a run of intervals with the same MW and price. A day's parts are pairs of a
    # stretch's number and how many paid intervals the day has in that stretch.
    stretches, parts_by_day = stretches_by_day(
        contract, ledger.intervals, paid_interval_flags(ledger, term)
    )

    @cache  # most days are alike
    def amount_and_events(parts: DayParts) -> tuple[Decimal, tuple[str, ...]]:
        amount = Fraction(0)
        events: list[str] = []
        for stretch_number, paid_intervals in parts:
            stretch = stretches[stretch_number]
            amount += paid_intervals * stretch.mw * stretch.price
            events += stretch.events
        return cents(amount), distinct(events)

    return {day: amount_and_events(parts) for day, parts in parts_by_day.items()}


def _charges_by_day(charges: Iterable[Charge]) -> Iterator[tuple[date, list[Charge]]]:
    """Yield each day that has charges, in order, with its charges."""
    day_of = attrgetter("day")
    for day, days_charges in groupby(sorted(charges, key=day_of), day_of):
        yield day, list(days_charges)


def _rounded_sum_by_kind(charges: Iterable[Charge]) -> dict[str, Any]:
    """Add up the charges of each kind exactly, and then round each sum to cents."""
    # Fractions are slow, and a day's charges are mostly alike. So each run of charges with the
    # same kind, quantity and price is priced once. The two conditional expressions below only
    # skip multiplying by 1 and adding to 0.
    sums: dict[str, Fraction] = {}
    for (kind, _, _), run in groupby(charges, attrgetter("kind", "quantity", "price")):
        first, *others = run
        amount = first.amount * (1 + len(others)) if others else first.amount
        sums[kind] = sums[kind] + amount if kind in sums else amount
    return {kind: cents(amount) for kind, amount in sums.items()}
