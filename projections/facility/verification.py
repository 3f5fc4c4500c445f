"""Works out whether a facility proved its capacity in each six-month season, on each of its fuels.

A facility is a generator, or a programme of sites that can cut their demand. Its credits are the
MW that it is paid for. It is verified once its meter reaches its Required Level, which is worked
out from the credits and conditions such as the temperature. There are three means of verification:

- observation: the meter reaches the level in normal running, before the season's first valid test;
- review: AEMO, the market operator, rules on request that some half hour did verify the facility;
- test: AEMO determines that a test was passed.

Numbers such as [2.1] are steps of AEMO's testing procedure. The WEM is Western Australia's market,
whose Trading Day starts at 08:00. Credits are assigned for a year from 1 October, and
`running_year` gives the year that a time falls in.

`facility.view` is the facility's history up to a cutoff time, `as_at`. Each entry in it holds an
`event`, and the `name` by which reports cite that event. An interval is a half hour.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from typing import Literal, NamedTuple

from ncess_domain.calendar import DAY, WEM, add_months
from ncess_domain.codes import Cited, Clock, Topic
from ncess_domain.events.facility import ObservationNotified, ReviewConcluded
from ncess_domain.facility.aggregate import Facility
from ncess_domain.facility.terms import running_year
from ncess_domain.history.spans import Span, merged
from ncess_domain.history.view import distinct
from projections.facility.levels import (
    INTERVAL,
    Interval,
    RequiredLevels,
    interval_start,
    widen_to_intervals,
)
from projections.facility.results import Test, is_short_notice

Means = Literal["observation", "test", "review"]
VerificationState = Literal["verified", "open", "missed"]


# The part of the procedure to cite for each means.
_CITED: Mapping[Means, Cited] = {
    "observation": Topic.OBSERVATION,
    "test": Topic.TEST,
    "review": Clock.REVIEW,
}


class Season(NamedTuple):
    """Stands for a testing period: October to March, or April to September."""

    first_day: date

    @classmethod
    def of(cls, day: date) -> "Season":
        """Return the season that holds a day."""
        months_into_season = (day.month - 4) % 6  # 0 in April and in October
        return cls(add_months(date(day.year, day.month, 1), -months_into_season))

    @property
    def following(self) -> "Season":
        """Return the next season."""
        return Season(add_months(self.first_day, 6))

    @property
    def last_day(self) -> date:
        """Return the season's last Trading Day."""
        return self.following.first_day - DAY

    @property
    def start(self) -> datetime:
        """Return the time at which the season's first Trading Day opens."""
        return WEM.start_of_trading_day(self.first_day)

    @property
    def end(self) -> datetime:
        """Return the time at which the season ends and the next starts."""
        return self.following.start


class Verification(NamedTuple):
    """Holds whether, when and how a facility was verified in one season, on one fuel."""

    season: Season
    fuel: str | None  # None for a facility that has no fuels
    state: VerificationState  # if not verified, "open" until the season ends and then "missed"
    verified_at: datetime | None
    by: Means | None
    observed_until: datetime | None  # the start of the season's first valid test, if it has one
    clause: str  # the step of the procedure that applies
    events: tuple[str, ...]  # names of the supporting events, starting with any passed test

    @property
    def subject(self) -> str:
        """Return a label for the season and the fuel, such as "2025-10-01 gas"."""
        first_day = str(self.season.first_day)
        return f"{first_day} {self.fuel}" if self.fuel else first_day


class _Proof(NamedTuple):
    """Holds when and how the Required Level was reached, and which events show it."""

    at: datetime
    by: Means
    events: tuple[str, ...]


def seasons(facility: Facility) -> Iterator[Season]:
    """Yield each season that has begun in a year with credits.

    A programme is tested only in the Australian summer season, from October to March.
    """
    as_at = facility.view.as_at
    for year in range(facility.first_year, running_year(as_at) + 1):
        summer = Season(date(year, 10, 1))
        assigned_mw = facility.original(year).value  # the year's credits, before any cuts
        if assigned_mw:
            yield summer
            if facility.is_generator and summer.end <= as_at:
                yield summer.following


def verifications(
    facility: Facility, levels: RequiredLevels, tests: Iterable[Test]
) -> list[Verification]:
    """Return a verification for each season so far and each fuel, in order [2.1, 4]."""
    # A capacity test is a first test, a second test or a re-test. Other kinds, such as a
    # programme's yearly Verification Test, play no part here.
    held_tests = [
        test for test in tests if test.is_capacity_test and test.start <= facility.view.as_at
    ]
    valid_tests: dict[Season, list[Test]] = defaultdict(list)
    for test in held_tests:
        if test.counts:  # it isn't invalid, at short notice or outside the available hours
            valid_tests[Season.of(WEM.trading_day(test.start))].append(test)
    observer = _Observer(facility, levels, held_tests)

    rows: list[Verification] = []
    for season in seasons(facility):
        rows += _verify_season(facility, observer, season, valid_tests[season])
    return rows


