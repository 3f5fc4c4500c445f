"""Which points and days have meter readings that are missing or estimated."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import Literal, NamedTuple

import numpy as np

from ncess_domain.calendar import days
from ncess_domain.history.view import distinct
from ncess_domain.meter import Meter
from ncess_domain.meter.absences import Absence
from ncess_domain.meter.grid import Ints

State = Literal["missing", "estimated"]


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
    daily = [meter.shortfall(selected, day, minutes, absences) for day in dates]
    names = sorted(selected)

    def runs(state: State, counts: Sequence[Ints]) -> Iterator[Gap]:
        by_point = np.array(counts).T
        edges = np.diff(by_point > 0, axis=1, prepend=False, append=False)
        for (point, start), (_, end) in np.argwhere(edges).reshape(-1, 2, 2).tolist():
            sources = (source for day in daily[start:end] for source in day.sources.items())
            events = distinct(name for name, in_force in sources if in_force[point])
            intervals = int(by_point[point, start:end].sum())
            yield Gap(names[point], dates[start], dates[end - 1], state, intervals, events)

    found = [
        *runs("missing", [day.missing for day in daily]),
        *runs("estimated", [day.estimated for day in daily]),
    ]
    return sorted(found, key=lambda gap: (gap.from_, gap.point))
