"""The log of one history."""

from datetime import datetime

from ncess.queries.viewpoint import ViewOptions, Viewpoint, market_of
from ncess.reports.log import log_sheet
from ncess.results import Report
from ncess.store.journal import Journal
from ncess_domain.calendar import start_of
from ncess_domain.history.records import History
from ncess_domain.meter.blocks import Blocks


def log_report(journal: Journal, contract: str, options: ViewOptions, now: datetime) -> Report:
    supposed = options.supposed(contract)
    history = journal.find(contract) if supposed else journal.load(contract)
    # Without an as-at the log shows everything, even what is dated ahead.
    if whole := options.as_at is None:
        everything = History(contract, (*history.records, *supposed))
        last = max(start_of(each.at) for each in (everything.opening, *(r.event for r in supposed)))
        if last > market_of(everything).local(now):
            options = options._replace(as_at=last)
    seen = Viewpoint(history, Blocks(journal.block), options, now)
    return seen.headed("log", log_sheet(seen.history, seen.aggregate, whole))
