"""Completes the list of changed figures that `ncess diff` shows for a contract.

A replay is a contract's state as worked out from its events. `diff` compares two replays, before
and after some new events. Each changed figure is a `Move`, which names the events behind it, so
that `diff` can say which new event was the cause.

At first a move names the events that its row in a report cites. This module corrects that list
where it has irrelevant events or lacks a cause. It also adds moves for grounds, which are the
rights to terminate. A ground opens on the day that the right arises, and closes when the right
ends. The "term" is the contract's life: whether it has started, and when it starts and ends.
"""

from collections.abc import Iterable, Iterator, Sequence

from ncess.reports.moves import Move
from projections.contract.analyses.moved_grounds import moved_grounds
from projections.contract.replay import Replay
from projections.contract.term.dates import Term


def with_causes_and_grounds(moves: Iterable[Move], before: Replay, after: Replay) -> Iterator[Move]:
    """Yield each move with the events that could have caused it, and then the grounds' moves."""
    term_events = (*before.term.events, *after.term.events)
    term_moved = _state_and_dates(before.term) != _state_and_dates(after.term)
    for move in moves:
        if move.report == "status":
            # A figure of `status` comes from that report's summary, which cites every event in the
            # report. Replace those with the events that bear on this one figure.
            events = (*_status_events(move.figure, before), *_status_events(move.figure, after))
            move = move._replace(events=events)
        elif term_moved and _depends_on_the_term(move):
            move = move._replace(events=(*move.events, *term_events))
        yield move
    yield from _moves_of_grounds(before, after)


def _moves_of_grounds(before: Replay, after: Replay) -> Iterator[Move]:
    """Yield a move for each day on which a ground opens or closes, if that day has changed."""
    termination_notices = {
        replay.term.notice.name for replay in (before, after) if replay.term.notice
    }
    for moved in moved_grounds(before, after):
        # `moved.before` and `moved.after` are the same ground in each replay, with its `opened`
        # and `closed` days. Either is None if the ground doesn't arise in that replay.
        events = [name for side in (moved.before, moved.after) if side for name in side.events]
        events_by_figure = {
            # A termination notice closes grounds, but opens none.
            "opened": [name for name in events if name not in termination_notices],
            "closed": events,
        }
        ground = moved.either  # the ground, from a replay that has it
        for figure, causes in events_by_figure.items():
            old_day = getattr(moved.before, figure, None)
            new_day = getattr(moved.after, figure, None)
            if old_day != new_day:
                yield Move(
                    report="termination",
                    subject=ground.title,
                    figure=figure,
                    before=old_day,
                    after=new_day,
                    clause=ground.clause,
                    events=causes,
                )


def _status_events(figure: str, replay: Replay) -> Sequence[str]:
    """Name the events behind one figure in the summary of `status`.

    The figures that aren't named below are the term's state, start and end.
    """
    if figure == "msq_mw":  # the MW contracted
        # The MW change in steps over time. A step's `entry` is the event that set its value.
        step_at_report_time = replay.contract.msq.step_at(replay.view.as_at)
        return [step_at_report_time.entry.name]
    events = list(replay.term.events)
    if figure == "eligible":  # whether the contract may be terminated
        for ground in replay.termination.occurrences:  # every ground that has arisen
            events += ground.events
    return events


def _depends_on_the_term(move: Move) -> bool:
    """Say whether a longer or shorter term could have caused the move.

    A change of term alters the total payment, and adds or removes rows for intervals, days and
    invoices. Those rows don't cite the events that changed the term, so the caller adds them.
    """
    if move.figure == "total":
        return True
    # "entitled" is what an invoice's period earned, so it stands for the invoice's row.
    has_a_row_per_period = move.report in ("availability", "payments") or move.figure == "entitled"
    row_came_or_went = move.before is None or move.after is None
    return has_a_row_per_period and row_came_or_went


def _state_and_dates(term: Term) -> tuple[object, ...]:
    """Return what two terms must share to be the same, whichever events brought them about.

    `paid_until` is when earnings stop. A late termination notice can put it before `ends_at`.
    """
    return term.state, term.starts_at, term.ends_at, term.paid_until
