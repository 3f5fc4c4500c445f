"""One view of one contract, as its pages share it: its reports, and what each value is about."""

from collections.abc import Collection, Mapping, Sequence
from datetime import date, datetime, timedelta
from functools import cached_property

from ncess.pages.fields import summary_of, type_words
from ncess.pages.pictures.drawing import Chart
from ncess.queries.catalogue import reports_for
from ncess.queries.viewpoint import Viewpoint
from ncess.render.blocks import Linked, Place
from ncess.render.content import Row
from ncess.render.links import Subjects, period_working
from ncess.reports.scope import Scope
from ncess.reports.sheet import ExactRows, exact_report
from ncess.results import Report
from ncess_domain.calendar import DAY, when
from ncess_domain.events.base import Event
from ncess_domain.history.records import Amendments, Record
from ncess_domain.history.view import Entry
from ncess_domain.history.withheld import withheld_digests
from projections.contract.payments.billing import BillingPeriod
from projections.contract.replay import Replay

# Columns whose text is an event's name.
_NAMING = frozenset({
    "events", "event", "ref", "activation", "test", "met_by", "answered_by", "by", "subject",
    "invoice", "settled_by", "waiting", "waiting_activations",
})  # fmt: skip
_SUBJECTS = {"Security": "security"}  # the topics of a status that `explain` knows


class ContractPages(Subjects):
    """The pages of one viewpoint. `supposition` has the fields of its what-if, as typed."""

    unhurried = False  # whether a page may take its time, as a pack's may and a slider's may not

    def __init__(self, seen: Viewpoint, supposition: Sequence[Mapping[str, str]] = ()) -> None:
        self.seen, self.supposition = seen, supposition
        self._reports: dict[tuple[str, Scope], Report] = {}
        self.charts: dict[str, Chart] = {}
        self._described: dict[str, Row] = {}

    def report(self, name: str, scope: Scope | None = None) -> Report:
        if (key := (name, scope or Scope())) not in self._reports:
            self._reports[key] = self.seen.report(*key)
        return self._reports[key]

    def has_report(self, name: str) -> bool:
        return name in self.report_names

    def explains(self, event: str) -> bool:
        """Whether this event's page works out what it moved, which takes a replay."""
        return True

    def rows(self, columns: Sequence[str], rows: Sequence[Sequence[object]]) -> Sequence[Row]:
        """The domain's values, as a report would hold them."""
        return ExactRows(columns, rows).presented(self.seen.market.zone)

    @cached_property
    def report_names(self) -> Collection[str]:
        return reports_for(self.seen.aggregate).keys()

    @cached_property
    def heading(self) -> Report:
        """A report with nothing but the view that it was made from."""
        return self.seen.headed("view", exact_report({}, (), ()))

    @cached_property
    def contract(self) -> Replay | None:
        """None for a facility."""
        return self.seen.replay if isinstance(self.seen.replay, Replay) else None

    @cached_property
    def amendments(self) -> Amendments:
        return Amendments(self.seen.history.records)

    @cached_property
    def withheld(self) -> Collection[str]:
        """Return the digests of the attachments that the pages don't lead to."""
        return withheld_digests(self.seen.stored)

    @cached_property
    def records(self) -> Mapping[str, Sequence[Record]]:
        """Each event's records: the first, then any corrections."""
        found: dict[str, list[Record]] = {}
        for record in self.seen.history.records:
            found.setdefault(self.amendments.aliases[record.name], []).append(record)
        return found

    @cached_property
    def naming(self) -> Mapping[str, Sequence[Entry[Event]]]:
        """The events in view that refer to each event."""
        found: dict[str, list[Entry[Event]]] = {}
        for entry, _, name, _ in self.seen.aggregate.references():
            found.setdefault(self.seen.view.canonical(name), []).append(entry)
        return found

    @cached_property
    def days(self) -> Collection[date]:
        """The Trading Days that have earned, or could have."""
        return {each.first: None for each in self.contract.payments} if self.contract else {}

    @cached_property
    def months(self) -> Collection[str]:
        return {day.isoformat()[:7]: None for day in self.days}

    @cached_property
    def superseded(self) -> Mapping[str, str]:
        """Each invoice that has been revised, and the revision that now stands."""
        accounts = self.contract.accounts.values() if self.contract else ()
        return {old.name: each.figures[-1].name for each in accounts for old in each.figures[:-1]}

    def month(self, day: date) -> Place | None:
        return Place("explain", month) if (month := day.isoformat()[:7]) in self.months else None

    def week(self, first: date) -> Place | None:
        begun = any(first + number * DAY in self.days for number in range(7))
        return Place("explain", f"week {first}") if begun else None

    def billed(self, period: BillingPeriod) -> Place | None:
        return self.week(period.first) if period.by == "week" else self.month(period.first)

    def day(self, day: date) -> Place | None:
        return Place("explain", str(day)) if day in self.days else None

    def narrowed(self, text: str, report: str, first: date, last: date) -> list[Linked]:
        """A link to a report over some days, if there is such a report."""
        place = Place("reports", report).asking(
            to=min(last, self.seen.view.today), **{"from": first}
        )
        return [Linked(text, place)] if self.has_report(report) else []

    def place_of(self, column: str, value: object, row: Row) -> Place | None:
        if isinstance(value, date):
            return self._place_of_time(column, value, row)
        if not isinstance(value, str):
            return None
        if column in _NAMING and value in self.amendments.aliases:
            return Place("events", self.amendments.aliases[value])
        if column in ("month", "period", "subject") and value in self.months:
            return Place("explain", value)
        if column in ("ground", "open_grounds") and self.contract:
            return (
                Place("explain", value) if self.contract.contract.form.ground_named(value) else None
            )
        if column == "topic" and value in _SUBJECTS and self.contract:
            return Place("explain", _SUBJECTS[value])
        if (
            column in ("point", "site")
            and self.contract
            and value in self.seen.aggregate.points_ever
        ):
            return Place("explain", value) if self.has_report("sites") else None
        if column == "report" and self.has_report(value):
            return Place("reports", value)
        return None

    def earnings(self, by: str, first: date, row: Row) -> Place | None:
        return period_working(by, first) if first in self.days else None

    def caveat(self, event: str) -> str:
        if event in self.amendments.retracted:
            return "retracted"
        if not self.records[event][-1].hash:
            return "supposed"
        return "superseded" if event in self.superseded else ""

    def described(self, events: Collection[str]) -> Sequence[Row]:
        for name in events:
            if name not in self._described:
                record = self.records[name][-1]
                self._described[name] = {
                    "version": record.version,
                    "name": name,
                    "at": record.event.at,
                    "what": type_words(type(record.event)),
                    "says": summary_of(record.event),
                }
        return sorted(map(self._described.__getitem__, events), key=lambda row: row["version"])

    def _place_of_time(self, column: str, value: date, row: Row) -> Place | None:
        if isinstance(value, datetime):
            of_an_interval = column in ("start", "subject") or (column == "from" and "until" in row)
            return self._interval(value.replace(tzinfo=None)) if of_an_interval else None
        if column == "day" and any(":" in each for each in row):  # its readings, by time of day
            return next((e.place for e in self.narrowed("", "readings", value, value)), None)
        if column in ("day", "selected_days", "subject"):
            return self.day(value)
        return self.week(value) if column == "week" else None

    def _interval(self, start: datetime) -> Place | None:
        if self.contract:
            known = bool(
                self.contract.ledger.intervals.touching(start, start + timedelta(seconds=1))
            )
        else:
            known = start + timedelta(minutes=30) <= self.seen.view.ended_by
        return Place("explain", when(start)) if known else None
