"""Every clock in the procedure."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date

from ncess_domain.calendar import TICK
from ncess_domain.events import facility as events
from ncess_domain.events import metering
from ncess_domain.events.base import Event, Period
from ncess_domain.facility.aggregate import Facility
from ncess_domain.facility.terms import running_year, year_name
from ncess_domain.forms.codes import Clock
from ncess_domain.history.view import Entry
from ncess_domain.meter import Blocks, Meter, Temperatures
from projections.clocks import Clocks, Deadline, DeadlineState, in_order
from projections.facility.levels import touched
from projections.facility.publication import ListedTest
from projections.facility.results import Test, notice_due
from projections.facility.sequence import Testing, retest_due, second_test_due
from projections.facility.verification import Season, Verification, VerificationState

# All are Business Days.
DAYS_TO_NOTIFY_THE_CUT_OFF = 10
DAYS_BEFORE_A_PERIOD_FOR_A_CURVE = 10
DAYS_TO_ANSWER_A_CALIBRATION = 5
DAYS_TO_PASS_ON_A_CALIBRATION = 5
DAYS_TO_DETERMINE = 10
DAYS_FOR_A_NEW_PROGRAMME = 20

_STATES: Mapping[VerificationState, DeadlineState] = {
    "verified": "met",
    "open": "open",
    "missed": "overdue",
}


def deadlines(
    facility: Facility,
    blocks: Blocks,
    testing: Testing,
    verifications: Sequence[Verification],
    listings: Sequence[ListedTest],
) -> Sequence[Deadline]:
    clocks = _FacilityClocks(facility, blocks)
    found = [
        *clocks.periods([each for each in verifications if each.season.end > facility.opening.at]),
        *clocks.tests(testing),
        *clocks.publications(listings),
        *clocks.reviews(),
    ]
    if facility.is_generator:
        found += [*clocks.curves(), *clocks.calibrations()]
    else:
        found += [*clocks.notices(), *clocks.verification_tests(testing)]
    return sorted(found, key=in_order)


def verification_windows(facility: Facility, year: int) -> list[tuple[date, date]]:
    """The days, both included, on which a year's Verification Test may be held [6.1.1]."""
    windows = [(date(year, 10, 1), date(year, 11, 30))]
    if year == facility.first_year:
        registered = facility.opening.at.date()
        last = facility.business_days.after(registered, DAYS_FOR_A_NEW_PROGRAMME)
        windows.append((registered, last))
    return windows


