"""The Security: how its amount was set, and the working of each forfeiture."""

from fractions import Fraction

from ncess.reports.explain.story import Explanation
from ncess_domain.calendar import start_of
from ncess_domain.contract.aggregate import Contract
from ncess_domain.exact import NO_MONEY, dollars, plain
from ncess_domain.forms.codes import Clock, Topic
from ncess_domain.forms.interpretations import ForfeitureBase
from ncess_domain.history.view import names_of
from projections.contract.replay import Replay
from projections.contract.security.forfeitures import Forfeiture, reduced_from
from projections.contract.security.position import Movement


def explain(replay: Replay) -> Explanation:
    contract, held = replay.contract, replay.security
    clause, opening = contract.form.clauses[Topic.SECURITY], [contract.opening.name]
    story = Explanation(
        subject="security",
        amount=held.amount,
        forfeited=held.forfeited,
        recovered=held.recovered,
        outstanding=held.outstanding,
        at_risk=held.at_risk,
    )
    story.say("Amount", _amount(contract), clause, opening)
    if not held.amount:
        return story
    for each in held.forfeitures:
        state_forfeiture(story, replay, each)
    late = [each for each in replay.conditions if each.late]
    if held.at_risk:
        why = f", because of the lateness of {', '.join(each.name for each in late)}" * bool(late)
        events = (name for each in late for name in each.events)
        story.say("At risk", f"{dollars(held.at_risk)}{why}.", clause, [*opening, *events])
    if held.return_state == "held" and held.outstanding > 0:
        text = f"AEMO keeps the guarantee until it has recovered {dollars(held.outstanding)}."
        story.say("Return", text, contract.form.clauses[Clock.FORFEITURE_PAY], opening)
    elif held.return_state == "due-promptly":
        story.say("Return", "AEMO is to return the guarantee promptly.", clause, opening)
    elif held.return_state == "due":
        story.say("Return", f"It is to be returned by {held.return_due}.", clause, opening)
    story.table("Movements", Movement._fields, held.ledger)
    return story


def state_forfeiture(story: Explanation, replay: Replay, forfeiture: Forfeiture) -> None:
    text = f"{forfeiture_working(replay, forfeiture)} It is payable by {forfeiture.due}."
    clause = replay.contract.form.clauses[Clock.FORFEITURE_PAY]
    story.say("Forfeited", text, clause, names_of(forfeiture.notice, forfeiture.reduction))


def forfeiture_working(replay: Replay, forfeiture: Forfeiture) -> str:
    """Why a notice forfeits what it does, as a sentence with its arithmetic."""
    contract, notice = replay.contract, forfeiture.notice
    shares = replay.security.forfeitures
    earlier = sum((each.amount for each in shares[: shares.index(forfeiture)]), NO_MONEY)
    whole, amount = dollars(contract.security), dollars(forfeiture.amount)
    less = f", less the {dollars(earlier)} already forfeited" if earlier else ""
    if not (reduction := forfeiture.reduction):
        return f"A missed condition forfeits the whole Security of {whole}{less}: {amount}."
    base, which = reduced_from(contract, reduction), "the original"
    if contract.reads(ForfeitureBase.CURRENT):
        which, less = "the previous", ""
    elif base != contract.terms.msq_mw:
        which = "the agreed"
    cut = plain(base - Fraction(reduction.event.mw))
    limited = ""
    if reduction.name != notice.name:
        limited = (
            f"AEMO reduced the MSQ on {start_of(reduction.event.at).date()} ({reduction.name}), "
            "which limits this notice to a share. "
        )
    return (
        f"{limited}The MSQ falls by {cut} MW from {which} {plain(base)} MW for a missed condition, "
        "which forfeits that share of the Security: "
        f"{whole} × {cut} ÷ {plain(base)}{less} = {amount}."
    )


def _amount(contract: Contract) -> str:
    amount, share = dollars(contract.security), contract.form.security_share
    if contract.terms.security is not None:
        return f"The terms state {amount}."
    if not (share and contract.terms.new_equipment):
        return "The terms call for none."
    lodged = contract.terms.reserve_capacity_security
    less = f", less {dollars(lodged)} of Reserve Capacity Security" if lodged else ""
    value = dollars(contract.prices.contract_value())
    return f"New equipment needs {100 * share}% of the contract value of {value}{less}: {amount}."
