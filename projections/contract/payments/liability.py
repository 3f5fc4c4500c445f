"""Work out the most that a contract could pay for availability, and the provider's liability cap.

The maximum contract amount is what every interval from the start to the end would earn if none were
unavailable. The cap is the most that the provider can be made to pay AEMO, the buyer (clause 12.2).
The contract's form (its kind) bases the cap on that maximum or on the contract's value as signed,
and may set a ceiling in dollars. Some forms have no cap.
"""

from decimal import Decimal
from typing import NamedTuple

import numpy as np

from ncess_domain.contract.aggregate import Contract
from ncess_domain.exact import cents
from ncess_domain.forms.interpretations import CapPeriod
from ncess_domain.history.view import distinct
from projections.contract.payments.charges import availability_charges
from projections.contract.term.dates import Term
from projections.contract.term.intervals import Intervals, service_period


class Liability(NamedTuple):
    """This holds the provider's cap on liability, and the amounts that it is worked out from."""

    max_contract_amount: Decimal
    contract_value: Decimal | None  # at signing; None unless the form bases the cap on it
    provider_cap: Decimal | None  # None if the form has no cap
    intervals: int  # how many intervals the maximum is for
    events: tuple[str, ...]  # the names of the events that set the dates, quantities and prices


def liability(contract: Contract, term: Term) -> Liability:
    """Return the maximum contract amount and the provider's cap."""
    form = contract.form
    intervals = _all_intervals(contract, term)
    all_paid = np.ones(len(intervals), bool)
    charges = list(availability_charges(contract, intervals, all_paid))
    maximum = cents(sum(charge.amount for charge in charges))

    contract_value = None
    cap = None
    if form.liability_basis == "contract-value":
        cap = contract_value = contract.prices.contract_value()
    elif form.liability_basis:  # the only other basis is the maximum contract amount
        cap = maximum
    if cap is not None and form.liability_ceiling:
        cap = min(cap, form.liability_ceiling)

    pricing_events = (name for charge in charges for name in charge.events)
    events = distinct([*term.events, *pricing_events])
    return Liability(maximum, contract_value, cap, len(intervals), events)


def _all_intervals(contract: Contract, term: Term) -> Intervals:
    """Return the service intervals from the start (or the earliest start) to the end date.

    The earliest start that the terms allow is used while the service has no start. The clause is
    ambiguous about an early termination, so the contract's chosen interpretation, `CapPeriod`,
    decides whether the intervals stop there.
    """
    dates = contract.dates.last  # as most recently agreed
    start = term.starts_at or contract.market.start_of_trading_day(dates.earliest_start)
    if contract.reads(CapPeriod.TO_TERMINATION):
        return service_period(contract, start, term.ends_at)
    return service_period(contract, start, contract.market.start_of_trading_day(dates.end_date))
