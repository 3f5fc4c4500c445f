"""This module chooses the parts of an audit pack that differ between a contract and a facility.

A pack is a folder of reports, as CSV files and a workbook, from which an auditor can check every
figure. A contract is paid for a service, so its workbook checks the payments and the baselines
(what the meter would have read had the site not been called on). A facility, such as a generator,
is paid for its capacity, so its workbook checks the level of output that it was required to reach.
A live sheet is one whose formulas work those figures out again. A replay holds all that ncess has
worked out from the events: a `Replay` for a contract, and another type for a facility. A
`Viewpoint` holds the replay, and its `headed` gives a report its name and a heading with the
contract and the times.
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
    if not isinstance(replay, Replay):  # it is a facility's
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
    """Map the name of each report that is too long for a pack to the days of it to keep.

    Only a facility's report of required levels can be too long. It has a row for each half hour,
    and refuses to cover more than `MOST_DAYS_OF_LEVELS` days, so the latest days are kept. If the
    report fits, or the pack is a contract's, the mapping is empty.
    """
    if isinstance(replay, Replay):
        return {}
    # Narrow all of time to the span from the first meter reading to the last.
    first, last = replay.levels.metered(datetime.min, NEVER)
    has_readings = first < last
    if not has_readings or (last - first).days <= MOST_DAYS_OF_LEVELS:
        return {}
    first_day_kept = last.date() - (MOST_DAYS_OF_LEVELS - 1) * DAY  # the last day counts as one
    return {_LEVELS_REPORT: Scope(first=first_day_kept)}
