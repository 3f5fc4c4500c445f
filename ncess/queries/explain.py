"""Answers `ncess explain`, which shows the working behind one subject.

The subject is text that names an interval, a period, an event, or a ground for termination. A
viewpoint is the history of one contract, or of one facility (a generator or group of loads), as at
the time that the user chose. Its `view` has the events that count then, and its `replay` has the
figures worked out from them.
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
        if isinstance(replay, Replay):  # `Replay` is the class for contracts
            report = contract.explain(replay, subject)
        else:
            report = facility.explain(replay, subject)
    except NotFound:
        # An event is left out of the view if it is retracted, is a retraction, or is dated later.
        is_left_out_event = not view.find(subject) and view.has_used(subject)
        if not is_left_out_event:
            raise
        report = out_of_view.explain(viewpoint.history, viewpoint.aggregate, subject).report()
    return viewpoint.headed("explain", report)  # adds the contract, times and version as a heading
