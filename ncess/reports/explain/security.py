"""Explains the Security: how its amount was set, and how each forfeiture was calculated.

The Security is a guarantee that the provider lodges with AEMO, the market operator. If the provider
misses a condition for starting, AEMO may give a notice that forfeits all of it. AEMO may instead
reduce the MW that the contract buys (the MSQ), which forfeits the same share of the Security.
The letter that demands the money quotes `forfeiture_working` too, so that the two agree.

A `Replay` holds all that is worked out from a contract's events. Each statement is added by
`say(topic, sentence, clause, names of the events that it rests on)`. The opening event has the
terms. A contract's `form` is the standard contract that it follows, and `form.clauses` gives the
clause number for a `Topic` or for a time limit (a `Clock`).
"""

from fractions import Fraction

from ncess.reports.explain.explanation import Explanation
from ncess_domain.calendar import start_of
from ncess_domain.codes import Clock, Topic
from ncess_domain.contract.aggregate import Contract
from ncess_domain.exact import NO_MONEY, format_dollars, format_quantity
from ncess_domain.forms.interpretations import ForfeitureBase
from ncess_domain.history.view import names_of
from projections.contract.replay import Replay
from projections.contract.security.forfeitures import Forfeiture, msq_reduced_from
from projections.contract.security.position import Movement


def explain(replay: Replay) -> Explanation:
    """Explain the Security's amount, what is forfeited or at risk, and when it is returned."""
    contract, security = replay.contract, replay.security
    explanation = Explanation(
        subject="security",
        amount=security.amount,
        forfeited=security.forfeited,
        recovered=security.recovered,  # forfeited, and collected by AEMO
        outstanding=security.outstanding,  # forfeited, but not yet collected
        at_risk=security.at_risk,  # what AEMO could still claim
    )
    clause = contract.form.clauses[Topic.SECURITY]
    explanation.say("Amount", _describe_amount(contract), clause, [contract.opening.name])
    if not security.amount:  # with no Security, there is nothing to forfeit or return
        return explanation
    for forfeiture in security.forfeitures:
        state_forfeiture(explanation, replay, forfeiture)
    if security.at_risk:
        _state_risk(explanation, replay)
    _state_return(explanation, replay)
    explanation.add_table("Movements", Movement._fields, security.ledger)
    return explanation


def state_forfeiture(explanation: Explanation, replay: Replay, forfeiture: Forfeiture) -> None:
    """Add a forfeiture's working, and the day by which it must be paid, to an explanation."""
    text = f"{forfeiture_working(replay, forfeiture)} It is payable by {forfeiture.due}."
    clause = replay.contract.form.clauses[Clock.FORFEITURE_PAY]
    explanation.say("Forfeited", text, clause, names_of(forfeiture.notice, forfeiture.reduction))


def forfeiture_working(replay: Replay, forfeiture: Forfeiture) -> str:
    """Say why a notice forfeits the amount that it does, with the arithmetic."""
    contract = replay.contract
    reduction = forfeiture.reduction  # the cut of the MSQ that sets the share; None if all is lost
    forfeitures = replay.security.forfeitures
    earlier_forfeitures = forfeitures[: forfeitures.index(forfeiture)]
    forfeited_before = sum((earlier.amount for earlier in earlier_forfeitures), NO_MONEY)
    deduction = ""
    if forfeited_before:
        deduction = f", less the {format_dollars(forfeited_before)} already forfeited"
    whole, amount = format_dollars(contract.security), format_dollars(forfeiture.amount)
    if reduction is None:
        return f"A missed condition forfeits the whole Security of {whole}{deduction}: {amount}."

    # By default, the cut is measured against the MSQ that the parties agreed, ignoring earlier
    # cuts. So the share covers all the cuts so far, and earlier forfeitures are deducted. If the
    # contract uses the interpretation CURRENT, it is measured against the MSQ just before the cut.
    base_mw = msq_reduced_from(contract, reduction)
    if contract.reads(ForfeitureBase.CURRENT):
        base_name = "the previous"
        deduction = ""  # each reduction is measured from the last, so none is counted twice
    elif base_mw != contract.terms.msq_mw:
        base_name = "the agreed"  # the parties have varied the MSQ since signing
    else:
        base_name = "the original"
    new_msq_mw = Fraction(reduction.event.mw)
    base, cut = format_quantity(base_mw), format_quantity(base_mw - new_msq_mw)
    msq_name = contract.form.names.msq_short
    working = (
        f"The {msq_name} falls by {cut} MW from {base_name} {base} MW for a missed condition, "
        f"which forfeits that share of the Security: "
        f"{whole} × {cut} ÷ {base}{deduction} = {amount}."
    )
    if reduction.name == forfeiture.notice.name:
        return working  # the reduction is itself the notice that forfeits
    # Otherwise AEMO sent a separate notice of forfeiture, and the reduction limits what it takes.
    return (
        f"AEMO reduced the {msq_name} on {start_of(reduction.event.at).date()} "
        f"({reduction.name}), which limits this notice to a share. {working}"
    )


def _describe_amount(contract: Contract) -> str:
    """Say that the terms state the amount or need none, or derive it from the contract's value."""
    terms = contract.terms
    # The fraction of its value that this kind of contract requires as Security for new equipment.
    share = contract.form.security_share
    amount = format_dollars(contract.security)
    if terms.security is not None:
        return f"The terms state {amount}."
    if not (share and terms.new_equipment):
        return "The terms call for none."
    value = format_dollars(contract.prices.contract_value())
    text = f"New equipment needs {100 * share}% of the contract value of {value}"
    if terms.reserve_capacity_security:  # a separate guarantee, lodged under the market's rules
        text += (
            f", less {format_dollars(terms.reserve_capacity_security)} of Reserve Capacity Security"
        )
    return f"{text}: {amount}."


def _state_risk(explanation: Explanation, replay: Replay) -> None:
    """State how much more AEMO could still claim, and name any late conditions that allow it."""
    contract = replay.contract
    late = [condition for condition in replay.conditions if condition.late]
    text = format_dollars(replay.security.at_risk)
    if late:
        text += f", because of the lateness of {', '.join(condition.name for condition in late)}"
    events = [name for condition in late for name in condition.events]
    clause = contract.form.clauses[Topic.SECURITY]
    explanation.say("At risk", f"{text}.", clause, [contract.opening.name, *events])


def _state_return(explanation: Explanation, replay: Replay) -> None:
    """State when the guarantee is to be returned, if that is due or is waiting on a payment.

    Say nothing if it has been returned, or if it is still held with nothing owing.
    """
    security, clauses = replay.security, replay.contract.form.clauses
    events = [replay.contract.opening.name]
    if security.return_state == "held" and security.outstanding > 0:
        text = (
            "AEMO keeps the guarantee until it has recovered "
            f"{format_dollars(security.outstanding)}."
        )
        explanation.say("Return", text, clauses[Clock.FORFEITURE_PAY], events)
    elif security.return_state == "due-promptly":  # as soon as AEMO can, with no set date
        text = "AEMO is to return the guarantee promptly."
        explanation.say("Return", text, clauses[Topic.SECURITY], events)
    elif security.return_state == "due":
        text = f"It is to be returned by {security.return_due}."
        explanation.say("Return", text, clauses[Topic.SECURITY], events)
