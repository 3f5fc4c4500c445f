"""Defines `LogFilter`, which narrows a log by who recorded, on whose behalf, and what.

A record's recorder is the user who stored it, and its actor is the name on whose behalf that was
done. Names are compared as people are for approval: without regard to capitals or to a domain.
"""

from typing import NamedTuple

from ncess_domain.events.base import Event, EventRetracted
from ncess_domain.history.recorder import is_same_person
from ncess_domain.history.records import Record


class LogFilter(NamedTuple):
    """Holds the tests that a record must all pass to be listed. The defaults pass every record."""

    recorded_by: str | None = None  # a user, a PostgreSQL role, or both as the log shows them
    actor: str | None = None
    types: tuple[type[Event], ...] = ()  # any one of these
    corrections: bool = False  # only the records that correct or retract another

    def keeps(self, record: Record) -> bool:
        """Say whether a record is to be listed."""
        event = record.event
        if self.recorded_by is not None and not _was_recorded_by(record, self.recorded_by):
            return False
        if self.actor is not None and not is_same_person(event.actor, self.actor):
            return False
        if self.types and type(event) not in self.types:
            return False
        return not self.corrections or is_correction(event)

    @property
    def notices(self) -> list[str]:
        """Return a sentence that says what is listed, or none if everything is."""
        if self == EVERY_RECORD:
            return []
        words = ["corrections and retractions" if self.corrections else "records"]
        if self.types:
            words.append(f"of type {' or '.join(kind.__name__ for kind in self.types)}")
        if self.recorded_by is not None:
            words.append(f"made by {self.recorded_by}")
        if self.actor is not None:
            words.append(f"on behalf of {self.actor}")
        return [f"This lists only the {' '.join(words)}."]


EVERY_RECORD = LogFilter()


def is_correction(event: Event) -> bool:
    """Say whether an event puts an earlier one right, by correcting it or retracting it."""
    return bool(event.corrects) or isinstance(event, EventRetracted)


def _was_recorded_by(record: Record, name: str) -> bool:
    """Say whether a name is that of a stored record's user, its role, or the two together."""
    if record.recorder is None or not record.hash:  # a what-if has no hash, and was never recorded
        return False
    is_role_or_both = name.casefold() in (
        (record.recorder.role or "").casefold(),
        str(record.recorder).casefold(),
    )
    return is_role_or_both or is_same_person(record.recorder.user, name)
