"""Times during which a connection point didn't belong to a contract that once had it.

A connection point is a metered site. One that has left may have joined a rival provider. So imports
skip its readings for that time, and reports neither show them nor count them as missing. Days are
numbered as by `date.toordinal`.
"""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np

from ncess_domain.meter.grid import DAY_MINUTES, Mask, minute_of


class Absence(NamedTuple):
    """An absence is a period in which some points were outside the contract.

    It starts and ends on a half hour, so it never covers just part of a meter's interval.
    """

    points: frozenset[str]
    start: datetime
    end: datetime  # not included
    reason: str  # words to follow "because", as in "v7 removed the point" (v7 is an event)

    def touches(self, day: int) -> bool:
        """Say whether the absence covers any part of a day."""
        # `minute_of` puts a time on the same scale, on which day n starts at minute n × 1440.
        midnight = day * DAY_MINUTES
        return minute_of(self.start) < midnight + DAY_MINUTES and minute_of(self.end) > midnight


def absent_cells(absences: Iterable[Absence], points: Sequence[str], day: int, step: int) -> Mask:
    """Mark when points were absent on a day: a row per point, and a column per `step` minutes."""
    midnight = day * DAY_MINUTES
    is_absent = np.zeros((len(points), DAY_MINUTES // step), bool)
    for absence in absences:
        if not absence.touches(day):
            continue
        start_minute = max(minute_of(absence.start) - midnight, 0)
        end_minute = min(minute_of(absence.end) - midnight, DAY_MINUTES)
        rows = [row for row, point in enumerate(points) if point in absence.points]
        is_absent[rows, start_minute // step : end_minute // step] = True
    return is_absent
