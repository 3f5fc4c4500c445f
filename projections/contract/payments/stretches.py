"""Cut the ledger's intervals into stretches, within which each interval earns the same amount.

The ledger lists every interval in which a contract's service was owed. An available interval earns
its MW × the price. Those change rarely, so the payment code multiplies a count of intervals by
their stretch's rate, which is much faster than pricing each interval. A stretch ends where the
quantity or the agreed price changes, or where a Capacity Year begins (1 October), since an annual
price is spread over that year's days.

A position is an interval's index in the ledger, and names that end in `firsts` are arrays of the
positions at which things begin. A Trading Day is the market's day, such as 08:00 to 08:00.
"""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ncess_domain.calendar import capacity_year
from ncess_domain.contract.aggregate import Contract
from ncess_domain.history.view import names_of
from projections.contract.term.intervals import (
    Flags,
    Integers,
    Intervals,
    all_seconds,
    running_count,
    sorted_unique,
)

# A pair for each stretch that a day touches: (the stretch's index, the day's paid intervals in it).
# Plain tuples are quick to make, and let days that are alike share one cached result.
DayParts = tuple[tuple[int, int], ...]


class Stretch(NamedTuple):
    """A stretch is a series of intervals with one quantity and one price."""

    mw: Fraction
    price: Fraction  # dollars for one MW in one interval
    events: tuple[str, ...]  # the names of the events that set the price and the quantity


def stretches_by_day(
    contract: Contract, intervals: Intervals, is_paid: Flags
) -> tuple[Sequence[Stretch], Mapping[date, DayParts]]:
    """Return the stretches, and how many paid intervals each Trading Day has in each stretch."""
    if not len(intervals):
        return [], {}
    stretch_firsts = _first_positions_of_stretches(contract, intervals)
    stretches = [_stretch_at(contract, intervals.start(first)) for first in stretch_firsts.tolist()]

    # Cut the ledger wherever a day or a stretch begins, so that each piece lies within one day and
    # one stretch. If days begin at 0 and 8, and stretches at 0 and 5, a ledger of 16 intervals is
    # cut into the pieces 0:5, 5:8 and 8:16.
    day_firsts = intervals.day_firsts
    edges = sorted_unique(np.concatenate([day_firsts, stretch_firsts, [len(intervals)]]))
    piece_firsts = edges[:-1]

    # For each piece, find the last stretch that begins at or before it.
    stretch_numbers = stretch_firsts.searchsorted(piece_firsts, "right") - 1
    # `running_count(is_paid)[n]` is the number of paid intervals before position n.
    paid_before_edge = running_count(is_paid)[edges]
    paid_counts = np.diff(paid_before_edge)

    # Each piece becomes one "part", which is a pair as `DayParts` describes.
    parts = tuple(zip(stretch_numbers.tolist(), paid_counts.tolist(), strict=True))
    # A day's parts run from its first piece up to the next day's.
    first_pieces = [*edges.searchsorted(day_firsts).tolist(), len(parts)]
    parts_of_each_day = [parts[first:stop] for first, stop in pairwise(first_pieces)]
    return stretches, dict(zip(intervals.days, parts_of_each_day, strict=True))


def _first_positions_of_stretches(contract: Contract, intervals: Intervals) -> Integers:
    """Return the position at which each stretch begins, in order.

    The first is 0, because the first interval's Capacity Year begins no later than it does.
    """
    years = range(capacity_year(intervals.days[0]), capacity_year(intervals.days[-1]) + 1)
    changes = [
        *(contract.market.start_of_trading_day(date(year, month=10, day=1)) for year in years),
        *contract.service_quantity.changes_at,  # when the MW owed change
        *contract.prices.quotes.changes_at,  # when the agreed price changes
    ]
    # A change applies from the first interval that starts at or after it, if there is one.
    firsts = sorted_unique(intervals.starts.searchsorted(all_seconds(changes)))
    return firsts[firsts < len(intervals)]


def _stretch_at(contract: Contract, start: datetime) -> Stretch:
    """Return the quantity and the price that are in force at a time."""
    # The step's `value` is the MW, and its `entry` is the event that set them.
    quantity = contract.service_quantity.step_at(start)
    price_events = contract.prices.sources(start)
    events = names_of(*price_events, quantity.entry)
    return Stretch(quantity.value, contract.prices.availability(start), events)
