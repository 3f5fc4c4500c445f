"""Writes a store, or some of its contracts, in our own backup format, and restores a store from it.

A backup is a first line, then entries, then a checksum. An entry is a heading of JSON, which ends
with a length, and then that many bytes. It holds an event, or a block: meter readings or an
attached file, named by its SHA-256 digest. Each block comes before the first event that names it.

Each event's hash covers the previous event of its contract. This chain is checked both in writing
and in restoring. In a `StoredEvent`, `originator_id` is the contract's name, `originator_version`
counts its events from 1, `topic` is the event's type, and `state` is its bytes.

A backup of chosen contracts is for handing to someone else. So it withholds any block that only
retracted or corrected events name, such as a file attached by mistake. In its place goes a "note",
a small block that says that it was withheld. docs/store.md lays out the format.

A `Database` holds a store's rows and blocks, and a `Journal` reads them as contracts. A `Record` is
a `StoredEvent` that has been decoded.
"""

import json
import os
from collections.abc import Collection, Iterator, Mapping
from contextlib import AbstractContextManager, closing, contextmanager
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import BinaryIO, NamedTuple

from eventsourcing.persistence import StoredEvent

from ncess import interrupts
from ncess.store import chain
from ncess.store.database import Database
from ncess.store.journal import Journal
from ncess.store.location import Location, is_like_an_address
from ncess.store.mapper import RecordMapper
from ncess.store.withheld import describe_withheld, note_for
from ncess_domain.faults import Damaged, Fault, NotFound, Refusal
from ncess_domain.history.records import Record
from ncess_domain.history.withheld import digests_named, withheld_digests

MAGIC = b"ncess backup "  # how every backup starts
FORMAT = b"1"
FIRST_LINE = MAGIC + FORMAT + b"\n"
# The first entry of a backup of chosen contracts. It is written as an ordinary block, and not as a
# new kind of entry, so that a release that doesn't know of it can still read the backup.
CHOSEN_MARK = b"This backup holds only chosen contracts."
CHOSEN_DIGEST = sha256(CHOSEN_MARK).hexdigest()
LONGEST_HEADING = 4096  # bytes; the limit keeps a garbled file from being read as one line
LARGEST_ENTRY = 10**9  # bytes; what both SQLite and PostgreSQL can hold in one value
_EVENTS_AT_ONCE = 500  # a restore inserts in batches, so that it needn't hold the whole store
NOT_WRITTEN = "No backup was written."


class _Broken(Exception):
    """Describes damage, in words that complete "The store (or backup) is damaged: ..."."""


class _Block(NamedTuple):
    """Holds a block as it was read from a backup."""

    digest: str
    data: bytes


class _Chains:
    """Follows every contract's chain through events that come in the order they were stored."""

    def __init__(self) -> None:
        self.last_records: dict[str, Record] = {}  # by contract
        self.copied_digests: set[str] = set()  # the caller adds to this as it copies blocks
        self._mapper = RecordMapper()

    def extend(self, row: StoredEvent) -> list[str]:
        """Add an event to its chain. Return the digests of its blocks that aren't yet copied.

        Raises _Broken unless the event is intact, and is the next of its contract.
        """
        contract = row.originator_id
        if not isinstance(contract, str):
            raise _Broken("an event has lost its contract's name")
        previous = self.last_records.get(contract)
        head = previous.hash if previous else chain.GENESIS  # a fixed hash that starts a chain
        version = previous.version + 1 if previous else 1
        if not chain.follows(head, contract, version, row):
            raise _Broken(f"the chain of {contract} breaks at v{version}")
        record = self._mapper.to_domain_event(row)
        self.last_records[contract] = record
        distinct_digests = dict.fromkeys(digests_named(record.event))
        return [digest for digest in distinct_digests if digest not in self.copied_digests]


def write_backup(
    journal: Journal, file: BinaryIO, contracts: Collection[str] | None
) -> list[Record]:
    """Back up these contracts, or the whole store if None. Return each contract's last record.

    Raises Damaged if a chain is broken, or if an event or a block is missing.
    """
    chains = _Chains()
    checksum = sha256()
    sizes = count_events_to_copy(journal, contracts)
    chosen = None if contracts is None else sizes
    try:
        with journal.database.explained(NOT_WRITTEN):  # turns database errors into refusals
            for part in _backup_bytes(journal, chains, chosen):
                checksum.update(part)
                file.write(part)
        # A chain that has lost its last events still looks intact, so check the counts too.
        for contract, size in sizes.items():
            last_record = chains.last_records.get(contract)
            if last_record is None or last_record.version < size:
                raise _Broken(f"the events of {contract} can't all be found")
    except _Broken as error:
        problem = f"The store is damaged: {error}. {NOT_WRITTEN}"
        raise Damaged(Fault(problem, "Run `ncess verify`.")) from None
    file.write(_heading("end", checksum.hexdigest()))
    return [chains.last_records[contract] for contract in sorted(chains.last_records)]


