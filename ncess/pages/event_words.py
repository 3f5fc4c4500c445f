"""Puts an event's type and fields into plain words, with their units, for the pages to show.

Events are pydantic models. A field's annotation carries a `Kind`, such as "MW" or "dollars", which
says how to write its value, and its description says what it means. So a new type of event needs
nothing here. A digest is a hash of stored data, which means nothing to a reader and isn't shown.
`names` are what the contract's form calls its quantities.
"""

import re
from collections.abc import Iterator, Mapping
from decimal import Decimal
from functools import cache
from typing import Annotated, NamedTuple, get_args

from ncess.render.cells import label, readable
from ncess_domain.codes import Ground
from ncess_domain.events.base import Event
from ncess_domain.exact import format_dollars
from ncess_domain.forms.comparison import form_changes
from ncess_domain.forms.in_words import USUAL_NAMES, event_title, in_own_names
from ncess_domain.forms.numbers import QuantityNames
from ncess_domain.values import Kind

# These keep a summary to about a line. The excess is shown as a count, like "and 3 more".
_MOST_ITEMS_IN_A_SUMMARY = 4
_MOST_FIELDS_IN_A_SUMMARY = 6

_TEMPLATE_BY_KIND = {"MW": "{} MW", "MWh": "{} MWh", "°C": "{} °C", "dollars": "${}"}
_DIGEST_KIND = "SHA-256"
# Any other field's label is made from its name.
_FIELD_LABELS = {
    "abn": "ABN",
    "mw": "Quantity",
    "msq_mw": "Maximum Service Quantity",
    "final_cp_date": "Final date for conditions",  # cp: conditions precedent
    "point_count": "Points",
}
_ABBREVIATIONS = {"min": "minimum", "max": "maximum"}
_GROUND_WORDS_BY_CODE = {str(ground): ground.words for ground in Ground}
_UNIT_SUFFIX = re.compile("_mwh?$")  # the end of reduced_mw or of energy_mwh


class WordedField(NamedTuple):
    """A worded field is one field of an event, ready to be shown."""

    name: str  # as in the model
    label: str
    items: list[str]  # the value as text: one item, unless the field is a list or a mapping
    meaning: str

    @property
    def text(self) -> str:
        """Return the whole value as one piece of text."""
        return ", ".join(self.items)


class FieldChange(NamedTuple):
    """A field change says, in words, what a correction did to one field."""

    label: str
    before: str
    after: str


class _FieldSchema(NamedTuple):
    """A field's schema says how to write its value, and what it means."""

    key_kind: str  # of a mapping's keys; "" if they have none, or the field isn't a mapping
    value_kind: str  # of the value, or of each value in a list or a mapping; "" if it has none
    meaning: str


@cache
def type_in_words(event_type: type[Event], names: QuantityNames = USUAL_NAMES) -> str:
    """Return the name of a type of event in words: "MSQ reduced" for MSQReduced."""
    return event_title(event_type.__name__, names)


@cache
def field_label(field_name: str) -> str:
    """Return a field's label, without any "MW" or "MWh", which is written with the value."""
    field_name = field_name.rstrip("_")  # as in from_, so named because `from` is a keyword
    if field_name in _FIELD_LABELS:
        return _FIELD_LABELS[field_name]
    name_parts = _UNIT_SUFFIX.sub("", field_name).split("_")
    spelled_out = "_".join(_ABBREVIATIONS.get(part, part) for part in name_parts)
    return label(spelled_out)  # "minimum_duration" becomes "Minimum duration"


def worded_fields(event: Event, names: QuantityNames = USUAL_NAMES) -> Iterator[WordedField]:
    """Yield the fields that the event's type adds to `Event`, except digests and empty fields."""
    for name, schema in _own_field_schemas(type(event)).items():
        value = getattr(event, name)
        is_empty = value is None or value is False or value in ((), {})  # but 0 is worth showing
        if not is_empty:
            items = _items_in_words(name, value, schema)
            heading = in_own_names(field_label(name), names)
            yield WordedField(name, heading, items, in_own_names(schema.meaning, names))


def fields_for_people(event: Event, names: QuantityNames = USUAL_NAMES) -> Iterator[WordedField]:
    """Yield the worded fields, but for an import's layouts, which it keeps as JSON."""
    return (field for field in worded_fields(event, names) if field.name != "layouts")


