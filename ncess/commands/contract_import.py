"""Working out the events that an import of meter files adds to one contract.

`plan_import` reads the files once, and makes a `ContractImport` for each contract that has any of
their connection points. That class picks out the contract's own readings, compares them with those
stored, and proposes events: one for new readings and one for changed ones.

An earlier import of the same files is "misread" if it stored readings that the files no longer
give, as when they are now read with other settings (a layout says how a table's columns are read).
The new import is then refused, unless the user gives --force, which retracts the earlier import.

A file is identified by its hash (digest), or by its index in the command's files. An arrival is a
day of readings that has just been read. A view is a contract's events, with corrections applied. A
channel is one sequence of readings at a point. It is "in service" while the meter is expected to
report it. A block is an array of readings, with a row for each channel. `Blocks` is the store of
them, and its `register` gives each channel a number.
"""

from collections.abc import Sequence
from datetime import date, datetime
from typing import NamedTuple

import numpy as np

from ncess.intake import questions
from ncess.intake.meter.departed import DepartedPoints
from ncess.intake.meter.files import GivenFile
from ncess.intake.meter.incoming import Arrival, IncomingReadings
from ncess.intake.meter.layout_records import as_json
from ncess.intake.meter.notes import ImportNotes, name_sorted
from ncess.intake.meter.revision_messages import (
    DoubtfulFiles,
    meter_change_warnings,
    outcome_warnings,
)
from ncess_domain.calendar import Market
from ncess_domain.events.base import EventRetracted
from ncess_domain.events.metering import ReadingsImport
from ncess_domain.faults import Fault, LayoutQuestion, Refusal
from ncess_domain.history.proposal import Proposal, Source
from ncess_domain.history.view import Entry, View
from ncess_domain.meter import Blocks
from ncess_domain.meter.absences import Absence
from ncess_domain.meter.holdings import StoredReadings
from ncess_domain.meter.revision.comparison import ArrivingBlock, Comparison
from ncess_domain.meter.revision.evidence import (
    expected_service,
    find_meter_changes,
    may_lack_values,
)
from ncess_domain.meter.revision.rereading import find_misread, find_partly_reread
from ncess_domain.meter.series import END_VALUES, METER_DATA, TEMPERATURES, ImportEventTypes


class SeriesRead(NamedTuple):
    """This is one series that the files gave: energy, end-of-interval values or temperatures."""

    event_types: ImportEventTypes  # a pair: the event for new readings, and that for changed ones
    incoming: IncomingReadings


class Destination(NamedTuple):
    """A destination is a contract that takes the readings of its own points."""

    name: str
    view: View  # of its whole history
    market: Market
    points: frozenset[str]  # every connection point that it has ever had
    at: datetime | date | None = None  # the date for its events, if the user gives one
    takes_end_values: bool = False  # whether it is measured on the MW at each interval's end
    absences: Sequence[Absence] = ()  # times when some of its points weren't in the contract

    def takes(self, series: SeriesRead) -> bool:
        """Say whether the contract records this series, and has any of its points."""
        if series.event_types is END_VALUES and not self.takes_end_values:
            return False
        return not self.points.isdisjoint(series.incoming.points)


