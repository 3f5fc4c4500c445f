"""Runs an inbox once: records each file that is ready, files it away, and tells the news.

For each file the order is: store it, write its entry in the logbook, and then move it. Last of all
the report is delivered, and only then is the time of this run kept. Whichever step a run is killed
at, the next one does the rest. The logbook is the inbox's lock and memory, a file's companions are
the files that it names, and the journal is the open store.
"""

import math
import os
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from itertools import chain, groupby
from pathlib import Path
from tempfile import gettempdir
from typing import NamedTuple, Self

from ncess import progress
from ncess.atomic import workspace
from ncess.commands.inbox.filing import finish_filing, move_file, plan_filing
from ncess.commands.inbox.listing import InboxFile, list_files
from ncess.commands.inbox.logbook import FileRow, Logbook, LogbookEntry, open_logbook
from ncess.commands.inbox.news import attention_since, cutoff_for_news, inbox_report
from ncess.commands.inbox.survey import InboxSurvey, ReadyFile
from ncess.commands.inbox.taking import FileTaker, TakenFile
from ncess.gate import sources
from ncess.gate.files import why_it_failed
from ncess.intake.text import FilePath, file_name
from ncess.queries.options import ViewOptions
from ncess.results import Report
from ncess.store.backup_file import back_up, restore_from
from ncess.store.clock import StoreClock
from ncess.store.journal import Journal
from ncess.store.location import locate
from ncess.store.memory import Memory
from ncess_domain.faults import Fault, NotFound, Refusal

_REASONS_IN_A_ROW = 5  # the file of reasons has them all
# The names of the logbook's notes.
_TOLD_UNTIL = "told until"  # the moment up to which the news has been told
_LAST_REPORT = "last report"  # where the previous run saved its report, and what that covered
_OWN_REPORTS = "own reports"  # the names of the reports that runs have saved inside the inbox


class InboxRequest(NamedTuple):
    """Holds what a user asks of one run."""

    folder: Path  # absolute, with any link followed
    min_age: float  # in seconds
    dry_run: bool
    output: Path | None  # where the report is to be saved
    deliver: Callable[[Report], object] | None  # gets the report to a person, in place of saving

    @classmethod
    def checked(
        cls,
        folder: FilePath,
        min_age: float,
        dry_run: bool,
        output: FilePath | None,
        deliver: Callable[[Report], object] | None,
    ) -> Self:
        """Make a request, or refuse a folder that isn't there or an age that can't be."""
        if not (math.isfinite(min_age) and min_age >= 0):
            problem = f"{min_age} isn't a number of seconds to wait."
            raise Refusal(Fault(problem, "Give 0 or more.", field="--min-age"))
        # An empty name, as from a variable that isn't set, mustn't mean the working folder.
        if not os.path.isdir(folder):  # noqa: PTH112
            remedy = "Check its name, and that its drive is connected."
            raise NotFound(Fault("There is no such folder.", remedy, file_name(folder)))
        output_path = Path(os.path.realpath(output)) if output else None
        return cls(Path(os.path.realpath(folder)), min_age, dry_run, output_path, deliver)


def run_inbox(
    journal: Journal, clock: StoreClock, request: InboxRequest, options: ViewOptions
) -> Report:
    """Run an inbox, and return its report once it is delivered. `options` shape the news."""
    sources.note_store(journal.location)
    store_path = getattr(journal.location, "path", None)  # a server has no path
    warnings: list[str] = []
    with open_logbook(request.folder, warnings, dry_run=request.dry_run) as logbook:
        if not request.dry_run:
            return _InboxRun(journal, clock, request, logbook, warnings).run(store_path, options)
        with _scratch_copy(journal, clock) as copy:
            run = _InboxRun(copy, StoreClock(copy, clock), request, logbook, warnings)
            return run.run(store_path, options)


@contextmanager
def _scratch_copy(journal: Journal, clock: StoreClock) -> Iterator[Journal]:
    """Yield a private copy of the store, in which a dry run's files can build on one another."""
    with workspace(Path(gettempdir())) as folder:
        location = locate(folder / "store.db")
        with sources.untracked(), journal.session():
            clock.check_before_writing()  # a real run would stop at a wrong clock
            back_up(journal, folder / "backup")
            restore_from(folder / "backup", location)
        with closing(Journal(location, Memory())) as copy:
            yield copy


