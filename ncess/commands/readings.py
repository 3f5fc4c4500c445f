"""Planning an import of meter readings or temperatures: from files to the events to be stored.

`plan_import` reads the files once, and shares their readings among the contracts (destinations)
that designate, or name, their connection points. It stores nothing itself. The readings go into
blocks, which are compressed days that the proposed events name by digest.

Meter files may give two series: energy, and end-of-interval values (the MW at each interval's end),
which only the contract of a Registered Facility (a plant registered in the market) takes. Files are
numbered in the order in which the command gives them. A point is a metered site, and it has
"departed" once it has left its contract. A `Proposal` is an event that is yet to be stored.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence, Set
from datetime import date, datetime
from pathlib import PurePath
from typing import NamedTuple

from ncess.commands.contract_import import ContractImport, Destination, SeriesRead
from ncess.intake.meter.context import ImportContext
from ncess.intake.meter.files import GivenFile, Progress, read_files
from ncess.intake.meter.incoming import IncomingReadings
from ncess.intake.meter.layout import MeterLayout
from ncess.intake.meter.layout_records import describe_layout
from ncess.intake.meter.lengths import StoredLengths
from ncess.intake.meter.notes import ImportNotes, name_sorted
from ncess.intake.meter.table_import import IMPORT_ENERGY, ONLY_REGISTERED
from ncess.intake.text import FilePath
from ncess.results import FileLayout
from ncess_domain.calendar import Market
from ncess_domain.exact import counted
from ncess_domain.faults import Fault, Refusal
from ncess_domain.history.proposal import Proposal
from ncess_domain.meter import Blocks
from ncess_domain.meter.holdings import StoredReadings
from ncess_domain.meter.series import END_VALUES, TEMPERATURES, ImportEventTypes

_DIGEST_DIGITS_IN_A_NAME = 8  # enough to tell one shared file from another


class ImportRequest(NamedTuple):
    """This holds what a user asks to import."""

    event_types: ImportEventTypes  # METER_DATA or TEMPERATURES
    paths: Sequence[FilePath]
    layout: MeterLayout  # what the user says of how to read the files
    force: bool = False  # whether to record changes that would otherwise be refused or skipped
    progress: Progress | None = None
    # The inbox sets this. Its layout is a whole folder's, and it files away whatever isn't refused.
    is_unattended: bool = False
    # A page asks about each file apart. A file that is listed here isn't read by `layout`.
    own_layouts: Mapping[FilePath, MeterLayout] | None = None
    forced_paths: Collection[FilePath] = ()  # these files alone are taken as with `force`


class ImportPlan(NamedTuple):
    """A plan holds what an import would store, and how its readings compare with those stored."""

    proposals: Mapping[str, Sequence[Proposal]]  # the events for each contract that gains any
    blocks: Mapping[str, bytes]  # by digest
    # The next four count readings.
    new: int
    held: int  # the same as those stored
    changed: int
    skipped: int  # those of undesignated or departed points, or outdated by the stored readings
    warnings: Sequence[str]
    layouts: Sequence[FileLayout]  # how each file was read
    # For each contract, the last day on which it skipped a departed point's readings. The day is
    # date.min if it skipped none.
    last_departed: Sequence[tuple[str, date]]


def plan_import(
    request: ImportRequest,
    destinations: Sequence[Destination],
    blocks: Blocks,
    now: datetime,
    named_elsewhere: Callable[[Set[str]], bool] = lambda _: False,
) -> ImportPlan:
    """Read the files, and compare each destination's share with what it has stored.

    `named_elsewhere(points)` says whether any of those points belongs to some other contract in the
    store. If so, a file that has them is treated as shared, and its name is kept private.
    """
    _refuse_energy_options_for_temperatures(request)
    notes = ImportNotes()
    market = destinations[0].market  # any other market is dealt with below
    incoming, files = _read_in_market_time(request, destinations, market, blocks, notes)
    series_read = _series_in(incoming, request)
    # The takers are the contracts that have a use for something in the files.
    takers = [taker for taker in destinations if any(map(taker.takes, series_read))]

    # There are two markets, in different time zones, and readings are stored in market time. If the
    # files' times state a zone, they must be read again for the contracts of the other market.
    to_reread = [taker for taker in takers if incoming.zoned and taker.market != market]
    already_read = [taker for taker in takers if taker not in to_reread]
    series_and_takers = [(series, already_read) for series in series_read]
    if to_reread:
        reread, _ = _read_in_market_time(
            request, destinations, to_reread[0].market, blocks, ImportNotes()
        )
        series_and_takers += [(series, to_reread) for series in _series_in(reread, request)]

    is_forced = [request.force or path in request.forced_paths for path in request.paths]
    imports: list[ContractImport] = []
    for series, candidates in series_and_takers:
        imports_of_series = [
            ContractImport(destination, series, files, blocks, is_forced=is_forced)
            for destination in candidates
            if destination.takes(series)
        ]
        _compare_each_day(series, imports_of_series, notes)
        imports += imports_of_series
    incoming.gather_notes()
    notes.refuse_if_faulty()

    file_names = recorded_names(files, _shared_files(imports, series_read, named_elsewhere))
    proposals: dict[str, list[Proposal]] = defaultdict(list)
    for contract_import in imports:
        proposals[contract_import.name] += contract_import.proposals(now, file_names)
    _gather_warnings(incoming, imports, has_several_contracts=len(destinations) > 1)
    _report_unwanted_end_values(incoming, is_anything_taken=bool(takers))
    if request.is_unattended:
        _refuse_if_of_no_use(imports, proposals, notes.warnings, files[0].name)
    return _assemble_plan(proposals, imports, series_read, files, notes)


def _refuse_energy_options_for_temperatures(request: ImportRequest) -> None:
    layout = request.layout
    energy_options = (
        layout.unit,
        layout.positive,
        layout.point,
        layout.point_column,
        layout.channels,
        layout.channel_column,
    )
    if request.event_types is TEMPERATURES and any(energy_options):
        problem = "Temperatures are in degrees Celsius, and belong to the site."
        raise Refusal(Fault(problem, "Leave out any unit, sign, point and channel."))


def _read_in_market_time(
    request: ImportRequest,
    destinations: Sequence[Destination],
    market: Market,
    blocks: Blocks,
    notes: ImportNotes,
) -> tuple[IncomingReadings, list[GivenFile]]:
    """Read the files for every destination's points, and return the readings and the files."""

    def stored_readings(point: str) -> list[StoredReadings]:
        return [
            StoredReadings(destination.view.of(*request.event_types), blocks, [point])
            for destination in destinations
            if point in destination.points
        ]

    points = _all_points(destinations)
    incoming = IncomingReadings(blocks.register, points, notes)
    if registered := [destination for destination in destinations if destination.takes_end_values]:
        incoming.keep_end_values(_all_points(registered))
    # `role` is the kind of column to look for. `only_point` is for files that name no point.
    context = ImportContext(
        zone=market.zone,
        role="temperature" if request.event_types is TEMPERATURES else "value",
        only_point=min(points) if len(points) == 1 else None,
        # If a file is too short to show its interval length, the stored readings supply it.
        held=StoredLengths(stored_readings),
        is_layout_shared=request.is_unattended or request.own_layouts is not None,
    )
    files = read_files(
        request.paths, request.layout, context, incoming, request.progress, request.own_layouts
    )
    return incoming, files


