"""Tests in the order held: which is a first, a second or a re-test, and the credits that follow."""

from collections import defaultdict, deque
from collections.abc import Sequence
from datetime import date, datetime

from ncess_domain.calendar import DAY, NEVER, last_moment, start_of
from ncess_domain.events import facility as events
from ncess_domain.events.activation import DispatchInstructionIssued
from ncess_domain.events.base import Event, Period
from ncess_domain.facility.aggregate import Facility
from ncess_domain.facility.terms import year_start
from ncess_domain.forms.codes import Cited, Clock, Topic
from ncess_domain.forms.interpretations import LateDispatch, LateSecondTest
from ncess_domain.history.view import Entry, distinct
from projections.facility import results
from projections.facility.credits import Credits, CreditsChange
from projections.facility.levels import INTERVAL, Interval, Levels
from projections.facility.outages import RecordedOutages
from projections.facility.results import Result, Test, TestKind

SECOND_TEST_FROM, SECOND_TEST_BY = 14 * DAY, 28 * DAY
RETEST_WITHIN = 7 * DAY
DAYS_TO_TAKE_EFFECT = 2  # Business Days after a re-test, and calendar days otherwise


def second_test_due(first: Test) -> date:
    return first.start.date() + SECOND_TEST_BY


def retest_due(request: Entry[Event]) -> date:
    return request.at.date() + RETEST_WITHIN


