"""Keeps the ledger of a facility's Capacity Credits: the MW that it is paid for at each time.

Each Capacity Year, from 1 October, starts afresh with its original credits. The facility then holds
the least of three limits: the original MW, the MW that its owner chose to keep, and the MW that
tests found it capable of on each fuel. A facility is a generator, or a programme of sites that can
cut their demand. A programme also has a yearly Verification Test. If it fails, its credits are
"zeroed": it holds none until it passes such a test, or the next year starts.

A change is decided some days before it takes effect, and each test is judged on the credits then
held. So `sequence.CapacityTesting` queues each change with `adjust`, and calls `post_through`
before each test. To post a change is to apply it, and add a line to the ledger.

`facility.view` is the facility's history up to a cutoff time, `as_at`. Each entry in it holds an
`event`, and the `name` by which reports cite that event.
"""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from datetime import datetime
from fractions import Fraction
from heapq import heappop, heappush
from itertools import count, groupby
from typing import Literal, NamedTuple

from ncess_domain.calendar import capacity_year
from ncess_domain.codes import Topic
from ncess_domain.events.facility import CapacityCreditsReduced
from ncess_domain.facility.aggregate import Facility
from ncess_domain.facility.terms import year_start

NOTHING = Fraction(0)

ChangeKind = Literal[
    "original",  # the first year's credits
    "new-year",  # a later year starts afresh
    "voluntary",  # the holder gave some up
    "reduction",  # a test was failed, and so was the second test that followed it
    "reset",  # a re-test measured the capability again, which may raise or lower it
    "zeroing",  # a Verification Test was failed
    "restoration",  # a later Verification Test was passed
]
# The part of the market operator's testing procedure to cite for a change. Other changes cite
# Topic.CREDITS.
TOPIC_OF_CHANGE: Mapping[ChangeKind, Topic] = {
    "reduction": Topic.REDUCTION,
    "reset": Topic.RESET,
    "zeroing": Topic.ZEROING,
    "restoration": Topic.RESTORATION,
}


class CreditsChange(NamedTuple):
    """Holds a decision about the credits, which lasts until the Capacity Year ends."""

    change: ChangeKind
    start: datetime  # when it takes effect
    events: tuple[str, ...]  # the names of the events behind it
    mw: Fraction = NOTHING  # the new limit; unused for a zeroing or a restoration
    fuel: str | None = None  # the fuel that was tested, for a reduction or a reset


class Holding(NamedTuple):
    """Holds one line of the ledger: the credits that are held from some time, and why."""

    from_: datetime
    mw: Fraction
    # The MW that would be held without any zeroing. The next Verification Test is judged on this.
    before_zeroing_mw: Fraction
    change: ChangeKind
    clause: str  # the step of the procedure that applies
    events: tuple[str, ...]  # the name of the event that set it, then any supporting events


class _QueuedChange(NamedTuple):
    """Holds a change in the queue, with the fields by which the queue is ordered."""

    start: datetime
    number: int  # changes that start together are posted in the order queued
    adjustment: CreditsChange


