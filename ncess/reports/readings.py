"""The report of each meter reading in force, for a contract or a facility."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from ncess.render.streamed import Streamed
from ncess.reports.end_values import END_VALUES_TITLE, EndValueRow, end_value_rows
from ncess.reports.scope import Scope
from ncess.reports.sheet import ExactRows, exact_report
from ncess.results import Report
from ncess_domain.aggregate import Aggregate
from ncess_domain.exact import JOULES_PER_MWH
from ncess_domain.faults import Fault, NotFound, suggest
from ncess_domain.history.view import distinct
from ncess_domain.meter import Blocks, Meter
from ncess_domain.meter.absences import Absence
from ncess_domain.meter.points import Quality
from ncess_domain.meter.series import METER_DATA
from ncess_domain.points import point_name
from projections.contract.delivery.departures import absences_of
from projections.replays import AnyReplay, aggregate_of, meter_of


class ReadingRow(NamedTuple):
    point: str
    start: datetime
    minutes: int
    injection_kwh: Fraction
    channels: Sequence[str]
    quality: Quality
    file: str  # all of an import's files, if it was given several
    replaced_kwh: Fraction | None
    clause: str
    events: Sequence[str]


def readings(replay: AnyReplay, scope: Scope) -> Report:
    """`--from` and `--to` are calendar days, as a meter file's are."""
    return _readings_report(aggregate_of(replay), meter_of(replay), replay.blocks, scope)


def point_named(aggregate: Aggregate, text: str) -> str | None:
    """The designated point that a user means, perhaps in lower case or with its checksum."""
    try:
        name = point_name(text.strip())
    except ValueError:
        return None
    return name if name in aggregate.points_ever else None


def points_asked(aggregate: Aggregate, scope: Scope) -> frozenset[str]:
    if scope.point is None:
        return aggregate.points_ever
    if point := point_named(aggregate, scope.point):
        return frozenset({point})
    remedy = suggest(scope.point, aggregate.points_ever, "`ncess log` lists those that are.")
    raise NotFound(Fault(f"{scope.point} isn't a designated point.", remedy, field="--point"))


def _readings_report(aggregate: Aggregate, meter: Meter, blocks: Blocks, scope: Scope) -> Report:
    points, absences = points_asked(aggregate, scope), absences_of(aggregate, blocks)
    imports = {entry.version: entry for entry in aggregate.view.of(*METER_DATA)}
    days = [day for day in meter.days(points) if scope.covers(day)]
    sizes, joules, estimated = [], 0, 0
    for each in meter.at_points(points, days, absences):
        sizes.append(len(each))
        joules, estimated = joules + each.joules, estimated + each.estimated

    @lru_cache(1_000)
    def cited(versions: tuple[int, ...]) -> tuple[str, str, tuple[str, ...]]:
        entries = [imports[version] for version in versions]
        files = distinct(file for entry in entries for file in entry.event.files)
        return ", ".join(files), aggregate.clause_of(entries[-1]), tuple(e.name for e in entries)

    def rows(first: int) -> Iterator[ReadingRow]:
        for day in meter.at_points(points, days[first:], absences):
            for point, start, minutes, net, quality, origin, replaced in day:
                file, clause, events = cited(origin.versions)
                was = None if replaced is None else _kwh(replaced)
                figures = point, start, minutes, _kwh(net), origin.channels, quality
                yield ReadingRow(*figures, file, was, clause, events)

    texts = (*points, *(text for e in imports.values() for text in (e.name, *e.event.files)))
    summary = {
        "readings": sum(sizes),
        "injection_kwh": _kwh(joules) if any(sizes) else None,
        "estimated": estimated,
    }
    streamed = Streamed(rows, sizes, ascii=all(map(str.isascii, texts)))
    tables = _end_value_tables(aggregate, meter, points, absences, scope)
    return exact_report(summary, ReadingRow._fields, streamed, tables=tables)


def _end_value_tables(
    aggregate: Aggregate,
    meter: Meter,
    points: frozenset[str],
    absences: Sequence[Absence],
    scope: Scope,
) -> dict[str, ExactRows]:
    """Lay out any end-of-interval values in a table of their own, since they aren't energy."""
    days = [day for day in meter.end_values.days(points) if scope.covers(day)]
    rows = list(end_value_rows(aggregate.view, meter, points, days, absences))
    return {END_VALUES_TITLE: ExactRows(EndValueRow._fields, rows)} if rows else {}


@lru_cache(2**14)
def _kwh(joules: int) -> Fraction:
    return Fraction(1000 * joules, JOULES_PER_MWH)
