"""The most that the contract could pay for availability, and the provider's cap."""

from decimal import Decimal
from typing import NamedTuple

import numpy as np

from ncess_domain.contract.aggregate import Contract
from ncess_domain.exact import cents
from ncess_domain.forms.interpretations import CapPeriod
from ncess_domain.history.view import distinct
from projections.contract.payments.earnings import availability_charges
from projections.contract.term.dates import Term
from projections.contract.term.intervals import service_period


class Liability(NamedTuple):
    max_contract_amount: Decimal
    contract_value: Decimal | None  # at signing, where the form uses it
    provider_cap: Decimal | None
    intervals: int
    events: tuple[str, ...]


def liability(contract: Contract, term: Term) -> Liability:
    form, dates = contract.form, contract.dates.last
    start = term.starts_at or contract.market.opening(dates.earliest_start)
    cut_short = contract.reads(CapPeriod.TO_TERMINATION)
    end = term.ends_at if cut_short else contract.market.opening(dates.end_date)
    intervals = service_period(contract, start, end)
    charges = [*availability_charges(contract, intervals, np.ones(len(intervals), bool))]
    maximum = cents(sum(charge.amount for charge in charges))

    value = contract.prices.contract_value() if form.liability_basis == "contract-value" else None
    cap = (maximum if value is None else value) if form.liability_basis else None
    if cap is not None and form.liability_ceiling:
        cap = min(cap, form.liability_ceiling)
    events = distinct([*term.events, *(name for charge in charges for name in charge.events)])
    return Liability(maximum, value, cap, len(intervals), events)
