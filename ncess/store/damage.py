"""Which event of a broken chain is the first bad one, and what was done to it."""

from collections.abc import Sequence

from eventsourcing.persistence import StoredEvent

from ncess.store import chain
from ncess_domain.faults import Fault

RESTORE = "Restore a backup, and check it against a head that was kept elsewhere."
_WIDEST_GAP = 1000  # of removed events, that is still told from an edit once they are renumbered


def damaged(contract: str, how: str) -> Fault:
    return Fault(f"The history of {contract} is damaged: {how}.", RESTORE)


def first_bad(contract: str, rows: Sequence[StoredEvent]) -> Fault:
    """`rows` are all of the contract's, and may hold anything at all."""
    numbered = {row.originator_version: row for row in rows}
    head, version = chain.GENESIS, 1
    while (row := numbered.get(version)) and chain.follows(head, contract, version, row):
        head, version = chain.hash_of(row.state), version + 1
    return damaged(contract, _how(contract, rows, version, row, head))


def _how(
    contract: str, rows: Sequence[StoredEvent], version: int, row: StoredEvent | None, head: str
) -> str:
    topics = {each.topic for each in rows}

    def was_written_as(number: int, state: bytes) -> bool:
        return any(chain.is_intact(contract, number, topic, state) for topic in topics)

    for other in rows:
        follows = isinstance(other.state, bytes) and chain.previous_of(other.state) == head
        if follows and other is not row and was_written_as(version, other.state):
            if isinstance(place := other.originator_version, int):
                return f"v{version} was reordered, and now stands at v{place}"
            return f"v{version} was edited, and has lost its number"
    if row is None:
        numbers = (each.originator_version for each in rows)
        if any(isinstance(number, int) and number > version for number in numbers):
            return f"v{version} was removed"
        return f"a row was edited or added after v{version - 1}, and has no place in the chain"
    if chain.is_intact(contract, version, row.topic, row.state):
        if version > 1:
            return f"v{version - 1} was edited and hashed again, so v{version} doesn't follow it"
        return "v1 was edited and hashed again"
    later = range(version + 1, version + 1 + _WIDEST_GAP)
    if any(chain.is_intact(contract, number, row.topic, row.state) for number in later):
        return f"v{version} was removed, and later events were renumbered"
    return f"v{version} was edited, and doesn't match its hash"
