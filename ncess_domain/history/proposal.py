"""An event that someone asks to append, and where it came from."""

import json
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from hashlib import sha256
from typing import NamedTuple

from ncess_domain.attachments import Attachment
from ncess_domain.calendar import Market
from ncess_domain.events.base import Event
from ncess_domain.exact import plain
from ncess_domain.faults import Fault
from ncess_domain.limits import NUMBER_PLACES

_COMMENTARY = frozenset({"actor", "note", "evidence", "attachments", "layouts"})


class Source(NamedTuple):
    """Where an event was written: its file, its first line, and the line of each field."""

    file: str | None = None
    line: int | None = None
    field_lines: Mapping[str, int] | None = None

    @property
    def is_in_a_file(self) -> bool:
        """Say whether it is a row of a register or an event file, which someone may have edited."""
        return self.line is not None

    def locate(self, fault: Fault) -> Fault:
        line = (self.field_lines or {}).get(fault.field or "", self.line)
        return replace(fault, file=self.file, line=line)


class Proposal(NamedTuple):
    type: type[Event]
    given: Mapping[str, object]  # only what the user gave, typed, under the names that users write
    source: Source = Source()
    warnings: Sequence[Fault] = ()  # about how it was read
    formerly: "Proposal | None" = None  # what release 0.1.0 made of the same row, if that differs
    exchanged: "Proposal | None" = None  # the row with day and month in the other order
    order_stated: bool = False  # whether the user said which of the two is meant
    doubts: Sequence[Fault] = ()  # about what its file means, which refuse it unless it is a repeat

    @property
    def target(self) -> str | None:
        """Return the name of the event that it corrects or retracts, if it does either."""
        name = self.given.get("corrects", self.given.get("target"))
        return None if name is None else str(name)

    def attaching(self, files: Collection[Attachment]) -> "Proposal":
        """With these as its attachments, in place of the paths that were given."""
        if "attachments" not in self.given:
            return self
        return self._replace(given={**self.given, "attachments": (*map(str, files),) or None})

    def fingerprint_amending(self, target: str, clears: Collection[str]) -> str:
        """Of an amendment, in which a new note is a change like any other."""
        changes = {name: value for name, value in self.given.items() if name != "actor"}
        changes |= dict.fromkeys(clears)
        return self._replace(given={"amends": target, "changes": changes}).fingerprint()

    def fingerprint(self) -> str:
        """Alike for the same facts, however they were spelt. Stores depend on this staying so."""
        facts = {name: value for name, value in self.given.items() if name not in _COMMENTARY}
        text = json.dumps([self.type.__name__, _canonical(facts)], sort_keys=True)
        return sha256(text.encode()).hexdigest()


class Amendment(NamedTuple):
    """A correction that gives only what changes, and so can't be typed without its target."""

    target: str
    changes: Callable[[type[Event], Market], Proposal]
    source: Source
    clears: Collection[str] = ()  # the fields to be emptied
    blanks: Collection[str] = ()  # those written with no value, which stay as they are

    def then(self, step: Callable[[Proposal], Proposal]) -> "Amendment":
        """With a step to be taken once its changes are typed."""
        return self._replace(changes=lambda kind, market: step(self.changes(kind, market)))


def _canonical(value: object) -> object:
    match value:
        case str():
            return value
        case date():
            return value.isoformat()
        case Decimal():
            return plain(value, NUMBER_PLACES)
        case Mapping():
            return {_canonical(key): _canonical(item) for key, item in value.items()}
        case tuple():
            return [_canonical(item) for item in value]
        case _ if hasattr(value, "model_dump"):
            return value.model_dump(mode="json")
    return value
