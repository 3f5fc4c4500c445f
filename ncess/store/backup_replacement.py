"""Decides whether a new backup may overwrite a file, so that `back_up` never loses history.

A backup holds events, and blocks: meter readings or attached files, each named by its digest. A
contract's head is the hash of its last event, which vouches for every event before it. So the
earlier backup loses nothing if the store has all of its heads and blocks.

A backup of chosen contracts (`--contract`) may be meant for an outsider, so its replacement mustn't
add other contracts. Such a backup also leaves out ("withholds") the blocks of retracted events, so
it mustn't replace a backup of the whole store that has those blocks.

The `journal` is the store's log of events. In its rows, `originator_id` is the contract, and
`state` is the event's stored bytes. A version counts a contract's events from 1. A retracted event
is one that was withdrawn as a mistake. NOT_WRITTEN is the sentence that tells the user that no
backup was made.
"""

import os
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO, NamedTuple

from eventsourcing.persistence import PersistenceError

from ncess.store import chain
from ncess.store.backup import (
    CHOSEN_DIGEST,
    FIRST_LINE,
    LARGEST_ENTRY,
    LONGEST_HEADING,
    MAGIC,
    NOT_WRITTEN,
    parse_heading,
)
from ncess.store.journal import Journal
from ncess.store.withheld import NOTE_OPENING
from ncess_domain.faults import Fault
from ncess_domain.wording import name_a_few

_CONTRACTS_NAMED = 5  # in a message; the rest are counted
_BYTES_WITH_THE_HASH = 100  # an event's hash lies within this many bytes of its start


class _Head(NamedTuple):
    """Identifies the last event that a backup has of one contract."""

    version: int
    hash: str


@dataclass
class _EarlierBackup:
    """Holds what a backup says that it has. None of it has been checked against its hashes."""

    heads: dict[str, _Head] = field(default_factory=dict)  # by contract
    blocks: set[str] = field(default_factory=set)  # their digests
    is_marked_as_chosen: bool = False  # whether it says that it was made with --contract


def objection_to_replacing(
    path: Path, journal: Journal, contracts: Collection[str], withheld: Collection[str]
) -> Fault | None:
    """Say why a backup of these contracts may not replace the file, or return None if it may.

    It may not if the file isn't a readable backup, if history or blocks would be lost, or if it
    would add contracts to a backup of chosen contracts. `withheld` has the digests of the blocks
    that the new backup would leave out.
    """
    with path.open("rb") as file:
        # Every backup starts with MAGIC. A file that has only the beginning of MAGIC, or is empty,
        # is taken for a backup that was cut short.
        if not MAGIC.startswith(file.read(len(MAGIC))):
            problem = "Something other than a backup has this name, and this would destroy it."
            return Fault(problem, "Choose another file.")
        file.seek(0)
        earlier = _skim_backup(file)
    if earlier is None:
        problem = "The backup that is there can't be read, and may hold history of its own."
        return Fault(f"{problem} {NOT_WRITTEN}", "Choose another file, or move that one.")
    with journal.database.explained(NOT_WRITTEN):  # a database error becomes a refusal
        if lost := _lost_history(earlier, journal, contracts):
            problem = f"The backup that is there has history that this one would lack: {lost}."
            remedy = "Check --store and --contract, or choose another file."
            return Fault(f"{problem} {NOT_WRITTEN}", remedy)
        would_drop_blocks = not earlier.blocks.isdisjoint(withheld)
        if would_drop_blocks and not _is_of_chosen_contracts(earlier, journal):
            problem = (
                "The backup that is there is of the whole store, and has retracted files or "
                "readings that this one would withhold."
            )
            return Fault(f"{problem} {NOT_WRITTEN}", "Choose another file.")
        adds_contracts = any(contract not in earlier.heads for contract in contracts)
        if adds_contracts and _is_of_chosen_contracts(earlier, journal):
            names = name_a_few(sorted(earlier.heads), _CONTRACTS_NAMED)
            problem = (
                f"The backup that is there holds only {names}, and may "
                "be meant for someone who mustn't see other contracts."
            )
            remedy = "Give the same --contract as before, or choose another file."
            return Fault(f"{problem} {NOT_WRITTEN}", remedy)
    return None


