"""Answers `diff`: which figures moved since an earlier state of the record, and what moved them.

It compares two viewpoints of one contract or facility. A viewpoint uses only the events that were
stored by some time or version ("known-at"), and describes the state at some moment ("as-at"). Its
`stored` history lacks any hypothetical events, its `history` has them, and its `replay` holds the
figures. `before` has only what was stored by `since`. `after` has the rest too, and any "what-if":
hypothetical events that aren't stored. Both have the same as-at, so only their records differ. Each
report in the catalogue lists the figures to compare (`watched`), and a `Move` is one such figure
that differs.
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
        # Load once as at the latest date allowed, to find the end with and without the what-if.
        everything = load_viewpoint(journal, contract, options._replace(as_at=LAST_DAY_ASKED), now)
        end = end_of_histories(
            [everything.stored, everything.history], everything.market.local(now)
        )
        options = options._replace(as_at=end)
    return diff(load_viewpoint(journal, contract, options, now), since, now)


def end_of_histories(histories: Iterable[History], now: datetime) -> datetime:
    """Return the first moment by which all these histories have had every event, and ended.

    A facility has no end, so it is followed to the end of the Capacity Year.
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
    # The log has a row for each version, so this skips the rows that `before` has.
    new_log_rows = lay_out_log(after.history, after.aggregate).rows[before.history.version :]
    changed_events = _ChangedEvents(before, after)
    moves = [
        move._replace(events=changed_events.causes_of(move))
        for move in _moved_figures(before.replay, after.replay)
    ]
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
    report = exact_report(
        summary,
        Move._fields,
        moves,
        tables={"Supposed" if since is None else "Recorded since": new_log_rows},
        # For people, merge consecutive intervals that moved alike, and condense the log.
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
    as_known(after.stored, since, "--since")  # refuses a bad `since` under that option's name
    options = ViewOptions(as_at=after.view.as_at, known_at=since, assume=after.aggregate.assume)
    # The two viewpoints share their meter readings, and the activations that they have measured.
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
        """Return the names of the changed events that a moved figure cites.

        An indirect cause, such as a corrected term, may not be cited. Then return all that changed.
        """
        cited = [name for name in dict.fromkeys(move.events) if self._has_changed(name)]
        return cited or list(self.possible_causes)

    def _has_changed(self, name: str) -> bool:
        return self._old_versions.get(name) != self._new_versions.get(name)


def _moved_figures(before: AnyReplay, after: AnyReplay) -> Iterator[Move]:
    """Return the watched figures that differ. A contract's are traced to the events behind them."""
    moves = _compare_reports(before, after)
    if isinstance(before, Replay) and isinstance(after, Replay):
        return with_causes_and_grounds(moves, before, after)
    return moves


def _compare_reports(before: AnyReplay, after: AnyReplay) -> Iterator[Move]:
    """Lay out each watched report from both replays, and yield the figures that differ."""
    for name, catalogue_entry in reports_for(after.aggregate).items():
        for watched in catalogue_entry.watched:
            scope = Scope(by=watched.by)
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
