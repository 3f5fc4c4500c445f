"""Draws one audit sample from the intervals of every contract together.

An interval's chance of being drawn is in proportion to what it earned, which is its weight. A
"place" is an interval's index among those of its contract that earned anything.
"""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from itertools import chain

from ncess.queries.catalogue_entry import JointDraw
from ncess.render.content import Row
from ncess.reports import sample
from ncess.reports.scope import Scope
from ncess.results import Report
from projections.contract.analyses.sample import draw
from projections.contract.replay import Replay


def _summarise(scope: Scope) -> Row:
    """Give the seed for the summary, or refuse a size that is past the limits."""
    _, seed = sample.size_and_seed(scope)
    return {"seed": seed}


def _weigh(replay: Replay, scope: Scope) -> Sequence[int]:
    """Return what each of a contract's intervals earned, in cents."""
    return sample.weights(sample.population(replay, scope))


def _draw_across(weights: Mapping[str, Sequence[int]], scope: Scope) -> dict[str, list[int]]:
    """Draw from the contracts' intervals laid end to end, and return each contract's places."""
    drawn = draw(list(chain.from_iterable(weights.values())), *sample.size_and_seed(scope))
    places = {}
    start = 0
    for contract, own_weights in weights.items():
        stop = start + len(own_weights)
        own_places = drawn[bisect_left(drawn, start) : bisect_left(drawn, stop)]
        places[contract] = [place - start for place in own_places]
        start = stop
    return places


def _lay_out_share(replay: Replay, scope: Scope, places: Sequence[int]) -> Report:
    """Lay out the intervals that were drawn from one contract."""
    return sample.sample_report(replay, scope, sample.population(replay, scope), places)


SAMPLE_OF_ALL = JointDraw(_summarise, _weigh, _draw_across, _lay_out_share)
