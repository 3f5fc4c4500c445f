"""Finding the stored events that a file's rows repeat, so that a file can be appended again safely.

Appending uses this, as does reconciling (listing how a file differs from the store). A row is one
proposed event of a file. Its fingerprint is a hash of the facts that it gives, so an unchanged row
has the fingerprint of the record that was stored from it. A row also repeats an event if both were
changed in the same way: the row by an edit, and the event by a correction. Finding those takes a
comparison of their fields.

An event is named by its ref, which a user gave it, or else by its first version, as in v12.
An Entry is the latest version of one event. A `Proposal` is a whole event, with its fields in
`given`, whereas an `Amendment` gives only the fields to change in a stored event. The `target` of
either is the event that it corrects or retracts, if any. In `LatestVersions`, `aliases` maps any
ref or version to the event's name, and `latest` maps that name to its Entry.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from typing import NamedTuple

from ncess_domain.admission.known_forms import with_form_of
from ncess_domain.calendar import end_of, start_of
from ncess_domain.events.base import Event, Import, Opening
from ncess_domain.faults import Fault, Refusal
from ncess_domain.history.proposal import Amendment, Proposal, Source
from ncess_domain.history.records import LatestVersions, Record
from ncess_domain.history.view import Entry
from ncess_domain.openings import AGGREGATES

# These fields are about the record of an event, and not about what happened.
_NOT_FACTS = frozenset({"ref", "corrects", "note", "evidence", "actor", "attachments"})

_TypeAndTime = tuple[type[Event], datetime]


class Row(NamedTuple):
    """A Row is one proposal of a file, with its fingerprint worked out once."""

    proposal: Proposal | Amendment
    fingerprint: str  # empty for an Amendment, which has none until its target is known

    @staticmethod
    def of(proposal: Proposal | Amendment) -> "Row":
        """Return the row for a proposal."""
        return Row(proposal, proposal.fingerprint() if isinstance(proposal, Proposal) else "")


class FileContents(NamedTuple):
    """This lists what one file holds, so that callers can tell if a row was edited or deleted."""

    fingerprints: set[str]  # of all the file's rows
    names: set[str]  # of the events that its rows repeat, correct or retract


class RepeatFinder:
    """A RepeatFinder matches rows with the latest versions of one history's events."""

    def __init__(self, amendments: LatestVersions, by_fingerprint: Mapping[str, Record]) -> None:
        self._amendments = amendments  # the history with its corrections and retractions applied
        self._by_fingerprint = by_fingerprint
        self._names_by_time: dict[_TypeAndTime, list[str]] | None = None  # built when first needed

    def name_of(self, fingerprint: str) -> str | None:
        """Return the name of the event that has a version with this fingerprint, if one does."""
        record = self._by_fingerprint.get(fingerprint)
        if record is None:
            return None
        return self._amendments.aliases[f"v{record.version}"]

    def match(self, rows: Sequence[Row]) -> dict[int, Entry[Event]]:
        """Map each row's position to the stored event whose latest version it equals, if any.

        A row is matched by its fingerprint if it can be, and otherwise by comparing its fields.
        Suppose that a row was stored with 5 MW, and the event was then corrected to 4 MW. If the
        row is edited to 4 MW too, its fields match the event. If it still says 5 MW, it is left
        out, because it equals only an old version. `name_of` finds the event in that case.

        Rows that are corrections, retractions or imports are never matched.
        """
        matches: dict[int, Entry[Event]] = {}
        if not self._amendments.latest:
            return matches  # the history is empty
        unmatched: dict[int, Proposal] = {}
        for position, (row, fingerprint) in enumerate(rows):
            if isinstance(row, Amendment) or row.target or issubclass(row.type, Import):
                continue
            if entry := self._unchanged_entry(fingerprint):
                matches[position] = entry
            else:
                unmatched[position] = row

        # A row without a ref can't take an event that another row has claimed. A row with the ref
        # OUT-1 claims the event OUT-1, even if the row was edited and no longer equals it.
        claimed_names = {self._name_for_ref(row) for row in unmatched.values()}
        claimed_names.update(entry.name for entry in matches.values())
        for position, row in unmatched.items():
            if entry := self._entry_with_same_facts(row, claimed_names):
                matches[position] = entry
                claimed_names.add(entry.name)
        return matches

    def contents_of(self, rows: Sequence[Row], matches: Iterable[Entry[Event]]) -> FileContents:
        """Return a file's fingerprints, and the names of the stored events that it mentions.

        Appending uses these to tell an edited row from a new one. If a new row resembles the stored
        event v12, and no row mentions v12, the new row is probably v12's row after an edit. If
        another row does mention v12, they are two events.

        `matches` are the events that `match` found for the rows.
        """
        fingerprints = {row.fingerprint for row in rows}
        names = {entry.name for entry in matches}
        aliases = self._amendments.aliases
        if not aliases:
            return FileContents(fingerprints, names)  # the history is empty
        for proposal, fingerprint in rows:
            ref = proposal.given.get("ref") if isinstance(proposal, Proposal) else None
            # A row mentions an event by naming it, or by equalling any version of it.
            alias = proposal.target or ref
            if alias and str(alias) in aliases:
                names.add(aliases[str(alias)])
            if name := self.name_of(fingerprint):
                names.add(name)
        return FileContents(fingerprints, names)

    def note_admitted(self, entry: Entry[Event]) -> None:
        """Index a version that has just been admitted, so that a later file can repeat it."""
        if self._names_by_time is not None:  # an index that is built later will include it anyway
            self._names_by_time[type(entry.event), entry.at].append(entry.name)

    def _unchanged_entry(self, fingerprint: str) -> Entry[Event] | None:
        """Return the event whose latest version has this fingerprint, unless it is retracted."""
        name = self.name_of(fingerprint)
        if name is None or name in self._amendments.retracted:
            return None
        entry = self._amendments.latest.get(name)
        if entry and entry.version == self._by_fingerprint[fingerprint].version:
            return entry
        return None

    def _entry_with_same_facts(
        self, row: Proposal, claimed_names: set[str | None]
    ) -> Entry[Event] | None:
        """Return an event whose fields equal the row's, preferring one that isn't retracted.

        A row with a ref can match only the event with that ref. Any other row can match an event
        of the same type and time, unless another row has claimed that event.
        """
        latest = self._amendments.latest
        if "ref" in row.given:
            name = self._name_for_ref(row)
            candidates = [latest[name]] if name in latest else []
        else:
            names = self._names_at_same_time(row)
            candidates = [latest[name] for name in names if name not in claimed_names]
        equal = [
            entry
            for entry in candidates
            if not changed_fields(as_event(row, entry.event), entry.event)
        ]
        # False sorts before True, so an event that isn't retracted is the minimum.
        return min(equal, key=lambda entry: entry.name in self._amendments.retracted, default=None)

    def _name_for_ref(self, row: Proposal) -> str | None:
        """Return the name of the event that has the row's ref, or None if no event has."""
        if "ref" not in row.given:
            return None
        return self._amendments.aliases.get(str(row.given["ref"]))

    def _names_at_same_time(self, row: Proposal) -> Sequence[str]:
        """Return the names of the events that have the row's type and time (its `at` field)."""
        at = row.given.get("at")
        if not isinstance(at, date):  # a datetime is a date too, so the row has no valid time
            return ()
        if self._names_by_time is None:
            self._names_by_time = defaultdict(list)
            for name, entry in self._amendments.latest.items():
                self._names_by_time[type(entry.event), entry.at].append(name)
        return self._names_by_time.get((row.type, start_of(at)), ())


