"""Makes the fields of the form for one type of event, holding whatever has been typed.

The fields that matter come first, and the rest are folded away. Only a default that the event's
model states is filled in. In particular `at` starts empty: today's date would be wrong for an
e-mail that came yesterday, and nobody would notice.
"""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import datetime

from ncess.intake.spelling import Unreadable
from ncess.intake.times import parse_moment
from ncess.pages.forms.choices import caption_of, choices_for
from ncess.pages.forms.labels import FieldWords, clause_in_words, field_words
from ncess.pages.forms.shapes import Shape, shapes_of
from ncess.pages.forms.typed import (
    INPUT_PREFIX,
    MOMENT_KINDS,
    Typed,
    as_text,
    is_numbered,
    members_typed,
)
from ncess.queries.reference import added_fields, field_rows
from ncess.render.forms import TIME_SUFFIX, FieldGroup, FormField, Widget
from ncess_domain.aggregate import Aggregate
from ncess_domain.attachments import Attachment
from ncess_domain.calendar import Market
from ncess_domain.events.activation import ActivationEvent, EvidenceAccepted
from ncess_domain.events.administration import InterpretationAdopted
from ncess_domain.events.base import Event
from ncess_domain.events.settlement import InvoiceIssued
from ncess_domain.forms.form import Form

_UNITS = {"MW": "MW", "MWh": "MWh", "dollars": "$", "dollars and cents": "$"}
_NUMBER_KINDS = (*_UNITS, "whole number", "year", "number")
_PARAGRAPHS = ("description", "note", "address", "service_equipment")  # other text has one line
_SELDOM_NEEDED = ("paid_to", "delay_reason", "sender", "recipient", "holidays", "interpretations")
_MOST_RADIOS = 3  # more options than this go in a drop-down list
_CITIES = {"WEM": "Perth time", "NEM": "Brisbane time, with no daylight saving"}


def event_groups(
    event_type: type[Event],
    aggregate: Aggregate,
    typed: Typed,
    without: Collection[str] = (),
    may_correct: bool = False,
) -> list[FieldGroup]:
    """Return the fields for a type of event: those that matter, and then the rest, folded.

    `aggregate` is the contract or facility. `without` names any fields to leave out. `may_correct`
    adds a field for an earlier event that this one replaces.
    """
    main_names, other_names = _names_in_order(event_type, aggregate.form)
    if may_correct:
        other_names.append("corrects")

    def fields_named(names: list[str]) -> list[FormField]:
        """Return these fields, but for an optional one that has nothing to choose from."""
        wanted = [name for name in names if name not in without]
        fields = [event_field(event_type, name, aggregate, typed) for name in wanted]
        return [
            field for field in fields if field.required or field.choices or field.widget != "select"
        ]

    other_fields = fields_named(other_names)
    is_any_filled_in = any(field.value or field.items for field in other_fields)
    return [
        FieldGroup(fields_named(main_names), about=times_are_in(aggregate.form.market)),
        FieldGroup(other_fields, "More details", folded=not is_any_filled_in),
    ]


def _names_in_order(event_type: type[Event], form: Form) -> tuple[list[str], list[str]]:
    """Return the names of the fields that matter, and then those of the rest."""
    # `field_rows` passes over the terms that this form of contract doesn't have.
    own_names = [name for name, *_ in field_rows(event_type, added_fields(event_type), [form])]
    if event_type is InterpretationAdopted:
        own_names.remove("name")  # it is chosen together with the reading
    main_names = ["at"]
    if "posted" in own_names:  # how a notice was sent is asked beside when it was
        main_names.append("posted")
    main_names += [name for name in own_names if name not in (*_SELDOM_NEEDED, "posted")]
    if event_type is InvoiceIssued:
        main_names.append("ref")  # the invoice's number
    if "reason:" in event_type.example:  # the reason is part of what such an event says
        main_names.append("reason")
    main_names.append("attachments")
    all_names = (*own_names, "ref", "reason", "note", "evidence", "actor")
    return main_names, [name for name in all_names if name not in main_names]


def times_are_in(market: Market) -> str:
    """Return the sentence that names the time zone of a form's times."""
    hours = market.zone.utcoffset(None).total_seconds() / 3600
    return f"Times are market time: {_CITIES[market.name]} (UTC{hours:+g})."


