"""A class for each event type, for `Store.append`. The field `from` is spelt `from_`.

Fields take what a mapping's do: typed values, or text as in a file. A bad one raises Refusal.
"""

from typing import TYPE_CHECKING, Any

from ncess.intake.events import typed_fields
from ncess_domain.events.base import Event, Import
from ncess_domain.faults import Refusal
from ncess_domain.forms import EVENT_TYPES

# ruff: noqa: F403
if TYPE_CHECKING:
    from ncess_domain.events.activation import *
    from ncess_domain.events.administration import *
    from ncess_domain.events.availability import *
    from ncess_domain.events.base import *
    from ncess_domain.events.communications import *
    from ncess_domain.events.conditions import *
    from ncess_domain.events.facility import *
    from ncess_domain.events.quantity import *
    from ncess_domain.events.security import *
    from ncess_domain.events.settlement import *
    from ncess_domain.events.termination import *
    from ncess_domain.events.terms import *


def _accepting_text(kind: type[Event]) -> type:
    """The stored models are strict, so this subclass reads its fields as the file readers do."""

    def initialise(self: Event, **fields: Any) -> None:
        given, faults, _ = typed_fields(kind, fields)
        if faults:
            raise Refusal(*faults)
        self.__setstate__(kind.model_construct(**given).__getstate__())

    members = {"__init__": initialise, "__module__": __name__, "__doc__": kind.__doc__}
    return type(kind.__name__, (kind,), members)


_CLASSES = {n: _accepting_text(k) for n, k in EVENT_TYPES.items() if not issubclass(k, Import)}
globals().update(_CLASSES)
if not TYPE_CHECKING:
    __all__ = ["Event", *_CLASSES]
