"""Tell when a call for the service goes beyond the limits that a reserve agreement sets.

Under a reserve agreement, a provider keeps some MW ready for the market operator to call on.
An agreement may limit the number of activations (calls), their days, their hours and their length.
The provider needn't deliver beyond a limit, so `Delivery` excuses a shortfall there, and the
findings flag the call. Whether there was enough notice is judged by `Delivery`, not here.
`Delivery` is the class that measures an activation. Only some forms (standard contracts) have
limits.
"""

from datetime import datetime
from itertools import islice

from ncess_domain.codes import Rule
from ncess_domain.contract.activations import Activation
from ncess_domain.contract.aggregate import Contract
from ncess_domain.exact import counted
from ncess_domain.values import window_minutes


def beyond_the_limits(contract: Contract, activation: Activation, start: datetime) -> str | None:
    """Say how the activated interval at `start` goes beyond a limit, or return None if it doesn't.

    The result completes a sentence, as in "falls on a public holiday", and names only the first
    limit that is passed. A test has no limits.
    """
    terms = contract.terms
    if not contract.form.has(Rule.AGREED_LIMITS) or activation.purpose == "test":
        return None
    most_calls = terms.max_activations
    if most_calls is not None and not _is_among_the_first(contract, activation, most_calls):
        return f"comes after the {counted(most_calls, 'activation')} agreed"
    # None means that the terms are silent on holidays, which sets no limit.
    if terms.works_holidays is False and start.date() in contract.business_days.holidays:
        return "falls on a public holiday"
    if terms.service_window:
        opens, closes = window_minutes(terms.service_window)
        minute_of_day = start.hour * 60 + start.minute
        if not opens <= minute_of_day < closes:
            return f"lies outside the agreed hours ({terms.service_window})"
    most_intervals = terms.max_activation_intervals  # each lasts `activation.step`
    if most_intervals and start >= activation.start + most_intervals * activation.step:
        return f"comes after the {counted(most_intervals, 'interval')} agreed"
    return None


def _is_among_the_first(contract: Contract, activation: Activation, count: int) -> bool:
    """Say whether an activation is among the first `count` calls, not counting tests."""
    calls = (call for call in contract.activations.values() if call.purpose == "service")
    return activation.name in (call.name for call in islice(calls, count))
