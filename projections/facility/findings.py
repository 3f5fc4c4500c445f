"""What happened to a facility but shouldn't have."""

from collections.abc import Sequence

from ncess_domain.events import facility as events
from ncess_domain.events.base import Event
from ncess_domain.events.settlement import CapacityCreditsAssigned
from ncess_domain.facility.aggregate import Facility
from ncess_domain.facility.terms import year_name
from ncess_domain.forms.codes import Clock, Topic
from ncess_domain.history.view import Entry
from projections.clocks import Deadline
from projections.facility.credits import Credits
from projections.facility.deadlines import verification_windows
from projections.facility.notice_findings import notice_findings
from projections.facility.results import Test
from projections.facility.sequence import SECOND_TEST_BY, SECOND_TEST_FROM, Testing
from projections.flagging import Finding, Findings, flag, lateness, misdated

DAYS_TO_PUT_OFF_A_CALIBRATION = 10  # Business Days

_NOTICES = (Clock.OBSERVATION_NOTICE, Clock.VERIFICATION_NOTICE)
_WITH_OWN_FINDINGS = (*_NOTICES, Clock.SECOND_TEST, Clock.VERIFICATION_TEST)


def findings(
    facility: Facility, testing: Testing, credits: Credits, deadlines: Sequence[Deadline]
) -> list[Finding]:
    checks = _Checks(facility, testing)
    found = [
        *misdated(facility),
        *lateness(facility, (each for each in deadlines if each.what not in _WITH_OWN_FINDINGS)),
        *checks.short_notices(deadlines),
        *notice_findings(facility, credits),
        *checks.terms(),
        *checks.calibrations(),
        *checks.outages(),
        *checks.requests(),
        *checks.verification_tests(),
    ]
    for test in testing.tests.values():
        found += [*checks.timing(test), *checks.determination(test)]
    return sorted(found)


