"""Lays out a facility's reports: credits, tests, verification, publication and required-levels.

A facility is a generator, or a programme of sites that can cut their demand. Its Capacity Credits
are the MW that it is paid for, and its Required Level is the meter reading that proves those MW. In
each six-month season it must be verified, by reaching that level in ordinary running or in a test.
A generator that has several fuels is verified on each. AEMO, the market operator, determines each
result and may cut the credits.

Each report takes a `FacilityReplay`, which holds the results of replaying the facility's events up
to a cutoff time, the as-at. It also takes a `Scope`, which gives the `first` and `last` days wanted
(None for no limit). `scope.covers` says whether a time, or any part of a period, is within those
days. Every row cites a clause of AEMO's testing procedure, and names the events that it rests on.
`exact_report` packs a summary, column names and rows into a `Report`, without rounding anything.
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
    # "first", "second" (after a failure), "retest", "verification" (a programme's yearly test) or
    # "dispatch" (a real call to run, which stands in for a second test)
    kind: TestKind
    fuel: str | None
    indicated: Result  # the result that the meter data implies, such as "passed" or "failed"
    determined: Result | None  # what AEMO decided; None until it has
    capability_mw: Fraction | None  # the credits that the performance would support
    counts: bool  # False if it is disregarded, as when it is invalid or was at short notice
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
    # Ordinary running can verify the facility only until this time, which is the start of the
    # season's first valid test. It is None if there has been no such test.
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
    delayed: bool  # True if it missed its time limit, or a reason for delay was recorded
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
    # Each amount is held until a microsecond (TICK) before the next change. The last amount has no
    # end, which NEVER stands for.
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
    end_of_last_day = last_moment(scope.last or replay.view.today)
    moment = min(as_at, end_of_last_day)
    # Credits are assigned for a year from 1 October. The "original" is that amount, before any cut.
    capacity_year = replay.facility.year_of(moment)
    summary = {
        "original_mw": replay.facility.original(capacity_year).value,
        "credits_mw": replay.credits.at(moment).mw,
    }
    return exact_report(summary, CreditsRow._fields, rows)


def tests(replay: FacilityReplay, scope: Scope) -> Report:
    """Report each test that starts within the scope, and count AEMO's results.

    "differences" counts the tests that AEMO passed but the meter data fails, or the reverse.
    """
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
        test = listing.test
        published = listing.published  # the event that published the quarter's list, or None
        if not scope.covers(test.start):
            continue
        # An entry is a recorded event. Cite the test, AEMO's decisions on it, and any publication.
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
        fuel=test.fuel if test else facility.fuel.at(interval.start),  # or the fuel then in use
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
    """Return the start and end of the period to list, and refuse a period that is too long.

    The period is the scope's Trading Days, which start at 08:00. Where the scope has no first or
    last day, the meter's first or last reading is used. The period never runs past the as-at.
    """
    start_of_trading_day = replay.facility.market.start_of_trading_day
    start, end = replay.levels.metered(datetime.min, NEVER)  # from the first reading to the last
    if scope.first:
        start = start_of_trading_day(scope.first)
    if scope.last:
        end = start_of_trading_day(scope.last + DAY)
    # Leave out the half hour (INTERVAL) that is still running at the as-at, which `ended_by` is a
    # microsecond after. `end` is an exclusive limit on an interval's start, so TICK is added.
    latest_start = replay.view.ended_by - INTERVAL
    end = min(end, latest_start + TICK)
    if end > start and (end - start).days > MOST_DAYS_OF_LEVELS:
        problem = f"That is more than the limit of {MOST_DAYS_OF_LEVELS:,} days of intervals."
        raise Refusal(Fault(problem, "Narrow it with --from and --to."))
    return start, end
