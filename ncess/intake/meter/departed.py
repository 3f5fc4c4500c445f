"""Keeping a rival's readings, and the names of its files, out of a contract's import."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from datetime import date
from pathlib import PurePath

import numpy as np

from ncess.intake.meter.files import GivenFile
from ncess.intake.meter.incoming import Arrival, Origins
from ncess.intake.meter.notes import Notes, listed
from ncess_domain.calendar import NEVER, when
from ncess_domain.exact import counted
from ncess_domain.meter.absences import Absence, absent_cells
from ncess_domain.meter.channels import Register
from ncess_domain.meter.grid import has_value

_DIGITS_OF_A_SHARED_FILE = 8


class DepartedPoints:
    """A filter that takes the readings of points that had left out of one contract's arrivals."""

    def __init__(self, absences: Sequence[Absence], register: Register) -> None:
        self._absences, self._register = absences, register
        self.files: set[int] = set()  # those that had any such readings
        self.last_day = date.min  # of the readings that were taken out
        self._skipped = Counter[Absence]()
        self._points: dict[Absence, set[str]] = defaultdict(set)

    @property
    def skipped(self) -> int:
        """Count the readings that have been taken out."""
        return self._skipped.total()

    def removed_from(self, arrival: Arrival) -> Arrival:
        """Return the arrival without those readings, and without the rows that they leave empty."""
        for absence in self._absences:
            if absence.touches(arrival.block.day):
                arrival = self._without(absence, arrival)
        return arrival

    def warn(self, notes: Notes) -> None:
        """Say what was skipped, and why."""
        for absence, count in self._skipped.items():
            until = "" if absence.end == NEVER else f" until {when(absence.end)}"
            notes.warn(
                f"Skipped {counted(count, 'reading')} of {listed(self._points[absence])} from "
                f"{when(absence.start)}{until}, because {absence.reason}. They may be another "
                "provider's. If that is wrong, correct it and import the file again."
            )

    def _without(self, absence: Absence, arrival: Arrival) -> Arrival:
        block, origins = arrival
        points = [self._register.channels[number][0] for number in block.channels.tolist()]
        absent = absent_cells([absence], points, block.day, block.minutes)
        if (skipped := absent & has_value(block.quality)).any():
            self._skipped[absence] += int(np.count_nonzero(skipped))
            self.last_day = max(self.last_day, date.fromordinal(block.day))
            skipped_rows = np.flatnonzero(skipped.any(axis=1))
            self._points[absence].update(points[row] for row in skipped_rows)
            self.files.update(arrival.files[skipped_rows].tolist())
        rows = ~absent.all(axis=1)
        return Arrival(block.only(~absent), Origins(origins.facts[rows], origins.arrivals))


def recorded_names(files: Sequence[GivenFile], shared: Collection[int]) -> list[str]:
    """Name each file as the events will. `shared` numbers those with another contract's readings.

    An event is handed to its provider, and a shared file may be named after any of the contracts.
    """
    return [
        f"shared file {file.digest[:_DIGITS_OF_A_SHARED_FILE]}"
        if number in shared
        else PurePath(file.name).name
        for number, file in enumerate(files)
    ]
