"""Adds a table of differences to an invoice, or to a letter that disputes or upholds one.

The table comes from one of two reports. `reconcile` compares our record with the other party's, and
prices each difference: its `total_change` is how our total would move if we took their side of it.
Against a statement, which has only an amount for each period, it lists the periods that differ.
`diff` compares our record with an earlier version of itself. A `Bill` is the week or month in
question, and `bill.earned` has its `first` and `last` days. The `Drafter` builds the document, and
its `figures` argument gives the positions of a table's columns of numbers. `readable` formats any
value for people.
"""

from collections.abc import Iterable, Sequence
from datetime import date

from ncess.render.cells import label, readable
from ncess.render.content import Row
from ncess.reports.documents.difference_words import explanations_in_words
from ncess.reports.documents.drafter import Drafter
from ncess.reports.scope import Scope
from ncess.results import Report
from ncess_domain.calendar import format_time, start_of
from ncess_domain.events.base import Event
from ncess_domain.exact import counted, format_dollars
from ncess_domain.forms.in_words import event_title
from ncess_domain.forms.numbers import QuantityNames
from ncess_domain.history.view import distinct
from ncess_domain.wording import long_date
from projections.contract.payments.invoices import Bill


def list_differences(drafter: Drafter[Event], report: Report, bill: Bill, other_party: str) -> None:
    """List each difference from the other party's record that moves this period's payment.

    `report` is a `reconcile` report. Differences that move nothing are only counted. A table of any
    unequal meter readings follows. The document is addressed to the other party, as "you".
    """
    summary = report.summary
    if "by" in summary:  # only a statement is by month, week or day
        _list_differing_periods(drafter, report)
        return
    party = other_party[0].upper() + other_party[1:]  # `capitalize` would spoil "AEMO"
    drafter.heading("Where the two records differ")
    drafter.say(
        f"For this period, our record gives {format_dollars(summary['ours'])}. {party}'s record, "
        f"at version {summary['their_version']}, gives {format_dollars(summary['theirs'])}. The "
        "last column is how our figure would change if that one row went your way."
    )
    groups = [group for group in _priced_together(report.rows) if group[0]["total_change"] != 0]
    if any(len(group) > 1 for group in groups):
        drafter.say("Differences that depend on one another share a row, and are priced together.")
    rows = [_table_row(group, drafter.contract.form.names) for group in groups]
    # Two differences can cover the same intervals, as two outages may. Each is priced alone, so the
    # prices may not add up to the whole difference. The remainder is "unexplained".
    if summary["unexplained"]:
        rows.append(
            ("", "", "Overlap between these differences", format_dollars(summary["unexplained"]))
        )
    drafter.add_long_table(
        ("Date", "Reference", "Difference", "Change"),
        rows,
        figures=[3],
        totals=[("", "", "In all", format_dollars(summary["difference"]))],
    )
    unlisted = len(report.rows) - sum(len(group) for group in groups)
    if unlisted:
        drafter.say(
            f"The records also have {counted(unlisted, 'difference')} with no effect on this "
            "period's payment."
        )
    _list_unequal_readings(drafter, report, bill)


def _list_differing_periods(drafter: Drafter[Event], report: Report) -> None:
    """List each period of the other party's statement that differs, with what would explain it."""
    summary = report.summary
    length = summary["by"]
    periods = counted(summary["agreed"] + summary["differences"], length)
    drafter.heading("Where your statement differs from our record")
    drafter.say(
        f"We compared {periods} of your statement, from {long_date(summary['from'])} to "
        f"{long_date(summary['to'])}. Without GST, our record gives "
        f"{format_dollars(summary['ours'])}, and your statement gives "
        f"{format_dollars(summary['theirs'])}."
    )
    if not_compared := [*summary["left_out"], *summary["not_begun"]]:
        drafter.say(
            f"We didn't compare any {length} that your statement leaves out, or that hadn't begun: "
            f"{', '.join(not_compared)}."
        )
    if not report.rows:
        drafter.say(f"Every {length} that we compared agrees.")
        return
    rows = [
        (
            readable(row["period"]),
            *(format_dollars(row[column]) for column in ("ours", "theirs", "difference")),
            "\n".join(explanations_in_words(row["explained_by"], row["final"])),
        )
        for row in report.rows
    ]
    drafter.add_long_table(
        (length.capitalize(), "Ours", "Yours", "Difference", "What would explain it"),
        rows,
        figures=[1, 2, 3],
        totals=[("In all", "", "", format_dollars(summary["difference"]), "")],
    )


