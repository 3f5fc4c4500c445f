"""`--what-if`: events that are checked as an append would check them, and never stored."""

import os
from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any

from ncess.commands.admit import admit, read_files
from ncess.intake.events import drafts_from
from ncess.intake.text import FilePath, file_name
from ncess.queries.viewpoint import NotYet, Supposed, ViewOptions, WhatIf, as_known, version_named
from ncess.store.journal import Journal
from ncess_domain.events.base import Event
from ncess_domain.exact import counted
from ncess_domain.faults import Fault, Refusal
from ncess_domain.history.records import History


def supposing(
    journal: Journal,
    options: ViewOptions,
    what_if: WhatIf,
    now: datetime,
    contract: str | None = None,
) -> ViewOptions:
    """The options with these files or events laid over the view. Refuses as an append would.

    They follow what was known at `options.known_at`. Events given in Python are `contract`'s,
    unless each names its own.
    """
    single = isinstance(what_if, str | os.PathLike | Event | Mapping)
    given = [what_if] if single else [*what_if] if isinstance(what_if, Iterable) else [what_if]
    paths: list[FilePath] = [each for each in given if isinstance(each, str | os.PathLike)]
    events: list[Any] = [each for each in given if not isinstance(each, str | os.PathLike)]
    if not given:
        return options
    files, unread = read_files(paths)
    if unread:
        _refuse_readings(paths)
    named = all(isinstance(each, Mapping) and each.get("contract") for each in events)
    drafts = drafts_from(events, None if named else contract) if events else []

    def known(name: str) -> History:
        history = journal.find(name)
        anothers_version = name != contract and version_named(options.known_at) is not None
        if anothers_version or not history.records:
            return history
        try:
            return as_known(history, options.known_at)[0]
        except NotYet:
            if name == contract:
                raise
            return History(name)

    admissions = admit(journal, now, [*files, drafts], unread, known)
    warnings = [str(warning) for each in admissions for warning in each.warnings]
    if skipped := sum(each.skipped for each in admissions):
        warnings.append(f"The store already holds {counted(skipped, 'event')} of the what-if.")
    if contract is not None and all(each.history.id != contract for each in admissions):
        warnings.append(f"The what-if has no event for {contract}.")
    records = {each.history.id: (*each.admitted,) for each in admissions if each.admitted}
    names = [*map(file_name, paths)]
    subjects: dict[str, set[str | None]] = defaultdict(set)
    for name, drafts_of_file in zip(names, files, strict=True):
        subjects[name].update(draft.contract for draft in drafts_of_file)
    for admission in admissions:
        for warning in admission.warnings:
            subjects[str(warning)].add(admission.history.id)
    return options._replace(what_if=Supposed(names, records, warnings, dict(subjects)))


def _refuse_readings(paths: Iterable[FilePath]) -> None:
    """A meter file would otherwise be refused as an event table with the wrong headings."""
    from ncess.queries.inspection import inspect_file

    for path in (each for each in paths if each != "-"):
        try:
            holds_readings = inspect_file(path).name == "inspect"
        except Refusal:
            continue
        if holds_readings:
            remedy = "To see what they would change, give it to `ncess import` with --dry-run."
            raise Refusal(
                Fault("It holds readings, and a what-if takes events.", remedy, str(path))
            )
