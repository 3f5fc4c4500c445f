"""Answers `explain`: the reasons for an interval, a period, a ground or an event.

A viewpoint is one contract's or facility's history, as the user's options show it.
"""

from ncess.queries.viewpoint import Viewpoint
from ncess.reports.explain import contract, facility, out_of_view
from ncess.results import Report
from ncess_domain.faults import NotFound
from projections.contract.replay import Replay


def explain(viewpoint: Viewpoint, subject: str) -> Report:
    """Explain a subject. For a recorded event that doesn't count in this view, say why not."""
    replay, view = viewpoint.replay, viewpoint.view
    try:
        if isinstance(replay, Replay):
            report = contract.explain(replay, subject)
        else:
            report = facility.explain(replay, subject)
    except NotFound:
        if view.find(subject) or not view.has_used(subject):
            raise
        report = out_of_view.explain(viewpoint.history, viewpoint.aggregate, subject).report()
    return viewpoint.headed("explain", report)
