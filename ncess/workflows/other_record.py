"""The other party's record of a contract. It is untrusted, and nothing of it is stored."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from datetime import datetime
from os import PathLike
from os.path import realpath
from pathlib import Path
from tempfile import gettempdir

from ncess.atomic import workspace
from ncess.gate.files import belongs_to_a_database
from ncess.gate.sources import note_store
from ncess.intake.register.layout import register_layout
from ncess.intake.text import FilePath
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
from ncess_domain.events.base import Opening
from ncess_domain.faults import Damaged, Fault, NotFound, Refusal, suggest
from ncess_domain.history.records import History
from ncess_domain.meter.blocks import Blocks
from ncess_domain.openings import aggregate

_EVENT_FILES = (".csv", ".tsv", ".xlsx", ".yaml", ".yml", ".json", ".jsonl")
_RECORDS = (".backup", ".db", ".sqlite")  # even a damaged one is refused as what it is


def compare(
    ours: Viewpoint,
    other: FilePath,
    their_name: str | None,
    scope: Scope,
    now: datetime,
    adopt: DraftFile | None,
    layout: FilePath | None,
    dates: str | None,
) -> Report:
    """Reconcile with whichever `other` is: a register or event file, or a store or backup."""
    if _is_event_file(other):
        how = register_layout(layout, dates)
        return reconcile_register(ours, other, how, their_name, scope, now, adopt)
    if layout or dates:
        problem = "--layout and --dates say how to read a register, and this is a store or backup."
        raise Refusal(Fault(problem, "Leave them out."))
    return reconcile(ours, other, their_name, scope, now, adopt)


def reconcile(
    ours: Viewpoint,
    other: str | PathLike[str],
    their_name: str | None,
    scope: Scope,
    now: datetime,
    adopt: DraftFile | None = None,
    called: str = "theirs",
) -> Report:
    with _opened(other) as journal:
        history = _their_history(journal, their_name or ours.history.id)
        found = Reconciliation(ours, history, Blocks(journal.block), scope, now)
        report = found.report(called)
        steps = write_adoption(found, adopt) if adopt else []
    return replace(report, warnings=[*report.warnings, *steps])


def _is_event_file(other: str | PathLike[str]) -> bool:
    """Say whether this is a register or an event file, and not a store or a backup."""
    path = Path(other)
    if other == "-":
        return True
    try:
        if belongs_to_a_database(Path(realpath(path))):
            return False
        with path.open("rb") as file:
            start = file.read(100)
    except (OSError, ValueError):
        return path.suffix.lower() in _EVENT_FILES  # so that it is refused as what it was meant for
    is_record = start.startswith((b"SQLite format", MAGIC)) or path.suffix.lower() in _RECORDS
    return not is_record


@contextmanager
def _opened(given: str | PathLike[str]) -> Iterator[Journal]:
    """A store; or a backup, restored for the while into a temporary folder."""
    note_store(locate(given))
    with ExitStack() as stack:
        try:
            journal = Journal(locate(given))
        except NotFound:
            problem = "There is no store or backup here."
            raise NotFound(Fault(problem, "Check the path.", str(locate(given)))) from None
        except Refusal as refusal:
            if isinstance(refusal, Damaged) or not Path(given).is_file():
                raise
            copy = locate(stack.enter_context(workspace(Path(gettempdir()))) / "theirs.db")
            restore(given, copy)
            journal = Journal(copy)
        yield stack.enter_context(closing(journal))


def _their_history(journal: Journal, name: str) -> History:
    """Refused unless it matches its hashes, and is a history that ncess could have accepted."""
    if name not in (names := journal.contracts()):
        remedy = f"Give --their-name. {suggest(name, names)}"
        raise NotFound(Fault(f"The other record has no contract named {name}.", remedy))
    try:
        verify(journal, name, None, Workers(jobs=1))
    except Damaged as refusal:
        problems = (f"In the other record: {fault.problem}" for fault in refusal.faults)
        raise Damaged(*(Fault(each, "Ask for another copy.") for each in problems)) from None
    history = journal.load(name)
    if why := _impossibility(history):
        problem = f"The other record's hashes agree, but ncess didn't write it: {why}"
        raise Damaged(Fault(problem, "Ask for a copy made by `ncess backup`."))
    return history


def _impossibility(history: History) -> str | None:
    """Anyone can hash a made-up history, and a replay counts on what an append checks."""
    try:
        view = history.view()
        if not isinstance(view.opening.event, Opening) or view.of(Opening)[1:]:
            return "It doesn't have one opening event."
        held = aggregate(view)
        type(held).accept_opening(view.opening.event)
        faults = [fault for entry in view.entries for fault in entry.event.faults()]
        faults = faults or [each.fault for each in [*held.foreign_events()] or held.violations()]
    except Refusal as refusal:
        faults = [*refusal.faults]
    except (ArithmeticError, AssertionError, LookupError, TypeError, ValueError):
        return "Its events can't be replayed."
    return faults[0].problem if faults else None
