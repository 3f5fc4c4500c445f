"""Builds the pages on which a person records what happened: a choice of type, and then its form.

The aggregate is the contract or facility as it now stands. The links to these pages are drawn only
by a server that records.
"""

from collections.abc import Mapping, Sequence

from ncess.pages.forms.fields import event_groups
from ncess.pages.forms.menu import (
    about_type,
    everyday_actions,
    everyday_name,
    grouped_actions,
    title_of,
)
from ncess.pages.forms.refusals import with_faults
from ncess.pages.forms.shapes import shapes_of
from ncess.pages.forms.typed import INPUT_PREFIX, Typed, typed_from_value
from ncess.render.blocks import Linked, Page, Place
from ncess.render.forms import Action, Actions, EntryForm
from ncess_domain.aggregate import Aggregate
from ncess_domain.events.base import Event
from ncess_domain.events.settlement import PaymentMade
from ncess_domain.faults import Fault
from ncess_domain.forms.form import Form

CHECK_FIRST = "Next you will see what it changes. Nothing is recorded until you confirm."


def place_to_record(event_type: type[Event], fields: Mapping[str, object] | None = None) -> Place:
    """Return the place of the form for a new event, with any of its fields filled in."""
    shapes = shapes_of(event_type)
    typed: dict[str, str] = {}
    for name, value in (fields or {}).items():
        if name in shapes and value is not None:
            typed |= typed_from_value(INPUT_PREFIX + name, shapes[name], value)
    return Place("new", event_type.__name__).with_options(**typed)


def offers_to_record(form: Form, has_ended: bool = False) -> Actions:
    """Return the links of a contract's front page: its everyday events, and a way to the rest.

    Once a contract has ended, a payment comes first. The others stay, since notices may come late.
    """
    everyday = everyday_actions(form, place_to_record)
    if has_ended:
        everyday.sort(key=lambda action: action.link.place.name != PaymentMade.__name__)
    the_rest = Action(Linked("Something else…", Place("new")))
    return Actions([*everyday, the_rest], "Record")


def choice_page(form: Form) -> Page:
    """Build the page that lists every type of event that may be recorded, in groups."""
    everyday = Actions(everyday_actions(form, place_to_record))
    blocks = [everyday, *grouped_actions(form, place_to_record)]
    return Page("Record what happened", blocks, "Choose the kind of event.")


def new_event_page(
    aggregate: Aggregate, event_type: type[Event], typed: Typed, faults: Sequence[Fault] = ()
) -> Page:
    """Build the form for a new event, with what has been typed and anything that was refused."""
    entry_form = EntryForm(
        place_to_record(event_type),
        event_groups(event_type, aggregate, typed),
        button="Check it",
        note=CHECK_FIRST,
        cancel=Linked("Cancel", Place("overview")),
    )
    about = about_type(event_type, aggregate.form)
    return Page(
        new_event_title(event_type, aggregate.form), [with_faults(entry_form, faults)], about
    )


def new_event_title(event_type: type[Event], form: Form) -> str:
    """Return the title of the job, such as "Record an outage" or "Record: Dispute raised"."""
    if short_name := everyday_name(event_type):
        return f"Record a{short_name.removeprefix('A')}"
    return f"Record: {title_of(event_type, form)}"
