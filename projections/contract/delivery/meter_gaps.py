"""Find the runs of days on which a connection point's meter readings are missing or estimated.

A connection point is a metered site, and an import is an event that brought readings in. The
reports on meter data call `gaps`, to say which readings to ask for. A contract may have thousands
of points, so the days are walked once, with each day's work done on arrays that have an element for
each point.
"""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ncess_domain.calendar import days_between
from ncess_domain.history.view import distinct
from ncess_domain.meter import Meter
from ncess_domain.meter.absences import Absence
from ncess_domain.meter.grid import Ints

GapState = Literal["missing", "estimated"]

# For one day: each import's name, with a flag for each point whose readings it supplies.
_DaySources = Mapping[str, NDArray[np.bool_]]


class Gap(NamedTuple):
    """A gap is a run of calendar days on each of which a point has some intervals in one state."""

    point: str
    from_: date
    to: date  # included
    state: GapState
    intervals: int  # how many are in that state, over all the days
    events: tuple[str, ...]  # the imports that supply the point's readings on those days


def gaps(
    meter: Meter,
    points: Iterable[str],
    first: date,
    until: date,
    minutes: int,
    absences: Sequence[Absence] = (),
) -> list[Gap]:
    """Return the gaps from the day `first` up to but not including `until`, in time order.

    `minutes` is the length of an interval. A day with both missing and estimated intervals is in a
    gap of each state. `absences` are the times when some points weren't part of the contract, so no
    readings count as missing then.
    """
    point_set = frozenset(points)
    dates = list(days_between(first, until))
    if not (point_set and dates):
        return []
    point_names = sorted(point_set)  # `meter.shortfall` gives its counts in this order
    missing = _GapTracker("missing", point_names, dates)
    estimated = _GapTracker("estimated", point_names, dates)
    earlier_sources: list[_DaySources] = []
    # Go a day at a time, since years of counts for thousands of points would take gigabytes.
    for day in dates:
        # This counts each point's missing and estimated intervals, and names the day's imports.
        counts = meter.shortfall(point_set, day, minutes, absences)
        missing.add_day(counts.missing, earlier_sources)
        estimated.add_day(counts.estimated, earlier_sources)
        earlier_sources.append(counts.sources)

    # One more day with nothing wrong closes the gaps that are still open.
    faultless_day = np.zeros(len(point_names), np.int64)
    missing.add_day(faultless_day, earlier_sources)
    estimated.add_day(faultless_day, earlier_sources)
    return sorted([*missing.closed, *estimated.closed], key=lambda gap: (gap.from_, gap.point))


class _GapTracker:
    """A tracker finds the gaps in one state, missing or estimated, as it is fed one day at a time.

    A point's gap is open while each new day extends it, and closes on the first day that doesn't.
    """

    def __init__(self, state: GapState, points: Sequence[str], dates: Sequence[date]) -> None:
        self.closed: list[Gap] = []
        self._state = state
        self._points = points
        self._dates = dates
        # For each point's open gap: its first day (an index into `dates`), and its intervals.
        self._first_days = np.zeros(len(points), np.int64)
        self._intervals = np.zeros(len(points), np.int64)  # 0 where no gap is open

    def add_day(self, counts: Ints, earlier_sources: Sequence[_DaySources]) -> None:
        """Move on a day, given how many of each point's intervals are in the state on that day.

        `earlier_sources` has an element for every earlier day, so its length is this day's index.
        """
        today = len(earlier_sources)
        was_open = self._intervals > 0
        closing = np.flatnonzero(was_open & (counts == 0))  # the indexes of points
        # Many points' gaps often start on the same day. Close those together, so that the imports
        # of their days are listed only once.
        for first_day in set(self._first_days[closing].tolist()):
            began_that_day = self._first_days[closing] == first_day
            point_indexes = closing[began_that_day].tolist()
            self._close_gaps(point_indexes, first_day, earlier_sources[first_day:])
        self._intervals[closing] = 0
        self._intervals += counts
        self._first_days[~was_open] = today  # in case a gap opens today

    def _close_gaps(
        self, point_indexes: Iterable[int], first_day: int, days_sources: Sequence[_DaySources]
    ) -> None:
        """Record the gap of each of these points, given the sources of each day of that gap."""
        # Pair each import's name with its flags. A name recurs for each day that it supplies.
        imports = [source for sources in days_sources for source in sources.items()]
        from_ = self._dates[first_day]
        to = self._dates[first_day + len(days_sources) - 1]
        for point in point_indexes:
            events = distinct(name for name, supplies in imports if supplies[point])
            intervals = int(self._intervals[point])
            self.closed.append(Gap(self._points[point], from_, to, self._state, intervals, events))
