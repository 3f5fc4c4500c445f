"""The reports of a facility that holds Capacity Credits."""

from collections import Counter
from collections.abc import Sequence
from datetime import date, datetime
from fractions import Fraction
from typing import NamedTuple, get_args

from ncess.reports.scope import Scope
from ncess.reports.sheet import exact_report
from ncess.results import Report
from ncess_domain.calendar import DAY, NEVER, TICK, last_moment
from ncess_domain.faults import Fault, Refusal
from ncess_domain.forms.codes import Clock, Topic
from projections.facility.credits import ChangeKind
from projections.facility.levels import INTERVAL
from projections.facility.replay import FacilityReplay
from projections.facility.results import Result, TestKind
from projections.facility.verification import VerificationState

MOST_DAYS_OF_LEVELS = 5 * 366


class CreditsRow(NamedTuple):
    from_: datetime
    mw: Fraction
    change: ChangeKind
    in_effect: bool
    clause: str
    events: Sequence[str]


class TestRow(NamedTuple):
    test: str
    start: datetime
    end: datetime
    kind: TestKind
    fuel: str | None
    indicated: Result
    determined: Result | None
    capability_mw: Fraction | None
    counts: bool
    clause: str
    events: Sequence[str]


class VerificationRow(NamedTuple):
    from_: date
    to: date
    fuel: str | None
    state: VerificationState
    verified_at: datetime | None
    by: str | None
    observed_until: datetime | None
    clause: str
    events: Sequence[str]


class PublicationRow(NamedTuple):
    quarter: str
    test: str
    start: datetime
    kind: TestKind
    fuel: str | None
    determined: Result | None
    delayed: bool
    delay_reason: str | None
    published_on: date | None
    clause: str
    events: Sequence[str]


class LevelRow(NamedTuple):
    start: datetime
    fuel: str | None
    credits_mw: Fraction
    temperature_c: Fraction | None
    relevant_demand_mw: Fraction | None
    required_mw: Fraction | None
    metered_mw: Fraction | None
    capability_mw: Fraction | None
    reached: bool | None
    test: str | None
    clause: str
    events: Sequence[str]


def credits(replay: FacilityReplay, scope: Scope) -> Report:
    as_at, changes = replay.view.as_at, replay.credits.changes
    ends = [*(each.from_ - TICK for each in changes[1:]), NEVER]
    rows = [
        CreditsRow(each.from_, each.mw, each.change, each.from_ <= as_at, each.clause, each.events)
        for each, end in zip(changes, ends, strict=True)
        if scope.covers(each.from_, max(each.from_, end))
    ]
    moment = min(as_at, last_moment(scope.last or replay.view.today))
    summary = {
        "original_mw": replay.facility.original(replay.facility.year_of(moment)).value,
        "credits_mw": replay.credits.at(moment).mw,
    }
    return exact_report(summary, CreditsRow._fields, rows)


def tests(replay: FacilityReplay, scope: Scope) -> Report:
    found = [test for test in replay.tests.values() if scope.covers(test.start)]
    rows = [(test.name, *(getattr(test, name) for name in TestRow._fields[1:])) for test in found]
    results = Counter(test.determined for test in found)
    summary = {
        "tests": len(found),
        **{result: results[result] for result in ("passed", "failed", "invalid")},
        "undetermined": results[None],
        "differences": sum(
            {test.indicated, test.determined} == {"passed", "failed"} for test in found
        ),
    }
    return exact_report(summary, TestRow._fields, rows)


def verification(replay: FacilityReplay, scope: Scope) -> Report:
    found = [
        each
        for each in replay.verifications
        if scope.covers(each.season.first_day, each.season.last_day)
    ]
    rows = [VerificationRow(v.season.first_day, v.season.last_day, *v[1:]) for v in found]
    states = Counter(each.state for each in found)
    summary = {state: states[state] for state in get_args(VerificationState)}
    return exact_report(summary, VerificationRow._fields, rows)


def publication(replay: FacilityReplay, scope: Scope) -> Report:
    found = [each for each in replay.listings if scope.covers(each.test.start)]
    rows = [
        PublicationRow(
            quarter,
            test.name,
            test.start,
            test.kind,
            test.fuel,
            test.determined,
            delayed,
            reason,
            published.at.date() if published else None,
            replay.facility.form.clauses[Clock.PUBLICATION],
            [entry.name for entry in (test.entry, *test.determinations, published) if entry],
        )
        for quarter, _, test, delayed, reason, published in found
    ]
    summary = {
        "tests": len(found),
        "delayed": sum(each.delayed for each in found),
        "unpublished": sum(each.published is None for each in found),
    }
    return exact_report(summary, PublicationRow._fields, rows)


def required_levels(replay: FacilityReplay, scope: Scope) -> Report:
    """Each interval of some Trading Days: by default, from the first reading to the last."""
    facility, levels = replay.facility, replay.levels
    start, end = _span(replay, scope)
    found = [*levels.between(start, end)]
    under_test = {each.start: test for test in replay.tests.values() for each in test.intervals}
    rows = [
        LevelRow(
            each.start,
            test.fuel if (test := under_test.get(each.start)) else facility.fuel.at(each.start),
            replay.credits.at(each.start).mw,
            each.temperature,
            each.relevant_demand_mw,
            each.required_mw,
            each.metered_mw,
            each.capability_mw,
            each.reached,
            test.name if test else None,
            facility.form.clauses[Topic.REQUIRED_LEVEL],
            levels.events(each),
        )
        for each in found
    ]
    reached = Counter(each.reached for each in found)
    known = (mw for each in found if (mw := each.capability_mw) is not None)
    summary = {
        "intervals": len(found),
        "reached": reached[True],
        "unknown": reached[None],
        "best_capability_mw": max(known, default=None),
    }
    return exact_report(summary, LevelRow._fields, rows)


def _span(replay: FacilityReplay, scope: Scope) -> tuple[datetime, datetime]:
    opening = replay.facility.market.opening

    first, last = replay.levels.metered(datetime.min, NEVER)
    start = opening(scope.first) if scope.first else first
    end = opening(scope.last + DAY) if scope.last else last
    end = min(end, replay.view.ended_by - INTERVAL + TICK)  # only intervals that have ended
    if end > start and (end - start).days > MOST_DAYS_OF_LEVELS:
        problem = f"That is more than the limit of {MOST_DAYS_OF_LEVELS:,} days of intervals."
        raise Refusal(Fault(problem, "Narrow it with --from and --to."))
    return start, end
