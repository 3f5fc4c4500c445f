"""Gathering what an import shows of each channel's time in service, and telling of changes.

The rules themselves are in `ncess_domain.meter.in_service`.
"""

from collections.abc import Mapping
from typing import TypeVar

import numpy as np

from ncess.intake.meter.incoming import IncomingReadings
from ncess.intake.meter.notes import Notes, listed
from ncess_domain.calendar import when
from ncess_domain.meter.channels import NET
from ncess_domain.meter.day import Service
from ncess_domain.meter.grid import moment_of
from ncess_domain.meter.holdings import Holdings
from ncess_domain.meter.in_service import (
    ChannelEvidence,
    ChannelSpan,
    ServedChannel,
    is_newly_added,
    is_newly_removed,
    time_in_service,
    values_after_import,
)

T = TypeVar("T")


def may_lack_values(arrivals: IncomingReadings, points: frozenset[str]) -> bool:
    """Tell whether the files give cause to look: most have a value for all that they list."""
    for number in arrivals.listed_until:
        point, _ = arrivals.register.channels[number]
        if point not in points:
            continue
        extent = arrivals.spans.get(number)
        if extent is None or extent.has_nulls or extent.said != _claimed(number, arrivals):
            return True
    return False


def expected_service(arrivals: IncomingReadings, held: Holdings) -> Service:
    """Return when the channels that lack values are in service. It is empty for all the others."""
    count = len(held.selection.channels)
    expected = Service(np.zeros(count, np.int64), np.zeros(count, np.int64))
    for point in held.selection.points:
        channels = _evidence(point, arrivals, held)
        if len(channels) < 2:
            continue  # the gaps of a point's only channel are missing without any mark
        for row, channel in channels.items():
            if span := time_in_service(channel, _without(row, channels)):
                expected.first[row], expected.last[row] = span
    return expected


def warn_of_changed_meters(
    arrivals: IncomingReadings, held: Holdings, expected: Service | None, notes: Notes
) -> None:
    """Warn of readings that stand without a channel, because nothing shows it to be in service.

    A download of one channel looks just like a meter from which the others have been removed.
    Money that depends on the difference waits, under the caveat `channels-changed`.
    """
    removed, added = [], []
    for point in held.selection.points:
        if len(arrivals.register.by_point[point]) < 2:
            continue
        channels = _served_channels(_evidence(point, arrivals, held), expected)
        for row, channel in channels.items():
            name, others = " ".join(held.selection.channels[row]), _without(row, channels)
            if is_newly_removed(channel, others):
                removed.append(f"{name} from {when(moment_of(channel.after.last))}")
            if is_newly_added(channel, others):
                added.append(f"{name} until {when(moment_of(channel.after.first))}")
    for names, state in (removed, "removed"), (added, "not yet installed"):
        if names:
            notes.warn(
                f"A channel has no rows, and is taken as {state}: {listed(names)}. The point's "
                "readings stand without it, so if it was in service, import it too."
            )


def _served_channels(
    channels: Mapping[int, ChannelEvidence], expected: Service | None
) -> dict[int, ServedChannel]:
    """Return the time in service of a point's channels that have values, if any of them arrives."""
    if not any(channel.values and channel.rows for channel in channels.values()):
        return {}
    served = {}
    for row, channel in channels.items():
        if span := channel.values:
            if expected and expected.last[row]:
                span = ChannelSpan(int(expected.first[row]), int(expected.last[row]))
            served[row] = ServedChannel(channel.direction, channel.stored, span)
    return served


def _without(row: int, channels: Mapping[int, T]) -> list[T]:
    return [channel for other_row, channel in channels.items() if other_row != row]


def _evidence(
    point: str, arrivals: IncomingReadings, holdings: Holdings
) -> dict[int, ChannelEvidence]:
    """Describe each of a point's E and B channels, by its row in the holdings' selection."""
    channels = {}
    for name, number in arrivals.register.by_point[point].items():
        row = int(holdings.selection.rows(np.array(number)))
        stored = ChannelSpan(int(holdings.service.first[row]), int(holdings.service.last[row]))
        extent, claimed = arrivals.spans.get(number), _claimed(number, arrivals)
        if name == NET or not (claimed or stored.last):
            continue
        if extent:
            values = values_after_import(stored, extent.said, extent.values)
        else:
            values = stored if stored.last else None
        channels[row] = ChannelEvidence(
            direction=name[0],
            stored=stored,
            values=values,
            rows=extent.said if extent else None,
            claimed=claimed,
            has_nulls=bool(extent and extent.has_nulls),
            has_unusable_values=number in arrivals.with_unusable_values,
        )
    return channels


def _claimed(number: int, arrivals: IncomingReadings) -> ChannelSpan | None:
    """Return the time that a channel's rows cover, or in which a configuration lists it."""
    starts, ends = [], [arrivals.listed_until.get(number, 0)]
    if number in arrivals.listed_from:
        starts.append(arrivals.listed_from[number])
    if extent := arrivals.spans.get(number):
        starts.append(extent.said.first)
        ends.append(extent.said.last)
    return ChannelSpan(min(starts), max(ends)) if starts else None
