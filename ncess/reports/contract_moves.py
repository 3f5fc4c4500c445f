"""Completes the list of changed figures that `ncess diff` shows for a contract.

A replay is a contract's state as worked out from its events. `diff` compares two replays, before
and after some new events. Each changed figure is a `Move`, which names the events behind it, so
that `diff` can say which new event was the cause.

A move starts with the events that its report's row cites, and this module corrects that list where
it is too wide or too narrow. It also adds moves for grounds, which are the rights to terminate. A
ground opens on the day that it starts to hold, and closes when it stops. The "term" is the
contract's life: whether it has started, and when it starts and ends.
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
            # A figure in the summary of `status` starts with the events of every row, so narrow it.
            events = (*_status_events(move.figure, before), *_status_events(move.figure, after))
            move = move._replace(events=events)
        elif term_moved and _depends_on_the_term(move):
            move = move._replace(events=(*move.events, *term_events))
        yield move
    yield from _moves_of_grounds(before, after)


def _moves_of_grounds(before: Replay, after: Replay) -> Iterator[Move]:
    """Yield a move for each day on which a ground opens or closes, if that day has changed."""
    notices = {replay.term.notice.name for replay in (before, after) if replay.term.notice}
    for moved in moved_grounds(before, after):
        # `moved.before` or `moved.after` is None if the ground doesn't arise in that replay.
        events = [name for side in (moved.before, moved.after) if side for name in side.events]
        events_by_figure = {
            # A termination notice closes grounds, but opens none.
            "opened": [name for name in events if name not in notices],
            "closed": events,
        }
        ground = moved.either  # whichever of the two exists
        for figure, causes in events_by_figure.items():
            old_day = getattr(moved.before, figure, None)
            new_day = getattr(moved.after, figure, None)
            if old_day != new_day:
                yield Move(
                    "termination", ground.title, figure, old_day, new_day, ground.clause, causes
                )


def _status_events(figure: str, replay: Replay) -> Sequence[str]:
    """Name the events behind one figure in the summary of `status`."""
    if figure == "msq_mw":  # the MW contracted
        event_that_set_it = replay.contract.msq.step_at(replay.view.as_at).entry
        return [event_that_set_it.name]
    events = list(replay.term.events)
    if figure == "eligible":  # whether the contract may be terminated
        for ground in replay.termination.occurrences:
            events += ground.events
    return events


def _depends_on_the_term(move: Move) -> bool:
    """Say whether a longer or shorter term could have caused the move.

    A change of term alters the total payment, and adds or removes rows for intervals, days and
    invoices. Those rows don't cite the events that changed the term, so the caller adds them.
    """
    if move.figure == "total":
        return True
    # "entitled" is what an invoice's period earned.
    counts_intervals = move.report in ("availability", "payments") or move.figure == "entitled"
    came_or_went = move.before is None or move.after is None
    return counts_intervals and came_or_went


def _state_and_dates(term: Term) -> tuple[object, ...]:
    """Return what two terms must share to be the same, whichever events brought them about."""
    return term.state, term.starts_at, term.ends_at, term.paid_until
