"""Lists a contract's outstanding duties that have no due date, for the report `pending`.

The parties are AEMO, which buys the service, and the provider. The MSQ is the contracted MW. The
Security is a sum that the provider stakes on meeting the contract's conditions in time. If one is
late, the Security is at risk: AEMO may forfeit all of it by notice, or reduce the MSQ and forfeit
only that share.

A `Replay` holds all that is worked out from one contract's events. A contract's `form` is its
template, which has its rules and clause numbers. A `Clock` is a kind of deadline that a form may
have. The contract's `view` is its events up to the time of the report (the as-at), and a period is
over if it ends by `view.ended_by`. An `entry` is one of those events, with its name and time.

AEMO tests the service by calling an activation (an instruction to deliver), and then "determines"
whether the test was passed.

`pending_duty` takes the kind of duty, its subject, the day on which it arose, its clause, and the
names of the events behind it. `duty_raised_by` takes those details from a single event.
"""

from collections.abc import Iterator
from datetime import date, datetime
from fractions import Fraction

from ncess_domain.calendar import DAY, TICK
from ncess_domain.codes import Clock, Duty, Reduction, Topic
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events import administration as admin
from ncess_domain.events.activation import ServiceTestRequired
from ncess_domain.events.quantity import MSQIncreased, MSQIncreaseRequested, MSQVaried
from ncess_domain.events.security import SecurityForfeitureNotified, SecurityRecovery
from ncess_domain.exact import cents, format_dollars
from ncess_domain.forms.interpretations import ForfeitureBase
from ncess_domain.history.view import names_of
from projections.contract.availability.service_tests import first_test_after
from projections.contract.replay import Replay
from projections.contract.security.forfeitures import unanswered_misses
from projections.duties import (
    PendingDuty,
    answered_by_aemo,
    duty_raised_by,
    oldest_first,
    pending_duty,
    unanswered_requests,
)
from projections.fulfilment import first_after


def pending(replay: Replay) -> list[PendingDuty]:
    """Return the duties that are still to be done, oldest first."""
    contract = replay.contract
    duties = [*_tests_to_determine(replay), *_disputes_to_resolve(contract)]
    # Only a form whose Security can be forfeited has a deadline for paying a forfeiture.
    if contract.form.has(Clock.FORFEITURE_PAY):
        duties += _missed_conditions_to_notify(replay)
        # The Security's return usually has a due date, and so isn't listed here. It is only due
        # "promptly" if a forfeiture held it up, or if the form sets no number of days for it.
        if replay.security.return_state == "due-promptly":
            duties.append(_duty_to_return_the_security(replay))
    if not replay.term.ended:  # requests lapse with the contract
        duties += _msq_requests_to_answer(contract)
        duties += _tests_to_call(contract)
        duties += _information_to_provide(contract)
        duties += unanswered_requests(contract)  # in either party's logged correspondence
    return oldest_first(duties)


def _tests_to_determine(replay: Replay) -> Iterator[PendingDuty]:
    """Yield AEMO's duty to say whether each test that has ended was passed or failed."""
    contract = replay.contract
    # `replay.tests` is slow to build, so skip it where there is no test.
    if not any(activation.purpose == "test" for activation in contract.activations.values()):
        return
    for test in replay.tests.undetermined:
        if test.end <= replay.view.ended_by:
            held_on = (test.end - TICK).date()  # a test that ends at midnight was the day before
            clause = contract.form.clauses[Topic.TEST]
            yield pending_duty(Duty.TEST_DETERMINE, test.name, held_on, clause, *test.events)


def _disputes_to_resolve(contract: Contract) -> Iterator[PendingDuty]:
    """Yield both parties' duty to resolve each dispute that is still open."""
    # The resolutions, keyed by the name in their `dispute` field.
    resolutions = contract.view.grouped_by_reference(admin.DisputeResolved, "dispute")
    for dispute in contract.view.of(admin.DisputeRaised):
        if dispute.name not in resolutions:
            yield duty_raised_by(contract, Duty.DISPUTE, dispute)


def _missed_conditions_to_notify(replay: Replay) -> Iterator[PendingDuty]:
    """Yield AEMO's duty to give notice of each late condition, while the Security is at risk.

    Yield nothing if a notice of forfeiture is already on its way, since AEMO has then acted.
    """
    contract = replay.contract
    if not replay.security.at_risk or _forfeiture_notice_is_on_its_way(contract):
        return
    clause = contract.form.clauses[Duty.CONDITION_NOTIFY]
    # These are the missed conditions for which AEMO has sent no notice, and made no reduction.
    not_acted_on = {miss.condition for miss in unanswered_misses(contract, replay.conditions)}
    for condition in replay.conditions:
        if condition.late and condition.name in not_acted_on:
            since = condition.due + DAY  # the first day on which it was late
            duty = pending_duty(
                Duty.CONDITION_NOTIFY, condition.name, since, clause, *condition.events
            )
            yield duty._replace(detail=_describe_forfeiture_options(replay))


def _forfeiture_notice_is_on_its_way(contract: Contract) -> bool:
    """Say whether a notice that forfeits the Security has been sent, but not yet received."""
    notices = contract.in_transit
    return any(isinstance(notice.event, SecurityForfeitureNotified) for notice in notices)


