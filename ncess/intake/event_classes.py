"""Makes the classes of `ncess.events`, which programs append, and get from `follow` and `replay`.

The pydantic models in `ncess_domain` take only typed values. Each public class is a subclass of
one, with the same name, whose constructor also parses text. An `Import` (an event that records
readings) has no public class, because it is only ever made from a file of readings.
"""

from datetime import datetime, timezone
from typing import Any

from ncess.intake.event_times import fields_with_offsets
from ncess.intake.events import typed_fields
from ncess.intake.form_files import read_form_term, use_in
from ncess_domain.calendar import NEVER, end_of
from ncess_domain.events.base import Event, Import, OpenPeriod
from ncess_domain.faults import Refusal
from ncess_domain.forms import EVENT_TYPES
from ncess_domain.history.proposal import Source


def _subclass_accepting_text(model: type[Event]) -> type[Event]:
    """Return a subclass of a model, with the same name, whose constructor also parses text."""

    def initialise(self: Event, **fields: Any) -> None:
        if "form" in fields:
            fields["form"] = read_form_term(fields["form"], Source(), None, use_in(fields))
        typed_values, faults, _respelt_names = typed_fields(model, fields)
        if faults:
            raise Refusal(*faults)
        # Each value has just been parsed and checked. So skip pydantic's own constructor: build an
        # instance without validation, and copy its state into this one.
        unvalidated = model.model_construct(**typed_values)
        self.__setstate__(unvalidated.__getstate__())

    members = {"__init__": initialise, "__module__": "ncess.events", "__doc__": model.__doc__}
    if issubclass(model, OpenPeriod):
        members["end"] = property(_end_of_open_period)
    return type(model.__name__, (model,), members)


def _end_of_open_period(period: OpenPeriod) -> datetime:
    """Return when the period ends. Without `until`, that is the year 9000, in its start's zone."""
    if period.until is None:
        return NEVER.replace(tzinfo=period.start.tzinfo)
    return end_of(period.until)


PUBLIC_CLASSES = {
    name: _subclass_accepting_text(model)
    for name, model in EVENT_TYPES.items()
    if not issubclass(model, Import)
}


def public_event(stored: Event, zone: timezone) -> Event:
    """Return a stored event as a program gets it: in its public class, with its times in `zone`."""
    event_class = PUBLIC_CLASSES.get(type(stored).__name__, type(stored))
    event = event_class.__new__(event_class)
    # The values were checked when they were decoded, so the constructor is skipped.
    state = stored.__getstate__()
    state["__dict__"] = fields_with_offsets(stored, zone)
    state["__pydantic_fields_set__"] = set(stored.model_fields_set)
    event.__setstate__(state)
    return event
