"""Times at which a point's readings are no business of a contract that once had it."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np

from ncess_domain.meter.grid import DAY_MINUTES, Mask, minute_of


class Absence(NamedTuple):
    """Points that had left, for a time that starts and ends on a half hour."""

    points: frozenset[str]
    start: datetime
    end: datetime  # not included
    reason: str  # a clause, such as "v7 removed the point"

    def touches(self, day: int) -> bool:
        """Say whether it takes in any of a day, as `date.toordinal` counts them."""
        midnight = day * DAY_MINUTES
        return minute_of(self.start) < midnight + DAY_MINUTES and minute_of(self.end) > midnight


def absent_cells(absences: Iterable[Absence], points: Sequence[str], day: int, step: int) -> Mask:
    """Mark a day's absent intervals of `step` minutes, with a row for each of the points."""
    midnight = day * DAY_MINUTES
    cells = np.zeros((len(points), DAY_MINUTES // step), bool)
    for absence in absences:
        if absence.touches(day):
            start, end = minute_of(absence.start) - midnight, minute_of(absence.end) - midnight
            rows = [row for row, point in enumerate(points) if point in absence.points]
            cells[rows, max(start, 0) // step : min(end, DAY_MINUTES) // step] = True
    return cells
