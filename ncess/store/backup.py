"""A store, or some of its contracts, in one file of our own format. docs/store.md lays it out."""

import json
import os
from collections.abc import Collection, Iterator, Mapping
from contextlib import AbstractContextManager, closing, contextmanager
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import BinaryIO

from eventsourcing.persistence import StoredEvent

from ncess import interrupts
from ncess.store import chain
from ncess.store.database import Database
from ncess.store.journal import Journal
from ncess.store.location import Location, is_like_an_address
from ncess.store.mapper import RecordMapper
from ncess.store.withheld import note_for, withheld_notice
from ncess_domain.faults import Damaged, Fault, NotFound, Refusal
from ncess_domain.history.records import Record
from ncess_domain.history.withheld import digests_named, withheld_digests

MAGIC, FORMAT = b"ncess backup ", b"1"
# The first entry of a backup of chosen contracts. It is a block so that every release can read it.
CHOSEN_MARK = b"This backup holds only chosen contracts."
CHOSEN_DIGEST = sha256(CHOSEN_MARK).hexdigest()
LONGEST_HEADING = 4096
LARGEST_ENTRY = 10**9  # what both databases can hold in one value
_EVENTS_AT_ONCE = 500
NOT_WRITTEN = "No backup was written."


class _Broken(Exception):
    """What is wrong with the entries, as a phrase."""


class _Chains:
    """Follows every contract's chain through events that come in the order they were stored."""

    def __init__(self) -> None:
        self.last: dict[str, Record] = {}
        self.blocks: set[str] = set()
        self._mapper = RecordMapper()

    def extend(self, row: StoredEvent) -> list[str]:
        """Returns the blocks that the event names, and that haven't been seen."""
        if not isinstance(contract := row.originator_id, str):
            raise _Broken("an event has lost its contract's name")
        last = self.last.get(contract)
        head, version = (last.hash, last.version + 1) if last else (chain.GENESIS, 1)
        if not chain.follows(head, contract, version, row):
            raise _Broken(f"the chain of {contract} breaks at v{version}")
        record = self.last[contract] = self._mapper.to_domain_event(row)
        named = digests_named(record.event)
        return [digest for digest in dict.fromkeys(named) if digest not in self.blocks]


def write_backup(
    journal: Journal, file: BinaryIO, contracts: Collection[str] | None
) -> list[Record]:
    """Write the store, or only some contracts, and return each contract's last record."""
    chains, digest, sizes = _Chains(), sha256(), chosen_sizes(journal, contracts)
    try:
        with journal.database.explained(NOT_WRITTEN):
            for part in _parts(journal, chains, None if contracts is None else sizes):
                digest.update(part)
                file.write(part)
        for contract, size in sizes.items():
            if contract not in chains.last or chains.last[contract].version < size:
                raise _Broken(f"the events of {contract} can't all be found")
    except _Broken as error:
        problem = f"The store is damaged: {error}. {NOT_WRITTEN}"
        raise Damaged(Fault(problem, "Run `ncess verify`.")) from None
    file.write(_heading("end", digest.hexdigest()))
    return [chains.last[contract] for contract in sorted(chains.last)]


def restore(given: str | os.PathLike[str], location: Location) -> list[str]:
    """Fill a store from a backup, and return a sentence for each thing that it withheld."""
    path = backup_path(given)
    try:
        with path.open("rb") as file:
            first = _first_line(file, str(path))
            with _empty_store(location) as database:
                withheld = _fill(database, _entries(file, first))
                interrupts.committing()
    except _Broken as error:
        problem = f"The backup is damaged: {error}. Nothing was restored."
        raise Damaged(Fault(problem, "Use another copy of it.", str(path))) from None
    except OSError as error:
        problem = f"The backup can't be read: {error.strerror}."
        kind = NotFound if isinstance(error, FileNotFoundError) else Refusal
        raise kind(Fault(problem, "Check the path and its permissions.", str(path))) from None
    return withheld


def backup_path(given: str | os.PathLike[str]) -> Path:
    if (text := os.fspath(given)) in ("", "-") or "\0" in text or is_like_an_address(text):
        raise Refusal(Fault("A backup is a file.", "Give its path; the store goes in --store."))
    return Path(text)


def chosen_sizes(journal: Journal, contracts: Collection[str] | None) -> Mapping[str, int]:
    """Return the contracts to copy, and the fewest events that each can have."""
    sizes = journal.sizes()
    if contracts is None:
        return sizes
    if not contracts:
        raise Refusal(Fault("No contract is named.", "Name one, or copy the whole store."))
    if unknown := [name for name in contracts if name not in sizes]:
        raise NotFound(*map(journal.unknown, unknown))
    return {name: sizes[name] for name in contracts}


def withheld_from_backup(journal: Journal, sizes: Mapping[str, int]) -> set[str]:
    """Return the digests of what a backup of these contracts, at these sizes, leaves out."""
    return withheld_digests(*(journal.load_first(name, size) for name, size in sizes.items()))


