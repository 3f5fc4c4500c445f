"""Lays out `ncess status` for a facility: its credits, their verification, and what is due next.

A facility is a generator, or a programme of loads, that is paid for the MW of Capacity Credits that
it holds in a Capacity Year (from 1 October). In each testing period (a season) it must be verified,
on each of its fuels, by being seen to reach its credits or by passing a test. AEMO, the market
operator, cuts the credits of a facility that fails. A year's original credits are those assigned
before any cut. The facility's owner may request a review of a test, which is "open" until AEMO
answers it.

The replay holds these figures, as worked out from the facility's recorded events up to one moment,
the "as-at". The report has a summary for programs, and rows for people. Each row is an `Answer`: a
topic, a sentence, the clause that applies, and the names of the supporting events.

A test has two results: what the meter `indicated`, and what AEMO `determined`. A deadline is due by
a fixed day, and a pending duty is owed by no fixed day. In both, `what` says which kind it is.
"""

from collections.abc import Iterator, Sequence

from ncess.reports.answers import (
    Answer,
    deadline_answers,
    deadline_summary,
    duty_summary,
    pending_answers,
)
from ncess.reports.exact_values import exact_report
from ncess.reports.scope import Scope
from ncess.results import Report
from ncess_domain.calendar import format_time
from ncess_domain.codes import Clock, Duty
from ncess_domain.exact import format_quantity
from ncess_domain.facility.terms import year_name, year_start
from projections.duties import PendingDuty
from projections.facility.pending import pending
from projections.facility.replay import FacilityReplay
from projections.facility.results import TEST_KINDS, Test
from projections.facility.verification import Verification


def status(replay: FacilityReplay, scope: Scope) -> Report:
    """Report where the facility stands at the as-at. Options in `scope` don't apply."""
    duties = pending(replay)
    # An unanswered review gets an answer of its own, so it isn't listed twice.
    other_duties = [duty for duty in duties if duty.what is not Duty.REVIEW_ANSWER]
    answers = [
        *_credits_answers(replay),
        *map(_verification_answer, _latest_verifications(replay)),
        *_latest_test_answer(replay),
        *deadline_answers(replay.deadlines),
        *pending_answers(other_duties),
        *_review_answers(replay),
    ]
    # An "exact" report holds unrounded values, which are rounded only when it is shown.
    return exact_report(_summary(replay, duties), columns=Answer._fields, rows=answers)


def _summary(replay: FacilityReplay, duties: Sequence[PendingDuty]) -> dict[str, object]:
    """Return the headline figures, for scripts and for the overview of all contracts."""
    facility, as_at = replay.facility, replay.view.as_at
    year = facility.year_of(as_at)
    return {
        "form": facility.form.name,
        "provider": facility.terms.provider,
        # A facility may be registered before its first Capacity Year starts. Until then, `year` is
        # that coming year.
        "state": "pending" if as_at < year_start(year) else "active",
        "kind": facility.terms.kind,
        "capacity_year": year_name(year),
        "credits_mw": replay.credits.at(as_at).mw,
        "original_credits_mw": facility.original(year).value,
        "verification": _worst_state(_latest_verifications(replay)),
        **deadline_summary(replay.deadlines),  # the next deadline, and the number overdue
        "attention": _reasons_for_attention(replay),
        **duty_summary(replay.deadlines, duties),  # the next duty, and the number pending
    }


def _reasons_for_attention(replay: FacilityReplay) -> list[str]:
    """List, in a few words each, whatever someone should look at."""
    facility, as_at = replay.facility, replay.view.as_at
    credits_mw = replay.credits.at(as_at).mw
    # A `Clock` is a kind of deadline, and "open" means not yet met and not yet overdue.
    running_clocks = {deadline.what for deadline in replay.deadlines if deadline.state == "open"}
    reasons = {
        "credits reduced": credits_mw < facility.original(facility.year_of(as_at)).value,
        "credits to fall": any(  # a change takes effect at `from_`, and `mw` is the new level
            change.from_ > as_at and change.mw < credits_mw for change in replay.credits.changes
        ),
        # A season that ended before the facility was registered (its `opening`) is ignored.
        "verification missed": any(
            verification.state == "missed" and verification.season.end > facility.opening.at
            for verification in _verifications_this_year(replay)
        ),
        "second test due": Clock.SECOND_TEST in running_clocks,
        "re-test due": Clock.RETEST in running_clocks,
        "overdue": any(deadline.state == "overdue" for deadline in replay.deadlines),
        # "provisional" means that readings are missing. `counts` is false for a test that has no
        # effect, such as one that is invalid or was notified too late.
        "awaits test data": any(
            test.indicated == "provisional" and test.counts for test in _tests_begun(replay)
        ),
        # A generator is judged by its curve of output against temperature, and a programme by its
        # Relevant Demand (its usual load). `last` is None if none has ever been recorded.
        "no curve": facility.is_generator and facility.curve.last is None,
        "no Relevant Demand": not facility.is_generator and facility.relevant_demand.last is None,
        "under review": bool(replay.open_reviews),
    }
    return [reason for reason, applies in reasons.items() if applies]


