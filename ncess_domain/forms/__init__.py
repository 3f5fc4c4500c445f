"""The forms, and the event types that they have between them."""

from ncess_domain.events.base import Event
from ncess_domain.forms import specifications
from ncess_domain.forms.capacity_testing import FACILITY_FORMS
from ncess_domain.forms.form import ContractForm, Form
from ncess_domain.forms.interim_reserve import INTERIM_RESERVE
from ncess_domain.forms.reliability_contract import RELIABILITY_CONTRACT

CONTRACT_FORMS = [
    RELIABILITY_CONTRACT,
    specifications.RELIABILITY_SPEC,
    specifications.MINIMUM_DEMAND,
    INTERIM_RESERVE,
    specifications.RELIABILITY_SPEC_REGISTERED,
    specifications.MINIMUM_DEMAND_REGISTERED,
]


def all_forms() -> list[Form]:
    return [*CONTRACT_FORMS, *FACILITY_FORMS.values()]


EVENT_TYPES: dict[str, type[Event]] = {
    kind.__name__: kind for form in all_forms() for kind in form.events
}


def contract_form(name: str, equipment: str | None = None) -> ContractForm | None:
    """The form of this name, in its variant for this equipment if it has one."""
    named = [form for form in CONTRACT_FORMS if form.name == name]
    fitting = (form for form in named if form.registered == (equipment == "registered"))
    return next(fitting, named[0] if named else None)
