"""Our contract as it would be if one difference went the other party's way."""

from ncess_domain.contract.aggregate import Contract
from projections.contract.replay import Replay
from projections.contract.reuse import Measurements
from projections.reconciliation.pairing import Pair
from projections.reconciliation.readings import BlendedMeter, Mismatch


def with_their_event(ours: Replay, pair: Pair, shared: Measurements) -> Replay:
    contract = Contract(ours.view.replacing(pair.ours, pair.adopted), ours.contract.assume)
    return Replay(contract, ours.blocks, ours.meter, shared)


def with_their_readings(ours: Replay, theirs: Replay, mismatch: Mismatch) -> Replay:
    return Replay(ours.contract, ours.blocks, BlendedMeter(ours.meter, theirs.meter, mismatch))
