"""Gives the few figures of one contract that are added up in the status of all contracts.

A `Replay` holds all that is worked out from one contract's events, as at the time of the report.
The MSQ (Maximum Service Quantity) is the MW that the provider has contracted to deliver. The
Service Period is the hours of each day in which it may be called, and a call is an activation.
"""

from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from projections.contract.analyses.outlook import forecast_spend
from projections.contract.analyses.roster import RosterRow
from projections.contract.replay import Replay
from projections.portfolio.energy import delivered_mwh


class Headlines(NamedTuple):
    """This holds one contract's size, cost and delivery."""

    contracted_mw: Fraction  # the MSQ, or 0 once the contract has ended
    callable_mw: Fraction  # what can be called in the next Service Period
    spend_to_date: Decimal  # dollars, without GST (sales tax)
    spend_forecast: Decimal  # dollars over the whole contract, if there are no more activations
    delivered_mwh: Fraction | None  # None if no activation has been measured
    provisional: bool  # whether any of the spend isn't final


def headlines(replay: Replay, next_call: RosterRow | None) -> Headlines:
    """Return a contract's figures.

    `next_call` says what can be called in the next Service Period. It is None if the contract
    isn't active.
    """
    contract = replay.contract
    contracted_mw = Fraction(0) if replay.term.ended else contract.msq.at(replay.view.as_at)
    callable_mw = next_call.mw if next_call and next_call.mw else Fraction(0)
    return Headlines(
        contracted_mw=contracted_mw,
        callable_mw=callable_mw,
        spend_to_date=replay.earned,
        spend_forecast=forecast_spend(replay),
        delivered_mwh=_delivered_so_far(replay),
        provisional=bool(replay.waiting),  # `waiting` names the events with unproven figures
    )


def _delivered_so_far(replay: Replay) -> Fraction | None:
    """Return the MWh delivered in all activations, or None if none has been measured."""
    if not replay.has_readings:
        return None
    # A delivery is the measurement of one activation, interval by interval.
    intervals = (
        (delivery, interval)
        for delivery in replay.deliveries.values()
        for interval in delivery.intervals
    )
    return delivered_mwh(intervals, replay.contract.metered_minutes)
