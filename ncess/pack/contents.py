"""The parts of a pack's workbook that differ between a contract and a facility."""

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

_LEVELS = "required-levels"


class Contents(NamedTuple):
    readings: Report
    live: Sequence[Grid]
    left_to_csv: Sequence[str]  # reports of every interval, which a live sheet stands in for


def contents_of(seen: Viewpoint) -> Contents:
    if not isinstance(replay := seen.replay, Replay):
        levels = LiveLevels(replay)
        return Contents(seen.headed("readings", levels.readings), levels.grids, [_LEVELS])
    baselines = LiveBaselines(replay)
    payments = LivePayments(replay, baselines)
    return Contents(
        readings=seen.headed("readings", baselines.readings.report()),
        live=[*baselines.grids, *payments.grids, baselines.readings.grid],
        left_to_csv=["availability"],
    )


def scopes(replay: AnyReplay) -> Mapping[str, Scope]:
    """A facility's report of every interval has a limit. Past it, a pack holds the latest days."""
    if isinstance(replay, Replay):
        return {}
    first, last = replay.levels.metered(datetime.min, NEVER)
    if first >= last or (last - first).days <= MOST_DAYS_OF_LEVELS:
        return {}
    return {_LEVELS: Scope(last.date() - (MOST_DAYS_OF_LEVELS - 1) * DAY)}
