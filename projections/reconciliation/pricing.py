"""Our contract as it would be if some differences went the other party's way."""

from collections.abc import Iterable

from ncess_domain.contract.aggregate import Contract
from projections.contract.delivery.reuse import Measurements
from projections.contract.replay import Replay
from projections.reconciliation.pairing import Pair
from projections.reconciliation.readings import Mismatch, blended


def their_way(
    ours: Replay, theirs: Replay, differences: Iterable[Pair | Mismatch], shared: Measurements
) -> Replay:
    """Replay our record with their side of these differences, and our side of all others."""
    view, meter = ours.view, ours.meter
    for difference in differences:
        if isinstance(difference, Pair):
            view = view.replacing(difference.ours, difference.adopted)
        else:
            meter = blended(meter, theirs.meter, difference)
    contract = ours.contract if view is ours.view else Contract(view, ours.contract.assume)
    # What was measured on our readings can't be reused for theirs.
    return Replay(contract, ours.blocks, meter, shared if meter is ours.meter else None)
