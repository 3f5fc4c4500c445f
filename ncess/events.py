"""Offers a class for each event type, for `Store.append`. The field `from` is spelt `from_`.

    store.append([UnavailabilityNotified(at="2026-03-02", from_="2026-03-03")], contract="PEAK-01")

A field takes a typed value, or text as it would be written in a file. A bad one raises `Refusal`.
The pydantic models in `ncess_domain` take only typed values, so each class here is a subclass of
one, made when this module is imported. The events that record an import of meter readings
(subclasses of `Import`) have no class here, because they are only ever made from meter files.
"""

from typing import TYPE_CHECKING, Any

from ncess.intake.events import typed_fields
from ncess_domain.events.base import Event, Import
from ncess_domain.faults import Refusal
from ncess_domain.forms import EVENT_TYPES

# Editors and type checkers can't see the classes made below, so they are shown the base models.
# ruff: noqa: F403
if TYPE_CHECKING:
    from ncess_domain.events.activation import *
    from ncess_domain.events.administration import *
    from ncess_domain.events.availability import *
    from ncess_domain.events.base import *
    from ncess_domain.events.bookkeeping import *
    from ncess_domain.events.communications import *
    from ncess_domain.events.conditions import *
    from ncess_domain.events.facility import *
    from ncess_domain.events.quantity import *
    from ncess_domain.events.security import *
    from ncess_domain.events.settlement import *
    from ncess_domain.events.termination import *
    from ncess_domain.events.terms import *


def _subclass_accepting_text(model: type[Event]) -> type:
    """Return a subclass of a model, with the same name, whose constructor also parses text."""

    def initialise(self: Event, **fields: Any) -> None:
        typed_values, faults, _respelt_names = typed_fields(model, fields)
        if faults:
            raise Refusal(*faults)
        # Each value has just been parsed and checked. So skip pydantic's own constructor: build an
        # instance without validation, and copy its state into this one.
        unvalidated = model.model_construct(**typed_values)
        self.__setstate__(unvalidated.__getstate__())

    members = {"__init__": initialise, "__module__": __name__, "__doc__": model.__doc__}
    return type(model.__name__, (model,), members)


_CLASSES_BY_NAME = {
    name: _subclass_accepting_text(model)
    for name, model in EVENT_TYPES.items()
    if not issubclass(model, Import)
}
globals().update(_CLASSES_BY_NAME)
if not TYPE_CHECKING:
    __all__ = ["Event", *_CLASSES_BY_NAME]
