"""Holds what all the pages of one contract share, and decides which page each value links to.

The server makes a `ContractPages` for each request, and an audit pack makes one for all its files.
Either passes it to the functions that build pages, and then to the renderer, which asks it what
each table cell is about. A viewpoint is the contract's history under two cutoffs: it has only the
events recorded by one time, and is worked out up to another time, the as-at. It may instead be the
history of a facility (a generator or a group of loads), for which no payments are worked out.
A `Place` names a page, such as Place("explain", "2026-02") for how a month's pay is worked out.
A Trading Day is the market's day. An audit pack is a folder of saved pages, and uses a subclass.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date, datetime, timedelta
from functools import cached_property

from ncess.pages.event_words import summarise_event, type_in_words
from ncess.pages.pictures.drawing import Chart
from ncess.queries.catalogue import reports_for
from ncess.queries.corrections import COLUMNS_THAT_NAME_EVENTS, is_cited
from ncess.queries.viewpoint import Viewpoint
from ncess.render.blocks import Linked, Place
from ncess.render.content import Row
from ncess.render.links import Subjects, period_working
from ncess.reports.exact_values import ExactRows, exact_report
from ncess.reports.scope import Scope
from ncess.results import Report
from ncess_domain.calendar import DAY, format_time
from ncess_domain.events.base import Event
from ncess_domain.forms.in_words import quantity_names
from ncess_domain.forms.numbers import QuantityNames
from ncess_domain.history.records import LatestVersions, Record
from ncess_domain.history.view import Entry
from ncess_domain.history.withheld import withheld_digests
from projections.contract.payments.billing import BillingPeriod
from projections.contract.replay import Replay
from projections.facility.levels import INTERVAL as FACILITY_INTERVAL


class ContractPages(Subjects):
    """This holds one viewpoint of a contract, with the reports and charts made from it so far."""

    # Whether pages may include figures that are slow to work out. A pack's may, but a served page
    # must keep up with a reader who drags the time slider.
    may_be_slow = False
    may_record = False  # whether links to forms lead anywhere, and so are worth working out

    def __init__(self, viewpoint: Viewpoint) -> None:
        self.viewpoint = viewpoint
        self.activation_charts: dict[str, Chart] = {}  # by name, since several pages show each
        self._reports: dict[tuple[str, Scope], Report] = {}
        self._footnotes: dict[str, Row] = {}

    # Reports and tables

    def report(self, name: str, scope: Scope | None = None) -> Report:
        """Return a report, narrowed to a scope if one is given. Each is worked out only once."""
        scope = scope or Scope()
        if (name, scope) not in self._reports:
            self._reports[name, scope] = self.viewpoint.report(name, scope)
        return self._reports[name, scope]

    @cached_property
    def report_names(self) -> Collection[str]:
        """Return the names of the reports that have a page."""
        return reports_for(self.viewpoint.aggregate).keys()

    @cached_property
    def heading(self) -> Report:
        """Return an empty report, whose heading says which viewpoint the pages show."""
        empty_report = exact_report({}, (), ())  # no summary, columns or rows
        return self.viewpoint.headed("view", empty_report)

    def table_rows(self, columns: Sequence[str], rows: Sequence[Sequence[object]]) -> Sequence[Row]:
        """Turn tuples of raw values, such as Fractions, into display rows keyed by column name."""
        return ExactRows(columns, rows).presented(self.viewpoint.market.zone)

    def event_rows(self, entries: Iterable[Entry[Event]]) -> Sequence[Row]:
        """Return a table row for each event, with its name, date, type and summary."""
        rows = [
            (
                entry.name,
                entry.event.at,
                type_in_words(type(entry.event), self.names),
                summarise_event(entry.event, self.names),
            )
            for entry in entries
        ]
        return self.table_rows(("event", "at", "what", "says"), rows)

    # The contract and its events

    @cached_property
    def contract(self) -> Replay | None:
        """Return all that is worked out from the contract's events, or None for a facility."""
        replay = self.viewpoint.replay
        return replay if isinstance(replay, Replay) else None

    @cached_property
    def names(self) -> QuantityNames:
        """Return what the form calls its quantities."""
        return quantity_names(self.viewpoint.aggregate.form)

    def explains(self, event: str) -> bool:
        """Say whether an event's page should show which figures the event changed.

        That is slow to work out, so an audit pack overrides this to allow it for fewer events.
        """
        return True

    @cached_property
    def amendments(self) -> LatestVersions:
        """Return an index of which events have been corrected or retracted.

        Its `aliases` map any way of citing an event (a user's ref, or a version such as "v12") to
        the event's one name.
        """
        return LatestVersions(self.viewpoint.history.records)

    @cached_property
    def withheld(self) -> Collection[str]:
        """Return the hashes of the files that the pages must not link to.

        These are the files that only retracted or since-corrected records name.
        """
        return withheld_digests(self.viewpoint.stored)

    @cached_property
    def records(self) -> Mapping[str, Sequence[Record]]:
        """Return each event's records by its name: the original, and then any corrections."""
        records_by_event: dict[str, list[Record]] = {}
        for record in self.viewpoint.history.records:
            event_name = self.amendments.aliases[record.name]
            records_by_event.setdefault(event_name, []).append(record)
        return records_by_event

    @cached_property
    def referrers(self) -> Mapping[str, Sequence[Entry[Event]]]:
        """Return the events in force that refer to each event, by that event's name."""
        referrers: dict[str, list[Entry[Event]]] = {}
        for reference in self.viewpoint.aggregate.references():
            target_name = self.viewpoint.view.name_for_alias(reference.name)
            referrers.setdefault(target_name, []).append(reference.entry)
        return referrers

    @cached_property
    def superseded_by(self) -> Mapping[str, str]:
        """Map the name of each invoice that has been revised to the name of its latest revision."""
        if self.contract is None:
            return {}
        revision_names = {}
        for account in self.contract.accounts.values():
            invoice_and_revisions = account.figures  # of one billing period, oldest first
            for replaced in invoice_and_revisions[:-1]:
                revision_names[replaced.name] = invoice_and_revisions[-1].name
        return revision_names

    # The pages of days and periods

    @cached_property
    def days(self) -> Collection[date]:
        """Return the Trading Days that earned or could have earned. Only these have a page."""
        if self.contract is None:
            return set()
        return {payment.first for payment in self.contract.payments}  # each covers one day

    @cached_property
    def _months(self) -> Collection[str]:
        """Return the months that have a page, written like "2026-02"."""
        return {f"{day:%Y-%m}" for day in self.days}

    def place_of_day(self, day: date) -> Place | None:
        """Return the page of a Trading Day, or None if it has none."""
        return Place("explain", str(day)) if day in self.days else None

    def place_of_week(self, first_day: date) -> Place | None:
        """Return the page of a week, or None if none of its days has a page."""
        if any(first_day + offset * DAY in self.days for offset in range(7)):
            return Place("explain", f"week {first_day}")
        return None

    def place_of_month(self, day: date) -> Place | None:
        """Return the page of the month that a day is in, or None if it has none."""
        month = f"{day:%Y-%m}"
        return Place("explain", month) if month in self._months else None

    def place_of_billing_period(self, period: BillingPeriod) -> Place | None:
        """Return the page of the week or month that an invoice covers, or None if it has none."""
        if period.by == "week":
            return self.place_of_week(period.first)
        return self.place_of_month(period.first)

    def links_to_report(self, text: str, report: str, first: date, last: date) -> list[Linked]:
        """Return one link to a report over some days, or no link if the report has no page."""
        if report not in self.report_names:
            return []
        day_of_as_at = self.viewpoint.view.today  # the link asks for no days after this
        days = {"from": first, "to": min(last, day_of_as_at)}
        return [Linked(text, Place("reports", report).with_options(**days))]

    # What the renderer asks, as it writes a table

    def place_of(self, column: str, value: object, row: Row) -> Place | None:
        """Return the page that a table cell should link to, or None if it shouldn't be a link."""
        if isinstance(value, datetime):
            return self._place_of_time(column, value, row)
        if isinstance(value, date):
            return self._place_of_date(column, value, row)
        if column == "month" and row.get("closed"):
            return None  # the month's page has today's figures, and a closed row has its close's
        if isinstance(value, str):
            return self._place_of_text(column, value)
        return None

    def earnings(self, by: str, first: date, row: Row) -> Place | None:
        """Return the page of the day, week or month that a row of payments starts in, if any."""
        # `by` is "day", "week" or "month". `row` is unused here, but is part of the interface.
        return period_working(by, first) if first in self.days else None

    def caveat(self, event: str) -> str:
        """Return the word of warning to show wherever an event is cited, or "" if it needs none."""
        if event in self.amendments.retracted:
            return "retracted"
        if not self.records[event][-1].hash:  # a what-if event, tried but never stored, has no hash
            return "supposed"
        caveats = ["superseded"] if event in self.superseded_by else []
        if len(self.records[event]) > 1:  # the page's foot says when, and by whom
            caveats.append("corrected")
        return ", ".join(caveats)

    def corrections(self, events: Collection[str]) -> Sequence[Row]:
        """Return a row for each correction of the terms, or of an event that a page cites."""
        corrections = self.viewpoint.corrections
        return [correction.row for correction in corrections if is_cited(correction, events)]

    def described(self, events: Collection[str]) -> Sequence[Row]:
        """Return a row for each event that a page cites, to be printed at the page's foot."""
        for name in events:
            if name not in self._footnotes:
                record = self.records[name][-1]
                self._footnotes[name] = {
                    "version": record.version,
                    "name": name,
                    "at": record.event.at,
                    "what": type_in_words(type(record.event), self.names),
                    "says": summarise_event(record.event, self.names),
                }
        return sorted((self._footnotes[name] for name in events), key=lambda row: row["version"])

    def _place_of_text(self, column: str, text: str) -> Place | None:
        """Return the page of the event, month, report, ground or site that a cell names."""
        if column in COLUMNS_THAT_NAME_EVENTS and text in self.amendments.aliases:
            return Place("events", self.amendments.aliases[text])
        if column in ("month", "period", "subject") and text in self._months:
            return Place("explain", text)
        if column == "report" and text in self.report_names:
            return Place("reports", text)
        if self.contract is None:
            return None
        # A ground is a reason for terminating. The form (the standard contract) lists its grounds.
        if column in ("ground", "open_grounds") and self.contract.contract.form.ground_named(text):
            return Place("explain", text)
        if column == "topic" and text == "Security":
            return Place("explain", "security")
        # A site is a connection point whose meter counts at some time. Its page is offered only
        # where the "sites" report is.
        if column in ("point", "site") and text in self.viewpoint.aggregate.points_ever:
            return Place("explain", text) if "sites" in self.report_names else None
        return None

    def _place_of_date(self, column: str, day: date, row: Row) -> Place | None:
        """Return the page of the day or the week that a cell names."""
        # A row with columns such as "17:30" holds a day's readings, so it links to those.
        if column == "day" and any(":" in heading for heading in row):
            links = self.links_to_report("", "readings", day, day)
            return links[0].place if links else None
        if column in ("day", "selected_days", "kept_days", "not_kept", "subject"):
            return self.place_of_day(day)
        return self.place_of_week(day) if column == "week" else None

    def _place_of_time(self, column: str, time: datetime, row: Row) -> Place | None:
        """Return the page of the interval that starts at a cell's time, if it can be explained."""
        # A "from" counts only beside an "until", where the row is a span of time.
        is_a_start = column in ("start", "subject") or (column == "from" and "until" in row)
        if not is_a_start:
            return None
        start = time.replace(tzinfo=None)
        if self.contract:
            # A contract's interval has a page only if the service was owed in it. The ledger
            # lists those intervals, and a span of one second finds any that holds `start`.
            intervals = self.contract.ledger.intervals
            has_page = bool(intervals.touching(start, start + timedelta(seconds=1)))
        else:  # a facility's interval has a page once it is over
            has_page = start + FACILITY_INTERVAL <= self.viewpoint.view.ended_by
        return Place("explain", format_time(start)) if has_page else None
