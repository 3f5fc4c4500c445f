"""The record itself: every event as it was stored, with what each correction changed."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from typing import NamedTuple

from ncess.render.cells import spelt
from ncess.render.content import Display, Row
from ncess.reports.shapes import log_lines
from ncess.reports.sheet import exact_report
from ncess.results import Report
from ncess_domain.aggregate import Aggregate
from ncess_domain.calendar import NEVER, start_of
from ncess_domain.events.base import Event, EventRetracted
from ncess_domain.history.records import Amendments, History, Record

IN_FORCE, STILL_TO_COME = "in force", "still to come"
_SHOWN_APART = frozenset(Event.model_fields)


class Line(NamedTuple):
    version: int
    recorded_at: datetime
    at: date
    type: str
    name: str
    standing: str  # in force, still to come, corrected by v9, retracted by v9, or retracts v4
    fields: Mapping[str, object]
    replaces: int | None
    changes: list[str]
    reason: str | None
    note: str | None
    evidence: tuple[str, ...]
    actor: str | None
    clause: str
    hash: str | None  # None for a what-if
    retracts: int | None
    days_late: int  # from `at` to its recording, in calendar days
    attachments: tuple[str, ...]  # each a file's name and its SHA-256


def lay_out_log(history: History, aggregate: Aggregate, whole: bool = True) -> Report:
    """Lay out the whole log, or only the events that are dated up to the as-at."""
    as_at = NEVER if whole else aggregate.view.as_at
    return _report_of([line for line in _lines(history, aggregate) if start_of(line.at) <= as_at])


def lay_out_marked_log(history: History, aggregate: Aggregate) -> Report:
    """Lay out the whole log beside figures, marking the events that are too late to count."""
    rows = [
        line._replace(standing=STILL_TO_COME)
        if line.standing == IN_FORCE and start_of(line.at) > aggregate.view.as_at
        else line
        for line in _lines(history, aggregate)
    ]
    return _report_of(rows)


def _report_of(rows: Sequence[Line]) -> Report:
    summary = log_summary([row._asdict() for row in rows])
    return exact_report(summary, Line._fields, rows, display=Display(reshape=log_lines))


def log_summary(rows: Sequence[Row]) -> dict[str, int]:
    return {
        "events": len(rows),
        "corrections": sum(row["replaces"] is not None for row in rows),
        "retractions": sum(row["retracts"] is not None for row in rows),
    }


def _lines(history: History, aggregate: Aggregate) -> Iterator[Line]:
    amendments, standings = Amendments(), dict[int, str]()
    replaced, retracted = dict[int, Record](), dict[int, int]()
    for record in history.records:
        event, version = record.event, record.version
        retracting = isinstance(event, EventRetracted)
        if target := (event.target if isinstance(event, EventRetracted) else event.corrects):
            old = history.records[amendments.latest[amendments.aliases[target]].version - 1]
            standings[old.version] = f"{'retracted' if retracting else 'corrected'} by v{version}"
            if retracting:
                standings[version], retracted[version] = f"retracts v{old.version}", old.version
            else:
                replaced[version] = old
        amendments.apply(version, event)
    for record in history.records:
        event, before = record.event, replaced.get(record.version)
        recorded_at = record.recorded_at.astimezone(aggregate.form.market.zone)
        yield Line(
            version=record.version,
            recorded_at=recorded_at,
            at=event.at,
            type=type(event).__name__,
            name=amendments.aliases[record.name],
            standing=standings.get(record.version, IN_FORCE),
            fields=own_fields(event),
            replaces=before.version if before else None,
            changes=[*_changes(before.event, event)] if before else [],
            reason=event.reason,
            note=event.note,
            evidence=event.evidence,
            actor=event.actor,
            clause=aggregate.form.events.get(type(event), ""),
            hash=record.hash or None,
            retracts=retracted.get(record.version),
            days_late=max(0, (recorded_at.date() - start_of(event.at).date()).days),
            attachments=event.attachments or (),
        )


def own_fields(event: Event) -> dict[str, object]:
    """What the event's type adds to every event's fields, spelt as it is stored."""
    return event.model_dump(mode="json", exclude=set(_SHOWN_APART), exclude_none=True)


def _changes(old: Event, new: Event) -> Iterator[str]:
    before, after = (
        {"type": type(event).__name__, "at": event.at.isoformat(), **own_fields(event)}
        for event in (old, new)
    )
    for name in {**before, **after}:
        if before.get(name) != after.get(name):
            yield f"{name}: {spelt(before.get(name))} -> {spelt(after.get(name))}"
