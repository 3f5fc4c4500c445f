"""Whether the facility reached its Required Level in each testing period, on each fuel [2.1, 4]."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from typing import Literal, NamedTuple

from ncess_domain.calendar import DAY, WEM, add_months
from ncess_domain.events.facility import ObservationNotified, ReviewConcluded
from ncess_domain.facility.aggregate import Facility
from ncess_domain.facility.terms import running_year
from ncess_domain.forms.codes import Cited, Clock, Topic
from ncess_domain.history.spans import Span, merged
from ncess_domain.history.view import distinct
from projections.facility.levels import INTERVAL, Interval, Levels, interval_start, touched
from projections.facility.results import Test, is_short_notice

Means = Literal["observation", "test", "review"]
VerificationState = Literal["verified", "open", "missed"]


_CITED: Mapping[Means, Cited] = {
    "observation": Topic.OBSERVATION,
    "test": Topic.TEST,
    "review": Clock.REVIEW,
}


class Season(NamedTuple):
    """A testing period: the Trading Days of October to March, or of April to September."""

    first_day: date

    @classmethod
    def of(cls, day: date) -> "Season":
        return cls(add_months(date(day.year, day.month, 1), -((day.month - 4) % 6)))

    @property
    def following(self) -> "Season":
        return Season(add_months(self.first_day, 6))

    @property
    def last_day(self) -> date:
        return self.following.first_day - DAY

    @property
    def start(self) -> datetime:
        return WEM.opening(self.first_day)

    @property
    def end(self) -> datetime:
        return self.following.start


class Verification(NamedTuple):
    season: Season
    fuel: str | None
    state: VerificationState
    verified_at: datetime | None
    by: Means | None
    observed_until: datetime | None  # the start of the period's first test, if one has been held
    clause: str
    events: tuple[str, ...]


class _Proof(NamedTuple):
    at: datetime
    by: Means
    events: tuple[str, ...]


def seasons(facility: Facility) -> Iterator[Season]:
    """Each that has begun in a year with credits. A programme has only the summer's."""
    as_at = facility.view.as_at
    for year in range(facility.first_year, running_year(as_at) + 1):
        summer = Season(date(year, 10, 1))
        if facility.original(year).value:
            yield summer
            if facility.is_generator and summer.end <= as_at:
                yield summer.following


def verifications(facility: Facility, levels: Levels, tests: Iterable[Test]) -> list[Verification]:
    view, clauses = facility.view, facility.form.clauses
    held: dict[Season, list[Test]] = defaultdict(list)
    for test in tests:
        if test.is_capacity_test and test.start <= view.as_at:
            held[Season.of(WEM.trading_day(test.start))].append(test)
    observer = _Observer(facility, levels, [test for each in held.values() for test in each])

    found = []
    for season in seasons(facility):
        valid = [test for test in held[season] if test.counts]
        stopped = valid[0].start if valid else None
        proofs = observer.first_on_each_fuel(season.start, stopped or season.end)
        for fuel, upheld in observer.upheld(season):
            proofs.setdefault(fuel, upheld)
        for test in valid:
            if test.determined == "passed":
                proofs.setdefault(test.fuel, _Proof(test.start, "test", test.events))
        for fuel in facility.fuels:
            if proof := proofs.get(fuel):
                at, by, events = proof
                clause = clauses[_CITED[by]]
                row = Verification(season, fuel, "verified", at, by, stopped, clause, events)
            else:
                state: VerificationState = "missed" if season.end <= view.ended_by else "open"
                source = facility.original(running_year(season.start)).entry
                events, clause = (
                    (source.name, *(t.name for t in valid)),
                    clauses[Clock.VERIFICATION],
                )
                row = Verification(season, fuel, state, None, None, stopped, clause, events)
            found.append(row)
    return found


class _Observer:
    """Searches the meter data for ordinary intervals at the Required Level."""

    def __init__(self, facility: Facility, levels: Levels, tests: Sequence[Test]) -> None:
        self._facility, self._levels = facility, levels
        self._under_test = {each.start for test in tests for each in test.intervals}
        self._notices = [
            Span(*touched(notice.event.start, notice.event.end), (notice.name,))
            for notice in facility.view.of(ObservationNotified)
            if not is_short_notice(facility, notice)
        ]
        self._notified = merged(self._notices)
        self._reviewed = {
            interval_start(entry.event.observed): entry
            for entry in facility.view.of(ReviewConcluded)
            if entry.event.observed
        }

    def upheld(self, season: Season) -> Iterator[tuple[str | None, _Proof]]:
        """The intervals that AEMO, on review, took to verify the period [7.1.3(a)(i)]."""
        for start, review in self._reviewed.items():
            if review.event.verified and season.start <= start < season.end:
                yield self._facility.fuel.at(start), _Proof(start, "review", (review.name,))

    def _counts(self, start: datetime) -> bool:
        review = self._reviewed.get(start)
        if start in self._under_test or (review and not review.event.verified):
            return False
        return self._facility.is_available(start, INTERVAL)

    def first_on_each_fuel(self, start: datetime, end: datetime) -> dict[str | None, _Proof]:
        proofs: dict[str | None, _Proof] = {}
        for interval in self._watched(*self._levels.metered(start, end)):
            if not interval.reached or not self._counts(interval.start):
                continue
            _, fuel, source = self._facility.fuel.step_at(interval.start)
            if fuel not in proofs:
                events = (*self._notices_of(interval), source.name, *self._levels.events(interval))
                proofs[fuel] = _Proof(interval.start, "observation", distinct(events))
                if len(proofs) == len(self._facility.fuels):
                    break
        return proofs

    def _watched(self, start: datetime, end: datetime) -> Iterator[Interval]:
        """All of a generator's intervals, but only those of a programme that were notified."""
        if self._facility.is_generator:
            yield from self._levels.between(start, end)
        elif start < end:
            for span in self._notified:
                yield from self._levels.between(max(start, span.start), min(end, span.end))

    def _notices_of(self, interval: Interval) -> Iterator[str]:
        for notice in self._notices:
            if notice.start <= interval.start <= notice.end - INTERVAL:
                yield from notice.events
