"""Lists a facility's outstanding duties that have no due date, for the `pending` report.

A facility is a generator, or a programme of sites that can cut their demand, and its credits are
the MW that it is paid for. Under the testing procedure of AEMO, the market operator, each duty is
owed by AEMO or by the facility's holder. Some are met by an event of their own, such as a test or
AEMO's determination of its result. Others are met by a logged communication: the duties to tell the
other party something, and also the duty to pay for a calibration. The duty to consult about a curve
can be met in either way. A clause is a step of the procedure, and an `Entry` is a recorded event.
The replay holds everything that is worked out from the facility's events.

A generator proves its credits in a Reserve Capacity Test (`is_capacity_test`), on each of its
fuels. A programme also has a yearly Verification Test. `test.counts` is false for a test that has
no effect, such as an invalid one. `test.determinations` lists all of AEMO's rulings on a test's
result, including those made on review. `test.determination` is the one that stands, or None if
there are none. A generator's curve gives the MW that it can produce at each temperature.
"""

from collections.abc import Iterator
from datetime import date

from ncess_domain.calendar import start_of
from ncess_domain.codes import Duty, Topic
from ncess_domain.events import facility as events
from ncess_domain.events.base import Event
from ncess_domain.events.communications import CommunicationLogged
from ncess_domain.history.view import Entry, names_of
from projections.duties import PendingDuty, oldest_first, pending_duty, unanswered_requests
from projections.facility.replay import FacilityReplay
from projections.facility.results import Test
from projections.facility.sequence import SECOND_TEST_BY
from projections.facility.verification import Season

Duties = Iterator[PendingDuty]


def pending(replay: FacilityReplay) -> list[PendingDuty]:
    """Return the duties that are still to be done, oldest first."""
    duties = _Duties(replay)
    outstanding = [
        *unanswered_requests(replay.facility, Duty.PARTICIPANT_ANSWER),
        *duties.after_tests(),
        *duties.carried_tests(),
        *duties.summaries(),
        *duties.review_answers(),
        *duties.redeterminations(),
    ]
    if replay.facility.is_generator:
        outstanding += [*duties.curves(), *duties.consultations(), *duties.calibration_costs()]
    return oldest_first(outstanding)


