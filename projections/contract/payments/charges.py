"""Work out each exact amount that the provider earns. `earnings` rounds them and adds them up.

The provider is paid for being available [10.2], and for the energy that it delivers in an
activation, which is a call for the service [10.3]. Some forms of contract also pay for a
pre-activation (an instruction to stand ready), and for being terminated at AEMO's convenience.
Numbers in brackets are clauses of the contract.

AEMO is the market operator, which buys the service. The ledger lists the intervals in which the
service was owed, and `is_paid` has a flag for each. The `Term` says when the service starts and
ends. A `Delivery` is the measurement of one activation. A `Charge` is a day, a kind, a quantity, a
price and the events that it rests on. For a value that changes over time, `step_at(time)` gives the
`value` then and the `entry` (the event) that set it.
"""

from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from fractions import Fraction
from functools import cache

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
    """Yield the charges for being available: one for each day and stretch.

    A stretch is a series of intervals in which neither the MW nor the price changes.
    """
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
    """Yield a rounding correction on the last service day, if availability is paid as a lump sum.

    The lump sum is spread over the days, and each is rounded to cents. So $100 over three days pays
    $33.33 a day, and this adds the last cent. Yield nothing until the last day has been earned.
    """
    is_lump_sum = contract.terms.availability_charge is not None
    if not is_lump_sum or len(is_paid) == 0 or not is_paid[-1]:
        return
    last_start = intervals.start(-1)
    service_days = contract.prices.service_days
    if last_start.date() != service_days[-1]:  # the ledger hasn't reached the last service day
        return
    quantity = contract.service_quantity.step_at(last_start)
    # This is one day's unrounded pay, since a lump-sum contract's intervals are whole days.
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

    # Making a Fraction is slow, and the same prices and quantities recur, so both are cached. The
    # MW are passed as two integers, because integers are quicker to hash than a Fraction is.
    exact_price = cache(Fraction)  # converts a Decimal price

    @cache
    def energy_mwh(mw_numerator: int, mw_denominator: int, minutes: int) -> Fraction:
        return Fraction(mw_numerator * minutes, mw_denominator * 60)

    for (delivery, interval, delivered_mw), minutes in zip(payable, paid_minutes, strict=True):
        price = contract.prices.activation.step_at(interval.start)
        if minutes and price.value is not None:  # the terms may give no activation price
            yield Charge(
                contract.market.trading_day(interval.start),
                "activation",
                quantity=energy_mwh(*delivered_mw.as_integer_ratio(), minutes),
                price=exact_price(price.value),
                events=(*delivery.events, price.entry.name),
                span=(interval.start, interval.end),
            )


def _payable_intervals(
    deliveries: Iterable[Delivery],
) -> Iterator[tuple[Delivery, MeasuredInterval, Fraction]]:
    """Yield each interval that delivered something payable: its delivery, itself, and its MW."""
    for delivery in deliveries:
        # The provider bears the cost of its own demonstrations and, under some forms, of tests.
        if delivery.has_readings and not delivery.at_own_cost:
            for interval in delivery.intervals:
                # `earns_at` is false for an interval that was called at short notice, if the
                # contract is interpreted as not paying for such intervals.
                if interval.delivered_mw and delivery.earns_at(interval.start):
                    yield delivery, interval, interval.delivered_mw


def _paid_minutes(
    contract: Contract, term: Term, intervals: Intervals, is_paid: Flags, starts: Iterable[datetime]
) -> list[int]:
    """Return how many minutes are paid for, in each activated interval that starts at these times.

    Usually a minute is paid for only if the service counted as available in it. The ledger's
    intervals may be shorter than the meter's, so part of a metered interval may be paid. A form
    with the rule USAGE_REGARDLESS pays for all delivery within the term, available or not.
    """
    start_seconds = all_seconds(starts)  # an array of times, as counts of seconds
    end_seconds = start_seconds + contract.metered_minutes * 60
    if contract.form.has(Rule.USAGE_REGARDLESS):
        has_started = start_seconds >= seconds(term.starts_at or NEVER)
        is_in_term = has_started & (end_seconds <= seconds(term.ends_at))
        return list(map(int, is_in_term * contract.metered_minutes))
    # For each metered interval, count the ledger's paid intervals within it.
    paid_intervals = intervals.count(is_paid, start_seconds, end_seconds)
    return list(map(int, paid_intervals * contract.form.ledger_minutes))


def _pre_activation_charges(
    contract: Contract, deliveries: Mapping[str, Delivery]
) -> Iterator[Charge]:
    """Yield one charge for each pre-activation. It is for 0 MW if a call after it fell short."""
    for pre_activation in pre_activations_with_followers(contract):
        # `followers` names the activations that it led to. One that hasn't begun has no delivery.
        begun = (name for name in pre_activation.followers if name in deliveries)
        fell_short = [name for name in begun if any(deliveries[name].shortfalls())]
        yield Charge(
            pre_activation.day,
            "pre_activation",
            quantity=Fraction(0) if fell_short else pre_activation.mw,
            price=Fraction(contract.terms.pre_activation_price or 0),
            # The chain is the instruction and its revisions.
            events=(*names_of(*pre_activation.chain), *fell_short),
        )


def _termination_charge(contract: Contract, term: Term) -> Iterator[Charge]:
    """Yield the charge for a no-fault termination (for "convenience"), once the contract ends."""
    notice = term.notice  # the termination notice that set the end, if any did
    has_ended = term.ends_at <= contract.view.ended_by
    if not notice or notice.event.ground != "convenience" or not has_ended:
        return
    # TICK is a microsecond, so a contract that ends at midnight has the day before as its last.
    last_day = (term.ends_at - TICK).date()
    if schedule := contract.terms.termination_schedule:
        # The schedule maps dates to amounts. Use the latest date reached, or else the first date.
        in_force_from = max((day for day in schedule if day <= last_day), default=min(schedule))
        share = Fraction(1)
        price = schedule[in_force_from]
    else:
        # One amount is due in proportion to the days of the agreed period that were cut off.
        # If the contract ended before its first day, that is all of them.
        first_day, end_date = contract.terms.period  # `end_date` is the day after the last
        days_cut_off = (end_date - max(first_day, last_day + DAY)).days
        share = Fraction(days_cut_off, (end_date - first_day).days)
        price = contract.terms.termination_charge or NO_MONEY
    events = (contract.opening.name, notice.name)
    yield Charge(last_day, "termination", share, Fraction(price), events)