def restore(source: str | os.PathLike[str], location: Location) -> list[str]:
    """Fill a new or empty store from the backup at `source`, wholly or not at all.

    Returns a sentence for each thing that the backup withheld.
    """
    path = backup_path(source)
    try:
        with path.open("rb") as file:
            first_line = _read_first_line(file, str(path))
            with _empty_store(location) as database:
                notices = _fill(database, _read_entries(file, first_line))
                interrupts.committing()  # ignore Ctrl-C from here, as the commit comes next
    except _Broken as error:
        problem = f"The backup is damaged: {error}. Nothing was restored."
        raise Damaged(Fault(problem, "Use another copy of it.", str(path))) from None
    except OSError as error:
        problem = f"The backup can't be read: {error.strerror}."
        refusal_type = NotFound if isinstance(error, FileNotFoundError) else Refusal
        raise refusal_type(
            Fault(problem, "Check the path and its permissions.", str(path))
        ) from None
    return notices


def backup_path(name: str | os.PathLike[str]) -> Path:
    """Return a backup's name as a path. Refuse a name that can't be a file, such as a URL or -."""
    text = os.fspath(name)
    if text in ("", "-") or "\0" in text or is_like_an_address(text):
        raise Refusal(Fault("A backup is a file.", "Give its path; the store goes in --store."))
    return Path(text)


def count_events_to_copy(journal: Journal, contracts: Collection[str] | None) -> Mapping[str, int]:
    """Count the events of each contract to copy. None means all, and an unknown name is refused."""
    sizes = journal.sizes()
    if contracts is None:
        return sizes
    if not contracts:
        raise Refusal(Fault("No contract is named.", "Name one, or copy the whole store."))
    if unknown := [name for name in contracts if name not in sizes]:
        faults = [journal.unknown(name) for name in unknown]  # each says there is no such contract
        raise NotFound(*faults)
    return {name: sizes[name] for name in contracts}


def withheld_from_backup(journal: Journal, sizes: Mapping[str, int]) -> set[str]:
    """Return the digests of the blocks to withhold, given each contract's number of events."""
    histories = (journal.load_first(name, size) for name, size in sizes.items())
    return withheld_digests(*histories)


def _backup_bytes(
    journal: Journal, chains: _Chains, chosen: Mapping[str, int] | None
) -> Iterator[bytes]:
    """Yield a backup piece by piece, up to its checksum.

    `chosen` says how many events to copy of each chosen contract, or is None for the whole store.
    """
    yield FIRST_LINE
    to_withhold: set[str] = set()
    if chosen is not None:
        yield from _block_entry(CHOSEN_DIGEST, CHOSEN_MARK)
        to_withhold = withheld_from_backup(journal, chosen)

    @cache
    def may_be_absent(contract: str) -> set[str]:
        """Return the blocks that an earlier backup of this contract could have withheld."""
        return withheld_digests(journal.load(contract))

    # This reads every event as stored. `outcome` is the sentence to add to any error's message.
    for row in journal.in_order(outcome=NOT_WRITTEN):
        # Skip other contracts' events. Also skip any that were appended after `chosen` was counted,
        # as they might need a block that is being withheld.
        if chosen is not None and not _is_among(row, chosen):
            continue
        for digest in chains.extend(row):
            data = None if digest in to_withhold else journal.database.block(digest)
            if data is not None and sha256(data).hexdigest() == digest:
                chains.copied_digests.add(digest)
                yield from _block_entry(digest, data)
                continue
            # The block is withheld, missing or altered. A note may take its place in two cases: we
            # are withholding the block now, or this store was restored from a backup that withheld
            # it, and so has the note instead. Anything else is damage.
            note = note_for(digest)
            withheld_before = data is None and journal.has_block(note.digest)
            is_excused = digest in to_withhold or (
                withheld_before and digest in may_be_absent(str(row.originator_id))
            )
            if not is_excused:
                raise _Broken(_missing_block_phrase(row))
            if note.digest not in chains.copied_digests:
                chains.copied_digests.add(note.digest)
                yield from _block_entry(note.digest, note.data)
        yield from _event_entry(row)


def _block_entry(digest: str, data: bytes) -> list[bytes]:
    return [_heading("block", digest, len(data)), data, b"\n"]


def _event_entry(row: StoredEvent) -> list[bytes]:
    length = len(row.state)
    heading = _heading("event", row.originator_id, row.originator_version, row.topic, length)
    return [heading, row.state, b"\n"]


def _is_among(row: StoredEvent, sizes: Mapping[str, int]) -> bool:
    """Say whether an event is one of those that `sizes` counted for its contract."""
    size = sizes.get(str(row.originator_id), 0)
    # `in range`, unlike <=, doesn't raise if a damaged row's version isn't a number.
    return row.originator_version in range(1, size + 1)


def _missing_block_phrase(row: StoredEvent) -> str:
    """Return the phrase for an event that names a block which is missing or altered."""
    return f"{row.originator_id} v{row.originator_version} lacks readings or an attachment"


def _heading(*values: object) -> bytes:
    """Return a line of compact JSON, such as ["block","DIGEST",310]."""
    return json.dumps(values, separators=(",", ":")).encode() + b"\n"