class _Duties:
    """Yields a facility's outstanding duties, with a method for each group of them."""

    def __init__(self, replay: FacilityReplay) -> None:
        self._replay = replay
        self._facility = replay.facility
        self._view = replay.view
        self._clauses = replay.facility.form.clauses
        self._communications = replay.view.of(CommunicationLogged)
        self._held_tests = [
            test for test in replay.tests.values() if test.start <= self._view.as_at
        ]

    def _unless_communicated(
        self, duty: Duty, subject: str | None, since: date, *names: str, clause: str = ""
    ) -> Duties:
        """Yield a duty, unless its party has since logged a communication that meets it.

        `subject` is what the duty is about, such as a test, and `since` is the day that it arose.
        `names` are the names of the events that gave rise to it. `clause` replaces its usual
        clause.
        """
        clause = clause or self._clauses[duty]
        for entry in self._communications:
            # There are only two sides, so any party other than AEMO is the facility's holder.
            is_from_the_party = (entry.event.party == "AEMO") == (duty.party == "AEMO")
            if entry.at.date() < since or not is_from_the_party:
                continue
            if self._meets(entry.event, duty, clause, names):
                return
        yield pending_duty(duty, subject, since, clause, *names)

    def _meets(
        self, message: CommunicationLogged, duty: Duty, clause: str, names: tuple[str, ...]
    ) -> bool:
        """Say whether a communication is about a duty, by its clause or by the event it concerns.

        Take the duty to give notice of the result of test T1, under clause 5.2.3. A message meets
        it by citing 5.2.3, by concerning T1, or by doing both. It doesn't if it cites 5.2.3 but
        concerns T2, or if it concerns T1 but cites 5.3.2. The caller checks the sender and the
        date.

        `message.concerns` may be any name that the event has had. `name_for_alias` turns it into
        the event's standard name, as used in `names`.
        """
        if message.concerns and self._view.name_for_alias(message.concerns) not in names:
            return False
        if message.clause:
            return message.clause.partition("(")[0].strip() == clause  # 5.2.3(a) counts as 5.2.3
        # With no clause, naming the event is enough, except for the duty to consult about a curve.
        # A mere notice of a test's result names the same test, and mustn't count as consulting.
        return bool(message.concerns) and duty is not Duty.CURVE_CONSULT

    def _outstanding(self, duty: Duty, subject: str, since: date, *names: str) -> PendingDuty:
        """Return a duty that only an event can meet. The caller has found no such event."""
        return pending_duty(duty, subject, since, self._clauses[duty], *names)

    def _is_tested_since(self, fuel: str | None, day: date) -> bool:
        """Say whether a valid Reserve Capacity Test has been held on a fuel, on or after a day."""
        later = (test for test in self._held_tests if test.start.date() >= day)
        return any(test.is_capacity_test and test.counts and test.fuel == fuel for test in later)

    def after_tests(self) -> Duties:
        """Yield the duties that follow from each test that has been held."""
        for test in self._held_tests:
            if test.is_capacity_test:
                yield from self._after_capacity_test(test)
            elif test.kind == "verification" and test.counts and not test.determination:
                yield from self._after_undetermined_verification_test(test)

    def _after_undetermined_verification_test(self, test: Test) -> Duties:
        """Yield the duty to determine a programme's yearly test, and to give missing evidence."""
        held_on = test.start.date()
        names = names_of(test.entry, *test.determinations)
        yield pending_duty(Duty.TEST_DETERMINE, test.name, held_on, test.clause, *names)
        if not (test.entry.event.evidence or test.entry.event.attachments):
            yield from self._unless_communicated(Duty.EVIDENCE_PROVIDE, test.name, held_on, *names)

    def _after_capacity_test(self, test: Test) -> Duties:
        """Yield the duties that follow a Reserve Capacity Test.

        A test that doesn't count has to be repeated, until a valid test is held on the same fuel.
        For a test that counts, nothing is listed until AEMO has determined the result. Notice is
        then owed of that result, and of any reduction in credits that it caused.
        """
        determination = test.determination
        held_on = test.start.date()
        since = determination.at.date() if determination else held_on
        names = names_of(test.entry, *test.determinations)
        if not test.counts:
            if not self._is_tested_since(test.fuel, held_on):
                yield self._outstanding(Duty.TEST_REPEAT, test.name, since, *names)
        elif determination:
            clause = self._facility.clause_of(determination)
            yield from self._unless_communicated(
                Duty.RESULT_NOTIFY, test.name, since, *names, clause=clause
            )
            adjustment = self._replay.testing.adjustments.get(test.name)
            if adjustment and adjustment.change == "reduction":
                yield from self._unless_communicated(
                    Duty.REDUCTION_NOTIFY, test.name, since, *names
                )

    def carried_tests(self) -> Duties:
        """Yield AEMO's duty to hold a test that an outage prevented in an earlier season.

        In each six-month season, a facility's capacity is verified by observing its ordinary
        output, or else by a test. A season that ends with neither is "missed". The test is then
        carried forward if an outage or commissioning fell in the part of the season that was left
        for tests. It is owed until a valid test is held on that fuel.

        That part begins on the day when AEMO stops observing (the cut-off), but always takes in the
        season's last day and the 28 days before it. The figure is `SECOND_TEST_BY`, the time that
        the procedure allows for a second test after a failed one. Take a season whose last day is
        31 March. With a cut-off of 15 February, outages count from 15 February. With a cut-off of
        10 March, or none, they count from 3 March, which is 28 days before the 31st.
        """
        notices = self._view.of(events.ObservationCutOffNotified)
        cut_offs = {Season.of(entry.event.day): entry.event.day for entry in notices}
        for verification in self._replay.verifications:
            season = verification.season
            if verification.state != "missed":
                continue
            if self._is_tested_since(verification.fuel, season.first_day):
                continue
            tests_from = min(cut_offs.get(season, date.max), season.last_day - SECOND_TEST_BY)
            outage_names: list[str] = []
            for _description, outage in self._replay.testing.outages.during(
                start_of(tests_from), season.end
            ):
                outage_names += outage.events
            if outage_names:
                yield self._outstanding(
                    Duty.TEST_CARRIED, verification.subject, season.end.date(), *outage_names
                )

    def summaries(self) -> Duties:
        """Yield AEMO's duty to give a summary of results with each of its requests for a test.

        A request is a logged communication that cites the clause on requesting a test (4.1.4). The
        summary is a communication too, under clause 4.1.5 or concerning that request.
        """
        for entry in self._communications:
            if entry.event.clause == self._clauses[Topic.TEST_REQUEST]:
                yield from self._unless_communicated(
                    Duty.SUMMARY_PROVIDE, entry.name, entry.at.date(), entry.name
                )

    def review_answers(self) -> Duties:
        """Yield the duty to answer each open request for a review.

        A review re-examines a result. A request whose event sets a `due` day is left out, because
        the `deadlines` report lists it.
        """
        for request in self._replay.open_reviews:
            if not getattr(request.event, "due", None):
                name = request.name
                yield self._outstanding(Duty.REVIEW_ANSWER, name, request.at.date(), name)

    def redeterminations(self) -> Duties:
        """Yield the duty to determine a test again, once a review has found an error in it.

        The duty dates from the review's conclusion, but any further determination since the review
        was requested meets it. If a review is requested on 1 May and concluded on 10 May, a second
        determination on 8 May is enough. The test's first determination never is.
        """
        requests = {entry.name: entry for entry in self._view.of(events.ReviewRequested)}
        for answer in self._view.of(events.ReviewConcluded):
            request = requests.get(self._view.name_for_alias(answer.event.review))
            if not (answer.event.error_found and request and request.event.test):
                continue
            test = self._replay.tests.get(self._view.name_for_alias(request.event.test))
            if test is None:
                continue
            redeterminations = test.determinations[1:]  # all but the original determination
            if not any(entry.at >= request.at for entry in redeterminations):
                since = answer.at.date()
                names = (test.name, request.name, answer.name)
                yield self._outstanding(Duty.TEST_REDETERMINE, test.name, since, *names)

    def curves(self) -> Duties:
        """Yield the duty to review each submitted curve that is neither accepted nor rejected.

        If the curve came with no evidence, also yield the duty to provide a report that supports
        it. An acceptance or rejection that names no submission answers the latest unanswered one.
        """
        unanswered_curves: dict[str, Entry[Event]] = {}
        answer_types = (events.TemperatureCurveAccepted, events.TemperatureCurveRejected)
        for entry in self._view.of(events.TemperatureCurveSubmitted, *answer_types):
            if not isinstance(entry.event, answer_types):
                unanswered_curves[entry.name] = entry
            elif entry.event.submission:
                unanswered_curves.pop(self._view.name_for_alias(entry.event.submission), None)
            elif unanswered_curves:
                unanswered_curves.popitem()  # removes the most recently submitted
        for name, submission in unanswered_curves.items():
            since = submission.at.date()
            yield self._outstanding(Duty.CURVE_REVIEW, name, since, name)
            if not (submission.event.evidence or submission.event.attachments):
                yield from self._unless_communicated(Duty.CURVE_REPORT, name, since, name)

    def consultations(self) -> Duties:
        """Yield AEMO's duty to consult about a generator's curve, if its credits changed this year.

        When credits change, say from 100 MW to 90 MW after failed tests, AEMO must consult the
        holder on whether to keep the curve. The duty is met by a communication that cites its
        clause (3.1.7), or by a curve that is submitted or accepted at or after the event that made
        the change.

        Only the latest change that has taken effect matters. The first assignment of credits
        ("original") and each year's routine assignment ("new-year") don't count as changes.
        """
        year_of = self._facility.year_of
        as_at = self._view.as_at
        # A holding is an amount of credits that applies from the time `from_`.
        changes = [
            holding
            for holding in self._replay.credits.changes
            if holding.change not in ("original", "new-year")
            and holding.from_ <= as_at
            and year_of(holding.from_) == year_of(as_at)
        ]
        if not changes:
            return
        cause_name = changes[-1].events[0]  # a change lists first the event that made it
        cause = self._view.find(cause_name)
        curves = self._view.of(events.TemperatureCurveSubmitted, events.TemperatureCurveAccepted)
        if cause and not any(curve.at >= cause.at for curve in curves):
            yield from self._unless_communicated(
                Duty.CURVE_CONSULT, None, cause.at.date(), cause_name
            )

    def calibration_costs(self) -> Duties:
        """Yield the holder's duty to pay for each calibration whose results have arrived.

        A logged communication from the holder meets it, such as a notice that it has paid.
        """
        # This groups the results by the calibration that their `calibration` field names.
        received = self._view.grouped_by_reference(events.CalibrationResultsReceived, "calibration")
        for name, receipts in received.items():
            first_receipt = receipts[0]
            since = first_receipt.at.date()
            yield from self._unless_communicated(
                Duty.CALIBRATION_PAY, name, since, name, first_receipt.name
            )
