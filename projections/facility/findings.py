"""Finds where a facility's history breaches AEMO's testing procedure, for the `findings` report.

A facility is a generator, or a programme of sites that can cut their demand, and its credits are
the MW that it is paid for in a Capacity Year, which runs from 1 October. A failed first test calls
for a second, 14 to 28 days later. A second failure cuts the credits, and the holder may then ask
for a re-test. A programme also has a yearly Verification Test. A test has two results: `indicated`
is what the meter shows, and `determined` is the decision of AEMO, the market operator. Only the
determination moves the credits.

A test's `kind` is "first", "second", "retest", "verification", or "dispatch" for a real call on a
programme that doesn't qualify as a test. A test `counts` unless it is invalid or of that last kind.

A finding only reports a breach, and the event stays recorded. `flag` makes a finding from the event
at fault (an `Entry`, which is a recorded event with its name and time), a step of the procedure (a
clause), a message, and the names of any other events involved.
"""

from collections.abc import Sequence

from ncess_domain.codes import Clock, Topic
from ncess_domain.events import facility as events
from ncess_domain.events.base import Event
from ncess_domain.events.settlement import CapacityCreditsAssigned
from ncess_domain.facility.aggregate import Facility
from ncess_domain.facility.terms import year_name
from ncess_domain.history.view import Entry
from projections.clocks import Deadline
from projections.facility.credits import CreditsLedger
from projections.facility.deadlines import verification_windows
from projections.facility.notice_findings import notice_findings
from projections.facility.results import Test
from projections.facility.sequence import SECOND_TEST_BY, SECOND_TEST_FROM, CapacityTesting
from projections.flagging import Finding, Findings, flag, flag_events_out_of_order, flag_late_events

DAYS_TO_PUT_OFF_A_CALIBRATION = 10  # the most Business Days after AEMO's notice

_NOTICES = (Clock.OBSERVATION_NOTICE, Clock.VERIFICATION_NOTICE)
# A check below explains a miss of these deadlines, so they get no general finding of lateness.
_WITH_OWN_FINDINGS = (*_NOTICES, Clock.SECOND_TEST, Clock.VERIFICATION_TEST)


def findings(
    facility: Facility,
    testing: CapacityTesting,
    credits: CreditsLedger,
    deadlines: Sequence[Deadline],
) -> list[Finding]:
    """Return all of a facility's findings, oldest first."""
    checks = _Checks(facility, testing)
    plain_deadlines = (
        deadline for deadline in deadlines if deadline.what not in _WITH_OWN_FINDINGS
    )
    all_findings = [
        *flag_events_out_of_order(facility),
        *flag_late_events(facility, plain_deadlines),
        *checks.short_notices(deadlines),
        *notice_findings(facility, credits),
        *checks.terms(),
        *checks.calibrations(),
        *checks.outages(),
        *checks.requests(),
        *checks.verification_tests(),
    ]
    for test in testing.tests.values():
        all_findings += [*checks.timing(test), *checks.determination(test)]
    return sorted(all_findings)


