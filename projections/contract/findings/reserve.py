"""Flags breaches of the rules that only reserve agreements have, for the `findings` report.

Under a reserve agreement, AEMO (the market operator) pays a provider to hold some MW in reserve;
the code calls that quantity the MSQ. The provider tests it by a set day, and AEMO may cut it if the
test falls short. A pre-activation tells the provider to get ready, and an activation tells it to
deliver.

These checks run for every contract, and find nothing where its form (its kind) lacks the rule or
its terms lack the field. A `Replay` holds all that is worked out from one contract's events.
`view.of(T)` lists the events of type T in order. `flag` makes a finding from the event at fault,
the clause to cite and a message. The terms are what was signed; the term is how long the agreement
runs.
"""

from itertools import islice, pairwise

from ncess_domain.calendar import add_months
from ncess_domain.codes import Rule, Topic
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.activation import PreActivationIssued
from ncess_domain.events.quantity import MSQReduced, ReserveTested
from ncess_domain.events.security import SecurityDrawn
from ncess_domain.exact import format_dollars, format_quantity
from ncess_domain.history.view import distinct
from projections.contract.delivery.agreed_limits import beyond_the_limits
from projections.contract.replay import Replay
from projections.flagging import Findings, flag


def reserve_findings(replay: Replay) -> Findings:
    """Yield every finding about a reserve's terms, tests, instructions and bank guarantee."""
    contract = replay.contract
    yield from _overlong_term(contract)
    yield from _rising_termination_charges(contract)
    yield from _late_retests_and_early_cuts(contract)
    yield from _faulty_pre_activations(contract)
    yield from _activations_beyond_agreed_limits(contract)
    yield from _excess_drawings(replay)


def _overlong_term(contract: Contract) -> Findings:
    """Flag the terms if they run for longer than the form allows."""
    form = contract.form
    first_day, end_date = contract.terms.period
    if form.longest_term and end_date > add_months(first_day, form.longest_term.months):
        message = f"The term is longer than {form.longest_term}."
        yield flag(contract.opening, form.clauses[Topic.LONGEST_TERM], message)


def _rising_termination_charges(contract: Contract) -> Findings:
    """Flag each rise in the schedule of charges that AEMO pays for ending the agreement early.

    The charge is meant to fall over time. The finding is put on the opening event, which holds the
    terms, and cites the clause that lets AEMO terminate for its own convenience.
    """
    charge_by_day = contract.terms.termination_schedule or {}
    for previous_day, day in pairwise(sorted(charge_by_day)):
        charge = charge_by_day[day]
        if charge > charge_by_day[previous_day]:
            message = (
                f"The termination charge is to reduce, but rises to {format_dollars(charge)} on "
                f"{day}."
            )
            yield flag(contract.opening, contract.form.clauses[Rule.CONVENIENCE], message)


def _late_retests_and_early_cuts(contract: Contract) -> Findings:
    """Flag each retest held after the `test_by` day, and each MSQ cut made on or before it.

    Until that day ends the provider may still retest, so a cut would be premature.
    """
    due = contract.terms.test_by
    if not due:
        return
    # Skip the first test: if that is late, it is flagged elsewhere as a missed deadline.
    for retest in contract.view.of(ReserveTested)[1:]:
        if retest.at.date() > due:
            yield flag(retest, contract.clause_of(retest), f"Tests were to be held by {due}.")
    for cut in contract.view.of(MSQReduced):
        if cut.at.date() <= due:
            message = f"The reserve was cut while the provider could still retest, until {due}."
            yield flag(cut, contract.clause_of(cut), message)


def _faulty_pre_activations(contract: Contract) -> Findings:
    """Flag each pre-activation that was issued outside the term, or for more than the reserve."""
    first_day, _end_date = contract.terms.period
    for instruction in contract.view.of(PreActivationIssued):
        clause = contract.clause_of(instruction)
        if instruction.at.date() < first_day:
            yield flag(instruction, clause, "It was issued before the reserve period.")
        if instruction.at >= contract.ending.at:  # the end date, or an earlier termination
            message = "It was issued after the agreement ended, so it earns nothing."
            yield flag(instruction, clause, message)
        reserve_mw = contract.msq.last  # the final MSQ, since a cut applies to the whole term
        if instruction.event.mw > reserve_mw:
            message = (
                f"It is for {format_quantity(instruction.event.mw)} MW, "
                f"but the reserve caps it at {format_quantity(reserve_mw)} MW."
            )
            yield flag(instruction, clause, message)


def _activations_beyond_agreed_limits(contract: Contract) -> Findings:
    """Flag each activation once for each agreed limit on hours, days or counts that it breaks."""
    if not contract.form.has(Rule.AGREED_LIMITS):
        return
    clause = contract.form.clauses[Rule.AGREED_LIMITS]
    # Check only as many intervals as an activation may last, or all of them if there is no maximum.
    # The intervals beyond it are flagged already, by `findings.activations`, as being too long.
    most_intervals = contract.terms.max_activation_intervals or None
    for activation in contract.activations.values():
        starts = islice(activation.starts(), most_intervals)
        # Each breach is a phrase that completes the message below, or None if there is no breach.
        # Many intervals may break the same limit, so `distinct` drops the duplicates.
        breaches = (beyond_the_limits(contract, activation, start) for start in starts)
        for breach in distinct(breach for breach in breaches if breach):
            yield flag(activation.entry, clause, f"Some or all of it {breach}.")


def _excess_drawings(replay: Replay) -> Findings:
    """Flag the last drawing on the provider's bank guarantee, if AEMO has drawn too much in all.

    Under a reserve agreement, AEMO may draw on the guarantee (the Security) only to recover what
    it has overpaid. `bill.drawn` is the part of the drawings that repaid one invoice's overpayment,
    and `security.recovered` is all that AEMO has taken.
    """
    form = replay.contract.form
    drawings = replay.view.of(SecurityDrawn)
    if not (drawings and form.has(Rule.SECURES_REPAYMENT)):
        return
    set_against_overpayments = sum(bill.drawn for bill in replay.invoices)
    excess = replay.security.recovered - set_against_overpayments
    if excess > 0:
        message = f"{format_dollars(excess)} more has been drawn than is repayable."
        yield flag(drawings[-1], form.clauses[Rule.SECURES_REPAYMENT], message)
