"""Readings that were stored before their point's departure was recorded.

Reports leave them out. A backup can't, because the blocks that hold them are hashed whole.
"""

from collections.abc import Collection, Iterator, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from ncess.queries.added_points import contracts_mentioning
from ncess.store.journal import Journal
from ncess_domain.aggregate import Aggregate
from ncess_domain.calendar import when
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.metering import ReadingsImport
from ncess_domain.faults import Fault
from ncess_domain.history.view import Entry, distinct
from ncess_domain.meter import Blocks
from ncess_domain.meter.absences import Absence, absent_cells
from ncess_domain.meter.grid import DAY_MINUTES, has_value, minute_of, moment_of
from ncess_domain.meter.series import END_VALUES, METER_DATA
from projections.contract.delivery.departures import absences_of
from projections.portfolio.shared_points import designations_since


class DepartedReadings(NamedTuple):
    """The readings that one import holds of one point on one day, from after the point left."""

    event: str
    point: str
    start: datetime
    end: datetime


def departed_readings(aggregate: Aggregate, blocks: Blocks) -> Iterator[DepartedReadings]:
    """Find them in the imports that stand."""
    imports = aggregate.view.of(*METER_DATA, *END_VALUES)
    absences = absences_of(aggregate, blocks) if imports else []
    for entry in imports:
        if overlapping := [absence for absence in absences if absence.start < entry.event.until]:
            yield from _in_import(entry, overlapping, blocks)


def _in_import(
    entry: Entry[ReadingsImport], absences: Sequence[Absence], blocks: Blocks
) -> Iterator[DepartedReadings]:
    first_day = min(minute_of(absence.start) for absence in absences) // DAY_MINUTES
    days = blocks.index(entry.event.index).days.tolist()
    for day, digest in zip(days, entry.event.blocks, strict=True):
        if day < first_day:
            continue
        block = blocks.block(digest)
        points = [blocks.register.channels[number][0] for number in block.channels.tolist()]
        cells = absent_cells(absences, points, day, block.minutes) & has_value(block.quality)
        midnight, step = moment_of(day * DAY_MINUTES), timedelta(minutes=block.minutes)
        for row in np.flatnonzero(cells.any(axis=1)).tolist():
            columns = np.flatnonzero(cells[row]).tolist()
            start, end = midnight + columns[0] * step, midnight + (columns[-1] + 1) * step
            yield DepartedReadings(entry.name, points[row], start, end)


def rivals_readings(
    journal: Journal,
    name: str,
    aggregate: Aggregate,
    departed: Sequence[DepartedReadings],
    chosen: Collection[str],
) -> Iterator[Fault]:
    """Yield a fault for each other provider's contract that held a point during these readings."""
    zone = aggregate.form.market.zone
    provider = aggregate.provider.last.casefold() if isinstance(aggregate, Contract) else None
    for history in contracts_mentioning(journal, {each.point for each in departed}, chosen):
        rival = Contract(history.view())
        if rival.provider.last.casefold() == provider:
            continue
        designations = list(designations_since(history.id, rival, datetime.min))
        theirs = [
            readings
            for readings in departed
            if any(
                readings.point in designation.points
                and designation.start < readings.end.replace(tzinfo=zone)
                and readings.start.replace(tzinfo=zone) < designation.end
                for designation in designations
            )
        ]
        if theirs:
            problem = (
                f"{described(name, theirs)}, when it was {history.id}'s. "
                "A backup can't leave out part of an import. No backup was written."
            )
            yield Fault(problem, remedy_for(theirs))


def described(name: str, departed: Sequence[DepartedReadings]) -> str:
    """Say which readings a contract holds, as the start of a sentence."""
    first = min(departed, key=lambda readings: readings.start)
    return f"{name} holds readings of {first.point} from {when(first.start)}, after it had left"


def remedy_for(departed: Sequence[DepartedReadings]) -> str:
    """Say how to take these readings out of what is handed over."""
    imports = ", ".join(distinct(readings.event for readings in departed))
    return (
        f"Retract {imports}, and import the same files again, with the same --at. The later "
        "readings are then skipped, and a backup withholds what was retracted."
    )
