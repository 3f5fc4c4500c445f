"""Chooses the class that speaks for a history: `Contract` or `Facility`.

A history's first event, its opening, says which of the two it is. That class, the aggregate, folds
a view of the history (the events that count as at some time) into state, and checks new events.
"""

from collections.abc import Mapping

from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.base import Event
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

    `assume` overrides how unclear clauses are read. It maps an interpretation's name to a choice.
    """
    aggregate_type = AGGREGATES[type(view.opening.event)]
    return aggregate_type(view, assume)
