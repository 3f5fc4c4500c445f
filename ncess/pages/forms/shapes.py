"""Reads from an event's model what shape of value each of its fields takes.

A form chooses a field's input by its shape, and turns what was typed back into a value by it, so a
new type of event needs nothing here. A field's name is the one that users write: `from`, and not
the attribute `from_`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel

from ncess_domain.values import Kind, RefersTo


@dataclass(frozen=True)
class Shape:
    """A shape describes one field: its kind of value, and how many of those it holds."""

    kind: str = ""  # the name of its `Kind`, such as "MW"; or "choice", or "yes or no"
    holds: Literal["one", "list", "one or list", "mapping"] = "one"
    options: tuple[str, ...] = ()  # of a choice
    refers_to: tuple[str, ...] | None = None  # the types of event that it names; () allows any
    key_kind: str = ""  # of a mapping
    attribute: str = ""
    meaning: str = ""
    required: bool = False
    default: object = None


@cache
def shapes_of(model: type[BaseModel]) -> Mapping[str, Shape]:
    """Return the shape of each of a model's fields, by the field's name."""
    shapes = {}
    for attribute, field in model.model_fields.items():
        shapes[field.alias or attribute] = replace(
            _shape_of(field.annotation, field.metadata),
            attribute=attribute,
            meaning=field.description or "",
            required=field.is_required(),
            default=None if field.is_required() else field.default,
        )
    return shapes


def _shape_of(annotation: Any, markers: list[object]) -> Shape:
    """Return the shape of a type, given the markers of any `Annotated` around it."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _shape_of(arguments[0], [*arguments[1:], *markers])
    if origin in (Union, UnionType):
        first, *others = (_shape_of(part, markers) for part in arguments if part is not NoneType)
        may_be_a_list = any(other.holds == "list" for other in others)
        return replace(first, holds="one or list") if may_be_a_list else first
    if origin is tuple:
        return replace(_shape_of(arguments[0], []), holds="list")
    if origin is dict:
        key, value = (_shape_of(part, []) for part in arguments)
        return replace(value, holds="mapping", key_kind=key.kind)
    if origin is Literal:
        return Shape("choice", options=tuple(map(str, arguments)))
    if annotation is bool:
        return Shape("yes or no", options=("true", "false"))
    kind = next((marker.name for marker in markers if isinstance(marker, Kind)), "")
    refers_to = next((marker.types for marker in markers if isinstance(marker, RefersTo)), None)
    return Shape(kind, refers_to=refers_to)
