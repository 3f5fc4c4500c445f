"""What a receipt or a diff says of calls that can't be measured yet."""

from collections.abc import Sequence

from ncess_domain.exact import NO_MONEY, dollars
from projections.contract.analyses.call_costs import ChangedCall

CALLS_NAMED = 5


def call_sentences(calls: Sequence[ChangedCall]) -> list[str]:
    """Say what each call costs if it is delivered, or what they all do if there are many."""
    if len(calls) <= CALLS_NAMED:
        return [_sentence(call) for call in calls]
    if any(call.price_missing for call in calls):
        return [f"The {len(calls):,} calls can't all be priced: an activation price is missing."]
    change = sum(((call.after or NO_MONEY) - (call.before or NO_MONEY) for call in calls), NO_MONEY)
    return [
        f"If the {len(calls):,} calls that are new or changed are delivered in full, payments "
        f"{'fall' if change < 0 else 'rise'} by {dollars(abs(change))}, before GST."
    ]


def _sentence(call: ChangedCall) -> str:
    name, before, after, price_missing = call
    if price_missing:
        return f"The call {name} can't be priced, because the terms give no activation price."
    if after is None:
        if not before:
            return f"The call {name} no longer stands. It would have earned no activation payment."
        return (
            f"The call {name} no longer has intervals to be measured. They would have cost "
            f"{dollars(before)}, before GST, if they had been delivered."
        )
    instead = "" if before is None else f", and not {dollars(before)}"
    if after or instead:
        return f"The call {name} costs {dollars(after)}{instead}, before GST, if it is delivered."
    return f"The call {name} earns no activation payment, even if it is delivered."
