"""Builds the page What if, on which a reader tries an event against a contract without storing it.

The reader chooses a type of event, and fills in a form made from that type's fields. The server
adds the event to the page's address, and from then on it is "supposed": the viewpoint (the
contract as the pages show it) includes it. This page then shows which figures the supposed events
change, which it calls "pricing" them. The as-at is the moment up to which the contract is worked
out. A `Place` is a page's address with its options, and a `Question` is an HTML form.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime

import yaml

from ncess.pages.compare import difference_blocks
from ncess.pages.contract_pages import ContractPages
from ncess.pages.forms.fields import event_groups
from ncess.pages.forms.menu import about_type, enterable_types, title_of
from ncess.pages.forms.new_event import place_to_record
from ncess.pages.forms.refusals import with_faults, with_quantity_named
from ncess.pages.forms.typed import Written
from ncess.queries.diff import diff, end_of_histories
from ncess.queries.viewpoint import Viewpoint
from ncess.render.blocks import (
    Input,
    Linked,
    Page,
    PageBlock,
    Place,
    Question,
    RelatedLinks,
    Remark,
    Verbatim,
)
from ncess.render.cells import readable
from ncess.render.forms import Action, Actions, EntryForm
from ncess.results import Report
from ncess_domain.events.base import Event, EventRetracted
from ncess_domain.faults import Fault, NotFound
from ncess_domain.forms import EVENT_TYPES
from ncess_domain.forms.form import Form

# Events as a reader typed them: for each, the text of every field by its name, and its "type".
TypedEvents = Sequence[Mapping[str, Written]]


def what_if_page(
    pages: ContractPages, place: Place, typed_events: TypedEvents, now: datetime
) -> Page:
    """Build a page with the effect of the events supposed so far, and a form for one more."""
    blocks: list[PageBlock] = []
    effect = None
    # The option "type" is set once the reader has chosen a type. The page then shows only the form.
    is_filling_in_an_event = bool(place.option("type"))
    if pages.viewpoint.supposed and not is_filling_in_an_event:
        effect = _price_supposed_events(pages.viewpoint, now)
        blocks.extend(_effect_blocks(pages.viewpoint, place, effect, typed_events))
    blocks.extend(event_form(pages, place))
    return Page("What if", blocks, "Try an event against the contract. Nothing is stored.", effect)


def _price_supposed_events(viewpoint: Viewpoint, now: datetime) -> Report:
    """Report what the supposed events change by the contract's end, or by any as-at that is set."""
    if viewpoint.options.as_at is None:
        # `stored` lacks the supposed events and `history` has them. Take the later of their ends.
        end = end_of_histories([viewpoint.stored, viewpoint.history], viewpoint.market.local(now))
        options = viewpoint.options._replace(as_at=end)
        # Only the as-at changes. The meter data (`blocks`) and cached measurements are reused.
        viewpoint = Viewpoint(
            viewpoint.stored, viewpoint.blocks, options, now, viewpoint.measurements
        )
    # With no earlier version to compare with, `diff` compares with and without the supposed events.
    return diff(viewpoint, since=None, now=now)


def _effect_blocks(
    viewpoint: Viewpoint, place: Place, effect: Report, typed_events: TypedEvents
) -> Iterator[PageBlock]:
    """Yield the figures that the supposed events change, and a file for storing them for real."""
    if viewpoint.options.as_at:
        # An empty `as_at` clears the as-at that the reader set.
        link = Linked("Price it to the end.", Place("what-if").with_options(as_at=""))
        yield Remark("It is priced only as far as the as-at.", "warn", links=[link])
    yield from difference_blocks(effect, place)
    # `readable` may give "the end of 2026-03-31". In an address, the date alone means the same.
    priced_as_at = readable(effect.as_at).removeprefix("the end of ")
    yield RelatedLinks(
        [
            Linked("See the contract with it", Place("overview").with_options(as_at=priced_as_at)),
            Linked("Download the event file", Place("what-if", format="yaml")),
        ]
    )
    yield Actions(list(_offers_to_record(viewpoint.aggregate.form, typed_events)))
    yield Verbatim(event_file(viewpoint.history.id, typed_events), "The event file to append")


def _offers_to_record(form: Form, typed_events: TypedEvents) -> Iterator[Action]:
    """Yield a link for each supposed event, to the form that records it, filled in.

    A what-if can't be recorded into, so each link leads back to the record as it now stands.
    """
    for number, fields in enumerate(typed_events, start=1):
        event_type = EVENT_TYPES[str(fields["type"])]
        if event_type is EventRetracted:
            place = Place("retract", str(fields["target"]))
        elif fields.get("corrects"):
            place = place_to_record(event_type, fields)
            place = place._replace(kind="correct", name=str(fields["corrects"]))
        elif event_type in enterable_types(form):
            place = place_to_record(event_type, fields)
        else:
            continue
        which = f"event {number}: {title_of(event_type, form)}" if len(typed_events) > 1 else "it"
        present = place.with_options(as_at="", known_at="", assume="", what_if="")
        yield Action(Linked(f"Record {which}", present))


def event_form(
    pages: ContractPages, place: Place, faults: Sequence[Fault] = ()
) -> Iterator[PageBlock]:
    """Yield a form to choose a type of event and, once one is chosen, a form for its fields."""
    viewpoint = pages.viewpoint
    # Here `form` is the standard contract that this one is based on, and not an HTML form.
    form = viewpoint.aggregate.form
    titles = {kind.__name__: title_of(kind, form) for kind in _types_to_suppose(form)}
    chosen_name = place.option("type") or ""
    type_input = Input("type", "Its type", chosen_name, choices=dict(sorted(titles.items())))
    title = "Suppose another event" if viewpoint.supposed else "Suppose an event"
    yield Question(Place("what-if"), [type_input], button="Choose", title=title)
    if not chosen_name:
        return
    if chosen_name not in titles:
        raise NotFound(Fault(f"This contract can't have a {chosen_name}.", "Choose another type."))

    chosen_type = EVENT_TYPES[chosen_name]
    yield Remark(about_type(chosen_type, form))
    groups = event_groups(
        chosen_type,
        viewpoint.aggregate,
        dict(place.query),
        without=("attachments", "evidence", "actor"),  # which can't change a price
        may_correct=chosen_type is not EventRetracted,
    )
    destination = Place("what-if").with_options(type=chosen_name)
    entry_form = EntryForm(destination, groups, "Price it", method="get")
    yield with_faults(entry_form, with_quantity_named(faults, form))


def _types_to_suppose(form: Form) -> list[type[Event]]:
    """Return the types that a person may enter, and the retraction, which is worth pricing too."""
    return [*enterable_types(form), EventRetracted]


def event_file(contract_id: str, typed_events: TypedEvents) -> str:
    """Return the events as the text of a YAML file that `ncess append` accepts."""
    document = {"contract": contract_id, "events": [dict(event) for event in typed_events]}
    return yaml.safe_dump(document, sort_keys=False, allow_unicode=True)
