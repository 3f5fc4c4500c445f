"""A contract's duties that have no fixed day, and are still to be done."""

from collections.abc import Iterator
from datetime import date
from fractions import Fraction

from ncess_domain.calendar import DAY, TICK
from ncess_domain.events import administration as admin
from ncess_domain.events.activation import ServiceTestRequired
from ncess_domain.events.quantity import MSQIncreased, MSQIncreaseRequested, MSQVaried
from ncess_domain.events.security import SecurityForfeitureNotified, SecurityRecovery
from ncess_domain.exact import cents, dollars
from ncess_domain.forms.codes import Clock, Duty, Reduction, Topic
from ncess_domain.forms.interpretations import ForfeitureBase
from ncess_domain.history.view import names_of
from projections.contract.availability.service_tests import held_after
from projections.contract.replay import Replay
from projections.contract.security.forfeitures import unanswered_misses
from projections.duties import Pending, answered_by_aemo, oldest_first, owed, raised_by, unanswered
from projections.fulfilment import first_after


def pending(replay: Replay) -> list[Pending]:
    found = [*_determinations(replay), *_security(replay), *_disputes(replay)]
    if not replay.term.ended:
        found += [*_requests(replay), *unanswered(replay.contract)]
    return oldest_first(found)


def _determinations(replay: Replay) -> Iterator[Pending]:
    contract = replay.contract
    # `replay.tests` builds the ledger, which a contract without a test has no need of here.
    if not any(each.purpose == "test" for each in contract.activations.values()):
        return
    for test in replay.tests.undetermined:
        if test.end <= replay.view.ended_by:
            held_on, clause = (test.end - TICK).date(), contract.form.clauses[Topic.TEST]
            yield owed(Duty.TEST_DETERMINE, test.name, held_on, clause, *test.events)


def _security(replay: Replay) -> Iterator[Pending]:
    form, security = replay.contract.form, replay.security
    if not form.has(Clock.FORFEITURE_PAY):
        return
    if security.at_risk and not _is_all_demanded(replay):
        clause = form.clauses[Duty.CONDITION_NOTIFY]
        unanswered = {m.condition for m in unanswered_misses(replay.contract, replay.conditions)}
        for each in replay.conditions:
            if each.late and each.name in unanswered:
                duty = owed(Duty.CONDITION_NOTIFY, each.name, each.due + DAY, clause, *each.events)
                yield duty._replace(detail=_courses(replay))
    if security.return_state == "due-promptly":
        last = security.ledger[-1]
        met = [each.met for each in replay.conditions if each.met]
        recoveries = replay.view.of(SecurityRecovery) if security.forfeited else ()
        last_met = max((entry.at.date() for entry in met), default=date.min)
        if security.forfeited == security.amount or (
            recoveries and recoveries[-1].at.date() >= last_met
        ):
            since, clause = last.at.date(), form.clauses[Clock.FORFEITURE_PAY]
            yield owed(Duty.SECURITY_RETURN, None, since, clause, *last.events)
        else:
            since, clause = last_met if met else last.at.date(), form.clauses[Clock.SECURITY_RETURN]
            yield owed(Duty.SECURITY_RETURN, None, since, clause, *names_of(*met) or last.events)


def _is_all_demanded(replay: Replay) -> bool:
    """Say whether a notice that will forfeit the rest of the Security is in the post."""
    notices = replay.contract.in_transit
    return any(isinstance(notice.event, SecurityForfeitureNotified) for notice in notices)


def _courses(replay: Replay) -> str:
    """Say what a notice would forfeit, and what a reduction would forfeit in its place."""
    contract, security = replay.contract, replay.security
    notice = f"The notice alone forfeits {dollars(security.at_risk)}."
    powers = contract.form.reductions.items()
    clause = next((c for c, reason in powers if reason is Reduction.MISSED_CONDITION), None)
    if clause is None or replay.term.ended:
        return notice
    base = contract.msq.at(replay.view.as_at)
    if not contract.reads(ForfeitureBase.CURRENT):
        base = contract.agreed_msq(contract.opening._replace(at=replay.view.ended_by))
    per_mw = dollars(cents(Fraction(security.amount) / base))
    return (
        f"{notice} If AEMO reduces the MSQ under {clause}, instead or afterwards, only the share "
        f"that is cut is forfeited: {per_mw} for each MW."
    )


def _disputes(replay: Replay) -> Iterator[Pending]:
    resolved = replay.view.naming(admin.DisputeResolved, "dispute")
    for entry in replay.view.of(admin.DisputeRaised):
        if entry.name not in resolved:
            yield raised_by(replay.contract, Duty.DISPUTE, entry)


def _requests(replay: Replay) -> Iterator[Pending]:
    contract, view = replay.contract, replay.view
    increases, declined = view.of(MSQIncreased, MSQVaried), answered_by_aemo(contract)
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
