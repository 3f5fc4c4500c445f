"""Fixes the one moment of the store that an export describes, whatever is appended meanwhile.

A record's "position" counts across the whole store, and its "version" within its contract. The
"known-at" is a cutoff: events that were recorded after it are ignored. The "as-at" is the time in
the contracts' lives that the reports describe. It defaults to the known-at, and then to now.
"""

from array import array
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

from ncess.queries.options import ViewOptions, When, read_cutoff, version_named
from ncess.store import chain
from ncess.store.journal import Journal
from ncess_domain.calendar import NEM, WEM


class StoreMoment(NamedTuple):
    """Holds which records the store had at one moment."""

    positions: Mapping[str, Sequence[int]]  # by contract, its records' positions from version 1
    last_recorded_at: datetime | None  # None if the store is empty

    @property
    def sizes(self) -> dict[str, int]:
        """Return how many records each contract had."""
        return {contract: len(positions) for contract, positions in self.positions.items()}

    def pinned(self, options: ViewOptions, now: datetime) -> ViewOptions:
        """Return options that give the same answers, but that can't see any later append.

        Reading only `sizes` records of each contract isn't enough, because a report may look at
        other contracts, to find a site that two of them share. The known-at limits that too.
        """
        known_at = options.known_at
        if isinstance(known_at, int) or version_named(known_at) is not None:
            return options  # a version belongs to one contract, so asking them all will refuse it
        as_at = options.as_at
        if as_at is None:
            as_at = now.replace(microsecond=0) if known_at is None else known_at
        if self.last_recorded_at and not _comes_before(known_at, self.last_recorded_at):
            known_at = self.last_recorded_at  # every append is dated after all those before it
        return options._replace(as_at=as_at, known_at=known_at)


def _comes_before(known_at: When | None, moment: datetime) -> bool:
    """Say whether a user's known-at is earlier than a moment, in either market's time."""
    if known_at is None:
        return False
    return any(
        read_cutoff(known_at, market, "--known-at") < market.local(moment) for market in (WEM, NEM)
    )


def present_moment(journal: Journal) -> StoreMoment:
    """Go through the store's log, and note the records that it has now."""
    # An array takes 8 bytes a record, and is quick to send to another process.
    positions: dict[str, array[int]] = defaultdict(lambda: array("q"))
    last_rows = {}
    for row in journal.in_order():
        contract = str(row.originator_id)
        positions[contract].append(row.id)
        last_rows[contract] = row
    times = [
        chain.recorded_at_of(row.state)
        for contract, row in last_rows.items()
        if chain.is_intact(contract, row.originator_version, row.topic, row.state)
    ]
    return StoreMoment(dict(positions), max(times, default=None))
