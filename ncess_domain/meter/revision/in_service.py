"""Deciding when a channel is in service although it has no values, so that readings are missing.

A channel is one series of readings at a connection point, such as E1 (energy imported) or B1
(exported). The point's reading needs a value from every channel in service, which is normally from
the channel's first value to its last. Where an import shows it to be in service for longer, marks
stored as MISSING stretch that time. Without them, a channel that went silent would be taken as
removed, and the load that it measured as switched off.

An import "claims" that a channel is in service by having rows for it, even rows of nulls (cells
with no value), or by listing it in the point's configuration (the meter file's list of the point's
channels). The claim is believed unless the gap looks like a meter being replaced.

A cell is one interval of one channel, and its quality code may say why it has no value: SILENT (no
file mentions it), NULL (a file says that it has none), or MISSING (it has none, although the
channel is in service). In each function, `others` are the point's other channels. Times are minute
numbers, and day n starts at minute n × 1440.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ncess_domain.meter.day import TimeInService
from ncess_domain.meter.grid import (
    DAY_MINUTES,
    MISSING,
    NULL,
    SILENT,
    Block,
    Ints,
    Mask,
    has_value,
)
from ncess_domain.meter.revision.rules import DatedDay


class ChannelSpan(NamedTuple):
    """A span runs from minute `first` up to, but not including, `last`. It may be empty."""

    first: int
    last: int


class ChannelEvidence(NamedTuple):
    """This holds what the store and an import show of one of a point's channels."""

    direction: str  # E or B
    stored: ChannelSpan  # its time in service before the import
    # Each of the next three is None if there is no such time.
    values: ChannelSpan | None  # from its first value to its last, once the import is made
    rows: ChannelSpan | None  # what the import's rows cover, nulls and all
    claimed: ChannelSpan | None  # `rows`, plus the days on which a configuration lists it
    has_nulls: bool  # among the import's rows
    has_unusable_values: bool  # e.g. negative: stored as nulls, but they show a meter was there


def values_after_import(
    stored: ChannelSpan, rows: ChannelSpan, values: ChannelSpan
) -> ChannelSpan | None:
    """Return the span of a channel's values, once arriving rows take the place of stored ones.

    `rows` is what the arriving rows cover, and `values` the part of that from their first value to
    their last. Return None if no value is left.

    For example, values are stored for Monday to Friday. An import has rows for Thursday and Friday,
    and Friday's are all nulls. The values then run from Monday to Thursday.
    """
    before = ChannelSpan(stored.first, min(stored.last, rows.first))
    after = ChannelSpan(max(stored.first, rows.last), stored.last)
    parts = [part for part in (before, values, after) if part.first < part.last]
    if not parts:
        return None
    return ChannelSpan(parts[0].first, parts[-1].last)


def time_in_service(
    channel: ChannelEvidence, others: Sequence[ChannelEvidence]
) -> ChannelSpan | None:
    """Return when a channel is in service, or None if no MISSING marks are needed to show it.

    A channel with no values is in service for just the time that is claimed, if any. No marks are
    needed if nothing is claimed, or if the values cover the whole claim and no row has a null.

    For example, E2 has values up to Tuesday, but Wednesday's configuration still lists it. Unless
    another channel takes over, E2 is in service to the end of Wednesday, so the point's readings
    for that day are missing.
    """
    values, claimed = channel.values, channel.claimed
    if values is None or claimed is None:
        return claimed
    values_cover_claim = values.first <= claimed.first and claimed.last <= values.last
    if values_cover_claim and not channel.has_nulls:
        return None
    return ChannelSpan(
        min(values.first, _start_of_service(channel, values, claimed.first, others)),
        max(values.last, _end_of_service(channel, values, claimed.last, others)),
    )


def _start_of_service(
    channel: ChannelEvidence,
    values: ChannelSpan,
    claimed_minute: int,
    others: Sequence[ChannelEvidence],
) -> int:
    """Return when a channel entered service: at `claimed_minute`, or else with its first value.

    `claimed_minute` is where the import's claim starts. For example, E2's rows start at 00:00 on
    Tuesday, but are nulls until 10:00. If the point had values on Monday without E2, then E2 is
    taken as installed at 10:00. If all the channels start on Tuesday, E2 is in service from 00:00,
    and ten hours of readings are missing.
    """
    for peer in _values_of_same_direction(channel, others):
        # An old meter starts and stops before this one does, and overlaps it by a day at most.
        stops_within_a_day = peer.last <= values.first + DAY_MINUTES and peer.last < values.last
        if peer.first < values.first and stops_within_a_day:
            return values.first  # it took over from the other, at a change of meter
    if values.first - claimed_minute < DAY_MINUTES and not channel.has_unusable_values:
        # Leading nulls that last less than a day may be padding on the day a meter was installed,
        # or a real gap. They are taken as padding if the point had earlier values without this
        # channel, or if another channel's values stop during the nulls.
        other_values = [other.values for other in others if other.values]
        was_absent_before = any(span.first < claimed_minute for span in other_values)
        old_meter_stops = any(claimed_minute < span.last <= values.first for span in other_values)
        if was_absent_before or old_meter_stops:
            return values.first
    return claimed_minute


