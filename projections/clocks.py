"""A clock, and where it stands."""

from datetime import date
from typing import NamedTuple

from ncess_domain.events.base import Event
from ncess_domain.view import Entry


class Deadline(NamedTuple):
    what: str
    subject: str | None
    party: str
    due: date
    state: str  # open, met, late, overdue, or lapsed for a right not used
    met_by: str | None
    clause: str
    events: tuple[str, ...]


def state_of(due: date, done: Entry[Event] | None, today: date, missed: str = "overdue") -> str:
    if done:
        return "met" if done.at.date() <= due else "late"
    return missed if today > due else "open"


def in_order(deadline: Deadline) -> tuple[date, str, str]:
    return deadline.due, deadline.what, deadline.subject or ""
