"""Finds stored readings of a connection point (a metered site) from after it left its contract.

They exist when a meter file was imported before the point's departure was recorded, and they may
by then be a rival provider's data. Reports leave them out. A backup can't, because readings are
stored in "blocks", each of one day and many points, and removing part of a block would change
the hash by which its import names it. So when a backup is made for another party, the module
`handover` uses this module to refuse that backup, or to warn about it.

An "absence" is a period for which some points were out of the contract, and a "designation" is a
period for which a contract had some points. An `Aggregate` is a contract or a facility (a generator
or demand programme whose capacity is tested), and the `Journal` is the store of all their events.
To "retract" an import is to record that it was a mistake, which takes it out of `aggregate.view`.
"""

from collections.abc import Collection, Iterator, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from ncess.queries.shared_points import contracts_mentioning
from ncess.store.journal import Journal
from ncess_domain.aggregate import Aggregate
from ncess_domain.calendar import format_time
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.metering import ReadingsImport
from ncess_domain.faults import Fault
from ncess_domain.history.view import Entry, distinct
from ncess_domain.meter import Blocks
from ncess_domain.meter.absences import Absence, absent_cells
from ncess_domain.meter.grid import DAY_MINUTES, has_value, minute_of, moment_of
from ncess_domain.meter.series import END_VALUES, METER_DATA
from projections.contract.delivery.departures import absences_of
from projections.portfolio.shared_points import Designation, designations_since


class DepartedReadings(NamedTuple):
    """Spans one channel's readings on one day of one import, from after their point left."""

    event: str  # the name of the import
    point: str
    start: datetime  # of the first such reading, in market time
    end: datetime  # of the last such reading


def departed_readings(aggregate: Aggregate, blocks: Blocks) -> Iterator[DepartedReadings]:
    """Yield the readings of departed points, from each import that hasn't been retracted."""
    # These are the event types that import energy, and MW at the ends of intervals.
    imports = aggregate.view.of(*METER_DATA, *END_VALUES)
    if not imports:  # there is no need to work out the absences
        return
    absences = absences_of(aggregate, blocks)
    for entry in imports:
        readings_end = entry.event.until
        if begun_absences := [absence for absence in absences if absence.start < readings_end]:
            yield from _readings_during(begun_absences, entry, blocks)


def _readings_during(
    absences: Sequence[Absence], entry: Entry[ReadingsImport], blocks: Blocks
) -> Iterator[DepartedReadings]:
    """Yield the readings of one import that fall within these absences."""
    # Days are numbered as by `date.toordinal`, and `minute_of` counts minutes from day 0.
    first_absent_day = min(minute_of(absence.start) for absence in absences) // DAY_MINUTES
    # An import names one block for each day, by digest. Its stored index lists those days.
    days = blocks.index(entry.event.index).days.tolist()
    for day, digest in zip(days, entry.event.blocks, strict=True):
        if day < first_absent_day:
            continue
        block = blocks.block(digest)
        # A block has a row for each channel, such as a point's withdrawal. It names channels by
        # number, and `blocks.register` maps each number to a pair of (point, channel name).
        points = [blocks.register.channels[number][0] for number in block.channels.tolist()]
        # This mask is channels × intervals, and is true where an absent point has a reading.
        is_departed = absent_cells(absences, points, day, block.minutes) & has_value(block.quality)
        midnight = moment_of(day * DAY_MINUTES)
        interval_length = timedelta(minutes=block.minutes)
        for row in np.flatnonzero(is_departed.any(axis=1)).tolist():
            intervals = np.flatnonzero(is_departed[row]).tolist()
            start = midnight + intervals[0] * interval_length
            end = midnight + (intervals[-1] + 1) * interval_length
            yield DepartedReadings(entry.name, points[row], start, end)


def faults_for_rivals_readings(
    journal: Journal,
    name: str,
    aggregate: Aggregate,
    departed: Sequence[DepartedReadings],
    backed_up: Collection[str],
) -> Iterator[Fault]:
    """Yield a fault for each other provider's contract that held a point during these readings.

    `aggregate` is the contract or facility that has the readings, and `name` is its name. Contracts
    in `backed_up` are skipped, because the backup includes their data in any case.
    """
    zone = aggregate.form.market.zone
    # A provider can change over time, so `.last` gives the latest. For a facility this is None,
    # so every contract counts as a rival's.
    provider = aggregate.provider.last.casefold() if isinstance(aggregate, Contract) else None

    def covers(designation: Designation, readings: DepartedReadings) -> bool:
        """Say whether the designation includes the readings' point, and overlaps their span."""
        # A designation's times have a time zone, whereas the readings' times are naive.
        return (
            readings.point in designation.points
            and designation.start < readings.end.replace(tzinfo=zone)
            and readings.start.replace(tzinfo=zone) < designation.end
        )

    departed_points = {readings.point for readings in departed}
    for history in contracts_mentioning(journal, departed_points, excluded=backed_up):
        rival = Contract(history.view())
        if rival.provider.last.casefold() == provider:
            continue
        designations = list(designations_since(history.id, rival, datetime.min))  # all of them
        rivals_readings = [
            readings
            for readings in departed
            if any(covers(designation, readings) for designation in designations)
        ]
        if rivals_readings:
            problem = (
                f"{describe_departed(name, rivals_readings)}, when it was {history.id}'s. "
                "A backup can't leave out part of an import. No backup was written."
            )
            yield Fault(problem, remedy_for(rivals_readings))


def describe_departed(name: str, departed: Sequence[DepartedReadings]) -> str:
    """Describe the earliest of these readings, as the start of a sentence."""
    first = min(departed, key=lambda readings: readings.start)
    return (
        f"{name} holds readings of {first.point} from {format_time(first.start)}, after it had left"
    )


def remedy_for(departed: Sequence[DepartedReadings]) -> str:
    """Say how to take these readings out of what is handed over.

    A fresh import skips them, since the departure is now on record. `--at` is an import's date.
    """
    imports = ", ".join(distinct(readings.event for readings in departed))
    return (
        f"Retract {imports}, and import the same files again, with the same --at. The later "
        "readings are then skipped, and a backup withholds what was retracted."
    )
