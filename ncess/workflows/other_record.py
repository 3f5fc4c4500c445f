"""Opens the record that `reconcile` compares with ours, and checks that it can be trusted.

`Store.reconcile` calls `compare`. The other record is usually the other party's store or backup.
It may instead be a file of events, such as the user's own spreadsheet (a "register"), which
`own_register` deals with. Or it may be a table of amounts (a "statement"), for `statement`. The
other party's record is untrusted: its hashes and its events are checked before it is replayed, and
nothing of it is stored.

`ours` is our own contract, as at the time that the user asked about. `scope` is the days for which
each difference's effect on payments is worked out. A `Journal` is an open store, and to replay a
history is to calculate the contract's figures from its events.
"""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from datetime import datetime
from os.path import realpath
from pathlib import Path
from tempfile import gettempdir

from ncess.atomic import workspace
from ncess.gate.files import belongs_to_a_database
from ncess.gate.sources import note_store
from ncess.intake.statement.layout import (
    HEADER_WANTED,
    HOW_TO_MAP_HEADINGS,
    is_statement,
    may_be_meant_as_a_statement,
    statement_layout,
)
from ncess.intake.tables import MissingHeader
from ncess.intake.text import FilePath, file_name, open_binary
from ncess.queries.verify import verify
from ncess.queries.viewpoint import Viewpoint
from ncess.queries.workers import Workers
from ncess.reports.scope import Scope
from ncess.results import Report
from ncess.store.backup import MAGIC, restore
from ncess.store.journal import Journal
from ncess.store.location import locate
from ncess.workflows.adoption import write_adoption
from ncess.workflows.drafted import DraftFile
from ncess.workflows.own_register import reconcile_register
from ncess.workflows.reconcile import Reconciliation
from ncess.workflows.statement import reconcile_statement
from ncess_domain.events.base import Opening
from ncess_domain.faults import Damaged, Fault, NotFound, Refusal, suggest
from ncess_domain.history.records import History
from ncess_domain.meter.blocks import Blocks
from ncess_domain.openings import build_aggregate

# A file that is missing or damaged is classed by its suffix, so that the error suits it: a broken
# theirs.db is reported as a bad store, and not as a bad spreadsheet.
_EVENT_FILE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".yaml", ".yml", ".json", ".jsonl")
_STORE_SUFFIXES = (".backup", ".db", ".sqlite")
_STORE_SIGNATURES = (b"SQLite format", MAGIC)  # how a store and a backup start


def compare(
    ours: Viewpoint,
    other_path: FilePath,
    their_name: str | None,
    scope: Scope,
    now: datetime,
    adopt: DraftFile | None,
    layout: FilePath | None,
    dates: str | None,
) -> Report:
    """Report how our record differs from a statement, register, event file, store or backup.

    `layout` and `dates` say how to read a table, and are refused for a store or backup.
    """
    if not _is_table_or_event_file(other_path):
        _refuse_options_for_a_table(layout, dates)
        return _reconcile_record(ours, other_path, their_name, scope, now, adopt)
    how_to_read = statement_layout(layout, dates)
    if is_statement(other_path, how_to_read):
        if adopt:
            problem = "It is a statement, which has amounts but no events to adopt."
            remedy = (
                "Leave out --adopt. If an explanation shows that we are wrong, mend that event."
            )
            raise Refusal(Fault(problem, remedy, file_name(other_path)))
        return reconcile_statement(ours, other_path, how_to_read, their_name, scope)
    try:
        return reconcile_register(ours, other_path, how_to_read, their_name, scope, now, adopt)
    except Refusal as refusal:
        if may_be_meant_as_a_statement(other_path, how_to_read):
            problem = "It has a column for the type of event, so it was read as a register."
            remedy = "If it is a statement, delete that column, or map it to skip with --layout."
            raise Refusal(Fault(problem, remedy, file_name(other_path)), *refusal.faults) from None
        if not any(isinstance(fault, MissingHeader) for fault in refusal.faults):
            raise
        faults = (_with_what_a_statement_needs(fault, other_path) for fault in refusal.faults)
        raise Refusal(*faults) from None


def reconcile(
    ours: Viewpoint,
    other_path: FilePath,
    their_name: str | None,
    scope: Scope,
    now: datetime,
    their_record: str,
    layout: FilePath | None = None,
    dates: str | None = None,
) -> Report:
    """Report, for a letter, how the other party's store, backup or statement differs from ours.

    `scope` is the days that the letter is about, and `their_record` its word for their record.
    """
    if not _is_table_or_event_file(other_path):
        _refuse_options_for_a_table(layout, dates)
        return _reconcile_record(ours, other_path, their_name, scope, now, None, their_record)
    how_to_read = statement_layout(layout, dates)
    if not is_statement(other_path, how_to_read):
        with open_binary(other_path):  # which says so, if the file is missing or empty
            pass
        problem = "It isn't a store, a backup or a statement, so a letter can't be set against it."
        remedy = f"A statement has {HEADER_WANTED}, and no type. {HOW_TO_MAP_HEADINGS}"
        raise Refusal(Fault(problem, remedy, file_name(other_path)))
    report = reconcile_statement(ours, other_path, how_to_read, their_name, scope)
    if report.summary["ours"] is None:
        problem = f"It has no amount to compare for the days from {scope.first} to {scope.last}."
        remedy = "Give the statement for those days, and an --as-at by which they have begun."
        raise Refusal(Fault(problem, remedy, file_name(other_path)))
    return report


