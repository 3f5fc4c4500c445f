"""Records one file of an inbox, by the same write path as `ncess append` and `ncess import`.

The hard part is to say whose fault a failure is. A fault of the file gives the outcome "refused",
and the run goes on. A fault of the store (the database) is raised, and stops the run. A plan is
what a command has decided to store, and the journal is the open store.

Readings say whose they are, by their points (metered sites). Temperatures and AEMO's published
windows don't, so they are taken only from a subfolder that has the name of their contract.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import PurePosixPath
from typing import Literal, NamedTuple

from ncess.commands.admit import read_files
from ncess.commands.append import Plan, carry_out, plan_events
from ncess.commands.file_kinds import has_an_approval, is_fault_of_the_store, kind_if_not_meter_data
from ncess.commands.imports import ImportsForAll, plan_readings, plan_windows
from ncess.commands.inbox.layouts import is_named_as_a_document
from ncess.commands.inbox.rewording import for_an_inbox
from ncess.commands.inbox.survey import ReadyFile
from ncess.commands.readings import ImportRequest
from ncess.intake.meter.files import NotReadings
from ncess.intake.meter.layout import MeterLayout
from ncess.intake.text import file_name
from ncess.intake.windows import WindowsLayout
from ncess.logs import log
from ncess.results import Receipt
from ncess.store.clock import StoreClock
from ncess.store.journal import Journal
from ncess_domain.exact import counted
from ncess_domain.faults import Fault, Refusal
from ncess_domain.meter.series import METER_DATA, TEMPERATURES

_IF_AN_ATTACHMENT = (
    "If it is to be attached, put it in the inbox together with the event file that names it."
)


class TakenFile(NamedTuple):
    """Says what came of trying to record one file."""

    outcome: Literal["recorded", "held", "refused"]  # "held" means that it was stored already
    contracts: Sequence[str] = ()  # those that gained events
    events: int = 0
    readings: int = 0  # new or changed
    warnings: Sequence[str] = ()
    reasons: Sequence[str] = ()  # why it was refused


class _FileAtFault(Refusal):
    """Reports that a file can't be recorded, although the store is sound."""


