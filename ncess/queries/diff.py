"""What moved between two known-at moments. Both are seen as at one time, so only records differ."""

from collections import Counter
from datetime import datetime
from decimal import Decimal

from ncess.queries.viewpoint import Lens, Viewpoint, When, as_known
from ncess.reports.log import log_sheet
from ncess.reports.moves import Move
from ncess.results import Report, Sheet
from ncess_domain.events import administration as admin
from ncess_domain.exact import NO_MONEY

_REMARKS = (  # which move no figure
    admin.NoteAdded,
    admin.EquipmentChanged,
    admin.InformationRequested,
    admin.InformationProvided,
    admin.DisputeRaised,
    admin.DisputeResolved,
)


def diff(after: Viewpoint, since: When | int, now: datetime) -> Report:
    as_known(after.history, since, "--since")  # so that a refusal names this option
    lens = Lens(after.view.as_at, since, after.aggregate.assume)
    before = Viewpoint(after.history, after.blocks, lens, now)
    log = log_sheet(after)
    recorded = [*log.rows][before.history.version :]

    old, new = _versions(before), _versions(after)
    changed = {
        entry.name: None
        for side in (before, after)
        for entry in side.view.entries
        if old.get(entry.name) != new.get(entry.name) and not isinstance(entry.event, _REMARKS)
    }

    def moved_by(move: Move) -> list[str]:
        """The changed events that the figure cites. An indirect cause, such as a corrected term,
        may be cited by neither side: then any of them may have moved it."""
        cited = [name for name in dict.fromkeys(move.events) if old.get(name) != new.get(name)]
        return cited or [*changed]

    found = after.reports.moves(before.replay, after.replay)
    moves = [move._replace(events=moved_by(move)) for move in found]
    subjects = Counter(report for report, _ in {(move.report, move.subject) for move in moves})
    totals = [move for move in moves if (move.report, move.figure) == ("payments", "total")]
    summary = {
        "since_version": before.history.version,
        "since": before.known_at,
        "events_recorded": len(recorded),
        "figures_moved": len(moves),
        "intervals_moved": subjects["availability"],
        "total_change": sum((_change(move) for move in totals), NO_MONEY),
    }
    events = Sheet({}, log.columns, recorded)
    return after.headed("diff", Sheet(summary, Move._fields, moves, [("Recorded since", events)]))


def _versions(side: Viewpoint) -> dict[str, int]:
    return {entry.name: entry.version for entry in side.view.entries}


def _change(move: Move) -> Decimal:
    assert isinstance(move.before, Decimal) and isinstance(move.after, Decimal)
    return move.after - move.before
