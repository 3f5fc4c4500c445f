"""Answers `ncess explain`, which shows the working behind one subject.

The subject is text that names an interval, a period, an event, or a ground for termination. A
viewpoint is the history of one contract, or of one facility (a generator or group of loads), as at
the time that the user chose. Its `view` has the events that count then, and its `replay` has the
figures worked out from them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from ncess.queries.corrections import on_behalf_of
from ncess.queries.viewpoint import Viewpoint
from ncess.reports.exact_values import ExactRows
from ncess.reports.explain import contract, facility, out_of_view
from ncess.reports.explain.corrections import dates_moved
from ncess.results import Report
from ncess_domain.faults import NotFound
from ncess_domain.history.records import Record
from projections.contract.replay import Replay
from projections.statement.earlier_version import replay_with_version

WHO_RECORDED_IT = "Who recorded it"  # the title of a table, as is the next
DATES_MOVED = "What its corrections did to termination"
_RECORD_COLUMNS = ("version", "step", "recorded_at", "recorded_by", "on_behalf_of", "reason")
_MOST_CORRECTIONS_REPLAYED = 5  # each takes a replay of the contract
_KEYS_THAT_NAME_THE_EVENT = ("event", "activation", "test")  # in an explanation's summary


def explain(viewpoint: Viewpoint, subject: str) -> Report:
    """Explain a subject. For a recorded event that doesn't count in this view, say why not."""
    replay, view = viewpoint.replay, viewpoint.view
    try:
        if isinstance(replay, Replay):  # `Replay` is the class for contracts
            report = contract.explain(replay, subject)
        else:
            report = facility.explain(replay, subject)
    except NotFound:
        # An event is left out of the view if it is retracted, is a retraction, or is dated later.
        is_left_out_event = not view.find(subject) and view.has_used(subject)
        if not is_left_out_event:
            raise
        report = out_of_view.explain(viewpoint.history, viewpoint.aggregate, subject).report()
    if records := _records_of_event_explained(viewpoint, report):
        report = _with_its_records(viewpoint, report, records)
    return viewpoint.headed("explain", report)  # adds the contract, times and version as a heading


def _records_of_event_explained(viewpoint: Viewpoint, report: Report) -> list[Record]:
    """Return the first record and the corrections of the event explained, if it is an event."""
    history = viewpoint.history
    aliases = history.amendments.aliases
    if report.summary.get("subject") not in _KEYS_THAT_NAME_THE_EVENT:
        return []
    names = (report.summary.get(key) for key in _KEYS_THAT_NAME_THE_EVENT)
    name = next((aliases[name] for name in names if name in aliases), None)
    entry = history.amendments.latest.get(name or "")
    if entry is None:  # a retraction has no entry, and is never corrected
        return [record for record in history.records if record.name == name]
    versions = [entry.place]
    for correction in viewpoint.corrections:
        if correction.row["event"] == name:
            versions.append(correction.row["version"])
    return [history.records[version - 1] for version in versions]  # versions count from 1


def _with_its_records(viewpoint: Viewpoint, report: Report, records: Sequence[Record]) -> Report:
    """Add tables of who recorded and corrected an event, and of the dates that this moved."""
    tables = dict(report.tables)
    rows = [_record_row(viewpoint, record) for record in records]
    tables[WHO_RECORDED_IT] = ExactRows(_RECORD_COLUMNS, rows)
    if moves := list(_moved_by_corrections(viewpoint, records)):
        tables[DATES_MOVED] = ExactRows(("version", "effect"), moves)
    return replace(report, tables=tables)


def _record_row(viewpoint: Viewpoint, record: Record) -> tuple[object, ...]:
    """Return a record's values for `_RECORD_COLUMNS`."""
    if not record.hash:  # it is in a what-if, so nobody has recorded it
        return record.version, "supposed", None, None, None, record.event.reason
    return (
        record.version,
        "corrected" if record.event.corrects else "recorded",
        record.recorded_at.astimezone(viewpoint.market.zone),
        record.recorded_by,
        on_behalf_of(record),
        record.event.reason,
    )


def _moved_by_corrections(
    viewpoint: Viewpoint, records: Sequence[Record]
) -> Iterator[tuple[int, str]]:
    """Yield a version and a sentence for each date that one of an event's corrections moved."""
    replay = viewpoint.replay
    name = records[0].name
    # A facility can't be terminated, and an event that is out of view moves nothing.
    if len(records) == 1 or not isinstance(replay, Replay) or not viewpoint.view.find(name):
        return
    latest_records = records[-_MOST_CORRECTIONS_REPLAYED - 1 :]
    if len(latest_records) < len(records):
        yield latest_records[0].version, "What it and any earlier corrections moved isn't listed."
    replays = [replay_with_version(replay, name, record) for record in latest_records]
    for correction, (before, after) in zip(latest_records[1:], pairwise(replays), strict=True):
        for sentence in dates_moved(before, after):
            yield correction.version, sentence
