"""The few figures of a contract that an executive adds up over the whole book."""

from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from projections.contract.outlook import forecast
from projections.contract.replay import Replay
from projections.contract.roster import call


class Headlines(NamedTuple):
    contracted_mw: Fraction  # the MSQ, until the contract ends
    callable_mw: Fraction  # in the next Service Period
    spend_to_date: Decimal  # without GST
    spend_forecast: Decimal  # from start to end, with no more activations
    delivered_mwh: Fraction | None  # in every interval that has been measured
    provisional: bool  # whether the spend and the energy await meter data


def headlines(replay: Replay) -> Headlines:
    contract, next_call = replay.contract, call(replay)
    activations = [each for each in replay.deliveries.values() if not each.at_own_cost]
    measured = [
        interval.delivered_mw
        for each in (replay.deliveries.values() if replay.has_readings else ())
        for interval in each.intervals
        if interval.delivered_mw is not None
    ]
    return Headlines(
        Fraction(0) if replay.term.ended else contract.msq.at(replay.view.as_at),
        (next_call and next_call.mw) or Fraction(0),
        replay.earned,
        forecast(replay),
        sum(measured) * Fraction(contract.metered_minutes, 60) if measured else None,
        any(any(each.unmeasured()) or any(each.unfinished()) for each in activations),
    )
