"""Lays out end-of-interval values as rows, for the report `readings` and for explaining an import.

An ordinary meter reading is the energy over an interval. An end-of-interval value is different: it
is the MW that SCADA, the market operator's telemetry, showed at the end of a five-minute Dispatch
Interval. It is stored as the joules that those MW would give over the five minutes.
"""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, timedelta
from fractions import Fraction
from typing import NamedTuple

from ncess_domain.exact import JOULES_PER_MWH
from ncess_domain.history.view import View
from ncess_domain.meter import Meter
from ncess_domain.meter.absences import Absence
from ncess_domain.meter.grid import DISPATCH_MINUTES
from ncess_domain.meter.points import Quality
from ncess_domain.meter.series import END_VALUES

END_VALUES_TITLE = "End-of-interval values"


class EndValueRow(NamedTuple):
    """Holds the net MW that one connection point sent to the grid, at the end of one interval."""

    point: str
    start: datetime
    end: datetime
    injection_eoi_mw: Fraction  # "eoi" is end of interval
    quality: Quality  # such as actual or estimated
    file: str  # all of an import's files, if it was given several
    replaced_mw: Fraction | None  # the earlier value, if this is a revision
    events: Sequence[str]  # the name of the import


def end_value_rows(
    view: View,
    meter: Meter,
    points: frozenset[str],
    days: Iterable[date],
    absences: Sequence[Absence],
) -> Iterator[EndValueRow]:
    """Yield the latest value of each interval at these points on these days, with its import.

    An import is the event that brought in a file of values, and `view` holds those events.
    `absences` are the times when some points weren't part of the contract, which are skipped.
    """
    imports_by_version = {entry.version: entry for entry in view.of(*END_VALUES)}
    for values_of_day in meter.end_values.at_points(points, days, absences):
        for value in values_of_day:
            # An event's version is its number in the history. `origin` lists the value's imports.
            latest_import = imports_by_version[value.origin.versions[-1]]
            yield EndValueRow(
                point=value.point,
                start=value.start,
                end=value.start + timedelta(minutes=DISPATCH_MINUTES),
                injection_eoi_mw=_to_mw(value.joules),
                quality=value.quality,
                file=", ".join(latest_import.event.files),
                replaced_mw=None if value.replaced is None else _to_mw(value.replaced),
                events=(latest_import.name,),
            )


def _to_mw(joules: int) -> Fraction:
    """Convert the joules of one Dispatch Interval back to the MW that were imported."""
    return Fraction(joules, JOULES_PER_MWH) / Fraction(DISPATCH_MINUTES, 60)
