"""Answers `report controls` for one history, as it is viewed under a user's options.

The report is about records, like `log`. So unless the user gives an as-at (the time to describe),
it lists those of events that are dated ahead too, which need approval like any others.
"""

from ncess.queries.catalogue_entry import ViewedHistory
from ncess.reports.scope import Scope
from ncess.results import Report
from projections.replays import AnyReplay


def controls_of_replay(replay: AnyReplay, scope: Scope, lists_everything: bool = False) -> Report:
    """List the records that an auditor should look at, by default only up to the as-at."""
    from ncess.reports.controls import controls  # no other report needs it at start-up

    return controls(replay, scope, lists_everything)


def controls_report(viewed: ViewedHistory, scope: Scope) -> Report:
    """List the records that an auditor should look at, under the user's options."""
    return controls_of_replay(viewed.replay, scope, lists_everything=viewed.options.as_at is None)
