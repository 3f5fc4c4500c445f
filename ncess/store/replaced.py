"""Whether a new backup may take the place of an earlier one."""

import os
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from eventsourcing.persistence import PersistenceError

from ncess.store import chain
from ncess.store.backup import (
    CHOSEN_DIGEST,
    FORMAT,
    LARGEST_ENTRY,
    LONGEST_HEADING,
    MAGIC,
    NOT_WRITTEN,
    parse_heading,
)
from ncess.store.journal import Journal
from ncess.store.withheld import NOTE_OPENING
from ncess_domain.faults import Fault

_CONTRACTS_NAMED = 5
_BYTES_WITH_THE_HASH = 100


@dataclass
class _EarlierBackup:
    """What a backup says that it holds. None of it has been rehashed."""

    heads: dict[str, tuple[int, str]] = field(default_factory=dict)  # last version, and its hash
    blocks: set[str] = field(default_factory=set)
    is_marked_as_chosen: bool = False


def objection_to_replacing(
    path: Path, journal: Journal, contracts: Collection[str], withheld: Collection[str]
) -> Fault | None:
    """Say why a backup of these contracts may not replace the file, or return None if it may."""
    with path.open("rb") as file:
        if not MAGIC.startswith(file.read(len(MAGIC))):
            problem = "Something other than a backup has this name, and this would destroy it."
            return Fault(problem, "Choose another file.")
        file.seek(0)
        earlier = _read(file)
    if earlier is None:
        problem = "The backup that is there can't be read, and may hold history of its own."
        return Fault(f"{problem} {NOT_WRITTEN}", "Choose another file, or move that one.")
    with journal.database.explained(NOT_WRITTEN):
        if lost := _lost_history(earlier, journal, contracts):
            problem = f"The backup that is there has history that this one would lack: {lost}."
            remedy = "Check --store and --contract, or choose another file."
            return Fault(f"{problem} {NOT_WRITTEN}", remedy)
        if not earlier.blocks.isdisjoint(withheld) and not _was_chosen(earlier, journal):
            problem = (
                "The backup that is there is of the whole store, and has retracted files or "
                "readings that this one would withhold."
            )
            return Fault(f"{problem} {NOT_WRITTEN}", "Choose another file.")
        if not earlier.heads.keys() >= {*contracts} and _was_chosen(earlier, journal):
            problem = (
                f"The backup that is there holds only {_some_of(sorted(earlier.heads))}, and may "
                "be meant for someone who mustn't see other contracts."
            )
            remedy = "Give the same --contract as before, or choose another file."
            return Fault(f"{problem} {NOT_WRITTEN}", remedy)
    return None


def _read(file: BinaryIO) -> _EarlierBackup | None:
    """Read the headings, as far as a backup that is cut short goes. Return None if garbled."""
    earlier = _EarlierBackup()
    if not (MAGIC + FORMAT + b"\n").startswith(file.readline(LONGEST_HEADING)):
        return None
    while (line := file.readline(LONGEST_HEADING)).endswith(b"\n"):
        match parse_heading(line):
            case ["end", str()]:
                break
            case [*_, int(length)] if not 0 <= length <= LARGEST_ENTRY:
                return None
            case ["event", str(contract), int(version), str(), int(length)]:
                start = file.read(min(length, _BYTES_WITH_THE_HASH))
                if len(start) == _BYTES_WITH_THE_HASH:
                    earlier.heads[contract] = version, chain.hash_of(start)
                file.seek(length - len(start) + 1, os.SEEK_CUR)
            case ["block", str(digest), int(length)]:
                if digest == CHOSEN_DIGEST and not earlier.heads:
                    earlier.is_marked_as_chosen = True
                    file.seek(length + 1, os.SEEK_CUR)
                    continue
                start = file.read(min(length, len(NOTE_OPENING)))
                if start != NOTE_OPENING:  # a note that a file was withheld is no history
                    earlier.blocks.add(digest)
                file.seek(length - len(start) + 1, os.SEEK_CUR)
            case _:
                return None
    return None if file.read(1) else earlier


def _lost_history(earlier: _EarlierBackup, journal: Journal, contracts: Collection[str]) -> str:
    """Name what only the earlier backup has. A head vouches for every event before it."""
    lost = {
        contract: (version, head)
        for contract, (version, head) in earlier.heads.items()
        if contract not in contracts or not _is_indexed(journal, contract, version, head)
    }
    # A damaged index may hide events that the table still has, and that a backup would rescue.
    for row in journal.in_order(outcome=NOT_WRITTEN) if lost else ():
        contract = str(row.originator_id)
        if contract in lost and contract in contracts:
            version, head = lost[contract]
            if row.originator_version == version and chain.hash_of(row.state or b"") == head:
                del lost[contract]
    if lost:
        return _some_of([f"{contract} up to v{lost[contract][0]}" for contract in sorted(lost)])
    if not all(journal.database.has_block(digest) for digest in earlier.blocks):
        return "readings or attached files"
    return ""


def _is_indexed(journal: Journal, contract: str, version: int, head: str) -> bool:
    with suppress(PersistenceError, OverflowError):
        rows = journal.database.select_events(contract, gt=version - 1, lte=version)
        return any(chain.hash_of(row.state or b"") == head for row in rows)
    return False


def _was_chosen(earlier: _EarlierBackup, journal: Journal) -> bool:
    """Tell whether it was made with --contract, which earlier releases didn't mark.

    A backup of the whole store has every append up to some point, so passes over no contract,
    and never stops in the middle of an append.
    """
    if earlier.is_marked_as_chosen:
        return bool(earlier.heads)
    events = sum(version for version, _ in earlier.heads.values())
    last_append = None
    for position, row in enumerate(journal.in_order(outcome=NOT_WRITTEN)):
        try:
            append = chain.recorded_at_of(row.state or b"")
        except ValueError:  # the backup itself will name the damage
            append = None
        if position >= events and append != last_append:
            break
        if row.originator_id not in earlier.heads:
            return True
        last_append = append
    return False


def _some_of(names: list[str]) -> str:
    if len(names) <= _CONTRACTS_NAMED:
        return ", ".join(names)
    return f"{', '.join(names[:_CONTRACTS_NAMED])}, and {len(names) - _CONTRACTS_NAMED:,} more"