def _verify_season(
    facility: Facility, observer: "_Observer", season: Season, valid_tests: Sequence[Test]
) -> Iterator[Verification]:
    """Yield one season's verification on each fuel. `valid_tests` are in order of time."""
    observed_until = valid_tests[0].start if valid_tests else None
    # If a fuel has several proofs, prefer an observation, then a review, then a test.
    proofs = observer.first_on_each_fuel(season.start, observed_until or season.end)
    for fuel, upheld in observer.upheld(season):
        proofs.setdefault(fuel, upheld)
    for test in valid_tests:
        if test.determined == "passed":  # AEMO's ruling counts, and not the meter data
            proofs.setdefault(test.fuel, _Proof(test.start, "test", test.events))

    for fuel in facility.fuels:  # a facility without fuels has the single fuel None
        proof = proofs.get(fuel)
        state: VerificationState
        if proof:
            state = "verified"
            rule = _CITED[proof.by]
            events = proof.events
        else:
            is_over = season.end <= facility.view.ended_by  # a microsecond after `as_at`
            state = "missed" if is_over else "open"
            rule = Clock.VERIFICATION
            # With no proof, cite the event that assigned the year's credits, and the tests held.
            assignment = facility.original(running_year(season.start)).entry
            events = (assignment.name, *(test.name for test in valid_tests))
        yield Verification(
            season=season,
            fuel=fuel,
            state=state,
            verified_at=proof.at if proof else None,
            by=proof.by if proof else None,
            observed_until=observed_until,
            clause=facility.form.clauses[rule],
            events=events,
        )


class _Observer:
    """Searches the meter data for ordinary intervals at the Required Level."""

    def __init__(self, facility: Facility, levels: RequiredLevels, tests: Sequence[Test]) -> None:
        self._facility = facility
        self._levels = levels
        self._under_test: set[datetime] = set()  # the starts of the tests' intervals
        for test in tests:
            self._under_test.update(interval.start for interval in test.intervals)
        # A programme's normal running counts only in periods that it announced far enough ahead.
        # Each Span is such a period, widened to whole intervals, with the name of its notice.
        self._notices = [
            Span(*widen_to_intervals(notice.event.start, notice.event.end), (notice.name,))
            for notice in facility.view.of(ObservationNotified)
            if not is_short_notice(facility, notice)
        ]
        self._notified_spans = merged(self._notices)  # joined where they overlap
        # Each review, by the start of the interval that it looked at (`observed`). A review of a
        # test has no such interval. If an interval was reviewed twice, the last review stands.
        self._reviews = {
            interval_start(entry.event.observed): entry
            for entry in facility.view.of(ReviewConcluded)
            if entry.event.observed
        }

    def upheld(self, season: Season) -> Iterator[tuple[str | None, _Proof]]:
        """Yield the fuel and proof of each interval that AEMO accepted on review [7.1.3(a)(i)]."""
        for start, review in self._reviews.items():
            if review.event.verified and season.start <= start < season.end:
                yield self._facility.fuel.at(start), _Proof(start, "review", (review.name,))

    def _is_eligible(self, start: datetime) -> bool:
        """Say whether an interval may serve as an observation.

        It may not if it was part of a test, was rejected on review, or lies outside the hours in
        which the facility has to be available.
        """
        review = self._reviews.get(start)
        if start in self._under_test or (review and not review.event.verified):
            return False
        return self._facility.is_available(start, INTERVAL)

    def first_on_each_fuel(self, start: datetime, end: datetime) -> dict[str | None, _Proof]:
        """Return a proof for each fuel, from its first eligible interval that reached the level."""
        proofs: dict[str | None, _Proof] = {}
        metered_start, metered_end = self._levels.metered(start, end)  # the part that has readings
        for interval in self._observed_intervals(metered_start, metered_end):
            if not interval.reached or not self._is_eligible(interval.start):
                continue
            fuel_in_use = self._facility.fuel.step_at(interval.start)
            fuel, entry_that_set_fuel = fuel_in_use.value, fuel_in_use.entry
            if fuel not in proofs:
                notices = self._notices_of(interval)
                events = (*notices, entry_that_set_fuel.name, *self._levels.events(interval))
                proofs[fuel] = _Proof(interval.start, "observation", distinct(events))
                if len(proofs) == len(self._facility.fuels):
                    break  # every fuel has its proof
        return proofs

    def _observed_intervals(self, start: datetime, end: datetime) -> Iterator[Interval]:
        """Yield the intervals in a period. For a programme, yield only those that it announced."""
        if self._facility.is_generator:
            yield from self._levels.between(start, end)
        elif start < end:
            for span in self._notified_spans:
                yield from self._levels.between(max(start, span.start), min(end, span.end))

    def _notices_of(self, interval: Interval) -> Iterator[str]:
        """Yield the names of the notices of observation that cover an interval."""
        for notice in self._notices:
            if notice.start <= interval.start <= notice.end - INTERVAL:
                yield from notice.events