def _parts(journal: Journal, chains: _Chains, only: Mapping[str, int] | None) -> Iterator[bytes]:
    yield MAGIC + FORMAT + b"\n"
    if only is not None:
        yield from (_heading("block", CHOSEN_DIGEST, len(CHOSEN_MARK)), CHOSEN_MARK, b"\n")
    withheld = set() if only is None else withheld_from_backup(journal, only)

    @cache
    def may_be_absent(contract: str) -> set[str]:
        return withheld_digests(journal.load(contract))

    for row in journal.in_order(outcome=NOT_WRITTEN):
        # An event that was appended meanwhile might need something that is being withheld.
        if only is not None and not _is_among(row, only):
            continue
        for digest in chains.extend(row):
            data = None if digest in withheld else journal.database.block(digest)
            if data is not None and sha256(data).hexdigest() == digest:
                chains.blocks.add(digest)
                yield from (_heading("block", digest, len(data)), data, b"\n")
                continue
            note = note_for(digest)
            withheld_before = data is None and journal.has_block(note.digest)
            if digest not in withheld and not (
                withheld_before and digest in may_be_absent(str(row.originator_id))
            ):
                raise _Broken(_lacking(row))
            if note.digest not in chains.blocks:
                chains.blocks.add(note.digest)
                yield from (_heading("block", note.digest, len(note.data)), note.data, b"\n")
        named = row.originator_id, row.originator_version, row.topic
        yield from (_heading("event", *named, len(row.state)), row.state, b"\n")


def _is_among(row: StoredEvent, sizes: Mapping[str, int]) -> bool:
    size = sizes.get(str(row.originator_id), 0)
    return row.originator_version in range(1, size + 1)


def _lacking(row: StoredEvent) -> str:
    return f"{row.originator_id} v{row.originator_version} lacks readings or an attachment"


def _heading(*values: object) -> bytes:
    return json.dumps(values, separators=(",", ":")).encode() + b"\n"


def _first_line(file: BinaryIO, label: str) -> bytes:
    line = file.readline(len(MAGIC) + 10)
    found = line.removeprefix(MAGIC).strip()
    if not line.startswith(MAGIC):
        remedy = "Give a file that `ncess backup` wrote, unpacked if it has been compressed."
        raise Refusal(Fault("This isn't an ncess backup, or its start is damaged.", remedy, label))
    if found.isdigit() and found != FORMAT:
        problem = f"The backup is in format {int(found)}, and this release reads {int(FORMAT)}."
        raise Refusal(Fault(problem, "Upgrade ncess.", label))
    if line != MAGIC + FORMAT + b"\n":
        raise _Broken("its first line has been altered, as by a transfer that changes line ends")
    return line


def _entries(file: BinaryIO, first_line: bytes) -> Iterator[StoredEvent | tuple[str, bytes]]:
    """Events and blocks. It is only by ending that this vouches for them."""
    digest, offset = sha256(first_line), len(first_line)

    def content(length: int) -> bytes:
        nonlocal offset
        data = file.read(length + 1) if 0 <= length <= LARGEST_ENTRY else b""
        if len(data) != length + 1 or not data.endswith(b"\n"):
            raise _Broken(f"the entry at byte {offset:,} is cut short or altered")
        digest.update(line)
        digest.update(data)
        offset += len(line) + len(data)
        return data[:-1]

    while (line := file.readline(LONGEST_HEADING)) != _heading("end", digest.hexdigest()):
        match parse_heading(line):
            case ["event", str(contract), int(version), str(topic), int(length)]:
                yield StoredEvent(contract, version, topic, content(length))
            case ["block", str(name), int(length)]:
                yield name, content(length)
            case ["end", _] if line.endswith(b"\n"):
                raise _Broken("it doesn't match its checksum")
            case _:
                raise _Broken(f"it is cut short or altered at byte {offset:,}")
    if file.read(1):
        raise _Broken("something follows its end")


def parse_heading(line: bytes) -> object:
    try:
        values = json.loads(line)
        json.dumps(values, ensure_ascii=False).encode()  # half a surrogate pair isn't text
    except (ValueError, RecursionError):
        return None
    return values


def _empty_store(location: Location) -> AbstractContextManager[Database]:
    return _existing(location) if location.holds_something() else location.creating()


@contextmanager
def _existing(location: Location) -> Iterator[Database]:
    outcome = "Nothing was restored."
    with closing(location.open()) as database, database.explained(outcome), database.writing():
        if database.max_notification_id() is not None:
            remedy = "Restore into an empty store, or one that doesn't exist yet."
            raise Refusal(Fault("The store already holds events.", remedy, database.label))
        database.close_to_outsiders()
        yield database


def _fill(database: Database, entries: Iterator[StoredEvent | tuple[str, bytes]]) -> list[str]:
    chains, batch, withheld = _Chains(), list[StoredEvent](), list[str]()
    for number, entry in enumerate(entries):
        if number == 0 and entry == (CHOSEN_DIGEST, CHOSEN_MARK):
            continue
        if isinstance(entry, StoredEvent):
            for absent in chains.extend(entry):
                if note_for(absent).digest not in chains.blocks:
                    raise _Broken(_lacking(entry))
                withheld.append(withheld_notice(chains.last[str(entry.originator_id)], absent))
            batch.append(entry)
            if len(batch) == _EVENTS_AT_ONCE:
                database.insert_events(batch)
                batch.clear()
        else:
            digest, data = entry
            if sha256(data).hexdigest() != digest:
                raise _Broken("a block doesn't match its digest")
            chains.blocks.add(digest)
            database.insert_events([], blocks={digest: data})
    database.insert_events(batch)
    return list(dict.fromkeys(withheld))