class CreditsLedger:
    """Posts changes in order of time, and says what was held at any time that has been posted."""

    def __init__(self, facility: Facility) -> None:
        self._facility = facility
        self._holdings: list[Holding] = []
        self._starts: list[datetime] = []  # of the holdings, for a quick search
        self._queue: list[_QueuedChange] = []  # a heap, with the earliest first
        self._order = count()
        registered_at = facility.opening.at  # a history opens with the facility's registration
        self._open_year(facility.first_year, registered_at, "original")
        # Queue each occasion on which the owner gave up credits. Its `mw` is the amount kept.
        for entry in facility.view.of(CapacityCreditsReduced):
            # A Capacity Year opens at 08:00 on 1 October. A reduction dated earlier on that day is
            # meant for the new year, so it is moved to 08:00 and isn't lost when the year opens.
            start = max(entry.event.start, year_start(capacity_year(entry.event.start)))
            self.adjust(CreditsChange("voluntary", start, (entry.name,), Fraction(entry.event.mw)))

    def adjust(self, adjustment: CreditsChange) -> None:
        """Queue a change, to be posted once the ledger reaches its start."""
        heappush(self._queue, _QueuedChange(adjustment.start, next(self._order), adjustment))

    def post_through(self, moment: datetime) -> None:
        """Post every queued change, and open every year, that starts at or before a time."""
        while self._queue and self._queue[0].start <= moment:
            adjustment = heappop(self._queue).adjustment
            self._open_years(adjustment.start)
            self._post(adjustment)
        self._open_years(moment)

    def close(self) -> None:
        """Post all that has been decided, including what is yet to take effect."""
        # Credits may already have been assigned for future years, so open those years too.
        last_assigned = year_start(self._facility.assigned_years[-1])
        queued_starts = (queued.start for queued in self._queue)
        self.post_through(max(self._facility.view.as_at, last_assigned, *queued_starts))

    def at(self, moment: datetime) -> Holding:
        """Return the holding in force at a time. Before the first, return the first."""
        return self._holdings[max(0, bisect_right(self._starts, moment) - 1)]

    @property
    def changes(self) -> Sequence[Holding]:
        """Return the original holding, and then each later holding that changes the MW held.

        If several later holdings start at the same time, only the last of them counts. For example,
        a new year that restores 100 MW, with a cut to 80 MW at that same moment, shows only 80 MW.
        """
        original, *later = self._holdings
        last_at_each_time = {holding.from_: holding for holding in later}
        runs = groupby([original, *last_at_each_time.values()], lambda holding: holding.mw)
        return [next(run) for _, run in runs]  # the first of each run with the same MW

    def _open_years(self, moment: datetime) -> None:
        """Open each new Capacity Year that starts at or before a time."""
        while (start := year_start(self._year + 1)) <= moment:
            self._open_year(self._year + 1, start, "new-year")

    def _open_year(self, year: int, start: datetime, change: ChangeKind) -> None:
        """Start a year with its original credits, forgetting every change of the year before."""
        original = self._facility.original(year)  # the MW assigned, and the event that did so
        self._year = year
        self._kept_mw = original.value  # the original, less what the holder has given up
        self._is_zeroed = False
        # This has only the fuels that a test has limited. The key is None if there are no fuels.
        self._capable_mw_by_fuel: dict[str | None, Fraction] = {}
        self._record_holding(start, change, (original.entry.name,))

    def _post(self, adjustment: CreditsChange) -> None:
        """Apply a change to the limit that it concerns, and record what is then held."""
        change, start, events, mw, fuel = adjustment
        mw = max(NOTHING, mw)  # credits can't be negative, whatever a test measured
        match change:
            case "voluntary":
                self._kept_mw = min(self._kept_mw, mw)
            case "reduction":  # this can only lower the fuel's limit, whereas a reset replaces it
                self._capable_mw_by_fuel[fuel] = min(self._capable_mw_by_fuel.get(fuel, mw), mw)
            case "reset":
                self._capable_mw_by_fuel[fuel] = mw
            case "zeroing" | "restoration":
                self._is_zeroed = change == "zeroing"
        self._record_holding(start, change, events)

    def _record_holding(self, start: datetime, change: ChangeKind, events: tuple[str, ...]) -> None:
        """Add a line to the ledger, for the least of the limits as they now stand."""
        before_zeroing_mw = min([self._kept_mw, *self._capable_mw_by_fuel.values()])
        clause = self._facility.form.clauses[TOPIC_OF_CHANGE.get(change, Topic.CREDITS)]
        if self._starts:  # keep the ledger in order, even if an event is dated before its last line
            start = max(start, self._starts[-1])
        self._starts.append(start)
        held_mw = NOTHING if self._is_zeroed else before_zeroing_mw
        self._holdings.append(Holding(start, held_mw, before_zeroing_mw, change, clause, events))
