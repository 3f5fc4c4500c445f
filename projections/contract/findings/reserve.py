"""What a reserve agreement's terms, tests, instructions and drawings shouldn't have been."""

from itertools import islice, pairwise

from ncess_domain.calendar import add_months
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.activation import PreActivationIssued
from ncess_domain.events.quantity import MSQReduced, ReserveTested
from ncess_domain.events.security import SecurityDrawn
from ncess_domain.exact import dollars, plain
from ncess_domain.forms.codes import Rule, Topic
from projections.contract.delivery.agreed_limits import beyond_the_limits
from projections.contract.replay import Replay
from projections.flagging import Findings, flag


def reserve_findings(replay: Replay) -> Findings:
    contract = replay.contract
    yield from _terms(contract)
    yield from _retests(contract)
    yield from _pre_activations(contract)
    yield from _instructions(contract)
    yield from _drawings(replay)


def _terms(contract: Contract) -> Findings:
    terms, form = contract.terms, contract.form
    first, until = terms.period
    if form.longest_term and until > add_months(first, form.longest_term.months):
        message = f"The term is longer than {form.longest_term}."
        yield flag(contract.opening, form.clauses[Topic.LONGEST_TERM], message)
    for (_, before), (day, amount) in pairwise(sorted((terms.termination_schedule or {}).items())):
        if amount > before:
            message = (
                f"The termination charge is to reduce, but rises to {dollars(amount)} on {day}."
            )
            yield flag(contract.opening, form.clauses[Rule.CONVENIENCE], message)


def _retests(contract: Contract) -> Findings:
    """Flag a retest after the last day for one, and a cut while the provider may still retest."""
    if not (due := contract.terms.test_by):
        return
    # A first test that is late is flagged with the deadlines.
    for test in contract.view.of(ReserveTested)[1:]:
        if test.at.date() > due:
            yield flag(test, contract.clause_of(test), f"Tests were to be held by {due}.")
    for cut in contract.view.of(MSQReduced):
        if cut.at.date() <= due:
            message = f"The reserve was cut while the provider could still retest, until {due}."
            yield flag(cut, contract.clause_of(cut), message)


def _pre_activations(contract: Contract) -> Findings:
    for ready in contract.view.of(PreActivationIssued):
        clause, reserve = contract.clause_of(ready), contract.msq.last
        if ready.at.date() < contract.terms.period[0]:
            yield flag(ready, clause, "It was issued before the reserve period.")
        if ready.at >= contract.ending.at:
            yield flag(
                ready, clause, "It was issued after the agreement ended, so it earns nothing."
            )
        if ready.event.mw > reserve:
            message = f"It is for {plain(ready.event.mw)} MW, but the reserve caps it at "
            yield flag(ready, clause, f"{message}{plain(reserve)} MW.")


def _instructions(contract: Contract) -> Findings:
    if not contract.form.has(Rule.AGREED_LIMITS):
        return
    for each in contract.activations.values():
        # Too long a run is flagged with the Service Limitations, as is short notice.
        within = islice(each.starts(), contract.terms.max_activation_intervals or None)
        excesses = (beyond_the_limits(contract, each, start) for start in within)
        for excess in dict.fromkeys(filter(None, excesses)):
            clause = contract.form.clauses[Rule.AGREED_LIMITS]
            yield flag(each.entry, clause, f"Some or all of it {excess}.")


def _drawings(replay: Replay) -> Findings:
    contract, drawings = replay.contract, replay.view.of(SecurityDrawn)
    if drawings and contract.form.has(Rule.SECURES_REPAYMENT):
        excess = replay.security.recovered - sum(bill.drawn for bill in replay.invoices)
        if excess > 0:
            message = f"{dollars(excess)} more has been drawn than is repayable."
            yield flag(drawings[-1], contract.form.clauses[Rule.SECURES_REPAYMENT], message)
