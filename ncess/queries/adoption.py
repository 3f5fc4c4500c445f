"""The files that would take the other party's side: events to append, and readings to import."""

import csv
import io
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ncess.queries.next_step import command
from ncess.queries.reconcile import Reconciliation
from ncess.render.delimited import safe_cell
from ncess.render.event_files import render_events
from ncess.render.files import write_file
from ncess.reports.differing_readings import SERIES
from ncess_domain.calendar import when
from ncess_domain.exact import plain
from ncess_domain.faults import Fault, Refusal
from ncess_domain.meter.series import END_VALUES, METER_DATA, TEMPERATURES
from projections.reconciliation.pairing import COMMENTARY
from projections.reconciliation.readings import ComparedSeries

_FILE_ENDINGS = {METER_DATA: "", END_VALUES: "-end-values", TEMPERATURES: "-temperature"}


def check_adoption_path(path: Path, compared: Path | None = None) -> None:
    """Refuse a draft's name if it isn't YAML's or JSON's, or is that of the file being compared."""
    if compared and path.exists() and compared.exists() and path.samefile(compared):
        problem = "The draft would replace the file that is being compared."
        raise Refusal(Fault(problem, "Give another name.", field="--adopt"))
    if path.suffix.lower() not in (".yaml", ".yml", ".json"):
        problem = "The events are written as YAML or JSON."
        raise Refusal(Fault(problem, "Name it adopt.yaml.", field="--adopt"))


def write_adoption(found: Reconciliation, path: Path) -> list[str]:
    """Write the files, and say how to load each."""
    check_adoption_path(path)
    name, theirs = found.ours.history.id, found.theirs.history
    source = f"As in the other party's record at v{theirs.version} ({theirs.records[-1].hash[:12]})"
    events, steps, files = [*_events(found, source)], [], {}
    for series in (each for each in found.series if each.mismatches):
        withdrawn = _withdrawn(series)
        events += [_retraction(each, source) for each in withdrawn]
        kind = "temperature" if series.kinds is TEMPERATURES else "meter"
        if table := _table(series, withdrawn):
            beside = path.with_name(f"{path.stem}{_FILE_ENDINGS[series.kinds]}.csv")
            _check_replaceable(beside, table)
            files[beside] = table
            dated = "--at", found.ours.view.today, "--minutes", series.ours.minutes
            steps.append(command("import", kind, name, beside, *dated))
    # It is written even if empty, so that an earlier one can't be appended by mistake.
    drafts = [{"contract": name, **each} for each in events]
    files[path] = render_events(drafts, path)
    if events:
        steps.insert(0, command("append", path))
    for place, data in files.items():
        write_file(place, data)
    if not steps:
        return [f"There is nothing to adopt, so {path} is empty."]
    return [f"To take their side, edit what was written, and run: {'; '.join(steps)}"]


def _check_replaceable(path: Path, table: bytes) -> None:
    """The user didn't name this file, so only an earlier table of the same kind may be lost."""
    if path.is_file():
        with path.open("rb") as file:
            if not table.startswith(file.readline(200)):
                problem = f"Their readings would replace {path}."
                raise Refusal(Fault(problem, "Give another name.", field="--adopt"))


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
    theirs, points = series.theirs, series.theirs.points
    wanted = {day: {*points} for name in withdrawn for day in series.ours.days[name]}
    for each in series.mismatches:
        wanted.setdefault(min(each.days), set()).update(each.points)
    is_meter, text, count = series.kinds is not TEMPERATURES, io.StringIO(), 0
    writer = csv.writer(text)
    header = ["point", "interval_start", SERIES[series.kinds].column]
    writer.writerow(header if is_meter else header[1:])
    for day in sorted(wanted):
        joules, known = theirs.on(day)
        for row, column in np.argwhere(known).tolist():
            if points[row] in wanted[day]:
                value = plain(series.in_table_units(int(joules[row, column])) or 0, 12) or "0"
                cells = [safe_cell(points[row]), when(theirs.start(day, column)), value]
                writer.writerow(cells if is_meter else cells[1:])
                count += 1
    return text.getvalue().encode("utf-8-sig") if count else None
