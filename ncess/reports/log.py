"""The record itself: every event as it was stored, with what each correction changed."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime
from typing import NamedTuple

from ncess.queries.viewpoint import Lens, Viewpoint, market_of
from ncess.render.cells import spelt
from ncess.results import Report, Sheet
from ncess_domain.aggregate import Aggregate
from ncess_domain.calendar import start_of
from ncess_domain.events.base import Event, EventRetracted
from ncess_domain.history.records import Amendments, History, Record
from ncess_domain.meter import Blocks

_SHOWN_APART = frozenset(Event.model_fields)


class Line(NamedTuple):
    version: int
    recorded_at: datetime
    at: date
    type: str
    name: str
    standing: str  # in force, corrected by v9, retracted by v9; or, of a retraction, retracts v4
    fields: Mapping[str, object]
    replaces: int | None
    changes: list[str]
    reason: str | None
    note: str | None
    evidence: tuple[str, ...]
    actor: str | None
    clause: str
    hash: str


def log_report(history: History, blocks: Blocks, lens: Lens, now: datetime) -> Report:
    # Without an as-at the log shows everything, even a contract that is dated ahead.
    ahead = start_of(history.opening.at) > market_of(history).local(now)
    shown_at = lens._replace(as_at=history.opening.at) if ahead and lens.as_at is None else lens
    seen = Viewpoint(history, blocks, shown_at, now)
    return seen.headed("log", log_sheet(seen, whole=lens.as_at is None))


def log_sheet(seen: Viewpoint, whole: bool = True) -> Sheet:
    lines = [*_lines(seen.history, seen.aggregate)]
    rows = [
        line._replace(recorded_at=line.recorded_at.astimezone(seen.market.zone))
        for line in lines
        if whole or start_of(line.at) <= seen.view.as_at
    ]
    summary = {
        "events": len(rows),
        "corrections": sum(row.replaces is not None for row in rows),
        "retractions": sum(row.type == EventRetracted.__name__ for row in rows),
    }
    return Sheet(summary, Line._fields, rows)


def _lines(history: History, aggregate: Aggregate) -> Iterator[Line]:
    amendments, standings, replaced = Amendments(), dict[int, str](), dict[int, Record]()
    for record in history.records:
        event, version = record.event, record.version
        retracting = isinstance(event, EventRetracted)
        if target := (event.target if isinstance(event, EventRetracted) else event.corrects):
            old = history.records[amendments.latest[amendments.aliases[target]].version - 1]
            standings[old.version] = f"{'retracted' if retracting else 'corrected'} by v{version}"
            if retracting:
                standings[version] = f"retracts v{old.version}"
            else:
                replaced[version] = old
        amendments.apply(version, event)
    for record in history.records:
        event, before = record.event, replaced.get(record.version)
        yield Line(
            version=record.version,
            recorded_at=record.recorded_at,
            at=event.at,
            type=type(event).__name__,
            name=amendments.aliases[record.name],
            standing=standings.get(record.version, "in force"),
            fields=own_fields(event),
            replaces=before.version if before else None,
            changes=[*_changes(before.event, event)] if before else [],
            reason=event.reason,
            note=event.note,
            evidence=event.evidence,
            actor=event.actor,
            clause=aggregate.form.events.get(type(event), ""),
            hash=record.hash,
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
