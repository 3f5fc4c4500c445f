"""Says where a contract's terms lack a price that is needed.

A missing price isn't a price of $0. So the money that needs it isn't final (`doubts.register`),
the event is flagged (`findings.money`), and a call's cost carries a warning (`call_costs`).

The activation price is paid for each MWh that the provider delivers when it is called. A
termination "for convenience" is one that AEMO, the buyer, makes without any fault of the
provider's, and for which it pays a charge.
"""

from datetime import datetime

from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.termination import TerminationNoticeIssued
from ncess_domain.history.view import Entry
from projections.contract.term.dates import Term


def lacks_activation_price(contract: Contract, at: datetime) -> bool:
    """Say whether the contract pays for activations, but has no price in force at this time."""
    return contract.form.activations_are_paid and contract.prices.activation.at(at) is None


def unpriced_termination(contract: Contract, term: Term) -> Entry[TerminationNoticeIssued] | None:
    """Return the notice that ends the contract for convenience, if the terms give no charge for it.

    Return None if there is no such notice, or if it can be priced.
    """
    terms = contract.terms
    has_a_charge = terms.termination_charge is not None or bool(terms.termination_schedule)
    if term.notice and term.notice.event.ground == "convenience" and not has_a_charge:
        return term.notice
    return None
