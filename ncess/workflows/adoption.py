"""Writes the files for `reconcile --adopt`, which would make our record agree with theirs.

"Ours" is our record of a contract, and "theirs" is the other party's. Nothing is stored here: the
user edits the files, and then loads them. One file has events to append: new events, corrections
and retractions. Beside it is a CSV table of their readings for each series that differs (meter
data, end-of-interval values or temperatures).

An import can add or replace a reading, but can't remove one. So if we have a reading that they
lack, our whole import is retracted, and the table gives all their readings for that import's days.

A `Pair` is one event as the two records have it. A mismatch is a point (a metered site) and day
whose readings differ. `series.kinds` says which of the three series it is. Days are numbered as
`date.toordinal` counts.
"""

import csv
import io
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ncess.gate.files import check_may_write, write_file
from ncess.gate.rules import FORCED, OR_FORCE, WritingRule
from ncess.queries.next_step import spell_command
from ncess.render.delimited import safe_cell
from ncess.render.event_files import render_events
from ncess.reports.differing_readings import SERIES
from ncess.workflows.drafted import DraftFile
from ncess.workflows.reconcile import Reconciliation
from ncess_domain.calendar import format_time
from ncess_domain.exact import format_quantity
from ncess_domain.faults import Fault, Refusal
from ncess_domain.meter.series import END_VALUES, METER_DATA, TEMPERATURES
from projections.reconciliation.pairing import COMMENTARY, Pair
from projections.reconciliation.readings import ComparedSeries, NetReadings

# Beside adopt.yaml go adopt.csv, adopt-end-values.csv and adopt-temperature.csv.
_FILE_ENDINGS = {METER_DATA: "", END_VALUES: "-end-values", TEMPERATURES: "-temperature"}
_DECIMAL_PLACES = 12  # enough that a value is imported again as the same number of joules


class _FileToWrite(NamedTuple):
    """Holds a file's contents, and the rule for whether it may replace an existing file."""

    path: Path
    contents: bytes
    rule: WritingRule


def check_adoption_path(path: Path) -> None:
    """Refuse a path for the file of events unless it ends in .yaml, .yml or .json."""
    if path.suffix.lower() not in (".yaml", ".yml", ".json"):
        problem = "The events are written as YAML or JSON."
        raise Refusal(Fault(problem, "Name it adopt.yaml.", field="--adopt"))


def write_adoption(reconciliation: Reconciliation, draft: DraftFile) -> list[str]:
    """Write the events and the tables of readings, and return a message on how to load them.

    `draft` has the path for the file of events, and says whether existing files may be replaced.
    """
    check_adoption_path(draft.path)
    contract = reconciliation.ours.history.id
    theirs = reconciliation.theirs.history
    source = f"As in the other party's record at v{theirs.version} ({theirs.records[-1].hash[:12]})"

    events = [_event_adopting(pair, source) for pair in reconciliation.pairs if not pair.agreed]
    files = []
    commands = []
    for series in reconciliation.series:
        if not series.mismatches:
            continue
        retracted_imports = _imports_to_retract(series)
        events += [_retraction(name, source) for name in retracted_imports]
        if table := _table_of_their_readings(series, retracted_imports):
            file = _readings_file(series, table, draft)
            files.append(file)
            commands.append(_import_command(reconciliation, series, file.path))
    if events:  # append first, so that our imports are retracted before theirs are loaded
        commands.insert(0, spell_command("append", draft.path))
    # The file of events is written even if empty, so that a stale file isn't appended by mistake.
    event_file = render_events([{"contract": contract, **event} for event in events], draft.path)
    files.append(_FileToWrite(draft.path, event_file, draft.rule))

    for file in files:  # all are checked first, so that if one is refused, none is written
        check_may_write(file.path, file.rule)
    for file in files:
        write_file(file.path, file.contents, file.rule)
    if not commands:
        return [f"There is nothing to adopt, so {draft.path} is empty."]
    return [f"To take their side, edit what was written, and run: {'; '.join(commands)}"]


def _event_adopting(pair: Pair, source: str) -> dict[str, object]:
    """Return the event that settles one difference their way. `source` says where it came from.

    It is a retraction if only we have the event, a correction if both do, and otherwise new.
    """
    adopted = pair.adopted  # their event, rewritten to use our names for events
    if adopted is None:
        return _retraction(pair.either.name, source)  # only we have it, so `either` is our event
    event = adopted.event
    event_type = type(event).__name__
    # COMMENTARY names the fields about the record and not the facts, such as ref, note and reason.
    fields = event.model_dump(mode="json", exclude=set(COMMENTARY), exclude_defaults=True)
    if pair.ours:  # both have it, so `adopted.name` is the name of our event
        return {"type": event_type, "corrects": adopted.name, **fields, "reason": source}
    new_event = {"type": event_type, "ref": adopted.name, **fields, "note": source}
    # Keep their reason, since a drafted letter may quote it. A correction's reason is dropped, as
    # it says only why they mended their record.
    if event.reason and not event.corrects:
        new_event["reason"] = event.reason
    return new_event


