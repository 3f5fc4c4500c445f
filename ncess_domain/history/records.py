"""Holds the stored records of a contract or facility, and applies their corrections.

A facility is a plant whose capacity is tested. Its history works just as a contract's does.

Records are numbered from version 1, and are only ever added. A mistake is put right by a later
record, which corrects (replaces) an earlier event or retracts (withdraws) it. An event is named by
its ref, which a user gave it, or else by its first version, as in v12.

There are two time axes. `History.version_at` and `through` choose what the store knew at some time.
`History.view` then applies the corrections, and keeps the events that had happened "as at" a time.
The default as-at, NEVER, is a date so far ahead that it keeps them all.

An `Entry` is an event as last corrected. Its `place` is the version at which it was first recorded.
"Replay order" is by the time at which events happened, and then by `place`.
"""

import re
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

from ncess_domain.calendar import NEVER, start_of
from ncess_domain.events.base import Event, EventRetracted
from ncess_domain.history.recorder import Recorder, is_same_person
from ncess_domain.history.view import Entry, VersionOfEvent, View, sort_in_replay_order

VERSION_NAME = re.compile(r"[vV]([0-9]+)")  # such as v12


class Record(NamedTuple):
    """A Record is one version of one event, as the store holds it."""

    contract: str
    version: int  # its position in the contract's history, from 1
    recorded_at: datetime  # by the store's clock, with a UTC offset
    event: Event
    fingerprint: str  # a hash of the facts that the user gave, to recognise a duplicate
    hash: str = ""  # its link in the tamper-evident hash chain; empty until it is stored
    previous: str = ""  # the hash of the record before it
    recorder: Recorder | None = None  # None if it was stored before ncess kept recorders

    @property
    def recorded_by(self) -> str | None:
        """Return the recorder as it is shown: the user, and any role. Don't compare these."""
        return str(self.recorder) if self.recorder else None

    @property
    def person(self) -> str | None:
        """Return the key by which the recorder is compared with other people, if it is known."""
        return self.recorder.person if self.recorder else None

    @property
    def is_on_behalf(self) -> bool:
        """Say whether the event's actor is known to be someone other than its recorder."""
        if self.recorder is None or self.event.actor is None:
            return False
        return not is_same_person(self.event.actor, self.recorder.user)

    @property
    def originator_id(self) -> str:
        """Return the contract, under the name that the eventsourcing library asks for."""
        return self.contract

    @property
    def originator_version(self) -> int:
        """Return the version, under the name that the eventsourcing library asks for."""
        return self.version

    @property
    def name(self) -> str:
        """Return the record's own ref, or else its version, as in v12."""
        return self.event.ref or f"v{self.version}"


