"""Works out when each meter channel is in service, from a new import and the stored readings.

A channel is one series of readings at a connection point, such as E1 (energy taken from the grid)
or B1 (energy sent to it). A point's reading is the net of all its channels that are in service, so
if one of them lacks a value, the point's reading is missing. Before an import is compared with the
store, this module finds the channels that are in service but lack values, and those that seem to
have been added or removed. The rules that it applies are in `in_service`.

Times are minutes since the year 1, so no reading is at minute 0, and a span from 0 to 0 is empty. A
channel has a number in the `ChannelRegister`, which lists all known channels. It also has a `row`,
its index in the arrays of stored readings, and `stored.selection` says which points and channels
those arrays hold. A field named `rows` is something else: the span of time that the imported file's
lines cover.
"""

from collections.abc import Mapping, Set
from datetime import datetime
from typing import NamedTuple, TypeVar

import numpy as np

from ncess_domain.meter.channels import NET, Channel, ChannelRegister
from ncess_domain.meter.day import TimeInService
from ncess_domain.meter.grid import moment_of
from ncess_domain.meter.holdings import StoredReadings
from ncess_domain.meter.revision.in_service import (
    ChannelEvidence,
    ChannelSpan,
    ServedChannel,
    is_newly_added,
    is_newly_removed,
    time_in_service,
    values_after_import,
)

T = TypeVar("T")


class ArrivedExtent(NamedTuple):
    """This says what time the imported file covers for one channel."""

    rows: ChannelSpan  # all the time covered, including nulls (cells said to have no value)
    values: ChannelSpan  # from the first value to the last; empty if there are none
    has_nulls: bool


class ArrivingChannels(NamedTuple):
    """This describes the channels of an import, each by its number in the register."""

    register: ChannelRegister
    points: Set[str]  # the points for which the import has at least one channel
    extents: Mapping[int, ArrivedExtent]  # of the channels that have rows
    # A file states each point's configuration: a list of its channels, such as E1B1. A channel
    # may be listed there even though the file has no rows for it.
    listed_from: Mapping[int, int]  # the first minute so listed, where that is known
    listed_until: Mapping[int, int]  # the last minute so listed; has every listed channel
    with_unusable_values: Set[int]  # channels in which values, such as negative ones, became nulls

    def claimed_span(self, number: int) -> ChannelSpan | None:
        """Return the span that covers both a channel's rows and the time for which it is listed.

        Return None if no start is known: the channel has no rows, and isn't in `listed_from`.
        """
        starts = []
        ends = [self.listed_until.get(number, 0)]
        if number in self.listed_from:
            starts.append(self.listed_from[number])
        if extent := self.extents.get(number):
            starts.append(extent.rows.first)
            ends.append(extent.rows.last)
        return ChannelSpan(min(starts), max(ends)) if starts else None


class MeterChanges(NamedTuple):
    """These are the channels that seem to have been removed from a meter, or added to one."""

    removed: list[tuple[Channel, datetime]]  # each with the time at which it leaves service
    added: list[tuple[Channel, datetime]]  # each with the time at which it enters service


def may_lack_values(arriving: ArrivingChannels, points: frozenset[str]) -> bool:
    """Say whether any listed channel of these points has nulls, or lacks rows while it is listed.

    In most imports none does, so the caller can skip the slower `expected_service`.
    """
    for number in arriving.listed_until:
        point, _ = arriving.register.channels[number]
        if point not in points:
            continue
        extent = arriving.extents.get(number)
        if extent is None or extent.has_nulls or extent.rows != arriving.claimed_span(number):
            return True
    return False


def expected_service(arriving: ArrivingChannels, stored: StoredReadings) -> TimeInService:
    """Return when each channel that lacks values is in service. All others get an empty span.

    Only a point with several channels is looked at. There, the other channels' values would add up
    to a reading that looks complete, unless the channel without values is known to be in service.
    """
    row_count = len(stored.selection.channels)
    expected = TimeInService(np.zeros(row_count, np.int64), np.zeros(row_count, np.int64))
    for point in stored.selection.points:
        channels = _evidence_by_row(point, arriving, stored)
        if len(channels) < 2:
            continue  # a gap in a point's only channel is a missing reading already
        for row, channel in channels.items():
            if span := time_in_service(channel, _all_but(row, channels)):
                expected.first[row], expected.last[row] = span
    return expected


def find_meter_changes(
    arriving: ArrivingChannels, stored: StoredReadings, expected: TimeInService | None
) -> MeterChanges:
    """Find the channels that this import makes seem removed, or added after a point's others.

    A download of one channel looks just like a meter from which the others have been removed, so
    the user is warned. Payments that depend on which of the two happened aren't final, and have the
    caveat `channels-changed`. `expected` is the result of `expected_service`, or None if that was
    skipped.
    """
    changes = MeterChanges(removed=[], added=[])
    for point in stored.selection.points:
        if len(arriving.register.by_point[point]) < 2:
            continue  # a change shows only by comparison with the point's other channels
        served_by_row = _service_by_row(_evidence_by_row(point, arriving, stored), expected)
        for row, served in served_by_row.items():
            channel = stored.selection.channels[row]
            others = _all_but(row, served_by_row)
            if is_newly_removed(served, others):
                changes.removed.append((channel, moment_of(served.after.last)))
            if is_newly_added(served, others):
                changes.added.append((channel, moment_of(served.after.first)))
    return changes


def _evidence_by_row(
    point: str, arriving: ArrivingChannels, stored: StoredReadings
) -> dict[int, ChannelEvidence]:
    """Describe a point's E and B channels, each under its row in the arrays of stored readings."""
    evidence = {}
    for suffix, number in arriving.register.by_point[point].items():
        row = int(stored.selection.rows(np.array(number)))  # converts a register number to a row
        stored_span = ChannelSpan(int(stored.service.first[row]), int(stored.service.last[row]))
        is_stored = stored_span.last > 0
        claimed = arriving.claimed_span(number)
        # NET is a point's total, imported as one series, and isn't a channel of the meter. Also
        # skip a channel that neither the import nor the store shows to have been in service.
        if suffix == NET or not (claimed or is_stored):
            continue
        extent = arriving.extents.get(number)
        if extent:
            values = values_after_import(stored_span, extent.rows, extent.values)
        else:
            values = stored_span if is_stored else None
        evidence[row] = ChannelEvidence(
            direction=suffix[0],  # such as the E of E1
            stored=stored_span,
            values=values,
            rows=extent.rows if extent else None,
            claimed=claimed,
            has_nulls=extent is not None and extent.has_nulls,
            has_unusable_values=number in arriving.with_unusable_values,
        )
    return evidence


def _service_by_row(
    evidence: Mapping[int, ChannelEvidence], expected: TimeInService | None
) -> dict[int, ServedChannel]:
    """Return the service, before and after the import, of a point's channels that have values.

    Return an empty mapping if the imported file has no line for any of those channels, since the
    import then changes nothing about them.
    """
    if not any(channel.values and channel.rows for channel in evidence.values()):
        return {}
    served = {}
    for row, channel in evidence.items():
        if channel.values is None:
            continue
        after = channel.values
        # A channel that lacks values may be in service for longer than its values show.
        if expected is not None and expected.last[row] > 0:  # 0 means that it has no such span
            after = ChannelSpan(int(expected.first[row]), int(expected.last[row]))
        served[row] = ServedChannel(channel.direction, before=channel.stored, after=after)
    return served


def _all_but(row: int, channels: Mapping[int, T]) -> list[T]:
    """Return a point's channels, other than the one in this row."""
    return [channel for other_row, channel in channels.items() if other_row != row]
