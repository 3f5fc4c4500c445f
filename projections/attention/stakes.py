"""Says what is at stake in each duty, and what the contract's manager should do about it.

Each function returns one clause of a sentence. The manager works for AEMO, the market operator. A
`Clock` is a duty with a due date, and a `Duty` has none. The Security is a sum that the provider
guarantees, and forfeits by missing a condition. A facility is paid for its Capacity Credits, in MW.
A replay holds all that is worked out from one history's events. GST is the sales tax.
"""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal

from ncess_domain.codes import Act, Clock, Duty, Ground
from ncess_domain.exact import NO_MONEY, format_dollars, format_quantity
from projections.attention.lost_earnings import describe_loss
from projections.clocks import Deadline
from projections.contract.availability.causes import span_lost_to_failure
from projections.contract.payments.billing import BillingPeriod
from projections.contract.replay import Replay
from projections.duties import PendingDuty
from projections.facility.replay import FacilityReplay
from projections.replays import AnyReplay

_NEXT_STEPS: Mapping[Act, str] = {
    Clock.CONDITION: "ask the provider for its evidence, or extend or waive the condition",
    Clock.CONDITION_DETERMINE: "record whether the evidence satisfies the condition",
    Clock.PROGRESS_REPORT: "ask for the report, and record it when it comes",
    Clock.FORFEITURE_PAY: "record the payment, or draw on the guarantee after that day",
    Clock.SECURITY_RETURN: "return the guarantee, and record that",
    Clock.SECURITY_EXPIRY: "draw what is owed, or record a new guarantee",
    Clock.INSOLVENCY_APPLICATION: "ask the provider for the outcome, and record any dismissal",
    Clock.BREACH_REMEDY: "record the remedy, or extend the time for it",
    Clock.INSOLVENCY_REMEDY: "record the remedy, or extend the time for it",
    Clock.SERVICE_TEST: "agree a time, and record the notice that calls the test",
    Clock.RESERVE_TEST: "ask the provider for the test, and record the MW that it reaches",
    Clock.INVOICE_ISSUE: "settle the month, and send the invoice",
    Clock.INVOICE_PAY: "pay it, and record the payment",
    Clock.DISAGREEMENT_ANSWER: "revise the invoice, or reject the disagreement",
    Clock.VERIFICATION: "import the latest readings, or arrange a test",
    Clock.TEST_RESULT: "check the readings, and record the result",
    Duty.CONDITION_NOTIFY: "decide which course to take, and record the notice",
    Duty.SECURITY_RETURN: "return the guarantee, and record that",
    Duty.TEST_HOLD: "agree a time, and record the notice that calls the test",
    Duty.TEST_DETERMINE: "record whether it was passed or failed",
    Duty.MSQ_REQUEST_ANSWER: "record the increase, or the reply that refuses it",
    Duty.DISPUTE: "take it up with the provider, and record how it is resolved",
}

# These duties put no sum at stake that the record can price.
_FIXED_STAKES: Mapping[Act, str] = {
    Clock.CONDITION_DETERMINE: "the service can't start until the condition is found to be met",
    Clock.PROGRESS_REPORT: "it moves no money, but AEMO can't tell if the start is slipping",
    Clock.INSOLVENCY_APPLICATION: "an application that stands becomes an Insolvency Event",
    Clock.BREACH_REMEDY: "AEMO may terminate if the breach isn't remedied by that day",
    Clock.INSOLVENCY_REMEDY: "AEMO may terminate if the insolvency isn't remedied by that day",
    Clock.SERVICE_TEST: "the service stays unproven until it is tested",
    Clock.RESERVE_TEST: "AEMO is paying for a reserve that no test has proven",
    Clock.DISAGREEMENT_ANSWER: "the invoice's amount stays in question until then",
    Duty.TEST_HOLD: "the service stays unproven until it is tested",
    Duty.MSQ_REQUEST_ANSWER: "the provider is paid for the present quantity until AEMO raises it",
    Duty.DISPUTE: "the figures shown take no account of its outcome",
}
_DUTIES_THAT_DECIDE_CREDITS = (
    Clock.VERIFICATION,
    Clock.VERIFICATION_TEST,
    Clock.TEST_RESULT,
    Clock.SECOND_TEST,
    Clock.RETEST,
    Clock.REVIEW,
    Duty.REVIEW_ANSWER,
    Duty.TEST_DETERMINE,
    Duty.TEST_CARRIED,
    Duty.TEST_REPEAT,
    Duty.TEST_REDETERMINE,
)


