"""A contract's history during an append: the stored records, and those admitted so far.

An append validates new events one by one, and "admits" each that passes. Every check reads this, so
that an event may correct one that comes earlier in the same file. A record is one stored item: a
new event, or a correction or retraction of an earlier event. Records are numbered from version 1,
and an `Entry` is an event in its latest version. An event is named by its ref, which a user gave
it, or else by its first version, as in v12, and it keeps that name through any corrections.
"""

from ncess_domain.events.base import Event
from ncess_domain.history.proposal import Source
from ncess_domain.history.records import History, Record
from ncess_domain.history.view import Entry


class PendingHistory:
    """A PendingHistory holds a stored history and the new records that are to follow it."""

    def __init__(self, stored: History) -> None:
        self.contract = stored.id
        self.stored = stored
        self.admitted: list[Record] = []
        # `amendments` and `by_fingerprint` cover both the stored and the admitted records. A
        # fingerprint is a hash of the facts that the user gave, by which a duplicate is recognised.
        self.amendments = stored.amendments.followed_by()  # the latest version of each event
        self.by_fingerprint = {record.fingerprint: record for record in stored.records}
        self._result = stored
        # The file and line of each event that this append adds, corrects or retracts, by its name.
        self.sources: dict[str, Source] = {}

    @property
    def opening(self) -> Entry[Event] | None:
        """Return the first event, which has the contract's terms, or None if there is none yet."""
        return next(iter(self.amendments.latest.values()), None)

    @property
    def result(self) -> History:
        """Return the history as it would be once the admitted records were stored."""
        # One object is kept, so that all who ask share what it works out.
        if self._result.version < self.next_version - 1:
            self._result = self.stored.followed_by(self.admitted)
        return self._result

    @property
    def next_version(self) -> int:
        """Return the version that the next admitted record will have."""
        return self.stored.version + len(self.admitted) + 1

    def add(self, record: Record, name: str, source: Source) -> None:
        """Admit a record, which adds, corrects or retracts the event with this name."""
        self.admitted.append(record)
        self.amendments.apply(record.version, record.event)
        self.by_fingerprint[record.fingerprint] = record
        self.sources[name] = source

    def is_stored(self, version: int) -> bool:
        """Say whether this version was in the store before the append began."""
        return version <= self.stored.version

    def is_retracted(self, name: str) -> bool:
        """Say whether the named event has been withdrawn, and so doesn't count."""
        return name in self.amendments.retracted

    def name_of(self, record: Record) -> str:
        """Return the name of the event of which this record is one version."""
        # `aliases` maps each version, such as "v15", to its event's name.
        return self.amendments.aliases[f"v{record.version}"]

    def record_of(self, entry: Entry[Event]) -> Record:
        """Return the stored or admitted record that holds this version of an event."""
        # Versions count from 1, and list indexes from 0.
        if self.is_stored(entry.version):
            return self.stored.records[entry.version - 1]
        return self.admitted[entry.version - self.stored.version - 1]
