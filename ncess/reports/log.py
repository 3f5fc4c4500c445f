"""Lays out `ncess log`: every event as it was stored, with what each correction changed.

A history is the list of records of one contract or facility (a plant paid for its capacity),
numbered by version from 1. A record is never altered: a later record corrects it or retracts it,
and the log shows both. An event has two times: `at`, when it happened, and `recorded_at`, when it
was stored. A ref is a name that the user gave to an event.

The "as-at" is the moment that a user asked about, and the `Aggregate` is the contract or facility
at that moment. Its `form` is its standard text, which gives its clause numbers and its market.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from typing import NamedTuple

from ncess.render.cells import stored_value_text
from ncess.render.content import Display, Row
from ncess.reports.condensed import log_lines
from ncess.reports.exact_values import exact_report
from ncess.reports.log_filter import EVERY_RECORD, LogFilter
from ncess.results import Report
from ncess_domain.aggregate import Aggregate
from ncess_domain.calendar import NEVER, start_of
from ncess_domain.events.base import Event, EventRetracted
from ncess_domain.forms.comparison import form_changes
from ncess_domain.history.records import History, LatestVersions, Record

IN_FORCE = "in force"
STILL_TO_COME = "still to come"  # dated after the as-at
_COMMON_FIELDS = frozenset(Event.model_fields)  # every event has these


class LogRow(NamedTuple):
    """Holds one record, as a row of the log."""

    version: int
    recorded_at: datetime
    at: date
    type: str
    name: str  # the event's ref, or else its first version, such as v12
    standing: str  # in force, still to come, corrected by v9, retracted by v9, or retracts v4
    fields: Mapping[str, object]  # those that are particular to the event's type
    replaces: int | None  # the version that this record corrects
    changes: list[str]  # what the correction changed, such as "mw: 5 -> 4"
    reason: str | None  # this and the next three are copied from the event as the user gave them
    note: str | None
    evidence: tuple[str, ...]
    actor: str | None  # on whose behalf it was recorded
    clause: str  # the number of the clause that provides for this type of event, if any
    hash: str | None  # None for a hypothetical event, which is shown but never stored
    retracts: int | None  # the version that this record retracts
    days_late: int  # from `at` to its recording, in calendar days; 0 if recorded in advance
    attachments: tuple[str, ...]  # each a file's name and its SHA-256
    recorded_by: str | None  # None for a hypothetical event, or one that an early release stored
    on_behalf: bool  # whether the actor is known to be someone other than the recorder


class _Links(NamedTuple):
    """Holds how the records of a history amend one another. The maps are keyed by version."""

    names: Mapping[str, str]  # from a record's ref, or a version such as v9, to its event's name
    standings: Mapping[int, str]  # only for records that aren't simply in force
    corrected: Mapping[int, Record]  # the record that each correction replaces
    retracted: Mapping[int, int]  # the version that each retraction withdraws


def lay_out_log(
    history: History, aggregate: Aggregate, whole: bool = True, only: LogFilter = EVERY_RECORD
) -> Report:
    """Lay out the whole log, or if `whole` is false, only the events up to the as-at."""
    as_at = NEVER if whole else aggregate.view.as_at
    rows = [row for row in _log_rows(history, aggregate, only) if start_of(row.at) <= as_at]
    return _log_report(rows, only)


def lay_out_marked_log(
    history: History,
    aggregate: Aggregate,
    as_at: datetime | None = None,
    only: LogFilter = EVERY_RECORD,
) -> Report:
    """Lay out the whole log, marking the events that don't count because they follow the as-at.

    `as_at` is by default the aggregate's own.
    """
    as_at = as_at or aggregate.view.as_at
    rows = []
    for row in _log_rows(history, aggregate, only):
        if row.standing == IN_FORCE and start_of(row.at) > as_at:
            row = row._replace(standing=STILL_TO_COME)
        rows.append(row)
    return _log_report(rows, only)


def _log_report(rows: Sequence[LogRow], only: LogFilter) -> Report:
    summary = log_summary([row._asdict() for row in rows])
    # For people to read, `log_lines` rearranges the rows to put each correction or retraction under
    # its event. CSV and JSON get the rows unchanged.
    display = Display(reshape=log_lines)
    return exact_report(summary, LogRow._fields, rows, display=display, notices=only.notices)


def log_summary(rows: Sequence[Row]) -> dict[str, int]:
    """Count the rows of a log, and the corrections and retractions among them."""
    return {
        "events": len(rows),
        "corrections": sum(row["replaces"] is not None for row in rows),
        "retractions": sum(row["retracts"] is not None for row in rows),
    }


def _log_rows(history: History, aggregate: Aggregate, only: LogFilter) -> Iterator[LogRow]:
    """Yield a row for each record that the filter keeps, in the order of recording."""
    links = _link_amendments(history)
    clause_by_event_type = aggregate.form.events
    for record in filter(only.keeps, history.records):
        event = record.event
        corrected = links.corrected.get(record.version)
        recorded_at = record.recorded_at.astimezone(aggregate.form.market.zone)
        yield LogRow(
            version=record.version,
            recorded_at=recorded_at,
            at=event.at,
            type=type(event).__name__,
            name=links.names[record.name],
            standing=links.standings.get(record.version, IN_FORCE),
            fields=own_fields(event),
            replaces=corrected.version if corrected else None,
            changes=list(_describe_changes(corrected.event, event)) if corrected else [],
            reason=event.reason,
            note=event.note,
            evidence=event.evidence,
            actor=event.actor,
            clause=clause_by_event_type.get(type(event), ""),
            hash=record.hash or None,
            retracts=links.retracted.get(record.version),
            days_late=max(0, (recorded_at.date() - start_of(event.at).date()).days),
            attachments=event.attachments or (),
            recorded_by=record.recorded_by if record.hash else None,
            on_behalf=record.is_on_behalf,
        )


def _link_amendments(history: History) -> _Links:
    """Match each correction or retraction with the record that it amends.

    That is the event's latest record so far. If v7 and then v9 both correct the event first
    recorded as v4, then v7 replaces v4, and v9 replaces v7.
    """
    # This is fed the records one by one. Its `aliases` map any ref or version to the event's name,
    # and its `latest` maps that name to the event's newest record.
    amendments = LatestVersions()
    standings: dict[int, str] = {}
    corrected: dict[int, Record] = {}
    retracted: dict[int, int] = {}

    def latest_version_of(name: str) -> int:
        event_name = amendments.aliases[name]
        return amendments.latest[event_name].version

    for record in history.records:
        event, version = record.event, record.version
        if isinstance(event, EventRetracted):
            old_version = latest_version_of(event.target)
            standings[old_version] = f"retracted by v{version}"
            standings[version] = f"retracts v{old_version}"
            retracted[version] = old_version
        elif event.corrects:
            old_version = latest_version_of(event.corrects)
            standings[old_version] = f"corrected by v{version}"
            corrected[version] = history.records[old_version - 1]  # versions count from 1
        amendments.apply(version, event)
    return _Links(amendments.aliases, standings, corrected, retracted)


def own_fields(event: Event) -> dict[str, object]:
    """Return the fields that are particular to the event's type, spelt as they are stored."""
    return event.model_dump(mode="json", exclude=set(_COMMON_FIELDS), exclude_none=True)


def _describe_changes(old: Event, new: Event) -> Iterator[str]:
    """Yield a text such as "mw: 5 -> 4" for each field that a correction changed."""
    before, after = _comparable_fields(old), _comparable_fields(new)
    for key, old_value, new_value in form_changes(old, new):  # a form file is too long to quote
        before["form"] = after["form"] = None
        before[f"form.{key}"], after[f"form.{key}"] = old_value, new_value
    for name in before | after:
        if before.get(name) != after.get(name):
            yield (
                f"{name}: {stored_value_text(before.get(name))} -> "
                f"{stored_value_text(after.get(name))}"
            )


def _comparable_fields(event: Event) -> dict[str, object]:
    """Return an event's type, time and own fields. Notes, reasons and such aren't compared."""
    return {"type": type(event).__name__, "at": event.at.isoformat(), **own_fields(event)}
