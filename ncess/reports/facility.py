"""Lays out a facility's reports: credits, tests, verification, publication and required-levels.

A facility is a generator, or a programme of loads, that is paid for its MW of Capacity Credits. In
each testing period (a season) it must be verified, by reaching its Required Level in ordinary
running or in a test. AEMO, the market operator, determines each result and may cut the credits.

Each report takes a `FacilityReplay`, which holds those figures as at one moment, and a `Scope`,
which gives the days wanted. Every row cites the clause, and names the events, that it rests on.
That moment is the as-at. `scope.covers` says whether a time, or any part of a period, is within the
days wanted. A generator that has several fuels is verified on each.
"""

from collections import Counter
from collections.abc import Sequence
from datetime import date, datetime
from fractions import Fraction
from typing import NamedTuple, get_args

from ncess.reports.exact_values import exact_report
from ncess.reports.scope import Scope
from ncess.results import Report
from ncess_domain.calendar import DAY, NEVER, TICK, last_moment
from ncess_domain.codes import Clock, Topic
from ncess_domain.faults import Fault, Refusal
from projections.facility.credits import ChangeKind
from projections.facility.levels import INTERVAL, Interval
from projections.facility.replay import FacilityReplay
from projections.facility.results import Result, Test, TestKind
from projections.facility.verification import VerificationState

MOST_DAYS_OF_LEVELS = 5 * 366  # five years of half hours, which is about 88,000 rows


class CreditsRow(NamedTuple):
    """Holds one change in the Capacity Credits."""

    from_: datetime
    mw: Fraction  # the credits held from then
    change: ChangeKind  # why they changed, such as "reduction" or "restoration"
    in_effect: bool  # False for a change that is decided but still to come
    clause: str
    events: Sequence[str]


class TestRow(NamedTuple):
    """Holds one test and its result."""

    test: str
    start: datetime
    end: datetime
    kind: TestKind  # "first", "second" (after a failure), "retest", "verification" or "dispatch"
    fuel: str | None
    indicated: Result  # what the meter shows
    determined: Result | None  # what AEMO decided; None until it has
    capability_mw: Fraction | None  # the credits that the performance would support
    counts: bool  # False for a test that is disregarded
    clause: str
    events: Sequence[str]


class VerificationRow(NamedTuple):
    """Holds whether one season is verified on one fuel."""

    from_: date
    to: date
    fuel: str | None
    state: VerificationState  # "verified", "open" (not yet) or "missed"
    verified_at: datetime | None
    by: str | None  # how it was verified, such as by observation of ordinary running
    # When observation ended: the start of the season's first test, if one has been held.
    observed_until: datetime | None
    clause: str
    events: Sequence[str]


class PublicationRow(NamedTuple):
    """Holds one test that belongs in AEMO's quarterly list."""

    quarter: str  # such as 2026-Q1
    test: str
    start: datetime
    kind: TestKind
    fuel: str | None
    determined: Result | None
    delayed: bool
    delay_reason: str | None
    published_on: date | None  # None until the list is published
    clause: str
    events: Sequence[str]


class LevelRow(NamedTuple):
    """Holds one interval's Required Level, against the meter. What isn't known is None."""

    start: datetime
    fuel: str | None
    credits_mw: Fraction
    temperature_c: Fraction | None  # which a generator's level depends on
    relevant_demand_mw: Fraction | None  # the usual load, which a programme's level depends on
    required_mw: Fraction | None
    metered_mw: Fraction | None
    capability_mw: Fraction | None  # the credits that the metered performance would support
    reached: bool | None  # output was at least the level, or a programme's load at most the level
    test: str | None  # the test that the interval is part of, if any
    clause: str
    events: Sequence[str]


def credits(replay: FacilityReplay, scope: Scope) -> Report:
    """Report each amount of credits that is held on any day in the scope.

    The summary is for the scope's last day, or for the as-at if that is earlier.
    """
    as_at, changes = replay.view.as_at, replay.credits.changes
    # Each amount is held until just before the next change, and the last amount has no end.
    last_moments = [later.from_ - TICK for later in changes[1:]] + [NEVER]
    rows = [
        CreditsRow(
            from_=change.from_,
            mw=change.mw,
            change=change.change,
            in_effect=change.from_ <= as_at,
            clause=change.clause,
            events=change.events,
        )
        for change, holds_until in zip(changes, last_moments, strict=True)
        # `max` keeps the period from running backwards when two changes share one moment.
        if scope.covers(change.from_, max(change.from_, holds_until))
    ]
    moment = min(as_at, last_moment(scope.last or replay.view.today))
    # Credits are assigned for each Capacity Year. The "original" is that amount, before any cut.
    capacity_year = replay.facility.year_of(moment)
    summary = {
        "original_mw": replay.facility.original(capacity_year).value,
        "credits_mw": replay.credits.at(moment).mw,
    }
    return exact_report(summary, CreditsRow._fields, rows)


