"""Wording what an import did to a contract's stored meter readings, as warnings and refusals.

The rules in `ncess_domain.meter.revision` compare new readings with those *held* (already stored).
They know nothing of files or flags, so `ContractImport` passes their results here to be worded. A
`RevisionOutcome`, such as a reading that was skipped, becomes a warning. A `RevisionDoubt` about a
change becomes a refusal, which names its file and line and says how to go on.

A point is a metered connection. A channel is one series of readings there, named by a suffix such
as E1. Withdrawal is energy taken from the grid, and injection is energy sent to it. NEM12 is the
market's standard file format, in which each day has an *update time*; any other file is a *table*.
A table is usually stored as one net value for a point, and NEM12 as separate channels, so one
replaces the other. A *null* states that an interval has no value. A `ReadingPlace` is a reading's
point, start time and channel.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ncess.intake import questions
from ncess.intake.meter.incoming import Arrival
from ncess.intake.meter.notes import name_sorted
from ncess_domain.calendar import format_time
from ncess_domain.exact import counted
from ncess_domain.faults import Fault, Refusal
from ncess_domain.meter.grid import minute_of
from ncess_domain.meter.revision.comparison import (
    DoubtfulChange,
    OutcomeTally,
    ReadingPlace,
    RevisionDoubt,
    RevisionOutcome,
)
from ncess_domain.meter.revision.evidence import MeterChanges


class _RefusalText(NamedTuple):
    """This holds what a refusal says. `_fill` fills in the problem's placeholders."""

    problem: str
    remedy: str


# This is the remedy when a table has only one direction. Its net values would replace the stored
# ones, and so lose the other direction's energy.
_ONE_TABLE = (
    "Put withdrawal and injection in one table. If these are the whole readings, give --force."
)
_REFUSALS = {
    RevisionDoubt.ESTIMATE_OVER_ACTUAL: _RefusalText(
        "An estimate would replace an actual reading, and no later update time shows that it is "
        "the newer: {readings}, {first}.",
        "If the file is out of date, leave it out. If the estimates are right, give --force.",
    ),
    RevisionDoubt.SPOILT_UPDATE_TIME: _RefusalText(
        "The update time can't be read, so nothing shows that the day is newer than the one held. "
        "It differs in {readings}, {first}.",
        "Import the file as it came, before a spreadsheet saved it. If it is the newer, give "
        "--force.",
    ),
    RevisionDoubt.ONLY_WITHDRAWAL_OVER_INJECTION: _RefusalText(
        "The file has only withdrawal, and would replace injection instead of adding to it: "
        "{readings}, {first}.",
        _ONE_TABLE,
    ),
    RevisionDoubt.ONLY_INJECTION_OVER_WITHDRAWAL: _RefusalText(
        "The file has only injection, and would replace withdrawal instead of adding to it: "
        "{readings}, {first}.",
        _ONE_TABLE,
    ),
}
_WARNINGS = {
    RevisionOutcome.OLDER: (
        "Skipped {readings} in days with an older update time than the one held, {first}. "
        "If the later import was wrong, retract it."
    ),
    RevisionOutcome.REPEATED: (
        "Skipped {readings} that would change what is held, {first}, because the file was imported "
        "before. Give --force to record them."
    ),
    RevisionOutcome.WITHDRAWN: "A null withdraws {readings} held, {first}.",
    RevisionOutcome.UNDATED_NULL: (
        "A blank or null with no update time leaves {readings} as held, {first}."
    ),
    RevisionOutcome.OVER_OTHER_KIND: (
        "A table and NEM12 cover the same intervals, and are never added together. "
        "This import prevails for {readings}, {first}."
    ),
    RevisionOutcome.MARKED_MISSING: (
        "A channel in service has no value in {intervals}, {first}. The point's readings there are "
        "missing, not lower, until its values are imported. If it isn't in use, import the file "
        "again with --channel {suffix}=ignore --force."
    ),
    RevisionOutcome.LOST: (
        "Intervals that had a reading are left without one, {first}. "
        "A revision replaces whole every reading that it overlaps."
    ),
}


@dataclass
class _DoubtsInFile:
    """This counts one file's readings that share a doubt, and says where the first is."""

    first: ReadingPlace
    line: int
    count: int = 0


class DoubtfulFiles:
    """This gathers doubtful changes, so that each doubt is told once for each file."""

    def __init__(self) -> None:
        self._by_doubt_and_file: dict[tuple[RevisionDoubt, str], _DoubtsInFile] = {}

    def add(self, changes: Iterable[DoubtfulChange], arrivals: Sequence[Arrival]) -> None:
        """Count one day's doubtful changes under the files that they came from.

        The day's new readings come in blocks (`arrivals`), which are grids with a row for each
        channel. Each change gives a block and a row in it, and the block's `origins` know the file
        and line that each reading came from.
        """
        for change in changes:
            origins = arrivals[change.block_index].origins
            key = change.doubt, origins.file_name(change.row)
            if key not in self._by_doubt_and_file:
                # A grid row may come from many lines of a table, so the time picks out the line.
                line = origins.line(change.row, minute_of(change.first.start))
                self._by_doubt_and_file[key] = _DoubtsInFile(change.first, line)
            self._by_doubt_and_file[key].count += change.readings  # how many it affects

    def refuse_if_any(self) -> None:
        """Refuse the import if any change was doubtful."""
        faults = []
        for (doubt, file_name), doubts in self._by_doubt_and_file.items():
            text = _REFUSALS[doubt]
            problem = _fill(text.problem, doubts.count, doubts.first)
            faults.append(
                Fault(problem, text.remedy, file_name, doubts.line, question=questions.OUTDATED)
            )
        if faults:
            raise Refusal(*faults)


def outcome_warnings(outcomes: Mapping[RevisionOutcome, OutcomeTally]) -> Iterator[str]:
    """Yield a warning for each outcome that any reading had."""
    for outcome, tally in outcomes.items():
        if tally.first is not None:  # the place of the first reading with this outcome
            yield _fill(_WARNINGS[outcome], tally.count, tally.first)


def meter_change_warnings(changes: MeterChanges) -> Iterator[str]:
    """Warn of channels whose rows stop early or start late, which is taken as a change of meter.

    A channel that stops is taken as removed, and one that starts late as not yet installed. Either
    way, the point's readings at those times are taken as complete without that channel.
    """
    removed = [
        f"{point} {suffix} from {format_time(time)}" for (point, suffix), time in changes.removed
    ]
    added = [
        f"{point} {suffix} until {format_time(time)}" for (point, suffix), time in changes.added
    ]
    for channels, state in (removed, "removed"), (added, "not yet installed"):
        if channels:
            yield (
                f"A channel has no rows, and is taken as {state}: {name_sorted(channels)}. The "
                "point's readings stand without it, so if it was in service, import it too."
            )


def _fill(template: str, count: int, first: ReadingPlace) -> str:
    """Put a count of readings, and the place of the first, into a message."""
    # A place has no suffix if it means the point's reading as a whole.
    name = f"{first.point} {first.suffix}" if first.suffix else first.point
    return template.format(
        readings=counted(count, "reading"),
        intervals=counted(count, "interval"),
        first=f"the first at {name} on {format_time(first.start)}",
        suffix=first.suffix,
    )
