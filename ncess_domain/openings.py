"""Builds a `Contract` or a `Facility` from a history, which is the list of its events.

A contract buys a service from a provider. A facility is a generator, or a group of loads, whose
capacity is tested. A history's first event, its opening, says which of the two it describes. Either
class is an aggregate: it works out the state from a view of the history (the events that count at
some time), and validates new events.
"""

from collections.abc import Mapping
from datetime import timezone

from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.base import Event, Opening
from ncess_domain.events.facility import FacilityRegistered
from ncess_domain.events.terms import ContractExecuted
from ncess_domain.facility.aggregate import Facility
from ncess_domain.history.view import View

# The aggregate that each type of opening event begins.
AGGREGATES: dict[type[Event], type[Contract] | type[Facility]] = {
    ContractExecuted: Contract,
    FacilityRegistered: Facility,
}


def build_aggregate(view: View, assume: Mapping[str, str] | None = None) -> Contract | Facility:
    """Return the contract or facility that a view describes.

    `assume` overrides how unclear clauses are read. It maps the name of each such question to an
    answer, as in {"short-notice": "binds"}.
    """
    aggregate_type = AGGREGATES[type(view.opening.event)]
    return aggregate_type(view, assume)


def zone_of_opening(opening: Opening) -> timezone:
    """Return the time zone of the market that these terms put their contract in."""
    return AGGREGATES[type(opening)].market_of(vars(opening)).zone
