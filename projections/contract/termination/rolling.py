"""Do the daily arithmetic for the two grounds of termination that come from unavailability.

A ground is a reason for which AEMO, the buyer, may end the contract. It "holds" on the days when it
is true.

`Rolling` counts the unavailable intervals in the window before each day, such as the last 90 days
[13.1(a)(i)]. `Outages` measures the unbroken outage that was running at each day's end
[13.1(a)(ii)]. Numbers in brackets are clauses. Both work on all the days at once, as arrays.

The ledger lists the intervals in which the service was owed, and flags those that were unavailable.
A position is an index into it, and `first:stop` is a slice of it. A "lost" interval is an
unavailable one. Times are seconds since 1970: `seconds` converts a datetime, and `moment_at`
converts back. `contract.form` is the standard contract, which sets the limits.
"""

from collections.abc import Sequence
from datetime import date, datetime
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ncess_domain.calendar import DAY, add_months, start_of
from ncess_domain.contract.aggregate import Contract
from ncess_domain.forms.interpretations import EarlyWindow
from ncess_domain.forms.numbers import Length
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
    """A window is the run of days, just before the day judged, whose availability is measured."""

    day: date  # the day judged, which is not itself in the window
    first_day: date
    positions: range  # the ledger's intervals in the window
    # How many intervals availability is measured over. It is len(positions), except under the
    # interpretation that counts a short window as if the service had run throughout.
    intervals: int
    unavailable: int  # how many of those intervals were unavailable
    short: bool  # the window reaches back before the service started
    tolerated: int  # the most intervals that may be unavailable
    holds: bool  # the ground holds: AEMO may terminate on this day

    @property
    def days(self) -> int:
        """Return the window's length in days."""
        return (self.day - self.first_day).days

    @property
    def to_spare(self) -> int:
        """Return how many more intervals could be lost without passing the limit."""
        return max(0, self.tolerated - self.unavailable)

    @property
    def over(self) -> int:
        """Return how many intervals were lost beyond the limit."""
        return max(0, self.unavailable - self.tolerated)

    @property
    def availability_pct(self) -> Fraction | None:
        """Return the percentage that was available, or None if the window has no intervals."""
        # `provisional` counts intervals whose status isn't final, and doesn't alter the percentage.
        return Tally(self.intervals, self.unavailable, provisional=0).availability_pct


class Rolling:
    """This holds the windows of consecutive days. Each array has one element for each day."""

    def __init__(
        self,
        contract: Contract,
        ledger: Ledger,
        started: date,
        first_day: date,
        day_count: int,
        since: datetime | None = None,
    ) -> None:
        """Work out `day_count` windows from `first_day`, for a service that began on `started`.

        With `since`, such as the time of a waiver, intervals that were lost earlier don't count.
        """
        self._first_day = first_day
        window_ends = _midnights(first_day, day_count)
        self._window_starts = _shifted(window_ends, contract.form.availability_window, sign=-1)
        # For each window, the slice of the ledger that lies wholly inside it.
        self._firsts, self._stops = ledger.intervals.inside(self._window_starts, window_ends)

        # `lost_before[n]` is how many of the ledger's first n intervals were lost.
        lost_before = running_count(_lost_since(ledger, since))
        self.unavailable = lost_before[self._stops] - lost_before[self._firsts]
        self.intervals = self._stops - self._firsts
        self.short: Flags = self._window_starts < seconds(start_of(started))

        # The contract doesn't say how to judge a short window, so `reads` asks which interpretation
        # was chosen. By default only the intervals since the service started are counted.
        if contract.reads(EarlyWindow.FULL):  # count the days before the start as available
            service_minutes_a_day = contract.window_length
            intervals_a_day = service_minutes_a_day // contract.form.ledger_minutes
            days_in_window = (window_ends - self._window_starts) // SECONDS_IN_A_DAY
            self.intervals = np.where(self.short, days_in_window * intervals_a_day, self.intervals)
        # Round down: with a limit of 10%, 95 intervals tolerate 9 lost, and the 10th is a ground.
        limit = contract.form.unavailable_limit
        self.tolerated = self.intervals * limit.numerator // limit.denominator
        self.holds: Flags = self.unavailable > self.tolerated
        if contract.reads(EarlyWindow.WAIT):  # there is no ground until a full window has run
            self.holds &= ~self.short

    def __len__(self) -> int:
        return len(self.holds)

    def __getitem__(self, number: int) -> Window:
        """Return the window of the day that is `number` days after the first."""
        return Window(
            day=self._first_day + number * DAY,
            first_day=moment_at(self._window_starts[number]).date(),
            positions=range(self._firsts[number], self._stops[number]),
            intervals=int(self.intervals[number]),
            unavailable=int(self.unavailable[number]),
            short=bool(self.short[number]),
            tolerated=int(self.tolerated[number]),
            holds=bool(self.holds[number]),
        )