def _describe_forfeiture_options(replay: Replay) -> str:
    """Say what a notice would forfeit and, if AEMO may reduce the MSQ, what that would forfeit.

    The text is the detail of AEMO's duty to give notice of a late condition. With a Security of
    $100,000, all at risk, and an MSQ of 10 MW, the notice alone forfeits $100,000. A reduction
    forfeits $10,000 for each MW, so a cut to 8 MW forfeits only $20,000.
    """
    contract, security = replay.contract, replay.security
    by_notice = f"The notice alone forfeits {format_dollars(security.at_risk)}."
    # `form.reductions` maps each clause that lets AEMO reduce the MSQ to the reason that it needs.
    reduction_clauses = [
        contract.form.cite_reduction(clause)
        for clause, reason in contract.form.reductions.items()
        if reason is Reduction.MISSED_CONDITION
    ]
    if not reduction_clauses or replay.term.ended:
        return by_notice
    per_mw = format_dollars(
        cents(Fraction(security.amount) / _msq_that_the_security_covers(contract))
    )
    return (
        f"{by_notice} If AEMO reduces the {contract.form.names.msq_short} under "
        f"{contract.form.cite_reduction(reduction_clauses[0])}, instead or afterwards, only the "
        f"share that is cut is forfeited: {per_mw} for each MW."
    )


def _msq_that_the_security_covers(contract: Contract) -> Fraction:
    """Return the MW by which the Security is divided, to give the sum forfeited for each MW cut.

    The clause can be read two ways, which differ once the MSQ has been changed by notice. Suppose
    that 10 MW was signed for, and AEMO has since cut it to 8 MW. Under `forfeiture-base=current`
    the result is the 8 MW in force. Under the default, `original`, it is 10 MW: the MSQ that the
    parties last agreed, in the signed terms or by a variation.
    """
    if contract.reads(ForfeitureBase.CURRENT):  # the interpretation that this contract uses
        return contract.msq.at(contract.view.as_at)
    # Each step is a `value` of the MSQ, with its `start` and the `entry` that set it. Only a
    # variation (MSQVaried) is agreed by both parties, so the changes made by notice are skipped.
    signed, *changes = contract.msq_notified
    agreed_mw = signed.value
    for change in changes:
        if isinstance(change.entry.event, MSQVaried) and change.start <= contract.view.ended_by:
            agreed_mw = change.value
    return agreed_mw


def _duty_to_return_the_security(replay: Replay) -> PendingDuty:
    """Return AEMO's duty to give the Security back, dated from whatever last freed it.

    Suppose that the last condition was met on 10 March. If AEMO recovered (collected) a forfeited
    sum on 20 March, the recovery freed the Security. The duty then dates from the last line in the
    Security's account, and cites the clause on paying a forfeiture. The same applies if the whole
    Security was forfeited, whether or not the conditions were met.

    If the recovery was on 5 March, or nothing was forfeited, meeting the condition freed the
    Security. The duty then dates from 10 March, and cites the clause on returning the Security. If
    the contract has no conditions, it dates from the last line in the account.
    """
    security, clauses = replay.security, replay.contract.form.clauses
    last_movement = security.ledger[-1]  # the latest line in the Security's account
    # A condition's `met` is the event that satisfied or waived it, or None.
    fulfilments = [condition.met for condition in replay.conditions if condition.met]
    last_met_on = max((entry.at.date() for entry in fulfilments), default=date.min)

    recoveries = replay.view.of(SecurityRecovery) if security.forfeited else ()
    recovery_came_last = bool(recoveries) and recoveries[-1].at.date() >= last_met_on
    nothing_left_to_secure = security.forfeited == security.amount
    freed_by_recovery = recovery_came_last or nothing_left_to_secure

    # The clause on paying a forfeiture is also the one that requires a prompt return afterwards.
    clause = clauses[Clock.FORFEITURE_PAY if freed_by_recovery else Clock.SECURITY_RETURN]
    if fulfilments and not freed_by_recovery:
        return pending_duty(
            Duty.SECURITY_RETURN, None, last_met_on, clause, *names_of(*fulfilments)
        )
    return pending_duty(
        Duty.SECURITY_RETURN, None, last_movement.at.date(), clause, *last_movement.events
    )


def _msq_requests_to_answer(contract: Contract) -> Iterator[PendingDuty]:
    """Yield AEMO's duty on each request for a higher MSQ that has had no increase or reply."""
    increases = contract.view.of(MSQIncreased, MSQVaried)
    replied_to = answered_by_aemo(contract)
    for request in contract.view.of(MSQIncreaseRequested):
        if request.name not in replied_to and not first_after(increases, request):
            yield duty_raised_by(contract, Duty.MSQ_REQUEST_ANSWER, request)


def _tests_to_call(contract: Contract) -> Iterator[PendingDuty]:
    """Yield AEMO's duty to call each test that it required, until one is called or has a result.

    Requiring a test and calling it are separate steps. If AEMO requires one on 1 March, the duty is
    listed until AEMO issues an activation for a test that starts at or after the requirement, or
    records a later result. An activation issued on 3 March for 10 March ends the duty on 3 March.

    A requirement with a due date is left out, since the `deadlines` report lists it instead.
    """
    test_starts = (call.start for call in contract.activations.values() if call.purpose == "test")
    last_test_start = max(test_starts, default=datetime.min)
    for requirement in contract.view.of(ServiceTestRequired):
        is_called = last_test_start >= requirement.at  # even if that test is yet to start
        if requirement.event.due or is_called:
            continue
        # This also finds a later test result for which no activation was recorded.
        if not first_test_after(contract, requirement):
            yield duty_raised_by(contract, Duty.TEST_HOLD, requirement)


def _information_to_provide(contract: Contract) -> Iterator[PendingDuty]:
    """Yield the provider's duty to answer each unanswered request for information.

    A request with a due date is left out, since the `deadlines` report lists it instead.
    """
    answers = contract.view.grouped_by_reference(admin.InformationProvided, "request")
    for request in contract.view.of(admin.InformationRequested):
        if not request.event.due and request.name not in answers:
            yield duty_raised_by(contract, Duty.INFORMATION_PROVIDE, request)
