"""Importing meter readings and temperatures: from files to the events and blocks to be stored."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from ncess.intake.meter.arrivals import Arrivals
from ncess.intake.meter.comparison import Comparison
from ncess.intake.meter.files import Progress, read_files
from ncess.intake.meter.layout import MeterLayout, minutes_behind
from ncess.intake.meter.notes import Notes, listed
from ncess.intake.meter.table import Setting
from ncess.intake.text import FilePath
from ncess_domain.calendar import Market
from ncess_domain.exact import counted
from ncess_domain.faults import Fault, Refusal
from ncess_domain.history.proposal import Proposal, Source
from ncess_domain.history.view import View
from ncess_domain.meter import Blocks
from ncess_domain.meter.grid import DAY_MINUTES, has_value
from ncess_domain.meter.holdings import Holdings
from ncess_domain.meter.series import TEMPERATURES, Kinds


class ImportPlan(NamedTuple):
    """What an import would store, and how its readings compare with those in force."""

    proposals: Sequence[Proposal]  # for the new readings, then the changed, where there are any
    blocks: Mapping[str, bytes]  # by digest
    new: int
    held: int
    changed: int
    skipped: int  # undesignated, older than those held, or changes from a file imported before
    warnings: Sequence[str]


class ImportRequest(NamedTuple):
    """What a user asks to import."""

    paths: Sequence[FilePath]
    layout: MeterLayout
    at: datetime | date | None = None
    force: bool = False
    progress: Progress | None = None


class Destination(NamedTuple):
    """What the readings are compared with. Those of other `points` are skipped."""

    kinds: Kinds
    view: View  # with no as-at cut
    blocks: Blocks
    market: Market
    points: frozenset[str]


def plan_import(request: ImportRequest, destination: Destination, now: datetime) -> ImportPlan:
    (paths, layout, at, force, progress), notes = request, Notes()
    kinds, view, blocks, market, points = destination
    if kinds is TEMPERATURES and (layout.unit or layout.positive or layout.point_column):
        problem = "Temperatures are in degrees Celsius, and belong to the site."
        raise Refusal(Fault(problem, "Leave out --unit, --positive and --point-column."))
    imports = view.of(*kinds)
    arrivals = Arrivals(blocks.register, points, notes)

    def held_by_half_hour(point: str, start: int) -> bool:
        """Going by the reading that it would replace or, in a gap, by those around it."""
        day, minute = divmod(start, DAY_MINUTES)
        before, cells = map(Holdings(imports, blocks, [point]).day, (day - 1, day))
        column = minute // cells.step
        replaced = set(cells.minutes[has_value(cells.quality[:, column]), column])
        nearby = {length for at in (before, cells) for length in at.minutes[has_value(at.quality)]}
        return (replaced or nearby) == {30}

    setting = Setting(
        zone=market.zone,
        shift=minutes_behind(layout, market.zone),
        temperatures=kinds is TEMPERATURES,
        only_point=min(points) if len(points) == 1 else None,
        held_by_half_hour=held_by_half_hour,
    )
    files = read_files(paths, layout, setting, arrivals, progress)

    known = set() if force else {digest for entry in imports for digest in entry.event.file_digests}
    repeated = np.array([file.digest in known for file in files], bool)
    comparison = Comparison(Holdings(imports, blocks, arrivals.points), blocks.register, repeated)
    for day, arrived in arrivals.by_day():
        if not notes.faulty:
            comparison.take(day, arrived)
    notes.refuse_if_faulty()
    comparison.warn(notes)
    if arrivals.strangers:
        notes.warn(
            f"Skipped {counted(arrivals.unwanted, 'reading')} of points that are never designated: "
            f"{listed(arrivals.strangers)}. Once they are, import the file again."
        )

    origin = {
        "files": tuple(PurePath(file.name).name for file in files),
        "file_digests": tuple(file.digest for file in files),
    }
    proposals = []
    for kind, writer in zip(kinds, (comparison.new, comparison.changed), strict=True):
        if writer.readings:
            fields = writer.finish()
            dated = at or (writer.start if writer is comparison.new else now)
            given = {"at": dated, **fields, **origin}
            proposals.append(Proposal(kind, given, Source(files[0].name)))
            if writer.end > now:
                notes.warn("Some readings are for intervals that haven't ended. Check the dates.")
    return ImportPlan(
        proposals=proposals,
        blocks=comparison.new.stored | comparison.changed.stored,
        new=comparison.new.readings,
        held=comparison.held,
        changed=comparison.changed.readings,
        skipped=comparison.skipped + arrivals.unwanted,
        warnings=notes.warnings,
    )
