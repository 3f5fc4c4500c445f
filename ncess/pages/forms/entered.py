"""Says what an event holds in the words of the form that it was typed into, for its preview.

Dates are spelled out, since a browser's picker may put the month first without anyone noticing.
The aggregate is the contract or facility.
"""

from datetime import date

from ncess.pages.event_words import WordedField, field_label, fields_for_people
from ncess.pages.forms.choices import choices_for, moment_in_words
from ncess.pages.forms.labels import field_words
from ncess.pages.forms.shapes import shapes_of
from ncess_domain.aggregate import Aggregate
from ncess_domain.events.base import Event


def entered_in_words(event: Event, aggregate: Aggregate) -> dict[str, str]:
    """Return the text of an event's date, and of each of its own fields that is given, by label."""
    names = {shape.attribute: name for name, shape in shapes_of(type(event)).items()}
    texts = {_label(event, "at", aggregate): moment_in_words(event.at)}
    for field in fields_for_people(event):
        name = names[field.name]
        texts[_label(event, name, aggregate)] = _text(event, name, field, aggregate)
    return texts


def _label(event: Event, name: str, aggregate: Aggregate) -> str:
    """Return a field's label in its form, unless that makes sense only after another field."""
    label = field_words(type(event), name, aggregate.form).label
    return field_label(name) if label.startswith("Or ") else label


def _text(event: Event, name: str, field: WordedField, aggregate: Aggregate) -> str:
    """Return a field's value: a date in prose, and a fixed option as its form has it."""
    value, shape = getattr(event, field.name), shapes_of(type(event))[name]
    if isinstance(value, date):
        return moment_in_words(value)
    if isinstance(value, str) and (shape.options or shape.kind == "reduction clause"):
        return (choices_for(type(event), name, shape, aggregate) or {}).get(value, field.text)
    return field.text
