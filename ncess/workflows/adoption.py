"""The files that would take the other party's side: events to append, and readings to import."""

import csv
import io
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np

from ncess.gate.files import check, write_file
from ncess.gate.rules import FORCED, OR_FORCE, WritingRule
from ncess.queries.next_step import command
from ncess.render.delimited import safe_cell
from ncess.render.event_files import render_events
from ncess.reports.differing_readings import SERIES
from ncess.workflows.drafted import DraftFile
from ncess.workflows.reconcile import Reconciliation
from ncess_domain.calendar import when
from ncess_domain.exact import plain
from ncess_domain.faults import Fault, Refusal
from ncess_domain.meter.series import END_VALUES, METER_DATA, TEMPERATURES
from projections.reconciliation.pairing import COMMENTARY
from projections.reconciliation.readings import ComparedSeries, NetReadings

_FILE_ENDINGS = {METER_DATA: "", END_VALUES: "-end-values", TEMPERATURES: "-temperature"}


def check_adoption_path(path: Path) -> None:
    """Refuse a draft's name if it isn't YAML's or JSON's."""
    if path.suffix.lower() not in (".yaml", ".yml", ".json"):
        problem = "The events are written as YAML or JSON."
        raise Refusal(Fault(problem, "Name it adopt.yaml.", field="--adopt"))


def write_adoption(found: Reconciliation, draft: DraftFile) -> list[str]:
    """Write the files, and say how to load each."""
    check_adoption_path(path := draft.path)
    name, theirs = found.ours.history.id, found.theirs.history
    source = f"As in the other party's record at v{theirs.version} ({theirs.records[-1].hash[:12]})"
    events, steps, files = [*_events(found, source)], [], {}
    for series in (each for each in found.series if each.mismatches):
        withdrawn = _withdrawn(series)
        events += [_retraction(each, source) for each in withdrawn]
        kind = "temperature" if series.kinds is TEMPERATURES else "meter"
        if table := _table(series, withdrawn):
            beside = path.with_name(f"{path.stem}{_FILE_ENDINGS[series.kinds]}.csv")
            rule = FORCED if draft.force else WritingRule(partial(_unless_stored, series))
            files[beside] = table, rule
            dated = "--at", found.ours.view.today, "--minutes", series.ours.minutes
            steps.append(command("import", kind, name, beside, *dated))
    # It is written even if empty, so that an earlier one can't be appended by mistake.
    drafts = [{"contract": name, **each} for each in events]
    files[path] = render_events(drafts, path), draft.rule
    if events:
        steps.insert(0, command("append", path))
    for place, (_, rule) in files.items():
        check(place, rule)
    for place, (data, rule) in files.items():
        write_file(place, data, rule)
    if not steps:
        return [f"There is nothing to adopt, so {path} is empty."]
    return [f"To take their side, edit what was written, and run: {'; '.join(steps)}"]


def _unless_stored(series: ComparedSeries, earlier: Path) -> Fault | None:
    """Object to replacing a file, unless it is a table of readings that we now hold too."""
    with suppress(ValueError, IndexError, csv.Error):
        header, *rows = csv.reader(io.StringIO(earlier.read_text(encoding="utf-8-sig")))
        days = {date.fromisoformat(row[-2][:10]).toordinal() for row in rows}
        stored = _rows(series, series.ours, {day: {*series.ours.points} for day in days})
        if header == _header(series) and {*map(tuple, rows)} <= {*map(tuple, stored)}:
            return None
    problem = "Their readings would replace this file, which holds something that isn't stored."
    return Fault(problem, OR_FORCE)


def _retraction(target: str, reason: str) -> dict[str, object]:
    return {"type": "EventRetracted", "target": target, "reason": reason}


def _events(found: Reconciliation, source: str) -> Iterator[dict[str, object]]:
    """A new event keeps its own reason, since a letter may quote it."""
    for pair in (each for each in found.pairs if not each.agreed):
        if pair.adopted is None:
            yield _retraction(pair.either.name, source)
            continue
        event, naming = pair.adopted.event, "corrects" if pair.ours else "ref"
        fields = event.model_dump(mode="json", exclude={*COMMENTARY}, exclude_defaults=True)
        said = {"reason": source} if pair.ours else {"note": source}
        if event.reason and not (pair.ours or event.corrects):
            said["reason"] = event.reason
        yield {"type": type(event).__name__, naming: pair.adopted.name, **fields, **said}


def _withdrawn(series: ComparedSeries) -> list[str]:
    """Our imports that touch a day with a reading which they lack. A table can't remove one."""
    days = {day for each in series.mismatches if each.only_ours for day in each.days}
    return [name for name, held in series.ours.days.items() if not days.isdisjoint(held)]


def _table(series: ComparedSeries, withdrawn: list[str]) -> bytes | None:
    """Their readings for each point and day that differs, or that a retraction would empty."""
    wanted = {day: {*series.theirs.points} for name in withdrawn for day in series.ours.days[name]}
    for each in series.mismatches:
        wanted.setdefault(min(each.days), set()).update(each.points)
    if not (rows := [*_rows(series, series.theirs, wanted)]):
        return None
    csv.writer(text := io.StringIO()).writerows([_header(series), *rows])
    return text.getvalue().encode("utf-8-sig")


def _header(series: ComparedSeries) -> list[str]:
    header = ["point", "interval_start", SERIES[series.kinds].column]
    return header[1:] if series.kinds is TEMPERATURES else header


def _rows(
    series: ComparedSeries, side: NetReadings, wanted: Mapping[int, set[str]]
) -> Iterator[list[str]]:
    """Yield one side's readings, for the points that are wanted on each day."""
    for day in sorted(wanted):
        joules, known = side.on(day)
        for row, column in np.argwhere(known).tolist():
            if side.points[row] in wanted[day]:
                value = plain(series.in_table_units(int(joules[row, column])) or 0, 12) or "0"
                cells = [safe_cell(side.points[row]), when(side.start(day, column)), value]
                yield cells[1:] if series.kinds is TEMPERATURES else cells