class _Checks:
    """Yields a facility's findings, with a method for each thing that is checked."""

    def __init__(self, facility: Facility, testing: CapacityTesting) -> None:
        self._facility = facility
        self._view = facility.view  # its events: `of` selects by type, and `find` by name
        self._testing = testing
        self._clauses = facility.form.clauses  # the step of the procedure to cite for each rule

    def short_notices(self, deadlines: Sequence[Deadline]) -> Findings:
        """Flag each notice of an observation or a Verification Test that was given too late.

        An observation lets a facility prove its capacity in ordinary running, without a test.
        """
        for deadline in deadlines:
            if deadline.what not in _NOTICES or deadline.state != "late":
                continue
            # `met_by` is the name of the event that met the deadline, late as it was.
            if notice := self._view.find(deadline.met_by or ""):
                message = f"Short notice: it was due by {deadline.due}, so its results don't count."
                yield flag(notice, deadline.clause, message)

    def terms(self) -> Findings:
        """Flag two oddities in a facility's terms: a programme with fuels, and replaced credits.

        Only a generator is tested on fuels, so any that are listed for a programme go unused.

        An assignment of credits applies to its whole Capacity Year, so a second one replaces the
        first. If a facility is registered with 100 MW, an assignment of 90 MW for the same year is
        flagged. One of 100 MW isn't, and nor is the first assignment for another year.
        `facility.opening` is the registration, which counts as the first year's first assignment.
        """
        facility = self._facility
        clause = self._clauses[Topic.CREDITS]
        if facility.terms.fuels and not facility.is_generator:
            yield flag(facility.opening, clause, "A programme isn't tested on fuels: none is used.")
        # For each year, the MW that were last assigned, and the name of the event that did so.
        assignments = {
            facility.terms.year: (facility.terms.capacity_credits, facility.opening.name)
        }
        for entry in self._view.of(CapacityCreditsAssigned):
            year, mw = entry.event.year, entry.event.mw
            # A year's first assignment replaces nothing, so the default makes it compare equal.
            before, source = assignments.get(year, (mw, ""))
            if before != mw:
                message = f"It replaces the {before:f} MW of {source} for all of {year_name(year)}."
                yield flag(entry, clause, message, source)
            assignments[year] = mw, entry.name

    def calibrations(self) -> Findings:
        """Flag a holder's answer that would put off AEMO's proposed calibration for too long.

        AEMO gives notice of a day to calibrate a generator's equipment. The holder's answer either
        accepts that day, or proposes another.
        """
        business_days = self._facility.business_days
        for answer in self._view.of(events.CalibrationAnswered):
            proposed_day = answer.event.day  # None if the holder accepted AEMO's day
            notice = self._view.find(answer.event.calibration)
            if not (proposed_day and notice):
                continue
            last_day = business_days.after(notice.at.date(), DAYS_TO_PUT_OFF_A_CALIBRATION)
            if proposed_day > last_day:
                message = f"It proposes {proposed_day}; the last day allowed is {last_day}."
                yield flag(answer, self._clauses[Clock.CALIBRATION_ANSWER], message, notice.name)

    def outages(self) -> Findings:
        """Flag each test that was held during an outage or commissioning."""
        for test in self._testing.tests.values():
            for description, outage in self._testing.outages.during(test.start, test.end):
                if test.kind != "dispatch":  # a mere dispatch isn't a test
                    message = f"It was held during {description}."
                    yield flag(test.entry, self._clauses[Topic.OUTAGE], message, *outage.events)

    def requests(self) -> Findings:
        """Flag a request for a re-test that follows no failed second test in its Capacity Year."""
        second_failure_days = [
            test.determination.at.date()
            for test in self._testing.tests.values()
            if test.kind == "second" and test.determined == "failed" and test.determination
        ]
        year_of = self._facility.year_of
        for request in self._view.of(events.RetestRequested):
            day = request.at.date()
            has_grounds = any(
                failed_on <= day and year_of(failed_on) == year_of(day)
                for failed_on in second_failure_days
            )
            if not has_grounds:
                message = "A re-test was requested, but no second test had been failed that year."
                yield flag(request, self._clauses[Clock.RETEST], message)

    def verification_tests(self) -> Findings:
        """Flag a year's first Verification Test if it is mistimed, and any after two failures.

        The first test belongs in October or November, or soon after a new programme is registered.
        So a long-standing programme's test on 5 December is flagged if it is the year's first, but
        not if it follows one on 20 November.

        A failure zeroes the credits until a test is passed. After two failures, no test can restore
        them that year, so a third test is flagged even if it passes.
        """
        facility = self._facility
        years_tested = set()
        for test in self._testing.tests.values():
            if test.kind != "verification" or not test.counts:
                continue
            year = facility.year_of(test.start)
            day = test.start.date()
            windows = verification_windows(facility, year)
            is_in_a_window = any(first <= day <= last for first, last in windows)
            if year not in years_tested and not is_in_a_window:
                allowed = " or ".join(f"{first} to {last}" for first, last in sorted(windows))
                message = f"The year's Verification Test falls outside {allowed}."
                yield flag(test.entry, self._clauses[Clock.VERIFICATION_TEST], message)
            years_tested.add(year)
            failures = self._testing.verification_failures[year][:2]  # the year's first two
            if len(failures) == 2 and test.start > failures[1].start:
                message = "Two tests were failed before it: credits stay at zero to the year's end."
                names = (failure.name for failure in failures)
                yield flag(test.entry, self._clauses[Topic.RESTORATION], message, *names)

    def timing(self, test: Test) -> Findings:
        """Flag a test that was held too soon or too late after a failed first test.

        If the first test was on 1 November, the second belongs from 15 to 29 November. One on 10
        November is flagged as early, but still counts as the second test. One on 30 November is
        flagged as late, and usually counts as a new first test.
        """
        # `follows` is the failed test, or the request for a re-test, that called for this test.
        # `is_capacity_test` is true of a first test, a second test and a re-test.
        if not (test.follows and test.counts and test.is_capacity_test):
            return
        # Timing isn't checked for the two stand-ins for a second test. One is a real call to cut
        # demand that qualified as the second test (`is_dispatch`, though its kind is "second"). The
        # other is a later test that `replaces` a second test which AEMO found invalid.
        if test.is_dispatch or test.replaces:
            return
        first = self._testing.tests.get(test.follows.name)
        if first is None:  # it follows a request for a re-test, and not a test
            return
        gap = test.start.date() - first.start.date()
        unit = "day" if gap.days == 1 else "days"
        when = f"It was held {gap.days} {unit} after {first.name}"
        # A late test's kind is usually "first", as the count starts again. It is "second" only if
        # the facility uses the interpretation that accepts a late test when there was no outage.
        if gap < SECOND_TEST_FROM:
            message = f"{when}, and a second test must wait {SECOND_TEST_FROM.days}."
            yield flag(test.entry, self._clauses[Clock.SECOND_TEST], message, first.name)
        elif gap > SECOND_TEST_BY and test.kind == "second":
            message = f"{when}, more than {SECOND_TEST_BY.days}, though no outage prevented it."
            yield flag(test.entry, self._clauses[Clock.SECOND_TEST], message, first.name)
        elif gap > SECOND_TEST_BY:
            message = f"{when}, more than {SECOND_TEST_BY.days}, so it is a first test again."
            yield flag(test.entry, self._clauses[Topic.FIRST_AGAIN], message, first.name)

    def determination(self, test: Test) -> Findings:
        """Flag a determination that is premature, has no effect, or disagrees with the meter.

        Also flag one that lacks the data to set the credits. Nothing is flagged if AEMO hasn't
        determined the test, or has determined that it is invalid.
        """
        decision = test.determination
        if not decision or test.determined == "invalid":
            return
        if decision.at.date() < test.start.date():
            message = f"{test.name} was determined before its day."
            yield _flag_determination(test, decision, test.clause, message)
        if test.kind == "dispatch":  # the Required Level is the MW that a test must reach
            message = (
                f"{test.name} stands as no test, so its determination changes nothing: it wasn't "
                "a dispatch to the Required Level while a second test was due."
            )
            yield _flag_determination(test, decision, self._clauses[Topic.DISPATCH], message)
        # "Provisional" means that the meter can't give a result yet, which is no disagreement.
        elif test.indicated not in (test.determined, "provisional"):
            message = f"AEMO determined {test.name} {test.determined}, but "
            # A Verification Test with too little notice, or outside the hours that the programme
            # offers, is indicated as "invalid" whatever the meter shows.
            if test.short_notice:
                message += "it doesn't count, for want of notice."
            elif test.out_of_hours:
                message += "it doesn't count, being outside the programme's hours."
            else:
                message += f"the meter indicates {test.indicated}."
            yield _flag_determination(test, decision, test.clause, message)
        yield from self._missing_capability(test, decision)

    def _missing_capability(self, test: Test, decision: Entry[Event]) -> Findings:
        """Flag a determination that should set the credits, if its tests lack some data.

        A test's capability is the MW that it showed. A re-test resets the credits from its own
        capability. A failed second test cuts them to the better of the two tests' capabilities:
        with 100 MW of credits, and tests that showed 80 MW and 90 MW, they fall to 90 MW.

        If the credits were changed using the data that there is, the test is in `adjustments`, and
        the message says that they "may yet move". Otherwise it says that they "can't be set".
        """
        if test.kind == "retest":
            tests_used = [test]
            rule = Topic.RESET
        elif test.kind == "second" and test.determined == "failed" and test.follows:
            tests_used = [self._testing.tests[test.follows.name], test]
            rule = Topic.REDUCTION
        else:
            return
        names = [used.name for used in tests_used if used.lacks_data or used.capability_mw is None]
        if names:
            effect = "may yet move" if test.name in self._testing.adjustments else "can't be set"
            message = f"Capability isn't fully known for {' and '.join(names)}: credits {effect}."
            yield _flag_determination(test, decision, self._clauses[rule], message)


def _flag_determination(test: Test, decision: Entry[Event], clause: str, message: str) -> Finding:
    """Return a finding about a determination.

    It is listed under the `ref` (name) that the user gave the determination, or else under the
    test's name.
    """
    finding = flag(decision, clause, message, test.name)
    return finding if decision.event.ref else finding._replace(ref=test.name)
