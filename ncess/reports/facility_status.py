"""Where a facility stands: what it holds, whether it is verified, and what is due next."""

from collections.abc import Iterator, Sequence

from ncess.reports.scope import Scope
from ncess.reports.sheet import exact_report
from ncess.reports.status import (
    Answer,
    deadline_answers,
    deadline_summary,
    duty_summary,
    pending_answers,
)
from ncess.results import Report
from ncess_domain.calendar import when
from ncess_domain.exact import plain
from ncess_domain.facility.terms import year_name, year_start
from ncess_domain.forms.codes import Clock, Duty
from projections.facility.pending import pending
from projections.facility.replay import FacilityReplay
from projections.facility.results import TEST_KINDS, Test
from projections.facility.verification import Verification


def status(replay: FacilityReplay, scope: Scope) -> Report:
    facility, as_at = replay.facility, replay.view.as_at
    year = facility.year_of(as_at)
    original, held = facility.original(year).value, replay.credits.at(as_at).mw
    begun = [test for test in replay.tests.values() if test.start <= as_at]
    this_year = [each for each in replay.verifications if each.season.start >= year_start(year)]
    latest = this_year[-len(facility.fuels) :]
    waiting = {each.what for each in replay.deadlines if each.state == "open"}
    basis = facility.curve if facility.is_generator else facility.relevant_demand
    attention = {
        "credits reduced": held < original,
        "credits to fall": any(c.from_ > as_at and c.mw < held for c in replay.credits.changes),
        "verification missed": any(
            each.state == "missed" and each.season.end > facility.opening.at for each in this_year
        ),
        "second test due": Clock.SECOND_TEST in waiting,
        "re-test due": Clock.RETEST in waiting,
        "overdue": any(each.state == "overdue" for each in replay.deadlines),
        "awaits test data": any(t.indicated == "provisional" and t.counts for t in begun),
        "no curve" if facility.is_generator else "no Relevant Demand": basis.last is None,
        "under review": replay.open_reviews,
    }
    duties = pending(replay)
    states = {each.state for each in latest}
    summary = {
        "form": facility.form.name,
        "provider": facility.terms.provider,
        "state": "pending" if as_at < year_start(year) else "active",
        "kind": facility.terms.kind,
        "capacity_year": year_name(year),
        "credits_mw": held,
        "original_credits_mw": original,
        "verification": next((s for s in ("missed", "open", "verified") if s in states), None),
        **deadline_summary(replay.deadlines),
        "attention": [reason for reason, applies in attention.items() if applies],
        **duty_summary(replay.deadlines, duties),
    }
    answers = [
        *_credits(replay),
        *map(_verified, latest),
        *_latest_test(begun),
        *deadline_answers(replay.deadlines),
        *pending_answers([each for each in duties if each.what is not Duty.REVIEW_ANSWER]),
        *_reviews(replay),
    ]
    return exact_report(summary, Answer._fields, answers)


def _credits(replay: FacilityReplay) -> Iterator[Answer]:
    as_at = replay.view.as_at
    year, held = replay.facility.year_of(as_at), replay.credits.at(as_at)
    original = replay.facility.original(year).value
    text = f"{plain(held.mw)} MW for {year_name(year)}"
    if held.mw != original:
        text += f", from an original {plain(original)}"
    yield Answer("Credits", f"{text}.", held.clause, held.events)
    if coming := next((each for each in replay.credits.changes if each.from_ > as_at), None):
        text = f"{plain(coming.mw)} MW from {when(coming.from_)}."
        yield Answer("Credits next", text, coming.clause, coming.events)


def _verified(each: Verification) -> Answer:
    period = f"{each.season.first_day} to {each.season.last_day}"
    period += f", on {each.fuel}" if each.fuel else ""
    if each.verified_at:
        text = f"Yes for {period}: by {each.by}, at {when(each.verified_at)}."
    elif each.state == "missed":
        text = f"NO: missed for {period}."
    else:
        text = f"Not yet for {period}{'; only a test can do it now' * bool(each.observed_until)}."
    return Answer("Verified", text, each.clause, each.events)


def _latest_test(begun: Sequence[Test]) -> Iterator[Answer]:
    for test in begun[-1:]:
        text = (
            f"{test.name}, {TEST_KINDS[test.kind]} on {test.start.date()}: the meter indicates "
            f"{test.indicated}, and AEMO has determined {test.determined or 'nothing yet'}."
        )
        yield Answer("Latest test", text, test.clause, test.events)


def _reviews(replay: FacilityReplay) -> Iterator[Answer]:
    for request in replay.open_reviews:
        days = (replay.view.today - request.at.date()).days
        text = f"{request.name}, requested on {request.at.date()}, is on day {days} unanswered."
        yield Answer("Review", text, replay.facility.form.clauses[Clock.REVIEW], (request.name,))
