"""Finding the stored events that a file's rows repeat, even where a correction came between."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from datetime import date
from functools import cached_property

from ncess_domain.calendar import end_of, start_of
from ncess_domain.events.base import Event, Import, Opening
from ncess_domain.faults import Refusal
from ncess_domain.history.proposal import Amendment, Proposal
from ncess_domain.history.records import Amendments, Record
from ncess_domain.history.view import Entry
from ncess_domain.openings import AGGREGATES

Row = tuple[Proposal | Amendment, str]  # with its fingerprint, which an amendment doesn't have yet

_NOT_FACTS = frozenset({"ref", "corrects", "note", "evidence", "actor", "attachments"})


def as_event(proposal: Proposal) -> Event:
    """Return the event that a whole proposal would be stored as."""
    event = proposal.type.model_validate(proposal.given)
    if not isinstance(event, Opening):
        return event
    try:
        return AGGREGATES[type(event)].accept_opening(event)
    except Refusal:
        return event  # admitting it will say what is wrong


def changed_fields(new: Event, old: Event) -> list[str]:
    """List the facts in which two events differ, under the names that users write."""
    if type(new) is not type(old):
        return ["type"]
    # A correction's reason says why it was made, and is no part of what happened.
    ignored = _NOT_FACTS | {"reason"} if new.corrects or old.corrects else _NOT_FACTS
    return [
        field.alias or name
        for name, field in type(new).model_fields.items()
        if name not in ignored and _fact(new, name) != _fact(old, name)
    ]


def _fact(event: Event, name: str) -> object:
    value = getattr(event, name)
    if value is not None and name in ("from_", "until"):
        return start_of(value) if name == "from_" else end_of(value)
    return value


class RepeatFinder:
    """The latest version of each of a history's events, for finding those that rows repeat."""

    def __init__(self, amendments: Amendments, by_fingerprint: Mapping[str, Record]) -> None:
        self._amendments, self._by_fingerprint = amendments, by_fingerprint

    def name_of(self, fingerprint: str) -> str | None:
        """Return the name of the event of which some version has this fingerprint."""
        record = self._by_fingerprint.get(fingerprint)
        return record and self._amendments.aliases[f"v{record.version}"]

    def match(self, rows: Sequence[Row]) -> dict[int, Entry[Event]]:
        """Return, by position, the latest version that each row equals. No two rows share one."""
        latest, retracted = self._amendments.latest, self._amendments.retracted
        matches: dict[int, Entry[Event]] = {}
        others: list[tuple[int, Proposal]] = []
        for position, (row, fingerprint) in enumerate(rows if latest else ()):
            if isinstance(row, Amendment) or row.target or issubclass(row.type, Import):
                continue
            entry = latest.get(self.name_of(fingerprint) or "")
            is_latest = entry and entry.version == self._by_fingerprint[fingerprint].version
            if entry and is_latest and entry.name not in retracted:
                matches[position] = entry
            else:
                others.append((position, row))
        taken = {entry.name for entry in matches.values()}
        # A row's ref speaks for its event, whether or not the row has been edited.
        taken.update(self._named_by(row) or "" for _, row in others)
        for position, row in others:
            candidates = [
                entry
                for entry in self._candidates(row)
                if ("ref" in row.given or entry.name not in taken)
                and not changed_fields(as_event(row), entry.event)
            ]
            if candidates:
                matches[position] = min(candidates, key=lambda entry: entry.name in retracted)
                taken.add(matches[position].name)
        return matches

    def note(self, entry: Entry[Event]) -> None:
        """Take account of a version that has just been admitted."""
        if "_names_by_time" in vars(self):
            self._names_by_time[type(entry.event), entry.at].append(entry.name)

    def _named_by(self, row: Proposal) -> str | None:
        return self._amendments.aliases.get(str(row.given["ref"])) if "ref" in row.given else None

    def _candidates(self, row: Proposal) -> list[Entry[Event]]:
        latest = self._amendments.latest
        if "ref" in row.given:
            name = self._named_by(row)
            return [latest[name]] if name in latest else []
        at = row.given.get("at")
        names = (
            self._names_by_time.get((row.type, start_of(at)), ()) if isinstance(at, date) else ()
        )
        return [latest[name] for name in names]

    @cached_property
    def _names_by_time(self) -> dict[Hashable, list[str]]:
        names = defaultdict[Hashable, list[str]](list)
        for name, entry in self._amendments.latest.items():
            names[type(entry.event), entry.at].append(name)
        return names
