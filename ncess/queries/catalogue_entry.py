"""Says what an entry in the catalogue of reports can declare, and makes the entry's report.

A replay holds the projections of one contract or facility. A layout is a function that turns a
replay into a report of exact values, and a scope is the days or the point that the user asked
for. Most entries need only a layout, the type of their rows and their totals. Whatever else is
special about a report is declared here too, so that no other query knows a report by its name.

A history is the stored events of one contract or facility, and a `Journal` is the whole store. The
as-at is the time that a report describes, and the known-at is a cutoff: events stored later are
ignored. A report's heading says which contract and times it is for, and is added after the layout.
"Exact values" are the figures as computed, before they are rounded and converted for the user.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from ncess.queries.gathered import Gathered
from ncess.queries.heading import noting_if_cut_short
from ncess.render.content import CalendarEntry, Display, Reshape, Row
from ncess.reports.exact_values import with_notices
from ncess.reports.moves import WatchedFigures
from ncess.reports.scope import Scope
from ncess.reports.totals import NO_TOTALS, Totals
from ncess.results import Report
from ncess.store.journal import Journal
from ncess_domain.faults import Fault, Refusal
from ncess_domain.history.records import History
from ncess_domain.history.view import View
from projections.contract.replay import Replay
from projections.replays import AnyReplay

R = TypeVar("R", bound=AnyReplay)


class ViewedHistory(Protocol):
    """Describes one history at one as-at. It stands in for `Viewpoint`, to avoid an import loop."""

    history: History
    version: int | None  # the number of the last event that is known
    head: str | None  # the hash of that event

    @property
    def replay(self) -> AnyReplay:
        """Return the projections of the history, at the as-at."""

    def lay_out(self, name: str, scope: Scope) -> Report:
        """Return one of the catalogue's reports, with its exact values."""


# A function that adds to one contract's report whatever depends on other contracts, such as a site
# that two of them hold. It is given the report, the contract's replay and history, the store, the
# known-at if the user gave one, and the scope.
AcrossTheStore = Callable[[Report, R, History, Journal, datetime | None, Scope], Report]
# A function that lists a report's deadlines for a calendar file. It is given the history, its
# replay, the scope, and a function that replays the history as it stood earlier.
CalendarLayout = Callable[
    [History, AnyReplay, Scope, Callable[[View], AnyReplay]], Sequence[CalendarEntry]
]


class OwnCombination(NamedTuple):
    """Says how to make a report over all contracts, where simply merging their rows won't do."""

    ask: Callable[[ViewedHistory], Any]  # gives one contract's answer
    combine: Callable[[Gathered[Any]], Report]  # joins the answers, in a report with no heading


class JointDraw(NamedTuple):
    """Says how to draw one random sample from all contracts' rows, instead of a sample of each."""

    summarise: Callable[[Scope], Row]  # says how the draw is made, or refuses the scope
    weigh: Callable[[Replay, Scope], Sequence[int]]  # gives a weight for each candidate row
    # Given each contract's weights, it gives the indexes of the candidates drawn from each.
    draw: Callable[[Mapping[str, Sequence[int]], Scope], Mapping[str, Sequence[int]]]
    lay_out: Callable[[Replay, Scope, Sequence[int]], Report]  # lays out one contract's drawn rows


@dataclass(frozen=True)
class CatalogueEntry(Generic[R]):
    """Describes one report, for contracts or for facilities."""

    name: str
    meaning: str  # its description, for the list of reports
    replay: type[R]  # the class of replay that it needs: a contract's, or a facility's
    layout: Callable[[R, Scope], Report]
    row: type[NamedTuple]  # its fields are the columns
    options: tuple[str, ...] = ("--from", "--to")
    watched: tuple[WatchedFigures, ...] = ()  # the figures that `ncess diff` compares over time
    remarks: Callable[[Row], Iterable[str]] | None = None  # turns the summary into notes to print
    looks_ahead: bool = False  # it covers days after as-at
    within_term: bool = False  # it has nothing to say of the days after the contract's end
    across_the_store: AcrossTheStore[R] | None = None
    calendar: CalendarLayout | None = None  # for a report that can be saved as a calendar

    # How tables and pages show it.
    brief: str = ""  # the columns to show in a terminal, separated by spaces; by default, all
    reshape: Reshape | None = None  # gives other rows to show in place of the report's own
    sentences: bool = False  # its rows are sentences, which make the summary redundant

    # How the contracts' reports are merged, when the user asks about all contracts at once.
    totals: Totals = NO_TOTALS  # which figures of their summaries to add up
    order: Callable[[Row], tuple[object, ...]] | None = None  # a sort key; by default, the time
    left_out: Callable[[Sequence[str]], str] | None = None  # words a note of contracts with no rows
    bulky: bool = False  # it has rows for each metered site, and a contract may have thousands
    joint_draw: JointDraw | None = None
    own_combination: OwnCombination | None = None

    def __post_init__(self) -> None:
        """Check that `brief` and `watched` name only columns that the report has."""
        named_columns = set(self.brief.split())
        for watched in self.watched:
            # `key` names the columns that identify a row. If it is empty, `figures` names keys of
            # the summary, and not columns.
            if watched.key:
                named_columns.update(watched.key.split(), watched.figures.split())
        if unknown := named_columns - set(self.columns):
            raise ValueError(f"The report {self.name} has no column {min(unknown)}.")

    @property
    def columns(self) -> list[str]:
        """Return the names of the columns. The field `from_` is the column `from`."""
        return [name.rstrip("_") for name in self.row._fields]

    @property
    def subject(self) -> str:
        """Return the word for what the report is about: "contract" or "facility"."""
        return "contract" if self.replay is Replay else "facility"

    def check(self, scope: Scope) -> None:
        """Refuse an option that this report doesn't take."""
        if (scope.first or scope.last) and "--from" not in self.options:
            problem = f"The report {self.name} isn't over a period."
            instead = "--day" if "--day" in self.options else "--as-at"
            raise Refusal(Fault(problem, f"Use {instead} in place of --from and --to."))
        if scope.point is not None and "--point" not in self.options:
            remedy = "The reports readings and sites have it."
            raise Refusal(Fault(f"The report {self.name} has no --point.", remedy))
        if scope.day and "--day" not in self.options:
            instead = "--from and --to" if "--from" in self.options else "--as-at"
            raise Refusal(Fault(f"The report {self.name} has no --day.", f"Use {instead}."))

    def lay_out(self, replay: R, scope: Scope) -> Report:
        """Return the report of one replay, with its exact values and no heading."""
        self.check(scope)
        display = Display(brief=self.brief, reshape=self.reshape, sentences=self.sentences)
        return replace(self.layout(replay, scope), _display=display)

    def finish(
        self,
        report: Report,
        scope: Scope,
        stops_at: datetime | None,
        calendar: Iterable[CalendarEntry],
    ) -> Report:
        """Add the entry's remarks and calendar to its report, of one contract or of all.

        If the days that were asked for run past `stops_at`, the report gains a note that it is cut
        short. `stops_at` is the as-at, or None if a later as-at would show nothing more.
        """
        if self.remarks:
            report = with_notices(report, self.remarks(report.summary))
        if stops_at is not None:
            report = noting_if_cut_short(report, scope, stops_at)
        if self.calendar:
            report = replace(report, _calendar=calendar)
        return report
