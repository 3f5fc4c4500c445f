"""Describes the cost of new or changed calls, for the receipt of an append and for `ncess diff`.

A call is an activation: an instruction to the provider to deliver. It is paid for only once meter
readings measure it, so a new call moves no payment yet. These sentences tell the user what it will
cost if it is delivered in full. A `ChangedCall` has that cost `before` and `after` the change.
Either is None if the call then has no intervals waiting to be measured: so `before` is None for a
new call, and `after` for a cancelled one. An append is the storing of a batch of events, and GST is
sales tax.
"""

from collections.abc import Sequence

from ncess_domain.exact import NO_MONEY, format_dollars
from projections.contract.analyses.call_costs import ChangedCall

CALLS_NAMED = 5  # more than this would swamp a receipt, so they are summed in one sentence


def call_sentences(calls: Sequence[ChangedCall]) -> list[str]:
    """Say what each call costs if it is delivered, or what they cost together if there are many."""
    if len(calls) <= CALLS_NAMED:
        return [_describe_call(call) for call in calls]
    if any(call.price_missing for call in calls):
        return [f"The {len(calls):,} calls can't all be priced: an activation price is missing."]
    cost_before = sum((call.before or NO_MONEY for call in calls), NO_MONEY)
    cost_after = sum((call.after or NO_MONEY for call in calls), NO_MONEY)
    change = cost_after - cost_before
    return [
        f"If the {len(calls):,} calls that are new or changed are delivered in full, payments "
        f"{'fall' if change < 0 else 'rise'} by {format_dollars(abs(change))}, before GST."
    ]


def _describe_call(call: ChangedCall) -> str:
    """Say what one call costs, and what it would have cost before the change."""
    name = call.activation
    if call.price_missing:
        return f"The call {name} can't be priced, because the terms give no activation price."
    if call.after is None:  # it was cancelled or retracted
        if not call.before:
            return f"The call {name} no longer stands. It would have earned no activation payment."
        return (
            f"The call {name} no longer has intervals to be measured. They would have cost "
            f"{format_dollars(call.before)}, before GST, if they had been delivered."
        )
    cost = format_dollars(call.after)
    if call.before is not None:
        cost += f", and not {format_dollars(call.before)}"
    elif call.after == 0:
        return f"The call {name} earns no activation payment, even if it is delivered."
    return f"The call {name} costs {cost}, before GST, if it is delivered."
