"""Importing meter readings and temperatures: from files to the events and blocks to be stored."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence, Set
from datetime import date, datetime
from typing import NamedTuple

import numpy as np

from ncess.intake.meter.comparison import Comparison
from ncess.intake.meter.context import ImportContext
from ncess.intake.meter.departed import DepartedPoints, recorded_names
from ncess.intake.meter.files import GivenFile, Progress, read_files
from ncess.intake.meter.incoming import Arrival, IncomingReadings
from ncess.intake.meter.layout import MeterLayout
from ncess.intake.meter.lengths import HeldLengths
from ncess.intake.meter.notes import Notes, listed
from ncess.intake.meter.records import as_json, sentence
from ncess.intake.meter.rereading import misread_before
from ncess.intake.meter.service import expected_service, may_lack_values, warn_of_changed_meters
from ncess.intake.meter.stages import IMPORT_ENERGY, ONLY_REGISTERED
from ncess.intake.text import FilePath
from ncess.results import FileLayout
from ncess_domain.calendar import Market
from ncess_domain.events.base import EventRetracted
from ncess_domain.events.metering import ReadingsImport
from ncess_domain.exact import counted
from ncess_domain.faults import Fault, Refusal
from ncess_domain.history.proposal import Proposal, Source
from ncess_domain.history.view import Entry, View
from ncess_domain.meter import Blocks
from ncess_domain.meter.absences import Absence
from ncess_domain.meter.holdings import Holdings
from ncess_domain.meter.series import END_VALUES, METER_DATA, TEMPERATURES, Kinds


class ImportRequest(NamedTuple):
    """What a user asks to import."""

    kinds: Kinds
    paths: Sequence[FilePath]
    layout: MeterLayout
    force: bool = False
    progress: Progress | None = None


class Destination(NamedTuple):
    """A contract that takes the readings of its own `points`."""

    name: str
    view: View  # with no as-at cut
    market: Market
    points: frozenset[str]
    at: datetime | date | None = None
    takes_end_values: bool = False  # as a Registered Facility's contract does
    absences: Sequence[Absence] = ()  # when some of its points had left it


class ImportPlan(NamedTuple):
    """What an import would store, and how its readings compare with those in force."""

    proposals: Mapping[str, Sequence[Proposal]]  # for each contract that gains an event
    blocks: Mapping[str, bytes]  # by digest
    new: int
    held: int
    changed: int
    skipped: int  # undesignated, departed, older than those held, or changes from a repeated file
    warnings: Sequence[str]
    layouts: Sequence[FileLayout]
    last_departed: Sequence[tuple[str, date]]  # by contract: the last day skipped as departed


def plan_import(
    request: ImportRequest,
    destinations: Sequence[Destination],
    blocks: Blocks,
    now: datetime,
    named_elsewhere: Callable[[Set[str]], bool] = lambda _: False,
) -> ImportPlan:
    """Read the files once, and compare each destination's share with what it holds.

    `named_elsewhere` says whether some other contract of the store has any of some points.
    """
    layout, notes = request.layout, Notes()
    of_energy = layout.unit, layout.positive, layout.point_column, layout.channel_column
    if request.kinds is TEMPERATURES and any((*of_energy, layout.point, layout.channels)):
        problem = "Temperatures are in degrees Celsius, and belong to the site."
        raise Refusal(Fault(problem, "Leave out any unit, sign, point and channel."))
    arrivals, files = _read(request, destinations, destinations[0].market, blocks, notes)
    series_read = _series_in(arrivals, request.kinds)
    concerned = [
        destination
        for destination in destinations
        if any(_takes(destination, kinds, series) for kinds, series in series_read)
    ]
    elsewhere = [
        each for each in concerned if arrivals.zoned and each.market != destinations[0].market
    ]
    passes = [(arrivals, [each for each in concerned if each not in elsewhere])]
    if elsewhere:  # times with a zone fall differently in the other market
        again, _ = _read(request, destinations, elsewhere[0].market, blocks, Notes())
        passes.append((again, elsewhere))

    shares = []
    for arrived, takers in passes:
        for kinds, series in _series_in(arrived, request.kinds):
            taking = [
                _Share(request._replace(kinds=kinds), taker, files, series, blocks)
                for taker in takers
                if _takes(taker, kinds, series)
            ]
            for day, blocks_of_day in series.by_day():
                for share in () if notes.faulty else taking:
                    share.take(day, blocks_of_day)
            shares += taking
    arrivals.gather_notes()
    notes.refuse_if_faulty()

    proposals: dict[str, list[Proposal]] = defaultdict(list)
    names = recorded_names(files, _shared_files(shares, series_read, named_elsewhere))
    for share in shares:
        proposals[share.name] += share.proposals(now, names)
    for share in shares:
        subject = f"{share.name}: " if destinations[1:] else ""
        if share.kinds is END_VALUES:
            subject += "End-of-interval values: "
        for warning in share.notes.warnings:
            notes.warn(f"{subject}{warning}")
    if arrivals.strangers:
        whose = "no contract designates" if destinations[1:] else "are never designated"
        notes.warn(
            f"Skipped {counted(arrivals.unwanted, 'reading')} of points that {whose}: "
            f"{listed(arrivals.strangers)}. Once they are designated, import the file again."
        )
    if arrivals.end_values and arrivals.end_values.strangers:
        _tell_of_unwanted_end_values(arrivals.end_values, arrivals, bool(concerned))
    compared = [share.comparison for share in shares]
    writers = [writer for each in compared for writer in (each.new, each.changed)]
    unwanted = sum(series.unwanted for _, series in series_read)
    departed = sum(share.departed.skipped for share in shares)
    return ImportPlan(
        proposals={name: found for name, found in proposals.items() if found},
        blocks={digest: data for writer in writers for digest, data in writer.stored.items()},
        new=sum(each.new.readings for each in compared),
        held=sum(each.held for each in compared),
        changed=sum(each.changed.readings for each in compared),
        skipped=sum(each.skipped for each in compared) + departed + unwanted,
        warnings=notes.warnings,
        layouts=[_how_read(file) for file in files],
        last_departed=[(share.name, share.departed.last_day) for share in shares],
    )


def _shared_files(
    shares: Sequence["_Share"],
    series_read: Sequence[tuple[Kinds, IncomingReadings]],
    named_elsewhere: Callable[[Set[str]], bool],
) -> set[int]:
    """Number the files that have readings for more than one contract."""
    takings = {(share.name, number) for share in shares for number in share.givers}
    takers = Counter(number for _, number in takings)
    shared = {number for number, count in takers.items() if count > 1}
    for share in shares:
        shared |= share.departed.files & share.givers
    for _, series in series_read:
        strangers = series.strangers_by_file
        shared.update(n for n in strangers.keys() & takers.keys() if named_elsewhere(strangers[n]))
    return shared


def _how_read(file: GivenFile) -> FileLayout:
    """Say how a file was read: in one sentence, unless it holds tables of several layouts."""
    sentences = dict.fromkeys(map(sentence, file.layouts))
    return {"file": file.name, "how": " ".join(sentences)}


def _series_in(arrivals: IncomingReadings, kinds: Kinds) -> list[tuple[Kinds, IncomingReadings]]:
    """List what was read, each series with the types of event that record it."""
    if arrivals.end_values:
        return [(kinds, arrivals), (END_VALUES, arrivals.end_values)]
    return [(kinds, arrivals)]


def _takes(destination: Destination, kinds: Kinds, series: IncomingReadings) -> bool:
    if kinds is END_VALUES and not destination.takes_end_values:
        return False
    return not destination.points.isdisjoint(series.points)


def _tell_of_unwanted_end_values(
    end_values: IncomingReadings, energy: IncomingReadings, any_taken: bool
) -> None:
    """Warn of points whose end values no contract takes, or refuse if nothing else is stored."""
    under_other_forms = end_values.strangers & (energy.designated or frozenset())
    if under_other_forms and not any_taken:
        problem = f"The files have no energy for {listed(under_other_forms)}. {ONLY_REGISTERED}"
        raise Refusal(Fault(problem, IMPORT_ENERGY))
    energy.notes.warn(
        f"Skipped {counted(end_values.unwanted, 'end-of-interval value')} of points that aren't "
        f"designated under a Registered Facility's contract: {listed(end_values.strangers)}."
    )


def _read(
    request: ImportRequest,
    destinations: Sequence[Destination],
    market: Market,
    blocks: Blocks,
    notes: Notes,
) -> tuple[IncomingReadings, list[GivenFile]]:
    """The readings of every destination's points, in one market's time."""

    def holdings(point: str) -> list[Holdings]:
        owners = (each for each in destinations if point in each.points)
        return [Holdings(each.view.of(*request.kinds), blocks, [point]) for each in owners]

    points = frozenset().union(*(each.points for each in destinations))
    arrivals = IncomingReadings(blocks.register, points, notes)
    if registered := [each.points for each in destinations if each.takes_end_values]:
        arrivals.keep_end_values(frozenset().union(*registered))
    setting = ImportContext(
        zone=market.zone,
        role="temperature" if request.kinds is TEMPERATURES else "value",
        only_point=min(points) if len(points) == 1 else None,
        held=HeldLengths(holdings),
    )
    return arrivals, read_files(request.paths, request.layout, setting, arrivals, request.progress)


class _Share:
    """One destination's part of an import."""

    def __init__(
        self,
        request: ImportRequest,
        destination: Destination,
        files: Sequence[GivenFile],
        arrivals: IncomingReadings,
        blocks: Blocks,
    ) -> None:
        self.name, self.notes = destination.name, Notes()
        self.kinds, self._destination, self._files = request.kinds, destination, files
        self.givers: set[int] = set()  # those of the files that have any of its points
        imports = destination.view.of(*request.kinds)
        digests = {file.digest for file in files}
        self._earlier = [each for each in imports if digests & {*each.event.file_digests}]
        # A file was imported before whether it then gave energy, end values or both.
        related = TEMPERATURES if request.kinds is TEMPERATURES else (*METER_DATA, *END_VALUES)
        known = {d for entry in destination.view.of(*related) for d in entry.event.file_digests}
        repeated = np.array([file.digest in known for file in files], bool)
        self._misread = misread_before(self._earlier, digests, arrivals, blocks)
        if self._misread and not request.force:
            raise self._read_otherwise(self._misread, "Give --force to put this in its place.")
        imports = [each for each in imports if each not in self._misread]
        self._blocks = blocks
        # A point that an import doesn't list had one channel in each of its tables.
        summed = {net.point for net in arrivals.net_values if net.channels > 1} & destination.points
        self._net_of = tuple(str(net) for net in arrivals.net_values if net.point in summed)
        self._held = Holdings(imports, blocks, arrivals.points & destination.points)
        lacking = may_lack_values(arrivals, destination.points)
        expected = expected_service(arrivals, self._held) if lacking else None
        warn_of_changed_meters(arrivals, self._held, expected, self.notes)
        self.departed = DepartedPoints(destination.absences, blocks.register)
        self.comparison = Comparison(
            self._held, blocks.register, repeated, request.force, expected, destination.absences
        )

    def _read_otherwise(self, imports: Sequence[Entry[ReadingsImport]], remedy: str) -> Refusal:
        names = listed(each.name for each in imports)
        problem = (
            f"{self.name} {names} imported this before, but read it differently. "
            "Importing it again could leave its readings in two places."
        )
        return Refusal(Fault(problem, remedy, self._files[0].name))

    def _refuse_doubling(self) -> None:
        """An import of several files can't say which gave what, so it takes all to mend it."""
        given, channels = {file.digest for file in self._files}, self._blocks.register.channels
        for entry in self._earlier:
            points = (channels[n][0] for n in self._blocks.index(entry.event.index).channels)
            if {*entry.event.file_digests} - given and self.comparison.added_again & {*points}:
                remedy = (
                    f"Import all its files together, with --force: {listed(entry.event.files)}."
                )
                raise self._read_otherwise([entry], remedy)

    def take(self, day: int, arrivals: Sequence[Arrival]) -> None:
        own = (each.only(self._held.selection.rows(each.block.channels) >= 0) for each in arrivals)
        if found := [each for each in map(self.departed.removed_from, own) if len(each.files)]:
            self.givers.update(*(each.files.tolist() for each in found))
            self.comparison.take(day, found)

    def _layouts_of(self, files: Sequence[GivenFile]) -> tuple[str, ...]:
        """Write each distinct layout that these files were read by, as far as it is this one's."""
        points = self._destination.points
        layouts = (record.share_of(points) for file in files for record in file.layouts)
        return tuple(dict.fromkeys(as_json(layout) for layout in layouts if layout))

    def proposals(self, now: datetime, file_names: Sequence[str]) -> list[Proposal]:
        """An event for the new readings, then one for the changed, where there are any."""
        comparison, now = self.comparison, self._destination.market.to_the_second(now)
        self._refuse_doubling()
        comparison.refuse_or_warn(self.notes)
        self.departed.warn(self.notes)
        files = [self._files[number] for number in sorted(self.givers)]
        origin = {
            "files": tuple(file_names[number] for number in sorted(self.givers)),
            "file_digests": tuple(file.digest for file in files),
            "layouts": self._layouts_of(files),
            "net_of": self._net_of or None,
        }
        proposals = []
        for entry in self._misread:
            self.notes.warn(f"{entry.name} read the file differently, and is retracted.")
            fields = {"at": now, "target": entry.name, "reason": "Its files were read again"}
            proposals.append(Proposal(EventRetracted, fields, Source(self._files[0].name)))
        for kind, writer in zip(self.kinds, (comparison.new, comparison.changed), strict=True):
            if writer.stored:
                dated = self._destination.at or (writer.start if writer is comparison.new else now)
                given = {"at": dated, **writer.finish(), **origin}
                proposals.append(Proposal(kind, given, Source(self._files[0].name)))
                if writer.end > now:
                    text = "Some readings are for intervals that haven't ended. Check the dates."
                    self.notes.warn(text)
        return proposals
