"""Lists the types of event that a person may enter for a contract or facility, by name and group.

The everyday ones have short names, and are offered on the front page. Every type is in a group,
which follows from the module that defines it, so that a new type can't be left out.
"""

import re
from collections.abc import Callable, Iterator

from ncess.pages.event_words import type_in_words
from ncess.pages.forms.labels import clause_in_words, in_forms_words
from ncess.queries.reference import meaning_of
from ncess.render.blocks import Linked, Place
from ncess.render.forms import Action, Actions
from ncess_domain.events.base import Event, EventRetracted, Import, Opening
from ncess_domain.faults import Fault, NotFound
from ncess_domain.forms.form import Form

PlaceOfType = Callable[[type[Event]], Place]  # gives the place of the form for a type of event

# By the name of the type. A form of contract is offered those that it has.
_EVERYDAY_NAMES = {
    "UnavailabilityNotified": "An outage",
    "AvailabilityRestored": "A restoration",
    "ReserveAvailabilityAdvised": "An advice of availability",
    "PreActivationIssued": "A pre-activation",
    "ActivationNoticeIssued": "An activation",
    "DispatchInstructionIssued": "A dispatch",
    "ServiceTestPassed": "A test passed",
    "ServiceTestFailed": "A test failed",
    "ReserveTested": "A test result",
    "CapacityTestConducted": "A capacity test",
    "CapacityTestPassed": "A test passed",
    "CapacityTestFailed": "A test failed",
    "VerificationTestNotified": "A Verification Test",
    "ObservationNotified": "An observation",
    "FuelUsed": "A change of fuel",
    "ConditionPrecedentSatisfied": "A condition met",
    "PaymentMade": "A payment",
}
# By the module of `ncess_domain.events`, in the order in which they are shown.
_GROUP_TITLES = {
    "availability": "Availability",
    "facility": "Capacity Credits and their tests",
    "activation": "Activations, tests and metering",
    "conditions": "Conditions Precedent",
    "quantity": "The {quantity}",
    "settlement": "Invoices, payments and credits",
    "security": "The Security",
    "termination": "Breach and termination",
    "administration": "Variations, requests and notes",
    "communications": "Contacts and messages",
}
_LAST_GROUP = "Other events"


def enterable_types(form: Form) -> list[type[Event]]:
    """Return the form's types of event, but for those that have a job of their own.

    Those are setting up a contract, loading a file, retracting, closing a month and approving.
    """
    return [
        event_type
        for event_type in form.events
        if not issubclass(event_type, Opening | Import | EventRetracted)
        and not event_type.is_bookkeeping
    ]


def enterable_type(form: Form, name: str) -> type[Event]:
    """Return the type of event that an address names, or raise `NotFound`."""
    for event_type in enterable_types(form):
        if event_type.__name__ == name:
            return event_type
    raise NotFound(Fault(f"This contract can't have a {name}.", "Choose another type."))


def title_of(event_type: type[Event], form: Form) -> str:
    """Return the name of a type of event in the form's words, such as "Reserve reduced"."""
    return in_forms_words(type_in_words(event_type), form)


def everyday_name(event_type: type[Event]) -> str | None:
    """Return a type's short name, such as "An outage", or None if it isn't an everyday one."""
    return _EVERYDAY_NAMES.get(event_type.__name__)


def everyday_actions(form: Form, place_of: PlaceOfType) -> list[Action]:
    """Return a link to the form of each everyday event."""
    types_by_name = {event_type.__name__: event_type for event_type in form.events}
    return [
        Action(Linked(short_name, place_of(types_by_name[name])))
        for name, short_name in _EVERYDAY_NAMES.items()
        if name in types_by_name
    ]


def grouped_actions(form: Form, place_of: PlaceOfType) -> Iterator[Actions]:
    """Yield a block for each group, which links to the form of each of its types."""
    groups: dict[str, list[Action]] = {
        title: [] for title in (*_GROUP_TITLES.values(), _LAST_GROUP)
    }
    for event_type in enterable_types(form):
        module = event_type.__module__.rpartition(".")[2]
        link = Linked(title_of(event_type, form), place_of(event_type))
        meaning = _meaning_in_words(event_type, form)
        groups[_GROUP_TITLES.get(module, _LAST_GROUP)].append(Action(link, meaning))
    for title, actions in groups.items():
        if actions:
            yield Actions(actions, in_forms_words(title, form), as_buttons=False)


def about_type(event_type: type[Event], form: Form) -> str:
    """Return what a type of event means, with the clause that provides for it."""
    meaning = _meaning_in_words(event_type, form)
    clause = clause_in_words(form.events.get(event_type, ""))
    return f"{meaning.removesuffix('.')} ({clause})." if clause else meaning


def _meaning_in_words(event_type: type[Event], form: Form) -> str:
    """Return the start of what a type means. The rest may speak of files, or of other forms."""
    first_sentence = re.split("[.:] ", meaning_of(event_type))[0].removesuffix(".")
    plain = first_sentence.replace("`at`", "the cancellation").replace("are held", "are stored")
    return in_forms_words(f"{plain}.", form)
