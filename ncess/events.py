"""Offers a class for each event type, for `Store.append`. The field `from` is spelt `from_`.

    store.append([UnavailabilityNotified(at="2026-03-02", from_="2026-03-03")], contract="PEAK-01")

A field takes a typed value, or text as it would be written in a file. A bad one raises `Refusal`.
`Store.follow` and `Store.replay` give instances of these classes too. The events that record an
import of readings have no class here, because they are only ever made from files of readings.
"""

from typing import TYPE_CHECKING

from ncess.intake.event_classes import PUBLIC_CLASSES
from ncess_domain.events.base import Event as Event

# Editors and type checkers can't see classes made at run time, so they are shown the base models.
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

globals().update(PUBLIC_CLASSES)
if not TYPE_CHECKING:
    __all__ = ["Event", *PUBLIC_CLASSES]