def _read_first_line(file: BinaryIO, label: str) -> bytes:
    """Read and return the first line. Refuse unless it starts a backup that we can read."""
    line = file.readline(len(MAGIC) + 10)  # with room for any format's number
    file_format = line.removeprefix(MAGIC).strip()
    if not line.startswith(MAGIC):
        remedy = "Give a file that `ncess backup` wrote, unpacked if it has been compressed."
        raise Refusal(Fault("This isn't an ncess backup, or its start is damaged.", remedy, label))
    if file_format.isdigit() and file_format != FORMAT:
        problem = (
            f"The backup is in format {int(file_format)}, and this release reads {int(FORMAT)}."
        )
        raise Refusal(Fault(problem, "Upgrade ncess.", label))
    if line != FIRST_LINE:
        raise _Broken("its first line has been altered, as by a transfer that changes line ends")
    return line


def _read_entries(file: BinaryIO, first_line: bytes) -> Iterator[StoredEvent | _Block]:
    """Yield the events and blocks that follow the first line. Raise _Broken at any damage.

    The checksum comes last, so the caller must commit nothing until this has run to its end.
    """
    checksum = sha256(first_line)
    offset = len(first_line)  # of the current entry, for messages

    def read_content(length: int) -> bytes:
        """Read the bytes that follow the heading in `line`, and add both to the checksum."""
        nonlocal offset
        # The extra byte is the newline that ends each entry. An absurd length reads nothing.
        data = file.read(length + 1) if 0 <= length <= LARGEST_ENTRY else b""
        if len(data) != length + 1 or not data.endswith(b"\n"):
            raise _Broken(f"the entry at byte {offset:,} is cut short or altered")
        checksum.update(line)
        checksum.update(data)
        offset += len(line) + len(data)
        return data[:-1]

    # The loop ends only at an "end" heading that has the right checksum for all that came before.
    while (line := file.readline(LONGEST_HEADING)) != _heading("end", checksum.hexdigest()):
        match parse_heading(line):
            case ["event", str(contract), int(version), str(topic), int(length)]:
                yield StoredEvent(contract, version, topic, read_content(length))
            case ["block", str(digest), int(length)]:
                yield _Block(digest, read_content(length))
            case ["end", _] if line.endswith(b"\n"):  # a whole "end" line, with a wrong checksum
                raise _Broken("it doesn't match its checksum")
            case _:
                raise _Broken(f"it is cut short or altered at byte {offset:,}")
    if file.read(1):
        raise _Broken("something follows its end")


def parse_heading(line: bytes) -> object:
    """Return the values in an entry's heading, or None if the line isn't sound JSON."""
    try:
        values = json.loads(line)
        # JSON allows a lone surrogate such as "\ud800", which isn't text. Encoding one raises.
        json.dumps(values, ensure_ascii=False).encode()
    except (ValueError, RecursionError):
        return None
    return values


def _empty_store(location: Location) -> AbstractContextManager[Database]:
    """Return a context that yields a store to fill: the one that is there, or else a new one."""
    return _existing_empty_store(location) if location.holds_something() else location.creating()


@contextmanager
def _existing_empty_store(location: Location) -> Iterator[Database]:
    """Yield an existing store, within one transaction. Refuse if it holds any events."""
    outcome = "Nothing was restored."
    with closing(location.open()) as database, database.explained(outcome), database.writing():
        last_event_id = database.max_notification_id()
        if last_event_id is not None:
            remedy = "Restore into an empty store, or one that doesn't exist yet."
            raise Refusal(Fault("The store already holds events.", remedy, database.label))
        database.close_to_outsiders()  # only users who can read the backup may read the store
        yield database


def _fill(database: Database, entries: Iterator[StoredEvent | _Block]) -> list[str]:
    """Check and insert a backup's entries, and return a sentence for each thing withheld."""
    chains = _Chains()
    batch: list[StoredEvent] = []
    notices: list[str] = []
    for number, entry in enumerate(entries):
        if number == 0 and entry == _Block(CHOSEN_DIGEST, CHOSEN_MARK):
            continue  # the mark describes the backup, and is no part of the store
        if isinstance(entry, StoredEvent):
            # A block that hasn't come before its event must have had a note in its place.
            for absent_digest in chains.extend(entry):
                if note_for(absent_digest).digest not in chains.copied_digests:
                    raise _Broken(_missing_block_phrase(entry))
                record = chains.last_records[str(entry.originator_id)]
                notices.append(describe_withheld(record, absent_digest))
            batch.append(entry)
            if len(batch) == _EVENTS_AT_ONCE:
                database.insert_events(batch)
                batch.clear()
        else:
            if sha256(entry.data).hexdigest() != entry.digest:
                raise _Broken("a block doesn't match its digest")
            chains.copied_digests.add(entry.digest)
            database.insert_events([], blocks={entry.digest: entry.data})
    database.insert_events(batch)
    return list(dict.fromkeys(notices))  # drop repeats: one import's blocks share a sentence