class Testing:
    """Judges each test on the credits then held, and posts what its determination does to them."""

    def __init__(self, facility: Facility, levels: Levels, credits: Credits) -> None:
        self._facility, self._levels, self._credits = facility, levels, credits
        view = facility.view
        self.tests: dict[str, Test] = {}
        self.adjustments: dict[str, CreditsChange] = {}  # by the test that led to each
        self.sequels: dict[str, Test] = {}  # the test that came of a first failure or a request
        self.verification_failures: dict[int, list[Test]] = defaultdict(list)  # by year

        self._determinations: dict[str, list[Entry[results.Determination]]] = defaultdict(list)
        for determination in view.of(*results.RESULTS):
            name = view.canonical(determination.event.test)
            self._determinations[name].append(determination)
        self._failed_once: dict[str | None, Test] = {}  # by fuel
        self._invalid_second: dict[str | None, Test] = {}  # since that failure
        self.outages = RecordedOutages(view)
        self._reduced_fuels: dict[int, set[str | None]] = defaultdict(set)  # by year
        self._requests = deque(view.of(events.RetestRequested))

        held: Sequence[Entry[Period]] = view.of(
            events.CapacityTestConducted, events.VerificationTestNotified, DispatchInstructionIssued
        )
        for entry in sorted(held, key=lambda entry: entry.event.start):
            credits.post_through(entry.event.end)
            test = self._judge(entry)
            if test.kind != "dispatch" or test.determinations:
                self.tests[test.name] = test
            if test.counts and test.is_capacity_test:
                self._follow(test)
            elif test.counts:
                self._follow_verification(test)
            elif test.kind == "second" and test.determined == "invalid":
                self._invalid_second[test.fuel] = test
        credits.close()

    def _judge(self, entry: Entry[Period]) -> Test:
        facility, event = self._facility, entry.event
        intervals = [*self._levels.between(event.start, event.end)]
        stated = event.fuel if isinstance(event, events.CapacityTestConducted) else None
        fuel = stated or facility.fuel.at(event.start)
        kind, follows = self._place(entry, fuel, intervals)
        replaced = self._replaced(entry, fuel) if kind == "second" else None
        in_hours = [each for each in intervals if facility.is_available(each.start, INTERVAL)]
        out_of_hours = kind == "verification" and not in_hours
        if kind == "verification":
            intervals = in_hours or intervals
        short_notice = kind == "verification" and results.is_short_notice(facility, entry)
        indicated: Result
        rule: Cited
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
            inputs=distinct(n for each in intervals for n in self._levels.events(each)),
        )

    def _place(
        self, entry: Entry[Period], fuel: str | None, intervals: Sequence[Interval]
    ) -> tuple[TestKind, Entry[Event] | None]:
        """What kind of test this is, and what called for it."""
        event, year = entry.event, self._facility.year_of(entry.event.start)
        if isinstance(event, events.VerificationTestNotified):
            failures = self.verification_failures[year]
            return "verification", failures[-1].entry if failures else None
        first = self._failed_once.get(fuel)
        in_time = first is not None and self._is_in_time(first, event.start)
        if isinstance(event, DispatchInstructionIssued):
            in_time |= self._facility.reads(LateDispatch.SECOND_TEST)
            if first and in_time and self._calls_for_required_level(event, intervals):
                return "second", first.entry
            return "dispatch", None
        if first and self._replaced(entry, fuel):
            return "second", first.entry
        request = self._open_request(event.start)
        reduced = self._reduced_fuels[year]
        # A test on a fuel that cost no credits can't win any back, so it leaves the re-test unused.
        if request and (fuel in reduced if reduced else not in_time):
            return "retest", request
        return "second" if in_time else "first", first.entry if first else None

    def _is_in_time(self, first: Test, start: datetime) -> bool:
        """Whether a test at this time can be the second [5.1.4, 5.1.5(b)]."""
        due = second_test_due(first)
        if start.date() > due and self._facility.reads(LateSecondTest.AFTER_OUTAGE):
            opens = start_of(first.start.date() + SECOND_TEST_FROM)
            return not any(self.outages.during(opens, start_of(due + DAY)))
        return start.date() <= due

    def _replaced(self, entry: Entry[Period], fuel: str | None) -> Test | None:
        """The second test that was found invalid only after this one was held [5.2.7(a)]."""
        invalid = self._invalid_second.get(fuel)
        found_on = invalid.determination if invalid else None
        return invalid if found_on and entry.event.start <= last_moment(found_on.event.at) else None

    def _calls_for_required_level(
        self, dispatch: DispatchInstructionIssued, intervals: Sequence[Interval]
    ) -> bool:
        """Whether it asks for a reduction of all the credits, for a whole interval [5.1.6]."""
        asked = dispatch.mw[0] if isinstance(dispatch.mw, tuple) else dispatch.mw
        return any(
            dispatch.start <= each.start <= dispatch.end - INTERVAL
            and asked >= self._credits.at(each.start).mw
            for each in intervals
        )

    def _open_request(self, moment: datetime) -> Entry[Event] | None:
        """The request that a test at this time answers. One left unanswered goes with its year."""
        year_of = self._facility.year_of
        while self._requests and (request := self._requests[0]).at <= moment:
            if year_of(request.event.at) == year_of(moment) or moment.date() <= retest_due(request):
                return request
            self._requests.popleft()
        return None

    def _follow(self, test: Test) -> None:
        if test.follows:
            self.sequels[test.follows.name] = test
        if test.kind == "retest":
            self._requests.popleft()
            self._reset(test)
            return
        if test.replaces and (request := self._open_request(test.start)):
            self.sequels[request.name] = test  # it was held as the re-test
            self._requests.popleft()
        self._invalid_second.pop(test.fuel, None)
        first = self._failed_once.pop(test.fuel, None)
        if test.determined == "failed" and test.kind == "first":
            self._failed_once[test.fuel] = test
        elif test.determined == "failed" and first:
            self._reduce(first, test)

    def _reduce(self, first: Test, second: Test) -> None:
        self._reduced_fuels[self._facility.year_of(second.start)].add(second.fuel)
        if known := [mw for test in (first, second) if (mw := test.capability_mw) is not None]:
            start, names = self._takes_effect(second), distinct([*second.events, *first.events])
            self._adjust(second, CreditsChange("reduction", start, names, max(known), second.fuel))

    def _reset(self, test: Test) -> None:
        if test.determined and (mw := test.capability_mw) is not None:
            start = self._takes_effect(test)
            self._adjust(test, CreditsChange("reset", start, test.events, mw, test.fuel))

    def _follow_verification(self, test: Test) -> None:
        failures = self.verification_failures[self._facility.year_of(test.start)]
        names = (test.name, *(entry.name for entry in test.determinations))
        if test.determined == "failed":
            failures.append(test)
            self._adjust(test, CreditsChange("zeroing", self._takes_effect(test), names))
        elif test.determined == "passed" and len(failures) == 1:
            start = max(map(self._takes_effect, (test, *failures)))
            self._adjust(test, CreditsChange("restoration", start, names))

    def _takes_effect(self, test: Test) -> datetime:
        facility = self._facility
        assert test.determination
        day = test.determination.at.date()
        if test.kind == "retest":
            day = facility.business_days.after(day, DAYS_TO_TAKE_EFFECT)
        else:
            day += DAYS_TO_TAKE_EFFECT * DAY
        return max(test.end, facility.market.opening(day))

    def _adjust(self, test: Test, adjustment: CreditsChange) -> None:
        """A re-test and a Verification Test change only their own year's credits [5.4.3, 6.1.6]."""
        year_ends = year_start(self._facility.year_of(test.start) + 1)
        if adjustment.start < (NEVER if adjustment.change == "reduction" else year_ends):
            self.adjustments[test.name] = adjustment
            self._credits.adjust(adjustment)
