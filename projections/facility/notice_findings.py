"""A facility's notices and curves that lack something, or came at the wrong time."""

from datetime import datetime

from ncess_domain.events import facility as events
from ncess_domain.events.base import Event
from ncess_domain.events.settlement import CapacityCreditsAssigned
from ncess_domain.facility.aggregate import Facility
from ncess_domain.facility.terms import running_year, year_start
from ncess_domain.forms.codes import Clock
from ncess_domain.history.view import Entry
from projections.facility.credits import Credits
from projections.facility.levels import INTERVAL, touched
from projections.facility.sequence import SECOND_TEST_FROM
from projections.facility.verification import Season
from projections.flagging import Findings, flag


def notice_findings(facility: Facility, credits: Credits) -> Findings:
    yield from _programmes_notices(facility)
    yield from _calibrations(facility)
    yield from _cut_offs(facility)
    yield from _curves(facility, credits)


def _programmes_notices(facility: Facility) -> Findings:
    for notice in facility.view.of(events.ObservationNotified, events.VerificationTestNotified):
        if notice.event.mw is None:
            yield flag(notice, facility.clause_of(notice), "It gives no expected reduction (mw).")
        if facility.terms.available_hours or facility.terms.available_days:
            start, end = touched(notice.event.start, notice.event.end)
            starts = [start + number * INTERVAL for number in range((end - start) // INTERVAL)]
            if outside := sum(not facility.is_available(each, INTERVAL) for each in starts):
                message = (
                    f"Intervals outside the programme's available hours and days don't count: "
                    f"{outside} of its {len(starts)}."
                )
                observed = isinstance(notice.event, events.ObservationNotified)
                rule = Clock.VERIFICATION if observed else Clock.VERIFICATION_TEST
                yield flag(notice, facility.form.clauses[rule], message, facility.opening.name)


def _calibrations(facility: Facility) -> Findings:
    for notice in facility.view.of(events.CalibrationProposed):
        details = ["day", "consultant", "cost"]
        # A record with neither may date from before they could be recorded, and shows no breach.
        if notice.event.time_of_day or notice.event.place:
            details += ["time_of_day", "place"]
        if lacking := [name for name in details if getattr(notice.event, name) is None]:
            yield flag(notice, facility.clause_of(notice), f"It gives no {' or '.join(lacking)}.")


def _cut_offs(facility: Facility) -> Findings:
    """The shortest that a failed first test and its second can take is the wait between them."""
    for notice in facility.view.of(events.ObservationCutOffNotified):
        last = Season.of(notice.event.day).last_day
        if last - notice.event.day < SECOND_TEST_FROM:
            message = f"It leaves too little time for a first and a second test by {last}."
            yield flag(notice, facility.clause_of(notice), message)


def _curves(facility: Facility, credits: Credits) -> Findings:
    """An update has to come before its period [3.1.2], unless the credits have changed [3.1.7]."""
    view, submitted, replaces = facility.view, None, False
    for entry in view.of(events.TemperatureCurveSubmitted, events.TemperatureCurveAccepted):
        if not isinstance(entry.event, events.TemperatureCurveAccepted):
            submitted = entry
            continue
        source = view.find(entry.event.submission) if entry.event.submission else submitted
        start, season = entry.event.start, Season.of(entry.event.start.date())
        inside = start > season.start >= year_start(facility.first_year)
        too_late = source and replaces and inside and source.at.date() >= season.first_day
        if source and too_late and not _credits_changed(facility, credits, start):
            message = (
                f"It was submitted, and takes effect, inside the period from {season.first_day}, "
                "with no change of credits."
            )
            yield flag(entry, facility.form.clauses[Clock.CURVE_UPDATE], message, source.name)
        submitted, replaces = None, True


def _credits_changed(facility: Facility, credits: Credits, moment: datetime) -> bool:
    """Whether a change within this Capacity Year had been decided by then."""
    year = running_year(moment)
    causes: list[Entry[Event] | None] = [
        facility.view.find(each.events[0])
        for each in credits.changes
        if each.change not in ("original", "new-year") and running_year(each.from_) == year
    ]
    causes += [
        entry
        for entry in facility.view.of(CapacityCreditsAssigned)
        if entry.event.year == year == running_year(entry.at)
    ]
    return any(cause and cause.at <= moment for cause in causes)
