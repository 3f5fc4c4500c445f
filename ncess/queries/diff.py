"""Answers `diff`: which figures moved since an earlier state of the record, and what moved them.

It compares two viewpoints of one contract, or of one facility (a plant that is paid for capacity).
A viewpoint uses only the events that were stored by some time or version ("known-at"), and
describes the state at some moment ("as-at"). It may add a "what-if", which is some hypothetical
events that aren't stored. A viewpoint has:

- `stored`, the history without the what-if, and `history`, the history with it;
- `view`, the events that are in force once corrections and retractions have been applied;
- `aggregate`, the contract or facility that those events build;
- `replay`, the figures worked out from it. Only a contract's is of the class `Replay`.

`before` has only what was stored by `since`. `after` has the rest too, and any what-if. Both have
the same as-at, so only their records differ. A `Move` is one figure that differs between them.
"""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from decimal import Decimal

from ncess.queries.catalogue import reports_for
from ncess.queries.options import LAST_DAY_ASKED, ViewOptions, When
from ncess.queries.viewpoint import Viewpoint, as_known, load_viewpoint
from ncess.render.content import Display
from ncess.reports.call_costs import call_sentences
from ncess.reports.commencement import unmet_conditions
from ncess.reports.condensed import diff_runs, log_lines
from ncess.reports.contract_moves import with_causes_and_grounds
from ncess.reports.exact_values import exact_report
from ncess.reports.log import lay_out_log
from ncess.reports.moves import Move
from ncess.reports.scope import Scope
from ncess.results import Report
from ncess.store.journal import Journal
from ncess_domain.exact import NO_MONEY
from ncess_domain.faults import Fault, Refusal
from ncess_domain.history.records import History
from ncess_domain.openings import build_aggregate
from projections.contract.analyses.call_costs import changed_calls
from projections.contract.replay import Replay
from projections.replays import AnyReplay, end_of_course


def diff_report(
    journal: Journal, contract: str, since: When | int | None, options: ViewOptions, now: datetime
) -> Report:
    """Load a contract and report what moved.

    If there is a what-if and no as-at, report as at the contract's end, to show its whole cost.
    """
    if options.what_if and options.as_at is None:
        # The what-if may move the end, so use the later of the ends with and without it. To find
        # them, load as at LAST_DAY_ASKED (in the year 2999), which leaves no event out.
        everything = load_viewpoint(journal, contract, options._replace(as_at=LAST_DAY_ASKED), now)
        now_in_market_time = everything.market.local(now)
        end = end_of_histories([everything.stored, everything.history], now_in_market_time)
        options = options._replace(as_at=end)
    return diff(load_viewpoint(journal, contract, options, now), since, now)


def end_of_histories(histories: Iterable[History], now: datetime) -> datetime:
    """Return the latest moment at which any of these histories ends.

    A contract's history ends when its term does, or at its last event if that is later. A facility
    has no term, so its history is taken to end with the current Capacity Year (which runs from 1
    October), or with the year of its last event if that is later. An empty history is skipped.
    """
    return max(
        end_of_course(build_aggregate(history.view()), now)
        for history in histories
        if history.records
    )


def diff(after: Viewpoint, since: When | int | None, now: datetime) -> Report:
    """Report each figure that differs between `after` and what was stored by `since`.

    `since` may be None if `after` has a what-if, which is then all that differs.
    """
    before = _earlier_viewpoint(after, since, now)
    log_rows = lay_out_log(after.history, after.aggregate).rows  # one for each record, in order
    old_record_count = before.history.version
    new_log_rows = log_rows[old_record_count:]
    changed_events = _ChangedEvents(before, after)
    moves = [
        move._replace(events=changed_events.causes_of(move))
        for move in _moved_figures(before.replay, after.replay)
    ]
    # Each row of the availability report is one interval, which is the subject of its moves.
    moved_intervals = {move.subject for move in moves if move.report == "availability"}
    summary = {
        "since_version": before.history.version,
        "since": before.known_at,
        "events_recorded": len(new_log_rows),
        "figures_moved": len(moves),
        "intervals_moved": len(moved_intervals),
        "total_change": _change_in_payments(moves),
    }
    notices: list[str] = []
    if isinstance(after.replay, Replay):  # a contract's replay: a facility has no payments
        # `waiting` names the events that leave some money in doubt, as missing readings do.
        summary["final"] = not after.replay.waiting
        if isinstance(before.replay, Replay) and changed_events.possible_causes:
            notices += _money_not_in_the_total(before.replay, after.replay)
    # Without `since`, the only new events are the hypothetical ("supposed") ones.
    log_title = "Supposed" if since is None else "Recorded since"
    report = exact_report(  # builds a `Report` from its summary, column names and rows
        summary,
        Move._fields,
        moves,
        tables={log_title: new_log_rows},
        # When the report is shown to a person, `diff_runs` merges consecutive intervals that moved
        # alike, and `log_lines` shortens the table of new events.
        display=Display(reshape=diff_runs, reshape_workings=log_lines),
        notices=notices,
    )
    return after.headed("diff", report)  # adds the report's name, as-at and known-at


