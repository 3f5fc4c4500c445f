"""Says what an entry in the catalogue of reports can declare, and makes the entry's report.

A history is the stored events of one contract or one facility (a plant that is paid for its
capacity), and a `Journal` is the whole store. A replay holds all the figures that are worked out
from one history. The as-at is the time that a report describes, and the known-at is a cutoff:
events stored later are ignored. A scope holds the days, or the point (metered site), asked for.

A layout is a function that turns a replay into a report: some rows, and a summary that maps names
to figures. These are "exact values", not yet rounded or converted for the user. The report's
heading, which says which contract and times it is for, is added later.

Most entries need only a layout, the type of their rows and their totals. Whatever else is special
about a report is declared here too, so that no other code has to test for a report by its name.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from ncess.queries.gathered import Gathered
from ncess.queries.heading import noting_if_cut_short
from ncess.queries.options import ViewOptions
from ncess.render.content import NO_CAPTIONS, CalendarEntry, Captions, Display, Reshape, Row
from ncess.reports.exact_values import with_notices
from ncess.reports.moves import WatchedFigures
from ncess.reports.scope import Scope
from ncess.reports.totals import NO_TOTALS, Totals
from ncess.results import Report
from ncess.store.journal import Journal
from ncess_domain.faults import Fault, Refusal
from ncess_domain.history.records import History
from ncess_domain.history.view import View
from projections.attention.agenda import Agenda
from projections.contract.replay import Replay
from projections.replays import AnyReplay

R = TypeVar("R", bound=AnyReplay)


class ViewedHistory(Protocol):
    """Describes one history as it is seen at one as-at.

    The class `Viewpoint` implements this. Importing that class here would make an import loop.
    """

    history: History
    options: ViewOptions  # as the user gave them
    version: int | None  # the number of the last event that is known
    head: str | None  # the hash of that event

    @property
    def replay(self) -> AnyReplay:
        """Return the figures that are worked out from the history, at the as-at."""

    @property
    def agenda(self) -> Agenda:
        """Return what needs a person, with any findings that depend on other contracts."""

    def as_it_was_at(self, moment: date) -> "ViewedHistory | None":
        """Return the history as ncess would have shown it then, or None if it was yet to begin."""

    def lay_out(self, name: str, scope: Scope) -> Report:
        """Return one of the catalogue's reports, with its exact values."""


# A function that adds to one contract's report whatever depends on other contracts, such as that
# one of its sites is in another contract too. It is given the report, the contract's replay and
# history, the store, the known-at if the user gave one, and the scope.
AcrossTheStore = Callable[[Report, R, History, Journal, datetime | None, Scope], Report]
# A function that lists a report's deadlines for a calendar file. It is given the history, its
# replay, the scope, and a function that replays the history as it stood earlier.
CalendarLayout = Callable[
    [History, AnyReplay, Scope, Callable[[View], AnyReplay]], Sequence[CalendarEntry]
]


class OwnCombination(NamedTuple):
    """Says how to make a report over all contracts, where simply merging their rows won't do."""

    ask: Callable[[ViewedHistory], Any]  # is called for each contract, and gives the data needed
    # Makes one report, with no heading. `Gathered` holds what `ask` gave for every contract.
    combine: Callable[[Gathered[Any]], Report]


class JointDraw(NamedTuple):
    """Says how to draw one random sample from all contracts' rows, instead of a sample of each."""

    summarise: Callable[[Scope], Row]  # gives the report's summary, or refuses a bad scope
    # Gives a weight for each row that could be drawn. A heavier row is more likely to be drawn.
    weigh: Callable[[Replay, Scope], Sequence[int]]
    # Takes the weights by contract name, and gives the indexes of the rows drawn, by contract name.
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
    options: tuple[str, ...] = ("--from", "--to")  # the scope's flags that the report accepts
    watched: tuple[WatchedFigures, ...] = ()  # the figures that `ncess diff` compares over time
    remarks: Callable[[Row], Iterable[str]] | None = None  # turns the summary into notes to print
    looks_ahead: bool = False  # the report can cover days after the as-at
    within_term: bool = False  # the report has nothing for days after the contract's end
    across_the_store: AcrossTheStore[R] | None = None
    # A layout that needs more than the replay, such as the agenda. Users get this one, and `layout`
    # serves where there is only a replay.
    view_layout: Callable[[ViewedHistory, Scope], Report] | None = None
    calendar: CalendarLayout | None = None  # for a report that can be saved as a calendar

    # How terminal tables and web pages show the report.
    brief: str = ""  # the columns to show in a terminal, separated by spaces; by default, all
    reshape: Reshape | None = None  # gives other rows to show in place of the report's own
    sentences: bool = False  # its rows are sentences, which make the summary redundant
    captions: Captions = NO_CAPTIONS  # its labels and legend, where the keys would mislead

    # How the contracts' reports are merged, when the user asks about all contracts at once.
    totals: Totals = NO_TOTALS  # which figures of their summaries to add up
    order: Callable[[Row], tuple[object, ...]] | None = None  # a sort key; by default, the time
    # Given the names of the contracts that have no rows, this returns a note about them.
    left_out: Callable[[Sequence[str]], str] | None = None
    # A bulky report has rows for each of perhaps thousands of sites. Its rows are made on demand,
    # so it can't be worked out in parallel worker processes.
    bulky: bool = False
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
        has_from_or_to = scope.first or scope.last
        if has_from_or_to and "--from" not in self.options:
            problem = f"The report {self.name} isn't over a period."
            instead = "--day" if "--day" in self.options else "--as-at"
            raise Refusal(Fault(problem, f"Use {instead} in place of --from and --to."))
        if scope.point is not None and "--point" not in self.options:
            remedy = "The reports readings and sites have it."
            raise Refusal(Fault(f"The report {self.name} has no --point.", remedy))
        if scope.since and "--since" not in self.options:
            remedy = "The report attention has it, and `ncess diff` lists the figures that moved."
            raise Refusal(Fault(f"The report {self.name} has no --since.", remedy))
        if scope.day and "--day" not in self.options:
            instead = "--from and --to" if "--from" in self.options else "--as-at"
            raise Refusal(Fault(f"The report {self.name} has no --day.", f"Use {instead}."))

    def lay_out(self, replay: R, scope: Scope, viewed: ViewedHistory | None = None) -> Report:
        """Return the report of one replay, with its exact values and no heading.

        `viewed` is the history that the replay was made from, if the caller has it.
        """
        self.check(scope)
        if viewed and self.view_layout:
            report = self.view_layout(viewed, scope)
        else:
            report = self.layout(replay, scope)
        # The report carries these settings to whatever renders it.
        display = Display(
            brief=self.brief, reshape=self.reshape, sentences=self.sentences, captions=self.captions
        )
        return replace(report, _display=display)

    def finish(
        self,
        report: Report,
        scope: Scope,
        stops_at: datetime | None,
        calendar: Iterable[CalendarEntry],
    ) -> Report:
        """Add the entry's remarks and calendar to a report, whether on one contract or on all.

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
