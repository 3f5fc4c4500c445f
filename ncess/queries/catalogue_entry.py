"""Says what an entry in the catalogue of reports can declare, and makes the entry's report.

A replay holds the projections of one contract or facility. A layout is a function that turns a
replay into a report of exact values, and a scope is the days or the point that the user asked
for. Most entries need only a layout, the type of their rows and their totals. Whatever else is
special about a report is declared here too, so that no other query knows a report by its name.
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
    """Lists what an entry may use of a `Viewpoint`, whose module imports the catalogue."""

    history: History
    version: int | None
    head: str | None

    @property
    def replay(self) -> AnyReplay:
        """Return the projections of the history in view."""

    def lay_out(self, name: str, scope: Scope) -> Report:
        """Return one of the catalogue's reports, with its exact values."""


# It is given the contract's own report, its replay and history, the store, the known-at if the
# user gave one, and the scope. It returns the report with what only other contracts can show.
AcrossTheStore = Callable[[Report, R, History, Journal, datetime | None, Scope], Report]
# It is given the history, its replay, the scope, and a function that replays an earlier view.
CalendarLayout = Callable[
    [History, AnyReplay, Scope, Callable[[View], AnyReplay]], Sequence[CalendarEntry]
]


class OwnCombination(NamedTuple):
    """Makes a report over all contracts in a way of its own, and not by merging their rows."""

    ask: Callable[[ViewedHistory], Any]  # gives one contract's answer
    combine: Callable[[Gathered[Any]], Report]  # joins the answers, in a report with no heading


class JointDraw(NamedTuple):
    """Draws a report's rows from all contracts together, so that no one contract decides them."""

    summarise: Callable[[Scope], Row]  # says how the draw is made, or refuses the scope
    weigh: Callable[[Replay, Scope], Sequence[int]]  # gives a weight for each candidate row
    # Given each contract's weights, it gives the indexes of the candidates drawn from each.
    draw: Callable[[Mapping[str, Sequence[int]], Scope], Mapping[str, Sequence[int]]]
    lay_out: Callable[[Replay, Scope, Sequence[int]], Report]  # lays out those of one contract


@dataclass(frozen=True)
class CatalogueEntry(Generic[R]):
    """Describes one report, for contracts or for facilities."""

    name: str
    meaning: str
    replay: type[R]  # a contract's, or a facility's
    layout: Callable[[R, Scope], Report]
    row: type[NamedTuple]  # its fields are the columns
    options: tuple[str, ...] = ("--from", "--to")
    watched: tuple[WatchedFigures, ...] = ()  # the figures that `diff` compares
    remarks: Callable[[Row], Iterable[str]] | None = None  # gives notices about a summary
    looks_ahead: bool = False  # it covers days after as-at
    within_term: bool = False  # it has nothing to say of the days after the contract's end
    across_the_store: AcrossTheStore[R] | None = None
    calendar: CalendarLayout | None = None  # for a report that can be saved as a calendar

    # How tables and pages show it.
    brief: str = ""  # the columns that fit a terminal; by default, all
    reshape: Reshape | None = None  # gives other rows to show in place of the report's own
    sentences: bool = False  # its rows are sentences, which say what the summary does

    # How it covers all contracts.
    totals: Totals = NO_TOTALS  # of their summaries
    order: Callable[[Row], tuple[object, ...]] | None = None  # of their rows; by default, of time
    left_out: Callable[[Sequence[str]], str] | None = None  # names the contracts with no rows
    bulky: bool = False  # it has rows for each connection point, so an aggregator's is huge
    joint_draw: JointDraw | None = None
    own_combination: OwnCombination | None = None

    def __post_init__(self) -> None:
        named_columns = set(self.brief.split())
        for watched in self.watched:
            if watched.key:  # without a key, its figures are the summary's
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

        `stops_at` is the as-at, or None if a later as-at would show no more of the scope.
        """
        if self.remarks:
            report = with_notices(report, self.remarks(report.summary))
        if stops_at is not None:
            report = noting_if_cut_short(report, scope, stops_at)
        if self.calendar:
            report = replace(report, _calendar=calendar)
        return report
