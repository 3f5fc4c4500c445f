"""Our contract as it would be if one difference went the other party's way."""

from collections import defaultdict
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from fractions import Fraction

from ncess_domain.contract.aggregate import Contract
from ncess_domain.exact import NO_MONEY, cents
from ncess_domain.meter.blocks import Blocks
from projections.contract.replay import Replay
from projections.contract.reuse import Measurements
from projections.reconciliation.pairing import Pair
from projections.reconciliation.readings import BlendedMeter, Mismatch


def with_their_event(ours: Replay, blocks: Blocks, pair: Pair, shared: Measurements) -> Replay:
    contract = Contract(ours.view.replacing(pair.ours, pair.adopted), ours.contract.assume)
    return Replay(contract, blocks, ours.meter, shared)


def with_their_readings(ours: Replay, theirs: Replay, blocks: Blocks, mismatch: Mismatch) -> Replay:
    return Replay(ours.contract, blocks, BlendedMeter(ours.meter, theirs.meter, mismatch))


def earned(replay: Replay, covers: Callable[[date], bool]) -> Decimal:
    """The total of `payments` for some days, without the cost of citing each day's events."""
    amounts: dict[tuple[date, str], Fraction] = defaultdict(Fraction)
    for charge in replay.charges:
        if covers(charge.day):
            amounts[charge.day, charge.kind] += charge.amount
    return sum(map(cents, amounts.values()), NO_MONEY)
