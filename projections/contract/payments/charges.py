"""Work out each exact amount that the provider earns. `earnings` rounds them and adds them up.

The provider is paid for being available [10.2], and for the energy that it delivers in an
activation, which is a call for the service [10.3]. Some forms of contract also pay for a
pre-activation (an instruction to stand ready), and for being terminated at AEMO's convenience.
Numbers in brackets are clauses of the contract.

The ledger lists the intervals in which the service was owed, and `is_paid` has a flag for each.
A `Delivery` is the measurement of one activation. Each charge names the events that it rests on.
"""

from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from fractions import Fraction

from ncess_domain.calendar import DAY, NEVER, TICK
from ncess_domain.codes import Rule
from ncess_domain.contract.aggregate import Contract
from ncess_domain.exact import NO_MONEY, cents
from ncess_domain.history.view import names_of
from projections.contract.availability.ledger import Ledger
from projections.contract.delivery.measurement import Delivery, MeasuredInterval
from projections.contract.delivery.pre_activations import pre_activations_with_followers
from projections.contract.payments.earnings import Charge, paid_interval_flags
from projections.contract.payments.stretches import stretches_by_day
from projections.contract.term.dates import Term
from projections.contract.term.intervals import Flags, Intervals, all_seconds, seconds


def availability_charges(
    contract: Contract, intervals: Intervals, is_paid: Flags
) -> Iterator[Charge]:
    """Yield MW × paid intervals at a price, for each part of a day in which neither changes."""
    stretches, parts_by_day = stretches_by_day(contract, intervals, is_paid)
    for day, parts in parts_by_day.items():
        for stretch_number, paid_intervals in parts:
            stretch = stretches[stretch_number]
            mw_intervals = paid_intervals * stretch.mw
            yield Charge(day, "availability", mw_intervals, stretch.price, stretch.events)


def other_charges(
    contract: Contract, term: Term, ledger: Ledger, deliveries: Mapping[str, Delivery]
) -> list[Charge]:
    """Return every charge that `availability_charges` doesn't give."""
    is_paid = paid_interval_flags(ledger, term)
    return [
        *_lump_sum_remainder(contract, ledger.intervals, is_paid),
        *_activation_charges(contract, term, ledger.intervals, is_paid, deliveries.values()),
        *_pre_activation_charges(contract, deliveries),
        *_termination_charge(contract, term),
    ]


def _lump_sum_remainder(
    contract: Contract, intervals: Intervals, is_paid: Flags
) -> Iterator[Charge]:
    """Yield the cents that make a lump sum's rounded days add up to it, on the last service day.

    Yield nothing unless availability is priced as a lump sum, and that last day has been earned.
    """
    if contract.terms.availability_charge is None or len(is_paid) == 0 or not is_paid[-1]:
        return
    last_start = intervals.start(-1)
    service_days = contract.prices.service_days
    if last_start.date() != service_days[-1]:
        return
    quantity = contract.service_quantity.step_at(last_start)
    exact_day = quantity.value * contract.prices.availability(last_start)
    day_count = len(service_days)
    remainder = cents(exact_day * day_count) - cents(exact_day) * day_count
    if remainder:
        yield Charge(
            last_start.date(),
            "availability",
            quantity=Fraction(1),
            price=Fraction(remainder),
            events=names_of(contract.opening, quantity.entry),
            is_remainder=True,
        )


def _activation_charges(
    contract: Contract,
    term: Term,
    intervals: Intervals,
    is_paid: Flags,
    deliveries: Iterable[Delivery],
) -> Iterator[Charge]:
    """Yield the MWh delivered at a price, for each activated interval that is paid for."""
    if not contract.form.activations_are_paid:
        return
    payable = list(_payable_intervals(deliveries))
    starts = (interval.start for _, interval, _ in payable)
    paid_minutes = _paid_minutes(contract, term, intervals, is_paid, starts)
    for (delivery, interval, delivered_mw), minutes in zip(payable, paid_minutes, strict=True):
        price = contract.prices.activation.step_at(interval.start)
        if minutes and price.value is not None:
            yield Charge(
                contract.market.trading_day(interval.start),
                "activation",
                quantity=delivered_mw * Fraction(minutes, 60),
                price=Fraction(price.value),
                events=(*delivery.events, price.entry.name),
                span=(interval.start, interval.end),
            )


def _payable_intervals(
    deliveries: Iterable[Delivery],
) -> Iterator[tuple[Delivery, MeasuredInterval, Fraction]]:
    """Yield each interval that delivered something payable: its delivery, itself, and its MW."""
    for delivery in deliveries:
        if delivery.has_readings and not delivery.at_own_cost:
            for interval in delivery.intervals:
                if interval.delivered_mw and delivery.earns_at(interval.start):
                    yield delivery, interval, interval.delivered_mw


def _paid_minutes(
    contract: Contract, term: Term, intervals: Intervals, is_paid: Flags, starts: Iterable[datetime]
) -> list[int]:
    """Return how many minutes are paid for, in each activated interval that starts at these times.

    Usually those are the minutes that the ledger pays for, whose intervals may be shorter than the
    meter's. Some forms pay for all delivery within the term, whatever the ledger says.
    """
    start_seconds = all_seconds(starts)
    end_seconds = start_seconds + contract.metered_minutes * 60
    if contract.form.has(Rule.USAGE_REGARDLESS):
        has_started = start_seconds >= seconds(term.starts_at or NEVER)
        is_in_term = has_started & (end_seconds <= seconds(term.ends_at))
        return list(map(int, is_in_term * contract.metered_minutes))
    paid_intervals = intervals.count(is_paid, start_seconds, end_seconds)
    return list(map(int, paid_intervals * contract.form.ledger_minutes))


def _pre_activation_charges(
    contract: Contract, deliveries: Mapping[str, Delivery]
) -> Iterator[Charge]:
    """Yield one charge for each pre-activation. It is for 0 MW if a call after it fell short."""
    for pre_activation in pre_activations_with_followers(contract):
        begun = (name for name in pre_activation.followers if name in deliveries)
        fell_short = [name for name in begun if any(deliveries[name].shortfalls())]
        yield Charge(
            pre_activation.day,
            "pre_activation",
            quantity=Fraction(0) if fell_short else pre_activation.mw,
            price=Fraction(contract.terms.pre_activation_price or 0),
            events=(*names_of(*pre_activation.chain), *fell_short),
        )


def _termination_charge(contract: Contract, term: Term) -> Iterator[Charge]:
    """Yield the charge for a termination for convenience, on the last day, once that has ended."""
    notice = term.notice
    if not notice or notice.event.ground != "convenience" or term.ends_at > contract.view.ended_by:
        return
    last_day = (term.ends_at - TICK).date()
    if schedule := contract.terms.termination_schedule:
        # The whole of the latest scheduled amount is due, or of the first if none has begun.
        in_force_from = max((day for day in schedule if day <= last_day), default=min(schedule))
        share = Fraction(1)
        price = schedule[in_force_from]
    else:
        # One amount is due in proportion to the days of the agreed period that were cut off.
        first_day, end_date = contract.terms.period
        days_cut_off = (end_date - max(first_day, last_day + DAY)).days
        share = Fraction(days_cut_off, (end_date - first_day).days)
        price = contract.terms.termination_charge or NO_MONEY
    events = (contract.opening.name, notice.name)
    yield Charge(last_day, "termination", share, Fraction(price), events)
