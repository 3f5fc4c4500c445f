"""Lists every deadline that AEMO's testing procedure sets for a facility, and says which were met.

A facility is a generator, or a programme of sites that can cut their demand. In each six-month
`Season` it must be verified: shown to reach its capacity, either by observation of its ordinary
running or by a test. AEMO, the market operator, then determines (officially decides) each test's
result. A failed first test is followed by a second test, and the facility's owner may later request
a re-test. A programme also has a separate yearly check, called its Verification Test.

A `Clock` is a kind of deadline, and an `Entry` is a recorded event, whose `at` is its date and
time. Numbers such as [6.1.1] are steps of the procedure. A year runs from October, so 2025 means
2025-26.

Most deadlines come from `DeadlineMaker._deadline(kind, subject, due, done, *causes)`, where `done`
is the event that met the deadline, or None. `causes` name the events that set it, and
`self._view.of(type)` lists the events of a type in time order.

A facility's credits are the MW that it is paid for. A generator's temperature curve says how its
output varies with the temperature, and a calibration checks its temperature sensor. A facility's
opening event is its registration, and `as_at` is the time being reported.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date

from ncess_domain.calendar import TICK
from ncess_domain.codes import Clock
from ncess_domain.events import facility as events
from ncess_domain.events import metering
from ncess_domain.events.base import Event, Period
from ncess_domain.facility.aggregate import Facility
from ncess_domain.facility.terms import running_year, year_name
from ncess_domain.history.view import Entry
from ncess_domain.meter import Blocks, Meter, Temperatures
from projections.clocks import Deadline, DeadlineMaker, DeadlineState, deadline_sort_key
from projections.facility.levels import widen_to_intervals
from projections.facility.publication import ListedTest
from projections.facility.results import Test, notice_due
from projections.facility.sequence import CapacityTesting, retest_due, second_test_due
from projections.facility.verification import Season, Verification, VerificationState

# The procedure sets these periods, all in Business Days.
DAYS_TO_NOTIFY_THE_CUT_OFF = 10
DAYS_BEFORE_A_PERIOD_FOR_A_CURVE = 10
DAYS_TO_ANSWER_A_CALIBRATION = 5
DAYS_TO_PASS_ON_A_CALIBRATION = 5
DAYS_TO_DETERMINE = 10
DAYS_FOR_A_NEW_PROGRAMME = 20

_DEADLINE_STATES: Mapping[VerificationState, DeadlineState] = {
    "verified": "met",
    "open": "open",
    "missed": "overdue",
}


def deadlines(
    facility: Facility,
    blocks: Blocks,
    testing: CapacityTesting,
    verifications: Sequence[Verification],
    listings: Sequence[ListedTest],
) -> Sequence[Deadline]:
    """Return all of a facility's deadlines, met or not, in order of their days.

    `blocks` holds the meter readings and temperatures. `listings` are the tests that AEMO has to
    publish in its quarterly lists.
    """
    clocks = _FacilityClocks(facility, blocks)
    since_registration = [
        verification
        for verification in verifications
        if verification.season.end > facility.opening.at
    ]
    all_deadlines = [
        *clocks.seasons(since_registration),
        *clocks.observation_cut_offs(since_registration),
        *clocks.tests(testing),
        *clocks.publications(listings),
        *clocks.reviews(),
    ]
    if facility.is_generator:
        all_deadlines += [*clocks.curves(), *clocks.calibrations()]
    else:
        all_deadlines += [*clocks.notices(), *clocks.verification_tests(testing)]
    return sorted(all_deadlines, key=deadline_sort_key)


def verification_windows(facility: Facility, year: int) -> list[tuple[date, date]]:
    """Return the first and last days of each window for a programme's yearly test [6.1.1].

    Every year has a window from 1 October to 30 November. The programme's first year has a second,
    which runs for 20 Business Days from its registration. So a programme registered on 1 July 2026,
    too late for November 2025, has until 29 July 2026 to hold its test for 2025-26. The deadline is
    the last day of whichever window ends later.
    """
    windows = [(date(year, 10, 1), date(year, 11, 30))]
    if year == facility.first_year:
        registered = facility.opening.at.date()
        last = facility.business_days.after(registered, DAYS_FOR_A_NEW_PROGRAMME)
        windows.append((registered, last))
    return windows


class _FacilityClocks(DeadlineMaker):
    """Yields a facility's deadlines, with a method for each group of them."""

    def __init__(self, facility: Facility, blocks: Blocks) -> None:
        super().__init__(facility)
        self._facility = facility
        # The time to determine a result runs from when data first arrives, so omit revisions.
        revisions = (metering.MeterDataRevised, metering.TemperaturesRevised)
        unrevised = self._view.narrowed(
            lambda entry: not isinstance(entry.event, revisions), self._view.as_at
        )
        self._meter = Meter(unrevised, blocks)
        self._temperatures = Temperatures(unrevised, blocks)

    def _first_replies(self, event_type: type[Event], field: str) -> dict[str, Entry[Event]]:
        """Map each event's name to its first reply: an event of a type that names it in `field`.

        For example, a ReviewConcluded event names the request that it answers in its `review`
        field.
        """
        return {
            name: replies[0]
            for name, replies in self._view.grouped_by_reference(event_type, field).items()
        }

    def _once_held(self, test: Test | None) -> Entry[Event] | None:
        """Return a test's event, dated when it was held, or None if it hasn't been held yet."""
        return test.held if test and test.start <= self._view.as_at else None

    def seasons(self, verifications: Sequence[Verification]) -> Iterator[Deadline]:
        """Yield the deadline to be verified on each fuel, by each season's last day [2.1.1]."""
        for verification in verifications:
            yield Deadline(
                what=Clock.VERIFICATION,
                subject=verification.subject,
                party=Clock.VERIFICATION.party,
                due=verification.season.last_day,
                state=_DEADLINE_STATES[verification.state],
                # If a test verified the facility, its name is the first of `events`. Verification
                # by observation rests on meter data, so no single event meets the deadline.
                met_by=verification.events[0] if verification.by == "test" else None,
                clause=self._clauses[Clock.VERIFICATION],
                events=verification.events,
            )

    def observation_cut_offs(self, verifications: Sequence[Verification]) -> Iterator[Deadline]:
        """Yield AEMO's deadline in each season to say when observation will end [2.1.2].

        A missed notice is overdue only while the facility is still being observed. Once it has been
        verified or tested, or the season has ended, the duty lapses. A deadline that fell before
        the facility's registration is left out, unless AEMO gave the notice anyway.
        """
        opening = self._facility.opening
        seasons = dict.fromkeys(verification.season for verification in verifications)
        # `observed_until` is the start of the season's first valid test, or None before any test.
        still_observed = {
            verification.season
            for verification in verifications
            if verification.state == "open" and not verification.observed_until
        }
        first_notices: dict[Season, Entry[Event]] = {}
        for notice in self._view.of(events.ObservationCutOffNotified):
            first_notices.setdefault(Season.of(notice.event.day), notice)
        for season in seasons:
            due = self._business_days_after(season.first_day, DAYS_TO_NOTIFY_THE_CUT_OFF)
            if season in first_notices or opening.at.date() <= due:
                yield self._deadline(
                    Clock.OBSERVATION_CUT_OFF,
                    str(season.first_day),
                    due,
                    first_notices.get(season),
                    opening.name,
                    missed="overdue" if season in still_observed else "lapsed",
                )

    def tests(self, testing: CapacityTesting) -> Iterator[Deadline]:
        """Yield the deadlines for each test's result, and for each second test and re-test."""
        # `sequels` maps the name of a failed test, or of a request, to the test that followed it.
        for test in testing.tests.values():
            if test.is_capacity_test and test.start <= self._view.as_at:
                yield self._result(test)
            if test.kind == "first" and test.determined == "failed":
                yield self._second_test(test, testing.sequels.get(test.name))
        for request in self._view.of(events.RetestRequested):
            retest = self._once_held(testing.sequels.get(request.name))
            due = retest_due(request)
            yield self._deadline(Clock.RETEST, request.name, due, retest, request.name)

    def _second_test(self, first: Test, second: Test | None) -> Deadline:
        """Return the deadline to hold a second test after a failed first one [5.1.4].

        It is due 28 days after the first. For example, after a failed test on 1 July it is due on
        29 July. If an attempt on 20 July is found invalid, and a test on 5 August takes its place,
        the deadline counts as met on 20 July.
        """
        done = self._once_held(second)
        if done and second and second.replaces:
            # An earlier attempt at the second test was found invalid, and this test stands in for
            # it. The deadline is judged by the date of that earlier attempt.
            done = done._replace(at=second.replaces.event.start)
        causes = (entry.name for entry in (first.entry, *first.determinations))
        return self._deadline(Clock.SECOND_TEST, first.name, second_test_due(first), done, *causes)

    def _result(self, test: Test) -> Deadline:
        """Return AEMO's deadline to determine a test's result [5.2.1].

        AEMO has 10 Business Days from the test's end or, if later, from when the last of its data
        first arrived. For example, a test on 14 July 2026 gives a deadline of 28 July. If its
        readings only arrive on 17 July, the deadline is 31 July. Revising those readings later
        doesn't move it.
        """
        start, end = widen_to_intervals(test.start, test.end)  # to whole metering intervals
        # `sources` names the events that imported the data for that period. `points_ever` holds
        # every metering point that has been part of the facility.
        imports = self._meter.sources(self._facility.points_ever, start, end)
        if self._facility.is_generator:
            imports += self._temperatures.sources(start, end)
        ready_at = test.end - TICK  # a test that ends at midnight belongs to the day before
        for name in imports:
            if entry := self._view.find(name):
                ready_at = max(ready_at, entry.at)
        due = self._business_days_after(ready_at.date(), DAYS_TO_DETERMINE)
        done = test.determinations[0] if test.determinations else None
        return self._deadline(Clock.TEST_RESULT, test.name, due, done, test.name, *imports)

    def publications(self, listings: Sequence[ListedTest]) -> Iterator[Deadline]:
        """Yield AEMO's deadline to publish each quarterly list of tests [5.5.2]."""
        tests_by_list: dict[tuple[str, date], list[ListedTest]] = {}
        for listing in listings:
            tests_by_list.setdefault((listing.quarter, listing.due), []).append(listing)
        for (quarter, due), listed_tests in tests_by_list.items():
            names = (listing.test.name for listing in listed_tests)
            # The duty is met by the first list that was published after the last of these tests.
            published = listed_tests[-1].published
            yield self._deadline(Clock.PUBLICATION, quarter, due, published, *names)

    def reviews(self) -> Iterator[Deadline]:
        """Yield AEMO's deadline to answer each review request that states a due date [7.1.3]."""
        answers = self._first_replies(events.ReviewConcluded, "review")
        for request in self._view.of(events.ReviewRequested):
            if due := request.event.due:
                name = request.name
                yield self._deadline(Clock.REVIEW, name, due, answers.get(name), name)

    def curves(self) -> Iterator[Deadline]:
        """Yield the deadlines to submit a generator's temperature curve, and each update [3.1].

        A curve is due 10 Business Days before its season starts. The first is for the season that
        starts on 1 October of the facility's first year.

        An update is any submission made after AEMO first accepted a curve, and is for the next
        season. For example, one submitted in January 2026 is for 1 April, and is due on 18 March.
        Updates are optional, so an update's deadline is listed only once it has been submitted, to
        show whether it was in time.
        """
        acceptances = self._view.of(events.TemperatureCurveAccepted)
        accepted = acceptances[0] if acceptances else None
        first_submissions, updates = [], []
        for submission in self._unrejected_curves():
            if accepted and submission.at > accepted.at:
                updates.append(submission)
            else:
                first_submissions.append(submission)

        first_season = Season(date(self._facility.first_year, 10, 1))  # years start in October
        due = self._curve_due(first_season)
        done = first_submissions[0] if first_submissions else accepted
        # With no submission on record, an acceptance by the due date proves that one came in time.
        # A later acceptance proves nothing either way, so no deadline is listed.
        cannot_tell = not first_submissions and accepted and accepted.at.date() > due
        if not cannot_tell:
            yield self._deadline(Clock.CURVE_SUBMIT, None, due, done, self._facility.opening.name)
        for update in updates:
            # An update is for the season after the one in which it is submitted.
            due = self._curve_due(Season.of(update.at.date()).following)
            yield self._deadline(Clock.CURVE_UPDATE, update.name, due, update)

    def _curve_due(self, season: Season) -> date:
        """Return the last day on which to submit a curve for a season."""
        return self._business_days_after(season.first_day, -DAYS_BEFORE_A_PERIOD_FOR_A_CURVE)

    def _unrejected_curves(self) -> list[Entry[Event]]:
        """Return the submissions of a curve that weren't rejected, in order.

        A rejection that doesn't name a submission rejects the latest one still standing.
        """
        submissions: dict[str, Entry[Event]] = {}
        for entry in self._view.of(
            events.TemperatureCurveSubmitted, events.TemperatureCurveRejected
        ):
            if not isinstance(entry.event, events.TemperatureCurveRejected):
                submissions[entry.name] = entry
            elif entry.event.submission:
                # The rejection may refer to the submission by an alias, and not by its main name.
                rejected_name = self._view.name_for_alias(entry.event.submission)
                submissions.pop(rejected_name, None)
            elif submissions:
                submissions.popitem()  # removes the last one added
        return list(submissions.values())

    def calibrations(self) -> Iterator[Deadline]:
        """Yield the deadlines to answer a proposed calibration and pass on its results [3.2]."""
        answers = self._first_replies(events.CalibrationAnswered, "calibration")
        for notice in self._view.of(events.CalibrationProposed):
            name = notice.name
            due = self._business_days_after(notice.at.date(), DAYS_TO_ANSWER_A_CALIBRATION)
            yield self._deadline(Clock.CALIBRATION_ANSWER, name, due, answers.get(name), name)
        passed_on = self._first_replies(events.CalibrationResultsProvided, "calibration")
        receipts = self._first_replies(events.CalibrationResultsReceived, "calibration")
        for name, receipt in receipts.items():
            due = self._business_days_after(receipt.at.date(), DAYS_TO_PASS_ON_A_CALIBRATION)
            done = passed_on.get(name)
            yield self._deadline(Clock.CALIBRATION_RESULTS, name, due, done, receipt.name)

    def notices(self) -> Iterator[Deadline]:
        """Yield the deadline for giving each of a programme's notices [4.3.1, 6.1.2].

        A programme must tell AEMO in advance of an observation or a Verification Test. The notice
        both sets its deadline, by saying when that will start, and meets it (on time or late).
        """
        notice_types: dict[Clock, type[Period]] = {
            Clock.OBSERVATION_NOTICE: events.ObservationNotified,
            Clock.VERIFICATION_NOTICE: events.VerificationTestNotified,
        }
        for clock, notice_type in notice_types.items():
            for notice in self._view.of(notice_type):
                due = notice_due(self._facility, notice)
                yield self._deadline(clock, notice.name, due, notice)

    def verification_tests(self, testing: CapacityTesting) -> Iterator[Deadline]:
        """Yield a programme's deadline for its Verification Test, in each year with credits."""
        facility = self._facility
        first_test_by_year: dict[int, Test] = {}
        for test in testing.tests.values():
            # A test counts if it is valid, notified in time, and in the hours the programme offers.
            if test.kind == "verification" and test.counts:
                first_test_by_year.setdefault(facility.year_of(test.start), test)
        last_year = max(facility.first_year, running_year(self._view.as_at))
        for year in range(facility.first_year, last_year + 1):
            credits = facility.original(year)  # the MW assigned for the year, before any cuts
            if credits.value:
                due = max(last_day for _, last_day in verification_windows(facility, year))
                done = self._once_held(first_test_by_year.get(year))
                cause = credits.entry.name
                yield self._deadline(Clock.VERIFICATION_TEST, year_name(year), due, done, cause)
