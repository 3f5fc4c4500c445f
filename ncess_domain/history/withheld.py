"""Choosing the stored files that are left out when a history is handed to another party.

An event refers to its attachments, and to its blocks of meter readings, by their digests (SHA-256
hashes). An event may have been retracted or corrected because it had the wrong files, such as
another customer's. So backups and audit packs withhold a file unless a *standing* record refers to
it. A record is one stored version of an event, and stands unless it was retracted or corrected.
"""

from collections.abc import Iterator

from ncess_domain.events.base import Event, Import
from ncess_domain.history.records import History


def digests_named(event: Event) -> Iterator[str]:
    """Yield the digest of each attachment and each block of readings that an event names."""
    for attachment in event.attached:
        yield attachment.digest
    if isinstance(event, Import):
        yield from event.block_digests()


def standing_digests(history: History) -> set[str]:
    """Return the digests named by the records that have been neither retracted nor corrected."""
    amendments = history.amendments
    standing_versions = {
        entry.version
        for name, entry in amendments.latest.items()
        if name not in amendments.retracted
    }
    digests: set[str] = set()
    for record in history.records:
        # A retraction always stands, and so does any proof that is attached to it. `aliases` maps
        # each record to its event's name, and `latest` has every event except the retractions.
        event_name = amendments.aliases[record.name]
        is_retraction = event_name not in amendments.latest
        if is_retraction or record.version in standing_versions:
            digests.update(digests_named(record.event))
    return digests


def withheld_digests(*histories: History) -> set[str]:
    """Return the digests that these histories name, but that no standing record in any names."""
    digests: set[str] = set()
    for history in histories:
        for record in history.records:
            digests.update(digests_named(record.event))
    if digests:  # most histories name no files, and needn't have their corrections applied
        for history in histories:
            digests -= standing_digests(history)
    return digests
