"""This module defines what every renderer is given: a report's values, and how to show them.

A report describes a contract as at one time (`as_at`), using only the events that had been recorded
by another (`known_at`). It has a summary, rows, and perhaps workings, which are tables of
supporting calculations. A what-if report also supposes events that the store doesn't hold, or
assumes other interpretations, which are the ways of reading ambiguous clauses.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple

from ncess._version import __version__
from ncess_domain.exact import counted
from ncess_domain.vocabulary import Worded

# In a report over all contracts, this names the table that lists each contract's own summary.
EACH_CONTRACT = "Each contract"
# The title of the table that the portfolio page puts on its cards. A terminal leaves it out.
MOST_URGENT = "Most urgent"
WHAT_IF_LEAD = "WHAT-IF:"
# What headings call the MW that a provider has promised, unless the forms have another name for it.
USUAL_MSQ_NAME = "MSQ"

Row = Mapping[str, Any]
Reshape = Callable[[Sequence[Row]], Iterable[Row]]


class Dollars(Decimal):
    """This type marks money in a report, so that a renderer can tell it from a quantity."""


class Lines(tuple[str, ...]):
    """This type marks a cell to be shown on several lines, with one string for each line.

    It is the only way to get such a cell: a newline within text that a user wrote doesn't make one.
    """


class CalendarEntry(NamedTuple):
    """This is one deadline for an .ics file. Importing a newer file updates it in a calendar."""

    contract: str
    key: str  # identifies the deadline, and stays the same when its date moves
    revision: int  # iCalendar's SEQUENCE: a higher number supersedes an earlier import
    deadline: Row  # its row of the `deadlines` report
    gone: bool  # the deadline existed earlier and has since vanished, so it must be cancelled


class LazyCalendarEntries:
    """This iterable puts off the slow work of making a calendar's entries until they are read."""

    def __init__(self, work_out: Callable[[], Iterable[CalendarEntry]]) -> None:
        self._work_out = work_out

    def __iter__(self) -> Iterator[CalendarEntry]:
        return iter(self._work_out())

    def __reduce__(self) -> tuple[object, ...]:
        """Pickle or copy as a plain list, since `work_out` needs an open store."""
        return list, (list(self),)


@dataclass(frozen=True, kw_only=True)
class Captions:
    """Captions are the words that people get where a report's name and keys would mislead."""

    title: str = ""  # in place of the report's name
    labels: Mapping[str, str] = field(default_factory=dict)  # by the summary's key
    hidden: Collection[str] = ()  # the summary's keys that would tell a person nothing
    legend: str = ""  # goes under the rows, and explains their columns
    no_rows: str = "No rows."  # what a terminal says in place of an empty table

    def summary(self, summary: Row) -> Row:
        """Return the figures to show. A key that has a label carries it as its `words`."""
        return {
            Worded(key, self.labels[key]) if key in self.labels else key: value
            for key, value in summary.items()
            if key not in self.hidden
        }


NO_CAPTIONS = Captions()


@dataclass(frozen=True, kw_only=True)
class Display:
    """A display says how terminals and pages show a report. JSON, CSV and XLSX ignore it."""

    brief: str = ""  # the names of the columns that fit a terminal, space-separated; empty for all
    reshape: Reshape | None = None  # makes the rows that people see from the report's own rows
    reshape_workings: Reshape | None = None  # does the same for each table of workings
    sentences: bool = False  # the rows are sentences, which make the summary redundant
    template: str = "report.html"  # "portfolio.html" asks for a card for each contract
    captions: Captions = NO_CAPTIONS

    def rows(self, rows: Sequence[Row]) -> Sequence[Row]:
        """Return the rows to show: reshaped, or else cut down to the `brief` columns.

        If the rows have none of the `brief` columns, they are returned unchanged.
        """
        if self.reshape:
            return list(self.reshape(rows))
        columns = [column for column in self.brief.split() if rows and column in rows[0]]
        if not columns:
            return rows
        return [{column: row[column] for column in columns} for row in rows]

    def workings(self, rows: Sequence[Row]) -> Sequence[Row]:
        """Return the rows to show for one table of workings."""
        return list(self.reshape_workings(rows)) if self.reshape_workings else rows


EVERY_COLUMN = Display()  # shows the rows just as they are


@dataclass(frozen=True, kw_only=True)
class Content:
    """This base class holds the fields of `ncess.Report`, which is all that a renderer needs."""

    name: str
    contract: str | None = None
    as_at: datetime | None = None
    known_at: datetime | None = None
    future: bool = False  # whether as_at was still to come
    version: int | None = None  # how many of the contract's events were known
    head: str | None = None  # the hash of the last of those events
    engine: str = __version__  # the release of ncess that made the report
    # The choice that is in use for each interpretation.
    assumptions: Mapping[str, str] = field(default_factory=dict)
    summary: Mapping[str, Any] = field(default_factory=dict)
    columns: Sequence[str] = ()
    rows: Sequence[Row] = ()
    tables: Mapping[str, Sequence[Row]] = field(default_factory=dict)  # workings
    warnings: Sequence[str] = ()
    # For a what-if: its hypothetical events, the files that they came from, and its assumptions.
    what_if: Mapping[str, Any] | None = None  # its keys are "files", "events" and "assume"
    # A row for each correction of the terms, or of an event that the report cites. Its keys are
    # contract, event, version, corrected_at, recorded_by, on_behalf_of, reason and supposed.
    corrected: Sequence[Row] = ()
    _display: Display = field(default=EVERY_COLUMN, repr=False, compare=False)
    # Sentences to read before the figures, such as that the report was cut short.
    _notices: Sequence[str] = field(default=(), repr=False, compare=False)
    # A sentence for each interpretation in use that isn't the default for this type of contract.
    _unusual: Sequence[str] = field(default=(), repr=False, compare=False)
    # What headings call the MW that are promised. It is true of every contract that is covered.
    _msq_name: str = field(default=USUAL_MSQ_NAME, repr=False, compare=False)
    # In a report over all contracts, each contract's own name for them.
    _msq_names: Mapping[str, str] = field(default_factory=dict, repr=False, compare=False)
    # None unless the report can be saved as a calendar.
    _calendar: Iterable[CalendarEntry] | None = field(default=None, repr=False, compare=False)


def notices_to_read_first(report: Content) -> list[str]:
    """Return the sentences that go before a report's figures: its what-if, then its notices."""
    what_if = [f"{WHAT_IF_LEAD} this {claim}" for claim in what_if_claims(report)]
    return [*what_if, *report._notices]


def what_if_claims(report: Content) -> Iterator[str]:
    """Yield what a what-if supposes and assumes, each as words to follow the word "this"."""
    if report.what_if is None:
        return
    files, events, assumed = (report.what_if[key] for key in ("files", "events", "assume"))
    # A what-if always says something: if it is wholly empty, that it supposes 0 events.
    if files or events or not assumed:
        source = f" from {', '.join(files)}" if files else ""
        yield f"supposes {counted(len(events), 'event')}{source} that the store doesn't hold."
    if assumed:
        choices = ", ".join(f"{name}={choice}" for name, choice in assumed.items())
        yield f"assumes {choices}, whatever the record says."
