"""A contract's duties that have no fixed day, and are still to be done."""

from collections.abc import Iterator

from ncess_domain.calendar import DAY, TICK
from ncess_domain.events import administration as admin
from ncess_domain.events.activation import ServiceTestFailed, ServiceTestRequired
from ncess_domain.events.quantity import MSQIncreased, MSQIncreaseRequested
from ncess_domain.events.security import SecurityForfeitureNotified
from ncess_domain.forms.codes import Clock, Duty, Topic
from projections.contract.money.cash import first_after
from projections.contract.replay import Replay
from projections.contract.service_tests import held_after
from projections.duties import Pending, answered_by_aemo, oldest_first, owed, raised_by, unanswered


def pending(replay: Replay) -> list[Pending]:
    found = [*_determinations(replay), *_security(replay), *_disputes(replay)]
    if not replay.term.ended:
        found += [*_requests(replay), *unanswered(replay.contract)]
    return oldest_first(found)


def _determinations(replay: Replay) -> Iterator[Pending]:
    contract = replay.contract
    if ServiceTestFailed not in contract.form.events:
        return
    tests = [each for each in contract.activations.values() if each.purpose == "test"]
    determined = {test.name for _, test in replay.tests.results} if tests else set()
    for test in tests:
        if test.end <= replay.view.ended_by and test.name not in determined:
            held_on, clause = (test.end - TICK).date(), contract.form.clauses[Topic.TEST]
            yield owed(Duty.TEST_DETERMINE, test.name, held_on, clause, *test.events)


def _security(replay: Replay) -> Iterator[Pending]:
    form, security = replay.contract.form, replay.security
    if not form.has(Clock.FORFEITURE_PAY):
        return
    if security.at_risk and not replay.view.of(SecurityForfeitureNotified):  # even in the post
        clause = form.clauses[Duty.CONDITION_NOTIFY]
        for each in replay.conditions:
            if each.late:
                yield owed(Duty.CONDITION_NOTIFY, each.name, each.due + DAY, clause, *each.events)
    if security.return_state == "due-promptly":
        last = security.ledger[-1]
        met = [] if security.forfeited == security.amount else replay.conditions
        since = max((each.met_on for each in met if each.met_on), default=last.at.date())
        clause = form.clauses[Clock.SECURITY_RETURN if met else Clock.FORFEITURE_PAY]
        events = [each.met.name for each in met if each.met] or last.events
        yield owed(Duty.SECURITY_RETURN, None, since, clause, *events)


def _disputes(replay: Replay) -> Iterator[Pending]:
    resolved = replay.view.naming(admin.DisputeResolved, "dispute")
    for entry in replay.view.of(admin.DisputeRaised):
        if entry.name not in resolved:
            yield raised_by(replay.contract, Duty.DISPUTE, entry)


def _requests(replay: Replay) -> Iterator[Pending]:
    contract, view = replay.contract, replay.view
    increases, declined = view.of(MSQIncreased), answered_by_aemo(contract)
    for request in view.of(MSQIncreaseRequested):
        if request.name not in declined and not first_after(increases, request):
            yield raised_by(contract, Duty.MSQ_REQUEST_ANSWER, request)
    called = [each.start for each in contract.activations.values() if each.purpose == "test"]
    for required in view.of(ServiceTestRequired):
        arranged = (called and called[-1] >= required.at) or held_after(contract, required)
        if not required.event.due and not arranged:
            yield raised_by(contract, Duty.TEST_HOLD, required)
    answers = view.naming(admin.InformationProvided, "request")
    for question in view.of(admin.InformationRequested):
        if not question.event.due and question.name not in answers:
            yield raised_by(contract, Duty.INFORMATION_PROVIDE, question)