class _InboxRun:
    """Does one run's work, while it holds the logbook's lock."""

    def __init__(
        self,
        journal: Journal,
        clock: StoreClock,
        request: InboxRequest,
        logbook: Logbook,
        warnings: list[str],
    ) -> None:
        self._journal = journal
        self._clock = clock
        self._request = request
        self._folder = request.folder
        self._logbook = logbook
        self._warnings = warnings  # about the run, as opposed to one file
        self._notices = ["DRY RUN: nothing was stored or moved."] if request.dry_run else []
        self._rows: list[FileRow] = []
        self._waiting: list[str] = []
        self._since = _as_time(logbook.note(_TOLD_UNTIL))

    def run(self, store_path: Path | None, options: ViewOptions) -> Report:
        """Take the files and deliver the report. If the store fails, deliver that, and raise it."""
        own_files = self._own_reports()
        if store_path:
            own_files.append(store_path)
        self._carry_over_from_a_run_beside_this()
        still_to_move = self._finish_earlier_runs()
        files = [file for file in self._list(own_files) if file.name not in still_to_move]
        try:
            self._take_all(files)
            cutoff, attention = self._news(options)
        except Refusal as refusal:
            self._notices.append(
                f"STOPPED: {refusal} The files that are left, and the news, wait for the next run."
            )
            self._deliver(attention=None, told_until=None)
            raise
        # Another view isn't the news of the record, and news without a damaged contract isn't all.
        is_all_told = not any(options) and not attention.summary.get("unreadable")
        return self._deliver(attention, told_until=cutoff if is_all_told else None)

    def _own_reports(self) -> list[Path]:
        """Return the reports that runs have saved in the inbox, and note if this run's will be."""
        names = self._logbook.note(_OWN_REPORTS) or []
        names = [name for name in names if os.path.lexists(self._folder / name)]
        output = self._request.output
        if output and output.is_relative_to(self._folder):
            name = output.relative_to(self._folder).as_posix()
            is_a_page = output.suffix.lower() == ".html"  # which can't hold anything to record
            if name not in names and not is_a_page and output.exists():
                problem = "This file is in the inbox, and the report would destroy it."
                raise Refusal(Fault(problem, "Choose another file.", file_name(output)))
            names = sorted({*names, name})
        self._logbook.keep_note(_OWN_REPORTS, names)
        return [self._folder / name for name in names]

    def _carry_over_from_a_run_beside_this(self) -> None:
        """Cover what another run has just reported, if this report is going to replace that one."""
        last_report = self._logbook.note(_LAST_REPORT)
        if not (self._logbook.had_to_wait and last_report):
            return
        if last_report["output"] == str(self._request.output):
            self._since = _as_time(last_report["since"])
            self._rows += last_report["rows"]

    def _finish_earlier_runs(self) -> set[str]:
        """Make the moves that earlier runs left undone, and name the files that still can't go."""
        still_to_move = set()
        for entry in self._logbook.entries():
            entry = self._file_away(entry)
            if entry.row:
                remark = "An earlier run took it, but ended before it could say so."
                self._rows.append({**entry.row, "warnings": [*entry.row["warnings"], remark]})
            if entry.filing:
                moves = [entry.filing.move] if self._request.dry_run and entry.row else []
                moves += entry.filing.companions
                still_to_move |= {move.source for move in moves if not move.leaves_a_copy}
        return still_to_move

    def _list(self, own_files: list[Path]) -> list[InboxFile]:
        """List the inbox's files, or refuse if the folder can't be read."""
        try:
            return list_files(self._folder, self._request.min_age, own_files, self._warnings)
        except OSError as error:
            problem = f"The folder can't be read: {why_it_failed(error)}."
            raise Refusal(Fault(problem, "Check its permissions.", str(self._folder))) from None

    def _take_all(self, files: list[InboxFile]) -> None:
        """Record and file away each file that is ready, oldest first."""
        taker = FileTaker(self._journal, self._clock)
        with sources.untracked():  # a file is noted once it has moved, under its new name
            survey = InboxSurvey(files, self._warnings)
        self._waiting = [file_name(file.name) for file in survey.waiting]
        batches = [list(batch) for _, batch in groupby(survey.ready, _age_and_kind)]
        attempts = chain.from_iterable(self._take_batch(batch, taker) for batch in batches)
        for ready, taken in progress.counted("Taking files", attempts, len(survey.ready)):
            row = self._enter_and_file(ready, taken, survey)
            self._rows.append(row)
            if row["moved_to"] or self._request.dry_run:
                survey.note_filed(ready.file)

    def _take_batch(
        self, batch: list[ReadyFile], taker: FileTaker
    ) -> Iterator[tuple[ReadyFile, TakenFile]]:
        """Take files of one age and kind, and yield each once its outcome is final.

        Nothing says which of them came first, and an event may refer to one in another file. So a
        refused event file is tried again for as long as the others add to the store.
        """
        while batch:
            refused: list[tuple[ReadyFile, TakenFile]] = []
            is_worth_another_try = False
            for ready in batch:
                if not all(file.is_unchanged() for file in (ready.file, *ready.companions)):
                    self._waiting.append(file_name(ready.file.name))  # it is being written
                    continue
                with sources.untracked():
                    taken = taker.take(ready)
                if taken.outcome == "refused" and ready.has_events:
                    refused.append((ready, taken))
                    continue
                if refused and taken.outcome == "recorded":
                    is_worth_another_try = True
                yield ready, taken
            if not is_worth_another_try:
                yield from refused
                return
            batch = [ready for ready, _ in refused]

    def _enter_and_file(self, ready: ReadyFile, taken: TakenFile, survey: InboxSurvey) -> FileRow:
        """Write a file's entry in the logbook, make its moves, and return its row."""
        reasons = [self._without_folder(reason) for reason in taken.reasons]
        must_stay = {
            companion: survey.is_needed_by_another(companion, ready.file)
            for companion in ready.companions
        }
        filing = plan_filing(self._folder, ready.file, must_stay, reasons)
        if len(reasons) > _REASONS_IN_A_ROW:
            reasons = [*reasons[:_REASONS_IN_A_ROW], "The text file beside it has more reasons."]
        row = {
            "file": file_name(ready.file.name),
            "outcome": taken.outcome,
            "contracts": list(taken.contracts),
            "events": taken.events,
            "readings": taken.readings,
            "moved_to": None if self._request.dry_run else file_name(filing.move.target),
            "moved_with": [file_name(companion.name) for companion in ready.companions],
            "reasons": reasons,
            "warnings": [self._without_folder(warning) for warning in taken.warnings],
        }
        filed_row = self._file_away(self._logbook.add(row, filing)).row
        assert filed_row is not None
        return filed_row

    def _file_away(self, entry: LogbookEntry) -> LogbookEntry:
        """Make an entry's moves, and return the entry with what then remains of it."""
        if entry.filing is None or self._request.dry_run:
            return entry
        filing = entry.filing
        # If the row has been told, the file itself has moved, and only its companions remain.
        if entry.row and (why_it_stays := move_file(self._folder, filing)):
            warning = f"It stays in the inbox for the next run, because {why_it_stays}."
            warnings = [*entry.row["warnings"], warning]
            row = {**entry.row, "moved_to": None, "moved_with": [], "warnings": warnings}
            entry = entry._replace(row=row, filing=None)
        elif failures := finish_filing(self._folder, filing):
            self._warnings += map(self._without_folder, failures)
        else:
            entry = entry._replace(filing=None)
        self._logbook.update(entry)
        return entry

    def _without_folder(self, message: str) -> str:
        """Shorten each path in a message to the file's name within the inbox."""
        return message.replace(file_name(self._folder) + os.sep, "")

    def _news(self, options: ViewOptions) -> tuple[datetime, Report]:
        """Return the moment up to which this run tells the news, and the news."""
        with self._journal.session():
            cutoff = cutoff_for_news(self._journal, self._clock)
            self._warnings += self._clock.warnings()
            if self._since and self._since > cutoff:
                self._warnings.append(
                    "The previous run is dated later than this one, so the news lists all that "
                    "needs attention. Check the clock."
                )
                self._since = None
            return cutoff, attention_since(self._journal, self._since, cutoff, options)

    def _deliver(self, attention: Report | None, told_until: datetime | None) -> Report:
        """Deliver the report, and only then write down that its rows and news have been told."""
        request = self._request
        # The report quotes these files, so it must be as private as they are.
        for row in self._rows:
            path = self._folder / (row["moved_to"] or row["file"])
            if os.path.isfile(path):  # noqa: PTH113
                sources.note_file(path)
        report = inbox_report(
            self._rows,
            self._waiting,
            attention,
            self._since,
            self._warnings,
            self._notices,
            dry_run=request.dry_run,
        )
        if request.deliver:
            request.deliver(report)
        elif request.output:
            report.save(request.output)
        elif attention is None:
            return report  # the caller gets only the refusal, so the next run must tell the rows

        notes: dict[str, object] = {_LAST_REPORT: None}
        if request.output:
            since = self._since.isoformat() if self._since else None
            notes[_LAST_REPORT] = {
                "output": str(request.output),
                "since": since,
                "rows": self._rows,
            }
        if told_until:
            notes[_TOLD_UNTIL] = told_until.isoformat()
        self._logbook.mark_told(notes)
        return report


def _age_and_kind(ready: ReadyFile) -> tuple[int, bool]:
    return ready.file.changed_at, ready.has_events


def _as_time(text: str | None) -> datetime | None:
    return datetime.fromisoformat(text) if text else None