def _tests_begun(replay: FacilityReplay) -> list[Test]:
    """List the tests that have started by the as-at, oldest first."""
    return [test for test in replay.tests.values() if test.start <= replay.view.as_at]


def _verifications_this_year(replay: FacilityReplay) -> list[Verification]:
    """List the verifications of the present Capacity Year, oldest season first."""
    start = year_start(replay.facility.year_of(replay.view.as_at))
    return [
        verification for verification in replay.verifications if verification.season.start >= start
    ]


def _latest_verifications(replay: FacilityReplay) -> list[Verification]:
    """List the verifications of this year's latest season, if any. It has one for each fuel."""
    per_season = len(replay.facility.fuels)  # at least 1: with no fuels, the only fuel is None
    return _verifications_this_year(replay)[-per_season:]


def _worst_state(verifications: Sequence[Verification]) -> str | None:
    """Return the worst of the verifications' states, or None if there are no verifications."""
    for state in ("missed", "open", "verified"):
        if any(verification.state == state for verification in verifications):
            return state
    return None


def _credits_answers(replay: FacilityReplay) -> Iterator[Answer]:
    """Say how many credits are held, and then give the next change if one is already decided."""
    as_at = replay.view.as_at
    year = replay.facility.year_of(as_at)
    credits = replay.credits.at(as_at)
    original_mw = replay.facility.original(year).value
    text = f"{format_quantity(credits.mw)} MW for {year_name(year)}"
    if credits.mw != original_mw:
        text += f", from an original {format_quantity(original_mw)}"
    yield Answer("Credits", f"{text}.", credits.clause, credits.events)

    next_change = next((change for change in replay.credits.changes if change.from_ > as_at), None)
    if next_change:
        text = f"{format_quantity(next_change.mw)} MW from {format_time(next_change.from_)}."
        yield Answer("Credits next", text, next_change.clause, next_change.events)


def _verification_answer(verification: Verification) -> Answer:
    """Say whether one season is verified on one fuel."""
    period = f"{verification.season.first_day} to {verification.season.last_day}"
    if verification.fuel:
        period += f", on {verification.fuel}"
    if verification.verified_at:
        text = (
            f"Yes for {period}: by {verification.by}, at {format_time(verification.verified_at)}."
        )
    elif verification.state == "missed":
        text = f"NO: missed for {period}."
    elif verification.observed_until:  # a test has been held, so ordinary running can't verify it
        text = f"Not yet for {period}; only a test can do it now."
    else:
        text = f"Not yet for {period}."
    return Answer("Verified", text, verification.clause, verification.events)


def _latest_test_answer(replay: FacilityReplay) -> Iterator[Answer]:
    """Yield the result of the latest test to have begun, if there is any."""
    if tests := _tests_begun(replay):
        test = tests[-1]
        text = (
            f"{test.name}, {TEST_KINDS[test.kind]} on {test.start.date()}: the meter indicates "
            f"{test.indicated}, and AEMO has determined {test.determined or 'nothing yet'}."
        )
        yield Answer("Latest test", text, test.clause, test.events)


def _review_answers(replay: FacilityReplay) -> Iterator[Answer]:
    """Say how long each request for a review has gone unanswered."""
    for request in replay.open_reviews:
        days = (replay.view.today - request.at.date()).days
        text = f"{request.name}, requested on {request.at.date()}, is on day {days} unanswered."
        yield Answer("Review", text, replay.facility.form.clauses[Clock.REVIEW], (request.name,))
