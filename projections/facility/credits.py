"""The Capacity Credits held over time."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from datetime import datetime
from fractions import Fraction
from heapq import heappop, heappush
from itertools import count, groupby
from typing import Literal, NamedTuple

from ncess_domain.calendar import capacity_year
from ncess_domain.events.facility import CapacityCreditsReduced
from ncess_domain.facility.aggregate import Facility
from ncess_domain.facility.terms import year_start
from ncess_domain.forms.codes import Topic

NOTHING = Fraction(0)

ChangeKind = Literal[
    "original", "new-year", "voluntary", "reduction", "reset", "zeroing", "restoration"
]
CITED: Mapping[ChangeKind, Topic] = {
    "reduction": Topic.REDUCTION,
    "reset": Topic.RESET,
    "zeroing": Topic.ZEROING,
    "restoration": Topic.RESTORATION,
}


class CreditsChange(NamedTuple):
    """A decision about the credits, which lasts until the Capacity Year ends."""

    change: ChangeKind
    start: datetime
    events: tuple[str, ...]
    mw: Fraction = NOTHING
    fuel: str | None = None


class Holding(NamedTuple):
    from_: datetime
    mw: Fraction
    before_zeroing_mw: Fraction
    change: ChangeKind
    clause: str
    events: tuple[str, ...]  # the test or assignment that set it, and then what that rests on


class Credits:
    """Posted in time order, because each test is judged on what the tests before it left.

    What is held is the least of the year's original, what was kept voluntarily, and what each fuel
    was found capable of; or nothing, after a failed Verification Test.
    """

    def __init__(self, facility: Facility) -> None:
        self._facility = facility
        self._holdings: list[Holding] = []
        self._starts: list[datetime] = []
        self._waiting: list[tuple[datetime, int, CreditsChange]] = []
        self._order = count()
        self._open_year(facility.first_year, facility.opening.at, "original")
        for entry in facility.view.of(CapacityCreditsReduced):
            # The small hours of 1 October are meant for the year that opens that morning.
            start = max(entry.event.start, year_start(capacity_year(entry.event.start)))
            self.adjust(CreditsChange("voluntary", start, (entry.name,), Fraction(entry.event.mw)))

    def adjust(self, adjustment: CreditsChange) -> None:
        heappush(self._waiting, (adjustment.start, next(self._order), adjustment))

    def post_through(self, moment: datetime) -> None:
        while self._waiting and self._waiting[0][0] <= moment:
            start, _, adjustment = heappop(self._waiting)
            self._open_years(start)
            self._post(adjustment)
        self._open_years(moment)

    def close(self) -> None:
        """Post all that has been decided, including what is yet to take effect."""
        last_assigned = year_start(self._facility.assigned_years[-1])
        decided = (start for start, _, _ in self._waiting)
        self.post_through(max(self._facility.view.as_at, last_assigned, *decided))

    def at(self, moment: datetime) -> Holding:
        return self._holdings[max(0, bisect_right(self._starts, moment) - 1)]

    @property
    def changes(self) -> Sequence[Holding]:
        """The original, and then each time that the figure moves."""
        original, *later = self._holdings
        last_at_each_time = {holding.from_: holding for holding in later}
        runs = groupby([original, *last_at_each_time.values()], lambda holding: holding.mw)
        return [next(run) for _, run in runs]

    def _open_years(self, moment: datetime) -> None:
        while (start := year_start(self._year + 1)) <= moment:
            self._open_year(self._year + 1, start, "new-year")

    def _open_year(self, year: int, start: datetime, change: ChangeKind) -> None:
        _, self._kept, source = self._facility.original(year)
        self._year, self._zeroed = year, False
        self._capable: dict[str | None, Fraction] = {}
        self._hold(start, change, (source.name,))

    def _post(self, adjustment: CreditsChange) -> None:
        change, start, events, mw, fuel = adjustment
        mw = max(NOTHING, mw)
        match change:
            case "voluntary":
                self._kept = min(self._kept, mw)
            case "reduction":
                self._capable[fuel] = min(self._capable.get(fuel, mw), mw)
            case "reset":
                self._capable[fuel] = mw
            case "zeroing" | "restoration":
                self._zeroed = change == "zeroing"
        self._hold(start, change, events)

    def _hold(self, start: datetime, change: ChangeKind, events: tuple[str, ...]) -> None:
        mw = min([self._kept, *self._capable.values()])
        clause = self._facility.form.clauses[CITED.get(change, Topic.CREDITS)]
        start = max([start, *self._starts[-1:]])  # a misdated event can't rewrite what is posted
        self._starts.append(start)
        self._holdings.append(
            Holding(start, NOTHING if self._zeroed else mw, mw, change, clause, events)
        )
