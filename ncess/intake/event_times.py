"""Gives an event's times their offsets for a program, and restores its bare dates on the way back.

A stored event's times are naive, in its market's time. A "moment" is a field that takes a time or
a bare date, such as `at`. Python can't subtract a date from a time, so a program gets each moment
as a time: the midnight that starts the day or, in a field that ends a period, the one that ends it.
A field that takes only dates, such as `end_date`, stays a date.

A bare date can mean more than its midnight: a ruling dated 3 March covers a test held that evening.
So such a midnight has a time zone named WHOLE_DAY, with the market's offset, by which it becomes a
bare date again when it is appended, whether in an event, a mapping or an amendment.
"""

from collections.abc import Mapping
from datetime import date, datetime, time, timezone
from functools import cache
from typing import get_args

from ncess_domain.calendar import DAY, end_of, start_of
from ncess_domain.events.base import Event

WHOLE_DAY = "whole day"
_INCLUDE_THEIR_DAY = frozenset({"until", "expected_until"})  # the moments that end a period


def fields_with_offsets(event: Event, zone: timezone) -> dict[str, object]:
    """Return a stored event's values by attribute, with every moment as a time in `zone`."""
    moments = _moment_fields(type(event))
    fields: dict[str, object] = {}
    for name, value in vars(event).items():
        if type(value) is date and name in moments:
            midnight = end_of(value) if name in _INCLUDE_THEIR_DAY else start_of(value)
            fields[name] = midnight.replace(tzinfo=_whole_day_zone(zone))
        else:
            fields[name] = value if value is None else _with_offsets(value, zone)
    return fields


def with_bare_dates(event_type: type[Event], fields: Mapping[str, object]) -> dict[str, object]:
    """Return the fields, with a date in place of each midnight that stands for a whole day.

    The fields are named as users write them, so the attribute `from_` is "from".
    """
    restored = dict(fields)
    for attribute in _moment_fields(event_type):
        name = attribute.rstrip("_")
        value = fields.get(name)
        if not isinstance(value, datetime):
            continue
        # A program may have added hours to the midnight, which makes it an ordinary time.
        if value.tzname() == WHOLE_DAY and value.time() == time.min:
            restored[name] = value.date() - DAY if name in _INCLUDE_THEIR_DAY else value.date()
    return restored


def _with_offsets(value: object, zone: timezone) -> object:
    """Put each time in a value in `zone`. A mapping is copied, so that a program may change it."""
    if isinstance(value, datetime):
        return value.replace(tzinfo=zone)
    if isinstance(value, tuple):
        return tuple(_with_offsets(item, zone) for item in value)
    if isinstance(value, dict):
        return {_with_offsets(key, zone): _with_offsets(item, zone) for key, item in value.items()}
    return value


@cache
def _whole_day_zone(zone: timezone) -> timezone:
    """Return a zone with the same offset, whose name marks a midnight as standing for a day."""
    return timezone(zone.utcoffset(None), WHOLE_DAY)


@cache
def _moment_fields(event_type: type[Event]) -> frozenset[str]:
    """Return the attributes that take either a time or a bare date."""
    return frozenset(
        name
        for name, field in event_type.model_fields.items()
        if _allows(field.annotation, datetime) and _allows(field.annotation, date)
    )


def _allows(annotation: object, value_type: type) -> bool:
    """Say whether a type appears in an annotation, such as `Moment | None`, at any depth."""
    return annotation is value_type or any(
        _allows(part, value_type) for part in get_args(annotation)
    )