def _end_of_service(
    channel: ChannelEvidence,
    values: ChannelSpan,
    claimed_minute: int,
    others: Sequence[ChannelEvidence],
) -> int:
    """Return when a channel left service: at `claimed_minute`, unless it was removed earlier.

    `claimed_minute` is where the import's claim ends. For example, E1's rows run to the end of
    Tuesday, but are nulls from 10:00. If a new channel E2 takes over at 11:00, E1 leaves service at
    11:00, and one hour is missing. If none takes over, but B1's rows go on into Wednesday, E1 is
    taken as removed at 10:00. If all the rows end on Tuesday, E1 stays in service until midnight.
    """
    # At a change of meter, one channel takes over on the day when another of its direction stops.
    # `last` is exclusive, so `last - 1` is the final minute that has a value.
    start_of_last_day = (values.last - 1) // DAY_MINUTES * DAY_MINUTES
    takeovers = [
        peer.first
        for peer in _values_of_same_direction(channel, others)
        if peer.first > values.first and peer.first >= start_of_last_day and peer.last > values.last
    ]
    if takeovers:
        return min(claimed_minute, *takeovers)
    if claimed_minute - values.last < DAY_MINUTES and not channel.has_unusable_values:
        # Trailing nulls that last less than a day are taken as padding on the day a meter was
        # removed, if the import's rows for the point's other channels carry on afterwards.
        is_absent_afterwards = any(
            other.rows.last > claimed_minute for other in others if other.rows
        )
        if is_absent_afterwards:
            return values.last
    return claimed_minute


def _values_of_same_direction(
    channel: ChannelEvidence, others: Sequence[ChannelEvidence]
) -> list[ChannelSpan]:
    """Return the spans of the values of those channels that could stand in for this one."""
    return [
        other.values for other in others if other.direction == channel.direction and other.values
    ]


class ServedChannel(NamedTuple):
    """This holds a channel's time in service, before an import and after it."""

    direction: str  # E or B
    before: ChannelSpan
    after: ChannelSpan


def is_newly_removed(channel: ServedChannel, others: Sequence[ServedChannel]) -> bool:
    """Say whether an import newly shows that a channel stops while the point's others carry on.

    The import warns of such a channel, because a download that merely left it out would look the
    same. For example, E1 and B1 are stored up to June, and July's file has only E1. That import
    warns that B1 was removed. August's doesn't, since E1 was already known to outlast B1.

    A channel that another of the same direction takes over from is replaced, and not removed.
    """
    span = channel.after
    point_goes_on = any(other.after.last > span.last for other in others)
    has_successor = any(
        _takes_over(other.after, span) for other in others if other.direction == channel.direction
    )
    went_on_before = any(other.before.last > span.last for other in others)
    # It is news if the import moved this channel's end later, or first shows others outlasting it.
    is_news = span.last > channel.before.last or not went_on_before
    return point_goes_on and not has_successor and is_news


def is_newly_added(channel: ServedChannel, others: Sequence[ServedChannel]) -> bool:
    """Say whether an import newly shows that a channel starts later than the point's others.

    A channel that takes over from another of the same direction is a replacement, and not added.
    """
    span = channel.after
    point_starts_earlier = any(other.after.first < span.first for other in others)
    has_predecessor = any(
        _takes_over(span, other.after) for other in others if other.direction == channel.direction
    )
    started_earlier_before = any(other.before.first < span.first for other in others)
    # It is news if the import moved this channel's start earlier, or first shows others before it.
    is_news = span.first < channel.before.first or not started_earlier_before
    return point_starts_earlier and not has_predecessor and is_news


def _takes_over(new: ChannelSpan, old: ChannelSpan) -> bool:
    """Say whether one channel follows another, starting within a day of the other's end."""
    follows = old.first < new.first and old.last < new.last
    return follows and abs(new.first - old.last) <= DAY_MINUTES


def with_nulls_as_missing(block: Block, rows: Ints, expected: TimeInService) -> Block:
    """Recode a block's nulls where their channel is expected, so that it stays in service.

    They become MISSING. A block is one day of an import, with a row for each channel and a column
    for each interval of `block.minutes`. `expected` has each channel's time in service, and
    `rows[i]` is the index in `expected` of the block's row i.
    """
    is_expected = expected.on(block.day, block.minutes)[rows]
    quality = np.where(is_expected & (block.quality == NULL), MISSING, block.quality)
    return block._replace(quality=quality.astype(np.uint8))


def cells_to_mark(
    day: DatedDay, stored: TimeInService, expected: TimeInService
) -> tuple[Mask, Mask]:
    """Find the cells to mark as MISSING, where a channel's time in service has to be stretched.

    `day` holds one day's readings in force. The cells lie within a channel's `expected` time in
    service, but outside its `stored` time. Return two masks: the cells that no file mentions, and
    the cells that a file says have no value.

    For example, E2's stored time ends with Tuesday, and its expected time with Wednesday. Its cells
    for Wednesday are marked, and none is marked for an earlier day.
    """
    # `on` gives a mask of the day's intervals, each `day.step` minutes long, that are in service.
    unserved = expected.on(day.day, day.step) & ~stored.on(day.day, day.step)
    # A point is measured either by its E and B channels, or by one net value from a table. Where
    # one sort has a value, the other isn't needed. `rivals` marks the cells of that other sort.
    is_measured_the_other_way = day.selection.rivals(has_value(day.quality))
    unserved &= ~is_measured_the_other_way
    return unserved & (day.quality == SILENT), unserved & (day.quality == NULL)
