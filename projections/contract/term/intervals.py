"""The intervals of the Service Period, as an array of whole seconds."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date, datetime, timedelta
from functools import cached_property
from itertools import pairwise, starmap

import numpy as np
from numpy.typing import NDArray

from ncess_domain.calendar import DAY, Market, days, start_of
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.availability import ServiceWindowsPublished
from ncess_domain.history.view import Entry
from ncess_domain.values import window_minutes

Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

SECONDS_IN_A_DAY = 86_400
_EPOCH = datetime(1970, 1, 1)
_SECOND = timedelta(seconds=1)


def seconds(moment: datetime) -> int:
    return (moment - _EPOCH) // _SECOND


def all_seconds(moments: Iterable[datetime]) -> Integers:
    return np.array([(moment - _EPOCH) // _SECOND for moment in moments], dtype=np.int64)


def moment_at(second: int) -> datetime:
    return _EPOCH + int(second) * _SECOND


def running_count(flags: Flags) -> Integers:
    """Element n is how many of the first n flags are set."""
    return np.concatenate(([0], np.cumsum(flags, dtype=np.int64)))


def in_order(numbers: Integers) -> Integers:
    """Each number once, from the least. `np.unique` would spend 10 ms importing masked arrays."""
    ordered = np.sort(numbers)
    return ordered[np.diff(ordered, prepend=ordered[:1] - 1) > 0]


class Intervals:
    """Intervals of one length, in time order. A `range` of positions picks some out."""

    def __init__(self, starts: Integers, minutes: int, market: Market) -> None:
        self.starts = starts
        self.ends = starts + minutes * 60
        self.length = timedelta(minutes=minutes)
        self._market = market

    def __len__(self) -> int:
        return len(self.starts)

    def start(self, position: int) -> datetime:
        return moment_at(self.starts[position])

    def end(self, position: int) -> datetime:
        return moment_at(self.ends[position])

    def span(self, positions: range) -> tuple[datetime, datetime]:
        """From the start of the first of these to the end of the last."""
        return self.start(positions[0]), self.end(positions[-1])

    def overlapping(self, starts: Integers, ends: Integers) -> tuple[Integers, Integers]:
        """For each period, the first interval that it touches and the one after its last."""
        return self.ends.searchsorted(starts, "right"), self.starts.searchsorted(ends, "left")

    def inside(self, starts: Integers, ends: Integers) -> tuple[Integers, Integers]:
        """For each period, the first interval wholly in it and the one after its last."""
        return self.starts.searchsorted(starts, "left"), self.ends.searchsorted(ends, "right")

    def count(self, flags: Flags, starts: Integers, ends: Integers) -> Integers:
        """For each period, how many of the intervals that it touches are flagged."""
        so_far, (firsts, stops) = running_count(flags), self.overlapping(starts, ends)
        return so_far[stops] - so_far[firsts]

    def touching(self, start: datetime, end: datetime) -> range:
        first, stop = self.overlapping(all_seconds([start]), all_seconds([end]))
        return range(first[0], stop[0])

    def between(self, first: date | None, last: date | None) -> range:
        """The intervals of these Trading Days, both included."""
        start = self._market.opening(first) if first else datetime.min
        return self.touching(start, self._market.opening(last + DAY) if last else datetime.max)

    @cached_property
    def trading_days(self) -> Mapping[date, range]:
        numbers = (self.starts - seconds(self._market.opening(_EPOCH))) // SECONDS_IN_A_DAY
        firsts = np.flatnonzero(np.diff(numbers, prepend=numbers[:1] - 1))
        dates = map(date.fromordinal, (numbers[firsts] + _EPOCH.toordinal()).tolist())
        ranges = starmap(range, pairwise([*firsts.tolist(), len(self)]))
        return dict(zip(dates, ranges, strict=True))

    def pieces(self, cuts: Iterable[datetime]) -> Iterator[tuple[date, range]]:
        """Each Trading Day's intervals, split again wherever one starts at or after a cut."""
        firsts = (span.start for span in self.trading_days.values())
        edges = {*firsts, *self.starts.searchsorted(all_seconds(cuts)).tolist(), len(self)}
        for first, stop in pairwise(sorted(edges)):
            yield self._market.trading_day(self.start(first)), range(first, stop)


def published_windows(contract: Contract) -> dict[date, Entry[ServiceWindowsPublished]]:
    """Each day whose window AEMO has set, with the latest event that set it."""
    entries = contract.view.of(ServiceWindowsPublished)
    return {day: entry for entry in entries for day in entry.event.days}


def service_period(contract: Contract, start: datetime, end: datetime) -> Intervals:
    """The intervals of the Service Period that lie wholly between two times."""
    first, step = start.date(), contract.form.ledger_minutes
    count = max(0, (end.date() - first).days + 1)
    windows = np.tile(window_minutes(contract.service_window), (count, 1))
    for day, entry in published_windows(contract).items():
        if 0 <= (offset := (day - first).days) < count:
            windows[offset] = window_minutes(entry.event.days[day])
    lengths = (windows[:, 1] - windows[:, 0]) // step
    if contract.terms.service_days:
        lengths *= np.fromiter(
            map(contract.terms.is_service_day, days(first, first + count * DAY)), bool
        )

    opens = seconds(start_of(first)) + np.arange(count) * SECONDS_IN_A_DAY + windows[:, 0] * 60
    within_day = np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    starts = np.repeat(opens, lengths) + within_day * step * 60
    whole = (starts >= seconds(start)) & (starts + step * 60 <= seconds(end))
    return Intervals(starts[whole], step, contract.market)
