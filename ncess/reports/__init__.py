"""Reports: projections laid out as a summary and rows. Private."""

from collections.abc import Callable, Iterable, Mapping
from datetime import date, datetime
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from ncess.results import Sheet
from ncess_domain.aggregate import Aggregate
from ncess_domain.faults import Fault, Refusal
from ncess_domain.meter import Blocks

if TYPE_CHECKING:
    from ncess.reports.moves import Move

PERIODS = ("day", "week", "month")


class Scope(NamedTuple):
    """The days that a report covers, both included, and the periods that it groups them in."""

    first: date | None = None
    last: date | None = None
    by: str | None = None

    @classmethod
    def checked(cls, first: date | None, last: date | None, by: str | None) -> "Scope":
        if first and last and last < first:
            raise Refusal(Fault(f"--to ({last}) is before --from ({first}).", "Swap them."))
        if by not in (None, *PERIODS):
            problem = f"There is no period {by}."
            raise Refusal(Fault(problem, "Use day, week or month.", field="--by"))
        return cls(first, last, by)

    def covers(self, first: date, last: date | None = None) -> bool:
        """Whether it takes in a day, or any of the days from `first` to `last`."""
        first, last = (d.date() if isinstance(d, datetime) else d for d in (first, last or first))
        return (self.first or date.min) <= last and first <= (self.last or date.max)

    def must_be_whole(self, report: str) -> None:
        if self.first or self.last:
            problem = f"The report {report} isn't over a period."
            raise Refusal(Fault(problem, "Use --as-at in place of --from and --to."))


class Reports(NamedTuple):
    """Everything that can be asked about one kind of aggregate."""

    replay: Callable[[Any, Blocks], Any]  # its projections, which include `findings`
    by_name: Mapping[str, Callable[[Any, Scope], Sheet]]
    explain: Callable[[Any, str], Sheet]
    moves: Callable[[Any, Any], Iterable["Move"]]  # between two replays, for `diff`


def reports_for(aggregate: Aggregate) -> Reports:
    """Found by the aggregate's name: a Contract's are `REPORTS` in the module `contract`."""
    module = import_module(f"{__name__}.{type(aggregate).__name__.lower()}")
    reports: Reports = module.REPORTS
    return reports
