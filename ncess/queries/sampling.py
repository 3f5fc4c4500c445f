"""Draws one audit sample from the intervals of every contract together.

An interval's chance of being drawn is in proportion to what it earned, which is its weight. A
"place" is an interval's index among those of its contract that earned anything.

The caller uses the four functions of `SAMPLE_OF_ALL` in turn: it checks the options, weighs each
contract, makes one draw, and lays out each contract's share. A replay holds all that is worked out
from one contract's events, and a scope is the user's options: the days, the size and the seed.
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
    """Return the random seed for the report's summary, so that an auditor can repeat the draw."""
    _, seed = sample.size_and_seed(scope)  # which also refuses a size that is out of range
    return {"seed": seed}


def _weigh(replay: Replay, scope: Scope) -> Sequence[int]:
    """Return what each of a contract's intervals earned, in cents."""
    earning_intervals = sample.population(replay, scope)
    return sample.weights(earning_intervals)


def _draw_across(weights: Mapping[str, Sequence[int]], scope: Scope) -> dict[str, list[int]]:
    """Draw from the contracts' intervals laid end to end, and return each contract's places."""
    size, seed = sample.size_and_seed(scope)
    all_weights = list(chain.from_iterable(weights.values()))
    drawn = draw(all_weights, size, seed)  # sorted indexes into `all_weights`, with no repeats
    places = {}
    start = 0
    for contract, own_weights in weights.items():
        stop = start + len(own_weights)
        drawn_from_contract = drawn[bisect_left(drawn, start) : bisect_left(drawn, stop)]
        places[contract] = [index - start for index in drawn_from_contract]
        start = stop
    return places


def _lay_out_share(replay: Replay, scope: Scope, places: Sequence[int]) -> Report:
    """Lay out the intervals that were drawn from one contract."""
    return sample.sample_report(replay, scope, sample.population(replay, scope), places)


SAMPLE_OF_ALL = JointDraw(
    summarise=_summarise, weigh=_weigh, draw=_draw_across, lay_out=_lay_out_share
)
