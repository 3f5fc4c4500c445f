"""Parsing what a user wrote into the fields of a pydantic model, such as an event or a tender.

The models are strict, and take only typed values under exact names. `read_fields` bridges the gap:
it matches names in any spelling, parses each value as its field's annotation directs, and collects
every mistake as a `Fault`, so that the user hears of them all at once. It doesn't build the model.
A `Fault` is a problem and a remedy. A field's documented name is the name that users write, which
may be an alias: users write `from` for the attribute `from_`.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from difflib import get_close_matches
from functools import cache, lru_cache
from typing import Any, NamedTuple

from pydantic import BaseModel

from ncess.intake.field_readers import Reader, UnreadableItems, reader_for
from ncess.intake.spelling import Unreadable, quoted, squashed
from ncess_domain.events.base import Event
from ncess_domain.faults import Fault, has_too_many_faults, suggest

_MOST_SUGGESTIONS = 5  # for one unknown name
_LONGEST_NAME = 100  # An unknown name is cut to this many characters, in case it is huge.
_LOOSE_LIKENESS = 0.55  # the least similarity, from 0 to 1, for a field to be suggested at all


class TypedFields(NamedTuple):
    """This is the result of `read_fields`: the values that were parsed, and what was wrong."""

    given: dict[str, Any]  # the parsed values, under their fields' documented names
    faults: list[Fault]  # Each has the field as the user spelt it, but no file or line yet.
    # The documented name of each field that the user spelt differently: {"Due Date": "due_date"}.
    respelt: dict[str, str]


def is_blank(value: object) -> bool:
    """Say whether a value is None, or text with nothing but white space."""
    return value is None or (isinstance(value, str) and not value.strip())


@cache
def field_names(model: type[BaseModel]) -> dict[str, str]:
    """Map each field's documented name to its Python attribute. They differ if it has an alias."""
    return {field.alias or attribute: attribute for attribute, field in model.model_fields.items()}


def read_fields(
    model: type[BaseModel],
    fields: Mapping[str, object],
    optional: Collection[str] = (),
    untyped: Collection[str] = (),
) -> TypedFields:
    """Parse a user's values for a model's fields. A blank value counts as absent.

    The fields in `optional` may be absent even if the model requires them, as when a correction
    omits its date. Those in `untyped` are passed through as they were written, for the caller to
    parse. Parsing stops early once there are too many faults to report.
    """
    names = field_names(model)
    result = TypedFields(given={}, faults=[], respelt={})
    names_present = set()
    for spelling, value in fields.items():
        if has_too_many_faults(result.faults):
            return result
        name = spelling if spelling in names else _name_in_any_spelling(model, spelling)
        if name is None:
            fault = _unknown_field_fault(model, spelling)
            result.faults.append(_with_hint_about_commas(fault) if value is None else fault)
            continue
        if is_blank(value):
            continue
        if name in names_present:  # under two spellings, such as "Due Date" and "due_date"
            result.faults.append(Fault(f"{name} is given twice.", "Keep one.", field=spelling))
        names_present.add(name)  # even if its value is unreadable, so it isn't also called missing
        if name != spelling:
            result.respelt[spelling] = name
        try:
            result.given[name] = value if name in untyped else _field_reader(model, name)(value)
        except UnreadableItems as items:  # a list or a mapping, with an error for each bad item
            result.faults.extend(error.fault(field=spelling) for error in items.errors)
        except Unreadable as error:
            result.faults.append(error.fault(field=spelling))

    for name, description in _required_fields(model).items():
        if name not in names_present and name not in optional:
            uncapitalised = description[0].lower() + description[1:]
            remedy = f"Add it: {uncapitalised}."
            result.faults.append(Fault(f"{model.__name__} needs {name}.", remedy, field=name))
    return result


@cache
def _field_reader(model: type[BaseModel], name: str) -> Reader:
    """Return the function that parses values for one field."""
    field = model.model_fields[field_names(model)[name]]
    return reader_for(field.annotation, field.metadata)  # the metadata has its bounds and unit


@cache
def _required_fields(model: type[BaseModel]) -> dict[str, str]:
    """Map the name of each field that has no default to its description, or else to its name."""
    descriptions = {}
    for name, attribute in field_names(model).items():
        field = model.model_fields[attribute]
        if field.is_required():
            descriptions[name] = field.description or name
    return descriptions


@lru_cache(maxsize=1024)
def _name_in_any_spelling(model: type[BaseModel], spelling: str) -> str | None:
    """Return the field name that matches, ignoring case, spaces and punctuation, or None."""
    for name in field_names(model):
        if squashed(name) == squashed(spelling):
            return name
    return None


@lru_cache(maxsize=1024)  # A long file may repeat one misspelling on every row.
def _unknown_field_fault(model: type[BaseModel], spelling: str) -> Fault:
    """Return the fault for a name that isn't a field. It suggests what may have been meant."""
    short_spelling = spelling[:_LONGEST_NAME]
    # `suggest` gives "Did you mean X?" if one field is a close match, and `otherwise` if none is.
    remedy = suggest(spelling, field_names(model), otherwise=_loose_remedy(model, short_spelling))
    return Fault(f"{model.__name__} has no field {quoted(spelling)}.", remedy, field=short_spelling)


def _loose_remedy(model: type[BaseModel], spelling: str) -> str:
    """Return the fallback remedy for an unknown name, for when no field is a close match.

    It names a few fields that share a word with the name or are roughly like it, if there are any,
    and says where to find the full list.
    """
    names = field_names(model)
    words = set(spelling.split("_"))
    sharing_a_word = [name for name in names if words.intersection(name.split("_"))]
    resembling = get_close_matches(spelling, names, n=_MOST_SUGGESTIONS, cutoff=_LOOSE_LIKENESS)
    suggestions = list(dict.fromkeys(sharing_a_word + resembling))[:_MOST_SUGGESTIONS]
    if issubclass(model, Event):
        where_listed = f"`ncess events {model.__name__}` lists its fields."
    else:  # the only other models are those of a tender
        where_listed = "The manual's page on tenders lists the fields."
    if not suggestions:
        return where_listed
    return f"Did you mean {' or '.join(suggestions)}? {where_listed}"


def _with_hint_about_commas(fault: Fault) -> Fault:
    """Add a hint to the fault for an unknown name that has no value.

    The usual cause is an unquoted comma: in {cause: wet, windy}, YAML takes "windy" for a name.
    """
    remedy = f"If it is the rest of a value with a comma, put quotes round that. {fault.remedy}"
    return replace(fault, remedy=remedy)