def summarise_event(event: Event, names: QuantityNames = USUAL_NAMES) -> str:
    """Return an event's fields and its reason in a line, like "Quantity: 5 MW · Reason: fire"."""
    parts = []
    for field in fields_for_people(event, names):
        if len(field.items) > _MOST_ITEMS_IN_A_SUMMARY:
            parts.append(f"{field.label}: {len(field.items):,} listed")
        else:
            parts.append(f"{field.label}: {field.text}")
    if rest := parts[_MOST_FIELDS_IN_A_SUMMARY:]:
        parts[_MOST_FIELDS_IN_A_SUMMARY:] = [f"and {len(rest)} more"]
    if event.reason:
        parts.append(f"Reason: {event.reason}")
    return " · ".join(parts)


def changed_fields(
    original: Event, corrected: Event, names: QuantityNames = USUAL_NAMES
) -> Iterator[FieldChange]:
    """Yield each field that a correction changed, counting the type and the date as fields."""
    before = _text_by_label(original, names)
    after = _text_by_label(corrected, names)
    for key, old_value, new_value in form_changes(original, corrected):
        if key != "name":  # which the field "Form" shows
            heading = f"Form: {key.replace('.', ', ').replace('_', ' ')}"
            before[heading] = "nothing" if old_value is None else readable(old_value)
            after[heading] = "nothing" if new_value is None else readable(new_value)
    for heading in before | after:  # every label that either has, in order
        if before.get(heading) != after.get(heading):
            yield FieldChange(
                heading, before.get(heading, "nothing"), after.get(heading, "nothing")
            )


def _text_by_label(event: Event, names: QuantityNames) -> dict[str, str]:
    """Return an event's type, its date and its own fields, all as text to compare."""
    type_and_date = {"Type": type_in_words(type(event), names), "Dated": readable(event.at)}
    return type_and_date | {field.label: field.text for field in worded_fields(event, names)}


@cache
def _own_field_schemas(event_type: type[Event]) -> Mapping[str, _FieldSchema]:
    """Return the schema of each field that a type adds to the base `Event`, except digests."""
    schemas = {}
    for name, field in event_type.model_fields.items():
        # Pydantic moves a field's outermost annotations into `metadata`, so put them back. The last
        # None is there because `Annotated` needs at least one annotation.
        kinds = list(_kinds_within(Annotated[field.annotation, *field.metadata, None]))
        if name in Event.model_fields or _DIGEST_KIND in kinds:
            continue
        # A mapping has two kinds, its key's and then its value's. Other fields use only the last.
        schemas[name] = _FieldSchema(
            key_kind=kinds[0] if len(kinds) > 1 else "",
            value_kind=kinds[-1] if kinds else "",
            meaning=field.description or "",
        )
    return schemas


def _kinds_within(annotation: object) -> Iterator[str]:
    """Yield the name of every `Kind` in a type annotation, from left to right."""
    if isinstance(annotation, Kind):
        yield annotation.name
    for argument in get_args(annotation):
        yield from _kinds_within(argument)


def _items_in_words(field_name: str, value: object, schema: _FieldSchema) -> list[str]:
    """Return a field's value as text, with an item for each member of a list or a mapping."""
    # A ground is a reason for termination. It is stored as a code, and shown in plain words.
    if field_name == "ground" and isinstance(value, str):
        return [_GROUND_WORDS_BY_CODE.get(value, value)]
    if isinstance(value, Mapping):
        return [
            f"{_with_unit(key, schema.key_kind)}: {_with_unit(member, schema.value_kind)}"
            for key, member in value.items()
        ]
    members = value if isinstance(value, tuple) else (value,)
    return [_with_unit(member, schema.value_kind) for member in members]


def _with_unit(value: object, kind_name: str) -> str:
    """Return a single value as text, with the unit that its kind implies: "1,200.5 MWh"."""
    if isinstance(value, Decimal):
        if kind_name == "dollars and cents":
            return format_dollars(value)
        return _TEMPLATE_BY_KIND.get(kind_name, "{}").format(f"{value:,f}")
    return f"{value:,}" if kind_name == "whole number" else readable(value)
