"""Answers `Store.follow` and `Store.replay`, which give typed events to a program's own projection.

A record is one stored version of an event. Its position counts across the whole store, and its
version within its contract. An opening event is a contract's first, and holds its terms. Those
decide its market, whose time zone the contract's stored times are in.
"""

from dataclasses import dataclass
from datetime import datetime, timezone

from ncess.intake.event_classes import public_event
from ncess.queries.viewpoint import Viewpoint
from ncess.store.feed import Feed
from ncess_domain.events.base import Event, Opening
from ncess_domain.history.records import Record, with_its_ref
from ncess_domain.openings import zone_of_opening


@dataclass(frozen=True, slots=True)
class FollowedRecord:
    """Holds one record as `Store.follow` yields it. Every time in it carries its offset."""

    position: int  # in the whole store; give it as `after` to go on from here
    contract: str
    version: int  # in its contract, from 1
    recorded_at: datetime
    event: Event
    hash: str  # give it as `expect_hash`, so that a restored or replaced store is noticed
    recorded_by: str | None = None  # the user and any role; None if an early release stored it


class Follower:
    """Turns a feed's pages into records for a program, without loading any contract's history."""

    def __init__(self, feed: Feed) -> None:
        self.feed = feed
        self._zones: dict[str, timezone] = {}  # by contract

    def next_page(self) -> list[FollowedRecord]:
        """Return the next records. Call it within a session of the journal."""
        page = []
        for position, record in self.feed.next_page():
            zone = self._zone_of(record)
            recorded_at = record.recorded_at.astimezone(zone)
            event = public_event(record.event, zone)
            page.append(
                FollowedRecord(
                    position,
                    record.contract,
                    record.version,
                    recorded_at,
                    event,
                    record.hash,
                    record.recorded_by,
                )
            )
        return page

    def _zone_of(self, record: Record) -> timezone:
        """Return the time zone that a record's times were stored in."""
        if isinstance(record.event, Opening):
            self._zones[record.contract] = zone_of_opening(record.event)
        elif record.contract not in self._zones:
            # A correction of the terms may change the market, but only until the contract has
            # another event. So the last of the openings at its start gives the market.
            for version in range(1, record.version):
                event = self.feed.record_at(record.contract, version).event
                if not isinstance(event, Opening):
                    break
                self._zones[record.contract] = zone_of_opening(event)
        return self._zones[record.contract]


def events_in_force(viewpoint: Viewpoint) -> list[Event]:
    """Return a view's events as last corrected: the opening, and then the rest as they happened."""
    return [
        public_event(with_its_ref(entry.event, entry.name), viewpoint.market.zone)
        for entry in viewpoint.view.entries
    ]