def _retraction(target: str, reason: str) -> dict[str, object]:
    """Return the event that retracts the event named `target`."""
    return {"type": "EventRetracted", "target": target, "reason": reason}


def _imports_to_retract(series: ComparedSeries) -> list[str]:
    """Return the names of our imports that touch a day with a reading which they lack."""
    days_with_extras: set[int] = set()
    for mismatch in series.mismatches:
        if mismatch.only_ours:  # a count of the intervals that only we have a reading for
            days_with_extras |= mismatch.days
    days_by_import = series.ours.days
    return [name for name, days in days_by_import.items() if days & days_with_extras]


def _table_of_their_readings(
    series: ComparedSeries, retracted_imports: Sequence[str]
) -> bytes | None:
    """Return, as CSV, their readings for each point and day that differs or is retracted.

    Return None if they have no readings there.
    """
    points_by_day: dict[int, set[str]] = {}
    # A retraction removes a whole import, so its days need their readings for every point.
    for name in retracted_imports:
        for day in series.ours.days[name]:
            points_by_day[day] = set(series.theirs.points)
    for mismatch in series.mismatches:
        day = min(mismatch.days)  # each mismatch of a series has exactly one day
        points_by_day.setdefault(day, set()).update(mismatch.points)
    rows = list(_table_rows(series, series.theirs, points_by_day))
    if not rows:
        return None
    text = io.StringIO()
    csv.writer(text).writerows([_table_header(series), *rows])
    return text.getvalue().encode("utf-8-sig")  # the byte order mark tells Excel it is UTF-8


def _readings_file(series: ComparedSeries, table: bytes, draft: DraftFile) -> _FileToWrite:
    """Choose a table's path beside the file of events, and the rule for overwriting it."""
    path = draft.path.with_name(f"{draft.path.stem}{_FILE_ENDINGS[series.kinds]}.csv")
    rule = FORCED if draft.force else WritingRule(partial(_objection_to_replacing, series))
    return _FileToWrite(path, table, rule)


def _import_command(reconciliation: Reconciliation, series: ComparedSeries, path: Path) -> str:
    """Return the command that imports a table of their readings."""
    ours = reconciliation.ours
    subcommand = "temperature" if series.kinds is TEMPERATURES else "meter"
    # `--at` dates the import on the day that is being reconciled, and `--minutes` is the length of
    # each interval.
    flags = ["--at", ours.view.today, "--minutes", series.ours.minutes]
    return spell_command("import", subcommand, ours.history.id, path, *flags)


def _objection_to_replacing(series: ComparedSeries, existing: Path) -> Fault | None:
    """Return a fault if overwriting a file could lose data, or None if it is safe.

    It is safe only if the file is a table like ours whose readings are all in our store already.
    """
    with suppress(ValueError, IndexError, csv.Error):  # then it isn't one of our tables
        header, *rows = csv.reader(io.StringIO(existing.read_text(encoding="utf-8-sig")))
        starts = (row[-2] for row in rows)  # interval_start, such as "2026-01-20 17:30"
        days = {date.fromisoformat(start[:10]).toordinal() for start in starts}
        our_points_by_day = {day: set(series.ours.points) for day in days}
        stored_rows = set(map(tuple, _table_rows(series, series.ours, our_points_by_day)))
        if header == _table_header(series) and all(tuple(row) in stored_rows for row in rows):
            return None
    problem = "Their readings would replace this file, which holds something that isn't stored."
    return Fault(problem, OR_FORCE)


def _table_header(series: ComparedSeries) -> list[str]:
    """Return a table's headings. Temperatures are of the whole site, so they have no point."""
    header = ["interval_start", SERIES[series.kinds].column]
    return header if series.kinds is TEMPERATURES else ["point", *header]


def _table_rows(
    series: ComparedSeries, side: NetReadings, points_by_day: Mapping[int, set[str]]
) -> Iterator[list[str]]:
    """Yield a row for each reading that one side has, of the points wanted on each day."""
    for day in sorted(points_by_day):
        joules, has_reading = side.on(day)  # each has the shape (points, intervals)
        for point_index, interval in np.argwhere(has_reading).tolist():
            point = side.points[point_index]
            if point not in points_by_day[day]:
                continue
            # Every series is stored as "joules", which this converts to kWh, MW or °C.
            value = series.in_table_units(int(joules[point_index, interval])) or 0
            cells = [
                format_time(side.start(day, interval)),
                format_quantity(value, _DECIMAL_PLACES) or "0",
            ]
            # `safe_cell` escapes a name that a spreadsheet would run as a formula.
            yield cells if series.kinds is TEMPERATURES else [safe_cell(point), *cells]
