"""A letter's table of differences: from the other party's record, or from our own past."""

import re
from collections.abc import Iterable, Sequence
from datetime import date

from ncess.render.cells import label, readable
from ncess.render.content import Row
from ncess.reports.documents.drafter import Drafter
from ncess.reports.scope import Scope
from ncess.results import Report
from ncess_domain.calendar import start_of, when
from ncess_domain.events.base import Event
from ncess_domain.exact import counted, dollars
from ncess_domain.history.view import distinct
from projections.contract.payments.invoices import Bill


def list_differences(d: Drafter[Event], report: Report, bill: Bill, other: str) -> None:
    """List each difference from the other party's record that moves this period's payment."""
    summary, whose = report.summary, f"{other[0].upper()}{other[1:]}'s"
    d.heading("Where the two records differ")
    d.say(
        f"For this period, our record gives {dollars(summary['ours'])}. {whose} record, at version "
        f"{summary['their_version']}, gives {dollars(summary['theirs'])}. The last column is how "
        "our figure would change if that one row went your way."
    )
    priced = [group for group in _groups(report.rows) if group[0]["total_change"] != 0]
    rows = [
        (
            when(start_of(group[0]["at"])).removesuffix(" 00:00"),
            "\n".join(map(_references, group)),
            "\n".join(map(_description, group)),
            readable(group[0]["total_change"]),
        )
        for group in priced
    ]
    if any(len(group) > 1 for group in priced):
        d.say("Differences that depend on one another share a row, and are priced together.")
    if summary["unexplained"]:
        rows.append(("", "", "Overlap between these differences", dollars(summary["unexplained"])))
    d.long_table(
        ("Date", "Reference", "Difference", "Change"),
        rows,
        [3],
        ("", "", "In all", dollars(summary["difference"])),
    )
    if rest := len(report.rows) - sum(map(len, priced)):
        d.say(
            f"The records also have {counted(rest, 'difference')} with no effect on this period's "
            "payment."
        )
    readings = [
        (point, when(start), *map(readable, kwh))
        for title, table in report.tables.items()
        if title.startswith("Readings")
        for point, start, *kwh in (row.values() for row in table)
        if None not in kwh and Scope(bill.earned.first, bill.earned.last).covers(start)
    ]
    if readings:
        d.say("These readings are unequal. Each is net Injection, in kWh.")
        d.long_table(("Point", "Interval from", "Ours", "Yours"), readings, [2, 3])


def _groups(rows: Iterable[Row]) -> list[Sequence[Row]]:
    """Gather the rows that were priced together. The first of each group has its price."""
    groups: dict[tuple[str, int], list[Row]] = {}
    for position, row in enumerate(rows):
        key = ("group", row["group"]) if row["group"] else ("alone", position)
        groups.setdefault(key, []).append(row)
    return list(groups.values())


def _references(row: Row) -> str:
    return " / ".join(distinct(filter(None, (row["ours"], row["theirs"]))))


def _description(row: Row) -> str:
    if row["fields"] == ["readings"]:
        return str(row["detail"])
    return f"{_in_words(row['type'])}. {row['detail']}"


def list_changes(d: Drafter[Event], report: Report, bill: Bill) -> None:
    """List each delivery and payment of this period that has moved since an earlier version."""
    d.heading(f"What has changed since version {report.summary['since_version']}")
    rows = [
        (
            readable(row["subject"]),
            label(row["figure"]),
            *map(readable, (row["before"], row["after"], row["events"])),
        )
        for row in report.rows
        if row["report"] in ("delivery", "payments")
        and isinstance(row["subject"], date)
        and Scope(bill.earned.first, bill.earned.last).covers(row["subject"])
    ]
    d.long_table(("Day or interval", "Figure", "Was", "Is", "Through"), rows, [2, 3])
    if not rows:
        d.say("No delivery or payment in this period has changed.")


def _in_words(event_type: str) -> str:
    first, *rest = re.sub(r"(?<=.)(?=[A-Z][a-z])", " ", event_type).split()
    return " ".join([first, *(word if word.isupper() else word.lower() for word in rest)])
