"""What a renderer is given: a report's values, and how people are shown them."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple

from ncess._version import __version__
from ncess_domain.exact import counted

EACH_CONTRACT = "Each contract"  # the table of their own summaries, in a report over them all
WHAT_IF_LEAD = "WHAT-IF:"

Row = Mapping[str, Any]
Reshape = Callable[[Sequence[Row]], Iterable[Row]]


class Dollars(Decimal):
    """Money in a report, so that a renderer can tell it from a quantity."""


class Lines(tuple[str, ...]):
    """A cell of several lines. A line break within users' own text never starts one."""


class CalendarEntry(NamedTuple):
    contract: str
    key: str  # the same in every view that has the deadline
    revision: int
    deadline: Row
    gone: bool  # it stood in an earlier view, and doesn't in this one


class OnDemand:
    """A calendar's entries, which take several replays, so are worked out only to be written."""

    def __init__(self, work_out: Callable[[], Iterable[CalendarEntry]]) -> None:
        self._work_out = work_out

    def __iter__(self) -> Iterator[CalendarEntry]:
        return iter(self._work_out())

    def __reduce__(self) -> tuple[object, ...]:
        return list, ([*self],)  # a report can be pickled or copied, and an open store can't


@dataclass(frozen=True, kw_only=True)
class Display:
    """How tables and pages show a report. JSON, CSV and XLSX hold every row and column."""

    brief: str = ""  # the columns that fit a terminal; by default, all
    reshape: Reshape | None = None  # other rows, which stand for all of the report's
    reshape_workings: Reshape | None = None
    sentences: bool = False  # whether the rows are sentences, which say what the summary does
    template: str = "report.html"

    def rows(self, rows: Sequence[Row]) -> Sequence[Row]:
        if self.reshape:
            return [*self.reshape(rows)]
        columns = [column for column in self.brief.split() if rows and column in rows[0]]
        return [{column: row[column] for column in columns} for row in rows] if columns else rows

    def workings(self, rows: Sequence[Row]) -> Sequence[Row]:
        return [*self.reshape_workings(rows)] if self.reshape_workings else rows


EVERY_COLUMN = Display()  # shows the rows just as they are


@dataclass(frozen=True, kw_only=True)
class Content:
    """The fields of `ncess.Report`."""

    name: str
    contract: str | None = None
    as_at: datetime | None = None
    known_at: datetime | None = None
    future: bool = False  # whether as_at was still to come
    version: int | None = None
    head: str | None = None
    engine: str = __version__
    assumptions: Mapping[str, str] = field(default_factory=dict)
    summary: Mapping[str, Any] = field(default_factory=dict)
    columns: Sequence[str] = ()
    rows: Sequence[Row] = ()
    tables: Mapping[str, Sequence[Row]] = field(default_factory=dict)  # workings
    warnings: Sequence[str] = ()
    what_if: Mapping[str, Any] | None = None  # the `files`, `events` and `assume` laid over it
    _display: Display = field(default=EVERY_COLUMN, repr=False, compare=False)
    # Sentences to read before the figures, such as that the report was cut short.
    _notices: Sequence[str] = field(default=(), repr=False, compare=False)
    # Each interpretation in use that isn't its form's default, in words.
    _unusual: Sequence[str] = field(default=(), repr=False, compare=False)
    # None unless the report can be saved as a calendar.
    _calendar: Iterable[CalendarEntry] | None = field(default=None, repr=False, compare=False)


def read_first(report: Content) -> list[str]:
    """Return the sentences that go before a report's figures: its what-if, then its notices."""
    what_if = [f"{WHAT_IF_LEAD} this {claim}" for claim in what_if_claims(report)]
    return [*what_if, *report._notices]


def what_if_claims(report: Content) -> Iterator[str]:
    """Say what a report supposes and assumes. Each claim ends a sentence that starts "This"."""
    if report.what_if is None:
        return
    files, events, assume = (report.what_if[key] for key in ("files", "events", "assume"))
    if files or events or not assume:
        source = f" from {', '.join(files)}" if files else ""
        yield f"supposes {counted(len(events), 'event')}{source} that the store doesn't hold."
    if assume:
        choices = ", ".join(f"{name}={choice}" for name, choice in assume.items())
        yield f"assumes {choices}, whatever the record says."