class Outages:
    """This holds the outage that was running at the end of each of some consecutive days.

    An outage is an unbroken run of unavailable intervals. `holds` says for each day whether its
    outage had by then lasted longer than the contract allows.
    """

    def __init__(
        self,
        contract: Contract,
        ledger: Ledger,
        first_day: date,
        day_count: int,
        since: datetime | None = None,
    ) -> None:
        """Find the outage at the end of each of `day_count` days from `first_day`.

        With `since`, count only the intervals that were lost from that time on.
        """
        intervals = ledger.intervals
        # For each possible `stop`, find the `first` for which first:stop is the outage that ends
        # there. It is the position just after the last available interval before `stop`.
        # For lost = [no, yes, yes, no, yes], the firsts for stops 0 to 5 are [0, 1, 1, 1, 4, 4].
        next_positions = np.arange(1, len(intervals) + 1)
        after_available = np.where(_lost_since(ledger, since), 0, next_positions)
        first_by_stop = np.concatenate(([0], np.maximum.accumulate(after_available)))

        # These have one element for each day. A day's `stop` is the number of intervals that had
        # ended by its closing midnight. If the last of them was available, first equals stop.
        day_ends = _midnights(first_day + DAY, day_count)
        self._stops = intervals.ends.searchsorted(day_ends, "right")
        self._firsts = first_by_stop[self._stops]
        in_outage = self._firsts < self._stops

        # These have one element for each day that ended in an outage. An outage's length is the
        # time from its first interval's start to its last one's end, including hours of no service.
        outage_starts = intervals.starts[self._firsts[in_outage]]
        outage_ends = intervals.ends[self._stops[in_outage] - 1]
        allowed_until = _shifted(outage_starts, contract.form.longest_outage, sign=1)
        self.holds: Flags = np.zeros(day_count, bool)
        self.holds[in_outage] = outage_ends > allowed_until

    def __getitem__(self, number: int) -> range:
        """Return the positions of one day's outage. They are empty if none was running."""
        return range(self._firsts[number], self._stops[number])


def runs_of_true(flags: Flags) -> Sequence[range]:
    """Return the indexes of each run of set flags: [0, 1, 1, 0, 1] gives 1:3 and 4:5."""
    # Find each index at which the flag differs from the flag before. With False added at both ends,
    # these alternate between the start of a run and its stop.
    changes = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    starts, stops = changes[::2], changes[1::2]
    return [range(start, stop) for start, stop in zip(starts, stops, strict=True)]


def _lost_since(ledger: Ledger, since: datetime | None) -> Flags:
    """Flag the unavailable intervals, leaving out any that start before `since`."""
    if since is None:
        return ledger.unavailable
    return ledger.unavailable & (ledger.intervals.starts >= seconds(since))


def _midnights(first_day: date, day_count: int) -> Integers:
    """Return the time at which each of some consecutive days begins."""
    return seconds(start_of(first_day)) + np.arange(day_count, dtype=np.int64) * SECONDS_IN_A_DAY


def _shifted(moments: Integers, length: Length, sign: int) -> Integers:
    """Return each time moved by a length in days or months: later if `sign` is 1, earlier if -1."""
    if not length.months:  # days are all equally long, so the whole array can move at once
        return moments + sign * length.days * SECONDS_IN_A_DAY
    shifted = (add_months(moment_at(second), sign * length.months) for second in moments)
    return np.fromiter(map(seconds, shifted), np.int64, len(moments))
