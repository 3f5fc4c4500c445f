"""A facility's duties that have no fixed day, and are still to be done."""

from collections.abc import Iterator
from datetime import date

from ncess_domain.calendar import start_of
from ncess_domain.events import facility as events
from ncess_domain.events.base import Event
from ncess_domain.events.communications import CommunicationLogged
from ncess_domain.forms.codes import Duty, Topic
from ncess_domain.history.view import Entry, names_of
from projections.duties import Pending, oldest_first, owed, unanswered
from projections.facility.replay import FacilityReplay
from projections.facility.results import Test
from projections.facility.sequence import SECOND_TEST_BY
from projections.facility.verification import Season

Duties = Iterator[Pending]


def pending(replay: FacilityReplay) -> list[Pending]:
    duties = _Duties(replay)
    found = [
        *unanswered(replay.facility, Duty.PARTICIPANT_ANSWER),
        *(duty for test in duties.held for duty in duties.after_test(test)),
        *duties.carried_tests(),
        *duties.summaries(),
        *duties.reviews(),
    ]
    if replay.facility.is_generator:
        found += [*duties.curves(), *duties.consultations(), *duties.calibration_costs()]
    return oldest_first(found)


class _Duties:
    def __init__(self, replay: FacilityReplay) -> None:
        self._replay, self._facility, self._view = replay, replay.facility, replay.view
        self._clauses = replay.facility.form.clauses
        self._logged = replay.view.of(CommunicationLogged)
        self.held = [test for test in replay.tests.values() if test.start <= self._view.as_at]

    def _owed(
        self, what: Duty, subject: str | None, since: date, *names: str, clause: str = ""
    ) -> Duties:
        """The duty, unless its party has since logged a communication that meets it.

        One does if it cites the duty's clause, or concerns one of its events, and whichever of
        those two it gives doesn't point elsewhere. Notice of a result is no consultation.
        """
        clause = clause or self._clauses[what]
        for entry in self._logged:
            event = entry.event
            if entry.at.date() < since or (event.party == "AEMO") != (what.party == "AEMO"):
                continue
            cites = event.clause and event.clause.partition("(")[0].strip() == clause
            concerns = event.concerns and self._view.canonical(event.concerns) in names
            implied = concerns and not event.clause and what is not Duty.CURVE_CONSULT
            if implied or (cites and (concerns or not event.concerns)):
                return
        yield owed(what, subject, since, clause, *names)

    def _owed_regardless(self, what: Duty, subject: str, since: date, *names: str) -> Pending:
        return owed(what, subject, since, self._clauses[what], *names)

    def _is_tested_since(self, fuel: str | None, day: date) -> bool:
        later = (t for t in self.held if t.start.date() >= day)
        return any(test.is_capacity_test and test.counts and test.fuel == fuel for test in later)

    def after_test(self, test: Test) -> Duties:
        decided, held_on = test.determination, test.start.date()
        names = names_of(test.entry, *test.determinations)
        if test.kind == "verification" and test.counts and not decided:
            yield owed(Duty.TEST_DETERMINE, test.name, held_on, test.clause, *names)
            if not (test.entry.event.evidence or test.entry.event.attachments):
                yield from self._owed(Duty.EVIDENCE_PROVIDE, test.name, held_on, *names)
        if not test.is_capacity_test:
            return
        since = decided.at.date() if decided else held_on
        if not test.counts:
            if not self._is_tested_since(test.fuel, held_on):
                yield self._owed_regardless(Duty.TEST_REPEAT, test.name, since, *names)
        elif decided:
            clause = self._facility.clause_of(decided)
            yield from self._owed(Duty.RESULT_NOTIFY, test.name, since, *names, clause=clause)
            made = self._replay.testing.adjustments.get(test.name)
            if made and made.change == "reduction":
                yield from self._owed(Duty.REDUCTION_NOTIFY, test.name, since, *names)

    def carried_tests(self) -> Duties:
        """A period went untested, and an outage fell in the time that was left for tests."""
        notices = self._view.of(events.ObservationCutOffNotified)
        cut_offs = {Season.of(entry.event.day): entry.event.day for entry in notices}
        for each in self._replay.verifications:
            season = each.season
            if each.state != "missed" or self._is_tested_since(each.fuel, season.first_day):
                continue
            first = min(cut_offs.get(season, date.max), season.last_day - SECOND_TEST_BY)
            outages = self._replay.testing.outages.during(start_of(first), season.end)
            if names := [name for _, span in outages for name in span.events]:
                subject = " ".join(filter(None, [str(season.first_day), each.fuel]))
                yield self._owed_regardless(Duty.TEST_CARRIED, subject, season.end.date(), *names)

    def summaries(self) -> Duties:
        for entry in self._logged:
            if entry.event.clause == self._clauses[Topic.TEST_REQUEST]:
                yield from self._owed(Duty.SUMMARY_PROVIDE, entry.name, entry.at.date(), entry.name)

    def reviews(self) -> Duties:
        for request in self._replay.open_reviews:
            if not getattr(request.event, "due", None):
                name = request.name
                yield self._owed_regardless(Duty.REVIEW_ANSWER, name, request.at.date(), name)
        requests = {entry.name: entry for entry in self._view.of(events.ReviewRequested)}
        for answer in self._view.of(events.ReviewConcluded):
            asked = requests.get(self._view.canonical(answer.event.review))
            if not (answer.event.error_found and asked and asked.event.test):
                continue
            test = self._replay.tests.get(self._view.canonical(asked.event.test))
            if test and not any(each.at >= asked.at for each in test.determinations[1:]):
                since, names = answer.at.date(), (test.name, asked.name, answer.name)
                yield self._owed_regardless(Duty.TEST_REDETERMINE, test.name, since, *names)

    def curves(self) -> Duties:
        """An answer that names no submission is to the latest."""
        waiting: dict[str, Entry[Event]] = {}
        answers = (events.TemperatureCurveAccepted, events.TemperatureCurveRejected)
        for entry in self._view.of(events.TemperatureCurveSubmitted, *answers):
            if not isinstance(entry.event, answers):
                waiting[entry.name] = entry
            elif entry.event.submission:
                waiting.pop(self._view.canonical(entry.event.submission), None)
            elif waiting:
                waiting.popitem()
        for name, submission in waiting.items():
            since = submission.at.date()
            yield self._owed_regardless(Duty.CURVE_REVIEW, name, since, name)
            if not (submission.event.evidence or submission.event.attachments):
                yield from self._owed(Duty.CURVE_REPORT, name, since, name)

    def consultations(self) -> Duties:
        """On the year's last change of credits. A curve submitted since shows that they spoke."""
        year_of, as_at = self._facility.year_of, self._view.as_at
        changes = [
            each
            for each in self._replay.credits.changes
            if each.change not in ("original", "new-year")
            and each.from_ <= as_at
            and year_of(each.from_) == year_of(as_at)
        ]
        if changes and (cause := self._view.find(changes[-1].events[0])):
            curves = self._view.of(
                events.TemperatureCurveSubmitted, events.TemperatureCurveAccepted
            )
            if not any(curve.at >= cause.at for curve in curves):
                yield from self._owed(
                    Duty.CURVE_CONSULT, None, cause.at.date(), changes[-1].events[0]
                )

    def calibration_costs(self) -> Duties:
        received = self._view.naming(events.CalibrationResultsReceived, "calibration")
        for name, (results, *_) in received.items():
            yield from self._owed(Duty.CALIBRATION_PAY, name, results.at.date(), name, results.name)
