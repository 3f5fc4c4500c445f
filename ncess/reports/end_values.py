"""End-of-interval SCADA values as rows, for `report readings` and for explaining an import."""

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
    """The net Injection of one point at the end of one Dispatch Interval."""

    point: str
    start: datetime
    end: datetime
    injection_eoi_mw: Fraction
    quality: Quality
    file: str  # all of an import's files, if it was given several
    replaced_mw: Fraction | None
    events: Sequence[str]


def end_value_rows(
    view: View,
    meter: Meter,
    points: frozenset[str],
    days: Iterable[date],
    absences: Sequence[Absence],
) -> Iterator[EndValueRow]:
    """Yield each value in force on these days, with the import that gave it."""
    imports = {entry.version: entry for entry in view.of(*END_VALUES)}
    for day in meter.end_values.at_points(points, days, absences):
        for value in day:
            entry = imports[value.origin.versions[-1]]
            yield EndValueRow(
                point=value.point,
                start=value.start,
                end=value.start + timedelta(minutes=DISPATCH_MINUTES),
                injection_eoi_mw=_mw(value.joules),
                quality=value.quality,
                file=", ".join(entry.event.files),
                replaced_mw=None if value.replaced is None else _mw(value.replaced),
                events=(entry.name,),
            )


def _mw(joules: int) -> Fraction:
    return Fraction(joules, JOULES_PER_MWH) / Fraction(DISPATCH_MINUTES, 60)