def event_field(
    event_type: type[Event], name: str, aggregate: Aggregate, typed: Typed
) -> FormField:
    """Return one field of an event's form, in the words of the contract or facility."""
    form = aggregate.form
    shape = shapes_of(event_type)[name]
    if event_type is EvidenceAccepted and name == "reason":
        shape = replace(shape, required=True)
    if event_type is InterpretationAdopted and (question := typed.get(INPUT_PREFIX + "name")):
        choice = typed.get(INPUT_PREFIX + "choice", "")
        typed = {**typed, INPUT_PREFIX + "choice": f"{question}={choice}" if choice else ""}
    words = field_words(event_type, name, form)
    choices = choices_for(event_type, name, shape, aggregate)
    field = form_field(INPUT_PREFIX + name, shape, words, typed, form.market, choices)
    is_own = shape.attribute not in Event.model_fields
    if is_own and (shape.required or field.unit):
        field = replace(field, clause=clause_in_words(form.events.get(event_type, "")))
    is_in_intervals = issubclass(event_type, ActivationEvent) and name in ("from", "until")
    if is_in_intervals and (field.time or not field.value):
        field = replace(field, widget="instant")  # a forgotten time would make it a whole day
    return field


def form_field(
    input_name: str,
    shape: Shape,
    words: FieldWords,
    typed: Typed,
    market: Market,
    choices: Mapping[str, str] | None = None,
) -> FormField:
    """Return the field that takes a value of some shape. It needs no contract to exist yet.

    Without `choices`, it offers any options that the shape itself has.
    """
    if choices is None and shape.options:
        choices = {option: caption_of(option) for option in shape.options}
    field = FormField(
        name=input_name,
        label=words.label,
        hint=words.hint,
        value=typed.get(input_name, ""),
        unit="" if shape.holds == "mapping" else unit_of(shape),
        required=shape.required,
    )
    if is_numbered(shape):
        return _list_field(field, shape, members_typed(typed, input_name), choices)
    if choices is not None:
        return _choice_field(field, shape, choices)
    if shape.holds == "one" and shape.kind in (*MOMENT_KINDS, "date"):
        return _date_field(field, shape, typed.get(input_name + TIME_SUFFIX, ""), market)
    is_prose = input_name.removeprefix(INPUT_PREFIX) in _PARAGRAPHS
    if shape.holds in ("list", "mapping") or is_prose or "\n" in field.value:
        return replace(field, widget="paragraph")
    return (
        replace(field, widget="number")
        if shape.kind in _NUMBER_KINDS and shape.holds == "one"
        else field
    )


def unit_of(shape: Shape) -> str:
    """Return the unit of a value of some shape, such as "MW" or "$", or "" if it has none."""
    return _UNITS.get(shape.kind, "")


def _list_field(
    field: FormField, shape: Shape, members: list[str], choices: Mapping[str, str] | None
) -> FormField:
    """Return a field that has an input for each member of a list."""
    field = replace(field, value="", items=members)
    if shape.kind == "file":
        kept = {member: f"Keep {Attachment.parse(member).name}" for member in members}
        return replace(field, widget="files", choices=kept)
    if choices is None:
        return replace(field, widget="texts")
    # Those that are ticked come first, so that the list keeps its order when it is sent back.
    ticked = {member: choices.get(member, member) for member in members}
    return replace(field, widget="checkboxes", choices={**ticked, **choices})


def _choice_field(field: FormField, shape: Shape, choices: Mapping[str, str]) -> FormField:
    """Return a field that has one of several values. Its present value is always among them."""
    has_default = shape.default is not None
    value = field.value or (as_text(shape.default) if has_default else "")
    if value and value not in choices:
        choices = {value: value, **choices}
    # A radio button can't be cleared, so it suits only a field that always has a value.
    suits_radios = 0 < len(choices) <= _MOST_RADIOS and (shape.required or has_default)
    widget: Widget = "radios" if suits_radios else "select"
    hint = field.hint if choices else "There is nothing to choose from: record that first."
    return replace(field, widget=widget, value=value, choices=choices, hint=hint)


def _date_field(field: FormField, shape: Shape, time_of_day: str, market: Market) -> FormField:
    """Return a field with pickers. A value that came whole, as from a link, is split for them."""
    day = field.value
    with suppress(Unreadable):  # the text is then shown as it is
        moment = parse_moment(day)
        if not isinstance(moment, datetime):
            day = as_text(moment)
        elif shape.kind != "date":
            day, time_of_day = as_text(market.to_the_second(moment)).split()
    widgets: dict[str, Widget] = {"date": "date", "time": "instant", "date or time": "moment"}
    return replace(field, widget=widgets[shape.kind], value=day, time=time_of_day)