def _all_points(destinations: Sequence[Destination]) -> frozenset[str]:
    return frozenset().union(*(destination.points for destination in destinations))


def _series_in(incoming: IncomingReadings, request: ImportRequest) -> list[SeriesRead]:
    """List the series that was asked for, and any end-of-interval values that were kept too."""
    series_read = [SeriesRead(request.event_types, incoming)]
    if incoming.end_values:
        series_read.append(SeriesRead(END_VALUES, incoming.end_values))
    return series_read


def _compare_each_day(
    series: SeriesRead, imports: Sequence[ContractImport], notes: ImportNotes
) -> None:
    """Have every contract compare each day's arriving readings with its stored readings.

    After a fault, stop comparing but keep iterating, since `by_day` finds more faults as it goes.
    """
    for day, arrivals in series.incoming.by_day():
        if not notes.faulty:
            for contract_import in imports:
                contract_import.compare_day(day, arrivals)


def _shared_files(
    imports: Sequence[ContractImport],
    series_read: Sequence[SeriesRead],
    named_elsewhere: Callable[[Set[str]], bool],
) -> set[int]:
    """Return the numbers of the files that have, or may have, readings of several contracts."""
    files_by_contract: dict[str, set[int]] = defaultdict(set)
    shared: set[int] = set()
    for contract_import in imports:
        files_by_contract[contract_import.name] |= contract_import.file_numbers
        # A file may hold both readings that this contract took and readings of a point that had
        # left it. That point may have joined another contract, so the file counts as shared.
        shared |= contract_import.departed.file_numbers & contract_import.file_numbers

    contract_counts = Counter[int]()
    for file_numbers in files_by_contract.values():
        contract_counts.update(file_numbers)
    shared.update(number for number, count in contract_counts.items() if count > 1)

    for series in series_read:
        # A file is also shared if a contract took some of it, and it has points of another
        # contract in the store that isn't among this import's destinations.
        for number, skipped_points in series.incoming.undesignated_by_file.items():
            if number in contract_counts and named_elsewhere(skipped_points):
                shared.add(number)
    return shared


def recorded_names(files: Sequence[GivenFile], shared: Collection[int]) -> list[str]:
    """Return the name that events will record for each file, hiding those of the shared files.

    A contract's provider sees its events, and a shared file may be named after a rival's contract.
    """
    return [
        f"shared file {file.digest[:_DIGEST_DIGITS_IN_A_NAME]}"
        if number in shared
        else PurePath(file.name).name
        for number, file in enumerate(files)
    ]


