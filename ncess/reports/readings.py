"""Lays out the report `readings`: each meter reading in force, and the file that it came from.

A reading is the net energy that one connection point injected in one interval. It is in force
unless a later import has revised it. The aggregate is the contract or facility, which designates
the points that count. There can be millions of readings, so the rows are streamed: they are made
a day at a time as they are read. This module also finds the point that `--point` names.

A replay holds all that is worked out from the aggregate's events, and a scope is the user's
options. `aggregate.points_ever` is every point that has been designated at any time.
"""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from ncess.render.streamed import Streamed
from ncess.reports.end_values import END_VALUES_TITLE, EndValueRow, end_value_rows
from ncess.reports.exact_values import ExactRows, exact_report
from ncess.reports.scope import Scope
from ncess.results import Report
from ncess_domain.aggregate import Aggregate
from ncess_domain.exact import JOULES_PER_MWH
from ncess_domain.faults import Fault, NotFound, suggest
from ncess_domain.history.view import distinct
from ncess_domain.meter import Meter
from ncess_domain.meter.absences import Absence
from ncess_domain.meter.points import Quality
from ncess_domain.meter.series import METER_DATA
from ncess_domain.points import point_name
from projections.contract.delivery.departures import absences_of
from projections.replays import AnyReplay


class ReadingRow(NamedTuple):
    """Holds one point's reading for one interval."""

    point: str
    start: datetime
    minutes: int
    injection_kwh: Fraction  # negative for a withdrawal
    channels: Sequence[str]  # the meter's channels that were netted to give it
    quality: Quality
    file: str  # all of an import's files, if it was given several
    replaced_kwh: Fraction | None  # the earlier figure, if this is a revision
    clause: str  # the contract's clause on meter data
    events: Sequence[str]  # the names of the imports


def readings(replay: AnyReplay, scope: Scope) -> Report:
    """Report each reading in force. The summary takes one pass, and the rows another.

    --from and --to mean calendar days, as in a meter file, and not the market's Trading Days.
    """
    aggregate, meter = replay.aggregate, replay.meter
    points = points_asked(aggregate, scope)
    absences = absences_of(aggregate, replay.blocks)  # times after a point left the contract
    days = [day for day in meter.days(points) if scope.covers(day)]

    readings_per_day = []
    joules = estimated = 0
    for day_of_readings in meter.at_points(points, days, absences):
        readings_per_day.append(len(day_of_readings))
        joules += day_of_readings.joules  # energy is stored in whole joules
        estimated += day_of_readings.estimated  # how many were estimated or substituted
    summary = {
        "readings": sum(readings_per_day),
        "injection_kwh": _to_kwh(joules) if any(readings_per_day) else None,
        "estimated": estimated,
    }

    def rows_from(first_day_index: int) -> Iterator[ReadingRow]:
        """Yield the rows from one day onwards, so that `Streamed` can skip to any row."""
        return _reading_rows(aggregate, meter, points, days[first_day_index:], absences)

    # `Streamed` uses the daily counts to find the day on which any given row falls.
    rows = Streamed(rows_from, readings_per_day, ascii=_names_are_ascii(aggregate, points))
    tables = _end_value_tables(aggregate, meter, points, absences, scope)
    return exact_report(summary, ReadingRow._fields, rows, tables=tables)


def point_named(aggregate: Aggregate, text: str) -> str | None:
    """Return the designated point that a user means, or None if the text names no such point.

    The user may have typed the name in lower case, or with its checksum digit.
    """
    try:
        name = point_name(text.strip())
    except ValueError:  # the checksum digit is wrong
        return None
    return name if name in aggregate.points_ever else None


def points_asked(aggregate: Aggregate, scope: Scope) -> frozenset[str]:
    """Return the point that `--point` names, or all points without it. Refuse an unknown one."""
    if scope.point is None:
        return aggregate.points_ever
    if point := point_named(aggregate, scope.point):
        return frozenset({point})
    remedy = suggest(scope.point, aggregate.points_ever, "`ncess log` lists those that are.")
    raise NotFound(Fault(f"{scope.point} isn't a designated point.", remedy, field="--point"))


def _reading_rows(
    aggregate: Aggregate,
    meter: Meter,
    points: frozenset[str],
    days: Sequence[date],
    absences: Sequence[Absence],
) -> Iterator[ReadingRow]:
    """Yield a row for each reading at these points on these days."""
    imports_by_version = {entry.version: entry for entry in aggregate.view.of(*METER_DATA)}

    @lru_cache(1_000)  # many readings come from the same imports
    def files_clause_and_events(versions: tuple[int, ...]) -> tuple[str, str, tuple[str, ...]]:
        """Describe the import events with these version numbers, citing the last one's clause."""
        imports = [imports_by_version[version] for version in versions]
        files = distinct(file for entry in imports for file in entry.event.files)
        names = tuple(entry.name for entry in imports)
        return ", ".join(files), aggregate.clause_of(imports[-1]), names

    for day_of_readings in meter.at_points(points, days, absences):
        for point, start, minutes, joules, quality, origin, replaced_joules in day_of_readings:
            # A reading's `origin` names the channels that were added to make it, and their imports.
            # There are several imports if its channels were imported separately.
            files, clause, events = files_clause_and_events(origin.versions)
            replaced_kwh = None if replaced_joules is None else _to_kwh(replaced_joules)
            yield ReadingRow(
                point,
                start,
                minutes,
                _to_kwh(joules),
                origin.channels,
                quality,
                files,
                replaced_kwh,
                clause,
                events,
            )


def _names_are_ascii(aggregate: Aggregate, points: frozenset[str]) -> bool:
    """Say whether the rows will be all ASCII, which the CSV writer must know before it starts.

    Only the names of points, imports and files can contain other characters.
    """
    names = list(points)
    for entry in aggregate.view.of(*METER_DATA):
        names += [entry.name, *entry.event.files]
    return all(name.isascii() for name in names)


def _end_value_tables(
    aggregate: Aggregate,
    meter: Meter,
    points: frozenset[str],
    absences: Sequence[Absence],
    scope: Scope,
) -> dict[str, ExactRows]:
    """Return a table of the MW measured at each interval's end, by its title, or {} if none.

    Some meter files give these end values as well as energy. They measure power, so they get a
    separate table.
    """
    days = [day for day in meter.end_values.days(points) if scope.covers(day)]
    rows = list(end_value_rows(aggregate.view, meter, points, days, absences))
    return {END_VALUES_TITLE: ExactRows(EndValueRow._fields, rows)} if rows else {}


@lru_cache(2**14)  # readings repeat, and a Fraction is slow to make
def _to_kwh(joules: int) -> Fraction:
    return Fraction(1000 * joules, JOULES_PER_MWH)
