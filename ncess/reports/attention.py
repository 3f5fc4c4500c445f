"""Lays out `ncess report attention`: a row for each thing that needs a person.

An `Agenda` holds one contract's or facility's items of attention. With --since, the rows are the
items that are new since that time, followed by those that have been cleared.
"""

from collections.abc import Sequence
from datetime import date
from typing import Literal, NamedTuple

from ncess.render.content import Row
from ncess.reports.exact_values import exact_report
from ncess.reports.scope import Scope
from ncess.results import Report
from ncess_domain.codes import Act
from projections.attention.agenda import Agenda
from projections.attention.changes import AttentionChanges
from projections.attention.items import AttentionItem
from projections.attention.kinds import AttentionKind, urgency
from projections.replays import AnyReplay

Change = Literal["new", "cleared"]


class AttentionRow(NamedTuple):
    """Holds one row of the report."""

    kind: AttentionKind
    subject: str | None  # an event's name, a condition, a period or a ground
    since: date
    party: str  # whose move it is
    due: date | None
    what: str  # what happened, what it costs and what to do next
    duty: Act | None  # the duty that is overdue, due soon or pending
    clause: str
    events: Sequence[str]
    change: Change | None  # the report has this column only with --since


def row_of(item: AttentionItem, change: Change | None = None) -> AttentionRow:
    """Return an item's row, which puts the item into words."""
    return AttentionRow(
        kind=item.kind,
        subject=item.subject,
        since=item.since,
        party=item.party,
        due=item.due,
        what=item.what,
        duty=item.duty,
        clause=item.clause,
        events=item.events,
        change=change,
    )


def attention(replay: AnyReplay, scope: Scope) -> Report:
    """List what needs a person, from one history alone. No option in `scope` applies."""
    return listed(Agenda(replay).items)


def listed(items: Sequence[AttentionItem]) -> Report:
    """Lay out some items, without the last column, `change`."""
    rows = [row_of(item)[:-1] for item in items]
    return exact_report({"items": len(rows)}, AttentionRow._fields[:-1], rows)


def compared(changes: AttentionChanges) -> Report:
    """Lay out the new items and then the cleared ones, which are worded as they last stood."""
    rows = [row_of(item, "new") for item in changes.new]
    rows += [row_of(item, "cleared") for item in changes.cleared]
    return exact_report({"items": len(rows)}, AttentionRow._fields, rows)


def most_urgent_first(row: Row) -> tuple[object, ...]:
    """Return the key that sorts the rows of all contracts together. Cleared items come last."""
    is_cleared = row.get("change") == "cleared"
    return is_cleared, *urgency(row["kind"], row["duty"], row["due"], row["since"])