def _skim_backup(file: BinaryIO) -> _EarlierBackup | None:
    """Skim a backup for its heads and blocks, or return None if it is garbled.

    A backup that is merely cut short is read as far as it goes. After the first line, which names
    the format, each entry has a heading (a JSON list on one line), a body and a line feed. The
    headings are ["event", contract, version, event type, length] and ["block", digest, length],
    where length is the body's size in bytes. A heading that starts with "end" closes the backup.
    Each seek below skips the rest of a body, and 1 more byte for the line feed.
    """
    earlier = _EarlierBackup()
    if not FIRST_LINE.startswith(file.readline(LONGEST_HEADING)):
        return None
    while (line := file.readline(LONGEST_HEADING)).endswith(b"\n"):
        match parse_heading(line):
            case ["end", str()]:
                break
            case [*_, int(length)] if not 0 <= length <= LARGEST_ENTRY:
                return None
            # A contract's events are in order, so the last whole hash read is its head.
            case ["event", str(contract), int(version), str(), int(length)]:
                first_bytes = file.read(min(length, _BYTES_WITH_THE_HASH))
                if len(first_bytes) == _BYTES_WITH_THE_HASH:
                    earlier.heads[contract] = _Head(version, chain.hash_of(first_bytes))
                file.seek(length - len(first_bytes) + 1, os.SEEK_CUR)
            case ["block", str(digest), int(length)]:
                # A backup made with --contract has a marker block before its first event.
                if digest == CHOSEN_DIGEST and not earlier.heads:
                    earlier.is_marked_as_chosen = True
                    file.seek(length + 1, os.SEEK_CUR)
                    continue
                first_bytes = file.read(min(length, len(NOTE_OPENING)))
                # A withheld block is replaced by a short note that says so. Losing that note would
                # lose no history.
                if first_bytes != NOTE_OPENING:
                    earlier.blocks.add(digest)
                file.seek(length - len(first_bytes) + 1, os.SEEK_CUR)
            case _:
                return None
    return None if file.read(1) else earlier  # bytes left over mean that it is garbled


def _lost_history(earlier: _EarlierBackup, journal: Journal, contracts: Collection[str]) -> str:
    """Return a phrase for what only the earlier backup has, or "" if nothing would be lost."""
    lost = {
        contract: head
        for contract, head in earlier.heads.items()
        if contract not in contracts or not _is_indexed(journal, contract, head)
    }
    if lost:
        # The look-up above used the database's index. If that is damaged, it may miss events that
        # the table still has, and that the new backup would include. So scan the whole table.
        for row in journal.in_order(outcome=NOT_WRITTEN):
            contract = str(row.originator_id)
            if contract not in lost or contract not in contracts:
                continue
            version, head_hash = lost[contract]
            if row.originator_version == version and chain.hash_of(row.state or b"") == head_hash:
                del lost[contract]
    if lost:
        phrases = [f"{contract} up to v{lost[contract].version}" for contract in sorted(lost)]
        return name_a_few(phrases, _CONTRACTS_NAMED)
    if not all(journal.database.has_block(digest) for digest in earlier.blocks):
        return "readings or attached files"
    return ""


def _is_indexed(journal: Journal, contract: str, head: _Head) -> bool:
    """Say whether the store's index leads to an event with this version and hash."""
    with suppress(PersistenceError, OverflowError):  # a garbled version may be too large for SQL
        # Versions greater than version - 1 and up to version: that is, just this one.
        rows = journal.database.select_events(contract, gt=head.version - 1, lte=head.version)
        return any(chain.hash_of(row.state or b"") == head.hash for row in rows)
    return False


def _is_of_chosen_contracts(earlier: _EarlierBackup, journal: Journal) -> bool:
    """Say whether a backup was made with --contract.

    Earlier releases didn't mark such a backup, so an unmarked one is compared with the store. A
    backup of the whole store with N events holds the store's first N, and never stops in the middle
    of an append (one write, whose events share a recorded time). So if any of those events, or of
    the rest of that append, is of a contract that the backup lacks, the contracts were chosen.
    """
    if earlier.is_marked_as_chosen:
        return bool(earlier.heads)  # one that was cut short before any event names no contracts
    event_count = sum(head.version for head in earlier.heads.values())
    last_recorded_at = None
    for position, row in enumerate(journal.in_order(outcome=NOT_WRITTEN)):
        try:
            recorded_at = chain.recorded_at_of(row.state or b"")
        except ValueError:  # writing the new backup will report this damaged event
            recorded_at = None
        starts_another_append = recorded_at != last_recorded_at
        if position >= event_count and starts_another_append:
            break
        if row.originator_id not in earlier.heads:
            return True
        last_recorded_at = recorded_at
    return False
