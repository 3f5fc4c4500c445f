"""Lists the forms, and the event types that they have between them.

A form is the data that describes one legal document: a standard contract of AEMO, the market
operator, or its procedure for testing the capacity of a facility (such as a generator). It says
which events, rules and clauses apply. Some forms have two variants of one name, for equipment that
is registered in the market and for equipment that isn't. A form file sets numbers and words on one
of these built-in forms, and `ncess_domain.form_file` defines its keys.

    form            what a form holds
    numbers         its numbers, read from the keys of a form file, and their usual values
    form_files      checks a form file, fills in its defaults, and builds its form
    settable        which keys a built-in form has a use for
    contradictions  the values that can't be right together
    citations       the keys of clause numbers, and how an inherited clause is cited
    in_words        puts ncess's fixed wording into a form's names for its quantities
    comparison      the keys in which two contracts' forms differ
"""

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
    """Return every variant of every form, the contracts' first and then the facilities'."""
    return [*CONTRACT_FORMS, *FACILITY_FORMS.values()]


# Each event type by its class name. A type can be stored or read only if some form lists it.
EVENT_TYPES: dict[str, type[Event]] = {
    event_type.__name__: event_type for form in all_forms() for event_type in form.events
}


def contract_form(name: str, equipment: str | None = None) -> ContractForm | None:
    """Return the contract form of this name, or None if there is no such form.

    `equipment` of "registered" chooses the variant for registered equipment, and anything else
    chooses the other. If the form lacks that variant, its only variant is returned.
    """
    variants = [form for form in CONTRACT_FORMS if form.name == name]
    is_registered = equipment == "registered"
    for form in variants:
        if form.registered == is_registered:
            return form
    return variants[0] if variants else None
