"""Defines the methods of `Store` that give typed events to a program's own projection.

A record is one stored version of an event, and its position is its place in the whole store. The
methods import their dependencies when called, so that other commands don't wait for them.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Unpack

from ncess.api.session import OpenStore, ViewKeywords, in_a_session
from ncess.logs import logged
from ncess_domain.events.base import Event

if TYPE_CHECKING:
    from ncess.queries.following import FollowedRecord, Follower


class FollowingMethods(OpenStore):
    """Gives `Store` its methods that hand out events: as they were recorded, or as they stand."""

    @logged("follow")
    @in_a_session
    def follow(
        self, after: int | None = 0, *, expect_hash: str | None = None
    ) -> Iterator[FollowedRecord]:
        """Yield each record past the position `after`, in the store's order, up to its present end.

        A record has `position`, `contract`, `version`, `recorded_at`, `recorded_by`, `event` and
        `hash`. Corrections and retractions come as records of their own. Every time carries its
        offset, and a bare date comes as the midnight that starts it or, in an `until`, ends it.

        `expect_hash` is the `hash` of the record at `after`. Give it, and a store that has been
        restored or replaced is refused if that position now means something else.

        Records are read as you go, and the store is free for others while you work on each.
        """
        from ncess.queries.following import Follower
        from ncess.store.feed import Feed

        feed = Feed(self._journal, 0 if after is None else after, expect_hash)
        return self._followed_records(Follower(feed))

    @logged("replay")
    @in_a_session
    def replay(self, contract: str, **view: Unpack[ViewKeywords]) -> list[Event]:
        """Return the events that are in force: the terms, and then the rest as they happened.

        Each is as last corrected, and retracted ones are left out. Times are as in `follow`.
        """
        from ncess.queries.following import events_in_force

        return events_in_force(self._viewpoint(contract, self._view_options(contract, **view)))

    def _followed_records(self, follower: Follower) -> Iterator[FollowedRecord]:
        """Yield a follower's records, holding the store only while each page is read."""
        while follower.feed.has_more:
            with self._lock, self._journal.session():
                page = follower.next_page()
            yield from page
