"""Answers `report attention` for one contract or facility, with all that the store knows of it.

A `ViewedHistory` is one history as at the time of a report, and its `agenda` holds what needs a
person. With --since, that is compared with the agenda that ncess would have given at that time.
"""

from ncess.queries.catalogue_entry import ViewedHistory
from ncess.reports import attention
from ncess.reports.scope import Scope
from ncess.results import Report
from projections.attention.changes import changes_between


def attention_report(viewed: ViewedHistory, scope: Scope) -> Report:
    """List what needs a person or, given `scope.since`, what is new or cleared since then."""
    if scope.since is None:
        return attention.listed(viewed.agenda.items)
    earlier = viewed.as_it_was_at(scope.since)
    earlier_items = earlier.agenda.items if earlier else ()  # a later contract is all new
    return attention.compared(changes_between(earlier_items, viewed.agenda.items))