class ContractImport:
    """This is one contract's part in importing one series.

    Call `compare_day` for each day in order, and then `proposals`.
    """

    def __init__(
        self,
        destination: Destination,
        series: SeriesRead,
        files: Sequence[GivenFile],
        blocks: Blocks,
        *,
        is_forced: Sequence[bool],
    ) -> None:
        """Take the files, and for each one whether the user insists on it, as with --force."""
        self.name = destination.name
        self.event_types = series.event_types
        self.notes = ImportNotes()
        self.file_numbers: set[int] = set()  # of the files that have readings for this contract
        # This drops the readings of a point from the times when it wasn't in the contract.
        self.departed = DepartedPoints(destination.absences, blocks.register)
        self._destination = destination
        self._incoming = series.incoming
        self._files = files
        self._blocks = blocks
        self._digests = {file.digest for file in files}
        earlier_imports = self._find_earlier_imports()
        repeated = {digest for entry in earlier_imports for digest in entry.event.file_digests}
        self._is_repeated_file = np.array([file.digest in repeated for file in files], bool)
        self._is_forced_file = np.array(is_forced, bool)
        self._doubts = DoubtfulFiles()  # collects changes that look like mistakes, by file

        imports = destination.view.of(*series.event_types)
        arriving = series.incoming.describe_channels()  # a summary of each channel in the files
        self._imports_of_these_files = [
            entry for entry in earlier_imports if isinstance(entry.event, series.event_types)
        ]
        # This function marks which intervals the files have values for, on the days asked about.
        coverage_on = series.incoming.rows.coverage_on
        self._misread = find_misread(
            self._imports_of_these_files, self._digests, arriving, coverage_on, blocks
        )
        forced = {file.digest for file, insists in zip(files, is_forced, strict=True) if insists}
        if unforced := [old for old in self._misread if forced.isdisjoint(old.event.file_digests)]:
            raise self._misread_refusal(
                unforced, "Give --force to put this in its place.", questions.OUTDATED
            )

        standing_imports = [entry for entry in imports if entry not in self._misread]
        stored = StoredReadings(
            standing_imports, blocks, series.incoming.points & destination.points
        )
        self._selection = stored.selection  # the contract's points in the files, with channels
        # Where a channel has gaps, work out when it is in service, so they can be marked missing.
        expected = None
        if may_lack_values(arriving, destination.points):
            expected = expected_service(arriving, stored)
        # Warn of channels that this import makes seem removed from a meter, or installed late.
        for warning in meter_change_warnings(find_meter_changes(arriving, stored, expected)):
            self.notes.warn(warning)
        self.comparison = Comparison(stored, blocks.register, expected, destination.absences)

    def _find_earlier_imports(self) -> list[Entry[ReadingsImport]]:
        """Return the imports that read any of these files before.

        For temperatures, only imports of temperatures count. Energy and end values count as one,
        so a file that was imported for either is a repeat for both.
        """
        is_weather = self.event_types is TEMPERATURES
        related_types = TEMPERATURES if is_weather else (*METER_DATA, *END_VALUES)
        return [
            entry
            for entry in self._destination.view.of(*related_types)
            if not self._digests.isdisjoint(entry.event.file_digests)
        ]

    def compare_day(self, day: int, arrivals: Sequence[Arrival]) -> None:
        """Compare the contract's own share of a day's arrivals with its stored readings."""
        own_arrivals = []
        arriving_blocks = []
        for arrival in arrivals:
            # `rows` looks up each channel's row, and gives -1 if its point isn't this contract's.
            is_own_row = self._selection.rows(arrival.block.channels) >= 0
            own = self.departed.remove_from(arrival.only(is_own_row))
            file_numbers = own.file_numbers
            if len(file_numbers) == 0:
                continue
            self.file_numbers.update(file_numbers.tolist())
            own_arrivals.append(own)
            arriving_blocks.append(
                ArrivingBlock(
                    own.block,
                    is_repeat=self._is_repeated_file[file_numbers],
                    is_forced=self._is_forced_file[file_numbers],
                    has_spoilt_time=own.origins.has_spoilt_time,  # its update time is unreadable
                    directions=own.origins.directions,  # which ways each point's energy flows
                )
            )
        if arriving_blocks:
            self._doubts.add(self.comparison.compare_day(day, arriving_blocks), own_arrivals)

    def proposals(self, now: datetime, file_names: Sequence[str]) -> list[Proposal]:
        """Return the events to append, or refuse if any change looks like a mistake.

        An estimate that would replace an actual reading is one such change.
        `file_names` holds the name under which events are to record each of the command's files.
        """
        self._refuse_partial_rereading()
        self._doubts.refuse_if_any()
        for warning in outcome_warnings(self.comparison.outcomes):
            self.notes.warn(warning)
        self.departed.warn(self.notes)
        now = self._destination.market.to_the_second(now)
        return self._retractions(now) + self._import_events(now, file_names)

    def _retractions(self, now: datetime) -> list[Proposal]:
        """Propose to retract each import that read these files differently, and warn of it."""
        proposals = []
        for entry in self._misread:
            self.notes.warn(f"{entry.name} read the file differently, and is retracted.")
            fields = {"at": now, "target": entry.name, "reason": "Its files were read again"}
            proposals.append(Proposal(EventRetracted, fields, Source(self._files[0].name)))
        return proposals

    def _import_events(self, now: datetime, file_names: Sequence[str]) -> list[Proposal]:
        """Propose an event for the new readings and one for the changed, where there are any."""
        new, changed = self.comparison.new, self.comparison.changed
        provenance = self._provenance(file_names)
        proposals = []
        # Each writer has gathered readings of one kind, which run from its `start` to its `end`.
        for event_type, writer in zip(self.event_types, (new, changed), strict=True):
            if not writer.stored:  # it gathered no readings
                continue
            # New readings count from when they were metered, but a change only from its import.
            default_date = writer.start if writer is new else now
            readings_fields = writer.finish()  # which say what was read, and where it is stored
            fields = {"at": self._destination.at or default_date, **readings_fields, **provenance}
            proposals.append(Proposal(event_type, fields, Source(self._files[0].name)))
            if writer.end > now:
                self.notes.warn(
                    "Some readings are for intervals that haven't ended. Check the dates."
                )
        return proposals

    def _provenance(self, file_names: Sequence[str]) -> dict[str, object]:
        """Return the fields by which an event says which files it came from, read in what way."""
        numbers = sorted(self.file_numbers)
        files = [self._files[number] for number in numbers]
        return {
            "files": tuple(file_names[number] for number in numbers),
            "file_digests": tuple(file.digest for file in files),
            "layouts": self._own_layouts(files),
            "net_of": self._channel_counts() or None,
        }

    def _own_layouts(self, files: Sequence[GivenFile]) -> tuple[str, ...]:
        """Return each distinct layout of these files as JSON, without other contracts' points."""
        points = self._destination.points
        layouts = (record.share_of(points) for file in files for record in file.layouts)
        return tuple(dict.fromkeys(as_json(layout) for layout in layouts if layout))

    def _channel_counts(self) -> tuple[str, ...]:
        """Return, as text, how many channels were added up to get each point's net energy.

        There is an entry for each point in each table of the files. A point is listed only if it is
        in this contract, and at least one table added up several channels for it.
        """
        nets = self._incoming.net_values
        summed_points = {net.point for net in nets if net.channels > 1} & self._destination.points
        return tuple(str(net) for net in nets if net.point in summed_points)

    def _refuse_partial_rereading(self) -> None:
        """Refuse if an earlier import seems misread, but only some of its files were given now.

        A file that yields new readings on its second import is being read differently. The earlier
        event doesn't say which file gave which readings, so replacing it needs all of its files.
        """
        entry = find_partly_reread(
            self._imports_of_these_files,
            self._digests,
            self.comparison.points_gaining_from_repeats,
            self._blocks,
        )
        if entry is not None:
            remedy = (
                f"Import all its files together, with --force: {name_sorted(entry.event.files)}."
            )
            raise self._misread_refusal([entry], remedy)

    def _misread_refusal(
        self,
        imports: Sequence[Entry[ReadingsImport]],
        remedy: str,
        question: LayoutQuestion | None = None,
    ) -> Refusal:
        names = name_sorted(entry.name for entry in imports)
        problem = (
            f"{self.name} {names} imported this before, but read it differently. "
            "Importing it again could leave its readings in two places."
        )
        file = next(file for file in self._files if file.digest in imports[0].event.file_digests)
        return Refusal(Fault(problem, remedy, file.name, question=question))
