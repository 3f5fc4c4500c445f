"""Turning named, untyped values into the fields of a pydantic model."""

from collections.abc import Collection, Mapping
from functools import cache, lru_cache
from typing import Any, NamedTuple

from pydantic import BaseModel

from ncess.intake.kinds import Reader, Several, reader_for
from ncess.intake.spelling import Unreadable, quoted, squashed
from ncess_domain.events.base import Event
from ncess_domain.faults import Fault, are_too_many, suggest

_LIKELY_NAMES = 5


class TypedFields(NamedTuple):
    given: dict[str, Any]  # under the names that users write
    faults: list[Fault]  # each with the field as it was spelt, but no file or line
    respelt: dict[str, str]  # our name for each that was spaced differently, such as msqMw


def is_blank(value: object) -> bool:
    return value is None or (isinstance(value, str) and not value.strip())


@cache
def field_names(model: type[BaseModel]) -> dict[str, str]:
    """Each field's name as users write it, and its attribute."""
    return {field.alias or name: name for name, field in model.model_fields.items()}


@cache
def _reader(model: type[BaseModel], name: str) -> Reader:
    field = model.model_fields[field_names(model)[name]]
    return reader_for(field.annotation, field.metadata)


@cache
def _required(model: type[BaseModel]) -> dict[str, str]:
    fields = {name: model.model_fields[attribute] for name, attribute in field_names(model).items()}
    return {
        name: field.description or name for name, field in fields.items() if field.is_required()
    }


@lru_cache(maxsize=1024)
def _nearest(model: type[BaseModel], spelt: str) -> str | Fault:
    names = field_names(model)
    if name := next((name for name in names if squashed(name) == squashed(spelt)), None):
        return name
    remedy = suggest(spelt, names, _likely_names(model, spelt[:100]))
    return Fault(f"{model.__name__} has no field {quoted(spelt)}.", remedy, field=spelt[:100])


def _likely_names(model: type[BaseModel], spelt: str) -> str:
    """Name a few fields that share a word with this name or look like it."""
    from difflib import get_close_matches

    names, words = field_names(model), set(spelt.split("_"))
    sharing_a_word = [name for name in names if words.intersection(name.split("_"))]
    alike = get_close_matches(spelt, names, _LIKELY_NAMES, cutoff=0.55)
    likely = list(dict.fromkeys([*sharing_a_word, *alike]))[:_LIKELY_NAMES]
    if issubclass(model, Event):
        where = f"`ncess events {model.__name__}` lists its fields."
    else:
        where = "The manual's page on tenders lists the fields."
    return f"Did you mean {' or '.join(likely)}? {where}" if likely else where


def read_fields(
    model: type[BaseModel],
    fields: Mapping[str, object],
    optional: Collection[str] = (),
    untyped: Collection[str] = (),
) -> TypedFields:
    """What was given, typed so that the strict model takes it, and every fault in it.

    `optional` fields may be absent whatever the model says. `untyped` ones are left to the caller.
    """
    names = field_names(model)
    given, faults, respelt = typed = TypedFields({}, [], {})
    seen = set()
    for spelt, value in fields.items():
        if are_too_many(faults):
            return typed
        name = spelt if spelt in names else _nearest(model, spelt)
        if isinstance(name, Fault):
            faults.append(name if value is not None else _stray(spelt, name))
            continue
        if is_blank(value):
            continue
        if name in seen:
            faults.append(Fault(f"{name} is given twice.", "Keep one.", field=spelt))
        seen.add(name)
        if name != spelt:
            respelt[spelt] = name
        try:
            given[name] = value if name in untyped else _reader(model, name)(value)
        except Unreadable as error:
            errors = error.each if isinstance(error, Several) else [error]
            faults.extend(each.fault(field=spelt) for each in errors)
    for name, meaning in _required(model).items():
        if name not in seen and name not in optional:
            remedy = f"Add it: {meaning[0].lower()}{meaning[1:]}."
            faults.append(Fault(f"{model.__name__} needs {name}.", remedy, field=name))
    return typed


def _stray(spelt: str, fault: Fault) -> Fault:
    """In {cause: wet, windy}, YAML takes what follows the comma for a name."""
    remedy = f"If it is the rest of a value with a comma, put quotes round that. {fault.remedy}"
    return Fault(fault.problem, remedy, field=spelt[:100])
