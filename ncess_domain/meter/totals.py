"""One day's readings, added over some points."""

from typing import NamedTuple

import numpy as np

from ncess_domain.meter.day import Day, Service
from ncess_domain.meter.grid import DAY_MINUTES, ESTIMATED, Mask, is_estimated, merged


class Reading(NamedTuple):
    joules: int  # net Injection
    estimated: bool  # or substituted, at any point or in any part of the interval
    unsettled: bool  # estimated, and so due to be replaced. A substitute is settlement data


class DayTotal:
    """What is left of a day once its points are added up: a few kilobytes, worth keeping."""

    def __init__(self, cells: Day, service: Service) -> None:
        self._step, self._longest = cells.step, cells.longest
        self._joules = cells.total()
        self._estimated = np.logical_or.reduce(is_estimated(cells.quality))
        self._unsettled = np.logical_or.reduce(cells.quality == ESTIMATED)
        self._sources = {version: at.any(axis=0).tobytes() for version, at in cells.in_force()}
        self._known: dict[int, Mask] = {  # by the longest reading that will do
            minutes: np.logical_and.reduce(cells.known(service, minutes))
            for minutes in cells.lengths_that_matter()
            if cells.selection.points
        }
        self._readings: dict[int, list[Reading | None]] = {}

    def readings(self, minutes: int) -> list[Reading | None]:
        """One for each interval of this length, or None where any point's is missing."""
        if minutes not in self._readings:
            self._readings[minutes] = self._merged(minutes)
        return self._readings[minutes]

    def sources(self, opens: int, closes: int) -> list[int]:
        """The versions of the imports in force between these minutes of the day."""
        at = columns(opens, closes, self._step)
        return [version for version, marks in self._sources.items() if 1 in marks[at]]

    def _merged(self, minutes: int) -> list[Reading | None]:
        known = self._known.get(min(minutes, self._longest))
        if known is None:
            return [None] * (DAY_MINUTES // minutes)
        count = minutes // self._step
        intervals = zip(
            merged(np.logical_and, known, count).tolist(),
            merged(np.add, self._joules, count).tolist(),
            merged(np.logical_or, self._estimated, count).tolist(),
            merged(np.logical_or, self._unsettled, count).tolist(),
            strict=True,
        )
        return [
            Reading(joules, estimated, unsettled) if whole else None
            for whole, joules, estimated, unsettled in intervals
        ]


def columns(opens: int, closes: int, minutes: int) -> slice:
    """The intervals of this length that a span of the day's minutes touches."""
    return slice(opens // minutes, -(-closes // minutes))
