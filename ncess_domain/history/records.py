"""The append-only record of one contract or facility, and its two time axes."""

import re
from bisect import bisect_right
from collections.abc import Iterable
from datetime import datetime
from operator import attrgetter
from typing import NamedTuple

from ncess_domain.calendar import NEVER, start_of
from ncess_domain.events.base import Event, EventRetracted, Opening
from ncess_domain.history.view import Entry, View, replay_order

VERSION_NAME = re.compile(r"[vV]([0-9]+)")


class Record(NamedTuple):
    """An event as the store holds it."""

    contract: str
    version: int
    recorded_at: datetime  # by the store's clock, with its offset
    event: Event
    fingerprint: str  # of what the user gave, so that a repeat is known
    hash: str = ""  # its link in the chain, set when it is stored
    previous: str = ""  # the hash before it

    @property
    def originator_id(self) -> str:
        """With `originator_version`, what the eventsourcing library asks of a domain event."""
        return self.contract

    @property
    def originator_version(self) -> int:
        return self.version

    @property
    def name(self) -> str:
        return self.event.ref or f"v{self.version}"


class Amendments:
    """The fold that applies corrections and retractions, one record at a time."""

    def __init__(self, records: Iterable[Record] = ()) -> None:
        self.aliases: dict[str, str] = {}  # every ref and version, to the name that it goes by
        self.latest: dict[str, Entry[Event]] = {}
        self.retracted: dict[str, int] = {}  # a name, to the version that retracted it
        self._recorded_at: dict[int, datetime] = {}
        for record in records:
            self._recorded_at[record.version] = record.recorded_at
            self.apply(record.version, record.event)

    def apply(self, version: int, event: Event) -> None:
        numbered = f"v{version}"
        if type(event) is EventRetracted:
            self.retracted[self.aliases[event.target]] = version
            self.aliases[numbered] = self.aliases[event.ref or numbered] = event.ref or numbered
            return
        if event.corrects:
            name = self.aliases[event.corrects]
            place = self.latest[name].place
            self.retracted.pop(name, None)
        else:
            name, place = event.ref or numbered, version
        self.aliases[numbered] = name
        if event.ref:
            self.aliases[event.ref] = name
        self.latest[name] = Entry(start_of(event.at), place, name, version, event)

    def view(self, as_at: datetime = NEVER) -> View:
        opening, *rest = self.latest.values()
        standing = [entry for entry in rest if entry.name not in self.retracted]
        standing.sort(key=replay_order)
        in_view = bisect_right(standing, as_at, key=attrgetter("at"))
        entries, later = [opening, *standing[:in_view]], standing[in_view:]
        return View(entries, as_at, self.aliases, later, self._recorded_at)


class History(NamedTuple):
    """The records of one contract or facility, from version 1."""

    id: str
    records: tuple[Record, ...] = ()

    @property
    def version(self) -> int:
        return len(self.records)

    @property
    def opening(self) -> Event:
        """The opening event, as last corrected."""
        latest_first = (record.event for record in reversed(self.records))
        return next(event for event in latest_first if isinstance(event, Opening))

    def version_at(self, known_at: datetime) -> int:
        """How many records the store held at a time."""
        return bisect_right(self.records, known_at, key=lambda record: record.recorded_at)

    def through(self, version: int) -> "History":
        return History(self.id, self.records[:version])

    def view(self, as_at: datetime = NEVER) -> View:
        return Amendments(self.records).view(as_at)