def _earlier_viewpoint(after: Viewpoint, since: When | int | None, now: datetime) -> Viewpoint:
    """Return the viewpoint to compare with `after`, or refuse if there can be none."""
    if since is None and not after.options.what_if:
        raise Refusal(Fault("There is nothing to compare with.", "Give --since or --what-if."))
    if not after.stored.records:
        problem = f"{after.history.id} is only in the what-if, so there is nothing to compare with."
        raise Refusal(Fault(problem, "Use `ncess report payments` with the same --what-if."))
    # This is called only to validate `since`. `Viewpoint` would call a bad value a bad --known-at.
    as_known(after.stored, since, "--since")
    # `assume` holds the user's choices of how to interpret unclear clauses. Both sides use them.
    options = ViewOptions(as_at=after.view.as_at, known_at=since, assume=after.aggregate.assume)
    # Share the meter readings (`blocks`), and the cache of deliveries measured from them.
    return Viewpoint(after.stored, after.blocks, options, now, after.measurements)


class _ChangedEvents:
    """Knows which events were added, corrected or retracted between two viewpoints."""

    def __init__(self, before: Viewpoint, after: Viewpoint) -> None:
        # An event keeps its name when it is corrected, but takes the correction's version.
        self._old_versions = {entry.name: entry.version for entry in before.view.entries}
        self._new_versions = {entry.name: entry.version for entry in after.view.entries}
        # A remark, such as a note, can't move a figure, so it is never a cause.
        changed_names = (
            entry.name
            for entry in (*before.view.entries, *after.view.entries)
            if self._has_changed(entry.name) and not entry.event.is_remark
        )
        self.possible_causes = list(dict.fromkeys(changed_names))

    def causes_of(self, move: Move) -> list[str]:
        """Return the names of the changed events that a moved figure cites as its sources.

        A figure may not cite an indirect cause, such as a correction to the contract's terms. So if
        it cites no changed event, return every possible cause.
        """
        cited = [name for name in dict.fromkeys(move.events) if self._has_changed(name)]
        return cited or list(self.possible_causes)

    def _has_changed(self, name: str) -> bool:
        return self._old_versions.get(name) != self._new_versions.get(name)


def _moved_figures(before: AnyReplay, after: AnyReplay) -> Iterator[Move]:
    """Return the figures that differ.

    For a contract, also attach to each move the events that could have caused it, and add a move
    for each change to a "ground", which is a right to terminate or reduce the contract.
    """
    moves = _compare_reports(before, after)
    if isinstance(before, Replay) and isinstance(after, Replay):
        return with_causes_and_grounds(moves, before, after)
    return moves


def _compare_reports(before: AnyReplay, after: AnyReplay) -> Iterator[Move]:
    """Build the reports from both replays, and yield the figures that differ.

    The catalogue of reports says which figures of each report to compare (`watched`).
    """
    for name, catalogue_entry in reports_for(after.aggregate).items():
        for watched in catalogue_entry.watched:
            scope = Scope(by=watched.by)  # the period to total the rows by, such as a month
            old_report = catalogue_entry.lay_out(before, scope)
            new_report = catalogue_entry.lay_out(after, scope)
            yield from watched.moves(name, old_report, new_report)


def _change_in_payments(moves: Sequence[Move]) -> Decimal:
    """Return how far the total of the `payments` report rose, in dollars."""
    change = NO_MONEY
    for move in moves:
        if move.report == "payments" and move.figure == "total":
            assert isinstance(move.before, Decimal) and isinstance(move.after, Decimal)
            change += move.after - move.before
    return change


def _money_not_in_the_total(before: Replay, after: Replay) -> Iterator[str]:
    """Say what money the total change leaves out, so that $0.00 isn't read as costing nothing."""
    # A call is an instruction to deliver power. It earns nothing until its meter readings arrive,
    # so a new or changed call may move no payment yet. Say what it would cost if delivered.
    if calls := list(changed_calls(before, after)):
        yield " ".join([*call_sentences(calls), "The total change counts only what is measured."])
    # Service, and so payment, starts only once the contract's conditions are met. Warn if it was
    # still waiting on them both before and after the change.
    if not unmet_conditions(before):
        return
    if still_unmet := unmet_conditions(after):
        yield (
            f"Nothing is payable while the contract waits on {', '.join(still_unmet)}, so the "
            "total change leaves out what would move once service starts. A dry run of an append "
            "gives that amount."
        )
