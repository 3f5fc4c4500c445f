"""When a channel is in service although it has no values, so that its point's readings are missing.

A channel is in service from its first value to its last. Where a file shows it to be in service
for longer, marks stored as MISSING stretch that time. Without them, a channel that went silent
would be taken as removed, and the load that it measured as switched off.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ncess.intake.meter.arrivals import Arrivals, ChannelSpan
from ncess.intake.meter.notes import Notes, listed
from ncess_domain.calendar import when
from ncess_domain.meter.channels import NET
from ncess_domain.meter.day import Service
from ncess_domain.meter.grid import DAY_MINUTES, moment_of
from ncess_domain.meter.holdings import Holdings


class _Channel(NamedTuple):
    row: int  # in the holdings' selection
    direction: str  # E or B
    values: ChannelSpan | None  # from its first value to its last, once the import is made
    said: ChannelSpan | None  # what the import's rows cover, nulls and all
    listed_until: int  # by a configuration in the import
    held: ChannelSpan
    has_nulls: bool


def may_lack_values(arrivals: Arrivals, points: frozenset[str]) -> bool:
    """Whether the files give cause to look: most have a value for all that they list."""
    spans = arrivals.spans
    return any(
        number not in spans or spans[number].has_nulls or spans[number].said.last < until
        for number, until in arrivals.listed_until.items()
        if arrivals.register.channels[number][0] in points
    )


def expected_service(arrivals: Arrivals, held: Holdings) -> Service:
    """When the channels that lack values are in service. It is empty for all the others."""
    count = len(held.selection.channels)
    expected = Service(np.zeros(count, np.int64), np.zeros(count, np.int64))
    for point in held.selection.points:
        channels = [*_channels(point, arrivals, held)]
        for channel in channels if channels[1:] else ():  # alone, its gaps are plain enough
            if span := _in_service(channel, [each for each in channels if each is not channel]):
                expected.first[channel.row], expected.last[channel.row] = span
    return expected


def warn_of_changed_meters(
    arrivals: Arrivals, held: Holdings, expected: Service | None, notes: Notes
) -> None:
    """Of readings that stand without a channel, because nothing shows it to be in service.

    A download of one channel looks just like a meter from which the others have been removed.
    """
    dropped, added = [], []
    for point in held.selection.points:
        if len(arrivals.register.by_point[point]) < 2:
            continue
        channels = [each for each in _channels(point, arrivals, held) if each.values]
        spans = {each.row: _widest(each, expected) for each in channels}
        for channel in channels if any(each.said for each in channels) else ():
            its, name = spans[channel.row], " ".join(held.selection.channels[channel.row])
            others = [each for each in channels if each is not channel]
            rivals = [spans[each.row] for each in others if each.direction == channel.direction]
            # Each is told once, by the import that brings it about.
            if (
                any(spans[each.row].last > its.last for each in others)
                and not any(_takes_over(each, its) for each in rivals)
                and (its.last > channel.held.last or all(o.held.last <= its.last for o in others))
            ):
                dropped.append(f"{name} from {when(moment_of(its.last))}")
            if (
                any(spans[each.row].first < its.first for each in others)
                and not any(_takes_over(its, each) for each in rivals)
                and (
                    its.first < channel.held.first or all(o.held.first >= its.first for o in others)
                )
            ):
                added.append(f"{name} until {when(moment_of(its.first))}")
    for names, what in (dropped, "removed"), (added, "not yet installed"):
        if names:
            notes.warn(
                f"A channel has no rows, and is taken as {what}: {listed(names)}. The point's "
                "readings stand without it, so if it was in service, import it too."
            )


def _takes_over(new: ChannelSpan, old: ChannelSpan) -> bool:
    return (
        old.first < new.first and old.last < new.last and abs(new.first - old.last) <= DAY_MINUTES
    )


def _widest(channel: _Channel, expected: Service | None) -> ChannelSpan:
    assert channel.values
    if not (expected and expected.last[channel.row]):
        return channel.values
    return ChannelSpan(int(expected.first[channel.row]), int(expected.last[channel.row]))


def _channels(point: str, arrivals: Arrivals, held: Holdings) -> Iterator[_Channel]:
    for name, number in arrivals.register.by_point[point].items():
        row = int(held.selection.rows(np.array(number)))
        given, until = arrivals.spans.get(number), arrivals.listed_until.get(number, 0)
        first, last = int(held.service.first[row]), int(held.service.last[row])
        if name == NET or not (given or until or last):
            continue
        parts = [ChannelSpan(first, last)]
        if given:  # which takes the place of what is held for its time
            before = ChannelSpan(first, min(last, given.said.first))
            parts = [before, given.values, ChannelSpan(max(first, given.said.last), last)]
        parts = [part for part in parts if part.first < part.last]
        values = ChannelSpan(parts[0].first, parts[-1].last) if parts else None
        said = given.said if given else None
        yield _Channel(
            row,
            name[0],
            values,
            said,
            until,
            ChannelSpan(first, last),
            bool(given and given.has_nulls),
        )


def _in_service(channel: _Channel, others: list[_Channel]) -> ChannelSpan | None:
    values, said = channel.values, channel.said
    until = max(channel.listed_until, said.last if said else 0)
    if not values:
        return said and ChannelSpan(said.first, until)
    if not (channel.has_nulls or until > values.last):
        return None
    rivals = [each.values for each in others if each.direction == channel.direction and each.values]

    # At a change of meter, one channel takes over on the day when another of its direction stops.
    last_day = (values.last - 1) // DAY_MINUTES * DAY_MINUTES
    rivals_after = (each for each in rivals if each.last > values.last)
    successors = [each.first for each in rivals_after if values.first < each.first >= last_day]
    goes_on = max((each.said.last for each in others if each.said), default=0) > until
    if successors:
        until = min(until, *successors)
    elif goes_on and until - values.last < DAY_MINUTES:  # the next day's configuration drops it
        until = values.last
    elif not said and any(each.held.last > values.last for each in others):
        return None  # the point has done without it since, so the configuration is only stale

    first = values.first
    succeeds = any(
        each.first < first and each.last < min(first + DAY_MINUTES + 1, values.last)
        for each in rivals
    )
    if said and first - said.first >= DAY_MINUTES and not succeeds:
        first = said.first  # a part of a day is how a new channel starts, but not a whole one
    return ChannelSpan(first, max(until, values.last))
