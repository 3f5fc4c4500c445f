"""Finds the first bad event of a damaged history, and says what was done to it.

Each of a contract's events is a database row, with a version from 1 (`originator_version`), a type
(`topic`) and bytes (`state`). The rows form a chain. A row's bytes include the hash of the row
before, and the row's own hash, which covers its contract, version, topic and content. A row is
"intact" if it matches its own hash. A head is the last hash of a chain, so a copy of it that
was kept outside the database shows whether a backup is genuine.

Because the version is hashed, trying other versions shows whether a row was moved or renumbered
rather than edited. The store calls this module once it has found that a chain is broken.
"""

from collections.abc import Sequence

from eventsourcing.persistence import StoredEvent

from ncess.store import chain
from ncess_domain.faults import Fault

RESTORE = "Restore a backup, and check it against a head that was kept elsewhere."
# How many later versions are tried for a row. If more events than this were removed before it,
# and it was renumbered, it is reported as edited.
_WIDEST_GAP = 1000


def damaged(contract: str, how: str) -> Fault:
    """Return the fault for a damaged history. `how` is a phrase, such as "v3 was removed"."""
    return Fault(f"The history of {contract} is damaged: {how}.", RESTORE)


def first_bad(contract: str, rows: Sequence[StoredEvent]) -> Fault:
    """Follow a broken chain to its first bad event, and return a fault that describes it.

    `rows` are all the contract's rows. After tampering, a column may hold a value of any type.
    """
    rows_by_version = {row.originator_version: row for row in rows}
    head = chain.GENESIS  # the fixed hash that the first event follows
    version = 1
    row = rows_by_version.get(version)
    # A row "follows" the head if it is intact and names that head as the hash before it.
    while row and chain.follows(head, contract, version, row):
        head = chain.hash_of(row.state)
        version += 1
        row = rows_by_version.get(version)
    return damaged(contract, _describe_break(contract, rows, version, row, head))


def _describe_break(
    contract: str, rows: Sequence[StoredEvent], version: int, row: StoredEvent | None, head: str
) -> str:
    """Return a phrase for what was done at `version`, where the chain breaks.

    `row` is what stands at that version, if anything does. `head` is the hash of the last good
    event.
    """
    topics = {stored_row.topic for stored_row in rows}

    def was_written_as(number: int, state: bytes) -> bool:
        """Say whether these bytes were hashed as this version, under any topic in the history."""
        # Every topic is tried, because the bytes may have been moved without their topic.
        return any(chain.is_intact(contract, number, topic, state) for topic in topics)

    # The event that belongs here may be unchanged, but stored under another version number.
    for candidate in rows:
        names_head_as_previous = (
            isinstance(candidate.state, bytes) and chain.previous_of(candidate.state) == head
        )
        is_elsewhere = candidate is not row
        if names_head_as_previous and is_elsewhere and was_written_as(version, candidate.state):
            place = candidate.originator_version
            if isinstance(place, int):
                return f"v{version} was reordered, and now stands at v{place}"
            # Its version column was overwritten with something that isn't a number, such as NULL.
            return f"v{version} was edited, and has lost its number"
    if row is None:
        numbers = (stored_row.originator_version for stored_row in rows)
        if any(isinstance(number, int) and number > version for number in numbers):
            return f"v{version} was removed"
        # The chain is sound to its end and no later version exists, so the damage must be a stray
        # row whose version is invalid, such as 0 or some text.
        return f"a row was edited or added after v{version - 1}, and has no place in the chain"
    if chain.is_intact(contract, version, row.topic, row.state):
        # This row matches its own hash, but expects a different hash before it. So the row before
        # was changed and given a new hash. Version 1 has no row before it to blame.
        if version > 1:
            return f"v{version - 1} was edited and hashed again, so v{version} doesn't follow it"
        return "v1 was edited and hashed again"
    # If the row was hashed as a later version, the rows were moved down to hide a removal.
    later_versions = range(version + 1, version + 1 + _WIDEST_GAP)
    if any(chain.is_intact(contract, number, row.topic, row.state) for number in later_versions):
        return f"v{version} was removed, and later events were renumbered"
    return f"v{version} was edited, and doesn't match its hash"
