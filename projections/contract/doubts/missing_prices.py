"""Says where a contract's terms lack a price that is needed.

A missing price isn't a price of $0. So callers use these checks to mark the payment as not final,
to flag the event that needs the price, and to warn that an activation's cost is incomplete.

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
    # The form is the kind of standard contract, and some kinds pay nothing for activations.
    return contract.form.activations_are_paid and contract.prices.activation.at(at) is None


def unpriced_termination(contract: Contract, term: Term) -> Entry[TerminationNoticeIssued] | None:
    """Return the notice that ends the contract for convenience, if the terms give no charge for it.

    Return None if there is no such notice, or if it can be priced.
    """
    terms = contract.terms
    # The signed terms may give one fixed charge, or a schedule of charges by date.
    has_a_charge = terms.termination_charge is not None or bool(terms.termination_schedule)
    # `term` is the contract's period in force, and its `notice` is the one that ends it early.
    if term.notice and term.notice.event.ground == "convenience" and not has_a_charge:
        return term.notice
    return None