def as_event(proposal: Proposal, stored: Event | None = None) -> Event:
    """Return the event that a proposal would be stored as, with its defaults filled in.

    `stored` is the event that it is to be compared with, whose form file it may give by name.
    """
    event = with_form_of(stored, proposal.type.model_validate(proposal.given))
    if not isinstance(event, Opening):
        return event
    # An opening event, such as a contract's signing, also gets the defaults of its standard terms.
    try:
        return AGGREGATES[type(event)].accept_opening(event)
    except Refusal:
        return event  # admitting the proposal will report what is wrong with it


def changed_fields(new: Event, old: Event) -> list[str]:
    """List the facts in which two events differ, under the names that users write.

    For example, moving the start of an outage gives ["from"], although the attribute is `from_`. A
    different note or ref gives [], since those aren't facts. An empty list is how callers know that
    a row repeats an event. Events of different types have no fields to compare, so they differ just
    in "type".
    """
    if type(new) is not type(old):
        return ["type"]
    ignored = _NOT_FACTS
    if new.corrects or old.corrects:
        # A correction's reason says why it was made, and is no part of what happened.
        ignored |= {"reason"}
    return [
        field.alias or name
        for name, field in type(new).model_fields.items()
        if name not in ignored and _comparable_value(new, name) != _comparable_value(old, name)
    ]


def _comparable_value(event: Event, attribute: str) -> object:
    """Return a field's value, with a period's bare dates turned into the moments that they mean."""
    value = getattr(event, attribute)
    if value is None:
        return None
    # A period from 1 March until 2 March runs from the start of the 1st to the end of the 2nd.
    if attribute == "from_":
        return start_of(value)
    if attribute == "until":
        return end_of(value)
    return value


def duplicate_row_fault(first: Source) -> Fault:
    """Return the error for a row that duplicates an earlier row, at `first`, of the same file."""
    where = f"the one on line {first.line}" if first.line else "an earlier one"
    remedy = "If both happened, give each its own ref; otherwise keep one."
    return Fault(f"This event is just like {where}.", remedy)
