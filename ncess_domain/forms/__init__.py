"""The forms, and the event types that they have between them."""

from ncess_domain.events.base import Event
from ncess_domain.events.terms import ContractExecuted
from ncess_domain.forms import specifications
from ncess_domain.forms.capacity_testing import FACILITY_FORMS
from ncess_domain.forms.form import ContractForm, Form
from ncess_domain.forms.interim_reserve import INTERIM_RESERVE
from ncess_domain.forms.reliability_contract import RELIABILITY_CONTRACT

CONTRACT_FORMS = {
    form.name: form
    for form in (
        RELIABILITY_CONTRACT,
        specifications.RELIABILITY_SPEC,
        specifications.MINIMUM_DEMAND,
        INTERIM_RESERVE,
    )
}
_REGISTERED = {
    form.name: form
    for form in (
        specifications.RELIABILITY_SPEC_REGISTERED,
        specifications.MINIMUM_DEMAND_REGISTERED,
    )
}
FORMS: tuple[Form, ...] = (
    *CONTRACT_FORMS.values(),
    *_REGISTERED.values(),
    *FACILITY_FORMS.values(),
)
EVENT_TYPES: dict[str, type[Event]] = {
    kind.__name__: kind for form in FORMS for kind in form.events
}


def contract_form(terms: ContractExecuted) -> ContractForm:
    if terms.equipment == "registered" and terms.form in _REGISTERED:
        return _REGISTERED[terms.form]
    return CONTRACT_FORMS[terms.form]
