"""Which aggregate each opening event begins."""

from collections.abc import Mapping

from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.base import Event
from ncess_domain.events.facility import FacilityRegistered
from ncess_domain.events.terms import ContractExecuted
from ncess_domain.facility.aggregate import Facility
from ncess_domain.history.view import View

AGGREGATES: dict[type[Event], type[Contract] | type[Facility]] = {
    ContractExecuted: Contract,
    FacilityRegistered: Facility,
}


def aggregate(view: View, assume: Mapping[str, str] | None = None) -> Contract | Facility:
    return AGGREGATES[type(view.opening.event)](view, assume)
