"""This module chooses the parts of an audit pack that differ between a contract and a facility.

A contract is paid for a service, so its workbook checks baselines and payments. A facility holds
Capacity Credits, so its workbook checks the level of output that it was required to reach. A live
sheet is one whose formulas work those figures out again. A replay holds all that ncess has worked
out from the events: a `Replay` for a contract, and another type for a facility.
"""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

from ncess.pack.live.baselines import LiveBaselines
from ncess.pack.live.grid import Grid
from ncess.pack.live.levels import LiveLevels
from ncess.pack.live.payments import LivePayments
from ncess.queries.viewpoint import Viewpoint
from ncess.reports.facility import MOST_DAYS_OF_LEVELS
from ncess.reports.scope import Scope
from ncess.results import Report
from ncess_domain.calendar import DAY, NEVER
from projections.contract.replay import Replay
from projections.replays import AnyReplay

_LEVELS_REPORT = "required-levels"


class Contents(NamedTuple):
    """These are the parts of a pack that depend on whether it is a contract's or a facility's."""

    readings: Report  # the meter readings that the figures use, for readings.csv
    live: Sequence[Grid]  # the live sheets, in order
    left_to_csv: Sequence[str]  # long reports that the workbook omits, as a live sheet covers them


def contents_of(viewpoint: Viewpoint) -> Contents:
    """Build the live sheets and the list of readings for a contract or a facility."""
    replay = viewpoint.replay
    if not isinstance(replay, Replay):
        levels = LiveLevels(replay)
        return Contents(
            readings=viewpoint.headed("readings", levels.readings),
            live=levels.grids,
            left_to_csv=[_LEVELS_REPORT],
        )
    baselines = LiveBaselines(replay)
    payments = LivePayments(replay, baselines)
    return Contents(
        readings=viewpoint.headed("readings", baselines.readings.report()),
        live=[*baselines.grids, *payments.grids, baselines.readings.grid],
        left_to_csv=["availability"],
    )


def shortened_reports(replay: AnyReplay) -> Mapping[str, Scope]:
    """Return the days to keep of each report that is too long for a pack, by the report's name.

    Only a facility's report of every interval can be too long. The latest days are kept.
    """
    if isinstance(replay, Replay):
        return {}
    first, last = replay.levels.metered(datetime.min, NEVER)
    has_readings = first < last
    if not has_readings or (last - first).days <= MOST_DAYS_OF_LEVELS:
        return {}
    first_day_kept = last.date() - (MOST_DAYS_OF_LEVELS - 1) * DAY
    return {_LEVELS_REPORT: Scope(first_day_kept)}
