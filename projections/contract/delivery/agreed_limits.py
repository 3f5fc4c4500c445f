"""The limits that a reserve agreement sets on instructions. A shortfall beyond one is excused."""

from datetime import datetime
from itertools import islice

from ncess_domain.contract.activations import Activation
from ncess_domain.contract.aggregate import Contract
from ncess_domain.exact import counted
from ncess_domain.forms.codes import Rule
from ncess_domain.values import window_minutes


def beyond_the_limits(contract: Contract, activation: Activation, start: datetime) -> str | None:
    """How the interval that starts then goes beyond a limit, if it does. Notice is judged apart."""
    terms = contract.terms
    if not contract.form.has(Rule.AGREED_LIMITS) or activation.purpose == "test":
        return None
    if terms.max_activations is not None:
        called = (each for each in contract.activations.values() if each.purpose == "service")
        if activation.name not in (each.name for each in islice(called, terms.max_activations)):
            return f"comes after the {counted(terms.max_activations, 'activation')} agreed"
    if terms.works_holidays is False and start.date() in contract.business_days.holidays:
        return "falls on a public holiday"
    if terms.service_window:
        opens, closes = window_minutes(terms.service_window)
        if not opens <= start.hour * 60 + start.minute < closes:
            return f"lies outside the agreed hours ({terms.service_window})"
    longest = terms.max_activation_intervals
    if longest and start >= activation.start + longest * activation.step:
        return f"comes after the {counted(longest, 'interval')} agreed"
    return None
