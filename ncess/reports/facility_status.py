"""Lays out `ncess status` for a facility: its credits, their verification, and what is due next.

A facility is a generator, or a programme of loads, that is paid for the MW of Capacity Credits that
it holds in a Capacity Year (from 1 October). In each testing period (a season) it must be verified,
on each of its fuels, by being seen to reach its credits or by passing a test. AEMO, the market
operator, cuts the credits of a facility that fails. A year's original credits are those assigned
before any cut.

The replay holds these figures, as worked out from the facility's recorded events up to one moment,
the "as-at". The report has a summary for programs, and rows for people. Each row is an `Answer`: a
topic, a sentence, the clause that applies, and the names of the supporting events.

A test has two results: what the meter `indicated`, and what AEMO `determined`. An `Agenda` holds
what needs a person, as the report `attention` lists it.
"""

from collections.abc import Iterator, Sequence

from ncess.reports.answers import (
    Answer,
    attention_answers,
    deadline_answers,
    deadline_summary,
    duty_summary,
)
from ncess.reports.exact_values import exact_report
from ncess.reports.scope import Scope
from ncess.results import Report
from ncess_domain.calendar import format_time
from ncess_domain.exact import format_quantity
from ncess_domain.facility.terms import year_name, year_start
from projections.attention.agenda import Agenda
from projections.attention.facility import tests_begun, verifications_this_year
from projections.attention.kinds import AttentionKind
from projections.facility.replay import FacilityReplay
from projections.facility.results import TEST_KINDS
from projections.facility.verification import Verification

# The status always says what credits are held, and what they will be next.
_SAID_ALREADY = (AttentionKind.CREDITS_REDUCED, AttentionKind.CREDITS_TO_FALL)


def status(replay: FacilityReplay, scope: Scope, agenda: Agenda | None = None) -> Report:
    """Report where the facility stands at the as-at. Options in `scope` don't apply."""
    agenda = agenda or Agenda(replay)
    answers = [
        *_credits_answers(replay),
        *map(_verification_answer, _latest_verifications(replay)),
        *_latest_test_answer(replay),
        *attention_answers(agenda, _SAID_ALREADY),
        *deadline_answers(replay.deadlines, agenda),
    ]
    # An "exact" report holds unrounded values, which are rounded only when it is shown.
    return exact_report(status_summary(replay, agenda), columns=Answer._fields, rows=answers)


def status_summary(replay: FacilityReplay, agenda: Agenda) -> dict[str, object]:
    """Return the headline figures, for scripts, receipts and the overview of all contracts."""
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
        **deadline_summary(replay.deadlines, agenda),  # the next deadline, and what needs attention
        **duty_summary(replay.deadlines, agenda),  # the next duty, and the number pending
    }


def _latest_verifications(replay: FacilityReplay) -> list[Verification]:
    """List the verifications of this year's latest season, if any. It has one for each fuel."""
    per_season = len(replay.facility.fuels)  # at least 1: with no fuels, the only fuel is None
    return verifications_this_year(replay)[-per_season:]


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
    if tests := tests_begun(replay):
        test = tests[-1]
        text = (
            f"{test.name}, {TEST_KINDS[test.kind]} on {test.start.date()}: the meter indicates "
            f"{test.indicated}, and AEMO has determined {test.determined or 'nothing yet'}."
        )
        yield Answer("Latest test", text, test.clause, test.events)
