"""Which points and days have meter readings that are missing or estimated."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ncess_domain.calendar import days
from ncess_domain.history.view import distinct
from ncess_domain.meter import Meter
from ncess_domain.meter.absences import Absence
from ncess_domain.meter.grid import Ints

State = Literal["missing", "estimated"]
_Sources = Mapping[str, NDArray[np.bool_]]  # for each import, the points at which it is in force


class Gap(NamedTuple):
    """A run of calendar days on each of which some of a point's intervals are in one state."""

    point: str
    from_: date
    to: date  # included
    state: State
    intervals: int
    events: tuple[str, ...]  # the imports in force at that point on those days


def gaps(
    meter: Meter,
    points: Iterable[str],
    first: date,
    until: date,
    minutes: int,
    absences: Sequence[Absence] = (),
) -> list[Gap]:
    """The gaps from `first` up to but not including `until`, in time order.

    A day with both missing and estimated intervals is in a gap of each state. A point lacks
    nothing during its `absences`.
    """
    selected = frozenset(points)
    dates = list(days(first, until))
    if not (selected and dates):
        return []
    names = sorted(selected)
    missing, estimated = _OpenGaps("missing", names, dates), _OpenGaps("estimated", names, dates)
    sources: list[_Sources] = []
    # A day at a time, since years of counts for thousands of points would take gigabytes.
    for day in dates:
        shortfall = meter.shortfall(selected, day, minutes, absences)
        missing.add_day(shortfall.missing, sources)
        estimated.add_day(shortfall.estimated, sources)
        sources.append(shortfall.sources)
    for state in missing, estimated:
        state.add_day(np.zeros(len(names), np.int64), sources)  # which ends those that are open
    return sorted([*missing.ended, *estimated.ended], key=lambda gap: (gap.from_, gap.point))


class _OpenGaps:
    """Each point's current run of days in one state, and the gaps that have ended."""

    def __init__(self, state: State, points: Sequence[str], dates: Sequence[date]) -> None:
        self.ended: list[Gap] = []
        self._state, self._points, self._dates = state, points, dates
        self._first_days = np.zeros(len(points), np.int64)  # as places in `dates`
        self._intervals = np.zeros(len(points), np.int64)  # 0 where no gap is open

    def add_day(self, counts: Ints, earlier_sources: Sequence[_Sources]) -> None:
        """Take each point's count for the next day, given the sources of each day before it."""
        today, is_open = len(earlier_sources), self._intervals > 0
        ending = np.flatnonzero(is_open & (counts == 0))
        # Points that fail together share their days, so each span of days is searched once.
        for start in set(self._first_days[ending].tolist()):
            sources = [source for day in earlier_sources[start:] for source in day.items()]
            span = self._dates[start], self._dates[today - 1]
            for point in ending[self._first_days[ending] == start].tolist():
                events = distinct(name for name, in_force in sources if in_force[point])
                intervals = int(self._intervals[point])
                self.ended.append(Gap(self._points[point], *span, self._state, intervals, events))
        self._intervals[ending] = 0
        self._intervals += counts
        self._first_days[~is_open] = today
