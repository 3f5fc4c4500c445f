"""Reports that look ahead: the outlook to the end, and the roster for the next Service Period."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from fractions import Fraction
from itertools import groupby

from ncess.render.cells import readable
from ncess.render.content import Dollars, Row
from ncess.reports.scope import Scope
from ncess.reports.sheet import exact_report
from ncess.results import Report
from ncess_domain.calendar import DAY
from ncess_domain.exact import NO_MONEY, plain
from ncess_domain.wording import name_a_few
from projections.contract.analyses.outlook import DayAhead, Outlook
from projections.contract.analyses.roster import Call, call
from projections.contract.replay import Replay

CONTRACTS_NAMED = 5  # of those that the roster leaves out; the rest are counted
_SUPPOSED = "It supposes that outages run their course, and that nothing else is recorded."


def outlook(replay: Replay, scope: Scope) -> Report:
    """A period narrows the rows and the money. The grounds are those of the whole outlook."""
    ahead, term = Outlook(replay), replay.term
    rows = [each for each in ahead.days() if scope.covers(each.day)]
    ground, worst = ahead.next_ground, ahead.worst_ground
    summary = {
        "ground": ground and ground.title,
        "ground_opens": ground and ground.opened,
        "ground_closes": ground and ground.closed,
        "closed_by": ground and ground.closed_by,
        "days_to_spare": ahead.days_to_spare,
        "worst_ground_opens": worst and worst.opened,
        "remaining_availability": sum((each.availability for each in rows), NO_MONEY),
    }
    warnings = []
    if replay.ahead.term.starts_at is None and not term.ended:
        warnings.append("It hasn't started, and the outlook supposes that no condition is met.")
    return exact_report(summary, DayAhead._fields, rows, notices=[_SUPPOSED], warnings=warnings)


def outlook_runs(rows: Sequence[Row]) -> Iterator[Row]:
    """Days in a row that are alike in their grounds, and in whether any interval is lost."""

    is_out = False

    def likeness(row: Row) -> tuple[object, ...]:
        nonlocal is_out
        if row["intervals"]:  # a day with no service goes with the one before
            is_out = row["unavailable"] > 0
        return row["grounds"], is_out, row["window_intervals"] is None

    def course(run: Sequence[Row], column: str) -> str:
        return " to ".join(dict.fromkeys(readable(row[column]) for row in (run[0], run[-1])))

    for _, group in groupby(rows, likeness):
        run = [*group]
        yield {
            "from": run[0]["day"],
            "to": run[-1]["day"],
            "lost": sum(row["unavailable"] for row in run),
            "lost_in_window": course(run, "window_unavailable"),
            "to_spare": course(run, "intervals_to_spare"),
            "over": course(run, "intervals_over"),
            "grounds_that_hold": run[0]["grounds"],
            "earns": Dollars(sum(row["availability"] for row in run)),
        }


def roster(replay: Replay, scope: Scope) -> Report:
    rows = [*filter(None, [call(replay, scope.day)])]
    summary = {"callable_mw": sum((each.mw or 0 for each in rows), Fraction(0))}
    past = scope.day and scope.day < replay.view.today
    warnings = [f"That day has passed. To see how it stood, give --as-at {scope.day}T08:00."]
    return exact_report(summary, Call._fields, rows, warnings=warnings if past else ())


def not_on_the_roster(contracts: Sequence[str]) -> str:
    """Say which contracts have no row in the roster of all contracts, and why."""
    named = name_a_few(contracts, CONTRACTS_NAMED)
    return f"The roster leaves out contracts that haven't started or have ended: {named}."


def roster_order(row: Row) -> tuple[object, ...]:
    """The callable first, and the cheapest first. A call that has no price costs nothing."""
    return not row["callable"], row["activation_price"] or 0


def roster_lines(rows: Sequence[Row]) -> Iterator[Row]:
    for row in rows:
        start, until, by = row["from"], row["until"], row["notice_by"]
        able = "yes, to raise demand" if row["absorbs"] else "yes"
        answer = able if row["callable"] else f"no: {readable(row['why_not'])}"
        called = f"; has {readable(row['called'])}" if row["called"] else ""
        delivered = row["last_delivered_pct"]
        yield {
            "callable": f"{answer}{called}",
            "mw": row["mw"],
            "day": row["day"],
            "hours": start and f"{start:%H:%M}-{_clock(until, start)}",
            "notice_by": by and (f"{by:%H:%M}" if by.date() == row["day"] else by),
            "per_mwh": row["activation_price"],
            "last_delivered": None if delivered is None else f"{plain(delivered, 1)}%",
        }


def _clock(until: datetime, start: datetime) -> str:
    return "24:00" if until.date() == start.date() + DAY else f"{until:%H:%M}"
