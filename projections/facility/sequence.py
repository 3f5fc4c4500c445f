"""Goes through a facility's tests in the order held, and works out what each does to its credits.

The credits are the MW that a facility is paid for in a Capacity Year, from 1 October. A failed
first test calls for a second on the same fuel. If that fails too, the credits fall to the better
capability (the MW shown) of the two, and the holder may request one re-test, which resets them. For
a programme (sites that cut their demand), a dispatch, which is a real call to cut demand, may stand
as the second test; and failing its yearly Verification Test zeroes the credits until it passes the
next.

The meter only indicates a result: credits move when AEMO, the market operator, determines it. An
`Entry` is a recorded event. Numbers such as [5.1.4] are steps of AEMO's testing procedure, and
`facility.reads(choice)` says whether an unclear step is being interpreted in that way.

A test's `indicated` result is the meter's, and `determined` is AEMO's. A test `counts` unless it is
invalid, or is an ordinary dispatch. `levels` gives each interval's output and the Required Level
that it had to reach. A generator is tested on each of its fuels, and otherwise the fuel is None.
"""

from collections import defaultdict, deque
from collections.abc import Sequence
from datetime import date, datetime

from ncess_domain.calendar import DAY, NEVER, last_moment, start_of
from ncess_domain.codes import Cited, Clock, Topic
from ncess_domain.events import facility as events
from ncess_domain.events.activation import DispatchInstructionIssued
from ncess_domain.events.base import Event, Period
from ncess_domain.facility.aggregate import Facility
from ncess_domain.facility.terms import year_start
from ncess_domain.forms.interpretations import LateDispatch, LateSecondTest
from ncess_domain.history.view import Entry, distinct
from projections.facility import results
from projections.facility.credits import CreditsChange, CreditsLedger
from projections.facility.levels import INTERVAL, Interval, RequiredLevels
from projections.facility.outages import RecordedOutages
from projections.facility.results import Result, Test, TestKind

SECOND_TEST_FROM = 14 * DAY  # the shortest wait after a failed first test [5.1.4]
SECOND_TEST_BY = 28 * DAY  # the longest wait after it
RETEST_WITHIN = 7 * DAY  # of the request [5.4.1]
DAYS_TO_TAKE_EFFECT = 2  # after a determination: Business Days for a re-test, else calendar days


def second_test_due(first: Test) -> date:
    """Return the last day for the second test, after a failed first one."""
    return first.start.date() + SECOND_TEST_BY


def retest_due(request: Entry[Event]) -> date:
    """Return the last day for the re-test, after a request for one."""
    return request.at.date() + RETEST_WITHIN