def _refuse_options_for_a_table(layout: FilePath | None, dates: str | None) -> None:
    """Refuse the options that make no sense for a store or a backup."""
    if layout or dates:
        problem = (
            "--layout and --dates say how to read a register or a statement, and this is a store "
            "or backup."
        )
        raise Refusal(Fault(problem, "Leave them out."))


def _with_what_a_statement_needs(fault: Fault, other_path: FilePath) -> Fault:
    """If a fault is a register's missing header, add how it could be read as a statement."""
    if not isinstance(fault, MissingHeader):
        return fault
    advice = f"If it is a statement, it needs {HEADER_WANTED}. {HOW_TO_MAP_HEADINGS}"
    if other_path == "-":
        advice = "If it is a statement, save it as a file, and name that."
    return replace(fault, remedy=f"{fault.remedy} {advice}")


def _reconcile_record(
    ours: Viewpoint,
    other_path: FilePath,
    their_name: str | None,
    scope: Scope,
    now: datetime,
    adopt: DraftFile | None = None,
    their_record: str = "theirs",
) -> Report:
    """Report how the other party's store or backup differs from ours.

    `their_name` is their name for the contract, if it differs from ours. `adopt` is where to write
    files of events that, if appended, would make our record agree with theirs; the commands for
    that are added to the warnings. `their_record` is what the report calls their record.
    """
    with _opened_store_or_backup(other_path) as journal:
        history = _load_checked_history(journal, their_name or ours.history.id)
        their_readings = Blocks(journal.block)  # loads meter data from their store on demand
        reconciliation = Reconciliation(ours, history, their_readings, scope, now)
        report = reconciliation.report(their_record)
        next_steps = write_adoption(reconciliation, adopt) if adopt else []
    return replace(report, warnings=[*report.warnings, *next_steps])


def _is_table_or_event_file(other_path: FilePath) -> bool:
    """Say whether this is a table or an event file, and not a store or a backup.

    A readable file is one unless it starts, or is named, like a store or a backup. A file that
    can't be read is judged by its suffix alone.
    """
    if other_path == "-":  # standard input
        return True
    path = Path(other_path)
    suffix = path.suffix.lower()
    try:
        # Recognise a SQLite database in use by its name, since opening and closing the file here
        # would release any locks that this process holds on it.
        if belongs_to_a_database(Path(realpath(path))):
            return False
        with path.open("rb") as file:
            first_bytes = file.read(100)  # more than enough for either signature
    except (OSError, ValueError):
        return suffix in _EVENT_FILE_SUFFIXES
    return not (first_bytes.startswith(_STORE_SIGNATURES) or suffix in _STORE_SUFFIXES)


@contextmanager
def _opened_store_or_backup(path: FilePath) -> Iterator[Journal]:
    """Open a store; or restore a backup into a temporary folder, and open that."""
    location = locate(path)
    note_store(location)  # so that no output of this command replaces it
    with ExitStack() as cleanup:
        try:
            journal = Journal(location)
        except NotFound:
            problem = "There is no store or backup here."
            raise NotFound(Fault(problem, "Check the path.", str(location))) from None
        except Refusal as refusal:
            # `Damaged` means a broken store. After any other refusal, try the file as a backup.
            may_be_a_backup = not isinstance(refusal, Damaged) and Path(path).is_file()
            if not may_be_a_backup:
                raise
            folder = cleanup.enter_context(workspace(Path(gettempdir())))
            restored = locate(folder / "theirs.db")
            restore(path, restored)
            journal = Journal(restored)
        yield cleanup.enter_context(closing(journal))


def _load_checked_history(journal: Journal, name: str) -> History:
    """Load their contract's events. Refuse them if a hash is wrong, or they break ncess's rules."""
    their_contracts = journal.contracts()
    if name not in their_contracts:
        remedy = f"Give --their-name. {suggest(name, their_contracts)}"
        raise NotFound(Fault(f"The other record has no contract named {name}.", remedy))
    try:
        # Rehash every event. We have no separate copy of their last hash to compare it with.
        verify(journal, name, expect_head=None, workers=Workers(jobs=1))
    except Damaged as refusal:
        problems = (f"In the other record: {fault.problem}" for fault in refusal.faults)
        raise Damaged(*(Fault(problem, "Ask for another copy.") for problem in problems)) from None
    history = journal.load(name)
    if why := _why_impossible(history):
        problem = f"The other record's hashes agree, but ncess didn't write it: {why}"
        raise Damaged(Fault(problem, "Ask for a copy made by `ncess backup`."))
    return history


def _why_impossible(history: History) -> str | None:
    """Say why no append could have accepted this history, or return None if one could.

    Correct hashes prove little, since anyone can hash a made-up history. The calculations rely on
    the validation that is done when events are appended, so that validation is repeated here.
    """
    try:
        view = history.view()
        if not isinstance(view.opening.event, Opening) or len(view.of(Opening)) > 1:
            return "It doesn't have one opening event."
        contract = build_aggregate(view)
        type(contract).accept_opening(view.opening.event)  # raises a Refusal for invalid terms
        # Check each event's own fields, then for types of event that this kind of contract doesn't
        # have, and then the rules between events. Each check assumes that the earlier ones passed.
        faults = [fault for entry in view.entries for fault in entry.event.faults()]
        if not faults:
            faults = [violation.fault for violation in contract.foreign_events()]
        if not faults:
            faults = [violation.fault for violation in contract.violations()]
    except Refusal as refusal:
        faults = list(refusal.faults)
    except (ArithmeticError, AssertionError, LookupError, TypeError, ValueError):
        return "Its events can't be replayed."
    return faults[0].problem if faults else None
