"""What moved between two known-at moments, or what a what-if would move.

Both sides are seen as at one time, so only their records differ.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import datetime
from decimal import Decimal

from ncess.queries.catalogue import reports_for
from ncess.queries.options import LAST_DAY_ASKED, ViewOptions, When
from ncess.queries.viewpoint import Viewpoint, as_known, look
from ncess.render.content import Display
from ncess.reports.call_costs import call_sentences
from ncess.reports.commencement import unmet_conditions
from ncess.reports.contract_moves import traced
from ncess.reports.log import lay_out_log
from ncess.reports.moves import Move
from ncess.reports.scope import Scope
from ncess.reports.shapes import diff_runs, log_lines
from ncess.reports.sheet import exact_report
from ncess.results import Report
from ncess.store.journal import Journal
from ncess_domain.events import administration as admin
from ncess_domain.exact import NO_MONEY
from ncess_domain.faults import Fault, Refusal
from ncess_domain.history.records import History
from ncess_domain.openings import aggregate
from projections.contract.analyses.call_costs import changed_calls
from projections.contract.replay import Replay
from projections.replays import AnyReplay, aggregate_of, end_of_course

REMARKS = (  # which move no figure
    admin.NoteAdded,
    admin.EquipmentChanged,
    admin.InformationRequested,
    admin.InformationProvided,
    admin.DisputeRaised,
    admin.DisputeResolved,
)


def diff_report(
    journal: Journal, contract: str, since: When | int | None, options: ViewOptions, now: datetime
) -> Report:
    """A what-if is priced to the contract's end, unless as-at is given."""
    if options.what_if and options.as_at is None:
        everything = look(journal, contract, options._replace(as_at=LAST_DAY_ASKED), now)
        end = horizon([everything.stored, everything.history], everything.market.local(now))
        options = options._replace(as_at=end)
    return diff(look(journal, contract, options, now), since, now)


def horizon(histories: Iterable[History], now: datetime) -> datetime:
    """The first time at which every event counts, and each of these histories has run its course.

    A facility has no end, so it is followed to the end of the Capacity Year.
    """
    return max(
        end_of_course(aggregate(history.view()), now) for history in histories if history.records
    )


def diff(after: Viewpoint, since: When | int | None, now: datetime) -> Report:
    """`since` may be None if `after` has a what-if, which is then all that differs."""
    if since is None and not after.options.what_if:
        raise Refusal(Fault("There is nothing to compare with.", "Give --since or --what-if."))
    if not after.stored.records:
        problem = f"{after.history.id} is only in the what-if, so there is nothing to compare with."
        raise Refusal(Fault(problem, "Use `ncess report payments` with the same --what-if."))
    as_known(after.stored, since, "--since")  # so that a refusal names this option
    options = ViewOptions(after.view.as_at, since, after.aggregate.assume)
    before = Viewpoint(after.stored, after.blocks, options, now, like=after)
    log = lay_out_log(after.history, after.aggregate)
    recorded = log.rows[before.history.version :]

    old, new = _versions(before), _versions(after)
    changed = {
        entry.name: None
        for side in (before, after)
        for entry in side.view.entries
        if old.get(entry.name) != new.get(entry.name) and not isinstance(entry.event, REMARKS)
    }

    def moved_by(move: Move) -> list[str]:
        """The changed events that the figure cites. An indirect cause, such as a corrected term,
        may be cited by neither side: then any of them may have moved it."""
        cited = [name for name in dict.fromkeys(move.events) if old.get(name) != new.get(name)]
        return cited or [*changed]

    moves = [move._replace(events=moved_by(move)) for move in _moves(before.replay, after.replay)]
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
    notices: list[str] = []
    if isinstance(after.replay, Replay):
        summary["final"] = not after.replay.waiting
        if isinstance(before.replay, Replay) and changed:
            notices += _not_in_the_total(before.replay, after.replay)
    tables = {"Supposed" if since is None else "Recorded since": recorded}
    display = Display(reshape=diff_runs, reshape_workings=log_lines)
    report = exact_report(
        summary, Move._fields, moves, tables=tables, display=display, notices=notices
    )
    return after.headed("diff", report)


def _not_in_the_total(before: Replay, after: Replay) -> Iterator[str]:
    """Say what money the total change leaves out, so that $0.00 isn't read as costing nothing."""
    if calls := [*changed_calls(before, after)]:
        yield " ".join([*call_sentences(calls), "The total change counts only what is measured."])
    if unmet_conditions(before) and (unmet := unmet_conditions(after)):
        yield (
            f"Nothing is payable while the contract waits on {', '.join(unmet)}, so the total "
            "change leaves out what would move once service starts. A dry run of an append "
            "gives that amount."
        )


def _moves(before: AnyReplay, after: AnyReplay) -> Iterator[Move]:
    moves = (
        move
        for name, kind in reports_for(aggregate_of(after)).items()
        for watched in kind.watched
        for move in watched.moves(
            name, *(kind.lay_out(r, Scope(by=watched.by)) for r in (before, after))
        )
    )
    if isinstance(before, Replay) and isinstance(after, Replay):
        return traced(moves, before, after)
    return moves


def _versions(side: Viewpoint) -> dict[str, int]:
    return {entry.name: entry.version for entry in side.view.entries}


def _change(move: Move) -> Decimal:
    assert isinstance(move.before, Decimal) and isinstance(move.after, Decimal)
    return move.after - move.before
