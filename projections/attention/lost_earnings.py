"""Prices the intervals of service that an outage or a failed call takes in.

The provider is paid for each interval in which the service is available. The ledger lists the
intervals that have ended, and a position is an index into it. A `Span` is a stretch of time. A
`Replay` holds all that is worked out from one contract's events.
"""

from collections.abc import Iterable
from datetime import timedelta

import numpy as np

from ncess_domain.exact import cents, counted, format_dollars
from ncess_domain.history.spans import Span, merged
from projections.contract.payments.charges import availability_charges
from projections.contract.replay import Replay
from projections.contract.term.intervals import Intervals

_NOUNS_BY_MINUTES = {5: "five-minute interval", 30: "half hour", 24 * 60: "day"}


def describe_loss(replay: Replay, spans: Iterable[Span], *, only_unavailable: bool = False) -> str:
    """Count and price the ended intervals that some spans touch: "6 half hours ($1,200.00)".

    `only_unavailable` leaves out any that the ledger doesn't count as lost, as in maintenance.
    """
    contract, ledger = replay.contract, replay.ledger
    is_lost = np.zeros(len(ledger.intervals), dtype=bool)
    for span in merged(spans):
        positions = ledger.intervals.touching(span.start, span.end)
        is_lost[positions.start : positions.stop] = True
    if only_unavailable:
        is_lost &= ledger.unavailable
    lost = Intervals(
        ledger.intervals.starts[is_lost], contract.form.ledger_minutes, contract.market
    )
    charges = availability_charges(contract, lost, np.ones(len(lost), dtype=bool))
    dollars = format_dollars(cents(sum(charge.amount for charge in charges)))
    return f"{counted(len(lost), noun_for(lost.length))} of availability ({dollars})"


def noun_for(length: timedelta) -> str:
    """Return what to call an interval of this length."""
    return _NOUNS_BY_MINUTES.get(length // timedelta(minutes=1), "interval")