class CapacityTesting:
    """Judges each test against the credits held at its time, and records any change to them."""

    def __init__(self, facility: Facility, levels: RequiredLevels, credits: CreditsLedger) -> None:
        """Work through every test. Afterwards `credits` is complete, and nothing here changes."""
        self._facility = facility
        self._levels = levels
        self._credits = credits
        view = facility.view
        self.outages = RecordedOutages(view)

        # The results.
        self.tests: dict[str, Test] = {}  # by name, in the order held
        self.adjustments: dict[str, CreditsChange] = {}  # by the name of the test that led to each
        # The test that followed each failed first test or request, by the name of that event.
        self.sequels: dict[str, Test] = {}
        self.verification_failures: dict[int, list[Test]] = defaultdict(list)  # by year

        # The rest is working state. By fuel: a failed first test that still awaits its second.
        self._failed_first_tests: dict[str | None, Test] = {}
        # By fuel: a second test, since that failure, that AEMO determined to be invalid.
        self._invalid_second_tests: dict[str | None, Test] = {}
        # By year: the fuels that have failed both tests.
        self._reduced_fuels: dict[int, set[str | None]] = defaultdict(set)
        self._requests = deque(view.of(events.RetestRequested))  # unanswered, oldest first

        self._determinations: dict[str, list[Entry[results.Determination]]] = defaultdict(list)
        for determination in view.of(*results.RESULTS):
            test_name = view.name_for_alias(determination.event.test)
            self._determinations[test_name].append(determination)

        entries: Sequence[Entry[Period]] = view.of(
            events.CapacityTestConducted, events.VerificationTestNotified, DispatchInstructionIssued
        )
        for entry in sorted(entries, key=lambda entry: entry.event.start):
            # Apply the changes that earlier tests queued, so that this test sees the right credits.
            credits.post_through(entry.event.end)
            self._record(self._judge(entry))
        credits.close()  # applies the changes that are still queued

    def _record(self, test: Test) -> None:
        """Add a test to the results, and apply its consequences."""
        # An ordinary dispatch is listed only if AEMO has treated it as a test by determining it.
        if test.kind != "dispatch" or test.determinations:
            self.tests[test.name] = test
        if test.counts and test.is_capacity_test:
            self._apply_capacity_test(test)
        elif test.counts:
            self._apply_verification_test(test)
        elif test.kind == "second" and test.determined == "invalid":
            self._invalid_second_tests[test.fuel] = test

    def _judge(self, entry: Entry[Period]) -> Test:
        """Return the test that an event records, with its kind and the meter's result."""
        facility = self._facility
        event = entry.event
        intervals = list(self._levels.between(event.start, event.end))
        stated_fuel = event.fuel if isinstance(event, events.CapacityTestConducted) else None
        fuel = stated_fuel or facility.fuel.at(event.start)
        kind, follows = self._classify(entry, fuel, intervals)
        replaced = self._test_replaced_by(entry, fuel) if kind == "second" else None

        out_of_hours = short_notice = False
        if kind == "verification":
            # Only intervals in the hours that the programme registered as available count. If there
            # are none, the test is invalid, and all of its intervals are kept for display.
            in_hours = [
                interval
                for interval in intervals
                if facility.is_available(interval.start, INTERVAL)
            ]
            out_of_hours = not in_hours
            intervals = in_hours or intervals
            short_notice = results.is_short_notice(facility, entry)

        indicated: Result
        rule: Cited  # the key of the clause that gives this result
        if short_notice:
            indicated, rule = "invalid", Clock.VERIFICATION_NOTICE
        elif out_of_hours:
            indicated, rule = "invalid", Clock.VERIFICATION_TEST
        elif kind == "verification":
            indicated = results.verification_result(self._credits, intervals)
            rule = Topic.VERIFICATION_RESULT
        else:
            indicated = results.capacity_result(facility, intervals)
            rule = Topic.INVALID if indicated == "invalid" else Topic.TEST

        input_names: list[str] = []  # of the events behind the figures, such as imports of readings
        for interval in intervals:
            input_names += self._levels.events(interval)
        return Test(
            entry=entry,
            kind=kind,
            fuel=fuel,
            intervals=intervals,
            indicated=indicated,
            capability_mw=results.capability(facility, intervals),
            determinations=self._determinations.get(entry.name, ()),
            short_notice=short_notice,
            follows=follows,
            out_of_hours=out_of_hours,
            replaces=replaced.entry if replaced else None,
            clause=facility.form.clauses[rule],
            inputs=distinct(input_names),
        )

    def _classify(
        self, entry: Entry[Period], fuel: str | None, intervals: Sequence[Interval]
    ) -> tuple[TestKind, Entry[Event] | None]:
        """Return a test's kind, and the failure or request that called for it, if any.

        A Verification Test is always "verification". A dispatch is "second" if it can stand as the
        second test, and otherwise "dispatch". Any other test is "first", "second" or "retest".
        """
        event = entry.event
        year = self._facility.year_of(event.start)
        if isinstance(event, events.VerificationTestNotified):
            failures = self.verification_failures[year]
            last_failure = failures[-1].entry if failures else None
            return "verification", last_failure
        first = self._failed_first_tests.get(fuel)
        in_time = first is not None and self._is_in_time(first, event.start)
        if isinstance(event, DispatchInstructionIssued):
            # Under this interpretation, a dispatch stands as the second test even if it is late.
            may_be_second = in_time or self._facility.reads(LateDispatch.SECOND_TEST)
            if first and may_be_second and self._calls_for_required_level(event, intervals):
                return "second", first.entry
            return "dispatch", None
        if first and self._test_replaced_by(entry, fuel):
            return "second", first.entry
        request = self._open_request(event.start)
        reduced_fuels = self._reduced_fuels[year]
        # Once a fuel has failed twice, only a test on such a fuel can be the re-test, since no
        # other could win credits back. If no fuel has failed twice, any test can be the re-test,
        # unless it is in time to be a second test.
        may_be_retest = (fuel in reduced_fuels) if reduced_fuels else not in_time
        if request and may_be_retest:
            return "retest", request
        if first is None:
            return "first", None
        if in_time:
            return "second", first.entry
        return "first", first.entry  # it is too late to be the second, so the count starts again

    def _is_in_time(self, first: Test, start: datetime) -> bool:
        """Say whether a test at this time is soon enough to be the second [5.1.4, 5.1.5(b)].

        If the first test failed on 1 March, a test up to 29 March (day 28) is in time. So is one
        before day 14, which is flagged elsewhere.

        By default, a test on 30 March is too late, and is a first test again. Under the
        interpretation `after-outage`, it is too late only if the facility had an outage between 15
        and 29 March (days 14 to 28). With no such outage, it is still the second test.
        """
        due = second_test_due(first)
        if start.date() > due and self._facility.reads(LateSecondTest.AFTER_OUTAGE):
            opens = start_of(first.start.date() + SECOND_TEST_FROM)
            return not any(self.outages.during(opens, start_of(due + DAY)))
        return start.date() <= due

    def _test_replaced_by(self, entry: Entry[Period], fuel: str | None) -> Test | None:
        """Return the second test whose place this one takes, or None if there is none.

        Suppose that a second test is held on 20 March and another test on 5 April, and that on 10
        April AEMO finds the March test invalid. The April test then counts as the second, however
        late it was [5.2.7(a)]. A test on 11 April, after the finding, replaces nothing, and is
        classified by the usual rules.
        """
        invalid_test = self._invalid_second_tests.get(fuel)
        if invalid_test is None or invalid_test.determination is None:
            return None
        # A determination that has only a date is taken to come at the end of that day.
        invalidated_by = last_moment(invalid_test.determination.event.at)
        return invalid_test if entry.event.start <= invalidated_by else None

    def _calls_for_required_level(
        self, dispatch: DispatchInstructionIssued, intervals: Sequence[Interval]
    ) -> bool:
        """Say whether a dispatch asks for as many MW as the credits, for a whole interval.

        Only such a dispatch can stand as a second test [5.1.6].
        """
        # A facility refuses a dispatch that lists more than one figure.
        asked_mw = dispatch.mw[0] if isinstance(dispatch.mw, tuple) else dispatch.mw
        return any(
            dispatch.start <= interval.start <= dispatch.end - INTERVAL
            and asked_mw >= self._credits.at(interval.start).mw
            for interval in intervals
        )

    def _open_request(self, moment: datetime) -> Entry[Event] | None:
        """Return the request for a re-test that a test at this time would answer, or None.

        A request stays open until a test answers it, or until both its Capacity Year and its due
        day have passed. So a request of 1 June, due on 8 June, can still be answered in August. One
        of 28 September can be answered in the next Capacity Year, but only up to 5 October.

        Requests that have lapsed are removed from the queue, so calls must come in time order.
        """
        year_of = self._facility.year_of
        while self._requests and self._requests[0].at <= moment:
            request = self._requests[0]
            if year_of(request.event.at) == year_of(moment) or moment.date() <= retest_due(request):
                return request
            self._requests.popleft()
        return None

    def _apply_capacity_test(self, test: Test) -> None:
        """Apply a valid first test, second test or re-test, which may cut or reset the credits."""
        if test.follows:
            self.sequels[test.follows.name] = test
        if test.kind == "retest":
            self._requests.popleft()
            self._reset_credits(test)
            return
        if test.replaces and (request := self._open_request(test.start)):
            # This test was held as the requested re-test, and became the second test only when the
            # earlier one was found invalid. So it still uses up the request.
            self.sequels[request.name] = test
            self._requests.popleft()
        # Any valid test ends the wait for a second test. A failed first test starts a new wait, and
        # a failed second test cuts the credits.
        self._invalid_second_tests.pop(test.fuel, None)
        first = self._failed_first_tests.pop(test.fuel, None)
        if test.determined == "failed" and test.kind == "first":
            self._failed_first_tests[test.fuel] = test
        elif test.determined == "failed" and first:
            self._reduce_credits(first, test)

    def _reduce_credits(self, first: Test, second: Test) -> None:
        """Cut the credits to the better capability of two failed tests, if either is known.

        For example, if a facility with 100 MW of credits shows 80 MW and then 70 MW, they fall to
        80 MW. If neither test has the data to show a capability, the credits don't move.
        """
        self._reduced_fuels[self._facility.year_of(second.start)].add(second.fuel)
        capabilities = [mw for mw in (first.capability_mw, second.capability_mw) if mw is not None]
        if capabilities:
            start = self._effective_time(second)
            names = distinct([*second.events, *first.events])  # the events that the change cites
            change = CreditsChange("reduction", start, names, max(capabilities), second.fuel)
            self._queue_change(second, change)

    def _reset_credits(self, test: Test) -> None:
        """Set a fuel's credits to the re-test's capability once it is determined, pass or fail."""
        mw = test.capability_mw
        if test.determined and mw is not None:
            start = self._effective_time(test)
            self._queue_change(test, CreditsChange("reset", start, test.events, mw, test.fuel))

    def _apply_verification_test(self, test: Test) -> None:
        """Zero the credits on a failure. Restore them on a pass after the year's only failure."""
        failures = self.verification_failures[self._facility.year_of(test.start)]
        names = (test.name, *(entry.name for entry in test.determinations))
        if test.determined == "failed":
            failures.append(test)
            self._queue_change(test, CreditsChange("zeroing", self._effective_time(test), names))
        elif test.determined == "passed" and len(failures) == 1:
            # The credits can't be restored before the failure has zeroed them.
            start = max(self._effective_time(test), self._effective_time(failures[0]))
            self._queue_change(test, CreditsChange("restoration", start, names))

    def _effective_time(self, test: Test) -> datetime:
        """Return when a test's determination moves the credits: never before the test ends.

        That is the start of the Trading Day (08:00) two days after the determination. A result
        determined on a Friday takes effect on Sunday. For a re-test the two days are Business Days,
        so it takes effect on Tuesday, if there is no holiday.
        """
        facility = self._facility
        assert test.determination
        day = test.determination.at.date()
        if test.kind == "retest":
            day = facility.business_days.after(day, DAYS_TO_TAKE_EFFECT)
        else:
            day += DAYS_TO_TAKE_EFFECT * DAY
        return max(test.end, facility.market.start_of_trading_day(day))

    def _queue_change(self, test: Test, adjustment: CreditsChange) -> None:
        """Queue a test's change to the credits, unless it would come too late.

        A re-test and a Verification Test change only their own year's credits [5.4.3, 6.1.6]. So if
        one is held in September and would take effect on 2 October, in the next Capacity Year, its
        change is dropped. A reduction after two failed tests applies even then.
        """
        year_ends = year_start(self._facility.year_of(test.start) + 1)
        too_late_from = NEVER if adjustment.change == "reduction" else year_ends
        if adjustment.start < too_late_from:
            self.adjustments[test.name] = adjustment
            self._credits.adjust(adjustment)
