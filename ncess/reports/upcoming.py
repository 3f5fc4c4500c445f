"""Lays out the two reports that look ahead: `outlook` and `roster`.

The outlook follows a contract day by day to its end, to show whether a ground (a right of the
market operator to terminate) will open. One ground opens when too many intervals in a rolling
window of days are unavailable. The roster says who can be called to deliver in the next Service
Period, which is the part of a day in which service is owed.

`outlook` and `roster` give exact rows. `outlook_runs` and `roster_lines` condense them for people.
A replay holds all that is worked out from one contract's events, and a scope is the user's options.
"""

from collections.abc import Iterator, Sequence
from datetime import datetime
from fractions import Fraction
from itertools import groupby

from ncess.render.cells import readable
from ncess.render.content import Dollars, Row
from ncess.reports.exact_values import exact_report
from ncess.reports.scope import Scope
from ncess.results import Report
from ncess_domain.calendar import DAY
from ncess_domain.exact import NO_MONEY, format_quantity
from ncess_domain.wording import name_a_few
from projections.contract.analyses.outlook import DayAhead, Outlook
from projections.contract.analyses.roster import RosterRow, roster_row
from projections.contract.replay import Replay

CONTRACTS_NAMED = 5  # the most contracts that `not_on_the_roster` names; it counts the rest
_SUPPOSITION = "It supposes that outages run their course, and that nothing else is recorded."


def outlook(replay: Replay, scope: Scope) -> Report:
    """Forecast each day until the contract's end.

    Assume that each known outage lasts as long as it is recorded to, and that no more events occur.
    The scope's dates limit the rows and `remaining_availability`, but not the rest of the summary.
    """
    forecast = Outlook(replay)
    rows = [row for row in forecast.days() if scope.covers(row.day)]
    ground = forecast.next_ground  # the first to hold from tomorrow on; it may be open already
    # What that ground would be if every delivery and test whose result isn't yet known had failed.
    worst_ground = forecast.worst_ground
    summary = {
        "ground": ground.title if ground else None,
        "ground_opens": ground.opened if ground else None,
        "ground_closes": ground.closed if ground else None,
        "closed_by": ground.closed_by if ground else None,  # what will end it, such as a recovery
        # How many days of service in a row could be lost from tomorrow without opening a ground.
        "days_to_spare": forecast.days_to_spare,
        "worst_ground_opens": worst_ground.opened if worst_ground else None,
        # A row's `availability` is that day's availability payment, in dollars.
        "remaining_availability": sum((row.availability for row in rows), NO_MONEY),
    }
    warnings = []
    # Service starts only once certain conditions are met. `replay.ahead` is the contract as at its
    # end, with no more events, so an unmet condition means that its service never starts.
    never_starts = replay.ahead.term.starts_at is None
    if never_starts and not replay.term.ended:  # an ended contract has nothing left to forecast
        warnings.append("It hasn't started, and the outlook supposes that no condition is met.")
    return exact_report(summary, DayAhead._fields, rows, notices=[_SUPPOSITION], warnings=warnings)


def outlook_runs(rows: Sequence[Row]) -> Iterator[Row]:
    """Yield one line for each run of similar days.

    Days are similar if they agree on three things: which grounds hold, whether any interval is
    unavailable ("lost"), and whether there is a rolling window. There is no window before service
    starts, or if the contract has no such ground.

    `to_spare` is how many more of the window's intervals could be lost without opening the ground.
    Once too many are lost, `over` is the excess.
    """
    is_out = False

    def likeness(day: Row) -> tuple[object, ...]:
        """Return what the days of a run share."""
        nonlocal is_out
        # A day on which no service is owed keeps the previous day's `is_out`, so that it doesn't
        # split one outage into two runs.
        if day["intervals"]:
            is_out = day["unavailable"] > 0
        has_window = day["window_intervals"] is not None
        return day["grounds"], is_out, has_window

    for _, group in groupby(rows, likeness):
        days = list(group)
        yield {
            "from": days[0]["day"],
            "to": days[-1]["day"],
            "lost": sum(day["unavailable"] for day in days),
            "lost_in_window": _first_to_last(days, "window_unavailable"),
            "to_spare": _first_to_last(days, "intervals_to_spare"),
            "over": _first_to_last(days, "intervals_over"),
            "grounds_that_hold": days[0]["grounds"],
            "earns": Dollars(sum(day["availability"] for day in days)),
        }


def _first_to_last(days: Sequence[Row], column: str) -> str:
    """Show how a column moves over some days: "12 to 40", or just "12" if it ends as it began."""
    first, last = readable(days[0][column]), readable(days[-1][column])
    return first if first == last else f"{first} to {last}"


def roster(replay: Replay, scope: Scope) -> Report:
    """Report whether the contract can be called on `scope.day`, or in its next Service Period.

    There is one row, or none if the contract hasn't started or has ended.
    """
    possible_call = roster_row(replay, scope.day)
    rows = [possible_call] if possible_call else []
    summary = {"callable_mw": sum((row.mw or 0 for row in rows), Fraction(0))}
    warnings = []
    # "Today" is the day of the report's as-at, which is the time that the report describes. So the
    # warning suggests moving the as-at back to the morning of the day that was asked about.
    if scope.day and scope.day < replay.view.today:
        warnings.append(
            f"That day has passed. To see how it stood, give --as-at {scope.day}T08:00."
        )
    return exact_report(summary, RosterRow._fields, rows, warnings=warnings)


def not_on_the_roster(contracts: Sequence[str]) -> str:
    """Say which contracts have no row in the roster of all contracts, and why."""
    names = name_a_few(contracts, CONTRACTS_NAMED)
    return f"The roster leaves out contracts that haven't started or have ended: {names}."


def roster_order(row: Row) -> tuple[object, ...]:
    """Return a key that sorts callable contracts first, and then the cheapest.

    A contract with no activation price sorts as if its price were zero.
    """
    return not row["callable"], row["activation_price"] or 0


def roster_lines(rows: Sequence[Row]) -> Iterator[Row]:
    """Yield each row of the roster as a short line for an operator to read."""
    for row in rows:
        pct = row["last_delivered_pct"]  # of what the last measured call required
        last_delivered = None if pct is None else f"{format_quantity(pct, 1)}%"
        yield {
            "callable": _whether_callable(row),
            "mw": row["mw"],
            "day": row["day"],
            "hours": _hours(row["from"], row["until"]) if row["from"] else None,
            "notice_by": _notice_deadline(row),
            "per_mwh": row["activation_price"],
            "last_delivered": last_delivered,
        }


def _whether_callable(row: Row) -> str:
    """Answer yes, or no with the reason, and name any calls that the period already has."""
    if not row["callable"]:
        answer = f"no: {readable(row['why_not'])}"
    elif row["absorbs"]:  # when called, this provider consumes power instead of supplying it
        answer = "yes, to raise demand"
    else:
        answer = "yes"
    if row["called"]:  # the names of the calls already made for this Service Period
        answer += f"; has {readable(row['called'])}"
    return answer


def _notice_deadline(row: Row) -> datetime | str | None:
    """Return the deadline for making a call, if any. Omit its date if that is the row's day."""
    notice_by: datetime | None = row["notice_by"]
    if notice_by and notice_by.date() == row["day"]:
        return f"{notice_by:%H:%M}"
    return notice_by


def _hours(start: datetime, until: datetime) -> str:
    """Write a period as "17:30-20:30". A period that runs to midnight ends at "24:00"."""
    end = "24:00" if until.date() == start.date() + DAY else f"{until:%H:%M}"
    return f"{start:%H:%M}-{end}"
