"""Counts unavailable intervals in each day's rolling window, and finds each day's outage."""

from collections.abc import Sequence
from datetime import date, datetime
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ncess_domain.calendar import DAY, add_months, start_of
from ncess_domain.contract.aggregate import Contract
from ncess_domain.forms.form import Length
from ncess_domain.forms.interpretations import EarlyWindow
from projections.contract.availability.ledger import Ledger, Tally
from projections.contract.term.intervals import (
    SECONDS_IN_A_DAY,
    Flags,
    Integers,
    moment_at,
    running_count,
    seconds,
)


class Window(NamedTuple):
    """The rolling window of one day: the calendar days before it."""

    day: date
    first_day: date
    positions: range
    intervals: int  # the denominator
    unavailable: int
    short: bool  # it reaches back before the start
    tolerated: int  # the most that may be unavailable
    holds: bool

    @property
    def days(self) -> int:
        return (self.day - self.first_day).days

    @property
    def to_spare(self) -> int:
        return max(0, self.tolerated - self.unavailable)

    @property
    def over(self) -> int:
        return max(0, self.unavailable - self.tolerated)

    @property
    def availability_pct(self) -> Fraction | None:
        return Tally(self.intervals, self.unavailable, 0).availability_pct


class Rolling:
    """The windows of `count` days in a row, counting only what was lost from `since`."""

    def __init__(
        self,
        contract: Contract,
        ledger: Ledger,
        started: date,
        first: date,
        count: int,
        since: datetime | None = None,
    ) -> None:
        self._first = first
        midnights = _midnights(first, count)
        self._opens = _shifted(midnights, contract.form.availability_window, -1)
        self._firsts, self._stops = ledger.intervals.inside(self._opens, midnights)
        lost = running_count(_lost_since(ledger, since))
        self.unavailable = lost[self._stops] - lost[self._firsts]
        self.intervals = self._stops - self._firsts
        self.short: Flags = self._opens < seconds(start_of(started))

        if contract.reads(EarlyWindow.FULL):
            standing = contract.window_length // contract.form.ledger_minutes
            full = (midnights - self._opens) // SECONDS_IN_A_DAY * standing
            self.intervals = np.where(self.short, full, self.intervals)
        self.tolerated = self.intervals * contract.form.unavailable_limit_pct // 100
        self.holds: Flags = self.unavailable > self.tolerated
        if contract.reads(EarlyWindow.WAIT):
            self.holds &= ~self.short

    def __len__(self) -> int:
        return len(self.holds)

    def __getitem__(self, number: int) -> Window:
        return Window(
            day=self._first + number * DAY,
            first_day=moment_at(self._opens[number]).date(),
            positions=range(self._firsts[number], self._stops[number]),
            intervals=int(self.intervals[number]),
            unavailable=int(self.unavailable[number]),
            short=bool(self.short[number]),
            tolerated=int(self.tolerated[number]),
            holds=bool(self.holds[number]),
        )


class Outages:
    """For each of `count` days in a row, the unbroken unavailable run that ends its ledger."""

    def __init__(
        self,
        contract: Contract,
        ledger: Ledger,
        first: date,
        count: int,
        since: datetime | None = None,
    ) -> None:
        intervals = ledger.intervals
        self._stops = intervals.ends.searchsorted(_midnights(first + DAY, count), "right")
        after_available = np.where(_lost_since(ledger, since), 0, np.arange(1, len(intervals) + 1))
        self._firsts = np.concatenate(([0], np.maximum.accumulate(after_available)))[self._stops]
        running = self._firsts < self._stops
        limits = _shifted(intervals.starts[self._firsts[running]], contract.form.longest_outage, 1)
        self.holds: Flags = np.zeros(count, bool)
        self.holds[running] = intervals.ends[self._stops[running] - 1] > limits

    def __getitem__(self, number: int) -> range:
        return range(self._firsts[number], self._stops[number])


def stretches(flags: Flags) -> Sequence[range]:
    """Each run of set flags."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return [range(*pair) for pair in zip(edges[::2], edges[1::2], strict=True)]


def _lost_since(ledger: Ledger, since: datetime | None) -> Flags:
    if since is None:
        return ledger.unavailable
    return ledger.unavailable & (ledger.intervals.starts >= seconds(since))


def _midnights(first: date, count: int) -> Integers:
    return seconds(start_of(first)) + np.arange(count, dtype=np.int64) * SECONDS_IN_A_DAY


def _shifted(moments: Integers, length: Length, sign: int) -> Integers:
    if not length.months:
        return moments + sign * length.days * SECONDS_IN_A_DAY
    shifted = (add_months(moment_at(second), sign * length.months) for second in moments)
    return np.fromiter(map(seconds, shifted), np.int64, len(moments))
