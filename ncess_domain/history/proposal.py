"""An event that someone asks to append, and where it was written.

Such an event is a proposal. Proposals are parsed from files, and validated before they are stored.
A proposal's fingerprint is a hash of the facts that the user gave. It is stored with the event, so
that the same row in a later append is recognised as a repeat and isn't stored twice.

Stored events never change. A correction is a new event that replaces an earlier one, and a
retraction is one that cancels it. A `Fault` is a problem with the input, and its remedy.
"""

import json
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from datetime import date, time
from decimal import Decimal
from hashlib import sha256
from typing import NamedTuple

from ncess_domain.attachments import Attachment
from ncess_domain.calendar import Market
from ncess_domain.events.base import Event
from ncess_domain.exact import format_quantity
from ncess_domain.faults import Fault
from ncess_domain.form_file import FormFile
from ncess_domain.limits import NUMBER_PLACES

# These fields don't change what happened, so they are left out of a fingerprint. (`actor` is who
# recorded the event, and `layouts` says how an import's files were read.)
_COMMENTARY = frozenset({"actor", "note", "evidence", "attachments", "layouts"})


class Source(NamedTuple):
    """A Source says where an event was written, so that a fault can point to the place."""

    file: str | None = None
    line: int | None = None  # the event's first line, or None if it didn't come from a file
    field_lines: Mapping[str, int] | None = None  # each field's line in YAML or JSON; None in CSV

    @property
    def is_in_a_file(self) -> bool:
        """Say whether the event was written in a file, which someone may edit and append again."""
        return self.line is not None

    @property
    def is_in_a_table(self) -> bool:
        """Say whether the event is one row of a spreadsheet or a CSV file."""
        return self.line is not None and self.field_lines is None

    def locate(self, fault: Fault) -> Fault:
        """Return the fault marked with this file and its field's line, or else the event's line."""
        line = self.line
        if self.field_lines:
            line = self.field_lines.get(fault.field or "", line)
        return replace(fault, file=self.file, line=line)


class Proposal(NamedTuple):
    """A Proposal is an event whose values are parsed, but which no history has yet accepted."""

    type: type[Event]
    given: Mapping[str, object]  # only the fields that the user gave, by the names that users write
    source: Source = Source()
    warnings: Sequence[Fault] = ()  # about how its file was read
    # The same row with day and month swapped, so that 03/04 is 4 March instead of 3 April. If that
    # version is stored already, an earlier append may have misread this row's dates.
    exchanged: "Proposal | None" = None
    order_stated: bool = False  # whether the user said if dates are day first or month first
    # Suspicious things in the row, such as the word "cancelled". A new event that has any is
    # refused. A duplicate of a stored event is skipped anyway, so its doubts are only warnings.
    doubts: Sequence[Fault] = ()

    @property
    def target(self) -> str | None:
        """Return the name of the event that this corrects or retracts, or else None."""
        # A correction gives the name in its field `corrects`, and a retraction in `target`.
        name = self.given.get("corrects", self.given.get("target"))
        return None if name is None else str(name)

    @property
    def is_plain_row(self) -> bool:
        """Say whether this is an ordinary event in a file, and not a correction or a retraction."""
        return self.source.is_in_a_file and not self.target

    def attaching(self, files: Collection[Attachment]) -> "Proposal":
        """Return the proposal with its attachments' paths replaced by references to `files`.

        A reference is a file's name and digest, as text. With no files, the field becomes None. A
        proposal that gave no `attachments` field is returned unchanged.
        """
        if "attachments" not in self.given:
            return self
        attachments = tuple(str(file) for file in files) if files else None
        return self._replace(given={**self.given, "attachments": attachments})

    def fingerprint(self) -> str:
        """Return a hash that is the same for the same facts, however they were spelt.

        Stores hold these hashes, so any change to the result would stop repeats from being
        recognised, and a file that was appended again would have its events stored twice.
        """
        facts = {name: value for name, value in self.given.items() if name not in _COMMENTARY}
        text = json.dumps([self.type.__name__, _canonical(facts)], sort_keys=True)
        return sha256(text.encode()).hexdigest()

    def fingerprint_amending(self, target: str, clears: Collection[str]) -> str:
        """Return the fingerprint of an amendment that gives these fields, and empties `clears`.

        `target` names the event being amended. Commentary counts here, because a new note may be
        all that an amendment changes. Only `actor` is left out, so the same amendment is a repeat
        whoever records it.
        """
        changes = {name: value for name, value in self.given.items() if name != "actor"}
        changes |= dict.fromkeys(clears)  # each cleared field is None
        # `fingerprint` drops only top-level commentary, so commentary nested in `changes` is kept.
        return self._replace(given={"amends": target, "changes": changes}).fingerprint()


class Amendment(NamedTuple):
    """An Amendment is a correction that gives only the fields that change.

    Its values can't be parsed into dates and numbers until its target is found, because the target
    gives the event type. So it holds a function that will parse them.
    """

    target: str  # the name of the event to be corrected
    # Parses the changed fields, given the target's type and the contract's market (its time zone).
    changes: Callable[[type[Event], Market], Proposal]
    source: Source
    clears: Collection[str] = ()  # the fields to be emptied
    blanks: Collection[str] = ()  # fields left blank: they keep their values, with a warning

    def then(self, step: Callable[[Proposal], Proposal]) -> "Amendment":
        """Return an amendment that passes its changes through `step`, once they are parsed."""

        def changes(event_type: type[Event], market: Market) -> Proposal:
            return step(self.changes(event_type, market))

        return self._replace(changes=changes)


def _canonical(value: object) -> object:
    """Return a value as JSON can hold it, in one spelling: 5 and 5.00 come out the same."""
    match value:
        case str():
            return value
        case date() | time():
            return value.isoformat()
        case Decimal():
            return format_quantity(value, NUMBER_PLACES)  # the most decimals that input may have
        case Mapping():
            return {_canonical(key): _canonical(item) for key, item in value.items()}
        case tuple():
            return [_canonical(item) for item in value]
        case FormFile():  # only the keys that it gives, so that adding a key changes no hash
            return _canonical(value.flattened())
        case _ if hasattr(value, "model_dump"):  # a pydantic model
            return value.model_dump(mode="json")
    return value
