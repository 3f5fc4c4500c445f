"""List the intervals in which the service is owed, as arrays that can be searched quickly.

The Service Period is the window of each day in which the provider has to be available, such as
17:30 to 21:30. It is divided into intervals of equal length. A Trading Day is the market's day,
which may open at 08:00 rather than at midnight. The availability ledger and payments use these.
AEMO, the market operator, may publish a different window for some days.

Times in arrays are whole seconds since 1970, in market time. An interval's position is its index in
the arrays. Neighbouring intervals are picked out by a `range` of positions, or by a `first` and
a `stop` (the position after the last), as in a slice.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime, timedelta
from functools import cached_property
from itertools import pairwise, starmap

import numpy as np
from numpy.typing import NDArray

from ncess_domain.calendar import DAY, Market, days_between, start_of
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
    """Return a time as whole seconds since 1970."""
    return (moment - _EPOCH) // _SECOND


def all_seconds(moments: Iterable[datetime]) -> Integers:
    """Return some times as an array of whole seconds since 1970."""
    # This gives what `seconds` does, but dividing a timedelta takes twice as long.
    offsets = [moment - _EPOCH for moment in moments]
    return np.array([gap.days * SECONDS_IN_A_DAY + gap.seconds for gap in offsets], dtype=np.int64)


def moment_at(second: int) -> datetime:
    """Return the time that is this many seconds after 1970 began."""
    return _EPOCH + int(second) * _SECOND


def running_count(flags: Flags) -> Integers:
    """Return an array whose element n is how many of the first n flags are set.

    It is one longer than `flags`, so that `counts[stop] - counts[first]` counts any slice.
    """
    return np.concatenate(([0], np.cumsum(flags, dtype=np.int64)))


def sorted_unique(numbers: Integers) -> Integers:
    """Return each number once, in order. `np.unique` would spend 10 ms importing masked arrays."""
    ordered = np.sort(numbers)
    return ordered[_differs_from_previous(ordered)]


def _differs_from_previous(ordered: Integers) -> Flags:
    """Flag the first of each run of equal numbers, in a sorted array."""
    below_the_first = ordered[:1] - 1  # so that the first number is always flagged
    return np.diff(ordered, prepend=below_the_first) > 0


class Intervals:
    """These are intervals of one length in time order, with gaps between the days' windows."""

    def __init__(self, starts: Integers, minutes: int, market: Market) -> None:
        self.starts = starts
        self.ends = starts + minutes * 60
        self.length = timedelta(minutes=minutes)
        self._market = market

    def __len__(self) -> int:
        return len(self.starts)

    def start(self, position: int) -> datetime:
        """Return when the interval at a position starts."""
        return moment_at(self.starts[position])

    def end(self, position: int) -> datetime:
        """Return when the interval at a position ends."""
        return moment_at(self.ends[position])

    def span(self, positions: range) -> tuple[datetime, datetime]:
        """Return the start of the first of these intervals, and the end of the last."""
        return self.start(positions[0]), self.end(positions[-1])

    def overlapping(self, starts: Integers, ends: Integers) -> tuple[Integers, Integers]:
        """For each period, from `starts[i]` to `ends[i]`, find the intervals that it overlaps.

        They are the positions `range(firsts[i], stops[i])`.
        """
        firsts = self.ends.searchsorted(starts, "right")  # first interval to end after the start
        stops = self.starts.searchsorted(ends, "left")  # first to start at or after the end
        return firsts, stops

    def inside(self, starts: Integers, ends: Integers) -> tuple[Integers, Integers]:
        """Return `firsts` and `stops` like `overlapping`, for intervals wholly in each period."""
        firsts = self.starts.searchsorted(starts, "left")  # first to start at or after the start
        stops = self.ends.searchsorted(ends, "right")  # first interval to end after the end
        return firsts, stops

    def count(self, flags: Flags, starts: Integers, ends: Integers) -> Integers:
        """Count the flagged intervals that each period touches, given a flag for each interval."""
        flagged_before = running_count(flags)
        firsts, stops = self.overlapping(starts, ends)
        return flagged_before[stops] - flagged_before[firsts]

    def touching(self, start: datetime, end: datetime) -> range:
        """Return the positions of the intervals that lie at least partly between two times."""
        firsts, stops = self.overlapping(all_seconds([start]), all_seconds([end]))
        return range(firsts[0], stops[0])

    def between(self, first: date | None, last: date | None) -> range:
        """Return the positions in the Trading Days `first` to `last`. None sets no bound."""
        start = self._market.start_of_trading_day(first) if first else datetime.min
        end = self._market.start_of_trading_day(last + DAY) if last else datetime.max
        return self.touching(start, end)

    @cached_property
    def _day_ordinals(self) -> Integers:
        """Return the Trading Day of each interval, numbered as `date.toordinal` does."""
        # Count whole days from the start of the Trading Day of 1 January 1970, such as its 08:00.
        epoch_day_starts = seconds(self._market.start_of_trading_day(_EPOCH))
        days_since_epoch = (self.starts - epoch_day_starts) // SECONDS_IN_A_DAY
        return days_since_epoch + _EPOCH.toordinal()

    @cached_property
    def day_firsts(self) -> Integers:
        """Return the position of the first interval of each of `days`."""
        return np.flatnonzero(_differs_from_previous(self._day_ordinals))

    @cached_property
    def days(self) -> Sequence[date]:
        """Return the Trading Days that have any intervals, in order."""
        return list(map(date.fromordinal, self._day_ordinals[self.day_firsts].tolist()))

    @cached_property
    def trading_days(self) -> Mapping[date, range]:
        """Return the positions of each Trading Day's intervals, for the days that have any."""
        boundaries = [*self.day_firsts.tolist(), len(self)]  # a day stops where the next starts
        positions = starmap(range, pairwise(boundaries))
        return dict(zip(self.days, positions, strict=True))

    def pieces(self, cuts: Iterable[datetime]) -> Iterator[tuple[date, range]]:
        """Yield each Trading Day with its positions, in several pieces if a cut falls within it.

        A cut is a time at which the caller needs a day to be split. A new piece begins with the
        first interval that starts at or after the cut.
        """
        day_firsts = self.day_firsts.tolist()
        cut_firsts = self.starts.searchsorted(all_seconds(cuts)).tolist()
        for first, stop in pairwise(sorted({*day_firsts, *cut_firsts, len(self)})):
            yield self._market.trading_day(self.start(first)), range(first, stop)


