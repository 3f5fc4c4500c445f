"""Answers `report attention` and `status` for one history, from the same list of what needs doing.

A `ViewedHistory` is one history as at the time of a report, and its `agenda` holds what needs a
person. With --since, that is compared with the agenda that ncess would have given at that time.
"""

from ncess.queries.catalogue_entry import ViewedHistory
from ncess.reports import attention, facility_status, status
from ncess.reports.scope import Scope
from ncess.results import Report
from projections.attention.changes import changes_between
from projections.contract.replay import Replay


def attention_report(viewed: ViewedHistory, scope: Scope) -> Report:
    """List what needs a person or, given `scope.since`, what is new or cleared since then."""
    if scope.since is None:
        return attention.listed(viewed.agenda.items)
    earlier = viewed.as_it_was_at(scope.since)
    earlier_items = earlier.agenda.items if earlier else ()  # a later contract is all new
    return attention.compared(changes_between(earlier_items, viewed.agenda.items))


def status_report(viewed: ViewedHistory, scope: Scope) -> Report:
    """Say where a contract or a facility stands, and what on its agenda is the most urgent."""
    replay = viewed.replay
    if isinstance(replay, Replay):
        return status.status(replay, scope, viewed.agenda)
    return facility_status.status(replay, scope, viewed.agenda)


def status_figures(viewed: ViewedHistory) -> dict[str, object]:
    """Return the exact summary of `status_report`, without the work of wording its rows."""
    replay = viewed.replay
    if isinstance(replay, Replay):
        return status.status_summary(replay, viewed.agenda)
    return facility_status.status_summary(replay, viewed.agenda)