class _Checks:
    def __init__(self, facility: Facility, testing: Testing) -> None:
        self._facility, self._view, self._testing = facility, facility.view, testing
        self._clauses = facility.form.clauses

    def short_notices(self, deadlines: Sequence[Deadline]) -> Findings:
        for each in deadlines:
            late = each.what in _NOTICES and each.state == "late"
            if late and (notice := self._view.find(each.met_by or "")):
                message = f"Short notice: it was due by {each.due}, so its results don't count."
                yield flag(notice, each.clause, message)

    def terms(self) -> Findings:
        facility, clause = self._facility, self._clauses[Topic.CREDITS]
        if facility.terms.fuels and not facility.is_generator:
            yield flag(facility.opening, clause, "A programme isn't tested on fuels: none is used.")
        stated = {facility.terms.year: (facility.terms.capacity_credits, facility.opening.name)}
        for entry in self._view.of(CapacityCreditsAssigned):
            year, mw = entry.event.year, entry.event.mw
            before, source = stated.get(year, (mw, ""))
            if before != mw:
                message = f"It replaces the {before:f} MW of {source} for all of {year_name(year)}."
                yield flag(entry, clause, message, source)
            stated[year] = mw, entry.name

    def calibrations(self) -> Findings:
        for answer in self._view.of(events.CalibrationAnswered):
            if answer.event.day and (notice := self._view.find(answer.event.calibration)):
                after = self._facility.business_days.after
                last = after(notice.at.date(), DAYS_TO_PUT_OFF_A_CALIBRATION)
                if answer.event.day > last:
                    message = f"It proposes {answer.event.day}; the last day allowed is {last}."
                    yield flag(
                        answer, self._clauses[Clock.CALIBRATION_ANSWER], message, notice.name
                    )

    def outages(self) -> Findings:
        for test in self._testing.tests.values():
            for what, span in self._testing.outages.during(test.start, test.end):
                if test.kind != "dispatch":
                    message = f"It was held during {what}."
                    yield flag(test.entry, self._clauses[Topic.OUTAGE], message, *span.events)

    def requests(self) -> Findings:
        failed_twice = [
            test.determination.at.date()
            for test in self._testing.tests.values()
            if test.kind == "second" and test.determined == "failed" and test.determination
        ]
        year_of = self._facility.year_of
        for request in self._view.of(events.RetestRequested):
            day = request.at.date()
            if not any(each <= day and year_of(each) == year_of(day) for each in failed_twice):
                message = "A re-test was requested, but no second test had been failed that year."
                yield flag(request, self._clauses[Clock.RETEST], message)

    def verification_tests(self) -> Findings:
        facility, seen = self._facility, set()
        for test in self._testing.tests.values():
            if test.kind != "verification" or not test.counts:
                continue
            year, day = facility.year_of(test.start), test.start.date()
            windows = verification_windows(facility, year)
            if year not in seen and not any(first <= day <= last for first, last in windows):
                allowed = " or ".join(f"{first} to {last}" for first, last in sorted(windows))
                message = f"The year's Verification Test falls outside {allowed}."
                yield flag(test.entry, self._clauses[Clock.VERIFICATION_TEST], message)
            seen.add(year)
            failures = self._testing.verification_failures[year][:2]
            if len(failures) == 2 and test.start > failures[1].start:
                message = "Two tests were failed before it: credits stay at zero to the year's end."
                names = (each.name for each in failures)
                yield flag(test.entry, self._clauses[Topic.RESTORATION], message, *names)

    def timing(self, test: Test) -> Findings:
        first = self._testing.tests.get(test.follows.name) if test.follows else None
        if (
            not (first and test.counts and test.is_capacity_test)
            or test.is_dispatch
            or test.replaces
        ):
            return
        gap = test.start.date() - first.start.date()
        held = f"It was held {gap.days} day{'s' * (gap.days != 1)} after {first.name}"
        if gap < SECOND_TEST_FROM:
            message = f"{held}, and a second test must wait {SECOND_TEST_FROM.days}."
            yield flag(test.entry, self._clauses[Clock.SECOND_TEST], message, first.name)
        elif gap > SECOND_TEST_BY and test.kind == "second":
            message = f"{held}, more than {SECOND_TEST_BY.days}, though no outage prevented it."
            yield flag(test.entry, self._clauses[Clock.SECOND_TEST], message, first.name)
        elif gap > SECOND_TEST_BY:
            message = f"{held}, more than {SECOND_TEST_BY.days}, so it is a first test again."
            yield flag(test.entry, self._clauses[Topic.FIRST_AGAIN], message, first.name)

    def determination(self, test: Test) -> Findings:
        if not (decision := test.determination) or test.determined == "invalid":
            return
        if decision.at.date() < test.start.date():
            yield _doubt(test, decision, test.clause, f"{test.name} was determined before its day.")
        if test.kind == "dispatch":
            message = (
                f"{test.name} stands as no test, so its determination changes nothing: it wasn't "
                "a dispatch to the Required Level while a second test was due."
            )
            yield _doubt(test, decision, self._clauses[Topic.DISPATCH], message)
        elif test.indicated not in (test.determined, "provisional"):
            message = f"AEMO determined {test.name} {test.determined}, but "
            if test.short_notice:
                message += "it doesn't count, for want of notice."
            elif test.out_of_hours:
                message += "it doesn't count, being outside the programme's hours."
            else:
                message += f"the meter indicates {test.indicated}."
            yield _doubt(test, decision, test.clause, message)
        yield from self._unmeasured(test, decision)

    def _unmeasured(self, test: Test, decision: Entry[Event]) -> Findings:
        """Credits that a determination should set, from tests that lack some of their data."""
        if test.kind == "retest":
            used, rule = [test], Topic.RESET
        elif test.kind == "second" and test.determined == "failed" and test.follows:
            used, rule = [self._testing.tests[test.follows.name], test], Topic.REDUCTION
        else:
            return
        if lacking := [each.name for each in used if each.lacks_data or each.capability_mw is None]:
            effect = "may yet move" if test.name in self._testing.adjustments else "can't be set"
            message = f"Capability isn't fully known for {' and '.join(lacking)}: credits {effect}."
            yield _doubt(test, decision, self._clauses[rule], message)


def _doubt(test: Test, decision: Entry[Event], clause: str, message: str) -> Finding:
    """A finding about a determination. One with no ref of its own goes by its test's."""
    finding = flag(decision, clause, message, test.name)
    return finding if decision.event.ref else finding._replace(ref=test.name)
