"""One audit sample, drawn from the intervals of every contract together."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from itertools import chain

from ncess.queries.viewpoint import Viewpoint
from ncess.reports import sample
from ncess.reports.scope import Scope
from projections.contract.analyses.sample import draw
from projections.contract.replay import Replay


def weigh(scope: Scope, seen: Viewpoint) -> Sequence[int] | None:
    """Return what each of a contract's intervals earned, in cents, or None for a facility."""
    if not isinstance(seen.replay, Replay):
        return None
    return sample.weights(sample.population(seen.replay, scope))


def draw_across(weights: Mapping[str, Sequence[int]], scope: Scope) -> dict[str, list[int]]:
    """Draw from the contracts' intervals laid end to end, and return each contract's places."""
    drawn = draw([*chain.from_iterable(weights.values())], *sample.size_and_seed(scope))
    places, first = {}, 0
    for contract, own_weights in weights.items():
        stop = first + len(own_weights)
        own_places = drawn[bisect_left(drawn, first) : bisect_left(drawn, stop)]
        places[contract] = [place - first for place in own_places]
        first = stop
    return places
