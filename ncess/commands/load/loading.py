"""Tells what some uploaded files hold, and plans to record them as the prompt's commands would.

The files are told apart as the inbox's are. One load records all of its files or none, so they have
to be of one kind, apart from a layout.yaml and any files that events name. A layout says what a
table's columns mean. A register is a team's own spreadsheet of events, and a draft is an event as
it was written. The journal is the open store.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from ncess.commands.admit import read_files
from ncess.commands.append import Plan, plan_events
from ncess.commands.file_kinds import (
    are_events,
    has_an_approval,
    is_fault_of_the_store,
    kind_if_not_meter_data,
)
from ncess.commands.imports import plan_readings, plan_windows
from ncess.commands.inbox.layouts import LAYOUT_NAMES, is_named_as_a_document, read_folder_layout
from ncess.commands.load.answers import FileToLoad
from ncess.commands.load.named_files import copy_named_files, copy_upload, paths_named, upload_name
from ncess.commands.load.registers import described_sheets
from ncess.commands.readings import ImportRequest
from ncess.intake import questions
from ncess.intake.documents import YAML_SUFFIXES
from ncess.intake.draft_event import Draft
from ncess.intake.drafts import drafts_as_written
from ncess.intake.meter.embedded_tables import NoTableOfReadings
from ncess.intake.meter.files import NotReadings
from ncess.intake.meter.layout import MeterLayout
from ncess.intake.register.guess import SheetGuess, guess_sheets
from ncess.intake.register.layout import SKIP, RegisterLayout
from ncess.intake.register.samples import sample_headings
from ncess.intake.tables import MissingHeader
from ncess.pages.load import CONTRACT, FILES, HOLDS, KINDS
from ncess.store.journal import Journal
from ncess_domain.faults import Fault, Refusal
from ncess_domain.meter.series import METER_DATA, TEMPERATURES

_HEADING_OF_TEMPERATURES = re.compile(r"temp|celsius|°", re.IGNORECASE)


class LoadRequest(NamedTuple):
    """This holds what a person asks to load."""

    files: Sequence[FileToLoad]
    contract: str | None  # None lets the files say whose they are
    kind: str | None  # one of KINDS, or None to tell from the files' content
    scratch: Path  # an empty folder, which the caller removes once the plan is made


def plan_load(journal: Journal, now: datetime, request: LoadRequest) -> Plan:
    """Plan to record some files, or refuse with their faults and the questions that they raise."""
    return _Load(journal, now, request).plan()


class _Load:
    """Plans one load."""

    def __init__(self, journal: Journal, now: datetime, request: LoadRequest) -> None:
        self._journal = journal
        self._now = now
        self._request = request
        self._uploads: dict[str, Path] = {}
        for file in request.files:
            if self._uploads.setdefault(upload_name(file.path.name), file.path) != file.path:
                problem = f"Two of the files are called {file.path.name}."
                raise Refusal(Fault(problem, "Untick one, or rename it.", field=FILES))
        layouts = [path for name, path in self._uploads.items() if name in LAYOUT_NAMES]
        self._layout = read_folder_layout(layouts)
        if self._layout.faults:
            raise Refusal(*self._layout.faults)
        self._files = [file for file in request.files if file.path not in layouts]
        if not self._files:
            raise Refusal(Fault("There is no file to load.", "Choose one.", field=FILES))

    def plan(self) -> Plan:
        """Plan to record the files as the kind that was asked for, or else that they seem to be."""
        kind = self._request.kind
        if kind in (None, "events"):
            drafts = {file.path: self._drafts_if_events(file) for file in self._files}
            named = {path: _names_in(drafts[path] or ()) - {_name(path)} for path in drafts}
            # An event file that another attaches is only evidence, so what it names doesn't count.
            named_by_any = set().union(*named.values())
            owners = (path for path in named if _name(path) not in named_by_any)
            companions = set().union(*(named[path] for path in owners))
            files = [file for file in self._files if _name(file.path) not in companions]
            others = [file for file in files if drafts[file.path] is None]
            if kind or len(others) < len(files):
                return self._plan_events(files)
        if kind:
            return self._plan_as(kind)
        try:
            return self._plan_as("meter")
        except Refusal as refusal:
            if is_fault_of_the_store(self._journal, refusal):
                raise
            return self._plan_as_another_kind(refusal)

    def _plan_as_another_kind(self, as_meter_data: Refusal) -> Plan:
        """Plan to record files that were refused as meter data, or raise the refusal that fits."""
        kinds = {file.path: self._other_kind(file) for file in self._files}
        if len(set(kinds.values())) > 1:
            path, kind = next((path, kind) for path, kind in kinds.items() if kind)
            problem = f"{path.name} seems to hold {KINDS[kind].lower()}, unlike another file."
            raise Refusal(Fault(problem, "Load one kind of file at a time.", field=FILES))
        first = self._files[0].path
        if kind_of_all := kinds[first]:
            return self._plan_as(kind_of_all)
        if not self._journal.contracts() and is_named_as_a_document(first):
            return self._plan_events(self._files)
        if isinstance(as_meter_data, NotReadings):
            if is_named_as_a_document(first) and not _has_questions(as_meter_data):
                return self._plan_events(self._files)
            headings = sample_headings(first)
            is_a_table = any(type(fault) is MissingHeader for fault in as_meter_data.faults)
            if (headings and is_a_table) or any(map(_HEADING_OF_TEMPERATURES.search, headings)):
                problem = f"ncess can't tell what {first.name} holds."
                raise Refusal(Fault(problem, "Choose it here.", field=HOLDS))
        raise as_meter_data

    def _other_kind(self, file: FileToLoad) -> str | None:
        """Return what a file holds if it is plainly something other than meter data."""
        if kind := kind_if_not_meter_data(file.path, file.meter_layout(self._layout)):
            return kind
        return "events" if any(sheet.is_surely_events for sheet in _guesses(file)) else None

    def _plan_as(self, kind: str) -> Plan:
        """Plan to record every file as one kind."""
        if kind == "events":
            return self._plan_events(self._files)
        contract = self._request.contract
        if kind != "meter" and contract is None:
            problem = f"{KINDS[kind]} don't say whose they are."
            raise Refusal(Fault(problem, "Choose the contract or facility.", field=CONTRACT))
        if kind == "windows":
            file, *others = self._files
            if others:
                problem = "Only one file of published windows can be loaded at a time."
                raise Refusal(Fault(problem, "Untick the others.", field=FILES))
            assert contract  # as was just checked
            layout = file.windows_layout(self._layout)
            return plan_windows(self._journal, self._now, contract, file.path, layout, at=None)
        request = ImportRequest(
            METER_DATA if kind == "meter" else TEMPERATURES,
            [file.path for file in self._files],
            self._layout.meter or MeterLayout(),
            forced_paths=[file.path for file in self._files if file.keys.get(questions.FORCE)],
            own_layouts={file.path: file.meter_layout(self._layout) for file in self._files},
        )
        try:
            return plan_readings(self._journal, self._now, contract, request, at=None)
        except Refusal as refusal:
            if not any(isinstance(fault, MissingHeader) for fault in refusal.faults):
                raise
            raise type(refusal)(*self._asking_for_columns(refusal.faults)) from None

    def _asking_for_columns(self, faults: Sequence[Fault]) -> Iterator[Fault]:
        """Yield the faults, but ask which columns to read where no heading was recognised."""
        paths = {str(file.path): file.path for file in self._files}
        for fault in faults:
            if not isinstance(fault, MissingHeader):
                yield fault
                continue
            fault = replace(fault, problem="No row has headings for times and readings.")
            headings: Sequence[str] = ()
            if isinstance(fault, NoTableOfReadings):
                headings = fault.headings
            elif fault.file in paths:
                headings = sample_headings(paths[fault.file])
            if not headings:
                yield fault
                continue
            yield replace(fault, question=questions.which_column("time", "the times", headings))
            yield replace(fault, question=questions.which_column("value", "the readings", headings))

    def _drafts_if_events(self, file: FileToLoad) -> list[Draft] | None:
        """Return a file's events as they are written, or None if it doesn't plainly hold events."""
        layout = file.register_layout(self._layout)
        with suppress(Refusal):  # such as for its size, which its own reader will report
            drafts, faults = drafts_as_written(file.path, layout)
            # Nothing else comes as YAML, so even a faulty one is meant as events.
            if are_events(drafts, faults) or file.path.suffix.lower() in YAML_SUFFIXES:
                return drafts
        return None

    def _plan_events(self, files: Sequence[FileToLoad]) -> Plan:
        """Plan to append the events of some files, each read beside copies of what it names."""
        drafts_by_file: list[list[Draft]] = []
        faults: list[Fault] = []
        for file in files:
            try:
                layout = self._register_layout(file)
                drafts, _ = drafts_as_written(file.path, layout)
                copy_named_files(drafts, self._uploads, self._request.scratch)
                copy = copy_upload(file.path, self._request.scratch / file.path.name)
                drafts_read, reading_faults = read_files([copy], layout)
                faults += reading_faults
                drafts_by_file += map(self._with_contract, drafts_read)
            except Refusal as refusal:
                faults += refusal.faults
        if len(files) > 1:
            faults = [_as_a_stray(fault) for fault in faults]
        plan = plan_events(self._journal, self._now, drafts_by_file, faults)
        if has_an_approval(plan):
            problem = "A file holds an approval, which loading it can't give in your name."
            remedy = "Take it out of the file, and approve on the page Approve."
            raise Refusal(Fault(problem, remedy, field=FILES))
        return plan

    def _register_layout(self, file: FileToLoad) -> RegisterLayout:
        """Return the layout by which to read a file's events, or ask what its headings mean."""
        layout = file.register_layout(self._layout)
        if is_named_as_a_document(file.path):
            return layout
        is_asked_for = file.keys.get(questions.OWN_HEADINGS)
        if not is_asked_for and (layout.sheets or self._drafts_if_events(file) is not None):
            return layout
        sheets = _guesses(file)
        is_meant_as_events = is_asked_for or self._request.kind == "events"
        if any(
            sheet.is_surely_events or (is_meant_as_events and sheet.type != SKIP)
            for sheet in sheets
        ):
            return file.register_layout(self._layout, described_sheets(file, sheets))
        return layout

    def _with_contract(self, drafts: list[Draft]) -> list[Draft]:
        """Return a file's events, as the chosen contract's if none of them names any."""
        if not drafts or any(draft.contract for draft in drafts):
            return drafts
        if self._request.contract is None:
            problem = f"The events in {drafts[0].source.file} don't say whose they are."
            raise Refusal(Fault(problem, "Choose the contract.", field=CONTRACT))
        return [draft._replace(contract=self._request.contract) for draft in drafts]


def _name(path: Path) -> str:
    return upload_name(path.name)


def _names_in(drafts: Sequence[Draft]) -> set[str]:
    """Return the names of the uploads that some events would read."""
    return {upload_name(path) for _, _, path in paths_named(drafts)}


def _guesses(file: FileToLoad) -> list[SheetGuess]:
    """Guess at each sheet of a file as a register, or return nothing if it isn't a table."""
    with suppress(Refusal):
        return guess_sheets(file.path)
    return []


def _has_questions(refusal: Refusal) -> bool:
    return any(fault.question for fault in refusal.faults)


def _as_a_stray(fault: Fault) -> Fault:
    """Reword the fault of a file that came with event files, if it has no table of events."""
    if not isinstance(fault, MissingHeader):
        return fault
    problem = "It holds no events, and none of the events names it."
    return Fault(problem, "Untick it, and load it afterwards by itself.", fault.file)
