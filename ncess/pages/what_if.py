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
from ncess.pages.event_words import field_label, type_in_words
from ncess.queries.diff import diff, end_of_histories
from ncess.queries.reference import added_fields, field_rows, meaning_of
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
from ncess.results import Report
from ncess_domain.calendar import format_time
from ncess_domain.events.base import Event, Import, Opening
from ncess_domain.faults import Fault, NotFound

# An event's inputs are named like "event.at", to tell them from the page's other options.
INPUT_PREFIX = "event."

# Events as a reader typed them: for each, the text of every field by its name, and its "type".
TypedEvents = Sequence[Mapping[str, str]]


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
    yield Verbatim(event_file(viewpoint.history.id, typed_events), "The event file to append")


def event_form(pages: ContractPages, place: Place) -> Iterator[PageBlock]:
    """Yield a form to choose a type of event and, once one is chosen, a form for its fields."""
    viewpoint = pages.viewpoint
    # Here `form` is the standard contract that this one is based on, and not an HTML form. It maps
    # each type of event that it allows to the clause that provides for it.
    clause_by_type = viewpoint.aggregate.form.events
    # An import needs a meter file, and a contract can be opened only once.
    types_by_name = {
        event_type.__name__: event_type
        for event_type in clause_by_type
        if not issubclass(event_type, Import | Opening)
    }
    chosen_name = place.option("type") or ""
    choices = {name: type_in_words(types_by_name[name]) for name in sorted(types_by_name)}
    type_input = Input("type", "Its type", chosen_name, choices=choices)
    title = "Suppose another event" if viewpoint.supposed else "Suppose an event"
    yield Question(Place("what-if"), [type_input], button="Choose", title=title)
    if not chosen_name:
        return
    if chosen_name not in types_by_name:
        raise NotFound(Fault(f"This contract can't have a {chosen_name}.", "Choose another type."))

    chosen_type = types_by_name[chosen_name]
    example = chosen_type.example or "at alone"  # a type with no example needs only its date, `at`
    yield Remark(
        f"{meaning_of(chosen_type)} [{clause_by_type[chosen_type]}] For example: {example}."
    )
    inputs = list(_field_inputs(viewpoint, place, chosen_type))
    yield Question(Place("what-if").with_options(type=chosen_name), inputs, button="Price it")


def _field_inputs(viewpoint: Viewpoint, place: Place, event_type: type[Event]) -> Iterator[Input]:
    """Yield an input for each of an event's fields, holding whatever the reader last typed."""
    # Offer the type's own fields, and four that every event has: its date, its name, the event that
    # it corrects and a reason. `field_rows` describes each in words, as the reference manual does.
    field_names = ["at", *added_fields(event_type), "ref", "corrects", "reason"]
    fields = field_rows(event_type, field_names, [viewpoint.aggregate.form])
    for name, accepted_values, required, meaning in fields:
        default = format_time(viewpoint.view.as_at) if name == "at" else ""
        choices = _drop_down_choices(accepted_values)
        yield Input(
            name=INPUT_PREFIX + name,
            label=field_label(name),
            value=place.option(INPUT_PREFIX + name) or default,
            hint=meaning if choices else f"{meaning} ({accepted_values})",
            choices=choices,
            required=required == "yes",
        )


def _drop_down_choices(accepted_values: str) -> dict[str, str] | None:
    """Return a drop-down's options, led by a blank, or None if the field takes free text.

    `accepted_values` describes the field. It gives options if it is like "day / week", or is
    "true or false". Each option is its own label.
    """
    if accepted_values == "true or false":
        choices = ["true", "false"]
    elif " / " in accepted_values:
        choices = accepted_values.split(" / ")
    else:
        return None
    return {choice: choice for choice in ["", *choices]}


def event_file(contract_id: str, typed_events: TypedEvents) -> str:
    """Return the events as the text of a YAML file that `ncess append` accepts."""
    document = {"contract": contract_id, "events": [dict(event) for event in typed_events]}
    return yaml.safe_dump(document, sort_keys=False, allow_unicode=True)
