"""The few figures of a contract that an executive adds up over the whole book."""

from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from projections.contract.analyses.outlook import forecast
from projections.contract.analyses.roster import Call
from projections.contract.replay import Replay
from projections.portfolio.energy import delivered_mwh


class Headlines(NamedTuple):
    contracted_mw: Fraction  # the MSQ, until the contract ends
    callable_mw: Fraction  # in the next Service Period
    spend_to_date: Decimal  # without GST
    spend_forecast: Decimal  # from start to end, with no more activations
    delivered_mwh: Fraction | None  # in every measured interval, but for the provider's own tests
    provisional: bool  # whether any of the spend isn't final


def headlines(replay: Replay, next_call: Call | None) -> Headlines:
    """Work out a contract's figures. `next_call` is its row of the roster, if it has one."""
    contract = replay.contract
    deliveries = replay.deliveries.values() if replay.has_readings else ()
    intervals = ((delivery, interval) for delivery in deliveries for interval in delivery.intervals)
    return Headlines(
        Fraction(0) if replay.term.ended else contract.msq.at(replay.view.as_at),
        (next_call and next_call.mw) or Fraction(0),
        replay.earned,
        forecast(replay),
        delivered_mwh(intervals, contract.metered_minutes),
        bool(replay.waiting),
    )