def published_windows(contract: Contract) -> dict[date, Entry[ServiceWindowsPublished]]:
    """Return each day whose window AEMO has published, with the latest event that set it."""
    # These are in time order, so a later one wins. Each one's `days` maps a date to its window.
    publications = contract.view.of(ServiceWindowsPublished)
    return {day: publication for publication in publications for day in publication.event.days}


def service_period(contract: Contract, start: datetime, end: datetime) -> Intervals:
    """Return the intervals of the Service Period that lie wholly between two times."""
    minutes = contract.form.ledger_minutes  # an interval's length, under this kind of contract
    first_day = start.date()
    day_count = max(0, (end.date() - first_day).days + 1)

    # These arrays have one element for each calendar day.
    opens, closes = _daily_windows(contract, first_day, day_count)
    interval_counts = (closes - opens) // minutes
    if contract.terms.service_days:  # the service is owed only on some days, such as weekdays
        all_days = days_between(first_day, first_day + day_count * DAY)
        is_service_day = np.fromiter(map(contract.terms.is_service_day, all_days), bool)
        interval_counts *= is_service_day
    midnights = seconds(start_of(first_day)) + np.arange(day_count) * SECONDS_IN_A_DAY
    window_starts = midnights + opens * 60
    day_firsts = np.cumsum(interval_counts) - interval_counts  # each day's first position

    # These arrays have one element for each interval. With `interval_counts` of [2, 0, 3],
    # `day_firsts` is [0, 2, 2] and `number_in_day` is [0, 1, 0, 1, 2].
    number_in_day = np.arange(interval_counts.sum()) - np.repeat(day_firsts, interval_counts)
    starts = np.repeat(window_starts, interval_counts) + number_in_day * minutes * 60
    is_inside = (starts >= seconds(start)) & (starts + minutes * 60 <= seconds(end))
    return Intervals(starts[is_inside], minutes, contract.market)


def _daily_windows(
    contract: Contract, first_day: date, day_count: int
) -> tuple[Integers, Integers]:
    """Return when each day's window opens, and when it closes, in minutes after midnight.

    A window that AEMO has published for a day replaces the contract's standing window.
    """
    standing_window = window_minutes(contract.service_window)  # 17:30 to 21:30 is (1050, 1290)
    windows = np.tile(standing_window, (day_count, 1))  # a row of (opens, closes) for each day
    for day, publication in published_windows(contract).items():
        day_number = (day - first_day).days
        if 0 <= day_number < day_count:
            windows[day_number] = window_minutes(publication.event.days[day])
    return windows[:, 0], windows[:, 1]
