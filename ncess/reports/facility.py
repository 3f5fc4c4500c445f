"""The reports of a facility that holds Capacity Credits."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime

from ncess.reports import Reports, Scope, obligations
from ncess.reports.facility_status import status
from ncess.reports.moves import Move, Watched
from ncess.results import Sheet
from ncess_domain.calendar import DAY, NEVER, TICK, last_moment
from ncess_domain.faults import Fault, Refusal
from projections.facility import FacilityReplay
from projections.facility.levels import INTERVAL
from projections.facility.verification import Verification

MOST_DAYS_OF_LEVELS = 5 * 366


def credits(replay: FacilityReplay, scope: Scope) -> Sheet:
    as_at, changes = replay.view.as_at, replay.credits.changes
    ends = [*(each.from_ - TICK for each in changes[1:]), NEVER]
    rows = [
        (each.from_, each.mw, each.change, each.from_ <= as_at, each.clause, each.events)
        for each, end in zip(changes, ends, strict=True)
        if scope.covers(each.from_, max(each.from_, end))
    ]
    moment = min(as_at, last_moment(scope.last or replay.view.today))
    summary = {
        "original_mw": replay.facility.original(replay.facility.year_of(moment)).value,
        "credits_mw": replay.credits.at(moment).mw,
    }
    return Sheet(summary, ("from", "mw", "change", "in_effect", "clause", "events"), rows)


def tests(replay: FacilityReplay, scope: Scope) -> Sheet:
    found = [test for test in replay.tests.values() if scope.covers(test.start)]
    columns = "test start end kind fuel indicated determined capability_mw counts clause events"
    rows = [
        (test.name, *(getattr(test, column) for column in columns.split()[1:])) for test in found
    ]
    results = Counter(test.determined for test in found)
    summary = {
        "tests": len(found),
        **{result: results[result] for result in ("passed", "failed", "invalid")},
        "undetermined": results[None],
    }
    return Sheet(summary, columns.split(), rows)


def verification(replay: FacilityReplay, scope: Scope) -> Sheet:
    found = [
        each
        for each in replay.verifications
        if scope.covers(each.season.first_day, each.season.last_day)
    ]
    rows = [(season.first_day, season.last_day, *figures) for season, *figures in found]
    states = Counter(each.state for each in found)
    summary = {state: states[state] for state in ("verified", "open", "missed")}
    columns = "from to fuel state verified_at by observed_until clause events"
    return Sheet(summary, columns.split(), rows)


def publication(replay: FacilityReplay, scope: Scope) -> Sheet:
    found = [each for each in replay.listings if scope.covers(each.test.start)]
    rows = [
        (
            quarter,
            test.name,
            test.start,
            test.kind,
            test.fuel,
            test.determined,
            delayed,
            reason,
            published.at.date() if published else None,
            replay.facility.form.clauses["publication"],
            [entry.name for entry in (test.entry, *test.determinations, published) if entry],
        )
        for quarter, _, test, delayed, reason, published in found
    ]
    summary = {
        "tests": len(found),
        "delayed": sum(each.delayed for each in found),
        "unpublished": sum(each.published is None for each in found),
    }
    columns = "quarter test start kind fuel determined delayed delay_reason published_on"
    return Sheet(summary, (*columns.split(), "clause", "events"), rows)


def required_levels(replay: FacilityReplay, scope: Scope) -> Sheet:
    """Each interval of some Trading Days: by default, from the first reading to the last."""
    facility, levels = replay.facility, replay.levels
    start, end = _span(replay, scope)
    found = [*levels.between(start, end)]
    under_test = {each.start: test for test in replay.tests.values() for each in test.intervals}
    rows = [
        (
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
            facility.form.clauses["required-level"],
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
    columns = (
        "start fuel credits_mw temperature_c relevant_demand_mw required_mw metered_mw "
        "capability_mw reached test clause events"
    )
    return Sheet(summary, columns.split(), rows)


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


def _explain(replay: FacilityReplay, subject: str) -> Sheet:
    from ncess.reports.explain.facility import explain

    return explain(replay, subject)


def _periods(replay: FacilityReplay, scope: Scope) -> Sheet:
    """The verification report, with a period and its fuel as one key."""
    rows = [
        (f"{each.season.first_day} {each.fuel or ''}".strip(), *each)
        for each in replay.verifications
    ]
    return Sheet({}, ("period", *Verification._fields), rows)


def _moves(before: FacilityReplay, after: FacilityReplay) -> Iterator[Move]:
    for watched, report in (
        (Watched("status", None, ("state", "credits_mw")), status),
        (Watched("credits", "from", ("mw",)), credits),
        (Watched("tests", "test", ("kind", "indicated", "determined", "capability_mw")), tests),
        (Watched("verification", "period", ("state", "verified_at")), _periods),
    ):
        yield from watched.moves(report, before, after)


REPORTS = Reports(
    replay=FacilityReplay,
    explain=_explain,
    moves=_moves,
    by_name={
        "status": status,
        "credits": credits,
        "tests": tests,
        "verification": verification,
        "required-levels": required_levels,
        "publication": publication,
        "deadlines": obligations.deadlines,
        "findings": obligations.findings,
    },
)
