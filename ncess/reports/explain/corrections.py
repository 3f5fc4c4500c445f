"""Says which dates of termination a correction moved, for the explanation of its event.

A replay holds all that is worked out from a contract's events. The two that are compared here have
the event as it was before the correction and after it, and every other event as it is now.
A ground is a right of AEMO, the market operator, to terminate.
"""

from collections.abc import Iterator
from datetime import date

from ncess_domain.calendar import format_time
from ncess_domain.faults import Refusal
from ncess_domain.wording import long_date
from projections.contract.analyses.moved_grounds import MovedGround, moved_grounds
from projections.contract.replay import Replay

_UNKNOWN = "What it moved can't be worked out, as the contract can't be replayed without it."


def dates_moved(before: Replay | None, after: Replay | None) -> list[str]:
    """Return a sentence for each date that moved. A replay is None if it couldn't be made."""
    if before is None or after is None:
        return [_UNKNOWN]
    try:
        return list(_describe_moves(before, after))
    except Refusal:  # a store restored from a handover lacks the readings of a corrected import
        return [_UNKNOWN]


def _describe_moves(before: Replay, after: Replay) -> Iterator[str]:
    """Yield a sentence if the contract's end moved, and one for each ground that did."""
    if before.term.ends_at != after.term.ends_at:
        old_end, new_end = format_time(before.term.ends_at), format_time(after.term.ends_at)
        yield f"It moved the end of the contract from {old_end} to {new_end}."
    for moved in moved_grounds(before, after):
        yield _describe_moved_ground(moved)


def _describe_moved_ground(moved: MovedGround) -> str:
    """Say that a right to terminate arose, vanished or changed its dates."""
    right = f"right to terminate for {moved.either.title.words}"
    if moved.before and moved.after:
        old_days = _days(moved.before.opened, moved.before.closed)
        new_days = _days(moved.after.opened, moved.after.closed)
        return f"It moved AEMO's {right}, which held {old_days}, to hold {new_days}."
    days = _days(moved.either.opened, moved.either.closed)
    if moved.after:
        return f"It gave AEMO a {right}, {days}."
    return f"It took away AEMO's {right}, which had held {days}."


def _days(opened: date, closed: date | None) -> str:
    """Word the days on which a ground holds. `closed` is the first on which it no longer does."""
    if closed is None:
        return f"from {long_date(opened)} onwards"
    return f"from {long_date(opened)} until {long_date(closed)}"
