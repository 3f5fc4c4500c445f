"""`--what-if`: checking events as an append would, so that a report can show their effect.

A what-if is a set of hypothetical events. They take the same path as events that are really
appended to the store (`journal`): files are parsed into unchecked drafts, and `admit` validates the
drafts. It returns an `Admission` for each contract, with the new records (`admitted`) and a count
of the duplicates (`skipped`). But the new records are never stored. They go into the report's
`ViewOptions`, and are laid over the stored history when the report loads it. "Known-at" is the
option that makes a report use only what the store held at some time or version.
"""

import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from functools import partial
from typing import Any

from ncess.commands.admit import admit, read_files
from ncess.intake.draft_event import Draft
from ncess.intake.drafts import drafts_from
from ncess.intake.text import FilePath, file_name
from ncess.queries.options import Supposed, ViewOptions, WhatIf, version_named
from ncess.queries.viewpoint import NotYet, as_known
from ncess.store.journal import Journal
from ncess_domain.admission import Admission
from ncess_domain.events.base import Event
from ncess_domain.exact import counted
from ncess_domain.faults import Fault, Refusal
from ncess_domain.history.records import History

_STANDARD_INPUT = "-"


def with_what_if(
    journal: Journal,
    options: ViewOptions,
    what_if: WhatIf,
    now: datetime,
    contract: str | None = None,
) -> ViewOptions:
    """Return the options with the what-if's events added, or refuse them as an append would.

    `what_if` is a path or an event, or a list of those. `contract` is the one being reported on,
    or None for all of them. Events that are given as Python objects belong to that contract, unless
    every one of them names a contract. An empty what-if leaves the options unchanged.
    """
    paths, events = _paths_and_events(what_if)
    if not paths and not events:
        return options
    files, reading_faults = read_files(paths)
    if reading_faults:
        _refuse_meter_files(paths)  # `admit` refuses any other unreadable file
    python_drafts = _drafts_of_events(events, contract)

    find_history = partial(_history_as_known, journal, options, contract)
    admissions = admit(journal, now, [*files, python_drafts], reading_faults, find_history)

    file_names = [file_name(path) for path in paths]
    new_records = {
        admission.history.id: tuple(admission.admitted)
        for admission in admissions
        if admission.admitted
    }
    warnings = _warnings(admissions, contract)
    contracts_by_text = _contracts_mentioned(file_names, files, admissions)
    validated = Supposed(file_names, new_records, warnings, subjects=contracts_by_text)
    return options._replace(what_if=validated)


def _paths_and_events(what_if: WhatIf) -> tuple[list[FilePath], list[Any]]:
    """Sort a what-if's items into the paths of files, and the events given in Python."""
    # A string, or an event given as a model or a dict, is iterable but is only one item.
    is_single = isinstance(what_if, str | os.PathLike | Event | Mapping)
    items = list(what_if) if isinstance(what_if, Iterable) and not is_single else [what_if]
    paths: list[FilePath] = [item for item in items if isinstance(item, str | os.PathLike)]
    events = [item for item in items if not isinstance(item, str | os.PathLike)]
    return paths, events


def _drafts_of_events(events: Sequence[Any], contract: str | None) -> list[Draft]:
    """Return drafts of the events, assigned to `contract` unless each event names a contract."""
    if not events:
        return []
    if all(isinstance(event, Mapping) and event.get("contract") for event in events):
        return drafts_from(events)
    return drafts_from(events, contract)


def _history_as_known(
    journal: Journal, options: ViewOptions, reported_contract: str | None, contract: str
) -> History:
    """Return a contract's stored history, cut off at the known-at, to add what-if events to.

    This is called for every `contract` that the what-if has events for, which may include others
    besides `reported_contract`.
    """
    history = journal.find(contract)
    is_reported = contract == reported_contract
    if not is_reported and version_named(options.known_at) is not None:
        # A known-at such as v12 counts the reported contract's events, so it can't cut off another
        # contract's history. That history is used whole.
        return history
    if not history.records:
        return history  # the contract isn't in the store, so there is nothing to cut off
    try:
        known_history, _cutoff = as_known(history, options.known_at)
        return known_history
    except NotYet:  # the contract was first recorded after the known-at
        if is_reported:
            raise  # the report asks about a contract that the store didn't yet hold
        return History(contract)  # an empty history


def _warnings(admissions: Sequence[Admission], contract: str | None) -> list[str]:
    """List an append's warnings, and say so if part of the what-if can make no difference."""
    warnings: list[str] = []
    for admission in admissions:
        warnings += map(str, admission.warnings)
    if skipped := sum(admission.skipped for admission in admissions):
        warnings.append(f"The store already holds {counted(skipped, 'event')} of the what-if.")
    if contract is not None and all(admission.history.id != contract for admission in admissions):
        warnings.append(f"The what-if has no event for {contract}.")
    return warnings


def _contracts_mentioned(
    file_names: Sequence[str], files: Sequence[Sequence[Draft]], admissions: Sequence[Admission]
) -> dict[str, set[str | None]]:
    """Map each file name, and each warning's text, to the contracts that it is about.

    A contract's report may be sent to its provider (the supplier under the contract), so it uses
    this to hide the files and warnings of other contracts. None is for a draft with no contract.
    """
    contracts: dict[str, set[str | None]] = defaultdict(set)
    for name, drafts in zip(file_names, files, strict=True):
        contracts[name].update(draft.contract for draft in drafts)
    for admission in admissions:
        for warning in admission.warnings:
            contracts[str(warning)].add(admission.history.id)
    return dict(contracts)


def _refuse_meter_files(paths: Iterable[FilePath]) -> None:
    """Raise a clear refusal if one of the files holds meter readings.

    Otherwise the user would be told only that it is a table of events with the wrong headings.
    """
    from ncess.queries.inspection import inspect_file  # the meter readers are slow to import

    for path in paths:
        if path == _STANDARD_INPUT:
            continue  # it can't be read a second time
        try:
            report = inspect_file(path)
        except Refusal:
            continue  # it isn't a readable meter file, so its original fault stands
        # The report is named "inspect" for a meter file, and "layout" for a table of events.
        holds_readings = report.name == "inspect"
        if holds_readings:
            problem = "It holds readings, and a what-if takes events."
            remedy = "To see what they would change, give it to `ncess import` with --dry-run."
            raise Refusal(Fault(problem, remedy, str(path)))
