"""Finds the corrections in a history, and picks those of the events that a report cites.

A correction is a record that replaces an earlier event. The event keeps its first name, even if
the correction brings a new one. A report cites an event by naming it in one of `NAMING_KEYS`. Every
figure rests on the terms, which are a history's first event, so every report counts as citing them.

`Heading` calls `cited_corrections` for every report, so no report has to look for its own.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import tzinfo
from itertools import chain
from typing import NamedTuple

from ncess.render.content import Content, Row
from ncess.render.streamed import Streamed
from ncess_domain.history.records import History, Record

# The columns that a page links to events. A "subject" may be an event, a month, a day or a time.
COLUMNS_THAT_NAME_EVENTS = frozenset({
    "events", "event", "ref", "activation", "test", "met_by", "answered_by", "by", "subject",
    "invoice", "settled_by", "waiting", "waiting_activations",
})  # fmt: skip
NAMING_KEYS = COLUMNS_THAT_NAME_EVENTS | {"name", "explained_by"}


class Correction(NamedTuple):
    """Holds one correction, with what is needed to tell whether a report cites its event."""

    row: Row  # as `Report.corrected` gives it
    names: Collection[str]  # every ref and version by which the corrected event is known
    is_of_terms: bool


def corrections_in(history: History, zone: tzinfo) -> list[Correction]:
    """Return a history's corrections in the order of recording, with their times in `zone`."""
    amendments = history.amendments
    if len(amendments.latest) == history.version:  # each record is an event of its own
        return []
    corrections = []
    names_by_event: dict[str, set[str]] = {}  # the corrections of one event share one set
    for record in history.records:
        if not record.event.corrects:
            continue
        event_name = amendments.aliases[record.name]
        first_version = amendments.latest[event_name].place
        names = names_by_event.setdefault(event_name, {event_name, f"v{first_version}"})
        names.update((record.name, f"v{record.version}"))
        is_stored = bool(record.hash)  # a what-if's record was never recorded, by anyone
        row = {
            "contract": history.id,
            "event": event_name,
            "version": record.version,
            "corrected_at": record.recorded_at.astimezone(zone) if is_stored else None,
            "recorded_by": record.recorded_by if is_stored else None,
            "on_behalf_of": on_behalf_of(record) if is_stored else None,
            "reason": record.event.reason,
            "supposed": not is_stored,
        }
        corrections.append(Correction(row, names, is_of_terms=first_version == 1))
    return corrections


def cited_corrections(corrections: Sequence[Correction], report: Content) -> list[Row]:
    """Return the row of each correction whose event a report cites.

    Streamed rows are too many to read an extra time, so they are taken to cite every event.
    """
    if not corrections or isinstance(report.rows, Streamed):
        return [correction.row for correction in corrections]
    cited: dict[str | None, set[str]] = {}
    for rows in ([report.summary], report.rows, *report.tables.values()):
        for contract, names in _citations(rows, report.contract):
            cited.setdefault(contract, set()).update(names)
    return [
        correction.row
        for correction in corrections
        if is_cited(correction, cited.get(correction.row["contract"], set()))
    ]


def is_cited(correction: Correction, cited_names: Collection[str]) -> bool:
    """Say whether a correction is of the terms, or of an event that has one of these names."""
    return correction.is_of_terms or any(name in cited_names for name in correction.names)


def _citations(
    rows: Sequence[Row], contract: str | None
) -> Iterator[tuple[str | None, Iterable[str]]]:
    """Yield the names in each cell that may name events, with the contract that they belong to."""
    if not rows:
        return
    keys = [key for key in rows[0] if key in NAMING_KEYS]
    if not keys:
        return
    for row in rows:
        cells = (row.get(key) for key in keys)
        items = chain.from_iterable(cell if isinstance(cell, list) else [cell] for cell in cells)
        yield contract or row.get("contract"), [item for item in items if isinstance(item, str)]


def on_behalf_of(record: Record) -> str | None:
    """Return a record's actor, unless that is known to be the user who recorded it."""
    return record.event.actor if record.is_on_behalf or not record.recorded_by else None