def next_step_for(duty: Act) -> str:
    """Say what the manager should do about a duty."""
    if duty in _NEXT_STEPS:
        return _NEXT_STEPS[duty]
    if duty.party == "AEMO":
        return "do that, and record it"
    return f"remind the {duty.party}, and record it when it is done"


def stake_in(replay: AnyReplay, duty: Deadline | PendingDuty) -> str:
    """Say what a duty is worth: in dollars or MW where the record allows, or else as a right."""
    if isinstance(replay, Replay):
        stake = _FIXED_STAKES.get(duty.what) or _priced_stake(replay, duty)
    else:
        stake = credits_at_stake(replay) if duty.what in _DUTIES_THAT_DECIDE_CREDITS else None
    return stake or f"no money depends on it, but it is required under {duty.clause}"


def credits_at_stake(replay: FacilityReplay) -> str:
    """Say how many Capacity Credits depend on a facility's testing."""
    credits_mw = replay.credits.at(replay.view.as_at).before_zeroing_mw
    return f"{format_quantity(credits_mw)} MW of Capacity Credits depend on the outcome"


def _priced_stake(replay: Replay, duty: Deadline | PendingDuty) -> str | None:
    """Say how many dollars a contract's duty puts at stake, or return None if it has no price."""
    security = replay.security
    match duty.what:
        case Clock.CONDITION:
            return _stake_in_a_condition(replay)
        case Clock.FORFEITURE_PAY:
            return f"{format_dollars(security.outstanding)} of forfeited Security is unpaid in all"
        case Clock.SECURITY_RETURN | Duty.SECURITY_RETURN:
            unforfeited = format_dollars(security.ledger[-1].unforfeited)
            return f"AEMO no longer has a claim on the {unforfeited} of Security that is left"
        case Clock.SECURITY_EXPIRY:
            claimable = security.at_risk + max(security.outstanding, NO_MONEY)
            return f"{format_dollars(claimable)} that AEMO may claim is unsecured after that day"
        case Clock.INVOICE_ISSUE:
            month = BillingPeriod(date.fromisoformat(f"{duty.subject}-01"), "month")
            earned = replay.earned_between(month.first, month.last)
            return f"the month earned {format_dollars(earned)} before GST"
        case Clock.INVOICE_PAY:
            # This is the sum to transfer, so it must agree with the payment run.
            return f"{format_dollars(_unpaid_on(replay, duty.events[0]))} is unpaid, including GST"
        case Duty.CONDITION_NOTIFY if isinstance(duty, PendingDuty) and duty.detail:
            # The detail prices each of AEMO's courses, in one or two sentences.
            return duty.detail.removesuffix(".").replace("The ", "the ").replace(". If", ", but if")
        case Duty.TEST_DETERMINE if duty.subject:
            return _stake_in_a_test(replay, duty.subject)
    return None


def _stake_in_a_condition(replay: Replay) -> str:
    stake = "the service can't start without it"
    unforfeited = replay.security.ledger[-1].unforfeited
    if unforfeited and replay.contract.form.has(Clock.FORFEITURE_PAY):
        stake += f", and missing that day puts {format_dollars(unforfeited)} of Security at risk"
    elif Ground.CONDITION_MISSED in replay.contract.form.grounds:
        stake += ", and AEMO may come to have a right to terminate"
    return stake


def _unpaid_on(replay: Replay, invoice: str) -> Decimal:
    """Return what AEMO has still to pay, with GST, on the invoice or revision of this name."""
    balance = next(balance for balance in replay.balances if invoice in balance.events)
    entitled = balance.account.invoiced + balance.difference
    return balance.account.unpaid_with_gst(entitled)


def _stake_in_a_test(replay: Replay, name: str) -> str:
    """Say what the meter shows of an undetermined test, and what a failure would cost so far."""
    if replay.deliveries[name].at_own_cost:
        return "the test moves no money, but the reserve stays unproven"
    indication, _why = replay.tests.indicated(name)
    if indication == "passed":
        return "the meter shows a pass, which clears any earlier failure once AEMO determines it"
    start = replay.contract.activations[name].start
    loss = describe_loss(replay, [span_lost_to_failure(replay.contract, start, name)])
    shown = "shows a failure" if indication == "failed" else "can't show the result yet"
    return f"the meter {shown}, while a failure would so far cost the provider {loss}"
