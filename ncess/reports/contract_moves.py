"""The events that `diff` puts behind each of a contract's figures, and the grounds that moved."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

from ncess.reports.moves import Move
from projections.contract.analyses.moved_grounds import moved_grounds
from projections.contract.replay import Replay
from projections.contract.term.dates import Term


def traced(moves: Iterable[Move], before: Replay, after: Replay) -> Iterator[Move]:
    term = (*before.term.events, *after.term.events)
    term_moved = _extent(before.term) != _extent(after.term)
    for move in moves:
        if move.report == "status":
            behind = (_behind(move.figure, side) for side in (before, after))
            move = move._replace(events=(*chain(*behind),))
        elif term_moved and _follows_the_term(move):
            move = move._replace(events=(*move.events, *term))
        yield move
    # A termination notice closes grounds, but opens none.
    notices = {side.term.notice.name for side in (before, after) if side.term.notice}
    for moved in moved_grounds(before, after):
        old, new, either = moved.before, moved.after, moved.either
        events = (*(old.events if old else ()), *(new.events if new else ()))
        for figure in ("opened", "closed"):
            was, now = getattr(old, figure, None), getattr(new, figure, None)
            if was != now:
                cited = [name for name in events if figure == "closed" or name not in notices]
                yield Move("termination", either.title, figure, was, now, either.clause, cited)


def _behind(figure: str, replay: Replay) -> Sequence[str]:
    """The events behind one figure of the status, whose rows cite those of them all."""
    if figure == "msq_mw":
        return [replay.contract.msq.step_at(replay.view.as_at).entry.name]
    grounds = replay.termination.occurrences if figure == "eligible" else ()
    return [*replay.term.events, *(name for each in grounds for name in each.events)]


def _follows_the_term(move: Move) -> bool:
    """A row of the ledger doesn't cite the events that brought it within the term."""
    of_the_ledger = move.report in ("availability", "payments") or move.figure == "entitled"
    return move.figure == "total" or (of_the_ledger and None in (move.before, move.after))


def _extent(term: Term) -> tuple[object, ...]:
    return term.state, term.starts_at, term.ends_at, term.paid_until
