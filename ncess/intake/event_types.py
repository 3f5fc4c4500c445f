"""The event type that a name stands for, and what kinds of field the types have."""

from datetime import date, datetime
from functools import cache, lru_cache
from typing import Any, get_args

from ncess.intake.models import field_names, is_blank
from ncess.intake.spelling import Unreadable, quoted, squashed, written
from ncess_domain.events.base import Event
from ncess_domain.faults import suggest
from ncess_domain.forms import EVENT_TYPES
from ncess_domain.values import Kind

ENVELOPE = ("contract", "type", "amends", "clears")  # written beside an event's fields
_LIST_THEM = "`ncess events` lists the types."


def event_type(value: object) -> type[Event]:
    """The type that this names, in any letter case or spacing. Raises Unreadable."""
    if is_blank(value):
        raise Unreadable("The event has no type.", f"Add one. {_LIST_THEM}")
    name = written(value, "an event type")
    found = EVENT_TYPES.get(name) or _nearest_type(name[:100])
    if isinstance(found, str):
        raise Unreadable(f"There is no event type {quoted(name)}.", found)
    return found


def type_if_known(value: object) -> type[Event] | None:
    try:
        return event_type(value)
    except Unreadable:
        return None


@lru_cache(maxsize=1024)
def _nearest_type(name: str) -> type[Event] | str:
    alike = (kind for known, kind in EVENT_TYPES.items() if known.casefold() == squashed(name))
    return next(alike, None) or suggest(squashed(name), EVENT_TYPES, _LIST_THEM)


@cache
def every_field() -> frozenset[str]:
    return frozenset(name for kind in EVENT_TYPES.values() for name in field_names(kind))


@lru_cache(maxsize=1024)
def holds_dates(name: str) -> bool:
    """Whether a field of this name, however spelt, holds dates, times or a month."""
    return squashed(name) in _fields_marked(date, datetime, Kind("month"))


def holds_cents(name: str) -> bool:
    return squashed(name) in _fields_marked(Kind("dollars and cents"))


@cache
def _fields_marked(*marks: object) -> frozenset[str]:
    def marked(annotation: Any) -> bool:
        return annotation in marks or any(map(marked, get_args(annotation)))

    return frozenset(
        squashed(field.alias or name)
        for kind in EVENT_TYPES.values()
        for name, field in kind.model_fields.items()
        if any(map(marked, (field.annotation, *field.metadata)))
    )
