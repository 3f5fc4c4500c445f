"""The log of one history."""

from datetime import datetime

from ncess.queries.viewpoint import ViewOptions, Viewpoint, market_of
from ncess.reports.log import log_sheet
from ncess.results import Report
from ncess_domain.calendar import start_of
from ncess_domain.history.records import History
from ncess_domain.meter.blocks import Blocks


def log_report(history: History, blocks: Blocks, options: ViewOptions, now: datetime) -> Report:
    # Without an as-at the log shows everything, even a contract that is dated ahead.
    whole = options.as_at is None
    if whole and start_of(history.opening.at) > market_of(history).local(now):
        options = options._replace(as_at=history.opening.at)
    seen = Viewpoint(history, blocks, options, now)
    return seen.headed("log", log_sheet(seen.history, seen.aggregate, whole))