def _priced_together(rows: Iterable[Row]) -> list[Sequence[Row]]:
    """Group the differences that were priced together. The first of each group has its price.

    Differences that depend on one another share a `group` number. Any other is a group by itself.
    """
    groups: dict[tuple[str, int], list[Row]] = {}
    for position, row in enumerate(rows):
        key = ("group", row["group"]) if row["group"] else ("alone", position)
        groups.setdefault(key, []).append(row)
    return list(groups.values())


def _table_row(group: Sequence[Row], names: QuantityNames) -> tuple[str, str, str, str]:
    """Return a group's date, references, descriptions and price, a line for each difference."""
    moment = start_of(group[0]["at"])  # a bare date becomes its midnight
    dated = format_time(moment).removesuffix(" 00:00")
    references = "\n".join(_event_names(difference) for difference in group)
    descriptions = "\n".join(_describe(difference, names) for difference in group)
    return dated, references, descriptions, readable(group[0]["total_change"])


def _event_names(difference: Row) -> str:
    """Return our name for the event and theirs, as "A / B".

    Only one name is given if the two are the same, or if only one record has the event.
    """
    names = [name for name in (difference["ours"], difference["theirs"]) if name]
    return " / ".join(distinct(names))


def _describe(difference: Row, names: QuantityNames) -> str:
    """Return the event's type and then the report's sentence on what differs.

    If only meter readings differ, return that sentence alone.
    """
    if difference["fields"] == ["readings"]:
        return str(difference["detail"])
    return f"{event_title(difference['type'], names)}. {difference['detail']}"


def _list_unequal_readings(drafter: Drafter[Event], report: Report, bill: Bill) -> None:
    """List the period's meter readings that both records have, but with different figures."""
    period = Scope(bill.earned.first, bill.earned.last)
    rows = []
    for title, table in report.tables.items():
        # The report has extra tables of the values that differ. Skip those of temperatures, say.
        if not title.startswith("Readings"):
            continue
        for row in table:
            # The point is the metered connection. A kWh is None if that record has no reading.
            point, start, our_kwh, their_kwh = row.values()
            if our_kwh is not None and their_kwh is not None and period.covers(start):
                rows.append((point, format_time(start), readable(our_kwh), readable(their_kwh)))
    if rows:
        # Net Injection is the energy sent to the grid, less the energy taken from it.
        drafter.say("These readings are unequal. Each is net Injection, in kWh.")
        drafter.add_long_table(("Point", "Interval from", "Ours", "Yours"), rows, figures=[2, 3])


def list_changes(drafter: Drafter[Event], report: Report, bill: Bill) -> None:
    """List each delivery and payment of this period that has moved since an earlier version.

    `report` is a `diff` report. Each of its rows is one changed figure in another report, such as
    "delivery" (of the service) or "payments". The row's "subject" is what the figure is for.
    """
    drafter.heading(f"What has changed since version {report.summary['since_version']}")
    period = Scope(bill.earned.first, bill.earned.last)
    rows = [
        (
            readable(change["subject"]),
            label(change["figure"]),
            readable(change["before"]),
            readable(change["after"]),
            readable(change["events"]),
        )
        for change in report.rows
        if change["report"] in ("delivery", "payments")
        and isinstance(change["subject"], date)  # a day or an interval, and not a total
        and period.covers(change["subject"])
    ]
    if rows:
        # "Through" lists the events that caused the change.
        columns = ("Day or interval", "Figure", "Was", "Is", "Through")
        drafter.add_long_table(columns, rows, figures=[2, 3])
    else:
        drafter.say("No delivery or payment in this period has changed.")
