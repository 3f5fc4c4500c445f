"""Dropping from an import the readings of metered sites (points) that had left the contract.

One meter file may cover a point both before and after it moved to a rival provider. A contract's
record is handed to its own provider, so it mustn't store the later readings. An absence is a time
for which some points had left. An arrival is a day of readings that has just been read from files.
Its `block` has a row for each channel (one series at one point) and a column for each interval, and
its `origins` say where each row came from. The register maps a channel's number to (point, name).
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date

import numpy as np

from ncess.intake.meter.incoming import Arrival
from ncess.intake.meter.notes import ImportNotes, name_sorted
from ncess_domain.calendar import NEVER, format_time
from ncess_domain.exact import counted
from ncess_domain.meter.absences import Absence, absent_cells
from ncess_domain.meter.channels import ChannelRegister
from ncess_domain.meter.grid import has_value


class DepartedPoints:
    """This filter takes absent points' readings out of arrivals, and remembers what it skipped."""

    def __init__(self, absences: Sequence[Absence], register: ChannelRegister) -> None:
        # The import numbers its files. These had skipped readings, which may be another contract's.
        self.file_numbers: set[int] = set()
        self.last_day = date.min  # the latest day with a skipped reading, or date.min if none
        self._absences = absences
        self._register = register
        self._skipped_counts = Counter[Absence]()
        self._skipped_points: dict[Absence, set[str]] = defaultdict(set)

    @property
    def skipped_count(self) -> int:
        """Count the readings that have been taken out."""
        return self._skipped_counts.total()

    def remove_from(self, arrival: Arrival) -> Arrival:
        """Return the arrival without absent points' readings. A row left empty is dropped too."""
        for absence in self._absences:
            if absence.touches(arrival.block.day):  # it covers some part of that day
                arrival = self._remove_absence(absence, arrival)
        return arrival

    def warn(self, notes: ImportNotes) -> None:
        """Add a warning for each absence that says what was skipped, and why."""
        for absence, count in self._skipped_counts.items():
            points = name_sorted(self._skipped_points[absence])
            never_returned = absence.end == NEVER
            until = "" if never_returned else f" until {format_time(absence.end)}"
            notes.warn(
                f"Skipped {counted(count, 'reading')} of {points} from "
                f"{format_time(absence.start)}{until}, because {absence.reason}. They may be "
                "another provider's. If that is wrong, correct it and import the file again."
            )

    def _remove_absence(self, absence: Absence, arrival: Arrival) -> Arrival:
        """Take one absence's cells out of an arrival, and count those that had values."""
        block = arrival.block
        channels = (self._register.channels[number] for number in block.channels.tolist())
        points = [point for point, _name in channels]  # one for each row
        absent = absent_cells([absence], points, block.day, block.minutes)  # (rows, intervals)
        # A cell's quality code says whether it holds a reading. Empty cells aren't counted.
        skipped = absent & has_value(block.quality)
        if skipped.any():
            skipped_rows = np.flatnonzero(skipped.any(axis=1))
            self._skipped_counts[absence] += int(np.count_nonzero(skipped))
            self._skipped_points[absence].update(points[row] for row in skipped_rows)
            self.file_numbers.update(arrival.file_numbers[skipped_rows].tolist())
            self.last_day = max(self.last_day, date.fromordinal(block.day))
        # `block.only(mask)` keeps just the masked cells, and drops each row that has none left. So
        # the origins must drop the same rows.
        remaining_rows = np.logical_or.reduce(~absent, axis=1)
        return Arrival(block.only(~absent), arrival.origins.only(remaining_rows))