def _gather_warnings(
    incoming: IncomingReadings, imports: Sequence[ContractImport], *, has_several_contracts: bool
) -> None:
    """Add each contract's warnings to the import's, and then one for undesignated points."""
    for contract_import in imports:
        subject = f"{contract_import.name}: " if has_several_contracts else ""
        if contract_import.event_types is END_VALUES:
            subject += "End-of-interval values: "
        for warning in contract_import.notes.warnings:
            incoming.notes.warn(f"{subject}{warning}")
    if incoming.undesignated_points:
        reason = "no contract designates" if has_several_contracts else "are never designated"
        incoming.notes.warn(
            f"Skipped {counted(incoming.unwanted, 'reading')} of points that {reason}: "
            f"{name_sorted(incoming.undesignated_points)}. "
            "Once they are designated, import the file again."
        )


def _report_unwanted_end_values(energy: IncomingReadings, *, is_anything_taken: bool) -> None:
    """Warn of points whose end-of-interval values no contract takes.

    Refuse instead if nothing at all would be stored, and some of those points belong to a contract
    that needs energy readings.
    """
    end_values = energy.end_values
    if end_values is None or not end_values.undesignated_points:
        return
    needing_energy = end_values.undesignated_points & (energy.designated or frozenset())
    if needing_energy and not is_anything_taken:
        problem = f"The files have no energy for {name_sorted(needing_energy)}. {ONLY_REGISTERED}"
        raise Refusal(Fault(problem, IMPORT_ENERGY))
    energy.notes.warn(
        f"Skipped {counted(end_values.unwanted, 'end-of-interval value')} of points that aren't "
        "designated under a Registered Facility's contract: "
        f"{name_sorted(end_values.undesignated_points)}."
    )


def _refuse_if_of_no_use(
    imports: Sequence[ContractImport],
    proposals: Mapping[str, Sequence[Proposal]],
    warnings: Sequence[str],
    file: str,
) -> None:
    """Refuse a file that adds nothing to the stored readings, unless it only repeats them.

    The warnings say what was skipped, so they join the refusal.
    """
    comparisons = [contract_import.comparison for contract_import in imports]
    repeats = sum(compared.unchanged_count + compared.skipped_count for compared in comparisons)
    is_outdated = any(compared.outdated_count for compared in comparisons)
    if any(proposals.values()) or (repeats and not is_outdated):
        return
    if is_outdated:
        problem = "It has nothing new, and newer readings have already replaced some or all of it."
        remedy = "If the newer readings are right, this file isn't needed."
    elif any(contract_import.file_numbers for contract_import in imports):
        problem = "Every reading that it has for a contract is blank."
        remedy = "Ask for the file again."
    else:
        problem = "No contract designates any of its points, at the times of its readings."
        remedy = "Check that it is the right file, and that its points have been recorded."
    raise Refusal(Fault(problem, remedy, file), *map(Fault, warnings))


def _assemble_plan(
    proposals: Mapping[str, Sequence[Proposal]],
    imports: Sequence[ContractImport],
    series_read: Sequence[SeriesRead],
    files: Sequence[GivenFile],
    notes: ImportNotes,
) -> ImportPlan:
    """Put together the blocks and the counts of all the contracts."""
    comparisons = [contract_import.comparison for contract_import in imports]
    encoded_blocks: dict[str, bytes] = {}
    for comparison in comparisons:
        # `new` and `changed` each gather readings, and `stored` has their encoded blocks by digest.
        encoded_blocks.update(comparison.new.stored)
        encoded_blocks.update(comparison.changed.stored)
    # These readings are older than the stored ones, or are changes from a file imported before.
    overruled = sum(comparison.skipped_count for comparison in comparisons)
    departed = sum(contract_import.departed.skipped_count for contract_import in imports)
    undesignated = sum(series.incoming.unwanted for series in series_read)
    return ImportPlan(
        proposals={contract: events for contract, events in proposals.items() if events},
        blocks=encoded_blocks,
        new=sum(comparison.new.readings for comparison in comparisons),
        held=sum(comparison.unchanged_count for comparison in comparisons),
        changed=sum(comparison.changed.readings for comparison in comparisons),
        skipped=overruled + departed + undesignated,
        warnings=notes.warnings,
        layouts=[_describe_layout(file) for file in files],
        last_departed=[
            (contract_import.name, contract_import.departed.last_day) for contract_import in imports
        ],
    )


def _describe_layout(file: GivenFile) -> FileLayout:
    """Say how a file was read: in one sentence, unless it holds tables of several layouts."""
    distinct_sentences = dict.fromkeys(map(describe_layout, file.layouts))
    return {"file": file.name, "how": " ".join(distinct_sentences)}