class FileTaker:
    """Records the files of one run, each in a transaction of its own."""

    def __init__(self, journal: Journal, clock: StoreClock) -> None:
        self._journal = journal
        self._clock = clock
        self._meter_imports = ImportsForAll(journal)

    def take(self, ready: ReadyFile) -> TakenFile:
        """Record all of a file or none of it. Raise a Refusal only for a fault of the store."""
        is_a_document = ready.has_events and is_named_as_a_document(ready.file.path)
        reworded = partial(for_an_inbox, takes_a_layout=not is_a_document)
        try:
            # Each file has its own session, so that a store which has been moved is noticed.
            with self._journal.session():
                receipt = carry_out(
                    self._journal,
                    self._clock,
                    lambda: self._plan_or_blame(ready),
                    dry_run=False,
                    with_effects=False,  # the news tells them, once for all the files
                )
        except _FileAtFault as refusal:
            return TakenFile("refused", reasons=[reworded(str(fault)) for fault in refusal.faults])
        return TakenFile(
            "recorded" if receipt.recorded else "held",
            contracts=sorted({event["contract"] for event in receipt.recorded}),
            events=len(receipt.recorded),
            readings=receipt.readings.get("new", 0) + receipt.readings.get("changed", 0),
            warnings=[*map(reworded, receipt.warnings), *_warnings_of_slips(receipt)],
        )

    def _plan_or_blame(self, ready: ReadyFile) -> Plan:
        """Plan what to store of a file, and raise `_FileAtFault` if the file is to blame."""
        now = self._clock()
        try:
            return self._plan(ready, now)
        except Refusal as refusal:
            if is_fault_of_the_store(self._journal, refusal):
                raise
            raise _FileAtFault(*refusal.faults) from None
        except Exception as error:  # if the file stayed, it would stop every later run here too
            log("file not read", file=file_name(ready.file.name), exc_info=True)
            problem = f"ncess failed while it was reading this file: {error!r}."
            remedy = "Put it in the inbox again, and report the fault if that fails too."
            raise _FileAtFault(Fault(problem, remedy)) from None

    def _plan(self, ready: ReadyFile, now: datetime) -> Plan:
        """Plan to record a file as whatever its content shows it to be."""
        path = ready.file.path
        if not ready.file.is_ordinary:
            problem = "It is a link or a device, and the inbox takes only ordinary files."
            raise Refusal(Fault(problem, "Put a copy of the file itself in the inbox."))
        if ready.layout.faults and not (ready.has_events and is_named_as_a_document(path)):
            problem = "It can't be read until its folder's layout is mended."
            raise Refusal(Fault(problem), *ready.layout.faults)
        if ready.has_events:
            return self._plan_events(ready, now)

        layout = ready.layout.meter or MeterLayout()
        try:
            request = ImportRequest(METER_DATA, [path], layout, is_unattended=True)
            return self._meter_imports.plan(now, request)
        except Refusal as refusal:
            if is_fault_of_the_store(self._journal, refusal):
                raise
            as_meter_data = refusal
        kind = kind_if_not_meter_data(path, layout)
        if kind == "windows":
            contract = self._contract_of_folder(ready, "published windows", "contract")
            windows_layout = ready.layout.windows or WindowsLayout()
            return plan_windows(self._journal, now, contract, path, windows_layout, at=None)
        if kind == "temperatures":
            facility = self._contract_of_folder(ready, "temperatures", "facility")
            request = ImportRequest(TEMPERATURES, [path], layout)
            return plan_readings(self._journal, now, facility, request, at=None)
        if not isinstance(as_meter_data, NotReadings) and self._journal.contracts():
            raise as_meter_data
        return self._plan_unrecognised(ready, now, as_meter_data)

    def _plan_events(self, ready: ReadyFile, now: datetime) -> Plan:
        """Plan to append the events in a file."""
        path = ready.file.path
        drafts_by_file, faults = read_files([path], ready.layout.for_events_in(path))
        plan = plan_events(self._journal, now, drafts_by_file, faults)
        # Otherwise anyone who can save a file here could approve as the user who runs the inbox.
        if has_an_approval(plan):
            problem = "It holds an approval, which the inbox can't record in anyone's name."
            raise Refusal(Fault(problem, "Take it out of the file, and have a person approve."))
        return plan

    def _plan_unrecognised(self, ready: ReadyFile, now: datetime, as_meter_data: Refusal) -> Plan:
        """Try as events a file of no plain kind, and refuse it with the reasons that fit best."""
        try:
            return self._plan_events(ready, now)
        except Refusal as as_events:
            if is_named_as_a_document(ready.file.path) or is_fault_of_the_store(
                self._journal, as_events
            ):
                raise
            if as_events.faults == as_meter_data.faults:  # it is a PDF, say, or is empty
                first, *others = as_events.faults
                remedy = f"{first.remedy} {_IF_AN_ATTACHMENT}"
                raise Refusal(replace(first, remedy=remedy), *others) from None
            problem = "It holds neither events nor readings that ncess can make out."
            remedy = (
                "A table of events needs the heading type, and one of readings needs "
                "interval_start and a value such as withdrawal_kwh. If the headings are your own, "
                f"its folder needs a layout.yaml. {_IF_AN_ATTACHMENT}"
            )
            # Each reader's own complaint would only compete with this, unless it did see readings.
            about_readings = () if isinstance(as_meter_data, NotReadings) else as_meter_data.faults
            raise Refusal(Fault(problem, remedy), *about_readings) from None

    def _contract_of_folder(self, ready: ReadyFile, contents: str, owner: str) -> str:
        """Return the contract after which a subfolder that holds the file is named, or refuse."""
        contracts = {name.casefold(): name for name in self._journal.contracts()}
        for folder in PurePosixPath(ready.file.name).parents:
            if contract := contracts.get(folder.name.casefold()):
                return contract
        problem = f"It holds {contents}, which don't say whose they are."
        raise Refusal(Fault(problem, f"Put it in a subfolder that has the name of the {owner}."))


def _warnings_of_slips(receipt: Receipt) -> Iterator[str]:
    """Yield a warning of each thing that a person at the prompt would have seen and checked."""
    if changed_count := receipt.readings.get("changed"):
        yield (
            f"It changed {counted(changed_count, 'stored reading')}, which may change what is "
            "owed. If it wasn't meant as a revision, retract its import."
        )
    if future_events := [event for event in receipt.recorded if event["future"]]:
        first = future_events[0]
        yield (
            f"It has {counted(len(future_events), 'event')} dated in the future, such as "
            f"{first['contract']} {first['name']}. An event counts only once its date has come. "
            "If that is a slip, correct it."
        )
