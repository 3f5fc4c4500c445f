"""Finds a facility's notices that are incomplete or late, and its late temperature curves.

`findings.py` adds these to its other breaches of the market operator's testing procedure, whose
steps are cited as [3.1.2]. `flag` makes a finding from the event at fault, a step, a message, and
any other events' names. `facility.view` holds the facility's events in order. Each is wrapped in an
`Entry`, which has its `name` and its time, `at`. `clause_of` gives the step that provides for one.

A facility is a generator, or a *programme* of sites that can cut their demand. Its *credits* are
the MW that it is paid for in a Capacity Year, which starts on 1 October. It is tested in each
six-month `Season`, unless it is *observed* to reach its capacity before a *cut-off* day. A
generator's *curve* gives its MW at each temperature.
"""

from datetime import datetime

from ncess_domain.codes import Clock
from ncess_domain.events import facility as events
from ncess_domain.events.base import Event, Period
from ncess_domain.events.settlement import CapacityCreditsAssigned
from ncess_domain.facility.aggregate import Facility
from ncess_domain.facility.terms import running_year, year_start
from ncess_domain.history.view import Entry
from projections.facility.credits import CreditsLedger
from projections.facility.levels import INTERVAL, widen_to_intervals
from projections.facility.sequence import SECOND_TEST_FROM
from projections.facility.verification import Season
from projections.flagging import Findings, flag


def notice_findings(facility: Facility, credits: CreditsLedger) -> Findings:
    """Yield every finding about the facility's notices and curves."""
    yield from _faulty_programme_notices(facility)
    yield from _incomplete_calibrations(facility)
    yield from _late_cut_offs(facility)
    yield from _late_curves(facility, credits)


def _faulty_programme_notices(facility: Facility) -> Findings:
    """Flag a programme's notice of an observation or a test with no MW, or at the wrong hours."""
    # Only a programme gives these notices. It may have registered the hours or days it can serve.
    has_limited_hours = facility.terms.available_hours or facility.terms.available_days
    for notice in facility.view.of(events.ObservationNotified, events.VerificationTestNotified):
        if notice.event.mw is None:
            yield flag(notice, facility.clause_of(notice), "It gives no expected reduction (mw).")
        if has_limited_hours:
            yield from _out_of_hours(facility, notice)


def _out_of_hours(facility: Facility, notice: Entry[Period]) -> Findings:
    """Flag a notice that includes half hours outside the programme's available hours and days."""
    # An INTERVAL is half an hour. A notice for 14:10 to 14:50 is widened to 14:00 to 15:00.
    first, end = widen_to_intervals(notice.event.start, notice.event.end)
    starts = [first + number * INTERVAL for number in range((end - first) // INTERVAL)]
    outside = [start for start in starts if not facility.is_available(start, INTERVAL)]
    if outside:
        message = (
            "Intervals outside the programme's available hours and days don't count: "
            f"{len(outside)} of its {len(starts)}."
        )
        is_observation = isinstance(notice.event, events.ObservationNotified)
        # A `Clock` names a deadline. Here it is only a key to `form.clauses`, the procedure's
        # steps. Being observed is how a programme verifies its capacity without a test.
        rule = Clock.VERIFICATION if is_observation else Clock.VERIFICATION_TEST
        registration = facility.opening  # the first event, which states the hours and days
        yield flag(notice, facility.form.clauses[rule], message, registration.name)


def _incomplete_calibrations(facility: Facility) -> Findings:
    """Flag a notice of a calibration of the site's thermometer that lacks a required detail."""
    for notice in facility.view.of(events.CalibrationProposed):
        details = ["day", "consultant", "cost"]
        # Events stored by older versions of ncess couldn't hold a time or a place, so an event with
        # neither may still record a complete notice. If it has one, it should have both.
        if notice.event.time_of_day or notice.event.place:
            details += ["time_of_day", "place"]
        if lacking := [name for name in details if getattr(notice.event, name) is None]:
            yield flag(notice, facility.clause_of(notice), f"It gives no {' or '.join(lacking)}.")


def _late_cut_offs(facility: Facility) -> Findings:
    """Flag a cut-off so late in its season that a failed test couldn't be followed by a second."""
    for notice in facility.view.of(events.ObservationCutOffNotified):
        last_day = Season.of(notice.event.day).last_day
        if last_day - notice.event.day < SECOND_TEST_FROM:  # 14 days, the least wait to retest
            message = f"It leaves too little time for a first and a second test by {last_day}."
            yield flag(notice, facility.clause_of(notice), message)


def _late_curves(facility: Facility, credits: CreditsLedger) -> Findings:
    """Flag an updated curve that came too late.

    A new curve is submitted, and then accepted with a start date. An update has to be submitted
    before the season in which it starts [3.1.2], unless the credits have changed [3.1.7]. An
    update that starts exactly as its season does is never late, and nor is one whose submission
    wasn't recorded.
    """
    view = facility.view
    latest_submission: Entry[Event] | None = None  # since the last acceptance
    is_update = False  # the first curve to be accepted is the original, and not an update
    for entry in view.of(events.TemperatureCurveSubmitted, events.TemperatureCurveAccepted):
        if not isinstance(entry.event, events.TemperatureCurveAccepted):
            latest_submission = entry
            continue
        submission = latest_submission
        if entry.event.submission:  # the acceptance names the submission that it accepts
            submission = view.find(entry.event.submission)
        start = entry.event.start
        season = Season.of(start.date())
        starts_mid_season = start > season.start
        # Seasons before the facility's first Capacity Year aren't testing seasons for it.
        is_testing_season = season.start >= year_start(facility.first_year)
        if is_update and submission and starts_mid_season and is_testing_season:
            submitted_mid_season = submission.at.date() >= season.first_day
            if submitted_mid_season and not _credits_changed(facility, credits, start):
                message = (
                    "It was submitted, and takes effect, inside the period from "
                    f"{season.first_day}, with no change of credits."
                )
                clause = facility.form.clauses[Clock.CURVE_UPDATE]
                yield flag(entry, clause, message, submission.name)
        latest_submission = None
        is_update = True


def _credits_changed(facility: Facility, credits: CreditsLedger, moment: datetime) -> bool:
    """Say whether a mid-year change of credits had been decided at or before `moment`.

    Only a change within the Capacity Year that contains `moment` counts.
    """
    year = running_year(moment)
    # The ledger's `changes` are holdings. Each gives the credits held from the time `from_`, the
    # kind of `change`, and the names of its `events`, of which the first set those credits.
    # The original credits, and those that open a new year, aren't mid-year changes.
    causes: list[Entry[Event] | None] = [
        facility.view.find(holding.events[0])
        for holding in credits.changes
        if holding.change not in ("original", "new-year") and running_year(holding.from_) == year
    ]
    # An assignment states a year's credits. If it was made after that year began, it counts too.
    causes += [
        entry
        for entry in facility.view.of(CapacityCreditsAssigned)
        if entry.event.year == year == running_year(entry.at)
    ]
    return any(cause and cause.at <= moment for cause in causes)