def tests(replay: FacilityReplay, scope: Scope) -> Report:
    """Report each test. "differences" counts those where AEMO and the meter disagree on a pass."""
    rows = [_test_row(test) for test in replay.tests.values() if scope.covers(test.start)]
    results = Counter(row.determined for row in rows)
    summary = {
        "tests": len(rows),
        **{result: results[result] for result in ("passed", "failed", "invalid")},
        "undetermined": results[None],
        "differences": sum({row.indicated, row.determined} == {"passed", "failed"} for row in rows),
    }
    return exact_report(summary, TestRow._fields, rows)


def _test_row(test: Test) -> TestRow:
    return TestRow(
        test=test.name,
        start=test.start,
        end=test.end,
        kind=test.kind,
        fuel=test.fuel,
        indicated=test.indicated,
        determined=test.determined,
        capability_mw=test.capability_mw,
        counts=test.counts,
        clause=test.clause,
        events=test.events,
    )


def verification(replay: FacilityReplay, scope: Scope) -> Report:
    """Report whether each season that overlaps the scope is verified, on each fuel."""
    rows = [
        VerificationRow(
            from_=outcome.season.first_day,
            to=outcome.season.last_day,
            fuel=outcome.fuel,
            state=outcome.state,
            verified_at=outcome.verified_at,
            by=outcome.by,
            observed_until=outcome.observed_until,
            clause=outcome.clause,
            events=outcome.events,
        )
        for outcome in replay.verifications
        if scope.covers(outcome.season.first_day, outcome.season.last_day)
    ]
    states = Counter(row.state for row in rows)
    summary = {state: states[state] for state in get_args(VerificationState)}
    return exact_report(summary, VerificationRow._fields, rows)


def publication(replay: FacilityReplay, scope: Scope) -> Report:
    """Report the tests that AEMO must list each quarter, and whether each list is published."""
    rows = []
    for listing in replay.listings:
        test, published = listing.test, listing.published
        if not scope.covers(test.start):
            continue
        # The events to cite: the test, AEMO's decisions on it, and the list if it is out.
        entries = (test.entry, *test.determinations, published)
        rows.append(
            PublicationRow(
                quarter=listing.quarter,
                test=test.name,
                start=test.start,
                kind=test.kind,
                fuel=test.fuel,
                determined=test.determined,
                delayed=listing.delayed,
                delay_reason=listing.delay_reason,
                published_on=published.at.date() if published else None,
                clause=replay.facility.form.clauses[Clock.PUBLICATION],
                events=[entry.name for entry in entries if entry],
            )
        )
    summary = {
        "tests": len(rows),
        "delayed": sum(row.delayed for row in rows),
        "unpublished": sum(row.published_on is None for row in rows),
    }
    return exact_report(summary, PublicationRow._fields, rows)


def required_levels(replay: FacilityReplay, scope: Scope) -> Report:
    """Report each interval's Required Level against the meter."""
    start, end = _period_of_levels(replay, scope)
    tests_by_interval = {
        interval.start: test for test in replay.tests.values() for interval in test.intervals
    }
    rows = [
        _level_row(replay, interval, tests_by_interval.get(interval.start))
        for interval in replay.levels.between(start, end)
    ]
    reached = Counter(row.reached for row in rows)
    capabilities = (row.capability_mw for row in rows if row.capability_mw is not None)
    summary = {
        "intervals": len(rows),
        "reached": reached[True],
        "unknown": reached[None],
        "best_capability_mw": max(capabilities, default=None),
    }
    return exact_report(summary, LevelRow._fields, rows)


def _level_row(replay: FacilityReplay, interval: Interval, test: Test | None) -> LevelRow:
    facility = replay.facility
    return LevelRow(
        start=interval.start,
        fuel=test.fuel if test else facility.fuel.at(interval.start),
        credits_mw=replay.credits.at(interval.start).mw,
        temperature_c=interval.temperature,
        relevant_demand_mw=interval.relevant_demand_mw,
        required_mw=interval.required_mw,
        metered_mw=interval.metered_mw,
        capability_mw=interval.capability_mw,
        reached=interval.reached,
        test=test.name if test else None,
        clause=facility.form.clauses[Topic.REQUIRED_LEVEL],
        events=replay.levels.events(interval),
    )


def _period_of_levels(replay: FacilityReplay, scope: Scope) -> tuple[datetime, datetime]:
    """Return the start and end of the scope's days: by default, of the meter's readings.

    Refuse a period that is too long to list.
    """
    start_of_trading_day = replay.facility.market.start_of_trading_day
    start, end = replay.levels.metered(datetime.min, NEVER)  # from the first reading to the last
    if scope.first:
        start = start_of_trading_day(scope.first)
    if scope.last:
        end = start_of_trading_day(scope.last + DAY)
    # An interval is listed if it starts before `end`, and only if it is over by `ended_by`.
    latest_start = replay.view.ended_by - INTERVAL
    end = min(end, latest_start + TICK)  # TICK is a microsecond
    if end > start and (end - start).days > MOST_DAYS_OF_LEVELS:
        problem = f"That is more than the limit of {MOST_DAYS_OF_LEVELS:,} days of intervals."
        raise Refusal(Fault(problem, "Narrow it with --from and --to."))
    return start, end