class _FacilityClocks(Clocks):
    def __init__(self, facility: Facility, blocks: Blocks) -> None:
        super().__init__(facility)
        self._facility = facility
        # A clock starts when the data first arrives, and a revision doesn't restart it.
        revisions = (metering.MeterDataRevised, metering.TemperaturesRevised)
        first = self._view.narrowed(lambda e: not isinstance(e.event, revisions), self._view.as_at)
        self._meter, self._temperatures = Meter(first, blocks), Temperatures(first, blocks)

    def _first(self, kind: type[Event], field: str) -> dict[str, Entry[Event]]:
        return {name: found[0] for name, found in self._view.naming(kind, field).items()}

    def _once_held(self, test: Test | None) -> Entry[Event] | None:
        return test.held if test and test.start <= self._view.as_at else None

    def periods(self, verifications: Sequence[Verification]) -> Iterator[Deadline]:
        opening, clause = self._facility.opening, self._facility.form.clauses[Clock.VERIFICATION]
        still_observed: dict[Season, bool] = {}
        for each in verifications:
            subject = " ".join(filter(None, [str(each.season.first_day), each.fuel]))
            what, state = Clock.VERIFICATION, _STATES[each.state]
            met_by = each.events[0] if each.by == "test" else None
            due = each.season.last_day
            yield Deadline(what, subject, what.party, due, state, met_by, clause, each.events)
            observed = each.state == "open" and not each.observed_until
            still_observed[each.season] = observed or still_observed.get(each.season, False)

        notices = reversed(self._view.of(events.ObservationCutOffNotified))
        cut_offs = {Season.of(entry.event.day): entry for entry in notices}
        for season, observed in still_observed.items():
            due = self._after(season.first_day, DAYS_TO_NOTIFY_THE_CUT_OFF)
            if season in cut_offs or opening.at.date() <= due:
                yield self._clock(
                    Clock.OBSERVATION_CUT_OFF,
                    str(season.first_day),
                    due,
                    cut_offs.get(season),
                    opening.name,
                    missed="overdue" if observed else "lapsed",
                )

    def tests(self, testing: Testing) -> Iterator[Deadline]:
        for test in testing.tests.values():
            if test.is_capacity_test and test.start <= self._view.as_at:
                yield self._result(test)
            if test.kind == "first" and test.determined == "failed":
                sequel = testing.sequels.get(test.name)
                second = self._once_held(sequel)
                if second and sequel and sequel.replaces:  # and so takes its date too
                    second = second._replace(at=sequel.replaces.event.start)
                cited = (entry.name for entry in (test.entry, *test.determinations))
                due = second_test_due(test)
                yield self._clock(Clock.SECOND_TEST, test.name, due, second, *cited)
        for request in self._view.of(events.RetestRequested):
            retest = self._once_held(testing.sequels.get(request.name))
            due = retest_due(request)
            yield self._clock(Clock.RETEST, request.name, due, retest, request.name)

    def _result(self, test: Test) -> Deadline:
        span = touched(test.start, test.end)
        imports = self._meter.sources(self._facility.points_ever, *span)
        if self._facility.is_generator:
            imports += self._temperatures.sources(*span)
        arrived = (entry.at for name in imports if (entry := self._view.find(name)))
        due = self._after(max([test.end - TICK, *arrived]).date(), DAYS_TO_DETERMINE)
        done = next(iter(test.determinations), None)
        return self._clock(Clock.TEST_RESULT, test.name, due, done, test.name, *imports)

    def publications(self, listings: Sequence[ListedTest]) -> Iterator[Deadline]:
        lists: dict[tuple[str, date], list[ListedTest]] = {}
        for listing in listings:
            lists.setdefault((listing.quarter, listing.due), []).append(listing)
        for (quarter, due), listed in lists.items():
            names = (each.test.name for each in listed)
            yield self._clock(Clock.PUBLICATION, quarter, due, listed[-1].published, *names)

    def reviews(self) -> Iterator[Deadline]:
        answers = self._first(events.ReviewConcluded, "review")
        for request in self._view.of(events.ReviewRequested):
            if due := request.event.due:
                name = request.name
                yield self._clock(Clock.REVIEW, name, due, answers.get(name), name)

    def curves(self) -> Iterator[Deadline]:
        def due_for(season: Season) -> date:
            return self._after(season.first_day, -DAYS_BEFORE_A_PERIOD_FOR_A_CURVE)

        opening = self._facility.opening
        due = due_for(Season(date(self._facility.first_year, 10, 1)))
        accepted = next(iter(self._view.of(events.TemperatureCurveAccepted)), None)
        submissions = self._unrejected_curves()
        updates = [each for each in submissions if accepted and each.at > accepted.at]
        done = submissions[0] if len(submissions) > len(updates) else accepted
        # An acceptance shows that a curve came in time, but can't show that it came late.
        if not (accepted and done is accepted and accepted.at.date() > due):
            yield self._clock(Clock.CURVE_SUBMIT, None, due, done, opening.name)
        for update in updates:
            due = due_for(Season.of(update.at.date()).following)
            yield self._clock(Clock.CURVE_UPDATE, update.name, due, update)

    def _unrejected_curves(self) -> list[Entry[Event]]:
        standing: dict[str, Entry[Event]] = {}
        for entry in self._view.of(
            events.TemperatureCurveSubmitted, events.TemperatureCurveRejected
        ):
            if not isinstance(entry.event, events.TemperatureCurveRejected):
                standing[entry.name] = entry
            elif entry.event.submission:
                standing.pop(self._view.canonical(entry.event.submission), None)
            elif standing:
                standing.popitem()
        return [*standing.values()]

    def calibrations(self) -> Iterator[Deadline]:
        answers = self._first(events.CalibrationAnswered, "calibration")
        for notice in self._view.of(events.CalibrationProposed):
            name, due = notice.name, self._after(notice.at.date(), DAYS_TO_ANSWER_A_CALIBRATION)
            yield self._clock(Clock.CALIBRATION_ANSWER, name, due, answers.get(name), name)
        passed_on = self._first(events.CalibrationResultsProvided, "calibration")
        for name, receipt in self._first(events.CalibrationResultsReceived, "calibration").items():
            due = self._after(receipt.at.date(), DAYS_TO_PASS_ON_A_CALIBRATION)
            done = passed_on.get(name)
            yield self._clock(Clock.CALIBRATION_RESULTS, name, due, done, receipt.name)

    def notices(self) -> Iterator[Deadline]:
        kinds: dict[Clock, type[Period]] = {
            Clock.OBSERVATION_NOTICE: events.ObservationNotified,
            Clock.VERIFICATION_NOTICE: events.VerificationTestNotified,
        }
        for what, kind in kinds.items():
            for notice in self._view.of(kind):
                due = notice_due(self._facility, notice)
                yield self._clock(what, notice.name, due, notice)

    def verification_tests(self, testing: Testing) -> Iterator[Deadline]:
        facility = self._facility
        firsts = {
            facility.year_of(test.start): test
            for test in reversed(testing.tests.values())
            if test.kind == "verification" and test.counts
        }
        last_year = max(facility.first_year, running_year(self._view.as_at))
        for year in range(facility.first_year, last_year + 1):
            _, credits, source = facility.original(year)
            if credits:
                due = max(last for _, last in verification_windows(facility, year))
                subject, done = year_name(year), self._once_held(firsts.get(year))
                yield self._clock(Clock.VERIFICATION_TEST, subject, due, done, source.name)
