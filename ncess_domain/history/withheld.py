"""Which attachments and readings of a history are left out when it is handed over."""

from collections.abc import Iterator

from ncess_domain.events.base import Event, Import
from ncess_domain.history.records import Amendments, History


def digests_named(event: Event) -> Iterator[str]:
    """Yield the digest of each attachment and each block of readings that an event names."""
    yield from (attachment.digest for attachment in event.attached)
    if isinstance(event, Import):
        yield from event.block_digests()


def standing_digests(history: History) -> set[str]:
    """Return what is named by the events that have been neither retracted nor corrected."""
    amendments = Amendments(history.records)
    versions = {
        entry.version
        for name, entry in amendments.latest.items()
        if name not in amendments.retracted
    }
    # A retraction always stands, and so does any proof that is attached to it.
    versions.update(
        record.version
        for record in history.records
        if amendments.aliases[record.name] not in amendments.latest
    )
    standing = (record.event for record in history.records if record.version in versions)
    return {digest for event in standing for digest in digests_named(event)}


def withheld_digests(*histories: History) -> set[str]:
    """Return what only retracted or corrected events name, and so may be someone else's."""
    events = (record.event for history in histories for record in history.records)
    named = {digest for event in events for digest in digests_named(event)}
    return named.difference(*map(standing_digests, histories)) if named else named