class LatestVersions:
    """This holds the latest version of each event, with corrections and retractions applied."""

    def __init__(self, records: Iterable[VersionOfEvent] = ()) -> None:
        self.aliases: dict[str, str] = {}  # from every ref and version to its event's name
        self.latest: dict[str, Entry[Event]] = {}  # by name; retracted events stay here
        self.retracted: dict[str, int] = {}  # from a name to the version that retracted it
        self._recorded_at: dict[int, datetime] = {}  # by version
        self._records: list[VersionOfEvent] = []
        self._standing: list[Entry[Event]] | None = None  # the cache of `_standing_in_order`
        self._take_in(records)

    def followed_by(self, records: Iterable[VersionOfEvent] = ()) -> "LatestVersions":
        """Return a copy that has also taken in these records, and that the caller may add to."""
        copied = LatestVersions()
        copied.aliases = self.aliases.copy()
        copied.latest = self.latest.copy()
        copied.retracted = self.retracted.copy()
        copied._recorded_at = self._recorded_at.copy()
        copied._records = self._records.copy()
        copied._take_in(records)
        return copied

    @property
    def opening(self) -> Entry[Event]:
        """Return the first event, which holds the terms of the contract or facility."""
        return next(iter(self.latest.values()))

    def _take_in(self, records: Iterable[VersionOfEvent]) -> None:
        for record in records:
            self._recorded_at[record.version] = record.recorded_at
            self._records.append(record)
            self.apply(record.version, record.event)

    def apply(self, version: int, event: Event) -> None:
        """Take in the next record, which adds an event, corrects one or retracts one.

        A correction keeps the name and the `place` of the event that it replaces. Its own ref and
        version become aliases of that name.
        """
        self._standing = None
        version_name = f"v{version}"
        name = event.ref or version_name
        if type(event) is EventRetracted:
            self.retracted[self.aliases[event.target]] = version
            # A retraction has a name of its own, but no entry in `latest`.
            self.aliases[name] = name
            self.aliases[version_name] = name
            return

        first_version = version
        if event.corrects:
            name = self.aliases[event.corrects]
            first_version = self.latest[name].place
            self.retracted.pop(name, None)  # correcting a retracted event reinstates it
        self.aliases[version_name] = name
        if event.ref:
            self.aliases[event.ref] = name
        # This is Entry(at, place, name, version, event), built in half the time. `start_of` turns a
        # bare date into its midnight, and leaves a full time as it is.
        fields = start_of(event.at), first_version, name, version, event
        self.latest[name] = tuple.__new__(Entry, fields)

    def view(self, as_at: datetime = NEVER) -> View:
        """Return the unretracted events that had happened by a time, with the rest as `later`.

        The opening event is always included, whatever its date, since it holds the terms.
        """
        standing = self._standing_in_order()
        count_in_view = bisect_right(standing, as_at, key=attrgetter("at"))
        return View(
            entries=[self.opening, *standing[:count_in_view]],
            as_at=as_at,
            aliases=self.aliases,
            later=standing[count_in_view:],
            recorded_at=self._recorded_at,
            records=self._records,
        )

    def _standing_in_order(self) -> list[Entry[Event]]:
        """Return the events that aren't retracted, other than the opening, in replay order."""
        if self._standing is None:
            _opening, *later_entries = self.latest.values()
            standing = [entry for entry in later_entries if entry.name not in self.retracted]
            sort_in_replay_order(standing)
            self._standing = standing
        return self._standing


@dataclass(frozen=True)
class History:
    """A History is all the records of one contract or facility, from version 1.

    It never changes, so its corrections are applied only once, however many views are made of it.
    """

    id: str  # the name of the contract or facility
    records: tuple[Record, ...] = ()
    # A shortcut that `followed_by` sets: the version and the `amendments` of a shorter history that
    # this history extends. Only the records after that version are then left to apply.
    _head_start: tuple[int, LatestVersions] | None = field(default=None, compare=False, repr=False)

    @cached_property
    def amendments(self) -> LatestVersions:
        """Return the latest version of each event. This is cached, so callers mustn't change it."""
        if self._head_start is None:
            return LatestVersions(self.records)
        version, earlier_amendments = self._head_start
        return earlier_amendments.followed_by(self.records[version:])

    @property
    def version(self) -> int:
        """Return the last record's version, or 0 if the history is empty."""
        return len(self.records)

    @property
    def opening(self) -> Event:
        """Return the event that opened the history with its terms, as last corrected."""
        return self.amendments.opening.event

    def version_at(self, known_at: datetime) -> int:
        """Return the last version that the store held at a time, or 0 if it held none."""
        return bisect_right(self.records, known_at, key=attrgetter("recorded_at"))

    def through(self, version: int) -> "History":
        """Return the history as it was when this version was its last."""
        return self if version >= self.version else History(self.id, self.records[:version])

    def followed_by(self, records: Sequence[Record]) -> "History":
        """Return a longer history with these records, reusing any corrections already applied."""
        if not records:
            return self
        has_amendments = "amendments" in vars(self)  # where `cached_property` keeps its value
        head_start = (self.version, self.amendments) if has_amendments else self._head_start
        return History(self.id, (*self.records, *records), head_start)

    def view(self, as_at: datetime = NEVER) -> View:
        """Return the events that count as at a time, or all that count if no time is given."""
        return self.amendments.view(as_at)


def with_its_ref(event: Event, name: str) -> Event:
    """Give a correction that has no ref the one by which other events know the corrected event.

    `name` is the corrected event's ref or, if it had none, its first version, as in v12.
    """
    if event.ref or VERSION_NAME.fullmatch(name):
        return event
    return event.model_copy(update={"ref": name})
